"""A local search off the grid: any route's length as a breakpoint, whole seats, Mach to five decimals.

Each move is the same recursion on a small grid around the fleet in hand, so the cost never rises.
Nothing here proves an optimum.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from hubflow.instances.vectors import Floats
from hubflow.models.fleet.grid import Choices
from hubflow.models.fleet.task import Design, LTask
from hubflow.solvers.fleet.dp import Chain, best_chain

_MOST_ROUNDS = 12
_WORTHWHILE = 1e-11
"""A smaller share of the cost is rounding, not a gain."""

_ZOOM = ((5e-3, 100.0), (1e-3, 25.0), (2e-4, 5.0), (5e-5, 1.0), (1e-5, 0.25))
"""Ever shorter steps of Mach, and of spare range in km."""

_NEARBY = 100
"""Under a user's model each breakpoint tried costs a pass over the routes, so only so many are."""


def refined(task: LTask, chain: Chain) -> Chain:
    moves = [
        *(partial(_sweep, moving=place) for place in range(len(chain.designs) - 1)),
        *(partial(_zoom, mach_step=mach, range_step=km) for mach, km in _ZOOM),
    ]
    for _ in range(_MOST_ROUNDS):
        before = chain
        for move in moves:
            moved = best_chain(task, list(move(task, chain.designs)))
            if moved.cost < chain.cost - _WORTHWHILE * abs(chain.cost):
                chain = moved
        if chain is before:
            break
    return chain


def _sweep(task: LTask, designs: tuple[Design, ...], moving: int) -> Iterator[Choices]:
    """Try one breakpoint at every route length between its neighbours. The two types beside it adapt."""
    above = designs[moving - 1].design_range if moving else 0.0
    lengths = task.lengths[(task.lengths > above) & (task.lengths < designs[moving + 1].design_range)]
    if not task.rules.has_default_formulas and len(lengths) > _NEARBY:
        nearest = np.argsort(abs(lengths - designs[moving].design_range))[: _NEARBY // 2]
        lengths = np.union1d(lengths[nearest], lengths[:: 2 * len(lengths) // _NEARBY])
    for place, design in enumerate(designs):
        if place in (moving, moving + 1):
            ranges = np.append(lengths, design.limits.least_range) if place == moving else np.empty(0)
            yield _around(design, _both_ways(0.001, 0.003), _both_ways(1, 2, 3, 5, 8, 13, 21), ranges)
        else:
            yield _around(design, [0], [0], [])


def _zoom(task: LTask, designs: tuple[Design, ...], mach_step: float, range_step: float) -> Iterator[Choices]:
    """Try speeds and seats close by, with all breakpoints free to shift by a few routes together."""
    for design in designs:
        place = int(np.searchsorted(task.lengths, design.design_range))
        ranges = task.lengths[max(place - 2, 0) : place + 3]
        if not task.rules.has_default_formulas:
            ranges = np.append(ranges, design.design_range + range_step * _both_ways(1, 2))
        yield _around(design, mach_step * _both_ways(1, 2, 3, 4), _both_ways(1, 2, 3, 4, 8, 16, 32), ranges)


def _both_ways(*steps: float) -> Floats:
    return np.array([0, *steps, *(-step for step in steps)], float)


def _around(design: Design, mach_steps: ArrayLike, seat_steps: ArrayLike, ranges: ArrayLike) -> Choices:
    limits = design.limits
    mach = np.clip(np.round(np.add(design.mach, mach_steps), 5), *limits.mach)
    seats = np.clip(np.add(design.seats, seat_steps), *limits.seats)
    lengths = np.union1d(ranges, [design.design_range])
    return Choices(limits, np.unique(mach), np.unique(seats), lengths[limits.allows(lengths)])
