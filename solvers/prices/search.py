"""The search for the prices λ that maximise the bound L(λ)."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol

import numpy as np

from hubflow.instances.errors import SolverError
from hubflow.instances.vectors import Floats, Flows
from hubflow.solvers.prices.dual_feasible import nearest_dual_feasible
from hubflow.solvers.prices.pricing import Priced, PricedProducts
from hubflow.solvers.prices.trust_region import Proposal, TrustRegion
from hubflow.solvers.proof.bound import Certificate, cost_noise, relative_gap
from hubflow.solvers.runtime.run import CutShort
from hubflow.solvers.runtime.shards import WorkerLost


class WorkLimitReached(Exception):
    """The master has done all the work that it was allowed."""


class Master(Protocol):
    """The cheapest combination of what the products have proposed. Its duals are the next prices."""

    cost: float  # of the best combination that keeps the limits; inf until there is one
    side_values: Floats  # in that combination

    def add(self, priced: Priced) -> bool:
        """Returns whether any of it was new."""

    def solve(self, lower: Floats, upper: Floats) -> Proposal:
        """With prices between these."""

    def next_try(self, centre: Floats, proposal: Proposal) -> Proposal:
        """Where to solve the products next."""

    def flows(self) -> Flows:
        """The plan that has `cost`."""


class PriceSearch:
    """Each `step` solves every product at one set of prices, and then the master for the next set."""

    def __init__(
        self,
        products: PricedProducts,
        new_master: Callable[[Floats], Master],
        region: TrustRegion,
        gap: float,
    ) -> None:
        """`new_master` is given the prices to start from."""
        self._products, self.region, self._gap = products, region, gap
        self._noise = cost_noise(products.problem.network)
        self.bound, self.certificate = -math.inf, Certificate.free(products.problem)
        # An earlier master's plan.
        self._kept = (
            math.inf,
            Flows.none(),
            np.zeros(len(products.problem.columns)),
        )
        self._new_master = new_master
        self.restart()

    def restart(
        self, new_master: Callable[[Floats], Master] | None = None, region: TrustRegion | None = None
    ) -> None:
        """Go on from the best prices, or from `region`, with no plans: under another master, or after a lost worker."""
        if new_master is not None:
            self._new_master = new_master
            with suppress(WorkerLost):
                if math.isfinite(self.cost):
                    self.keep(self.cost, self.flows(), self.side_values)
        self.region = region or self.region
        self.region.centre = nearest_dual_feasible(self._products.problem, self.region.centre)
        self.master = self._new_master(self.region.centre)
        self._next, self._moved = Proposal(self.region.centre, math.inf), self.region.reach
        self.exhausted = self._has_plans = False

    def keep(self, cost: float, flows: Flows, side_values: Floats | None = None) -> None:
        """A plan that the present master did not find."""
        if cost < self._kept[0]:
            self._kept = cost, flows, 0 * self._kept[2] if side_values is None else side_values

    @property
    def cost(self) -> float:
        return min(self.master.cost, self._kept[0])

    def flows(self) -> Flows:
        """The plan that has `cost`. May raise WorkerLost."""
        return self.master.flows() if self.master.cost <= self._kept[0] else self._kept[1]

    @property
    def side_values(self) -> Floats:
        return self.master.side_values if self.master.cost <= self._kept[0] else self._kept[2]

    @property
    def done(self) -> bool:
        return self.exhausted or relative_gap(self.cost, self.bound, self._noise) <= self._gap

    def step(self) -> None:
        """If the time limit or Ctrl-C cuts it short, `cost` and `bound` are still true."""
        with suppress(CutShort):
            while not self._evaluate_and_propose():  # the pool gives up once it has lost too many workers
                self.restart()

    def _evaluate_and_propose(self) -> bool:
        """False if a worker was lost, and the plans with it."""
        tried, region = self._next, self.region
        try:
            priced = self._products.solve(tried.price, self._moved)
            if (nearer := region.retreat(tried, priced.bound)) is not None:
                self._products.forget_step(priced.step)
                tried, priced = nearer, self._products.solve(nearer.price, self._moved)
            learnt = self.master.add(priced) or priced.bound > region.bound + self._noise
        except WorkerLost:
            return False
        self._has_plans = True
        region.update(tried, priced.bound)
        if priced.proven > self.bound:
            self.bound, self.certificate = priced.proven, priced.certificate
        proposal = region.propose(self.master.solve, self._is_enough)
        self.exhausted = (
            not learnt and not region.at_edge.any() and np.array_equal(proposal.price, tried.price)
        )
        self._next = self.master.next_try(region.centre, proposal)
        self._moved = float(np.abs(self._next.price - tried.price).max(initial=0))
        return True

    def find_feasible_plan(self) -> None:
        """On an early stop: the box may be all that keeps the master's plan over the limits."""
        region = self.region
        wide = 1e4 * (region.reach + region.centre.max(initial=0) + self._products.problem.typical_cost)
        if self._has_plans:
            with suppress(CutShort, SolverError, WorkLimitReached):
                self.master.solve(*region.box(wide))

    def _is_enough(self, proposal: Proposal) -> bool:
        bound = self.region.bound
        settled = self._gap * abs(bound) + self._noise
        return self.cost - self.bound <= settled or proposal.promised - bound > settled / 2
