"""The part of the full model that chooses sites: binary variables, and the rows that tie flows to them."""

from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import identify_variables

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays import NetworkArrays
from hubflow.instances.choices import FREE, OPEN
from hubflow.instances.limits import HUB
from hubflow.instances.overflow import ample_overflow
from hubflow.instances.sourcing import pairs_of
from hubflow.instances.vectors import Flags
from hubflow.models.flow_terms import FlowTerms
from hubflow.models.indices import Key, as_index, nodes_of, when
from hubflow.models.origin import origin_of
from hubflow.models.parameters import Given

_BINARIES = {
    "source_is_open": "[source]",
    "is_open": "[hub]",
    "serves_directly": "Whether a source is a sink's single source: [source, sink]",
    "serves": "Whether a hub is a sink's single source: [hub, sink]",
}
SWITCHES = {
    "open_to_ship": "Only an open hub ships; implied by (5), but it tightens the MILP",
    "open_to_supply": "Only an open hub has its own supply",
    "open_to_send": "Only an open source sends",
    "open_to_make": "Only an open source has capacity; implied, but it tightens the MILP",
    "only_if_served": "A sink gets nothing but from its single source",
}
"""Rows that say nothing once their binary is 1."""
SITE_ROWS = SWITCHES | {
    "hub_minimum": "An open hub receives at least its minimum",
    "as_given": "The sites whose `open` is yes or no",
    "open_hubs": "min_open and max_open",
    "single_source": "A sink has at most one hub or source",
}


def binaries(data: NetworkArrays) -> dict[str, dict[Any, float]]:
    """The indices of each binary Var, with their costs. The choices come first, in their order."""
    found: dict[str, dict[Any, float]] = {name: {} for name in _BINARIES}
    for node, cost in zip(data.choices.node.tolist(), data.choices.fixed_cost.tolist(), strict=True):
        found["source_is_open" if node < data.first_hub else "is_open"][data.nodes[node]] = cost
    for origin, sink in zip(*pairs_of(data)[1:], strict=True):
        found["serves_directly" if origin < data.first_hub else "serves"][
            data.nodes[origin], data.nodes[sink]
        ] = 0.0
    return found


def add_site_rules(model: Any, data: NetworkArrays, terms: FlowTerms) -> None:
    for name, costs in binaries(data).items():
        if costs:
            model.add_component(name, pyo.Var(list(costs), domain=pyo.Binary, doc=_BINARIES[name]))
            for key, cost in costs.items():
                terms.pay(cost, model.component(name)[key])
    if not data.is_milp:
        return
    rows: dict[str, dict[Key, Any]] = defaultdict(dict)
    for add in (_hub_rows, _source_rows, _given_rows, _single_source_rows):
        add(model, data, terms, rows)
    for name, doc in SITE_ROWS.items():
        if rows[name] or (name == "open_to_ship" and hasattr(model, "is_open")):
            by_index = {as_index(key): row for key, row in rows[name].items()}
            model.add_component(name, pyo.Constraint(list(by_index), rule=by_index, doc=doc))


def hub_load(model: Any, data: NetworkArrays, hub: str, *period: str) -> Any:
    """What a hub receives, by size."""
    if not data.has_sizes:
        return model.throughput[as_index((hub, *period))]
    return sum(
        size * model.received[hub, product, *period]
        for product, size in zip(data.products, data.size.tolist(), strict=True)
    )


def big_m(given: Given) -> Any:
    """More than a hub will ever receive, by size."""
    return sum(
        size * amount for size, amount in zip(given.data.size.tolist(), _most_moved(given), strict=True)
    )


def _most_moved(given: Given) -> Any:
    return given.demand.sum(axis=0) + ample_overflow(given.data, pays_anyway=True).astype(object)


def _switch(model: Any, data: NetworkArrays, node: int) -> Any:
    return (model.source_is_open if node < data.first_hub else model.is_open)[data.nodes[node]]


def _hub_rows(model: Any, data: NetworkArrays, terms: FlowTerms, rows: dict[str, dict[Key, Any]]) -> None:
    given, is_choice = terms.given, data.choices.of_node >= 0
    ample, sink_demand = big_m(given) / float(data.size.min()), given.demand.sum(axis=1)
    for lane in data.lanes_of("outbound").tolist():
        tail, head = data.tail[lane], data.head[lane]
        if is_choice[tail] and terms.on_lane[lane]:
            rows["open_to_ship"][data.nodes[tail], data.nodes[head], *when(data, tail)] = pyo.quicksum(
                terms.on_lane[lane].values()
            ) <= sink_demand[head - data.first_sink] * _switch(model, data, tail)
    for lane in data.lanes_of("own_supply").tolist():
        tail, head = data.tail[lane], data.head[lane]
        if is_choice[head] and terms.on_lane[lane]:
            rows["open_to_supply"][data.nodes[head], *when(data, head)] = pyo.quicksum(
                terms.on_lane[lane].values()
            ) <= given.least(given.supply[tail].sum(), ample) * _switch(model, data, head)
    for key, node in nodes_of(data, "hub").items():
        if least := float(data.hub_minimum[node - data.first_hub]):
            rows["hub_minimum"][key] = hub_load(model, data, *key) >= least * _switch(model, data, node)


def _source_rows(model: Any, data: NetworkArrays, terms: FlowTerms, rows: dict[str, dict[Key, Any]]) -> None:
    given, most = terms.given, _most_moved(terms.given)
    for (source, *period), node in nodes_of(data, "source").items():
        if data.choices.of_node[node] < 0:
            continue
        is_open, load = _switch(model, data, node), []
        for at, product in enumerate(data.products):
            if flows := terms.leaving[node, at]:
                load.append(float(data.size[at]) * pyo.quicksum(flows))
                rows["open_to_send"][source, product, *period] = (
                    pyo.quicksum(flows) <= given.least(given.supply[node, at], most[at]) * is_open
                )
        if load and data.source_capacity[node] < np.inf:
            rows["open_to_make"][source, *period] = (
                sum(load) <= given.least(float(data.source_capacity[node]), big_m(given)) * is_open
            )


def _given_rows(model: Any, data: NetworkArrays, _: FlowTerms, rows: dict[str, dict[Key, Any]]) -> None:
    for node, status in zip(data.choices.node.tolist(), data.choices.status.tolist(), strict=True):
        if status != FREE:
            key = "source" if node < data.first_hub else "hub", data.nodes[node]
            rows["as_given"][key] = _switch(model, data, node) == int(status == OPEN)
    least, most = data.settings.min_open, data.settings.max_open
    count = pyo.quicksum(_switch(model, data, node) for node in data.choices.node[data.choices.counted])
    if least is not None:
        rows["open_hubs"]["min_open",] = count >= least
    if most is not None:
        rows["open_hubs"]["max_open",] = count <= most


def _single_source_rows(
    model: Any, data: NetworkArrays, terms: FlowTerms, rows: dict[str, dict[Key, Any]]
) -> None:
    pairs, of_sink = pairs_of(data), defaultdict(list)
    serves = [
        (model.serves_directly if origin < data.first_hub else model.serves)[
            data.nodes[origin], data.nodes[sink]
        ]
        for origin, sink in zip(pairs.origin, pairs.sink, strict=True)
    ]
    for sink, variable in zip(pairs.sink, serves, strict=True):
        of_sink[data.nodes[sink]].append(variable)
    rows["single_source"] = {(sink,): pyo.quicksum(variables) <= 1 for sink, variables in of_sink.items()}
    for lane in np.flatnonzero(pairs.of_lane >= 0).tolist():
        tail, head = data.tail[lane], data.head[lane]
        leg = "direct" if tail < data.first_hub else "outbound"
        for product, flow in terms.on_lane[lane].items():
            key = leg, data.nodes[tail], data.nodes[head], data.products[product], *when(data, tail)
            rows["only_if_served"][key] = (
                flow <= terms.given.demand[head - data.first_sink, product] * serves[pairs.of_lane[lane]]
            )


def opened_sites(model: Any) -> Flags:
    """For each source and hub, whether its binary is 1 in a solved model."""
    data = origin_of(model).data
    is_one = [_is_one(_switch(model, data, node)) for node in data.choices.node]
    return np.asarray(np.array([*is_one, False])[data.choices.of_node])


def _is_one(variable: Any) -> bool:
    return bool((variable.value or 0) > 1 - tol.INTEGER)


def idle_big_m_rows(model: Any, data: NetworkArrays) -> list[Any]:
    """The rows that say nothing once the choices are known. They hold the demand, so they would spoil its duals."""
    source = origin_of(model)
    if not source.data.is_milp:
        return []
    ample = big_m(Given(data))
    roomy = {
        as_index(key)
        for key, node in nodes_of(data, "hub").items()
        if data.hub_capacity[node - data.first_hub] > ample
    }
    idle = []
    for (name, index), (row, expression) in zip(source.refs, source.built, strict=True):
        may_idle = name in SWITCHES or (name == HUB.component and index in roomy)
        if may_idle and row.parent_block() is model and row.active and row.expr is expression:
            switches = [
                variable
                for variable in identify_variables(expression)
                if variable.parent_component().local_name in _BINARIES
                and (variable.fixed or variable.is_integer())
            ]
            idle += [row] * any(map(_is_one, switches))
    return idle
