"""`verify`: check a result against the data."""

import os
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hubflow.baseline import checked_flows
from hubflow.fleet.verification import verify_fleet
from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.errors import DataError
from hubflow.instances.network import Network, arrays_of
from hubflow.instances.routes import Routes
from hubflow.instances.text import a_kind_of, listed
from hubflow.models.build import build
from hubflow.models.edits.edited_network import edited_network
from hubflow.models.edits.reader import is_full_model, read_model
from hubflow.models.problem import FlowProblem
from hubflow.solvers.fleet.result import FleetResult
from hubflow.solvers.proof.bound import Certificate, carried_prices
from hubflow.solvers.proof.flow_check import FlowCheck
from hubflow.solvers.proof.model_check import evaluated
from hubflow.solvers.proof.named_flows import flows_in_tables
from hubflow.solvers.proof.site_check import carried_sites
from hubflow.solvers.proof.verify import Claim, Verification, check_claim
from hubflow.solvers.results.solution import Solution, workings_of
from hubflow.solvers.results.user_model import built_values


def verify(net: Any, plan: Any) -> Verification:
    """Recompute every row and the cost from the plan's tables, and the bound from its dual prices.

    `net` is a Network, or a `full_model` whose added rules are then checked too. Given Routes and a Fleet, it
    costs the fleet anew, route by route.

    In place of a plan, a Network takes any table of flows: a DataFrame, a file, or what `Plan.write` wrote.
    """
    if isinstance(net, Network) and isinstance(plan, str | os.PathLike | pd.DataFrame):
        return checked_flows(arrays_of(net), plan)
    if isinstance(net, Routes) and isinstance(plan, FleetResult):
        return verify_fleet(net, plan)
    if not isinstance(plan, Solution) or not (isinstance(net, Network) or is_full_model(net)):
        raise DataError(
            "verify takes a Network with a Plan or flows, a full_model with a Plan, or Routes with a Fleet, "
            f"not {a_kind_of(net)} with {a_kind_of(plan)}."
        )
    return _against_network(arrays_of(net), plan) if isinstance(net, Network) else _against_model(net, plan)


def _against_network(data: NetworkArrays, plan: Solution) -> Verification:
    workings = workings_of(plan)
    if (user := workings.user) is None:
        problem = build(data)
        return check_claim(data, _claim(plan, data, problem), problem=problem)
    # The bound of a model's plan is for that model.
    claim = _claim(plan, data, user.edited.form)._replace(
        other_cost=workings.other_cost, constant=user.edited.constant
    )
    return check_claim(data, claim, problem=user.edited.form)


def _against_model(model: Any, plan: Solution) -> Verification:
    reading, user = read_model(model), workings_of(plan).user
    edits, edited = reading.edits, edited_network(reading.edits)
    if not edited.obstacles:
        claim = _claim(plan, edited.problem, edited.form)
        return check_claim(
            edited.problem, claim._replace(other_cost=edited.constant, constant=edited.constant)
        )
    claim = _claim(plan, edited.ruled, edited.form)._replace(certificate=None)
    check = FlowCheck(
        edited.ruled, flows_in_tables(edited.ruled, plan.flows, plan.stock, plan.shortages)[0], claim.opened
    )
    values = built_values(edits, edited.form, check)
    known = (
        {}
        if user is None or user.values is None
        else {domain.name: user.values[at] for at, domain in user.edits.domains.items()}
    )
    others = [edits.domains[column] for column in range(len(values), len(reading.numbering.variables))]
    if lacking := [d.name for d in others if d.name not in known and d.lower != d.upper]:
        return Verification((f"The plan has no value for {listed(lacking)}.",), plan.cost, None)
    values += [known.get(domain.name, domain.lower) for domain in others]
    for column, domain in edits.domains.items():  # a binary may have been relaxed
        if column >= edits.flow_columns:
            values[column] = known.get(domain.name, values[column])
    objective, broken = evaluated(model, reading, np.array(values))
    verdict = check_claim(
        edited.ruled,
        claim._replace(other_cost=objective - sum(check.costs().values())),
        edited.waived,
        rel_tol=tol.AUDIT,
    )
    return replace(verdict, problems=(*verdict.problems, *broken))


def _claim(plan: Solution, data: NetworkArrays, problem: FlowProblem) -> Claim:
    workings = workings_of(plan)
    proof, certificate = workings.answer.proof, None
    if isinstance(proof, Certificate):
        certificate = Certificate(
            carried_prices(proof.price, workings.sensitivity.problem, problem), proof.supply_dual
        )
    opened = carried_sites(workings.check.is_open, workings.data, data)
    within = workings.tolerance if plan.status == "optimal" else None
    return Claim(
        plan.flows, plan.stock, plan.shortages, opened, plan.cost, 0.0, plan.bound, certificate, within
    )
