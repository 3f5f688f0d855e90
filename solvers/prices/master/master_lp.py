"""The LP inside `ColumnMaster`: the cheapest combination of some columns, and the prices that it implies."""

from functools import reduce
from typing import Any

import highspy
import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.errors import SolverError
from hubflow.instances.vectors import Entries, Flags, Floats, Ints
from hubflow.models.columns import Part
from hubflow.models.matrix import Columns, LinearProgram
from hubflow.solvers.gateway.arrays_lp import add_columns, add_rows, run_for
from hubflow.solvers.gateway.highs import set_options
from hubflow.solvers.gateway.modelled import ModelledProgram
from hubflow.solvers.runtime.run import Run

_FLOW, _TRADE, _SIDE = range(3)


class MasterLP:
    """A column for each flow that a product proposed, and a row for each product and each linking row.

    Buying capacity at `upper` and selling it at `lower` keeps the prices between the two. This one is a Pyomo model.

    Columns are differences from their product's first column, which keeps them sparse and small.
    """

    def __init__(self, run: Run, products: int, quantity_unit: float, price_unit: float) -> None:
        self.run, self.products = run, products
        self._quantity_unit, self._price_unit = quantity_unit, price_unit
        self.product: Ints = np.empty(0, np.int32)
        self.cost: Floats = np.empty(0)
        self.load: Floats = np.empty((0, 0))
        self.capacity: Floats = np.empty(0)
        self._first_cost: Floats = np.zeros(products)
        self._first_load: Floats = np.empty((products, 0))
        self._side: list[Part] = []  # scaled

    def add_columns(self, product: Ints, cost: Floats, load: Floats) -> None:
        """The first call has one column for every product."""
        if not len(self.cost):
            self._first_cost, self._first_load = cost, load
        self.product, self.cost = np.append(self.product, product), np.append(self.cost, cost)
        self.load = np.vstack([self.load, load])

    def add_rows(self, capacity: Floats, load: Floats) -> None:
        """`load` has a row for each column."""
        first = np.zeros((self.products, len(capacity)))
        first[self.product[::-1]] = load[::-1]
        self.capacity = np.append(self.capacity, capacity)
        self.load, self._first_load = np.hstack([self.load, load]), np.hstack([self._first_load, first])

    def add_side_columns(self, part: Part) -> None:
        if len(part.cost):
            lower, upper = part.lower / self._quantity_unit, part.upper / self._quantity_unit
            entries = part.entries._replace(row=part.entries.row + self.products)
            self._side.append(Part(part.cost / self._price_unit, lower, upper, entries))

    def drop_columns(self, dropped: Flags) -> None:
        self.product, self.cost, self.load = self.product[~dropped], self.cost[~dropped], self.load[~dropped]

    def basic_columns(self) -> Ints:
        """Columns that must not be dropped, even at a weight of 0."""
        return np.empty(0, np.intp)

    def cheapest(self, price: Floats) -> Floats:
        """Each product's least cost at these prices, among the known columns."""
        least = np.full(self.products, np.inf)
        np.minimum.at(least, self.product, self.cost + self.load @ price)
        return least

    def bound(self, price: Floats) -> float:
        """What L would be at these prices if there were no other columns."""
        return float(self.cheapest(price).sum() - price @ self.capacity)

    def solve(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats, Floats]:
        """The weight of each column, the value of each side column, and prices within the box."""
        values, dual = self.solve_scaled(lower / self._price_unit, upper / self._price_unit)
        weight, side = np.split(values, [len(self.cost)])
        weight = np.where(weight > tol.SUM, weight, 0)
        weight /= np.bincount(self.product, weight)[self.product]
        return weight, side * self._quantity_unit, np.clip(-dual * self._price_unit, lower, upper)

    def solve_scaled(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        self.run.time_for_work()  # a large model takes seconds to build
        trades = self._trades(0, _trade_costs(lower, upper))
        columns = trades.beside(self._columns(0))
        needed = np.append(np.ones(self.products), self.scaled_room())
        lp = LinearProgram(
            columns, np.zeros(len(columns.cost)), np.full(len(columns.cost), np.inf), needed, needed
        )
        model = ModelledProgram(reduce(LinearProgram.beside, self._side, lp), self.run.settings.solver)
        outcome, values, duals = model.solve(self.run.time_for_work())
        if outcome.status != "optimal":
            self.run.time_for_work()
            raise SolverError(
                f"The master of prices ended with {outcome.status}. Try another solver, or method='direct'."
            )
        return values[len(trades.cost) :], duals[self.products :]

    def _columns(self, first: int) -> Columns:
        entries = np.hstack(
            [self.product[first:, None] == np.arange(self.products), self.scaled_loads(first)]
        )
        return _sparse(self.scaled_costs(first), entries)

    def _trades(self, first_row: int, cost: Floats) -> Columns:
        """A pair for each row, to buy and to sell."""
        rows = self.products + np.repeat(np.arange(first_row, len(self.capacity)), 2)
        return Columns.of(cost, Entries(np.arange(len(rows)), rows, np.tile([-1.0, 1.0], len(rows) // 2)))

    def scaled_costs(self, first: int = 0) -> Floats:
        return (self.cost[first:] - self._first_cost[self.product[first:]]) / (
            self._quantity_unit * self._price_unit
        )

    def scaled_loads(self, first: int = 0, first_row: int = 0) -> Floats:
        change = self.load[first:, first_row:] - self._first_load[self.product[first:], first_row:]
        return np.where(
            np.abs(change) > tol.MASTER_ENTRY * self._quantity_unit, change / self._quantity_unit, 0
        )

    def scaled_room(self) -> Floats:
        room: Floats = (self.capacity - self._first_load.sum(axis=0)) / self._quantity_unit
        return room


class HighsMasterLP(MasterLP):
    """The same LP, kept alive in HiGHS so that each solve starts from the last basis."""

    def __init__(self, run: Run, products: int, quantity_unit: float, price_unit: float) -> None:
        super().__init__(run, products, quantity_unit, price_unit)
        self._highs: Any = highspy.Highs()
        options = {
            "presolve": "off",
            "simplex_strategy": 4,  # primal: new columns and costs leave the basis feasible
            "simplex_scale_strategy": 0,
            "primal_feasibility_tolerance": tol.MASTER,
            "dual_feasibility_tolerance": tol.MASTER,
            "small_matrix_value": tol.SUM,
            "infinite_cost": 1e300,
        }
        set_options(self._highs, {**options, **run.settings.solver.options})
        add_rows(self._highs, np.ones(products), np.ones(products))
        self._role = np.empty(0, np.int8)  # of each column

    def add_columns(self, product: Ints, cost: Floats, load: Floats) -> None:
        first = len(self.cost)
        super().add_columns(product, cost, load)
        if first == 0:  # the rows were waiting for the first columns
            rows = np.arange(len(self.capacity), dtype=np.int32) + self.products
            self._highs.changeRowsBounds(len(rows), rows, self.scaled_room(), self.scaled_room())
        self._add(_FLOW, self._columns(first))

    def add_rows(self, capacity: Floats, load: Floats) -> None:
        first, count = len(self.capacity), len(capacity)
        super().add_rows(capacity, load)
        entries = np.zeros((count, len(self._role)))
        entries[:, self._role == _FLOW] = self.scaled_loads(0, first).T
        room, start, columns, values = _sparse(self.scaled_room()[first:], entries)
        self._highs.addRows(count, room, room, len(values), start[:-1], columns, values)
        self._add(_TRADE, self._trades(first, np.zeros(2 * count)))

    def add_side_columns(self, part: Part) -> None:
        super().add_side_columns(part)
        if len(part.cost):
            cost, lower, upper, entries = self._side[-1]
            self._add(_SIDE, Columns.of(cost, entries), lower, upper)

    def drop_columns(self, dropped: Flags) -> None:
        super().drop_columns(dropped)
        columns = np.flatnonzero(self._role == _FLOW)[dropped].astype(np.int32)
        self._highs.deleteCols(len(columns), columns)
        self._role = np.delete(self._role, columns)

    def _add(self, role: int, columns: Columns, *bounds: Floats) -> None:
        add_columns(self._highs, columns, *bounds)
        self._role = np.append(self._role, np.full(len(columns.cost), role))

    def solve_scaled(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        trades = np.flatnonzero(self._role == _TRADE).astype(np.int32)
        self._highs.changeColsCost(len(trades), trades, _trade_costs(lower, upper))
        if run_for(self._highs, self.run.time_for_work()) != highspy.HighsModelStatus.kOptimal:
            return super().solve_scaled(lower, upper)  # with HiGHS's own scaling and tolerances
        solution = self._highs.getSolution()
        values = np.array(solution.col_value)
        values = np.append(values[self._role == _FLOW], values[self._role == _SIDE])
        return values, np.array(solution.row_dual[self.products :])


def _trade_costs(lower: Floats, upper: Floats) -> Floats:
    return np.column_stack([upper, -lower]).ravel()


def _sparse(cost: Floats, entries: Floats) -> Columns:
    """From a dense line for each."""
    line, place = np.nonzero(entries)
    start = np.searchsorted(line, np.arange(len(entries) + 1))
    return Columns(cost, start.astype(np.int32), place.astype(np.int32), entries[line, place])
