"""A merged number never passes for a blank, and merges that only serve the looks change nothing."""

import openpyxl
import pytest
import xlwt
from odf import opendocument, table
from table_files import CLEAN, INBOUND, OUTBOUND, network, rows_of, save_sheets

from hubflow.instances.errors import DataError
from hubflow.instances.reading import read

WIDE = "sink,tea,jam\nNA,1100,200\n007,40,\nRome,,60\n"
LEFT, ABOVE = "is merged with the cell to its left", "is merged with the row above"


@pytest.fixture(params=[".xlsx", ".xls", ".ods"])
def merged(request, tmp_path):
    """Reads the clean network with one sheet replaced, whose merges are (top, left, bottom, right)."""

    def load(name, content, *spans):
        tables = CLEAN | ({"lanes": INBOUND} if name == "outbound" else {})
        sheets = {sheet: rows_of(text) for sheet, text in tables.items()}
        rows = rows_of(content) if isinstance(content, str) else content
        sheets[name] = rows = [row + [None] * (6 - len(row)) for row in rows]
        for top, left, bottom, right in spans:
            first = rows[top][left]
            for row in rows[top : bottom + 1]:
                row[left : right + 1] = [None] * (right + 1 - left)
            rows[top][left] = first
        path = tmp_path / f"plan{request.param}"
        {".xlsx": save_xlsx, ".xls": save_xls, ".ods": save_ods}[request.param](path, sheets, name, spans)
        return read(path)

    return load


def save_xlsx(path, sheets, name, spans):
    book = openpyxl.load_workbook(save_sheets(path, sheets))
    for top, left, bottom, right in spans:
        book[name].merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    book.save(path)


def save_xls(path, sheets, name, spans):
    book = xlwt.Workbook()
    for title, rows in sheets.items():
        sheet = book.add_sheet(title, cell_overwrite_ok=True)
        for top, left, bottom, right in spans if title == name else []:
            sheet.merge(top, bottom, left, right)
        for r, row in enumerate(rows):
            for c, value in enumerate(row):
                if value is not None:
                    sheet.write(r, c, value)
    book.save(str(path))


def save_ods(path, sheets, name, spans):
    book = opendocument.load(str(save_sheets(path, sheets)))
    [sheet] = [each for each in book.getElementsByType(table.Table) if each.getAttribute("name") == name]
    for top, left, bottom, right in spans:
        cell = sheet.childNodes[top].childNodes[left]
        cell.setAttribute("numberrowsspanned", bottom + 1 - top)
        cell.setAttribute("numbercolumnsspanned", right + 1 - left)
    book.save(str(path))


@pytest.mark.parametrize(
    ("name", "content", "spans", "message"),
    [
        ("outbound", OUTBOUND, [(1, 1, 1, 2)], f'row 2, column "007": cost {LEFT}'),
        ("outbound", OUTBOUND, [(1, 2, 2, 3)], f'row 3, column "Rome": cost {LEFT}'),
        ("outbound", OUTBOUND, [(1, 1, 2, 1)], f'row 3, column "NA": cost {ABOVE}'),
        ("outbound", OUTBOUND, [(1, 1, 1, 3), (2, 1, 2, 3)], f'row 2, column "007": cost {LEFT}'),
        ("demand", WIDE, [(1, 1, 1, 2)], f'row 2, column "jam": quantity {LEFT}'),
        ("demand", WIDE.replace("1100", "$1100"), [(1, 1, 1, 2)], f'column "jam": quantity {LEFT}'),
        ("demand", WIDE.replace("1100", "$1100"), [(1, 1, 2, 1)], f'column "tea": quantity {ABOVE}'),
        ("hubs", "hub,cost,capacity\nBern,1,4000\nUlm,2,", [(1, 1, 1, 2)], f"row 2: capacity {LEFT}"),
        ("hubs", "hub,Bern,Ulm\ncapacity,4000,", [(1, 1, 1, 2)], f"capacity {LEFT}"),
    ],
)
def test_a_merged_number_is_a_fault(merged, name, content, spans, message):
    with pytest.raises(DataError, match=message):
        merged(name, content, *spans)


@pytest.mark.filterwarnings("error::hubflow.instances.errors.HubflowWarning")
@pytest.mark.parametrize(
    ("name", "content", "spans"),
    [
        ("demand", "Demand by product\n" + WIDE, [(0, 0, 0, 2)]),
        ("demand", "2024\n" + WIDE, [(0, 0, 0, 2)]),
        ("demand", ",Products\n" + WIDE, [(0, 1, 0, 2)]),
        ("demand", WIDE + "\nSource: the sales office", [(5, 0, 5, 2)]),
        ("demand", WIDE + "\nYear:,2024", [(5, 1, 5, 2)]),
        ("hubs", "hub,,capacity\nBern,,4000\nUlm,,", [(row, 0, row, 1) for row in range(3)]),
        ("hubs", CLEAN["hubs"], [(row, 1, row, 2) for row in range(3)]),
        ("lanes", CLEAN["lanes"] + "Total,,1321.75", [(8, 0, 8, 1)]),
        ("supply", CLEAN["supply"], [(1, 0, 2, 0)]),
    ],
)
def test_merged_titles_headers_names_and_remarks_change_nothing(merged, name, content, spans):
    assert merged(name, content, *spans) == network()


def test_unlimited_across_products_is_unlimited_for_each(merged):
    net = merged("supply", "source,tea,jam\nLyon,inf,\nGraz,5,6", (1, 1, 1, 2))
    assert net == network(supply="source,tea,jam\nLyon,inf,inf\nGraz,5,6")
