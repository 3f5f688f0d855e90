"""The Dantzig–Wolfe master: a convex combination of each product's plans that keeps the limits."""

import math
from collections import defaultdict

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.limits import KINDS, LANE, Entries
from hubflow.instances.vectors import Floats, Flows, Ints, sums
from hubflow.solvers.mincost.forest import SMALL
from hubflow.solvers.pricing.dense_mix_lp import MOST_ROWS, DenseMixLP
from hubflow.solvers.pricing.mix_lp import KeptMixLP, MixLP
from hubflow.solvers.pricing.products import Priced, PricedProducts
from hubflow.solvers.pricing.trust_region import Proposal
from hubflow.solvers.proof.bound import cost_noise
from hubflow.solvers.runtime.run import Run

_PLANS_PER_ROW = 3  # more than this make the LP slow and hardly save a step
_WATCHED_ANYWAY = 250  # limits at sites; so few cost less as rows than as checks


class PlanMaster:
    """A lane's limit, or one of very many, gets a row in the LP only once it has a price or a mix breaks it.

    With a finite `ceiling`, any limit may be exceeded at that price.
    """

    def __init__(self, products: PricedProducts, run: Run, price: Floats, ceiling: float = math.inf) -> None:
        solver, data = run.settings.solver, products.data
        self._data = data
        self._products, self._ceiling, self._leeway = products, ceiling, solver.traits.overload
        self._total, self._noise = float(data.demand.sum()), cost_noise(data)
        self.cost = math.inf
        self.overload = np.zeros(len(data.limits))  # of the best mix
        self._best_mix: dict[tuple[int, int], float] = {}  # by step and product
        # These have an item for each plan in the LP.
        self._step: Ints = np.empty(0, np.int64)
        self._last_used: Ints = np.empty(0, np.int64)
        self._unwatched_loads = Entries(self._step, self._step, np.empty(0))

        on_lanes = np.array([kind is LANE for kind in KINDS])[data.limits.kind]
        at_sites = data.may_bind & ~on_lanes
        watched = np.flatnonzero((price > 0) | (at_sites & (at_sites.sum() <= _WATCHED_ANYWAY)))
        kind = KeptMixLP if solver.automatic else MixLP
        rows = min(data.may_bind.sum(), 2 * len(watched)) if price.any() else data.may_bind.sum()
        if solver.automatic and data.variables > SMALL and len(data.products) + rows <= MOST_ROWS:
            kind = DenseMixLP
        quantity_unit = self._total / len(data.products) / max(1, len(data.hubs)) or 1.0
        self._lp = kind(run, len(data.products), quantity_unit, data.typical_cost / 10)
        self._watched: Ints = np.empty(0, np.intp)  # the limit behind each row of the LP
        self._position = np.full(len(data.limits), -1)  # the reverse
        self._watch(watched)

    def add(self, priced: Priced) -> bool:
        lp, price, products = self._lp, priced.certificate.price[self._watched], np.arange(len(priced.cost))
        is_watched = self._position[priced.loads.row] >= 0
        load = self._as_matrix(priced.loads.take(is_watched), len(products), 0)
        with_tolls = priced.cost + load @ price
        is_new = with_tolls < lp.cheapest(price) - tol.LAST_DIGITS * np.abs(with_tolls) - self._noise / len(
            products
        )
        steps = np.full(len(products), priced.step)
        self._products.forget(steps[~is_new], products[~is_new])
        self._found_plans = bool(is_new.any())
        if self._found_plans:
            others = priced.loads.take(~is_watched & is_new[priced.loads.item])
            plan = len(self._step) + np.cumsum(is_new) - 1
            self._unwatched_loads = Entries.joined(
                [self._unwatched_loads, others._replace(item=plan[others.item])]
            )
            self._step, self._last_used = (
                np.append(old, steps[is_new]) for old in (self._step, self._last_used)
            )
            lp.add_plans(products[is_new], priced.cost[is_new], load[is_new])
        return self._found_plans

    def solve(self, lower: Floats, upper: Floats) -> Proposal:
        lp, most = self._lp, self._data.limits.most
        while True:  # each round watches more limits
            weight, dual = lp.solve(lower[self._watched], upper[self._watched])
            used = np.flatnonzero(weight)
            self._last_used[used] = self._products.steps
            plan, row, value = self._unwatched_loads
            load = sums(row, value * weight[plan], len(most))
            load[self._watched] = weight[used] @ lp.load[used]
            is_over = load - most > self._leeway * np.abs(most) + tol.SUM * self._total
            over_without_row = np.flatnonzero(is_over & (self._position < 0))
            if not len(over_without_row):
                break
            self._watch(over_without_row)
        overload = np.where(is_over, load - most, 0)
        cost = float(weight[used] @ lp.cost[used] + (self._ceiling * overload.sum() if is_over.any() else 0))
        if cost < self.cost:
            self.cost, self.overload = cost, overload
            self._best_mix = {self._key(plan): float(weight[plan]) for plan in used.tolist()}
        return Proposal(sums(self._watched, dual, len(most)), lp.bound(dual))

    def next_try(self, centre: Floats, proposal: Proposal) -> Proposal:
        # The master's prices overshoot, so go half way, unless that last found nothing new.
        price = (centre + proposal.price) / 2 if self._found_plans else proposal.price
        promised = self._lp.bound(price[self._watched])
        self._drop_idle_plans(price[self._watched])
        return Proposal(price, promised)

    def flows(self) -> Flows:
        mix = defaultdict(list)
        for (step, product), weight in self._best_mix.items():
            mix[product].append((step, weight))
        return self._products.flows(dict(mix))

    def _key(self, plan: int) -> tuple[int, int]:
        return int(self._step[plan]), int(self._lp.product[plan])

    def _watch(self, rows: Ints) -> None:
        first = len(self._watched)
        self._watched = np.append(self._watched, rows)
        self._position[rows] = first + np.arange(len(rows))
        is_watched = self._position[self._unwatched_loads.row] >= 0
        load = self._as_matrix(self._unwatched_loads.take(is_watched), len(self._step), first)
        self._lp.add_rows(self._data.limits.most[rows], load)
        self._unwatched_loads = self._unwatched_loads.take(~is_watched)

    def _as_matrix(self, loads: Entries, plans: int, first_row: int) -> Floats:
        """(plan, row of the LP from `first_row` on)."""
        rows = len(self._watched) - first_row
        cell = loads.item * rows + self._position[loads.row] - first_row
        return sums(cell, loads.value, plans * rows).reshape(plans, rows)

    def _drop_idle_plans(self, price: Floats) -> None:
        """Only as many go as keep the LP small; dropping all idle ones could make the search cycle."""
        lp, steps = self._lp, self._products.steps
        spare = (
            len(self._step) - _PLANS_PER_ROW * (len(self._watched) + len(self._data.products)) - 50 - steps
        )
        if spare <= 0:
            return
        regret = lp.cost + lp.load @ price - lp.cheapest(price)[lp.product]
        idle = self._last_used < steps
        idle[lp.basic_plans()] = False
        idle &= [
            key not in self._best_mix for key in zip(self._step.tolist(), lp.product.tolist(), strict=True)
        ]
        dropped = np.zeros(len(idle), bool)
        dropped[np.flatnonzero(idle)[np.argsort(-regret[idle])[:spare]]] = True
        self._products.forget(self._step[dropped], lp.product[dropped])
        lp.drop_plans(dropped)
        self._step, self._last_used = self._step[~dropped], self._last_used[~dropped]
        loads = self._unwatched_loads.take(~dropped[self._unwatched_loads.item])
        self._unwatched_loads = loads._replace(item=(np.cumsum(~dropped) - 1)[loads.item])
