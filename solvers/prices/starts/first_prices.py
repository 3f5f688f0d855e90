"""Where the search for prices begins: at entropic prices, at an earlier plan's, or at 0."""

from typing import NamedTuple

import numpy as np

from hubflow.models.problem import FlowProblem
from hubflow.solvers.mincost.forest import SMALL
from hubflow.solvers.prices.starts.entropic import EntropicStart, entropic_start
from hubflow.solvers.prices.trust_region import TrustRegion
from hubflow.solvers.proof.bound import Certificate, usable_supply_dual
from hubflow.solvers.proof.paths import ShortestPaths
from hubflow.solvers.runtime.pool import thread_count
from hubflow.solvers.runtime.run import Run


class FirstPrices(NamedTuple):
    region: TrustRegion
    entropic: EntropicStart | None

    def certificate(self, problem: FlowProblem) -> Certificate:
        """What the entropic problem proves, for a solve that ends before its first step does."""
        if self.entropic is None:
            return Certificate.free(problem)
        price = self.entropic.raw_price * problem.may_bind
        leaving = ShortestPaths(problem, price).leaving
        supply_duals = self.entropic.potential[:, : leaving.shape[1]] - leaving
        supply_duals[np.isinf(supply_duals)] = 0
        return Certificate(
            price, np.array([usable_supply_dual(problem, *pair) for pair in enumerate(supply_duals)])
        )


def first_prices(problem: FlowProblem, run: Run) -> FirstPrices:
    start, entropic = run.start, None
    earlier: EntropicStart | None = None if start is None else start.entropic
    if problem.variables > SMALL and problem.may_bind.any():
        run.announce("first prices")
        entropic = entropic_start(
            problem, thread_count(run.settings, problem.variables), run.cut_short, earlier
        )
    price, radius = np.zeros(len(problem.rows)), problem.typical_cost / 10
    if start is not None and (entropic is None or earlier is not None):
        price, radius = start.price, radius / 10
        if entropic is not None and earlier is not None:
            # The entropic prices err much as they did before, so their change is a better guess than they are.
            change = entropic.raw_price - earlier.raw_price
            price = np.where(entropic.raw_price > 0, np.maximum(price + change, 0), 0)
            radius = np.clip(np.abs(change).max() / 20, entropic.epsilon / 20, entropic.epsilon / 2)
    elif entropic is not None:
        price, radius = entropic.price, entropic.epsilon / 2
    return FirstPrices(TrustRegion(price * problem.may_bind, float(radius)), entropic)
