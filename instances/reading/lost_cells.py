"""Cells that calamine returns as blanks though they are not: errors, and formulas never computed."""

import html
import io
import posixpath
import re
from xml.etree import ElementTree
from zipfile import ZipFile

from hubflow.instances.reading.size_checks import check_cells
from hubflow.instances.tables.cells import Unreadable

Lost = dict[tuple[int, int], Unreadable]

_FORMULA_OR_ERROR = re.compile(rb"""<(?:\w+:)?f[ >/]|t=["']e["']""")
_CELL = re.compile(rb"<(?:\w+:)?c\b([^>]*)(?<!/)>(.*?)</(?:\w+:)?c>", re.DOTALL)
_PLACE = re.compile(rb"""\br=["']([A-Z]{1,3})(\d{1,10})["']""")
_FAR_CELL = re.compile(rb""" r=["']([A-Z]{2,})\d+["'][^>/]*>""")
_FAR_ROW = re.compile(rb""" r=["'][A-Z]+(\d{6,})["'][^>/]*>""")
_FORMULA = re.compile(rb"<(?:\w+:)?f\b[^>]*>([^<]*)")
_VALUE = re.compile(rb"<(?:\w+:)?v\b[^>/]*>([^<]+)")
_TYPE = re.compile(rb"""\bt=["'](\w+)""")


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
    width = max((_column(letters) + 1 for letters in set(_FAR_CELL.findall(xml))), default=26)
    check_cells(max(map(int, _FAR_ROW.findall(xml)), default=_last_row(xml)), width, label, sheet=True)
    if not _FORMULA_OR_ERROR.search(xml):
        return {}
    lost: Lost = {}
    zeros: Lost = {}
    computed = False
    for attributes, content in _CELL.findall(xml):
        formula, kind = _FORMULA.search(content), _TYPE.search(attributes)
        is_error = kind is not None and kind[1] == b"e"
        if not (formula or is_error) or not (place := _PLACE.search(attributes)):
            continue
        at, value = (int(place[2]) - 1, _column(place[1])), _VALUE.search(content)
        if is_error:
            lost[at] = error_cell(_text(value))
        elif value is None and not (
            kind and kind[1] == b"str" and b"v" in content[formula.end() if formula else 0 :]
        ):
            lost[at] = _unsaved(f"={_text(formula)}")
        elif value and value[1] == b"0":
            zeros[at] = _unsaved(f"={_text(formula)}")
        else:
            computed = True
    # Libraries that cannot compute store 0 for every formula, and ask for a recalculation on opening.
    if not computed and re.search(rb"""fullCalcOnLoad=["'](1|true)""", archive.read(book)):
        lost |= zeros
    return lost


def _text(found: re.Match[bytes] | None) -> str:
    return html.unescape(found[1].decode("utf-8", "replace")) if found else ""


def _last_row(xml: bytes) -> int:
    end = xml.rfind(b"</c>")
    place = _PLACE.search(xml, max(0, xml.rfind(b"<c ", 0, max(end, 0))))
    return int(place[2]) if place else 0


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters[:8]))) - 1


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


def ods_survey(archive: ZipFile, label: str) -> tuple[dict[str, Lost], dict[str, list[tuple[int, int, int]]]]:
    """By sheet: the lost cells, and the cells merged downwards as (first row, last row, column)."""
    lost: dict[str, Lost] = {}
    merged: dict[str, list[tuple[int, int, int]]] = {}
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
                if any(name.endswith("}value-type") and value == "error" for name, value in cell.items()):
                    lost.setdefault(sheet, {})[row, column] = error_cell("".join(cell.itertext()))
                elif (
                    "formula" in details and not len(cell) and not details.keys() & {"value", "string-value"}
                ):
                    lost.setdefault(sheet, {})[row, column] = _unsaved(details["formula"].removeprefix("of:"))
                if (spanned := int(details.get("number-rows-spanned", 1))) > 1:
                    merged.setdefault(sheet, []).append((row, row + spanned - 1, column))
                column += count
            row += repeats
            element.clear()
    return lost, merged
