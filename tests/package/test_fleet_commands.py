"""`hubflow fleet`, and `compare` on routes."""

import dataclasses
import json

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from fleet_enumeration import enumerated, routes_of, skip_without

import hubflow as hf
from hubflow.cli import main
from hubflow.solvers.fleet import partition

TABLE = routes_of([600, 1900, 2500, 4100, 7000], [5e4, 9e5, 1e5, 7e5, 2e6])
GRID = hf.FleetGrid(mach=[0.78, 0.8], seats=[100, 250], range_km=[1000, 2500, 5000, 7000])


@pytest.fixture
def routes_file(tmp_path):
    TABLE.to_csv(tmp_path / "given.csv", index=False)
    return str(tmp_path / "given.csv")


def as_json(capsys, *arguments):
    assert main(["fleet", *arguments, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_the_example_runs_and_is_called_synthetic(capsys, tmp_path):
    assert main(["fleet", "--out", str(tmp_path / "out"), "--plot", str(tmp_path / "fleet.png")]) == 0
    plt.close("all")
    printed = capsys.readouterr()
    assert "3 types" in printed.out
    assert "synthetic" in printed.err
    assert len(pd.read_csv(tmp_path / "out" / "types.csv")) == 3
    assert (tmp_path / "fleet.png").read_bytes().startswith(b"\x89PNG")


def test_the_raw_t100_download_runs(capsys, shared):
    result = as_json(capsys, str(shared / "fleet" / "t100_international_2026_02.csv"), "--types", "3")
    assert sum(each["routes"] for each in result["types"]) == 1391
    assert result["cost"] == pytest.approx(54_900e6, rel=0.01)


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--types 2 --classes standard", {"types": 2, "classes": "standard"}),
        ("--types 2 --classes 1500", {"types": 2, "classes": [1500]}),
        ("--bands 100000,800000", {"bands": [1e5, 8e5]}),
        ("--subsets 2", {"subsets": 2}),
        ("--mach 0.82,0.85 --seats 300,400", {"mach": (0.82, 0.85), "seats": (300, 400)}),
        ("--min-range 8000", {"min_range": 8000}),
        ("--method direct --solver highs", {"method": "direct"}),
        ("--grid 0.05,100,2000", {"grid": hf.FleetGrid(mach=0.05, seats=100, range_km=2000)}),
        ("--set fuel_price=2 --set crews=4", {"cost_model": hf.AircraftCosts(fuel_price=2, crews=4)}),
    ],
)
def test_each_flag_does_what_its_option_does(capsys, routes_file, flags, options):
    result = as_json(capsys, routes_file, *flags.split())
    assert result["cost"] == hf.design_fleet(TABLE, **options).cost != hf.design_fleet(TABLE).cost
    assert {"subset", "design_range_km", "mach", "speed_kmh", "seats", "routes"} < set(result["types"][0])
    assert sum(each["cost"] for each in result["types"]) == pytest.approx(result["cost"])


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ("--set fuel_prize=1", 2, 'Did you mean "fuel_price"'),
        ("--set fuel_price", 2, "NAME=NUMBER"),
        ("--bands 100,000", 2, "thousands marks"),
        ("--bands 100k", 2, "numbers separated by commas"),
        ("--grid 0.01", 2, "three steps"),
        ("--seats 300,100", 2, "wrong order"),
        ("--solver glpk", 2, '"direct"'),
        ("--types 6", 2, "only 5"),
        ("--method direct --time-limit 0", 1, "none yet"),
        ("--list-constants", 0, "0.72 EUR/kg"),
    ],
)
def test_messages_and_exit_statuses(capsys, routes_file, flags, status, message):
    try:
        ended = main(["fleet", routes_file, *flags.split()])
    except SystemExit as stop:
        ended = stop.code
    assert ended == status
    assert message in "".join(capsys.readouterr())


@pytest.mark.parametrize("other", ["glpk", "cbc"])
def test_compare_sets_each_solver_against_dp(other):
    skip_without(other)
    comparison = hf.compare(hf.Routes(TABLE), solvers=["highs", other], types=3, grid=GRID)
    assert comparison.agrees
    assert comparison.table["solver"].tolist() == ["none", "highs", other]
    assert comparison.table["cost"].tolist() == pytest.approx([enumerated(TABLE, 3, GRID)] * 3)


@pytest.mark.parametrize("options", [{}, {"classes": "standard"}, {"grid": hf.FleetGrid(seats=100)}])
def test_compare_puts_both_methods_on_one_grid(options):
    comparison = hf.compare(hf.Routes(TABLE), **options)
    assert comparison.agrees
    assert comparison.table["difference"].tolist() == pytest.approx([0, 0], abs=1e-9)
    assert [label.get_text() for label in comparison.plot().get_yticklabels()] == ["dp", "direct, highs"]
    plt.close("all")


def test_compare_notices_a_recursion_that_misses_the_optimum(monkeypatch):
    exact = partition.best_on_grid

    def blinkered(task, classes):
        return exact(task, [dataclasses.replace(each, seats=each.seats[:1]) for each in classes])

    monkeypatch.setattr(partition, "best_on_grid", blinkered)
    comparison = hf.compare(hf.Routes(TABLE), types=2, grid=GRID)
    assert not comparison.agrees
    assert "DO NOT agree" in repr(comparison)


@pytest.mark.parametrize("options", [{"refine": True}, {"methods": "dp", "gap": 0.1}, {"methods": "cuts"}])
def test_compare_refuses_what_it_would_ignore(options):
    with pytest.raises(hf.MethodError):
        hf.compare(hf.Routes(TABLE), **options)
