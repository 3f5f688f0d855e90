"""The array types that all layers share."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hubflow.instances import tolerances as tol

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Flags = NDArray[np.bool_]


class Flows(NamedTuple):
    """Quantities on lanes, with an item for each lane and product in use."""

    lane: Ints
    product: Ints
    quantity: Floats

    @classmethod
    def joined(cls, parts: Iterable[tuple[Ints, Ints, Floats]]) -> "Flows":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    @classmethod
    def none(cls) -> "Flows":
        return cls(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))


def sums(keys: Ints, values: Floats, count: int) -> Floats:
    """The total of the values for each key from 0 to count − 1."""
    return np.bincount(keys, values, count).astype(np.float64, copy=False)


def runs(first: Ints, last: Ints) -> tuple[Ints, Ints]:
    """All the ranges first[i]:last[i] end to end, as each item's i and its own value."""
    lengths = last - first
    owner = np.repeat(np.arange(len(first)), lengths)
    return owner, np.arange(len(owner)) + (last - np.cumsum(lengths))[owner]


def without_last_digits(values: Floats, digits: int = tol.FLOW_DIGITS) -> Floats:
    """A sum of rounded flows gets those wrong."""
    largest = np.abs(values).max(initial=0, where=np.isfinite(values))
    return values.round(digits - 1 - int(np.floor(np.log10(largest)))) if largest > 0 else values
