"""The search for prices where many capacities bind for each product.

A step brings one plan for each product, and a mix needs about one plan for each binding capacity, so there
the usual master takes thousands of steps. This one takes the plans apart: its columns are the lanes that
they used, which it may combine freely. That is a small part of the full LP, as a plan is a tree.
"""

import math
from typing import Any

import highspy
import numpy as np

from hubflow.instances.arrays import Floats, Ints, NetworkArrays
from hubflow.solvers.certificate import Certificate
from hubflow.solvers.gateway.highs import run, set_options
from hubflow.solvers.ledger import unit_costs
from hubflow.solvers.prices.search import PriceSearch
from hubflow.solvers.run import Flows, LooksInfeasible, Settings, cost_noise

_UNMET, _BOUGHT, _SOLD = -1, -2, -3


class LaneSearch:
    """Takes over from a PriceSearch, whose subproblems it goes on using. Prices cover hubs, then all lanes."""

    def __init__(self, data: NetworkArrays, settings: Settings, search: PriceSearch) -> None:
        self._data, self._search, self._aim = data, search, settings.gap
        self._master = _LaneMaster(data, settings)
        self.centre = self._query = search.best_price()
        self.box, self.bound, self.cost, self.exhausted = search.box, -math.inf, math.inf, False
        self._moved = 0.0

    def step(self) -> None:
        bound, flows, certificate = self._search.probe(self._query, self._moved)
        learnt = self._master.add(flows) or bound > self.bound + cost_noise(self._data)
        if bound > self.bound:
            self.bound, self.centre, self._certificate = bound, self._query, certificate
        for _ in range(60):
            price, promised = self._solve_master(self.box)
            at_edge = np.abs(price - self.centre).max(initial=0) > 0.99 * self.box
            if not at_edge or promised - self.bound > self._aim * abs(self.bound) / 2 or self._proven():
                break
            self.box *= 4  # only the box stops progress
        if at_edge and self.centre is self._query:
            self.box *= 1.5
        self.exhausted = not learnt and not at_edge and np.array_equal(price, self._query)
        self._moved, self._query = float(np.abs(price - self._query).max(initial=0)), price

    def _proven(self) -> bool:
        return self.cost - self.bound <= self._aim * abs(self.bound) + cost_noise(self._data)

    def _solve_master(self, box: float) -> tuple[Floats, float]:
        price, promised, cost = self._master.solve(self.centre, box)
        if cost < self.cost:
            self.cost, self._flows = cost, self._master.flows()
        return price, promised

    def find_feasible_mix(self) -> None:
        self._solve_master(1e4 * (self.box + self.centre.max(initial=0) + self._data.typical_cost))

    def flows(self) -> Flows:
        return self._flows

    def certificate(self) -> Certificate:
        return self._certificate


class _LaneMaster:
    """Rows (2)–(4) for each product, and a row for each capacity that a column touches."""

    def __init__(self, data: NetworkArrays, settings: Settings) -> None:
        self._data, self._capacity = data, np.concatenate([data.hub_capacity, data.lane_capacity])
        self._highs: Any = highspy.Highs()
        set_options(self._highs, {"simplex_strategy": 4, **settings.solver.options})
        upper = np.vstack([data.supply, np.zeros((len(data.hubs), len(data.products))), data.demand])
        lower = upper.copy()
        lower[: data.first_hub] = -np.inf
        self._add_rows(lower.T.ravel(), upper.T.ravel())
        self._row = np.full(len(self._capacity), -1)
        self._priced: Ints = np.empty(0, np.intp)  # the capacities that have a row, in its order
        self._key: Ints = np.empty(0, np.int64)  # of each column: product × lanes + lane, or negative
        self._cost: Floats = np.empty(0)
        sink, product = np.nonzero(np.isfinite(data.shortage_cost))
        rows = product * len(data.nodes) + data.first_sink + sink
        self._add_columns(_UNMET, data.shortage_cost[sink, product], rows[:, None], 1.0)

    def add(self, flows: Flows) -> bool:
        """Returns whether any lane was new to its product."""
        data = self._data
        key = flows.product * np.int64(len(data.tail)) + flows.lane
        new = ~np.isin(key, self._key)
        flows = Flows(flows.lane[new], flows.product[new], flows.quantity[new])
        tail, head, first_row = data.tail[flows.lane], data.head[flows.lane], flows.product * len(data.nodes)
        hub = np.where(head < data.first_sink, head - data.first_hub, -1)
        lane = flows.lane + len(data.hubs)
        touched = np.unique(np.append(hub[hub >= 0], lane))
        self._add_capacities(
            touched[(self._row[touched] < 0) & (self._capacity[touched] < data.demand.sum())]
        )
        production = np.vstack([data.production_cost, np.zeros((len(data.hubs), len(data.products)))])
        cost = (
            unit_costs(data, flows) + production[tail, flows.product] + np.append(data.handling_cost, 0)[hub]
        )
        rows = np.column_stack(
            [first_row + tail, first_row + head, np.where(hub >= 0, self._row[hub], -1), self._row[lane]]
        )
        values = np.ones(rows.shape)
        values[tail >= data.first_hub, 0] = -1
        self._add_columns(key[new], cost, rows, values)
        return bool(new.any())

    def solve(self, centre: Floats, box: float) -> tuple[Floats, float, float]:
        """Prices within the box, the bound that they promise, and the cost, which is inf if over capacity."""
        highs, priced = self._highs, self._priced
        lower, upper = np.maximum(centre[priced] - box, 0), centre[priced] + box
        for kind, cost in ((_BOUGHT, upper), (_SOLD, -lower)):
            highs.changeColsCost(len(cost), np.flatnonzero(self._key == kind).astype(np.int32), cost)
        if run(highs) != highspy.HighsModelStatus.kOptimal:
            raise LooksInfeasible
        solution = highs.getSolution()
        self._value = np.array(solution.col_value)
        price = np.zeros(len(centre))
        price[priced] = np.clip(-np.array(solution.row_dual)[self._row[priced]], lower, upper)
        over = (
            self._value[self._key == _BOUGHT]
            > 2e-10 * self._capacity[priced] + 1e-12 * self._data.demand.sum()
        )
        return price, highs.getObjectiveValue(), math.inf if over.any() else float(self._cost @ self._value)

    def flows(self) -> Flows:
        used = (self._key >= 0) & (self._value > 0)
        product, lane = np.divmod(self._key[used], len(self._data.tail))
        return Flows(lane, product, self._value[used])

    def _add_capacities(self, capacities: Ints) -> None:
        self._row[capacities] = self._highs.getNumRow() + np.arange(len(capacities))
        self._priced = np.append(self._priced, capacities)
        self._add_rows(self._capacity[capacities], self._capacity[capacities])
        for kind, value in ((_BOUGHT, -1.0), (_SOLD, 1.0)):
            self._add_columns(kind, np.zeros(len(capacities)), self._row[capacities, None], value)

    def _add_rows(self, lower: Floats, upper: Floats) -> None:
        self._highs.addRows(
            len(lower), lower, upper, 0, np.zeros(len(lower), np.int32), np.empty(0, np.int32), np.empty(0)
        )

    def _add_columns(self, key: Ints | int, cost: Floats, rows: Ints, values: Floats | float) -> None:
        """`rows` has a line for each column, with -1 for no entry."""
        present, count = rows >= 0, len(cost)
        starts = (np.cumsum(present.sum(axis=1)) - present.sum(axis=1)).astype(np.int32)
        entries = rows[present].astype(np.int32), np.broadcast_to(values, rows.shape)[present]
        self._highs.addCols(
            count, cost, np.zeros(count), np.full(count, np.inf), present.sum(), starts, *entries
        )
        self._key, self._cost = np.append(self._key, np.broadcast_to(key, count)), np.append(self._cost, cost)
