"""The whole transshipment problem (1)–(6) as one model."""

from dataclasses import replace
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression

from hubflow.instances.arrays import NetworkArrays
from hubflow.instances.limits import HUB, KINDS, Kind
from hubflow.instances.network import Network, arrays_of
from hubflow.instances.transforms import with_rounding_made_up
from hubflow.models.flow_terms import FlowTerms, add_flow_rows, limit_row
from hubflow.models.indices import as_index, limit_keys, nodes_of
from hubflow.models.origin import origin_of, set_origin, without_rules
from hubflow.models.parameters import Given, Mutable
from hubflow.models.process_state import paused_gc
from hubflow.models.site_rules import add_site_rules, big_m, hub_load


def full_model(net: Network, *, mutable: bool = False) -> Any:
    """(1)–(6) as an unsolved ConcreteModel; a MILP where there are sites to choose.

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
        add_site_rules(model, data, terms)
        for kind in KINDS:
            _add_limits(model, data, terms, kind)
        model.total_cost = pyo.Objective(expr=LinearExpression(terms.cost), doc="(1) The cost of all flows")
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
    data, rows, ample = given.data, {}, big_m(given)
    for (hub, *period), node in nodes_of(data, "hub").items():
        index, capacity = as_index((hub, *period)), given.capacity[node - data.first_hub]
        load = hub_load(model, data, hub, *period)
        if data.choices.of_node[node] >= 0:
            rows[index] = load <= given.least(capacity, ample) * model.is_open[hub]
        elif given.is_mutable and not pyo.is_constant(model.throughput[index].expr):
            rows[index] = load <= capacity
    return rows
