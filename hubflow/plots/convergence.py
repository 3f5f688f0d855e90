"""How costs fall and bounds rise towards the optimum, and how often a run is the quickest."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from hubflow.instances.errors import MethodError
from hubflow.plots.canvas import GREY, axes, legend, short
from hubflow.plots.fonts import lettered

_FINEST = 1e-6  # the scale is linear within this share of the optimum, and logarithmic beyond
_MARKERS = ".s^vDPX*<>ph"
_AXES = {"step": "Step", "steps": "Step", "seconds": "Seconds"}
_PAPERS_BOUNDS = {
    "bound_prices": ("--", "bound from a search for prices"),
    "bound_22": (":", "bound of (22)"),
}


class Trace(NamedTuple):
    """Runs of one `kind` share a colour, and their `variant` picks the marker."""

    kind: str
    variant: str
    history: pd.DataFrame
    optimum: float


def plot_convergence(traces: Sequence[Trace], name: str, ax: Axes | None, x: str = "step") -> Axes:
    if x not in _AXES:
        raise MethodError(f'x must be "step" or "seconds"; got {x!r}.')
    ax, column, widest = axes(ax), x.replace("steps", "step"), _FINEST
    ax.axhline(0, color=GREY, linewidth=0.8)
    for (_, _, history, optimum), style in zip(traces, _styles([trace[:2] for trace in traces]), strict=True):
        excess = (history.filter(regex="^(cost|bound)") - optimum) / (abs(optimum) or 1)
        widest = max(widest, np.nanmax(excess[["cost", "bound"]].abs().to_numpy(), initial=0))
        style["markevery"] = np.unique(np.geomspace(1, len(history), 12).astype(int) - 1).tolist()
        ax.plot(history[column], excess["cost"], **style)
        bounds = [bound for bound in _PAPERS_BOUNDS if bound in history and history[bound].notna().any()] or [
            "bound"
        ]
        for bound in bounds:
            style.update(label=None, linestyle=_PAPERS_BOUNDS.get(bound, ["--"])[0])
            ax.plot(history[column], excess[bound], **style)
    for bound, (line, label) in _PAPERS_BOUNDS.items():
        if any(bound in trace.history for trace in traces):
            ax.plot([], [], color=GREY, linestyle=line, label=f"gambarov's {label}")
    decades = int(np.ceil(np.log10(widest / _FINEST))) + 1
    ticks = _FINEST * 10.0 ** np.arange(0, decades, 1 + decades // 9)
    ax.set_yscale("symlog", linthresh=_FINEST)
    ax.set_yticks([*-ticks[::-1], 0, *ticks])
    ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:+g}%" if share else "0")
    ax.set(xscale="log", ylim=(-2 * widest, 2 * widest), xlabel=_AXES[x], ylabel=f"Difference from {name}")
    if column == "step":
        ax.set_xlim(0.9, 1.1 * max(10, *(len(trace.history) for trace in traces)))
    return _finished(ax, "Best cost (solid) and bound (dashed)")


def plot_profile(effort: pd.DataFrame, measure: str, ax: Axes | None) -> Axes:
    """Dolan and Moré's performance profile. `effort` is networks by (kind, variant), and blank where a run failed."""
    ax, ratios = axes(ax), effort.div(effort.min(axis=1), axis=0)
    end = 1.5 * np.nanmax(ratios.to_numpy(), initial=2)
    for (_, ratio), style in zip(ratios.items(), _styles(list(ratios)), strict=True):
        steps = np.array([1, *ratio.dropna().sort_values(), end])
        ax.step(steps, [(ratio <= step).mean() for step in steps], where="post", **style)
    ax.set(xscale="log", xlim=(1, end), ylim=(-0.02, 1.02), ylabel="Share of the networks solved")
    ax.set_xlabel(f"Within this many times the least {measure}")
    ax.yaxis.set_major_formatter("{x:.0%}")
    return _finished(ax, "Performance profile")


def _styles(runs: Sequence[Any]) -> list[dict[str, Any]]:
    """No two are alike, however many there are."""
    kinds, variants = (list(dict.fromkeys(names)) for names in zip(*runs, strict=True))
    styles = []
    for at, (kind, variant) in enumerate(runs):
        number, twins = kinds.index(kind), list(runs[:at]).count((kind, variant))
        shape = variants.index(variant) + twins * len(variants)
        names = [kind, *[variant] * (len(variants) > 1), *[f"run {twins + 1}"] * (twins > 0)]
        styles.append(
            {
                "color": f"C{number}" if len(kinds) <= 10 else colormaps["turbo"](number / (len(kinds) - 1)),
                "marker": _MARKERS[shape] if shape < len(_MARKERS) else f"${shape}$",
                "markersize": 4,
                "label": ", ".join(short(str(name), 30) for name in names).replace("$", r"\$").lstrip("_"),
            }
        )
    return styles


def _finished(ax: Axes, title: str) -> Axes:
    ax.xaxis.set_major_formatter("{x:,g}")
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.tick_params(labelsize=8)
    ax.grid(alpha=0.2)
    ax.set_title(title, loc="left", fontsize=11)
    labels = len(ax.get_legend_handles_labels()[1])
    legend(ax, "upper left", (1, 1), 9 if labels <= 20 else 7, ncols=1 + labels // 32)
    return lettered(ax)
