"""`benders`: the paper's subproblems, with a master that keeps their duals as cuts."""

import math

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.errors import SolverError
from hubflow.instances.vectors import Floats
from hubflow.models.problem import FlowProblem
from hubflow.solvers.paper.bounds import certificate_at
from hubflow.solvers.paper.cuts import Cuts
from hubflow.solvers.paper.phi import Evaluation
from hubflow.solvers.paper.split import ArraySplit
from hubflow.solvers.paper.throughputs import first_throughputs
from hubflow.solvers.proof.bound import relative_gap
from hubflow.solvers.runtime.run import Answer, LooksInfeasible, NoPlanYet, Run

_TOWARDS_MASTER = 0.3  # the master's own h swings wildly, so most steps stay near the best one
_FULL_STEP_EVERY = 5


def solve_by_benders(problem: FlowProblem, run: Run) -> Answer:
    with ArraySplit(problem, run, keeps_cuts=True, own=run.settings.master) as split:
        # The rows of a user's master may rule h(0) out.
        is_free = run.settings.master is None or run.settings.h0 is not None
        status, best, price = _iterate(split, first_throughputs(split.data, run) if is_free else None, run)
        flows = split.subproblems.flows(best.h)
    return Answer(status, flows, certificate_at(problem, run, price), split.shown(best))


def _iterate(split: ArraySplit, h: Floats | None, run: Run) -> tuple[str, Evaluation, Floats]:
    """The status, the best throughputs, and the master's last prices."""
    master = split.master
    cuts, best, bound, status = Cuts(master), None, -math.inf, None
    price: Floats = np.empty(0)
    proposal = None if h is not None else master.solve()[0]
    query = proposal if h is None else h
    while status is None:
        assert query is not None
        try:
            evaluation = split.evaluate(query)
            improved = evaluation.phi < (math.inf if best is None else best.phi)
            best = evaluation if improved else best
            learnt = split.has_new_cuts | cuts.add(evaluation, proposal)
            stuck = not learnt and not improved and query is proposal
            proposal, estimate = master.solve(run.remaining if run.history else None)
        except (SolverError, LooksInfeasible) as error:  # cuts of very different sizes can defeat a solver
            if best is None or not run.history:
                raise NoPlanYet(stop) if (stop := run.cut_short()) else error from None
            return (
                run.give_up(error) if isinstance(error, SolverError) else run.cut_short() or "stalled",
                best,
                price,
            )
        price = master.prices()
        cuts.note_solution(estimate > bound + tol.SUM * abs(estimate))
        bound = max(bound, estimate)
        cost, shown = math.inf if best is None else best.phi, split.shown(evaluation)
        # The estimate of a user's master bounds only the plans that it allows.
        proven = bound if run.settings.master is None else -math.inf
        status = run.record(cost, proven, None, shown, phi=evaluation.phi, cuts=len(cuts))
        stuck |= relative_gap(cost, bound, run.noise) <= run.settings.gap and run.settings.master is not None
        if stuck and status is None:
            status = "stalled"
        if best is None or not learnt or len(run.history) % _FULL_STEP_EVERY == 0:
            query = proposal
        else:
            query = best.h + _TOWARDS_MASTER * (proposal - best.h)
    if best is None:
        raise LooksInfeasible() if status == "stalled" else NoPlanYet(status)
    return status, best, price
