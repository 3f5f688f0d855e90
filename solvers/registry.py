"""The four methods: which apply to a network, which is fastest, and which options each takes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from hubflow.instances import tolerances as tol
from hubflow.instances.errors import MethodError, SolverError
from hubflow.instances.text import did_you_mean, listed, plain
from hubflow.models.problem import FlowProblem
from hubflow.models.support import LINEAR, REWRITTEN, SITE_RULES, Feature, obstacles
from hubflow.solvers.gateway import Solver
from hubflow.solvers.methods.benders import solve_by_benders
from hubflow.solvers.methods.direct import solve_directly
from hubflow.solvers.methods.gambarov import solve_by_gambarov
from hubflow.solvers.methods.prices import solve_by_prices
from hubflow.solvers.methods.sites import solve_sites_by_prices, solve_small_milp
from hubflow.solvers.methods.whole import decomposition_cannot_win, solve_whole
from hubflow.solvers.mincost.forest import SMALL
from hubflow.solvers.runtime.memory import why_too_large
from hubflow.solvers.runtime.run import Answer, Run

_LOOP_OPTIONS = frozenset({"max_iterations", "workers", "client", "start", "callback"})
_SMALL_MILP_UP_TO = 5_000  # variables
_POLISH_UP_TO = 50_000  # variables; below this, three more digits cost next to nothing


@dataclass(frozen=True)
class Method:
    """All that the rest of the package may know of a method."""

    name: str
    solve: Callable[[FlowProblem, Run], Answer]
    features: tuple[Feature, ...]  # that it supports
    options: frozenset[str] = frozenset()
    decomposes: bool = True
    """It works in steps from duals, and can stop after any. Or else it is one solve of the full model."""
    exact: bool = True  # whether more steps reach any gap
    gap: float = tol.EXACT_GAP
    max_iterations: int | None = None
    cost_digits: int = 12  # how far the dearest cost may lie above the unit that the method works in

    def gaps(self, gap: float | None, form: FlowProblem, solver: Solver) -> tuple[float, float]:
        """What it aims for, and what counts as optimal once its answer has been checked."""
        tolerance = self.gap if gap is None else max(gap, tol.FINEST_GAP)
        if gap is not None or not self.exact or form.variables > _POLISH_UP_TO:
            return 0.99 * tolerance, tolerance
        return (
            solver.traits.finest_gap if self.decomposes and not form.network.is_milp else tol.SAFE_GAP,
            tolerance,
        )

    def why_not(self, problem: FlowProblem, solver: Solver) -> str | None:
        """Why it cannot solve this network or model with this solver."""
        if problem.network.additions is not None and not self.decomposes:
            return None  # the model is built already
        on_pyomo = not self.decomposes or not solver.automatic
        return self.obstacles(problem) or (why_too_large(problem.network) if on_pyomo else None)

    def obstacles(self, problem: FlowProblem) -> str | None:
        return obstacles(problem, self.features)

    def works_with(self, solver: Solver) -> bool:
        return solver.has_duals or not self.decomposes


DIRECT = Method("direct", solve_directly, (*LINEAR, SITE_RULES, REWRITTEN), decomposes=False)
_GAMBAROV = Method(
    "gambarov",
    solve_by_gambarov,
    (),
    _LOOP_OPTIONS | {"step", "h0", "master", "price_search"},
    exact=False,
    gap=tol.LOOP_GAP,
    max_iterations=2000,
)
# Its cuts put costs into the matrix, where solvers bear fewer digits than in the objective.
_BENDERS = Method("benders", solve_by_benders, (), _LOOP_OPTIONS | {"h0", "master"}, cost_digits=6)


def _by_prices(form: FlowProblem, run: Run, may_hand_over: bool = False) -> Answer:
    return (
        solve_sites_by_prices(form, run)
        if form.network.is_milp
        else solve_by_prices(form, run, may_hand_over)
    )


_PRICES = Method("prices", _by_prices, (*LINEAR, SITE_RULES), _LOOP_OPTIONS)
# These three are for "auto" alone: a method that is asked for by name stays what it says.
_PRICES_OR_WHOLE = replace(_PRICES, solve=partial(_by_prices, may_hand_over=True))
_WHOLE = replace(DIRECT, solve=solve_whole, features=LINEAR)
_SMALL_MILP = replace(DIRECT, solve=solve_small_milp)
METHODS = {method.name: method for method in (DIRECT, _GAMBAROV, _BENDERS, _PRICES)}


def method_named(name: str) -> Method:
    if not isinstance(name, str) or name not in METHODS:
        hint = did_you_mean(str(name), METHODS)
        raise MethodError(
            f'There is no method "{plain(name)}".{hint} There are: {listed(["auto", *METHODS])}.'
        )
    return METHODS[name]


def choose_method(name: str, problem: FlowProblem, solver: Solver, options: set[str]) -> Method:
    """For "auto", the fastest that applies and takes these options."""
    if not isinstance(name, str) or name != "auto":
        return method_named(name)
    if options & {"step", "master", "price_search"}:
        return _GAMBAROV
    if "h0" in options:
        return _BENDERS
    if _PRICES.obstacles(problem) or not _PRICES.works_with(solver):
        return DIRECT
    if options or why_too_large(problem.network):
        return _PRICES
    if problem.network.is_milp and solver.automatic:
        by_highs = problem.variables <= _SMALL_MILP_UP_TO or solver.search_options
        return _SMALL_MILP if by_highs else _PRICES
    if problem.variables <= SMALL or not solver.automatic:
        return DIRECT
    return _WHOLE if decomposition_cannot_win(problem) else _PRICES_OR_WHOLE


def check_method(method: Method, problem: FlowProblem, solver: Solver, options: set[str]) -> None:
    if reason := method.why_not(problem, solver):
        others = [name for name, other in METHODS.items() if not other.why_not(problem, solver)]
        advice = f"Methods that do: {listed(others)}." if others else "Make the network smaller."
        if not _PRICES.obstacles(problem) and why_too_large(problem.network):
            advice = 'Use method="prices" with solver="auto", which never builds that model.'
        raise MethodError(f"The method {method.name} does not apply: {reason}. {advice}")
    for option in sorted(options - method.options):
        takers = [name for name, other in METHODS.items() if option in other.options]
        raise MethodError(f"The method {method.name} does not take {option}. It is for {listed(takers)}.")
    if not method.works_with(solver):
        raise SolverError(
            f'{solver.name} gives no duals, and {method.name} needs them. Use method="direct", or solver="highs".'
        )
