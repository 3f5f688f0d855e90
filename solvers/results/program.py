"""The LP on which a plan's prices are worked out: the network's own, or the user's model with its choices held."""

from typing import Any, NamedTuple

import numpy as np

from hubflow.instances.arrays import NetworkArrays
from hubflow.instances.transforms import in_units
from hubflow.instances.vectors import Flags, Floats, Flows, Ints
from hubflow.models.build import build
from hubflow.models.edited_network import EditedNetwork
from hubflow.models.edits import Reading
from hubflow.models.indices import cell_keys
from hubflow.models.linear_form import as_program
from hubflow.models.matrix import LinearProgram, flow_variables, whole_lp
from hubflow.models.origin import origin_of
from hubflow.solvers.runtime.units import cost_unit, quantity_unit

NEVER_BINDS, UNKNOWN = -1, -2


class PlanLP(NamedTuple):
    """An LP with the plan's optimum, and where the network's rows are in it."""

    lp: LinearProgram
    used: Flags  # the columns of the plan
    limit_row: Ints  # or NEVER_BINDS, or UNKNOWN
    supply_row: Ints  # (source, product)
    demand_row: Ints  # (sink, product)
    lane: Ints  # of each column; -1 if it is no flow
    cost_unit: float = 1.0
    in_user_units: bool = (
        True  # or else its limits are scaled and signed as in `LinkingRows`, and a supply is a lower bound
    )
    own_row: Ints | None = None  # of each row that the user added or changed


def network_program(data: NetworkArrays, flows: Flows) -> PlanLP:
    unit = cost_unit(data)
    problem = build(in_units(data, quantity_unit(data), unit))
    lp, (lane, product) = whole_lp(problem), flow_variables(problem)
    used, lanes = np.ones(len(lp.upper), bool), np.int64(len(data.tail))
    used[: len(lane)] = np.isin(product * lanes + lane, flows.product * lanes + flows.lane)
    node_row = np.arange(len(data.nodes) * len(data.products)).reshape(-1, len(data.nodes)).T
    return PlanLP(
        lp,
        used,
        node_row.size + np.arange(len(problem.rows)),
        node_row[: len(data.sources)],
        node_row[data.sink_nodes],
        np.append(lane, np.full(len(used) - len(lane), -1)),
        unit,
        in_user_units=False,
    )


def model_program(model: Any, reading: Reading, edited: EditedNetwork) -> PlanLP | None:
    """Of a solved model with its integers fixed; None if it is not linear."""
    if (found := as_program(model, reading.numbering)) is None:
        return None
    (lp, number_of), data, source = found, edited.ruled, origin_of(model)
    built = {
        ref: number_of.get(id(part), NEVER_BINDS)
        for ref, (part, _) in zip(source.refs, source.built, strict=True)
    }
    own_row = np.array([number_of[id(row)] for row in reading.rows], np.intp)
    rows = build(data).rows
    limit_row = np.array([built.get(rows.names.ref(row), NEVER_BINDS) for row in range(len(rows))], np.intp)

    def rows_of(component: str, nodes: Ints, amounts: Floats) -> Ints:
        rows, (site, product) = np.full(amounts.shape, UNKNOWN), np.nonzero(amounts)
        rows[site, product] = [
            built.get((component, key), UNKNOWN) for key in cell_keys(data, nodes[site], product)
        ]
        return rows

    supply_row = rows_of("supply_limit", np.arange(len(data.sources)), data.supply)
    demand_row = rows_of("demand_met", data.sink_nodes, data.demand)
    lane = np.append(reading.edits.lane, np.full(len(lp.lower) - len(reading.edits.lane), -1))
    used = np.array([(variable.value or 0) != variable.lb for variable in reading.numbering.variables])
    return PlanLP(lp, used, limit_row, supply_row, demand_row, lane, own_row=own_row)
