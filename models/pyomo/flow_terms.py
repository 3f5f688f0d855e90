"""The flow variables of the full model, and what the paper's rows are made of."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import MonomialTermExpression

from hubflow.instances.arrays.modes import modes_differ
from hubflow.instances.arrays.network_arrays import ALL_LEGS, INNER_LEGS, NetworkArrays
from hubflow.instances.errors import InfeasibleError
from hubflow.instances.network import Network
from hubflow.instances.text import plain
from hubflow.instances.vectors import Ints
from hubflow.models.builder import Figures
from hubflow.models.names import Names, Ref
from hubflow.models.problem import FlowProblem
from hubflow.models.pyomo.indices import cell_keys, flow_keys
from hubflow.models.pyomo.origin import origin_of, set_origin
from hubflow.models.pyomo.parameters import add_parameters

_DOCS = {
    "inbound": "(6) x[source, hub, product]",
    "outbound": "(6) x̂[hub, sink, product]",
    "direct": "[source, sink, product]",
    "transfer": "[hub, hub, product]",
    "feed": "[source or hub, source, product]",
    "source_stock": "What a source keeps at the end of a period: [source, product]",
    "made": "[source, product]",
    "served": "The demand that is met, at once or later: [sink, product]",
    "backlog": "The orders that still wait at the end of a period: [sink, product]",
    "stock": "What a hub keeps at the end of a period: [hub, product]",
    "own_supply": "What a hub takes from its own supply: [hub, product]",
    "own_demand": "What a hub gives to its own demand: [hub, product]",
}


@dataclass(frozen=True)
class FlowSource:
    """The origin of a model of flows: the lane and product of each variable, by the name of its Var."""

    problem: FlowProblem
    entries: dict[str, tuple[Ints, Ints]]
    is_mutable: bool
    rows: Names | None = None  # the linking rows, with those of the sites
    columns: Names | None = None
    side: tuple[Ref, ...] = ()  # of each side column
    side_costs: tuple[float, ...] = ()
    side_domains: tuple[tuple[Any, Any], ...] = ()  # with their bounds
    network: Network | None = None  # where a user built the model
    # Each row, named expression and objective, with its first expression.
    built: Mapping[Ref, tuple[Any, Any]] = field(default_factory=dict)
    # Kept alive, as Pyomo cannot clone a row whose component was deleted and freed.
    components: tuple[Any, ...] = ()

    @property
    def data(self) -> NetworkArrays:
        return self.problem.network


def is_full_model(model: object) -> bool:
    source = origin_of(model)
    return isinstance(source, FlowSource) and source.network is not None


class FlowTerms:
    """Adds the flow variables to a model, and groups them by (node or junction, product) and by lane in one pass."""

    def __init__(self, model: Any, problem: FlowProblem, mutable: bool) -> None:
        data = self._data = problem.network
        products = range(len(data.products))
        for product in products:
            check_lanes(problem, product)
        self.cost: list[Any] = []
        self.leaving: dict[tuple[int, int], list[Any]] = defaultdict(list)
        self.entering: dict[tuple[int, int], list[Any]] = defaultdict(list)
        # Of hubs and junctions, on INNER_LEGS.
        self.inner_out: dict[tuple[int, int], list[Any]] = defaultdict(list)
        self.inner_in: dict[tuple[int, int], list[Any]] = defaultdict(list)
        self.on_lane: dict[int, dict[int, Any]] = defaultdict(dict)
        for name, sites in [
            ("SOURCES", data.sources),
            ("HUBS", data.hubs),
            ("SINKS", data.sinks[: len(data.sinks) - data.has_end]),
        ]:
            model.add_component(name, pyo.Set(initialize=list(dict.fromkeys(sites))))
        model.PRODUCTS = pyo.Set(initialize=data.products)
        if data.periods:
            model.PERIODS = pyo.Set(
                initialize=data.periods, doc="In order; the last index of all that follows"
            )
        self.periods = (model.PERIODS,) if data.periods else ()  # to follow the other sets of an index
        self.figures = Figures(data.supply, data.demand, data.hub_capacity, may_change=True)
        costs_of: Callable[[Ints, Ints], Any] = problem.lane_costs
        if mutable:
            self.figures, costs_of = add_parameters(model, data)
        is_open = np.column_stack([np.isfinite(data.costs.of(product)) for product in products])
        entries = {}
        for leg in ALL_LEGS:
            lanes = data.lanes_of(leg)
            if len(lanes) or leg in ("inbound", "outbound"):
                lanes = lanes[np.argsort(data.tail[lanes], kind="stable")]
                rows, columns = np.nonzero(is_open[lanes])
                entries[leg] = lanes[rows], columns
                self._add_leg(model, leg, *entries[leg], costs_of(*entries[leg]).tolist())
        self._add_shortage(model)
        set_origin(model, FlowSource(problem, entries, mutable))

    def pay(self, cost: Any, variable: Any) -> None:
        """Always a term of its own, even at a cost of 1, so that (1) can be found again in a user's expressions."""
        self.cost.append(MonomialTermExpression((cost, variable)))

    def flows_at(self, place: int) -> Iterable[tuple[int, Any]]:
        """Each with its product."""
        data = self._data
        if place >= data.first_sink:
            return self.on_lane[place - data.first_sink].items()
        flows = self.leaving if place < data.first_hub else self.entering
        return ((product, flow) for product in range(len(data.products)) for flow in flows[place, product])

    def _add_leg(self, model: Any, leg: str, lanes: Ints, products: Ints, costs: list[Any]) -> None:
        data, is_inner = self._data, leg in INNER_LEGS
        keys = flow_keys(data, leg, lanes, products)
        has_mode = not is_inner and modes_differ(data)
        model.add_component(
            leg.upper(), pyo.Set(dimen=3 - is_inner + has_mode + len(self.periods), initialize=keys)
        )
        doc = _DOCS[leg].replace(
            "product]", "mode, " * has_mode + "product" + ", period" * len(self.periods) + "]"
        )
        flow = pyo.Var(model.component(leg.upper()), domain=pyo.NonNegativeReals, doc=doc)
        model.add_component(leg, flow)
        leaving = self.inner_out if is_inner and leg not in ("own_supply", "made") else self.leaving
        entering = self.inner_in if is_inner and leg not in ("own_demand", "served") else self.entering
        numbers = (part.tolist() for part in (lanes, data.ends[0][lanes], data.ends[1][lanes], products))
        for lane, tail, head, product, cost, variable in zip(*numbers, costs, flow.values(), strict=True):
            leaving[tail, product].append(variable)
            entering[head, product].append(variable)
            self.on_lane[lane][product] = variable
            self.pay(cost, variable)

    def _add_shortage(self, model: Any) -> None:
        data = self._data
        sink, product = shortage_cells(data)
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


def shortage_cells(data: NetworkArrays) -> tuple[Ints, Ints]:
    """The sink and product of each variable of `unmet`."""
    product, sink = np.nonzero(np.isfinite(data.shortage_cost[: len(data.sinks) - data.has_end].T))
    return sink, product


def supply_row(flows: list[Any], supply: Any, balanced: bool) -> Any:
    if not flows or (isinstance(supply, float) and math.isinf(supply)):
        return pyo.Constraint.Skip
    return pyo.quicksum(flows) == supply if balanced else pyo.quicksum(flows) <= supply


def demand_row(flows: list[Any], demand: Any) -> Any:
    return pyo.quicksum(flows) == demand if flows else pyo.Constraint.Skip


def check_lanes(problem: FlowProblem, product: int, sources: bool = True, sinks: bool = True) -> None:
    """Pyomo has no row without variables, so a site that must ship or receive and cannot is refused here."""
    data = problem.network
    usable, name = np.isfinite(data.costs.of(product)), plain(data.products[product])
    alone = np.ones(len(data.nodes), bool)
    alone[data.tail[usable]] = alone[data.head[usable]] = False
    stranded = alone[: data.first_hub] & (data.supply[:, product] > 0) & problem.commodities.balanced[product]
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
