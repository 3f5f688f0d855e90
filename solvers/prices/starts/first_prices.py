"""Where the search for prices begins: at entropic prices, at an earlier plan's, or at 0."""

from typing import NamedTuple

import numpy as np

from hubflow.models.openings import NODE_ROWS, SUPPLY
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


def first_prices(whole: FlowProblem, run: Run) -> FirstPrices:
    problem, start, entropic = whole.plain or whole, run.start, None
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
    first = FirstPrices(TrustRegion(price * whole.may_bind, float(radius)), entropic)
    if whole.plain is not None and start is None:
        _price_openings(problem, first)
    return first


def _price_openings(plain: FlowProblem, first: FirstPrices) -> None:
    """Goods at an open node start at what they would cost there if it were closed."""
    rows, price = plain.rows, first.region.centre
    opened = rows.names.of(*NODE_ROWS.values())
    node, product, supply_dual = (
        rows.names.subject[opened],
        rows.names.product[opened],
        first.certificate(plain).supply_dual,
    )
    price[opened] = 0
    worth, paths = np.zeros(len(opened)), ShortestPaths(plain, price)
    for one in np.unique(product).tolist():
        level = paths.of(one, supply_dual[one], plain.commodities.supply[:, one])
        at_sinks = level[len(level) - len(plain.commodities.demand) :]
        np.minimum(at_sinks, plain.commodities.shortage_cost[:, one], out=at_sinks)
        worth[product == one] = level[node[product == one]]
    is_supply = np.isin(opened, rows.names.of(SUPPLY))
    worth[is_supply] = -supply_dual[product[is_supply], node[is_supply]]
    price[opened] = np.maximum(np.where(np.isfinite(worth), -worth, 0) * rows.unit[opened], 0)
