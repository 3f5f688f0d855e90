"""Supply, demand and stock over the periods."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from hubflow.instances.errors import DataError
from hubflow.instances.text import number
from hubflow.plots.canvas import BLUE, GREEN, ORANGE, RED, as_text, axes, legend, short
from hubflow.plots.fonts import lettered
from hubflow.plots.selection import of_product, product_position
from hubflow.report.figures import over_periods
from hubflow.solvers.results.solution import Solution, workings_of

_MOST_LABELS = 13
_MOST_LEVEL_LETTERS = 80  # of all labels together; more would overlap unless slanted


def plot_stock(plan: Solution, ax: Axes | None, product: str | None) -> Axes:
    data = workings_of(plan).data
    if not data.periods:
        raise DataError("The network has no periods to draw. Give its demand a period column.")
    chosen = product_position(data, product)
    is_shown = np.array([chosen in (None, at) for at in range(len(data.products))])
    totals = over_periods(plan, is_shown)
    supply, demand, shortage, stock = totals[["supply", "demand", "shortage", "stock"]].to_numpy().T

    ax, at = axes(ax, 8, 4.4), np.arange(len(data.periods))
    late = totals["late"].to_numpy()
    delivered, met = demand - shortage - np.diff(late, prepend=0), "delivered" if late.any() else "demand met"
    bar: dict[str, Any] = {"width": 0.38, "linewidth": 0}
    drawn: list[Any] = [
        ax.bar(at - 0.2, supply, color=BLUE, alpha=0.75, label="supply used", **bar),
        ax.bar(at + 0.2, delivered, color=GREEN, alpha=0.6, label=met, **bar),
    ]
    if shortage.any():
        drawn.append(ax.bar(at + 0.2, shortage, bottom=delivered, color=RED, label="shortage", **bar))
    if data.has_end:
        dots = {"marker": "o" if len(at) <= 40 else "", "markeredgecolor": "white", "markersize": 8}
        line: dict[str, Any] = {"color": ORANGE, "linewidth": 2.5, "clip_on": False, "zorder": 3, **dots}
        drawn += ax.plot(at, stock, label="stock at the period's end", **line)

    ax.set(xlim=(-0.6, len(at) - 0.4), xlabel="Period", ylabel="Quantity")
    ax.set_ylim(0, 1.05 * max(supply.max(), (delivered + shortage).max(), stock.max()) or 1)
    _label_periods(ax, data.periods)
    ax.yaxis.set_major_formatter(lambda value, _: number(value))
    ax.grid(axis="y", alpha=0.2)
    ax.set_axisbelow(True)
    ax.set_title(f"Supply, demand and stock{of_product(data, chosen)}", loc="left", pad=24, **as_text(11))
    legend(ax, "lower left", (0, 1), 9, handles=drawn, ncols=4, borderpad=0)
    return lettered(ax)


def _label_periods(ax: Axes, periods: tuple[str, ...]) -> None:
    ticks = range(0, len(periods), math.ceil(len(periods) / _MOST_LABELS))
    labels = [short(periods[at]) for at in ticks]
    slant: dict[str, Any] = {"rotation": 30, "ha": "right", "rotation_mode": "anchor"}
    crowded = len(labels) * max(map(len, labels)) > _MOST_LEVEL_LETTERS
    ax.set_xticks(ticks, labels, **as_text(9), **(slant if crowded else {}))
