"""The partition (1) where only the number of subsets Q is given: choose the edges of the passenger bands.

Bands form a chain too, with a whole L-task as the cost of each link.
"""

import math
from functools import cache
from itertools import pairwise

import numpy as np

from hubflow.instances.vectors import Floats
from hubflow.models.fleet.grid import COARSE, FleetGrid, Spacing, grid_choices, why_no_fleet
from hubflow.models.fleet.task import LTask
from hubflow.solvers.fleet.dp import best_on_grid

_TRY_ALL_FOR_TWO, _TRY_ALL_FOR_MORE = 75, 25
"""With no more distinct flows than this, all edges are tried on the fleet's own grid."""

_FIRST_EDGES = 10
_SEARCH = Spacing(mach=0.01, seats=10, most_ranges=24)


def choose_bands(task: LTask, count: int, grid: FleetGrid, spacing: Spacing) -> tuple[list[LTask], bool]:
    """`count` bands, and whether they are proven best on the grid."""
    if count == 1:
        return [task], True
    flows = np.unique(task.passengers)
    if count > len(flows):
        raise task.error(
            f"{count} subsets need {count} distinct passenger flows, and there are only {len(flows)}. "
            "Ask for fewer."
        )
    exhaustive = len(flows) <= (_TRY_ALL_FOR_TWO if count == 2 else _TRY_ALL_FOR_MORE)
    if not exhaustive:
        spacing = _SEARCH if task.rules.has_default_formulas else COARSE

    def band(start: int, stop: int) -> LTask:
        return task.band(_edge(flows, start), _edge(flows, stop))

    @cache
    def cost(start: int, stop: int) -> float:
        part = band(start, stop)
        if all(part.fault(types) for types in task.rules.counts):
            return math.inf
        chains = best_on_grid(part, grid_choices(part, grid, spacing))
        return min((chain.cost for chain in chains.values()), default=math.inf)

    def cheapest(candidates: list[set[int]]) -> tuple[float, tuple[int, ...]]:
        chains: list[tuple[float, tuple[int, ...]]] = [(0.0, (0,))]
        for stops in [*({at for at in each if 0 < at < len(flows)} for each in candidates), {len(flows)}]:
            longer = (
                [
                    (total + cost(edges[-1], stop), (*edges, stop))
                    for total, edges in chains
                    if edges[-1] < stop
                ]
                for stop in stops
            )
            chains = [min(options) for options in longer if options]
        return chains[0]

    first = set(range(len(flows))) if exhaustive else _spread(task, flows, max(_FIRST_EDGES, count + 1))
    total, edges = cheapest([first] * (count - 1))
    step = 0 if exhaustive else len(flows) // _FIRST_EDGES
    while step:
        total, moved = cheapest([{at - step, at, at + step} for at in edges[1:-1]])
        edges, step = moved, step // 2 if moved == edges else step
    if math.isinf(total):
        fewest = task.rules.counts[0]
        choices = grid_choices(task, grid, spacing)
        if task.fault(fewest) or not best_on_grid(task, choices):
            raise task.error(why_no_fleet(task, choices, fewest))
        raise task.error(
            f"No split into {count} passenger bands was found that leaves routes for every type. "
            "Ask for fewer subsets or types."
        )
    return [band(start, stop) for start, stop in pairwise(edges)], exhaustive


def _spread(task: LTask, flows: Floats, count: int) -> set[int]:
    """Edges at equal shares of the flows and of the passengers, and near both ends.

    A few busy routes can pay for a type; and a band that does not pay is cheapest when it is tiny.
    """
    shares, passengers = np.linspace(0, 1, count + 1), np.sort(task.passengers)
    by_traffic = passengers[np.searchsorted(np.cumsum(passengers), shares[:-1] * passengers.sum())]
    few = np.array([1, 2, 4, 6])
    places = np.concatenate([shares * len(flows), np.searchsorted(flows, by_traffic), few, len(flows) - few])
    return {round(place) for place in places.tolist()}


def _edge(flows: Floats, place: int) -> float:
    """The roundest number that puts `place` flows at or below it."""
    if place in (0, len(flows)):
        return math.inf if place else -math.inf
    low, high = float(flows[place - 1]), float(flows[place])
    for digits in range(-math.floor(math.log10(high)), 10):
        edge = round(math.ceil(low * 10.0**digits) / 10.0**digits, digits)
        if low <= edge < high:
            return edge
    return low
