"""A plan's flows, by tier or on a map."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from hubflow.instances.arrays import LEGS
from hubflow.instances.errors import DataError
from hubflow.instances.network import arrays_of
from hubflow.instances.text import counted, listed, number
from hubflow.instances.vectors import Floats, Ints
from hubflow.plots.canvas import BLUE, GREEN, GREY, ORANGE, PURPLE, as_text, axes, label_points, short
from hubflow.plots.fonts import lettered
from hubflow.plots.selection import in_period, of_product, period_position, product_position
from hubflow.plots.traffic import Traffic, traffic_of
from hubflow.solvers.results.solution import Solution

_LEG_COLOURS = np.array([BLUE, GREEN, PURPLE, ORANGE])
_TIERS = [("source", "s", BLUE), ("hub", "D", ORANGE), ("sink", "o", GREEN)]
_MOST_LANES = 4000


def plot_flows(plan: Solution, ax: Axes | None, product: str | None, period: object, layout: str) -> Axes:
    data = arrays_of(plan.network)
    which, when = product_position(data, product), period_position(data, period)
    if layout not in ("auto", "map", "tiers"):
        raise DataError(f'layout must be "auto", "map" or "tiers"; got {layout!r}.')
    traffic = traffic_of(plan, which, when)
    names, tier, size, lanes = traffic.names, traffic.tier, traffic.site_volume, len(traffic.volume)
    unplaced = [
        names[site] for site in np.flatnonzero((size > 0) & np.isnan(traffic.coordinates).any(axis=1))
    ]
    if layout == "map" and unplaced:
        raise DataError(f"A map needs coordinates, and the sites table has none for {listed(unplaced)}.")
    on_map = layout != "tiers" and not unplaced and lanes > 0

    ax = axes(ax, 9, 6)
    place = traffic.coordinates[:, ::-1] if on_map else _tier_places(traffic)
    _draw_lanes(ax, traffic, place, curved=not on_map)
    _draw_sites(ax, place, tier, size)
    what = f"Flows{of_product(data, which)}{in_period(data, when)}"
    cut = f", the largest {_MOST_LANES:,} of {lanes:,} lanes" if lanes > _MOST_LANES else ""
    widest = number(traffic.volume.max(initial=0), 3)
    ax.set_title(f"{what} (widest line: {widest}{cut})", loc="left", **as_text(11))
    _add_legend(ax, np.unique(traffic.leg), np.unique(tier) if on_map else [])
    (_finish_map if on_map else _finish_tiers)(ax, names, place, tier, size)
    return lettered(ax)


def _tier_places(traffic: Traffic) -> Floats:
    """Each tier is a column. Sorting sites by the mean height of their partners untangles the lines."""
    tier, ends = traffic.tier, np.concatenate([traffic.tail, traffic.head])
    partners, weights = np.roll(ends, len(traffic.tail)), np.tile(traffic.volume, 2)
    total = np.bincount(ends, weights, len(tier))
    height = -np.arange(len(tier), dtype=np.float64)
    for sweep in range(21):
        for column in (2, 0, 1):
            mean = np.bincount(ends, weights * height[partners], len(tier)) / np.where(total > 0, total, 1)
            members = np.flatnonzero(tier == column)
            key = np.where(total > 0, mean, -np.inf) if sweep else height
            height[members[np.argsort(key[members], kind="stable")]] = (np.arange(len(members)) + 0.5) / max(
                1, len(members)
            )
    return np.column_stack([tier, height])


def _draw_lanes(ax: Axes, traffic: Traffic, place: Floats, curved: bool) -> None:
    leg, volume = traffic.leg[:_MOST_LANES], traffic.volume[:_MOST_LANES]
    start, end = (place[site[:_MOST_LANES], None] for site in (traffic.tail, traffic.head))
    along = np.linspace(0, 1, 24 if curved else 2)
    paths = start + (end - start) * np.column_stack([along, along * along * (3 - 2 * along)])
    if curved:  # lanes between hubs would lie on their own column
        paths[:, :, 0] += 0.15 * np.outer(leg == LEGS.index("transfer"), np.sin(np.pi * along))
    crowded = len(volume) > 300
    widths = np.maximum(
        (5 if crowded else 8) * volume / volume.max(initial=0, where=volume > 0),
        0.15 if crowded else 0.5,
    )
    lines = LineCollection(list(paths), colors=list(_LEG_COLOURS[leg]), linewidths=widths, alpha=0.5)
    ax.add_collection(lines)


def _draw_sites(ax: Axes, place: Floats, tier: Ints, size: Floats) -> None:
    for column, (_, marker, colour) in enumerate(_TIERS):
        members = np.flatnonzero(tier == column)
        area = float(np.clip(1500 / max(1, len(members)), 2, 55))
        faces = np.where(size[members] > 0, colour, "white")
        edges = np.where(size[members] > 0, "white", GREY)
        style: dict[str, Any] = {
            "c": faces,
            "edgecolors": edges,
            "linewidths": 0.6 if area > 10 else 0,
            "zorder": 5 - column,
        }
        ax.scatter(place[members, 0], place[members, 1], area, marker=marker, **style)


def _add_legend(ax: Axes, legs: Ints, tiers: "Ints | list[int]") -> None:
    entries = [
        Line2D([], [], ls="", label=_TIERS[t][0], marker=_TIERS[t][1], color=_TIERS[t][2]) for t in tiers
    ]
    entries += [Line2D([], [], color=_LEG_COLOURS[leg], lw=3, alpha=0.6, label=LEGS[leg]) for leg in legs]
    if entries:
        ax.legend(
            handles=entries,
            loc="upper center",
            bbox_to_anchor=(0.5, -0.05),
            ncols=4 if len(entries) > 6 else 6,
            frameon=False,
            fontsize=9,
        )


def _finish_map(ax: Axes, names: list[str], place: Floats, tier: Ints, size: Floats) -> None:
    ax.margins(0.08)
    ax.set_aspect(1 / max(0.2, np.cos(np.radians(np.nanmean(place[:, 1])))), adjustable="datalim")
    ax.tick_params(labelsize=8, colors=GREY)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter("{x:g}°")
    order = [node for node in np.lexsort((-size, tier == 2)) if size[node] > 0]
    label_points(
        ax,
        [
            (names[node], place[node, 0], place[node, 1], "#111827" if tier[node] < 2 else GREY)
            for node in order
        ],
        place[(tier < 2) & (size > 0)],
    )


def _finish_tiers(ax: Axes, names: list[str], place: Floats, tier: Ints, size: Floats) -> None:
    counts = np.bincount(tier, minlength=3)
    ax.set(xlim=(-0.1, 2.1), ylim=(-0.02, 1.02), yticks=[])
    ax.set_xticks(
        range(3), [counted(int(count), name) for count, (name, _, _) in zip(counts, _TIERS, strict=True)]
    )
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    line = 12 / (
        0.9 * 72 * ax.get_window_extent().height / ax.figure.dpi
    )  # a label's height, in the axes' units
    for column, (dx, dy, across) in enumerate(
        [(-8, 0, "right"), (0, 6, "center") if counts[1] <= 12 else (8, 0, "left"), (8, 0, "left")]
    ):
        members = np.flatnonzero(tier == column)
        labelled: list[float] = []
        for node in members[np.argsort(-size[members], kind="stable")][:60]:
            if all(abs(place[node, 1] - height) >= line for height in labelled):
                labelled.append(place[node, 1])
                plate = {"facecolor": "white", "alpha": 0.8, "edgecolor": "none", "pad": 0.6}
                style = {
                    "ha": across,
                    "va": "bottom" if dy else "center",
                    "bbox": plate,
                    "zorder": 6,
                    **as_text(),
                }
                ax.annotate(
                    short(names[node]), tuple(place[node]), (dx, dy), textcoords="offset points", **style
                )
