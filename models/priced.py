"""The two models of Dantzig–Wolfe decomposition on the capacities (5)."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from hubflow.instances.arrays import NetworkArrays
from hubflow.instances.vectors import Floats, Ints
from hubflow.models.flow_terms import FlowTerms, add_flow_rows
from hubflow.models.parameters import Given


def priced_model(data: NetworkArrays, product: int) -> Any:
    """One product's rows (2)–(4). It pays the mutable `price` of each limit instead of obeying it.

    A `surcharge` on hub-to-hub lanes lets the caller rid the prices of negative cycles.
    """
    model = pyo.ConcreteModel("One product at given prices")
    terms = FlowTerms(model, Given(data), [product])
    add_flow_rows(model, data, terms)
    rows, transfers = range(len(data.limits)), data.lanes_of("transfer").tolist() if data.may_overflow else []
    model.price = pyo.Param(
        rows, initialize=0.0, mutable=True, doc="In the user's units, so negative on a minimum"
    )
    model.surcharge = pyo.Param(transfers, initialize=0.0, mutable=True)
    tolls = [model.price[row] * term for row in rows for term in terms.load(row)]
    tolls += [model.surcharge[lane] * flow for lane in transfers for flow in terms.on_lane[lane].values()]
    model.priced_cost = pyo.Objective(expr=pyo.quicksum(terms.cost + tolls))
    if data.has_end and (left := terms.inner_in[len(data.nodes) - 1, product]):
        model.end_stock = pyo.Constraint(expr=pyo.quicksum(left) <= float(data.demand[-1, product]))
    return model


def mix_model(product: Ints, cost: Floats, load: Floats, room: Floats, lower: Floats, upper: Floats) -> Any:
    """The best mix of each product's known plans. Plan c has `cost[c]` and puts `load[c]` on the capacities.

    Buying capacity at `upper` and selling it at `lower` keeps the duals of `capacity` between the two.
    """
    model = pyo.ConcreteModel("Mix of plans")
    model.ROWS = pyo.Set(initialize=range(len(room)))
    model.weight = pyo.Var(range(len(cost)), domain=pyo.NonNegativeReals)
    model.bought = pyo.Var(model.ROWS, domain=pyo.NonNegativeReals)
    model.sold = pyo.Var(model.ROWS, domain=pyo.NonNegativeReals)

    @model.Objective()
    def total_cost(m: Any) -> Any:
        trade = (float(upper[row]) * m.bought[row] - float(lower[row]) * m.sold[row] for row in m.ROWS)
        return pyo.quicksum(c * m.weight[plan] for plan, c in enumerate(cost.tolist())) + pyo.quicksum(trade)

    @model.Constraint(model.ROWS, doc="(5)")
    def capacity(m: Any, row: int) -> Any:
        used = (float(load[plan, row]) * m.weight[plan] for plan in np.flatnonzero(load[:, row]).tolist())
        return pyo.quicksum(used) - m.bought[row] + m.sold[row] == float(room[row])

    @model.Constraint(np.unique(product).tolist())
    def one_plan(m: Any, owner: int) -> Any:
        return pyo.quicksum(m.weight[plan] for plan in np.flatnonzero(product == owner).tolist()) == 1

    return model
