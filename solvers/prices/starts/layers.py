"""A graph as dense layers, between which a soft minimum of costs is one matrix product.

Arrays are (period, product, node).
"""

import math
from typing import NamedTuple

import numpy as np

from hubflow.instances.arrays.network_arrays import TRANSFER
from hubflow.instances.vectors import Floats, Ints
from hubflow.models.problem import FlowProblem

HALF_RANGE = 340.0  # of a weight's exponent, so that the product of two weights is still a normal float
LIFT = math.exp(HALF_RANGE)
_LEAST_PULL = 1e-3  # of a head that a product cannot reach; one within range has 1 or more
_FAR = 1e100
_MOST_HUB_LAYERS, _MOST_CELLS_PER_ARC = 3, 20


def layers_of(problem: FlowProblem) -> Ints | None:
    """Each node's layer, such that arcs lead to later ones. None unless the graph is shallow and dense."""
    graph, site_of = problem.graph, problem.network.site_of
    hubs, periods = graph.first_sink - graph.first_hub, graph.period.max() + 1
    cells = (graph.nodes - hubs) * hubs / periods
    if not 0 < cells <= _MOST_CELLS_PER_ARC * len(graph.tail):
        return None
    layer = 1 * (np.arange(graph.first_sink) >= graph.first_hub)
    tail, head = (site_of[end[graph.kind == TRANSFER]] for end in (graph.tail, graph.head))
    for _ in range(_MOST_HUB_LAYERS):
        if (layer[head] > layer[tail]).all():
            return np.append(layer[site_of], np.full(graph.nodes - graph.first_sink, layer.max() + 1))
        np.maximum.at(layer, head, layer[tail] + 1)
    return None


def weights(cost: Floats, epsilon: float, top: float = 0.0) -> Floats:
    """exp(top − cost / ε), and never 0."""
    return np.exp(np.fmax(cost / -epsilon + top, -HALF_RANGE))


def least(cost: Floats, axis: int) -> Floats:
    """It keeps the axis, and is finite even where all costs are infinite."""
    return np.asarray(np.minimum.reduce(cost, axis, keepdims=True, initial=_FAR))


class Passage(NamedTuple):
    """Some products' way through a stage. To use a float's whole range, a cost of 0 weighs `LIFT` in each factor."""

    push: Floats  # from each tail
    pull: Floats  # at each head
    base: Floats  # the level from which `push` counts


class Stage:
    """The arcs into one layer, as a matrix for each period. `slot` is each node's place within its period.

    Lead times are left out. Arcs with capacities stay apart from the others, as they may run beside them.
    """

    def __init__(self, problem: FlowProblem, cost: Floats, arcs: Ints, slot: Ints, heads: slice) -> None:
        graph = problem.graph
        tail, head = slot[graph.tail[arcs]], slot[graph.head[arcs]]
        self.tails = slice(tail.min(), tail.max() + 1) if len(arcs) else slice(0, 1)
        self.heads = heads
        cell = graph.period[graph.tail[arcs]], tail - self.tails.start, head - heads.start
        shape = graph.period.max() + 1, self.tails.stop - self.tails.start, heads.stop - heads.start
        row = problem.rows.capacity_at[problem.rows.first_lane + arcs]
        self.rows, self._limited = row[row >= 0], tuple(part[row >= 0] for part in cell)
        self._cost, self._limited_cost = np.full(shape, np.inf), cost[arcs[row >= 0]]
        np.minimum.at(
            self._cost.ravel(), np.ravel_multi_index(cell, shape), np.where(row < 0, cost[arcs], np.inf)
        )
        self.spread = float(np.ptp(np.minimum(cost[arcs], 20 * problem.typical_cost))) if len(arcs) else 0.0

    def prepare(self, level: Floats, epsilon: float) -> None:
        """Moving the products' mean levels into the costs leaves only their differences in the exponents."""
        above = level[..., self.tails] - least(level[..., self.tails], axis=2)
        known = np.isfinite(above)
        self._mean = above.sum(axis=1, where=known, keepdims=True) / np.maximum(
            known.sum(axis=1, keepdims=True), 1
        )
        cost = self._cost + self._mean.swapaxes(1, 2)
        self._epsilon, self.nearest = epsilon, least(cost, axis=1)
        period, tail, head = self._limited
        limited = self._limited_cost + self._mean[period, 0, tail]
        np.minimum.at(self.nearest[:, 0], (period, head), limited)
        self._limited_above = limited - self.nearest[period, 0, head]
        self._free = self._kernel = np.where(
            np.isfinite(cost), weights(cost - self.nearest, epsilon, HALF_RANGE), 0
        )

    def charge(self, price: Floats, size: float) -> None:
        """The prices of all rows, for a unit of this size."""
        if len(self.rows):
            self._kernel = self._free.copy()
            self._charged = weights(self._limited_above + size * price[self.rows], self._epsilon, HALF_RANGE)
            np.add.at(self._kernel, self._limited, self._charged)

    def above_base(self, level: Floats) -> tuple[Floats, Floats]:
        """How far each tail's level strays from the products' mean, and from what."""
        stray = level[..., self.tails] - self._mean
        base = least(stray, axis=2)
        return stray - base, base

    def passage(self, level: Floats, out: Floats | None = None) -> Passage:
        stray, base = self.above_base(level)
        push = weights(stray, self._epsilon, HALF_RANGE) * (stray < np.inf)
        return Passage(push, np.matmul(push, self._kernel, out=out), base)

    def range_in_use(self, level: Floats) -> float:
        """The share of the exponents' range that the dearest soft minimum needs."""
        pull = self.passage(level).pull
        return 1 - math.log(pull.min(initial=LIFT**2, where=pull > 0)) / (2 * HALF_RANGE)

    def soft_minimum(self, passage: Passage) -> Floats:
        """The level of each head."""
        return passage.base + self.nearest + self._epsilon * (2 * HALF_RANGE - np.log(passage.pull))

    def sent(self, passage: Passage, arriving: Floats, size: Floats, load: Floats) -> Floats:
        """What the tails send so that this arrives. It is given times `LIFT`, or its ratio to `pull` would underflow.

        It adds to the `load` of the arcs' rows, and uses up `pull`.
        """
        push, ratio, _ = passage
        ratio += _LEAST_PULL
        np.divide(arriving, ratio, out=ratio)
        if len(self.rows):
            load[self.rows] += ((push * size).swapaxes(1, 2) @ ratio)[self._limited] * self._charged / LIFT
        return np.asarray(push * (ratio @ self._kernel.swapaxes(1, 2)) / LIFT)


class Stock:
    """A soft minimum along time, between what hubs receive in a period and what they held in the one before."""

    def __init__(self, level: Floats, holding: Floats, epsilon: float) -> None:
        """`level` has the cost of what is received, and gets that of the mix."""
        cheapest = level.copy()
        for before, cost, now in zip(cheapest, holding, cheapest[1:], strict=False):
            np.minimum(now, before + cost, out=now)
        # Beside the cheapest way each weight is at most 1, so the soft minimum is a plain sum.
        self._fresh = weights(level - cheapest, epsilon)
        self._stored = weights(cheapest[:-1] + holding[:-1] - cheapest[1:], epsilon)
        self._total = self._fresh.copy()
        for before, weight, now in zip(self._total, self._stored, self._total[1:], strict=False):
            now += before * weight
        level[:] = cheapest - epsilon * np.log(self._total)

    def kept(self, out: Floats) -> Floats:
        """The stock between the periods. `out` has what the hubs send, and gets what they receive."""
        share = out / self._total
        for now, weight, before in zip(share[::-1], self._stored[::-1], share[-2::-1], strict=False):
            before += now * weight
        out[:] = share * self._fresh
        return np.asarray(share[1:] * self._stored * self._total[:-1])
