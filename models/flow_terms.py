"""The variables, rows and costs that the full model and the priced subproblem have in common."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from hubflow.instances.arrays import LEGS, NetworkArrays
from hubflow.instances.errors import InfeasibleError
from hubflow.instances.limits import ALL_PRODUCTS
from hubflow.instances.network import Network
from hubflow.instances.text import plain
from hubflow.instances.vectors import Floats, Ints
from hubflow.models.origin import set_origin

_DOCS = {
    "inbound": "(6) x[source, hub, product]",
    "outbound": "(6) x̂[hub, sink, product]",
    "direct": "[source, sink, product]",
    "transfer": "[hub, hub, product]",
}


@dataclass(frozen=True)
class FlowSource:
    """The origin of a model of flows: the lane and product of each variable, by the name of its Var."""

    data: NetworkArrays
    entries: dict[str, tuple[Ints, Ints]]
    network: Network | None = None  # where a user built the model
    built: tuple[
        tuple[Any, Any], ...
    ] = ()  # each row, named expression and objective, with its first expression

    def untouched(self) -> set[int]:
        """The ids of those that the user has not given another expression."""
        return {id(part) for part, expression in self.built if part.expr is expression}


class FlowTerms:
    """Adds the flow variables to a model, and groups them by (node, product) and by lane in one pass."""

    def __init__(self, model: Any, data: NetworkArrays, products: Sequence[int]) -> None:
        for product in products:
            check_lanes(data, product)
        self._data, self._products = data, products
        self.cost: list[Any] = []
        self.leaving: dict[tuple[int, int], list[Any]] = defaultdict(list)
        self.entering: dict[tuple[int, int], list[Any]] = defaultdict(list)
        self.on_lane: dict[int, dict[int, Any]] = defaultdict(dict)
        model.SOURCES = pyo.Set(initialize=data.sources)
        model.HUBS = pyo.Set(initialize=data.hubs)
        model.SINKS = pyo.Set(initialize=data.sinks)
        model.PRODUCTS = pyo.Set(initialize=[data.products[product] for product in products])
        costs = np.column_stack([landed_costs(data, product) for product in products])
        entries = {}
        for leg in LEGS:
            lanes = data.lanes_of(leg)
            if len(lanes) or leg in ("inbound", "outbound"):
                lanes = lanes[np.argsort(data.tail[lanes], kind="stable")]
                rows, columns = np.nonzero(np.isfinite(costs[lanes]))
                entries[leg] = lanes[rows], np.asarray(products)[columns]
                self._add_leg(model, leg, *entries[leg], costs[lanes[rows], columns].tolist())
        self._add_shortage(model)
        set_origin(model, FlowSource(data, entries))

    def load(self, row: int) -> list[Any]:
        """The terms on the left-hand side of a limit."""
        limits, found = self._data.limits, []
        size = limits.size.tolist() if limits.sized[row] else [1.0] * len(limits.size)
        for place, only, weight in zip(*(part.tolist() for part in limits.terms_of(row)[1:]), strict=True):
            for product, flow in self._flows_at(place):
                if only in (ALL_PRODUCTS, product):
                    coefficient = weight * size[product]
                    found.append(flow if coefficient == 1 else coefficient * flow)
        return found

    def _flows_at(self, place: int) -> Iterable[tuple[int, Any]]:
        if place >= self._data.first_sink:
            return self.on_lane[place - self._data.first_sink].items()
        flows = self.leaving if place < self._data.first_hub else self.entering
        return ((product, flow) for product in self._products for flow in flows[place, product])

    def _add_leg(self, model: Any, leg: str, lanes: Ints, products: Ints, costs: list[float]) -> None:
        data = self._data
        nodes, names = np.array(data.nodes, object), np.array(data.products, object)
        tails, heads = data.tail[lanes], data.head[lanes]
        keys = list(zip(nodes[tails], nodes[heads], names[products], strict=True))
        model.add_component(leg.upper(), pyo.Set(dimen=3, initialize=keys))
        flow = pyo.Var(model.component(leg.upper()), domain=pyo.NonNegativeReals, doc=_DOCS[leg])
        model.add_component(leg, flow)
        numbers = (part.tolist() for part in (lanes, tails, heads, products))
        for lane, tail, head, product, cost, variable in zip(*numbers, costs, flow.values(), strict=True):
            self.leaving[tail, product].append(variable)
            self.entering[head, product].append(variable)
            self.on_lane[lane][product] = variable
            self.cost.append(cost * variable)

    def _add_shortage(self, model: Any) -> None:
        data = self._data
        cells = {
            (data.sinks[sink], data.products[product]): (sink, product)
            for product in self._products
            for sink in np.flatnonzero(np.isfinite(data.shortage_cost[:, product])).tolist()
        }
        if cells:
            model.unmet = pyo.Var(list(cells), domain=pyo.NonNegativeReals, doc="[sink, product]")
            for key, (sink, product) in cells.items():
                self.entering[data.first_sink + sink, product].append(model.unmet[key])
                self.cost.append(float(data.shortage_cost[sink, product]) * model.unmet[key])


def add_flow_rows(model: Any, data: NetworkArrays, terms: FlowTerms) -> None:
    """Rows (2), (3) and (4), which hold for each product by itself."""
    at_source, at_hub, at_sink = (
        _cells(data, sites, first)
        for sites, first in [(data.sources, 0), (data.hubs, data.first_hub), (data.sinks, data.first_sink)]
    )

    @model.Expression(model.HUBS, model.PRODUCTS)
    def received(m: Any, hub: str, product: str) -> Any:
        return pyo.quicksum(terms.entering[at_hub(hub, product)])

    @model.Expression(model.HUBS, model.PRODUCTS)
    def shipped(m: Any, hub: str, product: str) -> Any:
        return pyo.quicksum(terms.leaving[at_hub(hub, product)])

    @model.Constraint(model.SOURCES, model.PRODUCTS, doc="(2) A source ships its supply, or at most that")
    def supply_limit(m: Any, source: str, product: str) -> Any:
        cell = at_source(source, product)
        return supply_row(terms.leaving[cell], float(data.supply[cell]), data.balanced[cell[1]])

    @model.Constraint(model.HUBS, model.PRODUCTS, doc="(3) A hub ships what it receives")
    def hub_balance(m: Any, hub: str, product: str) -> Any:
        cell = at_hub(hub, product)
        if not terms.entering[cell] and not terms.leaving[cell]:
            return pyo.Constraint.Skip
        return m.received[hub, product] == m.shipped[hub, product]

    @model.Constraint(model.SINKS, model.PRODUCTS, doc="(4) Demand is met")
    def demand_met(m: Any, sink: str, product: str) -> Any:
        node, at = at_sink(sink, product)
        return demand_row(terms.entering[node, at], float(data.demand[node - data.first_sink, at]))


def _cells(data: NetworkArrays, sites: Sequence[str], first: int) -> Callable[[str, str], tuple[int, int]]:
    """From the names of a site and a product to their numbers."""
    node = {name: at for at, name in enumerate(sites, first)}
    position = {name: at for at, name in enumerate(data.products)}
    return lambda site, product: (node[site], position[product])


def supply_row(flows: list[Any], supply: float, balanced: bool) -> Any:
    if not flows or np.isinf(supply):
        return pyo.Constraint.Skip
    return pyo.quicksum(flows) == supply if balanced else pyo.quicksum(flows) <= supply


def demand_row(flows: list[Any], demand: float) -> Any:
    return pyo.quicksum(flows) == demand if flows else pyo.Constraint.Skip


def check_lanes(data: NetworkArrays, product: int, sources: bool = True, sinks: bool = True) -> None:
    """Pyomo has no row without variables, so a site that must ship or receive and cannot is refused here."""
    usable, name = np.isfinite(data.costs_of(product)), plain(data.products[product])
    alone = np.ones(len(data.nodes), bool)
    alone[data.tail[usable]] = alone[data.head[usable]] = False
    stranded = alone[: data.first_hub] & (data.supply[:, product] > 0) & data.balanced[product]
    if sources and stranded.any():
        raise InfeasibleError(
            f"The {name} at {plain(data.sources[stranded.argmax()])} is needed, but no lane leaves there. Add one."
        )
    unserved = (
        alone[data.first_sink :] & (data.demand[:, product] > 0) & np.isinf(data.shortage_cost[:, product])
    )
    if sinks and unserved.any():
        raise InfeasibleError(
            f"No lane brings {name} to {plain(data.sinks[unserved.argmax()])}. Add one, or a shortage_cost."
        )


def landed_costs(data: NetworkArrays, product: int) -> Floats:
    """One product's cost on every lane, with production and handling."""
    leaving, entering = np.zeros((2, len(data.nodes)))
    leaving[: data.first_hub] = data.production_cost[:, product]
    entering[data.first_hub : data.first_sink] = data.handling_cost
    costs: Floats = data.costs_of(product) + leaving[data.tail] + entering[data.head]
    return costs
