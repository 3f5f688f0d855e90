"""Any solver that Pyomo can drive: from what it reports to an outcome that can be relied on."""

import math
import signal
import threading
from collections.abc import Mapping
from contextlib import nullcontext, suppress
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo
from pyomo.opt.solver import SystemCallSolver

from hubflow.instances.errors import SolverError
from hubflow.instances.vectors import Floats
from hubflow.models.pyomo.process_state import PYOMO_TURN, quiet_pyomo
from hubflow.solvers.gateway import audit, logs, refusals, suffixes
from hubflow.solvers.gateway.catalogue import Traits
from hubflow.solvers.gateway.interfaces import Call, Report, options_on, wishes_of
from hubflow.solvers.gateway.session import Outcome, Session, WrongDuals, as_floats, saved_values
from hubflow.solvers.gateway.shape import extras_of, integers_relaxed
from hubflow.solvers.gateway.stopping import Stopping, spelt

_STOPS = {
    "optimal": "optimal",
    "globallyOptimal": "optimal",
    "convergenceCriteriaSatisfied": "optimal",
    "infeasible": "infeasible",
    "provenInfeasible": "infeasible",
    "infeasibleOrUnbounded": "either",
    "unbounded": "unbounded",
    "maxTimeLimit": "time_limit",
    "maxIterations": "iteration_limit",
    "maxEvaluations": "iteration_limit",
    "iterationLimit": "iteration_limit",
    "minFunctionValue": "iteration_limit",
    "objectiveLimit": "iteration_limit",
    "intermediateNonInteger": "iteration_limit",
    "userInterrupt": "interrupted",
    "resourceInterrupt": "interrupted",
    "interrupted": "interrupted",
}


class GenericSession(Session):
    def __init__(
        self, model: Any, engine: Any, name: str, traits: Traits, options: Mapping[str, Any], repeated: bool
    ) -> None:
        self._model, self._engine, self._name, self._traits = model, engine, name, traits
        self._options, self._repeated = dict(options), repeated
        self._duals: Mapping[Any, float] = {}
        suffixes.clear(model)
        self._extras = extras_of(model)
        refusals.check_takes(name, traits, self._extras)
        with PYOMO_TURN:  # another thread's call may have our own settings on the object
            self._wishes = wishes_of(engine, traits, options)

    def solve(
        self, time_limit: float | None = None, gap: float | None = None, duals: bool = False
    ) -> Outcome:
        terms = Stopping(self._wishes, time_limit, gap if self._extras else None)
        self._has_duals, self._duals = False, {}
        suffixes.clear(self._model)
        if not PYOMO_TURN.acquire(timeout=min(terms.remaining, threading.TIMEOUT_MAX)):
            return terms.applied_to(Outcome("time_limit"))
        try:
            return terms.applied_to(self._solve(terms, duals))
        finally:
            PYOMO_TURN.release()

    def _solve(self, terms: Stopping, needs_duals: bool) -> Outcome:
        model, repair = self._model, self._traits.dual_repair
        duals = (
            self._traits.has_duals and not self._extras and (needs_duals or bool(suffixes.imported(model)))
        )
        outcome, found = self._attempt(terms, duals)
        if outcome.status == "interrupted" and self._repeated:
            signal.raise_signal(signal.SIGINT)  # the solver took the Ctrl-C that the loop watches for
            outcome, found = self._attempt(terms, duals)
        if outcome.status == "unbounded" and not self._repeated:
            return self._infeasible_or_unbounded(terms)
        if outcome.status != "optimal" or not duals:
            return outcome
        problem, options = "do not match its objective" if found else "are missing", self._options
        checked = audit.duals_match(model, found)
        if not checked and not repair.keys() <= options.keys():
            self._options = {**options, **repair}
            with suppress(SolverError):
                again, found = self._attempt(terms, duals)
                if again.status == "time_limit":
                    return replace(outcome, status="time_limit")
                checked = again.status == "optimal" and audit.duals_match(model, found)
            self._options = self._options if checked else options
        if checked:
            self._has_duals, self._duals = needs_duals, found
            if suffixes.imported(model):
                suffixes.fill(model, dual=found.items(), rc=audit.reduced_costs(model, found))
        elif needs_duals:
            raise WrongDuals(f'The duals from {self._name} {problem}. Use another solver, such as "highs".')
        return outcome

    def _infeasible_or_unbounded(self, terms: Stopping) -> Outcome:
        """Solvers say "unbounded" without having seen a plan. With no cost, they can only look for one."""
        objective, restore = audit.objective_of(self._model), saved_values(self._model)
        cost, objective.expr = objective.expr, 0.0
        try:
            outcome, _ = self._attempt(terms, False)
        finally:
            objective.expr = cost
            restore()
        if outcome.objective is not None:
            return Outcome("unbounded")
        return Outcome("infeasible" if outcome.status == "unbounded" else outcome.status)

    def _attempt(self, terms: Stopping, duals: bool) -> tuple[Outcome, Mapping[Any, float]]:
        """One call of the solver. Unless it gives a plan, the model keeps the values that it had."""
        if not terms.remaining:
            return Outcome("time_limit"), {}
        model, restore = self._model, saved_values(self._model)
        call = Call(self._engine, self._traits, model, self._repeated)
        report = self._report(call, terms, duals)
        if report.loaded:
            for variable in model.component_data_objects(pyo.Var):
                if variable.value is None:  # some solvers leave out what is 0
                    lower, upper = variable.lb or 0.0, math.inf if variable.ub is None else variable.ub
                    variable.set_value(min(max(0.0, lower), upper), skip_validation=True)
        status: Any = self._stop(call, report, terms)
        has_plan = report.loaded and status not in ("infeasible", "unbounded")
        # An option can make a program solve only the relaxation, and call that optimal.
        trusted = status == "optimal" and not (self._extras and self._options and self._traits.log)
        has_plan = has_plan and (trusted or audit.is_feasible(model))
        if not has_plan:
            restore()
        if status in (None, "optimal") and not has_plan:
            raise self._failure(f"it ended with the condition {report.ended}, and no feasible plan")
        if status in ("infeasible", "unbounded"):
            return Outcome(status), {}
        objective = float(pyo.value(audit.objective_of(model))) if has_plan else math.inf
        bound = self._bound(call, report, status == "optimal", objective)
        # Pyomo has no name for many of the solvers' limits.
        return Outcome(status or "iteration_limit", objective if has_plan else None, bound), report.duals

    def _report(self, call: Call, terms: Stopping, duals: bool) -> Report:
        traits, given = self._traits, {**dict(options_on(self._engine).items()), **self._options}
        options = {
            name: value for name, value in traits.defaults.items() if name not in given
        } | self._options
        limit = terms.remaining if terms.seconds < math.inf else None
        if terms.gap is not None and traits.gap_option:
            options[traits.gap_option] = terms.gap
        if limit is not None and traits.time_limit_option:
            for name in spelt(given, traits.spellings.time_limit) or [traits.time_limit_option]:
                options[name] = max(1, math.ceil(limit)) if traits.whole_seconds else limit
            limit = None
        try:
            with quiet_pyomo(), nullcontext() if self._extras else integers_relaxed(self._model):
                report = call.make(options, limit, duals)
        except Exception as error:  # each solver's library has exception types of its own
            if call.interrupted:
                return Report("interrupted")
            refusals.check_options(self._name, f"{error} {call.log}")
            raise self._failure(str(error) or type(error).__name__) from error
        refusals.check_options(self._name, call.log)
        return report

    def _stop(self, call: Call, report: Report, terms: Stopping) -> str | None:
        if call.interrupted:
            return "interrupted"
        traits, status = self._traits, _STOPS.get(report.ended)
        if status != "optimal" and traits.log:
            status = logs.stop_in(call.log, traits.log) or status
        status = status or traits.stop_of(self._engine)
        if status is None and terms.remaining < 0.1 * terms.seconds:  # Xpress calls its time limit "other"
            return "time_limit"
        if status in ("either", "unbounded"):  # the models of a loop are never unbounded
            return "infeasible" if self._repeated else "unbounded"
        return status

    def _bound(self, call: Call, report: Report, optimal: bool, objective: float) -> float:
        # A solver without duals searches an LP as it does a MILP, and may stop at a gap.
        if not self._extras and self._traits.has_duals:
            return objective if optimal else -math.inf
        if not audit.objective_of(self._model).is_minimizing():
            return -math.inf
        traits = self._traits
        if traits.log:
            bound = logs.bound_in(call.log, traits.log, objective, self._wishes)
        elif (own := traits.bound_of(self._engine)) is not None:
            bound = own
        elif report.bound is not None and (optimal or (traits.reports_bound and report.bound < objective)):
            bound = float(report.bound)
        else:
            return -math.inf
        return min(bound, objective) if math.isfinite(bound) else -math.inf

    def _failure(self, cause: str) -> SolverError:
        return refusals.failure(
            self._name, cause, self._extras, not isinstance(self._engine, SystemCallSolver)
        )

    def load(self) -> None:
        """The values are in the model already."""

    def values(self, variables: Any) -> Floats:
        return as_floats(variable.value for variable in variables.values())

    def duals(self, constraints: Any) -> Floats:
        return as_floats(self._duals.get(row) for row in constraints.values())
