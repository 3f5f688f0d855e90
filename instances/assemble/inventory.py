"""Who keeps stock, and the `inventory` table."""

import numpy as np

from hubflow.instances.arrays.inner_lanes import with_stock
from hubflow.instances.arrays.lane_names import nodes_by_period, tiers_of
from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.assemble.lane_arrays import products_of
from hubflow.instances.assemble.period_rows import period_of_rows
from hubflow.instances.assemble.site_arrays import Items, SiteTables, in_each_period
from hubflow.instances.files.cells import first_rows
from hubflow.instances.reshape.table import Table, joined, names_in
from hubflow.instances.text import did_you_mean
from hubflow.instances.vectors import Flags, Floats, runs
from hubflow.instances.vocabulary.findings import Report, quoted
from hubflow.instances.vocabulary.schema import CARRIED, STOCK_COLUMNS


def with_inventory(
    data: NetworkArrays, sources: SiteTables, hubs: SiteTables, tables: list[Table], report: Report
) -> NetworkArrays:
    """A site keeps stock if its table has a column on that, or if the inventory names it."""
    keeps = [_listed_with_stock(tier) for tier in (sources, hubs)]
    is_kept = np.concatenate([np.tile(flags, data.period_count) for flags in keeps])
    if any(map(len, tables)):
        carried, is_named = _policy(data, joined(tables, ("site", "product", "period")), report)
        data, is_kept = data.carrying(carried), is_kept | is_named
    if not is_kept.any():
        return data
    storage, holding_cost = (
        np.append(sources.values(name, blank), hubs.values(name, blank))
        for name, blank in (("storage", np.inf), ("holding_cost", 0))
    )
    return with_stock(data, np.where(is_kept, storage, 0), holding_cost)


def _listed_with_stock(tier: SiteTables) -> Flags:
    stating = [table for table in tier.tables if table.numbers.keys() & STOCK_COLUMNS]
    if tier.key == "hub":
        return np.full(len(tier.sites), bool(stating))
    return np.isin(np.array(tier.sites, object), names_in(stating, tier.key))


def _policy(data: NetworkArrays, table: Table, report: Report) -> tuple[dict[tuple[str, str], Floats], Flags]:
    """Each column as (source or hub, product), and which of those nodes are named."""
    tiers, width, count = tiers_of(data), len(data.products), data.period_count
    sites, names = (*tiers.source, *tiers.hub), table.names["site"]
    hub = names.positions(tiers.hub, len(tiers.source))
    site = np.where(hub < 0, names.positions(tiers.source), hub)
    product = products_of(table, data.products, report)
    report.fault_at(
        first_rows(names.codes, site < 0),
        lambda row: (
            f"{table.where(row)}: site {quoted(names[row])} is not a source or a hub."
            + (
                did_you_mean(names[row], sites)
                or " Only those keep stock. Add it to the hubs, or remove the row."
            )
        ),
    )
    period = period_of_rows(table, data.periods)
    for column, own, when in (
        ("opening", 0, "before the first"),
        ("closing", count - 1, "at the end of the last"),
    ):
        for at in np.flatnonzero((table.column(column) > 0) & (period >= 0) & (period != own))[:1].tolist():
            report.doubt(
                f"{table.where(at)}: {column} is the stock {when} period, whatever the row's period."
            )
    is_blank, is_sound = product == -1, (site >= 0) & (product >= -1)
    row, each = runs(np.maximum(product, 0), np.where(is_blank, width, product + 1))
    cell = site[row] * np.int64(width) + each
    holds = is_sound[row] & ~(is_blank[row] & np.isin(cell, cell[~is_blank[row]]))
    row, cell = row[holds], cell[holds]

    def name(row: int) -> str:
        return f"of {quoted(data.products[cell[row] % width])} at {quoted(sites[cell[row] // width])}"

    given, node_at = Items(table.take(row), cell, len(sites) * width, name), nodes_by_period(tiers, count)
    carried = {}
    for column in table.numbers.keys() & CARRIED["inventory"]:
        rows = (
            given if column in ("opening", "closing") else in_each_period(given, column, data.periods, report)
        )
        values = carried["inventory", column] = np.empty((len(data.site_nodes), width))
        values[node_at[:, : len(sites)]] = rows.agreed(column, report).reshape(-1, len(sites), width)
        values[(values == 0) & (column != "holding_cost")] = np.nan
    return carried, np.isin(data.site_nodes, node_at[:, site[site >= 0]])
