"""The variables, rows and costs that the full model and the priced subproblem have in common."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pyomo.environ as pyo

from hubflow.instances.arrays import LEGS, Ints, NetworkArrays
from hubflow.instances.errors import InfeasibleError
from hubflow.instances.network import Network
from hubflow.instances.text import plain

_DOCS = {
    "inbound": "(6) x[source, hub, product]",
    "outbound": "(6) x̂[hub, sink, product]",
    "direct": "[source, sink, product]",
    "transfer": "[hub, hub, product]",
}


@dataclass(frozen=True)
class FlowSource:
    """Ties a model to its network: the lane and product of each flow variable, by the name of its Var."""

    network: Network
    entries: dict[str, tuple[Ints, Ints]]

    def __deepcopy__(self, memo: object) -> Self:
        return self


class FlowTerms:
    """Adds the flow variables to a model, and groups them by site and by lane in one pass."""

    def __init__(self, model: Any, net: Network, products: Sequence[int]) -> None:
        data = net._arrays
        for product in products:
            check_lanes(data, product)
        self.cost: list[Any] = []
        self.sent: dict[tuple[str, str], list[Any]] = defaultdict(list)
        self.received: dict[tuple[str, str], list[Any]] = defaultdict(list)
        self.shipped: dict[tuple[str, str], list[Any]] = defaultdict(list)
        self.delivered: dict[tuple[str, str], list[Any]] = defaultdict(list)
        self.on_lane: dict[int, list[Any]] = defaultdict(list)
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
                self._add_leg(model, data, leg, *entries[leg], costs[lanes[rows], columns].tolist())
        self._add_shortage(model, data, products)
        model._hubflow = FlowSource(net, entries)

    def _add_leg(
        self, model: Any, data: NetworkArrays, leg: str, lanes: Ints, products: Ints, costs: list[float]
    ) -> None:
        nodes, names = np.array(data.nodes, object), np.array(data.products, object)
        keys = list(zip(nodes[data.tail[lanes]], nodes[data.head[lanes]], names[products], strict=True))
        model.add_component(leg.upper(), pyo.Set(dimen=3, initialize=keys))
        flow = pyo.Var(model.component(leg.upper()), domain=pyo.NonNegativeReals, doc=_DOCS[leg])
        model.add_component(leg, flow)
        leaving = self.sent if leg in ("inbound", "direct") else self.shipped
        entering = self.received if leg in ("inbound", "transfer") else self.delivered
        for (origin, destination, product), lane, cost, variable in zip(
            keys, lanes.tolist(), costs, flow.values(), strict=True
        ):
            leaving[origin, product].append(variable)
            entering[destination, product].append(variable)
            self.on_lane[lane].append(variable)
            self.cost.append(cost * variable)

    def _add_shortage(self, model: Any, data: NetworkArrays, products: Sequence[int]) -> None:
        costs = {
            (data.sinks[sink], data.products[product]): float(data.shortage_cost[sink, product])
            for product in products
            for sink in np.flatnonzero(np.isfinite(data.shortage_cost[:, product]))
        }
        if costs:
            model.unmet = pyo.Var(list(costs), domain=pyo.NonNegativeReals, doc="[sink, product]")
            for key, cost in costs.items():
                self.delivered[key].append(model.unmet[key])
                self.cost.append(cost * model.unmet[key])


def add_flow_rows(model: Any, data: NetworkArrays, terms: FlowTerms) -> None:
    """Rows (2), (3) and (4), which hold for each product by itself."""
    supply, demand = (
        lookup(data.supply, data.sources, data.products),
        lookup(data.demand, data.sinks, data.products),
    )
    balanced = dict(zip(data.products, data.balanced, strict=True))

    @model.Expression(model.HUBS, model.PRODUCTS)
    def received(m: Any, hub: str, product: str) -> Any:
        return pyo.quicksum(terms.received[hub, product])

    @model.Expression(model.HUBS, model.PRODUCTS)
    def shipped(m: Any, hub: str, product: str) -> Any:
        return pyo.quicksum(terms.shipped[hub, product])

    @model.Constraint(model.SOURCES, model.PRODUCTS, doc="(2) A source ships its supply, or at most that")
    def supply_limit(m: Any, source: str, product: str) -> Any:
        return supply_row(terms.sent[source, product], supply(source, product), balanced[product])

    @model.Constraint(model.HUBS, model.PRODUCTS, doc="(3) A hub ships what it receives")
    def hub_balance(m: Any, hub: str, product: str) -> Any:
        if not terms.received[hub, product] and not terms.shipped[hub, product]:
            return pyo.Constraint.Skip
        return m.received[hub, product] == m.shipped[hub, product]

    @model.Constraint(model.SINKS, model.PRODUCTS, doc="(4) Demand is met")
    def demand_met(m: Any, sink: str, product: str) -> Any:
        return demand_row(terms.delivered[sink, product], demand(sink, product))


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


def landed_costs(data: NetworkArrays, product: int) -> Any:
    """Lane costs with production folded into the lanes from sources, and handling into those to hubs."""
    leaving, entering = np.zeros((2, len(data.nodes)))
    leaving[: data.first_hub] = data.production_cost[:, product]
    entering[data.first_hub : data.first_sink] = data.handling_cost
    return data.costs_of(product) + leaving[data.tail] + entering[data.head]


def lookup(table: Any, rows: Sequence[str], columns: Sequence[str]) -> Callable[[str, str], float]:
    """A table's entries by name."""
    row_of, column_of = ({name: at for at, name in enumerate(names)} for names in (rows, columns))
    return lambda row, column: float(table[row_of[row], column_of[column]])
