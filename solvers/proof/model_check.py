"""A plan against a user's model: its rows and bounds as they were read from Pyomo, and the network that they leave."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from hubflow.instances import tolerances as tol
from hubflow.instances.text import listed, number, plain
from hubflow.instances.vectors import Flags, Floats, Flows, sums
from hubflow.models.edits.edited_model import EditedModel
from hubflow.models.edits.expressions import Form
from hubflow.models.edits.figures import EditedRows
from hubflow.models.edits.reader import Reading, Row
from hubflow.models.features.inventory import COVER
from hubflow.models.features.loads import MINIMUM_IF_USED, ONLY_IF_USED
from hubflow.models.features.service import SERVICE
from hubflow.models.features.sites import site_values
from hubflow.models.names import name_of
from hubflow.models.openings import BALANCES, DEMAND
from hubflow.models.pyomo.components import the_objective
from hubflow.models.pyomo.flow_terms import shortage_cells
from hubflow.models.pyomo.linear_form import NO_TERMS, Numbering, bounds
from hubflow.models.pyomo.origin import origin_of
from hubflow.solvers.proof.bound import cost_noise
from hubflow.solvers.proof.flow_check import FlowCheck


class ModelCheck:
    def __init__(
        self, reading: Reading, edited: EditedModel, flows: Flows, opened: Flags | bool, known: Floats
    ) -> None:
        """`known` has a value for each column after the flows, or nan where the flows must tell."""
        edits, rows = edited.edits, edited.rows
        self._reading, self._edits, self._waived = reading, edits, rows.waived
        self._resting = _resting_rows(reading, rows)
        self._edited = set(map(rows.key, (*rows.kept, *rows.lifted, *(row.ref for row in self._resting))))
        self.values = np.append(self._on_columns(flows), known)
        for column, domain in edits.domains.items():
            if np.isnan(self.values[column]) and domain.lower == domain.upper and column >= len(edits.costs):
                self.values[column] = domain.lower
        self._lacking = [
            edits.domains[at].name
            for at in range(len(edits.costs), len(edits.refs))
            if np.isnan(self.values[at])
        ]
        self.data = rows.network(rows.figures(np.nan_to_num(self.values)))
        self.check = FlowCheck(self.data, flows, opened)
        self._complete({ref[1] for ref in (*rows.kept, *rows.lifted) if ref[0] == DEMAND.component})

        with self._loaded() if edits.opaque else nullcontext():
            forms = zip(reading.rows, edits.rows, strict=True)
            self.loads = np.array(
                [read.form.whole.at(self.values) if read.form else pyo.value(row.body) for row, read in forms]
            )
            self.added_costs = {
                name: form.whole.at(self.values)
                if form
                else float(pyo.value(reading.model.named_costs[name]))
                for name, form in edits.named_costs.items()
            }
            self._broken_sets = list(self._sos_faults()) if edits.opaque else []
            if (form := edits.objective.form) is None:
                objective = float(pyo.value(the_objective(reading.model)))
            else:
                objective = form.whole.at(self.values) + float(edits.costs @ self.values[: len(edits.costs)])
        known_cost = sum(self.check.costs().values()) + sum(self.added_costs.values())
        other = objective - known_cost
        if abs(other) > tol.SOLVER * abs(objective) + cost_noise(self.data) or (form and form.whole.constant):
            self.added_costs["other"] = self.added_costs.get("other", 0) + other

    def _on_columns(self, flows: Flows) -> Floats:
        edits, lanes = self._edits, np.int64(len(self._edits.data.tail))
        position = pd.Index(edits.product * lanes + edits.lane).get_indexer(
            pd.Index(flows.product * lanes + flows.lane)
        )
        return sums(position[position >= 0], flows.quantity[position >= 0], len(edits.lane))

    def _complete(self, edited_demands: set[object]) -> None:
        """The shortages, and the choices that the flows imply."""
        edits, check, values = self._edits, self.check, self.values
        unmet = values[len(edits.lane) : edits.flow_columns]
        is_free = np.array(
            [index in edited_demands for _, index in edits.refs[len(edits.lane) : edits.flow_columns]], bool
        )
        np.copyto(unmet, check.unmet[shortage_cells(edits.data)], where=~is_free | np.isnan(unmet))
        chosen = site_values(edits.data, check.is_open[edits.data.choices.node], check.flows.lane)
        implied = np.nan_to_num(chosen.beside(check.loads.side_values()).at(edits.side))
        side = values[edits.flow_columns : len(edits.costs)]
        np.copyto(side, implied, where=np.isnan(side))
        np.nan_to_num(values, copy=False)

    def faults(self) -> list[str]:
        if self._lacking:
            return [f"The plan has no value for {listed(self._lacking)}."]
        return [*self.check.faults(self._waived, self._edited), *self._bound_faults(), *self._broken_sets]

    def _bound_faults(self) -> Iterator[str]:
        edits, values = self._edits, self.values
        noise = np.where(
            np.arange(len(values)) < edits.flow_columns, tol.ROW_BY_PRODUCT * edits.data.demand.sum(), 0
        )
        size = tol.AUDIT * np.abs(values)
        checks = []
        for column, (name, lower, upper, is_integer) in edits.domains.items():
            checks.append((name, values[column], lower, upper, size[column] + noise[column]))
            if is_integer and abs(values[column] - round(values[column])) > tol.INTEGER:
                yield f"{name} is {number(values[column], 9)}, which is not whole."
        resting = [(row, row.form.whole.at(values)) for row in self._resting if row.form]
        for row, load in [*zip(edits.rows, self.loads.tolist(), strict=True), *resting]:
            leeway = tol.AUDIT * abs(load)
            if row.form is not None:
                columns, weights = row.form.whole.columns, np.abs(row.form.whole.coefficients)
                leeway = weights @ size[columns] + (weights * noise[columns]).max(initial=0)
            checks.append((f"Limit {row.name}", load, row.lower, row.upper, leeway))
        for name, value, lower, upper, leeway in checks:
            if not lower - max(leeway, tol.AUDIT) <= value <= upper + max(leeway, tol.AUDIT):
                side, bound = ("maximum", upper) if value > upper else ("minimum", lower)
                yield f"{name} comes to {number(value, 9)}, but its {side} is {number(bound, 9)}."

    def _sos_faults(self) -> Iterator[str]:
        for rule in self._reading.model.component_data_objects(pyo.SOSConstraint, active=True):
            ordered = [variable for variable, _ in sorted(rule.get_items(), key=lambda item: item[1])]
            used = [at for at, variable in enumerate(ordered) if abs(variable.value) > tol.AUDIT]
            if used and used[-1] - used[0] >= rule.level:
                yield f"{plain(rule.name)} has more variables above 0 than its kind allows."

    @contextmanager
    def _loaded(self) -> Iterator[None]:
        """So that Pyomo can work out what is not linear. The model gets back the values that it had."""
        before = [variable.value for variable in self._reading.variables]
        try:
            self._reading.load(self.values.tolist())
            yield
        finally:
            self._reading.load(before)


def _resting_rows(reading: Reading, rows: EditedRows) -> list[Row]:
    """Built rows that rest on an edited one, and so no longer say what the tables do.

    A cover is stated by its site's balance, a lane's minimum by its binary, and a service by the demand.
    """
    edited, built = {*rows.kept, *rows.lifted}, origin_of(reading.model).built
    rests_on = dict.fromkeys(BALANCES, COVER.component) | {ONLY_IF_USED.component: MINIMUM_IF_USED.component}
    refs = [(rests_on[name], index) for name, index in edited if name in rests_on]
    if any(name == DEMAND.component for name, _ in edited):
        refs += [ref for ref in built if ref[0] == SERVICE.component]
    resting = {ref: built[ref][0] for ref in refs if ref in built and ref not in edited}
    numbering = Numbering(reading.variables if resting else ())
    bodies = {ref: numbering.linear(row.body) or NO_TERMS for ref, row in resting.items()}
    return [
        Row(name_of(ref), ref, Form(bodies[ref], bodies[ref], {}), *bounds(row.lb, row.ub))
        for ref, row in resting.items()
    ]
