"""The masters that choose the throughputs h: the paper's (25), and one that keeps the duals as cuts."""

from collections.abc import Iterable
from itertools import product as pairs
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.network import Network
from hubflow.instances.vectors import Floats, sums
from hubflow.models.build import build, with_features
from hubflow.models.features.capacities import HUB
from hubflow.models.paper.two_stage import by_hub, split_form
from hubflow.models.pyomo.generated import Rows
from hubflow.models.pyomo.origin import set_origin, without_rules


class Cut(NamedTuple):
    """A feasibility cut: these hubs can receive at most, or must ship at least, so much of the product."""

    side: str  # "inbound" or "outbound"
    product: str
    hubs: tuple[str, ...]
    amount: float

    def row(self, master: Any) -> Any:
        """For `master.feasibility_cuts.add`."""
        total = pyo.quicksum(master.h[hub, self.product] for hub in self.hubs)
        return total <= self.amount if self.side == "inbound" else total >= self.amount


def master_model(
    net: Network,
    gradient: Any = None,
    previous: Any = None,
    epsilon: float = 1.0,
    *,
    cuts: Iterable[Cut] = (),
) -> Any:
    """(25). `gradient[hub, product]` is v + û and `previous` is h(s); both and `epsilon` are mutable Params.

    With `epsilon` at 1 it is the linearisation (22). `cuts` are feasibility cuts from `Split.evaluate`.
    """
    return _public(linearised_master(split_form(net), gradient, previous, epsilon), net, cuts)


def linearised_master(
    data: NetworkArrays, gradient: Any = None, previous: Any = None, epsilon: float = 1.0
) -> Any:
    """The same, from a network in two stages."""
    model = _throughputs("Master (25)", data)
    for name, values in {"gradient": gradient, "previous": previous}.items():
        table = np.zeros(len(model.h)) if values is None else by_hub(name, values, data.hubs, data.products)
        given = dict(zip(pairs(data.hubs, data.products), table.ravel().tolist(), strict=True))
        model.add_component(name, pyo.Param(model.HUBS, model.PRODUCTS, initialize=given, mutable=True))
    model.epsilon = pyo.Param(initialize=epsilon, mutable=True, within=pyo.UnitInterval)

    @model.Constraint(model.HUBS, model.PRODUCTS, doc="(24) A throughput falls by at most the share ε")
    def step_limit(m: Any, hub: str, product: str) -> Any:
        return m.h[hub, product] >= (1 - m.epsilon) * m.previous[hub, product]

    @model.Objective(doc="(25)")
    def linearised_cost(m: Any) -> Any:
        return pyo.quicksum(m.gradient[key] * m.h[key] for key in m.h)

    return model


def cut_master_model(net: Network, *, cuts: Iterable[Cut] = ()) -> Any:
    """(16) with each subproblem's cost replaced by `theta[side, product]`.

    Add a row to `cuts` for each subproblem solved: theta ≥ its optimum + its duals · (h − the h it had).
    """
    return _public(cut_master(split_form(net)), net, cuts)


def _public(model: Any, net: Network, cuts: Iterable[Cut]) -> Any:
    for cut in cuts:
        model.feasibility_cuts.add(cut.row(model))
    set_origin(model, net)
    return without_rules(model)


def cut_master(data: NetworkArrays) -> Any:
    """The same, from a network in two stages."""
    model = _throughputs("Cut master", data)
    least = {}  # before the first cuts, every unit is taken to travel on the cheapest lane
    problem = build(data)
    for (index, product), side in pairs(enumerate(data.products), ("inbound", "outbound")):
        lanes = data.lanes_of(side)
        cheapest = problem.landed_costs(lanes, np.full(len(lanes), index)).min(initial=0)
        least[side, product] = float(cheapest * problem.commodities.total[index])
    model.SIDES = pyo.Set(initialize=["inbound", "outbound"])
    model.theta = pyo.Var(model.SIDES, model.PRODUCTS, bounds=lambda m, *key: (least[key], None))
    model.cuts = pyo.ConstraintList()
    model.estimated_cost = pyo.Objective(expr=pyo.quicksum(model.theta.values()), doc="(16)")
    return model


def _throughputs(name: str, data: NetworkArrays) -> Any:
    """The set H of (17)–(19). Where lanes are missing, `feasibility_cuts` keeps h within their reach."""
    total = dict(zip(data.products, data.demand.sum(axis=0).tolist(), strict=True))
    most = dict(
        zip(pairs(data.hubs, data.products), reachable_throughput(data).ravel().tolist(), strict=True)
    )
    model = pyo.ConcreteModel(name)
    model.HUBS, model.PRODUCTS = pyo.Set(initialize=data.hubs), pyo.Set(initialize=data.products)

    def bounds(m: Any, hub: str, product: str) -> tuple[float, float | None]:
        return 0, most[hub, product] if most[hub, product] < total[product] * (1 - tol.ROUNDING) else None

    model.h = pyo.Var(model.HUBS, model.PRODUCTS, bounds=bounds, doc="(19) h[hub, product]")

    @model.Constraint(model.PRODUCTS, doc="(17) All of a product passes through the hubs")
    def product_total(m: Any, product: str) -> Any:
        return pyo.quicksum(m.h[hub, product] for hub in m.HUBS) == total[product]

    builder = with_features(data)
    rows = Rows(
        builder, lambda hub: enumerate(model.h[data.nodes[hub], product] for product in data.products), []
    )
    row_of = {data.nodes[builder.rows.subject[row]]: row for row in builder.row_names.of(HUB).tolist()}

    @model.Constraint(model.HUBS, doc="(18) The products share a hub's capacity")
    def hub_capacity(m: Any, hub: str) -> Any:
        return rows.relation(row_of[hub], rows.load(row_of[hub])) if hub in row_of else pyo.Constraint.Skip

    for family in builder.row_names.families:
        if family is not HUB:
            rows.add_to(model, family)
    model.feasibility_cuts = pyo.ConstraintList()
    return model


def reachable_throughput(data: NetworkArrays) -> Floats:
    """The most that each hub could pass of each product: the less of the supply and the demand on its lanes."""
    most = np.zeros((len(data.nodes), len(data.products)))
    demand = most.copy()
    demand[data.sink_nodes] = data.demand
    for product in range(len(data.products)):
        usable = np.isfinite(data.costs.of(product))
        into, out = (lanes[usable[lanes]] for lanes in map(data.lanes_of, ("inbound", "outbound")))
        supply = sums(data.head[into], data.supply[data.tail[into], product], len(most))
        most[:, product] = np.minimum(
            supply, sums(data.tail[out], demand[data.head[out], product], len(most))
        )
    return most[data.hub_nodes]
