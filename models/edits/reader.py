"""What a user has changed in a `full_model`, read out of Pyomo as plain data."""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import identify_mutable_parameters

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.errors import MethodError
from hubflow.instances.text import plain
from hubflow.instances.vectors import Floats, Ints, sums
from hubflow.models.build import build
from hubflow.models.problem import FlowProblem
from hubflow.models.pyomo.components import check_components
from hubflow.models.pyomo.flow_terms import FlowSource, shortage_cells
from hubflow.models.pyomo.linear_form import NO_TERMS, Linear, Numbering, bounds, substituted
from hubflow.models.pyomo.origin import origin_of
from hubflow.models.pyomo.parameters import PARAMS, with_parameters_of
from hubflow.models.pyomo.process_state import quiet_pyomo

Ref = tuple[str, Any]
"""A variable or row of the built model: its component's name, and its index."""

_LOST = object()


class Domain(NamedTuple):
    name: str
    lower: float
    upper: float
    is_integer: bool


class Row(NamedTuple):
    name: str
    body: Linear | None  # None if it is not linear
    lower: float
    upper: float
    replaces: Ref | None = None
    keeps_flows: bool = False  # whether it has the flows and weights of the row that it replaces


@dataclass(frozen=True)
class Edits:
    """Columns are the flows, then the shortages, then the built side columns, and then the user's own variables."""

    built: FlowProblem
    data: NetworkArrays  # with the values of the Params
    is_mutable: bool
    lane: Ints  # of each flow
    product: Ints
    refs: list[Ref]  # of each column that was built
    flow_columns: int  # how many of those are flows or shortages
    costs: Floats  # their coefficients in (1)
    domains: dict[int, Domain]  # of the user's columns, and of built ones whose bounds were changed
    rows: tuple[Row, ...]  # added or changed
    removed: tuple[Ref, ...]  # built rows that were switched off or deleted
    extra_cost: Linear | None  # the objective less (1); None if it is not linear
    objective: str  # its name
    parameters: dict[Ref, tuple[float, str]]  # the built Params in the changes: the value, and who holds it
    opaque: tuple[str, ...]  # what is not linear, in words


class Reading(NamedTuple):
    """The edits, with the Pyomo objects behind their columns and rows."""

    edits: Edits
    numbering: Numbering
    rows: list[Any]


def read_model(model: Any) -> Reading:
    source: FlowSource = origin_of(model)
    opaque = check_components(model)
    objective = next(model.component_data_objects(pyo.Objective, active=True))
    if not objective.is_minimizing():
        raise MethodError(
            f"{plain(objective.name)} is maximised, and a plan has a cost. Minimise its negative instead."
        )
    data = with_parameters_of(model, source.data) if source.is_mutable else source.data
    lane, product = (np.concatenate(parts) for parts in zip(*source.entries.values(), strict=True))
    refs, numbering = _columns(model, source)
    is_flow = len(refs) - len(source.side)
    in_force = source.problem if data is source.data else build(data)
    shortages = data.shortage_cost[shortage_cells(data)]
    costs = np.concatenate([in_force.landed_costs(lane, product), shortages, source.side_costs])
    domains = _domains(numbering.variables[: len(refs)], is_flow, source)
    opaque += [
        f"the expression {part.name} was changed"
        for part, expression in source.built
        if part.ctype is pyo.Expression and part.expr is not expression
    ]
    first = {id(part): expression for part, expression in source.built}
    untouched = {id(part) for part, expression in source.built if part.expr is expression}
    if any(part.ctype is pyo.Expression and id(part) not in untouched for part, _ in source.built):
        # That may have changed any row that holds a named expression, and its first form with it.
        holders = {
            id(part)
            for ref, (part, _) in zip(source.refs, source.built, strict=True)
            if ref[0] == "hub_balance"
        }
        untouched, first = untouched - holders, first | dict.fromkeys(holders, _LOST)
    active = list(model.component_data_objects(pyo.Constraint, active=True))
    rows = [row for row in active if id(row) not in untouched]
    reader = _Expressions(model, numbering, len(refs), costs)
    with unfixed(numbering.variables[column] for column in domains):
        read = tuple(_row(row, first.get(id(row)), reader, is_flow) for row in rows)
        extra = (
            NO_TERMS if id(objective) in untouched else reader.linear(objective, objective.expr, less_cost=1)
        )
    domains = _domains(numbering.variables, is_flow, source)
    opaque += [f"{row.name} is not linear" for row in read if row.body is None]
    opaque += [f"{objective.name} is not linear"] if extra is None else []
    present = set(map(id, active))
    removed = tuple(
        ref
        for ref, (part, _) in zip(source.refs, source.built, strict=True)
        if part.ctype is pyo.Constraint and id(part) not in present
    )
    edits = Edits(
        source.problem,
        data,
        source.is_mutable,
        lane,
        product,
        refs,
        is_flow,
        costs,
        domains,
        read,
        removed,
        extra,
        plain(objective.name),
        reader.parameters,
        tuple(map(plain, opaque)),
    )
    return Reading(edits, numbering, rows)


@contextmanager
def unfixed(variables: Iterable[Any]) -> Iterator[None]:
    """A fixed variable would be read as a constant."""
    fixed = [variable for variable in variables if variable.fixed]
    try:
        for variable in fixed:
            variable.fixed = False
        yield
    finally:
        for variable in fixed:
            variable.fixed = True


def _columns(model: Any, source: FlowSource) -> tuple[list[Ref], Numbering]:
    counts = {name: len(lanes) for name, (lanes, _) in source.entries.items()}
    counts |= {"unmet": len(shortage_cells(source.data)[0]), **Counter(name for name, _ in source.side)}
    refs: list[Ref] = []
    built = []
    for name in filter(counts.get, counts):
        component = model.component(name)
        if not isinstance(component, pyo.Var) or len(component) != counts[name]:
            raise MethodError(
                f"The model has lost variables of {name}. Fix them at 0 instead of deleting them."
            )
        refs += zip(itertools.repeat(name), component.keys())
        built += component.values()
    return refs, Numbering([*built, *model.component_data_objects(pyo.Var)])


def _domains(variables: list[Any], flows: int, source: FlowSource) -> dict[int, Domain]:
    found, usual = {}, [(pyo.NonNegativeReals, (0, None))] * flows + list(source.side_domains)
    for column, variable in enumerate(variables):
        if column >= len(usual) or variable.fixed or (variable.domain, variable.bounds) != usual[column]:
            if variable.fixed and variable.value is None:
                raise MethodError(f"{plain(variable.name)} is fixed, and has no value. Give it one.")
            if not (variable.fixed or variable.is_continuous() or variable.is_integer()):
                raise MethodError(
                    f"The domain of {plain(variable.name)} is neither an interval nor whole numbers."
                )
            lower, upper = bounds(*((variable.value, variable.value) if variable.fixed else variable.bounds))
            found[column] = Domain(
                plain(variable.name), lower, upper, not (variable.fixed or variable.is_continuous())
            )
    return found


class _Expressions:
    """Reads a user's expressions. A variable of theirs that is pinned to one value is a constant."""

    def __init__(self, model: Any, numbering: Numbering, built: int, costs: Floats) -> None:
        self.numbering, self._built, self._costs = numbering, built, costs
        source: FlowSource = origin_of(model)
        self._terms = next(first.args for part, first in source.built if part.ctype is pyo.Objective)
        self._cost = pyo.Var()  # stands for (1)
        self._cost.construct()
        self._own_params = [model.component(name) for name in PARAMS] if source.is_mutable else []
        self.parameters: dict[Ref, tuple[float, str]] = {}

    def linear(self, owner: Any, expression: Any, less_cost: int = 0) -> Linear | None:
        """Less (1), so many times."""
        shorter = substituted(expression, self._terms, self._cost) if self._terms else expression
        self.note_parameters(owner, shorter)
        local = Numbering([self._cost])
        with _naming(owner):
            form = local.linear(shorter)
        columns = np.array([-1, *map(self.numbering.column_of, local.variables[1:])])
        if form is None:
            return None
        if not np.isfinite(form.coefficients).all() or not np.isfinite(form.constant):
            raise MethodError(f"{plain(owner.name)} has a coefficient that is not a finite number.")
        weights = sums(form.columns, form.coefficients, len(columns))
        of_cost, constant = weights[0] - less_cost, form.constant
        for at in np.flatnonzero(columns >= self._built).tolist():
            lower, upper = local.variables[at].bounds
            if (
                lower is not None
                and lower == upper
                and (local.variables[at].is_continuous() or lower % 1 == 0)
            ):
                constant += weights[at] * lower
                weights[at] = 0
        columns, weights = columns[1:], weights[1:]
        if of_cost:
            weights = sums(
                np.append(columns, np.arange(self._built)), np.append(weights, of_cost * self._costs), 0
            )
            weights[: self._built][np.abs(weights[: self._built]) <= tol.SUM * np.abs(self._costs)] = 0
            columns = np.arange(len(weights))
        return Linear(columns[weights != 0], weights[weights != 0], constant, of_cost)

    def note_parameters(self, owner: Any, expression: Any) -> None:
        for param in identify_mutable_parameters(expression) if self._own_params else ():
            if any(param.parent_component() is own for own in self._own_params):
                self.parameters[param.parent_component().local_name, param.index()] = (
                    param.value,
                    plain(owner.name),
                )


def _row(row: Any, first: Any, reader: _Expressions, flows: int) -> Row:
    with _naming(row):
        lower, upper = bounds(row.lb, row.ub)
    body = reader.linear(row, row.body)
    reader.note_parameters(row, row.lower)
    reader.note_parameters(row, row.upper)
    if first is None:
        return Row(plain(row.name), body, lower, upper)
    ref = row.parent_component().local_name, row.index()
    if first is _LOST:
        return Row(plain(row.name), body, lower, upper, ref)
    was = pyo.Constraint(expr=first)
    was.construct()

    def on_flows(form: Linear | None) -> dict[int, float] | None:
        return form and {
            c: w for c, w in zip(form.columns.tolist(), form.coefficients.tolist(), strict=True) if c < flows
        }

    keeps_flows = on_flows(body) == on_flows(reader.numbering.linear(was.body))
    return Row(plain(row.name), body, lower, upper, ref, keeps_flows)


@contextmanager
def _naming(part: Any) -> Iterator[None]:
    try:
        with quiet_pyomo():
            yield
    except (ValueError, TypeError, ArithmeticError) as error:
        raise MethodError(plain(f"{part.name} cannot be worked out: {str(error).splitlines()[0]}")) from None


def is_full_model(model: object) -> bool:
    source = origin_of(model)
    return isinstance(source, FlowSource) and source.network is not None
