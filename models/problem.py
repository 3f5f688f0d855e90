"""The one form between a network and its solvers: a multicommodity flow problem with side columns."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.lane_costs import LaneCosts
from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.vectors import Entries, Flags, Floats, Flows, Ints, largest_finite, sums, taken
from hubflow.models.columns import SideColumns, SideValues
from hubflow.models.graph import Graph
from hubflow.models.rows import LinkingRows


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


@dataclass(frozen=True, eq=False)
class FlowProblem:
    """Minimise the cost of the flows, the shortages and the side columns, within the supplies and the rows."""

    network: NetworkArrays  # which it was built from
    graph: Graph
    commodities: Commodities
    rows: LinkingRows
    columns: SideColumns
    opened_products: tuple[int, ...] = ()  # those of which some (2), (3) or (4) is a linking row
    plain: "FlowProblem | None" = None
    """Where the graph is not the network's own: that one, with the same rows. It is enough for a guess."""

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
        return largest_finite(*self.commodities.cost_tables, self.columns.cost)

    @property
    def suspect_price(self) -> float:
        """A price above this suggests that it is rising without end."""
        return 100 * (self.dearest_cost + self.typical_cost)

    def with_commodities(self, **changed: Any) -> "FlowProblem":
        return replace(self, commodities=replace(self.commodities, **changed))

    def holding(self, held: SideValues | None = None) -> "FlowProblem":
        """An LP, with the whole columns fixed at these values. Those that have none are relaxed."""
        columns = self.columns.holding(held or SideValues.none())
        return self if columns is self.columns else replace(self, columns=columns)

    def landed_costs(self, arc: Ints, product: Ints) -> Floats:
        """The coefficients of these flows in (1): the lane, with production and handling."""
        tail, costs = self.graph.tail[arc], self.commodities.costs.at(arc, product)
        made = tail < self.graph.first_hub
        costs[made] += self.commodities.supply_cost[tail[made], product[made]]
        return costs

    def lane_costs(self, lane: Ints, product: Ints) -> Floats:
        """Likewise, by the network's own numbers."""
        return self.landed_costs(self.graph.arc_of(lane), product)

    def entries(self, arc: Ints, product: Ints) -> Entries:
        """The coefficients of these flows in the rows, one for each flow and row."""
        flow, place = self.graph.places(arc)
        item, row, value = self.rows.entries(place, product[flow])
        return Entries(flow[item], row, value).summed()

    def load(self, flows: Flows) -> Floats:
        """What these flows put on each row."""
        item, row, value = self.entries(flows.lane, flows.product)
        return sums(row, value * flows.quantity[item], len(self.rows))

    def least_side_values(self, flows: Flows) -> Floats | None:
        """What these flows need of the columns that relieve rows. None if no such values keep all the rows."""
        columns, excess = self.columns, self.load(flows) - self.rows.most
        leeway = tol.ROW * (np.abs(self.rows.most) + np.abs(excess + self.rows.most))
        values = np.zeros(len(columns)).clip(columns.lower, columns.upper)
        item, row, value = columns.relief
        values[item] = (excess[row] / -value).clip(0, columns.upper[item])
        return None if (excess + columns.load(values, len(excess)) > leeway).any() else values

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

    def trimmed(self, price: Floats) -> Floats:
        """Prices that prove as much or more: none above its ceiling, and none on both sides of a range."""
        price, second = np.minimum(price, self.price_ceiling), self.rows.second_sides
        price[second - 1], price[second] = np.maximum(
            [price[second - 1] - price[second], price[second] - price[second - 1]], 0
        )
        return price

    def _least_price(self, relief: Entries) -> Floats:
        price = np.full(len(self.rows), np.inf)
        np.minimum.at(price, relief.row, self.columns.cost[relief.item] / -relief.value)
        return price

    @cached_property
    def may_overflow(self) -> bool:
        """Whether moving more than the demand could pay: into the last period's stock, or round a cycle of hubs."""
        if self.rows.rewards_flow or self.network.total_minimum:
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
        overrides = costs.cost[np.isin(self.graph.kind[costs.lane], self.graph.cycle_kinds)]
        return bool((costs.shared[transfers] < 0).any() or (overrides < 0).any())

    @cached_property
    def may_bind(self) -> Flags:
        """For each row, whether there is enough to move to reach it."""
        may_bind = (self.rows.most < self.rows.most_load(self.commodities.total)) | self.may_overflow
        may_bind[self.columns.tied_rows] = True
        return may_bind

    def network_with(self, most: Floats) -> NetworkArrays:
        """The network, with these right-hand sides for the rows that its tables bound."""
        names, changed = self.rows.names, dict[str, Any]()
        for family in filter(lambda family: family.field, names.families):
            rows = names.of(family)
            values = changed.setdefault(family.field, getattr(self.network, family.field).copy())
            first = len(self.network.sources) if family.field == "hub_capacity" else 0
            values[names.subject[rows] - first] = most[rows] * self.rows.unit[rows]
        return replace(self.network, **changed)

    @cached_property
    def loosest_network(self) -> NetworkArrays:
        """For sums that must hold in every plan. Each capacity and limit is at its `reach`.

        A product whose (2)–(4) are not all as the tables state them has no demand that must be met.
        """
        if not len(self.columns) and self.network.additions is None and self.plain is None:
            return self.network
        data = self.network_with(self.reach)
        is_open = np.isin(np.arange(len(self.commodities)), self.opened_products)
        is_open[[row.component for row in data.bom]] = True
        return replace(data, shortage_cost=np.where(is_open, 0, data.shortage_cost), additions=None)
