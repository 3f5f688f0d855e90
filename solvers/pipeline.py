"""One solve from end to end: units, the method, a diagnosis if it finds no plan, and the checked result."""

import math
from contextlib import nullcontext, suppress
from functools import partial
from typing import Any

import pyomo.environ as pyo

from hubflow.instances.arrays import NetworkArrays
from hubflow.instances.errors import DataError, InfeasibleError, MethodError, SolverError
from hubflow.instances.network import Network, arrays_of
from hubflow.instances.transforms import in_units, stand_in_cost, with_rounding_made_up, without_costs_from
from hubflow.instances.vectors import Flows
from hubflow.models.origin import origin_of
from hubflow.solvers.diagnosis import check_feasible, check_totals, explain_or_mend
from hubflow.solvers.gateway.interrupts import deferred_interrupt
from hubflow.solvers.methods.direct import solve_full_model
from hubflow.solvers.proof.bound import Certificate, cost_noise
from hubflow.solvers.registry import DIRECT, Method
from hubflow.solvers.results.finish import AnySolution, finish
from hubflow.solvers.results.solution import Solution
from hubflow.solvers.results.warm_start import warm_start
from hubflow.solvers.runtime.pool import one_blas_thread
from hubflow.solvers.runtime.run import Answer, LooksInfeasible, NoPlanYet, Run, Settings
from hubflow.solvers.runtime.units import cost_unit, quantity_unit


def solve_network(
    result: type[AnySolution],
    net: Network,
    method: Method,
    settings: Settings,
    tolerance: float,
    start: Solution | None,
) -> AnySolution:
    data = arrays_of(net)
    run = Run(settings, quantity_unit(data))
    check_totals(data)

    def attempt(form: NetworkArrays) -> AnySolution:
        run.history.clear()
        run.notes.clear()
        run.cost_unit = cost_unit(form, method.cost_digits)
        run.noise = cost_noise(data) / run.quantity_unit / run.cost_unit
        run.start = None if start is None else warm_start(start, data, run)
        answer = _run_method(method, in_units(form, run.quantity_unit, run.cost_unit), run)
        return finish(result, net, method, answer, run, tolerance)

    stopping = partial(run.announce, "stopping after this step; Ctrl-C again to quit")
    # Building the direct model has no safe points to stop at, and nothing to lose.
    with deferred_interrupt(stopping) if method.decomposes else nullcontext(run.interrupt) as run.interrupt:
        work, stand_in = with_rounding_made_up(data), stand_in_cost(data)
        if math.isfinite(stand_in) and settings.solver.has_duals and not data.fixed_cost.any():
            # Costs like 99999999 ruin solvers' accuracy. The bound is proven on the network that has them.
            with suppress(LooksInfeasible, DataError):  # the user's h0 may fit only that network
                plan = attempt(without_costs_from(work, stand_in))
                if plan.status != "stalled" or not method.exact:
                    return plan
        with suppress(LooksInfeasible):
            return attempt(work)
        work, run.known_feasible = explain_or_mend(work, run), True
        with suppress(LooksInfeasible):
            return attempt(work)
    raise SolverError(
        f"The network has a plan, but {method.name} lost it in rounding. Try another method or solver."
    )


def solve_user_model(
    result: type[AnySolution], model: Any, settings: Settings, tolerance: float
) -> AnySolution:
    net: Network = origin_of(model).network
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1 or objectives[0].sense != pyo.minimize:
        raise MethodError("The model must have one active objective, and it must be a cost to minimise.")
    run = Run(settings)
    try:
        answer, objective = solve_full_model(model, arrays_of(net), run)
    except LooksInfeasible:
        check_feasible(arrays_of(net))
        raise InfeasibleError(
            "The network has a plan, but not with the rules added to the model: they allow none, or they let the cost "
            "fall without limit."
        ) from None
    return finish(result, net, DIRECT, answer, run, tolerance, objective)


def _run_method(method: Method, data: NetworkArrays, run: Run) -> Answer:
    if not data.demand.any():
        run.record(0.0, 0.0)
        return Answer("optimal", Flows.none(), Certificate.free(data))
    run.announce(
        "setting up; the first large solve also compiles" if run.settings.solver.automatic else "setting up"
    )
    try:
        with one_blas_thread():
            return method.solve(data, run)
    except InfeasibleError:  # a model's builder met a site with no lanes
        raise LooksInfeasible from None
    except (KeyboardInterrupt, SolverError) as error:
        # Ctrl-C also reaches a solver that runs as a program of its own, which then fails.
        if (isinstance(error, KeyboardInterrupt) and not method.decomposes) or (
            isinstance(error, SolverError) and run.interrupt.is_set()
        ):
            raise NoPlanYet("interrupted") from None
        raise
