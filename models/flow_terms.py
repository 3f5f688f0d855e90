"""The variables, rows and costs that the full model and the priced subproblem have in common."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import MonomialTermExpression

from hubflow.instances.arrays import ALL_LEGS, INNER_LEGS, NetworkArrays
from hubflow.instances.errors import InfeasibleError
from hubflow.instances.limits import ALL_PRODUCTS
from hubflow.instances.network import Network
from hubflow.instances.text import plain
from hubflow.instances.vectors import Floats, Ints
from hubflow.models.indices import cell_keys, cells_of, flow_keys
from hubflow.models.origin import set_origin
from hubflow.models.parameters import Given

_DOCS = {
    "inbound": "(6) x[source, hub, product]",
    "outbound": "(6) x̂[hub, sink, product]",
    "direct": "[source, sink, product]",
    "transfer": "[hub, hub, product]",
    "stock": "What a hub keeps at the end of a period: [hub, product]",
    "own_supply": "What a hub takes from its own supply: [hub, product]",
    "own_demand": "What a hub gives to its own demand: [hub, product]",
}


@dataclass(frozen=True)
class FlowSource:
    """The origin of a model of flows: the lane and product of each variable, by the name of its Var."""

    data: NetworkArrays
    entries: dict[str, tuple[Ints, Ints]]
    is_mutable: bool
    network: Network | None = None  # where a user built the model
    built: tuple[
        tuple[Any, Any], ...
    ] = ()  # each row, named expression and objective, with its first expression
    refs: tuple[tuple[str, Any], ...] = ()  # the component's name and the index of each


class FlowTerms:
    """Adds the flow variables to a model, and groups them by (node, product) and by lane in one pass."""

    def __init__(self, model: Any, given: Given, products: Sequence[int]) -> None:
        data, self.given = given.data, given
        for product in products:
            check_lanes(data, product)
        self._data, self._products = data, products
        self.cost: list[Any] = []
        self.leaving: dict[tuple[int, int], list[Any]] = defaultdict(list)
        self.entering: dict[tuple[int, int], list[Any]] = defaultdict(list)
        self.inner_out: dict[tuple[int, int], list[Any]] = defaultdict(list)  # of hubs, on INNER_LEGS
        self.inner_in: dict[tuple[int, int], list[Any]] = defaultdict(list)
        self.on_lane: dict[int, dict[int, Any]] = defaultdict(dict)
        for name, sites in [
            ("SOURCES", data.sources),
            ("HUBS", data.hubs),
            ("SINKS", data.sinks[: len(data.sinks) - data.has_end]),
        ]:
            model.add_component(name, pyo.Set(initialize=list(dict.fromkeys(sites))))
        model.PRODUCTS = pyo.Set(initialize=[data.products[product] for product in products])
        if data.periods:
            model.PERIODS = pyo.Set(
                initialize=data.periods, doc="In order; the last index of all that follows"
            )
        self.periods = (model.PERIODS,) if data.periods else ()  # to follow the other sets of an index
        given.add_to(model)
        is_open = np.column_stack([np.isfinite(data.costs_of(product)) for product in products])
        entries = {}
        for leg in ALL_LEGS:
            lanes = data.lanes_of(leg)
            if len(lanes) or leg in ("inbound", "outbound"):
                lanes = lanes[np.argsort(data.tail[lanes], kind="stable")]
                rows, columns = np.nonzero(is_open[lanes])
                entries[leg] = lanes[rows], np.asarray(products)[columns]
                self._add_leg(model, leg, *entries[leg], given.landed_costs(*entries[leg]))
        self._add_shortage(model)
        set_origin(model, FlowSource(data, entries, given.is_mutable))

    def pay(self, cost: Any, variable: Any) -> None:
        """Always a term of its own, even at a cost of 1, so that (1) can be found again in a user's expressions."""
        self.cost.append(MonomialTermExpression((cost, variable)))

    def load(self, row: int) -> list[Any]:
        """The terms on the left-hand side of a limit, in the user's units."""
        limits, found, unit = self._data.limits, [], float(self._data.limits.unit[row])
        size = limits.size.tolist() if limits.sized[row] else [1.0] * len(limits.size)
        for place, only, weight in zip(*(part.tolist() for part in limits.terms_of(row)[1:]), strict=True):
            for product, flow in self._flows_at(place):
                if only in (ALL_PRODUCTS, product):
                    coefficient = weight * size[product] * unit
                    found.append(flow if coefficient == 1 else coefficient * flow)
        return found

    def _flows_at(self, place: int) -> Iterable[tuple[int, Any]]:
        if place >= self._data.first_sink:
            return self.on_lane[place - self._data.first_sink].items()
        flows = self.leaving if place < self._data.first_hub else self.entering
        return ((product, flow) for product in self._products for flow in flows[place, product])

    def _add_leg(self, model: Any, leg: str, lanes: Ints, products: Ints, costs: list[Any]) -> None:
        data, is_inner = self._data, leg in INNER_LEGS
        keys = flow_keys(data, leg, lanes, products)
        model.add_component(leg.upper(), pyo.Set(dimen=3 - is_inner + len(self.periods), initialize=keys))
        doc = _DOCS[leg].replace("]", ", period]") if data.periods else _DOCS[leg]
        flow = pyo.Var(model.component(leg.upper()), domain=pyo.NonNegativeReals, doc=doc)
        model.add_component(leg, flow)
        leaving = self.inner_out if leg in ("stock", "own_demand") else self.leaving
        entering = self.inner_in if leg in ("stock", "own_supply") else self.entering
        numbers = (part.tolist() for part in (lanes, data.tail[lanes], data.head[lanes], products))
        for lane, tail, head, product, cost, variable in zip(*numbers, costs, flow.values(), strict=True):
            leaving[tail, product].append(variable)
            entering[head, product].append(variable)
            self.on_lane[lane][product] = variable
            self.pay(cost, variable)

    def _add_shortage(self, model: Any) -> None:
        data = self._data
        sink, product = shortage_cells(data, self._products)
        if len(sink):
            keys = cell_keys(data, data.first_sink + sink, product)
            model.unmet = pyo.Var(
                keys,
                domain=pyo.NonNegativeReals,
                doc="[sink, product, period]" if data.periods else "[sink, product]",
            )
            for at, one, unmet in zip(sink.tolist(), product.tolist(), model.unmet.values(), strict=True):
                self.entering[data.first_sink + at, one].append(unmet)
                self.pay(float(data.shortage_cost[at, one]), unmet)


def shortage_cells(data: NetworkArrays, products: Sequence[int]) -> tuple[Ints, Ints]:
    """The sink and product of each variable of `unmet`."""
    column, sink = np.nonzero(np.isfinite(data.shortage_cost[: len(data.sinks) - data.has_end, products].T))
    return sink, np.asarray(products)[column]


def add_flow_rows(model: Any, data: NetworkArrays, terms: FlowTerms) -> None:
    """Rows (2), (3) and (4), which hold for each product by itself."""
    at_source, at_hub, at_sink = cells_of(data, "source"), cells_of(data, "hub"), cells_of(data, "sink")
    given, products = terms.given, (model.PRODUCTS, *terms.periods)
    balance = "(3) A hub ships what it receives" + (
        ", apart from its stock and its own supply and demand" if terms.inner_in or terms.inner_out else ""
    )

    @model.Expression(model.HUBS, *products)
    def received(m: Any, *index: str) -> Any:
        return pyo.quicksum(terms.entering[at_hub(*index)])

    @model.Expression(model.HUBS, *products)
    def shipped(m: Any, *index: str) -> Any:
        return pyo.quicksum(terms.leaving[at_hub(*index)])

    @model.Constraint(model.SOURCES, *products, doc="(2) A source ships its supply, or at most that")
    def supply_limit(m: Any, *index: str) -> Any:
        cell = at_source(*index)
        # An equation would stop holding as soon as one supply or demand is changed.
        return supply_row(
            terms.leaving[cell], given.supply[cell], data.balanced[cell[1]] and not given.is_mutable
        )

    @model.Constraint(model.HUBS, *products, doc=balance)
    def hub_balance(m: Any, *index: str) -> Any:
        cell = at_hub(*index)
        if not any(flows[cell] for flows in (terms.entering, terms.leaving, terms.inner_in, terms.inner_out)):
            return pyo.Constraint.Skip
        return m.received[index] + sum(terms.inner_in[cell]) == m.shipped[index] + sum(terms.inner_out[cell])

    @model.Constraint(model.SINKS, *products, doc="(4) Demand is met")
    def demand_met(m: Any, *index: str) -> Any:
        node, product = at_sink(*index)
        return demand_row(terms.entering[node, product], given.demand[node - data.first_sink, product])


def limit_row(data: NetworkArrays, row: int, load: list[Any]) -> Any:
    """From the terms of its left-hand side, in the user's units."""
    unit = float(data.limits.unit[row])
    bound = float(data.limits.most[row]) * unit
    if not load and data.limits.most[row] < 0:
        raise InfeasibleError(
            f"No flow counts towards the limit {data.limit_name(row)[1]}, so it cannot be kept."
        )
    if not load:
        return pyo.Constraint.Skip
    return pyo.quicksum(load) <= bound if unit > 0 else pyo.quicksum(load) >= bound


def supply_row(flows: list[Any], supply: Any, balanced: bool) -> Any:
    if not flows or (isinstance(supply, float) and math.isinf(supply)):
        return pyo.Constraint.Skip
    return pyo.quicksum(flows) == supply if balanced else pyo.quicksum(flows) <= supply


def demand_row(flows: list[Any], demand: Any) -> Any:
    return pyo.quicksum(flows) == demand if flows else pyo.Constraint.Skip


def check_lanes(data: NetworkArrays, product: int, sources: bool = True, sinks: bool = True) -> None:
    """Pyomo has no row without variables, so a site that must ship or receive and cannot is refused here."""
    usable, name = np.isfinite(data.costs_of(product)), plain(data.products[product])
    alone = np.ones(len(data.nodes), bool)
    alone[data.tail[usable]] = alone[data.head[usable]] = False
    stranded = alone[: data.first_hub] & (data.supply[:, product] > 0) & data.balanced[product]
    if sources and stranded.any():
        raise InfeasibleError(
            f"The {name} at {data.site_name(int(stranded.argmax()))} is needed, but no lane leaves there. Add one."
        )
    unserved = (
        alone[data.first_sink :] & (data.demand[:, product] > 0) & np.isinf(data.shortage_cost[:, product])
    )
    if sinks and unserved.any():
        sink = data.site_name(data.first_sink + int(unserved.argmax()))
        raise InfeasibleError(f"No lane brings {name} to {sink}. Add one, or a shortage_cost.")


def landed_costs(data: NetworkArrays, product: int) -> Floats:
    """One product's cost on every lane, with production and handling."""
    leaving, entering = np.zeros((2, len(data.nodes)))
    leaving[: data.first_hub] = data.production_cost[:, product]
    entering[data.first_hub : data.first_sink] = data.handling_cost
    costs: Floats = data.costs_of(product) + leaving[data.tail] + entering[data.head] * data.is_received
    return costs
