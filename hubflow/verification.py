"""`verify`: check a result against the data."""

import os
from typing import Any

import numpy as np
import pandas as pd

from hubflow.baseline import checked_flows
from hubflow.fleet.model_check import verify_on_model
from hubflow.fleet.own_types import checked_types
from hubflow.fleet.verification import verify_fleet
from hubflow.instances.arrays.network_arrays import MADE, OWN_DEMAND, OWN_SUPPLY, SERVED, NetworkArrays
from hubflow.instances.errors import DataError
from hubflow.instances.network import Network, arrays_of
from hubflow.instances.routes import Routes
from hubflow.instances.text import a_kind_of
from hubflow.instances.vectors import joined, taken
from hubflow.models.build import build
from hubflow.models.edits.edited_model import EditedModel
from hubflow.models.edits.reader import read_model
from hubflow.models.fleet.cost_model import CostModel
from hubflow.models.fleet.model import FleetSource
from hubflow.models.problem import FlowProblem
from hubflow.models.pyomo.flow_terms import is_full_model
from hubflow.models.pyomo.origin import origin_of
from hubflow.solvers.fleet.result import FleetResult
from hubflow.solvers.proof.bound import Certificate, carried_prices, lower_bound
from hubflow.solvers.proof.flow_check import FlowCheck
from hubflow.solvers.proof.model_check import ModelCheck
from hubflow.solvers.proof.named_flows import flows_in_tables
from hubflow.solvers.proof.site_check import carried_sites
from hubflow.solvers.proof.verify import Claim, Verification, check_claim
from hubflow.solvers.results.solution import Solution, workings_of


def verify(net: Any, plan: Any, *, cost_model: CostModel | None = None) -> Verification:
    """Recompute every row and the cost from the plan's tables, and the bound from its dual prices.

    `net` is a Network, or a `full_model` whose added rules are then checked too. A Fleet is costed anew, route
    by route, against Routes or a `fleet_model` with its added rules.

    In place of a plan, a Network takes any table of flows: a DataFrame, a file, or what `Plan.write` wrote.
    In place of a Fleet, Routes take a table of your own aircraft types, which `cost_model` then costs.
    """
    if isinstance(net, Routes) and isinstance(plan, str | os.PathLike | pd.DataFrame | list):
        return checked_types(net, plan, cost_model)
    if cost_model is not None:
        raise DataError("cost_model is only for Routes with a table of aircraft types, such as fleet.types.")
    if isinstance(net, Network) and isinstance(plan, str | os.PathLike | pd.DataFrame):
        return checked_flows(arrays_of(net), plan)
    if isinstance(net, Routes) and isinstance(plan, FleetResult):
        return verify_fleet(net, plan)
    if isinstance(origin_of(net), FleetSource) and isinstance(plan, FleetResult):
        return verify_on_model(net, plan)
    if not isinstance(plan, Solution) or not (isinstance(net, Network) or is_full_model(net)):
        raise DataError(
            "verify takes a Network with a Plan or flows, a full_model with a Plan, a fleet_model with a Fleet, "
            f"or Routes with a Fleet or a table of types, not {a_kind_of(net)} with {a_kind_of(plan)}."
        )
    return _against_network(arrays_of(net), plan) if isinstance(net, Network) else _against_model(net, plan)


def _against_network(data: NetworkArrays, plan: Solution) -> Verification:
    workings = workings_of(plan)
    flows, problems = flows_in_tables(data, plan.flows, plan.stock, plan.shortages, plan.backorders)
    check = FlowCheck(data, flows, carried_sites(workings.check.is_open, workings.data, data))
    cost = sum(check.costs().values()) + sum(workings.added_costs.values())
    if workings.user is None:
        bound = _bound(plan, build(data))
    else:  # the bound of a model's plan is for that model
        bound = _bound(plan, workings.user.problem, EditedModel(workings.user.edits).constant)
    return check_claim(_claim(plan), data, [*problems, *check.faults()], cost, bound)


def _against_model(model: Any, plan: Solution) -> Verification:
    reading, workings = read_model(model), workings_of(plan)
    edits, edited, user = reading.edits, EditedModel(reading.edits), workings.user
    known = np.full(len(edits.refs) - len(edits.lane), np.nan)
    if user is not None:
        first = len(user.edits.lane)
        values = dict(zip(user.edits.refs[first:], user.values[first:].tolist(), strict=True))
        known = np.array([values.get(ref, np.nan) for ref in edits.refs[len(edits.lane) :]])
    elif workings.data.nodes == edits.data.nodes:
        known = workings.answer.side.at(edited.column_keys)
    in_force = edited.rows.network(
        edited.rows.figures(np.nan_to_num(np.append(np.zeros(len(edits.lane)), known)))
    )
    flows, problems = flows_in_tables(in_force, plan.flows, plan.stock, plan.shortages, plan.backorders)
    if edited.rows.waived.any() and np.array_equal(workings.data.leg, in_force.leg):
        # No table lists what sites take from their own supply, and an edited balance does not imply it.
        own = np.isin(in_force.leg, [OWN_SUPPLY, OWN_DEMAND, MADE, SERVED])
        flows = joined(
            [taken(flows, ~own[flows.lane]), taken(workings.check.flows, own[workings.check.flows.lane])]
        )
    checked = ModelCheck(
        reading, edited, flows, carried_sites(workings.check.is_open, workings.data, edits.data), known
    )
    cost = sum(checked.check.costs().values()) + sum(checked.added_costs.values())
    bound = _bound(plan, edited.problem, edited.constant) if edited.is_linear else None
    return check_claim(_claim(plan), checked.data, [*problems, *checked.faults()], cost, bound)


def _claim(plan: Solution) -> Claim:
    return Claim(plan.cost, plan.bound, workings_of(plan).tolerance if plan.status == "optimal" else None)


def _bound(plan: Solution, problem: FlowProblem, constant: float = 0.0) -> float | None:
    """What the plan's prices prove of this problem; None where only a solver vouches for its bound."""
    workings = workings_of(plan)
    if not isinstance(proof := workings.answer.proof, Certificate):
        return None
    if proof.supply_dual.shape != problem.commodities.supply.T.shape:
        return -np.inf
    price = carried_prices(proof.price, workings.sensitivity.problem, problem)
    return lower_bound(problem, Certificate(price, proof.supply_dual)) + constant
