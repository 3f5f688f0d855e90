"""A flow problem as one matrix, for the solves that do not go through its Pyomo model.

Row p × nodes + v is (2), (3) or (4) for product p at node v. The linking rows follow those.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from hubflow.instances.vectors import Entries, Floats, Ints, joined, sums
from hubflow.models.columns import Part
from hubflow.models.problem import FlowProblem


class Columns(NamedTuple):
    """Column j has `values` in `rows` from start[j] to start[j + 1]."""

    cost: Floats
    start: Ints
    rows: Ints
    values: Floats

    @classmethod
    def of(cls, cost: Floats, entries: Entries) -> "Columns":
        order = np.argsort(entries.item, kind="stable")
        start = np.searchsorted(entries.item[order], np.arange(len(cost) + 1))
        return cls(cost, start.astype(np.int32), entries.row[order].astype(np.int32), entries.value[order])

    @classmethod
    def single(cls, cost: Floats, rows: Ints, value: float) -> "Columns":
        """Each with one entry."""
        return cls.of(cost, Entries(np.arange(len(cost)), rows, np.full(len(cost), value)))

    def beside(self, other: "Columns") -> "Columns":
        start = np.append(self.start[:-1], other.start + self.start[-1])
        return Columns(
            np.append(self.cost, other.cost),
            start,
            np.append(self.rows, other.rows),
            np.append(self.values, other.values),
        )


@dataclass(frozen=True)
class LinearProgram:
    """Minimise the columns' cost."""

    columns: Columns
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    integers: Ints = field(default_factory=lambda: np.empty(0, np.intp))

    def beside(self, part: Part) -> "LinearProgram":
        columns = self.columns.beside(Columns.of(part.cost, part.entries))
        return replace(
            self,
            columns=columns,
            lower=np.append(self.lower, part.lower),
            upper=np.append(self.upper, part.upper),
        )


def with_reduced_costs(lp: LinearProgram, dual: Floats) -> LinearProgram:
    """The same LP, but for a constant, with duals that are less by `dual`: a dual simplex then starts from those.

    A row that has such a dual becomes an equation. Its slack is a further column, and costs as much.
    """
    cost, start, rows, values = lp.columns
    cost = cost - sums(np.repeat(np.arange(len(cost)), np.diff(start)), values * dual[rows], len(cost))
    row = np.flatnonzero((lp.row_lower < lp.row_upper) & (dual != 0))
    lower, upper = lp.row_lower.copy(), lp.row_upper.copy()
    lower[row] = upper[row] = np.where(dual > 0, lower, upper)[row]
    slacks = Entries(np.arange(len(row)), row, -np.sign(dual[row]))
    return replace(lp, columns=lp.columns._replace(cost=cost), row_lower=lower, row_upper=upper).beside(
        Part(np.abs(dual[row]), np.zeros(len(row)), (lp.row_upper - lp.row_lower)[row], slacks)
    )


def flow_variables(problem: FlowProblem, products: range | None = None) -> tuple[Ints, Ints]:
    """The arc and product of each, in order of product and then arc."""
    products = products or range(len(problem.commodities))
    arcs = [np.flatnonzero(np.isfinite(problem.commodities.costs.of(product))) for product in products]
    return np.concatenate(arcs), np.repeat(products, [len(part) for part in arcs])


def node_bounds(problem: FlowProblem, products: range, equations: bool = False) -> tuple[Floats, Floats]:
    """(product, node): the bounds of (2)–(4) on what arrives less what leaves.

    With `equations`, (2) is one for the products whose supply must all be shipped, which helps a presolve.
    """
    graph, goods = problem.graph, problem.commodities
    lower = np.vstack(
        [-goods.supply, np.zeros((graph.first_sink - graph.first_hub, len(goods))), goods.demand]
    )
    upper = lower.copy()
    upper[: graph.first_hub, ~(goods.balanced & equations)] = np.inf
    if graph.has_end:
        upper[-1, np.isinf(goods.shortage_cost[-1])] = np.inf
    return lower.T[products], upper.T[products]


def flow_lp(
    problem: FlowProblem, products: range, equations: bool = False, linked: bool = False
) -> LinearProgram:
    """(1)–(4) for these products, with the linking rows if `linked`. Its columns are the flows, then the shortages."""
    graph, goods = problem.graph, problem.commodities
    arc, product = flow_variables(problem, products)
    lower, upper = (bound.ravel() for bound in node_bounds(problem, products, equations))
    first_row, flows = (product - products.start) * np.int64(graph.nodes), np.arange(len(arc))
    entries = [
        Entries(flows, first_row + graph.tail[arc], np.full(len(arc), -1.0)),
        Entries(flows, first_row + graph.head[arc], np.ones(len(arc))),
    ]
    if linked:
        item, row, value = problem.entries(arc, product)
        entries.append(Entries(item, row + len(lower), value))
        lower = np.append(lower, np.full(len(problem.rows), -np.inf))
        upper = np.append(upper, problem.rows.most)
    shortage_cost = goods.shortage_cost[:, products]
    sink, at = np.nonzero(np.isfinite(shortage_cost))
    shortages = Columns.single(shortage_cost[sink, at], at * graph.nodes + graph.first_sink + sink, 1.0)
    columns = Columns.of(problem.landed_costs(arc, product), joined(entries)).beside(shortages)
    return LinearProgram(
        columns, np.zeros(len(columns.cost)), np.full(len(columns.cost), np.inf), lower, upper
    )


def whole_lp(problem: FlowProblem, equations: bool = False) -> LinearProgram:
    """The side columns come last."""
    lp = flow_lp(problem, range(len(problem.commodities)), equations, linked=True)
    columns, row_number = problem.columns, np.arange(len(lp.row_upper) - len(problem.rows), len(lp.row_upper))
    whole = lp.beside(columns.part(np.arange(len(columns)), row_number))
    return replace(whole, integers=len(lp.lower) + np.flatnonzero(columns.is_integer & columns.are_whole))
