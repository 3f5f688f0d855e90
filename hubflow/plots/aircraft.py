"""Pictures of a fleet. Importing this loads matplotlib."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from hubflow.instances.errors import DataError
from hubflow.instances.text import counted, did_you_mean, listed, number, plain
from hubflow.plots.canvas import BLUE, GREY, as_text, axes, legend, short
from hubflow.plots.fonts import lettered
from hubflow.solvers.fleet.result import FleetResult, Trial, money, money_unit, routes_flown, trials_of

_SIZE = 9, 4.8
_MOST_IN_LEGEND = 12
_MARKERS = "o^sDv"


def plot_regions(fleet: FleetResult, ax: Axes | None) -> Axes:
    """Each route as a point of its type's colour, in the box of distances and flows that the type serves."""
    ax = axes(ax, *_SIZE)
    types, routes = fleet.types, fleet.routes
    left, right = routes["distance_km"].min() / 1.25, types["design_range_km"].max() * 1.15
    bottom, top = routes["passengers"].min() / 1.5, routes["passengers"].max() * 1.5
    size = float(np.clip(6000 / len(routes), 4, 24))

    # Labelled subsets share distances and flows: their boxes overlap, and tints would mix.
    overlapping = "subset" in (table := routes_flown(fleet).table) and table["subset"].nunique() > 1
    tint = 0 if overlapping else 0.09

    entries = []
    for place, trial in enumerate(trials_of(fleet)):
        marker = _MARKERS[place % len(_MARKERS)]
        low, high = np.clip(trial.task.flows, bottom, top)
        start = left
        for aircraft in _types_of(fleet, trial):
            own, colour = routes[routes["type"] == aircraft["type"]], _colour(aircraft)
            style: dict[str, Any] = {"color": colour, "marker": marker}
            end = aircraft["design_range_km"]
            box = (start, low), end - start, high - low
            ax.add_patch(Rectangle(*box, facecolor=(colour, tint), edgecolor=(colour, 0.6)))
            ax.scatter(own["distance_km"], own["passengers"], size, lw=0, zorder=2, **style)
            subset = f"\n{short(trial.task.subset, 40)}" if len(trials_of(fleet)) > 1 else ""
            entries.append(Line2D([], [], linestyle="", label=_label(aircraft) + subset, **style))
            start = end

    ax.set(xscale="log", yscale="log", xlim=(left, right), ylim=(bottom, top))
    ax.set(xlabel="Route length, km", ylabel="Passengers a year")
    for axis, span in ((ax.xaxis, right / left), (ax.yaxis, top / bottom)):
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if span < 1e3 else (1,)))
        axis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
        axis.set_minor_formatter(NullFormatter())
    ax.set_title(f"{counted(len(types), 'type')}, cost {money(fleet, fleet.cost)} a year", loc="left")
    _legend(ax, entries)
    return lettered(ax)


def plot_integral_costs(fleet: FleetResult, ax: Axes | None, subset: str | None) -> Axes:
    """For each type, its cost on all routes up to a distance: S̄ at the previous range, and S at its own."""
    trial = _trial_of(fleet, subset)
    ax, task, (size, unit) = axes(ax, *_SIZE), trial.task, money_unit(fleet)
    entries, previous = [], 0.0
    for design, aircraft in zip(trial.chain.designs, _types_of(fleet, trial), strict=True):
        colour, end = _colour(aircraft), design.design_range
        taken, reached = task.within(np.array([previous, end]))
        distance, passengers = task.distance[:reached], task.passengers[:reached]
        with np.errstate(all="ignore"):
            costs = task.rules.cost_model.route_cost(design.mach, design.seats, end, distance, passengers)
        # A user's model may bar a type from short routes; they then add nothing to its curve.
        totals = np.cumsum([0, *np.where(np.isfinite(costs), costs, np.zeros(reached))]) / size
        below, flying, whole = totals[taken], totals[-1], totals[taken] + aircraft["cost"] / size

        steps: dict[str, Any] = {"color": colour, "drawstyle": "steps-post"}
        ax.plot([0, *distance[:taken], previous], [*totals[: taken + 1], below], linestyle=":", **steps)
        ax.plot([previous, *distance[taken:], end, end], [*totals[taken:], flying, whole], **steps)
        ax.plot([previous], [below], "o", color=colour, markerfacecolor="white", clip_on=False, zorder=3)
        ax.plot([end], [whole], "o", color=colour)
        label = f"{_label(aircraft)}\nF = {money(fleet, aircraft['cost'])}"
        entries.append(Line2D([], [], color=colour, label=label))
        previous = end

    key: dict[str, Any] = {"color": "0.3", "marker": "o", "linestyle": ""}
    entries[:0] = [
        Line2D([], [], label="S: all routes in range,\nand development", **key),
        Line2D([], [], label="S̄: those that shorter\ntypes take", markerfacecolor="white", **key),
    ]
    ax.set(xlabel="Route length, km", ylabel=", ".join(filter(None, ["Yearly cost up to this length", unit])))
    ax.set_xlim(left=0)
    ax.set_ylim(bottom=min(0, ax.dataLim.y0))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
    of_subset = f": {short(task.subset, 40)}" if len(trials_of(fleet)) > 1 else ""
    ax.set_title(f"Integral cost characteristics{of_subset}", loc="left", **as_text(12))
    _legend(ax, entries)
    return lettered(ax)


def plot_times(fleets: list[FleetResult], ax: Axes | None) -> Axes:
    """A bar of building and solving time for each fleet, with its cost at the end."""
    ax, rows = axes(ax, height=1.6 + 0.5 * len(fleets)), range(len(fleets))
    building = [fleet.build_time for fleet in fleets]
    ax.barh(rows, building, color=GREY, label="building the model")
    bars = ax.barh(rows, [fleet.solve_time for fleet in fleets], left=building, color=BLUE, label="solving")
    ax.bar_label(bars, [f"cost {money(fleet, fleet.cost)}" for fleet in fleets], padding=4)
    ax.set_yticks(rows, [", ".join(filter(None, [fleet.method, fleet.solver])) for fleet in fleets])
    longest = max(fleet.build_time + fleet.solve_time for fleet in fleets)
    ax.set(xlabel="Seconds", xlim=(0, 1.4 * longest), ylim=(len(fleets) - 0.5, -0.5))
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False)
    return lettered(ax)


def _trial_of(fleet: FleetResult, subset: str | None) -> Trial:
    by_name = {trial.task.subset: trial for trial in trials_of(fleet)}
    if subset is None:
        return max(trials_of(fleet), key=lambda trial: trial.chain.cost)
    if subset not in by_name:
        known = listed([f'"{name}"' for name in by_name])
        raise DataError(
            f'There is no subset "{plain(subset)}".{did_you_mean(str(subset), by_name)} There are {known}.'
        )
    return by_name[subset]


def _types_of(fleet: FleetResult, trial: Trial) -> "list[pd.Series[Any]]":
    types = fleet.types
    return [row for _, row in types[types["subset"] == trial.task.subset].iterrows()]


def _colour(aircraft: "pd.Series[Any]") -> str:
    return f"C{aircraft['type'] - 1}"


def _label(aircraft: "pd.Series[Any]") -> str:
    return "{type}: {design_range_km:,.0f} km, {seats} seats, Mach {mach:.2f}".format_map(aircraft)


def _legend(ax: Axes, entries: list[Line2D]) -> None:
    if len(entries) > _MOST_IN_LEGEND:
        more = Line2D([], [], linestyle="", label=f"and {len(entries) - _MOST_IN_LEGEND + 1} more")
        entries = [*entries[: _MOST_IN_LEGEND - 1], more]
    for text in legend(ax, "upper left", (1.01, 1), 8, handles=entries).get_texts():
        text.set(**as_text())
