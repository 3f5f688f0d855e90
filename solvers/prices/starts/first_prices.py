"""Where the search for prices begins: at smoothed prices, at an earlier plan's, or at 0."""

from typing import NamedTuple

import numpy as np

from hubflow.models.problem import FlowProblem
from hubflow.solvers.mincost.forest import SMALL
from hubflow.solvers.prices.starts.entropic import Smoothed, smooth
from hubflow.solvers.prices.trust_region import TrustRegion
from hubflow.solvers.proof.bound import Certificate, usable_rent
from hubflow.solvers.proof.paths import ShortestPaths
from hubflow.solvers.runtime.pool import thread_count
from hubflow.solvers.runtime.run import Run


class FirstPrices(NamedTuple):
    region: TrustRegion
    smoothed: Smoothed | None

    def certificate(self, problem: FlowProblem) -> Certificate:
        """What the smoothed problem proves, for a solve that ends before its first step does."""
        if self.smoothed is None:
            return Certificate.free(problem)
        price = self.smoothed.raw_price * problem.may_bind
        leaving = ShortestPaths(problem, price).leaving
        rents = self.smoothed.potential[:, : leaving.shape[1]] - leaving
        rents[np.isinf(rents)] = 0
        return Certificate(price, np.array([usable_rent(problem, *pair) for pair in enumerate(rents)]))


def first_prices(problem: FlowProblem, run: Run) -> FirstPrices:
    start, smoothed = run.start, None
    earlier: Smoothed | None = None if start is None else start.smoothing
    if problem.variables > SMALL and problem.may_bind.any():
        run.announce("first prices")
        smoothed = smooth(problem, thread_count(run.settings, problem.variables), run.cut_short, earlier)
    price, radius = np.zeros(len(problem.rows)), problem.typical_cost / 10
    if start is not None and (smoothed is None or earlier is not None):
        price, radius = start.price, radius / 10
        if smoothed is not None and earlier is not None:
            # The smoothed prices err much as they did before, so their change is a better guess than they are.
            change = smoothed.raw_price - earlier.raw_price
            price = np.where(smoothed.raw_price > 0, np.maximum(price + change, 0), 0)
            radius = np.clip(np.abs(change).max() / 20, smoothed.epsilon / 20, smoothed.epsilon / 2)
    elif smoothed is not None:
        price, radius = smoothed.price, smoothed.epsilon / 2
    return FirstPrices(TrustRegion(price * problem.may_bind, float(radius)), smoothed)
