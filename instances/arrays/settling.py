"""A network with its choices made, in part or in full."""

from dataclasses import replace

import numpy as np

from hubflow.instances.arrays.choices import CHANGE_COSTS, CLOSED, FREE
from hubflow.instances.arrays.network_arrays import ALL_PERIODS, STORES, NetworkArrays
from hubflow.instances.arrays.rules import Rule, with_rules
from hubflow.instances.arrays.sourcing import pairs_of
from hubflow.instances.arrays.transforms import NO_SITE_RULES
from hubflow.instances.vectors import Flags, Floats, Ints, Terms


def with_status(data: NetworkArrays, status: Ints) -> NetworkArrays:
    """The same MILP with some choices made. `status` has an item for each choice."""
    at_nodes = np.append(status, FREE)[data.choices.of_node]
    closed = _lanes_at(data, at_nodes == CLOSED)
    return replace(
        without_lanes(data, closed),
        source_status=at_nodes[: data.first_hub],
        hub_status=at_nodes[data.first_hub :],
    )


def settled(data: NetworkArrays, is_open: Flags, used_lanes: Ints | None = None) -> NetworkArrays:
    """The LP that is left once each source and hub is open or closed, without the fixed costs.

    Lanes and limits keep their numbers, and the hubs' minimums follow the limits. With `used_lanes`, each sink
    keeps the single source that it has on those; without, it may have several.
    """
    closed = _lanes_at(data, ~is_open)
    if used_lanes is not None:
        pairs = pairs_of(data)
        closed |= ~np.append(pairs.used_by(used_lanes), True)[pairs.of_lane]
    kept = _without_stock_rules(data, ~is_open, "opening", "minimum", "closing")
    lp = replace(
        without_lanes(data, closed),
        supply=np.where(is_open[: data.first_hub, None], data.supply, 0),
        fixed_cost=np.zeros(len(data.hubs)),
        carried={key: values for key, values in kept.items() if key[1] not in CHANGE_COSTS},
        **NO_SITE_RULES,
    )
    hubs = np.flatnonzero(data.hub_minimum * is_open[data.first_hub :])
    if not len(hubs):
        return lp
    names = (f"minimum of {data.site_name(data.first_hub + hub)}" for hub in hubs.tolist())
    rules = [
        Rule(name, ALL_PERIODS, least, np.inf)
        for name, least in zip(names, data.hub_minimum[hubs], strict=True)
    ]
    rule, product = data.with_each_product(np.arange(len(hubs)))
    return with_rules(lp, rules, Terms(rule, data.first_hub + hubs[rule], product, data.size[product]))


def may_be_closed(data: NetworkArrays) -> Flags:
    """For each source and hub, whether that is still to be chosen."""
    return np.asarray((data.choices.of_node >= 0) & (data.status == FREE))


def loosened(data: NetworkArrays) -> NetworkArrays:
    """An LP that has a plan if the network has one: no site is closed, or has a minimum, unless it must."""
    if not data.has_site_rules:
        return data
    must_open = data.hub_status > FREE
    is_open = data.choices.at_nodes(data.choices.status != CLOSED)
    may_close = may_be_closed(data)
    # Closing is a way to be rid of opening stock, for which room to keep it stands in.
    may_lose = np.flatnonzero(data.in_any_period(may_close & (data.inventory("opening") > 0).any(axis=1)))
    loose = replace(
        data,
        hub_minimum=data.hub_minimum * must_open,
        lane_capacity=np.where(
            np.isin(data.leg, STORES) & np.isin(data.tail, may_lose), np.inf, data.lane_capacity
        ),
        carried=_without_stock_rules(data, may_close, "minimum", "closing"),
    )
    return settled(loose, is_open)


def with_lanes_in_use(data: NetworkArrays) -> NetworkArrays:
    """No lane has a minimum, or a cost for being used at all, and so none has a big-M."""
    if not data.has_loads:
        return data
    by_the_load = data.column("lanes", "load_cost") * (data.column("lanes", "load_size") > 0)
    no_minimum = np.zeros(len(data.tail))
    return data.carrying({("lanes", "load_cost"): by_the_load, ("lanes", "minimum_if_used"): no_minimum})


def _without_stock_rules(data: NetworkArrays, sites: Flags, *names: str) -> dict[tuple[str, str], Floats]:
    """They become 0, so that the problem keeps its rows."""
    return {
        (table, name): values * ~sites[:, None] if table == "inventory" and name in names else values
        for (table, name), values in data.carried.items()
    }


def without_lanes(data: NetworkArrays, closed: Flags) -> NetworkArrays:
    return replace(
        data,
        lane_cost=np.where(closed, np.inf, data.lane_cost),
        override_cost=np.where(closed[data.override_lane], np.inf, data.override_cost),
    )


def with_overrides(data: NetworkArrays, lane: Ints, product: Ints, cost: Floats) -> NetworkArrays:
    """With these costs for single products. Of several for one product and lane, the first stands."""
    costs = data.costs.overridden(lane, product, cost)
    return replace(data, override_start=costs.start, override_lane=costs.lane, override_cost=costs.cost)


def with_flows_only(data: NetworkArrays, lane: Ints, product: Ints) -> NetworkArrays:
    """Every lane is closed, but to these products."""
    closed = without_lanes(data, np.ones(len(data.tail), bool))
    return with_overrides(closed, lane, product, data.costs.at(lane, product))


def _lanes_at(data: NetworkArrays, sites: Flags) -> Flags:
    nodes = np.append(sites, np.zeros(len(data.sinks), bool))
    return np.asarray(nodes[data.tail] | nodes[data.head])
