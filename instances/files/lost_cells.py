"""Cells that calamine returns as blanks though they are not: errors, and formulas never computed."""

import io
import itertools
import posixpath
import re
from xml.etree import ElementTree
from zipfile import ZipFile

from hubflow.instances.files.cells import Unreadable
from hubflow.instances.files.ranges import Box, column_number
from hubflow.instances.files.size_checks import check_cells
from hubflow.instances.files.xlsx_cells import formulas_and_errors

Lost = dict[tuple[int, int], Unreadable]

_FORMULA_OR_ERROR = re.compile(rb"""[<:]f[\s>/]|t\s*=\s*["']e["']""")
_PLACE = re.compile(rb"""\br=["']([A-Z]{1,3})(\d{1,10})["']""")
_FAR_CELL = re.compile(rb""" r=["']([A-Z]{2,})\d+["'][^>/]*>""")
_FAR_ROW = re.compile(rb""" r=["'][A-Z]+(\d{6,})["'][^>/]*>""")
_ZERO = re.compile(r"0(\.0*)?")
_LIBRARY_BUILD = "4505"  # XlsxWriter and its kin sign as this build of Excel 2007


def error_cell(code: str) -> Unreadable:
    return Unreadable(f"the error {code}".strip(), "Correct the formula, or type the value in.")


def _unsaved(formula: str) -> Unreadable:
    return Unreadable(
        f"a formula with no saved value ({formula[:60]})",
        "Open the workbook in Excel or LibreOffice, recalculate and save it.",
    )


def xlsx_lost_cells(archive: ZipFile, sheet: str, label: str) -> Lost:
    """Also refuses a sheet whose cells lie so far apart that calamine would run out of memory."""
    book = next(name for name in archive.namelist() if posixpath.basename(name) == "workbook.xml")
    xml = archive.read(_sheet_part(archive, book, sheet))
    width = max((column_number(letters.decode()) + 1 for letters in set(_FAR_CELL.findall(xml))), default=26)
    check_cells(max(map(int, _FAR_ROW.findall(xml)), default=_last_row(xml)), width, label, sheet=True)
    if not _FORMULA_OR_ERROR.search(xml):
        return {}
    lost: Lost = {}
    zeros: Lost = {}
    computed = False
    for cell in formulas_and_errors(xml):
        at = cell.row, cell.column
        if cell.is_error:
            lost[at] = error_cell(cell.value or "")
        elif cell.value is None:
            top, left, bottom, right = cell.fills or (*at, *at)
            check_cells(bottom + 1, right + 1, label, sheet=True)
            places = itertools.product(range(top, bottom + 1), range(left, right + 1))
            lost |= dict.fromkeys(places, _unsaved(f"={cell.formula}"))
        elif _ZERO.fullmatch(cell.value):
            zeros[at] = _unsaved(f"={cell.formula}")
        else:
            computed = True
    return lost | zeros if zeros and _zeros_are_placeholders(archive.read(book), computed) else lost


def _zeros_are_placeholders(book: bytes, computed: bool) -> bool:
    """Libraries that cannot compute store 0 for a formula, and ask for a recalculation on opening.

    A value beside it proves nothing if a library wrote the file, as its caller may give values to some.
    """
    root = ElementTree.fromstring(book)
    calculation, program = (
        {name: value for element in root.iterfind(tag) for name, value in element.items()}
        for tag in ("{*}calcPr", "{*}fileVersion")
    )
    by_library = not program or program.get("rupBuild") == _LIBRARY_BUILD
    if calculation.get("fullCalcOnLoad") in ("1", "true"):
        return by_library or not computed
    return by_library and calculation.get("calcOnSave") in ("0", "false")


def _last_row(xml: bytes) -> int:
    end = xml.rfind(b"</c>")
    place = _PLACE.search(xml, max(0, xml.rfind(b"<c ", 0, max(end, 0))))
    return int(place[2]) if place else 0


def _local(element: ElementTree.Element) -> dict[str, str]:
    return {name.rpartition("}")[2]: value for name, value in element.attrib.items()}


def _sheet_part(archive: ZipFile, book: str, sheet: str) -> str:
    folder = posixpath.dirname(book)
    entries = [
        _local(element) for element in ElementTree.fromstring(archive.read(book)).iterfind(".//{*}sheet")
    ]
    link = next(entry["id"] for entry in entries if entry["name"] == sheet)
    links = ElementTree.fromstring(archive.read(posixpath.join(folder, "_rels/workbook.xml.rels")))
    target = next(element.attrib["Target"] for element in links if element.get("Id") == link)
    part = posixpath.normpath(posixpath.join(folder, target)).lstrip("/").casefold()
    return next(name for name in archive.namelist() if name.casefold() == part)


def ods_survey(archive: ZipFile, label: str) -> tuple[dict[str, Lost], dict[str, list[Box]]]:
    """By sheet: the lost cells, and the merges."""
    lost: dict[str, Lost] = {}
    merged: dict[str, list[Box]] = {}
    sheet, row, width = "", 0, 0
    for event, element in ElementTree.iterparse(io.BytesIO(archive.read("content.xml")), ("start", "end")):
        if event == "start" and element.tag.endswith("}table"):
            sheet, row, width = _local(element).get("name", ""), 0, 0
        elif event == "end" and element.tag.endswith("}table-row"):
            column, repeats = 0, int(_local(element).get("number-rows-repeated", 1))
            for cell in element:
                details = _local(cell)
                count = int(details.get("number-columns-repeated", 1))
                if "value-type" in details or "formula" in details:
                    width = max(width, column + count)
                    check_cells(row + repeats, width, label, sheet=True)
                    places = itertools.product(range(row, row + repeats), range(column, column + count))
                    down, across = (
                        int(details.get(f"number-{way}-spanned", 1)) - 1 for way in ("rows", "columns")
                    )
                    unreadable = _lost_in_ods(cell, details)
                    for top, left in places if unreadable or down or across else ():
                        if unreadable:
                            lost.setdefault(sheet, {})[top, left] = unreadable
                        if down or across:
                            merged.setdefault(sheet, []).append(Box(top, left, top + down, left + across))
                column += count
            row += repeats
            element.clear()
    return lost, merged


def _lost_in_ods(cell: ElementTree.Element, details: dict[str, str]) -> Unreadable | None:
    if any(name.endswith("}value-type") and value == "error" for name, value in cell.items()):
        return error_cell("".join(cell.itertext()))
    if "formula" in details and not len(cell) and not details.keys() & {"value", "string-value"}:
        return _unsaved(details["formula"].removeprefix("of:"))
    return None
