"""The whole transshipment problem (1)–(6) as one model."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays import NetworkArrays
from hubflow.instances.limits import HUB, KINDS, Kind
from hubflow.instances.network import Network, arrays_of
from hubflow.instances.overflow import ample_overflow
from hubflow.instances.transforms import with_rounding_made_up
from hubflow.instances.vectors import Flags
from hubflow.models.flow_terms import FlowTerms, add_flow_rows, limit_row
from hubflow.models.indices import as_index, limit_keys, nodes_of, when
from hubflow.models.origin import origin_of, set_origin, without_rules
from hubflow.models.parameters import Given, Mutable
from hubflow.models.process_state import paused_gc


def full_model(net: Network, *, mutable: bool = False) -> Any:
    """(1)–(6) as an unsolved ConcreteModel; a MILP where hubs have fixed costs.

    The flows are `inbound[source, hub, product]` and `outbound[hub, sink, product]`. The expressions
    `received[hub, product]`, `shipped[hub, product]` and `throughput[hub]` help with rules of your own.
    Other components, such as `stock` and `lane_capacity`, exist only where the network needs them. With
    periods, every index ends with the period.

    With `mutable`, the Params `supply`, `demand`, `capacity` and `lane_cost` can be changed between solves.
    """
    model = transshipment_model(with_rounding_made_up(arrays_of(net)), mutable)
    set_origin(model, replace(origin_of(model), network=net))
    return without_rules(model)


def transshipment_model(data: NetworkArrays, mutable: bool = False) -> Any:
    model = pyo.ConcreteModel("Transshipment (1)-(6)")
    with paused_gc():
        terms = FlowTerms(model, (Mutable if mutable else Given)(data), range(len(data.products)))
        add_flow_rows(model, data, terms)
        _add_throughput(model, data, terms)
        _add_choice_of_hubs(model, data, terms)
        for kind in KINDS:
            _add_limits(model, data, terms, kind)
        model.total_cost = pyo.Objective(expr=pyo.quicksum(terms.cost), doc="(1) The cost of all flows")
    components = list(model.component_objects((pyo.Constraint, pyo.Expression, pyo.Objective)))
    built = tuple((part, part.expr) for component in components for part in component.values())
    refs = tuple((component.local_name, index) for component in components for index in component)
    set_origin(model, replace(origin_of(model), built=built, refs=refs))
    return model


def _add_throughput(model: Any, data: NetworkArrays, terms: FlowTerms) -> None:
    node = nodes_of(data, "hub")

    @model.Expression(model.HUBS, *terms.periods)
    def throughput(m: Any, *index: str) -> Any:
        return pyo.quicksum(
            flow for at in range(len(data.products)) for flow in terms.entering[node[index], at]
        )


def _add_limits(model: Any, data: NetworkArrays, terms: FlowTerms, kind: Kind) -> None:
    """(5), and each other kind of limit that the network has."""
    rows = {key: limit_row(data, row, terms.load(row)) for key, row in limit_keys(data, kind).items()}
    rows = {key: row for key, row in rows.items() if row is not pyo.Constraint.Skip}
    if kind is HUB:
        rows |= _varying_capacities(model, terms.given)
    if rows or kind is HUB:
        index = (model.HUBS, *terms.periods) if kind is HUB else (list(rows),)
        model.add_component(kind.component, pyo.Constraint(*index, rule=rows, doc=kind.doc))


def _varying_capacities(model: Any, given: Given) -> dict[Any, Any]:
    """(5) where the capacity is a Param, or depends on whether the hub is open."""
    data, rows, big_m = given.data, {}, _big_m(given)
    sizes = list(zip(data.products, data.size.tolist(), strict=True))
    for (hub, *period), node in nodes_of(data, "hub").items():
        index, capacity = as_index((hub, *period)), given.capacity[node - data.first_hub]
        load = (
            sum(size * model.received[hub, product, *period] for product, size in sizes)
            if data.has_sizes
            else model.throughput[index]
        )
        if data.fixed_cost[node - data.first_hub]:
            rows[index] = load <= given.least(capacity, big_m) * model.is_open[hub]
        elif given.is_mutable and not pyo.is_constant(model.throughput[index].expr):
            rows[index] = load <= capacity
    return rows


def _big_m(given: Given) -> Any:
    """More than a hub will ever receive, by size."""
    data = given.data
    most = given.demand.sum(axis=0) + ample_overflow(data, pays_anyway=True).astype(object)
    return sum(size * amount for size, amount in zip(data.size.tolist(), most, strict=True))


def _add_choice_of_hubs(model: Any, data: NetworkArrays, terms: FlowTerms) -> None:
    fixed_cost = {hub: cost for hub, cost in zip(data.hubs, data.fixed_cost.tolist(), strict=True) if cost}
    if not fixed_cost:
        return
    model.is_open = pyo.Var(list(fixed_cost), domain=pyo.Binary, doc="[hub]")
    terms.cost.extend(cost * model.is_open[hub] for hub, cost in fixed_cost.items())
    given, ample = terms.given, _big_m(terms.given) / float(data.size.min())
    sink_demand = given.demand.sum(axis=1)

    def only_if_open(leg: str) -> dict[Any, Any]:
        rows = {}
        for lane in data.lanes_of(leg).tolist():
            tail, head = data.tail[lane], data.head[lane]
            if (hub := data.nodes[tail]) in fixed_cost and terms.on_lane[lane]:
                most = (
                    sink_demand[head - data.first_sink]
                    if leg == "outbound"
                    else given.least(given.supply[tail].sum(), ample)
                )
                key = (hub, data.nodes[head]) if leg == "outbound" else (hub,)
                rows[as_index((*key, *when(data, tail)))] = (
                    pyo.quicksum(terms.on_lane[lane].values()) <= most * model.is_open[hub]
                )
        return rows

    rows = only_if_open("outbound")
    model.open_to_ship = pyo.Constraint(
        list(rows), rule=rows, doc="Only an open hub ships; implied by (5), but it tightens the MILP"
    )
    if rows := only_if_open("own_supply"):
        model.open_to_supply = pyo.Constraint(
            list(rows), rule=rows, doc="Only an open hub has its own supply"
        )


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


def idle_big_m_rows(model: Any, data: NetworkArrays) -> list[Any]:
    """The rows that say nothing once the open hubs are known. They hold the demand, so they would spoil its duals."""
    source, is_open = origin_of(model), opened_hubs(model)
    idle = []
    if not is_open.any():
        return []
    node, roomy = nodes_of(data, "hub"), data.hub_capacity > _big_m(Given(data))
    for row, expression in source.built:
        if (
            row.parent_block() is model
            and row.ctype is pyo.Constraint
            and row.active
            and row.expr is expression
        ):
            name, index = row.parent_component().local_name, row.index()
            index = index if isinstance(index, tuple) else (index,)
            if name in ("open_to_ship", "open_to_supply", HUB.component):
                hub = node[(index[0], index[-1]) if data.periods else index[:1]] - data.first_hub
                idle += [row] * bool(is_open[hub] and (name != HUB.component or roomy[hub]))
    return idle
