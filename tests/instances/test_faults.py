"""Bad input gets a message with the place, the value and the fix."""

import re
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from table_files import CLEAN, INBOUND, folder, frame, network, rows_of, workbook

from hubflow.instances.errors import DataError
from hubflow.instances.files import size_checks
from hubflow.instances.network import Network
from hubflow.instances.reading import read


def more(table, rows):
    return {table: CLEAN[table] + rows}


def refused(message):
    return pytest.raises(DataError, match=re.escape(message))


FAULTS = [
    (
        more("demand", "Rome,tea,lots"),
        'demand.csv, row 6: quantity is "lots", which is not a number. Write a',
    ),
    (more("demand", "\n\nRome,tea,"), "demand.csv, row 8: quantity is blank. Write a number."),
    (more("demand", "Rome,tea,-4"), 'row 6: quantity is "-4", which is negative. Write 0 or more.'),
    (more("demand", "Rome,tea,1e19"), "Write a finite number."),
    (more("demand", ",tea,4"), "demand.csv, row 6: sink is blank."),
    (more("demand", "Rome,,4"), "row 6: product is blank. Write one of tea and jam."),
    (more("demand", "Rome,tea,1,400"), 'row 6: "400" stands beyond the header\'s last column.'),
    (more("demand", '"Rome,tea,1\nNA,tea,2'), "demand.csv, row 6: a quote opens and never closes."),
    (more("hubs", "Bern,10"), 'row 4: the capacity of "Bern" is 10 here and 4000 in hubs.csv, row 2.'),
    (more("lanes", "Ulm,NA,7"), 'row 9: the cost from "Ulm" to "NA" is 7 here and 5 in lanes.csv, row 7.'),
    (more("lanes", "Ulm,Roma,7"), 'row 9: destination "Roma" is not a hub or a sink. Did you mean "Rome"?'),
    (more("lanes", "Ulm,7,7"), 'destination "7" is not a hub or a sink. Did you mean "007"?'),
    (more("lanes", "Rome,Ulm,7"), 'origin "Rome" is not a source or a hub. It is a sink;'),
    (more("lanes", "Ulm,007,"), "row 9: cost is blank. Write a number, or inf if there is no such lane."),
    (more("lanes", "Ulm,007,-inf"), "Write a finite number."),
    (more("lanes", "Ulm,Bern,1\nBern,Ulm,-3"), "lanes.csv, row 10: the cycle of hubs"),
    (more("lanes", "Ulm,Ulm,-1"), 'the cycle of hubs "Ulm" to "Ulm" has a negative cost'),
    (
        {"lanes": "from,to,cost,product\nLyon,Ulm,1,tae"},
        'product "tae" has no supply or demand. Did you mean "tea"?',
    ),
    ({"lanes": "from,to,cost,leg\nLyon,Ulm,1,up"}, 'row 2: leg is "up".'),
    (
        {"lanes": "from,to,cost,product,capacity\nLyon,Ulm,1,tea,5\nLyon,Ulm,1,jam,6"},
        "which all products share, is 6 here and 5 in lanes.csv, row 2",
    ),
    ({"lanes": "from,to,Cost per km\nLyon,Ulm,1"}, 'no cost column among "from", "to" and "Cost per km"'),
    ({"lanes": "from,to,Cost ($/mile)\nLyon,Ulm,1"}, "no cost column"),
    ({"lanes": "from,to,Total cost\nLyon,Ulm,1"}, "no cost column"),
    ({"lanes": "from,to,distance\nLyon,Ulm,1"}, "add a table named rates"),
    ({"lanes": "from,to,rate,price\nLyon,Ulm,1,2"}, 'columns "rate" and "price" could both be the cost'),
    ({"lanes": "from,to,cost,cost\nLyon,Ulm,1,2"}, "could both be the cost"),
    ({"lanes": "plant,dc,customer,cost\nLyon,Ulm,NA,1"}, "Give each lane its own row."),
    (
        {"lanes": INBOUND, "outbound": ",NA,Roma\nUlm,1,2"},
        'row 2, column "Roma": destination "Roma" is not a sink.',
    ),
    ({"lanes": INBOUND, "outbound": ",NA,Rome\nUlm,1,?"}, 'outbound.csv, row 2, column "Rome": cost is "?"'),
    (
        {"lanes": INBOUND, "outbound": ",NA,,Rome\nUlm,1,2,3"},
        "these costs need the name of a site above them",
    ),
    (
        {"supply": "source,quantity\nLyon,5\nGraz,5"},
        "supply.csv has no product column, but the products are tea and jam",
    ),
    (
        {"supply": "source,product,quantity,cost\nLyon,tea,1,2\nLyon,tea,1,3"},
        'the cost of "tea" at "Lyon" is 3 here',
    ),
    ({"demand": "sink,Web,Shops\nNA,1,2"}, "For a column per product, head them jam and tea."),
    (
        {"demand": "NA,tea,1100\nRome,jam,60"},
        "demand.csv, row 1: no header. Add a row above it with sink, product and quantity.",
    ),
    (
        {name: CLEAN[name].replace("product", "Artikel") for name in ("supply", "demand")},
        'a source has several rows that differ in "Artikel".',
    ),
    ({"demand": "sink product quantity\nNA tea 1"}, "Separate its columns by commas"),
    ({"demand": "sink,product,quantity\n"}, "demand.csv has no rows under its header."),
    ({"demand": ""}, "demand.csv is empty."),
    ({"demand": "<!DOCTYPE html><html>"}, "demand.csv is a web page"),
    ({"demand": b"sink,quantity\nNA,\x001\n"}, "demand.csv, row 2: a zero byte"),
    ({"demand": None}, "There is no demand table. Add a sheet or file named demand with the columns sink,"),
    (
        {"demand": None, "demand 2024": CLEAN["demand"], "demand 2025": CLEAN["demand"]},
        "could each be the demand",
    ),
    (
        {"lanes": ",Bern,Ulm\nLyon,1,2\n,NA,Rome\nBern,3,4"},
        "lanes.csv, row 3: a second matrix starts here.",
    ),
    ({"hubs": None, "lanes": INBOUND}, "If it is a hub, add a hubs table"),
    ({"hubs": "hub,area,staff\nBern,1,2\nUlm,1,2"}, "no capacity column"),
    ({"sites": "site,latitude,longitude\nUlm,148,10"}, 'latitude is "148". It must lie between -90 and 90.'),
]


@pytest.mark.parametrize(("changes", "message"), FAULTS)
def test_faults(changes, message, tmp_path):
    with refused(message):
        read(folder(tmp_path, **changes))


def test_all_faults_come_together_and_are_capped(tmp_path):
    changes = (
        more("demand", "Rome,tea,lots\n" * 100) | more("supply", "Graz,jam,-1") | more("lanes", "Ulm,Oslo,1")
    )
    with pytest.raises(DataError) as caught:
        read(folder(tmp_path, **changes))
    *lines, pointer = str(caught.value).split("\n")
    assert "--draft" in pointer
    assert [line.split(".")[0] for line in lines] == ["supply", *["demand"] * 5, "lanes"]
    assert lines[5].endswith("(95 more like it.)")


def test_a_message_cannot_drive_the_terminal(tmp_path):
    with refused(r'"\x1b[2J\nOslo"'):
        read(folder(tmp_path, **more("lanes", 'Ulm,"\x1b[2J\nOslo",1')))


def test_handling_costs_count_in_a_cycle():
    lanes = CLEAN["lanes"] + "Ulm,Bern,0.1\nBern,Ulm,-0.3"
    assert len(network(lanes=lanes, hubs="hub,capacity,cost\nBern,,0.2\nUlm,,").lanes) == 9
    with refused("negative cost, -0.1 a unit"):
        network(lanes=lanes, hubs="hub,capacity,cost\nBern,,0.1\nUlm,,")


def test_a_cycle_for_one_product():
    lanes = "from,to,cost,product\nLyon,Ulm,1,\nUlm,Bern,1,\nBern,Ulm,1,\nBern,Ulm,-2,jam"
    with pytest.raises(DataError, match=r'index 3: the cycle .* for "jam"'):
        network(lanes=lanes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tables": {"hub": "hubs"}}, 'There is no table "hub" to map. Did you mean "hubs"?'),
        ({"tables": {"hubs": "hubz"}}, 'has no sheet or file "hubz". Did you mean "hubs"?'),
        ({"tables": {"hubs": 3}}, "hubs must be a pandas DataFrame"),
        ({"tables": ["hubs"]}, "tables must map"),
        ({"columns": {"Menge": "quantity"}}, 'Column "Menge" is mapped, but no table in use has it.'),
        ({"columns": {"cost": "kost"}}, 'which is not one of ours. Did you mean "cost"?'),
        ({"columns": {"cost": "fixed_cost"}}, "which its table does not have"),
        ({"encoding": "klingon"}, 'There is no encoding "klingon".'),
        ({"decimal": ";"}, 'decimal must be "." or ","'),
    ],
)
def test_a_wrong_option_is_never_ignored(options, message, tmp_path):
    with refused(message):
        read(folder(tmp_path), **options)


def test_faults_in_dataframes():
    tables = {name: frame(content, dtype={"sink": str}) for name, content in CLEAN.items()}
    with refused(
        "the demand DataFrame, index 0: sink is blank. Write a name in every row, even one that repeats. "
        "If it is NA, read"
    ):
        Network(**tables | {"demand": tables["demand"].replace("NA", None)})
    for value, shown in [(True, "TRUE"), (pd.Timestamp("2024-03-01"), "2024-03-01"), ([1], "[1]")]:
        with refused(f'index 1: capacity is "{shown}", which is not a number'):
            Network(**tables | {"hubs": pd.DataFrame({"hub": ["Bern", "Ulm"], "capacity": [1, value]})})
    with refused("There is no lanes table. Pass lanes="):
        network(lanes=None)


def test_paths_that_hold_no_network(tmp_path):
    with refused("holds no tables"):
        read(tmp_path)
    whole = workbook(tmp_path / "plan.xlsx").read_bytes()
    assert read(tmp_path) == network()
    (tmp_path / "plan2.xlsx").write_bytes(whole)
    with refused("To read a workbook, give its own path: plan.xlsx and plan2.xlsx"):
        read(tmp_path)
    with refused('Did you mean "plan.xlsx"?'):
        read(tmp_path / "plan.xls")
    for content, message in [(b"", "is empty"), (whole[:900], "is damaged"), (b"hello", "not a workbook")]:
        (tmp_path / "plan.xlsx").write_bytes(content)
        with refused(message):
            read(tmp_path / "plan.xlsx")


@pytest.mark.parametrize(
    ("suffix", "cell", "message"),
    [
        (".xlsx", "=1+1", "a formula with no saved value (=1+1). Open the workbook"),
        (".ods", "=1+1", "a formula with no saved value (=1+1). Open the workbook"),
        (".xlsx", "#DIV/0!", "the error #DIV/0!."),
        (".ods", "#DIV/0!", "the error #DIV/0!."),
        (".xls", "#DIV/0!", "the error #DIV/0!."),
    ],
)
def test_a_lost_value_does_not_pass_for_unlimited(suffix, cell, message, tmp_path):
    with refused(f'sheet "hubs", row 4: capacity is {message}'):
        read(workbook(tmp_path / f"plan{suffix}", hubs=f"\nhub,capacity\nBern,4000\nUlm,{cell}"))


def test_formulas_count_only_with_a_computed_value(tmp_path):
    def saved(*value):
        with xlsxwriter.Workbook(tmp_path / "plan.xlsx") as book:
            for name, content in CLEAN.items():
                sheet = book.add_worksheet(name)
                for row, cells in enumerate(rows_of(content)):
                    sheet.write_row(row, 0, cells)
            book.get_worksheet_by_name("hubs").write_formula("B2", "=2*2000", None, *value)
        return tmp_path / "plan.xlsx"

    assert read(saved(4000)) == network()
    with refused("row 2: capacity is a formula with no saved value"):
        read(saved())


def edited(path, edit):
    book = openpyxl.load_workbook(workbook(path))
    edit(book)
    book.save(path)
    return path


def test_a_merged_name_is_each_rows_but_a_merged_number_is_not(tmp_path):
    assert read(edited(tmp_path / "plan.xlsx", lambda book: book["supply"].merge_cells("A2:A3"))) == network()
    with refused("row 3: quantity is merged with the row above"):
        read(edited(tmp_path / "plan.xlsx", lambda book: book["supply"].merge_cells("C2:C3")))


def test_a_far_cell_is_refused_before_it_takes_the_memory(tmp_path):
    with refused("spans 1,048,576 rows by 16,384 columns"):
        read(edited(tmp_path / "plan.xlsx", lambda book: book["hubs"].cell(1_048_576, 16_384, 1)))


def test_size_limits(tmp_path, monkeypatch):
    with (folder(tmp_path / "plan") / "lanes.csv").open("wb") as file:
        file.truncate(size_checks.FILE_BYTES + 2**30)
    with refused("lanes.csv has 3 GiB, and the limit is 2 GiB."):
        read(tmp_path / "plan")
    with zipfile.ZipFile(workbook(tmp_path / "plan.xlsx"), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(2**21))
    monkeypatch.setattr(size_checks, "UNPACKED_BYTES", 2**20)
    with refused("plan.xlsx unpacks to"):
        read(tmp_path / "plan.xlsx")
