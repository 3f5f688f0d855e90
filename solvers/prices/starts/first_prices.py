"""Where the search for prices begins: at entropic prices, at an earlier plan's, or at 0."""

from typing import NamedTuple

import numpy as np

from hubflow.instances.vectors import Floats
from hubflow.models.features.inventory import COVER, LEAST_STOCK
from hubflow.models.openings import BALANCES, NODE_ROWS, SUPPLY
from hubflow.models.problem import FlowProblem
from hubflow.solvers.mincost.forest import SMALL
from hubflow.solvers.prices.starts.entropic import EntropicStart, entropic_start
from hubflow.solvers.prices.trust_region import TrustRegion
from hubflow.solvers.proof.bound import Certificate, usable_supply_dual
from hubflow.solvers.proof.paths import ShortestPaths
from hubflow.solvers.runtime.pool import thread_count
from hubflow.solvers.runtime.run import Run

_MOST_LEVELS = 4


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
    if start is None and (whole.opened_products or whole.network.has_stock_rules):
        _price_by_paths(whole, first.region.centre, first.certificate(problem).supply_dual)
    return first


def _price_by_paths(problem: FlowProblem, price: Floats, supply_dual: Floats) -> None:
    """Goods at an open node start at what they would cost there if it were closed. A least stock starts at what keeping
    a unit loses."""
    rows, goods, graph, data = problem.rows, problem.commodities, problem.graph, problem.network
    names, outside = rows.names, ((0, 0), (0, len(goods.supply) - len(data.supply)))
    supply, supply_dual = np.pad(data.supply.T, outside), np.pad(supply_dual, outside)
    opened, floors = names.of(*NODE_ROWS.values()), names.of(LEAST_STOCK, COVER)
    node, product = names.subject[opened], names.product[opened]
    node = graph.node_of(np.where(np.isin(opened, names.of(*BALANCES.values())), data.junction[node], node))
    is_supply, price[opened], price[floors] = np.isin(opened, names.of(SUPPLY)), 0, 0
    for _ in range(min(len(data.bom), _MOST_LEVELS) + 1):  # a product's cost rests on its components'
        paths = ShortestPaths(problem, price)
        level = np.array(list(paths.levels(range(len(goods)), supply_dual, supply)))
        at_sinks = level[:, -len(goods.demand) :]
        np.minimum(at_sinks, goods.shortage_cost.T, out=at_sinks)
        worth = level[product, node]
        worth[is_supply] = -supply_dual[product[is_supply], node[is_supply]]
        price[opened] = np.maximum(np.where(np.isfinite(worth), -worth, 0) * rows.unit[opened], 0)
    if len(floors):
        level[:, -1] = 0
        floors = floors[
            np.unique([names.subject[floors], names.product[floors]], axis=1, return_index=True)[1]
        ]
        arc, product = graph.arc_of(names.subject[floors]), names.product[floors]
        level[np.isinf(level)] = np.nan
        store = rows.capacity_at[rows.first_lane + arc]
        loss = (
            level[product, graph.tail[arc]] + goods.costs.at(arc, product) - level[product, graph.head[arc]]
        )
        loss += np.append(price, 0)[store] * goods.size[product]
        price[floors] = np.where(np.isfinite(loss), loss, 0).clip(0) * -rows.unit[floors]
