"""One solve of a model that the user may have changed. The model is left holding the solution."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from hubflow.instances import tolerances as tol
from hubflow.instances.errors import InfeasibleError, MethodError
from hubflow.instances.network import Network, files_of, network_of
from hubflow.instances.text import plain
from hubflow.models.edits.edited_network import EditedNetwork, edited_network
from hubflow.models.edits.reader import Reading, unfixed
from hubflow.models.features.limits import MAXIMUM, MINIMUM
from hubflow.models.pyomo.built_rows import built_rows
from hubflow.models.pyomo.flow_terms import check_lanes
from hubflow.models.pyomo.origin import origin_of
from hubflow.models.pyomo.solved_sites import opened_sites
from hubflow.solvers.diagnosis import check_feasible
from hubflow.solvers.gateway import Outcome, Session, suffixes
from hubflow.solvers.gateway.audit import reduced_costs
from hubflow.solvers.methods.direct import as_prices, choices_held, row_duals, solve_full_model
from hubflow.solvers.pipeline import UnboundedCost, explained_failures, solve_network
from hubflow.solvers.proof.bound import Certificate, SolverBound
from hubflow.solvers.results.finish import Task, finish
from hubflow.solvers.results.program import model_program
from hubflow.solvers.results.sensitivity import MOST_VARIABLES
from hubflow.solvers.results.solution import Solution, workings_of
from hubflow.solvers.results.user_model import UserModel, built_values
from hubflow.solvers.runtime.run import Answer, LooksInfeasible, Run, Settings, Unbounded
from hubflow.solvers.sites.causes import no_plan_under_site_rules

_UNBOUNDED = (
    "The variables or terms added to the model let the cost fall without limit. Give them bounds, or a "
    "domain such as NonNegativeReals."
)


def solve_user_model(
    task: Task, model: Any, reading: Reading, settings: Settings, start: Solution | None
) -> Any:
    """`task.user` has what was read from the model."""
    assert task.user is not None
    try:
        if task.method.decomposes:
            return _decomposed(task, task.user, model, reading, settings, start)
        with explained_failures(task.problem):
            return _whole(task, task.user, model, reading, Run(settings))
    except (Unbounded, UnboundedCost):
        raise MethodError(_UNBOUNDED) from None
    except (LooksInfeasible, InfeasibleError) as error:
        raise InfeasibleError(_why_infeasible(task.user, error)) from None


def _decomposed(
    task: Task, user: UserModel, model: Any, reading: Reading, settings: Settings, start: Solution | None
) -> Any:
    if suffixes.imported(model):
        suffixes.clear(model)
        note = "The model's dual and rc suffixes are empty, as only the method direct fills them."
        task = task._replace(
            user=replace(user, edited=replace(user.edited, notes=(*user.edited.notes, note)))
        )
    plan = solve_network(task, settings, start)
    check, variables = workings_of(plan).check, reading.numbering.variables
    values = built_values(user.edits, task.problem, check)
    values += [pinned.lb for pinned in variables[len(values) :]]
    for variable, value in zip(variables, values, strict=True):
        if not variable.fixed:
            variable.set_value(value, skip_validation=True)
    return plan


def _whole(task: Task, user: UserModel, model: Any, reading: Reading, run: Run) -> Any:
    problem, data = task.problem, task.problem.network
    if user.edited.waived is None:
        for product in range(len(data.products)):  # a Param may have put demand where the model has no row
            check_lanes(problem, product, sources=False)
    outcome, flows, session = solve_full_model(model, problem, run)
    proof: Certificate | SolverBound
    if user.is_network and not data.is_milp:
        certificate = session and _certificate(model, reading, user.edited, session)
        proof = certificate or SolverBound(outcome.bound - user.edited.constant)
    else:
        user = _with_solution(user, model, reading, outcome, session)
        problem = user.edited.form
        duals = (
            None if session is None else as_prices(problem, row_duals(built_rows(model, problem), session))
        )
        proof = SolverBound(outcome.bound, duals)
        task = task._replace(net=network_in_force(model, user.edited), problem=problem, user=user)
    run.notes += user.edited.notes
    return finish(task, Answer(outcome.status, flows, proof, opened=opened_sites(model)), run, task.problem)


def network_in_force(model: Any, edited: EditedNetwork) -> Network:
    source = origin_of(model)
    net: Network = source.network
    return net if edited.network is source.data else network_of(edited.network, net.notes, files_of(net))


def _with_solution(
    user: UserModel, model: Any, reading: Reading, outcome: Outcome, session: Session | None
) -> UserModel:
    values = np.array([variable.value or 0.0 for variable in reading.numbering.variables])
    for column in np.flatnonzero(
        values[: user.edits.flow_columns] < -tol.AUDIT * np.abs(values).max(initial=1)
    )[:1]:
        name = plain(reading.numbering.variables[column].name)
        raise MethodError(
            f"The solution has {name} below 0, which no plan can show. Keep (6); the model holds the values."
        )
    edited, program = edited_network(user.edits, values), None
    if edited.ruled.variables <= MOST_VARIABLES and not user.edits.opaque:
        with choices_held(model, edited.form):
            program = model_program(model, reading, edited.form)
    loads = np.array([pyo.value(row.body, exception=False) for row in reading.rows], np.float64)
    duals = np.full(len(loads), np.nan) if session is None else session.duals(dict(enumerate(reading.rows)))
    return UserModel(user.edits, edited, outcome.objective, values, loads, duals, program)


def _certificate(model: Any, reading: Reading, edited: EditedNetwork, session: Session) -> Certificate:
    """The solver's duals as prices on the network's rows, and on the rules that the user's rows and bounds became."""
    problem, source = edited.form, origin_of(model)
    built = dict(zip(source.refs, (row for row, _ in source.built), strict=True))
    reshaped = {
        id(row)
        for row, read in zip(reading.rows, reading.edits.rows, strict=True)
        if read.replaces not in edited.as_figures
    }
    duals = row_duals([None if id(row) in reshaped else row for row in built_rows(model, problem)], session)
    reduced: Any = {}
    if any(kind == "column" for kind, _ in edited.origins):
        rows = list(model.component_data_objects(pyo.Constraint, active=True))
        with unfixed(reading.numbering.variables[: len(reading.edits.refs)]):
            reduced = pyo.ComponentMap(
                reduced_costs(model, dict(zip(rows, row_duals(rows, session), strict=True)))
            )
    added = [reading.rows[at] if kind == "row" else built.get((kind, at)) for kind, at in edited.origins]
    of_rules = row_duals(added, session)
    for position, (kind, at) in enumerate(edited.origins):
        of_rules[position] += reduced[reading.numbering.variables[at]] if kind == "column" else 0
    limits = problem.rows.names.of(MAXIMUM, MINIMUM)
    rule = problem.rows.names.subject[limits] - len(edited.network.rules)
    duals[limits[rule >= 0] - len(problem.rows)] = of_rules[rule[rule >= 0]]
    return as_prices(problem, duals).certificate


def _why_infeasible(user: UserModel, error: Exception) -> str:
    """The network's own causes come first, then those that the added rows on flows explain."""
    edited, added = user.edited, "The network has a plan, but not with the rules added to the model."
    if edited.waived is not None:
        return "The model has no plan with its rows as they were edited."
    check_feasible(edited.network)
    if edited.network.is_milp and not (user.edits.rows or user.edits.domains):
        return no_plan_under_site_rules(edited.network)
    try:
        if isinstance(error, LooksInfeasible) and edited.problem is not edited.network:
            check_feasible(edited.problem)
    except InfeasibleError as cause:
        error = cause
    return f"{added}\n{error}".strip()
