"""The master for networks where many limits bind for each product.

A step brings one plan for each product, and a mix needs about one plan for each binding limit, so there
`ColumnMaster` takes thousands of steps. This one takes the plans apart and may combine their arcs freely.
Most nodes are reached in only one way, so its LP, which is over `Segments`, is a small part of the full one.
"""

import math

import highspy
import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.errors import SolverError
from hubflow.instances.vectors import Flags, Floats, Flows, Ints, taken
from hubflow.solvers.gateway.arrays_lp import loaded_highs, run_for
from hubflow.solvers.gateway.highs import set_options
from hubflow.solvers.prices.master.segment_lp import Basis, SegmentLP
from hubflow.solvers.prices.master.segments import arc_keys
from hubflow.solvers.prices.pricing import Priced, PricedProducts
from hubflow.solvers.prices.search import WorkLimitReached
from hubflow.solvers.prices.trust_region import Proposal
from hubflow.solvers.runtime.run import Run

_IDLE_STEPS = 3  # an arc that has not been used for longer is dropped
_PRIMAL, _DUAL = 4, 1  # HiGHS's simplex strategies
_ANY_ITERATIONS = 2**31 - 1


class SegmentMaster:
    """`work_limit` is the work that it may still do, as simplex iterations times rows.

    `seed` is a nearly optimal flow, feasible or not, whose arcs it starts with.
    """

    def __init__(
        self, products: PricedProducts, run: Run, price: Floats, work_limit: float, seed: Flows | None = None
    ) -> None:
        problem = self._problem = products.problem
        self._products, self._run, self.work_limit = products, run, work_limit
        self.cost, self._best_bound = math.inf, -math.inf
        # These have an item for each arc, in the order of the keys.
        self._keys: Ints = np.empty(0, np.int64) if seed is None else np.unique(arc_keys(problem, seed))
        self._last_used = np.full(len(self._keys), products.steps + 1)
        self._basis = Basis.of_trees(problem, len(self._keys))
        self._has_basis = seed is None  # one step's trees are a poor start among a seed's many arcs
        self._lp: SegmentLP | None = None

    def add(self, priced: Priced) -> bool:
        products = np.arange(len(priced.cost))
        flows = self._products.flows({p: [(priced.step, 1.0)] for p in products.tolist()})
        self._products.forget(np.full(len(products), priced.step), products)
        keys, basis = np.sort(arc_keys(self._problem, flows)), self._basis
        at = np.searchsorted(self._keys, keys)
        is_new = np.append(self._keys, -1)[at] != keys
        self._last_used[at[~is_new]] = priced.step
        has_gained, self._best_bound = priced.bound > self._best_bound, max(priced.bound, self._best_bound)
        if not is_new.any():
            return False
        basis.arc = np.insert(basis.arc, at[is_new], not len(self._keys))
        self._keys = np.insert(self._keys, at[is_new], keys[is_new])
        self._last_used = np.insert(self._last_used, at[is_new], priced.step)
        if has_gained:  # dropping arcs at other times could make the search cycle
            kept = self._last_used >= priced.step - _IDLE_STEPS
            self._keys, self._last_used, basis.arc = self._keys[kept], self._last_used[kept], basis.arc[kept]
        self._lp = None
        return True

    def solve(self, lower: Floats, upper: Floats) -> Proposal:
        """Buying more of a limit at `upper`, and paying `lower` for its use, keeps its price between the two."""
        lp = self._lp = self._lp or self._load()
        value, dual = self._optimise(lp, lp.costs(lower, upper))
        flow, cost, excess, is_over = self._keep_if_best(lp, value)
        price = np.where(is_over, upper, lower)
        price[lp.active] = np.clip(lower[lp.active] - dual, lower[lp.active], upper[lp.active])
        is_basic = lp.read_basis(self._highs, self._basis, value, is_over)
        self._last_used[(flow > 0) | is_basic] = self._products.steps
        self._has_basis = True
        return Proposal(np.minimum(price, self._problem.price_ceiling), cost + float(price @ excess))

    def next_try(self, centre: Floats, proposal: Proposal) -> Proposal:
        return proposal

    def flows(self) -> Flows:
        return self._flows

    def _load(self) -> SegmentLP:
        problem = self._problem
        # Prices in the box may reward an overflow without end.
        most_flow = (
            4 * (problem.commodities.total.sum() + self._products.overflow.max())
            if problem.may_overflow
            else np.inf
        )
        lp = SegmentLP(problem, self._keys)
        self._highs = loaded_highs(lp.program(most_flow), {"simplex_scale_strategy": 0})
        # Over periods one new arc moves stock in many, and presolve shrinks the LP more than a basis helps.
        self._has_basis &= not problem.graph.period.any()
        if self._has_basis:
            lp.set_basis(self._highs, self._basis)
        return lp

    def _optimise(self, lp: SegmentLP, cost: Floats) -> tuple[Floats, Floats]:
        """The value of each column, and the dual of each active limit."""
        highs, run = self._highs, self._run
        if not len(cost):
            return np.empty(0), np.empty(0)
        highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)
        allowed = int(np.clip(self.work_limit / highs.getNumRow(), 1, _ANY_ITERATIONS))
        own = {"simplex_strategy": _PRIMAL if self._has_basis else _DUAL, "simplex_iteration_limit": allowed}
        set_options(highs, {**own, **run.settings.solver.options})
        status = run_for(highs, run.time_for_work(), None if run.interrupt.is_set() else run.interrupt)
        solution, info = highs.getSolution(), highs.getInfo()
        self.work_limit -= info.simplex_iteration_count * highs.getNumRow()
        value = np.array(solution.col_value)
        if status == highspy.HighsModelStatus.kOptimal:
            return value, np.array(solution.row_dual)[len(lp.segments.junctions) :]
        if info.primal_solution_status == highspy.kSolutionStatusFeasible:
            self._keep_if_best(lp, value)
        run.time_for_work()
        if info.simplex_iteration_count >= allowed:
            raise WorkLimitReached
        raise SolverError(f"The master of prices ended with: {highs.modelStatusToString(status)}.")

    def _keep_if_best(self, lp: SegmentLP, value: Floats) -> tuple[Floats, float, Floats, Flags]:
        """The LP's `solution`, and where a load is over its bound by more than rounding."""
        flow, cost, excess = lp.solution(value)
        is_over = (
            excess
            > tol.OVERLOAD * np.abs(self._problem.rows.most) + tol.SUM * self._problem.commodities.total.sum()
        )
        if not is_over.any() and cost < self.cost:
            self.cost = cost
            self._flows = taken(Flows(lp.arcs.lane, lp.arcs.product, flow), (flow > 0) & lp.arcs.is_lane)
        return flow, cost, excess, is_over
