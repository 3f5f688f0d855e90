"""The sheets of .xlsx, .ods and .xls workbooks as grids."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any
from zipfile import ZipFile

import numpy as np

from hubflow.instances.errors import DataError
from hubflow.instances.files.cells import Unreadable, tidied
from hubflow.instances.files.lost_cells import Lost, error_cell, ods_survey, xlsx_lost_cells
from hubflow.instances.files.merges import fill_down
from hubflow.instances.files.ranges import Box
from hubflow.instances.files.sheets import Grid, Sheet
from hubflow.instances.files.size_checks import check_unpacked
from hubflow.instances.text import plain
from hubflow.instances.vocabulary.findings import quoted

ZIP_MARK, XLS_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


@contextmanager
def refusing_damage(label: str) -> Iterator[None]:
    """Parsers of binary formats fail in many ways on a damaged file, and Rust's panic is no Exception."""
    try:
        yield
    except (DataError, KeyboardInterrupt, SystemExit, Warning):
        raise
    except BaseException as error:
        reason = plain(str(error)[:120] or type(error).__name__)
        raise DataError(f"{label} is damaged or not what its name says ({reason}). Save it again.") from None


def opened_archive(data: bytes, label: str) -> ZipFile:
    with refusing_damage(label):
        archive = ZipFile(io.BytesIO(data))
        check_unpacked(sum(member.file_size for member in archive.infolist()), label)
        # This also holds each member to the size that it declares.
        if broken := archive.testzip():
            raise ValueError(f"{broken} fails its checksum")
    return archive


def workbook_sheets(data: bytes, label: str) -> list[Sheet]:
    """By content, not by suffix: many an .xls is an .xlsx."""
    if data.startswith(XLS_MARK):
        return _xls_sheets(data, label)
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    archive = opened_archive(data, label)
    if "xl/workbook.bin" in archive.namelist():
        raise DataError(f"{label} is a binary workbook (.xlsb). Save it as .xlsx.")
    with refusing_damage(label):
        ods = ods_survey(archive, label) if "content.xml" in archive.namelist() else None
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    def load(name: str, hidden: bool) -> Grid:
        with refusing_damage(_label(label, name)):
            lost = ods[0].get(name, {}) if ods else xlsx_lost_cells(archive, name, _label(label, name))
            sheet = book.get_sheet_by_name(name, load_merged_cells=not ods)  # it reads none from an .ods
            spans = (
                ods[1].get(name, [])
                if ods
                else [Box(*start, *end) for start, end in sheet.merged_cell_ranges]
            )
            return _grid(sheet.to_python(skip_empty_area=False), lost, spans, hidden)

    return [
        Sheet(
            sheet.name,
            _label(label, sheet.name),
            partial(load, sheet.name, sheet.visible != SheetVisibleEnum.Visible),
        )
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
    ]


def _xls_sheets(data: bytes, label: str) -> list[Sheet]:
    import xlrd

    if "EncryptedPackage".encode("utf-16-le") in data:
        raise DataError(f"{label} is protected by a password. Save a copy without one.")
    with refusing_damage(label):
        book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return error_cell(xlrd.error_text_from_code.get(cell.value, ""))
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def load(sheet: Any) -> Grid:
        with refusing_damage(_label(label, sheet.name)):
            rows = [[value(cell) for cell in row] for row in sheet.get_rows()]
            has_errors = any(isinstance(cell, Unreadable) for row in rows for cell in row)
            spans = [Box(top, left, below - 1, beyond - 1) for top, below, left, beyond in sheet.merged_cells]
            return replace(_grid(rows, {}, spans, bool(sheet.visibility)), has_unreadable=has_errors)

    return [Sheet(sheet.name, _label(label, sheet.name), partial(load, sheet)) for sheet in book.sheets()]


def _label(workbook: str, sheet: str) -> str:
    return f"{workbook}, sheet {quoted(sheet)}"


def _grid(rows: Sequence[Sequence[object]], lost: Lost, merged: Sequence[Box], hidden: bool) -> Grid:
    height = max([len(rows), *(row + 1 for row, _ in lost)])
    width = max([len(rows[0]) if rows else 0, *(column + 1 for _, column in lost)])
    cells = np.full((width, height), "", object)
    for column, values in enumerate(zip(*rows, strict=True)):
        cells[column, : len(rows)] = tidied(values)
    for (row, column), cell in lost.items():
        cells[column, row] = cell
    fill_down(cells, merged)
    return Grid(
        list(cells),
        remark="a hidden sheet" if hidden else "",
        has_unreadable=bool(lost),
        merged_across=[span for span in merged if span.right > span.left],
    )
