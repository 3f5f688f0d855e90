"""Hub load against capacity, with prices."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from hubflow.instances.errors import DataError
from hubflow.instances.text import number
from hubflow.plots.canvas import BLUE, GREY, RED, as_text, axes, short
from hubflow.plots.fonts import lettered
from hubflow.solvers.results.solution import Solution

_MOST_HUBS = 40


def plot_hubs(plan: Solution, ax: Axes | None) -> Axes:
    hubs = plan.hubs.sort_values(["price", "throughput"], ascending=False)
    if hubs.empty:
        raise DataError("The network has no hubs to draw.")
    ax = axes(ax, 8, 1.8 + 0.2 * min(len(hubs), _MOST_HUBS))
    room = int(72 * ax.get_window_extent().height / ax.figure.dpi / 9.5)
    shown = hubs.head(min(_MOST_HUBS, max(room, 5)))
    load, capacity, price = (shown[name].to_numpy() for name in ("throughput", "capacity", "price"))
    # A capacity far above every load would squeeze the bars to nothing.
    edge = max(load.max(), capacity.max(initial=0, where=capacity <= 3 * load.max())) or 1.0
    rows, drawn = np.arange(len(shown)), capacity <= edge
    ax.barh(rows, load, 0.7, color=np.where(price > 0, RED, BLUE), alpha=0.85)
    ax.barh(rows[drawn], capacity[drawn], 0.7, fill=False, edgecolor=GREY, linewidth=0.8)
    for row in rows:
        remarks = [f"price {number(price[row], 3)}"] if price[row] > 0 else []
        if not drawn[row]:
            remarks.append("unlimited" if np.isinf(capacity[row]) else f"capacity {number(capacity[row], 3)}")
        at = (capacity[row] if drawn[row] else load[row], row)
        colour = RED if price[row] > 0 else GREY
        ax.annotate(
            ", ".join(remarks), at, (4, 0), textcoords="offset points", va="center", fontsize=8, color=colour
        )
    ax.set_yticks(rows, [short(name) for name in shown["hub"]], **as_text())
    ax.set(xlim=(0, 1.2 * edge), ylim=(len(shown) - 0.4, -0.6), xlabel="Throughput")
    ax.xaxis.set_major_formatter(lambda value, _: number(value, 3))
    ax.locator_params(axis="x", nbins=5)
    cut = f", the first {len(shown)} of {len(hubs)}" if len(shown) < len(hubs) else ""
    ax.set_title(f"Hub load{cut}", loc="left", fontsize=11)
    entries = [Patch(color=BLUE, alpha=0.85, label="load")] * bool((~(price > 0)).any())
    entries += [Patch(color=RED, alpha=0.85, label="full: more would save the price")] * bool(
        (price > 0).any()
    )
    entries += [Patch(fill=False, edgecolor=GREY, label="capacity")] * bool(drawn.any())
    ax.legend(
        handles=entries,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=3,
        frameon=False,
        fontsize=8,
        borderpad=0,
    )
    return lettered(ax)
