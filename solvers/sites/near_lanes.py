"""A small network in which to look for a plan with single sourcing."""

import numpy as np

from hubflow.instances.arrays.choices import CLOSED, OPEN
from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.arrays.settling import settled, with_status, without_lanes
from hubflow.instances.arrays.sourcing import pairs_of
from hubflow.instances.vectors import sums
from hubflow.models.build import build
from hubflow.solvers.proof.paths import ShortestPaths
from hubflow.solvers.sites.milp import Found

_SOURCES_TO_TRY = 4


def near_lanes_only(data: NetworkArrays, split: Found) -> NetworkArrays:
    """With a plan's sites, and for each sink only the sources that it uses and the next best at its prices."""
    assert split.duals is not None
    pairs, certificate = pairs_of(data), split.duals.certificate
    paths = ShortestPaths(build(settled(data, data.choices.at_nodes(split.opened))), certificate.price)
    lanes, cost = np.flatnonzero(pairs.of_lane >= 0), np.zeros(len(pairs.sink))
    sink = np.searchsorted(data.sink_nodes, data.head[lanes])
    for p, level in enumerate(paths.levels(range(len(data.products)), certificate.supply_dual)):
        each = np.minimum(level[data.tail[lanes]] + paths.arc_costs(p)[lanes], data.shortage_cost[sink, p])
        cost += sums(
            pairs.of_lane[lanes],
            np.where(data.demand[sink, p] > 0, each, 0) * data.demand[sink, p],
            len(cost),
        )
    order = np.lexsort((cost, pairs.sink))
    is_near = pairs.used_by(split.flows.lane)
    is_near[
        order[np.arange(len(order)) - np.searchsorted(pairs.sink, pairs.sink[order]) < _SOURCES_TO_TRY]
    ] = True
    return without_lanes(
        with_status(data, np.where(split.opened, OPEN, CLOSED)), ~np.append(is_near, True)[pairs.of_lane]
    )
