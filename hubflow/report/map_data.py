"""What the page's script needs to draw the map and the periods."""

from typing import Any

import numpy as np
import pandas as pd

from hubflow.instances.arrays.network_arrays import LEGS
from hubflow.instances.text import counted, plain
from hubflow.instances.vectors import Floats
from hubflow.plots import land, scene
from hubflow.plots.traffic import traffic_of
from hubflow.report.figures import over_periods
from hubflow.solvers.results.solution import Solution, workings_of

MOST_LANES = 3000  # drawn at once
_MOST_ROWS = 80_000  # of flows in the page, at about 30 bytes each
_OTHERS = -1


def map_data(plan: Solution) -> tuple[dict[str, Any], list[str]]:
    """Also what had to be left out."""
    data, traffic = workings_of(plan).data, traffic_of(plan, None, None)
    on_map = scene.fits_a_map(traffic)
    place = scene.map_places(traffic) if on_map else scene.tier_places(traffic)
    rows, products, periods, left_out = _within_size(traffic.moves.drop(columns="leg"), len(data.products))
    if len(traffic.volume) > MOST_LANES:
        left_out.append(
            f"The map draws the {MOST_LANES:,} largest lanes of those chosen. The plan uses {len(traffic.volume):,}."
        )
    if not on_map and not np.isnan(traffic.coordinates).all():
        lacking = counted(int(scene.unplaced(traffic).sum()), "site")
        left_out.append(
            f"The flows are drawn by tier, and not on a map, for lack of coordinates at {lacking}."
        )
    content = {
        "sites": {
            "name": [plain(name) for name in traffic.names],
            "tier": traffic.tier.tolist(),
            "x": _rounded(place[:, 0], 4),
            "y": _rounded(place[:, 1], 4),
            "colour": scene.site_colours(traffic, place),
        },
        "rows": {name: column.tolist() for name, column in rows.items() if name != "quantity"}
        | {"quantity": [float(f"{quantity:.7g}") for quantity in rows["quantity"]]},
        "products": [[at, plain(data.products[at])] for at in products],
        "periods": [[at, plain(label)] for at, label in enumerate(data.periods)] if periods else [],
        "legs": [[at, LEGS[at]] for at in np.unique(traffic.leg).tolist()],
        "mostLanes": MOST_LANES,
        "colours": {
            "inbound": scene.BACKGROUND_LANE,
            "transfer": scene.TRANSFER_LANE,
            "unserved": scene.UNSERVED,
            "idle": scene.IDLE,
        },
        "land": _land(place) if on_map else None,
    }
    if len(data.periods) > 1:
        labels = [plain(label) for label in data.periods]
        content["time"] = {
            "periods": labels,
            "hasStock": bool(data.has_end),
            **over_periods(plan).to_dict("list"),
        }
    return content, left_out


def _within_size(rows: pd.DataFrame, count: int) -> tuple[pd.DataFrame, list[int], bool, list[str]]:
    """Smaller products are summed first, and then the periods, so that every total stays true for as long as it can."""

    def summed(table: pd.DataFrame) -> pd.DataFrame:
        return table.groupby(["from", "to", "product", "period"], as_index=False)[["quantity"]].sum()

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
