"""The master for networks where many limits bind for each product.

A step brings one plan for each product, and a mix needs about one plan for each binding limit, so there
`PlanMaster` takes thousands of steps. This one takes the plans apart: its columns are the lanes that they
used, which it may combine freely. That is a small part of the full LP, as a plan is a tree.
"""

import math

import highspy
import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.errors import SolverError
from hubflow.instances.vectors import Floats, Flows, Ints, sums
from hubflow.models.matrix import Columns, flow_columns, node_rows, shortage_columns
from hubflow.solvers.gateway.arrays_lp import add_columns, add_rows, new_highs, run_for
from hubflow.solvers.pricing.products import Priced, PricedProducts
from hubflow.solvers.pricing.trust_region import Proposal
from hubflow.solvers.runtime.run import LooksInfeasible, Run

_UNMET, _BOUGHT, _SOLD = -1, -2, -3


class LaneMaster:
    """Rows (2)–(4) for each product, and a row for each limit that a column touches."""

    def __init__(self, products: PricedProducts, run: Run, price: Floats) -> None:
        data = self._data = products.data
        self._products, self._run, self.cost = products, run, math.inf
        self._highs = new_highs({"simplex_strategy": 4, **run.settings.solver.options})
        add_rows(self._highs, *node_rows(data))
        # Prices in the box may reward an overflow without end.
        self._most_flow = 4 * (data.demand.sum() + products.overflow.max()) if data.may_overflow else np.inf
        self._row = np.full(len(data.limits), -1)  # of each limit in the LP
        self._watched: Ints = np.empty(0, np.intp)  # the limits that have one, in its order
        self._key: Ints = np.empty(0, np.int64)  # of each column: product × lanes + lane, or negative
        self._cost: Floats = np.empty(0)
        self._add_columns(_UNMET, shortage_columns(data))
        self._watch(np.flatnonzero((price > 0) | (data.limits.most < 0)))

    def add(self, priced: Priced) -> bool:
        data, products = self._data, np.arange(len(priced.cost))
        lane, product, _ = self._products.flows({p: [(priced.step, 1.0)] for p in products.tolist()})
        self._products.forget(np.full(len(products), priced.step), products)
        key = product * np.int64(len(data.tail)) + lane
        is_new = ~np.isin(key, self._key)
        entries = data.limit_entries(lane[is_new], product[is_new])
        touched = np.unique(entries.row)
        self._watch(touched[(self._row[touched] < 0) & data.may_bind[touched]])
        entries = entries._replace(row=self._row[entries.row])
        self._add_columns(
            key[is_new], flow_columns(data, lane[is_new], product[is_new], entries.take(entries.row >= 0))
        )
        return bool(is_new.any())

    def solve(self, lower: Floats, upper: Floats) -> Proposal:
        """Buying a limit at `upper` and selling it at `lower` keeps its dual between the two."""
        data, highs, watched, run = self._data, self._highs, self._watched, self._run
        lower, upper = lower[watched], upper[watched]
        for kind, cost in ((_BOUGHT, upper), (_SOLD, -lower)):
            highs.changeColsCost(len(cost), np.flatnonzero(self._key == kind).astype(np.int32), cost)
        status = run_for(highs, run.time_for_work(), None if run.interrupt.is_set() else run.interrupt)
        solution = highs.getSolution()
        if highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible:  # also if cut short
            self._keep_if_best(np.array(solution.col_value))
        if status == highspy.HighsModelStatus.kInfeasible:
            raise LooksInfeasible
        if status != highspy.HighsModelStatus.kOptimal:
            run.time_for_work()
            raise SolverError(f"The master of prices ended with: {highs.modelStatusToString(status)}.")
        price = np.clip(-np.array(solution.row_dual)[self._row[watched]], lower, upper)
        return Proposal(sums(watched, price, len(data.limits)), highs.getObjectiveValue())

    def next_try(self, centre: Floats, proposal: Proposal) -> Proposal:
        return proposal

    def flows(self) -> Flows:
        return self._flows

    def _keep_if_best(self, value: Floats) -> None:
        data = self._data
        allowed = tol.OVERLOAD * np.abs(data.limits.most[self._watched]) + tol.SUM * data.demand.sum()
        if (value[self._key == _BOUGHT] <= allowed).all() and self._cost @ value < self.cost:
            used = (self._key >= 0) & (value > 0)
            product, lane = np.divmod(self._key[used], len(data.tail))
            self.cost, self._flows = float(self._cost @ value), Flows(lane, product, value[used])

    def _watch(self, limits: Ints) -> None:
        self._row[limits] = self._highs.getNumRow() + np.arange(len(limits))
        self._watched = np.append(self._watched, limits)
        add_rows(self._highs, self._data.limits.most[limits], self._data.limits.most[limits])
        for kind, value in ((_BOUGHT, -1.0), (_SOLD, 1.0)):
            self._add_columns(kind, Columns.single(np.zeros(len(limits)), self._row[limits], value))

    def _add_columns(self, key: Ints | int, columns: Columns) -> None:
        add_columns(self._highs, columns, upper=np.inf if isinstance(key, int) else self._most_flow)
        self._key = np.append(self._key, np.broadcast_to(key, len(columns.cost)))
        self._cost = np.append(self._cost, columns.cost)
