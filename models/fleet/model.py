"""The L-task (2)–(5) as a Pyomo MILP on a grid of designs."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from hubflow.instances.errors import MethodError
from hubflow.instances.routes import Routes, as_routes
from hubflow.models.fleet.cost_model import CostModel
from hubflow.models.fleet.costs import type_costs
from hubflow.models.fleet.grid import COARSE, Choices, FleetGrid, checked_grid, grid_choices, why_no_fleet
from hubflow.models.fleet.rules import MACH, MIN_RANGE, SEATS, Bounds, Classes, checked_count, checked_rules
from hubflow.models.fleet.task import LTask, split_routes
from hubflow.models.pyomo.origin import set_origin, without_rules

_MOST_PICKS = 500_000


class Pick(NamedTuple):
    """One way to fill type i: the index of a binary variable."""

    i: int
    kind: int  # which of the subset's usable classes, from 1
    previous_range: float
    design_range: float
    mach: float
    seats: float


@dataclass(frozen=True, eq=False)
class FleetSource:
    """The origin of a fleet model."""

    routes: Routes
    tasks: list[LTask]
    choices: list[list[Choices]]  # the grid, for each task and class
    count: int  # types in each task; they are numbered on from one task to the next
    notes: tuple[str, ...]

    def __deepcopy__(self, memo: object) -> Self:
        return self  # immutable, and a user's cost model need not be copyable

    def task_of(self, i: int) -> LTask:
        return self.tasks[(i - 1) // self.count]


def fleet_model(
    routes: Routes | pd.DataFrame,
    types: int = 3,
    *,
    classes: Classes = None,
    bands: Sequence[float] | None = None,
    mach: Bounds = MACH,
    seats: Bounds = SEATS,
    min_range: float = MIN_RANGE,
    cost_model: CostModel | None = None,
    grid: FleetGrid | None = None,
    speed_kmh: Bounds | None = None,
) -> Any:
    """An unsolved `ConcreteModel` of exactly `types` types for each subset. Options are as in `design_fleet`.

    For i in `TYPES`, write rules of your own on `speed[i]` (km/h), `mach[i]`, `seats[i]`, `design_range[i]`
    and `type_cost[i]`. Types are numbered from 1, shortest first, subset after subset; `subset[i]` names it.
    """
    routes = as_routes(routes)
    count = checked_count(types, "types")
    rules = checked_rules(count, classes, mach, seats, min_range, cost_model, speed_kmh)
    grid, grid_notes = checked_grid(grid, rules)
    tasks, band_notes = split_routes(routes, rules, bands)
    choices = [grid_choices(task, grid, COARSE) for task in tasks]
    return as_built(FleetSource(routes, tasks, choices, count, (*grid_notes, *band_notes)))


def as_built(source: FleetSource) -> Any:
    """A new model, with none of a user's changes."""
    costs: dict[Pick, float] = {}
    count = source.count
    for place, (task, choices) in enumerate(zip(source.tasks, source.choices, strict=True)):
        picks = {} if task.fault(count) else pick_costs(task, choices, count, first=place * count + 1)
        if not picks:
            raise task.error(why_no_fleet(task, choices, count))
        costs |= picks
    return model_of(source, costs)


def model_of(source: FleetSource, costs: dict[Pick, float]) -> Any:
    """`costs` is F of (5) for every pick. The windows (3) and bounds (4) hold because no pick breaks them."""
    of_type, ending, starting = defaultdict(list), defaultdict(list), defaultdict(list)
    for pick in costs:
        of_type[pick.i].append(pick)
        ending[pick.i, pick.design_range].append(pick)
        starting[pick.i - 1, pick.previous_range].append(pick)

    model = pyo.ConcreteModel("L-task")
    set_origin(model, source)
    model.TYPES = pyo.RangeSet(len(source.tasks) * source.count)
    model.BREAKPOINTS = pyo.Set(dimen=2, initialize=[(i, end) for i, end in ending if i % source.count])
    model.PICKS = pyo.Set(dimen=len(Pick._fields), initialize=map(tuple, costs))
    model.subset = pyo.Param(
        model.TYPES,
        initialize=lambda _, i: source.task_of(i).subset,
        within=pyo.Any,
        doc="(1) The subset of routes that type i serves",
    )
    model.pick = pyo.Var(
        model.PICKS,
        domain=pyo.Binary,
        doc="(3), (4) pick[type, class, previous range, range, Mach, seats], within the windows and bounds",
    )
    chosen = dict(zip(costs, model.pick.values(), strict=True))

    def picked(value: Any, doc: str) -> Any:
        return pyo.Expression(
            model.TYPES, rule=lambda _, i: sum(value(p) * chosen[p] for p in of_type[i]), doc=doc
        )

    speed = source.tasks[0].rules.cost_model.speed
    model.mach = picked(lambda pick: pick.mach, "(4) V_i as a Mach number")
    model.speed = picked(lambda pick: float(speed(pick.mach)), "(4) V_i in km/h")
    model.seats = picked(lambda pick: pick.seats, "(4) n_i")
    model.design_range = picked(lambda pick: pick.design_range, "(3) L_i in km")
    model.type_cost = picked(costs.get, "(5) F_i, the type's yearly cost")

    @model.Objective(doc="(2) The types' yearly costs")
    def cost(m: Any) -> Any:
        return sum(m.type_cost[i] for i in m.TYPES)

    @model.Constraint(model.TYPES, doc="(4) A type has one speed, one cabin and one range")
    def one_design(m: Any, i: int) -> Any:
        return sum(chosen[pick] for pick in of_type[i]) == 1

    @model.Constraint(model.BREAKPOINTS, doc="(3) The next type takes over where this one ends")
    def ranges_chain(m: Any, i: int, end: float) -> Any:
        return sum(chosen[pick] for pick in ending[i, end]) == sum(chosen[pick] for pick in starting[i, end])

    @model.Constraint(model.TYPES, doc="(3) The next type is of a later class")
    def classes_in_order(m: Any, i: int) -> Any:
        if i % source.count == 0 or max(p.kind for p in of_type[i]) < min(p.kind for p in of_type[i + 1]):
            return pyo.Constraint.Skip
        kind, next_kind = (sum(pick.kind * chosen[pick] for pick in of_type[j]) for j in (i, i + 1))
        return next_kind >= kind + 1

    return without_rules(model)


def pick_costs(task: LTask, classes: list[Choices], count: int, first: int = 1) -> dict[Pick, float]:
    """F of (5) for each pick on some chain from range 0 to the longest route; empty if there is none."""
    spare = 0 if task.rules.open_windows else len(classes) - count
    types: list[dict[Pick, float]] = []
    previous = {0.0}
    for place in range(count):
        picks: dict[Pick, float] = {}
        for kind in range(place, place + spare + 1):
            ranges = classes[kind].ranges
            choices = replace(
                classes[kind], ranges=ranges[(ranges >= task.distance[-1]) == (place == count - 1)]
            )
            picks.update(_picks(task, choices, sorted(previous), first + place, kind + 1))
        types.append(picks)
        previous = {pick.design_range for pick in picks}
    for place in reversed(range(count - 1)):
        continued = {pick.previous_range for pick in types[place + 1]}
        types[place] = {pick: cost for pick, cost in types[place].items() if pick.design_range in continued}
    return {pick: cost for picks in types for pick, cost in picks.items()}


def _picks(
    task: LTask, choices: Choices, previous: list[float], i: int, kind: int
) -> Iterator[tuple[Pick, float]]:
    starts = np.array(previous)
    pairs = int(np.searchsorted(task.within(starts), task.within(choices.ranges)).sum())
    size = pairs * choices.mach.size * choices.seats.size
    if size > _MOST_PICKS:
        raise MethodError(
            f"This grid gives one type {size:,} binary variables, and the Pyomo model takes {_MOST_PICKS:,}. "
            'Take longer steps, or use method "dp".'
        )
    if size == 0:
        return
    for run, costs in type_costs(task, choices, starts):
        where = np.nonzero(np.isfinite(costs))
        axes = starts, choices.ranges[run], choices.mach, choices.seats
        values = (axis[at].tolist() for axis, at in zip(axes, where, strict=True))
        for cost, *design in zip(costs[where].tolist(), *values, strict=True):
            yield Pick(i, kind, *design), cost
