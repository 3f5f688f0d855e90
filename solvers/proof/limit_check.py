"""A plan's loads against the capacities and limits of the user's tables, and what passing those costs."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.network_arrays import STORES, NetworkArrays
from hubflow.instances.text import number, some_of
from hubflow.instances.vectors import Floats, Flows, Ints, joined, sums


class _Check(NamedTuple):
    """Of one table's bounds."""

    table: str
    load: Floats
    bound: Floats
    leeway: Floats  # for rounding
    sign: int = 1


class LimitCheck:
    """It shares nothing with the flow problem, so that a fault in building that cannot verify itself."""

    def __init__(self, data: NetworkArrays, at_sites: Floats, flows: Flows, total: Floats) -> None:
        """`at_sites` is (source or hub, product), and `total` is how much there is of each product."""
        self._data = data
        site, product = np.nonzero(at_sites)
        used = Flows(site, product, at_sites[site, product])  # by place
        if np.isfinite(data.lane_capacity).any() or (data.term_place >= len(at_sites)).any():
            used = joined([used, flows._replace(lane=flows.lane + len(at_sites))])
        rounding = used._replace(quantity=tol.ROW * used.quantity + tol.ROW_BY_PRODUCT * total[used.product])
        sources, hubs, lanes = zip(self._by_size(used), self._by_size(rounding), strict=True)
        self.rule_load = self._weighted(used, data.term_weight)
        on_rules = self._weighted(rounding, np.abs(data.term_weight))
        self._checks = [
            _Check("hubs", hubs[0], data.hub_capacity, hubs[1]),
            _Check("lanes", lanes[0], data.lane_capacity, lanes[1]),
            _Check("sources", sources[0], data.source_capacity, sources[1]),
            _Check("limits", self.rule_load, data.rule_maximum, on_rules),
            _Check("limits", self.rule_load, data.rule_minimum, on_rules, -1),
        ]
        self.costs: dict[str, float] = {}
        self.passed: dict[str, Floats] = {}
        """For each table whose bounds may be passed at a cost, by how much each is."""
        for table, load, bound, _, sign in self._checks:
            kind, column = ("penalty", "penalty") if table == "limits" else ("extra", "extra_cost")
            if (table, column) in data.carried:
                cost, excess = data.column(table, column), sign * (load - bound)
                excess = np.where(~np.isnan(cost) & (excess > tol.UNPAID_SHORTAGE * np.abs(load)), excess, 0)
                self.passed[table] = self.passed.get(table, 0) + excess
                self.costs[kind] = self.costs.get(kind, 0) + float(np.nansum(cost * excess))

    def faults(self, most: int = 1) -> Iterator[str]:
        data = self._data
        for table, load, bound, leeway, sign in self._checks:
            if table in self.passed:
                is_paid = ~np.isnan(data.column(table, "penalty" if table == "limits" else "extra_cost"))
                bound = bound + sign * np.where(
                    is_paid, np.fmin(data.column(table, "extra_capacity"), np.inf), 0
                )
            describe = partial(self._described, table, sign, load, bound)
            yield from some_of(describe, sign * (load - bound) > leeway, most)

    def _described(self, table: str, sign: int, loads: Floats, bounds: Floats, at: int) -> str:
        data, load, bound = self._data, number(loads[at], 9), number(bounds[at], 9)
        if table == "limits":
            side = "maximum" if sign > 0 else "minimum"
            return f"Limit {data.rule_name(at)} comes to {load}, but its {side} is {bound}"
        if table != "lanes":
            name = (
                f"Hub {data.site_name(data.hub_nodes[at])}"
                if table == "hubs"
                else f"Source {data.site_name(at)}"
            )
        else:
            name = (
                f"Store {data.site_name(data.tail[at])}"
                if data.leg[at] in STORES
                else f"Lane {data.lane_name(at)}"
            )
        return f"(5) {name} carries {load} but holds {bound}"

    def _by_size(self, used: Flows) -> list[Floats]:
        """At the sources, at the hubs and on the lanes."""
        data = self._data
        counts = np.cumsum([len(data.sources), len(data.hubs), len(data.tail)])
        return np.split(sums(used.lane, used.quantity * data.size[used.product], counts[-1]), counts[:-1])

    def _weighted(self, used: Flows, weight: Floats) -> Floats:
        """For each rule."""
        data, width = self._data, np.int64(len(self._data.products) + 1)
        if not len(weight):
            return np.zeros(len(data.rules))
        wanted, term = np.unique(data.term_place * width + data.term_product + 1, return_inverse=True)
        # Each flow counts in the terms for all products, and in those for its own.
        keys: Ints = np.append(used.lane * width, used.lane * width + used.product + 1)
        at = np.searchsorted(wanted, keys).clip(max=len(wanted) - 1)
        amount = sums(at, np.tile(used.quantity, 2) * (wanted[at] == keys), len(wanted))
        return sums(data.term_rule, weight * amount[term], len(data.rules))
