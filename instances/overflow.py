"""How much a plan may move beyond the demand: into the last period's stock, or round a cycle of hubs.

That pays only where a cost or a toll is negative, as under a minimum. The LP puts no bound on it, but the
network simplex and a big-M need one.
"""

from dataclasses import replace

import numpy as np

from hubflow.instances.arrays import NetworkArrays
from hubflow.instances.vectors import Flags, Floats

_MARGIN = 4


def most_end_stock(data: NetworkArrays) -> Floats:
    """Of each product, in any plan; inf where neither supply nor storage is limited."""
    storage = data.lane_capacity[data.lane_start[-2] :].sum() if data.has_end else 0.0
    return np.asarray(np.minimum(data.supply.sum(axis=0), storage / data.size))


def ample_overflow(data: NetworkArrays, pays_anyway: Flags | bool) -> Floats:
    """Of each product, several times what the limits could ask for. No proof rests on it.

    `pays_anyway` marks the products whose end stock may earn money even without tolls.
    """
    if not data.may_overflow:
        return np.zeros(len(data.products))
    limits, total = data.limits, data.demand.sum()
    row, _, _, weight = limits.terms
    least, largest = np.full(len(limits), np.inf), np.zeros(len(limits))
    np.minimum.at(least, row[weight < 0], -weight[weight < 0])
    np.maximum.at(largest, row, weight)
    asked = _MARGIN * ((np.abs(limits.most) + largest * total) / least).sum()
    asked += _MARGIN * data.hub_minimum.sum() / data.size.min()
    most = most_end_stock(data)
    room = _MARGIN * (
        total + np.abs(limits.most).sum() / np.minimum(data.size, np.abs(weight).min(initial=1))
    )
    asked = np.maximum(asked, room * data.has_rebated_transfers)
    return np.asarray(np.maximum(asked, np.where(pays_anyway, np.where(np.isfinite(most), most, room), 0)))


def with_end_demand(data: NetworkArrays, amount: Floats) -> NetworkArrays:
    """The END as a sink that wants this much of each product, and goes without at no cost."""
    if not data.has_end or not amount.any():
        return data
    demand, shortage_cost = data.demand.copy(), data.shortage_cost.copy()
    demand[-1], shortage_cost[-1] = np.minimum(amount, 1.25 * most_end_stock(data)), 0
    return replace(data, demand=demand, shortage_cost=shortage_cost)
