"""One solve from end to end: units, the method, a diagnosis if it finds no plan, and the checked result."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from hubflow.instances.arrays.choices import CLOSED
from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.arrays.settling import settled, with_lanes_in_use
from hubflow.instances.arrays.transforms import (
    big_m_cost,
    in_units,
    with_rounding_made_up,
    without_costs_from,
)
from hubflow.instances.errors import DataError, InfeasibleError, SolverError
from hubflow.instances.vectors import Flows
from hubflow.models.build import build
from hubflow.models.overflow import most_end_stock
from hubflow.models.problem import FlowProblem
from hubflow.solvers.diagnosis import check_feasible, check_totals, explain_or_mend
from hubflow.solvers.gateway.interrupts import deferred_interrupt
from hubflow.solvers.methods.completion import idle_plan
from hubflow.solvers.methods.inner_lp import solve_inner_lp
from hubflow.solvers.proof.bound import Certificate, cost_noise
from hubflow.solvers.results.finish import Task, finish, proven_bound
from hubflow.solvers.results.solution import Solution
from hubflow.solvers.results.warm_start import warm_start
from hubflow.solvers.runtime.pool import one_blas_thread
from hubflow.solvers.runtime.run import Answer, CutShort, LooksInfeasible, NoPlanYet, Run, Settings, Unbounded
from hubflow.solvers.runtime.units import cost_unit, extreme_figures, quantity_unit
from hubflow.solvers.sites.causes import no_plan_under_site_rules


class UnboundedCost(DataError):
    """Told apart only so that a user's model can be given the blame instead."""


def solve_network(task: Task, settings: Settings, start: Solution | None) -> Any:
    with explained_failures(task.problem):
        return _solved(task, settings, start)


@contextmanager
def explained_failures(problem: FlowProblem) -> Iterator[None]:
    """A failure names the figures that may have caused it."""
    try:
        yield
    except SolverError as error:
        if isinstance(error, NoPlanYet) and error.status != "stalled":
            raise
        raise SolverError(f"{error}{figures}") if (figures := extreme_figures(problem)) else error from None


def _solved(task: Task, settings: Settings, start: Solution | None) -> Any:
    data, method = task.problem.network, task.method
    # A user's master is in the user's units.
    run = Run(settings, quantity_unit(data) if settings.master is None else 1.0)
    run.constant = 0.0 if task.model is None else task.model[1].constant
    check_totals(task.problem)
    stopping = partial(run.announce, "stopping after this step; Ctrl-C again to quit")
    # Building the direct model has no safe points to stop at, and nothing to lose.
    with deferred_interrupt(stopping) if method.decomposes else nullcontext(run.interrupt) as run.interrupt:
        work = with_rounding_made_up(data)
        plan, is_final = _without_big_ms(task, work, run, start)
        if plan is None:
            return _with_diagnosis(task, work, run, start)
        if not is_final:
            with suppress(LooksInfeasible, SolverError):
                other = _attempt(task, work, work, run, start)[0]
                return other if other.status == "optimal" or other.cost <= plan.cost else plan
        return plan


def _without_big_ms(task: Task, work: NetworkArrays, run: Run, start: Solution | None) -> tuple[Any, bool]:
    """Costs like 99999999 ruin solvers' accuracy, so the first try leaves them out. Is its plan the last word?"""
    big_m = big_m_cost(work)
    if math.isinf(big_m) or not run.settings.solver.has_duals or work.is_milp:
        return None, False

    @lru_cache(maxsize=1)  # the last step and the result ask for the same
    def prove(proof: Certificate) -> float:
        return proven_bound(task.problem, proof.times(run.cost_unit), run)

    run.prove = prove
    try:
        plan, stop = _attempt(task, without_costs_from(work, big_m), work, run, start)
    except (LooksInfeasible, DataError):  # the user's h0 may fit only the network that has them
        return None, False
    finally:
        run.prove = None
    return plan, plan.status != "stalled" or (stop == "stalled" and not task.method.exact)


def _with_diagnosis(task: Task, work: NetworkArrays, run: Run, start: Solution | None) -> Any:
    with suppress(LooksInfeasible):
        return _attempt(task, work, work, run, start)[0]
    if work.is_milp:
        check_feasible(work, run)
        raise InfeasibleError(no_plan_under_site_rules(task.problem.loosest_network))
    work, run.known_feasible = explain_or_mend(build(work), run), True
    with suppress(LooksInfeasible):
        return _attempt(task, work, work, run, start)[0]
    raise SolverError(
        f"The network has a plan, but {task.method.name} lost it in rounding. Try another method or solver."
    )


def _attempt(
    task: Task, form: NetworkArrays, whole: NetworkArrays, run: Run, start: Solution | None
) -> tuple[Any, str]:
    """The plan, and why the method stopped. `form` is `whole`, or a part of it."""

    def built(data: NetworkArrays) -> FlowProblem:
        return task.problem if data is task.problem.network else build(data)

    run.history.clear()
    run.notes[:] = () if task.model is None else task.model[1].rows.notes
    run.cost_unit = cost_unit(form, task.method.cost_digits) if run.settings.master is None else 1.0
    run.noise = cost_noise(task.problem.network) / run.quantity_unit / run.cost_unit
    run.start = None if start is None else warm_start(start, task.problem, run)
    problem = built(in_units(form, run.quantity_unit, run.cost_unit))
    try:
        answer = _run_method(task, problem, run)
    except NoPlanYet as error:
        # The paper's methods and a user's model owe more than flows.
        if error.status == "stalled" or task.model is not None or not task.method.features:
            raise
        if (idle := idle_plan(problem.network)) is None:
            raise
        opened = problem.network.choices.opened_nodes(idle.opened)
        answer = Answer(error.status, idle.flows, Certificate.free(problem), opened=opened)
    return finish(task, answer, run, built(whole)), answer.status


def _refuse_endless_gain(problem: FlowProblem, run: Run) -> None:
    """A MILP's big-Ms would hide that its cost can fall without limit. With every site and lane open, that shows."""
    data = problem.network
    if not (data.is_milp and problem.pays_to_keep and np.isinf(most_end_stock(problem)).any()):
        return
    data = replace(with_lanes_in_use(data), hub_minimum=0 * data.hub_minimum)
    solve_inner_lp(build(settled(data, data.status != CLOSED)).holding(), run)


def _run_method(task: Task, problem: FlowProblem, run: Run) -> Answer:
    method, run.rows = task.method, problem.rows
    has_choices = problem.may_overflow or problem.network.is_milp or len(problem.columns)
    if not (problem.commodities.total.any() or has_choices):
        if (problem.rows.most < 0).any():
            raise LooksInfeasible
        run.record(0.0, 0.0)
        return Answer("optimal", Flows.none(), Certificate.free(problem))
    run.announce(
        "setting up; the first large solve also compiles" if run.settings.solver.automatic else "setting up"
    )
    try:
        with one_blas_thread():
            if task.model is None:
                _refuse_endless_gain(problem, run)
            return method.solve(problem, run)
    except InfeasibleError:  # a model's builder met a site with no lanes
        raise LooksInfeasible from None
    except Unbounded:
        raise UnboundedCost(
            "The cost can fall without limit: negative costs pay for stock that is left after the last period, and "
            "nothing limits it. Give the hubs a storage, or the sources a quantity."
        ) from None
    except CutShort:
        raise NoPlanYet(run.cut_short() or "time_limit") from None
    except (KeyboardInterrupt, SolverError) as error:
        # Ctrl-C also reaches a solver that runs as a program of its own, which then fails.
        if (isinstance(error, KeyboardInterrupt) and not method.decomposes) or (
            isinstance(error, SolverError) and run.interrupt.is_set()
        ):
            raise NoPlanYet("interrupted") from None
        raise
