"""The array types that all layers share."""

from collections.abc import Iterable
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hubflow.instances import tolerances as tol

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Flags = NDArray[np.bool_]


ALL_PRODUCTS = -1
Record = TypeVar("Record", bound=tuple[Any, ...])


class Flows(NamedTuple):
    """Quantities on lanes, with an item for each lane and product in use."""

    lane: Ints
    product: Ints
    quantity: Floats

    @classmethod
    def joined(cls, parts: Iterable[tuple[Ints, Ints, Floats]]) -> "Flows":
        return joined(map(cls._make, parts))

    @classmethod
    def none(cls) -> "Flows":
        return cls(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))

    def summed(self) -> "Flows":
        """With one item for each lane and product, in that order."""
        return Flows(*Entries(*self).summed())


class Terms(NamedTuple):
    """Weights on flows. A place is a source (what leaves it), a hub (what it receives) or a lane.

    Sources and hubs keep their node numbers, and the lanes follow them. A term is for one product, or ALL_PRODUCTS.
    """

    row: Ints
    place: Ints
    product: Ints
    weight: Floats

    @classmethod
    def none(cls) -> "Terms":
        return cls(np.empty(0, np.intp), *Flows.none())


class Entries(NamedTuple):
    """A sparse matrix with a line for each item, such as a flow or a column."""

    item: Ints
    row: Ints
    value: Floats

    @classmethod
    def none(cls) -> "Entries":
        return cls(*Flows.none())

    def summed(self) -> "Entries":
        """With one entry for each item and row, in that order."""
        rows = np.int64(self.row.max(initial=0) + 1)
        keys, position = np.unique(self.item * rows + self.row, return_inverse=True)
        return Entries(keys // rows, keys % rows, sums(position, self.value, len(keys)))


class Keys(NamedTuple):
    """Rows or side columns, as any form of one network knows them: by their Pyomo component and their numbers."""

    component: NDArray[np.object_]
    subject: Ints  # a node, a lane or a rule
    product: Ints  # or ALL_PRODUCTS

    @classmethod
    def of(cls, keys: Iterable[tuple[str, int, int]]) -> "Keys":
        table = np.array(list(keys), object).reshape(-1, 3)
        return cls(table[:, 0], table[:, 1].astype(np.intp), table[:, 2].astype(np.intp))

    @classmethod
    def within(cls, component: str, subject: Ints, product: Ints) -> "Keys":
        return cls(np.full(len(subject), component, object), subject, product)

    def find(self, wanted: "Keys") -> Ints:
        """Where each first is among these; -1 for one that is not."""
        component, subject, product = joined([self, wanted])
        keys = pd.factorize(component)[0] * (subject.max(initial=0) + 1) + subject
        keys = keys * (np.ptp(np.append(product, 0)) + 1) + product
        _, first, group = np.unique(keys, return_index=True, return_inverse=True)
        found = first[group[len(self.subject) :]]
        return np.where(found < len(self.subject), found, -1)


def joined(records: Iterable[Record]) -> Record:
    """Named tuples of arrays, end to end."""
    parts = list(records)
    return type(parts[0])(*map(np.concatenate, zip(*parts, strict=True)))


def taken(record: Record, chosen: Flags | Ints) -> Record:
    """Those items of a named tuple of arrays."""
    return type(record)(*(part[chosen] for part in record))


def sums(keys: Ints, values: Floats, count: int) -> Floats:
    """The total of the values for each key from 0 to count − 1."""
    return np.bincount(keys, values, count).astype(np.float64, copy=False)


def cell_sums(row: Ints, column: Ints, values: Floats, shape: tuple[int, ...]) -> Floats:
    """The total of the values for each cell of a table."""
    return sums(row * np.int64(shape[1]) + column, values, shape[0] * shape[1]).reshape(shape)


def largest_finite(*tables: Floats) -> float:
    """Whatever its sign."""
    return float(max(max(one.max(initial=0, where=one < np.inf), -one.min(initial=0)) for one in tables))


def distinct(keys: Ints) -> Ints:
    """In order. `np.unique` hashes them first, which is slower."""
    keys = np.sort(keys)
    return np.asarray(keys[np.append(True, keys[1:] != keys[:-1])[: len(keys)]])


def runs(first: Ints, last: Ints) -> tuple[Ints, Ints]:
    """All the ranges first[i]:last[i] end to end, as each item's i and its own value."""
    lengths = last - first
    owner = np.repeat(np.arange(len(first)), lengths)
    return owner, np.arange(len(owner)) + (last - np.cumsum(lengths))[owner]


def without_last_digits(values: Floats, digits: int = tol.FLOW_DIGITS) -> Floats:
    """A sum of rounded flows gets those wrong."""
    largest = np.abs(values).max(initial=0, where=np.isfinite(values))
    return values.round(digits - 1 - int(np.floor(np.log10(largest)))) if largest > 0 else values
