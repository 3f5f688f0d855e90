"""F of (5) for many designs and breakpoints at once."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from hubflow.instances.vectors import Floats, Ints
from hubflow.models.fleet.aircraft import AircraftCosts, burn_rate, trip_terms
from hubflow.models.fleet.cost_model import Values
from hubflow.models.fleet.grid import Choices
from hubflow.models.fleet.task import LTask

_BLOCK = 100_000
"""Numbers worked on at a time: enough to hide Python's overhead, few enough to stay in the cache."""

_Flying = Callable[[int, slice], Floats]
"""The cost of flying, without development, for the first so many previous ranges and a run of ranges."""


def type_costs(task: LTask, choices: Choices, previous: Floats) -> Iterator[tuple[slice, Floats]]:
    """F(V, n, L, L_previous) in blocks: a run of `choices.ranges`, and its costs.

    The costs' axes are previous range, range, Mach and seats. A cost is inf where the aircraft cannot be
    built or would have no route. `previous` rises, and a block stops short of those that leave no route.
    """
    model = task.rules.cost_model
    mach, seats = choices.mach[:, None], choices.seats
    first, last = task.within(previous), task.within(choices.ranges)
    with np.errstate(all="ignore"):
        if task.rules.has_default_formulas and isinstance(model, AircraftCosts):
            flying = _from_running_totals(task, model, choices, first, last)
        else:
            flying = _route_by_route(task, choices, first, last)

    step = max(1, _BLOCK // (len(previous) * mach.size * seats.size))
    for start in range(0, len(last), step):
        run = slice(start, start + step)
        count = int(np.searchsorted(first, last[run][-1]))
        if count:
            with np.errstate(all="ignore"):
                costs = flying(count, run)
                costs += model.development_cost(mach, seats, choices.ranges[run, None, None])
            costs[~np.isfinite(costs)] = np.inf
            costs[first[:count, None] >= last[run]] = np.inf
            yield run, costs


def _from_running_totals(
    task: LTask, model: AircraftCosts, choices: Choices, first: Ints, last: Ints
) -> _Flying:
    """(5) as S − S̄, with one pass over the routes for all design ranges.

    A trip costs a + b d + c exp(rate d), and only a, b and c depend on the design range. So three running
    totals over the routes give S and S̄ at every breakpoint. A fourth, of passenger-km, gives the cost of time.
    """
    mach, seats = choices.mach[:, None], choices.seats
    skipped = first[0]
    distance, passengers = task.distance[skipped:, None, None], task.passengers[skipped:, None, None]
    rate = burn_rate(model, mach, seats)
    marks = np.maximum(np.concatenate([first, last]) - skipped, 0)

    def flights(rows: slice) -> Values:
        return model.flights(seats, distance[rows], passengers[rows])

    totals = (
        _running(flights, marks, (1, seats.size)),
        _running(lambda rows: flights(rows) * distance[rows], marks, (1, seats.size)),
        _running(lambda rows: flights(rows) * np.exp(rate * distance[rows]), marks, (mach.size, seats.size)),
    )
    passenger_km = _running(lambda rows: passengers[rows] * distance[rows], marks, (1, 1))
    per_passenger_km = model.time_cost(mach, 1.0, 1.0)

    def flying(count: int, run: slice) -> Floats:
        def between(total: Floats) -> Floats:
            return total[len(first) :][run] - total[:count, None]

        a, b, c = trip_terms(model, mach, seats, choices.ranges[run, None, None])
        trips, km, burn = map(between, totals)
        costs: Floats = a * trips + b * km + c * burn
        if model.value_of_time:
            costs += per_passenger_km * between(passenger_km)
        return costs

    return flying


def _route_by_route(task: LTask, choices: Choices, first: Ints, last: Ints) -> _Flying:
    """Any cost model. Sums run down from the longest route: S − S̄ could be inf − inf here."""
    mach, seats = choices.mach[:, None], choices.seats

    def down_from(design_range: float, end: int, count: int) -> Floats:
        distance, passengers = (values[:end][::-1, None, None] for values in (task.distance, task.passengers))

        def costs(rows: slice) -> Values:
            return task.rules.cost_model.route_cost(
                mach, seats, design_range, distance[rows], passengers[rows]
            )

        return _running(costs, np.maximum(end - first[:count], 0), (mach.size, seats.size))

    def flying(count: int, run: slice) -> Floats:
        ends = zip(choices.ranges[run], last[run], strict=True)
        return np.stack([down_from(design_range, end, count) for design_range, end in ends], axis=1)

    return flying


def _running(term: Callable[[slice], Values], marks: Ints, shape: tuple[int, int]) -> Floats:
    """For each mark, the sum of `term` over that many routes."""
    totals, carried = np.zeros((len(marks), *shape)), np.zeros(shape)
    step, end = max(1, _BLOCK // math.prod(shape)), int(marks.max())
    for start in range(0, end, step):
        stop = min(start + step, end)
        terms = np.broadcast_to(term(slice(start, stop)), (stop - start, *shape))
        inside = np.flatnonzero((marks > start) & (marks <= stop))
        if len(inside):
            totals[inside] = carried + np.cumsum(terms, axis=0)[marks[inside] - start - 1]
        carried += terms.sum(axis=0)
    return totals
