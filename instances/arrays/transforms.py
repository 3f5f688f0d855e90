"""The same network in other forms: in other units, in the paper's two stages, or as one stage alone."""

from dataclasses import dataclass, fields, replace
from typing import Any, Literal, get_args

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.choices import SiteSettings
from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.vectors import Flags, Floats, Ints, Keys
from hubflow.instances.vocabulary.schema import column_of

Side = Literal["inbound", "outbound"]

SHORTAGE = "(shortage)"
NO_SITE_RULES: dict[str, Any] = {
    **dict.fromkeys(("source_fixed_cost", "hub_minimum", "source_status", "hub_status"), np.empty(0)),
    "settings": SiteSettings(),
}
_BIG_M_JUMP = 1000
_LEAST_BIG_M = 9999


def in_units(data: NetworkArrays, quantity: float, cost: float) -> NetworkArrays:
    """Quantities divided by `quantity` and unit costs by `cost`."""
    changed: dict[str, Any] = {}
    for array in fields(data):
        if array.type != Ints and isinstance(values := getattr(data, array.name), np.ndarray):
            _, (of_quantity, of_cost) = get_args(array.type)
            if (divisor := quantity**of_quantity * cost**of_cost) != 1:
                changed[array.name] = values / divisor
    divisor_of = {"quantity": quantity, "unit cost": cost, "money": quantity * cost, "number": 1}
    carried = {key: values / divisor_of[column_of(*key).carried] for key, values in data.carried.items()}
    additions = data.additions and data.additions.in_units(quantity, cost)
    return replace(data, **changed, carried=carried, additions=additions) if changed else data


def with_rounding_made_up(data: NetworkArrays) -> NetworkArrays:
    """Supplies and hub capacities stretched, where their totals miss the demand only by rounding."""

    def stretch(have: Floats, need: Floats) -> Floats:
        short = (have < need) & (have >= need * (1 - tol.FORGIVEN))
        return np.where(short, need / np.where(short, have, 1), 1)

    need = data.firm_demand.sum(axis=0)
    supply = stretch(data.supply.sum(axis=0), need)
    capacity = stretch(data.hub_capacity.sum(), (need * data.size).sum())
    if max(supply.max(initial=1), capacity) < 1 + tol.LAST_DIGITS / 10:
        return data
    return replace(data, supply=data.supply * supply, hub_capacity=data.hub_capacity * capacity)


def big_m_cost(data: NetworkArrays) -> float:
    """The least lane or shortage cost that dwarfs all ordinary ones, as 99999999 does; inf if there is none."""
    if data.dearest_cost < max(_LEAST_BIG_M, _BIG_M_JUMP * data.least_cost):
        return np.inf
    tables = (data.lane_cost, data.override_cost, data.shortage_cost)
    costs = np.unique(np.concatenate([cost[(cost > 0) & (cost < np.inf)] for cost in tables]))
    # Beside dearer production or handling, a high cost may be the cheap way.
    at_sites = data.production_cost.max(initial=0, where=data.supply > 0) + data.handling_cost.max(initial=0)
    dwarfs = (costs[1:] >= _BIG_M_JUMP * costs[:-1]) & (costs[1:] >= max(_LEAST_BIG_M, at_sites))
    return float(costs[1:][dwarfs][0]) if dwarfs.any() else np.inf


def without_costs_from(data: NetworkArrays, cost: float) -> NetworkArrays:
    """Lanes that cost this much or more are closed, and such shortages forbidden. Lane numbers stay as they are."""
    return replace(
        data,
        lane_cost=np.where(data.lane_cost >= cost, np.inf, data.lane_cost),
        override_cost=np.where(data.override_cost >= cost, np.inf, data.override_cost),
        shortage_cost=np.where(data.shortage_cost >= cost, np.inf, data.shortage_cost),
    )


@dataclass(frozen=True)
class TwoStage:
    """A network in which every unit goes from a source through one hub to a sink."""

    data: NetworkArrays
    original_lane: Ints  # -1 for a lane that was added


def two_stage(data: NetworkArrays) -> TwoStage:
    """Direct lanes pass through a private, unlimited hub of their source; shortage is one more such source.

    The network must have no hub-to-hub lanes and no periods. Its rules must be on hubs alone.
    """
    direct, may_lack = data.lanes_of("direct"), np.isfinite(data.shortage_cost) & (data.demand > 0)
    lanes = np.arange(len(data.tail))
    if not len(direct) and not may_lack.any():
        return TwoStage(data, lanes)
    lacking_sinks = np.flatnonzero(may_lack.any(axis=1))
    extra = int(len(lacking_sinks) > 0)
    n, r, q = len(data.sources) + extra, len(data.hubs), len(data.products)
    owners = np.unique(data.tail[direct])
    private = [f"{data.sources[source]} (direct)" for source in owners] + [SHORTAGE] * extra
    owners = np.append(owners, np.full(extra, n - 1))
    private_hub = n + r + np.arange(len(private))

    def moved(node: Ints) -> Ints:
        return np.asarray(node + extra * (node >= data.first_hub) + len(private) * (node >= data.first_sink))

    tail = moved(data.tail)
    tail[direct] = private_hub[np.searchsorted(owners, data.tail[direct])]
    tail = np.concatenate([tail, owners, np.full(len(lacking_sinks), private_hub[-1])])
    head = np.concatenate([moved(data.head), private_hub, moved(data.first_sink + lacking_sinks)])
    new_lanes = len(tail) - len(lanes)
    order = np.lexsort((tail, head))
    position = np.argsort(order)

    rows, products = np.nonzero(may_lack[lacking_sinks])
    override_product = np.concatenate([data.override_product, products])
    override_lane = position[np.concatenate([data.override_lane, len(lanes) + len(private) + rows])]
    override_cost = np.concatenate([data.override_cost, data.shortage_cost[lacking_sinks[rows], products]])
    own_order = np.lexsort((override_lane, override_product))
    lane_cost = np.concatenate([data.lane_cost, np.zeros(len(private)), np.full(len(lacking_sinks), np.inf)])
    added = data.additions
    staged = replace(
        data,
        sources=_extended(data.sources, [SHORTAGE] * extra),
        hubs=_extended(data.hubs, private),
        supply=np.vstack([data.supply, np.full((extra, q), np.inf)]),
        production_cost=np.vstack([data.production_cost, np.zeros((extra, q))]),
        shortage_cost=np.full_like(data.demand, np.inf),
        hub_capacity=np.append(data.hub_capacity, np.full(len(private), np.inf)),
        handling_cost=np.append(data.handling_cost, np.zeros(len(private))),
        fixed_cost=np.append(data.fixed_cost, np.zeros(len(private))),
        tail=tail[order],
        head=head[order],
        leg=np.empty(0, np.intp),
        mode=np.empty(0, np.intp),
        modes=(),
        carried={},
        lane_cost=lane_cost[order],
        lane_capacity=np.append(data.lane_capacity, np.full(new_lanes, np.inf))[order],
        override_start=np.searchsorted(override_product[own_order], np.arange(q + 1)),
        override_lane=override_lane[own_order],
        override_cost=override_cost[own_order],
        coordinates=np.full((n + r + len(private) + len(data.sinks), 2), np.nan),
        source_capacity=np.append(data.source_capacity, np.full(extra, np.inf)),
        **NO_SITE_RULES,
        period=np.empty(0, np.intp),
        role=np.empty(0, np.intp),
        term_place=data.term_place + extra,
        additions=added
        and replace(added, terms=added.terms._replace(place=added.terms.place + extra), lifted=Keys.of([])),
    )
    return TwoStage(staged, np.append(lanes, np.full(new_lanes, -1))[order])


def stage_lanes(data: NetworkArrays, side: Side) -> slice:
    """In a two-stage network the inbound lanes come first, as lanes are in order of their heads."""
    split = int(data.lane_start[data.first_sink])
    return slice(0, split) if side == "inbound" else slice(split, len(data.tail))


def one_stage(data: NetworkArrays, side: Side) -> NetworkArrays:
    """One side of a two-stage network as a transportation problem, with each product spread evenly over the hubs."""
    lanes, inbound = stage_lanes(data, side), side == "inbound"
    shift = 0 if inbound else data.first_hub
    at_hubs = np.tile(data.demand.sum(axis=0) / max(1, len(data.hubs)), (len(data.hubs), 1))
    own: Flags = (data.override_lane >= lanes.start) & (data.override_lane < lanes.stop)
    handling = np.zeros(len(data.nodes))
    handling[data.first_hub : data.first_sink] = data.handling_cost
    demand = at_hubs if inbound else data.demand
    return NetworkArrays(
        sources=data.sources if inbound else data.hubs,
        hubs=(),
        sinks=data.hubs if inbound else data.sinks,
        products=data.products,
        supply=data.supply if inbound else at_hubs,
        production_cost=data.production_cost if inbound else np.zeros_like(at_hubs),
        demand=demand,
        shortage_cost=np.full_like(demand, np.inf),
        hub_capacity=np.empty(0),
        handling_cost=np.empty(0),
        fixed_cost=np.empty(0),
        tail=data.tail[lanes] - shift,
        head=data.head[lanes] - shift,
        lane_cost=data.lane_cost[lanes] + handling[data.head[lanes]],
        lane_capacity=data.lane_capacity[lanes],
        override_start=np.append(0, np.cumsum(own))[data.override_start],
        override_lane=data.override_lane[own] - lanes.start,
        override_cost=data.override_cost[own] + handling[data.head[data.override_lane[own]]],
        coordinates=np.empty((0, 2)),
    )


def _extended(names: tuple[str, ...], more: list[str]) -> tuple[str, ...]:
    for name in more:
        while name in names:
            name += "'"
        names += (name,)
    return names
