"""CSV and TSV text as a grid."""

import csv
import io
import re
from collections import Counter

import numpy as np
import pandas as pd

from hubflow.instances.errors import DataError
from hubflow.instances.reading.limits import check_cells
from hubflow.instances.tables.cells import Cells, unescaped
from hubflow.instances.tables.grid import Grid
from hubflow.instances.tables.headers import ColumnMap

_SEPARATORS = "\t;|,"
_DECLARED = re.compile(r'"?sep=([\t;|,:~ ])"?[\t;,]*(?:\r\n?|\n)', re.IGNORECASE)
_FENCE = re.compile(r"(?m)^```\w*(?=\r?$)")
_LINE = re.compile(r"[^\r\n]+")
_ESCAPES = re.compile(r"""'[=+\-@]|=\"""")


def delimited_grid(text: str, label: str, remark: str) -> Grid:
    text = text.lstrip("\ufeff")
    if text.startswith("```"):  # pasted from a page; the rows keep their numbers
        text = _FENCE.sub("", text)
    if declared := _DECLARED.match(text):
        text = text[declared.end() :]  # a spreadsheet does not show this line either
    if not text.strip():
        return Grid([])
    if text.lstrip()[:14].lower().startswith(("<!doctype", "<html", "<?xml", "version https:")):
        raise DataError(
            f"{label} is a web page or a link to the data, not a table. Download the file itself."
        )
    head = [found[0] for found, _ in zip(_LINE.finditer(text), range(60), strict=False)]
    separator = declared[1] if declared else max(_SEPARATORS, key=lambda mark: _fit(head, mark))
    width = max(map(len, _split(head, separator)), default=1)
    columns = _parsed(text, separator, width, label)
    if ("'" in text or '="' in text) and _ESCAPES.search(text):
        columns = [_without_escapes(column) for column in columns]
    return Grid(columns, separator=separator, remark=remark)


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


def _parsed(text: str, separator: str, width: int, label: str) -> list[Cells]:
    data = text.encode("utf-8", "replace")
    lines = max(data.count(b"\n"), data.count(b"\r")) + 1
    while True:
        check_cells(lines, width, label)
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
            return _parsed_slowly(text, separator, label)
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
