"""`solve` and `solve_model`."""

import math
import warnings
from collections.abc import Callable, Mapping
from numbers import Integral, Real
from typing import Any

from hubflow.fleet.design import solve_fleet_model
from hubflow.instances.errors import DataError, HubflowWarning, MethodError
from hubflow.instances.network import Network, arrays_of
from hubflow.models.fleet.model import FleetSource
from hubflow.models.flow_terms import FlowSource
from hubflow.models.origin import origin_of
from hubflow.plan import Plan
from hubflow.progress import Progress, observer
from hubflow.solvers.gateway import choose_solver
from hubflow.solvers.pipeline import solve_network, solve_user_model
from hubflow.solvers.registry import DIRECT, check_method, choose_method
from hubflow.solvers.results.finish import Task
from hubflow.solvers.results.solution import workings_of
from hubflow.solvers.runtime.run import Settings


def solve(
    net: Network,
    method: str = "auto",
    solver: Any = "auto",
    gap: float | None = None,
    time_limit: float | None = None,
    max_iterations: int | None = None,
    *,
    start: Plan | None = None,
    workers: int | None = None,
    client: Any = None,
    step: str | float | Callable[[int], float] | None = None,
    h0: Any = None,
    solver_options: Mapping[str, Any] | None = None,
    progress: Progress = True,
) -> Plan:
    """The cheapest plan, or the best feasible one where a limit or Ctrl-C comes first.

    Args:
        method: "direct", "gambarov", "benders", "prices", or "auto" for the fastest that applies.
        solver: "auto" for the fastest path. A solver's name or a Pyomo solver object gets every model.
        gap: The relative gap that counts as optimal: 1e-3 for "gambarov" and 1e-6 for the others.
        time_limit: Seconds.
        max_iterations: Steps of a decomposition. "gambarov" stops at 2,000 unless told otherwise.
        start: An earlier plan, whose prices and trees give this solve a head start.
        workers: Threads for the network simplex, or processes for Pyomo subproblems.
        client: A `dask.distributed.Client` whose workers solve the subproblems.
        step: ε(s) of (24): "harmonic", "sqrt", "constant", "halving", a number, or a function of s = 1, 2, ...
        h0: The first throughputs h(0), hubs by products.
        solver_options: The solver's own options, by its own names.
        progress: False for silence, or a function that gets each row of the history.

    Raises:
        InfeasibleError: With the cause.
        MethodError: The method or an option does not apply.
        SolverError: The solver is missing or failed, or there was no feasible plan yet at the limit.
    """
    if not isinstance(net, Network):
        raise DataError(
            f"solve takes a Network, not a {type(net).__name__}. For a file, use solve(read(path))."
        )
    _check_limits(gap, time_limit, max_iterations=max_iterations, workers=workers)
    if start is not None and not isinstance(start, Plan):
        raise MethodError(f"start must be a plan from an earlier solve, not a {type(start).__name__}.")
    if client is not None and (workers is not None or not hasattr(client, "nthreads")):
        raise MethodError(
            "client must be a dask.distributed.Client, and its cluster sets the number of workers."
        )
    chosen = choose_solver(solver, solver_options)
    given = {"max_iterations": max_iterations, "start": start, "client": client, "step": step, "h0": h0}
    options = {name for name, value in given.items() if value is not None}
    options |= {"workers"} if workers not in (None, 1) else set()
    data = arrays_of(net)
    algorithm = choose_method(method, data, chosen, options)
    check_method(algorithm, data, chosen, options)

    aim, tolerance = algorithm.gaps(gap, data, chosen)
    limit = max_iterations or algorithm.max_iterations
    if algorithm.decomposes and chosen.own_time_limit < (math.inf if time_limit is None else time_limit):
        time_limit = chosen.own_time_limit  # it is meant for the whole solve, not for each subproblem
    with observer(progress, algorithm.name) as watch:
        settings = Settings(chosen, aim, time_limit, limit, workers, client, step, h0, watch)
        return _warned(solve_network(Task(Plan, net, algorithm, tolerance), settings, start))


def solve_model(
    model: Any,
    solver: Any = "auto",
    gap: float | None = None,
    time_limit: float | None = None,
    *,
    solver_options: Mapping[str, Any] | None = None,
    progress: Progress = True,
) -> Any:
    """Solve a `full_model` to a Plan, or a `fleet_model` to a Fleet, with any rules that you added to it.

    The model's variables keep the solution.
    """
    _check_limits(gap, time_limit)
    source = origin_of(model)
    if not isinstance(source, FleetSource | FlowSource):
        raise MethodError(
            "solve_model takes a model from full_model or fleet_model. Solve others with Pyomo itself."
        )
    with observer(progress, DIRECT.name) as watch:
        if isinstance(source, FleetSource):
            return solve_fleet_model(
                model, solver, gap=gap, time_limit=time_limit, solver_options=solver_options
            )
        assert source.network is not None
        chosen = choose_solver(solver, solver_options)
        aim, tolerance = DIRECT.gaps(gap, source.data, chosen)
        return _warned(
            solve_user_model(
                Task(Plan, source.network, DIRECT, tolerance),
                model,
                Settings(chosen, aim, time_limit, observer=watch),
            )
        )


def _check_limits(gap: float | None, time_limit: float | None, **counts: int | None) -> None:
    if gap is not None and not (isinstance(gap, Real) and 0 <= gap < 1):
        raise MethodError(f"gap is a share of the cost, from 0 to below 1, such as 1e-4; got {gap!r}.")
    if time_limit is not None and not (isinstance(time_limit, Real) and time_limit >= 0):
        raise MethodError(f"time_limit must be a number of seconds, 0 or more; got {time_limit!r}.")
    for name, count in counts.items():
        if count is not None and not (isinstance(count, Integral) and count >= 1):
            raise MethodError(f"{name} must be a whole number, 1 or more; got {count!r}.")


def _warned(plan: Plan) -> Plan:
    for warning in workings_of(plan).warnings:
        warnings.warn(warning, HubflowWarning, stacklevel=3)
    return plan
