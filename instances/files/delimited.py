"""CSV and TSV text as a grid."""

import codecs
import csv
import io
import re
from collections import Counter
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from hubflow.instances.errors import DataError
from hubflow.instances.files.cells import Cells, unescaped
from hubflow.instances.files.large_csv import tidy_grid
from hubflow.instances.files.sheets import Grid
from hubflow.instances.files.size_checks import TABLE_CELLS, check_cells
from hubflow.instances.vocabulary.headers import ColumnMap

LARGE_BYTES = 50_000

_SEPARATORS = "\t;|,"
_DECLARED = re.compile(rb'"?sep=([\t;|,:~ ])"?[\t;,]*(?:\r\n?|\n)', re.IGNORECASE)
_FENCE = re.compile(rb"(?m)^```\w*(?=\r?$)")
_LINE = re.compile(rb"[^\r\n]+")
_ESCAPES = re.compile(rb"""'[=+\-@]|=\"""")


def delimited_grid(data: bytes, label: str, remark: str, decimal: str | None) -> Grid:
    """`data` is UTF-8."""
    data = data.removeprefix(codecs.BOM_UTF8)
    if data.startswith(b"```"):  # pasted from a page; the rows keep their numbers
        data = _FENCE.sub(b"", data)
    if declared := _DECLARED.match(data):
        data = data[declared.end() :]  # a spreadsheet does not show this line either
    if not data or data.isspace():
        return Grid([])
    if data[:100].lstrip().lower().startswith((b"<!doctype", b"<html", b"<?xml", b"version https:")):
        raise DataError(
            f"{label} is a web page or a link to the data, not a table. Download the file itself."
        )
    head = [found[0].decode() for found in islice(_LINE.finditer(data), 60)]
    separator = declared[1].decode() if declared else max(_SEPARATORS, key=lambda mark: _fit(head, mark))
    rows = _split(head, separator)
    width = max(map(len, rows), default=1)
    if len(data) > LARGE_BYTES and decimal != "," and _LINE.match(data):
        if len(data) * width > TABLE_CELLS:
            check_cells(_lines(data), width, label)
        if grid := tidy_grid(data, rows, separator):
            return replace(grid, remark=remark)
    columns = _parsed(data, separator, width, label)
    if (b"'" in data or b'="' in data) and _ESCAPES.search(data):
        columns = [_without_escapes(column) for column in columns]
    return Grid(columns, separator=separator, remark=remark)


def _lines(data: bytes) -> int:
    return max(data.count(b"\n"), data.count(b"\r")) + 1


def _split(lines: list[str], separator: str) -> list[list[str]]:
    try:
        return list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line.split(separator) for line in lines]


def _fit(head: list[str], separator: str) -> tuple[int, int]:
    """The separator that reveals a header wins; failing that, the one that gives most rows the same width."""
    rows = [row for row in _split(head, separator) if len(row) > 1]
    anything = ColumnMap(None, ("supply", "demand", "hubs", "lanes", "sites", "routes"))
    clean = ([cell.strip() for cell in row[:60] if not set(cell) & set(_SEPARATORS)] for row in rows[:12])
    known = max(map(anything.recognised, clean), default=0)
    # A decimal comma splits every row evenly too, so a comma must do clearly better.
    even = max(Counter(map(len, rows)).values(), default=0)
    return known if known > 1 else 0, even * 2 if separator == "," else even * 3


def _parsed(data: bytes, separator: str, width: int, label: str) -> list[Cells]:
    while True:
        check_cells(_lines(data), width, label)
        try:
            table = pd.read_csv(
                # A first line of full width, so that a title or a short header does not set it.
                io.BytesIO(separator.encode().join([b"-"] * width) + b"\n" + data),
                sep=separator,
                header=None,
                dtype=object,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                low_memory=False,
            )
        except pd.errors.ParserError as error:
            if longer := re.search(r"saw (\d+)", str(error)):
                width = max(int(longer[1]), 2 * width)
                continue
            if unclosed := re.search(r"EOF inside string starting at row (\d+)", str(error)):
                raise DataError(
                    f"{label}, row {unclosed[1]}: a quote opens and never closes. Close or remove it."
                ) from None
            return _parsed_slowly(data.decode(), separator, label)
        return [table[column].to_numpy()[1:] for column in table.columns]


def _parsed_slowly(text: str, separator: str, label: str) -> list[Cells]:
    """pandas gives up on some files with many short rows."""
    try:
        rows = list(csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise DataError(f"{label} cannot be read as CSV ({error}). Save it again.") from None
    width = max(map(len, rows))
    check_cells(len(rows), width, label)
    return list(np.array([row + [""] * (width - len(row)) for row in rows], object).T)


def _without_escapes(cells: Cells) -> Cells:
    codes, distinct = pd.factorize(cells)
    return np.array([unescaped(cell) for cell in distinct], object)[codes]
