"""The loop of `prices`."""

import math

import numpy as np
from threadpoolctl import threadpool_limits

from hubflow.instances.arrays import NetworkArrays
from hubflow.solvers.flow.forest import SMALL
from hubflow.solvers.pool import WorkerLost
from hubflow.solvers.prices.search import FirstPrices, PriceSearch
from hubflow.solvers.prices.smoothing import Smoothed, can_smooth, smooth
from hubflow.solvers.run import Answer, LooksInfeasible, NoPlanYet, Run


def solve_by_prices(data: NetworkArrays, run: Run) -> Answer:
    with run.building():
        search = PriceSearch(data, run.settings)
    with search:
        first, smoothed = _first_prices(data, run)
        search.begin(first)
        while True:
            status = _iterate(data, search, run)
            try:
                flows, trees = search.flows(), search.trees()
            except WorkerLost:
                search.recover()
            else:
                return Answer(status, flows, search.certificate(), trees=trees, smoothing=smoothed)


def _iterate(data: NetworkArrays, search: PriceSearch, run: Run) -> str:
    # Where no plan fits the capacities, prices rise without end.
    suspect = 100 * (data.dearest_cost + data.handling_cost.max(initial=0) + data.typical_cost)
    status = None
    while status is None:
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
    return status


def _first_prices(data: NetworkArrays, run: Run) -> tuple[FirstPrices, Smoothed | None]:
    start, box = run.start, data.typical_cost / 10
    if start is not None:
        lane_price = np.zeros(len(data.tail))
        lane_price[start.certificate.priced_lanes] = start.certificate.lane_price
        potential = np.full((len(data.products), data.first_sink), np.inf)
        potential[:, : data.first_hub] = data.production_cost.T + start.certificate.rent
        return FirstPrices(start.certificate.hub_price, box / 10, lane_price, potential, start.trees), None
    tightest = min(data.hub_capacity.min(initial=np.inf), data.lane_capacity.min(initial=np.inf))
    if data.variables > SMALL and tightest < data.demand.sum() and can_smooth(data):
        run.announce("first prices")
        with threadpool_limits(1):
            smoothed = smooth(data)
        if smoothed is not None:
            return FirstPrices(
                smoothed.hub_price, smoothed.epsilon / 2, smoothed.lane_price, smoothed.potential
            ), smoothed
    return FirstPrices(np.zeros(len(data.hubs)), box), None
