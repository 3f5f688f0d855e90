"""The cost against the number of open hubs."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from hubflow.instances.text import counted, number
from hubflow.plots.canvas import BLUE, GREEN, GREY, ORANGE, RED, axes, label_points
from hubflow.plots.fonts import lettered
from hubflow.solvers.results.solution import Solution, open_hubs, workings_of


def plot_curve(plans: Mapping[int, Solution], ax: Axes | None) -> Axes:
    ax, counts = axes(ax), sorted(plans)
    cost, bound, fixed = np.array(
        [(plans[n].cost, plans[n].bound, plans[n].costs["fixed"]) for n in counts]
    ).T
    ax.plot(counts, cost, "o-", color=BLUE, label="total cost")
    if fixed.any():
        ax.plot(counts, cost - fixed, ".--", color=GREEN, label="without fixed costs")
    if any(plans[count].status != "optimal" for count in counts):
        ax.vlines(counts, bound, cost, color=ORANGE, label="down to the proven bound")
    best = int(cost.argmin())
    ax.plot(counts[best], cost[best], "o", color=RED, markersize=10)
    ax.margins(0.12)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.yaxis.set_major_formatter(lambda value, _: number(value, 4))
    tier = workings_of(plans[counts[0]]).data.counted_tier
    ax.set(xlabel=f"Open {tier}s", ylabel="Cost")
    ax.grid(alpha=0.2)
    ax.set_title(
        f"Cheapest with {counted(counts[best], tier)}: {number(cost[best], 7)}", loc="left", fontsize=11
    )
    ax.legend(frameon=False, fontsize=9)
    labels, before = [], list[str]()
    for count, total in zip(counts, cost, strict=True):
        now = open_hubs(plans[count])
        opened = [f"+{hub}" for hub in now if hub not in before]
        closed = [f"−{hub}" for hub in before if hub not in now]
        labels.append((" ".join(opened + closed), count, total, GREY))
        before = now
    label_points(ax, labels, np.column_stack([counts, cost]), longest=40)
    return lettered(ax)
