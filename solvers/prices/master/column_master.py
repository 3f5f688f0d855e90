"""The Dantzig–Wolfe master: a convex combination of each product's columns that keeps the limits."""

import math
from collections import defaultdict

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.vectors import Entries, Floats, Flows, Ints, cell_sums, joined, sums, taken
from hubflow.models.features.capacities import LANE
from hubflow.solvers.mincost.forest import SMALL
from hubflow.solvers.prices.master.dense_lp import MOST_ROWS, DenseMasterLP
from hubflow.solvers.prices.master.master_lp import HighsMasterLP, MasterLP
from hubflow.solvers.prices.pricing import Priced, PricedProducts
from hubflow.solvers.prices.trust_region import Proposal
from hubflow.solvers.proof.bound import cost_noise
from hubflow.solvers.runtime.run import Run

_COLUMNS_PER_ROW = 3  # more than this make the LP slow and hardly save a step
_ACTIVE_ANYWAY = 250  # limits at sites; so few cost less as rows than as checks


class ColumnMaster:
    """A lane's capacity, or one of very many rows, enters the LP only once it has a price or is broken."""

    def __init__(self, products: PricedProducts, run: Run, price: Floats) -> None:
        solver, problem = run.settings.solver, products.problem
        self._problem, self._products, self._leeway = problem, products, solver.traits.overload
        self._total, self._noise = float(problem.commodities.total.sum()), cost_noise(problem.network)
        self.cost = math.inf
        self.side_values = np.zeros(len(problem.columns))  # of the best combination
        self._best_weights: dict[tuple[int, int], float] = {}  # by step and product
        # These have an item for each column in the LP.
        self._step: Ints = np.empty(0, np.int64)
        self._last_used: Ints = np.empty(0, np.int64)
        self._inactive_loads = Entries.none()

        at_sites, count = problem.may_bind.copy(), len(problem.commodities)
        at_sites[problem.rows.names.of(LANE)] = False
        is_active = (price > 0) | (at_sites & (at_sites.sum() <= _ACTIVE_ANYWAY))
        kind = HighsMasterLP if solver.automatic else MasterLP
        rows = min(problem.may_bind.sum(), 2 * is_active.sum()) if price.any() else problem.may_bind.sum()
        if (
            solver.automatic
            and problem.variables > SMALL
            and count + rows <= MOST_ROWS
            and not len(problem.columns)
        ):
            kind = DenseMasterLP
        quantity_unit = self._total / count / max(1, len(problem.network.hubs)) or 1.0
        self._lp = kind(run, count, quantity_unit, problem.typical_cost / 10)
        self._active: Ints = np.empty(0, np.intp)  # the linking row behind each row of the LP
        self._position = np.full(len(problem.rows), -1)  # the reverse
        self._side: Ints = np.empty(0, np.intp)  # the side columns in the LP
        is_active[problem.columns.tied_rows] = True
        self._activate(np.flatnonzero(is_active))

    def add(self, priced: Priced) -> bool:
        lp, price, products = self._lp, priced.certificate.price[self._active], np.arange(len(priced.cost))
        is_active = self._position[priced.loads.row] >= 0
        load = self._as_matrix(taken(priced.loads, is_active), len(products), 0)
        with_dual_costs = priced.cost + load @ price
        rounding = tol.LAST_DIGITS * np.abs(with_dual_costs)
        is_new = with_dual_costs < lp.cheapest(price) - rounding - self._noise / len(products)
        steps = np.full(len(products), priced.step)
        self._products.forget(steps[~is_new], products[~is_new])
        self._found_columns = bool(is_new.any())
        if self._found_columns:
            others = taken(priced.loads, ~is_active & is_new[priced.loads.item])
            column = len(self._step) + np.cumsum(is_new) - 1
            self._inactive_loads = joined([self._inactive_loads, others._replace(item=column[others.item])])
            self._step, self._last_used = (
                np.append(old, steps[is_new]) for old in (self._step, self._last_used)
            )
            lp.add_columns(products[is_new], priced.cost[is_new], load[is_new])
        return self._found_columns

    def solve(self, lower: Floats, upper: Floats) -> Proposal:
        lp, most, columns = self._lp, self._problem.rows.most, self._problem.columns
        while True:  # each round makes more rows active
            weight, side, dual = lp.solve(lower[self._active], upper[self._active])
            used = np.flatnonzero(weight)
            self._last_used[used] = self._products.steps
            column, row, value = self._inactive_loads
            load = sums(row, value * weight[column], len(most))
            load[self._active] = weight[used] @ lp.load[used]
            values = sums(self._side, side, len(columns))
            side_load = columns.load(values, len(most))
            is_over = (
                load + side_load - most
                > self._leeway * (np.abs(most) + columns.gross_load(values, len(most)))
                + tol.SUM * self._total
            )
            over_without_row = np.flatnonzero(is_over & (self._position < 0))
            if not len(over_without_row):
                break
            self._activate(over_without_row)
        cost = float(weight[used] @ lp.cost[used] + columns.cost @ values)
        if cost < self.cost and not is_over.any():
            self.cost, self.side_values = cost, values
            self._best_weights = {self._key(column): float(weight[column]) for column in used.tolist()}
        return self._proposal(sums(self._active, dual, len(most)))

    def next_try(self, centre: Floats, proposal: Proposal) -> Proposal:
        # The master's prices overshoot, so go half way, unless that last found nothing new.
        proposal = self._proposal((centre + proposal.price) / 2 if self._found_columns else proposal.price)
        self._drop_idle_columns(proposal.price[self._active])
        return proposal

    def _proposal(self, price: Floats) -> Proposal:
        price = self._problem.trimmed(price)
        return Proposal(price, self._lp.bound(price[self._active]) + self._problem.columns.worth(price))

    def flows(self) -> Flows:
        weights = defaultdict(list)
        for (step, product), weight in self._best_weights.items():
            weights[product].append((step, weight))
        return self._products.flows(dict(weights))

    def _key(self, column: int) -> tuple[int, int]:
        return int(self._step[column]), int(self._lp.product[column])

    def _activate(self, rows: Ints) -> None:
        first = len(self._active)
        self._active = np.append(self._active, rows)
        self._position[rows] = first + np.arange(len(rows))
        is_active = self._position[self._inactive_loads.row] >= 0
        load = self._as_matrix(taken(self._inactive_loads, is_active), len(self._step), first)
        self._lp.add_rows(self._problem.rows.most[rows], load)
        columns = np.setdiff1d(self._problem.columns.within(self._active), self._side)
        self._lp.add_side_columns(self._problem.columns.part(columns, self._position))
        self._side = np.append(self._side, columns)
        self._inactive_loads = taken(self._inactive_loads, ~is_active)

    def _as_matrix(self, loads: Entries, columns: int, first_row: int) -> Floats:
        """(column, row of the LP from `first_row` on)."""
        shape = columns, len(self._active) - first_row
        return cell_sums(loads.item, self._position[loads.row] - first_row, loads.value, shape)

    def _drop_idle_columns(self, price: Floats) -> None:
        """Only as many go as keep the LP small; dropping all idle ones could make the search cycle."""
        lp, steps = self._lp, self._products.steps
        spare = len(self._step) - _COLUMNS_PER_ROW * (len(self._active) + lp.products) - 50 - steps
        if spare <= 0:
            return
        regret = lp.cost + lp.load @ price - lp.cheapest(price)[lp.product]
        idle = self._last_used < steps
        idle[lp.basic_columns()] = False
        idle &= [
            key not in self._best_weights
            for key in zip(self._step.tolist(), lp.product.tolist(), strict=True)
        ]
        dropped = np.zeros(len(idle), bool)
        dropped[np.flatnonzero(idle)[np.argsort(-regret[idle])[:spare]]] = True
        self._products.forget(self._step[dropped], lp.product[dropped])
        lp.drop_columns(dropped)
        self._step, self._last_used = self._step[~dropped], self._last_used[~dropped]
        loads = taken(self._inactive_loads, ~dropped[self._inactive_loads.item])
        self._inactive_loads = loads._replace(item=(np.cumsum(~dropped) - 1)[loads.item])
