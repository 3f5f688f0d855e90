"""What a user has changed in a `full_model`, read out of Pyomo as plain data."""

import itertools
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays import NetworkArrays
from hubflow.instances.errors import MethodError
from hubflow.instances.limits import HUB
from hubflow.instances.text import plain
from hubflow.instances.vectors import Ints, sums
from hubflow.models.flow_terms import FlowSource, shortage_cells
from hubflow.models.linear_form import NO_TERMS, Linear, Numbering, bounds
from hubflow.models.origin import origin_of
from hubflow.models.parameters import with_parameters_of
from hubflow.models.site_rules import binaries

Ref = tuple[str, Any]
"""A variable or row of the built model: its component's name, and its index."""

_HARMLESS = (
    pyo.Set,
    pyo.RangeSet,
    pyo.SetOf,
    pyo.Param,
    pyo.Expression,
    pyo.Suffix,
    pyo.BuildAction,
    pyo.BuildCheck,
)
_LOST = object()
_READ = (pyo.Block, pyo.Var, pyo.Constraint, pyo.Objective)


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
    keeps_flows: bool = (
        False  # whether its flows are those of the row that it replaces, with the same weights
    )


@dataclass(frozen=True)
class Edits:
    """Columns are the flows, then the shortages, then the `binaries`, and then the user's own variables."""

    built: NetworkArrays
    data: NetworkArrays  # with the values of the Params
    is_mutable: bool
    lane: Ints  # of each flow
    product: Ints
    refs: list[Ref]  # of each column that was built
    domains: dict[
        int, Domain
    ]  # of the user's own columns, and of built ones that were fixed or given other bounds
    rows: tuple[Row, ...]  # added or changed
    removed: tuple[Ref, ...]  # built rows that were switched off or deleted
    extra_cost: Linear | None  # the objective less (1); None if it is not linear
    opaque: tuple[str, ...]  # what is not linear, in words

    @property
    def flow_columns(self) -> int:
        """How many columns are flows or shortages."""
        return len(self.lane) + len(shortage_cells(self.built, range(len(self.built.products)))[0])


class Reading(NamedTuple):
    """The edits, with the Pyomo objects behind their columns and rows."""

    edits: Edits
    numbering: Numbering
    rows: list[Any]


def read_model(model: Any) -> Reading:
    source: FlowSource = origin_of(model)
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1 or objectives[0].sense != pyo.minimize:
        raise MethodError("The model must have one active objective, and it must be a cost to minimise.")
    data = with_parameters_of(model, source.data) if source.is_mutable else source.data
    lane, product = (np.concatenate(parts) for parts in zip(*source.entries.values(), strict=True))
    refs, numbering = _columns(model, source)
    is_flow = len(refs) - sum(map(len, binaries(source.data).values()))
    domains, opaque = _domains(numbering.variables, is_flow, len(refs)), _unreadable(model, source)
    first = {id(part): expression for part, expression in source.built}
    untouched = {id(part) for part, expression in source.built if part.expr is expression}
    if any(part.ctype is pyo.Expression and id(part) not in untouched for part, _ in source.built):
        # That may have changed any row that holds a named expression, and its first form with it.
        holders = {
            id(part)
            for (name, _), (part, _) in zip(source.refs, source.built, strict=True)
            if name in ("hub_balance", HUB.component)
        }
        untouched, first = untouched - holders, first | dict.fromkeys(holders, _LOST)
    active = list(model.component_data_objects(pyo.Constraint, active=True))
    rows = [row for row in active if id(row) not in untouched]
    with unfixed(numbering.variables[column] for column in domains if column < len(refs)):
        read = tuple(_row(row, first.get(id(row)), numbering, is_flow) for row in rows)
        extra = (
            NO_TERMS
            if id(objectives[0]) in untouched
            else _extra_cost(objectives[0], numbering, data, lane, product)
        )
    opaque += [f"{row.name} is not linear" for row in read if row.body is None]
    opaque += [f"{objectives[0].name} is not linear"] * (extra is None)
    present = set(map(id, active))
    removed = tuple(
        ref
        for ref, (part, _) in zip(source.refs, source.built, strict=True)
        if part.ctype is pyo.Constraint and id(part) not in present
    )
    edits = Edits(
        source.data,
        data,
        source.is_mutable,
        lane,
        product,
        refs,
        domains,
        read,
        removed,
        extra,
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
    data = source.data
    counts = {name: len(lanes) for name, (lanes, _) in source.entries.items()}
    counts |= {
        "unmet": len(shortage_cells(data, range(len(data.products)))[0]),
        **{name: len(costs) for name, costs in binaries(data).items()},
    }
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
    ours = {id(model.component(name)) for name in filter(counts.get, counts)}
    others = [
        v
        for component in model.component_objects(pyo.Var)
        if id(component) not in ours
        for v in component.values()
    ]
    return refs, Numbering([*built, *others])


def _domains(variables: list[Any], flows: int, built: int) -> dict[int, Domain]:
    found = {}
    for column, variable in enumerate(variables):
        usual = pyo.NonNegativeReals if column < flows else pyo.Binary
        if (
            column >= built
            or variable.fixed
            or variable.domain is not usual
            or variable.bounds != _BOUNDS[column >= flows]
        ):
            lower, upper = bounds(*((variable.value, variable.value) if variable.fixed else variable.bounds))
            found[column] = Domain(
                plain(variable.name), lower, upper, not (variable.fixed or variable.is_continuous())
            )
    return found


_BOUNDS = ((0, None), (0, 1))


def _unreadable(model: Any, source: FlowSource) -> list[str]:
    found = [
        f"{component.name} is of the kind {component.ctype.__name__}"
        for component in model.component_objects(active=True)
        if component.ctype not in (*_HARMLESS, *_READ)
    ]
    changed = (
        part
        for part, expression in source.built
        if part.ctype is pyo.Expression and part.expr is not expression
    )
    return found + [f"the expression {part.name} was changed" for part in changed]


def _row(row: Any, first: Any, numbering: Numbering, flows: int) -> Row:
    lower, upper = bounds(row.lb, row.ub)
    body = numbering.linear(row.body)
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

    keeps_flows = on_flows(body) == on_flows(numbering.linear(was.body))
    return Row(plain(row.name), body, lower, upper, ref, keeps_flows)


def _extra_cost(
    objective: Any, numbering: Numbering, data: NetworkArrays, lane: Ints, product: Ints
) -> Linear | None:
    if (form := numbering.linear(objective.expr)) is None:
        return None
    fixed = [cost for costs in binaries(data).values() for cost in costs.values()]
    first = np.concatenate(
        [
            data.landed_costs(lane, product),
            data.shortage_cost[shortage_cells(data, range(len(data.products)))],
            fixed,
        ]
    )
    first = np.append(first, np.zeros(len(numbering.variables) - len(first)))
    change = sums(form.columns, form.coefficients, len(first)) - first
    columns = np.flatnonzero(np.abs(change) > tol.SUM * np.abs(first))
    return Linear(columns, change[columns], form.constant)


def is_full_model(model: object) -> bool:
    source = origin_of(model)
    return isinstance(source, FlowSource) and source.network is not None
