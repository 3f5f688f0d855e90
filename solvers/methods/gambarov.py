"""`gambarov`: the paper's loop. Solve the subproblems (8)–(15) at h(s), then the master (25) for h(s+1)."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.arrays.transforms import SHORTAGE, two_stage
from hubflow.instances.errors import SolverError
from hubflow.instances.vectors import Floats
from hubflow.models.paper.masters import linearised_master
from hubflow.models.problem import FlowProblem
from hubflow.solvers.mincost.model_io import set_values
from hubflow.solvers.paper.phi import Evaluation, Subproblems
from hubflow.solvers.paper.step_rules import StepRule, step_rule
from hubflow.solvers.paper.throughputs import ThroughputMaster, first_throughputs
from hubflow.solvers.prices.master.column_master import ColumnMaster
from hubflow.solvers.prices.pricing import PricedProducts
from hubflow.solvers.prices.search import PriceSearch
from hubflow.solvers.prices.trust_region import TrustRegion
from hubflow.solvers.runtime.run import Answer, LooksInfeasible, NoPlanYet, Run, Split


def solve_by_gambarov(problem: FlowProblem, run: Run) -> Answer:
    rule, staged, settings = step_rule(run.settings.step_rule), two_stage(problem.network), run.settings
    with ExitStack() as stack:
        with run.building():
            subproblems = stack.enter_context(Subproblems(staged, settings))
            master = ThroughputMaster(linearised_master(staged.data), staged.data, settings.solver)
            products = stack.enter_context(PricedProducts(problem, settings))
        first = _start(staged.data, subproblems, master, run)
        _solve_master(master, first.dual.sum(axis=0), first.h, 1.0)  # (22)
        # The paper has no bound. The one from (22) stays about 1 % low, so L(λ) is raised on the side.
        region = TrustRegion(
            master.prices() if run.start is None else run.start.price, problem.typical_cost / 10
        )
        prices = PriceSearch(
            products, partial(ColumnMaster, products, run), region, min(tol.SAFE_GAP, settings.gap)
        )
        status, best = _iterate(partial(_move, subproblems, master, run=run), first, rule, prices, run)
        return Answer(
            status, subproblems.flows(best.h), prices.certificate, Split(staged.data.hubs, best.h, *best.dual)
        )


def _iterate(
    move: Callable[[Evaluation, float], Evaluation | None],
    current: Evaluation,
    rule: StepRule,
    prices: PriceSearch,
    run: Run,
) -> tuple[str, Evaluation]:
    """The status, and the best throughputs met."""
    best, epsilon, descended, s = current, math.nan, True, 0
    try:
        while True:
            if not prices.done:
                prices.step()
            if status := run.record(
                best.phi,
                prices.bound,
                prices.certificate,
                phi=current.phi,
                epsilon=epsilon,
                descent=descended,
            ):
                return status, best
            s += 1
            epsilon = min(rule.size(s), 2 * epsilon) if rule.must_descend and s > 1 else rule.size(s)
            following = move(current, epsilon)  # (24) and (25)
            while (
                rule.must_descend and following and following.phi >= current.phi and epsilon > tol.LEAST_STEP
            ):
                epsilon /= 2
                following = move(current, epsilon)
            if following is None or (rule.must_descend and following.phi >= current.phi):
                while not prices.done and not run.cut_short():
                    prices.step()
                return run.cut_short() or "stalled", best
            descended = following.phi <= current.phi + tol.SUM * abs(current.phi)  # (23)
            current = following
            best = current if current.phi < best.phi else best
    except SolverError as error:
        if not run.history:
            raise
        return run.give_up(error), best


def _start(data: NetworkArrays, subproblems: Subproblems, master: ThroughputMaster, run: Run) -> Evaluation:
    h = first_throughputs(data, run)
    if h is not None:
        first = subproblems.evaluate(h)
        if math.isfinite(first.phi):
            return first
        master.add_feasibility_cuts(first.cuts)
    if run.settings.h0 is not None:
        run.notes.append(
            "The lanes cannot carry h0, so the loop started from other throughputs that they can."
        )
    nothing = np.zeros(master.variables.shape)
    least_shortage = nothing + np.array([hub.startswith(SHORTAGE) for hub in data.hubs])[:, None]
    found = _feasible_step(subproblems, master, least_shortage, nothing, 1.0, run)
    if found is None:
        raise NoPlanYet(stop) if (stop := run.cut_short()) else LooksInfeasible()
    return found


def _move(
    subproblems: Subproblems, master: ThroughputMaster, at: Evaluation, epsilon: float, run: Run
) -> Evaluation | None:
    try:
        return (
            None
            if run.cut_short()
            else _feasible_step(subproblems, master, at.dual.sum(axis=0), at.h, epsilon, run)
        )
    except LooksInfeasible:  # h(s) itself is in G, so only rounding can have emptied it
        return None


def _feasible_step(
    subproblems: Subproblems, master: ThroughputMaster, gradient: Floats, h: Floats, epsilon: float, run: Run
) -> Evaluation | None:
    """(25), again with the same gradient after each round of feasibility cuts."""
    while True:
        following = subproblems.evaluate(
            _solve_master(master, gradient, h, epsilon, run.remaining if run.history else None)
        )
        if math.isfinite(following.phi):
            return following
        if not master.add_feasibility_cuts(following.cuts) or run.cut_short():
            return None


def _solve_master(
    master: ThroughputMaster, gradient: Floats, h: Floats, epsilon: float, seconds: float | None = None
) -> Floats:
    set_values(master.model.gradient, gradient)
    set_values(master.model.previous, h)
    master.model.epsilon = epsilon
    return master.solve(seconds)[0]
