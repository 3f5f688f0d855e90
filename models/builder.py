"""What a feature adds its rows and columns to. They are given in the user's units, and scaled at the end."""

from collections.abc import Callable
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
    sums,
    taken,
)
from hubflow.models.names import Family, Names
from hubflow.models.problem import Commodities, FlowProblem, Graph, SideColumns
from hubflow.models.rows import LinkingRows

_USUAL_SIZES = 8  # as a power of two: sizes nearer to 1 than this stay as they are


class Figures(NamedTuple):
    """Numbers or, for a mutable model, its Params in arrays of the same shapes."""

    supply: Any
    demand: Any
    capacity: Any  # of the hubs
    least: Callable[[Any, Any], Any] = np.minimum
    are_mutable: bool = False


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
        self.terms = Terms(none, none, none, np.empty(0))
        self.entries = Entries.none()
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
        is_integer: bool = False,
    ) -> Ints:
        """Likewise."""
        first, families = len(self.columns.subject), self._column_families
        self.columns = _extended(
            self.columns, families, family, subject, ALL_PRODUCTS, lower, upper, is_integer, cost
        )
        return first + np.arange(len(subject))

    def add_terms(
        self, row: Ints, place: Ints, product: Ints | int = ALL_PRODUCTS, weight: Any = 1.0
    ) -> None:
        """Flows, at the places that `Terms` describes."""
        self.terms = joined([self.terms, Terms(*np.broadcast_arrays(row, place, product, weight))])

    def add_entries(self, row: Ints, column: Ints, value: Any) -> None:
        self.entries = joined([self.entries, Entries(*np.broadcast_arrays(column, row, value))])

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
        size = data.size / size_unit
        arcs = data.tail, data.head, data.lane_start, data.leg, data.is_received
        return FlowProblem(
            data,
            Graph(data.first_hub, data.first_sink, data.period, data.has_end, *arcs),
            Commodities(data.supply, data.production_cost, data.demand, data.shortage_cost, size, costs),
            *self._scaled(size, size_unit),
        )

    def _scaled(self, size: Floats, size_unit: float) -> tuple[LinkingRows, SideColumns]:
        """A row for each finite bound, with weights of about 1 so that all prices are of one size."""
        given, is_lower = np.nonzero(np.isfinite(np.column_stack([self.rows.upper, self.rows.lower])))
        rows = taken(self.rows, given)
        first_side = np.searchsorted(given, np.arange(len(self.rows.subject) + 1))
        term, row = runs(first_side[self.terms.row], first_side[self.terms.row + 1])
        terms = taken(self.terms, term)._replace(row=row)
        unit = np.where(is_lower, -1, 1) * _usual_size(row, terms.weight, len(given))
        terms = terms._replace(weight=terms.weight / unit[row])
        unit[rows.flag] *= size_unit

        entry, row = runs(first_side[self.entries.row], first_side[self.entries.row + 1])
        column, value = self.entries.item[entry], self.entries.value[entry] / unit[row]
        columns = self.columns
        column_unit = np.where(columns.flag, 1, 1 / _usual_size(column, value, len(columns.cost)))
        entries = Entries(column, row, value * column_unit[column]).summed()
        names = Names(self.data, self._row_families, *rows[:3])
        most = np.where(is_lower, rows.lower, rows.upper)
        first_lane = self.data.first_sink
        linking = LinkingRows(
            names, most / unit, rows.flag, unit, terms, size, first_lane, first_lane + len(self.data.tail)
        )
        bounds = columns.lower / column_unit, columns.upper / column_unit
        return linking, SideColumns(
            self.column_names,
            columns.cost * column_unit,
            *bounds,
            columns.flag,
            column_unit,
            taken(entries, entries.value != 0),
        )


def _extended(items: Items, families: list[Family], family: Family, subject: Ints, *fields: Any) -> Items:
    if not len(subject):
        return items
    if family not in families:
        families.append(family)
    return joined([items, Items(*np.broadcast_arrays(families.index(family), subject, *fields))])


def _usual_size(owner: Ints, values: Floats, count: int) -> Floats:
    """The power of two nearest to each owner's mean, as that loses no digit; 1 for an owner that has none."""
    mean = sums(owner, np.abs(values), count) / np.maximum(np.bincount(owner, minlength=count), 1)
    return np.asarray(2.0 ** np.round(np.log2(np.where(mean > 0, mean, 1))))
