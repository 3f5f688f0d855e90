"""A checked network as read-only arrays: the form that models and methods work on."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.limits import ALL_PRODUCTS, KINDS, Entries, Kind, Limits, Terms
from hubflow.instances.text import plain
from hubflow.instances.vectors import Flags, Floats, Ints, sums

UNLIMITED = 1e19 * (1 - tol.ROUNDING)
"""Supplies and capacities from here up are infinite. Spreadsheets save 1e19 as 9.99999999999999e18."""

LEGS = ("inbound", "outbound", "direct", "transfer")
"""Source to hub, hub to sink, source to sink, and hub to hub."""

# Every array of numbers says how it scales: by these powers of the units of quantity and of unit cost.
Quantities = Annotated[Floats, (1, 0)]
UnitCosts = Annotated[Floats, (0, 1)]
Money = Annotated[Floats, (1, 1)]
Unscaled = Annotated[Floats, (0, 0)]


@dataclass(frozen=True, eq=False)
class NetworkArrays:
    """Nodes are numbered sources first, then hubs, then sinks.

    A lane is stored once, in order of head and then tail. A product with its own cost on a lane has an
    entry in the `own_*` arrays, so memory follows the rows of the input and not the LP's variables.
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
    fixed_cost: Money
    tail: Ints
    head: Ints
    lane_cost: UnitCosts  # inf: open only to products with a cost of their own
    lane_capacity: Quantities  # inf: unlimited
    own_start: Ints  # product p has entries own_start[p]:own_start[p + 1], in order of lane
    own_lane: Ints
    own_cost: UnitCosts  # inf: closed to this product
    coordinates: Unscaled  # (node, 2) latitude and longitude; nan: not given

    def __post_init__(self) -> None:
        # One layout for every array, so that the compiled kernels have one signature.
        for field in fields(self):
            value = getattr(self, field.name)
            if isinstance(value, np.ndarray):
                array = np.ascontiguousarray(value, np.int32 if field.type == Ints else np.float64)
                array.flags.writeable = False
                object.__setattr__(self, field.name, array)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, field.name) for field in fields(self))

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, NetworkArrays):
            return NotImplemented
        pairs = ((getattr(self, field.name), getattr(other, field.name)) for field in fields(self))
        return all(a == b if isinstance(a, tuple) else np.array_equal(a, b, equal_nan=True) for a, b in pairs)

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

    @cached_property
    def lane_start(self) -> Ints:
        """The lanes into node v are lane_start[v]:lane_start[v + 1]."""
        return np.searchsorted(self.head, np.arange(len(self.nodes) + 1, dtype=np.int32))

    @cached_property
    def leg(self) -> Ints:
        """Each lane's position in LEGS."""
        from_hub, to_hub = self.tail >= self.first_hub, self.head < self.first_sink
        return np.array([2, 0, 1, 3], np.int8)[2 * from_hub.view(np.int8) + to_hub.view(np.int8)]

    def lanes_of(self, leg: str) -> Ints:
        return np.flatnonzero(self.leg == LEGS.index(leg))

    @cached_property
    def variables(self) -> int:
        """The number of flow variables in the full LP."""
        shared = np.isfinite(self.lane_cost)
        own = np.count_nonzero(np.isfinite(self.own_cost)) - np.count_nonzero(shared[self.own_lane])
        return int(np.count_nonzero(shared) * len(self.products) + own)

    @cached_property
    def typical_cost(self) -> float:
        """The scale of ordinary lane costs. A low quantile, since stand-ins for infinity can be the majority."""
        sample = np.abs(
            np.concatenate([costs[:: 1 + len(costs) // 997] for costs in (self.lane_cost, self.own_cost)])
        )
        sample = sample[(sample > 0) & np.isfinite(sample)]
        return float(np.quantile(sample, 0.25, method="lower")) if len(sample) else 1.0

    @cached_property
    def least_cost(self) -> float:
        """The least lane cost above 0."""
        return float(
            min(costs.min(initial=np.inf, where=costs > 0) for costs in (self.lane_cost, self.own_cost))
        )

    @cached_property
    def dearest_cost(self) -> float:
        """The largest finite cost of a unit, by size, on any lane or at any source or sink."""
        tables = (self.lane_cost, self.own_cost, self.production_cost, self.shortage_cost)
        return float(max(max(t.max(initial=0, where=t < np.inf), -t.min(initial=0)) for t in tables))

    @property
    def own_product(self) -> Ints:
        """The product of each entry in the `own_*` arrays."""
        return np.repeat(np.arange(len(self.products), dtype=np.int32), np.diff(self.own_start))

    @property
    def firm_demand(self) -> Floats:
        """The demand that must be met."""
        return np.where(np.isinf(self.shortage_cost), self.demand, 0)

    @cached_property
    def balanced(self) -> Flags:
        """For each product, whether all its supply must be shipped, as (2) has it."""
        need = self.demand.sum(axis=0)
        equal: Flags = np.abs(self.supply.sum(axis=0) - need) <= tol.SUM * need
        return equal & np.isinf(self.shortage_cost).all(axis=0)

    @cached_property
    def limits(self) -> Limits:
        """A row for each finite capacity, kind after kind."""
        first_place = {"source": 0, "hub": self.first_hub, "lane": self.first_sink}
        subjects = [np.flatnonzero(np.isfinite(getattr(self, kind.field))) for kind in KINDS]
        pairs = list(zip(KINDS, subjects, strict=True))
        place = np.concatenate([first_place[kind.subject] + at for kind, at in pairs])
        return Limits(
            kind=np.repeat(np.arange(len(KINDS)), [len(at) for at in subjects]),
            subject=np.concatenate(subjects),
            most=np.concatenate([getattr(self, kind.field)[at] for kind, at in pairs]),
            sized=np.ones(len(place), bool),
            terms=Terms(np.arange(len(place)), place, np.full(len(place), ALL_PRODUCTS), np.ones(len(place))),
            size=np.ones(len(self.products)),
            first_lane=self.first_sink,
            lanes=len(self.tail),
        )

    @cached_property
    def may_bind(self) -> Flags:
        """For each limit, whether there is enough to move to reach it."""
        return self.limits.most < self.limits.most_load(self.demand.sum(axis=0))

    def with_limits_at(self, most: Floats) -> "NetworkArrays":
        """A copy with these right-hand sides."""
        changed = {}
        for kind in KINDS:
            rows = self.limits.rows_of(kind)
            changed[kind.field] = getattr(self, kind.field).copy()
            changed[kind.field][self.limits.subject[rows]] = most[rows]
        return replace(self, **changed)

    def limit_entries(self, lane: Ints, product: Ints) -> Entries:
        """The coefficients of these flow variables in the limits, one for each variable and row."""
        tail, head, variables = self.tail[lane], self.head[lane], np.arange(len(lane))
        leaves_source, enters_hub = tail < self.first_hub, head < self.first_sink
        variable = np.concatenate([variables[leaves_source], variables[enters_hub], variables])
        place = np.concatenate([tail[leaves_source], head[enters_hub], lane + self.first_sink])
        item, row, value = self.limits.entries(place, product[variable])
        rows = max(1, len(self.limits))
        keys, position = np.unique(variable[item] * np.int64(rows) + row, return_inverse=True)
        return Entries(keys // rows, keys % rows, sums(position, value, len(keys)))

    def limit_name(self, row: int) -> tuple[Kind, str]:
        """The row's kind, and which hub, lane and so on it is for."""
        kind, subject = KINDS[self.limits.kind[row]], int(self.limits.subject[row])
        if kind.subject == "lane":
            return kind, self.lane_name(subject)
        return kind, plain({"source": self.sources, "hub": self.hubs}[kind.subject][subject])

    def lane_name(self, lane: int) -> str:
        return plain(f"{self.nodes[self.tail[lane]]} → {self.nodes[self.head[lane]]}")

    def unit_costs(self, lane: Ints, product: Ints) -> Floats:
        """Of these products on these lanes."""
        costs = self.lane_cost[lane]
        if len(self.own_lane):
            lanes = np.int64(len(self.tail))
            keys, wanted = self.own_product * lanes + self.own_lane, product * lanes + lane
            at = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
            costs = np.where(keys[at] == wanted, self.own_cost[at], costs)
        return costs

    def landed_costs(self, lane: Ints, product: Ints) -> Floats:
        """The same, with production on the lanes from sources and handling on those into hubs."""
        tail, head, costs = self.tail[lane], self.head[lane], self.unit_costs(lane, product)
        made, handled = tail < self.first_hub, head < self.first_sink
        costs[made] += self.production_cost[tail[made], product[made]]
        costs[handled] += self.handling_cost[head[handled] - self.first_hub]
        return costs

    def costs_of(self, product: int) -> Floats:
        """One product's cost on every lane; inf where it may not go."""
        own = slice(self.own_start[product], self.own_start[product + 1])
        if own.start == own.stop:
            return self.lane_cost
        costs = self.lane_cost.copy()
        costs[self.own_lane[own]] = self.own_cost[own]
        return costs

    def find_lanes(self, tail: Ints, head: Ints) -> Ints:
        """The lanes between these nodes; -1 where there is none."""
        count = np.int64(len(self.nodes))
        keys = np.append(self.head * count + self.tail, count * count)
        wanted = head * count + tail
        found = np.searchsorted(keys, wanted)
        return np.where((keys[found] == wanted) & (tail >= 0) & (head >= 0), found, -1)
