"""`prices`: Dantzig–Wolfe decomposition on the limits that the products share."""

import math
from functools import partial

import numpy as np

from hubflow.instances.arrays import NetworkArrays
from hubflow.instances.errors import SolverError
from hubflow.solvers.pricing.first_prices import first_prices
from hubflow.solvers.pricing.lane_master import LaneMaster
from hubflow.solvers.pricing.plan_master import PlanMaster
from hubflow.solvers.pricing.products import PricedProducts
from hubflow.solvers.pricing.search import PriceSearch
from hubflow.solvers.pricing.trust_region import TrustRegion
from hubflow.solvers.runtime.run import Answer, LooksInfeasible, NoPlanYet, Run, Unbounded
from hubflow.solvers.runtime.shards import WorkerLost

# With more binding limits than these allow, a master over lanes is faster than one over plans.
BINDING_PER_PRODUCT, BINDING_ANYWAY = 16, 20


def solve_by_prices(data: NetworkArrays, run: Run) -> Answer:
    with run.building():
        products = PricedProducts(data, run.settings, run.time_for_work)
    with products:
        region, smoothed = first_prices(data, run)
        products.start_from(smoothed.potential if smoothed else None, run.start.trees if run.start else None)
        search = PriceSearch(products, partial(PlanMaster, products, run), region, run.settings.gap)
        run.announce("first subproblems")
        while True:
            status = _iterate(products, search, run)
            try:
                return Answer(
                    status,
                    search.flows(),
                    search.certificate,
                    trees=products.trees(),
                    smoothing=smoothed,
                )
            except WorkerLost:
                search.restart()


def _iterate(products: PricedProducts, search: PriceSearch, run: Run) -> str:
    data, solver, status = products.data, run.settings.solver, None
    while status is None:
        if run.history and solver.automatic and _too_many_bind(data, search):
            search.restart(partial(LaneMaster, products, run))
        try:
            search.step()
        except SolverError as error:
            if math.isinf(search.cost):
                raise
            return run.give_up(error)
        status = run.record(
            search.cost, search.bound, search.certificate, box=search.region.radius * run.cost_unit
        )
        if status is None and search.exhausted:
            status = "stalled"
        if math.isinf(search.cost) and (status == "stalled" or _runs_away(data, search.region, run)):
            raise LooksInfeasible
    if status == "stalled" and math.isinf(search.bound) and data.may_overflow:
        raise Unbounded
    if status != "optimal":
        run.grant_grace()
        search.find_feasible_plan()
    if math.isinf(search.cost):
        raise NoPlanYet(status)
    return status


def _too_many_bind(data: NetworkArrays, search: PriceSearch) -> bool:
    most = BINDING_PER_PRODUCT * len(data.products) + BINDING_ANYWAY
    return isinstance(search.master, PlanMaster) and bool(np.count_nonzero(search.region.centre) > most)


def _runs_away(data: NetworkArrays, region: TrustRegion, run: Run) -> bool:
    """Where no plan fits the limits, prices rise without end."""
    suspect = 100 * (data.dearest_cost + data.handling_cost.max(initial=0) + data.typical_cost)
    return bool(region.radius + region.centre.max(initial=0) > suspect * (1e9 if run.known_feasible else 1))
