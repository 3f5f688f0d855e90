"""From a method's answer to a result. Nothing is taken on trust: flows are checked, and the bound is proven anew."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays import NetworkArrays
from hubflow.instances.errors import SolverError
from hubflow.instances.network import Network, arrays_of
from hubflow.instances.text import listed, number
from hubflow.instances.transforms import stand_in_cost
from hubflow.instances.vectors import Flows
from hubflow.solvers.proof.bound import (
    Certificate,
    SolverBound,
    cost_noise,
    lower_bound,
    relative_gap,
    undercuts,
)
from hubflow.solvers.proof.feasibility import Ledger
from hubflow.solvers.registry import Method
from hubflow.solvers.results.solution import Solution, Workings, flow_table
from hubflow.solvers.runtime.pool import in_threads, product_ranges, thread_count
from hubflow.solvers.runtime.run import Answer, NoPlanYet, Run

AnySolution = TypeVar("AnySolution", bound=Solution)


def finish(
    result: type[AnySolution],
    net: Network,
    method: Method,
    answer: Answer,
    run: Run,
    tolerance: float,
    objective: float | None = None,
) -> AnySolution:
    """`objective` is that of a user's model, which may have costs of its own."""
    data = arrays_of(net)
    answer = _in_user_units(data, answer, run)
    ledger = Ledger(data, answer.flows)
    if faults := ledger.faults():
        if answer.status not in ("optimal", "stalled"):
            raise NoPlanYet(answer.status)
        advice = "Keep rows (2)–(5) in the model" if objective is not None else "Try another method or solver"
        raise SolverError(
            f"The answer of {run.settings.solver.name} breaks the network's rules. {' '.join(faults)} {advice}."
        )
    cost = sum(ledger.costs().values())
    own_cost = 0.0 if objective is None else objective - cost
    own_cost = own_cost if abs(own_cost) > tol.SOLVER * abs(cost) + cost_noise(data) else 0.0
    cost += own_cost
    proof = answer.proof
    bound = proof.value if isinstance(proof, SolverBound) else _proven_bound(data, proof, run)
    if undercuts(cost, bound, data):
        raise SolverError(
            f"The answer of {run.settings.solver.name} costs {number(cost, 9)}, less than the proven bound of "
            f"{number(bound, 9)}: it gains from rounding. Try another method or solver."
        )
    gap = relative_gap(cost, bound, cost_noise(data))
    status = "optimal" if gap <= tolerance else answer.status.replace("optimal", "stalled")
    flows, warnings = flow_table(data, ledger), tuple(_stand_in_warnings(data, ledger))
    workings = Workings(
        data,
        ledger,
        answer,
        tuple(run.history),
        tolerance,
        own_cost,
        warnings,
        run.cost_unit,
        run.build_time,
        run.elapsed - run.build_time,
        status == "optimal",
    )
    built_in = run.settings.solver.automatic and method.decomposes
    return result(
        network=net,
        method=method.name,
        solver="auto" if built_in else run.settings.solver.name,
        status=status,
        cost=cost,
        bound=min(bound, cost),
        gap=gap,
        flows=flows,
        notes=(*run.notes, *warnings),
        _workings=workings,
    )


def _proven_bound(data: NetworkArrays, certificate: Certificate, run: Run) -> float:
    shares = product_ranges(len(data.products), thread_count(run.settings, data.variables))
    served: float = sum(in_threads(lambda products: lower_bound(data, certificate, products), shares))
    return served - data.limits.worth(certificate.price)


def _in_user_units(data: NetworkArrays, answer: Answer, run: Run) -> Answer:
    quantity, cost = run.quantity_unit, run.cost_unit
    split = answer.split
    if split is not None:
        split = split._replace(h=split.h * quantity, v=split.v * cost, u_hat=split.u_hat * cost)
    proof = answer.proof
    if isinstance(proof, SolverBound):
        proof = SolverBound(proof.value * quantity * cost, proof.duals and proof.duals.times(cost))
    else:
        proof = proof.times(cost)
    return replace(answer, flows=_tidied(data, _topped_up(data, answer.flows, run)), proof=proof, split=split)


def _topped_up(data: NetworkArrays, flows: Flows, run: Run) -> Flows:
    """In the user's units, and without the shortages that only the solver's last digits make."""
    quantity = flows.quantity * run.quantity_unit
    if np.isfinite(data.shortage_cost).any():
        arrives = data.head[flows.lane] >= data.first_sink
        cell = (data.head[flows.lane[arrives]] - data.first_sink).astype(np.intp) * len(
            data.products
        ) + flows.product[arrives]
        share = np.bincount(cell, quantity[arrives])[cell] / np.maximum(
            data.demand.ravel()[cell], tol.UNDERFLOW
        )
        noise = 10.0**-run.settings.solver.traits.digits
        quantity[arrives] /= np.where(np.abs(share - 1) <= noise, share, 1)
    return flows._replace(quantity=quantity)


def _tidied(data: NetworkArrays, flows: Flows) -> Flows:
    """In order of product, destination and origin, and rounded to FLOW_DIGITS."""
    total = data.demand.sum(axis=0)
    scale = (10.0 ** (tol.FLOW_DIGITS - 1 - np.floor(np.log10(np.where(total > 0, total, 1)))))[flows.product]
    quanta = np.rint(flows.quantity * scale)
    used = np.flatnonzero(quanta > 1)
    order = used[np.argsort((flows.product * np.int64(len(data.tail)) + flows.lane)[used], kind="stable")]
    return Flows(flows.lane[order], flows.product[order], quanta[order] / scale[order])


def _stand_in_warnings(data: NetworkArrays, ledger: Ledger) -> list[str]:
    least = stand_in_cost(data)
    lanes = np.unique(ledger.flows.lane[ledger.unit_cost >= least]).tolist()
    if not lanes:
        return []
    return [
        f"The plan uses lanes whose cost ({number(least)} or more) looks like a stand-in for no lane: "
        f"{listed([data.lane_name(lane) for lane in lanes])}. Check those costs, or add lanes or capacity elsewhere."
    ]
