"""HiGHS on plain arrays."""

from collections.abc import Mapping
from typing import Any

import highspy
import numpy as np

from hubflow.instances.vectors import Floats
from hubflow.models.matrix import Columns, LinearProgram
from hubflow.solvers.gateway.highs import set_options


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
