"""The two models of Dantzig–Wolfe decomposition on the capacities (5)."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from hubflow.instances.arrays import Floats, Ints
from hubflow.instances.network import Network
from hubflow.models.flows import FlowTerms, add_flow_rows


def priced_model(net: Network, product: int) -> Any:
    """One product's rows (2)–(4). It pays the mutable `hub_price` and `lane_price` instead of obeying (5)."""
    data = net._arrays
    model = pyo.ConcreteModel("One product at given prices")
    terms = FlowTerms(model, net, [product])
    add_flow_rows(model, data, terms)
    lanes = np.flatnonzero(np.isfinite(data.lane_capacity)).tolist()
    model.hub_price = pyo.Param(model.HUBS, initialize=0.0, mutable=True)
    model.lane_price = pyo.Param(lanes, initialize=0.0, mutable=True)
    name = data.products[product]
    tolls = [model.hub_price[hub] * flow for hub in data.hubs for flow in terms.received[hub, name]]
    tolls += [model.lane_price[lane] * flow for lane in lanes for flow in terms.on_lane[lane]]
    model.priced_cost = pyo.Objective(expr=pyo.quicksum(terms.cost + tolls))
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
