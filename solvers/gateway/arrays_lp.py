"""HiGHS on plain arrays."""

import math
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import highspy
import numpy as np

from hubflow.instances.errors import SolverError
from hubflow.instances.vectors import Floats
from hubflow.models.matrix import Columns, LinearProgram
from hubflow.solvers.gateway.highs import HighsHandle, run, set_options
from hubflow.solvers.gateway.session import Outcome
from hubflow.solvers.gateway.shape import Extra

_WATCH_SECONDS, _ANSWER_SECONDS = 0.05, 0.5


class Solved(NamedTuple):
    outcome: Outcome
    values: Floats
    duals: Floats  # d(objective)/d(right-hand side), of an optimal LP


class Progress(NamedTuple):
    cost: float
    bound: float
    nodes: int


def solve_program(
    lp: LinearProgram,
    options: Mapping[str, Any],
    time_limit: float | None,
    should_stop: Callable[[Any], bool],
) -> Solved:
    """An LP. `should_stop` is given HiGHS's events."""
    return _solved(loaded_highs(lp, {}), lp, options, time_limit, should_stop)


def search_program(
    lp: LinearProgram,
    options: Mapping[str, Any],
    time_limit: float | None,
    gap: float,
    start: Floats | None,
    watch: Callable[[Progress], object],
) -> Solved:
    """A MILP, until `watch` gives a true answer. `start` has values for the whole columns.

    HiGHS may hear nothing for a minute, in its first LP or a heuristic. So it runs in a thread, which is left to end
    by itself if it does not answer in time.
    """
    highs, stop = loaded_highs(lp, {}), threading.Event()
    progress = Progress(math.inf, -math.inf, 0)
    best = Solved(Outcome("interrupted"), np.empty(0), np.empty(0))
    if start is not None:
        highs.setSolution(len(start), lp.integers.astype(np.int32), start)

    def should_stop(event: Any) -> bool:
        nonlocal progress
        if event.callback_type == highspy.cb.HighsCallbackType.kCallbackMipInterrupt:
            known = event.data_out
            progress = Progress(known.mip_primal_bound, known.mip_dual_bound, known.mip_node_count)
        return stop.is_set()

    def keep(event: Any) -> None:
        nonlocal best
        outcome = Outcome("interrupted", event.data_out.objective_function_value)
        best = best._replace(outcome=outcome, values=np.array(event.data_out.mip_solution))

    highs.cbMipImprovingSolution.subscribe(keep)
    thread = ThreadPoolExecutor(1)
    search = thread.submit(_solved, highs, lp, options, time_limit, should_stop, gap)
    try:
        while not wait([search], _WATCH_SECONDS).done and not watch(progress):
            pass
    finally:
        stop.set()
        thread.shutdown(wait=False)
    return search.result() if wait([search], _ANSWER_SECONDS).done else best


def _solved(
    highs: Any,
    lp: LinearProgram,
    options: Mapping[str, Any],
    time_limit: float | None,
    should_stop: Callable[[Any], bool],
    gap: float | None = None,
) -> Solved:
    handle = HighsHandle(highs, options, frozenset([Extra.INTEGERS] if len(lp.integers) else []), False)
    handle.should_stop = should_stop
    outcome = handle.solve(time_limit, gap)
    solution = highs.getSolution()
    return Solved(outcome, np.array(solution.col_value), np.array(solution.row_dual))


def loaded_highs(lp: LinearProgram, options: Mapping[str, Any]) -> Any:
    highs = highspy.Highs()
    set_options(highs, options)
    add_rows(highs, lp.row_lower, lp.row_upper)
    add_columns(highs, lp.columns, lp.lower, lp.upper)
    whole = lp.integers.astype(np.int32)
    highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8))
    return highs


def add_rows(highs: Any, lower: Floats, upper: Floats) -> None:
    """With no entries yet."""
    highs.addRows(
        len(lower), lower, upper, 0, np.zeros(len(lower), np.int32), np.empty(0, np.int32), np.empty(0)
    )


def add_columns(
    highs: Any, columns: Columns, lower: Floats | float = 0.0, upper: Floats | float = np.inf
) -> None:
    count = len(columns.cost)
    bounds = (np.full(count, bound) for bound in (lower, upper))
    matrix = len(columns.rows), columns.start[:-1], columns.rows, columns.values
    if highs.addCols(count, columns.cost, *bounds, *matrix) == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the model's figures.")


def run_for(highs: Any, seconds: float | None, stop: threading.Event | None = None) -> Any:
    """The status after at most so long, or once `stop` is set. A time limit among the user's options still holds."""
    own_limit = highs.getOptionValue("time_limit")[1]
    # HiGHS counts its limit over the whole life of the handle.
    highs.setOptionValue(
        "time_limit", highs.getRunTime() + min(own_limit, math.inf if seconds is None else seconds)
    )
    if stop is not None:
        for callback in (highs.cbSimplexInterrupt, highs.cbIpmInterrupt):
            callback.subscribe(lambda event: event.interrupt(stop.is_set()))
    try:
        return run(highs)
    finally:
        highs.setOptionValue("time_limit", own_limit)
        if stop is not None:
            highs.clearCallbacks()
