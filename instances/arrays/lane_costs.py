"""A cost for each lane that all products share, and sparse overrides: never an item for each lane and product."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hubflow.instances.vectors import Floats, Ints


@dataclass(frozen=True, eq=False)
class LaneCosts:
    shared: Floats  # inf: open only to the products that override it
    start: Ints  # product p has the overrides start[p]:start[p + 1], in order of lane
    lane: Ints
    cost: Floats  # inf: closed to this product

    @property
    def product(self) -> Ints:
        """Of each override."""
        return np.repeat(np.arange(len(self.start) - 1, dtype=np.int32), np.diff(self.start))

    @cached_property
    def variables(self) -> int:
        """How many pairs of a lane and a product are open."""
        is_open = np.isfinite(self.shared)
        opened = np.count_nonzero(np.isfinite(self.cost)) - np.count_nonzero(is_open[self.lane])
        return int(np.count_nonzero(is_open) * (len(self.start) - 1) + opened)

    def of(self, product: int) -> Floats:
        """One product's cost on every lane; inf where it may not go."""
        overrides = slice(self.start[product], self.start[product + 1])
        if overrides.start == overrides.stop:
            return self.shared
        costs = self.shared.copy()
        costs[self.lane[overrides]] = self.cost[overrides]
        return costs

    def at(self, lane: Ints, product: Ints) -> Floats:
        """Of these products on these lanes."""
        if not len(self.lane):
            return self.shared[lane]
        lanes = np.int64(len(self.shared))
        keys, wanted = self.product * lanes + self.lane, product * lanes + lane
        at = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
        return np.where(keys[at] == wanted, self.cost[at], self.shared[lane])

    def plus(self, on_lanes: Floats) -> "LaneCosts":
        return LaneCosts(self.shared + on_lanes, self.start, self.lane, self.cost + on_lanes[self.lane])

    def overridden(self, lane: Ints, product: Ints, cost: Floats) -> "LaneCosts":
        """Of several costs for one product and lane, the first of these stands."""
        lanes = np.int64(len(self.shared))
        keys = np.append(product, self.product) * lanes + np.append(lane, self.lane)
        keys, first = np.unique(keys, return_index=True)
        start = np.searchsorted(keys // lanes, np.arange(len(self.start))).astype(np.int32)
        return LaneCosts(
            self.shared, start, (keys % lanes).astype(np.int32), np.append(cost, self.cost)[first]
        )
