"""The master for networks where many limits bind for each product.

A step brings one plan for each product, and a mix needs about one plan for each binding limit, so there
`ColumnMaster` takes thousands of steps. This one takes the plans apart and may combine their arcs freely.
Most nodes are reached in only one way, so its LP, which is over `Segments`, is a small part of the full one.
"""

import math
from contextlib import suppress

import highspy
import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.errors import SolverError
from hubflow.instances.vectors import ALL_PRODUCTS, Flags, Floats, Flows, Ints, distinct, sums, taken
from hubflow.models.matrix import with_reduced_costs
from hubflow.models.problem import FlowProblem
from hubflow.solvers.gateway.arrays_lp import loaded_highs, run_for
from hubflow.solvers.gateway.highs import set_options
from hubflow.solvers.prices.master.segment_lp import Basis, SegmentLP
from hubflow.solvers.prices.master.segments import arc_keys, nearly_tight_arcs
from hubflow.solvers.prices.pricing import Priced, PricedProducts
from hubflow.solvers.prices.search import WorkLimitReached
from hubflow.solvers.prices.trust_region import Proposal
from hubflow.solvers.proof.bound import Certificate
from hubflow.solvers.runtime.run import Run

_IDLE_STEPS = 3  # an arc that has not been used for longer is dropped
# Of a typical cost: the reduced cost up to which `SiftedMaster` takes arcs at first; then half.
_MARGIN = 0.007
_PRIMAL, _DUAL = 4, 1  # HiGHS's simplex strategies
_ANY_ITERATIONS = 2**31 - 1
_MANY_ROWS = 2000
_EXACT: dict[str, object] = {"solver": "ipx", "kkt_tolerance": 1e-7}
_ROUGH: dict[str, object] = {"solver": "hipdlp", "kkt_tolerance": 1e-3, "pdlp_iteration_limit": 6000}
_ROUGH_GAP, _MOST_ROUGH_STEPS = 2e-4, 12
_MOST_PIVOTS = 4000  # from a basis; they take about as long as the interior point method


class SegmentMaster:
    """It goes from basis to basis by the primal simplex. `work_limit` is the work that it may still do, as simplex
    iterations times rows.

    `seed` is a nearly optimal flow, feasible or not, whose arcs it starts with.
    """

    _idle_steps = _IDLE_STEPS
    _is_rough = False  # whether the LP's solution is too far from its rows to be a plan

    def __init__(
        self, products: PricedProducts, run: Run, price: Floats, work_limit: float, seed: Flows | None = None
    ) -> None:
        problem = self._problem = products.problem
        self._products, self._run, self.work_limit = products, run, work_limit
        self.cost, self._best_bound, self._step = math.inf, -math.inf, 0
        self.side_values = np.zeros(len(problem.columns))
        # These have an item for each arc, in the order of the keys.
        self._keys: Ints = np.empty(0, np.int64) if seed is None else distinct(arc_keys(problem, seed))
        self._last_used = np.ones(len(self._keys), np.intp)
        self._basis = Basis.of_trees(problem, len(self._keys))
        self._has_basis = seed is None  # one step's trees are a poor start among a seed's many arcs
        self._lp: SegmentLP | None = None

    def add(self, priced: Priced) -> bool:
        self._step += 1
        keys, basis = distinct(self._proposed(priced)), self._basis
        at = np.searchsorted(self._keys, keys)
        is_new = np.append(self._keys, -1)[at] != keys
        self._last_used[at[~is_new]] = self._step
        has_gained, self._best_bound = priced.bound > self._best_bound, max(priced.bound, self._best_bound)
        if not is_new.any():
            return False
        basis.arc = np.insert(basis.arc, at[is_new], not len(self._keys))
        self._keys = np.insert(self._keys, at[is_new], keys[is_new])
        self._last_used = np.insert(self._last_used, at[is_new], self._step)
        if has_gained:  # dropping arcs at other times could make the search cycle
            kept = self._last_used >= self._step - self._idle_steps
            self._keys, self._last_used, basis.arc = self._keys[kept], self._last_used[kept], basis.arc[kept]
        self._lp = None
        return True

    def _proposed(self, priced: Priced) -> Ints:
        flows = self._products.flows({p: [(priced.step, 1.0)] for p in range(len(priced.cost))})
        self._products.forget_step(priced.step)
        return arc_keys(self._problem, flows)

    def solve(self, lower: Floats, upper: Floats) -> Proposal:
        """Buying more of a limit at `upper`, and paying `lower` for its use, keeps its price between the two."""
        lp = self._lp = self._lp or self._load(lower)
        value, dual = self._optimise(lp, lp.costs(lower, upper))
        flow, cost, excess, is_over = self._keep_if_best(lp, value)
        price = np.where(is_over, upper, lower)
        price[lp.active] = np.clip(lower[lp.active] - dual, lower[lp.active], upper[lp.active])
        self._last_used[(flow > 0) | self._read_basis(lp, value, is_over)] = self._step
        return Proposal(self._problem.trimmed(price), cost + float(price @ excess))

    def next_try(self, centre: Floats, proposal: Proposal) -> Proposal:
        return proposal

    def flows(self) -> Flows:
        return self._flows

    def _load(self, lower: Floats) -> SegmentLP:
        problem = self._problem
        # Prices in the box may reward an overflow without end.
        most_flow = (
            4 * (problem.commodities.total.sum() + self._products.overflow.max())
            if problem.may_overflow
            else np.inf
        )
        lp = SegmentLP(problem, self._keys)
        program, self._guess = lp.program(most_flow), self._guessed_duals(lp, lower)
        reduced = with_reduced_costs(program, self._guess)
        self._shift = reduced.columns.cost[: len(program.lower)] - program.columns.cost
        self._highs = loaded_highs(reduced, {"simplex_scale_strategy": 0})
        if self._has_basis:
            lp.set_basis(self._highs, self._basis)
        return lp

    def _guessed_duals(self, lp: SegmentLP, lower: Floats) -> Floats:
        return np.zeros(len(lp.segments.junctions) + len(lp.active))

    def _read_basis(self, lp: SegmentLP, value: Floats, is_over: Flags) -> Flags | bool:
        """Returns which arcs it needs."""
        self._has_basis = True
        return lp.read_basis(self._highs, self._basis, value, is_over)

    def _optimise(self, lp: SegmentLP, cost: Floats) -> tuple[Floats, Floats]:
        """The value of each column, and the dual of each active limit."""
        highs, run = self._highs, self._run
        if not len(cost):
            return np.empty(0), np.empty(0)
        highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost + self._shift)
        allowed = int(np.clip(self.work_limit / max(1, highs.getNumRow()), 1, _ANY_ITERATIONS))
        set_options(highs, {**self._options(allowed), **run.settings.solver.options})
        status = run_for(highs, run.time_for_work(), None if run.interrupt.is_set() else run.interrupt)
        solution, info = highs.getSolution(), highs.getInfo()
        self.work_limit -= info.simplex_iteration_count * highs.getNumRow()
        value = np.array(solution.col_value)[: len(cost)]
        if status == highspy.HighsModelStatus.kOptimal:
            return value, (solution.row_dual + self._guess)[len(lp.segments.junctions) :]
        if info.primal_solution_status == highspy.kSolutionStatusFeasible:
            self._keep_if_best(lp, value)
        run.time_for_work()
        if info.simplex_iteration_count >= allowed:
            raise WorkLimitReached
        raise SolverError(f"The master of prices ended with: {highs.modelStatusToString(status)}.")

    def _options(self, iterations: int) -> dict[str, object]:
        return {
            "simplex_strategy": _PRIMAL if self._has_basis else _DUAL,
            "simplex_iteration_limit": iterations,
        }

    def _keep_if_best(self, lp: SegmentLP, value: Floats) -> tuple[Floats, float, Floats, Flags]:
        """The LP's `solution`, and where a load is over its bound by more than rounding."""
        problem, (flow, side, cost, excess) = self._problem, lp.solution(value)
        size = np.abs(problem.rows.most) + problem.columns.gross_load(side, len(excess))
        is_over = excess > tol.OVERLOAD * size + tol.SUM * problem.commodities.total.sum()
        if not is_over.any() and cost < self.cost and not self._is_rough:
            self.cost, self.side_values = cost, side
            self._flows = taken(Flows(lp.arcs.lane, lp.arcs.product, flow), (flow > 0) & lp.arcs.is_lane)
        return flow, cost, excess, is_over


class SiftedMaster(SegmentMaster):
    """For prices that are nearly right. It also takes the arcs that nearly pay at those, so few steps are left.

    Those change the LP too much for a basis to help. So the dual simplex starts anew, from the best prices' duals.
    """

    _idle_steps, _inner_factor = 1, 1

    def _proposed(self, priced: Priced) -> Ints:
        keys, self._has_basis = super()._proposed(priced), False
        if self._step > 1 and not priced.bound > self._best_bound:
            return keys
        (near, self._node_duals), self._price = self._near(priced.certificate), priced.certificate.price
        return np.append(keys, near)

    def _near(self, certificate: Certificate) -> tuple[Ints, Floats]:
        margin = _MARGIN * self._problem.typical_cost / min(self._step, 2)
        return nearly_tight_arcs(self._problem, certificate, margin, self._inner_factor)

    def _guessed_duals(self, lp: SegmentLP, lower: Floats) -> Floats:
        return np.append(
            self._node_duals[lp.segments.junctions], np.minimum(lower - self._price, 0)[lp.active]
        )

    def _read_basis(self, lp: SegmentLP, value: Floats, is_over: Flags) -> Flags | bool:
        return False


class InteriorMaster(SiftedMaster):
    """For many rows on single products, as stock rules make. There the simplex takes a pivot for nearly each row.

    A first-order method gives rough prices. Near the best, the interior point method gives a basis to go on from.
    """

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
