"""From routes to a fleet: partition (1), solve each L-task on the grid, then refine."""

import time
from collections.abc import Sequence
from dataclasses import replace

from hubflow.instances.errors import DataError
from hubflow.instances.routes import Routes
from hubflow.models.fleet.grid import Choices, FleetGrid, checked_grid, grid_choices, why_no_fleet
from hubflow.models.fleet.model import FleetSource
from hubflow.models.fleet.rules import Rules, checked_count
from hubflow.models.fleet.task import LTask, split_routes
from hubflow.solvers.fleet.bands import choose_bands
from hubflow.solvers.fleet.dp import best_on_grid
from hubflow.solvers.fleet.milp import Direct
from hubflow.solvers.fleet.refine import refined
from hubflow.solvers.fleet.registry import MILP, RECURSION
from hubflow.solvers.fleet.result import FleetResult, Trial, fleet_result
from hubflow.solvers.runtime.run import NoPlanYet


def design(
    routes: Routes,
    rules: Rules,
    *,
    bands: Sequence[float] | None,
    subsets: int | None,
    grid: FleetGrid | None,
    refine: bool,
    direct: Direct | None,
) -> FleetResult:
    """By the Pyomo model where `direct` is given, and otherwise by the recursion."""
    began = time.perf_counter()
    method = MILP if direct else RECURSION
    if bands is not None and subsets is not None:
        raise DataError("Give the bands' edges or the number of subsets, not both.")
    grid, notes = checked_grid(grid, rules)
    tasks, band_notes = split_routes(routes, rules, bands)
    notes += band_notes
    searched = False
    if subsets is not None:
        splits = [
            choose_bands(task, checked_count(subsets, "subsets"), grid, method.spacing) for task in tasks
        ]
        tasks = [band for parts, _ in splits for band in parts]
        searched = not all(proven for _, proven in splits)
    if searched:
        notes.append("The bands' edges come from a search and are not proven best.")

    solved = [_trials(routes, task, grid_choices(task, grid, method.spacing), direct) for task in tasks]
    if refine:
        solved = [[_refined(trial) for trial in trials] for trials in solved]
    return fleet_result(
        routes,
        solved,
        method=method.name,
        solver=direct.solver.name if direct else None,
        notes=[*notes, *(direct.notes if direct else ())],
        seconds=time.perf_counter() - began,
        searched=searched,
    )


def recursion_on(source: FleetSource) -> FleetResult:
    """On the very grid of a Pyomo model, as it was built."""
    began = time.perf_counter()
    grids = zip(source.tasks, source.choices, strict=True)
    solved = [_trials(source.routes, task, classes, None) for task, classes in grids]
    seconds = time.perf_counter() - began
    return fleet_result(
        source.routes, solved, method=RECURSION.name, solver=None, notes=source.notes, seconds=seconds
    )


def _refined(trial: Trial) -> Trial:
    return replace(trial, chain=refined(trial.task, trial.chain)) if trial.chain.designs else trial


def _trials(routes: Routes, task: LTask, classes: list[Choices], direct: Direct | None) -> list[Trial]:
    """One for each number of types. Raises unless at least one has a fleet."""
    counts = task.rules.counts
    possible = [count for count in counts if not task.fault(count)]
    found: dict[int, Trial] = {}
    if direct:
        found = {count: direct.trial(routes, task, classes, count) for count in possible}
    elif possible:
        chains = best_on_grid(task, classes).items()
        found = {count: Trial(task, count, chain, chain.cost, chain.cost) for count, chain in chains}
    trials = [found.get(count, Trial(task, count)) for count in counts]
    if not any(trial.chain.designs for trial in trials):
        if stopped := [trial for trial in trials if trial.status != "optimal"]:
            raise NoPlanYet(stopped[0].status)
        raise task.error(why_no_fleet(task, classes, counts[0]))
    for at, trial in enumerate(trials):
        if not trial.chain.designs and not trial.fault:
            trials[at] = replace(trial, fault=why_no_fleet(task, classes, trial.count))
    return trials
