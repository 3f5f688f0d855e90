"""A checked network as read-only arrays. They say what the tables say, and plans are checked against them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import compress
from typing import Annotated, Any, NamedTuple, Self

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.additions import Additions
from hubflow.instances.arrays.choices import CHANGE_COSTS, FREE, Choices, SiteSettings
from hubflow.instances.arrays.lane_costs import LaneCosts
from hubflow.instances.text import plain
from hubflow.instances.vectors import Flags, Floats, Ints, Terms, largest_finite, sums

UNLIMITED = 1e19 * (1 - tol.ROUNDING)
"""Supplies and capacities from here up are infinite. Spreadsheets save 1e19 as 9.99999999999999e18."""

LEGS = ("inbound", "outbound", "direct", "transfer", "feed")
"""Source to hub, hub to sink, source to sink, hub to hub, and source or hub to source."""

TABLE_LEGS = LEGS[:4]
"""Those that a table may be named for."""

INNER_LEGS = ("stock", "own_supply", "own_demand", "source_stock", "made", "served", "backlog")
"""Lanes that stay inside a site. A hub's: to its next period, from its own supply, and to its own demand.
A source's: to its next period, and from its supply. A sink's: to its demand, and to its period before."""

ALL_LEGS = LEGS + INNER_LEGS
INBOUND, OUTBOUND, DIRECT, TRANSFER, FEED = range(len(LEGS))
STOCK, OWN_SUPPLY, OWN_DEMAND, SOURCE_STOCK, MADE, SERVED, BACKLOG = range(len(LEGS), len(ALL_LEGS))
STORES = (STOCK, SOURCE_STOCK)

ORDINARY, OWN, END = 0, 1, 2
"""A node's role. OWN is a source or sink that stands for a hub's own supply or demand, and has the hub's name.
END is the last sink, which takes any stock that is left after the last period and has no demand."""

ALL_PERIODS = -1

# Every array of numbers says how it scales: by these powers of the units of quantity and of unit cost.
Quantities = Annotated[Floats, (1, 0)]
UnitCosts = Annotated[Floats, (0, 1)]
Money = Annotated[Floats, (1, 1)]
Unscaled = Annotated[Floats, (0, 0)]


class RuleRow(NamedTuple):
    """A row of the user's `limits` table, kept to be written back. An empty name matches all."""

    limit: str
    origin: str
    destination: str
    product: str
    weight: float
    mode: str = ""


class Component(NamedTuple):
    """A row of the bills of materials. A product's rows come before those of its components."""

    product: int
    component: int
    quantity: float


class Service(NamedTuple):
    max_distance: float
    min_share: float
    product: int  # or ALL_PRODUCTS


def _are_equal(one: Any, other: Any) -> bool:
    if isinstance(one, Mapping):
        return one.keys() == other.keys() and all(_are_equal(one[key], other[key]) for key in one)
    return bool(np.array_equal(one, other, equal_nan=True) if isinstance(one, np.ndarray) else one == other)


def leg_between(tail: Ints, head: Ints, first_hub: int, first_sink: int) -> Ints:
    legs = np.array([DIRECT, INBOUND, OUTBOUND, TRANSFER])[2 * (tail >= first_hub) + (head < first_sink)]
    legs[head < first_hub] = FEED
    return legs


def _unset() -> Any:
    return field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True, eq=False)
class NetworkArrays:
    """Nodes are numbered sources first, then hubs, then sinks.

    A lane is stored once, in order of head, tail and mode. A product with its own cost on a lane has an
    entry in the `override_*` arrays, so memory follows the rows of the input and not the LP's variables.

    Over periods, this is the time-expanded network. Each tier lists all its sites for the first period, then
    all for the second, and so on, so names repeat. A hub that keeps stock has a lane to itself in the next
    period, or to the END, whose cost is the holding cost and whose capacity is the storage. What arrives on
    a lane of INNER_LEGS is not "received": it pays no handling and takes none of the hub's capacity.
    A lane with a lead time ends in a later period.

    A source that does more than send, or a sink that does more than receive, has a lane to itself: what it makes, or
    what it is served. Its other lanes meet at a `junction`, which has a balance as a hub has.
    """

    sources: tuple[str, ...]
    hubs: tuple[str, ...]
    sinks: tuple[str, ...]
    products: tuple[str, ...]
    supply: Quantities  # (source, product); inf: unlimited
    production_cost: UnitCosts  # (source, product)
    demand: Quantities  # (sink, product)
    shortage_cost: UnitCosts  # (sink, product); inf: must be met
    hub_capacity: Quantities  # inf: unlimited
    handling_cost: UnitCosts
    fixed_cost: Money  # the same in each of a hub's periods, and paid once
    tail: Ints
    head: Ints
    lane_cost: UnitCosts  # inf: open only to products with a cost of their own
    lane_capacity: Quantities  # inf: unlimited
    override_start: Ints  # product p has entries override_start[p]:override_start[p + 1], in order of lane
    override_lane: Ints
    override_cost: UnitCosts  # inf: closed to this product
    coordinates: Unscaled  # (node, 2) latitude and longitude; nan: not given

    # What follows may be left out, which gives a network without it.
    leg: Ints = _unset()  # of each lane: its position in ALL_LEGS. Left out, it follows from the lane's ends
    size: Unscaled = _unset()  # of each product
    source_capacity: Quantities = _unset()  # inf: unlimited
    periods: tuple[str, ...] = ()
    period: Ints = _unset()  # of each node; the END counts to the last
    role: Ints = _unset()  # of each node
    # A rule is one of the user's limits in one period, or over ALL_PERIODS.
    rules: tuple[str, ...] = ()
    rule_period: Ints = _unset()
    rule_minimum: Quantities = _unset()  # -inf: none
    rule_maximum: Quantities = _unset()  # inf: none
    term_rule: Ints = _unset()  # these four are the rules' `Terms`
    term_place: Ints = _unset()
    term_product: Ints = _unset()
    term_weight: Unscaled = _unset()
    rule_rows: tuple[RuleRow, ...] = ()
    source_fixed_cost: Money = _unset()  # as `fixed_cost` is for hubs
    hub_minimum: Quantities = _unset()  # what it must receive, by size, if it is open
    source_status: Ints = _unset()  # CLOSED, FREE or OPEN; unless phased, the same in each period
    hub_status: Ints = _unset()
    settings: SiteSettings = field(default_factory=SiteSettings)
    modes: tuple[str, ...] = ()
    mode: Ints = _unset()  # of each lane; -1 where it has no name
    bom: tuple[Component, ...] = ()
    service: tuple[Service, ...] = ()
    # The columns that only features read, by table and name, as the schema declares them, with nan for a blank.
    # Each has an item for each hub, source, lane or rule; those of supply and inventory, a row for each node.
    # One that is all blank is left out.
    carried: Mapping[tuple[str, str], Floats] = field(default_factory=dict)
    additions: Additions | None = None  # where this is the network of a user's model

    def __post_init__(self) -> None:
        nodes, defaults = len(self.nodes), dict[str, Any](size=np.ones(len(self.products)))
        defaults |= {
            "source_capacity": np.full(len(self.sources), np.inf),
            "period": np.zeros(nodes),
            "role": np.zeros(nodes),
        }
        defaults |= dict.fromkeys(("source_fixed_cost", "source_status"), np.zeros(len(self.sources)))
        defaults |= dict.fromkeys(("hub_minimum", "hub_status"), np.zeros(len(self.hubs)))
        if not len(self.leg):
            defaults["leg"] = leg_between(self.tail, self.head, self.first_hub, self.first_sink)
        defaults["mode"] = np.full(len(self.tail), -1, np.int32)
        for name, default in defaults.items():
            if not len(getattr(self, name)):
                object.__setattr__(self, name, default)
        used = {key: values for key, values in self.carried.items() if not np.isnan(values).all()}
        object.__setattr__(self, "carried", used)
        # One layout for every array, so that the compiled kernels have one signature.
        for part in fields(self):
            value = getattr(self, part.name)
            if isinstance(value, np.ndarray):
                array = np.ascontiguousarray(value, np.int32 if part.type == Ints else np.float64)
                array.flags.writeable = False
                object.__setattr__(self, part.name, array)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, part.name) for part in fields(self))

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, NetworkArrays):
            return NotImplemented
        pairs = ((getattr(self, part.name), getattr(other, part.name)) for part in fields(self))
        return all(_are_equal(*pair) for pair in pairs)

    def __hash__(self) -> int:
        return hash((self.nodes, self.products))

    @cached_property
    def nodes(self) -> tuple[str, ...]:
        return self.sources + self.hubs + self.sinks

    @property
    def first_hub(self) -> int:
        return len(self.sources)

    @property
    def first_sink(self) -> int:
        return len(self.sources) + len(self.hubs)

    @property
    def source_nodes(self) -> Ints:
        return np.arange(self.first_hub)

    @property
    def site_nodes(self) -> Ints:
        """The sources and the hubs. An array with an item for each site is in this order."""
        return np.arange(self.first_sink)

    def is_source(self, node: Ints) -> Flags:
        return node < self.first_hub

    def is_site(self, node: Ints) -> Flags:
        return node < self.first_sink

    def sink_at(self, node: Ints) -> Ints:
        """The node's row in `demand`; -1 if it is no sink."""
        return np.where((node >= self.first_sink) & (node < len(self.nodes)), node - self.first_sink, -1)

    @property
    def hub_nodes(self) -> Ints:
        return np.arange(self.first_hub, self.first_sink)

    @property
    def sink_nodes(self) -> Ints:
        return np.arange(self.first_sink, len(self.nodes))

    @cached_property
    def lane_start(self) -> Ints:
        """The lanes into node v are lane_start[v]:lane_start[v + 1]."""
        return np.searchsorted(self.head, np.arange(len(self.nodes) + 1, dtype=np.int32))

    @cached_property
    def is_received(self) -> Flags:
        """For each lane, whether its flow counts in (5) and pays for handling."""
        return (self.head < self.first_sink) & (self.leg < FEED)

    @cached_property
    def split_nodes(self) -> Ints:
        """The sources and sinks that have a junction of their own."""
        return self.head[np.flatnonzero((self.leg == MADE) | (self.leg == SERVED))]

    @cached_property
    def junction(self) -> Ints:
        """For each node, where its lanes meet: at itself, or at a further node, which follows all the others."""
        junction = np.arange(len(self.nodes), dtype=np.int32)
        junction[self.split_nodes] = len(junction) + np.arange(len(self.split_nodes))
        return junction

    @cached_property
    def node_at(self) -> Ints:
        """For each node and junction, the node."""
        return np.append(np.arange(len(self.nodes)), self.split_nodes)

    @cached_property
    def ends(self) -> tuple[Ints, Ints]:
        """Each lane's tail and head among the nodes and junctions. Goods leave a source only as they are made."""
        if not len(self.split_nodes):
            return self.tail, self.head
        tail = np.where(self.leg == MADE, self.tail, self.junction[self.tail])
        return tail, np.where(self.leg == SERVED, self.head, self.junction[self.head])

    @cached_property
    def cycle_legs(self) -> tuple[int, ...]:
        """Those on which goods could go round."""
        returns = (self.tail[self.lanes_of("feed")] >= self.first_hub).any()
        return (INBOUND, TRANSFER, FEED) if returns else (TRANSFER, FEED)

    @property
    def has_lead_times(self) -> bool:
        return ("lanes", "lead_periods") in self.carried

    @cached_property
    def has_end(self) -> bool:
        return bool(len(self.role)) and self.role[-1] == END

    @property
    def has_sizes(self) -> bool:
        return bool((self.size != 1).any())

    @property
    def rule_terms(self) -> Terms:
        return Terms(self.term_rule, self.term_place, self.term_product, self.term_weight)

    @property
    def period_count(self) -> int:
        """A network that names no periods has one."""
        return max(1, len(self.periods))

    @cached_property
    def period_stride(self) -> Ints:
        """For each node, how far on its site's node of the next period is."""
        sizes = np.array([len(self.sources), len(self.hubs), len(self.sinks) - self.has_end])
        return np.pad(np.repeat(sizes // self.period_count, sizes), (0, int(self.has_end)))

    @cached_property
    def first_node(self) -> Ints:
        """For each node, the one of its site in the first period."""
        return np.asarray(np.arange(len(self.nodes)) - self.period * self.period_stride)

    @property
    def site_of(self) -> Ints:
        """Likewise for each source and hub."""
        return self.first_node[: self.first_sink]

    def in_any_period(self, of_sites: Flags) -> Flags:
        """For each source and hub, whether this holds for it in some period."""
        return np.isin(self.site_of, self.site_of[of_sites])

    def open_with(self, of_sites: Flags) -> Flags:
        """For each source and hub, whether it is open if these are. A phased site never changes back."""
        if not self.settings.phased:
            return self.in_any_period(of_sites)
        age = self.period[self.site_nodes] * np.where(self.is_existing, -1, 1)
        first = np.full(len(age), np.inf)
        np.minimum.at(first, self.site_of[of_sites], age[of_sites])
        return np.asarray(age >= first[self.site_of])

    def of_sites(self, name: str) -> Floats:
        """A column that the sources and the hubs carry, with 0 for a blank."""
        return np.nan_to_num(np.append(self.column("sources", name), self.column("hubs", name)))

    @property
    def is_existing(self) -> Flags:
        return self.of_sites("existing") > 0

    @property
    def status(self) -> Ints:
        """Of each source and hub."""
        return np.append(self.source_status, self.hub_status)

    @cached_property
    def choices(self) -> Choices:
        fixed_cost, exists = np.append(self.source_fixed_cost, self.fixed_cost), self.is_existing
        opening, closing, each_period = map(self.of_sites, CHANGE_COSTS)
        is_choice = (fixed_cost + opening + closing + each_period > 0) | (self.status != FREE)
        is_choice[self.first_hub :] |= self.hub_minimum > 0
        is_counted = np.arange(self.first_sink) >= (self.first_hub if self.hubs else 0)
        is_choice = self.in_any_period(is_choice | (is_counted & self.settings.counts_sites))
        owner = self.site_nodes if self.settings.phased else self.site_of
        node = np.unique(owner[is_choice])
        of_node = np.where(is_choice, np.searchsorted(node, owner), -1)
        # If a site is ever open, then an existing one is in the first period, and another in the last.
        period = self.period[self.site_nodes]
        is_last = period == period.max(initial=0)
        if_open = each_period + np.where(exists, fixed_cost * (period == 0), (fixed_cost + opening) * is_last)
        open_cost = sums(of_node[is_choice], if_open[is_choice], len(node))
        closed_cost = sums(of_node[is_choice], (closing * exists * is_last)[is_choice], len(node))
        first_hub = int(np.searchsorted(node, self.first_hub))
        counted = np.flatnonzero(is_counted[node])
        return Choices(of_node, node, open_cost, closed_cost, self.status[node], first_hub, counted)

    @property
    def counted_tier(self) -> str:
        """What `min_open` and `max_open` count."""
        return "hub" if self.hubs else "source"

    def counted_sites(self, *statuses: int) -> list[str]:
        """The names of those that have one of these statuses."""
        names, given = (self.hubs, self.hub_status) if self.hubs else (self.sources, self.source_status)
        return list(dict.fromkeys(compress(names, np.isin(given, statuses))))

    @property
    def has_site_rules(self) -> bool:
        return len(self.choices) > 0 or self.settings.single_source

    @property
    def has_loads(self) -> bool:
        """Whether some lane is paid by the load, or has a minimum if it is used."""
        return any(
            np.nansum(self.carried.get(("lanes", name), 0)) for name in ("load_cost", "minimum_if_used")
        )

    @property
    def total_minimum(self) -> float:
        """What all the hubs and lanes that have a minimum could ask for, by size."""
        return float(self.hub_minimum.sum() + np.nansum(self.carried.get(("lanes", "minimum_if_used"), 0)))

    @property
    def is_milp(self) -> bool:
        return (
            self.has_site_rules or self.has_loads or bool(self.additions and self.additions.is_integer.any())
        )

    def with_each_product(self, items: Ints) -> tuple[Ints, Ints]:
        """Every pair of one of these and a product."""
        return np.repeat(items, len(self.products)), np.tile(np.arange(len(self.products)), len(items))

    def lanes_of(self, leg: str) -> Ints:
        return np.flatnonzero(self.leg == ALL_LEGS.index(leg))

    @cached_property
    def costs(self) -> LaneCosts:
        return LaneCosts(self.lane_cost, self.override_start, self.override_lane, self.override_cost)

    @property
    def variables(self) -> int:
        """The number of flow variables in the full LP."""
        return self.costs.variables

    @cached_property
    def typical_cost(self) -> float:
        """The scale of ordinary lane costs. A low quantile, since stand-ins for infinity can be the majority."""
        samples = [costs[:: 1 + len(costs) // 997] for costs in (self.lane_cost, self.override_cost)]
        sample = np.abs(np.concatenate(samples))
        sample = sample[(sample > 0) & np.isfinite(sample)]
        return float(np.quantile(sample, 0.25, method="lower")) if len(sample) else 1.0

    @cached_property
    def least_cost(self) -> float:
        """The least lane cost above 0."""
        return float(
            min(costs.min(initial=np.inf, where=costs > 0) for costs in (self.lane_cost, self.override_cost))
        )

    @cached_property
    def dearest_cost(self) -> float:
        """The largest finite cost of a unit, by size, on any lane or at any source or sink."""
        return largest_finite(self.lane_cost, self.override_cost, self.production_cost, self.shortage_cost)

    @property
    def override_product(self) -> Ints:
        """The product of each entry in the `override_*` arrays."""
        return self.costs.product

    @property
    def firm_demand(self) -> Floats:
        """The demand that must be met."""
        return np.where(np.isinf(self.shortage_cost), self.demand, 0)

    def column(self, table: str, name: str) -> Floats:
        """One of those that are `carried`. It is blank for the rules that a choice of sites added."""
        count = {"sources": self.sources, "hubs": self.hubs, "lanes": self.tail, "limits": self.rules}[table]
        given = self.carried.get((table, name), np.empty(0))
        return np.append(given, np.full(len(count) - len(given), np.nan))

    def carrying(self, columns: Mapping[tuple[str, str], Floats]) -> Self:
        """A copy with these columns too, in place of any of their names."""
        return replace(self, carried={**self.carried, **columns})

    def inventory(self, name: str) -> Floats:
        """(source or hub, product): a column of that table in the periods in which it holds; elsewhere nan."""
        values = self.carried.get(("inventory", name), np.full((self.first_sink, len(self.products)), np.nan))
        when = {"opening": 0, "closing": self.period.max()}.get(name, self.period)
        return np.where((self.period == when)[: self.first_sink, None], values, np.nan)

    @property
    def has_stock_rules(self) -> bool:
        return any(table == "inventory" and name != "holding_cost" for table, name in self.carried)

    @property
    def has_co2(self) -> bool:
        return any(name == "co2" for _, name in self.carried)

    def setting(self, name: str) -> float | None:
        """One of those that are numbers."""
        return float(self.carried["settings", name][0]) if ("settings", name) in self.carried else None

    def rule_name(self, rule: int) -> str:
        when = self._in_period(self.rule_period[rule])
        return plain(self.rules[rule].removesuffix(when) + when)

    def site_name(self, node: int) -> str:
        return plain(self.nodes[node] + self._in_period(self.period[node]))

    def _in_period(self, period: int) -> str:
        return f" in period {self.periods[period]}" if self.periods and period != ALL_PERIODS else ""

    def lane_name(self, lane: int) -> str:
        tail, mode = self.tail[lane], self.mode[lane]
        if self.leg[lane] in STORES:
            return f"stock at {self.site_name(tail)}"
        ends = f"{self.nodes[tail]} → {self.nodes[self.head[lane]]}"
        return plain(
            ends + (f" by {self.modes[mode]}" if mode >= 0 else "") + self._in_period(self.period[tail])
        )
