"""One solve of a model that the user may have changed. The model is left holding the solution."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from hubflow.instances import tolerances as tol
from hubflow.instances.errors import InfeasibleError, MethodError
from hubflow.instances.network import Network, files_of, network_of
from hubflow.instances.text import plain
from hubflow.instances.vectors import Floats
from hubflow.models.build import build
from hubflow.models.edited_network import EditedNetwork, edited_network
from hubflow.models.edits import Reading, unfixed
from hubflow.models.flow_terms import check_lanes
from hubflow.models.indices import cell_keys
from hubflow.models.origin import origin_of
from hubflow.models.solved_sites import opened_sites
from hubflow.solvers.diagnosis import check_feasible
from hubflow.solvers.gateway import Outcome, Session, suffixes
from hubflow.solvers.methods.direct import choices_held, network_duals, solve_full_model
from hubflow.solvers.pipeline import UnboundedCost, explained_failures, solve_network
from hubflow.solvers.proof.bound import Certificate, SolverBound, usable_rent
from hubflow.solvers.results.finish import Task, finish
from hubflow.solvers.results.own_model import OwnModel, column_values, side_values
from hubflow.solvers.results.program import model_program
from hubflow.solvers.results.sensitivity import MOST_VARIABLES
from hubflow.solvers.results.solution import Solution, workings_of
from hubflow.solvers.runtime.run import Answer, LooksInfeasible, Run, Settings, Unbounded
from hubflow.solvers.sites.causes import no_plan_under_site_rules

_UNBOUNDED = (
    "The variables or terms added to the model let the cost fall without limit. Give them bounds, or a "
    "domain such as NonNegativeReals."
)


def solve_user_model(
    task: Task, model: Any, reading: Reading, settings: Settings, start: Solution | None
) -> Any:
    """`task.own` has what was read from the model."""
    assert task.own is not None
    try:
        if task.method.decomposes:
            return _decomposed(task, task.own, model, reading, settings, start)
        with explained_failures(task.problem):
            return _whole(task, task.own, model, reading, Run(settings))
    except (Unbounded, UnboundedCost):
        raise MethodError(_UNBOUNDED) from None
    except (LooksInfeasible, InfeasibleError) as error:
        raise InfeasibleError(_why_infeasible(task.own, error)) from None


def _decomposed(
    task: Task, own: OwnModel, model: Any, reading: Reading, settings: Settings, start: Solution | None
) -> Any:
    if suffixes.imported(model):
        suffixes.clear(model)
        note = "The model's dual and rc suffixes are empty, as only the method direct fills them."
        task = task._replace(own=replace(own, edited=replace(own.edited, notes=(*own.edited.notes, note))))
    plan = solve_network(task, settings, start)
    ledger = workings_of(plan).ledger
    for variable, value in zip(
        reading.numbering.variables,
        [
            *column_values(own.edits, ledger.flows, ledger.unmet).tolist(),
            *side_values(own.edits, task.problem, ledger),
        ],
        strict=False,
    ):
        if not variable.fixed:
            variable.set_value(value, skip_validation=True)
    for variable in reading.numbering.variables[len(own.edits.refs) :]:
        if not variable.fixed:  # it is pinned
            variable.set_value(variable.lb, skip_validation=True)
    return plan


def _whole(task: Task, own: OwnModel, model: Any, reading: Reading, run: Run) -> Any:
    problem, data = task.problem, task.problem.network
    if own.edited.waived is None:
        for product in range(len(data.products)):  # a Param may have put demand where the model has no row
            check_lanes(problem, product, sources=False)
    outcome, flows, session = solve_full_model(model, problem, run)
    proof: Certificate | SolverBound
    if own.is_network and not data.is_milp:
        certificate = session and _certificate(model, reading, own.edited, session)
        proof = certificate or SolverBound(outcome.bound - own.edited.constant)
    else:
        own = _with_solution(own, model, reading, outcome, session)
        proof = SolverBound(outcome.bound, network_duals(model, build(own.edited.ruled), session))
        task = task._replace(net=network_in_force(model, own.edited), problem=own.edited.form, own=own)
    run.notes += own.edited.notes
    return finish(task, Answer(outcome.status, flows, proof, opened=opened_sites(model)), run, task.problem)


def network_in_force(model: Any, edited: EditedNetwork) -> Network:
    source = origin_of(model)
    net: Network = source.network
    return net if edited.network is source.data else network_of(edited.network, net.notes, files_of(net))


def _with_solution(
    own: OwnModel, model: Any, reading: Reading, outcome: Outcome, session: Session | None
) -> OwnModel:
    values = np.array([variable.value or 0.0 for variable in reading.numbering.variables])
    for column in np.flatnonzero(
        values[: own.edits.flow_columns] < -tol.AUDIT * np.abs(values).max(initial=1)
    )[:1]:
        name = plain(reading.numbering.variables[column].name)
        raise MethodError(
            f"The solution has {name} below 0, which no plan can show. Keep (6); the model holds the values."
        )
    edited, program = edited_network(own.edits, values), None
    if edited.ruled.variables <= MOST_VARIABLES and not own.edits.opaque:
        with choices_held(model, edited.form):
            program = model_program(model, reading, edited)
    loads = np.array([pyo.value(row.body, exception=False) for row in reading.rows], np.float64)
    duals = np.full(len(loads), np.nan) if session is None else session.duals(dict(enumerate(reading.rows)))
    return OwnModel(own.edits, edited, outcome.objective, values, loads, duals, program)


def _certificate(model: Any, reading: Reading, edited: EditedNetwork, session: Session) -> Certificate:
    """The solver's duals as prices on the network's limits and on the user's rows and bounds."""
    data, limits = edited.problem, edited.form.rows
    rows = list(model.component_data_objects(pyo.Constraint, active=True))
    dual = dict(zip(map(id, rows), session.duals(dict(enumerate(rows))).tolist(), strict=True))
    source = origin_of(model)
    built = {ref: dual.get(id(part), 0.0) for ref, (part, _) in zip(source.refs, source.built, strict=True)}
    reshaped = {
        row.replaces for row in reading.edits.rows
    } - edited.as_figures  # their duals go to their rules
    reduced = (
        _reduced_costs(model, reading, rows, dual)
        if any(kind == "column" for kind, _ in edited.origins)
        else None
    )

    def of_rule(kind: str, at: Any) -> float:
        return float(
            dual[id(reading.rows[at])]
            if kind == "row"
            else built[kind, at]
            if reduced is None or kind != "column"
            else reduced[at]
        )

    of_rows = np.zeros(len(limits))
    for row in range(len(limits)):
        added = limits.names.subject[row] - len(edited.network.rules)
        is_added = limits.names.family_of(row).indexed_by == "rule" and added >= 0
        of_rows[row] = of_rule(*edited.origins[added]) if is_added else built.get(limits.names.ref(row), 0.0)
    source_at, product = np.nonzero(np.isfinite(data.supply))
    rent, refs = (
        np.zeros(data.supply.T.shape),
        [("supply_limit", key) for key in cell_keys(data, source_at, product)],
    )
    rent[product, source_at] = [0.0 if ref in reshaped else -built.get(ref, 0.0) for ref in refs]
    rent = np.array([usable_rent(edited.form, at, values) for at, values in enumerate(rent)])
    return Certificate(np.maximum(-of_rows * limits.unit, 0), rent)


def _reduced_costs(model: Any, reading: Reading, rows: list[Any], dual: dict[int, float]) -> Floats:
    """Of each column, fixed ones too."""
    numbering, reduced = reading.numbering, np.zeros(len(reading.numbering.variables))
    weighted = [(next(model.component_data_objects(pyo.Objective, active=True)).expr, 1.0)]
    weighted += [(row.body, -dual[id(row)]) for row in rows if dual[id(row)]]
    with unfixed(numbering.variables[: len(reading.edits.refs)]):
        for expression, weight in weighted:
            if form := numbering.linear(expression):
                reduced[form.columns] += weight * form.coefficients
    return reduced


def _why_infeasible(own: OwnModel, error: Exception) -> str:
    """The network's own causes come first, then those that the added rows on flows explain."""
    edited, added = own.edited, "The network has a plan, but not with the rules added to the model."
    if edited.waived is not None:
        return "The model has no plan with its rows as they were edited."
    check_feasible(edited.network)
    if edited.network.is_milp and not (own.edits.rows or own.edits.domains):
        return no_plan_under_site_rules(edited.network)
    try:
        if isinstance(error, LooksInfeasible) and edited.problem is not edited.network:
            check_feasible(edited.problem)
    except InfeasibleError as cause:
        error = cause
    return f"{added}\n{error}".strip()
