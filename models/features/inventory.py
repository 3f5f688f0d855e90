"""The least stock that a site must keep: an amount, or a share of what it ships."""

import numpy as np

from hubflow.instances.arrays.inner_lanes import store_of
from hubflow.instances.arrays.network_arrays import LEGS, MADE
from hubflow.instances.vectors import runs, taken
from hubflow.models.builder import Builder
from hubflow.models.features.balances import components_in_use
from hubflow.models.names import Family

LEAST_STOCK = Family(
    "stock_minimum", "store", "Stock is at least its minimum, and at last its closing", "minimum stock of"
)
COVER = Family(
    "stock_cover",
    "store",
    "Stock covers what is shipped, which is stated by the site's balance",
    "cover_periods stock of",
)


def add_least_stock(builder: Builder) -> None:
    data = builder.data
    if data.has_stock_rules:
        least = np.fmax(data.inventory("minimum"), data.inventory("closing"))
        site, product = np.nonzero(~np.isnan(least))
        store = store_of(data)[site]
        rows = builder.add_rows(LEAST_STOCK, store, least[site, product], product=product)
        builder.add_terms(rows, builder.lane_places(store), product)


def add_cover(builder: Builder) -> None:
    """stock ≥ cover_periods × shipped.

    A site may ship on hundreds of lanes. By its balance, that is the same as a few terms:
    shipped = opening + made or received + what else comes in − what stays at the site − used.
    """
    data = builder.data
    if ("inventory", "cover_periods") not in data.carried:
        return
    site, product = np.nonzero(~np.isnan(data.inventory("cover_periods")))
    cover, store = data.inventory("cover_periods")[site, product], store_of(data)[site]
    rows = builder.add_rows(
        COVER, store, cover * np.nan_to_num(data.inventory("opening")[site, product]), product=product
    )
    builder.add_terms(rows, builder.lane_places(store), product)
    builder.add_terms(rows, site, product, -cover)
    for end, counts, sign in [(data.head, ~data.is_received, -1), (data.tail, data.leg >= len(LEGS), 1)]:
        lanes = np.flatnonzero(counts & (data.leg != MADE) & data.is_site(end))
        lanes = lanes[np.argsort(end[lanes], kind="stable")]
        at, lane = runs(*np.searchsorted(end[lanes], [site, site + 1]))
        builder.add_terms(rows[at], builder.lane_places(lanes[lane]), product[at], sign * cover[at])
    cells, used = site * len(data.products) + product, components_in_use(builder)
    used = taken(used, np.isin(used.row, cells))
    at = np.searchsorted(cells, used.row)
    builder.add_terms(rows[at], used.place, used.product, cover[at] * used.weight)
