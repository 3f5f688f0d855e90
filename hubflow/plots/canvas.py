"""What all pictures share: new axes, colours, and labels that stay text and keep out of each other's way."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from hubflow.instances.text import plain
from hubflow.instances.vectors import Floats
from hubflow.plots.fonts import drawable, fit_fonts

BLUE, ORANGE, GREEN, RED, GREY = "#2a6fb0", "#d9822b", "#3a9668", "#c23b3b", "#6b7280"
_MOST_LABELS = 40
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


def legend(ax: Axes, corner: Any, at: tuple[float, float], size: float, **style: Any) -> Legend:
    """With no frame, and with that corner of it at a point of the axes."""
    return ax.legend(loc=corner, bbox_to_anchor=at, frameon=False, fontsize=size, **style)


def beside(ax: Axes, text: str, point: Any, shift: tuple[float, float], **style: Any) -> Text:
    """A user's text, shifted from a point of the data by so many typographic points."""
    return ax.annotate(text, tuple(point), shift, textcoords="offset points", **as_text(), **style)


def on_plate(alpha: float, **shape: Any) -> dict[str, Any]:
    """Keywords for a text that must be legible over lines."""
    return {"bbox": {"facecolor": "white", "alpha": alpha, "edgecolor": "none", **shape}, "zorder": 6}


def boxes_round(ax: Axes, points: Floats, inches: float) -> list[Bbox]:
    """Lays the picture out first, so that these and its texts are where they will be drawn."""
    fit_fonts(ax)
    ax.figure.draw_without_rendering()  # type: ignore[union-attr]
    return [Bbox([at, at]).padded(inches * ax.figure.dpi) for at in ax.transData.transform(points)]


def keep_if_free(label: Text, taken: list[Bbox], frame: Bbox | None = None) -> bool:
    """The label takes its place if that is free and within any frame. Otherwise it is removed."""
    label.set_in_layout(False)
    fit_fonts(label)
    box = label.get_window_extent().padded(2)
    is_inside = frame is None or (frame.contains(box.x0, box.y0) and frame.contains(box.x1, box.y1))
    if is_inside and not box.count_overlaps(taken):
        taken.append(box)
        return True
    label.remove()
    return False


def label_points(
    ax: Axes, points: Sequence[tuple[str, float, float, str]], clear: Floats, longest: int = 22
) -> None:
    """Label (name, x, y, colour) in order of importance, off the points `clear`, where there is room."""
    taken = boxes_round(ax, clear, 0.02)
    for name, x, y, colour in points[:_MOST_LABELS]:
        for dx, dy, across, up in _PLACES:
            style = {"ha": across, "va": up, "color": colour, **on_plate(0.75, pad=0.6)}
            label = beside(ax, short(name, longest), (x, y), (dx, dy), **style)
            if keep_if_free(label, taken, ax.get_window_extent()):
                break
