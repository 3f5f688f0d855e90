"""HiGHS on plain arrays."""

import math
import threading
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import highspy
import numpy as np

from hubflow.instances.errors import SolverError
from hubflow.instances.vectors import Floats
from hubflow.models.matrix import Columns, LinearProgram
from hubflow.solvers.gateway.highs import HighsHandle, run, set_options
from hubflow.solvers.gateway.session import Outcome
from hubflow.solvers.gateway.shape import Extra


class Solved(NamedTuple):
    outcome: Outcome
    values: Floats
    duals: Floats  # d(objective)/d(right-hand side), of an optimal LP


def solve_program(
    lp: LinearProgram,
    options: Mapping[str, Any],
    time_limit: float | None,
    should_stop: Callable[[Any], bool],
    gap: float | None = None,
    start: Floats | None = None,
) -> Solved:
    """`should_stop` is given HiGHS's events. `start` has values for the whole columns of a MILP."""
    highs = loaded_highs(lp, {})
    handle = HighsHandle(highs, options, frozenset([Extra.INTEGERS] if len(lp.integers) else []), False)
    handle.should_stop = should_stop
    if start is not None:
        highs.setSolution(len(start), lp.integers.astype(np.int32), start)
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
