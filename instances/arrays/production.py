"""What making a product uses up, and where."""

import numpy as np

from hubflow.instances.arrays.network_arrays import MADE, OWN_SUPPLY, NetworkArrays
from hubflow.instances.vectors import Floats, Ints


def made_at(data: NetworkArrays) -> Ints:
    """For each source, where its goods appear and its components are used: its junction, or its hub."""
    lanes, node = np.flatnonzero(np.isin(data.leg, [MADE, OWN_SUPPLY])), data.source_nodes
    node[data.tail[lanes]] = data.ends[1][lanes]
    return node


def components_used(data: NetworkArrays, made: Floats) -> Floats:
    """From (source, product) to (node or junction, component)."""
    used, node = np.zeros((len(data.node_at), len(data.products))), made_at(data)
    for product, component, quantity in data.bom:
        used[node, component] += quantity * made[:, product]
    return used


def with_components(data: NetworkArrays, amount: Floats) -> Floats:
    """This much of each product, with all that goes into it."""
    amount = amount.copy()
    for product, component, quantity in data.bom:
        amount[component] += quantity * amount[product]
    return amount
