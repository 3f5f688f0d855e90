"""Where each site is drawn and in which colour, for the still pictures and the report alike."""

import numpy as np

from hubflow.instances.vectors import Flags, Floats
from hubflow.plots.traffic import HUB, SINK, SOURCE, Traffic

SOURCE_COLOUR = "#1f2937"
BACKGROUND_LANE = "#8b95a3"
TRANSFER_LANE = "#374151"
UNSERVED = "#d11a2a"
IDLE = "#9ca3af"
# No red, which marks what is unserved.
_PALETTE = (
    "#2a6fb0",
    "#e08a1e",
    "#2f9663",
    "#8461b5",
    "#14a3b8",
    "#a0693a",
    "#d263a8",
    "#8a9a1b",
    "#3f3fa8",
    "#0f6b63",
)
_SWEEPS = 21


def unplaced(traffic: Traffic) -> Flags:
    """The sites that matter to the picture and have no coordinates."""
    matters = (traffic.site_volume > 0) | (traffic.unmet > 0)
    return np.asarray(matters & np.isnan(traffic.coordinates).any(axis=1))


def fits_a_map(traffic: Traffic) -> bool:
    return not unplaced(traffic).any() and not np.isnan(traffic.coordinates).any(axis=1).all()


def map_places(traffic: Traffic) -> Floats:
    """Longitude and latitude. A network round the Pacific is not torn in two at the date line."""
    place = traffic.coordinates[:, ::-1].copy()
    place[np.isnan(place).any(axis=1)] = np.nan
    spans = {
        float(np.nanmax(one) - np.nanmin(one)): one
        for one in ((place[:, 0] + 180) % 360 - 180, place[:, 0] % 360)
    }
    if min(spans) < 0.7 * (np.nanmax(place[:, 0]) - np.nanmin(place[:, 0])):
        place[:, 0] = spans[min(spans)]
    return place


def stretch(place: Floats) -> float:
    """How much longer a degree of latitude is drawn than one of longitude."""
    middle = (np.nanmin(place[:, 1]) + np.nanmax(place[:, 1])) / 2
    return float(1 / max(0.2, np.cos(np.radians(middle))))


def tier_places(traffic: Traffic) -> Floats:
    """Each tier is a column. Sorting sites by the mean height of their partners untangles the lines."""
    tier, ends = traffic.tier, np.concatenate([traffic.tail, traffic.head])
    partners, weights = np.roll(ends, len(traffic.tail)), np.tile(traffic.volume, 2)
    total, server = np.bincount(ends, weights, len(tier)), traffic.server
    height = -np.arange(len(tier), dtype=np.float64)
    for sweep in range(_SWEEPS):
        for column in (SINK, SOURCE, HUB):
            mean = np.bincount(ends, weights * height[partners], len(tier)) / np.where(total > 0, total, 1)
            members = np.flatnonzero(tier == column)
            key = np.where(total > 0, mean, -np.inf) if sweep else height
            rising = members[np.argsort(key[members], kind="stable")]
            height[rising] = (np.arange(len(members)) + 0.5) / max(1, len(members))
    sinks = np.flatnonzero(tier == SINK)
    if len(sinks) > 30:  # too many to follow one by one, so each hub's stand together
        order = np.lexsort((height[sinks], np.where(server >= 0, height[server], -1)[sinks]))
        height[sinks[order]] = np.sort(height[sinks])
    return np.column_stack([tier, height])


def site_colours(traffic: Traffic, place: Floats) -> list[str]:
    """Of each hub, and each source that serves sinks itself. Those that must share one lie far apart."""
    colours = [SOURCE_COLOUR if tier == SOURCE else IDLE for tier in traffic.tier]
    volume = traffic.site_volume
    serves = np.isin(np.arange(len(volume)), traffic.tail[traffic.tier[traffic.head] == SINK])
    nearest = np.full((len(volume), len(_PALETTE)), np.inf)
    chosen = np.flatnonzero(serves | ((traffic.tier == HUB) & (volume > 0)))
    for site in chosen[np.argsort(-volume[chosen], kind="stable")]:
        pick = int(nearest[site].argmax())
        colours[site] = _PALETTE[pick]
        nearest[:, pick] = np.fmin(nearest[:, pick], np.hypot(*(place - place[site]).T))
    return colours
