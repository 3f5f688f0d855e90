"""How costs fall and bounds rise towards the optimum."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from hubflow.plots.canvas import GREY, axes, legend
from hubflow.plots.fonts import lettered

_FINEST = 1e-6  # the scale is linear within this share of the optimum, and logarithmic beyond


def plot_convergence(
    histories: Mapping[str, pd.DataFrame], optimum: float, name: str, ax: Axes | None
) -> Axes:
    ax = axes(ax)
    ax.axhline(0, color=GREY, linewidth=0.8)
    widest = _FINEST
    for at, (label, history) in enumerate(histories.items()):
        excess = (history[["cost", "bound"]] - optimum) / (abs(optimum) or 1)
        widest = max(widest, np.nanmax(excess.abs().to_numpy(), initial=0))
        colour, marker = f"C{at % 10}", "." if len(history) <= 60 else ""
        ax.plot(history["step"], excess["cost"], color=colour, marker=marker, label=label)
        ax.plot(history["step"], excess["bound"], color=colour, marker=marker, linestyle="--")
    decades = int(np.ceil(np.log10(widest / _FINEST))) + 1
    ticks = _FINEST * 10.0 ** np.arange(0, decades, 1 + decades // 9)
    ax.set_yscale("symlog", linthresh=_FINEST)
    ax.set_yticks([*-ticks[::-1], 0, *ticks])
    ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:+g}%" if share else "0")
    longest = max(len(history) for history in histories.values())
    ax.set(xscale="log", xlim=(0.9, 1.1 * max(longest, 10)), ylim=(-2 * widest, 2 * widest))
    ax.set(xlabel="Step", ylabel=f"Difference from {name}")
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.tick_params(labelsize=8)
    ax.grid(alpha=0.2)
    ax.set_title("Best cost (solid) and bound (dashed)", loc="left", fontsize=11)
    legend(ax, "upper left", (1, 1), 9)
    return lettered(ax)
