"""The sweeps of `path_balance`. Like the simplex kernels, this is written for numba and allocates nothing."""

from typing import NamedTuple

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.vectors import Floats, Ints

PATHS = 8  # kept for each cell
SHORT = -1  # in place of the lanes of a path: the demand goes unmet


class Net(NamedTuple):
    """A row is a capacity or a supply. Row 0 stands for none, and never has a price."""

    first_hub: int
    first_sink: int
    tail: Ints
    head: Ints
    in_start: Ints  # the lanes into v are in_start[v]:in_start[v + 1]
    out_start: Ints  # out_lane[out_start[v]:out_start[v + 1]] lead from v to hubs
    out_lane: Ints
    cost: Floats  # of each lane, with handling
    override_start: Ints
    override_lane: Ints
    override_cost: Floats
    lane_row: Ints
    hub_row: Ints  # of each lane: the row of the hub that receives from it
    source_row: Ints
    supply_row: Ints  # (product, source); -1 where it has none of the product
    production: Floats  # (product, source)
    size: Floats
    cell_start: Ints  # a cell is a sink's demand for a product; they are in order of product
    cell_sink: Ints
    demand: Floats
    shortage_cost: Floats


class State(NamedTuple):
    most: Floats  # of each row, by size
    load: Floats
    multiplier: Floats
    stiffness: Floats  # a row's price is multiplier + stiffness × overload, and at least 0
    mark: Ints
    flow: Floats  # (cell, path)
    path_cost: Floats
    length: Ints  # in lanes; 0 where there is no path
    lanes: Ints  # (cell, path, step), from the sink back
    row_count: Ints
    rows: Ints
    level: Floats  # these four are for Dijkstra's method
    arrived_by: Ints
    heap_level: Floats
    heap_node: Ints
    lane_cost: Floats


def balance(net: Net, s: State, sweeps: int, rate: float) -> int:
    """Offer each cell its shortest path, and sweep."""
    for product in range(len(net.size)):
        if net.cell_start[product] < net.cell_start[product + 1]:
            cost = s.lane_cost if _override_costs(net, s, product) else net.cost
            _shortest_paths(net, s, cost, product)
            for cell in range(net.cell_start[product], net.cell_start[product + 1]):
                _offer(net, s, cost, product, cell)
                _equalise(s, cell, net.size[product])
    for _ in range(sweeps):
        for product in range(len(net.size)):
            for cell in range(net.cell_start[product], net.cell_start[product + 1]):
                _equalise(s, cell, net.size[product])
        for row in range(1, len(s.most)):
            s.multiplier[row] += rate * (_price(s, row, 0.0) - s.multiplier[row])
    return 0


def _price(s: State, row: int, more: float) -> float:
    return float(max(s.multiplier[row] + s.stiffness[row] * (s.load[row] + more - s.most[row]), 0.0))


def _override_costs(net: Net, s: State, product: int) -> bool:
    if net.override_start[product] == net.override_start[product + 1]:
        return False
    for lane in range(len(net.cost)):
        s.lane_cost[lane] = net.cost[lane]
    for entry in range(net.override_start[product], net.override_start[product + 1]):
        s.lane_cost[net.override_lane[entry]] = net.override_cost[entry]
    return True


def _shortest_paths(net: Net, s: State, cost: Floats, product: int) -> None:
    """To every hub."""
    size, count = net.size[product], 0
    for v in range(net.first_sink):
        s.level[v], s.arrived_by[v] = np.inf, -1
        if v < net.first_hub and net.supply_row[product, v] >= 0:
            dual_costs = _price(s, net.supply_row[product, v], 0.0) + _price(s, net.source_row[v], 0.0)
            s.level[v] = net.production[product, v] + size * dual_costs
            count = _push(s, count, s.level[v], v)
    while count:
        level, u = s.heap_level[0], s.heap_node[0]
        count = _pop(s, count)
        if level > s.level[u]:
            continue
        for at in range(net.out_start[u], net.out_start[u + 1]):
            lane = net.out_lane[at]
            v, reached = net.head[lane], level + cost[lane]
            if reached < s.level[v]:
                reached += size * (_price(s, net.lane_row[lane], 0.0) + _price(s, net.hub_row[lane], 0.0))
                if reached < s.level[v]:
                    s.level[v], s.arrived_by[v] = reached, lane
                    count = _push(s, count, reached, v)


def _push(s: State, count: int, level: float, node: int) -> int:
    at = count
    while at > 0 and s.heap_level[(at - 1) // 2] > level:
        s.heap_level[at], s.heap_node[at] = s.heap_level[(at - 1) // 2], s.heap_node[(at - 1) // 2]
        at = (at - 1) // 2
    s.heap_level[at], s.heap_node[at] = level, node
    return count + 1


def _pop(s: State, count: int) -> int:
    count -= 1
    level, node, at = s.heap_level[count], s.heap_node[count], 0
    while 2 * at + 1 < count:
        child = 2 * at + 1
        child += child + 1 < count and s.heap_level[child + 1] < s.heap_level[child]
        if s.heap_level[child] >= level:
            break
        s.heap_level[at], s.heap_node[at], at = s.heap_level[child], s.heap_node[child], child
    s.heap_level[at], s.heap_node[at] = level, node
    return count


def _offer(net: Net, s: State, cost: Floats, product: int, cell: int) -> None:
    """Keep the cell's shortest path, in place of its dearest idle one, if it beats those that it has."""
    size, sink, least, last = net.size[product], net.cell_sink[cell], net.shortage_cost[cell], SHORT
    for lane in range(net.in_start[sink], net.in_start[sink + 1]):
        reached = s.level[net.tail[lane]] + cost[lane] + size * _price(s, net.lane_row[lane], 0.0)
        if reached < least:
            least, last = reached, lane
    slot, dearest, is_first = -1, -np.inf, True
    for path in range(PATHS):
        priced = _priced(s, cell, path, size) if s.length[cell, path] else np.inf
        if s.length[cell, path] and priced <= least + tol.RECOMPUTED * abs(least):
            return
        is_first = is_first and not s.length[cell, path]
        if s.flow[cell, path] == 0 and priced > dearest:
            slot, dearest = path, priced
    if slot < 0 or least == np.inf:
        return
    lanes, rows, steps, count = s.lanes[cell, slot], s.rows[cell, slot], 0, 0
    total, lane, lanes[0], s.length[cell, slot] = 0.0, last, SHORT, 0
    while lane >= 0:
        if steps == len(lanes) or count + 4 > len(rows):
            return  # too long to keep
        lanes[steps], total, steps, node = lane, total + cost[lane], steps + 1, net.tail[lane]
        count = _note(rows, _note(rows, count, net.lane_row[lane]), net.hub_row[lane])
        if node < net.first_hub:
            total += net.production[product, node]
            count = _note(rows, _note(rows, count, net.source_row[node]), net.supply_row[product, node])
        lane = s.arrived_by[node]
    s.path_cost[cell, slot] = total if steps else least
    s.length[cell, slot], s.row_count[cell, slot] = max(steps, 1), count
    if is_first:
        _move(s, cell, slot, net.demand[cell], size)


def _note(rows: Ints, count: int, row: int) -> int:
    rows[count] = row
    return count + (row > 0)


def _priced(s: State, cell: int, path: int, size: float) -> float:
    dual_costs = 0.0
    for at in range(s.row_count[cell, path]):
        dual_costs += _price(s, s.rows[cell, path, at], 0.0)
    return float(s.path_cost[cell, path] + size * dual_costs)


def _move(s: State, cell: int, path: int, amount: float, size: float) -> None:
    s.flow[cell, path] += amount
    for at in range(s.row_count[cell, path]):
        s.load[s.rows[cell, path, at]] += amount * size


def _equalise(s: State, cell: int, size: float) -> None:
    """Shift flow from each path to the cheapest, about as far as that saves money."""
    if not s.length[cell, 1]:
        return
    best, least = 0, np.inf
    for path in range(PATHS):
        priced = _priced(s, cell, path, size) if s.length[cell, path] else np.inf
        if priced < least:
            best, least = path, priced
    for path in range(PATHS):
        if path != best and s.flow[cell, path] > 0:
            for at in range(s.row_count[cell, best]):
                s.mark[s.rows[cell, best, at]] += 1
            for at in range(s.row_count[cell, path]):
                s.mark[s.rows[cell, path, at]] -= 1
            low, high = 0.0, s.flow[cell, path]
            at_low = _saving(s, cell, path, best, size, low)
            at_high = _saving(s, cell, path, best, size, high)
            amount = high if at_high >= 0 else 0.0
            for _ in range(2 if at_low > 0 > at_high else 0):  # false position
                amount = low + (high - low) * at_low / (at_low - at_high)
                saving = _saving(s, cell, path, best, size, amount)
                low, at_low, high, at_high = (
                    (amount, saving, high, at_high) if saving > 0 else (low, at_low, amount, saving)
                )
            for at in range(s.row_count[cell, best]):
                s.mark[s.rows[cell, best, at]] = 0
            for at in range(s.row_count[cell, path]):
                s.mark[s.rows[cell, path, at]] = 0
            _move(s, cell, path, -amount, size)
            _move(s, cell, best, amount, size)


def _saving(s: State, cell: int, path: int, best: int, size: float, amount: float) -> float:
    """Of a further unit, once this amount has been shifted. Rows that both paths share are marked 0."""
    dual_costs = 0.0
    for at in range(s.row_count[cell, path]):
        row = s.rows[cell, path, at]
        if s.mark[row]:
            dual_costs += _price(s, row, -amount * size)
    for at in range(s.row_count[cell, best]):
        row = s.rows[cell, best, at]
        if s.mark[row]:
            dual_costs -= _price(s, row, amount * size)
    return float(s.path_cost[cell, path] - s.path_cost[cell, best] + size * dual_costs)
