"""A user's own rows, bounds and objective at given values, worked out by Pyomo itself."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from hubflow.instances import tolerances as tol
from hubflow.instances.text import number, plain
from hubflow.instances.vectors import Floats
from hubflow.models.edits.reader import Reading


def evaluated(model: Any, reading: Reading, values: Floats) -> tuple[float, list[str]]:
    """The objective, and a line for each row or bound that is broken. The model keeps the values that it had."""
    variables, broken = reading.numbering.variables, []
    before = [variable.value for variable in variables]

    def check(name: str, value: float, lower: float, upper: float, size: float) -> None:
        slack = tol.AUDIT * max(1.0, size)
        if not lower - slack <= value <= upper + slack:
            broken.append(
                f"{name} comes to {number(value, 9)}, outside {number(lower, 9)} to {number(upper, 9)}."
            )

    for column, (name, lower, upper, is_integer) in reading.edits.domains.items():
        check(name, values[column], lower, upper, abs(values[column]))
        if is_integer and abs(values[column] - round(values[column])) > tol.INTEGER:
            broken.append(f"{name} is {number(values[column], 9)}, which is not whole.")
    try:
        for variable, value in zip(variables, values.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
        for row, read in zip(reading.rows, reading.edits.rows, strict=True):
            load = pyo.value(row.body)
            size = (
                abs(load)
                if read.body is None
                else np.abs(read.body.coefficients) @ np.abs(values[read.body.columns])
            )
            check(read.name, load, read.lower, read.upper, float(size))
        for rule in model.component_data_objects(pyo.SOSConstraint, active=True):
            ordered = [variable for variable, _ in sorted(rule.get_items(), key=lambda item: item[1])]
            used = [at for at, variable in enumerate(ordered) if abs(variable.value) > tol.AUDIT]
            if used and used[-1] - used[0] >= rule.level:
                broken.append(f"{plain(rule.name)} has more variables above 0 than its kind allows.")
        return float(pyo.value(next(model.component_data_objects(pyo.Objective, active=True)))), broken
    finally:
        for variable, value in zip(variables, before, strict=True):
            variable.set_value(value, skip_validation=True)
