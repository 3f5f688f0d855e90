"""`prices`: Dantzig–Wolfe decomposition on the limits that the products share."""

import math
from contextlib import suppress
from dataclasses import replace

from hubflow.instances.errors import SolverError
from hubflow.models.problem import FlowProblem
from hubflow.solvers.methods.whole import MOST_VARIABLES, solve_whole
from hubflow.solvers.mincost.forest import SIMPLEX
from hubflow.solvers.prices.pricing import PricedProducts
from hubflow.solvers.prices.search import PriceSearch, WorkLimitReached
from hubflow.solvers.prices.starts.first_prices import FirstPrices, first_prices
from hubflow.solvers.prices.starts.greedy import greedy_plan
from hubflow.solvers.prices.strategy import Strategy
from hubflow.solvers.prices.trust_region import TrustRegion
from hubflow.solvers.proof.flow_check import FlowCheck
from hubflow.solvers.runtime.run import Answer, CutShort, LooksInfeasible, NoPlanYet, Run, Unbounded
from hubflow.solvers.runtime.shards import WorkerLost


def solve_by_prices(problem: FlowProblem, run: Run, may_hand_over: bool = False) -> Answer:
    """With `may_hand_over`, HiGHS gets the whole LP if the search makes too little progress."""
    with run.building():
        products = PricedProducts(problem, run.settings, run.time_for_work)
    with products:
        run.engine = SIMPLEX if run.settings.solver.automatic else ""
        first = first_prices(problem, run)
        entropic = first.entropic
        potential = entropic.potential if entropic and problem.plain is None else None
        products.start_from(potential, run.start.trees if run.start else None)
        strategy = Strategy(products, run, first, may_hand_over and problem.variables <= MOST_VARIABLES)
        search = strategy.search
        run.announce("first subproblems")
        while True:
            try:
                status = _iterate(problem, strategy, run)
            except WorkLimitReached:
                return _handed_over(problem, search, run)
            if math.isinf(search.cost):
                return _in_haste(problem, search, first, run, status)
            try:
                return replace(_answer(problem, search, status), trees=products.trees(), entropic=entropic)
            except WorkerLost:
                search.restart()


def _answer(problem: FlowProblem, search: PriceSearch, status: str) -> Answer:
    flows, side = problem.graph.on_lanes(search.flows()), problem.columns.named(search.side_values)
    return Answer(status, flows, search.certificate, side=side, cost=search.cost)


def _handed_over(problem: FlowProblem, search: PriceSearch, run: Run) -> Answer:
    try:
        return solve_whole(problem, run, "the search for prices made too little progress")
    except (CutShort, SolverError) as error:
        with suppress(WorkerLost):
            if math.isfinite(search.cost):
                return _answer(problem, search, run.give_up(error))
        raise


def _in_haste(problem: FlowProblem, search: PriceSearch, first: FirstPrices, run: Run, status: str) -> Answer:
    """The search was stopped before it had a plan."""
    has_bound, columns = math.isfinite(search.bound), problem.columns
    if (
        not (has_bound or first.entropic)
        or problem.opened_products
        or (columns.is_tied | columns.is_integer).any()
    ):
        raise NoPlanYet(status)
    certificate = search.certificate if has_bound else first.certificate(problem)
    flows = greedy_plan(problem, certificate)
    side, flows = problem.least_side_values(flows), problem.graph.on_lanes(flows)
    check = FlowCheck(problem.network, flows)
    if side is None or check.faults():
        raise NoPlanYet(status)
    cost = sum(check.costs().values()) - sum(check.limits.costs.values()) + float(columns.cost @ side)
    return Answer(status, flows, certificate, side=columns.named(side), cost=cost)


def _iterate(problem: FlowProblem, strategy: Strategy, run: Run) -> str:
    search, status = strategy.search, None
    while status is None:
        try:
            strategy.step()
        except SolverError as error:
            if math.isinf(search.cost):
                raise
            return run.give_up(error)
        status = run.record(
            search.cost, search.bound, search.certificate, box=search.region.reach * run.cost_unit
        )
        if status is None and search.exhausted:
            status = "stalled"
        if math.isinf(search.cost) and (status == "stalled" or _runs_away(problem, search.region, run)):
            raise LooksInfeasible
    if status == "stalled" and math.isinf(search.bound) and problem.may_overflow:
        raise Unbounded
    if status != "optimal":
        run.grant_grace()
        search.find_feasible_plan()
    return status


def _runs_away(problem: FlowProblem, region: TrustRegion, run: Run) -> bool:
    """Where no plan fits the limits, prices rise without end."""
    most = problem.suspect_price * (1e9 if run.known_feasible else 1)
    return bool(region.reach + region.centre.max(initial=0) > most)
