"""The master for many rows on single products, as stock rules make. There the simplex takes a pivot for each row."""

import math
from contextlib import suppress

import numpy as np

from hubflow.instances.errors import SolverError
from hubflow.instances.vectors import ALL_PRODUCTS, Flags, Floats, Ints, sums
from hubflow.models.problem import FlowProblem
from hubflow.solvers.prices.master.segment_lp import SegmentLP
from hubflow.solvers.prices.master.segment_master import SegmentMaster, SiftedMaster
from hubflow.solvers.prices.pricing import Priced
from hubflow.solvers.prices.trust_region import Proposal
from hubflow.solvers.proof.bound import Certificate

_MANY_ROWS = 2000
_EXACT: dict[str, object] = {"solver": "ipx", "kkt_tolerance": 1e-7}
_ROUGH: dict[str, object] = {"solver": "hipdlp", "kkt_tolerance": 1e-3, "pdlp_iteration_limit": 6000}
_ROUGH_GAP, _MOST_ROUGH_STEPS = 2e-4, 12
_MOST_PIVOTS = 4000  # from a basis; they take about as long as the interior point method


class InteriorMaster(SiftedMaster):
    """A first-order method gives rough prices. Near the best, the interior point method gives a basis to go on from."""

    _inner_factor, _is_rough = 3, True
    _last: tuple[Certificate, float] | None = None  # the LP's own duals, and its value

    @staticmethod
    def suits(problem: FlowProblem) -> bool:
        return bool(np.count_nonzero(problem.rows.names.product != ALL_PRODUCTS) > _MANY_ROWS)

    def add(self, priced: Priced) -> bool:
        is_new, promised = super().add(priced), self._last[1] if self._last else math.inf
        is_near = promised - self._best_bound <= _ROUGH_GAP * abs(self._best_bound)
        if self._is_rough and (is_near or not is_new or self._step > _MOST_ROUGH_STEPS):
            self._is_rough, self._lp = False, None
            return True
        return is_new

    def solve(self, lower: Floats, upper: Floats) -> Proposal:
        proposal, goods = super().solve(lower, upper), self._problem.commodities
        assert self._lp is not None
        junctions = self._lp.segments.junctions
        duals = (self._highs.getSolution().row_dual + self._guess)[: len(junctions)]
        at_nodes = sums(junctions, duals, len(goods) * self._problem.graph.nodes).reshape(len(goods), -1)
        self._last = Certificate(proposal.price, at_nodes[:, : len(goods.supply)].clip(0)), proposal.promised
        return proposal

    def _proposed(self, priced: Priced) -> Ints:
        """Where a price rewards stock, a product's plan puts all its supply there, and hides the arcs that matter."""
        has_basis, keys = self._has_basis and not self._is_rough, super()._proposed(priced)
        if has_basis:  # dropping arcs would break it
            self._has_basis, self._idle_steps = True, self._step
        return keys if self._last is None else np.append(keys, self._near(self._last[0])[0])

    def _guessed_duals(self, lp: SegmentLP, lower: Floats) -> Floats:
        return (SiftedMaster if self._is_rough else SegmentMaster)._guessed_duals(self, lp, lower)

    def _read_basis(self, lp: SegmentLP, value: Floats, is_over: Flags) -> Flags | bool:
        return not (self._is_rough or self._guess.any()) and SegmentMaster._read_basis(
            self, lp, value, is_over
        )

    def _optimise(self, lp: SegmentLP, cost: Floats) -> tuple[Floats, Floats]:
        if self._is_rough or self._has_basis:
            with suppress(SolverError):
                return super()._optimise(lp, cost)
            self._is_rough = self._has_basis = False
            self._highs.clearSolver()
        return super()._optimise(lp, cost)

    def _options(self, iterations: int) -> dict[str, object]:
        if self._has_basis:
            return {**super()._options(min(iterations, _MOST_PIVOTS)), "solver": "simplex"}
        return _ROUGH if self._is_rough else {**super()._options(iterations), **_EXACT}
