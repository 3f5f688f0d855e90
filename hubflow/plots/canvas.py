"""What all pictures share: new axes, colours, and labels that stay text and keep out of each other's way."""

from collections.abc import Iterable
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from hubflow.instances.text import plain
from hubflow.instances.vectors import Floats
from hubflow.plots.fonts import drawable, fit_fonts

BLUE, ORANGE, GREEN, RED, PURPLE, GREY = "#2a6fb0", "#d9822b", "#3a9668", "#c23b3b", "#8461b5", "#6b7280"
_PLACES = [
    (0, 7, "center", "bottom"),
    (0, -7, "center", "top"),
    (7, 0, "left", "center"),
    (-7, 0, "right", "center"),
]


def axes(ax: Axes | None, width: float = 8, height: float = 5) -> Axes:
    if ax is None:
        ax = plt.subplots(figsize=(width, height), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def short(name: str, most: int = 22) -> str:
    name = drawable(plain(name))
    return name if len(name) <= most else f"{name[: most // 2]}…{name[-(most - 1) // 2 :]}"


def as_text(size: float = 8) -> dict[str, Any]:
    """Keywords for a user's text, which holds no formulas."""
    return {"parse_math": False, "fontsize": size}


def label_points(
    ax: Axes,
    points: Iterable[tuple[str, float, float, str]],
    clear: Floats,
    most: int = 40,
    longest: int = 22,
) -> None:
    """Label (name, x, y, colour) in order of importance, off the points `clear`, where there is room."""
    fit_fonts(ax)
    ax.figure.draw_without_rendering()  # type: ignore[union-attr]
    frame = ax.get_window_extent()
    taken = [Bbox([at, at]).padded(0.02 * ax.figure.dpi) for at in ax.transData.transform(clear)]
    for name, x, y, colour in list(points)[:most]:
        for dx, dy, across, up in _PLACES:
            plate = {"facecolor": "white", "alpha": 0.75, "edgecolor": "none", "pad": 0.6}
            style = {"ha": across, "va": up, "color": colour, "bbox": plate, "in_layout": False, **as_text()}
            label = ax.annotate(
                short(name, longest), (x, y), (dx, dy), textcoords="offset points", zorder=6, **style
            )
            fit_fonts(label)
            box = label.get_window_extent().padded(2)
            if (
                frame.contains(box.x0, box.y0)
                and frame.contains(box.x1, box.y1)
                and not box.count_overlaps(taken)
            ):
                taken.append(box)
                break
            label.remove()
