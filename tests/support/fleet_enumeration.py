"""The L-task by trying every fleet, with each route costed on its own. It shares no code with the methods."""

import math
import shutil
from functools import cache
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest

from hubflow.models.fleet.aircraft import AircraftCosts
from hubflow.models.fleet.cost_model import CostModel
from hubflow.models.fleet.rules import AircraftClass


def skip_without(solver):
    program = {"glpk": "glpsol", "cbc": "cbc"}.get(solver)
    if program and not shutil.which(program):
        pytest.skip(f"{solver} is not installed")


def routes_of(distances, passengers=400_000, **columns):
    ends = {"origin": [f"A{i}" for i in range(len(distances))], "destination": "Z"}
    return pd.DataFrame({**ends, "distance_km": distances, "passengers": passengers, **columns})


def random_routes(random, count):
    """Distances are multiples of 500 km, so they tie and land on the edges of windows and grids."""
    distances = 500 * random.integers(1, 19, count)
    passengers = np.round(10 ** random.uniform(4, 6.7, count))
    return routes_of(distances, passengers)


class Erratic(CostModel):
    """Neither smooth nor rising in anything, and fast aircraft may not fly the shortest routes."""

    def route_cost(self, mach, seats, design_range, distance, passengers):
        cost = (1 + passengers / 1e5) * (2 + np.sin(design_range / 311 + 40 * mach + seats * distance / 1e5))
        return np.where((mach > 0.81) & (distance < 1200), np.inf, cost)

    def development_cost(self, mach, seats, design_range):
        return 3 + 2 * np.cos(design_range / 97 + seats)


@cache
def _route_cost(model, *design_and_route):
    return float(model.route_cost(*design_and_route))


def type_cost(table, model, mach, seats, previous_range, design_range):
    """F of (5); inf for a type with no route or no such aircraft."""
    costs = [
        _route_cost(model, mach, seats, design_range, distance, passengers)
        for distance, passengers in zip(table["distance_km"], table["passengers"], strict=True)
        if previous_range < distance <= design_range
    ]
    total = sum(costs) + float(model.development_cost(mach, seats, design_range))
    return total if costs and math.isfinite(total) else math.inf


def enumerated(table, types, grid, classes=None, model=None, rule=None, min_range=1000):
    """The least cost of all fleets that `rule(designs)` accepts; a design is (Mach, seats, range)."""
    model, distances = model or AircraftCosts(), table["distance_km"].tolist()
    classes = classes or [AircraftClass("open")] * types
    usable = [each for each in classes if any(each.range_km[0] < d <= each.range_km[1] for d in distances)]
    cost_of = cache(lambda *design: type_cost(table, model, *design))

    def allowed(kind, design_range):
        mach, seats = kind.mach or (0.7, 0.9), kind.seats or (50, 550)
        return [
            (m, n, design_range)
            for m, n in product(grid.mach, grid.seats)
            if mach[0] <= m <= mach[1] and seats[0] <= n <= seats[1]
            if kind.range_km[0] < design_range <= kind.range_km[1] and design_range >= min_range
        ]

    best = math.inf
    for kinds, ranges in product(combinations(usable, types), combinations(grid.range_km, types)):
        if ranges[-1] < max(distances):
            continue
        for designs in product(*map(allowed, kinds, ranges)):
            if rule is None or rule(designs):
                links = zip(designs, (0, *ranges), strict=False)
                best = min(best, sum(cost_of(m, n, start, end) for (m, n, end), start in links))
    return best


def recosted(fleet, model=None):
    """The fleet's cost from its table of types alone, route by route."""
    model, total = model or AircraftCosts(), 0.0
    for subset, types in fleet.types.groupby("subset"):
        table, previous = fleet.routes[fleet.routes["subset"] == subset], 0
        for each in types.itertuples():
            total += type_cost(table, model, each.mach, each.seats, previous, each.design_range_km)
            previous = each.design_range_km
        assert previous >= table["distance_km"].max(), subset
    return total
