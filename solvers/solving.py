"""One solve from end to end: units, the method, a diagnosis if it finds no plan, and the checked result."""

import math
from contextlib import nullcontext, suppress
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo

from hubflow.instances.arrays import NetworkArrays
from hubflow.instances.errors import DataError, InfeasibleError, MethodError, SolverError
from hubflow.instances.forms import in_units, stand_in_cost, with_rounding_made_up, without_costs_from
from hubflow.instances.network import Network
from hubflow.solvers.certificate import Certificate
from hubflow.solvers.diagnosis import check_feasible, check_totals, explain_or_mend
from hubflow.solvers.direct import solve_full_model
from hubflow.solvers.finish import Result, finish
from hubflow.solvers.interrupts import deferred_interrupt
from hubflow.solvers.methods import METHODS
from hubflow.solvers.pool import one_blas_thread
from hubflow.solvers.run import Answer, Flows, LooksInfeasible, NoPlanYet, Run, Settings, cost_noise
from hubflow.solvers.solution import Solution
from hubflow.solvers.warm import warm_start


def solve_network(
    result: type[Result],
    net: Network,
    method: str,
    settings: Settings,
    tolerance: float,
    start: Solution | None,
) -> Result:
    data = net._arrays
    run = Run(settings, _quantity_unit(data))
    check_totals(data)

    def attempt(form: NetworkArrays) -> Result:
        run.history.clear()
        run.notes.clear()
        # Benders' cuts put costs into the matrix, where solvers bear fewer digits than in the objective.
        digits = 6 if method == "benders" else 12
        bearable = 10.0 ** math.ceil(math.log10(form.dearest_cost or 1) - digits)
        run.cost_unit = max(_unit(form.typical_cost, 1e-2, 1e4), bearable)
        run.noise = cost_noise(data) / run.quantity_unit / run.cost_unit
        run.start = None if start is None else warm_start(start, data, run)
        answer = _run_method(method, in_units(form, run.quantity_unit, run.cost_unit), run)
        return finish(result, net, method, answer, run, tolerance)

    stopping = partial(run.announce, "stopping after this step; Ctrl-C again to quit")
    # Building the direct model has no safe points to stop at, and nothing to lose.
    with nullcontext(run.interrupt) if method == "direct" else deferred_interrupt(stopping) as run.interrupt:
        work, stand_in = with_rounding_made_up(data), stand_in_cost(data)
        if math.isfinite(stand_in) and settings.solver.has_duals and not data.fixed_cost.any():
            # Costs like 99999999 ruin solvers' accuracy. The bound is proven on the network that has them.
            with suppress(LooksInfeasible, DataError):  # the user's h0 may fit only that network
                plan = attempt(without_costs_from(work, stand_in))
                if plan.status != "stalled" or method == "gambarov":
                    return plan
        with suppress(LooksInfeasible):
            return attempt(work)
        work, run.known_feasible = explain_or_mend(work, run), True
        with suppress(LooksInfeasible):
            return attempt(work)
    raise SolverError(
        f"The network has a plan, but {method} lost it in rounding. Try another method or solver."
    )


def solve_user_model(result: type[Result], model: Any, settings: Settings, tolerance: float) -> Result:
    net: Network = model._hubflow.network
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1 or objectives[0].sense != pyo.minimize:
        raise MethodError("The model must have one active objective, and it must be a cost to minimise.")
    run = Run(settings)
    try:
        answer = solve_full_model(model, net._arrays, run)
    except LooksInfeasible:
        check_feasible(net._arrays)
        raise InfeasibleError(
            "The network has a plan, but not with the rules added to the model: they allow none, or they let the cost "
            "fall without limit."
        ) from None
    return finish(result, net, "direct", answer, run, tolerance)


def _run_method(method: str, data: NetworkArrays, run: Run) -> Answer:
    if not data.demand.any():
        run.record(0.0, 0.0)
        no_lanes = np.empty(0, np.intp)
        return Answer("optimal", Flows(no_lanes, no_lanes, np.empty(0)), Certificate.free(data))
    run.announce(
        "setting up; the first large solve also compiles" if run.settings.solver.automatic else "setting up"
    )
    try:
        with one_blas_thread():
            return METHODS[method].solve(data, run)
    except InfeasibleError:  # a model's builder met a site with no lanes
        raise LooksInfeasible from None
    except (KeyboardInterrupt, SolverError) as error:
        # Ctrl-C also reaches a solver that runs as a program of its own, which then fails.
        if (isinstance(error, KeyboardInterrupt) and method == "direct") or (
            isinstance(error, SolverError) and run.interrupt.is_set()
        ):
            raise NoPlanYet("interrupted") from None
        raise


def _quantity_unit(data: NetworkArrays) -> float:
    """Solvers' tolerances are absolute, so the smallest product must stay large, as far as the others allow."""
    totals = data.demand.sum(axis=0)
    if not totals.any():
        return 1.0
    unit = _unit(totals.sum() / np.count_nonzero(data.demand), 1, 1e5)
    finest, smallest = (
        10.0 ** math.floor(math.log10(total)) for total in (totals.max() / 1e8, totals[totals > 0].min())
    )
    return min(unit, max(smallest, finest))


def _unit(typical: float, least: float, most: float) -> float:
    """1, or the power of ten that brings a typical value to about 100."""
    return 1.0 if typical == 0 or least <= typical <= most else 10.0 ** (math.floor(math.log10(typical)) - 2)
