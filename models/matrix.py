"""(1)–(6) as plain arrays, for the solves that do not go through Pyomo.

Row p × nodes + v is (2), (3) or (4) for product p at node v. The limits follow those rows.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hubflow.instances.arrays import NetworkArrays
from hubflow.instances.limits import Entries
from hubflow.instances.vectors import Floats, Ints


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


def node_rows(data: NetworkArrays) -> tuple[Floats, Floats]:
    """The lower and upper bounds of (2)–(4)."""
    upper = np.vstack([data.supply, np.zeros((len(data.hubs), len(data.products))), data.demand])
    lower = upper.copy()
    lower[: data.first_hub] = -np.inf
    if data.has_end:
        lower[-1], upper[-1] = 0, np.inf
    return lower.T.ravel(), upper.T.ravel()


def flow_columns(data: NetworkArrays, lane: Ints, product: Ints, in_limits: Entries) -> Columns:
    """`in_limits` are the flows' entries in the limits, by the LP's own row numbers."""
    tail, variables, first_row = data.tail[lane], np.arange(len(lane)), product * np.int64(len(data.nodes))
    leaving = Entries(variables, first_row + tail, np.where(tail < data.first_hub, 1.0, -1.0))
    entering = Entries(variables, first_row + data.head[lane], np.ones(len(lane)))
    return Columns.of(data.landed_costs(lane, product), Entries.joined([leaving, entering, in_limits]))


def shortage_columns(data: NetworkArrays) -> Columns:
    sink, product = np.nonzero(np.isfinite(data.shortage_cost))
    return Columns.single(
        data.shortage_cost[sink, product], product * len(data.nodes) + data.first_sink + sink, 1.0
    )


def flow_variables(data: NetworkArrays) -> tuple[Ints, Ints]:
    """The lane and product of each, in order of product and then lane."""
    lanes = [np.flatnonzero(np.isfinite(data.costs_of(product))) for product in range(len(data.products))]
    return np.concatenate(lanes), np.repeat(np.arange(len(lanes)), [len(part) for part in lanes])


def whole_lp(data: NetworkArrays, equations: bool = False) -> LinearProgram:
    """Its columns are the `flow_variables` and then the shortages. Fixed costs are left out.

    With `equations`, (2) is one for the products whose supply must all be shipped, which helps a presolve.
    """
    (lane, product), (lower, upper) = flow_variables(data), node_rows(data)
    lower = np.where(np.repeat(data.balanced & equations, len(data.nodes)), upper, lower)
    in_limits = data.limit_entries(lane, product)
    flows = flow_columns(data, lane, product, in_limits._replace(row=in_limits.row + len(lower)))
    columns = flows.beside(shortage_columns(data))
    return LinearProgram(
        columns,
        np.zeros(len(columns.cost)),
        np.full(len(columns.cost), np.inf),
        np.append(lower, np.full(len(data.limits), -np.inf)),
        np.append(upper, data.limits.most),
    )
