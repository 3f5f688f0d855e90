"""The formulas and errors in the XML of an .xlsx sheet, with their places."""

import io
import re
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree import ElementTree

from hubflow.instances.files.ranges import Box, column_number

_REFERENCE = re.compile(r"([A-Za-z]{1,3})\$?(\d{1,10})")


class Cell(NamedTuple):
    row: int
    column: int
    formula: str | None
    value: str | None  # None if none was saved
    is_error: bool
    fills: Box | None = None  # the range of an array formula


def formulas_and_errors(xml: bytes) -> Iterator[Cell]:
    """A row or a cell need not say where it is: it then follows the one before."""
    shared: dict[str | None, str] = {}
    arrays: list[tuple[Box, str]] = []
    row = -1
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        space, _, tag = element.tag.rpartition("}")
        if tag != "row":
            continue
        space += "}" * bool(space)
        row, column = int(element.get("r", row + 2)) - 1, -1
        arrays = [array for array in arrays if array[0].bottom >= row]
        for cell in element.findall(f"{space}c"):
            own_row, column = next(iter(_places(cell.get("r", ""))), (row, column + 1))
            formula, fills, source = None, None, cell.find(f"{space}f")
            if source is not None:
                formula = source.text or ""
                if source.get("t") == "shared":  # only the first cell spells it out
                    formula = formula or shared.get(source.get("si"), "")
                    shared.setdefault(source.get("si"), formula)
                elif len(corners := _places(source.get("ref", ""))) == 2:
                    fills = Box(*corners[0], *corners[1])
                    arrays.append((fills, formula))
            elif arrays:  # an array formula stands in its first cell, and gives the values of all
                formula = next((text for span, text in arrays if span.left <= column <= span.right), None)
            if formula is not None or cell.get("t") == "e":
                yield Cell(own_row, column, formula, _value(cell, space), cell.get("t") == "e", fills)
        element.clear()


def _places(reference: str) -> list[tuple[int, int]]:
    return [(int(row) - 1, column_number(letters.upper())) for letters, row in _REFERENCE.findall(reference)]


def _value(cell: ElementTree.Element, space: str) -> str | None:
    if (inline := cell.find(f"{space}is")) is not None:
        return "".join(inline.itertext())
    value = cell.findtext(f"{space}v")
    return value if cell.get("t") == "str" else (value or "").strip() or None  # only text can be empty
