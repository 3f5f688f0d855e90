"""What each known solver is called, what it can do, and how it spells the common options."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from hubflow.instances import tolerances as tol


@dataclass(frozen=True)
class Traits:
    pyomo_name: str
    install: str = "Install it so that Pyomo finds it"
    time_limit_option: str | None = None  # None: Pyomo's own keyword reaches the solver
    gap_option: str | None = None
    whole_seconds: bool = False
    has_duals: bool = True
    reports_bound: bool = False  # whether Pyomo's lower bound on a finished MILP can be believed
    dual_repair: Mapping[str, str] = field(default_factory=dict)  # options to try when duals are wrong
    digits: int = 9  # how many of a value's digits can be relied on
    overload: float = tol.COARSE_OVERLOAD
    finest_gap: float = tol.SAFE_GAP  # that a decomposition on it can reach
    feasibility_option: str | None = None  # sets the primal tolerance


CATALOGUE = {
    "highs": Traits(
        "highs",
        "Run: pip install highspy",
        None,
        "mip_rel_gap",
        reports_bound=True,
        overload=tol.OVERLOAD,
        finest_gap=tol.FINE_GAP,
        feasibility_option="primal_feasibility_tolerance",
    ),
    "glpk": Traits("glpk", "Run: apt install glpk-utils (or brew install glpk)", "tmlim", whole_seconds=True),
    "cbc": Traits(
        "cbc",
        "Run: apt install coinor-cbc (or brew install cbc)",
        "sec",
        "ratioGap",
        dual_repair={"boundPropLevel": "off"},  # the build in PyPI's cbcbox needs it
        digits=7,  # it prints 8
    ),
    "scip": Traits(
        "scip_direct",
        "Run: pip install pyscipopt",
        "limits/time",
        "limits/gap",
        has_duals=False,
        reports_bound=True,
    ),
    "gurobi": Traits("gurobi_direct", "Run: pip install gurobipy", "TimeLimit", "MIPGap", reports_bound=True),
    "cplex": Traits(
        "cplex_direct", "Run: pip install cplex", "timelimit", "mip_tolerances_mipgap", reports_bound=True
    ),
    "xpress": Traits(
        "xpress_direct", "Run: pip install xpress", "timelimit", "miprelstop", reports_bound=True
    ),
}


def traits_of(name: str) -> Traits:
    """The traits of a solver's family, so that gurobi_persistent is treated as gurobi is."""
    return next((traits for family, traits in CATALOGUE.items() if family in name.lower()), Traits(name))
