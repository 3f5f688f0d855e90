"""A plan for a solve that is stopped before the search has one: demand in turn, on the cheapest paths with room."""

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays import NetworkArrays
from hubflow.instances.vectors import Flows, sums
from hubflow.solvers.mincost.forest import SMALL
from hubflow.solvers.pricing import greedy_kernel
from hubflow.solvers.pricing.greedy_kernel import Product, Room
from hubflow.solvers.proof.bound import Certificate
from hubflow.solvers.proof.paths import ShortestPaths
from hubflow.solvers.runtime.compiler import compiled


def greedy_plan(data: NetworkArrays, guide: Certificate) -> Flows:
    """Paths are chosen at the guide's prices. After a dead end, or with a user's rules, it may be infeasible."""
    serve = compiled(greedy_kernel.serve) if data.variables > SMALL else greedy_kernel.serve
    room = Room(
        data.first_hub,
        data.first_sink,
        data.lane_start,
        data.tail,
        data.is_received,
        np.append(data.source_capacity, data.hub_capacity),
        data.lane_capacity.copy(),
    )
    paths, supply, parts = ShortestPaths(data, guide.price), data.supply.T.copy(), []
    leaving = (
        data.production_cost.T + guide.rent + data.limits.tolls(guide.price).at_site[:, : data.first_hub]
    )
    flow = np.zeros(len(data.tail))
    for is_firm in (True, False):
        demand = np.where(np.isinf(data.shortage_cost) == is_firm, data.demand, 0).T.copy()
        for p in np.flatnonzero(demand.any(axis=1)).tolist():
            cost = paths.lane_costs(p)
            into_hubs = cost[: data.lane_start[data.first_sink]]
            np.maximum(into_hubs, 0, out=into_hubs)  # or a cycle might pay
            level = np.append(leaving[p], np.zeros(len(data.hubs)))
            product = Product(
                float(data.size[p]),
                cost,
                supply[p],
                level,
                np.zeros(len(level), np.int64),
                np.zeros(len(level), bool),
                flow,
            )
            dust = tol.UNPAID_SHORTAGE * demand[p].sum() / len(data.nodes)
            serve(room, product, demand[p], data.shortage_cost[:, p].copy(), dust)
            lanes = np.flatnonzero(flow > 0)
            parts.append((lanes, np.full(len(lanes), p), flow[lanes]))
            flow[lanes] = 0
    flows = Flows.joined(parts) if parts else Flows.none()
    if np.isfinite(data.shortage_cost).any():  # a product may have had two turns on a lane
        keys, position = np.unique(flows.product * np.int64(len(flow)) + flows.lane, return_inverse=True)
        flows = Flows(keys % len(flow), keys // len(flow), sums(position, flows.quantity, len(keys)))
    return flows
