"""Where the search for prices begins: at smoothed prices, at an earlier plan's, or at 0."""

from typing import NamedTuple

import numpy as np

from hubflow.instances.arrays import NetworkArrays
from hubflow.solvers.mincost.forest import SMALL
from hubflow.solvers.pricing.smoothing import Smoothed, smooth
from hubflow.solvers.pricing.trust_region import TrustRegion
from hubflow.solvers.proof.bound import Certificate, usable_rent
from hubflow.solvers.runtime.pool import thread_count
from hubflow.solvers.runtime.run import Run


class FirstPrices(NamedTuple):
    region: TrustRegion
    smoothed: Smoothed | None

    def certificate(self, data: NetworkArrays) -> Certificate:
        """What the smoothed problem proves, for a solve that ends before its first step does."""
        if self.smoothed is None:
            return Certificate.free(data)
        price, sources = self.smoothed.raw_price * data.may_bind, slice(data.first_hub)
        rents = (
            self.smoothed.potential[:, sources]
            - data.production_cost.T
            - data.limits.tolls(price).at_site[:, sources]
        )
        rents[np.isinf(rents)] = 0
        return Certificate(price, np.array([usable_rent(data, *pair) for pair in enumerate(rents)]))


def first_prices(data: NetworkArrays, run: Run) -> FirstPrices:
    start, smoothed = run.start, None
    earlier: Smoothed | None = None if start is None else start.smoothing
    if data.variables > SMALL and data.may_bind.any():
        run.announce("first prices")
        smoothed = smooth(data, thread_count(run.settings, data.variables), run.cut_short, earlier)
    price, radius = np.zeros(len(data.limits)), data.typical_cost / 10
    if start is not None and (smoothed is None or earlier is not None):
        price, radius = start.price, radius / 10
        if smoothed is not None and earlier is not None:
            # The smoothed prices err much as they did before, so their change is a better guess than they are.
            change = smoothed.raw_price - earlier.raw_price
            price = np.where(smoothed.raw_price > 0, np.maximum(price + change, 0), 0)
            radius = np.clip(np.abs(change).max() / 20, smoothed.epsilon / 20, smoothed.epsilon / 2)
    elif smoothed is not None:
        price, radius = smoothed.price, smoothed.epsilon / 2
    return FirstPrices(TrustRegion(price * data.may_bind, float(radius)), smoothed)
