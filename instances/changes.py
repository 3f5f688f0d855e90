"""What-if: changed copies of a network's arrays."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from numbers import Real

import numpy as np

from hubflow.instances.arrays import LEGS, UNLIMITED, NetworkArrays
from hubflow.instances.cycles import profitable_cycle
from hubflow.instances.errors import DataError
from hubflow.instances.text import did_you_mean, listed, plain
from hubflow.instances.vectors import Flags, Floats

Names = str | Iterable[str] | None


def with_capacity(data: NetworkArrays, where: str | tuple[str, str], capacity: float | None) -> NetworkArrays:
    limit = math.inf if capacity is None else _amount("A capacity", capacity, finite=False)
    if limit >= UNLIMITED:
        limit = math.inf
    if where is None or (isinstance(where, tuple) and len(where) != 2):
        raise DataError(f"Name a hub, or a lane as (origin, destination); got {where!r}.")
    if isinstance(where, tuple):
        lane = _lanes(data, *where)
        if np.count_nonzero(lane) != 1:
            raise DataError(
                f"There are {np.count_nonzero(lane)} lanes from {plain(where[0])} to {plain(where[1])}. "
                "Give (origin, destination) of exactly one row of net.lanes."
            )
        return replace(data, lane_capacity=np.where(lane, limit, data.lane_capacity))
    return replace(data, hub_capacity=np.where(_chosen("hub", where, data.hubs), limit, data.hub_capacity))


def scaled_demand(data: NetworkArrays, factor: float, product: Names, sink: Names) -> NetworkArrays:
    chosen = np.outer(_chosen("sink", sink, data.sinks), _chosen("product", product, data.products))
    return replace(
        data,
        demand=_scaled("a demand", data.demand, np.where(chosen, _amount("A factor", factor), 1), UNLIMITED),
    )


def scaled_supply(data: NetworkArrays, factor: float, product: Names, source: Names) -> NetworkArrays:
    chosen = np.outer(_chosen("source", source, data.sources), _chosen("product", product, data.products))
    factors = np.where(chosen, _amount("A factor", factor), 1)
    with np.errstate(over="ignore"):
        supply = np.where(factors == 0, 0, data.supply) * factors
    return replace(data, supply=np.where(supply >= UNLIMITED, np.inf, supply))


def scaled_costs(
    data: NetworkArrays, factor: float, origin: Names, destination: Names, leg: Names
) -> NetworkArrays:
    chosen = _lanes(data, origin, destination) & _chosen("leg", leg, LEGS)[data.leg]
    if not chosen.any():
        raise DataError("No lane fits that origin, destination and leg. See net.lanes for those that exist.")
    factors = np.where(chosen, _amount("A factor", factor), 1)
    changed = replace(
        data,
        lane_cost=_scaled("a cost", data.lane_cost, factors),
        own_cost=_scaled("a cost", data.own_cost, factors[data.own_lane]),
    )
    if cycle := profitable_cycle(changed):
        raise DataError(f"With these costs, {cycle.text} Choose another factor, or other lanes.")
    return changed


def _scaled(what: str, values: Floats, factors: Floats, most: float = math.inf) -> Floats:
    """What is infinite stays so, and nothing else may reach `most`."""
    finite = np.isfinite(values)
    with np.errstate(over="ignore"):
        scaled = np.multiply(values, factors, out=values.copy(), where=finite)
    if (np.abs(scaled[finite]) >= most).any():
        raise DataError(f"That factor makes {what} too large to be a number. Choose a smaller one.")
    return scaled


def _lanes(data: NetworkArrays, origin: Names, destination: Names) -> Flags:
    leaves: Flags = _chosen("site", origin, data.nodes)[data.tail]
    return leaves & _chosen("site", destination, data.nodes)[data.head]


def _chosen(kind: str, wanted: Names, known: Sequence[str]) -> Flags:
    if wanted is None:
        return np.ones(len(known), bool)
    names = (
        [str(wanted)]
        if isinstance(wanted, str) or not isinstance(wanted, Iterable)
        else [str(name) for name in wanted]
    )
    for name in sorted(set(names) - set(known)):
        hint = did_you_mean(name, known) or f" There are: {listed(known) or 'none'}."
        raise DataError(f'There is no {kind} "{plain(name)}".{hint}')
    return np.isin(np.array(known, object), names)


def _amount(what: str, value: float, finite: bool = True) -> float:
    if not isinstance(value, Real) or not value >= 0 or (finite and math.isinf(value)):
        raise DataError(f"{what} must be a number, 0 or more; got {value!r}.")
    return float(value)
