"""`gambarov`: the paper's loop. Solve the subproblems (8)–(15) at h(s), then the master (25) for h(s+1)."""

import math
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from hubflow.instances.arrays import Floats, NetworkArrays
from hubflow.instances.forms import SHORTAGE, two_stage
from hubflow.instances.network import Network
from hubflow.models.masters import master_model
from hubflow.solvers.flow.modelled import set_values
from hubflow.solvers.prices.search import FirstPrices, PriceSearch
from hubflow.solvers.run import Answer, LooksInfeasible, NoPlanYet, Run, Split
from hubflow.solvers.split.master import ThroughputMaster, first_throughputs
from hubflow.solvers.split.steps import step_function
from hubflow.solvers.split.subproblems import Evaluation, Subproblems

_LEAST_STEP = 1e-7


def solve_by_gambarov(data: NetworkArrays, run: Run) -> Answer:
    rule, must_descend = step_function(run.settings.step_rule), run.settings.step_rule == "halving"
    staged = two_stage(data)
    with ExitStack() as stack:
        with run.building():
            subproblems = stack.enter_context(Subproblems(staged, run.settings))
            master = ThroughputMaster(
                master_model(Network._of(staged.data)), staged.data, run.settings.solver
            )
            # The paper has no bound. The one from (22) stays about 1 % low, so L(λ) is raised on the side.
            prices = stack.enter_context(
                PriceSearch(data, replace(run.settings, gap=min(1e-7, run.settings.gap)))
            )
        current = best = _start(staged.data, subproblems, master, run)
        _solve_master(master, current.dual.sum(axis=0), current.h, 1.0)  # (22)
        first = master.hub_prices()[: len(data.hubs)] if run.start is None else run.start.hub_price
        prices.begin(FirstPrices(first, data.typical_cost / 10))

        epsilon, descended, s = math.nan, True, 0
        while True:
            if not prices.done:
                prices.step()
            if status := run.record(
                best.phi, prices.bound, phi=current.phi, epsilon=epsilon, descent=descended
            ):
                break
            s += 1
            epsilon = min(rule(s), 2 * epsilon) if must_descend and s > 1 else rule(s)
            following = _move(subproblems, master, current, epsilon, run)
            while must_descend and following and following.phi >= current.phi and epsilon > _LEAST_STEP:
                epsilon /= 2
                following = _move(subproblems, master, current, epsilon, run)
            if following is None or (must_descend and following.phi >= current.phi):
                while not prices.done and not run.cut_short():
                    prices.step()
                status = run.cut_short() or "stalled"
                break
            descended = following.phi <= current.phi + 1e-12 * abs(current.phi)  # (23)
            current = following
            best = current if current.phi < best.phi else best
        split = Split(staged.data.hubs, best.h, *best.dual)
        return Answer(status, subproblems.flows(best.h), prices.certificate(), split=split)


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
        return _feasible_step(subproblems, master, at.dual.sum(axis=0), at.h, epsilon, run)
    except LooksInfeasible:  # h(s) itself is in G, so only rounding can have emptied it
        return None


def _feasible_step(
    subproblems: Subproblems, master: ThroughputMaster, gradient: Floats, h: Floats, epsilon: float, run: Run
) -> Evaluation | None:
    """(25), again with the same gradient after each round of feasibility cuts."""
    while True:
        following = subproblems.evaluate(_solve_master(master, gradient, h, epsilon))
        if math.isfinite(following.phi):
            return following
        if not master.add_feasibility_cuts(following.cuts) or run.cut_short():
            return None


def _solve_master(master: ThroughputMaster, gradient: Floats, h: Floats, epsilon: float) -> Floats:
    set_values(master.model.gradient, gradient)
    set_values(master.model.previous, h)
    master.model.epsilon = epsilon
    return master.solve()[0]
