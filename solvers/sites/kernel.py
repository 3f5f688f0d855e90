"""The priced bound on the choice of sites, and the subgradient search that raises it. Written for numba.

Demand (4), supply (2) and the limits are priced instead of kept. A site is then worth the best that it can do
with its capacity, which is a continuous knapsack, and the sites that open are the cheapest to cover the demand,
which is a 0-1 knapsack. Any prices give a lower bound. With single sourcing a site takes or leaves each sink's whole
order instead, and its capacity is priced too. It is one file because numba's cache watches only one.
"""

from typing import NamedTuple

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.vectors import Flags, Floats, Ints

_MOST_BRANCHES = 400  # of a 0-1 knapsack; then its LP gives the bound
_MOST_THRESHOLDS = 40
SUMS_IN_ANY_ORDER = ("_above", "_accept", "_move", "_size")
_FLOOR_REACHES = 4  # how far below its last threshold a site still lists its gains
_PATIENCE = 25  # sweeps between looks at whether the bound can still reach the cutoff
_MEMORY = 0.05  # the share of each sweep's y in the mean
_MIXING = 0.3  # the share of each new subgradient in the direction
# The step shrinks after so many sweeps with no gain, and grows after one with.
_MISSES, _SHRINK, _GROW = 8, 0.66, 1.1
_SLACK = 0.05  # of what the bound still lacks: how much of it the knapsacks may give away


class Orders(NamedTuple):
    """An order is all that a sink needs, and a pair an order with a site that could serve it. Empty if sinks split."""

    of_sink: Ints  # its order
    shortage_cost: Floats  # of each demand; finite
    pair: Ints  # of each arc; -1 where it leads to no demand
    of_lane: Ints  # likewise
    of_pair: Ints  # its order
    choice: Ints  # of each pair


class Graph(NamedTuple):
    """An arc is a lane for one product. Products that pay alike share their arcs to the sinks."""

    first_hub: int
    first_sink: int
    rounds: int  # that shortest paths may need
    may_narrow: bool  # whether several products share their arcs to the sinks
    arcs_in: Ints  # (product, source or hub, 2): the range of its arcs from sources and hubs
    arcs_out: Ints  # likewise, to sinks
    end: Ints  # the other end of each arc: a node, or a position among the sinks
    plain: Floats
    is_received: Flags
    priced: Ints  # the arcs that count towards a limit other than a site's capacity
    entry_start: Ints  # arc a has entry_value in the limits entry_row, in entry_start[a]:entry_start[a + 1]
    entry_row: Ints
    entry_value: Floats
    size: Floats
    production_cost: Floats  # (product, source); inf where there is no supply
    room: Floats  # of each site, for what it delivers
    choice: Ints  # of each site; one past the last choice if it is none
    orders: Orders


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
    entry_choice: Ints  # an open site has entry_value in the limit entry_row
    entry_row: Ints
    entry_value: Floats


class Work(NamedTuple):
    """One thread's scratch space."""

    cost: Floats  # of each arc, at the prices; these three are the graph's, less what `_narrow` leaves out
    end: Ints
    arcs_out: Ints
    base: Floats  # of each product: its usual level
    best_offer: Floats  # of each sink: the most by which any product's price exceeds its base
    level: Floats  # (product, site): the cost of a unit there
    via: Ints
    threshold: Floats  # of each site: the least gain for each unit of room that it accepts
    reach: Floats  # how far that is likely to move
    full_above: Floats  # it delivers all that gains more than this
    some_above: Floats  # and a `share` of what gains more than this
    share: Floats
    gain: Floats  # these two have an item for each delivery that one site can make
    weight: Floats
    of_order: Floats  # scratch, for each order
    pair_gain: Floats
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
    for v in range(g.first_sink):
        w.threshold[v] = w.reach[v] = 0.0
    for i in range(len(a.price)):
        w.trial[i], w.direction[i] = min(max(a.price[i], rows.lowest[i]), rows.highest[i]), 0.0
    misses, made, slack = 0, 0, 0.0
    while made < sweeps:
        bound = _value(g, rows, sites, w, a.status, slack)
        bound += _choose(sites, w, a.status, w.net_cost, 0, 2)
        made, misses = made + 1, 0 if bound > best else misses + 1
        if bound > best:
            best, step = bound, min(step * _GROW, 2.0)
            _copy(w.trial, a.price)
            _copy(w.y, a.best_y)
            _copy(w.net_cost, w.best_net_cost)
        elif misses % _MISSES == 0:
            step *= _SHRINK
        if best >= cutoff:
            break
        for k in range(count):
            a.mean_y[k] += max(_MEMORY, 1 / made) * (w.y[k] - a.mean_y[k])
        _excess(g, rows, w, a.status)
        for at in range(len(sites.entry_row)):
            w.excess[sites.entry_row[at]] += sites.entry_value[at] * w.y[sites.entry_choice[at]]
        lacking = min(cutoff - best, 0.1 * abs(best) + a.figures[2])
        slack = _SLACK * lacking / (g.first_sink - g.first_hub + 1)
        if not _move(rows, w, 1.0 if made == 1 else _MIXING, step * lacking):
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


def _move(rows: Rows, w: Work, mixing: float, hoped: float) -> bool:
    """A step along the average of the recent subgradients, sized to gain `hoped`. False if there is none to take."""
    length, price = 0.0, w.trial
    for i in range(len(price)):
        direction = w.direction[i] = (1 - mixing) * w.direction[i] + mixing * w.excess[i]
        may_move = ((direction > 0) & (price[i] < rows.highest[i])) | (
            (direction < 0) & (price[i] > rows.lowest[i])
        )
        length += rows.pace[i] * direction * direction * may_move
    if not length > tol.UNDERFLOW:
        return False
    scale = hoped / length
    for i in range(len(price)):
        price[i] = min(max(price[i] + scale * rows.pace[i] * w.direction[i], rows.lowest[i]), rows.highest[i])
    return True


def _value(g: Graph, rows: Rows, sites: Sites, w: Work, status: Ints, slack: float) -> float:
    """The part of the bound that no choice changes. Each choice's part goes into `net_cost`."""
    price, count, total = w.trial, len(sites.fixed_cost), 0.0
    for arc in g.priced:
        w.cost[arc] = g.plain[arc]
        for at in range(g.entry_start[arc], g.entry_start[arc + 1]):
            w.cost[arc] += g.entry_value[at] * price[g.entry_row[at]]
    for p in range(len(g.size)):
        _shortest_paths(g, rows, w, status, p)
    if g.may_narrow:
        _best_offers(g, w)
    for i in range(rows.supplies):
        total += price[i] * rows.amount[i]
    total -= tol.SUM * _size(price, rows.amount)  # so runaway prices never seem better than they are
    for i in range(rows.limits, len(price)):
        total -= price[i] * rows.amount[i]
    _copy(sites.fixed_cost, w.net_cost)
    w.net_cost[count] = 0.0
    for at in range(len(sites.entry_row)):
        w.net_cost[sites.entry_choice[at]] += sites.entry_value[at] * price[sites.entry_row[at]]
    for v in range(g.first_sink):
        if status[g.choice[v]] >= 0:
            worth = 0.0 if len(w.pair_gain) else _knapsack(g, rows, w, v, slack)
            worth += price[rows.capacities + v] * rows.amount[rows.capacities + v]
            worth -= price[rows.minimums + v] * rows.amount[rows.minimums + v]
            for p in range(len(g.size) if v < g.first_hub else 0):
                i = rows.supplies + p * g.first_hub + v
                worth += price[i] * rows.amount[i]
            w.net_cost[g.choice[v]] -= worth
    if len(w.pair_gain):
        _value_orders(g, rows, w)
    return float(total + w.net_cost[count])


def _value_orders(g: Graph, rows: Rows, w: Work) -> None:
    """A site gains an order's price, less the cost of each demand in it: by its own delivery, or by going short."""
    orders, sinks = g.orders, len(g.orders.of_sink)
    for order in range(len(w.of_order)):
        w.of_order[order] = 0.0
    for p in range(len(g.size)):
        for j in range(sinks):
            i = p * sinks + j
            w.of_order[orders.of_sink[j]] += rows.amount[i] * (w.trial[i] - orders.shortage_cost[i])
    for pair in range(len(w.pair_gain)):
        w.pair_gain[pair] = w.of_order[orders.of_pair[pair]]
    for p in range(len(g.size)):
        for v in range(g.first_sink):
            for arc in range(g.arcs_out[p, v, 0], g.arcs_out[p, v, 1] if w.level[p, v] < np.inf else 0):
                i = p * sinks + int(g.end[arc])
                saving = max(orders.shortage_cost[i] - w.cost[arc] - w.level[p, v], 0.0)
                w.pair_gain[orders.pair[arc]] += rows.amount[i] * saving
    for pair in range(len(w.pair_gain)):
        w.net_cost[orders.choice[pair]] -= max(w.pair_gain[pair], 0.0)


def _order_excess(g: Graph, rows: Rows, w: Work) -> None:
    """`_excess` for the orders that the open sites take."""
    orders, sinks = g.orders, len(g.orders.of_sink)
    for order in range(len(w.of_order)):
        w.of_order[order] = 1.0
    for pair in range(len(w.pair_gain)):
        w.of_order[orders.of_pair[pair]] -= w.y[orders.choice[pair]] * (w.pair_gain[pair] > 0)
    for p in range(len(g.size)):
        for j in range(sinks):
            w.excess[p * sinks + j] *= w.of_order[orders.of_sink[j]]
        for v in range(g.first_sink):
            y, sent = w.y[g.choice[v]], 0.0
            for arc in range(g.arcs_out[p, v, 0], g.arcs_out[p, v, 1] if y > 0 else 0):
                i = p * sinks + int(g.end[arc])
                if (
                    w.pair_gain[orders.pair[arc]] > 0
                    and w.cost[arc] + w.level[p, v] < orders.shortage_cost[i]
                ):
                    _load(g, w, arc, y * rows.amount[i])
                    sent += y * rows.amount[i]
            if sent > 0:
                _fetch(g, rows, w, p, v, sent)


def _size(price: Floats, amount: Floats) -> float:
    total = 0.0
    for i in range(len(price)):
        total += abs(price[i] * amount[i])
    return total


def _shortest_paths(g: Graph, rows: Rows, w: Work, status: Ints, p: int) -> None:
    level, price = w.level[p], w.trial
    for v in range(g.first_sink):
        level[v] = np.inf
        if v < g.first_hub and status[g.choice[v]] >= 0:
            supply_dual = price[rows.supplies + p * g.first_hub + v]
            level[v] = g.production_cost[p, v] + supply_dual + g.size[p] * price[rows.capacities + v]
    for _ in range(g.rounds):
        changed = False
        for v in range(g.first_hub, g.first_sink):
            if status[g.choice[v]] < 0:
                continue
            dual_cost = g.size[p] * (price[rows.capacities + v] - price[rows.minimums + v])
            first, last = g.arcs_in[p, v, 0], g.arcs_in[p, v, 1]
            tails, costs, is_received = g.end[first:last], w.cost[first:last], g.is_received[first:last]
            least, best = level[v], -1
            if least < np.inf:
                least -= tol.SUM * abs(least)  # or rounding could close a cycle
            for i in range(len(costs)):
                reached = level[tails[i]] + costs[i] + dual_cost * is_received[i]
                if reached < least:
                    least, best = reached, i
            if best >= 0:
                level[v], w.via[p, v], changed = least, first + best, True
        if not changed:
            break


def _best_offers(g: Graph, w: Work) -> None:
    offer = w.best_offer
    for j in range(len(offer)):
        offer[j] = -np.inf
    for p in range(len(g.size)):
        total = count = 0.0
        for level in w.level[p, g.first_hub :]:
            if level < np.inf:
                total, count = total + level, count + 1
        base, price = total / max(count, 1.0), w.trial[p * len(offer) :]
        w.base[p] = base
        for j in range(len(offer)):
            offer[j] = max(offer[j], price[j] - base)


def _narrow(g: Graph, w: Work, v: int, floor: float) -> None:
    """Leave out a site's lanes on which no product gains more than `floor`. One test serves all the products."""
    least, kept = np.inf, g.arcs_out[0, v, 0]
    for p in range(len(g.size)):
        least = min(least, w.level[p, v] - w.base[p] + floor * g.size[p])
    for arc in range(kept, g.arcs_out[0, v, 1]):
        sink, cost = g.end[arc], g.plain[arc]
        w.end[kept], w.cost[kept] = sink, cost
        kept += w.best_offer[sink] - cost > least
    for p in range(len(g.size)):
        w.arcs_out[p, v, 1] = kept


def _knapsack(g: Graph, rows: Rows, w: Work, v: int, slack: float) -> float:
    """What a site gains from its best deliveries, or at most `slack` more.

    That is the least, over thresholds t, of t × room + the gains above t. The search starts at the last t.
    """
    room, t, reach = g.room[v], w.threshold[v], w.reach[v]
    count, floor = 0, np.inf  # all the gains above the floor are listed
    low = high = -1.0  # the nearest thresholds at which too much, and not too much, is wanted
    low_wanted = high_wanted = low_worth = high_worth = 0.0
    worth, begun = np.inf, t
    for attempt in range(_MOST_THRESHOLDS):
        if t < floor:
            floor = max(t - _FLOOR_REACHES * reach, 0.0) if g.may_narrow else 0.0
            if g.may_narrow:
                _narrow(g, w, v, floor)
            count = _list_gains(g, rows, w, v)
        wanted, gained = _above(w.gain[:count], w.weight[:count], t)
        at_t = gained + (t * (room - wanted) if t > 0 else 0.0)
        worth = min(worth, at_t)
        if wanted > room:
            low, low_wanted, low_worth = t, wanted, at_t
        else:
            high, high_wanted, high_worth = t, wanted, at_t
        if high == 0:
            break
        if min(low, high) < 0:
            reach = reach if reach > 0 else gained / (wanted + tol.UNDERFLOW) / 4 + t / 4
            t, reach = t + reach if high < 0 else max(t - reach, 0.0), 3 * reach
            continue
        spread = low_wanted - high_wanted
        corner = low + (low_worth - high_worth + (room - high_wanted) * (high - low)) / spread
        t = low + (high - low) * (low_wanted - room) / spread
        if worth - (low_worth - (low_wanted - room) * (corner - low)) <= slack + tol.SUM * worth:
            break
        t = corner if attempt % 2 else t
    is_bracketed = min(low, high) >= 0
    w.threshold[v], w.full_above[v], w.some_above[v] = t, max(high, low), low if is_bracketed else np.inf
    w.share[v] = (room - high_wanted) / (low_wanted - high_wanted) if is_bracketed else 0.0
    w.reach[v] = 0.5 * w.reach[v] + 0.8 * abs(t - begun) if begun > 0 else t / 50
    return worth


def _list_gains(g: Graph, rows: Rows, w: Work, v: int) -> int:
    """For each delivery that a site could make, the room that it takes and what each unit of that gains."""
    sinks, count = rows.supplies // len(g.size), 0
    for p in range(len(g.size)):
        first, last, level, size = w.arcs_out[p, v, 0], w.arcs_out[p, v, 1], w.level[p, v], g.size[p]
        if first == last or level == np.inf:
            continue
        heads = w.end[first:last]
        costs = w.cost[first:last]
        gain = w.gain[count:]
        weight = w.weight[count:]
        per_size = 1 / size
        price, demand = w.trial[p * sinks :], rows.amount[p * sinks :]
        if heads[-1] - heads[0] == len(heads) - 1:  # a run of sinks, which vectorises
            price, demand = price[heads[0] :], demand[heads[0] :]
            for i in range(len(costs)):
                gain[i], weight[i] = (price[i] - costs[i] - level) * per_size, demand[i] * size
        else:
            for i in range(len(costs)):
                gain[i], weight[i] = (price[heads[i]] - costs[i] - level) * per_size, demand[heads[i]] * size
        count += last - first
    return count


def _above(gain: Floats, weight: Floats, threshold: float) -> tuple[float, float]:
    wanted = gained = 0.0
    for i in range(len(gain)):
        item, taken = gain[i], weight[i]
        taken = taken if item > threshold else 0.0
        wanted, gained = wanted + taken, gained + taken * item
    return wanted, gained


def _accept(
    gain: Floats, weight: Floats, full_above: float, some_above: float, share: float, scale: float
) -> float:
    """Turn the weights into the quantities delivered. Returns their sum."""
    total = 0.0
    for i in range(len(gain)):
        item = gain[i]
        weight[i] *= scale if item > full_above else scale * share if item > some_above else 0.0
        total += weight[i]
    return total


def _excess(g: Graph, rows: Rows, w: Work, status: Ints) -> None:
    """By how much the sweep's solution breaks each priced row: a subgradient of the bound."""
    excess, sinks = w.excess, rows.supplies // len(g.size)
    for i in range(len(excess)):
        excess[i] = rows.amount[i] if i < rows.supplies else -rows.amount[i] if i >= rows.limits else 0.0
    for v in range(g.first_sink):
        y, count = w.y[g.choice[v]], 0
        if y == 0:
            continue
        if not len(w.pair_gain):
            _list_gains(g, rows, w, v)
        excess[rows.capacities + v] -= y * rows.amount[rows.capacities + v]
        excess[rows.minimums + v] += y * rows.amount[rows.minimums + v]
        for p in range(len(g.size)):
            if v < g.first_hub:
                i = rows.supplies + p * g.first_hub + v
                excess[i] -= y * rows.amount[i]
            first, last = w.arcs_out[p, v, 0], w.arcs_out[p, v, 1]
            if first == last or w.level[p, v] == np.inf or len(w.pair_gain):
                continue
            heads = w.end[first:last]
            unmet = excess[p * sinks :]
            quantity = w.weight[count : count + last - first]
            gain, count = w.gain[count : count + last - first], count + last - first
            sent = _accept(gain, quantity, w.full_above[v], w.some_above[v], w.share[v], y / g.size[p])
            if heads[-1] - heads[0] == len(heads) - 1:
                unmet = unmet[heads[0] :]
                for i in range(len(heads)):
                    unmet[i] -= quantity[i]
            else:
                for i in range(len(heads)):
                    unmet[heads[i]] -= quantity[i]
            for i in range(len(heads) if len(g.priced) else 0):
                _load(g, w, first + i, quantity[i])
            if sent > 0:
                _fetch(g, rows, w, p, v, sent)
    if len(w.pair_gain):
        _order_excess(g, rows, w)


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
    for at in range(g.entry_start[arc], g.entry_start[arc + 1]):
        w.excess[g.entry_row[at]] += g.entry_value[at] * quantity


def _flip(sites: Sites, w: Work, a: Ascent, bound: float) -> None:
    for tier in range(2):
        before = 0.0
        for k in range(sites.start[tier] - 1, sites.start[tier + 1]):
            is_first = k < sites.start[tier]  # one pass with nothing flipped
            if not is_first and a.status[k] != 0:
                continue
            if not is_first:
                a.status[k] = -1 if a.best_y[k] > 0.5 else 1
            value = _choose(sites, w, a.status, w.best_net_cost, tier, tier + 1)
            if is_first:
                before = value
            else:
                a.flipped[k], a.status[k] = bound - before + value, 0


def _choose(sites: Sites, w: Work, status: Ints, net_cost: Floats, first: int, last: int) -> float:
    """The cheapest sites of these tiers, into `y`. A count that binds gets the price at which two answers meet."""
    total, w.y[len(sites.fixed_cost)] = 0.0, 1.0
    for tier in range(first, last):
        low, high, charge, best, huge = sites.start[tier], sites.start[tier + 1], 0.0, -np.inf, 1.0
        for k in range(low, high):
            huge += 2 * abs(net_cost[k])
        aim, many, few, many_cost, few_cost = 0.0, -1.0, -1.0, 0.0, 0.0
        for attempt in range(12):
            value, count = _cover(sites, w, status, net_cost, tier, charge), 0.0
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


def _cover(sites: Sites, w: Work, status: Ints, net_cost: Floats, tier: int, charge: float) -> float:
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
    return total + _cheapest_cover(sites.capacity, w, count, lacking)


def _cheapest_cover(capacity: Floats, w: Work, count: int, need: float) -> float:
    """Depth first, with the greedy bound, over the `free` sites in order of cost for each unit of capacity."""
    best, cost, lacking, place, depth, best_depth = np.inf, 0.0, need, 0, 0, 0
    for _ in range(_MOST_BRANCHES):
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
