"""The whole transshipment problem (1)–(6) as one model."""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from hubflow.instances.arrays import LEGS, NetworkArrays
from hubflow.instances.forms import with_rounding_made_up
from hubflow.instances.network import Network
from hubflow.models.flows import FlowTerms, add_flow_rows


def full_model(net: Network) -> Any:
    """(1)–(6) as an unsolved ConcreteModel; a MILP where hubs have fixed costs.

    The flows are `inbound[source, hub, product]` and `outbound[hub, sink, product]`. The expressions
    `received[hub, product]`, `shipped[hub, product]` and `throughput[hub]` help with rules of your own.
    `direct`, `transfer`, `unmet`, `is_open` and `lane_capacity` exist only where the network needs them.
    """
    data = with_rounding_made_up(net._arrays)
    model = pyo.ConcreteModel("Transshipment (1)-(6)")
    with PauseGC():
        terms = FlowTerms(model, net, range(len(data.products)))
        add_flow_rows(model, data, terms)
        _add_hub_capacity(model, data, terms)
        _add_lane_capacity(model, data, terms)
        model.total_cost = pyo.Objective(expr=pyo.quicksum(terms.cost), doc="(1) The cost of all flows")
    return model


def _add_hub_capacity(model: Any, data: NetworkArrays, terms: FlowTerms) -> None:
    capacity = dict(zip(data.hubs, data.hub_capacity.tolist(), strict=True))
    fixed_cost = {hub: cost for hub, cost in zip(data.hubs, data.fixed_cost.tolist(), strict=True) if cost}
    all_demand = float(data.demand.sum())
    if fixed_cost:
        model.is_open = pyo.Var(list(fixed_cost), domain=pyo.Binary, doc="[hub]")
        terms.cost.extend(cost * model.is_open[hub] for hub, cost in fixed_cost.items())

    @model.Expression(model.HUBS)
    def throughput(m: Any, hub: str) -> Any:
        return pyo.quicksum(flow for product in m.PRODUCTS for flow in terms.received[hub, product])

    @model.Constraint(model.HUBS, doc="(5) The products share a hub's capacity")
    def hub_capacity(m: Any, hub: str) -> Any:
        if hub in fixed_cost:
            return m.throughput[hub] <= min(capacity[hub], all_demand) * m.is_open[hub]
        if np.isinf(capacity[hub]) or not any(terms.received[hub, product] for product in m.PRODUCTS):
            return pyo.Constraint.Skip
        return m.throughput[hub] <= capacity[hub]

    if fixed_cost:
        nodes, sink_demand = data.nodes, data.demand.sum(axis=1)
        lanes = {
            (nodes[data.tail[lane]], nodes[data.head[lane]]): lane
            for lane in data.lanes_of("outbound").tolist()
            if nodes[data.tail[lane]] in fixed_cost and terms.on_lane[lane]
        }

        @model.Constraint(list(lanes), doc="Only an open hub ships; implied by (5), but it tightens the MILP")
        def open_to_ship(m: Any, hub: str, sink: str) -> Any:
            most = float(sink_demand[data.head[lanes[hub, sink]] - data.first_sink])
            return pyo.quicksum(terms.on_lane[lanes[hub, sink]]) <= most * m.is_open[hub]


def _add_lane_capacity(model: Any, data: NetworkArrays, terms: FlowTerms) -> None:
    lanes = {key: lane for key, lane in capacitated_lanes(data).items() if terms.on_lane[lane]}
    if lanes:

        @model.Constraint(list(lanes), doc="The products share a lane's capacity")
        def lane_capacity(m: Any, leg: str, origin: str, destination: str) -> Any:
            lane = lanes[leg, origin, destination]
            return pyo.quicksum(terms.on_lane[lane]) <= float(data.lane_capacity[lane])


def capacitated_lanes(data: NetworkArrays) -> dict[tuple[str, str, str], int]:
    """The lane behind each index (leg, origin, destination) of `lane_capacity`."""
    nodes = data.nodes
    return {
        (LEGS[data.leg[lane]], nodes[data.tail[lane]], nodes[data.head[lane]]): lane
        for lane in np.flatnonzero(np.isfinite(data.lane_capacity)).tolist()
    }
