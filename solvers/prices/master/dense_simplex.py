"""A primal simplex with an explicit inverse, for the small, dense master of `prices`.

A general solver keeps sparse factors, which makes each pivot on this matrix eight times as slow. Like the
network simplex, this is written for numba and allocates nothing.
"""

from typing import NamedTuple

from hubflow.instances import tolerances as tol
from hubflow.instances.vectors import Floats, Ints


class Tableau(NamedTuple):
    load: Floats  # (capacity row, column)
    owner_row: Ints  # the row in which a product's column has its 1; -1 for the columns that trade capacity
    basis: Ints
    inverse: Floats  # transposed, so that every update runs along rows
    value: Floats  # of the basic columns
    reduced: Floats
    weight: Floats  # Devex's estimates of the edges' squared lengths
    direction: Floats
    pivot_row: Floats


def pivot(t: Tableau, most: int) -> int:
    """Pivot until no column improves, at most `most` times. Returns how often, or -1 if it lost its way."""
    for count in range(most):
        entering, best = -1, 0.0
        for j in range(len(t.reduced)):
            if t.reduced[j] < -tol.MASTER and t.reduced[j] * t.reduced[j] > best * t.weight[j]:
                entering, best = j, t.reduced[j] * t.reduced[j] / t.weight[j]
        if entering < 0:
            return count
        _find_direction(t, entering)
        leaving = _leaving(t)
        if leaving < 0:
            return -1
        _update_prices(t, entering, leaving)
        size = t.direction[leaving]
        t.direction[leaving] -= 1.0
        t.value[leaving] = max(t.value[leaving], 0.0)
        _add(t.value, t.direction, -t.value[leaving] / size)
        for i in range(len(t.basis)):
            _add(t.inverse[i], t.direction, -t.inverse[i, leaving] / size)
        t.basis[leaving] = entering
    return most


def _find_direction(t: Tableau, entering: int) -> None:
    for i in range(len(t.direction)):
        t.direction[i] = 0.0
    for i in range(len(t.load)):
        _add(t.direction, t.inverse[i], t.load[i, entering])
    if t.owner_row[entering] >= 0:
        _add(t.direction, t.inverse[t.owner_row[entering]], 1.0)


def _leaving(t: Tableau) -> int:
    """Harris's test: the largest pivot among the rows that block within the tolerance."""
    furthest, leaving, largest = 1e300, -1, tol.LEAST_PIVOT
    for i in range(len(t.value)):
        if t.direction[i] > tol.LEAST_PIVOT:
            furthest = min(furthest, (max(t.value[i], 0.0) + 1e-3 * tol.MASTER) / t.direction[i])
    for i in range(len(t.value)):
        if t.direction[i] > largest and t.value[i] <= furthest * t.direction[i]:
            leaving, largest = i, t.direction[i]
    return leaving


def _update_prices(t: Tableau, entering: int, leaving: int) -> None:
    row, size = t.pivot_row, t.direction[leaving]
    for j in range(len(row)):
        row[j] = t.inverse[t.owner_row[j], leaving] / size if t.owner_row[j] >= 0 else 0.0
    for i in range(len(t.load)):
        _add(row, t.load[i], t.inverse[i, leaving] / size)
    _add(t.reduced, row, -t.reduced[entering])
    weight = t.weight[entering]
    for j in range(len(row)):
        t.weight[j] = max(t.weight[j], row[j] * row[j] * weight)
    t.weight[t.basis[leaving]] = max(weight / (size * size), 1.0)
    t.reduced[entering] = 0.0
    for i in range(len(t.basis)):
        if i != leaving:
            t.reduced[t.basis[i]] = 0.0


def _add(target: Floats, source: Floats, factor: float) -> None:
    if factor != 0.0:
        for i in range(len(target)):
            target[i] += factor * source[i]
