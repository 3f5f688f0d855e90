"""A plan's flows, by tier or on a map."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.text import Text

from hubflow.instances.arrays.network_arrays import LEGS
from hubflow.instances.errors import DataError
from hubflow.instances.network import arrays_of
from hubflow.instances.text import counted, listed, number
from hubflow.instances.vectors import Floats, Ints
from hubflow.plots import canvas, land, scene
from hubflow.plots.canvas import BLUE, GREY
from hubflow.plots.fonts import lettered
from hubflow.plots.selection import in_period, of_product, period_position, product_position
from hubflow.plots.traffic import HUB, SINK, SOURCE, Traffic, traffic_of
from hubflow.solvers.results.solution import Solution

_TIERS = [("source", "s"), ("hub", "D"), ("sink", "o")]
_MOST_LANES, _CROWD, _MOST_QUANTITIES = 4000, 300, 30
_INBOUND, _TRANSFER = LEGS.index("inbound"), LEGS.index("transfer")


def plot_flows(plan: Solution, ax: Axes | None, product: str | None, period: object, layout: str) -> Axes:
    data = arrays_of(plan.network)
    which, when = product_position(data, product), period_position(data, period)
    if layout not in ("auto", "map", "tiers"):
        raise DataError(f'layout must be "auto", "map" or "tiers"; got {layout!r}.')
    traffic = traffic_of(plan, which, when)
    names, lanes = traffic.names, len(traffic.volume)
    if layout == "map" and not scene.fits_a_map(traffic):
        unplaced = [names[site] for site in np.flatnonzero(scene.unplaced(traffic))] or names
        raise DataError(f"A map needs coordinates, and the sites table has none for {listed(unplaced)}.")
    on_map = layout != "tiers" and scene.fits_a_map(traffic)

    ax = canvas.axes(ax, 9, 6)
    place = scene.map_places(traffic) if on_map else scene.tier_places(traffic)
    colours = np.array(scene.site_colours(traffic, place))
    paths = _draw_lanes(ax, traffic, place, colours, curved=not on_map)
    _draw_sites(ax, traffic, place, colours)
    what = f"Flows{of_product(data, which)}{in_period(data, when)}"
    cut = f", the largest {_MOST_LANES:,} of {lanes:,} lanes" if lanes > _MOST_LANES else ""
    widest = number(traffic.volume.max(initial=0), 3)
    ax.set_title(f"{what} (widest line: {widest}{cut})", loc="left", **canvas.as_text(11))
    _add_legend(ax, traffic, on_map)
    finish = _finish_map if on_map else _finish_tiers
    finish(ax, names, place, traffic.tier, traffic.site_volume + traffic.unmet)
    if lanes <= _MOST_QUANTITIES:
        _write_quantities(ax, paths, traffic.volume, place)
    return lettered(ax)


def _draw_lanes(ax: Axes, traffic: Traffic, place: Floats, colours: Any, curved: bool) -> Floats:
    """Returns their paths, the busiest first."""
    leg, tail, head = (of[:_MOST_LANES] for of in (traffic.leg, traffic.tail, traffic.head))
    volume = traffic.volume[:_MOST_LANES]
    along = np.linspace(0, 1, 24 if curved else 2)
    paths = place[tail, None] + (place[head] - place[tail])[:, None] * np.column_stack(
        [along, along**2 * (3 - 2 * along)]
    )
    if curved:  # lanes between hubs would lie on their own column
        paths[:, :, 0] += 0.15 * np.outer(leg >= _TRANSFER, np.sin(np.pi * along))
    crowded = len(volume) > _CROWD
    widths = np.maximum(
        (5 if crowded else 8) * volume / volume.max(initial=0, where=volume > 0), 0.3 if crowded else 0.5
    )
    shades = np.select(
        [leg == _INBOUND, leg == _TRANSFER], [scene.BACKGROUND_LANE, scene.TRANSFER_LANE], colours[tail]
    )
    faint = 0.35 if np.count_nonzero(leg == _INBOUND) <= _MOST_QUANTITIES else 0.16
    # In a crowd, a sink's main lane stands out and its others recede.
    is_minor = crowded & (traffic.tier[head] == SINK) & (traffic.server[head] != tail)
    alpha = np.select([leg == _INBOUND, is_minor], [faint, 0.1], 0.75)
    rgba = to_rgba_array(list(shades), alpha) if len(leg) else np.empty((0, 4))
    order = np.argsort(alpha, kind="stable")
    ax.add_collection(
        LineCollection(list(paths[order]), colors=rgba[order], linewidths=widths[order], capstyle="round")
    )
    return np.asarray(paths)


def _draw_sites(ax: Axes, traffic: Traffic, place: Floats, colours: Any) -> None:
    """Within a tier, area goes with volume. A sink has the colour of the site that sends it most."""
    volume, server = traffic.site_volume, traffic.server
    colours = np.where((traffic.tier == SINK) & (server >= 0), colours[server], colours)
    for tier, (_, marker) in enumerate(_TIERS):
        members = np.flatnonzero(traffic.tier == tier)
        members = members[np.argsort(-volume[members], kind="stable")]
        largest, used = float(np.clip(4000 / max(1, len(members)), 6, 130)), volume[members] > 0
        area = largest * np.maximum(
            volume[members] / (volume[members].max(initial=0) or 1), 0.13 if largest > 60 else 0.35
        )
        style: dict[str, Any] = {
            "c": np.where(used, colours[members], "white"),
            "edgecolors": np.where(used, "#111827" if tier == HUB else "white", scene.IDLE),
            "linewidths": 0.6 if largest > 20 else 0,
            "zorder": {SINK: 3, HUB: 4, SOURCE: 5}[tier],
        }
        ax.scatter(place[members, 0], place[members, 1], area, marker=marker, **style)
    if (short_of := traffic.unmet > 0).any():
        area = np.clip(3000 / short_of.sum(), 6, 50)
        ax.scatter(
            place[short_of, 0], place[short_of, 1], area, scene.UNSERVED, marker="x", linewidths=1.4, zorder=5
        )


def _add_legend(ax: Axes, traffic: Traffic, on_map: bool) -> None:
    def marker(label: str, shape: str, colour: str, **style: Any) -> Line2D:
        return Line2D([], [], ls="", label=label, marker=shape, color=colour, **style)

    tiers: list[int] = np.unique(traffic.tier).tolist() if on_map else []
    entries = [
        marker(_TIERS[tier][0], _TIERS[tier][1], scene.SOURCE_COLOUR if tier == SOURCE else BLUE)
        for tier in tiers
    ]
    is_idle = (traffic.site_volume == 0) & (traffic.tier != SINK)
    if is_idle.any():
        entries.append(marker("unused", "D", scene.IDLE, markerfacecolor="white"))
    if traffic.unmet.any():
        entries.append(marker("demand unmet", "x", scene.UNSERVED))
    lines = {
        "inbound": ("inbound", scene.BACKGROUND_LANE),
        "outbound": ("outbound, in its hub's colour", BLUE),
        "direct": ("direct, in its source's colour", BLUE),
        "transfer": ("transfer", scene.TRANSFER_LANE),
        "feed": ("feed, in its origin's colour", BLUE),
    }
    for leg in np.unique(traffic.leg):
        label, colour = lines[LEGS[leg]]
        entries.append(Line2D([], [], color=colour, lw=3, alpha=0.6, label=label))
    if entries:
        across = len(entries) if len(entries) < 7 else 4
        below = (0.5, 0 if on_map else -0.05)
        canvas.legend(ax, "upper center", below, 8.5, handles=entries, ncols=across, columnspacing=1.2)


def _finish_map(ax: Axes, names: list[str], place: Floats, tier: Ints, size: Floats) -> None:
    low, high = np.nanmin(place, axis=0), np.nanmax(place, axis=0)
    reach = max(float((high - low).max()), 1.0)
    ax.update_datalim([(low + high) / 2 - 0.3, (low + high) / 2 + 0.3])
    ax.margins(0.09)
    ax.set_aspect(scene.stretch(place), adjustable="datalim")
    ax.set(xticks=[], yticks=[], facecolor=land.SEA)
    ax.spines[:].set_visible(False)
    for kind, style in (
        ("land", {"facecolor": land.LAND, "edgecolor": land.BORDER}),
        ("states", {"facecolor": "none", "edgecolor": land.STATE_LINE}),
    ):
        if parts := land.outlines(kind, low - 3 * reach, high + 3 * reach, 9000):
            # As an artist, and not a patch, it leaves the view to the sites.
            outline = Path.make_compound_path(*map(Path, parts))
            ax.add_artist(PathPatch(outline, lw=0.5, zorder=0, in_layout=False, **style))
    ax.add_artist(
        Text(0.995, 0.006, land.CREDIT, transform=ax.transAxes, ha="right", va="bottom", color=GREY, size=6)
    )
    order = [node for node in np.lexsort((-size, tier == SINK)) if size[node] > 0]
    colours = np.where(tier == SINK, GREY, "#111827")
    labels = [(names[node], place[node, 0], place[node, 1], colours[node]) for node in order]
    canvas.label_points(ax, labels, place[(tier != SINK) & (size > 0)])


def _write_quantities(ax: Axes, paths: Floats, volume: Floats, place: Floats) -> None:
    """On each lane, at the first place that is free."""
    taken = canvas.boxes_round(ax, place[~np.isnan(place[:, 0])], 0.06)
    taken += [text.get_window_extent() for text in ax.texts]
    plate = canvas.on_plate(0.85, boxstyle="round,pad=0.15")
    style = {"ha": "center", "va": "center", "color": "#374151", "size": 7, **plate}
    for path, quantity in zip(paths, volume, strict=True):
        for share in (0.72, 0.5, 0.28, 0.85, 0.15):
            x, y = (np.interp(share, np.linspace(0, 1, len(path)), axis) for axis in path.T)
            if canvas.keep_if_free(ax.text(x, y, number(quantity, 3), **style), taken):
                break


def _finish_tiers(ax: Axes, names: list[str], place: Floats, tier: Ints, size: Floats) -> None:
    counts = np.bincount(tier, minlength=3)
    ax.set(xlim=(-0.1, 2.1), ylim=(-0.02, 1.02), yticks=[])
    ax.set_xticks(
        range(3), [counted(int(count), name) for count, (name, _) in zip(counts, _TIERS, strict=True)]
    )
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    # A label's height, in the axes' units.
    line = 12 / (0.9 * 72 * ax.get_window_extent().height / ax.figure.dpi)
    of_hubs = (0, 9, "center") if counts[HUB] <= 12 else (10, 0, "left")
    for column, (dx, dy, across) in enumerate([(-10, 0, "right"), of_hubs, (10, 0, "left")]):
        style = {"ha": across, "va": "bottom" if dy else "center", **canvas.on_plate(0.8, pad=0.6)}
        members = np.flatnonzero(tier == column)
        labelled: list[float] = []
        for node in members[np.argsort(-size[members], kind="stable")][:60]:
            if all(abs(place[node, 1] - height) >= line for height in labelled):
                labelled.append(place[node, 1])
                canvas.beside(ax, canvas.short(names[node]), place[node], (dx, dy), **style)
