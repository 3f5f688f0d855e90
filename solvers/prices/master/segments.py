"""The flow LP over some chosen arcs, without all that those leave no choice in.

An *arc* is a product on a lane, or its shortage at a sink. A node that only one arc enters gets all it needs
over that arc, so it needs no row. What is left are the *junctions*: sources, and nodes with a choice. A column
is a *segment*: an arc into a junction, with the chain of forced arcs that leads to it from the junction before.
"""

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.vectors import Floats, Flows, Ints, cell_sums, distinct, sums, taken
from hubflow.models.problem import FlowProblem
from hubflow.solvers.proof.bound import Certificate
from hubflow.solvers.proof.paths import ShortestPaths


class Arcs:
    """An arc's key is product × (lanes + sinks) + its lane, or + lanes + its sink. Nodes are product × nodes + node."""

    def __init__(self, problem: FlowProblem, keys: Ints) -> None:
        graph, goods = problem.graph, problem.commodities
        lanes, nodes = len(graph.tail), graph.nodes
        self.product, self.lane = np.divmod(keys, lanes + len(goods.demand))
        self.is_lane = self.lane < lanes
        self.root = len(goods) * nodes  # where shortages come from
        first = self.product * nodes
        self.tail = np.where(self.is_lane, first + graph.tail[np.minimum(self.lane, lanes - 1)], self.root)
        self.head = first + np.append(graph.head, np.arange(graph.first_sink, nodes))[self.lane]


def arc_keys(problem: FlowProblem, flows: Flows) -> Ints:
    """Of the arcs that these flows use, with the shortages that they leave."""
    graph, goods = problem.graph, problem.commodities
    width = np.int64(len(graph.tail) + len(goods.demand))
    keys = flows.product * width + flows.lane
    if np.isinf(goods.shortage_cost).all():
        return np.asarray(keys)
    lane, product, quantity = taken(flows, graph.head[flows.lane] >= graph.first_sink)
    lacking = goods.demand - cell_sums(
        graph.head[lane] - graph.first_sink, product, quantity, goods.demand.shape
    )
    rounding = np.minimum(tol.SUM * goods.total, goods.demand / 2)  # flows are in quanta of the total
    sink, product = np.nonzero(np.isfinite(goods.shortage_cost) & (lacking > rounding))
    return np.append(keys, product * width + len(graph.tail) + sink)


def nearly_tight_arcs(
    problem: FlowProblem, certificate: Certificate, margin: float, inner_factor: float = 1
) -> tuple[Ints, Floats]:
    """The keys of the arcs whose reduced cost is within the margin, and the dual of each node.

    Arcs that end before a sink get `inner_factor` times the margin.
    """
    graph, goods, paths = problem.graph, problem.commodities, ShortestPaths(problem, certificate.price)
    products, arcs_in, tail = range(len(goods)), np.diff(graph.start), graph.tail.astype(np.intp)
    keys, duals = [], np.empty((len(goods), graph.nodes))
    for product, level in zip(products, paths.levels(products, certificate.supply_dual), strict=True):
        demand, shortage_cost = goods.demand[:, product], goods.shortage_cost[:, product]
        at_sinks = level[-len(demand) :]
        at_sinks[:] = np.where(demand > 0, np.minimum(at_sinks, shortage_cost), -np.inf)
        at_sinks[len(demand) - graph.has_end :] = 0
        offers = np.append(level[tail] + paths.arc_costs(product), shortage_cost)
        most = level + margin * np.where(np.arange(graph.nodes) < graph.first_sink, inner_factor, 1)
        is_near = offers < np.append(np.repeat(most, arcs_in), at_sinks + margin)
        keys.append(product * len(offers) + np.flatnonzero(is_near))
        duals[product] = np.where(np.isfinite(level), level, 0)
    duals[:, : len(goods.supply)] = certificate.supply_dual
    return np.concatenate(keys), duals.ravel()


def arc_costs(problem: FlowProblem, arcs: Arcs) -> Floats:
    cost, short = np.empty(len(arcs.lane)), ~arcs.is_lane
    cost[arcs.is_lane] = problem.landed_costs(arcs.lane[arcs.is_lane], arcs.product[arcs.is_lane])
    cost[short] = problem.commodities.shortage_cost[
        arcs.lane[short] - len(problem.graph.tail), arcs.product[short]
    ]
    return cost


class Segments:
    def __init__(self, problem: FlowProblem, arcs: Arcs) -> None:
        nodes, count = problem.graph.nodes, len(arcs.lane)
        is_junction = np.bincount(arcs.head, minlength=arcs.root + 1) != 1
        if problem.graph.has_end:
            is_junction[nodes - 1 : arcs.root : nodes] = True
        arc_into = np.full(arcs.root + 1, -1)
        arc_into[arcs.head] = np.arange(count)
        before = np.where(is_junction[arcs.tail], -1, arc_into[arcs.tail])  # the forced arc before each
        first, depth = _chains(before)
        if (circling := before[first] >= 0).any():
            is_junction[arcs.head[circling]] = True
            before = np.where(is_junction[arcs.tail], -1, before)
            first, depth = _chains(before)

        self.last_arc = np.flatnonzero(is_junction[arcs.head])  # of each segment
        self.forced_flow = np.where(is_junction[arcs.head], 0, _demand_at(problem, arcs.head))  # on each arc
        order = np.argsort(-depth.astype(np.int32), kind="stable")
        for level in np.split(order, np.flatnonzero(np.diff(depth[order])) + 1):
            if len(level) and depth[level[0]]:
                np.add.at(self.forced_flow, before[level], self.forced_flow[level])

        starts = arcs.tail[first[self.last_arc]]
        leaving = np.flatnonzero((before < 0) & (self.forced_flow > 0))
        self.junctions = distinct(np.append(starts[starts != arcs.root], arcs.head[self.last_arc]))
        self.start = np.where(starts == arcs.root, -1, np.searchsorted(self.junctions, starts))
        self.end = np.searchsorted(self.junctions, arcs.head[self.last_arc])
        self.need = (
            _demand_at(problem, self.junctions)
            + sums(arcs.tail[leaving], self.forced_flow[leaving], arcs.root + 1)[self.junctions]
        )

        members, arc = [(np.arange(len(self.last_arc)), self.last_arc)], self.last_arc
        while (goes_on := before[arc] >= 0).any():
            arc = before[arc[goes_on]]
            members.append((members[-1][0][goes_on], arc))
        # The arcs of each segment.
        self.member, self.member_arc = map(np.concatenate, zip(*members, strict=True))

    def flow(self, on_segments: Floats) -> Floats:
        """On each arc."""
        return self.forced_flow + sums(self.member_arc, on_segments[self.member], len(self.forced_flow))


def _chains(before: Ints) -> tuple[Ints, Ints]:
    """The first arc of each arc's chain, and how many lie before it; by doubling, so a cycle ends too."""
    first, depth = np.where(before < 0, np.arange(len(before)), before), (before >= 0).astype(np.intp)
    for _ in range(len(before).bit_length()):
        if not (before[first] >= 0).any():
            break
        first, depth = first[first], depth + depth[first]
    return first, depth


def _demand_at(problem: FlowProblem, node: Ints) -> Floats:
    graph, goods = problem.graph, problem.commodities
    product, site = np.divmod(node, graph.nodes)
    return np.where(
        site >= graph.first_sink, goods.demand[np.maximum(site - graph.first_sink, 0), product], 0
    )
