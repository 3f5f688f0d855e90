import os

import openpyxl
import pandas as pd
import pytest
from table_files import CLEAN, folder, network, workbook

from hubflow.instances.errors import DataError
from hubflow.instances.reading import read
from hubflow.instances.write.saving import atomic_file, write_tables

RESULTS = {
    "summary": pd.DataFrame({"cost": [1.5]}),
    "hubs": pd.DataFrame({"hub": ["=A1+1", "Köln"], "price": [-2, None]}),
}


def contents(path):
    return {file.name: file.read_bytes() for file in path.iterdir()}


def test_a_formula_stays_text(tmp_path):
    write_tables(tmp_path / "out.xlsx", RESULTS)
    cell = openpyxl.load_workbook(tmp_path / "out.xlsx")["hubs"]["A2"]
    assert (cell.value, cell.data_type) == ("=A1+1", "s")
    write_tables(tmp_path / "runs/out", RESULTS)
    assert contents(tmp_path / "runs/out") == {
        "summary.csv": b"cost\r\n1.5\r\n",
        "hubs.csv": "\ufeffhub,price\r\n'=A1+1,-2\r\nKöln,\r\n".encode(),
    }


def test_other_files_in_the_folder_are_kept(tmp_path):
    (tmp_path / "notes.md").write_text("mine")
    (tmp_path / "summary.csv").write_text("old")
    write_tables(tmp_path, RESULTS)
    assert contents(tmp_path).keys() == {"notes.md", "summary.csv", "hubs.csv"}
    assert contents(tmp_path)["summary.csv"] == b"cost\r\n1.5\r\n"


def test_a_failure_half_way_leaves_the_folder_as_it_was(tmp_path, monkeypatch):
    (tmp_path / "summary.csv").write_text("old")
    replace = os.replace

    def failing(source, target):
        if target.name == "hubs.csv":
            raise PermissionError(13, "In use")
        replace(source, target)

    monkeypatch.setattr(os, "replace", failing)
    with pytest.raises(DataError, match=r"Cannot write .*: In use"):
        write_tables(tmp_path, {"flows": RESULTS["hubs"]} | RESULTS)
    assert contents(tmp_path) == {"summary.csv": b"old"}


def test_atomic_file_replaces_only_on_success(tmp_path):
    with atomic_file(tmp_path / "model.lp") as draft:
        draft.write_text(draft.suffix)
    with pytest.raises(ZeroDivisionError), atomic_file(tmp_path / "model.lp") as draft:
        draft.write_text("half")
        raise ZeroDivisionError
    assert contents(tmp_path) == {"model.lp": b".lp"}


def test_the_input_is_never_replaced(tmp_path):
    for path in (workbook(tmp_path / "plan.xlsx"), folder(tmp_path / "plan")):
        changed = read(path).scale_demand(2)
        link = tmp_path / f"link{path.suffix}"
        link.symlink_to(path)
        for target in (path, link):
            with pytest.raises(DataError, match="is the input"):
                changed.write(target)
        assert read(path) == network()


def test_results_do_not_join_a_networks_folder(tmp_path):
    before = contents(folder(tmp_path))
    for tables, protect in [({"summary": RESULTS["summary"]}, read(tmp_path)._inputs), (RESULTS, ())]:
        with pytest.raises(DataError, match="holds input tables"):
            write_tables(tmp_path, tables, protect)
    assert contents(tmp_path) == before


def test_an_older_network_in_the_folder_cannot_leak_into_the_new(tmp_path):
    network(sites="site,lat,lon\nUlm,48,10").write(tmp_path)
    network().write(tmp_path)
    assert read(tmp_path) == network()
    (tmp_path / "direct.csv").write_text(CLEAN["lanes"])
    with pytest.raises(DataError, match=r"direct.csv would be read with the new tables"):
        network().write(tmp_path)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("out.ods", "name an .xlsx file, or a folder"),
        ("out.csv", "name an .xlsx file, or a folder"),
        ("taken", "a file is in the way"),
        ("taken/out.xlsx", "a file is in the way"),
        ("folder.xlsx", "not a file"),
    ],
)
def test_places_that_cannot_be_written(name, message, tmp_path):
    (tmp_path / "taken").write_text("mine")
    (tmp_path / "folder.xlsx").mkdir()
    with pytest.raises(DataError, match=message):
        write_tables(tmp_path / name, RESULTS)
    assert sorted(os.listdir(tmp_path)) == ["folder.xlsx", "taken"]


def test_more_rows_than_a_sheet_holds(tmp_path):
    with pytest.raises(DataError, match=r"1,048,576 rows .* CSV files instead"):
        write_tables(tmp_path / "out.xlsx", {"flows": pd.DataFrame({"quantity": range(2**20)})})
    assert not contents(tmp_path)
