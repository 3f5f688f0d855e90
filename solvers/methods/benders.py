"""`benders`: the paper's subproblems, with a master that keeps their duals as cuts."""

import math
from functools import partial

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.transforms import two_stage
from hubflow.instances.errors import SolverError
from hubflow.instances.vectors import Floats
from hubflow.models.paper.masters import cut_master
from hubflow.models.problem import FlowProblem
from hubflow.solvers.paper.cuts import Cuts
from hubflow.solvers.paper.phi import Evaluation, Subproblems
from hubflow.solvers.paper.throughputs import ThroughputMaster, first_throughputs
from hubflow.solvers.prices.pricing import PricedProducts
from hubflow.solvers.proof.bound import Certificate
from hubflow.solvers.runtime.pool import despite_lost_workers
from hubflow.solvers.runtime.run import Answer, LooksInfeasible, NoPlanYet, Run, Split

_TOWARDS_MASTER = 0.3  # the master's own h swings wildly, so most steps stay near the best one
_FULL_STEP_EVERY = 5


def solve_by_benders(problem: FlowProblem, run: Run) -> Answer:
    staged = two_stage(problem.network)
    with run.building():
        subproblems = Subproblems(staged, run.settings)
    with subproblems:
        with run.building():
            master = ThroughputMaster(cut_master(staged.data), staged.data, run.settings.solver)
        status, best, price = _iterate(subproblems, master, first_throughputs(staged.data, run), run)
        flows = subproblems.flows(best.h)
    # The cuts lie below Φ, so at the master's prices L(λ) is at least the master's bound, and easier to check.
    try:
        with PricedProducts(problem, run.settings) as products:
            proof = despite_lost_workers(
                partial(products.solve, price, problem.typical_cost / 10)
            ).certificate
    except SolverError as error:  # the plan stands, with the weaker bound of the prices alone
        status, proof = run.give_up(error), Certificate(price, Certificate.free(problem).supply_dual)
    return Answer(status, flows, proof, Split(staged.data.hubs, best.h, *best.dual))


def _iterate(
    subproblems: Subproblems, master: ThroughputMaster, h: Floats | None, run: Run
) -> tuple[str, Evaluation, Floats]:
    """The status, the best throughputs, and the master's last prices."""
    cuts, best, bound, status = Cuts(master), None, -math.inf, None
    price: Floats = np.empty(0)
    proposal = None if h is not None else master.solve()[0]
    query = proposal if h is None else h
    while status is None:
        assert query is not None
        try:
            evaluation = subproblems.evaluate(query)
            improved = evaluation.phi < (math.inf if best is None else best.phi)
            best = evaluation if improved else best
            learnt = master.add_feasibility_cuts(evaluation.cuts) | cuts.add(evaluation, proposal)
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
        status = run.record(math.inf if best is None else best.phi, bound, phi=evaluation.phi, cuts=len(cuts))
        if stuck and status is None:
            status = "stalled"
        if best is None or not learnt or len(run.history) % _FULL_STEP_EVERY == 0:
            query = proposal
        else:
            query = best.h + _TOWARDS_MASTER * (proposal - best.h)
    if best is None:
        raise LooksInfeasible() if status == "stalled" else NoPlanYet(status)
    return status, best, price
