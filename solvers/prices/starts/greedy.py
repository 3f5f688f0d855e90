"""A plan for a solve that is stopped before the search has one: demand in turn, on the cheapest paths with room."""

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.vectors import Flows, joined
from hubflow.models.problem import FlowProblem
from hubflow.solvers.mincost.forest import SMALL
from hubflow.solvers.prices.starts import greedy_kernel
from hubflow.solvers.prices.starts.greedy_kernel import Product, Room
from hubflow.solvers.proof.bound import Certificate
from hubflow.solvers.proof.paths import ShortestPaths
from hubflow.solvers.runtime.compiler import compiled


def greedy_plan(problem: FlowProblem, guide: Certificate) -> Flows:
    """Paths are chosen at the guide's prices. It keeps only plain capacities, so it may be infeasible."""
    graph, goods, rows = problem.graph, problem.commodities, problem.rows
    serve = compiled(greedy_kernel.serve) if problem.variables > SMALL else greedy_kernel.serve
    at_sites, on_lanes = np.split(np.append(problem.reach, np.inf)[rows.capacity_at], [rows.first_lane])
    room = Room(
        len(goods.supply), rows.first_lane, graph.start, graph.tail, graph.is_received, at_sites, on_lanes
    )
    paths, supply, parts = ShortestPaths(problem, guide.price), goods.supply.T.copy(), [Flows.none()]
    leaving, flow = paths.leaving + guide.supply_dual, np.zeros(len(graph.tail))
    for is_firm in (True, False):
        demand = np.where(np.isinf(goods.shortage_cost) == is_firm, goods.demand, 0).T.copy()
        for p in np.flatnonzero(demand.any(axis=1)).tolist():
            cost = paths.arc_costs(p)
            into_hubs = cost[graph.inner_arcs]
            np.maximum(into_hubs, 0, out=into_hubs)  # or a cycle might pay
            level = np.pad(leaving[p], (0, len(at_sites) - len(leaving[p])))
            product = Product(
                float(goods.size[p]),
                cost,
                supply[p],
                level,
                np.zeros(len(level), np.int64),
                np.zeros(len(level), bool),
                flow,
            )
            dust = tol.UNPAID_SHORTAGE * demand[p].sum() / graph.nodes
            serve(room, product, demand[p], goods.shortage_cost[:, p].copy(), dust)
            lanes = np.flatnonzero(flow > 0)
            parts.append(Flows(lanes, np.full(len(lanes), p), flow[lanes]))
            flow[lanes] = 0
    flows = joined(parts)
    has_two_turns = np.isfinite(goods.shortage_cost).any()
    return flows.summed() if has_two_turns else flows
