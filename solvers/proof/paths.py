"""Shortest paths from the sources, in numpy alone, so that the proof does not rest on the simplex."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.cycles import negative_cycle
from hubflow.instances.vectors import Floats, Ints
from hubflow.models.problem import FlowProblem

_BATCH_ENTRIES = 2**20  # arcs × products that go through the rounds together


class ShortestPaths:
    """The cost of a unit at every node, for a few products at a time, so that memory stays small."""

    def __init__(self, problem: FlowProblem, price: Floats | None = None) -> None:
        self._problem, self._graph, self._goods = problem, problem.graph, problem.commodities
        price = np.zeros(len(problem.rows)) if price is None else price
        self._dual_costs = problem.rows.dual_costs(price)
        self.slack = (
            tol.OVERFLOW_GAIN * (problem.typical_cost + price.max(initial=0)) if problem.may_overflow else 0.0
        )
        """A cycle, or a path to the END, that gains no more than this for each unit and arc gains only rounding."""

    def levels(self, products: range, supply_duals: Floats, supply: Floats | None = None) -> Iterator[Floats]:
        """For each product in turn. `supply_duals` and any other `supply` are (product, source), for these products."""
        supply = self._goods.supply.T[products] if supply is None else supply
        at_sources = np.where(supply > 0, self.leaving[products] + supply_duals, np.inf)
        is_alike = not len(self._goods.costs.lane) and not self._problem.rows.reaches_lanes
        size = max(
            1, _BATCH_ENTRIES // max(1, self._graph.inner_arcs.stop if is_alike else len(self._graph.tail))
        )
        for first in range(0, len(products), size):
            batch = products[first : first + size]
            costs = [self._dual_costs.added_to(self._goods.costs.of(product), product) for product in batch]
            inner = self._inner_costs(np.array([cost[self._graph.inner_arcs] for cost in costs]), batch)
            for level, cost in zip(
                self._at_sites(at_sources[first : first + size], inner), costs, strict=True
            ):
                yield np.append(level, self._at_sinks(level, cost))

    def of(self, product: int, supply_dual: Floats, supply: Floats) -> Floats:
        return next(self.levels(range(product, product + 1), supply_dual[None], supply[None]))

    @cached_property
    def leaving(self) -> Floats:
        """(product, source): what a unit costs there, at these prices."""
        return self._goods.supply_cost.T + self._dual_costs.at_site[:, : self._graph.first_hub]

    def arc_costs(self, product: int) -> Floats:
        """At these prices, with those of the hubs that receive from the arcs."""
        costs = self._dual_costs.added_to(self._goods.costs.of(product), product).copy()
        costs[self._graph.inner_arcs] = self._inner_costs(costs[None, self._graph.inner_arcs], [product])[0]
        return costs

    def negative_cycle(self, costs: Floats) -> list[int]:
        """At these costs of the transfers, and anywhere: goods could circle even where no source reaches."""
        graph = self._graph
        return negative_cycle(
            graph.tail[graph.transfers], graph.head[graph.transfers], costs, graph.first_sink
        )

    def _inner_costs(self, costs: Floats, products: Sequence[int]) -> Floats:
        """(product, inner arc), with what is paid at their heads added."""
        graph, arcs = self._graph, self._graph.inner_arcs
        at_site = self._dual_costs.at_site[products]
        return costs + at_site[:, graph.head[arcs]] * graph.is_received[arcs] if at_site.any() else costs

    def _at_sites(self, at_sources: Floats, costs: Floats) -> Floats:
        """Bellman–Ford: from (product, source) and (product, arc), the levels as (product, source or hub)."""
        first_hub, (row, kth_arcs) = self._graph.first_hub, self._kth_arcs
        level = np.full((len(row), len(costs)), np.inf)
        level[:first_hub] = at_sources.T
        steps = [(tails, np.ascontiguousarray(costs[:, arcs].T)) for tails, arcs in kth_arcs]
        is_deep = any(tails.max() >= first_hub for tails, _ in steps)
        for _ in range(len(row) - first_hub if is_deep else 1):
            before = level.copy()
            for tails, cost in steps:
                heads = level[first_hub : first_hub + len(tails)]
                np.minimum(heads, level[tails] + cost, out=heads)
            if (level >= before - self.slack).all():
                break
        levels: Floats = level[row].T
        return levels

    @cached_property
    def _kth_arcs(self) -> tuple[Ints, list[tuple[Ints, Ints]]]:
        """Each site's row, with the hubs that have most arcs first; and the tails' rows and arcs of each hub's k-th."""
        graph = self._graph
        start = graph.start[graph.first_hub : graph.first_sink + 1]
        arcs_in = np.diff(start)
        hubs = np.argsort(-arcs_in, kind="stable")
        row = np.append(np.arange(graph.first_hub), graph.first_hub + np.argsort(hubs))
        kth = [start[hubs[: np.count_nonzero(arcs_in > k)]] + k for k in range(arcs_in.max(initial=0))]
        return row, [(row[graph.tail[arcs]], arcs) for arcs in kth]

    def _at_sinks(self, level: Floats, costs: Floats) -> Floats:
        graph = self._graph
        start, arcs = graph.start[graph.first_sink :], slice(graph.inner_arcs.stop, None)
        if self._complete is not None:
            tails, shared, scratch = self._complete
            matrix = shared if costs is self._goods.costs.shared else costs[arcs].reshape(-1, len(tails)).T
            least: Floats = np.add(matrix, level[tails, None], out=scratch).min(axis=0)
            return least
        least, is_reached = np.full(len(start) - 1, np.inf), np.diff(start) > 0
        if is_reached.any():
            offers = level[graph.tail[arcs]] + costs[arcs]
            least[is_reached] = np.minimum.reduceat(offers, start[:-1][is_reached] - start[0])
        return least

    @cached_property
    def _complete(self) -> tuple[Ints, Floats, Floats] | None:
        """Where all sinks have the same tails: those, and their costs as a matrix, which is four times as quick."""
        graph = self._graph
        start, tail = graph.start[graph.first_sink :], graph.tail[graph.inner_arcs.stop :]
        width = len(tail) // max(1, len(start) - 1)
        if not (
            width and (np.diff(start) == width).all() and (tail.reshape(-1, width) == tail[:width]).all()
        ):
            return None
        matrix = np.ascontiguousarray(self._goods.costs.shared[start[0] :].reshape(-1, width).T)
        return tail[:width].astype(np.intp), matrix, np.empty_like(matrix)
