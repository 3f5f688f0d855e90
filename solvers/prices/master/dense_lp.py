"""The LP of `ColumnMaster` on the compiled dense simplex."""

from contextlib import suppress

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.vectors import Flags, Floats, Ints
from hubflow.solvers.prices.master.dense_simplex import Tableau, pivot
from hubflow.solvers.prices.master.master_lp import MasterLP
from hubflow.solvers.runtime.compiler import compiled

MOST_ROWS = 1000  # a pivot takes time in their square
_ROUNDS = 40
_PIVOTS_AT_ONCE = 250  # between looks at the clock


class DenseMasterLP(MasterLP):
    """Columns are the products', then those that buy each capacity, then those that sell it."""

    _basic_columns: Ints = np.empty(0, np.intp)
    _traded_rows: Ints = np.empty(0, np.intp)

    def add_rows(self, capacity: Floats, load: Floats) -> None:
        self._traded_rows = np.append(self._traded_rows, len(self.capacity) + np.arange(len(capacity)))
        super().add_rows(capacity, load)

    def basic_columns(self) -> Ints:
        return self._basic_columns

    def drop_columns(self, dropped: Flags) -> None:
        super().drop_columns(dropped)
        self._basic_columns = (np.cumsum(~dropped) - 1)[self._basic_columns]

    def solve_scaled(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        for _ in range(2):
            if len(self._basic_columns):
                with suppress(np.linalg.LinAlgError):
                    if (solution := self._optimise(lower, upper)) is not None:
                        return solution
            # One column for each product, with trade making up the rest, is always feasible.
            self._basic_columns = np.unique(self.product, return_index=True)[1]
            self._traded_rows = np.arange(len(self.capacity))
        return self._optimise(lower, upper) or super().solve_scaled(lower, upper)

    def _optimise(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats] | None:
        """None where the basis is not feasible, or rounding gets in the way."""
        rows, columns = len(self.capacity), len(self.cost)
        load = np.ascontiguousarray(np.hstack([self.scaled_loads().T, -np.eye(rows), np.eye(rows)]))
        owner_row = np.append(self.product.astype(np.intp) + rows, np.full(2 * rows, -1))
        cost = np.concatenate([self.scaled_costs(), upper, -lower])
        needed = np.append(self.scaled_room(), np.ones(self.products))
        basis = np.append(self._basic_columns, columns + self._traded_rows)
        inverse = np.empty((0, 0))
        for attempt in range(_ROUNDS):
            matrix = np.hstack([load[:, basis].T, owner_row[basis, None] == np.arange(rows, len(basis))])
            value = needed @ inverse if attempt else np.zeros(len(basis))
            if not np.abs(value @ matrix - needed).max() <= 0.01 * tol.MASTER:
                inverse = np.linalg.inv(matrix)
                value = needed @ inverse
            flipped = (basis >= columns) & (value < 0)  # buying less than nothing is selling
            basis[flipped] += np.where(basis[flipped] < columns + rows, rows, -rows)
            inverse[:, flipped] *= -1
            value[flipped] *= -1
            if not value.min() >= -tol.MASTER:
                return None
            dual = inverse @ cost[basis]
            reduced = cost - dual[:rows] @ load - np.where(owner_row >= 0, dual[owner_row], 0)
            reduced[basis] = 0
            scratch = np.ones(len(cost)), np.empty(len(basis)), np.empty(len(cost))
            pivots = self._pivot(Tableau(load, owner_row, basis, inverse, value, reduced, *scratch))
            if pivots < 0:
                return None
            if pivots == 0:
                self._basic_columns = basis[basis < columns]
                self._traded_rows = (basis[basis >= columns] - columns) % max(rows, 1)
                return np.bincount(basis, value, len(cost))[:columns].astype(np.float64), dual[:rows]
        return None

    def _pivot(self, tableau: Tableau) -> int:
        """Until no column improves, or the inverse is due to be checked. Returns how often, or -1."""
        total = 0
        while total < 5 * len(tableau.basis):
            self.run.time_for_work()
            made = compiled(pivot)(tableau, _PIVOTS_AT_ONCE)
            if made < _PIVOTS_AT_ONCE:
                return -1 if made < 0 else total + made
            total += made
        return total
