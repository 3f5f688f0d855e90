"""A table's cells as Python values, and as the XML of a sheet."""

import math
import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from html import escape

import numpy as np
import pandas as pd

from hubflow.instances.errors import DataError

_CELL_LENGTH, _ROWS_AT_ONCE = 32_767, 10_000
# What XML cannot hold is written _xHHHH_, and so is the underscore of text that looks like that.
_NEEDS_CODE = re.compile("[\\x00-\\x08\\x0b-\\x1f\\ufffe\\uffff]|_(?=x[0-9a-fA-F]{4}_)")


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


def column_letters(table: pd.DataFrame) -> list[str]:
    from xlsxwriter.utility import xl_col_to_name

    return [xl_col_to_name(column) for column in range(table.shape[1])]


def rows_xml(table: pd.DataFrame, styles: Sequence[int], infinities: Sequence[str]) -> Iterator[str]:
    """The rows below the header, a block at a time. Each column has a style, and a word for infinity."""
    letters = column_letters(table)
    cells = (f'<c r="{letter}{{0}}" s="{styles[at]}"{{{at + 1}}}' for at, letter in enumerate(letters))
    template = '<row r="{0}">' + "".join(cells) + "</row>"
    for first in range(0, len(table), _ROWS_AT_ONCE):
        block = table.iloc[first : first + _ROWS_AT_ONCE]
        columns = [
            [_cell_end(cell, infinity) for cell in column[1:]]
            for column, infinity in zip(cell_columns(block), infinities, strict=True)
        ]
        yield "".join(map(template.format, map(str, range(first + 2, first + 2 + len(block))), *columns))


def _cell_end(cell: object, infinity: str) -> str:
    """All of a cell's XML after its place and style. Text is never a formula."""
    if isinstance(cell, str):
        return _text_end(cell)
    if isinstance(cell, float | np.floating):
        return f"><v>{float(cell)!r}</v></c>" if math.isfinite(cell) else _text_end(infinity)
    if isinstance(cell, bool | np.bool_):
        return f' t="b"><v>{int(cell)}</v></c>'
    if isinstance(cell, int | np.integer):
        return f"><v>{cell}</v></c>"
    return "/>" if cell is None else _text_end(str(cell))


@lru_cache(_ROWS_AT_ONCE)
def _text_end(text: str) -> str:
    if len(text) > _CELL_LENGTH:
        raise DataError(f"A cell holds {_CELL_LENGTH:,} characters at most. Write CSV files instead.")
    coded = _NEEDS_CODE.sub(lambda found: f"_x{ord(found[0]):04X}_", escape(text, quote=False))
    return f' t="inlineStr"><is><t xml:space="preserve">{coded}</t></is></c>'
