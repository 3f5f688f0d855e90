"""The priced bound on the choice of sites, and the volume algorithm that raises it. Written for numba.

Demand (4), supply (2) and the limits are priced instead of kept. A site is then worth the best that it can do
with its capacity, which is a continuous knapsack, and the sites that open are the cheapest to cover the demand,
which is a 0-1 knapsack. Any prices give a lower bound. It is one file because numba's cache watches only one.
"""

from typing import NamedTuple

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.vectors import Flags, Floats, Ints

_MOST_BRANCHES = 400  # of a 0-1 knapsack; then its LP gives the bound
_PATIENCE = 25  # sweeps between looks at whether the bound can still reach the cutoff
_MIXING, _MISSES, _SHRINK, _GROW = 0.2, 6, 0.66, 1.1  # of the volume algorithm


class Graph(NamedTuple):
    """An arc is a lane for one product. Products that pay alike share their arcs to the sinks."""

    first_hub: int
    first_sink: int
    rounds: int  # that shortest paths may need
    arcs_in: Ints  # (product, source or hub, 2): the range of its arcs from sources and hubs
    arcs_out: Ints  # likewise, to sinks
    end: Ints  # the other end of each arc: a node, or a position among the sinks
    untolled: Floats
    is_received: Flags
    tolled: Ints  # the arcs that count towards a limit other than a site's capacity
    toll_start: Ints  # arc a has toll_weight in the limits toll_at, in toll_start[a]:toll_start[a + 1]
    toll_at: Ints
    toll_weight: Floats
    size: Floats
    production_cost: Floats  # (product, source); inf where there is no supply
    room: Floats  # of each site, for what it delivers
    choice: Ints  # of each site; one past the last choice if it is none


class Rows(NamedTuple):
    """What has a price: demands, supplies, sites' capacities, hubs' minimums, and other limits, in that order."""

    supplies: int
    capacities: int
    minimums: int
    limits: int
    amount: Floats
    lowest: Floats
    highest: Floats
    pace: Floats  # of each price, for a unit of excess


class Sites(NamedTuple):
    """The choices, in two tiers: the sources and the hubs."""

    start: Ints
    fixed_cost: Floats
    capacity: Floats
    need: Floats  # of each tier: what its open sites must hold
    fewest: Floats
    most: Floats


class Work(NamedTuple):
    """One thread's scratch space."""

    cost: Floats  # of each arc, with tolls
    level: Floats  # (product, site): the cost of a unit there
    via: Ints
    threshold: Floats  # of each site: the least gain for each unit of room that it accepts
    tied: Floats  # the share that it serves of the demand that gains exactly that
    gain: Floats  # these two have an item for each delivery that one site can make
    weight: Floats
    trial: Floats  # these three have one for each price
    excess: Floats
    direction: Floats
    net_cost: Floats  # from here on, one for each choice: its fixed cost less its worth
    best_net_cost: Floats
    y: Floats
    y_few: Floats
    y_many: Floats
    order: Ints
    ratio: Floats
    free: Ints
    taken: Ints
    best_taken: Ints


class Ascent(NamedTuple):
    """What `ascend` starts from, and leaves its results in."""

    status: Ints  # of each choice: CLOSED, FREE or OPEN; and then OPEN
    price: Floats
    figures: Floats  # the bound, the length of a step, and the scale of a total cost
    mean_y: Floats  # approaches the LP's solution
    best_y: Floats  # at the best prices
    flipped: Floats  # the bound if a choice were made against `best_y`


def ascend(
    g: Graph, rows: Rows, sites: Sites, w: Work, a: Ascent, cutoff: float, sweeps: int, hurry: float
) -> int:
    """Raise the bound until it reaches `cutoff`, or would not at `hurry` times its pace. Returns the sweeps made."""
    count, step, best, earlier = len(sites.fixed_cost), a.figures[1], -np.inf, -np.inf
    for k in range(count):
        w.order[k] = k
    for i in range(len(a.price)):
        w.trial[i] = min(max(a.price[i], rows.lowest[i]), rows.highest[i])
    misses = made = 0
    while made < sweeps:
        bound = _value(g, rows, sites, w, a.status) + _choose(
            sites, w, a.status, w.net_cost, 0, 2, _MOST_BRANCHES
        )
        made += 1
        is_better = bound > best
        if is_better:
            best, misses = bound, 0
            _copy(w.trial, a.price)
            _copy(w.y, a.best_y)
            _copy(w.net_cost, w.best_net_cost)
        if best >= cutoff:
            break
        _excess(g, rows, w, a.status)
        mixing, agreement = _mixing(rows, w, a.price, made)
        for k in range(count):
            a.mean_y[k] = (
                w.y[k] if made == 1 else a.mean_y[k] + max(mixing, 1 / made) * (w.y[k] - a.mean_y[k])
            )
        if is_better and agreement >= 0:
            step = min(step * _GROW, 2.0)
        elif not is_better:
            misses += 1
            step *= _SHRINK if misses % _MISSES == 0 else 1.0
        if not _move(rows, w, a.price, mixing, step * min(cutoff - best, 0.1 * abs(best) + a.figures[2])):
            break
        if made % _PATIENCE == 0:
            if best + hurry * (best - earlier) < cutoff:
                break
            earlier = best
    a.figures[0], a.figures[1] = best, step
    if best < cutoff:
        _flip(sites, w, a, best)
    return made


def _copy(source: Floats | Ints, target: Floats | Ints) -> None:
    for i in range(len(source)):
        target[i] = source[i]


def _mixing(rows: Rows, w: Work, price: Floats, made: int) -> tuple[float, float]:
    """The share of the new excess that gives the shortest direction, and whether the two agree."""
    if made == 1:
        return 1.0, 0.0
    new = both = old = 0.0
    for i in range(len(price)):
        pace = rows.pace[i] * _may_move(rows, price, i, w.direction[i])
        new += pace * w.excess[i] * w.excess[i]
        both += pace * w.excess[i] * w.direction[i]
        old += pace * w.direction[i] * w.direction[i]
    shortest = (old - both) / (new - 2 * both + old + tol.UNDERFLOW)
    return min(max(shortest, _MIXING / 10), _MIXING), both


def _may_move(rows: Rows, price: Floats, i: int, direction: float) -> bool:
    return bool(
        ((direction > 0) & (price[i] < rows.highest[i])) | ((direction < 0) & (price[i] > rows.lowest[i]))
    )


def _move(rows: Rows, w: Work, price: Floats, mixing: float, hoped: float) -> bool:
    """The next prices to try, from the best ones. False if those are optimal."""
    length = 0.0
    for i in range(len(price)):
        direction = w.excess[i] if mixing == 1 else w.direction[i] + mixing * (w.excess[i] - w.direction[i])
        w.direction[i] = direction
        length += rows.pace[i] * direction * direction * _may_move(rows, price, i, direction)
    if not length > tol.UNDERFLOW:
        return False
    scale = hoped / length
    for i in range(len(price)):
        w.trial[i] = min(
            max(price[i] + scale * rows.pace[i] * w.direction[i], rows.lowest[i]), rows.highest[i]
        )
    return True


def _value(g: Graph, rows: Rows, sites: Sites, w: Work, status: Ints) -> float:
    """The part of the bound that no choice changes. Each choice's part goes into `net_cost`."""
    price, count, total = w.trial, len(sites.fixed_cost), 0.0
    for arc in g.tolled:
        w.cost[arc] = g.untolled[arc]
        for at in range(g.toll_start[arc], g.toll_start[arc + 1]):
            w.cost[arc] += g.toll_weight[at] * price[g.toll_at[at]]
    for p in range(len(g.size)):
        _shortest_paths(g, rows, w, status, p)
    for i in range(rows.supplies):
        total += price[i] * rows.amount[i]
    for i in range(rows.limits, len(price)):
        total -= price[i] * rows.amount[i]
    _copy(sites.fixed_cost, w.net_cost)
    w.net_cost[count] = 0.0
    for v in range(g.first_sink):
        if status[g.choice[v]] >= 0:
            worth = _knapsack(g, rows, w, v) + price[rows.capacities + v] * rows.amount[rows.capacities + v]
            worth -= price[rows.minimums + v] * rows.amount[rows.minimums + v]
            for p in range(len(g.size) if v < g.first_hub else 0):
                i = rows.supplies + p * g.first_hub + v
                worth += price[i] * rows.amount[i]
            w.net_cost[g.choice[v]] -= worth
    return float(total + w.net_cost[count])


def _shortest_paths(g: Graph, rows: Rows, w: Work, status: Ints, p: int) -> None:
    level, price = w.level[p], w.trial
    for v in range(g.first_sink):
        level[v] = np.inf
        if v < g.first_hub and status[g.choice[v]] >= 0:
            rent = price[rows.supplies + p * g.first_hub + v]
            level[v] = g.production_cost[p, v] + rent + g.size[p] * price[rows.capacities + v]
    for _ in range(g.rounds):
        changed = False
        for v in range(g.first_hub, g.first_sink):
            if status[g.choice[v]] < 0:
                continue
            toll = g.size[p] * (price[rows.capacities + v] - price[rows.minimums + v])
            first, last = g.arcs_in[p, v, 0], g.arcs_in[p, v, 1]
            tails, costs, is_received = g.end[first:last], w.cost[first:last], g.is_received[first:last]
            least, best = level[v], -1
            if least < np.inf:
                least -= tol.SUM * abs(least)  # or rounding could close a cycle
            for i in range(len(costs)):
                reached = level[tails[i]] + costs[i] + toll * is_received[i]
                if reached < least:
                    least, best = reached, i
            if best >= 0:
                level[v], w.via[p, v], changed = least, first + best, True
        if not changed:
            break


def _knapsack(g: Graph, rows: Rows, w: Work, v: int) -> float:
    """What a site gains from its best deliveries. It is worked out as the dual, so it is never too low."""
    sinks, found, wanted = rows.supplies // len(g.size), np.uint64(0), 0.0
    for p in range(len(g.size)):
        first, last, level, begun = g.arcs_out[p, v, 0], g.arcs_out[p, v, 1], w.level[p, v], found
        heads, costs = g.end[first:last], w.cost[first:last]
        price, demand = w.trial[p * sinks :], rows.amount[p * sinks :]
        for i in range(len(costs) if level < np.inf else 0):
            gain = price[heads[i]] - costs[i] - level
            w.gain[found], w.weight[found] = gain, demand[heads[i]]
            found += np.uint64(gain > 0)
        per_size = 1 / g.size[p]
        for item in range(begun, found):
            w.gain[item] *= per_size
            w.weight[item] *= g.size[p]
            wanted += w.weight[item]
    w.threshold[v] = w.tied[v] = worth = 0.0
    if wanted > g.room[v]:
        return _fill(w, v, int(found), g.room[v])
    for item in range(found):
        worth += w.gain[item] * w.weight[item]
    return worth


def _fill(w: Work, v: int, count: int, room: float) -> float:
    """A weighted selection: each pass keeps the items on the side of a pivot where the threshold lies."""
    gain, weight, worth = w.gain[:count], w.weight[:count], 0.0
    while count > 0:
        first, middle, last = gain[0], gain[count // 2], gain[count - 1]
        pivot = max(min(first, middle), min(max(first, middle), last))
        above = level = value = 0.0
        for i in range(count):
            better = weight[i] if gain[i] > pivot else 0.0
            above, value = above + better, value + better * gain[i]
            level += weight[i] if gain[i] == pivot else 0.0
        if above <= room <= above + level:
            w.threshold[v], w.tied[v] = pivot, (room - above) / (level + tol.UNDERFLOW)
            return float(worth + value + pivot * (room - above))
        side = 1.0 if above > room else -1.0
        if side < 0:
            room, worth = room - above - level, worth + value + pivot * level
        kept = np.uint64(0)
        for i in range(count):
            item = gain[i]
            gain[kept], weight[kept] = item, weight[i]
            kept += np.uint64(side * (item - pivot) > 0)
        count = int(kept)
    return worth


def _excess(g: Graph, rows: Rows, w: Work, status: Ints) -> None:
    """By how much the sweep's solution breaks each priced row: a subgradient of the bound."""
    excess, sinks = w.excess, rows.supplies // len(g.size)
    for i in range(len(excess)):
        excess[i] = rows.amount[i] if i < rows.supplies else -rows.amount[i] if i >= rows.limits else 0.0
    for v in range(g.first_sink):
        y, threshold = w.y[g.choice[v]], w.threshold[v]
        if y == 0:
            continue
        excess[rows.capacities + v] -= y * rows.amount[rows.capacities + v]
        excess[rows.minimums + v] += y * rows.amount[rows.minimums + v]
        for p in range(len(g.size)):
            if v < g.first_hub:
                i = rows.supplies + p * g.first_hub + v
                excess[i] -= y * rows.amount[i]
            first, last, level, sent = g.arcs_out[p, v, 0], g.arcs_out[p, v, 1], w.level[p, v], 0.0
            heads, costs, per_size = g.end[first:last], w.cost[first:last], 1 / g.size[p]
            price, demand, unmet = w.trial[p * sinks :], rows.amount[p * sinks :], excess[p * sinks :]
            for i in range(len(costs) if level < np.inf else 0):
                gain = (price[heads[i]] - costs[i] - level) * per_size
                if gain >= threshold:
                    quantity = y * demand[heads[i]] * (1.0 if gain > threshold else w.tied[v])
                    unmet[heads[i]] -= quantity
                    sent += quantity
                    if len(g.tolled):
                        _load(g, w, first + i, quantity)
            if sent > 0:
                _fetch(g, rows, w, p, v, sent)


def _fetch(g: Graph, rows: Rows, w: Work, p: int, v: int, quantity: float) -> None:
    """Count a quantity on the way from its source to v."""
    for _ in range(g.first_sink):
        if v < g.first_hub:
            w.excess[rows.supplies + p * g.first_hub + v] += quantity
            w.excess[rows.capacities + v] += quantity * g.size[p]
            return
        arc = w.via[p, v]
        _load(g, w, arc, quantity)
        if g.is_received[arc]:
            w.excess[rows.capacities + v] += quantity * g.size[p]
            w.excess[rows.minimums + v] -= quantity * g.size[p]
        v = int(g.end[arc])


def _load(g: Graph, w: Work, arc: int, quantity: float) -> None:
    for at in range(g.toll_start[arc], g.toll_start[arc + 1]):
        w.excess[g.toll_at[at]] += g.toll_weight[at] * quantity


def _flip(sites: Sites, w: Work, a: Ascent, bound: float) -> None:
    for tier in range(2):
        before = 0.0
        for k in range(sites.start[tier] - 1, sites.start[tier + 1]):
            is_first = k < sites.start[tier]  # one pass with nothing flipped
            if not is_first and a.status[k] != 0:
                continue
            if not is_first:
                a.status[k] = -1 if a.best_y[k] > 0.5 else 1
            value = _choose(sites, w, a.status, w.best_net_cost, tier, tier + 1, _MOST_BRANCHES)
            if is_first:
                before = value
            else:
                a.flipped[k], a.status[k] = bound - before + value, 0


def _choose(
    sites: Sites, w: Work, status: Ints, net_cost: Floats, first: int, last: int, branches: int
) -> float:
    """The cheapest sites of these tiers, into `y`. A count that binds gets the price at which two answers meet."""
    total, w.y[len(sites.fixed_cost)] = 0.0, 1.0
    for tier in range(first, last):
        low, high, charge, best, huge = sites.start[tier], sites.start[tier + 1], 0.0, -np.inf, 1.0
        for k in range(low, high):
            huge += 2 * abs(net_cost[k])
        aim, many, few, many_cost, few_cost = 0.0, -1.0, -1.0, 0.0, 0.0
        for attempt in range(12):
            value, count = _cover(sites, w, status, net_cost, tier, charge, branches), 0.0
            for k in range(low, high):
                count += w.y[k]
            if attempt == 0:
                aim = min(max(count, sites.fewest[tier]), sites.most[tier])
            best = max(best, value - charge * aim)
            if count == aim or value == np.inf:
                many = -1.0
                break
            if count > aim:
                many, many_cost = count, value - charge * count
                _copy(w.y[low:high], w.y_many[low:high])
            else:
                few, few_cost = count, value - charge * count
                _copy(w.y[low:high], w.y_few[low:high])
            if min(many, few) < 0:
                charge = (huge if few < 0 else -huge) * 4.0**attempt
                continue
            charge = (few_cost - many_cost) / (many - few)
            if many_cost + charge * (many - aim) <= best + tol.RECOMPUTED * huge:
                break
        for k in range(low, high if min(many, few) >= 0 else low):
            w.y[k] = w.y_few[k] + (aim - few) / (many - few) * (w.y_many[k] - w.y_few[k])
        total += best
    return total


def _cover(
    sites: Sites, w: Work, status: Ints, net_cost: Floats, tier: int, charge: float, branches: int
) -> float:
    """The least that a tier's sites cost if they hold what they must, each with a `charge` on top."""
    low, high, lacking, total = sites.start[tier], sites.start[tier + 1], sites.need[tier], 0.0
    for k in range(low, high):
        w.y[k] = status[k] > 0 or (status[k] == 0 and net_cost[k] + charge < 0)
        total, lacking = total + w.y[k] * (net_cost[k] + charge), lacking - w.y[k] * sites.capacity[k]
        w.ratio[k] = (
            (net_cost[k] + charge) / sites.capacity[k] if status[k] == 0 and sites.capacity[k] > 0 else np.inf
        )
    if lacking <= 0:
        return total
    for place in range(low + 1, high):  # an insertion sort, as the order changes little between sweeps
        k, before = w.order[place], place
        while before > low and w.ratio[w.order[before - 1]] > w.ratio[k]:
            w.order[before], before = w.order[before - 1], before - 1
        w.order[before] = k
    count = 0
    for k in w.order[low:high]:
        w.free[count] = k
        count += w.y[k] == 0 and w.ratio[k] < np.inf
    return total + _cheapest_cover(sites.capacity, w, count, lacking, branches)


def _cheapest_cover(capacity: Floats, w: Work, count: int, need: float, branches: int) -> float:
    """Depth first, with the greedy bound, over the `free` sites in order of cost for each unit of capacity."""
    best, cost, lacking, place, depth, best_depth = np.inf, 0.0, need, 0, 0, 0
    for _ in range(branches):
        reached, rest, last = cost, lacking, place
        while last < count and capacity[w.free[last]] < rest:
            k = w.free[last]
            reached, rest, last = reached + w.ratio[k] * capacity[k], rest - capacity[k], last + 1
        if last < count and reached + rest * w.ratio[w.free[last]] < best:
            for item in range(place, last):
                w.taken[depth], depth = item, depth + 1
            cost, lacking, place, k = reached, rest, last + 1, w.free[last]
            if reached + w.ratio[k] * capacity[k] < best:
                best, w.taken[depth], best_depth = reached + w.ratio[k] * capacity[k], last, depth + 1
                _copy(w.taken[:best_depth], w.best_taken)
        elif depth > 0:
            depth -= 1
            k, place = w.free[w.taken[depth]], w.taken[depth] + 1
            cost, lacking = cost - w.ratio[k] * capacity[k], lacking + capacity[k]
        else:
            for item in w.best_taken[:best_depth]:
                w.y[w.free[item]] = 1.0
            return best
    cost = 0.0
    for k in w.free[:count]:
        w.y[k] = min(1.0, max(need, 0.0) / capacity[k])
        cost, need = cost + w.y[k] * w.ratio[k] * capacity[k], need - capacity[k]
    return cost
