"""From a method's answer to a result. Nothing is taken on trust: flows are checked, and the bound is proven anew."""

import math
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.network_arrays import OWN, NetworkArrays
from hubflow.instances.arrays.settling import settled
from hubflow.instances.arrays.transforms import big_m_cost
from hubflow.instances.errors import SolverError
from hubflow.instances.network import Network, files_of, network_of
from hubflow.instances.text import listed, number, plain
from hubflow.instances.vectors import Flows
from hubflow.models.build import build
from hubflow.models.edits.edited_model import EditedModel
from hubflow.models.edits.reader import Reading
from hubflow.models.features.sites import site_values
from hubflow.models.problem import FlowProblem
from hubflow.solvers.gateway import Solver
from hubflow.solvers.proof.bound import (
    Certificate,
    SolverBound,
    cost_noise,
    lower_bound,
    relative_gap,
    undercuts,
)
from hubflow.solvers.proof.flow_check import FlowCheck
from hubflow.solvers.proof.model_check import ModelCheck
from hubflow.solvers.registry import Method
from hubflow.solvers.results import tables
from hubflow.solvers.results.program import plan_program
from hubflow.solvers.results.sensitivity import Sensitivity
from hubflow.solvers.results.solution import Solution, Workings
from hubflow.solvers.results.user_model import UserModel
from hubflow.solvers.runtime.pool import in_threads, product_ranges, thread_count
from hubflow.solvers.runtime.run import Answer, NoPlanYet, Run


class Task(NamedTuple):
    """What was asked for."""

    result: type[Solution]
    net: Network
    problem: FlowProblem  # what is solved and proven: the network, with the additions of any model
    method: Method
    tolerance: float  # the gap that counts as optimal
    model: tuple[Reading, EditedModel] | None = None  # where it is a user's


def finish(task: Task, answer: Answer, run: Run, solved: FlowProblem) -> Any:
    """`solved` is the task's problem, with any rounding made up."""
    solver, net, data = run.settings.solver, task.net, task.problem.network
    proof, answer = answer.proof, _in_user_units(solved, answer, run)
    user, added_costs, constant = None, {}, 0.0
    if task.model is None:
        check = FlowCheck(data, answer.flows, answer.opened)
        faults = check.faults()
    else:
        reading, edited = task.model
        checked = ModelCheck(reading, edited, answer.flows, answer.opened, answer.side.at(edited.column_keys))
        data, check, faults, added_costs = checked.data, checked.check, checked.faults(), checked.added_costs
        user, constant = UserModel(edited.edits, task.problem, checked.values, checked.loads), edited.constant
        net = net if data is edited.edits.built.network else network_of(data, net.notes, files_of(net))
    if faults:
        if answer.status not in ("optimal", "stalled"):
            raise NoPlanYet(answer.status)
        raise SolverError(
            f"The answer of {solver.name} breaks the network's rules. {' '.join(faults)} Try another method or solver."
        )
    cost = sum(check.costs().values()) + sum(added_costs.values())
    if run.prove is not None and isinstance(proof, Certificate):
        bound = run.prove(proof)
    else:
        bound = proven_bound(task.problem, answer.proof, run)
    bound = min(bound, answer.most_bound) + constant
    if undercuts(cost, bound, data):
        raise SolverError(
            f"The answer of {solver.name} costs {number(cost, 9)}, less than the proven bound of "
            f"{number(bound, 9)}: it gains from rounding. Try another method or solver."
        )
    gap = relative_gap(cost, bound, cost_noise(data))
    status = "optimal" if gap <= task.tolerance else answer.status.replace("optimal", "stalled")
    if run.prove is not None and run.history and math.isnan(run.history[-1]["bound"]):
        run.history[-1].update(bound=min(bound, cost), gap=gap)
    lp_cost = (
        None if user is None else cost - constant - data.choices.cost_of(check.is_open[data.choices.node])
    )
    run.notes += _stock_notes(data, check)
    warnings = tuple(_big_m_warnings(data, check))
    workings = Workings(
        data=data,
        check=check,
        answer=answer,
        sensitivity=_sensitivity(solved, check, answer, lp_cost, _why_no_prices(status, solver, task)),
        steps=tuple(run.history),
        tolerance=task.tolerance,
        added_costs=added_costs,
        user=user,
        notes=(*dict.fromkeys(run.notes), *warnings),
        warnings=warnings,
        engine=run.engine or solver.name,
        cost_unit=run.cost_unit,
        build_time=run.build_time,
        solve_time=run.elapsed - run.build_time,
    )
    return task.result(
        network=net,
        method=task.method.name,
        solver="auto" if solver.automatic and task.method.decomposes else solver.name,
        status=status,
        cost=cost,
        bound=min(bound, cost),
        gap=gap,
        flows=tables.flow_table(data, check),
        stock=tables.stock_table(data, check),
        _workings=workings,
    )


def _why_no_prices(status: str, solver: Solver, task: Task) -> str | None:
    if not solver.has_duals:
        return f'{solver.name} gives no duals, so there are no prices. For those, use solver="highs".'
    if status != "optimal":
        return "Prices and marginal costs are blank, as they belong to an optimum, and this plan is not proven one."
    if task.model is not None and not task.model[1].is_linear:
        return "Prices and marginal costs are blank, as the model is not a linear program."
    return None


def _sensitivity(
    problem: FlowProblem, check: FlowCheck, answer: Answer, lp_cost: float | None, why_blank: str | None
) -> Sensitivity:
    """`lp_cost` is the plan's, without what is fixed, where a user's model may have more to it than the LP."""
    data, lp, duals, closed, held = problem.network, problem, answer.duals, None, answer.side
    if data.has_site_rules:
        closed = ~check.is_open & (data.choices.of_node >= 0)
        lp = build(settled(data, ~closed, check.flows.lane))
        held = held.beside(site_values(data, check.is_open[data.choices.node]))
    if data.is_milp:
        held = check.loads.side_values().beside(held)
        lp = lp.holding(held)
        duals = duals if duals and len(duals.certificate.price) == len(lp.rows) else None
    program = partial(plan_program, lp.network, check.flows, held, lp_cost)
    used_up = (check.unused == 0) & (check.sent > 0)
    return Sensitivity(problem, lp, program, duals, check.flows.lane, used_up, why_blank, closed)


def proven_bound(problem: FlowProblem, proof: Certificate | SolverBound, run: Run) -> float:
    if isinstance(proof, SolverBound):
        return proof.value
    shares = product_ranges(len(problem.commodities), thread_count(run.settings, problem.variables))
    return lower_bound(problem, proof, shares, in_threads)


def _in_user_units(problem: FlowProblem, answer: Answer, run: Run) -> Answer:
    quantity, cost = run.quantity_unit, run.cost_unit
    proof = answer.proof
    if isinstance(proof, SolverBound):
        proof = SolverBound(proof.value * quantity * cost, proof.duals and proof.duals.times(cost))
    else:
        proof = proof.times(cost)
    return replace(
        answer,
        flows=_tidied(problem, _topped_up(problem.network, answer.flows, run)),
        proof=proof,
        split=answer.split and answer.split.times(quantity, cost),
        most_bound=answer.most_bound * quantity * cost,
        side=answer.side._replace(values=answer.side.values * np.where(answer.side.is_integer, 1, quantity)),
    )


def _topped_up(data: NetworkArrays, flows: Flows, run: Run) -> Flows:
    """In the user's units, and without the shortages that only the solver's last digits make."""
    quantity = flows.quantity * run.quantity_unit
    if np.isfinite(data.shortage_cost).any():
        sink = data.sink_at(data.ends[1][flows.lane]).astype(np.intp)
        arrives = sink >= 0
        cell = sink[arrives] * len(data.products) + flows.product[arrives]
        share = np.bincount(cell, quantity[arrives])[cell] / np.maximum(
            data.demand.ravel()[cell], tol.UNDERFLOW
        )
        noise = 10.0**-run.settings.solver.traits.digits
        quantity[arrives] /= np.where(np.abs(share - 1) <= noise, share, 1)
    return flows._replace(quantity=quantity)


def _tidied(problem: FlowProblem, flows: Flows) -> Flows:
    """In order of product, destination and origin, and rounded to FLOW_DIGITS."""
    total = problem.commodities.total.copy()
    if problem.may_overflow:
        np.maximum.at(total, flows.product, flows.quantity)
    scale = (10.0 ** (tol.FLOW_DIGITS - 1 - np.floor(np.log10(np.where(total > 0, total, 1)))))[flows.product]
    quanta = np.rint(flows.quantity * scale)
    used = np.flatnonzero(quanta > 1)
    order = used[
        np.argsort((flows.product * np.int64(len(problem.graph.tail)) + flows.lane)[used], kind="stable")
    ]
    return Flows(flows.lane[order], flows.product[order], quanta[order] / scale[order])


def _stock_notes(data: NetworkArrays, check: FlowCheck) -> list[str]:
    notes, opening = [], np.nansum(data.inventory("opening"), axis=1)
    for site in np.flatnonzero((opening > 0) & ~check.is_open & (data.choices.of_node >= 0)).tolist():
        notes.append(
            f"{plain(data.nodes[site])} is closed, so its opening stock of {number(opening[site])} is lost."
        )
    if len(data.periods) > 1:
        has_later_supply = data.in_any_period(
            np.pad(data.supply.any(axis=1), (0, len(data.hubs))) & (data.period[data.site_nodes] > 0)
        )
        left = (
            ((check.unused > 0) & (check.unused < np.inf)).any(axis=1)
            & (data.role == OWN)[data.source_nodes]
            & ~has_later_supply[data.source_nodes]
        )
        if left.any():
            notes.append(
                f"Some of the own supply of {listed([data.nodes[site] for site in np.flatnonzero(left)])} goes unused, "
                "and pays no holding. If it is stock at the start, give it as the opening of an inventory table."
            )
    return notes


def _big_m_warnings(data: NetworkArrays, check: FlowCheck) -> list[str]:
    least = big_m_cost(data)
    lanes = np.unique(check.flows.lane[check.unit_cost >= least]).tolist()
    if not lanes:
        return []
    return [
        f"The plan uses lanes whose cost ({number(least)} or more) looks like a stand-in for no lane: "
        f"{listed([data.lane_name(lane) for lane in lanes])}. Check those costs, or add lanes or capacity elsewhere."
    ]
