"""Bellman's recursion over range breakpoints.

In (2) a type touches its neighbours only through L_{i−1} and L_i. So the cheapest i types that end at a
range L are the cheapest i − 1 that end at some earlier range, plus the best single type between the two.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hubflow.instances.vectors import Floats, Ints
from hubflow.models.fleet.costs import type_costs
from hubflow.models.fleet.grid import Choices
from hubflow.models.fleet.rules import Limits
from hubflow.models.fleet.task import Design, LTask


@dataclass(frozen=True)
class Chain:
    """Types from shortest to longest, and their cost (2)."""

    cost: float
    designs: tuple[Design, ...]


NO_CHAIN = Chain(math.inf, ())
_START = Chain(0.0, ())


@dataclass(frozen=True, eq=False)
class _Links:
    """For each previous range and range: the least F over speed and seats, and where it is reached."""

    cost: Floats
    design: Ints


@dataclass(frozen=True, eq=False)
class _Ends:
    """The cheapest chain that ends at each of some ranges."""

    ranges: Floats
    chains: Sequence[Chain]

    def complete(self, task: LTask) -> Chain:
        covering = self.chains[int(np.searchsorted(self.ranges, task.distance[-1])) :]
        return min(covering, key=lambda chain: chain.cost, default=NO_CHAIN)


def best_on_grid(task: LTask, classes: list[Choices]) -> dict[int, Chain]:
    """The exact optimum for each number of types that has one. A fleet may pass over a class."""
    classes = [each for each in classes if each.mach.size and each.seats.size and each.ranges.size]
    ranges = np.unique(np.concatenate([[0.0], *(each.ranges for each in classes)]))
    most = min(max(task.rules.counts), len(classes))
    # ends[i] holds the chains of exactly i types, from the classes seen so far.
    ends = [
        [_START if (count, end) == (0, 0) else NO_CHAIN for end in range(len(ranges))]
        for count in range(most + 1)
    ]
    links: dict[Limits, _Links] = {}
    for choices in classes:
        if choices.limits not in links:
            links[choices.limits] = _links(task, choices, ranges)
        for count in range(most, 0, -1):
            longer = _extend(_Ends(ranges, ends[count - 1]), choices, links[choices.limits])
            for end, chain in zip(np.searchsorted(ranges, choices.ranges), longer.chains, strict=True):
                if chain.cost < ends[count][end].cost:
                    ends[count][end] = chain
    best = {count: _Ends(ranges, ends[count]).complete(task) for count in task.rules.counts if count <= most}
    return {count: chain for count, chain in best.items() if chain.designs}


def best_chain(task: LTask, types: list[Choices]) -> Chain:
    """The exact optimum where each type has choices of its own."""
    ends = _Ends(np.zeros(1), [_START])
    for choices in types:
        ends = _extend(ends, choices, _links(task, choices, ends.ranges))
    return ends.complete(task)


def _links(task: LTask, choices: Choices, previous: Floats) -> _Links:
    shape = len(previous), len(choices.ranges)
    links = _Links(np.full(shape, np.inf), np.zeros(shape, np.intp))
    for run, costs in type_costs(task, choices, previous):
        by_design = costs.reshape(*costs.shape[:2], -1)
        links.design[: len(costs), run] = by_design.argmin(axis=2)
        links.cost[: len(costs), run] = by_design.min(axis=2)
    return links


def _extend(shorter: _Ends, choices: Choices, links: _Links) -> _Ends:
    """One step of the recursion."""
    totals = np.array([chain.cost for chain in shorter.chains])[:, None] + links.cost
    previous, own = totals.argmin(axis=0), np.arange(len(choices.ranges))
    mach, seats = np.divmod(links.design[previous, own], len(choices.seats))
    columns = totals[previous, own], previous, choices.mach[mach], choices.seats[seats], choices.ranges
    chains = [
        Chain(cost, (*shorter.chains[start].designs, Design(choices.limits, *design)))
        if cost < math.inf
        else NO_CHAIN
        for cost, start, *design in zip(*(column.tolist() for column in columns), strict=True)
    ]
    return _Ends(choices.ranges, chains)
