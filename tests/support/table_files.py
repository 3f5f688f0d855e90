"""One small network as text, and ways to save tables in every format."""

import csv
import io

import openpyxl
import pandas as pd
import xlwt
from odf import opendocument, table, teletype, text

from hubflow.instances.network import Network

CLEAN = {
    "supply": "source,product,quantity\nLyon,tea,1200\nLyon,jam,300\nGraz,tea,2500.5\n",
    "demand": "sink,product,quantity\nNA,tea,1100\nNA,jam,200\n007,tea,40\nRome,jam,60\n",
    "hubs": "hub,capacity\nBern,4000\nUlm,\n",
    "lanes": (
        "origin,destination,cost\nLyon,Bern,1.5\nLyon,Ulm,2\nGraz,Ulm,1300.25\n"
        "Bern,NA,3\nBern,007,4\nUlm,NA,5\nUlm,Rome,6\n"
    ),
}
SEASON = {
    "supply": "source,product,quantity\nLyon,tea,30\nLyon,jam,9\n",
    "demand": "sink,product,period,quantity\nRome,tea,1,10\nRome,tea,2,40\nOslo,jam,1,5\n",
    "hubs": "hub,capacity,storage,holding_cost\nBern,50,20,0.5\nUlm,,,\n",
    "lanes": "origin,destination,cost\nLyon,Bern,1\nLyon,Ulm,2\nBern,Rome,3\nUlm,Rome,4\nUlm,Oslo,5\n",
    "products": "product,size\njam,2.5\n",
    "sources": "source,capacity\nLyon,70\n",
    "limits": (
        "limit,origin,destination,period,weight,minimum,maximum\n"
        "contract,,Ulm,,,5,\ncarbon,Bern,Rome,all,3.1,,200\ncarbon,Ulm,,,1.2,,\n"
    ),
}
CALC_EXTENSIONS = "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"
INBOUND = "origin,destination,cost\nLyon,Bern,1.5\nLyon,Ulm,2\nGraz,Ulm,1300.25\n"
OUTBOUND = "hub,NA,007,Rome\nBern,3,4,\nUlm,5,,6\n"


def frame(content, **options):
    return pd.read_csv(io.StringIO(content), keep_default_na=False, na_values=[""], **options)


def network(**changes):
    """The clean network from DataFrames, with some tables replaced by other text or removed by None."""
    tables = {name: content for name, content in (CLEAN | changes).items() if content is not None}
    return Network(**{name: frame(content, dtype=str) for name, content in tables.items()})


def season(**changes):
    """Likewise, a network over two periods that has every table."""
    return network(**SEASON | changes)


def folder(path, **changes):
    """The clean network as CSV files, changed likewise. Bytes are written as they are."""
    path.mkdir(exist_ok=True)
    for name, content in (CLEAN | changes).items():
        if content is not None:
            data = content.encode() if isinstance(content, str) else content
            (path / (name if "." in name else f"{name}.csv")).write_bytes(data)
    return path


def rows_of(content):
    """Text as a spreadsheet holds it: numbers as numbers, but 007 as text."""

    def cell(value):
        digits = value.removeprefix("-").replace(".", "", 1)
        return float(value) if digits.isdigit() and not value.startswith("00") else value or None

    return [[cell(value) for value in row] for row in csv.reader(io.StringIO(content))]


def workbook(path, **changes):
    sheets = {name: content for name, content in (CLEAN | changes).items() if content is not None}
    return save_sheets(path, {name: rows_of(content) for name, content in sheets.items()})


def save_sheets(path, sheets):
    {".xlsx": _save_xlsx, ".xls": _save_xls, ".ods": _save_ods}[path.suffix](path, sheets)
    return path


def _save_xlsx(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)


def _save_xls(path, sheets):
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for r, row in enumerate(rows):
            for c, value in enumerate(row):
                if value == "#DIV/0!":
                    sheet.row(r).set_cell_error(c, 0x07)
                elif value is not None:
                    sheet.write(r, c, value)
    book.save(str(path))


def _save_ods(path, sheets):
    def cell(value):
        if value is None:
            return table.TableCell()
        if not isinstance(value, str):
            return table.TableCell(valuetype="float", value=repr(value))
        if value == "=1+1":
            return table.TableCell(formula="of:=1+1")
        if value == "#DIV/0!":  # as LibreOffice saves it
            made = table.TableCell(formula="of:=1/0", valuetype="string", stringvalue="")
            made.get_nsprefix(CALC_EXTENSIONS)
            made.attributes[CALC_EXTENSIONS, "value-type"] = "error"
            made.addElement(text.P(text=value))
            return made
        made, paragraph = table.TableCell(valuetype="string", stringvalue=value), text.P()
        teletype.addTextToElement(paragraph, value)
        made.addElement(paragraph)
        return made

    book = opendocument.OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        sheet = table.Table(name=name)
        for row in rows:
            line = table.TableRow()
            for value in row:
                line.addElement(cell(value))
            sheet.addElement(line)
        book.spreadsheet.addElement(sheet)
    book.save(str(path))
