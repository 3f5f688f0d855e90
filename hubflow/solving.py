"""`solve` and `solve_model`."""

import math
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from numbers import Integral, Real
from typing import Any, NamedTuple

from hubflow.fleet.design import solve_fleet_model
from hubflow.instances.errors import DataError, HubflowWarning, MethodError
from hubflow.instances.network import Network, arrays_of
from hubflow.instances.text import a_kind_of
from hubflow.models.build import build
from hubflow.models.edits.edited_model import EditedModel
from hubflow.models.edits.reader import read_model
from hubflow.models.fleet.model import FleetSource
from hubflow.models.problem import FlowProblem
from hubflow.models.pyomo.flow_terms import is_full_model
from hubflow.models.pyomo.origin import origin_of
from hubflow.plan import Plan
from hubflow.progress import Progress, observer
from hubflow.solvers.fleet.registry import fleet_method
from hubflow.solvers.gateway import choose_solver
from hubflow.solvers.model_pipeline import solve_user_model
from hubflow.solvers.pipeline import solve_network
from hubflow.solvers.registry import DIRECT, Method, check_method, choose_method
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
    step: str | float | Callable[..., float] | None = None,
    h0: Any = None,
    solver_options: Mapping[str, Any] | None = None,
    progress: Progress = True,
    callback: Callable[[Any], object] | None = None,
    master: Any = None,
    price_search: bool | None = None,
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
        step: ε(s) of (24): "damped", "harmonic", "sqrt", "constant", "halving", a number, or a function of
            s = 1, 2, ... That s is also the state that a callback sees.
        h0: The first throughputs h(0), hubs by products.
        solver_options: The solver's own options, by its own names.
        progress: False for silence, or a function that gets each row of the history.
        callback: Gets the state after each step: `step`, `cost`, `bound`, and `h`, `v` and `u_hat` or `prices`. If it
            returns true, the solve stops and keeps its plan.
        master: A `master_model` for "gambarov" or a `cut_master_model` for "benders", which you may have changed. For
            "gambarov" also a function from the state and ε to the next h.
        price_search: False leaves "gambarov" with the bound of (22) alone.

    Raises:
        InfeasibleError: With the cause.
        MethodError: The method or an option does not apply.
        SolverError: The solver is missing or failed, or there was no feasible plan yet at the limit.
    """
    if not isinstance(net, Network):
        raise DataError(
            f"solve takes a Network, not a {type(net).__name__}. For a file, use solve(read(path)), and for a "
            "Pyomo model, solve_model(model)."
        )
    loop = _Loop(max_iterations, start, workers, client, step, h0, callback, master, price_search)
    problem = build(arrays_of(net))
    with _prepared(problem, method, solver, gap, time_limit, loop, solver_options, progress) as (
        algorithm,
        settings,
        tolerance,
    ):
        return _warned(solve_network(Task(Plan, net, problem, algorithm, tolerance), settings, start))


def solve_model(
    model: Any,
    solver: Any = "auto",
    gap: float | None = None,
    time_limit: float | None = None,
    *,
    method: str = "direct",
    max_iterations: int | None = None,
    start: Plan | None = None,
    workers: int | None = None,
    client: Any = None,
    step: str | float | Callable[..., float] | None = None,
    h0: Any = None,
    solver_options: Mapping[str, Any] | None = None,
    progress: Progress = True,
    callback: Callable[[Any], object] | None = None,
    master: Any = None,
    price_search: bool | None = None,
) -> Any:
    """Solve a `full_model` to a Plan, or a `fleet_model` to a Fleet, with any changes that you made to it.

    The model's variables keep the solution. The options are those of `solve`. "direct" takes any model. "prices"
    takes linear rows, bounds, costs and variables of your own, and "gambarov" and "benders" rows on what hubs
    receive and ship. They raise a MethodError that names anything else.
    """
    source = origin_of(model)
    loop = _Loop(max_iterations, start, workers, client, step, h0, callback, master, price_search)
    if isinstance(source, FleetSource):
        _check_limits(gap, time_limit)
        if loop.options() or (method != "auto" and not fleet_method(method).uses_solver):
            raise MethodError(
                "A fleet model is solved directly, with no options but a solver, a gap and a time limit."
            )
        with observer(progress, DIRECT.name):
            return solve_fleet_model(
                model, solver, gap=gap, time_limit=time_limit, solver_options=solver_options
            )
    if not is_full_model(model):
        raise MethodError(
            "solve_model takes a model from full_model or fleet_model. Solve others with Pyomo itself."
        )
    reading = read_model(model)
    edited = EditedModel(reading.edits)
    with _prepared(edited.problem, method, solver, gap, time_limit, loop, solver_options, progress) as (
        algorithm,
        settings,
        tolerance,
    ):
        task = Task(Plan, source.network, edited.problem, algorithm, tolerance, (reading, edited))
        return _warned(solve_user_model(task, settings, start))


class _Loop(NamedTuple):
    """The options of the decompositions."""

    max_iterations: int | None
    start: Plan | None
    workers: int | None
    client: Any
    step: Any
    h0: Any
    callback: Any
    master: Any
    price_search: bool | None

    def options(self) -> set[str]:
        """The names of those that were given."""
        given = {name for name, value in self._asdict().items() if value is not None}
        return given - {"workers"} if self.workers == 1 else given


@contextmanager
def _prepared(
    problem: FlowProblem,
    method: str,
    solver: Any,
    gap: float | None,
    time_limit: float | None,
    loop: _Loop,
    solver_options: Mapping[str, Any] | None,
    progress: Progress,
) -> Iterator[tuple[Method, Settings, float]]:
    """The method, its settings, and the gap that counts as optimal. Progress shows until the block ends."""
    _check_limits(gap, time_limit, max_iterations=loop.max_iterations, workers=loop.workers)
    if loop.start is not None and not isinstance(loop.start, Plan):
        raise MethodError(f"start must be a plan from an earlier solve, not {a_kind_of(loop.start)}.")
    if loop.client is not None and (loop.workers is not None or not hasattr(loop.client, "nthreads")):
        raise MethodError(
            "client must be a dask.distributed.Client, and its cluster sets the number of workers."
        )
    if loop.callback is not None and not callable(loop.callback):
        raise MethodError(f"callback must be a function of the state, not {a_kind_of(loop.callback)}.")
    chosen = choose_solver(solver, solver_options)
    algorithm = choose_method(method, problem, chosen, loop.options())
    check_method(algorithm, problem, chosen, loop.options())
    aim, tolerance = algorithm.gaps(gap, problem, chosen)
    if algorithm.decomposes and chosen.own_time_limit < (math.inf if time_limit is None else time_limit):
        time_limit = chosen.own_time_limit  # it is meant for the whole solve, not for each subproblem
    steps = loop.max_iterations or algorithm.max_iterations
    with observer(progress, algorithm.name) as watch:
        yield (
            algorithm,
            Settings(
                chosen,
                aim,
                time_limit,
                steps,
                loop.workers,
                loop.client,
                loop.step,
                loop.h0,
                watch,
                loop.callback,
                loop.master,
                loop.price_search in (None, True),
            ),
            tolerance,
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
