"""One solve of a model that the user may have changed. The model is left holding the solution."""

from dataclasses import replace
from typing import Any

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.errors import InfeasibleError, MethodError
from hubflow.instances.text import plain
from hubflow.models.columns import SideValues
from hubflow.models.edits.edited_model import EditedModel
from hubflow.models.edits.reader import Reading
from hubflow.models.pyomo.flow_terms import check_lanes
from hubflow.models.pyomo.solved_sites import opened_sites
from hubflow.solvers.diagnosis import check_feasible
from hubflow.solvers.gateway import suffixes
from hubflow.solvers.methods.direct import polished, solve_full_model
from hubflow.solvers.model_duals import fill_suffixes, prices_in
from hubflow.solvers.pipeline import UnboundedCost, explained_failures, solve_network
from hubflow.solvers.proof.bound import Certificate, SolverBound, cost_noise, lower_bound, relative_gap
from hubflow.solvers.results.finish import Task, finish
from hubflow.solvers.results.solution import Solution, workings_of
from hubflow.solvers.runtime.run import Answer, LooksInfeasible, Run, Settings, Unbounded
from hubflow.solvers.sites.causes import no_plan_under_site_rules

_UNBOUNDED = (
    "The variables or terms added to the model let the cost fall without limit. Give them bounds, or a "
    "domain such as NonNegativeReals."
)
_NO_DUALS = (
    "The dual and rc suffixes are empty, as duals belong to an optimum, and this plan is not proven one."
)


def solve_user_model(task: Task, settings: Settings, start: Solution | None) -> Any:
    assert task.model is not None
    reading, edited = task.model
    try:
        if task.method.decomposes:
            suffixes.clear(reading.model)
            return _loaded(reading, edited, solve_network(task, settings, start), Run(settings))
        with explained_failures(task.problem):
            return _whole(task, reading, edited, Run(settings))
    except (Unbounded, UnboundedCost):
        try:  # prices that prove nothing leave open whether there is a plan at all
            if task.method.decomposes:
                check_feasible(task.problem.network)
        except InfeasibleError as error:
            raise InfeasibleError(_why_infeasible(edited, error)) from None
        raise MethodError(_UNBOUNDED) from None
    except (LooksInfeasible, InfeasibleError) as error:
        raise InfeasibleError(_why_infeasible(edited, error)) from None


def _loaded(reading: Reading, edited: EditedModel, plan: Any, run: Run) -> Any:
    workings = workings_of(plan)
    assert workings.user is not None
    values, proof = workings.user.values.tolist(), workings.answer.proof
    reading.load(values)
    if not suffixes.imported(reading.model):
        return plan
    if plan.status != "optimal":
        return replace(plan, _workings=replace(workings, notes=(*workings.notes, _NO_DUALS)))
    if isinstance(proof, Certificate):
        fill_suffixes(reading, edited, proof)
    else:  # as `direct` does for a MILP
        polished(reading.model, edited.problem, run)
        reading.load(values)
    return plan


def _whole(task: Task, reading: Reading, edited: EditedModel, run: Run) -> Any:
    problem, edits = task.problem, edited.edits
    if not edited.rows.waived.any() and not problem.opened_products:
        # A Param may have put demand where the model has no row.
        for product in range(len(edits.data.products)):
            check_lanes(problem, product, sources=False)
    outcome, flows, session = solve_full_model(reading.model, problem, run)
    values = np.array([variable.value or 0.0 for variable in reading.variables])
    for column in np.flatnonzero(values[: edits.flow_columns] < -tol.AUDIT * np.abs(values).max(initial=1))[
        :1
    ]:
        name = plain(reading.variables[column].name)
        raise MethodError(
            f"The solution has {name} below 0, which no plan can show. Keep (6); the model holds the values."
        )
    for column, domain in edits.domains.items():
        if reading.variables[column].value is None:  # it is in no row
            values[column] = np.clip(
                0, *((np.ceil(domain.lower), np.floor(domain.upper)) if domain.is_integer else domain[1:3])
            )
    is_integer = np.array([variable.is_integer() for variable in reading.variables[len(edits.lane) :]], bool)
    side = SideValues(edited.column_keys, values[len(edits.lane) :], is_integer)

    duals = prices_in(reading, edited, session) if session and edited.is_linear else None
    proof: Certificate | SolverBound = SolverBound(outcome.bound - edited.constant, duals)
    if duals is not None and not problem.network.is_milp:
        bound = lower_bound(problem, duals.certificate) + edited.constant
        if relative_gap(outcome.bound, bound, cost_noise(problem.network)) <= task.tolerance / 2:
            proof = duals.certificate
    run.notes += edited.rows.notes
    return finish(
        task,
        Answer(outcome.status, flows, proof, opened=opened_sites(reading.model), side=side),
        run,
        problem,
    )


def _why_infeasible(edited: EditedModel, error: Exception) -> str:
    """The network's own causes come first, then those that the added rows explain."""
    problem, rows = edited.problem, edited.rows
    if not problem.opened_products and not any(len(kept.terms.columns) for kept in rows.kept.values()):
        network = rows.network(rows.figures())
        check_feasible(network)
        if network.is_milp and not (edited.edits.rows or edited.edits.domains):
            return no_plan_under_site_rules(network)
        lead = "The network has a plan, but not with the rules added to the model."
    else:
        lead = "The model has no plan with its rows as they were edited."
    try:
        if edited.is_linear and (isinstance(error, LooksInfeasible) or problem.network.is_milp):
            check_feasible(problem.network)
            return lead
    except InfeasibleError as cause:
        error = cause
    return f"{lead}\n{error}".strip()
