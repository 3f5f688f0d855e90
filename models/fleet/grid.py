"""The grid of designs on which a fleet is proven optimal."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from hubflow.instances.errors import DataError
from hubflow.instances.text import counted, listed, number
from hubflow.instances.vectors import Floats
from hubflow.models.fleet.rules import Bounds, Limits, Rules, checked_numbers, is_number
from hubflow.models.fleet.task import LTask

Axis = float | Sequence[float] | None

_MOST_STEPS = 20_000


@dataclass(frozen=True, kw_only=True)
class FleetGrid:
    """Each axis is a step, or a list of the values themselves. One left out takes the method's default.

    A step gives its multiples within each class's bounds, and the bounds. A step of `range_km` gives the
    longest route at or below each multiple, since more range than the routes need only costs money.
    """

    mach: Axis = None
    seats: Axis = None
    range_km: Axis = None

    def __post_init__(self) -> None:
        for axis in fields(self):
            given = getattr(self, axis.name)
            if given is None:
                continue
            what = f"The grid's {axis.name}"
            values = [float(given)] if is_number(given) else checked_numbers(given, f"{what}, if not a step,")
            if not all(0 < value < math.inf for value in values):
                raise DataError(f"{what} must be above 0 and finite, not {given!r}.")
            if axis.name == "seats" and not all(value.is_integer() for value in values):
                raise DataError(f"{what} must be whole numbers, not {given!r}.")
            object.__setattr__(self, axis.name, values[0] if is_number(given) else tuple(sorted(set(values))))


@dataclass(frozen=True)
class Spacing:
    """A method's default steps. The step of range is 250 km, or the multiple that keeps to `most_ranges`."""

    mach: float
    seats: float
    most_ranges: int

    def range_step(self, longest: float) -> float:
        return 250 * math.ceil(longest / (250 * self.most_ranges))


FINE = Spacing(mach=0.005, seats=5, most_ranges=100)
COARSE = Spacing(mach=0.02, seats=25, most_ranges=8)
"""The Pyomo model has a variable for each design and previous range, so it cannot afford FINE."""


@dataclass(frozen=True, eq=False)
class Choices:
    """The values open to one type, each axis rising."""

    limits: Limits
    mach: Floats
    seats: Floats
    ranges: Floats


def checked_grid(grid: FleetGrid | None, rules: Rules) -> tuple[FleetGrid, list[str]]:
    """The grid, and a note on listed values that no class allows."""
    if grid is None:
        return FleetGrid(), []
    if not isinstance(grid, FleetGrid):
        raise DataError(f"grid must be a FleetGrid, such as FleetGrid(seats=10), not {grid!r}.")
    notes = []
    for axis in ("mach", "seats", "range_km"):
        if isinstance(given := getattr(grid, axis), tuple):
            values = np.array(given)
            allowed = [
                limits.allows(values)
                if axis == "range_km"
                else np.clip(values, *getattr(limits, axis)) == values
                for limits in rules.classes
            ]
            if outside := [number(value) for value in values[~np.any(allowed, axis=0)]]:
                notes.append(f"Left out of the grid's {axis} as outside the bounds: {listed(outside)}.")
    return grid, notes


def grid_choices(task: LTask, grid: FleetGrid, spacing: Spacing) -> list[Choices]:
    """The grid within (3) and (4), for each class that the task can use."""
    ranges = _ranges(task, grid.range_km, spacing)
    return [
        Choices(
            limits,
            _axis(grid.mach or spacing.mach, limits.mach),
            _axis(grid.seats or spacing.seats, limits.seats),
            ranges[limits.allows(ranges)],
        )
        for limits in task.classes
    ]


def why_no_fleet(task: LTask, classes: list[Choices], count: int) -> str:
    """The cause, once a search has found no fleet of `count` types."""
    if fault := task.fault(count):
        return fault
    for choices in classes:
        for axis, name in (
            (choices.mach, "Mach number"),
            (choices.seats, "seats"),
            (choices.ranges, "range"),
        ):
            if not len(axis):
                whose = "" if task.rules.open_windows else f" of {choices.limits}"
                return f"The grid has no {name} within the bounds{whose}. Add one, or widen the bounds."
    reach = max(choices.ranges[-1] for choices in classes)
    if reach < task.distance[-1]:
        why = f"the grid's longest range is {number(reach)} km. Add a longer one"
        return task.cannot_fly(np.flatnonzero(task.distance > reach), why)
    if stranded := _stranded(task, classes):
        why = "the cost model has none of that range within the bounds on speed and seats. Widen them"
        return task.cannot_fly(np.array(stranded), why)
    return (
        f"No fleet of {counted(count, 'type')} on the grid covers all routes and gives each type one. "
        "Change the number of types, widen the bounds or add ranges to the grid."
    )


def _stranded(task: LTask, classes: list[Choices]) -> list[int]:
    """The routes that no design can fly. Each such route costs a pass over the whole grid."""
    distinct = {choices.limits: choices for choices in classes}.values()

    def is_stranded(row: int) -> bool:
        return not any(_flies(task, choices, row) for choices in distinct)

    rows = range(len(task.distance))
    if task.rules.has_default_formulas:  # then they are the longest ones
        return list(rows[bisect_left(rows, True, key=is_stranded) :])
    return list(filter(is_stranded, rows))


def _flies(task: LTask, choices: Choices, row: int) -> bool:
    model, distance, passengers = task.rules.cost_model, task.distance[row], task.passengers[row]
    ranges = np.union1d(choices.ranges, [max(distance, choices.limits.least_range)])
    ranges = ranges[choices.limits.allows(ranges) & (ranges >= distance)]
    for design_range in ranges[:1] if task.rules.has_default_formulas else ranges:
        design = choices.mach[:, None], choices.seats, design_range
        with np.errstate(all="ignore"):
            costs = model.route_cost(*design, distance, passengers) + model.development_cost(*design)
        if np.isfinite(costs).any():
            return True
    return False


def _axis(given: float | Sequence[float], bounds: Bounds) -> Floats:
    low, high = bounds
    values = (
        np.array(given, float)
        if isinstance(given, Sequence)
        else np.union1d(_multiples(given, *bounds), bounds)
    )
    return values[(values >= low) & (values <= high)]


def _multiples(step: float, low: float, high: float) -> Floats:
    if (high - low) / step > _MOST_STEPS:
        raise DataError(
            f"A grid from {number(low)} to {number(high)} in steps of {number(step)} has more than "
            f"{_MOST_STEPS:,} points. Take a longer step or narrower bounds."
        )
    multiples = range(math.ceil(low / step), math.ceil(high / step) + 1)
    return np.array([round(multiple * step, 9) for multiple in multiples], float)


def _ranges(task: LTask, given: Axis, spacing: Spacing) -> Floats:
    if isinstance(given, Sequence):
        return np.array(given, float)
    lengths, most = task.lengths, spacing.most_ranges
    marks = _multiples(given or spacing.range_step(lengths[-1]), lengths[0], lengths[-1])
    edges = np.array([limits.window[1] for limits in task.classes])
    below = np.searchsorted(lengths, np.concatenate([marks, edges]), side="right") - 1
    # Distances may crowd into one step. Some taken by rank leave a breakpoint for every type.
    by_rank = max(3, *task.rules.counts) if given or len(lengths) > most else most
    ranks = np.linspace(0, len(lengths) - 1, min(by_rank, len(lengths))).round().astype(int)
    ranges = [
        lengths[below[below >= 0]],
        lengths[ranks],
        np.array([each.least_range for each in task.classes]),
    ]
    if not task.rules.has_default_formulas:
        # Spare range may pay under a user's model.
        ranges += [marks, edges[np.isfinite(edges)]]
    distinct: Floats = np.unique(np.concatenate(ranges))
    return distinct[int(np.searchsorted(distinct, task.distance[0])) :]
