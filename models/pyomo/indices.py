"""The names by which the models index a network's nodes, lanes and limits. With periods, the period comes last."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from hubflow.instances.arrays.modes import modes_differ
from hubflow.instances.arrays.network_arrays import ALL_LEGS, END, LEGS, NetworkArrays
from hubflow.instances.vectors import Ints
from hubflow.models.names import Key


def when(data: NetworkArrays, node: int) -> Key:
    return (data.periods[data.period[node]],) if data.periods else ()


def nodes_of(data: NetworkArrays, tier: Literal["source", "hub", "sink"]) -> dict[Key, int]:
    """From (site,) or (site, period) to the node. The END has no name in a model."""
    tiers = {"source": np.arange(len(data.sources)), "hub": data.hub_nodes, "sink": data.sink_nodes}
    nodes = tiers[tier][data.role[tiers[tier]] != END].tolist()
    return {(data.nodes[node], *when(data, node)): node for node in nodes}


def cells_of(data: NetworkArrays, tier: Literal["source", "hub", "sink"]) -> Callable[..., tuple[int, int]]:
    """From a site, a product and any period to the numbers of the node and the product."""
    node, position = nodes_of(data, tier), {name: at for at, name in enumerate(data.products)}
    return lambda site, product, *period: (node[site, *period], position[product])


def cell_keys(data: NetworkArrays, nodes: Ints, products: Ints) -> list[Key]:
    """(site, product) or (site, product, period)."""
    return _keys(data, [nodes], products)


def flow_keys(data: NetworkArrays, leg: str, lanes: Ints, products: Ints) -> list[Key]:
    """A lane inside a site goes by that site alone. Where modes matter, the mode follows the destination."""
    if leg not in LEGS:
        return _keys(data, [(data.head if leg == "backlog" else data.tail)[lanes]], products)
    modes = [np.array([*data.modes, ""], object)[data.mode[lanes]]] if modes_differ(data) else []
    return _keys(data, [data.tail[lanes], data.head[lanes]], products, *modes)


def _keys(data: NetworkArrays, ends: list[Ints], products: Ints, *between: Any) -> list[Key]:
    names = np.array(data.nodes, object)
    parts = [*(names[end] for end in ends), *between, np.array(data.products, object)[products]]
    if data.periods:
        parts.append(np.array(data.periods, object)[data.period[ends[0]]])
    return list(zip(*parts, strict=True))


def _node_keys(data: NetworkArrays, nodes: Ints) -> list[Key]:
    return [(data.nodes[node], *when(data, node)) for node in nodes.tolist()]


def _table_keys(data: NetworkArrays, nodes: Ints) -> list[Key]:
    return [(*node, product) for node in _node_keys(data, nodes) for product in data.products]


def _lane_keys(data: NetworkArrays) -> list[Key]:
    ends = zip(
        data.leg.tolist(),
        _node_keys(data, data.tail),
        _node_keys(data, data.head),
        data.mode.tolist(),
        strict=True,
    )
    return [(ALL_LEGS[leg], *tail, *head, (*data.modes, "")[mode]) for leg, tail, head, mode in ends]


def _override_keys(data: NetworkArrays) -> list[Key]:
    lanes = _lane_keys(data)
    overrides = zip(data.override_lane.tolist(), data.override_product.tolist(), strict=True)
    return [(*lanes[lane], data.products[product]) for lane, product in overrides]


FIGURE_KEYS: dict[str, Callable[[NetworkArrays], list[Any]]] = {
    "supply": lambda data: _table_keys(data, np.arange(len(data.sources))),
    "demand": lambda data: _table_keys(data, data.sink_nodes),
    "hub_capacity": lambda data: _node_keys(data, data.hub_nodes),
    "source_capacity": lambda data: _node_keys(data, np.arange(len(data.sources))),
    **dict.fromkeys(("lane_capacity", "lane_cost"), _lane_keys),
    "override_cost": _override_keys,
    **dict.fromkeys(
        ("rule_minimum", "rule_maximum"), lambda data: list(map(data.rule_name, range(len(data.rules))))
    ),
}
"""For each array of a network that a model can edit, the names of its items."""
