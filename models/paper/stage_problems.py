"""The 2q transportation problems (8)–(15) that remain once the throughputs h are fixed (7)."""

from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.environ as pyo

from hubflow.instances.arrays.transforms import Side, one_stage
from hubflow.instances.errors import DataError
from hubflow.instances.network import Network
from hubflow.instances.text import did_you_mean, listed, plain
from hubflow.instances.vectors import Ints
from hubflow.models.build import build
from hubflow.models.paper.two_stage import by_hub, split_form
from hubflow.models.problem import FlowProblem
from hubflow.models.pyomo.flow_terms import check_lanes, demand_row, supply_row
from hubflow.models.pyomo.origin import set_origin, without_rules


def inbound_model(net: Network, product: str | None = None, h: Any = None) -> Any:
    """(8)–(11) for one product. `h[hub]` is a mutable Param, and the duals of `hub_receives` are v."""
    return _public("inbound", net, product, h)


def outbound_model(net: Network, product: str | None = None, h: Any = None) -> Any:
    """(12)–(15) for one product. `h[hub]` is a mutable Param, and the duals of `hub_ships` are û."""
    return _public("outbound", net, product, h)


def stage_model(side: Side, stage: FlowProblem, product: int) -> Any:
    """The subproblem on `one_stage` of a network."""
    check_lanes(stage, product, sources=side == "inbound", sinks=side == "outbound")
    return (_inbound if side == "inbound" else _outbound)(stage, product)


def stage_variables(stage: FlowProblem, product: int) -> Ints:
    """The lanes of a subproblem's `flow`, in its order."""
    lanes = np.flatnonzero(np.isfinite(stage.commodities.costs.of(product)))
    return lanes[np.argsort(stage.graph.tail[lanes], kind="stable")]


def _inbound(stage: FlowProblem, product: int) -> Any:
    supply = dict(zip(stage.network.sources, stage.network.supply[:, product].tolist(), strict=True))
    model = pyo.ConcreteModel("Inbound subproblem (8)-(11)")
    cost, leaving, entering = _add_flows(model, "inbound", stage, product, "(11) x[source, hub]")
    model.total_cost = pyo.Objective(expr=cost, doc="(8)")

    @model.Constraint(model.SOURCES, doc="(9) A source ships its supply, or at most that")
    def supply_limit(m: Any, source: str) -> Any:
        return supply_row(leaving[source], supply[source], stage.commodities.balanced[product])

    @model.Constraint(model.HUBS, doc="(10) A hub receives its throughput; dual v")
    def hub_receives(m: Any, hub: str) -> Any:
        return pyo.quicksum(entering[hub]) == m.h[hub] if entering[hub] else pyo.Constraint.Skip

    return model


def _outbound(stage: FlowProblem, product: int) -> Any:
    demand = dict(zip(stage.network.sinks, stage.network.demand[:, product].tolist(), strict=True))
    model = pyo.ConcreteModel("Outbound subproblem (12)-(15)")
    cost, leaving, entering = _add_flows(model, "outbound", stage, product, "(15) x̂[hub, sink]")
    model.total_cost = pyo.Objective(expr=cost, doc="(12)")

    @model.Constraint(model.HUBS, doc="(13) A hub ships its throughput; dual û")
    def hub_ships(m: Any, hub: str) -> Any:
        return pyo.quicksum(leaving[hub]) == m.h[hub] if leaving[hub] else pyo.Constraint.Skip

    @model.Constraint(model.SINKS, doc="(14) Demand is met")
    def demand_met(m: Any, sink: str) -> Any:
        return demand_row(entering[sink], demand[sink])

    return model


def _add_flows(
    model: Any, side: Side, stage: FlowProblem, product: int, doc: str
) -> tuple[Any, dict[str, list[Any]], dict[str, list[Any]]]:
    """Returns the cost of the flows, and the flows by origin and by destination."""
    if side == "inbound":
        model.SOURCES = pyo.Set(initialize=stage.network.sources)
        model.HUBS = pyo.Set(initialize=stage.network.sinks)
        h = stage.network.demand[:, product]
    else:
        model.HUBS = pyo.Set(initialize=stage.network.sources)
        model.SINKS = pyo.Set(initialize=stage.network.sinks)
        h = stage.network.supply[:, product]
    given = dict(zip(model.HUBS, h.tolist(), strict=True))
    model.h = pyo.Param(model.HUBS, initialize=given, mutable=True, within=pyo.Reals, doc="(7)")
    lanes, nodes = stage_variables(stage, product), np.array(stage.network.nodes, object)
    keys = list(zip(nodes[stage.network.tail[lanes]], nodes[stage.network.head[lanes]], strict=True))
    model.LANES = pyo.Set(dimen=2, initialize=keys)
    model.flow = pyo.Var(model.LANES, domain=pyo.NonNegativeReals, doc=doc)
    leaving, entering = defaultdict(list), defaultdict(list)
    for (origin, destination), flow in model.flow.items():
        leaving[origin].append(flow)
        entering[destination].append(flow)
    costs = stage.landed_costs(lanes, np.full(len(lanes), product)).tolist()
    return (
        pyo.quicksum(c * flow for c, flow in zip(costs, model.flow.values(), strict=True)),
        leaving,
        entering,
    )


def _public(side: Side, net: Network, product: str | None, h: Any) -> Any:
    data = split_form(net)
    name = data.products[0] if product is None and len(data.products) == 1 else str(product)
    if name not in data.products:
        hint = did_you_mean(name, data.products) or f" Name one of: {listed(data.products)}."
        raise DataError(f'There is no product "{plain(name)}".{hint}')
    model = stage_model(side, build(one_stage(data, side)), data.products.index(name))
    if h is not None:
        model.h.store_values(
            dict(zip(data.hubs, by_hub("h", h, data.hubs, (name,))[:, 0].tolist(), strict=True))
        )
    set_origin(model, net)
    return without_rules(model)
