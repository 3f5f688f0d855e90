"""Units in which a network suits the absolute tolerances of solvers."""

import math

import numpy as np

from hubflow.instances.arrays import NetworkArrays


def quantity_unit(data: NetworkArrays) -> float:
    """Solvers' tolerances are absolute, so the smallest product must stay large, as far as the others allow."""
    totals = data.demand.sum(axis=0)
    if not totals.any():
        return 1.0
    unit = _unit(totals.sum() / np.count_nonzero(data.demand), 1, 1e5)
    finest, smallest = (
        10.0 ** math.floor(math.log10(total)) for total in (totals.max() / 1e8, totals[totals > 0].min())
    )
    return min(unit, max(smallest, finest))


def cost_unit(data: NetworkArrays, digits: int = 12) -> float:
    """The dearest cost comes to no more than `digits` digits."""
    bearable = 10.0 ** math.ceil(math.log10(data.dearest_cost or 1) - digits)
    return max(_unit(data.typical_cost, 1e-2, 1e4), bearable)


def _unit(typical: float, least: float, most: float) -> float:
    """1, or the power of ten that brings a typical value to about 100."""
    return 1.0 if typical == 0 or least <= typical <= most else 10.0 ** (math.floor(math.log10(typical)) - 2)
