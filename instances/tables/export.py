"""A network's arrays as long tables that read back equal."""

import numpy as np
import pandas as pd

from hubflow.instances.arrays import LEGS, NetworkArrays
from hubflow.instances.lane_names import needs_leg
from hubflow.instances.tables.cells import Cells
from hubflow.instances.vectors import Flags, Floats, Ints


def supply_table(data: NetworkArrays) -> pd.DataFrame:
    shown = _with_every_site((data.supply != 0) | (data.production_cost != 0))
    later = _with_every_site((data.demand != 0) | np.isfinite(data.shortage_cost))
    order = pd.unique(np.concatenate([np.nonzero(shown)[1], np.nonzero(later)[1]]))
    if not np.array_equal(order, np.arange(len(data.products))):
        shown[0] = True  # products are numbered as they first appear
    source, product = np.nonzero(shown)
    columns = {
        "source": _named(data.sources, source),
        "product": _named(data.products, product),
        "quantity": _blank_if_infinite(data.supply[shown]),
    }
    return _table(columns, cost=(data.production_cost[shown], 0))


def demand_table(data: NetworkArrays) -> pd.DataFrame:
    shown = _with_every_site((data.demand != 0) | np.isfinite(data.shortage_cost))
    sink, product = np.nonzero(shown)
    columns = {
        "sink": _named(data.sinks, sink),
        "product": _named(data.products, product),
        "quantity": data.demand[shown],
    }
    return _table(columns, shortage_cost=(data.shortage_cost[shown], np.inf))


def hubs_table(data: NetworkArrays) -> pd.DataFrame:
    columns = {"hub": np.array(data.hubs, object), "capacity": _blank_if_infinite(data.hub_capacity)}
    return _table(columns, cost=(data.handling_cost, 0), fixed_cost=(data.fixed_cost, 0))


def lanes_table(data: NetworkArrays) -> pd.DataFrame:
    shared = np.flatnonzero(np.isfinite(data.lane_cost))
    owner = np.repeat(np.arange(len(data.products)), np.diff(data.own_start))
    lane = np.concatenate([shared, data.own_lane])
    order = np.argsort(data.tail[lane] * np.int64(len(data.nodes)) + data.head[lane], kind="stable")
    lane = lane[order]
    columns = {
        "origin": _named(data.nodes, data.tail[lane]),
        "destination": _named(data.nodes, data.head[lane]),
        "cost": np.concatenate([data.lane_cost[shared], data.own_cost])[order],
    }
    if len(owner):
        product = np.concatenate([np.full(len(shared), -1), owner])[order]
        columns["product"] = _named((*data.products, None), product)
    table = _table(columns, capacity=(data.lane_capacity[lane], np.inf))
    return table.assign(leg=_named(LEGS, data.leg[lane])) if needs_leg(data) else table


def sites_table(data: NetworkArrays) -> pd.DataFrame:
    placed = np.flatnonzero(~np.isnan(data.coordinates).all(axis=1))
    latitude, longitude = data.coordinates[placed].T
    table = pd.DataFrame({"site": _named(data.nodes, placed), "latitude": latitude, "longitude": longitude})
    return table.drop_duplicates("site", ignore_index=True)


def _with_every_site(shown: Flags) -> Flags:
    shown[~shown.any(axis=1), 0] = True
    return shown


def _named(names: tuple[str | None, ...], positions: Ints) -> Cells:
    return np.array(names, object)[positions]


def _blank_if_infinite(values: Floats) -> Floats:
    return np.where(np.isinf(values), np.nan, values)


def _table(columns: dict[str, Cells], **optional: tuple[Floats, float]) -> pd.DataFrame:
    """An optional column comes with its default, and is left out if it holds nothing else."""
    used = {name: values for name, (values, default) in optional.items() if (values != default).any()}
    return pd.DataFrame(columns | {name: _blank_if_infinite(values) for name, values in used.items()})
