"""A model's supplies, demands, hub capacities and lane costs: plain numbers, or mutable Params."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.set import UnknownSetDimen
from pyomo.core.expr.numeric_expr import NPV_MinExpression

from hubflow.instances.arrays import LEGS, NetworkArrays
from hubflow.instances.errors import DataError
from hubflow.instances.text import plain
from hubflow.instances.vectors import Floats, Ints
from hubflow.models.indices import as_index, cell_keys, nodes_of, when


class Given:
    """As numbers. The arrays have the shapes of the network's."""

    is_mutable = False

    def __init__(self, data: NetworkArrays) -> None:
        self.data = data
        self.supply: Any = data.supply.astype(object)
        self.demand: Any = data.demand.astype(object)
        self.capacity: Any = data.hub_capacity.astype(object)

    def add_to(self, model: Any) -> None:
        """Numbers need no components."""

    def landed_costs(self, lanes: Ints, products: Ints) -> list[Any]:
        return list(self.data.landed_costs(lanes, products).tolist())

    def least(self, first: Any, second: Any) -> Any:
        return min(first, second)


class Mutable(Given):
    """As the Params `supply`, `demand`, `capacity` and `lane_cost`."""

    is_mutable = True

    def add_to(self, model: Any) -> None:
        data, self._params = self.data, {}
        for name, (field, keys, cells) in _layout(data).items():
            values = _costs(data) if field == "lane_cost" else getattr(data, field).ravel()
            initial = dict(zip(keys, values[cells].tolist(), strict=True))
            within = pyo.Reals if field == "lane_cost" else pyo.NonNegativeReals
            index = pyo.Set(initialize=keys, dimen=None if field == "lane_cost" else UnknownSetDimen)
            model.add_component(
                name, pyo.Param(index, initialize=initial, mutable=True, within=within, doc=PARAMS[name])
            )
            self._params[name] = values.astype(object)
            self._params[name][cells] = np.fromiter(model.component(name).values(), object, len(keys))
        self.supply, self.demand = (
            self._params["supply"].reshape(data.supply.shape),
            self._params["demand"].reshape(data.demand.shape),
        )
        self.capacity = self._params["capacity"]

    def landed_costs(self, lanes: Ints, products: Ints) -> list[Any]:
        data = self.data
        numbered = replace(
            data,
            lane_cost=np.arange(len(data.tail), dtype=float),
            own_cost=len(data.tail) + np.arange(len(data.own_lane), dtype=float),
        )
        on_lanes = self._params["lane_cost"][numbered.unit_costs(lanes, products).astype(np.intp)]
        at_sites = replace(
            data, lane_cost=np.zeros(len(data.tail)), own_cost=np.zeros(len(data.own_lane))
        ).landed_costs(lanes, products)
        return [cost + more for cost, more in zip(on_lanes, at_sites.tolist(), strict=True)]

    def least(self, first: Any, second: Any) -> Any:
        return NPV_MinExpression((first, second))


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
                else {field: new[: len(data.tail)], "own_cost": new[len(data.tail) :]}
            )
    return replace(data, **changed) if changed else data


def _costs(data: NetworkArrays) -> Floats:
    return np.append(data.lane_cost, data.own_cost)


def _layout(data: NetworkArrays) -> dict[str, tuple[str, list[Any], Ints]]:
    """For each Param: the network's field, the Param's indices, and their places in that field when flattened."""
    products, sinks = len(data.products), len(data.sinks) - data.has_end
    at_sources, at_sinks = np.arange(len(data.sources) * products), np.arange(sinks * products)
    lane = np.append(np.arange(len(data.tail)), data.own_lane)
    owner = [()] * len(data.tail) + [(data.products[product],) for product in data.own_product.tolist()]
    priced = np.flatnonzero(np.isfinite(_costs(data)) & (data.leg[lane] < len(LEGS)))
    ends = [
        (data.nodes[tail], data.nodes[head])
        for tail, head in zip(data.tail.tolist(), data.head.tolist(), strict=True)
    ]
    lane_keys = [(*ends[lane[at]], *owner[at], *when(data, data.tail[lane[at]])) for at in priced.tolist()]
    if len(set(lane_keys)) < len(lane_keys):  # a name serves in two tiers
        lane_keys = [(LEGS[leg], *key) for leg, key in zip(data.leg[lane[priced]], lane_keys, strict=True)]
    return {
        "supply": ("supply", cell_keys(data, *np.divmod(at_sources, products)), at_sources),
        "demand": (
            "demand",
            cell_keys(data, data.first_sink + at_sinks // products, at_sinks % products),
            at_sinks,
        ),
        "capacity": (
            "hub_capacity",
            [as_index(key) for key in nodes_of(data, "hub")],
            np.arange(len(data.hubs)),
        ),
        "lane_cost": ("lane_cost", lane_keys, priced),
    }
