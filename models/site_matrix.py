"""The choice of sites as a MILP in plain arrays, in the strong form: each delivery is tied to its site."""

from typing import NamedTuple

import numpy as np

from hubflow.instances.arrays import END, OWN, NetworkArrays
from hubflow.instances.choices import CLOSED, OPEN
from hubflow.instances.limits import HUB, SOURCE, Entries
from hubflow.instances.overflow import ample_overflow
from hubflow.instances.sourcing import pairs_of
from hubflow.instances.vectors import Flags, Floats, Flows, Ints, runs, sums
from hubflow.models.matrix import Columns, LinearProgram, flow_variables, whole_lp


class SiteProgram(NamedTuple):
    """Its columns are the choices, the pairs of single sourcing, and then the flows and shortages that remain.

    A firm demand with a single source needs no flow of its own: it is its pair's binary times the demand.
    """

    lp: LinearProgram
    binaries: int
    flows: Flows  # each flow variable, with the quantity that a unit of its column stands for
    column: Ints  # of each

    def flows_at(self, values: Floats) -> Flows:
        return self.flows._replace(quantity=self.flows.quantity * values[self.column])


def site_program(data: NetworkArrays) -> SiteProgram:
    lp, (lane, product), choices, pairs = whole_lp(data), flow_variables(data), data.choices, pairs_of(data)
    binaries, count = len(choices) + len(pairs.sink), len(lp.columns.cost)
    delivers, pair = np.flatnonzero(data.head[lane] >= data.first_sink), pairs.of_lane[lane]
    demand, is_firm = np.zeros(len(lane)), np.zeros(count, bool)
    cell = data.head[lane[delivers]] - data.first_sink, product[delivers]
    demand[delivers] = data.demand[cell]
    is_firm[delivers] = (pair[delivers] >= 0) & np.isinf(data.shortage_cost[cell])
    firm = np.flatnonzero(is_firm)
    column, factor = binaries + np.cumsum(~is_firm) - 1, np.ones(count)
    column[firm], factor[firm] = len(choices) + pair[firm], demand[firm]

    rows = _Rows(lp, column, factor)
    _tie_sites(rows, data, lane, product)
    # With single sourcing, a delivery is tied to its pair, and the pair to its site.
    switch = np.where(pair >= 0, len(choices) + pair, choices.of_node[data.tail[lane]])
    is_end = data.role[data.head[lane]] == END
    tied = delivers[(switch[delivers] >= 0) & ~is_firm[delivers] & ~is_end[delivers]]
    rows.at_most(column[tied], switch[tied], demand[tied])
    chosen = np.flatnonzero(choices.of_node[pairs.origin] >= 0)
    rows.at_most(len(choices) + chosen, choices.of_node[pairs.origin[chosen]], np.ones(len(chosen)))
    sinks, sink = np.unique(pairs.sink, return_inverse=True)
    rows.add(
        Entries(len(choices) + np.arange(len(sink)), sink, np.ones(len(sink))),
        np.full(len(sinks), -np.inf),
        np.ones(len(sinks)),
    )
    most, least, _ = data.settings
    hubs = choices.counted
    rows.add(
        Entries(hubs, hubs * 0, np.ones(len(hubs))),
        np.array([least or 0]),
        np.array([np.inf if most is None else most]),
    )

    width = binaries + count - len(firm)
    cost, lower, upper = (
        sums(column, lp.columns.cost * factor, width),
        np.zeros(width),
        np.full(width, np.inf),
    )
    cost[: len(choices)], lower[: len(choices)] = choices.fixed_cost, choices.status == OPEN
    upper[:binaries] = np.append(choices.status != CLOSED, pairs.used_by(lane))
    program = LinearProgram(
        Columns.of(cost, rows.entries()), lower, upper, *rows.bounds(), np.arange(binaries)
    )
    return SiteProgram(program, binaries, Flows(lane, product, factor[: len(lane)]), column[: len(lane)])


class _Rows:
    """Those of the LP, on the new columns, and then the added ones."""

    def __init__(self, lp: LinearProgram, column: Ints, factor: Floats) -> None:
        self.column, self.factor, self.upper, self._lower = column, factor, lp.row_upper.copy(), lp.row_lower
        item, _ = runs(lp.columns.start[:-1], lp.columns.start[1:])
        self._parts = [Entries(column[item], lp.columns.rows, lp.columns.values * factor[item])]

    def add(self, entries: Entries, lower: Floats, upper: Floats) -> None:
        self._parts.append(entries._replace(row=entries.row + len(self.upper)))
        self._lower, self.upper = np.append(self._lower, lower), np.append(self.upper, upper)

    def at_most(self, column: Ints, switch: Ints, most: Floats) -> None:
        """column ≤ most × switch, for each."""
        row = np.arange(len(column))
        entries = Entries(np.append(column, switch), np.append(row, row), np.append(np.ones(len(row)), -most))
        self.add(entries, np.full(len(row), -np.inf), np.zeros(len(row)))

    def switched(self, row: Ints, switch: Ints, most: Floats) -> None:
        """These rows have `most` × switch on their right."""
        self._parts.append(Entries(switch, row, -most))
        self.upper[row] = 0

    def sums_of(self, flows: Ints, key: Ints, weight: Floats, wanted: Flags) -> Ints:
        """A new row for each wanted key: the weighted sum of its flows. Returns their numbers."""
        kept, first = wanted[key], len(self.upper)
        entries = Entries(self.column[flows], (np.cumsum(wanted) - 1)[key], self.factor[flows] * weight)
        self.add(entries.take(kept), np.full(wanted.sum(), -np.inf), np.zeros(wanted.sum()))
        return np.arange(first, len(self.upper))

    def entries(self) -> Entries:
        item, row, value = Entries.joined(self._parts)
        keys, position = np.unique(item * np.int64(len(self.upper)) + row, return_inverse=True)
        value = sums(position, value, len(keys))
        return Entries(keys // len(self.upper), keys % len(self.upper), value).take(value != 0)

    def bounds(self) -> tuple[Floats, Floats]:
        return self._lower, self.upper


def _tie_sites(rows: _Rows, data: NetworkArrays, lane: Ints, product: Ints) -> None:
    """Supplies, capacities and minimums hold only at open sites."""
    switch, most = data.choices.of_node, data.demand.sum(axis=0) + ample_overflow(data, pays_anyway=True)
    source, made = np.nonzero(np.broadcast_to(switch[: data.first_hub, None] >= 0, data.supply.shape))
    rows.switched(
        made * len(data.nodes) + source, switch[source], np.minimum(data.supply, most)[source, made]
    )
    is_unlimited = switch >= 0
    for kind, first in ((SOURCE, 0), (HUB, data.first_hub)):
        row = data.limits.rows_of(kind)
        row = row[switch[first + data.limits.subject[row]] >= 0]
        site = first + data.limits.subject[row]
        rows.switched(
            row + len(data.products) * len(data.nodes),
            switch[site],
            np.minimum(data.limits.most[row], most @ data.size),
        )
        is_unlimited[site] = False
    is_unlimited[: data.first_hub] = False
    received = np.flatnonzero(data.is_received[lane])
    hub, size = data.head[lane[received]], data.size[product[received]]
    rows.switched(
        rows.sums_of(received, hub, size, is_unlimited),
        switch[is_unlimited],
        np.full(is_unlimited.sum(), most @ data.size),
    )
    minimum = np.append(np.zeros(data.first_hub), data.hub_minimum)
    rows.switched(rows.sums_of(received, hub, -size, minimum > 0), switch[minimum > 0], -minimum[minimum > 0])
    own = np.flatnonzero(data.role[data.tail[lane]] == OWN)
    own = own[switch[data.head[lane[own]]] >= 0]
    held = np.minimum(data.supply, most)[data.tail[lane[own]], product[own]]
    rows.at_most(rows.column[own], switch[data.head[lane[own]]], held)
