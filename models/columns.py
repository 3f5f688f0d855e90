"""The side columns: the variables that are no flows."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.vectors import Entries, Flags, Floats, Ints, Keys, joined, sums, taken
from hubflow.models.names import Names


class Part(NamedTuple):
    """Some columns for an LP."""

    cost: Floats
    lower: Floats
    upper: Floats
    entries: Entries


class SideValues(NamedTuple):
    """A plan's values for side columns, as the features stated those."""

    keys: Keys
    values: Floats
    is_integer: Flags

    @classmethod
    def none(cls) -> "SideValues":
        return cls(Keys.of([]), np.empty(0), np.empty(0, bool))

    def beside(self, other: "SideValues") -> "SideValues":
        """Where both have a column, this one's value stands."""
        keys, values = joined([self.keys, other.keys]), np.append(self.values, other.values)
        return SideValues(keys, values, np.append(self.is_integer, other.is_integer))

    def at(self, keys: Keys) -> Floats:
        """nan for a column that it lacks."""
        return np.append(self.values, np.nan)[self.keys.find(keys)]


def usual_size(owner: Ints, values: Floats, count: int) -> Floats:
    """The power of two nearest to each owner's mean, as that loses no digit; 1 for an owner that has none."""
    mean = sums(owner, np.abs(values), count) / np.maximum(np.bincount(owner, minlength=count), 1)
    return np.asarray(2.0 ** np.round(np.log2(np.where(mean > 0, mean, 1))))


@dataclass(frozen=True, eq=False)
class SideColumns:
    names: Names
    cost: Floats
    lower: Floats
    upper: Floats
    is_integer: Flags  # as its feature stated it
    unit: Floats  # a value times this is in the feature's units; 1 for a column that is still to be whole
    entries: Entries  # in the linking rows
    are_whole: bool = True  # or else those columns were relaxed, or held at whole values

    def __len__(self) -> int:
        return len(self.cost)

    def scaled(self, chosen: Flags) -> "SideColumns":
        """With entries of about 1 in these columns."""
        item, _, value = self.entries
        size = np.where(chosen, usual_size(item, value, len(self)), 1)
        return replace(
            self,
            cost=self.cost / size,
            lower=self.lower * size,
            upper=self.upper * size,
            unit=self.unit / size,
            entries=self.entries._replace(value=value / size[item]),
        )

    def holding(self, held: SideValues) -> "SideColumns":
        """For an LP: each whole column is fixed at its value, or relaxed if it has none."""
        if not self.is_integer.any():
            return self
        value = np.where(self.is_integer, held.at(self.names.keys).round(), np.nan)
        lower, upper = (np.where(np.isnan(value), bound, value) for bound in (self.lower, self.upper))
        return replace(self, lower=lower, upper=upper, are_whole=False).scaled(self.is_integer)

    def named(self, values: Floats) -> SideValues:
        values = values.clip(self.lower, self.upper) * self.unit
        return SideValues(
            self.names.keys,
            np.where(self.is_integer & self.are_whole, values.round(), values),
            self.is_integer,
        )

    def load(self, values: Floats, rows: int) -> Floats:
        return sums(self.entries.row, self.entries.value * values[self.entries.item], rows)

    def gross_load(self, values: Floats, rows: int) -> Floats:
        """Without the signs, as terms that cancel still leave their rounding."""
        return sums(self.entries.row, np.abs(self.entries.value * values[self.entries.item]), rows)

    @cached_property
    def is_tied(self) -> Flags:
        """Whether each does more than relieve one row."""
        return ~np.isin(np.arange(len(self)), self.relief.item)

    @property
    def tied_rows(self) -> Ints:
        """Those that a master must hold from the start. A column that only relieves a row can wait for that row."""
        return np.unique(self.entries.row[self.is_tied[self.entries.item]])

    def within(self, rows: Ints) -> Ints:
        """The columns that a master with these rows must hold."""
        return np.setdiff1d(np.arange(len(self)), self.relief.item[~np.isin(self.relief.row, rows)])

    def part(self, columns: Ints, row_number: Ints) -> Part:
        """These columns, in order, with their rows numbered anew."""
        item, row, value = taken(self.entries, np.isin(self.entries.item, columns))
        entries = Entries(np.searchsorted(columns, item), row_number[row], value)
        return Part(self.cost[columns], self.lower[columns], self.upper[columns], entries)

    def reduced_costs(self, price: Floats) -> Floats:
        """c + Aᵀλ."""
        return self.cost + sums(self.entries.item, self.entries.value * price[self.entries.row], len(self))

    def worth(self, price: Floats) -> float:
        """Their part of the bound: Σ min (c + Aᵀλ) y over each one's range."""
        if not len(self):
            return 0.0
        reduced = self.reduced_costs(price)
        value = np.where(reduced > 0, self.lower, self.upper)
        # Towards no bound the reduced cost must be 0, which a solver's prices meet only to their last digits.
        size = np.abs(self.cost) + sums(self.entries.item, np.abs(self.entries.value), len(self)) * price.max(
            initial=0
        )
        is_rounding = np.isinf(value) & (np.abs(reduced) <= tol.OVERFLOW_GAIN * size)
        return float(reduced[~is_rounding] @ value[~is_rounding])

    @cached_property
    def relief(self) -> Entries:
        """The entries of the columns that do nothing but let one row be exceeded, at a price."""
        item, _, value = self.entries
        is_alone = np.bincount(item, minlength=len(self))[item] == 1
        return taken(self.entries, is_alone & (value < 0) & (self.lower[item] == 0) & (self.cost[item] >= 0))
