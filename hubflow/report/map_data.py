"""What the page's script needs to draw the map and the periods."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from hubflow.instances.arrays.network_arrays import LEGS, STORES
from hubflow.instances.text import listed, plain
from hubflow.instances.vectors import Floats, taken
from hubflow.plots import land, scene
from hubflow.plots.traffic import TIERS, Traffic, traffic_of
from hubflow.report.figures import over_periods
from hubflow.solvers.results.ledger import SITE, site_costs, site_states
from hubflow.solvers.results.solution import Solution, workings_of

_MOST_LANES = 3000  # drawn at once
_MOST_ROWS = 80_000  # of flows in the page, at about 40 bytes each
_OTHERS = -1
_COLOURS = {
    "inbound": scene.BACKGROUND_LANE,
    "transfer": scene.TRANSFER_LANE,
    "unserved": scene.UNSERVED,
    "idle": scene.IDLE,
    "full": "#e08a1e",
    "more": "#2a6fb0",
    "less": "#e08a1e",
}


def map_data(plan: Solution, limits: pd.DataFrame, served: pd.DataFrame) -> tuple[dict[str, Any], list[str]]:
    """Also what had to be left out. The tables are `priced_limits` and `cost_to_serve`."""
    data, traffic = workings_of(plan).data, traffic_of(plan, None, None)
    rows, products, has_periods, left_out = _within_size(
        traffic.moves.drop(columns="leg"), len(data.products)
    )
    choices = {
        "product": {at: data.products[at] for at in products},
        "leg": {at: LEGS[at] for at in np.unique(traffic.leg).tolist()},
        "mode": dict(enumerate(data.modes)),
        "period": dict(enumerate(data.periods)) if has_periods else {},
    }
    filters = {
        name: {"": "All", **named}
        for name, named in choices.items()
        if len(named) > (name != "product" or len(products) == len(data.products))
    }
    content, beyond_map = drawing(traffic, rows, filters)
    content["sites"] |= _site_details(plan, traffic, limits, served)
    if len(data.periods) > 1:
        times = {"periods": [plain(label) for label in data.periods], "hasStock": bool(data.has_end)}
        content["time"] = times | over_periods(plan).to_dict("list")
    return content, left_out + beyond_map


def drawing(
    traffic: Traffic, rows: pd.DataFrame, filters: Mapping[str, Mapping[Any, str]]
) -> tuple[dict[str, Any], list[str]]:
    """Of any flows between these sites. `rows` has from, to, quantity, cost and the filters' columns."""
    lacking, left_out = scene.unplaced(traffic), []
    on_map = (~np.isnan(traffic.coordinates).any(axis=1)).sum() > max(lacking.sum() - 1, 0)
    place = scene.map_places(traffic) if on_map else scene.tier_places(traffic)
    if len(traffic.volume) > _MOST_LANES:
        left_out.append(f"The map draws the {_MOST_LANES:,} largest lanes of those chosen.")
    if lacking.any() and not np.isnan(traffic.coordinates).all():
        outcome = "the map lacks those sites and their lanes" if on_map else "the flows are drawn by tier"
        left_out.append(
            f"There are no coordinates for {listed([*compress(traffic.names, lacking)])}, so {outcome}."
        )
    sites = {
        "name": [plain(name) for name in traffic.names],
        "tier": traffic.tier.tolist(),
        "x": _rounded(place[:, 0], 4),
        "y": _rounded(place[:, 1], 4),
        "colour": scene.site_colours(traffic, place),
        "state": {},
        "stock": {},
        "bottlenecks": {},
        "facts": [[]] * len(place),
    }
    content = {
        "sites": sites,
        "rows": {name: rows[name].tolist() for name in ("from", "to", *filters) if name in rows}
        | {name: _short(rows[name]) for name in ("quantity", "cost")},
        "filters": [
            {"name": name, "choices": [[value, plain(text)] for value, text in named.items()]}
            for name, named in filters.items()
        ],
        "mostLanes": _MOST_LANES,
        "colours": _COLOURS,
        "land": _land(place) if on_map else None,
    }
    return content, left_out


def _site_details(
    plan: Solution, traffic: Traffic, limits: pd.DataFrame, served: pd.DataFrame
) -> dict[str, Any]:
    data, check = workings_of(plan).data, workings_of(plan).check
    keys = pd.MultiIndex.from_arrays([np.array(TIERS)[traffic.tier], traffic.names], names=SITE)
    costs = site_costs(data, check).reindex(keys).add_suffix(" cost")
    by_sink = served.groupby("sink")[["delivered", "cost"]].sum().reindex(traffic.names).set_axis(keys)
    by_sink = by_sink.where(
        np.isin(np.arange(len(keys)), traffic.site[data.sink_nodes])[:, None] & by_sink.notna()
    )
    facts = {"cost to serve": by_sink["cost"], "per unit": by_sink["cost"] / by_sink["delivered"]}
    table = pd.DataFrame(facts).join(costs).fillna(0)

    lane, _, quantity = taken(check.flows, np.isin(data.leg[check.flows.lane], STORES))
    stock = np.zeros((len(keys), data.period_count))
    np.add.at(stock, (traffic.site[data.tail[lane]], data.period[data.tail[lane]]), quantity)
    bottlenecks = defaultdict(list)
    for kind, node in limits.loc[limits["node"] >= 0, ["kind", "node"]].drop_duplicates().to_numpy():
        bottlenecks[int(traffic.site[node])].append([kind, int(data.period[node])])
    return {
        "state": [plain(state) for state in site_states(data, check).reindex(keys).fillna("")],
        "facts": [
            [fact for fact in zip(table, _short(row), strict=True) if fact[1]] for row in table.to_numpy()
        ],
        "stock": {site: _short(stock[site]) for site in np.flatnonzero(stock.any(axis=1)).tolist()},
        "bottlenecks": bottlenecks,
    }


def _within_size(rows: pd.DataFrame, count: int) -> tuple[pd.DataFrame, list[int], bool, list[str]]:
    """Smaller products are summed first, and then the periods, so that every total stays true for as long as it can."""

    def summed(table: pd.DataFrame) -> pd.DataFrame:
        return table.groupby(["from", "to", "product", "period", "mode"], as_index=False)[
            ["quantity", "cost"]
        ].sum()

    products, has_periods, left_out = list(range(count)), True, []
    if len(rows) > _MOST_ROWS:
        if len(summed(rows.assign(product=_OTHERS))) > _MOST_ROWS / 2 and rows["period"].any():
            rows, has_periods = summed(rows.assign(period=0)), False
            left_out.append("The map sums the periods, as there are too many flows to keep each apart.")
        by_product = (
            rows.groupby("product")["quantity"].agg(["sum", "size"]).sort_values("sum", ascending=False)
        )
        room = _MOST_ROWS - len(summed(rows.assign(product=_OTHERS)))
        if len(rows) > _MOST_ROWS:
            products = sorted(by_product.index[by_product["size"].cumsum() <= room].tolist())
            rows = summed(rows.assign(product=rows["product"].where(rows["product"].isin(products), _OTHERS)))
            left_out.append(
                f"The map's filter has the {len(products):,} largest of {count:,} products. Its totals have all."
            )
    if len(rows) > _MOST_ROWS:
        left_out.append(
            f"The map has the {_MOST_ROWS:,} largest of {len(rows):,} flows, and its totals lack the rest."
        )
        rows = rows.nlargest(_MOST_ROWS, "quantity")
    return rows, products, has_periods, left_out


def _land(place: Floats) -> dict[str, Any]:
    low, high = np.nanmin(place, axis=0), np.nanmax(place, axis=0)
    reach = 2 * max(float((high - low).max()), 2.0)
    low, high = np.maximum(low - reach, [low[0] - 120, -90]), np.minimum(high + reach, [high[0] + 120, 90])

    def joined(parts: list[Floats]) -> list[list[float | None]]:
        points = np.vstack([np.empty((0, 2)), *(np.vstack([part, [np.nan, np.nan]]) for part in parts)])
        return [_rounded(axis, 2) for axis in points.T]

    return {
        "countries": joined(land.outlines("land", low, high, 5000)),
        "states": joined(land.outlines("states", low, high, 5000)),
        "stretch": scene.stretch(place),
        "colours": {"sea": land.SEA, "land": land.LAND, "border": land.BORDER, "state": land.STATE_LINE},
        "credit": land.CREDIT,
    }


def _rounded(values: Floats, decimals: int) -> list[float | None]:
    return [None if value != value else value for value in values.round(decimals).tolist()]


def _short(values: Iterable[float]) -> list[float]:
    return [float(f"{value:.7g}") for value in values]
