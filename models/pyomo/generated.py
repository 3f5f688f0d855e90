"""A builder's side columns and linking rows as Pyomo components, in the user's units."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import pyomo.environ as pyo

from hubflow.instances.errors import InfeasibleError
from hubflow.instances.vectors import ALL_PRODUCTS
from hubflow.models.builder import Builder
from hubflow.models.names import Family
from hubflow.models.openings import BALANCES


def add_side_columns(model: Any, builder: Builder) -> list[Any]:
    """Returns the variable of each."""
    names, columns = builder.column_names, builder.columns
    variables = [None] * len(columns.cost)
    for family in names.families:
        members = names.of(family).tolist()
        component = pyo.Var([names.ref(column)[1] for column in members], doc=family.doc)
        model.add_component(family.component, component)
        for column, variable in zip(members, component.values(), strict=True):
            bounds = float(columns.lower[column]), float(columns.upper[column])
            if columns.flag[column] and bounds == (0, 1):
                variable.domain = pyo.Binary
            else:
                variable.domain = pyo.Integers if columns.flag[column] else pyo.Reals
                variable.bounds = bounds
            variables[column] = variable
    return variables


class Rows:
    """`flows_at` gives the variables at a place, each with its product."""

    def __init__(
        self, builder: Builder, flows_at: Callable[[int], Iterable[tuple[int, Any]]], side: list[Any]
    ) -> None:
        self._builder, self._flows_at = builder, flows_at
        self._terms: dict[int, list[Any]] = defaultdict(list)
        self.side_terms: dict[int, list[Any]] = defaultdict(list)
        for row, *term in zip(*(part.tolist() for part in builder.terms), strict=True):
            self._terms[row].append(term)
        for column, row, value in zip(*(part.tolist() for part in builder.entries), strict=True):
            self.side_terms[row].append(value * side[column])

    def load(self, row: int) -> list[Any]:
        data = self._builder.data
        size = data.size.tolist() if self._builder.rows.flag[row] else [1.0] * len(data.size)
        return [
            weight * size[product] * flow
            for place, only, weight in self._terms[row]
            for product, flow in self._flows_at(place)
            if only in (ALL_PRODUCTS, product)
        ]

    def relation(self, row: int, load: list[Any]) -> Any:
        rows = self._builder.rows
        lower, upper = rows.lower.item(row), rows.upper.item(row)
        if not load and not self.side_terms[row]:
            if not pyo.value(lower) <= 0 <= pyo.value(upper):
                name = self._builder.row_names.text(row)
                raise InfeasibleError(f"No flow counts towards the limit {name}, so it cannot be kept.")
            return pyo.Constraint.Skip
        body = pyo.quicksum(load + self.side_terms[row])
        if pyo.value(lower) == -math.inf:
            return body <= upper
        return (
            body >= lower if upper == math.inf else body == upper if lower == upper else (lower, body, upper)
        )

    @cached_property
    def in_balances(self) -> dict[tuple[int, int], list[Any]]:
        """By junction and product, what a site's balance gains beside its flows: opening stock, less what is used."""
        data, rows, found = self._builder.data, self._builder.rows, defaultdict(list)
        for row in self._builder.row_names.of(*BALANCES.values()).tolist():
            terms = [*self.load(row), *self.side_terms[row], -rows.upper.item(row)]
            found[data.junction[rows.subject[row]], rows.product[row]] = terms
        return found

    def add_to(self, model: Any, family: Family) -> None:
        names = self._builder.row_names
        relations = {
            names.ref(row)[1]: self.relation(row, self.load(row)) for row in names.of(family).tolist()
        }
        if rows := {key: row for key, row in relations.items() if row is not pyo.Constraint.Skip}:
            model.add_component(family.component, pyo.Constraint(list(rows), rule=rows, doc=family.doc))
