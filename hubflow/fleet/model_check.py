"""`verify` for a fleet and a `fleet_model`: the fleet is put into the model, and every row is worked out."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from hubflow.fleet.verification import FleetVerification, verify_fleet
from hubflow.instances import tolerances as tol
from hubflow.instances.text import listed, number, plain
from hubflow.models.fleet.changes import added_variables
from hubflow.models.fleet.model import FleetSource, Pick
from hubflow.models.pyomo.components import check_components, the_objective
from hubflow.models.pyomo.linear_form import Numbering, bounds
from hubflow.models.pyomo.origin import origin_of
from hubflow.solvers.fleet.result import FleetResult, added_values

_Values = list[tuple[Any, float | None]]


def verify_on_model(model: Any, fleet: FleetResult) -> FleetVerification:
    """The model keeps the values that it had."""
    source: FleetSource = origin_of(model)
    check_components(model)
    verdict = verify_fleet(source.routes, fleet, source.tasks)
    unchecked = "So the model's own rows were not checked."
    if verdict.problems:
        return replace(verdict, problems=(*verdict.problems, unchecked))
    picks = _picks(model, source, fleet.types)
    if strangers := [f"type {i}" for i in model.TYPES if i not in {pick.i for pick in picks}]:
        return replace(verdict, problems=(f"The model's grid does not hold {listed(strangers)}.", unchecked))

    added = added_values(fleet)
    values: _Values = [(variable, float(index in picks)) for index, variable in model.pick.items()]
    values += [(variable, added.get(variable.name)) for variable in added_variables(model)]
    problems = [fault for variable, value in values for fault in _variable_faults(variable, value)]
    before = [(variable, variable.value) for variable, _ in values]
    try:
        _load(values)
        problems += _row_faults(model)
        objective = pyo.value(the_objective(model), exception=False)
    finally:
        _load(before)
    notes = ["It keeps every row and bound of the model."]
    if objective is None or not math.isclose(objective, verdict.cost, rel_tol=tol.RECOMPUTED):
        notes.append("The cost is that of (2), and not your own objective.")
    return replace(verdict, problems=tuple(problems), notes=tuple(notes))


def _picks(model: Any, source: FleetSource, types: pd.DataFrame) -> set[Pick]:
    """Those of the model that stand for the types. Of classes with one name, the first that fits."""
    picks = set()
    for place, task in enumerate(source.tasks):
        own = types[types["subset"] == task.subset].sort_values("design_range_km")
        previous, taken = 0.0, 0
        for i, aircraft in enumerate(own.to_dict("records"), place * source.count + 1):
            design = previous, aircraft["design_range_km"], aircraft["mach"], aircraft["seats"]
            for kind, limits in enumerate(task.classes[taken:], taken + 1):
                if limits.name == aircraft["class"] and (pick := Pick(i, kind, *design)) in model.pick:
                    picks.add(pick)
                    taken = kind
                    break
            previous = aircraft["design_range_km"]
    return picks


def _load(values: _Values) -> None:
    for variable, value in values:
        if value is not None or not variable.fixed:
            variable.set_value(value, skip_validation=True)


def _variable_faults(variable: Any, value: float | None) -> Iterator[str]:
    if value is not None:  # or else any row that needs it says so
        limits = (variable.value, variable.value) if variable.fixed else variable.bounds
        yield from _outside(variable, value, bounds(*limits), abs(value))
        if variable.is_integer() and abs(value - round(value)) > tol.INTEGER:
            yield f"{plain(variable.name)} is {number(value, 9)}, which is not whole."


def _row_faults(model: Any) -> Iterator[str]:
    for row in model.component_data_objects((pyo.Constraint, pyo.SOSConstraint), active=True):
        is_sos = row.ctype is pyo.SOSConstraint
        numbering = Numbering(
            each for each, _ in sorted(row.get_items() if is_sos else (), key=lambda x: x[1])
        )
        form = None if is_sos else numbering.linear(row.body)
        if lacking := [each.name for each in numbering.variables if each.value is None]:
            yield f"The fleet has no value for {listed(lacking)}, so {plain(row.name)} cannot be checked."
            continue
        values = np.array([each.value for each in numbering.variables], float)
        if is_sos:
            used = np.flatnonzero(abs(values) > tol.AUDIT)
            if used.size and used[-1] - used[0] >= row.level:
                yield f"{plain(row.name)} has more variables above 0 than its kind allows."
        else:
            load = pyo.value(row.body)
            size = abs(form.coefficients) @ abs(values[form.columns]) if form else abs(load)
            yield from _outside(row, load, bounds(row.lb, row.ub), float(size))


def _outside(part: Any, value: float, limits: tuple[float, float], size: float) -> Iterator[str]:
    """A solver's rounding grows with the `size` of the terms, even where they cancel."""
    (lower, upper), leeway = limits, tol.AUDIT * max(1, size)
    if not lower - leeway <= value <= upper + leeway:
        side, bound = ("maximum", upper) if value > upper else ("minimum", lower)
        yield f"{plain(part.name)} comes to {number(value, 9)}, but its {side} is {number(bound, 9)}."
