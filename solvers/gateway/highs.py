"""HiGHS, kept alive.

Pyomo translates the model and its parameter changes; the solve runs on the HiGHS handle inside. That is
five times as fast on small models as Pyomo's own solve(), which also hangs when two threads call it.
"""

import math
import threading
from collections.abc import Mapping, Sequence
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.contrib.solver.solvers.highs import Highs

from hubflow.instances import tolerances as tol
from hubflow.instances.errors import SolverError
from hubflow.instances.vectors import Floats
from hubflow.solvers.gateway.interrupts import deferred_interrupt
from hubflow.solvers.gateway.session import Outcome, Session, WrongDuals

_Status: Any = highspy.HighsModelStatus  # highspy's type stubs lag behind it
_FEASIBLE = 2
_DEPENDENT_EQUATIONS = 1 << 10  # a search that gains nothing on networks, and is long deaf to Ctrl-C
_STOPS: dict[Any, Any] = {
    _Status.kOptimal: "optimal",
    _Status.kModelEmpty: "optimal",
    _Status.kInfeasible: "infeasible",
    _Status.kUnboundedOrInfeasible: "infeasible",
    _Status.kTimeLimit: "time_limit",
    _Status.kIterationLimit: "iteration_limit",
    _Status.kSolutionLimit: "iteration_limit",
    _Status.kInterrupt: "interrupted",
    _Status.kHighsInterrupt: "interrupted",
}
_handing_over = threading.Lock()  # Pyomo redirects the process's output while it translates


def set_options(highs: highspy.Highs, options: Mapping[str, Any]) -> None:
    for name, value in {"output_flag": False, **options}.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise SolverError(f"HiGHS refused the option {name}={value!r}. Check its spelling and its range.")


def run(highs: highspy.Highs) -> Any:
    """Solve. After numerical trouble, start again from nothing, and then try the interior-point method."""
    highs.run()
    for algorithm in (None, "ipx"):
        if highs.getModelStatus() not in _STOPS:
            chosen = highs.getOptions().solver
            highs.clearSolver()
            highs.setOptionValue("solver", algorithm or chosen)
            highs.run()
            highs.setOptionValue("solver", chosen)
    return highs.getModelStatus()


class HighsSession(Session):
    def __init__(self, model: Any, options: Mapping[str, Any], repeated: bool) -> None:
        self._model, self._repeated = model, repeated
        self._translator = Highs()
        try:
            with _handing_over, PauseGC():
                self._translator.set_instance(model)
        except (IncompatibleModelError, NotImplementedError) as error:
            raise SolverError(f"HiGHS cannot take this model: {error}. Keep added rules linear.") from None
        self._highs: Any = self._translator._solver_model
        self._own_threads = "threads" in options
        self._columns: dict[int, Any] = {}
        set_options(self._highs, {"presolve_rule_off": _DEPENDENT_EQUATIONS, **options})

    def solve(
        self, time_limit: float | None = None, gap: float | None = None, duals: bool = False
    ) -> Outcome:
        highs = self._highs
        self._translator.update_parameters()
        # HiGHS counts its limit over the whole life of the handle.
        highs.setOptionValue(
            "time_limit", math.inf if time_limit is None else highs.getRunTime() + time_limit
        )
        if gap is not None:
            set_options(
                highs, {"mip_rel_gap": gap, "mip_abs_gap": 0.0, "output_flag": highs.getOptions().output_flag}
            )
        if self._own_threads:
            highspy.Highs.resetGlobalScheduler(True)  # the thread count is process-wide
        ended = run(highs) if self._repeated else self._run_interruptibly()
        if ended not in _STOPS:
            raise SolverError(f"HiGHS ended with: {highs.modelStatusToString(ended)}. Try another solver.")
        self._solution, info = highs.getSolution(), highs.getInfo()
        status, objective = _STOPS[ended], info.objective_function_value
        if status != "optimal" and info.primal_solution_status != _FEASIBLE:
            return Outcome(status)
        if math.isnan(objective):
            raise SolverError("The model's objective is not a number. Look for a NaN among its coefficients.")
        if info.mip_node_count >= 0 and ended != _Status.kModelEmpty:
            return Outcome(status, objective, info.mip_dual_bound)
        if duals and ended == _Status.kOptimal and not info.primal_dual_objective_error <= tol.DUAL_OBJECTIVE:
            raise WrongDuals("The duals from HiGHS do not match its objective. Try another solver.")
        return Outcome(status, objective, objective if status == "optimal" else -math.inf)

    def _run_interruptibly(self) -> Any:
        highs = self._highs
        hooks = (highs.cbSimplexInterrupt, highs.cbIpmInterrupt, highs.cbMipInterrupt)
        with deferred_interrupt() as pressed:
            for hook in hooks:
                hook.subscribe(lambda event: event.interrupt(pressed.is_set()))
            try:
                return run(highs)
            finally:
                highs.clearCallbacks()

    def load(self) -> None:
        solution = self._solution.col_value
        for key, column in self._translator._pyomo_var_to_solver_var_map.items():
            self._translator._vars[key][0].set_value(solution[column], skip_validation=True)
        suffix = self._model.component("dual")
        if isinstance(suffix, pyo.Suffix) and suffix.import_enabled() and self._solution.dual_valid:
            duals = self._solution.row_dual
            suffix.update(
                {row: duals[at] for row, at in self._translator._pyomo_con_to_solver_con_map.items()}
            )

    def values(self, variables: Any) -> Floats:
        if id(variables) not in self._columns:
            column_of = self._translator._pyomo_var_to_solver_var_map
            members = list(variables.values())
            self._columns[id(variables)] = np.array(
                [column_of.get(id(v), -1) for v in members], dtype=np.intp
            )
        found: Floats = np.append(self._solution.col_value, 0.0)[self._columns[id(variables)]]
        return found

    def duals(self, constraints: Any) -> Floats:
        row_of, duals = self._translator._pyomo_con_to_solver_con_map, self._solution.row_dual
        return np.array([duals[row_of[row]] if row in row_of else 0.0 for row in constraints.values()])

    def add(self, constraints: Sequence[Any]) -> None:
        self._columns.clear()
        self._translator.add_constraints(list(constraints))

    def remove(self, constraints: Sequence[Any]) -> None:
        self._columns.clear()
        self._translator.remove_constraints(list(constraints))
