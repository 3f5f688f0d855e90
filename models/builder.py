"""What a feature adds its rows and columns to. They are given in the user's units, and scaled at the end."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.vectors import (
    ALL_PRODUCTS,
    Entries,
    Flags,
    Floats,
    Ints,
    Terms,
    joined,
    runs,
    taken,
)
from hubflow.models.columns import SideColumns, usual_size
from hubflow.models.graph import Graph
from hubflow.models.names import Family, Names
from hubflow.models.openings import Openings, opened
from hubflow.models.problem import Commodities, FlowProblem
from hubflow.models.rows import LinkingRows

_USUAL_SIZES = 8  # as a power of two: sizes nearer to 1 than this stay as they are


class Figures(NamedTuple):
    """Numbers or, for a mutable model, its Params in arrays of the same shapes."""

    supply: Any
    demand: Any
    capacity: Any  # of the hubs
    least: Callable[[Any, Any], Any] = np.minimum
    are_mutable: bool = False
    may_change: bool = False  # as in any Pyomo model, so a supply of 0 does not rule a term out


class Items(NamedTuple):
    """Rows or columns."""

    family: Ints
    subject: Ints
    product: Ints
    lower: Any
    upper: Any
    flag: Flags  # of a row, that a unit counts by its size; of a column, that it is whole
    cost: Floats


class Builder:
    def __init__(self, data: NetworkArrays, figures: Figures | None = None) -> None:
        self.data = data
        self.figures = figures or Figures(data.supply, data.demand, data.hub_capacity)
        none = np.empty(0, np.intp)
        self.rows = self.columns = Items(none, none, none, np.empty(0), np.empty(0), none > 0, np.empty(0))
        self.terms = Terms.none()
        self.entries = Entries.none()
        self.openings = Openings(none, none, none, none > 0, none > 0)
        self.lane_charge: Floats | None = None  # for each unit, beside the costs that the tables give
        self.supply_charge: Floats | float = 0.0
        self._row_families: list[Family] = []
        self._column_families: list[Family] = []

    def add_rows(
        self,
        family: Family,
        subject: Ints,
        lower: Any = -np.inf,
        upper: Any = np.inf,
        *,
        product: Ints | int = ALL_PRODUCTS,
        sized: bool = False,
    ) -> Ints:
        """One for each subject, as yet empty. With both bounds it is a range or an equation. Returns their numbers."""
        first = len(self.rows.subject)
        self.rows = _extended(
            self.rows, self._row_families, family, subject, product, lower, upper, sized, 0.0
        )
        return first + np.arange(len(subject))

    def add_columns(
        self,
        family: Family,
        subject: Ints,
        cost: Any,
        upper: Any = np.inf,
        *,
        lower: Any = 0.0,
        product: Ints | int = ALL_PRODUCTS,
        is_integer: Any = False,
    ) -> Ints:
        """Likewise."""
        first, families = len(self.columns.subject), self._column_families
        self.columns = _extended(
            self.columns, families, family, subject, product, lower, upper, is_integer, cost
        )
        return first + np.arange(len(subject))

    def add_terms(
        self, row: Ints, place: Ints, product: Ints | int = ALL_PRODUCTS, weight: Any = 1.0
    ) -> None:
        """Flows, at the places that `Terms` describes."""
        self.terms = joined([self.terms, Terms(*np.broadcast_arrays(row, place, product, weight))])

    def add_entries(self, row: Ints, column: Ints, value: Any) -> None:
        self.entries = joined([self.entries, Entries(*np.broadcast_arrays(column, row, value))])

    def tie(
        self,
        family: Family,
        subject: Ints,
        column: Ints,
        amount: Any,
        product: Ints | int = ALL_PRODUCTS,
        **row: Any,
    ) -> None:
        """The flow at each node or on each lane is at most amount × its column, unless the `row` has other bounds."""
        rows = self.add_rows(family, subject, **{"upper": 0.0, **row}, product=product)
        self.add_terms(rows, subject if family.indexed_by == "node" else self.lane_places(subject), product)
        self.add_entries(rows, column, -amount)

    def add_openings(
        self, row: Ints, node: Ints, product: Ints, brings: Any = False, takes: Any = False
    ) -> None:
        """Each row replaces (2), (3) or (4) of its node and product.

        Where goods may be brought there from outside, or taken away, the row gets the term `taken − brought`. That is
        what arrives less what leaves. With neither, the node is a source that loses its limit.
        """
        self.openings = joined(
            [self.openings, Openings(*np.broadcast_arrays(row, node, product, brings, takes))]
        )

    def lane_places(self, lane: Ints) -> Ints:
        return lane + self.data.first_sink

    @property
    def row_names(self) -> Names:
        return Names(self.data, self._row_families, *self.rows[:3])

    @property
    def column_names(self) -> Names:
        return Names(self.data, self._column_families, *self.columns[:3])

    def problem(self) -> FlowProblem:
        data = self.data
        mean_size = np.round(np.log2(data.size).mean())
        size_unit = 2.0**mean_size if abs(mean_size) > _USUAL_SIZES else 1.0
        costs = data.costs
        if data.handling_cost.any():
            at_heads = np.pad(data.handling_cost, (len(data.sources), len(data.sinks)))[data.head]
            costs = costs.plus(at_heads * data.is_received)
        if self.lane_charge is not None:
            costs = costs.plus(self.lane_charge)
        size, supply_cost = data.size / size_unit, data.production_cost + self.supply_charge
        goods = Commodities(data.supply, supply_cost, data.demand, data.shortage_cost, size, costs)
        graph = Graph.of_lanes(data)
        plain = FlowProblem(data, graph, goods, *self._scaled(self.terms, graph, size, size_unit))
        if not len(self.openings.row) and not len(data.split_nodes):
            return plain
        graph, goods, terms = opened(data, goods, self.terms, self.openings)
        products = tuple(np.unique(self.openings.product).tolist())
        problem = FlowProblem(data, graph, goods, *self._scaled(terms, graph, size, size_unit), products)
        rows = replace(plain.rows, most=problem.rows.most, unit=problem.rows.unit)
        return replace(problem, plain=replace(plain, rows=rows, columns=problem.columns))

    def _scaled(
        self, terms: Terms, graph: Graph, size: Floats, size_unit: float
    ) -> tuple[LinkingRows, SideColumns]:
        """A row for each finite bound, with weights of about 1 so that all prices are of one size."""
        given, is_lower = np.nonzero(np.isfinite(np.column_stack([self.rows.upper, self.rows.lower])))
        rows, columns = taken(self.rows, given), self.columns
        first_side = np.searchsorted(given, np.arange(len(self.rows.subject) + 1))
        term, row = runs(first_side[terms.row], first_side[terms.row + 1])
        terms = taken(terms, term)._replace(row=row)
        entry, row = runs(first_side[self.entries.row], first_side[self.entries.row + 1])
        entries = taken(self.entries, entry)._replace(row=row).summed()
        entries = taken(entries, entries.value != 0)

        unit = np.ones(len(given))
        continuous = taken(entries, ~columns.flag[entries.item])
        for owner, weight in [entries[1:], continuous[1:], (terms.row, terms.weight)]:  # the last that it has
            unit[owner] = usual_size(owner, weight, len(given))[owner]
        unit *= np.where(is_lower, -1, 1)
        terms = terms._replace(weight=terms.weight / unit[terms.row])
        unit[rows.flag] *= size_unit
        most = np.where(is_lower, rows.lower, rows.upper) / unit
        names, places = Names(self.data, self._row_families, *rows[:3]), graph.first_sink + len(graph.tail)
        linking = LinkingRows(names, most, rows.flag, unit, terms, size, graph.first_sink, places)
        entries = entries._replace(value=entries.value / unit[entries.row])
        side = SideColumns(
            self.column_names,
            columns.cost,
            columns.lower,
            columns.upper,
            columns.flag,
            np.ones(len(columns.cost)),
            entries,
        )
        return linking, side.scaled(~columns.flag)


def _extended(items: Items, families: list[Family], family: Family, subject: Ints, *fields: Any) -> Items:
    if not len(subject):
        return items
    if family not in families:
        families.append(family)
    return joined([items, Items(*np.broadcast_arrays(families.index(family), subject, *fields))])
