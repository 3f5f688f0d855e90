"""HiGHS on plain arrays."""

import math
import threading
from collections.abc import Mapping
from typing import Any

import highspy
import numpy as np

from hubflow.instances.vectors import Floats
from hubflow.models.matrix import Columns, LinearProgram
from hubflow.solvers.gateway.highs import run, set_options


def new_highs(options: Mapping[str, Any]) -> Any:
    highs = highspy.Highs()
    set_options(highs, options)
    return highs


def loaded_highs(lp: LinearProgram, options: Mapping[str, Any]) -> Any:
    highs = new_highs(options)
    add_rows(highs, lp.row_lower, lp.row_upper)
    add_columns(highs, lp.columns, lp.lower, lp.upper)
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
    bounds = (np.broadcast_to(bound, count).copy() for bound in (lower, upper))
    highs.addCols(
        count, columns.cost, *bounds, len(columns.rows), columns.start[:-1], columns.rows, columns.values
    )


def run_for(highs: Any, seconds: float | None, stop: threading.Event | None = None) -> Any:
    """The status after at most so long, or once `stop` is set. A time limit among the user's options still holds."""
    own_limit = highs.getOptionValue("time_limit")[1]
    # HiGHS counts its limit over the whole life of the handle.
    highs.setOptionValue(
        "time_limit", highs.getRunTime() + min(own_limit, math.inf if seconds is None else seconds)
    )
    if stop is not None:
        highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(stop.is_set()))
    try:
        return run(highs)
    finally:
        highs.setOptionValue("time_limit", own_limit)
        if stop is not None:
            highs.clearCallbacks()
