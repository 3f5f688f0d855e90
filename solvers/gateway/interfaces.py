"""One call of a solver object, through whichever of Pyomo's three interfaces it has."""

import logging
import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from io import StringIO
from typing import Any

import pyomo.environ as pyo
from pyomo.common.tempfiles import TempfileManager
from pyomo.contrib.appsi import base as appsi
from pyomo.contrib.solver.common import base as modern
from pyomo.opt.solver import SystemCallSolver
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from hubflow.solvers.gateway import suffixes
from hubflow.solvers.gateway.catalogue import Traits
from hubflow.solvers.gateway.interrupts import deferred_interrupt
from hubflow.solvers.gateway.programs import Program
from hubflow.solvers.gateway.stopping import Wishes

_NO_PLAN = {"infeasible", "provenInfeasible", "infeasibleOrUnbounded", "unbounded", "intermediateNonInteger"}
_SOLVED = {"optimal", "convergenceCriteriaSatisfied"}
_CONFIGURED = ("time_limit", "load_solution", "load_solutions", "raise_exception_on_nonoptimal_result")


@dataclass(frozen=True)
class Report:
    ended: str  # Pyomo's termination condition
    loaded: bool = False  # whether the model now holds the solver's values
    bound: float | None = None
    duals: Mapping[Any, float] = field(default_factory=dict)


def options_on(engine: Any) -> Any:
    """The options that a solver object holds, to read or to change."""
    if isinstance(engine, modern.SolverBase):
        return engine.config.solver_options
    if isinstance(engine, appsi.Solver):
        return next((getattr(engine, a) for a in dir(engine) if re.fullmatch("[a-z]+_options", a)), {})
    return getattr(engine, "options", {})


def wishes_of(engine: Any, traits: Traits, options: Mapping[str, Any]) -> Wishes:
    config = getattr(engine, "config", None)
    gap = getattr(config, "rel_gap", getattr(config, "mip_gap", None))
    held = dict(options_on(engine).items())
    return Wishes.read(traits, {**held, **options}, getattr(config, "time_limit", None), gap)


class Call:
    """`log` and `interrupted` can be read even after `make` has raised."""

    def __init__(self, engine: Any, traits: Traits, model: Any, repeated: bool) -> None:
        self._engine, self._traits, self._model, self._repeated = engine, traits, model, repeated
        self._program, self._cancelled = Program(engine, traits, repeated), False
        self._heard = StringIO()

    @property
    def log(self) -> str:
        return str(getattr(self._engine, "_log", None) or self._heard.getvalue())

    @property
    def interrupted(self) -> bool:
        return self._cancelled or self._program.interrupted

    def make(self, options: Mapping[str, Any], limit: float | None, duals: bool) -> Report:
        """The solver object, which may be the user's own, is left with the settings that it had."""
        engine = self._engine
        with ExitStack() as stack:
            stack.callback(_drop_files, len(TempfileManager._context_stack))
            stack.enter_context(_options_set(options_on(engine), options))
            config = getattr(engine, "config", None)
            for name in _CONFIGURED:
                if config is not None and hasattr(config, name):
                    stack.callback(setattr, config, name, getattr(config, name))
            if isinstance(engine, SystemCallSolver):
                engine._log = None
                engine._execute_command = self._program.execute
                stack.callback(delattr, engine, "_execute_command")
            elif self._traits.log and config is not None and hasattr(config, "solver_output_logger"):
                stack.callback(setattr, config, "solver_output_logger", config.solver_output_logger)
                config.solver_output_logger = logging.Logger("solver")
                config.solver_output_logger.addHandler(logging.StreamHandler(self._heard))
            if self._traits.keeps_handle and hasattr(engine, "_solver_model"):
                engine._model = None  # so that it starts a new handle, and so does its next caller
                stack.callback(setattr, engine, "_model", None)
                if not self._repeated:
                    stack.enter_context(deferred_interrupt(self._cancel))
            if isinstance(engine, modern.SolverBase) and not isinstance(engine, modern.LegacySolverWrapper):
                return self._modern(limit, duals)
            if isinstance(engine, appsi.Solver) and not isinstance(engine, appsi.LegacySolverInterface):
                return self._appsi(limit, duals)
            return self._legacy(limit, duals)

    def _cancel(self) -> None:
        handle = self._engine._solver_model
        if self._engine._model is None or handle is None or not handle.getRunTime():
            raise KeyboardInterrupt  # nothing runs yet, so there is nothing to lose
        self._cancelled = True
        handle.setOptionValue("time_limit", 0.0)  # appsi drops the plan of a solve that was interrupted

    def _legacy(self, limit: float | None, duals: bool) -> Report:
        model, engine = self._model, self._engine
        with suffixes.set_aside(model, duals):
            if isinstance(engine, PersistentSolver):
                engine.set_instance(model)
            limits = {} if limit is None else {"timelimit": limit}
            results = engine.solve(model, load_solutions=False, **limits)
            ended, bound = results.solver.termination_condition.name, results.problem.lower_bound
            if ended in _NO_PLAN or not len(results.solution):
                return Report(ended, bound=bound)
            if not results.solution(0).variable:
                if "model infeasible" in self.log:
                    return Report("infeasible")  # CBC calls a near miss optimal, and gives no values
                if ended not in _SOLVED:
                    return Report(ended, bound=bound)
            for variable in model.component_data_objects(pyo.Var):
                if not variable.fixed:
                    variable.value = None  # or a value that is left out would keep the last solve's
            # Or Pyomo refuses a solution that was cut short.
            results.solver.status, results.solution(0).status = pyo.SolverStatus.ok, "feasible"
            model.solutions.load_from(results)
            return Report(ended, True, bound, dict(model.dual.items()) if duals else {})

    def _modern(self, limit: float | None, duals: bool) -> Report:
        results = self._engine.solve(
            self._model,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            **({} if limit is None else {"time_limit": limit}),
        )
        return _taken(results, results.incumbent_objective, results.objective_bound, duals)

    def _appsi(self, limit: float | None, duals: bool) -> Report:
        config = self._engine.config
        config.load_solution, config.time_limit = False, limit or config.time_limit
        results = self._engine.solve(self._model)
        return _taken(results, results.best_feasible_objective, results.best_objective_bound, duals)


def _taken(results: Any, objective: float | None, bound: float | None, duals: bool) -> Report:
    ended, loader = results.termination_condition.name, results.solution_loader
    if objective is None or ended in _NO_PLAN:
        return Report(ended, bound=bound)
    loader.load_vars()
    return Report(ended, True, bound, dict(loader.get_duals()) if duals and ended in _SOLVED else {})


def _drop_files(depth: int) -> None:
    """A call that raises leaves its temporary files behind."""
    while len(TempfileManager._context_stack) > depth:
        TempfileManager.pop()


@contextmanager
def _options_set(held: Any, options: Mapping[str, Any]) -> Iterator[None]:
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
