"""Tables as an .xlsx workbook. Formats change how a number shows, and never its value."""

import io
import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import pandas as pd

from hubflow.instances.errors import DataError
from hubflow.instances.write.cells import cell_columns, column_letters, rows_xml

_SHEET_ROWS, _SHEET_COLUMNS = 1_048_576, 16_384
_ZIP64_CELLS = 12_000_000  # some spreadsheets refuse ZIP64, so only a sheet that may pass 2 GB has it
_COMPRESSION = 2  # a low level, for speed
_LIMITS = ("capacity", "storage", "maximum")
_MOST_DECIMALS, _WIDEST, _ROWS_FOR_WIDTH = 6, 44, 200
_HEADER = {"bold": True, "bg_color": "#e8edf3", "bottom": 1}


class BarChart(NamedTuple):
    """On a sheet of its own, beside its table: names, and then a column for each series."""

    sheet: str
    title: str
    table: pd.DataFrame


def write_workbook(
    path: Path, tables: Mapping[str, pd.DataFrame], is_input: bool, chart: BarChart | None
) -> None:
    """XlsxWriter makes the headers, the formats and the chart. It is far slower than `rows_xml` at the rest."""
    import xlsxwriter

    for name, table in tables.items():
        if len(table) >= _SHEET_ROWS or table.shape[1] > _SHEET_COLUMNS:
            raise DataError(
                f"The {name} table has {len(table):,} rows by {table.shape[1]:,} columns, and a sheet holds "
                f"{_SHEET_ROWS - 1:,} by {_SHEET_COLUMNS:,}. Write to a folder of CSV files instead."
            )
    sheets = [*tables.items(), *([] if chart is None else [(chart.sheet, chart.table)])]
    frame = io.BytesIO()
    with xlsxwriter.Workbook(frame, {"in_memory": True}) as book:
        for name, table in sheets:
            _add_sheet(book, name, table, is_input)
        if chart is not None:
            _add_chart(book, book.get_worksheet_by_name(chart.sheet), chart)
    table_of = {f"xl/worksheets/sheet{number}.xml": table for number, (_, table) in enumerate(sheets, 1)}
    with ZipFile(frame) as empty, ZipFile(path, "w", ZIP_DEFLATED, compresslevel=_COMPRESSION) as packed:
        for part in empty.namelist():
            if part in table_of:
                texts = _with_rows(empty.read(part).decode(), table_of[part], is_input)
                with packed.open(part, "w", force_zip64=table_of[part].size > _ZIP64_CELLS) as sheet:
                    sheet.writelines(text.encode() for text in texts)
            else:
                packed.writestr(part, empty.read(part))


def _with_rows(sheet: str, table: pd.DataFrame, is_input: bool) -> Iterator[str]:
    """From the XML of a sheet that has only the table's header. Each cell gets its column's style."""
    head, end, tail = sheet.partition("</sheetData>")
    spans = re.findall(r'<col min="(\d+)" max="(\d+)"[^>]* style="(\d+)"', head)
    styles = [int(style) for first, last, style in spans for _ in range(int(first), int(last) + 1)]
    infinities = ["inf" if is_input else "unlimited" if name in _LIMITS else "none" for name in table]
    dimension = f'<dimension ref="A1:{column_letters(table)[-1]}{len(table) + 1}"' if styles else r"\g<0>"
    yield re.sub('<dimension ref="[^"]*"', dimension, head, count=1)
    yield from rows_xml(table, styles, infinities)
    yield end + tail


def _add_sheet(book: Any, name: str, table: pd.DataFrame, is_input: bool) -> None:
    """With its header alone."""
    sheet = book.add_worksheet(name)
    sheet.freeze_panes(1, 0)
    if len(table) > 1:
        sheet.autofilter(0, 0, len(table), table.shape[1] - 1)
    for column, (header, *cells) in enumerate(cell_columns(table.head(_ROWS_FOR_WIDTH))):
        values = table.iloc[:, column]
        is_number = values.dtype.kind in "iuf"
        pattern = (
            "General"
            if is_input or not is_number
            else _number_format(str(header), values.to_numpy(float, na_value=np.nan))
        )
        longest = max((len(str(cell)) for cell in cells if cell is not None), default=0)
        if pattern != "General":
            longest = max(
                len(f"{np.abs(values[np.isfinite(values)]).max():,.0f}") + len(pattern) - 4, len("unlimited")
            )
        # The indent keeps a header clear of its filter's button.
        side: dict[str, object] = {"align": "right", "indent": 2} if is_number else {"align": "left"}
        look = side | {"num_format": pattern, "valign": "top"}
        look |= {"text_wrap": 1} if header in ("notes", "cause") else {}
        sheet.set_column(
            column, column, min(max(longest, len(str(header))) + 4, _WIDEST), book.add_format(look)
        )
        sheet.write_string(0, column, str(header), book.add_format(_HEADER | side))


def _number_format(header: str, values: Any) -> str:
    """Decimals enough for three digits of the column's smaller numbers."""
    sizes = np.abs(values[np.isfinite(values)])
    if not len(sizes):
        return "General"
    if header == "gap":
        return "0.0000%"
    if (sizes == np.round(sizes)).all():
        return "#,##0"
    small = np.quantile(sizes[sizes > 0], 0.25)
    decimals = 0 if small >= 1e5 else max(2, 2 - math.floor(math.log10(small)))
    return "0.00E+00" if decimals > _MOST_DECIMALS else "#,##0" + ("." + "0" * decimals) * bool(decimals)


def _add_chart(book: Any, sheet: Any, chart: BarChart) -> None:
    bars, rows = book.add_chart({"type": "bar"}), len(chart.table)
    looks: list[dict[str, object]] = [
        {"fill": {"color": "#2a6fb0"}},
        {"fill": {"none": True}, "border": {"color": "#6b7280"}},
    ]
    for column, look in zip(range(1, chart.table.shape[1]), looks, strict=False):
        cells = {"categories": [chart.sheet, 1, 0, rows, 0], "values": [chart.sheet, 1, column, rows, column]}
        cells |= {
            "categories_data": list(chart.table.iloc[:, 0]),
            "values_data": list(chart.table.iloc[:, column].fillna("")),
        }
        bars.add_series({"name": [chart.sheet, 0, column], "overlap": 100, "gap": 40, **cells, **look})
    bars.set_title({"name": chart.title, "name_font": {"size": 12}})
    bars.set_y_axis({"reverse": True, "interval_unit": 1})
    bars.set_x_axis(
        {"num_format": "#,##0", "major_gridlines": {"visible": True, "line": {"color": "#e5e7eb"}}}
    )
    bars.set_legend({"position": "bottom"})
    bars.set_size({"width": 720, "height": 160 + 20 * rows})
    sheet.insert_chart(1, chart.table.shape[1] + 1, bars)
