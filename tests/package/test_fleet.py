"""design_fleet as a user meets it: odd routes, bad input, the tables and the pictures."""

import dataclasses
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from fleet_enumeration import Erratic, recosted, routes_of

from hubflow.fleet.design import design_fleet
from hubflow.instances.errors import DataError, HubflowError, MethodError, SolverError
from hubflow.instances.examples.routes import example_routes
from hubflow.instances.reading import read_routes
from hubflow.models.fleet.aircraft import AircraftCosts
from hubflow.models.fleet.grid import FleetGrid
from hubflow.models.fleet.rules import AircraftClass

pytestmark = pytest.mark.filterwarnings("error")

ROUTES = routes_of([7000, 600, 2500, 2501, 6000], [9e5, 5e4, 1e5, 7e5, 2e5])
ODD = {
    "one route": routes_of([3000]),
    "equal distances": routes_of([1800] * 4),
    "next to no passengers": routes_of([500, 900, 4000], [0, 1e-3, 1]),
    "all under the least range": routes_of([200, 450, 800]),
    "crowded": routes_of([1010.2, 1010.4, 1010.6, 1010.8]),
}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize("method", ["dp", "direct"])
@pytest.mark.parametrize("name", ODD)
def test_odd_routes_get_a_fleet(name, method):
    fleet = design_fleet(ODD[name], method=method)
    assert recosted(fleet) == pytest.approx(fleet.cost)
    assert fleet.types["design_range_km"].tolist() == [max(ODD[name]["distance_km"].max(), 1000)]
    assert "1 type for" in repr(fleet)


@pytest.mark.parametrize("name", ODD)
def test_odd_routes_can_be_drawn(name):
    fleet = design_fleet(ODD[name])
    for ax in (fleet.plot(), fleet.plot_costs()):
        ax.figure.canvas.draw()
        assert np.isfinite([*ax.get_xlim(), *ax.get_ylim()]).all()


@pytest.mark.parametrize("method", ["dp", "direct"])
def test_crowded_distances_still_give_each_type_a_route(method):
    assert design_fleet(ODD["crowded"], 4, method).types["routes"].tolist() == [1, 1, 1, 1]


def test_a_lower_least_range_parts_short_routes():
    fleet = design_fleet(ODD["all under the least range"], 3, min_range=0)
    assert fleet.types["design_range_km"].tolist() == [200, 450, 800]


def test_a_route_on_a_windows_edge_is_in_the_lower_window():
    types = design_fleet(routes_of([2500, 6000, 6000.5], 3e6), 3, classes="standard").types
    assert types["class"].tolist() == ["short", "medium", "long"]
    assert types["design_range_km"].tolist() == [2500, 6000, 6000.5]
    assert types["on_bound"].tolist() == ["most range", "most range", "least range"]


def test_an_empty_window_only_rules_out_the_fleets_that_need_it():
    fleet = design_fleet(routes_of([900, 7000]), classes="standard")
    assert fleet.alternatives["cost"].isna().tolist() == [False, False, True]
    assert 'class "medium"' in repr(fleet)


def test_labels_are_split_by_bands_and_empty_bands_are_noted():
    table = ROUTES.assign(subset=["sea", "land", "land", "land", "sea"])
    fleet = design_fleet(table, bands=[100_000])
    high, low = "over 100,000 passengers", "up to 100,000 passengers"
    expected = [f"sea, {high}", f"land, {low}", f"land, {low}", f"land, {high}", f"sea, {high}"]
    assert fleet.routes["subset"].tolist() == expected
    assert f"sea, {low}" in fleet.notes[0]
    assert fleet.cost == pytest.approx(sum(design_fleet(part).cost for _, part in ROUTES.groupby(expected)))


def test_the_tables_add_up():
    fleet, costs = design_fleet(ROUTES, 2), AircraftCosts()
    types, routes = fleet.types.set_index("type"), fleet.routes
    assert routes["origin"].tolist() == ROUTES["origin"].tolist()
    assert types["cost"].sum() == pytest.approx(fleet.cost)
    assert routes["cost"].sum() + types["development_cost"].sum() == pytest.approx(fleet.cost)
    for number, own in routes.groupby("type"):
        each, flights = types.loc[number], own["flights"]
        hours = own["distance_km"] / each["speed_kmh"] + 1.83
        fuel = costs.trip_fuel(each["mach"], each["seats"], each["design_range_km"], own["distance_km"])
        assert each["aircraft"] == pytest.approx((flights * hours).sum() / 6011.2)
        assert each["fuel_t"] == pytest.approx((flights * fuel).sum() / 1000)
        assert each["load_factor"] == pytest.approx(own["passengers"].sum() / flights.sum() / each["seats"])


def test_a_fleet_is_immutable_and_can_be_pickled():
    fleet = design_fleet(ROUTES)
    types = fleet.types
    types["seats"] = 0
    assert pickle.loads(pickle.dumps(fleet)).types["seats"].min() >= 50
    with pytest.raises(dataclasses.FrozenInstanceError):
        fleet.cost = 0


def test_without_a_service_standard_seats_sit_on_their_bound():
    fleet = design_fleet(example_routes(), 1, cost_model=AircraftCosts(service_standard=0))
    assert fleet.types["seats"].tolist() == [550]
    assert "type 1 (most seats)" in repr(fleet)


def test_grid_values_outside_the_bounds_are_noted():
    assert "600" in design_fleet(ROUTES, 1, grid=FleetGrid(seats=[200, 600])).notes[0]


def test_the_example_is_labelled_and_has_true_distances():
    routes = example_routes()
    distance = routes.table.set_index(["origin", "destination"])["distance_km"]
    assert "synthetic" in routes.notes[0]
    assert distance["London", "New York"] == pytest.approx(5570, abs=10)
    assert distance.min() < 500 < 10_000 < distance.max()


@pytest.mark.parametrize("method", ["dp", "direct"])
@pytest.mark.parametrize(
    ("routes", "options", "message"),
    [
        (routes_of([900, 30_000]), {}, r"can fly A1–Z \(30,000 km\): the cost model"),
        (routes_of([900, 19_000]), {"seats": (50, 50), "mach": (0.88, 0.9)}, "can fly A1–Z"),
        (ROUTES, {"classes": [AircraftClass("only", (0, 6000))]}, "A0–Z.*window ends at 6,000"),
        (ROUTES, {"grid": FleetGrid(range_km=[3000, 6500])}, "A0–Z.*longest range is 6,500"),
        (ROUTES, {"grid": FleetGrid(range_km=[8000]), "types": 2}, "No fleet of 2 types on the grid"),
        (ROUTES, {"grid": FleetGrid(mach=[0.95])}, "no Mach number"),
        (routes_of([900, 7000]), {"types": 3, "classes": "standard"}, 'window of class "medium"'),
        (routes_of([1500, 1500, 3000]), {"types": 3}, "3 distinct distances, and there are only 2"),
        (routes_of([300, 500]), {"types": 2}, "least design range of 1,000 km"),
        (ROUTES, {"types": 2, "bands": [800_000]}, 'Subset "over 800,000 passengers"'),
        (ROUTES, {"types": 4, "classes": "standard"}, "leave the windows open"),
        (ROUTES, {"types": 0}, "whole number"),
        (ROUTES, {"types": 1.5}, "whole number"),
        (ROUTES, {"mach": (0.9, 0.7)}, "wrong order"),
        (ROUTES, {"mach": (800, 900)}, "Mach numbers"),
        (ROUTES, {"seats": (50, np.inf)}, "whole numbers"),
        (ROUTES, {"seats": 100}, "list of numbers"),
        (ROUTES, {"min_range": -1}, "least design range"),
        (ROUTES, {"classes": "standrad"}, 'Did you mean "standard"'),
        (ROUTES, {"classes": [6000, 2500]}, "rising"),
        (ROUTES, {"classes": [800]}, "below the least design range"),
        (ROUTES, {"classes": [AircraftClass("a", seats=(200, 100))]}, 'class "a".*wrong order'),
        (ROUTES, {"classes": [AircraftClass("a", (3e3, 9e3)), AircraftClass("b", (0, 3e3))]}, "wrong order"),
        (ROUTES, {"bands": [5e5, 1e5]}, "rising"),
        (ROUTES, {"bands": [1e5], "subsets": 2}, "not both"),
        (ROUTES, {"subsets": 6}, "only 5"),
        (ROUTES, {"subsets": 2, "types": 3}, "No split into 2"),
        (routes_of([900, 30_000], [1e5, 2e5]), {"subsets": 2}, "can fly A1–Z"),
        (ROUTES, {"cost_model": AircraftCosts}, "an instance"),
        (routes_of([900, 2000], [1e5, -5]), {}, "-5"),
        ("routes.csv", {}, "read_routes"),
    ],
)
def test_bad_input_is_explained(routes, options, message, method):
    with pytest.raises(DataError, match=message):
        design_fleet(routes, method=method, **options)


@pytest.mark.parametrize("option", [{"solver": "highs"}, {"gap": 0.01}, {"time_limit": 5}, {"method": "dpp"}])
def test_options_that_do_not_apply_are_refused(option):
    with pytest.raises(MethodError, match=next(iter(option))):
        design_fleet(ROUTES, **option)


@pytest.mark.parametrize(
    "axis", [{"mach": 0}, {"seats": 2.5}, {"range_km": []}, {"mach": "fine"}, {"mach": 1e-9}]
)
def test_bad_grids_are_refused(axis):
    with pytest.raises(HubflowError, match="grid"):
        design_fleet(ROUTES, grid=FleetGrid(**axis))


def test_a_time_limit_that_leaves_no_fleet():
    with pytest.raises(SolverError, match="none yet"):
        design_fleet(ROUTES, method="direct", time_limit=0)


def test_names_stay_text_on_screen_and_in_pictures():
    name = r"<b>$\bad{$"
    fleet = design_fleet(ROUTES.assign(subset=[name, name, "b", "b", "b"]), 1)
    assert "<b>" not in fleet._repr_html_()
    for ax in (fleet.plot(), fleet.plot_costs(subset=name)):
        ax.figure.canvas.draw()
        assert name in "".join([ax.get_title("left"), *(text.get_text() for text in ax.get_legend().texts)])
    with pytest.raises(DataError, match="no subset"):
        fleet.plot_costs(subset="c")


def test_many_subsets_stay_short():
    table = routes_of([1500 + 100 * i for i in range(60)], subset=[f"S{i}" for i in range(60)])
    fleet = design_fleet(table, grid=FleetGrid(mach=[0.8], seats=100))
    assert len(repr(fleet).splitlines()) < 40
    assert len(fleet.plot().get_legend().texts) <= 12


@pytest.mark.parametrize("model", [AircraftCosts(), Erratic()], ids=["default", "erratic"])
def test_the_pictures_show_the_fleets_figures(model):
    fleet = design_fleet(ROUTES, 2, cost_model=model, grid=FleetGrid(mach=0.05, seats=100))
    left, right = plt.subplots(1, 2)[1]
    assert (fleet.plot(left), fleet.plot_costs(right)) == (left, right)
    assert [len(points.get_offsets()) for points in left.collections] == fleet.types["routes"].tolist()
    marks = np.array([line.get_ydata()[0] for line in right.lines if line.get_marker() == "o"])
    shares = (marks[1::2] - marks[::2]) / (marks[1::2] - marks[::2]).sum()
    assert shares == pytest.approx(fleet.types["cost"].to_numpy() / fleet.cost)


def test_writing_gives_the_tables_and_spares_the_input(tmp_path):
    ROUTES.to_csv(tmp_path / "routes.csv", index=False)
    fleet = design_fleet(read_routes(tmp_path / "routes.csv"))
    fleet.write(tmp_path / "fleet.xlsx")
    sheets = pd.read_excel(tmp_path / "fleet.xlsx", sheet_name=None, engine="openpyxl")
    assert list(sheets) == ["summary", "types", "routes", "alternatives"]
    assert sheets["types"]["cost"].sum() == pytest.approx(fleet.cost)
    with pytest.raises(HubflowError):
        fleet.write(tmp_path)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "routes.csv"), ROUTES)
