"""The loop of `prices`."""

import math

import numpy as np

from hubflow.instances.arrays import NetworkArrays
from hubflow.solvers.flow.forest import SMALL
from hubflow.solvers.pool import WorkerLost, thread_count
from hubflow.solvers.prices.lane_search import LaneSearch
from hubflow.solvers.prices.search import FirstPrices, PriceSearch
from hubflow.solvers.prices.smoothing import Smoothed, smooth
from hubflow.solvers.run import Answer, LooksInfeasible, NoPlanYet, Run

# With more binding capacities than these allow, a master over lanes is faster than one over plans.
BINDING_PER_PRODUCT, BINDING_ANYWAY = 16, 20


def solve_by_prices(data: NetworkArrays, run: Run) -> Answer:
    with run.building():
        search = PriceSearch(data, run.settings)
    with search:
        first, smoothed = _first_prices(data, run)
        search.begin(first)
        run.announce("first subproblems")
        while True:
            status, last = _iterate(data, search, run)
            try:
                flows, trees = last.flows(), search.trees()
            except WorkerLost:
                search.recover()
            else:
                return Answer(status, flows, last.certificate(), trees=trees, smoothing=smoothed)


def _iterate(data: NetworkArrays, first: PriceSearch, run: Run) -> tuple[str, PriceSearch | LaneSearch]:
    # Where no plan fits the capacities, prices rise without end.
    suspect = 100 * (data.dearest_cost + data.handling_cost.max(initial=0) + data.typical_cost)
    search: PriceSearch | LaneSearch = first
    status = None
    while status is None:
        if search is first and run.history and run.settings.solver.automatic and _too_many_bind(data, first):
            search = LaneSearch(data, run.settings, first)
        search.step()
        status = run.record(search.cost, search.bound, box=search.box * run.cost_unit)
        if status is None and search.exhausted:
            status = "stalled"
        runaway = search.box + search.centre.max(initial=0) > suspect * (1e9 if run.known_feasible else 1)
        if math.isinf(search.cost) and (runaway or status == "stalled"):
            raise LooksInfeasible
    if status != "optimal":
        search.find_feasible_mix()
    if math.isinf(search.cost):
        raise NoPlanYet(status)
    return status, search


def _too_many_bind(data: NetworkArrays, search: PriceSearch) -> bool:
    return bool(np.count_nonzero(search.centre) > BINDING_PER_PRODUCT * len(data.products) + BINDING_ANYWAY)


def _first_prices(data: NetworkArrays, run: Run) -> tuple[FirstPrices, Smoothed | None]:
    start, smoothed = run.start, None
    earlier: Smoothed | None = None if start is None else start.smoothing
    capacity = np.concatenate([data.hub_capacity, data.lane_capacity])
    if data.variables > SMALL and capacity.min(initial=np.inf) < data.demand.sum():
        run.announce("first prices")
        smoothed = smooth(data, thread_count(run.settings, data.variables), run.cut_short, earlier)
    price, box, trees = (
        np.zeros(len(capacity)),
        data.typical_cost / 10,
        None if start is None else start.trees,
    )
    potential = None if smoothed is None else smoothed.potential
    if start is not None and (smoothed is None or earlier is not None):
        price, box = np.concatenate([start.hub_price, start.lane_price]), box / 10
        if smoothed is not None and earlier is not None:
            # The smoothed prices err much as they did before, so their change is a better guess than they are.
            change = smoothed.raw_price - earlier.raw_price
            price = np.where(smoothed.raw_price > 0, np.maximum(price + change, 0), 0)
            box = np.clip(np.abs(change).max() / 20, smoothed.epsilon / 20, smoothed.epsilon / 2)
    elif smoothed is not None:
        price, box = smoothed.price, smoothed.epsilon / 2
    return FirstPrices(
        price[: len(data.hubs)], float(box), price[len(data.hubs) :], potential, trees
    ), smoothed
