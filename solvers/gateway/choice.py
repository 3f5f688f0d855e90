"""From a solver's name, or a user's own solver object, to something that opens sessions."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import highspy
import pyomo.environ as pyo

from hubflow.instances.errors import SolverError
from hubflow.instances.text import a_kind_of, did_you_mean, listed, plain
from hubflow.models.pyomo.process_state import PYOMO_TURN, quiet_pyomo
from hubflow.solvers.gateway.catalogue import CATALOGUE, Traits, traits_of
from hubflow.solvers.gateway.generic import GenericSession
from hubflow.solvers.gateway.highs import HighsSession, set_options
from hubflow.solvers.gateway.interfaces import options_on, wishes_of
from hubflow.solvers.gateway.session import Session
from hubflow.solvers.gateway.stopping import spelt


@dataclass(frozen=True)
class Solver:
    name: str
    options: Mapping[str, Any] = field(default_factory=dict)
    automatic: bool = False  # the user left the choice open, so faster paths may bypass Pyomo
    engine: Any = None  # the user's own solver object

    @property
    def has_duals(self) -> bool:
        return self.traits.has_duals

    @property
    def traits(self) -> Traits:
        return traits_of(self.name)

    @property
    def own_time_limit(self) -> float:
        """The seconds that the user's options or solver object give each solve; inf if they set none."""
        with PYOMO_TURN:
            return wishes_of(self.engine, self.traits, self.options).time_limit

    def with_feasibility_tolerance(self, tolerance: float) -> "Solver":
        """Where the solver has one to set, and the user has not set it."""
        option = self.traits.feasibility_option
        if option is None or option in options_on(self.engine):
            return self
        return replace(self, options={option: tolerance, **self.options})

    def in_units(self, money: float) -> "Solver":
        """For a model whose objective is the user's divided by `money`."""
        given = {**dict(options_on(self.engine).items()), **self.options} if money != 1 else {}
        scaled = {name: float(given[name]) / money for name in spelt(given, self.traits.spellings.money)}
        return replace(self, options={**self.options, **scaled})

    @property
    def search_options(self) -> list[str]:
        """Those of HiGHS's that steer a branch and bound."""
        return spelt(self.options, "mip_.*|objective_.*")

    def open(self, model: Any, repeated: bool = False) -> Session:
        """`repeated` marks a small model in a loop, which watches for Ctrl-C itself."""
        if self.name == "highs" and self.engine is None:
            return HighsSession(model, self.options, repeated)
        engine = _engine(self.name) if self.engine is None else self.engine
        return GenericSession(model, engine, self.name, self.traits, self.options, repeated)


def choose_solver(solver: Any = "auto", options: Mapping[str, Any] | None = None) -> Solver:
    """Raises SolverError, with what to do, unless the solver is ready for use."""
    if not isinstance(options, Mapping | None):
        raise SolverError(
            f"solver_options must be a dict of the solver's own options, not {a_kind_of(options)}."
        )
    options = dict(options or {})
    if isinstance(solver, str):
        name = solver.strip().lower().replace("glpsol", "glpk")  # GLPK's program
        if name in ("auto", "highs"):
            chosen, ready = Solver("highs", options, automatic=name == "auto"), True
        else:
            chosen, ready = Solver(name, options), _is_available(_engine(name))
    elif callable(getattr(solver, "solve", None)):
        kinds = [kind.__name__ for kind in type(solver).__mro__ if not kind.__name__.startswith("Legacy")]
        name = str(vars(solver).get("name") or getattr(type(solver), "name", None) or "")
        name = name if name.isidentifier() else kinds[0].lower()
        chosen, ready = Solver(name, options, engine=solver), _is_available(solver)
    else:
        raise SolverError(f"solver must be a name or a Pyomo solver object; got {solver!r}.")
    if ready:
        given = {**dict(options_on(chosen.engine).items()), **options}
        if given and "highs" in chosen.name:  # Pyomo lets misspelt ones pass
            set_options(highspy.Highs(), given)
        return chosen
    installed = f"Ready here: {listed(installed_solvers())}."
    if name in CATALOGUE or name in pyo.SolverFactory:
        raise SolverError(f"The solver {name} is not installed. {traits_of(name).install}. {installed}")
    raise SolverError(f'There is no solver "{plain(name)}".{did_you_mean(name, CATALOGUE)} {installed}')


def installed_solvers() -> list[str]:
    """The names among highs, glpk, cbc, scip, gurobi, cplex and xpress that work on this machine."""
    return [name for name in CATALOGUE if _is_available(_engine(name))]


def _engine(name: str) -> Any:
    with PYOMO_TURN, quiet_pyomo():
        return pyo.SolverFactory(CATALOGUE[name].pyomo_name if name in CATALOGUE else name)


def _is_available(engine: Any) -> bool:
    try:
        with PYOMO_TURN, quiet_pyomo():
            return bool(engine.available()) if hasattr(engine, "available") else True
    except Exception:  # most interfaces raise instead of answering no, each in its own way
        return False
