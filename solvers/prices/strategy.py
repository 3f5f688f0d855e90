"""Which master leads the search for prices, and what happens when it gets nowhere."""

import math
from functools import partial

import numpy as np

from hubflow.models.features.capacities import LANE
from hubflow.models.problem import FlowProblem
from hubflow.solvers.prices.master.column_master import ColumnMaster
from hubflow.solvers.prices.master.segment_master import InteriorMaster, SegmentMaster, SiftedMaster
from hubflow.solvers.prices.pricing import PricedProducts
from hubflow.solvers.prices.search import PriceSearch, WorkLimitReached
from hubflow.solvers.prices.starts.first_prices import FirstPrices
from hubflow.solvers.prices.starts.path_balance import PathBalance
from hubflow.solvers.prices.trust_region import StretchedRegion, TrustRegion
from hubflow.solvers.runtime.run import Run

# With more binding limits than these allow, the master over segments is faster than the one over columns.
BINDING_PER_PRODUCT, BINDING_ANYWAY = 4, 5
_SITE_LIMIT_WEIGHT = 1 / 4  # beside a lane's: its price moves many flows at once, which suits columns
_PERIODS_WEIGHT = 1.15  # over periods, where stock makes ties for all products at once
_PRODUCTS_OVER_PERIODS = 30  # more do not help there, as they all meet the same ties
_MOST_COLUMN_STEPS = 50
_SIFTING_FROM = 100_000  # variables; a smaller master gains more from keeping its basis
# Each remedy comes once the master has done about as much work as the remedy takes. Work is simplex iterations
# times rows: unlike seconds, it is the same in every run.
BALANCE_WORK_PER_VARIABLE, BALANCE_WORK_PER_DEMAND, WHOLE_LP_WORK_PER_VARIABLE = 5, 500, 1000
LEAST_WORK = 10_000_000  # about half a second


def is_general_graph(problem: FlowProblem) -> bool:
    """Whether most lanes lead from hub to hub, as roads or cables do."""
    return 2 * len(problem.graph.transfers) > len(problem.graph.tail)


class Strategy:
    """Columns; then segments, if many limits bind; then segments from balanced paths, if the LP gets hard.

    With `may_hand_over`, `step` raises WorkLimitReached once the whole LP is the better bet.
    """

    def __init__(self, products: PricedProducts, run: Run, first: FirstPrices, may_hand_over: bool) -> None:
        problem = self._problem = products.problem
        # Over periods one new arc moves stock in many, and presolve shrinks the LP more than a basis helps.
        has_periods = bool(problem.graph.period.any())
        self._starts_near = has_periods or first.entropic is not None
        sifts = has_periods or (self._starts_near and problem.variables > _SIFTING_FROM)
        sifted = InteriorMaster if InteriorMaster.suits(problem) else SiftedMaster
        self._run, self._segments = run, partial(sifted if sifts else SegmentMaster, products, run)
        self._last_work_limit = (
            LEAST_WORK + WHOLE_LP_WORK_PER_VARIABLE * problem.variables if may_hand_over else math.inf
        )
        self._may_balance = first.entropic is None and PathBalance.applies(problem)
        self._row_weights = np.full(len(problem.rows), _PERIODS_WEIGHT if has_periods else _SITE_LIMIT_WEIGHT)
        self._row_weights[problem.rows.names.of(LANE)] = 1
        products_that_help = min(
            len(problem.commodities), _PRODUCTS_OVER_PERIODS if has_periods else math.inf
        )
        self._most_binding = BINDING_PER_PRODUCT * products_that_help + BINDING_ANYWAY
        self._balance: PathBalance | None = None
        balance_work = (
            BALANCE_WORK_PER_VARIABLE * problem.variables
            + BALANCE_WORK_PER_DEMAND * np.count_nonzero(problem.commodities.demand)
        )
        self._first_segments = partial(
            self._segments,
            work_limit=max(LEAST_WORK, balance_work) if self._may_balance else self._last_work_limit,
        )
        by_segments = run.settings.solver.automatic and is_general_graph(problem)
        master = self._first_segments if by_segments else partial(ColumnMaster, products, run)
        self.search = PriceSearch(products, master, first.region, run.settings.gap)

    def step(self) -> None:
        search = self.search
        if self._balance is not None:
            self._go_on_from(self._balance)
        elif self._may_leave_columns and self._columns_are_too_coarse():
            wider = StretchedRegion(search.region.centre, 8 * search.region.reach, self._problem.dearest_cost)
            search.restart(self._first_segments, wider if self._starts_near else None)
        try:
            search.step()
            if search.exhausted and self._may_leave_columns and self._problem.may_overflow:
                search.restart(self._first_segments)  # a mix of columns that overflow keeps few digits
        except WorkLimitReached:
            if not self._may_balance:
                raise
            self._run.announce("balancing paths")
            self._may_balance, self._balance = False, PathBalance(self._problem)
            search.keep(*self._balance.find_plan(self._run.cut_short))

    def _go_on_from(self, balance: PathBalance) -> None:
        price = balance.settle(self.search.region.centre, self._run.cut_short)
        master = partial(self._segments, work_limit=self._last_work_limit, seed=balance.flows())
        self.search.restart(master, TrustRegion(price, self._problem.typical_cost / 100))
        self._balance = None

    @property
    def _may_leave_columns(self) -> bool:
        return self._run.settings.solver.automatic and isinstance(self.search.master, ColumnMaster)

    def _columns_are_too_coarse(self) -> bool:
        steps = len(self._run.history)
        if not (steps or self._starts_near):
            return False
        too_many_bind = (self.search.region.centre > 0) @ self._row_weights > self._most_binding
        return bool(too_many_bind) or (self._starts_near and steps >= _MOST_COLUMN_STEPS)
