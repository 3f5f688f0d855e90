"""Coasts and borders, from Natural Earth's public-domain data at 1:50 million."""

from functools import cache
from importlib.resources import files

import numpy as np

from hubflow.instances.vectors import Floats

CREDIT = "Made with Natural Earth"
SEA, LAND, BORDER, STATE_LINE = "#eaf1f6", "#fbfaf7", "#c3c8cd", "#e1e2e0"


@cache
def _parts(kind: str) -> list[Floats]:
    with files("hubflow.plots").joinpath("land.npz").open("rb") as file, np.load(file) as packed:
        return np.split(np.cumsum(packed[kind].T, axis=0) / 100, packed[f"{kind}_ends"][:-1])


def outlines(kind: str, low: Floats, high: Floats, detail: int) -> list[Floats]:
    """Of "land" or "states": points between these corners, with about `detail` steps from one to the other."""
    step, found = max(float((high - low).max()) / detail, 0.01), []
    for turn in (-360, 0, 360):
        for part in _parts(kind) if low[0] < turn + 180 and high[0] > turn - 180 else []:
            points = part + np.array([turn, 0])
            if (points.max(axis=0) > low).all() and (points.min(axis=0) < high).all():
                points = points.clip(low, high)
                is_new = np.append(True, np.diff(np.round(points / step), axis=0).any(axis=1))
                is_new[-1] = True
                if is_new.sum() > 2 or kind == "states":
                    found.append(points[is_new])
    return found
