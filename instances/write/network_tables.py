"""A network's arrays as long tables that read back equal."""

import numpy as np
import pandas as pd

from hubflow.instances.arrays.choices import CLOSED, SWITCHES
from hubflow.instances.arrays.inner_lanes import backorder_costs, namesakes, store_of
from hubflow.instances.arrays.lane_names import needs_leg
from hubflow.instances.arrays.modes import connections
from hubflow.instances.arrays.network_arrays import (
    END,
    INBOUND,
    LEGS,
    ORDINARY,
    Component,
    NetworkArrays,
    Service,
)
from hubflow.instances.files.cells import Cells
from hubflow.instances.vectors import Flags, Floats, Ints
from hubflow.instances.vocabulary.schema import CARRIED


def supply_table(data: NetworkArrays) -> pd.DataFrame:
    co2 = data.carried.get(("supply", "co2"), np.zeros(data.supply.shape))
    shown = _with_every_site((data.supply != 0) | (data.production_cost != 0) | (co2 != 0))
    order = pd.unique(np.concatenate([np.nonzero(shown)[1], np.nonzero(_shown_demand(data))[1]]))
    if not np.array_equal(order, np.arange(len(data.products))):
        shown[0] = True  # products are numbered as they first appear
    columns = _by_product(data, "source", 0, shown) | {"quantity": _blank_if_infinite(data.supply[shown])}
    return _table(columns, cost=(data.production_cost[shown], 0), co2=(co2[shown], 0))


def demand_table(data: NetworkArrays) -> pd.DataFrame:
    shown = _shown_demand(data)
    columns = _by_product(data, "sink", data.first_sink, shown) | {"quantity": data.demand[shown]}
    return _table(
        columns,
        shortage_cost=(data.shortage_cost[shown], np.inf),
        backorder_cost=(backorder_costs(data)[shown], np.inf),
    )


def _by_product(data: NetworkArrays, tier: str, first: int, shown: Flags) -> dict[str, Cells]:
    """The names in a row for each (site, product) that is shown. `first` is the tier's first node."""
    site, product = np.nonzero(shown)
    nodes = first + site
    return {
        tier: _named(data.nodes, nodes),
        "product": _named(data.products, product),
        **_period(data, nodes),
    }


def _shown_demand(data: NetworkArrays) -> Flags:
    shown = _with_every_site((data.demand != 0) | np.isfinite(data.shortage_cost))
    shown[data.role[data.first_sink :] == END] = False
    return shown


def hubs_table(data: NetworkArrays) -> pd.DataFrame:
    columns = {
        "hub": np.array(data.hubs, object),
        **_period(data, np.arange(data.first_hub, data.first_sink)),
        "capacity": _blank_if_infinite(data.hub_capacity),
    }
    table = _table(
        columns, cost=(data.handling_cost, 0), fixed_cost=(data.fixed_cost, 0), minimum=(data.hub_minimum, 0)
    )
    table = table.assign(**_choices(data.hub_status, carried_of(data, "hubs")))
    return _once_if_alike(table.assign(**_stores(data, data.hub_nodes)), data)


def _stores(data: NetworkArrays, nodes: Ints) -> dict[str, Floats]:
    if not len(nodes) or (lanes := store_of(data)[nodes]).max() < 0:
        return {}
    storage, holding_cost = (np.append(values, 0)[lanes] for values in (data.lane_capacity, data.lane_cost))
    return {"storage": _blank_if_infinite(storage), "holding_cost": holding_cost}


def sources_table(data: NetworkArrays) -> pd.DataFrame:
    has_value = np.isfinite(np.append(data.source_capacity, data.hub_capacity))
    has_value[data.tail[data.lanes_of("source_stock")]] = True
    for values in carried_of(data, "sources").values():
        has_value[: len(values)] |= ~np.isnan(values)
    limited = np.flatnonzero((data.in_any_period(has_value) | (data.choices.of_node >= 0))[: data.first_hub])
    columns = {
        "source": _named(data.sources, limited),
        **_period(data, limited),
        "capacity": _blank_if_infinite(data.source_capacity[limited]),
    }
    table = _table(columns, fixed_cost=(data.source_fixed_cost[limited], 0))
    table = table.assign(
        **_choices(data.source_status[limited], carried_of(data, "sources", limited)),
        **_stores(data, limited),
    )
    return _once_if_alike(table, data)


def carried_of(data: NetworkArrays, table: str, items: Ints | slice = slice(None)) -> dict[str, Floats]:
    """The table's carried columns that are in use, for these items."""
    return {
        name: (data.column(table, name) if table == "limits" else data.carried[table, name])[items]
        for name in CARRIED[table]
        if (table, name) in data.carried
    }


def _choices(status: Ints, carried: dict[str, Floats]) -> dict[str, Cells]:
    """With the yes and no as words. An opening_cost that stood alone would be read as a fixed_cost."""
    columns: dict[str, Cells] = {"open": _named(("no", None, "yes"), status - CLOSED)} if status.any() else {}
    columns |= carried
    if carried.keys() & {"existing", "opening_cost"}:
        columns["existing"] = _named(("no", "yes"), 1 * (carried.get("existing", 0 * status) == 1))
    return columns


def settings_table(data: NetworkArrays) -> pd.DataFrame:
    given = data.settings._asdict() | {
        name: "yes" if getattr(data.settings, name) else None for name in SWITCHES
    }
    given |= {name: data.setting(name) for name in CARRIED["settings"]}
    return pd.DataFrame(
        [row for row in given.items() if row[1] is not None], columns=["name", "value"], dtype=object
    )


def inventory_table(data: NetworkArrays) -> pd.DataFrame:
    columns = carried_of(data, "inventory")
    shown = np.zeros((data.first_sink, len(data.products)), bool)
    for values in columns.values():
        np.logical_or.at(shown, data.site_of, ~np.isnan(values))
    shown = shown[data.site_of]
    table = pd.DataFrame(
        _by_product(data, "site", 0, shown) | {name: of[shown] for name, of in columns.items()}
    )
    by_period = np.argsort(data.period[np.nonzero(shown)[0]], kind="stable")
    return _once_if_alike(table.take(by_period).reset_index(drop=True), data)


def bom_table(data: NetworkArrays) -> pd.DataFrame:
    rows = [
        (data.products[product], data.products[component], quantity)
        for product, component, quantity in data.bom
    ]
    return pd.DataFrame(rows, columns=list(Component._fields))


def service_table(data: NetworkArrays) -> pd.DataFrame:
    rows = [(*figures, (*data.products, None)[product]) for *figures, product in data.service]
    return pd.DataFrame(rows, columns=list(Service._fields))


def lanes_table(data: NetworkArrays) -> pd.DataFrame:
    shared = np.flatnonzero(np.isfinite(data.lane_cost) & (data.leg < len(LEGS)))
    own = np.flatnonzero((data.leg[data.override_lane] < len(LEGS)) & ~_is_implied(data))
    lane = np.concatenate([shared, data.override_lane[own]])
    keys = data.tail[lane] * np.int64(len(data.nodes)) + data.first_node[data.head[lane]]
    order = np.argsort(keys * (len(data.modes) + 1) + data.mode[lane], kind="stable")
    if data.periods:
        order = order[np.argsort(data.period[data.tail[lane[order]]], kind="stable")]
    lane = lane[order]
    columns = {
        "origin": _named(data.nodes, data.tail[lane]),
        "destination": _named(data.nodes, data.head[lane]),
        **_period(data, data.tail[lane]),
        "cost": np.concatenate([data.lane_cost[shared], data.override_cost[own]])[order],
    }
    product = np.concatenate([np.full(len(shared), -1), data.override_product[own]])[order]
    if data.modes:
        columns["mode"] = _named((*data.modes, None), data.mode[lane])
    if len(own):
        columns["product"] = _named((*data.products, None), product)
    table = _table(columns, capacity=(data.lane_capacity[lane], np.inf)).assign(
        **carried_of(data, "lanes", lane)
    )
    apart = np.flatnonzero((namesakes(data) >= 0) & (data.role == ORDINARY))
    closed = _closed_lanes(data, apart)
    if needs_leg(data) or len(closed) or INBOUND in data.cycle_legs or (data.periods and len(apart)):
        table = table.assign(leg=_named(LEGS, data.leg[lane]))
    table = _once_if_alike(table, data)
    return pd.concat([table, closed], ignore_index=True) if len(closed) else table


def _is_implied(data: NetworkArrays) -> Flags:
    """Of the products' own costs: those that close a lane without a mode, as the product's rows by mode do anyway."""
    if not data.modes:
        return np.zeros(len(data.override_lane), bool)
    keys = connections(data)[data.override_lane] * len(data.products) + data.override_product
    is_named = data.mode[data.override_lane] >= 0
    return np.asarray(~is_named & np.isinf(data.override_cost) & np.isin(keys, keys[is_named]))


def _closed_lanes(data: NetworkArrays, apart: Ints) -> pd.DataFrame:
    """A source or sink with a hub's name and no lane at all would be read back as that hub's own."""
    sites: dict[tuple[str, str, float, str], None] = {}
    for leg, nodes in [
        ("inbound", apart[apart < data.first_hub]),
        ("outbound", apart[apart >= data.first_sink]),
    ]:
        if len(nodes):
            linked = nodes[np.isin(nodes, data.tail if leg == "inbound" else data.head)]
            used = set(_named(data.nodes, linked))
            sites |= {
                (name, name, np.inf, leg): None for name in _named(data.nodes, nodes) if name not in used
            }
    return pd.DataFrame(list(sites), columns=["origin", "destination", "cost", "leg"])


def sites_table(data: NetworkArrays) -> pd.DataFrame:
    placed = np.flatnonzero(~np.isnan(data.coordinates).all(axis=1))
    latitude, longitude = data.coordinates[placed].T
    table = pd.DataFrame({"site": _named(data.nodes, placed), "latitude": latitude, "longitude": longitude})
    return table.drop_duplicates("site", ignore_index=True)


def _period(data: NetworkArrays, nodes: Ints) -> dict[str, Cells]:
    return {"period": _named(data.periods, data.period[nodes])} if data.periods else {}


def _once_if_alike(table: pd.DataFrame, data: NetworkArrays) -> pd.DataFrame:
    """Without `period` if all periods have the same rows. They come period after period."""
    if not data.periods:
        return table
    count, bare = len(data.periods), table.drop(columns="period")
    first = bare[table["period"] == data.periods[0]].reset_index(drop=True)
    lead = first["lead_periods"].fillna(0).to_numpy() if "lead_periods" in first else np.zeros(len(first))
    # Nothing leaves that would come too late.
    period, row = np.nonzero(np.arange(count)[:, None] + lead < count)
    is_alike = np.array_equal(table["period"], np.array(data.periods, object)[period])
    return first if is_alike and bare.equals(first.iloc[row].reset_index(drop=True)) else table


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
