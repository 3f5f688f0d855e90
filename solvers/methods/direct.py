"""`direct`: the full model (1)–(6) in one solve."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from hubflow.instances.errors import SolverError
from hubflow.instances.vectors import Floats, Flows
from hubflow.models.paper.transshipment import transshipment_model
from hubflow.models.problem import FlowProblem
from hubflow.models.pyomo.built_rows import built_rows
from hubflow.models.pyomo.origin import origin_of
from hubflow.models.pyomo.solved_sites import idle_big_m_rows, opened_sites
from hubflow.solvers.gateway import Outcome, Session, Solver, quiet_pyomo
from hubflow.solvers.gateway.scaled import ScaledSession
from hubflow.solvers.gateway.session import saved_values
from hubflow.solvers.mincost.model_io import flows_in, side_values_in
from hubflow.solvers.proof.bound import Certificate, Duals, SolverBound
from hubflow.solvers.runtime.run import Answer, CutShort, NoPlanYet, Run
from hubflow.solvers.runtime.units import cost_unit, has_odd_weights, quantity_unit


def solve_directly(problem: FlowProblem, run: Run) -> Answer:
    run.announce("building the model")
    # Pyomo would log Ctrl-C as a fault in a rule.
    with run.building(), quiet_pyomo(), run.dropped_at_the_limit():
        model = transshipment_model(problem)
    outcome, flows, session = solve_full_model(model, problem, run)
    duals = None if session is None else as_prices(problem, row_duals(built_rows(model, problem), session))
    side = side_values_in(model)
    if not problem.network.is_milp and duals is not None:
        return Answer(outcome.status, flows, duals.certificate, side=side)
    proof = SolverBound(outcome.bound, duals) if math.isfinite(outcome.bound) else Certificate.free(problem)
    return Answer(outcome.status, flows, proof, opened=opened_sites(model), side=side)


def solve_full_model(model: Any, problem: FlowProblem, run: Run) -> tuple[Outcome, Flows, Session | None]:
    """Also the session, if it has duals. The model may have a user's own rows and variables, and keeps the solution."""
    solver = run.solver
    with run.building(), quiet_pyomo(), run.dropped_at_the_limit():
        session = _opened(model, problem, solver)
    if run.remaining == 0:
        raise NoPlanYet("time_limit")
    run.announce(f"solving with {solver.name}")
    outcome = session.solve(run.remaining, run.settings.gap / 2, duals=solver.has_duals)
    run.accept(outcome)
    session.load()
    flows = flows_in(model, session)
    if free_integers(model) and (again := polished(model, problem, run)) is not None:
        session, objective = again
        outcome, flows = replace(outcome, objective=objective), flows_in(model, session)
    assert outcome.objective is not None
    run.record(outcome.objective, outcome.bound)
    return outcome, flows, session if session.has_duals else None


def _opened(model: Any, problem: FlowProblem, solver: Solver) -> Session:
    """A user's model is in the user's units, and so are the weights of any model's limits."""
    quantity, cost = quantity_unit(problem.network), cost_unit(problem.network)
    if quantity == cost == 1 and not has_odd_weights(problem):
        return solver.open(model)
    source = origin_of(model)
    flows = (
        v
        for name in {*source.entries, "unmet", *dict(source.side)}
        for v in getattr(model, name, {}).values()
    )
    return ScaledSession(solver, model, flows, quantity, quantity * cost)


def free_integers(model: Any) -> list[Any]:
    return [v for v in model.component_data_objects(pyo.Var) if not v.is_continuous() and not v.fixed]


@contextmanager
def choices_held(model: Any, problem: FlowProblem) -> Iterator[None]:
    """The solved model as an LP, with its integers fixed at their values."""
    integers, added = free_integers(model), problem.network.additions
    # Beside an edited row, a big-M that was built for the old figures may bind.
    idle = [] if added and added.edits_built_rows else idle_big_m_rows(model, problem.network)
    try:
        for variable in integers:
            variable.fix(round(variable.value or max(variable.lb or 0, 0)), skip_validation=True)
        for row in idle:
            row.deactivate()
        yield
    finally:
        for variable in integers:
            variable.unfix()
        for row in idle:
            row.activate()


def polished(model: Any, problem: FlowProblem, run: Run) -> tuple[Session, float | None] | None:
    """Once more with the choices fixed: that gives duals, and nothing leaks through closed hubs."""
    solver, restore = run.solver, saved_values(model)
    with suppress(SolverError, CutShort, KeyboardInterrupt), choices_held(model, problem):
        session = _opened(model, problem, solver)
        run.grant_grace()
        outcome = session.solve(run.time_for_work(), duals=solver.has_duals)
        if outcome.status == "optimal":
            session.load()
            return session, outcome.objective
    restore()
    return None


def row_duals(rows: list[Any], session: Session) -> Floats:
    """0 for a row that is None."""
    duals = np.zeros(len(rows))
    known = {at: row for at, row in enumerate(rows) if row is not None}
    duals[list(known)] = session.duals(known)
    return duals


def as_prices(problem: FlowProblem, duals: Floats) -> Duals:
    """From those of a model's `built_rows`, which are in the user's units."""
    unit = np.append(np.ones(len(duals) - len(problem.rows)), problem.rows.unit)
    return Duals.of_rows(problem, duals * unit, sign_of_supply=-1)
