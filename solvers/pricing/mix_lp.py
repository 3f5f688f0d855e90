"""The LP inside `PlanMaster`: the cheapest mix of some plans, and the prices that it implies."""

from typing import Any

import highspy
import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.errors import SolverError
from hubflow.instances.vectors import Flags, Floats, Ints
from hubflow.models.priced import mix_model
from hubflow.solvers.gateway.arrays_lp import run_for
from hubflow.solvers.gateway.highs import set_options
from hubflow.solvers.runtime.run import Run


class MixLP:
    """Holds a column for each plan and a row for each limit. This one solves a Pyomo model.

    Columns are differences from their product's first plan, which keeps them sparse and small.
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

    def add_plans(self, product: Ints, cost: Floats, load: Floats) -> None:
        """The first call has one plan for every product."""
        if not len(self.cost):
            self._first_cost, self._first_load = cost, load
        self.product, self.cost = np.append(self.product, product), np.append(self.cost, cost)
        self.load = np.vstack([self.load, load])

    def add_rows(self, capacity: Floats, load: Floats) -> None:
        """`load` has a row for each plan."""
        first = np.zeros((self.products, len(capacity)))
        first[self.product[::-1]] = load[::-1]
        self.capacity = np.append(self.capacity, capacity)
        self.load, self._first_load = np.hstack([self.load, load]), np.hstack([self._first_load, first])

    def drop_plans(self, dropped: Flags) -> None:
        self.product, self.cost, self.load = self.product[~dropped], self.cost[~dropped], self.load[~dropped]

    def basic_plans(self) -> Ints:
        """Plans that must not be dropped, even at a weight of 0."""
        return np.empty(0, np.intp)

    def cheapest(self, price: Floats) -> Floats:
        """Each product's least cost at these prices, among the known plans."""
        least = np.full(self.products, np.inf)
        np.minimum.at(least, self.product, self.cost + self.load @ price)
        return least

    def bound(self, price: Floats) -> float:
        """What L would be at these prices if there were no other plans."""
        return float(self.cheapest(price).sum() - price @ self.capacity)

    def solve(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The weight of each plan, and prices within the box."""
        weight, dual = self.solve_scaled(lower / self._price_unit, upper / self._price_unit)
        weight = np.where(weight > tol.SUM, weight, 0)
        weight /= np.bincount(self.product, weight)[self.product]
        return weight, np.clip(-dual * self._price_unit, lower, upper)

    def solve_scaled(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        self.run.time_for_work()  # a large model takes seconds to build
        model = mix_model(
            self.product, self.scaled_costs(), self.scaled_loads(), self.scaled_room(), lower, upper
        )
        session = self.run.settings.solver.open(model, repeated=True)
        if (status := session.solve(self.run.time_for_work(), duals=True).status) != "optimal":
            self.run.time_for_work()
            raise SolverError(
                f"The master of prices ended with {status}. Try another solver, or method='direct'."
            )
        return session.values(model.weight), session.duals(model.capacity)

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


class KeptMixLP(MixLP):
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
        self._highs.addRows(products, np.ones(products), np.ones(products), *_sparse(np.empty((products, 0))))
        self._is_plan = np.empty(0, bool)  # the other columns come in pairs that buy and sell a capacity

    def add_plans(self, product: Ints, cost: Floats, load: Floats) -> None:
        first = len(self.cost)
        super().add_plans(product, cost, load)
        if first == 0:  # the rows were waiting for the first plans
            self._update_room()
        entries = np.zeros((len(cost), self.products + len(self.capacity)))
        entries[np.arange(len(cost)), product], entries[:, self.products :] = 1, self.scaled_loads(first)
        self._add_columns(self.scaled_costs(first), _sparse(entries), True)

    def add_rows(self, capacity: Floats, load: Floats) -> None:
        first, count = len(self.capacity), len(capacity)
        super().add_rows(capacity, load)
        entries = np.zeros((count, len(self._is_plan)))
        entries[:, self._is_plan] = self.scaled_loads(0, first).T
        self._highs.addRows(count, self.scaled_room()[first:], self.scaled_room()[first:], *_sparse(entries))
        rows = np.repeat(np.arange(count, dtype=np.int32) + first + self.products, 2)
        starts = np.arange(2 * count, dtype=np.int32)
        self._add_columns(np.zeros(2 * count), (2 * count, starts, rows, np.tile([-1.0, 1.0], count)), False)

    def _update_room(self) -> None:
        rows = np.arange(len(self.capacity), dtype=np.int32) + self.products
        self._highs.changeRowsBounds(len(rows), rows, self.scaled_room(), self.scaled_room())

    def drop_plans(self, dropped: Flags) -> None:
        super().drop_plans(dropped)
        columns = np.flatnonzero(self._is_plan)[dropped].astype(np.int32)
        self._highs.deleteCols(len(columns), columns)
        self._is_plan = np.delete(self._is_plan, columns)

    def _add_columns(self, cost: Floats, entries: tuple[Any, ...], are_plans: bool) -> None:
        self._highs.addCols(len(cost), cost, np.zeros(len(cost)), np.full(len(cost), np.inf), *entries)
        self._is_plan = np.append(self._is_plan, np.full(len(cost), are_plans))

    def solve_scaled(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        trades = np.flatnonzero(~self._is_plan).astype(np.int32)
        self._highs.changeColsCost(len(trades), trades, np.column_stack([upper, -lower]).ravel())
        if run_for(self._highs, self.run.time_for_work()) != highspy.HighsModelStatus.kOptimal:
            return super().solve_scaled(lower, upper)  # with HiGHS's own scaling and tolerances
        solution = self._highs.getSolution()
        return np.array(solution.col_value)[self._is_plan], np.array(solution.row_dual[self.products :])


def _sparse(entries: Floats) -> tuple[int, Any, Any, Floats]:
    """A dense matrix as HiGHS takes its rows or columns: count, starts, indices and values."""
    lines, places = np.nonzero(entries)
    starts = np.searchsorted(lines, np.arange(len(entries))).astype(np.int32)
    return len(lines), starts, places.astype(np.int32), entries[lines, places]
