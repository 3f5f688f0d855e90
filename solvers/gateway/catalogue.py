"""What each known solver is called, what it can do, and how it spells the common options."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from hubflow.instances import tolerances as tol
from hubflow.solvers.gateway.shape import Extra

_NUMBER = r"(-?\d+\.?\d*(?:e[-+]?\d+)?)"
BAD_OPTION = (
    r"(No match|Short match|Multiple matches) for \S+|\S+ was provided for \S+ - valid range.*"
    r"|Possible options for \S+|.* is illegal for .*|Invalid [a-z ]+ '[^']*'"
)


class Spellings(NamedTuple):
    """Patterns for the names under which a user may set an option, in any case."""

    time_limit: str | None = None
    gap: str | None = None
    cutoff: str | None = None
    increment: str | None = None
    heuristic: str | None = None  # with these, a finished search proves nothing
    money: str | None = None  # their values are in the objective's units


class Figure(NamedTuple):
    pattern: str
    digits: int  # that are printed


class LogFormat(NamedTuple):
    stops: Mapping[str, str]  # the first that matches holds
    complete: str  # the search left nothing open
    bound: Figure
    gap_left: str = "(?!)"  # absolute
    relaxation: Figure | None = None


class Saving(NamedTuple):
    """How to have each new plan written out, by a program that dies on Ctrl-C."""

    option: str
    last_line: str


@dataclass(frozen=True)
class Traits:
    pyomo_name: str
    install: str = "Install it so that Pyomo finds it"
    time_limit_option: str | None = None  # None: Pyomo's own keyword reaches the solver
    gap_option: str | None = None
    whole_seconds: bool = False
    has_duals: bool = True
    reports_bound: bool = False  # whether Pyomo's lower bound on an unfinished MILP can be believed
    dual_repair: Mapping[str, str] = field(default_factory=dict)  # options to try when duals are wrong
    digits: int = 9  # how many of a value's digits can be relied on
    overload: float = tol.COARSE_OVERLOAD
    finest_gap: float = tol.SAFE_GAP  # that a decomposition on it can reach
    feasibility_option: str | None = None  # sets the primal tolerance
    spellings: Spellings = field(default_factory=Spellings)
    defaults: Mapping[str, Any] = field(default_factory=dict)  # options, unless the user sets them
    refuses: tuple[frozenset[Extra], ...] = ()  # it takes no model that has all of any one of these
    log: LogFormat | None = None  # where Pyomo's reading of the log is not enough
    saving: Saving | None = None
    keeps_handle: bool = False  # its objects keep a HiGHS handle, with its clock and its options
    stop_of: Callable[[Any], str | None] = lambda _: None  # asks a solver object what Pyomo has no name for
    bound_of: Callable[[Any], float | None] = lambda _: None


def _each(*extras: Extra) -> tuple[frozenset[Extra], ...]:
    return tuple(frozenset({extra}) for extra in extras)


def _gurobi_stop(engine: Any) -> str | None:
    status = getattr(getattr(engine, "_solver_model", None), "Status", None)
    limits = (10, 15, 16, 17)  # on solutions, the objective, work and memory
    return "interrupted" if status == 11 else "iteration_limit" if status in limits else None


def _gurobi_bound(engine: Any) -> float | None:
    """Without integer variables Pyomo gives the objective as the bound, though SOS rules need a search too."""
    handle: Any = getattr(engine, "_solver_model", None)
    return getattr(handle, "ObjBound", None) if getattr(handle, "IsMIP", False) else None


_CURVED = _each(Extra.QUADRATIC_COST, Extra.QUADRATIC_RULES, Extra.NONLINEAR)

CATALOGUE = {
    "highs": Traits(
        "highs",
        "Run: pip install highspy",
        "time_limit",
        "mip_rel_gap",
        reports_bound=True,
        overload=tol.OVERLOAD,
        finest_gap=tol.FINE_GAP,
        feasibility_option="primal_feasibility_tolerance",
        spellings=Spellings("time_limit", "mip_rel_gap", "objective_bound", money="objective_.*|mip_abs_gap"),
        refuses=(
            *_each(Extra.SOS, Extra.QUADRATIC_RULES, Extra.NONLINEAR),
            frozenset({Extra.INTEGERS, Extra.QUADRATIC_COST}),
        ),
        keeps_handle=True,
        defaults={"qp_regularization_value": 0.0},  # or it calls the optimum of a nearby cost optimal
    ),
    "glpk": Traits(
        "glpk",
        "Run: apt install glpk-utils (or brew install glpk)",
        "tmlim",
        whole_seconds=True,
        spellings=Spellings("tmlim", "mipgap"),
        refuses=(*_each(Extra.SOS), *_CURVED),
        log=LogFormat(
            {
                "time_limit": "TIME LIMIT EXCEEDED",
                "optimal": "MIP GAP TOLERANCE REACHED",
                "infeasible": "NO (PRIMAL |INTEGER )?FEASIBLE SOLUTION",
                "unbounded": "NO DUAL FEASIBLE SOLUTION|UNBOUNDED (PRIMAL )?SOLUTION",
            },
            complete="^INTEGER OPTIMAL SOLUTION FOUND",
            bound=Figure(rf"\+ *\d+: .* >= +{_NUMBER}", 10),
        ),
        saving=Saving("--save", "e o f"),
    ),
    "cbc": Traits(
        "cbc",
        "Run: apt install coinor-cbc (or brew install cbc)",
        "sec",
        "ratioGap",
        dual_repair={"boundPropLevel": "off"},  # the build in PyPI's cbcbox needs it
        digits=7,  # it prints 8
        # It takes any long enough start of a name.
        spellings=Spellings(
            r"sec\w*", r"ratio\w*", r"cuto\w*", r"inc\w*", r"(fix|tighten|dualT)\w*", r"(cuto|inc|allow)\w*"
        ),
        defaults={"timeMode": "elapsed"},  # or its limit counts processor time
        refuses=_CURVED,
        log=LogFormat(
            {"time_limit": "Stopped on time", "unbounded": "infeasible or unbounded|relaxation unbounded"},
            complete="^Result - Optimal solution found$",
            bound=Figure(rf"Partial search - .*best possible {_NUMBER}", 8),
            gap_left=f"Exiting as integer gap of {_NUMBER}",
            relaxation=Figure(f"Continuous objective value is {_NUMBER}", 6),
        ),
    ),
    "scip": Traits(
        "scip_direct",
        "Run: pip install pyscipopt",
        "limits/time",
        "limits/gap",
        has_duals=False,
        reports_bound=True,
        spellings=Spellings("limits/time", "limits/gap", money="limits/(absgap|primal|dual)"),
        defaults={"display/verblevel": 0},  # it holds the GIL, so nothing would empty the pipe of its log
    ),
    "gurobi": Traits(
        "gurobi_direct",
        "Run: pip install gurobipy",
        "TimeLimit",
        "MIPGap",
        reports_bound=True,
        spellings=Spellings("time_?limit", "mip_?gap", "cutoff", money="cutoff|best.*stop|mip_?gap_?abs"),
        stop_of=_gurobi_stop,
        bound_of=_gurobi_bound,
    ),
    "cplex": Traits(
        "cplex_direct",
        "Run: pip install cplex",
        "timelimit",
        "mip_tolerances_mipgap",
        reports_bound=True,
        spellings=Spellings(
            "timelimit",
            "(mip.tolerances.)?mipgap",
            "mip.tolerances.uppercutoff",
            money=".*(cutoff|absmipgap)",
        ),
        refuses=_each(Extra.NONLINEAR),
    ),
    "xpress": Traits(
        "xpress_direct",
        "Run: pip install xpress",
        "timelimit",
        "miprelstop",
        reports_bound=True,
        spellings=Spellings("timelimit", "miprelstop", "mipabscutoff", money="mipabs.*"),
    ),
}


def traits_of(name: str) -> Traits:
    """The traits of a solver's family, so that gurobi_persistent is treated as gurobi is."""
    return next((traits for family, traits in CATALOGUE.items() if family in name.lower()), Traits(name))
