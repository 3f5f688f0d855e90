"""The value of passengers' time, against costs worked out route by route."""

import json

import pandas as pd
import pytest
from fleet_enumeration import Erratic, enumerated, recosted, routes_of

import hubflow as hf
from hubflow.cli import main

ROUTES = routes_of([600, 950, 2200, 4100, 5800, 9000], [9e4, 6e4, 8e5, 5e5, 3e6, 2e6])
GRID = hf.FleetGrid(mach=[0.78, 0.81, 0.84], seats=[70, 180, 400], range_km=[1000, 2200, 4100, 9000])
HURRIED = hf.AircraftCosts(value_of_time=90)


class ByHand(hf.CostModel):
    """The costs without time, plus 90 euros for each passenger's hour."""

    def route_cost(self, mach, seats, design_range, distance, passengers):
        hours = passengers * distance / (3.6 * 295.07 * mach)
        return hf.AircraftCosts().route_cost(mach, seats, design_range, distance, passengers) + 90 * hours

    def development_cost(self, *design):
        return hf.AircraftCosts().development_cost(*design)


class Subclass(hf.AircraftCosts):
    """Is costed without the running totals."""


@pytest.mark.parametrize("costs", [HURRIED, Subclass(value_of_time=90)])
@pytest.mark.parametrize("method", ["dp", "direct", "model"])
def test_every_method_finds_the_optimum_with_time(method, costs):
    if method == "model":
        fleet = hf.solve_model(hf.models.fleet_model(ROUTES, 2, grid=GRID, cost_model=costs))
    else:
        fleet = hf.design_fleet(ROUTES, 2, method, grid=GRID, cost_model=costs)
    assert fleet.cost == pytest.approx(enumerated(ROUTES, 2, GRID, model=ByHand()), rel=1e-9)
    assert fleet.types["mach"].mean() > hf.design_fleet(ROUTES, 2, grid=GRID).types["mach"].mean()


def test_a_refined_fleet_shows_its_time_apart(tmp_path):
    fleet = hf.design_fleet(ROUTES, 3, cost_model=HURRIED, bands=[1e4, 1e8])
    assert fleet.cost < fleet.grid_cost
    assert fleet.cost == pytest.approx(recosted(fleet, ByHand()), rel=1e-9)
    assert fleet.cost - fleet.time_cost == pytest.approx(recosted(fleet), rel=1e-9)
    routes, types = fleet.routes, fleet.types.set_index("type")
    by_route = 90 * routes["passengers"] * routes["distance_km"] / routes["type"].map(types["speed_kmh"])
    assert routes["time_cost"].tolist() == pytest.approx(by_route.tolist())
    assert types["time_cost"].tolist() == pytest.approx(by_route.groupby(routes["type"]).sum().tolist())
    assert f"passengers' time is {by_route.sum() / 1e6:,.1f} million" in repr(fleet)
    fleet.write(tmp_path / "out")
    assert pd.read_csv(tmp_path / "out" / "summary.csv")["time_cost"][0] == pytest.approx(by_route.sum())


def test_time_is_not_shown_where_it_has_no_value():
    default, own = hf.design_fleet(ROUTES), hf.design_fleet(ROUTES, grid=GRID, cost_model=Erratic())
    assert default.time_cost == 0
    assert pd.isna(own.time_cost)
    assert "time" not in repr(default) + repr(own)


def test_the_command_takes_it(capsys, tmp_path):
    ROUTES.to_csv(tmp_path / "routes.csv", index=False)
    assert main(["fleet", str(tmp_path / "routes.csv"), "--set", "value_of_time=90", "--json"]) == 0
    result, fleet = json.loads(capsys.readouterr().out), hf.design_fleet(ROUTES, cost_model=HURRIED)
    assert (result["cost"], result["time_cost"]) == (fleet.cost, fleet.time_cost)
    assert sum(each["time_cost"] for each in result["types"]) == pytest.approx(fleet.time_cost)


def test_time_speeds_up_the_us_international_fleet(shared):
    routes = hf.read_routes(shared / "fleet" / "routes" / "us_international_2026.csv")
    slow, fast = (
        hf.design_fleet(routes, 3, cost_model=hf.AircraftCosts(value_of_time=value)).types
        for value in (0, 45)
    )
    assert slow["mach"].round(2).between(0.80, 0.81).all()
    assert fast["mach"].round(2).between(0.82, 0.83).all()
    assert (slow["seats"].tolist(), fast["seats"].tolist()) == ([140, 249, 311], [141, 252, 314])
