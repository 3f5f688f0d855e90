"""What-if: changed copies of a network's arrays."""

import math
import warnings
from dataclasses import replace
from numbers import Integral, Real
from types import EllipsisType
from typing import Any

import numpy as np

from hubflow.instances.arrays.choices import CLOSED, FREE, OPEN, SWITCHES
from hubflow.instances.arrays.cycles import profitable_cycle
from hubflow.instances.arrays.distances import unknown_distances
from hubflow.instances.arrays.inner_lanes import store_of
from hubflow.instances.arrays.modes import has_other_modes, with_joint_capacity
from hubflow.instances.arrays.network_arrays import ALL_PERIODS, LEGS, OWN, UNLIMITED, NetworkArrays, Service
from hubflow.instances.changes import selection
from hubflow.instances.changes.selection import Names, Periods
from hubflow.instances.errors import DataError, HubflowWarning
from hubflow.instances.text import did_you_mean, listed, number, plain
from hubflow.instances.vectors import ALL_PRODUCTS, Flags, Floats
from hubflow.instances.vocabulary.findings import callers_level

Bound = float | EllipsisType | None


def with_capacity(
    data: NetworkArrays,
    where: str | tuple[str, str],
    capacity: float | None,
    period: Periods = None,
    mode: str | None = None,
) -> NetworkArrays:
    limit = _room("A capacity", capacity)
    if where is None or (isinstance(where, tuple) and len(where) != 2):
        raise DataError(f"Name a hub, a source, or a lane as (origin, destination); got {where!r}.")
    if isinstance(where, tuple):
        lane = selection.lanes(data, *where, period, mode)
        # Names that serve in two tiers may fit lanes of different legs.
        count = len(np.unique(data.leg[lane]))
        if count != 1:
            raise DataError(
                f"There are {count} lanes from {plain(where[0])} to {plain(where[1])}"
                f"{' in that period' * (period is not None)}. "
                "Give (origin, destination) of exactly one row of net.lanes."
            )
        if (is_joint := lane & has_other_modes(data) & (mode is None)).any():
            data = with_joint_capacity(data, np.where(is_joint, limit, np.nan))
        return replace(data, lane_capacity=np.where(lane & ~is_joint, limit, data.lane_capacity))
    if mode is not None:
        raise DataError("Only a lane has a mode. Name it as (origin, destination), or leave mode out.")
    names = selection.texts(where)
    sources = [name for name in names if name in data.sources and name not in data.hubs]
    for name in names:
        is_stranger = name not in sources and not did_you_mean(name, data.hubs)
        if is_stranger and (hint := did_you_mean(name, data.sources)):
            raise DataError(f'There is no hub or source "{plain(name)}".{hint}')
    hubs = selection.hubs(data, [name for name in names if name not in sources], period)
    changed = replace(data, hub_capacity=np.where(hubs, limit, data.hub_capacity))
    return with_source_capacity(changed, sources, capacity, period) if sources else changed


def with_source_capacity(
    data: NetworkArrays, source: Names, capacity: float | None, period: Periods = None
) -> NetworkArrays:
    chosen = selection.sources(data, selection.required("source", source), period)
    room, supply = _room("A capacity", capacity), (data.supply @ data.size)[chosen]
    if len(supply) and supply.max() < room < math.inf and np.isinf(data.source_capacity[chosen]).all():
        warnings.warn(
            f"A capacity of {number(room)} changes nothing at {listed(selection.texts(source))}, where the supply is "
            f"{number(supply.max())}. To raise that, use scale_supply.",
            HubflowWarning,
            stacklevel=callers_level(),
        )
    return replace(data, source_capacity=np.where(chosen, room, data.source_capacity))


def with_storage(
    data: NetworkArrays, hub: str, storage: float | None, period: Periods = None
) -> NetworkArrays:
    if not data.has_end:
        raise DataError(
            "This network keeps no stock. That needs a period column in the demand, and a storage or "
            "holding_cost column in the hubs."
        )
    capacity, stores = data.lane_capacity.copy(), store_of(data)
    if hub in data.sources and hub not in data.hubs and stores[data.sources.index(hub)] >= 0:
        lanes = stores[data.source_nodes][selection.sources(data, hub, period)]
    else:
        lanes = stores[data.hub_nodes][selection.hubs(data, selection.required("hub", hub), period)]
    capacity[lanes] = _room("Storage", storage)
    return replace(data, lane_capacity=capacity)


def with_closed_hub(data: NetworkArrays, hub: str, period: Periods = None) -> NetworkArrays:
    if hub is None or isinstance(hub, tuple):
        return with_capacity(data, hub, 0, period)
    closed = np.zeros(len(data.nodes), bool)
    closed[data.hub_nodes] = hubs = selection.hubs(data, hub, period)
    supply, capacity, stock = data.supply.copy(), data.lane_capacity.copy(), data.lanes_of("stock")
    supply[data.tail[closed[data.head] & (data.role[data.tail] == OWN)]] = 0
    emptied = stock[closed[data.tail[stock]] | closed[data.head[stock]]]
    capacity[emptied] = 0
    carried = {
        key: np.where(hubs, np.nan, values)
        if key in (("hubs", "extra_cost"), ("hubs", "extra_capacity"))
        else values
        for key, values in data.carried.items()
    }
    if lost := np.nansum(data.inventory("opening")[closed[data.site_nodes]]):
        message = f"Closing {listed(selection.texts(hub))} loses an opening stock of {number(lost)}."
        warnings.warn(message, HubflowWarning, stacklevel=callers_level())
    for name in ("opening", "minimum", "cover_periods", "closing"):
        if ("inventory", name) in carried:
            if name in ("minimum", "cover_periods"):  # also in the period before, when it is emptied
                lapses = np.isin(data.site_nodes, data.tail[emptied])
            else:
                lapses = data.in_any_period(
                    closed[data.site_nodes] & ~np.isnan(data.inventory(name)).all(axis=1)
                )
            carried["inventory", name] = np.where(lapses[:, None], np.nan, carried["inventory", name])
    # It must not stand idle to fill a count. One whose `open` is yes stays open, and pays.
    is_shut = ~data.in_any_period(~closed[data.site_nodes])[data.hub_nodes]
    is_shut &= (data.hub_status != OPEN) & ((data.hub_minimum > 0) | data.settings.counts_sites)
    return replace(
        data,
        hub_capacity=np.where(hubs, 0, data.hub_capacity),
        supply=supply,
        lane_capacity=capacity,
        hub_minimum=np.where(hubs, 0, data.hub_minimum),
        hub_status=np.where(is_shut, CLOSED, data.hub_status),
        carried=carried,
    )


def with_limit(
    data: NetworkArrays, name: str, minimum: Bound, maximum: Bound, period: Periods = None
) -> NetworkArrays:
    chosen = selection.among("limit", selection.required("limit", name), data.rules)
    if minimum is ... and maximum is ...:
        raise DataError("Give a minimum, a maximum or both. None removes one.")
    is_summed = (data.rule_period[chosen] == ALL_PERIODS).all()
    if period is not None and not (is_summed and selection.labels(period) == ["all"]):
        wanted = np.flatnonzero(selection.periods(data, period))
        if not np.isin(wanted, data.rule_period[chosen]).all():
            held = (
                "summed over all periods"
                if is_summed
                else f"for period {data.periods[data.rule_period[chosen][0]]} alone"
            )
            raise DataError(plain(f'The limit "{name}" is {held}. Leave period out.'))
        chosen &= np.isin(data.rule_period, wanted)
    least = _bounds("minimum", data.rule_minimum, chosen, minimum, -math.inf)
    most = _bounds("maximum", data.rule_maximum, chosen, maximum, math.inf)
    for rule in np.flatnonzero(least > most):
        raise DataError(
            f'The limit "{plain(name)}" would have a minimum of {number(least[rule], 15)}, above its maximum '
            f"of {number(most[rule], 15)}. Change both, or remove one with None."
        )
    return replace(data, rule_minimum=least, rule_maximum=most)


def with_open(data: NetworkArrays, site: Names, is_open: bool | None, period: Periods) -> NetworkArrays:
    if not isinstance(is_open, bool | np.bool_ | None):
        raise DataError(f"open must be True, False, or None to have it chosen; got {is_open!r}.")
    if period is not None and not data.settings.phased:
        raise DataError("A site is open in all periods or in none. Leave the period out, or set phased.")
    names, nodes = selection.texts(selection.required("site", site)), data.site_nodes
    chosen = selection.among("hub or source", names, data.sources + data.hubs)
    chosen &= selection.nodes_in(data, period)[nodes]
    # A name that is both a source's and a hub's means the hub.
    chosen &= ~(data.is_source(nodes) & np.isin(np.array(data.nodes, object)[nodes], data.hubs))
    status = np.where(chosen, FREE if is_open is None else OPEN if is_open else CLOSED, data.status)
    return replace(data, source_status=status[data.source_nodes], hub_status=status[data.hub_nodes])


def with_settings(data: NetworkArrays, **given: int | EllipsisType | None) -> NetworkArrays:
    changed: dict[str, Any] = {}
    for name, value in given.items():
        if isinstance(value, EllipsisType):
            continue
        is_switch, is_flag = name in SWITCHES, isinstance(value, bool | np.bool_)
        if value is not None and not (
            is_flag if is_switch else isinstance(value, Integral) and not is_flag and value >= 0
        ):
            wanted = "True or False" if is_switch else "a whole number, 0 or more, or None"
            raise DataError(f"{name} must be {wanted}; got {value!r}.")
        changed[name] = bool(value) if is_switch else None if value is None else int(value)
    if changed.get("phased") is False and (data.status != data.status[data.site_of]).any():
        raise DataError("phased must stay on, as `open` differs between the periods of a site.")
    return replace(data, settings=data.settings._replace(**changed))


def with_carbon(data: NetworkArrays, **given: Bound) -> NetworkArrays:
    carried = dict(data.carried)
    for name, value in given.items():
        if not isinstance(value, EllipsisType):
            amount = _room(name, value) if name == "max_co2" or value is None else _amount(name, value)
            if math.isfinite(amount) and not data.has_co2:
                raise DataError(f"{name} needs a co2 column in the lanes, the supply or the hubs. Add one.")
            carried["settings", name] = np.array([amount if math.isfinite(amount) else np.nan])
    return replace(data, carried=carried)


def with_service(
    data: NetworkArrays, max_distance: float, min_share: float, product: str | None
) -> NetworkArrays:
    if (share := _amount("min_share", min_share)) > 1:
        raise DataError(f"min_share must be from 0 to 1; got {share:g}. Write 90 % as 0.9.")
    if fault := unknown_distances(data):
        raise DataError(f"The service {fault}")
    at = (
        ALL_PRODUCTS
        if product is None
        else int(selection.among("product", [product], data.products).argmax())
    )
    new = Service(_amount("max_distance", max_distance), share, at)
    rows = {(row.max_distance, row.product): row for row in (*data.service, new)}
    return replace(data, service=tuple(rows.values()))


def _bounds(what: str, old: Floats, chosen: Flags, new: Bound, none: float) -> Floats:
    if isinstance(new, EllipsisType):
        return old
    if new is None or (isinstance(new, Real) and abs(new) >= UNLIMITED and (new > 0) == (none > 0)):
        return np.where(chosen, none, old)
    if not isinstance(new, Real) or not abs(new) < UNLIMITED:
        raise DataError(f"A {what} must be a number, or None for no {what}; got {new!r}.")
    return np.where(chosen, float(new), old)


def scaled_demand(
    data: NetworkArrays, factor: float, product: Names, sink: Names, period: Periods = None
) -> NetworkArrays:
    sinks = selection.among("sink", sink, data.sinks[: len(data.sinks) - data.has_end])
    sinks = (
        np.append(sinks, np.zeros(int(data.has_end), bool))
        & selection.nodes_in(data, period)[data.sink_nodes]
    )
    chosen = np.outer(sinks, selection.among("product", product, data.products))
    return replace(
        data,
        demand=_scaled("a demand", data.demand, np.where(chosen, _amount("A factor", factor), 1), UNLIMITED),
    )


def scaled_supply(
    data: NetworkArrays, factor: float, product: Names, source: Names, period: Periods = None
) -> NetworkArrays:
    chosen = np.outer(
        selection.sources(data, source, period), selection.among("product", product, data.products)
    )
    factors = np.where(chosen, _amount("A factor", factor), 1)
    with np.errstate(over="ignore"):
        supply = np.where(factors == 0, 0, data.supply) * factors
    return replace(data, supply=np.where(supply >= UNLIMITED, np.inf, supply))


def scaled_costs(
    data: NetworkArrays,
    factor: float,
    origin: Names,
    destination: Names,
    leg: Names,
    period: Periods = None,
    mode: Names = None,
) -> NetworkArrays:
    chosen = selection.lanes(data, origin, destination, period, mode) & np.isin(
        data.leg, np.flatnonzero(selection.among("leg", leg, LEGS))
    )
    if not chosen.any():
        parts = "destination and leg" if period is None else "destination, leg and period"
        raise DataError(
            f"No lane fits that {'mode, ' * (mode is not None)}origin, {parts}. See net.lanes for those that exist."
        )
    factors = np.where(chosen, _amount("A factor", factor), 1)
    changed = replace(
        data,
        lane_cost=_scaled("a cost", data.lane_cost, factors),
        override_cost=_scaled("a cost", data.override_cost, factors[data.override_lane]),
        carried={
            key: _scaled("a cost", values, factors) if key == ("lanes", "load_cost") else values
            for key, values in data.carried.items()
        },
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


def _room(what: str, value: float | None) -> float:
    amount = math.inf if value is None else _amount(what, value, finite=False)
    return math.inf if amount >= UNLIMITED else amount


def _amount(what: str, value: float, finite: bool = True) -> float:
    if not isinstance(value, Real) or not value >= 0 or (finite and math.isinf(value)):
        raise DataError(f"{what} must be a number, 0 or more; got {value!r}.")
    return float(value)
