"""Errors and uncomputed formulas are found however an .xlsx file spells them."""

import re
import zipfile

import pytest
import xlsxwriter
from table_files import CLEAN, rows_of

from hubflow.instances.errors import DataError
from hubflow.instances.reading import read

SPELLINGS = {
    "usual": lambda xml: xml,
    "no cell references": lambda xml: re.sub(r' r="[A-Z]+\d+"', "", xml),
    "no references": lambda xml: re.sub(r' r="\w+"', "", xml),
    "some references": lambda xml: re.sub(r' r="B\d+"', "", xml),
    "prefixes": lambda xml: re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x="),
}
LIBRARY = '<fileVersion appName="xl" rupBuild="4505"/>', '<calcPr calcId="124519" fullCalcOnLoad="1"/>'
MANUAL = LIBRARY[0], '<calcPr calcId="124519" calcMode="manual" calcOnSave="0"/>'
EXCEL = '<fileVersion appName="xl" rupBuild="28730"/>', '<calcPr calcId="191029"/>'
EXCEL_RECALCULATING = EXCEL[0], '<calcPr calcId="191029" fullCalcOnLoad="1"/>'
LIBREOFFICE = '<fileVersion appName="Calc"/>', '<calcPr iterateCount="100"/>'
COMPUTED, ZERO = "><f>2*2</f><v>4</v>", "><f>2-2</f><v>0</v>"


@pytest.fixture(params=SPELLINGS)
def capacities(request, tmp_path):
    """Reads the two hubs' capacities, given the XML of their cells from the end of the reference on."""

    def load(first, second, program=LIBRARY):
        with xlsxwriter.Workbook(tmp_path / "draft.xlsx") as book:
            for name, content in (CLEAN | {"hubs": "hub,capacity\nBern,71\nUlm,72"}).items():
                sheet = book.add_worksheet(name)
                for row, cells in enumerate(rows_of(content)):
                    sheet.write_row(row, 0, cells)
        with (
            zipfile.ZipFile(tmp_path / "draft.xlsx") as old,
            zipfile.ZipFile(tmp_path / "plan.xlsx", "w") as new,
        ):
            for part in old.namelist():
                xml = old.read(part).decode()
                if part.endswith("sheet3.xml"):
                    xml = SPELLINGS[request.param](
                        xml.replace("><v>71</v>", first).replace("><v>72</v>", second)
                    )
                xml = re.sub("<calcPr[^>]*>", program[1], re.sub("<fileVersion[^>]*>", program[0], xml))
                new.writestr(part, xml)
        return read(tmp_path / "plan.xlsx").hubs["capacity"].fillna(float("inf")).tolist()

    return load


@pytest.mark.parametrize(
    ("first", "second", "what"),
    [
        (COMPUTED, ' t="e"><v>#N/A</v>', "the error #N/A"),
        (COMPUTED, ZERO, "a formula with no saved value (=2-2)"),
        (COMPUTED, "><f>2*3</f><v/>", "a formula with no saved value (=2*3)"),
        (
            '><f t="shared" ref="B2:B3" si="0">2*2</f><v>4</v>',
            '><f t="shared" si="0"/>',
            "a formula with no saved value (=2*2)",
        ),
        ('><f t="array" ref="B2:B3">2*2</f><v>4</v>', "><v>0</v>", "a formula with no saved value (=2*2)"),
    ],
)
def test_a_lost_cell_is_named(capacities, first, second, what):
    with pytest.raises(DataError, match=re.escape(f'"hubs", row 3: capacity is {what}')):
        capacities(first, second)


def test_a_library_that_asks_for_no_recalculation_has_not_computed_either(capacities):
    with pytest.raises(DataError, match="row 3: capacity is a formula with no saved value"):
        capacities(COMPUTED, ZERO, MANUAL)


@pytest.mark.parametrize("program", [EXCEL, EXCEL_RECALCULATING, LIBREOFFICE])
def test_a_zero_that_a_spreadsheet_computed_is_read(capacities, program):
    assert capacities(COMPUTED, ZERO, program) == [4, 0]


def test_a_typed_zero_and_a_computed_blank_are_read(capacities):
    assert capacities(' t="str"><f>""</f><v></v>', "><v>0</v>") == [float("inf"), 0]
