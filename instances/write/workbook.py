"""Tables as an .xlsx workbook. Formats change how a number shows, and never its value."""

import io
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hubflow.instances.errors import DataError

_SHEET_ROWS, _SHEET_COLUMNS, _CELL_LENGTH = 1_048_576, 16_384, 32_767
_LIMITS = ("capacity", "storage", "maximum")
_MOST_DECIMALS, _WIDEST = 6, 44
_HEADER = {"bold": True, "bg_color": "#e8edf3", "bottom": 1}


class BarChart(NamedTuple):
    """On a sheet of its own, beside its table: names, and then a column for each series."""

    sheet: str
    title: str
    table: pd.DataFrame


class _Exact(float):
    """XlsxWriter keeps 16 digits of a number, and some need 17."""

    def __format__(self, spec: str) -> str:
        return float.__repr__(self)


def cell_columns(table: pd.DataFrame) -> Iterator[list[object]]:
    """Header and cells as Python values: None for a blank, and whole numbers without a decimal point."""
    for name, column in table.items():
        cells = column.astype(object).to_numpy(copy=True)
        if column.dtype.kind == "f":
            values = column.to_numpy(float, na_value=np.nan)
            whole = (values == np.floor(values)) & (np.abs(values) < 1e15)
            cells[whole] = values[whole].astype(np.int64).tolist()
        cells[column.isna().to_numpy()] = None
        yield [str(name), *cells]


def workbook_of(tables: Mapping[str, pd.DataFrame], is_input: bool, chart: BarChart | None) -> bytes:
    import xlsxwriter

    for name, table in tables.items():
        if len(table) >= _SHEET_ROWS or table.shape[1] > _SHEET_COLUMNS:
            raise DataError(
                f"The {name} table has {len(table):,} rows by {table.shape[1]:,} columns, and a sheet holds "
                f"{_SHEET_ROWS - 1:,} by {_SHEET_COLUMNS:,}. Write to a folder of CSV files instead."
            )
    # On a full disk XlsxWriter raises an error of its own and leaves files open, so it stays in memory.
    packed = io.BytesIO()
    with xlsxwriter.Workbook(packed, {"in_memory": True, "use_zip64": True}) as book:
        for name, table in tables.items():
            _add_sheet(book, name, table, is_input)
        if chart is not None:
            _add_chart(book, _add_sheet(book, chart.sheet, chart.table, is_input), chart)
    return packed.getvalue()


def _add_sheet(book: Any, name: str, table: pd.DataFrame, is_input: bool) -> Any:
    sheet = book.add_worksheet(name)
    sheet.freeze_panes(1, 0)
    if len(table) > 1:
        sheet.autofilter(0, 0, len(table), table.shape[1] - 1)
    for column, (header, *cells) in enumerate(cell_columns(table)):
        values = table.iloc[:, column]
        is_number = values.dtype.kind in "iuf"
        pattern = (
            "General"
            if is_input or not is_number
            else _number_format(str(header), values.to_numpy(float, na_value=np.nan))
        )
        longest = max((len(str(cell)) for cell in cells[:200] if cell is not None), default=0)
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
        infinity = "inf" if is_input else "unlimited" if header in _LIMITS else "none"
        for row, cell in enumerate(cells, 1):
            if isinstance(cell, bool | np.bool_):
                sheet.write_boolean(row, column, bool(cell))
            elif isinstance(cell, int | float | np.integer | np.floating):
                if math.isfinite(cell):
                    sheet.write_number(row, column, _Exact(cell))
                else:
                    sheet.write_string(row, column, infinity)
            elif cell is not None and sheet.write_string(row, column, str(cell)):
                raise DataError(f"A cell holds {_CELL_LENGTH:,} characters at most. Write CSV files instead.")
    return sheet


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
        bars.add_series({"name": [chart.sheet, 0, column], "overlap": 100, "gap": 40, **cells, **look})
    bars.set_title({"name": chart.title, "name_font": {"size": 12}})
    bars.set_y_axis({"reverse": True, "interval_unit": 1})
    bars.set_x_axis(
        {"num_format": "#,##0", "major_gridlines": {"visible": True, "line": {"color": "#e5e7eb"}}}
    )
    bars.set_legend({"position": "bottom"})
    bars.set_size({"width": 720, "height": 160 + 20 * rows})
    sheet.insert_chart(1, chart.table.shape[1] + 1, bars)
