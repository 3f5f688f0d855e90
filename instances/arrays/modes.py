"""Lanes that join the same sites in the same period, each by its own mode."""

from dataclasses import replace

import numpy as np

from hubflow.instances.arrays.network_arrays import ALL_PERIODS, LEGS, NetworkArrays, RuleRow
from hubflow.instances.arrays.rules import Rule, compact, with_rules
from hubflow.instances.arrays.settling import with_overrides
from hubflow.instances.vectors import Flags, Floats, Ints, Terms


def connections(data: NetworkArrays) -> Ints:
    """For each lane, a number that it shares with its other modes."""
    keys = data.first_node[data.head] * np.int64(len(data.nodes)) + data.tail
    keys = np.where(data.leg < len(LEGS), keys, -1 - np.arange(len(keys)))
    return np.unique(keys, return_inverse=True)[1]


def has_other_modes(data: NetworkArrays) -> Flags:
    """For each lane."""
    if not data.modes:
        return np.zeros(len(data.tail), bool)
    connection = connections(data)
    return np.asarray(np.bincount(connection)[connection] > 1)


def modes_differ(data: NetworkArrays) -> bool:
    """In more than their costs, so that a dearer one may be worth taking."""
    if not (rivals := has_other_modes(data)).any():
        return False
    counted = [
        values
        for (table, name), values in data.carried.items()
        if table == "lanes" and (name != "distance" or data.service)
    ]
    has_figures = any(np.isfinite(values[rivals]).any() for values in (data.lane_capacity, *counted))
    return has_figures or any(row.mode for row in data.rule_rows)


def without_needless_modes(data: NetworkArrays) -> NetworkArrays:
    """Where modes differ in cost alone, each product keeps its cheapest. Lane numbers stay as they are."""
    return data if modes_differ(data) else with_cheapest_modes(data)


def with_cheapest_modes(data: NetworkArrays) -> NetworkArrays:
    if not has_other_modes(data).any():
        return data
    connection = connections(data)

    def cheapest(costs: Floats) -> Floats:
        order = np.lexsort((costs, connection))
        is_first = np.zeros(len(costs), bool)
        is_first[order[np.diff(connection[order], prepend=-1) > 0]] = True
        return np.where(is_first, costs, np.inf)

    shared = replace(data, lane_cost=cheapest(data.lane_cost))
    for product in np.unique(data.override_product).tolist():
        costs = cheapest(data.costs.of(product))
        lanes = np.flatnonzero(costs != shared.costs.of(product))
        shared = with_overrides(shared, lanes, np.full(len(lanes), product), costs[lanes])
    return data if shared == data else shared


def with_joint_capacity(data: NetworkArrays, capacity: Floats) -> NetworkArrays:
    """A capacity that a lane's modes share is a limit. `capacity` has an item for each lane; nan for none."""
    lanes = np.flatnonzero(~np.isnan(capacity))
    _, first, group = np.unique(connections(data)[lanes], return_index=True, return_inverse=True)
    maximum, known = data.rule_maximum.copy(), {name: at for at, name in enumerate(data.rules)}
    rules, rows, terms = list[Rule](), list[RuleRow](), []
    unnamed = replace(data, mode=np.empty(0, np.intp))
    for at, lane in enumerate(lanes[first].tolist()):
        if (name := unnamed.lane_name(lane)) in known:
            maximum[known[name]] = capacity[lane]
        elif np.isfinite(capacity[lane]):
            own, ends = lanes[group == at], (data.nodes[data.tail[lane]], data.nodes[data.head[lane]])
            for product, size in enumerate(data.size.tolist()):
                if np.isfinite(data.costs.at(own, np.full(len(own), product))).any():
                    rows.append(RuleRow(name, *ends, data.products[product], size))
                    terms += [(len(rules), one, product, size) for one in own.tolist()]
            period = data.period[data.tail[lane]] if data.periods else ALL_PERIODS
            rules.append(Rule(name, period, -np.inf, capacity[lane]))
    data = replace(data, rule_maximum=maximum)
    if not rules:
        return data
    return with_rules(data, rules, compact(data, Terms(*map(np.array, zip(*terms, strict=True)))), rows)
