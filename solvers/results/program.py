"""The LP on which a plan's prices are worked out: the network's own, or the user's model with its choices held."""

from typing import Any, NamedTuple

import numpy as np

from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.arrays.transforms import in_units
from hubflow.instances.vectors import Flags, Flows, Ints
from hubflow.models.build import build
from hubflow.models.edits.reader import Reading
from hubflow.models.matrix import LinearProgram, flow_variables, whole_lp
from hubflow.models.problem import FlowProblem
from hubflow.models.pyomo.built_rows import built_rows
from hubflow.models.pyomo.linear_form import as_program
from hubflow.solvers.runtime.units import cost_unit, quantity_unit

NO_ROW = -1


class PlanLP(NamedTuple):
    """An LP with the plan's optimum, and where the flow problem's rows are in it."""

    lp: LinearProgram
    used: Flags  # the columns of the plan
    row: Ints  # for each row of `whole_lp`, or NO_ROW
    lane: Ints  # of the first columns, which are the flows
    cost_unit: float = 1.0
    user_row: Ints | None = (
        None  # of each row that the user added or changed; then all are in the user's units
    )


def network_program(data: NetworkArrays, flows: Flows) -> PlanLP:
    unit = cost_unit(data)
    problem = build(in_units(data, quantity_unit(data), unit))
    lp, (lane, product) = whole_lp(problem), flow_variables(problem)
    used, lanes = np.ones(len(lp.upper), bool), np.int64(len(data.tail))
    used[: len(lane)] = np.isin(product * lanes + lane, flows.product * lanes + flows.lane)
    return PlanLP(lp, used, np.arange(len(lp.row_upper)), lane, unit)


def model_program(model: Any, reading: Reading, problem: FlowProblem) -> PlanLP | None:
    """Of a solved model with its integers fixed; None if it is not linear."""
    if (found := as_program(model, reading.numbering)) is None:
        return None
    lp, number_of = found
    row = np.array([number_of.get(id(row), NO_ROW) for row in built_rows(model, problem)], np.intp)
    used = np.array([(variable.value or 0) != variable.lb for variable in reading.numbering.variables])
    return PlanLP(
        lp,
        used,
        row,
        reading.edits.lane,
        user_row=np.array([number_of[id(row)] for row in reading.rows], np.intp),
    )
