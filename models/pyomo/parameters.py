"""A mutable model's supplies, demands, hub capacities and lane costs."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.set import UnknownSetDimen
from pyomo.core.expr.numeric_expr import NPV_MinExpression

from hubflow.instances.arrays.modes import modes_differ
from hubflow.instances.arrays.network_arrays import LEGS, NetworkArrays
from hubflow.instances.errors import DataError
from hubflow.instances.text import plain
from hubflow.instances.vectors import Floats, Ints
from hubflow.models.build import build
from hubflow.models.builder import Figures
from hubflow.models.names import as_index
from hubflow.models.pyomo.indices import cell_keys, nodes_of, when


def add_parameters(model: Any, data: NetworkArrays) -> tuple[Figures, Callable[[Ints, Ints], Any]]:
    """The Params as figures for a builder, and as a function from lanes and products to their costs in (1)."""
    params = {}
    for name, (field, keys, cells) in _layout(data).items():
        values = _costs(data) if field == "lane_cost" else getattr(data, field).ravel()
        initial = dict(zip(keys, values[cells].tolist(), strict=True))
        within = pyo.Reals if field == "lane_cost" else pyo.NonNegativeReals
        index = pyo.Set(initialize=keys, dimen=None if field == "lane_cost" else UnknownSetDimen)
        model.add_component(
            name, pyo.Param(index, initialize=initial, mutable=True, within=within, doc=PARAMS[name])
        )
        params[name] = values.astype(object)
        params[name][cells] = np.fromiter(model.component(name).values(), object, len(keys))
    lanes = len(data.tail)
    on_lanes = replace(data.costs, shared=params["lane_cost"][:lanes], cost=params["lane_cost"][lanes:])
    at_sites = build(
        replace(data, lane_cost=np.zeros(lanes), override_cost=np.zeros(len(data.override_lane)))
    )
    figures = Figures(
        params["supply"].reshape(data.supply.shape),
        params["demand"].reshape(data.demand.shape),
        params["capacity"],
        _least,
        are_mutable=True,
        may_change=True,
    )
    return (
        figures,
        lambda lane, product: on_lanes.at(lane, product) + at_sites.lane_costs(lane, product),
    )


def _least(first: Any, second: Any) -> Any:
    others = second if isinstance(second, np.ndarray) else [second] * len(first)
    return np.fromiter(map(NPV_MinExpression, zip(first.tolist(), others, strict=True)), object, len(first))


PARAMS = {
    "supply": "a[source, product]; inf is unlimited",
    "demand": "b[sink, product]",
    "capacity": "d[hub]; inf is unlimited",
    "lane_cost": "c and ĉ: [origin, destination], with the product where it has a cost of its own",
}


def with_parameters_of(model: Any, data: NetworkArrays) -> NetworkArrays:
    """The network with the values that a mutable model's Params have now; the same object if none has changed."""
    changed: dict[str, Any] = {}
    for name, (field, keys, cells) in _layout(data).items():
        old = _costs(data) if field == "lane_cost" else getattr(data, field)
        new = old.copy()
        new.ravel()[cells] = [param.value for param in model.component(name).values()]
        allowed = new >= 0 if name in ("supply", "capacity") else np.isfinite(new)
        for at in np.flatnonzero(~allowed.ravel()[cells])[:1]:
            raise DataError(
                f"{plain(model.component(name)[keys[at]].name)} is {new.ravel()[cells[at]]}. Give it a finite number."
            )
        if not np.array_equal(new, old):
            changed |= (
                {field: new}
                if field != "lane_cost"
                else {field: new[: len(data.tail)], "override_cost": new[len(data.tail) :]}
            )
    return replace(data, **changed) if changed else data


def _costs(data: NetworkArrays) -> Floats:
    return np.append(data.lane_cost, data.override_cost)


def _layout(data: NetworkArrays) -> dict[str, tuple[str, list[Any], Ints]]:
    """For each Param: the network's field, the Param's indices, and their places in that field when flattened."""
    products, sinks = len(data.products), len(data.sinks) - data.has_end
    at_sources, at_sinks = np.arange(len(data.sources) * products), np.arange(sinks * products)
    lane = np.append(np.arange(len(data.tail)), data.override_lane)
    owner = [()] * len(data.tail) + [(data.products[product],) for product in data.override_product.tolist()]
    priced = np.flatnonzero(np.isfinite(_costs(data)) & (data.leg[lane] < len(LEGS)))
    modes = [(name,) * modes_differ(data) for name in (*data.modes, "")]
    ends = [
        (data.nodes[tail], data.nodes[head], *modes[mode])
        for tail, head, mode in zip(data.tail.tolist(), data.head.tolist(), data.mode.tolist(), strict=True)
    ]
    lane_keys = [(*ends[lane[at]], *owner[at], *when(data, data.tail[lane[at]])) for at in priced.tolist()]
    if len(set(lane_keys)) < len(lane_keys):  # a name serves in two tiers
        lane_keys = [(LEGS[leg], *key) for leg, key in zip(data.leg[lane[priced]], lane_keys, strict=True)]
    return {
        "supply": ("supply", cell_keys(data, *np.divmod(at_sources, products)), at_sources),
        "demand": (
            "demand",
            cell_keys(data, data.sink_nodes[at_sinks // products], at_sinks % products),
            at_sinks,
        ),
        "capacity": (
            "hub_capacity",
            [as_index(key) for key in nodes_of(data, "hub")],
            np.arange(len(data.hubs)),
        ),
        "lane_cost": ("lane_cost", lane_keys, priced),
    }
