"""A sound fleet passes, and one with tampered tables or other routes does not."""

import dataclasses
import functools
import math

import numpy as np
import pandas as pd
import pytest
from fleet_enumeration import Erratic, random_routes, recosted, routes_of

import hubflow as hf
from hubflow.fleet import comparing
from hubflow.fleet.verification import verify_fleet

pytestmark = pytest.mark.filterwarnings("error")

TABLE = routes_of([7000, 600, 2500, 2501, 6000], [9e5, 5e4, 1e5, 7e5, 2e5])
GRID = hf.FleetGrid(mach=[0.78, 0.8], seats=[100, 250], range_km=2000)


@pytest.fixture(scope="module")
def fleet():
    return hf.design_fleet(TABLE, 3, classes="standard")


def changed(table, row, column, value):
    values = table[column].tolist()
    values[row] = value
    return table.assign(**{column: values})


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "direct", "grid": GRID},
        {"classes": "standard", "types": 2},
        {"classes": [hf.AircraftClass("jet", (0, 4000)), hf.AircraftClass("jet", (3000, 9000))]},
        {"bands": [2e5]},
        {"subsets": 2, "grid": GRID},
        {"cost_model": Erratic(), "grid": GRID},
        {"cost_model": hf.AircraftCosts(value_of_time=45)},
    ],
)
@pytest.mark.parametrize("labelled", [False, True])
def test_a_sound_fleet_passes_in_any_order(options, labelled):
    table = random_routes(np.random.default_rng(3), 16)
    table = table.assign(subset=["east", "west"] * 8) if labelled else table
    fleet = hf.design_fleet(table, **options)
    for routes in (hf.Routes(table), table[::-1]):
        check = verify_fleet(routes, fleet)
        assert check.problems == ()
        assert check.cost == pytest.approx(recosted(fleet, options.get("cost_model")))
    assert check.bound is None
    assert "The fleet flies every route" in repr(check)


@pytest.mark.parametrize(
    ("table", "row", "column", "value", "message"),
    [
        ("types", 2, "design_range_km", 6500, "range of type 3 is too short for A0–Z"),
        ("types", 0, "design_range_km", 2500.5, "(3) The range of type 1 is 2,500.5 km"),
        ("types", 0, "design_range_km", 900, "(3) The range of type 1 is 900 km"),
        ("types", 2, "design_range_km", 90_000, "no such aircraft as type 3"),
        ("types", 0, "mach", 0.95, "(4) For type 1, mach is 0.95"),
        ("types", 0, "mach", 0.71, "(2) Route by route"),
        ("types", 0, "seats", 0, "(4) For type 1, seats is 0"),
        ("types", 0, "seats", 100.5, "not a whole number"),
        ("types", 0, "seats", "many", "other than numbers in seats"),
        ("types", 1, "class", "short", "unknown, taken or out of order"),
        ("types", 1, "subset", "other", 'no subset "other"'),
        ("types", 1, "type", 1, "same number"),
        ("types", 1, "cost", 1.0, "wrong cost for type 2"),
        ("routes", 0, "type", 1, "range of type 1 is too short for A0–Z"),
        ("routes", 1, "type", 3, "A shorter type than type 3 must fly A1–Z"),
        ("routes", 1, "type", 9, "No type of the fleet flies A1–Z"),
        ("routes", 1, "cost", 1.0, "wrong cost for A1–Z"),
        ("routes", 1, "subset", "other", "(1) The subset is wrong for A1–Z"),
    ],
)
def test_a_tampered_cell_is_named(fleet, table, row, column, value, message):
    tampered = dataclasses.replace(fleet, **{table: changed(getattr(fleet, table), row, column, value)})
    check = verify_fleet(TABLE, tampered)
    assert not check
    assert message in " ".join(check.problems)
    assert repr(check).startswith("The fleet fails:")


@pytest.mark.parametrize("name", ["types", "routes"])
def test_no_figure_can_be_changed_unseen(fleet, name):
    table = getattr(fleet, name)
    for column in table.select_dtypes("number"):
        for value in (table[column][1] * 1.001 + 1, math.nan):
            tampered = dataclasses.replace(fleet, **{name: changed(table, 1, column, value)})
            assert not verify_fleet(TABLE, tampered), (column, value)


def test_lost_and_doubled_rows_and_a_wrong_total(fleet):
    for change, message in [
        ({"routes": fleet.routes[1:]}, "leaves out A0–Z"),
        ({"routes": fleet.routes[:0]}, "leaves out"),
        ({"routes": pd.concat([fleet.routes, fleet.routes[:1]])}, "a row too many for A0–Z"),
        ({"routes": fleet.routes.drop(columns="type")}, "lacks type"),
        ({"routes": fleet.routes.assign(type=3)}, "No route is flown by type 2"),
        ({"types": fleet.types[:2]}, "has 2 types"),
        ({"types": fleet.types[:0]}, "No type of the fleet flies"),
        ({"cost": fleet.cost * (1 - 1e-7)}, "(2) Route by route"),
    ]:
        assert message in " ".join(verify_fleet(TABLE, dataclasses.replace(fleet, **change)).problems)


def test_other_routes_fail_and_are_the_ones_costed(fleet):
    busier = changed(TABLE, 0, "passengers", 2e6)
    check = verify_fleet(busier, fleet)
    assert "passengers is not as given for A0–Z" in check.problems[0]
    flown = dataclasses.replace(fleet, routes=changed(fleet.routes, 0, "passengers", 2e6))
    assert check.cost == pytest.approx(recosted(flown))
    for other in (TABLE[1:], changed(TABLE, 0, "distance_km", 7001), TABLE.assign(subset=list("aabbb"))):
        assert not verify_fleet(other, fleet)
    assert not verify_fleet(hf.example_routes(), fleet)


def test_other_arguments_are_refused(fleet):
    with pytest.raises(hf.DataError, match="Routes and a Fleet, not a Fleet and a DataFrame"):
        verify_fleet(fleet, TABLE)


def test_compare_fails_a_fleet_whose_sums_alone_are_right(monkeypatch):
    def misassigned(*arguments, **options):
        fleet = hf.design_fleet(*arguments, **options)
        return dataclasses.replace(fleet, routes=fleet.routes.assign(type=1))

    monkeypatch.setattr(comparing, "design_fleet", functools.wraps(hf.design_fleet)(misassigned))
    result = hf.compare(hf.Routes(TABLE), types=2, grid=GRID)
    assert not result.agrees
    assert result.table["verdict"].str.startswith("fails: The range of type 1").all()
