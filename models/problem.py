"""The one form between a network and its solvers: a multicommodity flow problem with side columns."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.lane_costs import LaneCosts
from hubflow.instances.arrays.network_arrays import TRANSFER, NetworkArrays
from hubflow.instances.vectors import Entries, Flags, Floats, Flows, Ints, sums, taken
from hubflow.models.names import Names
from hubflow.models.rows import LinkingRows


@dataclass(frozen=True, eq=False)
class Graph:
    """Nodes with supply come first, then those that pass goods on, then those with demand.

    Arcs are in order of their heads. One is known by its number, which is its lane's, so arcs may run in parallel.
    """

    first_hub: int
    first_sink: int
    period: Ints  # of each node
    has_end: bool  # whether the last node takes any amount, as stock that is left after the last period
    tail: Ints
    head: Ints
    start: Ints  # the arcs into node v are start[v]:start[v + 1]
    kind: Ints  # of each arc: a position in ALL_LEGS
    is_received: Flags  # whether an arc counts in the terms on its head

    @property
    def nodes(self) -> int:
        return len(self.period)

    @property
    def inner_arcs(self) -> slice:
        """Those that end before a sink."""
        return slice(0, int(self.start[self.first_sink]))

    @cached_property
    def transfers(self) -> Ints:
        """The arcs that may form cycles."""
        return np.flatnonzero(self.kind[self.inner_arcs] == TRANSFER)

    def places(self, arc: Ints) -> tuple[Ints, Ints]:
        """The places at which flow on these arcs counts: each with the position of its arc."""
        tail, items = self.tail[arc], np.arange(len(arc))
        leaves_source, is_received = tail < self.first_hub, self.is_received[arc]
        item = np.concatenate([items[leaves_source], items[is_received], items])
        return item, np.concatenate([tail[leaves_source], self.head[arc][is_received], arc + self.first_sink])


@dataclass(frozen=True, eq=False)
class Commodities:
    """Tables are (source, product) or (sink, product)."""

    supply: Floats  # at most; inf: unlimited
    supply_cost: Floats
    demand: Floats
    shortage_cost: Floats  # inf: must be met
    size: Floats
    costs: LaneCosts  # of the arcs, with what is paid at their heads

    def __len__(self) -> int:
        return len(self.size)

    @cached_property
    def total(self) -> Floats:
        """Each one's demand."""
        return np.asarray(self.demand.sum(axis=0))

    @cached_property
    def balanced(self) -> Flags:
        """For each, whether all its supply must be shipped, as (2) has it."""
        equal: Flags = np.abs(self.supply.sum(axis=0) - self.total) <= tol.SUM * self.total
        return equal & np.isinf(self.shortage_cost).all(axis=0)

    @property
    def cost_tables(self) -> tuple[Floats, ...]:
        return self.costs.shared, self.costs.cost, self.supply_cost, self.shortage_cost


class Part(NamedTuple):
    """Some columns for an LP."""

    cost: Floats
    lower: Floats
    upper: Floats
    entries: Entries


@dataclass(frozen=True, eq=False)
class SideColumns:
    """The variables that are no flows."""

    names: Names
    cost: Floats
    lower: Floats
    upper: Floats
    is_integer: Flags
    unit: Floats  # a value times this is in the user's units
    entries: Entries  # in the linking rows

    def __len__(self) -> int:
        return len(self.cost)

    def load(self, values: Floats, rows: int) -> Floats:
        return sums(self.entries.row, self.entries.value * values[self.entries.item], rows)

    @property
    def tied_rows(self) -> Ints:
        """Those that a master must hold from the start. A column that only relieves a row can wait for that row."""
        return np.unique(self.entries.row[~np.isin(self.entries.item, self.relief.item)])

    def within(self, rows: Ints) -> Ints:
        """The columns that a master with these rows must hold."""
        return np.setdiff1d(np.arange(len(self)), self.relief.item[~np.isin(self.relief.row, rows)])

    def part(self, columns: Ints, row_number: Ints) -> "Part":
        """These columns, in order, with their rows numbered anew."""
        item, row, value = taken(self.entries, np.isin(self.entries.item, columns))
        entries = Entries(np.searchsorted(columns, item), row_number[row], value)
        return Part(self.cost[columns], self.lower[columns], self.upper[columns], entries)

    def reduced_costs(self, price: Floats) -> Floats:
        """c + Aᵀλ."""
        return self.cost + sums(self.entries.item, self.entries.value * price[self.entries.row], len(self))

    def worth(self, price: Floats) -> float:
        """Their part of the bound: Σ min (c + Aᵀλ) y over each one's range."""
        if not len(self):
            return 0.0
        reduced = self.reduced_costs(price)
        counts = np.abs(reduced) > tol.LAST_DIGITS * np.abs(self.cost)
        return float(reduced[counts] @ np.where(reduced > 0, self.lower, self.upper)[counts])

    @cached_property
    def relief(self) -> Entries:
        """The entries of the columns that do nothing but let one row be exceeded, at a price."""
        item, _, value = self.entries
        is_alone = np.bincount(item, minlength=len(self))[item] == 1
        return taken(self.entries, is_alone & (value < 0) & (self.lower[item] == 0) & (self.cost[item] >= 0))


@dataclass(frozen=True, eq=False)
class FlowProblem:
    """Minimise the cost of the flows, the shortages and the side columns, within the supplies and the rows."""

    network: NetworkArrays  # which it was built from
    graph: Graph
    commodities: Commodities
    rows: LinkingRows
    columns: SideColumns

    @property
    def variables(self) -> int:
        """How many flows there are."""
        return self.network.variables

    @property
    def typical_cost(self) -> float:
        return self.network.typical_cost

    @cached_property
    def dearest_cost(self) -> float:
        """The largest finite cost of a unit, whatever its sign."""
        tables = (*self.commodities.cost_tables, self.columns.cost)
        return float(max(max(t.max(initial=0, where=t < np.inf), -t.min(initial=0)) for t in tables))

    @property
    def suspect_price(self) -> float:
        """A price above this suggests that it is rising without end."""
        return 100 * (self.dearest_cost + self.typical_cost)

    def with_commodities(self, **changed: Any) -> "FlowProblem":
        return replace(self, commodities=replace(self.commodities, **changed))

    def landed_costs(self, arc: Ints, product: Ints) -> Floats:
        """The coefficients of these flows in (1): the lane, with production and handling."""
        tail, costs = self.graph.tail[arc], self.commodities.costs.at(arc, product)
        made = tail < self.graph.first_hub
        costs[made] += self.commodities.supply_cost[tail[made], product[made]]
        return costs

    def entries(self, arc: Ints, product: Ints) -> Entries:
        """The coefficients of these flows in the rows, one for each flow and row."""
        flow, place = self.graph.places(arc)
        item, row, value = self.rows.entries(place, product[flow])
        return Entries(flow[item], row, value).summed()

    def load(self, flows: Flows) -> Floats:
        """What these flows put on each row."""
        item, row, value = self.entries(flows.lane, flows.product)
        return sums(row, value * flows.quantity[item], len(self.rows))

    def at_sites(self, arc: Ints, quantity: Floats) -> Floats:
        """What leaves each source, and what each hub receives, of these flows."""
        item, place = self.graph.places(arc)
        at_site = place < self.rows.first_lane
        return sums(place[at_site], quantity[item[at_site]], self.rows.first_lane)

    @cached_property
    def reach(self) -> Floats:
        """The most that flows can put on each row, with all the help of the side columns."""
        item, row, value = self.columns.entries
        helps_most = np.where(value < 0, self.columns.upper[item], self.columns.lower[item])
        return self.rows.most - sums(row, value * helps_most, len(self.rows))

    @cached_property
    def relief_price(self) -> Floats:
        """For each row, the least cost at which it may be passed; inf where it may not."""
        return self._least_price(self.columns.relief)

    @cached_property
    def price_ceiling(self) -> Floats:
        """A row that may be passed without limit has no price above that cost."""
        relief = self.columns.relief
        return self._least_price(taken(relief, np.isinf(self.columns.upper[relief.item])))

    def _least_price(self, relief: Entries) -> Floats:
        price = np.full(len(self.rows), np.inf)
        np.minimum.at(price, relief.row, self.columns.cost[relief.item] / -relief.value)
        return price

    @cached_property
    def may_overflow(self) -> bool:
        """Whether moving more than the demand could pay: into the last period's stock, or round a cycle of hubs."""
        if self.rows.rewards_flow or self.network.hub_minimum.any():
            return self.graph.has_end or len(self.graph.transfers) > 0
        return self.pays_to_keep or self.has_rebated_transfers

    @cached_property
    def pays_to_keep(self) -> bool:
        return self.graph.has_end and any((table < 0).any() for table in self.commodities.cost_tables)

    @cached_property
    def has_rebated_transfers(self) -> bool:
        """A network has no cycle of negative cost, but a model's own objective may make one."""
        costs, transfers = self.commodities.costs, self.graph.transfers
        if not len(transfers):
            return False
        overrides = costs.cost[self.graph.kind[costs.lane] == TRANSFER]
        return bool((costs.shared[transfers] < 0).any() or (overrides < 0).any())

    @cached_property
    def may_bind(self) -> Flags:
        """For each row, whether there is enough to move to reach it."""
        may_bind = (self.rows.most < self.rows.most_load(self.commodities.total)) | self.may_overflow
        may_bind[self.columns.entries.row[self.columns.entries.value > 0]] = True
        return may_bind

    def network_with(self, most: Floats) -> NetworkArrays:
        """The network, with these right-hand sides for the rows."""
        names, changed = self.rows.names, dict[str, Any]()
        for family in names.families:
            rows = names.of(family)
            values = changed.setdefault(family.field, getattr(self.network, family.field).copy())
            first = self.graph.first_hub if family.field == "hub_capacity" else 0
            values[names.subject[rows] - first] = most[rows] * self.rows.unit[rows]
        return replace(self.network, **changed)

    @cached_property
    def loosest_network(self) -> NetworkArrays:
        """With each capacity and limit at its `reach`, for sums that must hold in every plan."""
        return self.network_with(self.reach) if len(self.columns) else self.network
