"""Any solver that Pyomo can drive, through whichever of its three interfaces the object has."""

import logging
import math
import re
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo
from pyomo.contrib.appsi import base as appsi
from pyomo.contrib.solver.common import base as modern
from pyomo.opt.solver import SystemCallSolver
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from hubflow.instances.errors import SolverError
from hubflow.instances.vectors import Floats
from hubflow.solvers.gateway import audit
from hubflow.solvers.gateway.catalogue import Traits
from hubflow.solvers.gateway.session import Outcome, Session, WrongDuals, as_floats

_STOPS: dict[str, Any] = {
    "optimal": "optimal",
    "globallyOptimal": "optimal",
    "convergenceCriteriaSatisfied": "optimal",
    "infeasible": "infeasible",
    "provenInfeasible": "infeasible",
    "infeasibleOrUnbounded": "infeasible",
    "maxTimeLimit": "time_limit",
    "maxIterations": "iteration_limit",
    "maxEvaluations": "iteration_limit",
    "iterationLimit": "iteration_limit",
    "userInterrupt": "interrupted",
    "interrupted": "interrupted",
}
# GLPK and CBC say these only in their logs.
_LOG_STOPS = {
    "time_limit": re.compile(r"TIME LIMIT EXCEEDED|Stopped on time"),
    "infeasible": re.compile(r"NO (PRIMAL |INTEGER )?FEASIBLE SOLUTION"),
}
_BAD_OPTION = re.compile(r"No match for \S+|Invalid option '[^']*'")
_LICENCE = re.compile(r"licen[cs]e|size.limit|too large|too many rows|1016|community", re.IGNORECASE)


class GenericSession(Session):
    def __init__(
        self, model: Any, engine: Any, name: str, traits: Traits, options: Mapping[str, Any]
    ) -> None:
        self._model, self._engine, self._name, self._traits = model, engine, name, traits
        self._options = dict(options)
        self._duals: dict[Any, float] = {}

    def solve(
        self, time_limit: float | None = None, gap: float | None = None, duals: bool = False
    ) -> Outcome:
        integer = audit.is_integer(self._model)
        duals = duals and not integer
        outcome = self._attempt(time_limit, gap if integer else None, duals)
        if outcome.status != "optimal":
            if outcome.objective is not None and not audit.is_feasible(self._model):
                return Outcome(outcome.status)
            return outcome if integer and self._traits.reports_bound else replace(outcome, bound=-math.inf)
        assert outcome.objective is not None
        if duals and not audit.duals_match(self._model, self._duals):
            problem, options = "do not match its objective" if self._duals else "are missing", self._options
            if not self._traits.dual_repair.keys() <= options.keys():
                self._options = {**options, **self._traits.dual_repair}
                with suppress(SolverError):
                    return self.solve(time_limit, gap, duals)
                self._options = options
            raise WrongDuals(f'The duals from {self._name} {problem}. Use another solver, such as "highs".')
        if integer and self._traits.reports_bound and math.isfinite(outcome.bound):
            return outcome
        allowed = gap if integer and gap and self._traits.gap_option else 0
        return replace(outcome, bound=outcome.objective - allowed * abs(outcome.objective))

    def _attempt(self, time_limit: float | None, gap: float | None, duals: bool) -> Outcome:
        options, deadline = dict(self._options), time.monotonic() + 0.9 * (time_limit or math.inf)
        if gap is not None and self._traits.gap_option:
            options[self._traits.gap_option] = gap
        if time_limit is not None and self._traits.time_limit_option:
            whole = self._traits.whole_seconds
            options[self._traits.time_limit_option] = max(1, math.ceil(time_limit)) if whole else time_limit
            time_limit = None
        engine = self._engine
        if isinstance(engine, modern.SolverBase) and not isinstance(engine, modern.LegacySolverWrapper):
            call = self._call_modern
        elif isinstance(engine, appsi.Solver) and not isinstance(engine, appsi.LegacySolverInterface):
            call = self._call_appsi
        else:
            call = self._call_legacy
        try:
            with quiet_pyomo():
                ended, loaded, bound = call(options, time_limit, duals)
        except Exception as error:  # each solver's library has exception types of its own
            raise self._failure(f"{error} {self._log()}", str(error) or type(error).__name__) from error
        if _BAD_OPTION.search(self._log()):
            raise self._failure(self._log(), "")
        status: Any = _STOPS.get(ended)
        if status != "optimal":
            status = next((stop for stop, sign in _LOG_STOPS.items() if sign.search(self._log())), status)
        if status is None and time.monotonic() > deadline:  # Xpress calls its time limit "other"
            status = "time_limit"
        if status is None or (status == "optimal" and not loaded):
            raise self._failure(self._log(), f"it ended with the condition {ended}")
        if status == "infeasible" or not loaded:
            return Outcome(status)
        for variable in self._model.component_data_objects(pyo.Var):
            if variable.value is None:  # some solvers leave out what is 0
                variable.set_value(
                    min(max(0.0, variable.lb or 0.0), math.inf if variable.ub is None else variable.ub),
                    skip_validation=True,
                )
        objective = pyo.value(audit.objective_of(self._model))
        return Outcome(status, float(objective), -math.inf if bound is None else min(float(bound), objective))

    def _call_legacy(
        self, options: dict[str, Any], limit: float | None, duals: bool
    ) -> tuple[str, bool, Any]:
        model, engine = self._model, self._engine
        with _dual_suffix(model, duals, self._traits.has_duals), _options_set(engine.options, options):
            if isinstance(engine, PersistentSolver):
                engine.set_instance(model)
            limits = {} if limit is None else {"timelimit": limit}
            results = engine.solve(model, load_solutions=False, **limits)
            ended = results.solver.termination_condition.name
            loaded = len(results.solution) > 0 and _STOPS.get(ended) != "infeasible"
            if loaded and not results.solution(0).variable and "model infeasible" in self._log():
                return "infeasible", False, None  # CBC calls a near miss optimal, and gives no values
            if loaded:
                for variable in model.component_data_objects(pyo.Var):
                    if not variable.fixed:
                        variable.value = None  # or a value that is left out would keep the last solve's
                results.solver.status = pyo.SolverStatus.ok  # or Pyomo refuses a solution that was cut short
                model.solutions.load_from(results)
                self._duals = dict(model.dual.items()) if duals else {}
        return ended, loaded, results.problem.lower_bound

    def _call_modern(
        self, options: dict[str, Any], limit: float | None, duals: bool
    ) -> tuple[str, bool, Any]:
        results = self._engine.solve(
            self._model,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            solver_options=options,
            **({} if limit is None else {"time_limit": limit}),
        )
        return self._take(results, results.incumbent_objective, results.objective_bound, duals)

    def _call_appsi(self, options: dict[str, Any], limit: float | None, duals: bool) -> tuple[str, bool, Any]:
        config = self._engine.config
        own_options: Any = next(
            (getattr(self._engine, a) for a in dir(self._engine) if re.fullmatch("[a-z]+_options", a)), {}
        )
        before = config.load_solution, config.time_limit
        config.load_solution, config.time_limit = False, limit or config.time_limit
        try:
            with _options_set(own_options, options):
                results = self._engine.solve(self._model)
        finally:
            config.load_solution, config.time_limit = before
        return self._take(results, results.best_feasible_objective, results.best_objective_bound, duals)

    def _take(self, results: Any, objective: Any, bound: Any, duals: bool) -> tuple[str, bool, Any]:
        ended = results.termination_condition.name
        if objective is not None:
            results.solution_loader.load_vars()
            wanted = duals and _STOPS.get(ended) == "optimal"
            self._duals = dict(results.solution_loader.get_duals()) if wanted else {}
        return ended, objective is not None, bound

    def _log(self) -> str:
        return str(getattr(self._engine, "_log", None) or "")

    def _failure(self, evidence: str, cause: str) -> SolverError:
        if refused := _BAD_OPTION.search(evidence):
            return SolverError(f"{self._name} refused an option ({refused.group()}). Check its spelling.")
        if not isinstance(self._engine, SystemCallSolver) and _LICENCE.search(cause):
            return SolverError(
                f"{self._name} refused the model under its licence; free licences take only a few thousand "
                f'variables. Use solver="highs", or a full licence. It said: {cause.strip()}'
            )
        return SolverError(
            f"{self._name} failed: {cause.strip().rstrip('.')}. Check its options, or try another solver."
        )

    def load(self) -> None:
        """The values are in the model already."""

    def values(self, variables: Any) -> Floats:
        return as_floats(variable.value for variable in variables.values())

    def duals(self, constraints: Any) -> Floats:
        return as_floats(self._duals.get(row) for row in constraints.values())


@contextmanager
def quiet_pyomo() -> Iterator[None]:
    """Every outcome is read and reported by the gateway, so Pyomo's own remarks would only repeat it."""
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="pyomo")
            yield
    finally:
        logger.setLevel(level)


@contextmanager
def _dual_suffix(model: Any, wanted: bool, supported: bool) -> Iterator[None]:
    """Ask for duals just for this solve. A user's own suffix stays, unless it would make the solver raise."""
    own = model.component("dual")
    if own is not None and supported:
        yield
        return
    model.del_component("dual")
    if wanted:
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    try:
        yield
    finally:
        model.del_component("dual")
        if own is not None:
            model.dual = own


@contextmanager
def _options_set(held: Any, options: Mapping[str, Any]) -> Iterator[None]:
    """Options stick to a solver object, which may be the user's own."""
    before = {name: held[name] for name in options if name in held}
    for name, value in options.items():
        held[name] = value
    try:
        yield
    finally:
        for name in options:
            del held[name]
        for name, value in before.items():
            held[name] = value
