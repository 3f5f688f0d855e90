"""dp, direct and enumeration on common grids, and dp on real networks."""

import math
from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from fleet_enumeration import Erratic, enumerated, random_routes, recosted, routes_of, skip_without

from hubflow.fleet.design import design_fleet
from hubflow.instances.errors import DataError
from hubflow.instances.examples.routes import example_routes
from hubflow.models.fleet import costs as fleet_costs
from hubflow.models.fleet.aircraft import AircraftCosts
from hubflow.models.fleet.grid import FleetGrid
from hubflow.models.fleet.rules import AircraftClass

GRID = FleetGrid(mach=[0.76, 0.82], seats=[80, 160, 300], range_km=[1000, 2500, 3000, 4200, 6000, 9000, 9500])
CLASSES = {
    "open": None,
    "standard": [
        AircraftClass("short", (0, 2500)),
        AircraftClass("medium", (2500, 6000)),
        AircraftClass("long", (6000, math.inf)),
    ],
    "overlapping": [
        AircraftClass("regional", (0, 6000), seats=(50, 100)),
        AircraftClass("narrow", (1000, 9000), seats=(100, 200), mach=(0.8, 0.9)),
        AircraftClass("wide", (1000, 9500), seats=(200, 400)),
    ],
}
REFERENCE = {
    "australia_2019": (5328.9, 5131.2, 5165.6),
    "us_domestic_2010": (78206.2, 64772.7, 61732.2),
    "us_international_2026": (80739.0, 60089.7, 54950.1),
}


@cache
def enumerated_case(seed, windows, model):
    random = np.random.default_rng(seed)
    table = random_routes(random, random.integers(1, 10))
    return table, {types: enumerated(table, types, GRID, CLASSES[windows], model) for types in (1, 2, 3)}


def cost_or_inf(*arguments, **options):
    try:
        fleet = design_fleet(*arguments, **options)
    except DataError:
        return math.inf
    assert fleet.status == "optimal"
    assert fleet.grid_bound == pytest.approx(fleet.cost, rel=1e-6)
    assert recosted(fleet, options.get("cost_model")) == pytest.approx(fleet.cost)
    return fleet.cost


@pytest.mark.parametrize("solver", [None, "highs", "glpk", "cbc"])
@pytest.mark.parametrize("model", [None, Erratic()], ids=["default", "erratic"])
@pytest.mark.parametrize("windows", CLASSES)
def test_methods_agree_with_enumeration(windows, model, solver):
    skip_without(solver)
    method = {"method": "direct", "solver": solver} if solver else {}
    feasible = 0
    for seed in range(4 if solver else 7):
        table, optima = enumerated_case(seed, windows, model)
        for types, expected in optima.items():
            cost = cost_or_inf(table, types, classes=CLASSES[windows], cost_model=model, grid=GRID, **method)
            assert cost == pytest.approx(expected, rel=1e-6), (seed, types)
            feasible += cost < math.inf
    assert feasible >= 6


@pytest.mark.parametrize("method", ["dp", "direct"])
def test_five_types_with_open_windows(method):
    table, grid = (
        routes_of([900, 2400, 2900, 4000, 5500, 8000]),
        FleetGrid(mach=[0.8], seats=[100, 250], range_km=GRID.range_km),
    )
    fleet = design_fleet(table, 5, method, grid=grid)
    assert len(fleet.types) == 5
    assert fleet.cost == pytest.approx(enumerated(table, 5, grid))


@pytest.mark.parametrize("model", [None, Erratic()], ids=["default", "erratic"])
def test_the_size_of_a_block_changes_nothing(model, monkeypatch):
    table = random_routes(np.random.default_rng(3), 30)
    monkeypatch.setattr(fleet_costs, "_BLOCK", 20)
    assert cost_or_inf(table, 3, cost_model=model, grid=GRID) == pytest.approx(
        enumerated(table, 3, GRID, model=model)
    )


@pytest.mark.parametrize("name", REFERENCE)
def test_real_networks_cost_no_more_than_the_reference(shared, name):
    table = pd.read_csv(shared / "fleet" / "routes" / f"{name}.csv")
    fleets = [design_fleet(table, types) for types in (1, 2, 3)]
    for fleet, reference in zip(fleets, REFERENCE[name], strict=True):
        assert 0.995 * reference < fleet.cost / 1e6 <= reference
        assert recosted(fleet) == pytest.approx(fleet.cost, rel=1e-10)
    best = design_fleet(table)
    assert best.alternatives["cost"].tolist() == pytest.approx([fleet.cost for fleet in fleets])
    assert len(best.types) == (2 if name == "australia_2019" else 3)


@pytest.mark.parametrize("seed", range(3))
def test_refinement_matches_a_far_finer_grid(seed):
    table = example_routes().table.sample(30, random_state=seed)
    finest = FleetGrid(mach=0.002, seats=1, range_km=np.maximum(table["distance_km"], 1000))
    fleet = design_fleet(table, 3)
    assert fleet.status == "improved"
    assert fleet.cost < fleet.grid_cost == design_fleet(table, 3, refine=False).cost
    assert fleet.cost <= design_fleet(table, 3, grid=finest).cost


@pytest.mark.parametrize("model", [None, Erratic()], ids=["default", "erratic"])
@pytest.mark.parametrize("windows", ["standard", "overlapping"])
def test_refinement_keeps_the_windows_and_bounds(windows, model):
    classes = CLASSES[windows]
    for seed in range(3):
        table = pd.concat([random_routes(np.random.default_rng(seed), 8), routes_of([1500, 4000, 7000])])
        table["origin"] = [f"A{i}" for i in range(len(table))]
        fleet = design_fleet(table, 3, classes=classes, cost_model=model, grid=GRID, refine=True)
        assert recosted(fleet, model) == pytest.approx(fleet.cost)
        assert fleet.cost < fleet.grid_cost
        for each, kind in zip(fleet.types.itertuples(), classes, strict=True):
            assert kind.range_km[0] < each.design_range_km <= kind.range_km[1]
            assert (kind.mach or (0.7, 0.9))[0] <= each.mach <= 0.9
            assert (kind.seats or (50, 550))[0] <= each.seats <= (kind.seats or (50, 550))[1]


def test_a_subclass_is_costed_by_its_own_formulas():
    class WithPassengersTime(AircraftCosts):
        def route_cost(self, mach, seats, design_range, distance, passengers):
            flying = super().route_cost(mach, seats, design_range, distance, passengers)
            return flying + 60 * passengers * distance / self.speed(mach)

    table, model = routes_of([800, 3000, 9000]), WithPassengersTime()
    fleet = design_fleet(table, 2, cost_model=model)
    assert recosted(fleet, model) == pytest.approx(fleet.cost)
    assert (fleet.types["mach"] > design_fleet(table, 2).types["mach"] + 0.01).all()


def test_spare_range_is_taken_where_a_users_model_rewards_it():
    class SweetSpot(Erratic):
        def route_cost(self, mach, seats, design_range, distance, passengers):
            return 1.0

        def development_cost(self, mach, seats, design_range):
            return abs(design_range - 2345)

    fleet = design_fleet(routes_of([1500, 5000]), 2, cost_model=SweetSpot())
    assert fleet.types["design_range_km"].tolist() == [2345, 5000]


@pytest.mark.parametrize("subsets", [2, 3])
def test_chosen_bands_are_the_best_of_all_edges(subsets):
    table = random_routes(np.random.default_rng(5), 7)
    flows = np.unique(table["passengers"])
    costs = []
    for edges in combinations(flows[:-1], subsets - 1):
        bands = table.groupby(np.searchsorted(edges, table["passengers"]))
        costs.append(sum(min(enumerated(band, types, GRID) for types in (1, 2)) for _, band in bands))
    two_classes = [AircraftClass("first"), AircraftClass("second")]
    fleet = design_fleet(table, subsets=subsets, classes=two_classes, grid=GRID)
    assert (fleet.status, fleet.types["subset"].nunique()) == ("optimal", subsets)
    assert fleet.cost == pytest.approx(min(costs))


def test_searched_bands_beat_round_ones_and_claim_no_proof():
    routes, grid = example_routes(), FleetGrid(mach=[0.8], seats=20, range_km=1500)
    fleet = design_fleet(routes, 2, subsets=2, grid=grid)
    assert fleet.status == "improved"
    assert recosted(fleet) == pytest.approx(fleet.cost)
    for edge in (1e5, 2e5, 3e5, 5e5, 1e6):
        assert fleet.cost <= design_fleet(routes, 2, bands=[edge], grid=grid).cost
