"""From a method's answer to a result. Nothing is taken on trust: flows are checked, and the bound is proven anew."""

import math
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.arrays.settling import settled
from hubflow.instances.arrays.transforms import big_m_cost
from hubflow.instances.errors import SolverError
from hubflow.instances.network import Network
from hubflow.instances.text import listed, number
from hubflow.instances.vectors import Flows
from hubflow.models.build import build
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
from hubflow.solvers.registry import Method
from hubflow.solvers.results import tables
from hubflow.solvers.results.program import PlanLP, network_program
from hubflow.solvers.results.sensitivity import Sensitivity
from hubflow.solvers.results.solution import Solution, Workings
from hubflow.solvers.results.user_model import UserModel
from hubflow.solvers.runtime.pool import in_threads, product_ranges, thread_count
from hubflow.solvers.runtime.run import Answer, NoPlanYet, Run


class Task(NamedTuple):
    """What was asked for."""

    result: type[Solution]
    net: Network
    problem: FlowProblem  # what is solved and proven: the network, with the rules and costs of any model
    method: Method
    tolerance: float  # the gap that counts as optimal
    user: UserModel | None = None


def finish(task: Task, answer: Answer, run: Run, solved: FlowProblem) -> Any:
    """`solved` is the task's problem, with any rounding made up."""
    user, solver = task.user, run.settings.solver
    data = task.problem.network if user is None else user.edited.ruled
    answer = _in_user_units(solved, answer, run)
    check = FlowCheck(data, answer.flows, answer.opened)
    if faults := check.faults(None if user is None else user.edited.waived):
        if answer.status not in ("optimal", "stalled"):
            raise NoPlanYet(answer.status)
        raise SolverError(
            f"The answer of {solver.name} breaks the network's rules. {' '.join(faults)} Try another method or solver."
        )
    cost = sum(check.costs().values())
    other_cost = 0.0 if user is None else _other_cost(user, answer.flows, cost)
    cost, bound = cost + other_cost, proven_bound(task.problem, answer.proof, run)
    if user is not None and user.objective is None:  # or else the solver had the constant too
        bound += user.edited.constant
    if undercuts(cost, bound, data):
        raise SolverError(
            f"The answer of {solver.name} costs {number(cost, 9)}, less than the proven bound of "
            f"{number(bound, 9)}: it gains from rounding. Try another method or solver."
        )
    gap = relative_gap(cost, bound, cost_noise(data))
    status = "optimal" if gap <= task.tolerance else answer.status.replace("optimal", "stalled")
    if run.prove is not None and run.history and math.isnan(run.history[-1]["bound"]):
        run.history[-1].update(bound=min(bound, cost), gap=gap)
    warnings = tuple(_big_m_warnings(data, check))
    workings = Workings(
        data=data,
        check=check,
        answer=answer,
        sensitivity=_sensitivity(solved, check, answer, user, _why_no_prices(status, solver, user)),
        steps=tuple(run.history),
        tolerance=task.tolerance,
        other_cost=other_cost,
        user=user,
        notes=(*dict.fromkeys(run.notes), *warnings),
        warnings=warnings,
        cost_unit=run.cost_unit,
        build_time=run.build_time,
        solve_time=run.elapsed - run.build_time,
    )
    return task.result(
        network=task.net,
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


def _other_cost(user: UserModel, flows: Flows, cost: float) -> float:
    """What the model's objective has beyond (1)."""
    problem = user.edited.problem
    if user.objective is None:
        return (
            0.0 if problem is user.edited.ruled else sum(FlowCheck(problem, flows).costs().values()) - cost
        ) + user.edited.constant
    is_noise = abs(user.objective - cost) <= tol.SOLVER * abs(cost) + cost_noise(problem)
    return 0.0 if is_noise else user.objective - cost


def _why_no_prices(status: str, solver: Solver, user: UserModel | None) -> str | None:
    if not solver.has_duals:
        return f'{solver.name} gives no duals, so there are no prices. For those, use solver="highs".'
    if status != "optimal":
        return "Prices and marginal costs are blank, as they belong to an optimum, and this plan is not proven one."
    if user is not None and user.edits.opaque:
        return "Prices and marginal costs are blank, as the model is not a linear program."
    return None


def _sensitivity(
    problem: FlowProblem, check: FlowCheck, answer: Answer, user: UserModel | None, why_blank: str | None
) -> Sensitivity:
    data, lp, duals, closed = problem.network, problem, answer.duals, None
    if data.is_milp:
        closed = ~check.is_open & (data.choices.of_node >= 0)
        lp = build(settled(data, ~closed, check.flows.lane))
        duals = duals if duals and len(duals.certificate.price) == len(lp.rows) else None
    program = partial(network_program, lp.network, check.flows)
    if user is not None and user.program is not None:
        program = partial(PlanLP, *user.program)
    return Sensitivity(
        problem,
        lp,
        program,
        duals,
        check.flows.lane,
        (check.unused == 0) & (check.sent > 0),
        user is not None and not user.is_network,
        why_blank,
        closed,
    )


def proven_bound(problem: FlowProblem, proof: Certificate | SolverBound, run: Run) -> float:
    if isinstance(proof, SolverBound):
        return proof.value
    shares = product_ranges(len(problem.commodities), thread_count(run.settings, problem.variables))
    return lower_bound(problem, proof, shares, in_threads)


def _in_user_units(problem: FlowProblem, answer: Answer, run: Run) -> Answer:
    quantity, cost = run.quantity_unit, run.cost_unit
    split = answer.split
    if split is not None:
        split = split._replace(h=split.h * quantity, v=split.v * cost, u_hat=split.u_hat * cost)
    proof = answer.proof
    if isinstance(proof, SolverBound):
        proof = SolverBound(proof.value * quantity * cost, proof.duals and proof.duals.times(cost))
    else:
        proof = proof.times(cost)
    return replace(
        answer,
        flows=_tidied(problem, _topped_up(problem.network, answer.flows, run)),
        proof=proof,
        split=split,
    )


def _topped_up(data: NetworkArrays, flows: Flows, run: Run) -> Flows:
    """In the user's units, and without the shortages that only the solver's last digits make."""
    quantity = flows.quantity * run.quantity_unit
    if np.isfinite(data.shortage_cost).any():
        sink = data.head[flows.lane].astype(np.intp) - data.sink_nodes[0]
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


def _big_m_warnings(data: NetworkArrays, check: FlowCheck) -> list[str]:
    least = big_m_cost(data)
    lanes = np.unique(check.flows.lane[check.unit_cost >= least]).tolist()
    if not lanes:
        return []
    return [
        f"The plan uses lanes whose cost ({number(least)} or more) looks like a stand-in for no lane: "
        f"{listed([data.lane_name(lane) for lane in lanes])}. Check those costs, or add lanes or capacity elsewhere."
    ]
