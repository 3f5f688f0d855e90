"""The LP on which a plan's prices are worked out: the network's own, or the user's model with its choices held."""

import itertools
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from hubflow.instances.arrays import NetworkArrays
from hubflow.instances.limits import KINDS
from hubflow.instances.transforms import in_units
from hubflow.instances.vectors import Flags, Flows, Ints
from hubflow.models.indices import cell_keys, limit_keys
from hubflow.models.linear_form import Numbering, as_program
from hubflow.models.matrix import LinearProgram, flow_variables, whole_lp
from hubflow.models.origin import origin_of
from hubflow.solvers.runtime.units import cost_unit, quantity_unit

NEVER_BINDS, UNKNOWN = -1, -2


class PlanLP(NamedTuple):
    """An LP with the plan's optimum, and where the network's rows are in it."""

    lp: LinearProgram
    used: Flags  # the columns of the plan
    limit_row: Ints  # or NEVER_BINDS, or UNKNOWN
    demand_row: Ints  # (sink, product)
    lane: Ints  # of each column; -1 if it is no flow
    cost_unit: float = 1.0
    in_user_units: bool = True  # or else its limits are scaled and signed as in `Limits`


def network_program(data: NetworkArrays, flows: Flows, closed: Flags | None) -> PlanLP:
    unit, (lane, product) = cost_unit(data), flow_variables(data)
    lp = whole_lp(in_units(data, quantity_unit(data), unit))
    used, upper, lanes = np.ones(len(lp.upper), bool), lp.upper.copy(), np.int64(len(data.tail))
    used[: len(lane)] = np.isin(product * lanes + lane, flows.product * lanes + flows.lane)
    if closed is not None:
        upper[: len(lane)][np.isin(data.head[lane], data.first_hub + np.flatnonzero(closed))] = 0
    node_row = np.arange(len(data.nodes) * len(data.products)).reshape(-1, len(data.nodes)).T
    return PlanLP(
        replace(lp, upper=upper),
        used,
        node_row.size + np.arange(len(data.limits)),
        node_row[data.first_sink :],
        np.append(lane, np.full(len(used) - len(lane), -1)),
        unit,
        in_user_units=False,
    )


def model_program(model: Any, data: NetworkArrays) -> PlanLP | None:
    """Of a solved model with its integers fixed; None if it is not linear."""
    numbering = Numbering(model.component_data_objects(pyo.Var))
    if (found := as_program(model, numbering)) is None:
        return None
    lp, number_of = found
    built = {id(part) for part, _ in origin_of(model).built}

    def row_of(component: str, key: Any, lacking: int) -> int:
        rows = model.component(component)
        if not isinstance(rows, pyo.Constraint) or not any(
            id(row) in built for row in itertools.islice(rows.values(), 1)
        ):
            return UNKNOWN
        return number_of.get(id(rows[key]), lacking) if key in rows else lacking

    limit_row = np.full(len(data.limits), NEVER_BINDS)
    for kind in KINDS:
        for key, row in limit_keys(data, kind).items():
            limit_row[row] = row_of(kind.component, key, NEVER_BINDS)
    demand_row, (sink, product) = np.full(data.demand.shape, UNKNOWN), np.nonzero(data.demand)
    demand_row[sink, product] = [
        row_of("demand_met", key, UNKNOWN) for key in cell_keys(data, data.first_sink + sink, product)
    ]
    lane_of = {
        id(flow): lane
        for name, (lanes, _) in origin_of(model).entries.items()
        for flow, lane in zip(model.component(name).values(), lanes.tolist(), strict=True)
    }
    lane = np.array([lane_of.get(id(variable), -1) for variable in numbering.variables])
    used = np.array([(variable.value or 0) != variable.lb for variable in numbering.variables])
    return PlanLP(lp, used, limit_row, demand_row, lane)
