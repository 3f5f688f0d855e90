"""`prices` and `auto` where there are sites or other whole numbers to choose."""

import math
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.choices import CLOSED, FREE, OPEN
from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.arrays.settling import loosened, settled, with_status, without_lanes
from hubflow.instances.text import listed
from hubflow.instances.vectors import Flags, Floats, Ints
from hubflow.models.build import build
from hubflow.models.columns import SideValues
from hubflow.models.features.sites import site_values
from hubflow.models.problem import FlowProblem
from hubflow.solvers.methods.completion import idle_plan
from hubflow.solvers.methods.inner_lp import has_plan, solve_inner_lp
from hubflow.solvers.methods.rounding import rounded_plans
from hubflow.solvers.proof.bound import Certificate, SolverBound, lower_bound
from hubflow.solvers.runtime.pool import thread_count
from hubflow.solvers.runtime.run import Answer, CutShort, LooksInfeasible, NoPlanYet, Run
from hubflow.solvers.sites.milp import Found, search_with_solver
from hubflow.solvers.sites.near_lanes import near_lanes_only
from hubflow.solvers.sites.relaxation import Relaxation, has_priced_bound
from hubflow.solvers.sites.tree import Tree

# After so many, a search whose bound leaves out a rule, or that has no plan, goes to the solver.
_WEAK_NODES = 200
# Pairs of a sink and a site beside each one's best; more if those allow no plan.
_REGRETS_TO_TRY = (60, 400, None)
_SET_SWEEPS, _SET_STEP = 400, 0.25
_SETS_TO_ASSIGN, _ASSIGNING_NODES = 3, 200
_ALWAYS_THREADS = 10**9
_REPORT_SECONDS = 0.5


def solve_small_milp(problem: FlowProblem, run: Run) -> Answer:
    """By HiGHS alone, from arrays."""
    search = _Search(problem, run)
    run.announce("solving with highs")
    with suppress(CutShort):
        # On a small MILP, that heuristic's own search takes a third of the time and rarely helps.
        search.hand_over(problem.network.choices.status, mip_heuristic_run_root_reduced_cost=False)
    return search.answer()


def solve_sites_by_prices(problem: FlowProblem, run: Run) -> Answer:
    search = _Search(problem, run)
    with suppress(CutShort):
        status = search.branch() if has_priced_bound(problem) else search.round()
        if status is not None:
            run.announce("handing the rest to the solver")
            run.notes.append(
                f"The priced bound left a gap, so {run.settings.solver.name} finished the search as a MILP."
            )
            search.hand_over(status)
    return search.answer()


class _Search:
    """The best plan and bound so far, whoever found them."""

    def __init__(self, problem: FlowProblem, run: Run) -> None:
        self._problem, self._data, self._run = problem, problem.network, run
        self._best: Found | None = None
        self._split: list[Found] = []  # plans that keep all but single sourcing
        self._bound, self._nodes = -math.inf, 0
        self._elsewhere = math.inf  # a bound on the plans that the solver is not shown
        self._stop: str | None = None
        self._is_checked, self._reported = False, run.elapsed
        self._site_prices: Floats | None = None

    @property
    def _cost(self) -> float:
        return math.inf if self._best is None else self._best.cost

    def branch(self) -> Ints | None:
        """Returns the status of each choice if a solver is to go on from there."""
        data, run, start = self._data, self._run, self._run.start
        if unused := run.settings.solver.search_options:
            run.notes.append(
                f"hubflow's own search over sites does not follow the solver's {listed(unused)}."
            )
        with run.building():
            relaxation = Relaxation(self._problem)
        leaves_out_sourcing = data.settings.single_source and not relaxation.has_orders
        is_weak = leaves_out_sourcing or relaxation.leaves_out_minimums
        with ThreadPoolExecutor(thread_count(run.settings, _ALWAYS_THREADS)) as threads:
            cost_of = partial(self._cost_of_orders, relaxation) if relaxation.has_orders else self._cost_of
            self._site_prices = self._first_prices(relaxation)
            tree = Tree(relaxation, data, self._site_prices, cost_of, self._cutoff_for, threads)
            self._bound = tree.bound
            if start is not None and start.opened is not None:
                tree.try_sites(start.opened[data.choices.node])
            while not (
                self._stop
                or tree.is_exhausted
                or (tree.nodes >= _WEAK_NODES and (is_weak or math.isinf(tree.cost)))
            ):
                try:
                    tree.step()
                finally:
                    self._bound = max(self._bound, tree.bound)
                if math.isinf(tree.cost):
                    self._check_with_every_site_open()
                self._site_prices, self._nodes = tree.root.price, tree.nodes
                if self._best is None and self._split and tree.nodes:  # the root's bound comes first
                    self._assign_best_sets(1)
                self._record(tree.bound)
        if not self._stop:
            self._assign_best_sets(_SETS_TO_ASSIGN)
            self._record(tree.bound)
        if self._stop or math.isinf(tree.bound) or (tree.is_exhausted and not data.settings.single_source):
            return None
        if (
            tree.is_exhausted
            and relaxation.has_orders
            and (sets := tree.sets_below(self._cutoff_for(self._cost)))
        ):
            self._elsewhere = self._cutoff_for(self._cost)
            return np.where(np.all(sets, axis=0), OPEN, np.where(np.any(sets, axis=0), FREE, CLOSED))
        status = data.choices.status
        root = relaxation.bound(data.choices.status, tree.root.price, math.inf, 1, 0)
        is_settled = (status == FREE) & (root.flipped > self._cost)
        return np.where(is_settled, np.where(root.best_y > 0.5, OPEN, CLOSED), status)

    def round(self) -> Ints | None:
        """Likewise, where the priced bound on sites does not apply."""
        self._run.announce("solving the relaxation")
        for found in rounded_plans(self._problem, self._run, lambda cost: self._report(-math.inf, cost)):
            self._keep(found.plan)
            self._record(found.bound)
            if self._stop or found.bound == math.inf:
                return None
        return self._data.choices.status

    def _first_prices(self, relaxation: Relaxation) -> Floats:
        """A subgradient search is slow to find the prices of hubs and limits, so those come from an LP's duals."""
        start, known = self._run.start, []
        if start is not None and start.site_prices is not None:
            known.append(start.site_prices)
        if relaxation.prices_hubs:
            all_open = loosened(self._data)
            plan, bound = self._solved(all_open, self._data.choices.status != CLOSED, SideValues.none())
            if bound == math.inf:
                raise LooksInfeasible
            if plan is not None and plan.duals is not None:
                self._is_checked = True
                known.append(relaxation.prices_of(build(all_open), plan.duals.certificate))
                has_other_rules = (
                    self._data.hub_minimum.any()
                    or self._data.settings.single_source
                    or plan.side.is_integer.any()
                )
                self._keep(plan if relaxation.allows(plan.opened) and not has_other_rules else None)
        return relaxation.first_prices(*known)

    def _check_with_every_site_open(self) -> None:
        """If that leaves no plan, the search could only run to its limit."""
        if not self._is_checked and not has_plan(build(loosened(self._data)).holding(), self._run):
            raise LooksInfeasible
        self._is_checked = True

    def hand_over(self, status: Ints, **options: Any) -> None:
        """No plan against this status is better than the best one known."""
        run, data, nodes, bound = self._run, self._data, self._nodes, self._bound
        reduced = data if (status == data.choices.status).all() else with_status(data, status)

        def report(cost: float, proven: float, more_nodes: int) -> str | None:
            self._nodes = nodes + more_nodes
            return self._report(max(bound, min(proven, self._cost, self._elsewhere)), cost)

        found = search_with_solver(reduced, run, start=self._best, report=report, **options)
        self._keep(found.plan)
        self._record(max(bound, min(found.bound, self._cost, self._elsewhere)))
        self._stop = self._stop or found.stop

    def answer(self) -> Answer:
        data, run, best = self._data, self._run, self._best
        status = self._stop or run.cut_short() or "optimal"
        if best is None and self._bound < math.inf:
            best = idle_plan(data)
        if best is None:
            raise (
                LooksInfeasible
                if self._bound == math.inf
                else NoPlanYet(status.replace("optimal", "stalled"))
            )
        is_open = data.choices.at_nodes(best.opened)
        # Once more as an LP, for its duals. Edited rows may say other things of a closed site than that LP does.
        if (
            best.duals is None
            and status == "optimal"
            and not (data.has_site_rules and data.additions and data.additions.edits_built_rows)
        ):
            with suppress(CutShort):
                held = site_values(data, best.opened).beside(best.side)
                best = self._solved(settled(data, is_open, best.flows.lane), best.opened, held)[0] or best
        bound = (
            self._bound
            if math.isfinite(self._bound)
            else lower_bound(self._problem, Certificate.free(self._problem))
        )
        opened = is_open & (data.choices.of_node >= 0)
        return Answer(
            status,
            best.flows,
            SolverBound(bound, best.duals),
            opened=opened,
            site_prices=self._site_prices,
            side=best.side,
        )

    def _record(self, bound: float, cost: float = math.inf) -> None:
        self._bound = max(self._bound, bound)
        stop = self._run.record(min(cost, self._cost), self._bound, nodes=self._nodes)
        self._stop = stop if self._stop in (None, "optimal") or stop == "optimal" else self._stop

    def _report(self, bound: float, cost: float) -> str | None:
        """Of a solver's progress, now and then. Returns any reason to stop."""
        if self._run.elapsed > self._reported + _REPORT_SECONDS:
            self._reported = self._run.elapsed
            self._record(bound, cost)
        return self._stop

    def _cutoff_for(self, cost: float) -> float:
        run = self._run
        whole = cost + run.constant / run.quantity_unit / run.cost_unit
        return cost - max(run.settings.gap * abs(whole) * 0.99, run.noise) if math.isfinite(cost) else cost

    def _keep(self, plan: Found | None) -> None:
        if plan is not None and plan.cost < self._cost:
            self._best = plan

    def _cost_of(self, opened: Flags) -> tuple[float, float]:
        plan, bound = self._solved(
            settled(self._data, self._data.choices.at_nodes(opened)), opened, site_values(self._data, opened)
        )
        if plan is not None and self._data.settings.single_source:
            self._split.append(plan)
        else:
            self._keep(plan)
        if bound == -math.inf:
            raise CutShort
        return math.inf if plan is None else plan.cost, bound

    def _cost_of_orders(self, relaxation: Relaxation, opened: Flags) -> tuple[float, float]:
        """The solver assigns only the sinks that the bound's prices leave in doubt."""
        status, cutoff = np.where(opened, OPEN, CLOSED), self._cutoff_for(self._cost)
        assert self._site_prices is not None
        found = relaxation.bound(status, self._site_prices, cutoff, _SET_SWEEPS, _SET_STEP)
        regret = relaxation.regrets(status, found.price)
        for count in _REGRETS_TO_TRY if found.value < cutoff else ():
            most = np.unique(regret)[:count][-1]
            if (
                plan := self._assigned(without_lanes(with_status(self._data, status), regret > most))
            ) is not None:
                return plan.cost, found.value
            if self._best is not None:
                break
        return math.inf, found.value

    def _solved(self, data: NetworkArrays, opened: Flags, held: SideValues) -> tuple[Found | None, float]:
        """The best plan with these sites, and a bound on its cost, as `solve_inner_lp` has it."""
        run, fixed = self._run, self._data.choices.cost_of(opened)
        if self._best is None and run.cut_short() and run.history:
            run.grant_grace()
        answer, bound = solve_inner_lp(build(data).holding(held), run)
        if answer is None:
            return None, bound
        return Found(fixed + answer.cost, opened, answer.flows, answer.side, answer.duals), fixed + bound

    def _assign_best_sets(self, count: int) -> None:
        """Plans with single sourcing, from the cheapest ones without."""
        self._split.sort(key=lambda plan: plan.cost)
        for _ in range(min(count, len(self._split))):
            if (split := self._split.pop(0)).cost < self._cutoff_for(self._cost):
                self._assigned(near_lanes_only(self._data, split))

    def _assigned(self, data: NetworkArrays) -> Found | None:
        found = search_with_solver(data, self._run, gap=tol.LOOP_GAP / 4, mip_max_nodes=_ASSIGNING_NODES)
        self._keep(found.plan)
        return found.plan
