"""An LP that is solved on the way to a MILP's plan: its relaxation, or the MILP with its choices made."""

import math
from dataclasses import replace

from hubflow.instances.errors import InfeasibleError
from hubflow.models.problem import FlowProblem
from hubflow.solvers.diagnosis import explain_or_mend
from hubflow.solvers.methods.prices import solve_by_prices
from hubflow.solvers.methods.whole import solve_whole
from hubflow.solvers.proof.bound import Certificate, lower_bound
from hubflow.solvers.runtime.run import Answer, CutShort, LooksInfeasible, NoPlanYet, Run

_WHOLE_LP_UP_TO = 30_000  # variables; HiGHS solves a smaller one faster than prices do


def solve_inner_lp(lp: FlowProblem, run: Run) -> tuple[Answer | None, float]:
    """Its plan, and a bound on its cost. That is inf if there is no plan, and -inf if the solve was cut short."""
    run.time_for_work()
    solver = run.settings.solver
    options = {name: value for name, value in solver.options.items() if name not in solver.search_options}
    settings = replace(
        run.settings,
        solver=replace(solver, options=options),
        observer=None,
        callback=None,
        max_iterations=None,
    )
    inner = replace(run, settings=settings, history=[], notes=[], start=None, constant=0.0)
    by_highs = solver.automatic and lp.variables <= _WHOLE_LP_UP_TO and settings.client is None
    try:
        answer = (
            solve_whole(lp, inner, presolve="off")
            if by_highs
            else solve_by_prices(lp, inner, solver.automatic)
        )
    except LooksInfeasible:
        if by_highs or not has_plan(lp, inner):
            return None, math.inf
        answer = solve_by_prices(lp, replace(inner, history=[], known_feasible=True))
    except NoPlanYet:
        return None, -math.inf
    run.engine = run.engine or inner.engine
    assert isinstance(answer.proof, Certificate)
    return answer, -math.inf if run.cut_short() else lower_bound(lp, answer.proof)


def has_plan(lp: FlowProblem, run: Run) -> bool:
    """Prices that run away only suggest that there is none."""
    try:
        explain_or_mend(lp, run)
    except InfeasibleError:
        return False
    except NoPlanYet:
        raise CutShort from None
    return True
