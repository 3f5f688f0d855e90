"""What the two smoothed problems share: weights exp(−cost / ε), and the shifts that keep them from underflow."""

import numpy as np

from hubflow.instances.arrays import NetworkArrays
from hubflow.instances.vectors import Floats

TINY = -340.0  # the least exponent kept: the product of two such weights is still a normal float
SETTLED = 1e-3  # of ε: a sweep that moves the prices less ends a round
LEAST_LIMIT = 1e-6  # of the mean demand, as a limit of 0 has no logarithm


def weights(cost: Floats, epsilon: float) -> Floats:
    return np.exp(np.maximum(cost / -epsilon, TINY))


def least(cost: Floats, axis: int) -> Floats:
    """0 where all are infinite."""
    lowest = cost.min(axis=axis)
    return np.where(np.isfinite(lowest), lowest, 0)


def mean_level(level: Floats) -> Floats:
    """Each site's potential above the product's lowest, averaged over the products that can be there."""
    level = level - least(level, axis=-1)[..., None]
    known = np.isfinite(level)
    mean: Floats = level.sum(axis=-2, where=known) / np.maximum(known.sum(axis=-2), 1)
    return mean


def mean_costs(data: NetworkArrays) -> Floats:
    """Over the products that may use each lane."""
    if not len(data.own_lane):
        return data.lane_cost
    total, count = np.zeros((2, len(data.tail)))
    for product in range(len(data.products)):
        costs = data.costs_of(product)
        np.add(total, costs, out=total, where=costs < np.inf)
        count += costs < np.inf
    return np.where(count, total / np.maximum(count, 1), np.inf)
