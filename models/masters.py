"""The masters that choose the throughputs h: the paper's (25), and one that keeps the duals as cuts."""

from collections.abc import Callable, Sequence
from itertools import product as pairs
from typing import Any

import numpy as np
import pyomo.environ as pyo

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays import NetworkArrays
from hubflow.instances.limits import ALL_PRODUCTS, HUB, MAXIMUM, MINIMUM
from hubflow.instances.network import Network
from hubflow.instances.vectors import Floats
from hubflow.models.flow_terms import landed_costs, limit_row
from hubflow.models.indices import limit_keys
from hubflow.models.origin import without_rules
from hubflow.models.two_stage import by_hub, split_form


def master_model(net: Network, gradient: Any = None, previous: Any = None, epsilon: float = 1.0) -> Any:
    """(25). `gradient[hub, product]` is v + û and `previous` is h(s); both and `epsilon` are mutable Params.

    With `epsilon` at 1 it is the linearisation (22).
    """
    return without_rules(linearised_master(split_form(net), gradient, previous, epsilon))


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


def cut_master_model(net: Network) -> Any:
    """(16) with each subproblem's cost replaced by `theta[side, product]`.

    Add a row to `cuts` for each subproblem solved: theta ≥ its optimum + its duals · (h − the h it had).
    """
    return without_rules(cut_master(split_form(net)))


def cut_master(data: NetworkArrays) -> Any:
    """The same, from a network in two stages."""
    model = _throughputs("Cut master", data)
    least = {}  # before the first cuts, every unit is taken to travel on the cheapest lane
    for index, product in enumerate(data.products):
        costs = landed_costs(data, index)
        for side in ("inbound", "outbound"):
            least[side, product] = float(
                min(0, costs[data.lanes_of(side)].min(initial=0)) * data.demand[:, index].sum()
            )
    model.SIDES = pyo.Set(initialize=["inbound", "outbound"])
    model.theta = pyo.Var(model.SIDES, model.PRODUCTS, bounds=lambda m, *key: (least[key], None))
    model.cuts = pyo.ConstraintList()
    model.estimated_cost = pyo.Objective(expr=pyo.quicksum(model.theta.values()), doc="(16)")
    return model


def _throughputs(name: str, data: NetworkArrays) -> Any:
    """The set H of (17)–(19). Where lanes are missing, `feasibility_cuts` keeps h within their reach."""
    total = dict(zip(data.products, data.demand.sum(axis=0).tolist(), strict=True))
    row_of_hub = limit_keys(data, HUB)
    most = _lookup(reachable_throughput(data), data.hubs, data.products)
    model = pyo.ConcreteModel(name)
    model.HUBS, model.PRODUCTS = pyo.Set(initialize=data.hubs), pyo.Set(initialize=data.products)

    def bounds(m: Any, hub: str, product: str) -> tuple[float, float | None]:
        return 0, most(hub, product) if most(hub, product) < total[product] * (1 - tol.ROUNDING) else None

    model.h = pyo.Var(model.HUBS, model.PRODUCTS, bounds=bounds, doc="(19) h[hub, product]")

    @model.Constraint(model.PRODUCTS, doc="(17) All of a product passes through the hubs")
    def product_total(m: Any, product: str) -> Any:
        return pyo.quicksum(m.h[hub, product] for hub in m.HUBS) == total[product]

    @model.Constraint(model.HUBS, doc="(18) The products share a hub's capacity")
    def hub_capacity(m: Any, hub: str) -> Any:
        return _limit_on_h(m, data, row_of_hub[hub]) if hub in row_of_hub else pyo.Constraint.Skip

    for kind in (MAXIMUM, MINIMUM):
        if rows := {key: _limit_on_h(model, data, row) for key, row in limit_keys(data, kind).items()}:
            model.add_component(kind.component, pyo.Constraint(list(rows), rule=rows, doc=kind.doc))

    model.feasibility_cuts = pyo.ConstraintList()
    return model


def _limit_on_h(model: Any, data: NetworkArrays, row: int) -> Any:
    """A limit whose places are all hubs."""
    limits, terms = data.limits, []
    for place, only, weight in zip(*limits.terms_of(row)[1:], strict=True):
        for product in range(len(data.products)) if only == ALL_PRODUCTS else [only]:
            coefficient = float(
                weight * limits.unit[row] * (limits.size[product] if limits.sized[row] else 1)
            )
            terms.append(coefficient * model.h[data.nodes[place], data.products[product]])
    return limit_row(data, row, terms)


def reachable_throughput(data: NetworkArrays) -> Floats:
    """The most that each hub could pass of each product: the less of the supply and the demand on its lanes."""
    most = np.zeros((len(data.hubs), len(data.products)))
    for product in range(len(data.products)):
        usable = np.isfinite(data.costs_of(product))
        into, out = (lanes[usable[lanes]] for lanes in map(data.lanes_of, ("inbound", "outbound")))
        supply = np.bincount(
            data.head[into] - data.first_hub, data.supply[data.tail[into], product], len(most)
        )
        wanted = data.demand[data.head[out] - data.first_sink, product]
        most[:, product] = np.minimum(supply, np.bincount(data.tail[out] - data.first_hub, wanted, len(most)))
    return most


def _lookup(table: Any, rows: Sequence[str], columns: Sequence[str]) -> Callable[[str, str], float]:
    """A table's entries by name."""
    row_of, column_of = ({name: at for at, name in enumerate(names)} for names in (rows, columns))
    return lambda row, column: float(table[row_of[row], column_of[column]])
