"""Hub load against capacity, with prices."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from hubflow.instances.errors import DataError
from hubflow.instances.network import arrays_of
from hubflow.instances.text import number
from hubflow.plots.canvas import BLUE, GREY, RED, as_text, axes, beside, legend, short
from hubflow.plots.fonts import lettered
from hubflow.plots.selection import in_period, period_position
from hubflow.solvers.results.solution import Solution

_MOST_HUBS = 40


def plot_hubs(plan: Solution, ax: Axes | None, period: object) -> Axes:
    data = arrays_of(plan.network)
    when, hubs = period_position(data, period), plan.hubs
    if hubs.empty:
        raise DataError("The network has no hubs to draw.")
    hubs = hubs if data.has_sizes else hubs.assign(load=hubs["throughput"])
    is_sum = when is None and len(data.periods) > 1
    if is_sum:
        hubs = _over_all_periods(hubs)
    elif when is not None:
        hubs = hubs[hubs["period"] == data.periods[when]]
    hubs = hubs.sort_values(["price", "load"], ascending=False)
    ax = axes(ax, 8, 1.8 + 0.2 * min(len(hubs), _MOST_HUBS))
    room = int(72 * ax.get_window_extent().height / ax.figure.dpi / 9.5)
    shown = hubs.head(min(_MOST_HUBS, max(room, 5)))
    load, capacity, price = (shown[name].to_numpy() for name in ("load", "capacity", "price"))
    # A capacity far above every load would squeeze the bars to nothing.
    edge = max(load.max(), capacity.max(initial=0, where=capacity <= 3 * load.max())) or 1.0
    rows, drawn = np.arange(len(shown)), capacity <= edge
    ax.barh(rows, load, 0.7, color=np.where(price > 0, RED, BLUE), alpha=0.85)
    ax.barh(rows[drawn], capacity[drawn], 0.7, fill=False, edgecolor=GREY, linewidth=0.8)
    for row in rows:
        remarks = [f"price {number(price[row], 3)}"] if price[row] > 0 else []
        if remarks and is_sum:
            remarks = [f"price up to {number(price[row], 3)}, in {short(shown['period'].iloc[row])}"]
        if not drawn[row]:
            remarks.append("unlimited" if np.isinf(capacity[row]) else f"capacity {number(capacity[row], 3)}")
        at = (capacity[row] if drawn[row] else load[row], row)
        colour = RED if price[row] > 0 else GREY
        beside(ax, ", ".join(remarks), at, (4, 0), va="center", color=colour)
    ax.set_yticks(rows, [short(name) for name in shown["hub"]], **as_text())
    ax.set(xlim=(0, (1.35 if is_sum else 1.2) * edge), ylim=(len(shown) - 0.4, -0.6))
    ax.set_xlabel("Throughput, by size" if data.has_sizes else "Throughput")
    ax.xaxis.set_major_formatter(lambda value, _: number(value, 3))
    ax.locator_params(axis="x", nbins=5)
    cut = f", the first {len(shown)} of {len(hubs)}" if len(shown) < len(hubs) else ""
    # A title that names periods is too long to share its line with the legend.
    pad = 22 if data.periods else None
    ax.set_title(f"Hub load{in_period(data, when)}{cut}", loc="left", pad=pad, **as_text(11))
    full = "full in some period" if is_sum else "full: more would save the price"
    keys = [
        (~(price > 0), Patch(color=BLUE, alpha=0.85, label="load")),
        (price > 0, Patch(color=RED, alpha=0.85, label=full)),
        (drawn, Patch(fill=False, edgecolor=GREY, label="capacity")),
    ]
    entries = [entry for bars, entry in keys if bars.any()]
    legend(ax, "lower right", (1, 1), 8, handles=entries, ncols=3, borderpad=0)
    return lettered(ax)


def _over_all_periods(hubs: pd.DataFrame) -> pd.DataFrame:
    """Each hub's total load and capacity, and its highest price with that period. Prices do not add up."""
    totals = hubs.groupby("hub", sort=False)[["load", "capacity"]].sum()
    dearest = hubs.sort_values("price", ascending=False, kind="stable").drop_duplicates("hub")
    return totals.join(dearest.set_index("hub")[["price", "period"]]).reset_index()
