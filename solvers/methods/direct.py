"""`direct`: the full model (1)–(6) in one solve."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from hubflow.instances.arrays import NetworkArrays
from hubflow.instances.limits import HUB
from hubflow.models.transshipment import transshipment_model
from hubflow.solvers.gateway import Session, quiet_pyomo
from hubflow.solvers.mincost.model_io import flows_in, limit_prices
from hubflow.solvers.proof.bound import Certificate, SolverBound, usable_rent
from hubflow.solvers.runtime.run import Answer, LooksInfeasible, NoPlanYet, Run


def solve_directly(data: NetworkArrays, run: Run) -> Answer:
    run.announce("building the model")
    with run.building(), quiet_pyomo():  # it would log Ctrl-C as a fault in a rule
        model = transshipment_model(data)
    answer, _ = solve_full_model(model, data, run)
    assert isinstance(answer.proof, SolverBound)
    if answer.duals is not None and not data.fixed_cost.any():
        return replace(answer, proof=answer.duals)
    return (
        answer
        if math.isfinite(answer.proof.value)
        else replace(answer, proof=answer.duals or Certificate.free(data))
    )


def solve_full_model(model: Any, data: NetworkArrays, run: Run) -> tuple[Answer, float]:
    """Also returns the objective. The model may have a user's own rows and variables, and keeps the solution."""
    solver = run.settings.solver
    with run.building():
        session = solver.open(model)
    if run.remaining == 0:
        raise NoPlanYet("time_limit")
    run.announce(f"solving with {solver.name}")
    integers = [v for v in model.component_data_objects(pyo.Var) if not v.is_continuous() and not v.fixed]
    outcome = session.solve(run.remaining, run.settings.gap / 2, duals=solver.has_duals and not integers)
    if outcome.status == "infeasible":
        raise LooksInfeasible
    if outcome.objective is None:
        raise NoPlanYet(outcome.status)
    session.load()
    priced, integers = outcome, [variable for variable in integers if variable.value is not None]
    if integers:  # once more with the choices fixed: that gives prices, and nothing leaks through closed hubs
        domains = [variable.domain for variable in integers]
        try:
            for variable in integers:
                variable.fix(round(variable.value))
                variable.domain = pyo.Reals
            fixed = solver.open(model)
            priced = fixed.solve(duals=solver.has_duals)
            if priced.status == "optimal":
                session, outcome = fixed, replace(outcome, objective=priced.objective)
                session.load()
        finally:
            for variable, domain in zip(integers, domains, strict=True):
                variable.unfix()
                variable.domain = domain
    certificate = (
        _certificate(model, data, session) if solver.has_duals and priced.status == "optimal" else None
    )
    if not solver.has_duals:
        run.notes.append(
            f'{solver.name} gives no duals, so there are no prices. For those, use solver="highs".'
        )
    assert outcome.objective is not None
    run.record(outcome.objective, outcome.bound)
    return Answer(
        outcome.status, flows_in(model, session), SolverBound(outcome.bound, certificate)
    ), outcome.objective


def _certificate(model: Any, data: NetworkArrays, session: Session) -> Certificate | None:
    if model.component("hub_capacity") is None or model.component("supply_limit") is None:
        return None  # the user has put rows of their own in their place
    price = limit_prices(model, data, session)
    if data.fixed_cost.any():
        closed = np.array([hub in model.is_open and not model.is_open[hub].value for hub in data.hubs])
        price[data.limits.by_row({HUB: closed.astype(float)}) > 0] = 0
    dual = dict(zip(model.supply_limit, session.duals(model.supply_limit), strict=True))
    rent = [
        usable_rent(data, at, -np.array([dual.get((source, product), 0.0) for source in data.sources]))
        for at, product in enumerate(data.products)
    ]
    return Certificate(price, np.array(rent))
