"""The LP on which a plan's prices are worked out: the whole problem, with the plan's choices held."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hubflow.instances.arrays.network_arrays import LEGS, NetworkArrays
from hubflow.instances.arrays.transforms import in_units
from hubflow.instances.vectors import Flags, Floats, Flows, Ints
from hubflow.models.build import build
from hubflow.models.columns import SideValues
from hubflow.models.matrix import LinearProgram, flow_variables, whole_lp
from hubflow.models.openings import DEMAND, SUPPLY
from hubflow.solvers.runtime.units import cost_unit, quantity_unit


class PlanLP(NamedTuple):
    """An LP with the plan's optimum. It is `whole_lp`, but that the two sides of a range or an equation are one row."""

    lp: LinearProgram
    used: Flags  # the columns of the plan
    row: Ints  # that stands for each row of `whole_lp`
    way: Floats  # in which that moves for more supply, more demand, or a looser limit
    arc: Ints  # of the first columns, which are the flows
    cost_unit: float
    optimum: float | None  # where a user's model says what it must be


def plan_program(data: NetworkArrays, flows: Flows, held: SideValues, optimum: float | None) -> PlanLP:
    money, quantity = cost_unit(data), quantity_unit(data)
    problem = build(in_units(data, quantity, money)).holding(held)
    lp = whole_lp(problem)
    arc, product = flow_variables(problem)
    graph = problem.graph
    names = problem.rows.names
    used, arcs = np.ones(len(lp.upper), bool), np.int64(len(graph.tail))
    used[: len(arc)] = np.isin(product * arcs + arc, flows.product * arcs + graph.arc_of(flows.lane))
    used[: len(arc)] |= graph.kind[arc] >= len(LEGS)

    first = len(lp.row_upper) - len(problem.rows)
    row, way = np.arange(len(lp.row_upper)), np.ones(len(lp.row_upper))
    way[:first].reshape(-1, graph.nodes)[:, : len(problem.commodities.supply)] = -1
    second = first + problem.rows.second_sides
    row[second] -= 1
    lower, upper = lp.row_lower.copy(), lp.row_upper.copy()
    lower[row[second]], upper[second], way[second] = -upper[second], np.inf, -1
    opened = names.of(SUPPLY, DEMAND)
    cells = names.product[opened] * graph.nodes + graph.node_of(names.subject[opened])
    row[cells], way[cells] = row[first + opened], 1
    lp = replace(lp, row_lower=lower, row_upper=upper)
    return PlanLP(lp, used, row, way, arc, money, optimum and optimum / money / quantity)
