"""What a user has changed in a `full_model`, read out of Pyomo as plain data."""

import itertools
import operator
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.constraint import ConstraintData

from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.errors import MethodError
from hubflow.instances.text import plain
from hubflow.instances.vectors import Floats, Ints, Keys
from hubflow.models.build import build
from hubflow.models.edits.costs import NAMED_COSTS
from hubflow.models.edits.expressions import TOTAL_COST, Expressions, Form, naming
from hubflow.models.names import Names, Ref
from hubflow.models.openings import BALANCE
from hubflow.models.problem import FlowProblem
from hubflow.models.pyomo.components import check_components, the_objective
from hubflow.models.pyomo.flow_terms import FlowSource, shortage_cells
from hubflow.models.pyomo.linear_form import NO_TERMS, Linear, Numbering, bounds, combined
from hubflow.models.pyomo.origin import origin_of
from hubflow.models.pyomo.parameters import with_parameters_of
from hubflow.models.pyomo.process_state import paused_gc

# Pyomo's own slots, as `bounds` takes five times as long, which would be a quarter of a solve by prices.
_STATE = operator.attrgetter("_fixed", "_lb", "_ub", "_domain")
_AS_BUILT = (False, None, None, pyo.NonNegativeReals)


class Domain(NamedTuple):
    name: str
    lower: float
    upper: float
    is_integer: bool


class Row(NamedTuple):
    name: str
    ref: Ref
    form: Form | None  # None if it is not linear
    lower: float
    upper: float
    # Where it is a built row that was edited: its first body, less its right-hand side.
    built: Linear | None = None
    factor: float = 0.0  # by which its flows are then those of `built`; 0 if they are not


@dataclass(frozen=True)
class Edits:
    """Columns are the flows, then the shortages, then the built side columns, and then the user's own variables."""

    built: FlowProblem
    data: NetworkArrays  # with the values of the Params
    is_mutable: bool
    lane: Ints  # of each flow
    product: Ints
    refs: list[Ref]  # of each column
    expressions: tuple[Ref, ...]  # the named ones that were built
    flow_columns: int  # how many are flows or shortages
    costs: Floats  # of the columns that were built, in (1)
    side: Keys  # of the built side columns
    side_domains: list[tuple[float, float, bool]]  # as they were built
    linking: Names  # the built linking rows
    domains: dict[int, Domain]  # of the user's columns, and of built ones whose bounds were changed
    rows: tuple[Row, ...]  # added or changed
    removed: tuple[Ref, ...]  # built rows that were switched off or deleted
    objective: Row  # the `whole` of its form is less (1)
    named_costs: dict[str, Form | None]
    parameters: dict[Ref, tuple[float, str]]  # the built Params in the changes: the value, and who holds it
    opaque: tuple[str, ...]  # what is not linear, in words
    reworded: tuple[str, ...]  # the built expressions that were changed


class Reading(NamedTuple):
    """The edits, with the Pyomo objects behind their columns and rows."""

    edits: Edits
    model: Any
    variables: list[Any]
    rows: list[Any]

    def load(self, values: list[Any]) -> None:
        for variable, value in zip(self.variables, values, strict=True):
            if not variable.fixed and variable.value != value:
                variable.set_value(value, skip_validation=True)


def read_model(model: Any) -> Reading:
    with paused_gc():
        return _read(model, origin_of(model))


def _read(model: Any, source: FlowSource) -> Reading:
    opaque, objective = check_components(model), the_objective(model)
    if not objective.is_minimizing():
        raise MethodError(
            f"{plain(objective.name)} is maximised, and a plan has a cost. Minimise its negative instead."
        )
    data = with_parameters_of(model, source.data) if source.is_mutable else source.data
    lane, product = (np.concatenate(parts) for parts in zip(*source.entries.values(), strict=True))
    refs, numbering = _columns(model, source)
    built, flows = len(refs), len(refs) - len(source.side)
    landed = (source.problem if data is source.data else build(data)).lane_costs(lane, product)
    costs = np.concatenate([landed, data.shortage_cost[shortage_cells(data)], source.side_costs])
    domains = _domains(numbering.variables[:built], flows, source)

    parts = {id(part): first for part, first in source.built.values()}
    intact = {id(part): ref for ref, (part, first) in source.built.items() if part.expr is first}
    expressions = {ref: part for ref, (part, _) in source.built.items() if part.ctype is pyo.Expression}
    reworded = [part for part in expressions.values() if id(part) not in intact]
    reshaped = {(BALANCE.component, part.index()) for part in reworded}  # its first form changed with it
    active = list(model.component_data_objects(pyo.Constraint, active=True))
    rows = [row for row in active if id(row) not in intact or intact[id(row)] in reshaped]
    reader = Expressions(
        model, numbering, costs, {key: ref for key, ref in intact.items() if ref != TOTAL_COST}
    )
    with unfixed(numbering.variables[column] for column in domains):
        read = [_row(row, reader) for row in rows]
        for at, row in enumerate(rows):
            if id(row) in parts:
                first = _first_form(parts[id(row)], numbering)
                factor = 0.0 if read[at].ref in reshaped else _factor(read[at].form, first, flows)
                read[at] = read[at]._replace(built=first, factor=factor)
        form = (
            Form(NO_TERMS, NO_TERMS, {TOTAL_COST: 1.0})
            if id(objective) in intact
            else reader.form(objective, objective.expr, 1)
        )
        goal = Row(plain(objective.name), ref_of(objective), form, -np.inf, np.inf)
        named = {name: reader.form(cost, cost.expr) for name, cost in getattr(model, NAMED_COSTS, {}).items()}
    domains |= _domains(numbering.variables, flows, source, built)
    refs += map(ref_of, numbering.variables[built:])
    opaque += [f"{row.name} is not linear" for row in (*read, goal) if row.form is None]
    present = set(map(id, active))
    removed = [
        ref
        for ref, (part, _) in source.built.items()
        if isinstance(part, ConstraintData) and id(part) not in present  # a deleted row has no ctype
    ]
    assert source.rows is not None and source.columns is not None
    edits = Edits(
        built=source.problem,
        data=data,
        is_mutable=source.is_mutable,
        lane=lane,
        product=product,
        refs=refs,
        expressions=tuple(expressions),
        flow_columns=flows,
        costs=costs,
        side=source.columns.keys,
        side_domains=[(*bounds(*limits), domain is not pyo.Reals) for domain, limits in source.side_domains],
        linking=source.rows,
        domains=domains,
        rows=tuple(read),
        removed=tuple(removed),
        objective=goal,
        named_costs=named,
        parameters=reader.parameters,
        opaque=tuple(map(plain, opaque)),
        reworded=tuple(plain(part.name) for part in reworded),
    )
    return Reading(edits, model, numbering.variables, rows)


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
    own = (part for part in model.component_objects(pyo.Var) if not counts.get(part.name))
    return refs, Numbering([*built, *(variable for part in own for variable in part.values())])


def _domains(variables: list[Any], flows: int, source: FlowSource, first: int = 0) -> dict[int, Domain]:
    """Those of the columns from `first` on that are not as they were built."""
    found, usual = {}, dict(enumerate(source.side_domains, flows))
    changed = [
        at for at, state in enumerate(map(_STATE, variables[first:flows]), first) if state != _AS_BUILT
    ]
    for column in [*changed, *range(max(first, flows), len(variables))]:
        variable = variables[column]
        built = (pyo.NonNegativeReals, (0, None)) if column < flows else usual.get(column)
        if variable.fixed or (variable.domain, variable.bounds) != built:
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


def ref_of(part: Any) -> Ref:
    return part.parent_component().name, part.index()


def _row(row: Any, reader: Expressions) -> Row:
    with naming(row):
        lower, upper = bounds(row.lb, row.ub)
    reader.note_parameters(row, row.lower)
    reader.note_parameters(row, row.upper)
    return Row(plain(row.name), ref_of(row), reader.form(row, row.body), lower, upper)


def _first_form(expression: Any, numbering: Numbering) -> Linear:
    was = pyo.Constraint(expr=expression)
    was.construct()
    body = numbering.linear(was.body) or NO_TERMS
    return combined(
        [(1.0, body._replace(constant=body.constant - (was.ub if was.has_ub() else was.lb or 0)))]
    )


def _factor(form: Form | None, first: Linear, flows: int) -> float:
    if form is None:
        return 0.0
    now, was = (body.only(body.columns < flows) for body in (form.whole, first))
    factor = (
        float(now.coefficients[0] / was.coefficients[0]) if len(now.columns) and len(was.columns) else 1.0
    )
    return 0.0 if len(combined([(1.0, now), (-factor, was)]).columns) else factor
