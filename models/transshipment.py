"""The whole transshipment problem (1)–(6) as one model."""

from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
import pyomo.environ as pyo

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays import LEGS, NetworkArrays
from hubflow.instances.limits import HUB, KINDS, Kind
from hubflow.instances.network import Network, arrays_of
from hubflow.instances.transforms import with_rounding_made_up
from hubflow.instances.vectors import Flags
from hubflow.models.flow_terms import FlowTerms, add_flow_rows
from hubflow.models.origin import origin_of, set_origin
from hubflow.models.process_state import paused_gc


def full_model(net: Network) -> Any:
    """(1)–(6) as an unsolved ConcreteModel; a MILP where hubs have fixed costs.

    The flows are `inbound[source, hub, product]` and `outbound[hub, sink, product]`. The expressions
    `received[hub, product]`, `shipped[hub, product]` and `throughput[hub]` help with rules of your own.
    `direct`, `transfer`, `unmet`, `is_open` and `lane_capacity` exist only where the network needs them.
    """
    model = transshipment_model(with_rounding_made_up(arrays_of(net)))
    set_origin(model, replace(origin_of(model), network=net))
    return model


def transshipment_model(data: NetworkArrays) -> Any:
    model = pyo.ConcreteModel("Transshipment (1)-(6)")
    with paused_gc():
        terms = FlowTerms(model, data, range(len(data.products)))
        add_flow_rows(model, data, terms)
        _add_throughput(model, data, terms)
        _add_choice_of_hubs(model, data, terms)
        for kind in KINDS:
            _add_limits(model, data, terms, kind)
        model.total_cost = pyo.Objective(expr=pyo.quicksum(terms.cost), doc="(1) The cost of all flows")
    parts = model.component_data_objects((pyo.Constraint, pyo.Expression, pyo.Objective))
    set_origin(model, replace(origin_of(model), built=tuple((part, part.expr) for part in parts)))
    return model


def limit_keys(data: NetworkArrays, kind: Kind) -> dict[Any, int]:
    """The row of `data.limits` behind each index of this kind's component."""

    def key(at: int) -> Any:
        if kind.subject == "lane":
            return LEGS[data.leg[at]], data.nodes[data.tail[at]], data.nodes[data.head[at]]
        return (data.hubs if kind.subject == "hub" else data.sources)[at]

    return {key(data.limits.subject[row]): row for row in data.limits.rows_of(kind).tolist()}


def _add_throughput(model: Any, data: NetworkArrays, terms: FlowTerms) -> None:
    node = {hub: at for at, hub in enumerate(data.hubs, data.first_hub)}

    @model.Expression(model.HUBS)
    def throughput(m: Any, hub: str) -> Any:
        return pyo.quicksum(
            flow for at in range(len(data.products)) for flow in terms.entering[node[hub], at]
        )


def _add_limits(model: Any, data: NetworkArrays, terms: FlowTerms, kind: Kind) -> None:
    """(5), and each other kind of limit that the network has."""
    rows = {
        key: pyo.quicksum(load) <= float(data.limits.most[row])
        for key, row in limit_keys(data, kind).items()
        if (load := terms.load(row))
    }
    if kind is HUB:
        all_demand = float(data.demand.sum())
        for at in np.flatnonzero(data.fixed_cost):
            hub, capacity = data.hubs[at], float(data.hub_capacity[at])
            rows[hub] = model.throughput[hub] <= min(capacity, all_demand) * model.is_open[hub]
    if rows or kind is HUB:
        index = model.HUBS if kind is HUB else list(rows)
        model.add_component(kind.component, pyo.Constraint(index, rule=rows, doc=kind.doc))


def _add_choice_of_hubs(model: Any, data: NetworkArrays, terms: FlowTerms) -> None:
    fixed_cost = {hub: cost for hub, cost in zip(data.hubs, data.fixed_cost.tolist(), strict=True) if cost}
    if not fixed_cost:
        return
    model.is_open = pyo.Var(list(fixed_cost), domain=pyo.Binary, doc="[hub]")
    terms.cost.extend(cost * model.is_open[hub] for hub, cost in fixed_cost.items())
    nodes, sink_demand = data.nodes, data.demand.sum(axis=1)
    lanes = {
        (nodes[data.tail[lane]], nodes[data.head[lane]]): lane
        for lane in data.lanes_of("outbound").tolist()
        if nodes[data.tail[lane]] in fixed_cost and terms.on_lane[lane]
    }

    @model.Constraint(list(lanes), doc="Only an open hub ships; implied by (5), but it tightens the MILP")
    def open_to_ship(m: Any, hub: str, sink: str) -> Any:
        most = float(sink_demand[data.head[lanes[hub, sink]] - data.first_sink])
        return pyo.quicksum(terms.on_lane[lanes[hub, sink]].values()) <= most * m.is_open[hub]


def opened_hubs(model: Any) -> Flags:
    """Those whose `is_open` is 1 in a solved model."""
    choices = model.is_open if origin_of(model).data.fixed_cost.any() else {}
    return np.array(
        [
            hub in choices and (choices[hub].value or 0) > 1 - tol.INTEGER
            for hub in origin_of(model).data.hubs
        ],
        bool,
    )


def idle_big_m_rows(model: Any) -> list[Any]:
    """The rows that say nothing once the open hubs are known. They hold the demand, so they would spoil its duals."""
    source = origin_of(model)
    data, is_open = source.data, opened_hubs(model)
    opened, roomy = (
        {*compress(data.hubs, chosen)}
        for chosen in (is_open, is_open & (data.hub_capacity > data.demand.sum()))
    )
    hubs_by_name = {"open_to_ship": opened, HUB.component: roomy}
    return [
        row
        for row, expression in (source.built if opened else ())
        if row.parent_block() is model
        and row.expr is expression
        and (hubs := hubs_by_name.get(row.parent_component().local_name))
        and (row.index()[0] if isinstance(row.index(), tuple) else row.index()) in hubs
        and row.active
    ]
