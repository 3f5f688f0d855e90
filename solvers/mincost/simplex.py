"""A primal network simplex for one product on lanes without capacities.

This is plain Python. Small networks run it as it is, and large ones compiled, so it allocates
nothing and uses only what numba can compile. It is one file because numba's cache watches only one.

A root node takes each source's unused supply and covers each sink's shortage. Most sinks are leaves of the
tree. They are left out of the child lists and get their potential from their parent when asked, so a pivot
costs time in the number of sources and hubs, not of sinks. Flows are whole numbers of a tiny quantum, so
they never drift, and the tree is kept strongly feasible (arcs without flow point away from the root), so
degenerate pivots cannot cycle.
"""

from typing import NamedTuple

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.vectors import Flags, Floats, Ints
from hubflow.models.rows import DualCosts

PERTURBATION = 4096
"""Parts in a quantum. Each source gets one part more than it has, which breaks ties in balanced problems."""

# What `arc` holds where a node hangs from the root instead of from a lane.
SURPLUS = -1  # a source's unused supply
SHORTAGE = -2  # a sink's unmet demand
BORROWED = -3  # artificial, from the root
DUMPED = -4  # artificial, to the root
ABSENT = -5  # the product cannot be at this node

# How far a product's tree can be trusted.
NO_TREE, NO_FLOWS, FEASIBLE = 0, 1, 2


class Graph(NamedTuple):
    first_hub: int
    first_sink: int
    root: int
    first_shipper: int  # the first node with a lane to a sink
    start: Ints  # the lanes into v are start[v]:start[v + 1]
    tail: Ints
    head: Ints
    first_tail: Ints  # where the tails of those lanes are consecutive nodes, the first one; else -1
    is_received: Flags  # whether a lane pays the dual cost of the hub that it enters
    unreceived: Ints  # the lanes into hubs that do not


class Costs(NamedTuple):
    plain: Floats  # of each lane
    lane: Floats  # with the dual costs that all products pay alike
    override_start: Ints
    override_lane: Ints
    override_cost: Floats
    dual_costs: DualCosts
    first_product: int  # the number, in `override_start` and `dual_costs`, of the first row of the products
    penalty: float  # dearer than any way to deliver a unit
    typical: float
    reach: float  # how far potentials are expected to move


class Products(NamedTuple):
    """One row for each product."""

    amount: Ints  # supply, or minus the demand
    site_cost: Floats  # of production at a source, or of shortage at a sink
    state: Ints
    arc: Ints  # joins a node to its parent
    flow: Ints
    potential: Floats  # of sources and hubs; a first guess where there is no tree
    cost: Floats  # without dual costs
    unmet: Floats  # of the demand that must be met
    at_site: Floats  # what leaves each source, and what each hub receives


class Work(NamedTuple):
    """Scratch space, one item for each node."""

    site_cost: Floats  # with the dual costs at sources
    dual_cost: Floats  # for entering the node
    parent: Ints
    upward: Flags  # whether the arc points to the parent
    rise: Floats  # potential above the parent's
    potential: Floats
    scanned: Floats  # the potentials at the last full scan
    depth: Ints
    child: Ints
    after: Ints
    before: Ints
    linked: Flags
    queue: Ints  # the sinks with a close second choice
    near_start: Ints  # where the candidates of each begin
    # From here on, one item for each lane.
    near_lane: Ints
    near_tail: Ints
    near_cost: Floats
    lane_cost: Floats


def solve_products(g: Graph, c: Costs, products: Products, w: Work, first: int, last: int) -> int:
    """Optimise the trees of products first..last-1. Returns the number of pivots, or -1 on a negative cycle."""
    pivots = 0
    for p in range(first, last):
        arc, flow, amount = products.arc[p], products.flow[p], products.amount[p]
        _price_sites(g, c, w, products.site_cost[p], c.first_product + p)
        cost = w.lane_cost if _price_lanes(g, c, w, c.first_product + p) else c.lane
        if products.state[p] == NO_TREE:
            _first_tree(g, c, w, cost, amount, w.site_cost, products.potential[p], arc)
        if products.state[p] != FEASIBLE:
            _fit_flows(g, w, amount, arc, flow)
        _link_tree(g, c, w, cost, w.site_cost, arc)
        made = _optimise(g, c, w, cost, w.site_cost, arc, flow)
        if made < 0:
            return -1
        pivots += made
        products.state[p] = FEASIBLE
        _report(g, c, w, cost, products, p)
    return pivots


def _price_sites(g: Graph, c: Costs, w: Work, site_cost: Floats, product: int) -> None:
    for v in range(g.root):
        w.site_cost[v] = site_cost[v]
    for v in range(g.first_hub):
        w.site_cost[v] += c.dual_costs.at_site[product, v]
    for v in range(g.first_hub, g.first_sink):
        w.dual_cost[v] = c.dual_costs.at_site[product, v]


def _price_lanes(g: Graph, c: Costs, w: Work, product: int) -> bool:
    """Put the product's cost, with dual costs, on every lane. False if the array that products share will do."""
    t, cost = c.dual_costs, w.lane_cost
    override_costs = c.override_start[product + 1] - c.override_start[product]
    override_duals = t.override_start[product + 1] - t.override_start[product]
    if override_costs + override_duals + len(t.per_size) + len(g.unreceived) == 0:
        return False
    for lane in range(len(cost)):
        cost[lane] = c.lane[lane]
    for entry in range(c.override_start[product], c.override_start[product + 1]):
        lane = c.override_lane[entry]
        cost[lane] = c.override_cost[entry] + (t.per_unit[lane] if len(t.per_unit) else 0.0)
    for lane in range(len(t.per_size)):
        cost[lane] += t.size[product] * t.per_size[lane]
    for entry in range(t.override_start[product], t.override_start[product + 1]):
        cost[t.override_lane[entry]] += t.override_dual[entry]
    for lane in g.unreceived:
        cost[lane] -= w.dual_cost[g.head[lane]]
    return True


def _plain_cost(c: Costs, lane: int, product: int) -> float:
    """Looked up, since taking a large dual cost off again would lose the cost's digits."""
    low, high = c.override_start[product], c.override_start[product + 1]
    while low < high:
        middle = (low + high) // 2
        if c.override_lane[middle] == lane:
            return float(c.override_cost[middle])
        low, high = (middle + 1, high) if c.override_lane[middle] < lane else (low, middle)
    return float(c.plain[lane])


def _first_tree(
    g: Graph, c: Costs, w: Work, cost: Floats, amount: Ints, site_cost: Floats, guess: Floats, arc: Ints
) -> None:
    """Shortest paths from the sources, started at the guessed potentials. Supplies may be overdrawn."""
    potential = w.potential
    for v in range(g.root):
        potential[v], arc[v] = np.inf, ABSENT
        if v < g.first_hub and amount[v] > 0:
            potential[v], arc[v] = site_cost[v], SURPLUS
            if site_cost[v] < guess[v] < np.inf:
                potential[v] = guess[v]
    for _ in range(g.first_sink - g.first_hub):
        changed = False
        for v in range(g.first_hub, g.first_sink):
            limit = potential[v] - w.dual_cost[v]
            if limit < np.inf:
                limit -= tol.SUM * (abs(limit) + c.typical)
            lane = _cheapest(g, potential, cost, v, limit)
            if lane >= 0:
                potential[v] = potential[g.tail[lane]] + cost[lane] + w.dual_cost[v]
                arc[v] = lane
                changed = True
        if not changed:
            break
    for v in range(g.first_hub, g.first_sink):
        if arc[v] != ABSENT and abs(guess[v]) < np.inf:
            potential[v] = guess[v]
    for v in range(g.first_sink, g.root):
        if amount[v] < 0:
            lane = _cheapest(g, potential, cost, v, site_cost[v])
            arc[v] = lane if lane >= 0 else SHORTAGE


def _fit_flows(g: Graph, w: Work, amount: Ints, arc: Ints, flow: Ints) -> None:
    """The flows that the tree implies, leaves first. An arc that would run backwards gives way to the root."""
    waiting = w.depth
    for v in range(g.root + 1):
        waiting[v] = 0
    for v in range(g.root):
        _orient(g, w, arc, v)
        flow[v] = amount[v]
        waiting[w.parent[v]] += 1
    for leaf in range(g.root):
        v = leaf
        while v != g.root and waiting[v] == 0:
            waiting[v] = -1
            parent, excess = w.parent[v], flow[v]
            waiting[parent] -= 1
            if arc[v] != ABSENT and w.upward[v] != (excess > 0):
                if excess > 0:
                    arc[v] = SURPLUS if v < g.first_hub else DUMPED
                else:
                    arc[v] = BORROWED
            elif parent != g.root:
                flow[parent] += excess
            flow[v] = abs(excess)
            v = parent


def _orient(g: Graph, w: Work, arc: Ints, v: int) -> None:
    lane = arc[v]
    if lane < 0:
        w.parent[v], w.upward[v] = g.root, lane == SURPLUS or lane == DUMPED
    elif g.start[v] <= lane < g.start[v + 1]:
        w.parent[v], w.upward[v] = g.tail[lane], False
    else:
        w.parent[v], w.upward[v] = g.head[lane], True


def _link_tree(g: Graph, c: Costs, w: Work, cost: Floats, site_cost: Floats, arc: Ints) -> None:
    for v in range(g.root + 1):
        w.child[v], w.linked[v] = -1, False
    for v in range(g.root):
        _orient(g, w, arc, v)
        lane = arc[v]
        if lane >= 0:
            w.rise[v] = -cost[lane] - w.dual_cost[w.parent[v]] if w.upward[v] else cost[lane] + w.dual_cost[v]
        elif lane == SURPLUS:
            w.rise[v] = site_cost[v]
        elif lane == SHORTAGE:
            w.rise[v] = min(site_cost[v], c.penalty)
        elif lane == ABSENT:
            w.potential[v] = np.inf
        else:
            w.rise[v] = 2 * c.penalty if lane == BORROWED else -2 * c.penalty
        if lane != ABSENT and v < g.first_sink:
            _link(w, v)
    for v in range(g.first_sink):
        if g.first_sink <= w.parent[v] < g.root and not w.linked[w.parent[v]]:
            _link(w, w.parent[v])
    w.potential[g.root], w.depth[g.root], w.linked[g.root] = 0.0, 0, True
    top = w.child[g.root]
    while top >= 0:
        _refresh(w, top)
        top = w.after[top]


def _optimise(g: Graph, c: Costs, w: Work, cost: Floats, site_cost: Floats, arc: Ints, flow: Ints) -> int:
    """Pivot on a list of candidates, until potentials have moved too little to matter to the other lanes."""
    close = 0  # sources and hubs go first on their own: that clears most artificial arcs cheaply
    pivots, reach, tolerance, passes, scanned = 0, c.reach, tol.SUM, 0, False
    while True:
        made = 1
        while made > 0:
            made = 0
            for place in range(g.first_sink + close):
                v = place if place < g.first_sink else w.queue[place - g.first_sink]
                if arc[v] == ABSENT:
                    continue
                level = w.potential[w.parent[v]] + w.rise[v]
                limit = level - w.dual_cost[v] - tolerance * (abs(level) + abs(w.dual_cost[v]) + c.typical)
                entering, u, head, price = ABSENT, v, v, 0.0
                if v < g.first_hub:
                    if 2 * level - limit < site_cost[v]:
                        entering, head, price = SURPLUS, g.root, -site_cost[v]
                elif v < g.first_sink:
                    if _count_below(g, w.potential, cost, v, limit) > 0:
                        entering = _cheapest(g, w.potential, cost, v, limit)
                else:
                    if min(site_cost[v], c.penalty) < limit:
                        limit = price = min(site_cost[v], c.penalty)
                        entering, u = SHORTAGE, g.root
                    for at in range(
                        w.near_start[place - g.first_sink], w.near_start[place - g.first_sink + 1]
                    ):
                        if w.potential[w.near_tail[at]] + w.near_cost[at] < limit:
                            limit, entering = w.potential[w.near_tail[at]] + w.near_cost[at], w.near_lane[at]
                if entering >= 0:
                    u, price = g.tail[entering], cost[entering] + w.dual_cost[v]
                    if entering == arc[v] or entering == arc[u]:
                        continue
                if entering != ABSENT:
                    if not _pivot(g, w, arc, flow, u, head, entering, price):
                        return -1
                    made += 1
            pivots += made
            passes += 1
            if passes % (1000 + g.root) == 0:
                tolerance *= 10  # only rounding can keep it pivoting this long
        if scanned:
            drift = _drift(g, w)
            if drift <= reach:
                return pivots
            reach = max(reach, min(drift, 4 * reach, c.typical))
        close, scanned = _scan(g, c, w, cost, site_cost, arc, reach), True


def _scan(g: Graph, c: Costs, w: Work, cost: Floats, site_cost: Floats, arc: Ints, reach: float) -> int:
    """List the sinks that could leave their parent if potentials moved by `reach`, each with its near lanes."""
    close = near = 0
    for v in range(g.first_sink):
        w.scanned[v] = w.potential[v]
    for v in range(g.first_sink, g.root):
        if arc[v] == ABSENT:
            continue
        level = w.potential[w.parent[v]] + w.rise[v]
        limit = level + reach + tol.SUM * (abs(level) + c.typical)
        may_lack = arc[v] < 0 or min(site_cost[v], 0.5 * c.penalty) < limit
        if may_lack or _count_below(g, w.potential, cost, v, limit) > 1:
            costs, tails = cost[g.start[v] : g.start[v + 1]], g.tail[g.start[v] :]
            for i in range(len(costs)):
                if w.potential[np.uint32(tails[i])] + costs[i] < limit:
                    w.near_lane[near] = g.start[v] + i
                    w.near_tail[near] = tails[i]
                    w.near_cost[near] = costs[i]
                    near += 1
            w.queue[close] = v
            close += 1
            w.near_start[close] = near
    return close


def _drift(g: Graph, w: Work) -> float:
    """The widest change, since the last scan, in a difference of two potentials; the root's is 0."""
    lowest = highest = 0.0
    for v in range(g.first_shipper, g.first_sink):
        if w.scanned[v] < np.inf:
            lowest = min(lowest, w.potential[v] - w.scanned[v])
            highest = max(highest, w.potential[v] - w.scanned[v])
    return highest - lowest


def _count_below(g: Graph, potential: Floats, cost: Floats, v: int, limit: float) -> int:
    """How many lanes bring a unit to v for less than `limit`. Counting, unlike a minimum, vectorises."""
    costs = cost[g.start[v] : g.start[v + 1]]
    count = 0
    if g.first_tail[v] >= 0:
        levels = potential[g.first_tail[v] :]
        for i in range(len(costs)):
            count += levels[i] + costs[i] < limit
    else:
        tails = g.tail[g.start[v] :]
        for i in range(len(costs)):
            count += potential[np.uint32(tails[i])] + costs[i] < limit
    return count


def _cheapest(g: Graph, potential: Floats, cost: Floats, v: int, limit: float) -> int:
    """The lane that brings a unit to v most cheaply, or -1 if none does for less than `limit`."""
    costs, tails = cost[g.start[v] : g.start[v + 1]], g.tail[g.start[v] :]
    best = -1
    for i in range(len(costs)):
        level = potential[np.uint32(tails[i])] + costs[i]
        if level < limit:
            limit, best = level, i
    return best if best < 0 else int(g.start[v] + best)


def _pivot(g: Graph, w: Work, arc: Ints, flow: Ints, u: int, v: int, entering: int, price: float) -> bool:
    """Send flow from u to v and round the tree; the first arc to block after the top leaves. False if none does."""
    parent, upward = w.parent, w.upward
    if not w.linked[v]:
        w.depth[v] = w.depth[parent[v]] + 1
    near, far, near_block, far_block = u, v, -1, -1
    while near != far:
        if w.depth[near] >= w.depth[far]:
            if upward[near] and (near_block < 0 or flow[near] <= flow[near_block]):
                near_block = near
            near = parent[near]
        else:
            if not upward[far] and (far_block < 0 or flow[far] < flow[far_block]):
                far_block = far
            far = parent[far]
    top = near
    leaves_near = near_block >= 0 and (far_block < 0 or flow[near_block] <= flow[far_block])
    leaving = near_block if leaves_near else far_block
    if leaving < 0:
        return False
    sent = flow[leaving]
    _push(w, flow, u, top, -sent)
    _push(w, flow, v, top, sent)

    if leaving == v and not w.linked[v]:  # the usual case: a leaf changes its parent
        parent[v], arc[v], flow[v], w.rise[v] = u, entering, sent, price
        return True
    if not w.linked[v]:
        w.potential[v] = w.potential[parent[v]] + w.rise[v]
        _link(w, v)
    moved, above = (u, v) if leaves_near else (v, u)
    left_behind = parent[leaving]
    node, points_up, rise = moved, leaves_near, -price if leaves_near else price
    while True:  # turn the path from `moved` to `leaving` upside down
        _unlink(w, node)
        following = parent[node]
        parent[node] = above
        arc[node], entering = entering, arc[node]
        flow[node], sent = sent, flow[node]
        upward[node], points_up = points_up, not upward[node]
        w.rise[node], rise = rise, -w.rise[node]
        _link(w, node)
        if node == leaving:
            break
        above, node = node, following
    _refresh(w, moved)
    _unlink_if_leaf(g, w, leaving)
    _unlink_if_leaf(g, w, left_behind)
    return True


def _push(w: Work, flow: Ints, v: int, top: int, amount: int) -> None:
    while v != top:
        flow[v] += amount if w.upward[v] else -amount
        v = w.parent[v]


def _link(w: Work, v: int) -> None:
    eldest = w.child[w.parent[v]]
    w.after[v], w.before[v], w.child[w.parent[v]], w.linked[v] = eldest, -1, v, True
    if eldest >= 0:
        w.before[eldest] = v


def _unlink(w: Work, v: int) -> None:
    if w.before[v] >= 0:
        w.after[w.before[v]] = w.after[v]
    else:
        w.child[w.parent[v]] = w.after[v]
    if w.after[v] >= 0:
        w.before[w.after[v]] = w.before[v]
    w.linked[v] = False


def _unlink_if_leaf(g: Graph, w: Work, v: int) -> None:
    if g.first_sink <= v < g.root and w.child[v] < 0:
        _unlink(w, v)


def _refresh(w: Work, top: int) -> None:
    """Potentials and depths below `top`, each from its parent's so that errors do not add up over pivots."""
    v = top
    while True:
        parent = w.parent[v]
        w.potential[v], w.depth[v] = w.potential[parent] + w.rise[v], w.depth[parent] + 1
        if w.child[v] >= 0:
            v = w.child[v]
            continue
        while v != top and w.after[v] < 0:
            v = w.parent[v]
        if v == top:
            return
        v = w.after[v]


def _report(g: Graph, c: Costs, w: Work, cost: Floats, products: Products, p: int) -> None:
    arc = products.arc[p]
    flow = products.flow[p]
    site_cost = products.site_cost[p]
    at_site = products.at_site[p]
    priced = (
        len(c.dual_costs.per_unit)
        + len(c.dual_costs.per_size)
        + len(c.dual_costs.override_lane)
        + len(g.unreceived)
        > 0
    )
    for v in range(g.first_sink):
        at_site[v], products.potential[p, v] = 0.0, w.potential[v]
    total = unmet = 0.0
    for v in range(g.root):
        lane, quantity = arc[v], float((flow[v] + PERTURBATION // 2) // PERTURBATION)
        if lane >= 0:
            left, entered = (v, w.parent[v]) if w.upward[v] else (w.parent[v], v)
            unit_cost = _plain_cost(c, lane, c.first_product + p) if priced else cost[lane]
            if left < g.first_hub:
                at_site[left] += quantity
                unit_cost += site_cost[left]
            if entered < g.first_sink and g.is_received[lane]:
                at_site[entered] += quantity
            total += quantity * unit_cost
        elif lane == SHORTAGE and site_cost[v] < np.inf:
            total += quantity * site_cost[v]
        elif lane == SHORTAGE:
            unmet += quantity
    products.cost[p], products.unmet[p] = total, unmet
