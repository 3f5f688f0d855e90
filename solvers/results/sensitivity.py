"""The figures beside the optimum: what more of each limit would save, and what more demand would cost.

Each is the change in cost on solving again. Where that cannot be had it is blank, or on a large network a
dual, and a note says so.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.network_arrays import LEGS
from hubflow.instances.errors import SolverError
from hubflow.instances.text import listed
from hubflow.instances.vectors import (
    ALL_PRODUCTS,
    Flags,
    Floats,
    Ints,
    Keys,
    sums,
    taken,
    without_last_digits,
)
from hubflow.models.features.capacities import HUB, SOURCE
from hubflow.models.features.service import SERVICE
from hubflow.models.names import Family
from hubflow.models.openings import DEMAND, SUPPLY
from hubflow.models.problem import FlowProblem
from hubflow.models.rows import LinkingRows
from hubflow.solvers.proof.bound import Certificate, Duals, marginal_costs
from hubflow.solvers.proof.paths import ShortestPaths
from hubflow.solvers.results.program import PlanLP
from hubflow.solvers.results.slopes import Slopes

MOST_VARIABLES = 50_000  # beyond this, the LP that settles ties between duals takes too long

_DUALS = (
    "Prices, marginal costs and reduced costs are duals, as {}. "
    "Where duals tie, one more unit may save less, or cost more."
)


_NO_NETWORK = (
    "Prices and marginal costs are blank, as whole flows or the model's big-M rows hold the plan back."
)


class _OtherOptimum(Exception):
    """The LP has a cheaper plan than the user's model."""


class Figures(NamedTuple):
    values: Floats
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Sensitivity:
    """Nothing is worked out until it is asked for."""

    problem: FlowProblem
    settled: FlowProblem  # with any choices made as in the plan. A closed site may lack rows and arcs there
    program: Callable[[], PlanLP]
    duals: Duals | None
    used_lanes: Ints
    used_up: Flags  # (source, product)
    why_blank: str | None = None
    closed: Flags | None = None  # the sources and hubs that stay closed, where there is a choice
    _prices: dict[Family, Figures] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, Any]:
        """HiGHS does not pickle."""
        return {name: value for name, value in vars(self).items() if name != "_solved"}

    def prices(self, family: Family) -> Figures:
        """Of these rows, in their order, for one of the user's units."""
        if family not in self._prices:
            self._prices[family] = self._prices_of(self.problem.rows.names.of(family))
        return self._prices[family]

    def by_subject(self, family: Family, subjects: Ints) -> Floats:
        """The price of each of these nodes, lanes or rules; 0 for one that has no row."""
        names = self.problem.rows.names
        return sums(names.subject[names.of(family)], self.prices(family).values, subjects.max(initial=0) + 1)[
            subjects
        ]

    def all_prices(self) -> Figures:
        found = list(map(self.prices, self.problem.rows.names.families or [HUB]))
        notes = itertools.chain(*(figures.notes for figures in found))
        return Figures(np.concatenate([figures.values for figures in found]), tuple(dict.fromkeys(notes)))

    def of_raising(self, keys: Keys) -> Floats:
        """For each of these rows, what raising its upper bound saves, less what lowering its lower one does."""
        rows, saving = self.problem.rows, np.zeros(len(self.problem.rows))
        for family in rows.names.families:
            if family.component in keys.component:
                saving[rows.names.of(family)] = self.prices(family).values
        return _of_both_sides(rows, saving * np.sign(rows.unit), keys, np.nan if self.why_blank else 0)

    def _prices_of(self, rows: Ints) -> Figures:
        unit, first = self.problem.rows.unit[rows], self.settled.graph.nodes * len(self.problem.commodities)
        settled = (
            rows
            if self.settled is self.problem
            else self.settled.rows.keys.find(taken(self.problem.rows.keys, rows))
        )

        def exact(program: PlanLP, slopes: Slopes) -> Floats:
            return -slopes.of_rows(program.row[first + settled], program.way[first + settled]) / np.abs(unit)

        price, notes = self._worked_out(
            exact, lambda duals: self._least_prices(duals.certificate, settled) / np.abs(unit), len(rows)
        )
        is_void = (self._closed_limits()[rows] | (settled < 0)) & ~np.isnan(price)
        return Figures(self._tidy(np.where(is_void | (price < 0), 0, price), np.abs(unit)), notes)

    def _least_prices(self, certificate: Certificate, rows: Ints) -> Floats:
        """A limit of 0 proves the same bound at any price that keeps flow away, so it gets the least of those."""
        problem, limits, price = self.settled, self.settled.rows, certificate.price[rows]
        shut = np.setdiff1d(
            rows[(limits.most[rows] == 0) & (price > 0)], limits.terms.row[limits.terms.weight < 0]
        )
        shut = np.setdiff1d(shut, problem.columns.entries.row)
        if not len(shut):
            return price
        arc, place = problem.graph.places(np.arange(len(problem.graph.tail)))
        lanes = np.unique(arc[np.isin(place, limits.terms.place[np.isin(limits.terms.row, shut)])])
        excess = np.full(len(limits), np.inf)
        for product, loss in enumerate(_losses(problem, certificate)):
            item, row, weight = problem.entries(lanes, np.full(len(lanes), product))
            np.minimum.at(excess, row[weight > 0], loss[lanes[item[weight > 0]]] / weight[weight > 0])
        return np.where(np.isin(rows, shut), price - excess[rows].clip(0, price), price)

    @cached_property
    def marginal_cost(self) -> Figures:
        """Of each sink and product that has demand, in the order of `np.nonzero`."""
        data = self.problem.network
        sink, product = np.nonzero(data.demand)
        has_spare = ~self.settled.commodities.balanced[product] | bool(self.why_blank)
        sink, product = sink[has_spare], product[has_spare]
        keys = Keys.within(DEMAND.component, data.sink_nodes[sink], product)
        is_open, is_lifted = self._opened(keys)

        def exact(program: PlanLP, slopes: Slopes) -> Floats:
            cells = product * self.settled.graph.nodes + self.settled.graph.node_of(keys.subject)
            return np.where(is_lifted, np.nan, slopes.of_rows(program.row[cells]))

        def dual(duals: Duals) -> Floats:
            cost = duals.demand
            if cost is None:
                cost = marginal_costs(self.settled, duals.certificate).T
            return np.where(is_open, -self._dual_of(duals, keys), cost[sink, product])

        cost = np.full(len(has_spare), np.inf)
        cost[has_spare], notes = self._worked_out(exact, dual, len(sink))
        prices = self.by_subject(SERVICE, np.arange(len(data.service)))
        for service, price in zip(data.service, prices, strict=True):  # it must grow too
            cost[has_spare] += (
                service.min_share * price * ((product == service.product) | (service.product == ALL_PRODUCTS))
            )
        if data.service and not self.why_blank:
            notes += (
                "A marginal cost includes its share of the service's price. Where duals tie, it may differ.",
            )
        if blank := np.unique(np.nonzero(data.demand)[1][np.isinf(cost)]).tolist():
            chosen = "" if self.closed is None else " through the open hubs"
            names = listed([data.products[at] for at in blank])
            notes += (
                f"A marginal cost is blank where supply or capacity{chosen} allows no further unit: for {names}.",
            )
        if is_lifted.any():
            notes += ("A marginal cost is blank where the model no longer has its row (4).",)
        return Figures(self._tidy(np.where(np.isinf(cost), np.nan, cost)), notes)

    @cached_property
    def supply_price(self) -> Figures:
        """What one more unit of each supply that is used up would save, in the order of `np.nonzero`."""
        source, product = np.nonzero(self.used_up)

        def exact(program: PlanLP, slopes: Slopes) -> Floats:
            cells, lp = product * self.settled.graph.nodes + source, program.lp
            rows = program.row[cells]
            return np.where(
                lp.row_lower[rows] < lp.row_upper[rows], -slopes.of_rows(rows, program.way[cells]), np.nan
            )

        def dual(duals: Duals) -> Floats:
            keys, plain = Keys.within(SUPPLY.component, source, product), duals.certificate.supply_dual
            return np.where(self._opened(keys)[0], self._dual_of(duals, keys), plain[product, source])

        saving, notes = self._worked_out(exact, dual, len(source))
        if not notes and np.isnan(saving).any():
            notes = ("A supply's price is blank where the model's row (2) is an equation.",)
        return Figures(self._tidy(np.where(saving < 0, 0, saving)), notes)

    @cached_property
    def reduced_cost(self) -> Figures:
        """Of each lane that a user gave: how much cheaper it must get before some product would take it."""
        graph = self.settled.graph
        lanes = graph.arc_of(np.flatnonzero(self.problem.network.leg < len(LEGS)))
        unused = np.setdiff1d(lanes, graph.arc_of(self.used_lanes))

        def exact(program: PlanLP, slopes: Slopes) -> Floats:
            order = np.argsort(program.arc, kind="stable")
            first, last = (np.searchsorted(program.arc[order], unused, side) for side in ("left", "right"))
            return slopes.of_groups([order[start:stop] for start, stop in zip(first, last, strict=True)])

        def dual(duals: Duals) -> Floats:
            return reduce(np.minimum, _losses(self.settled, duals.certificate))[unused]

        cost = np.zeros(len(graph.tail))
        cost[unused], notes = self._worked_out(exact, dual, len(unused))
        if self.why_blank:
            cost[:] = np.nan
        elif np.isinf(cost).any():
            notes += ("A reduced cost is blank where no plan could use the lane, however cheap.",)
        return Figures(self._tidy(np.where(np.isinf(cost), np.nan, np.maximum(cost, 0))[lanes]), notes)

    def notes(self) -> Iterator[str]:
        """Reduced costs and supplies' prices take long, so theirs are among these only once asked for."""
        yield from self.all_prices().notes
        yield from self.marginal_cost.notes
        yield from self.supply_price.notes if "supply_price" in vars(self) else ()
        yield from self.reduced_cost.notes if "reduced_cost" in vars(self) else ()

    def _worked_out(
        self, exact: Callable[[PlanLP, Slopes], Floats], dual: Callable[[Duals], Floats], count: int
    ) -> Figures:
        if self.why_blank or not count:
            return Figures(np.full(count, np.nan), (self.why_blank,) if self.why_blank else ())
        reason = f"the network has over {MOST_VARIABLES:,} variables"
        if self.problem.variables <= MOST_VARIABLES:
            reason = "rounding or too many ties got in the way of exact ones"
            try:
                program, slopes = self._solved
                return Figures(exact(program, slopes) * program.cost_unit)
            except _OtherOptimum:
                return Figures(np.full(count, np.nan), (_NO_NETWORK,))
            except SolverError:
                pass
        if self.duals is None:
            return Figures(np.full(count, np.nan), (f"Prices and marginal costs are blank, as {reason}.",))
        return Figures(dual(self.duals), (_DUALS.format(reason),))

    @cached_property
    def _solved(self) -> tuple[PlanLP, Slopes]:
        program = self.program()
        slopes = Slopes(program.lp, program.used)
        if program.optimum is not None and not math.isclose(
            slopes.optimum, program.optimum, rel_tol=2 * tol.EXACT_GAP, abs_tol=tol.AUDIT
        ):
            raise _OtherOptimum
        return program, slopes

    def _opened(self, keys: Keys) -> tuple[Flags, Flags]:
        """Whether the user edited each of these rows, and whether it no longer holds."""
        if (added := self.problem.network.additions) is None:
            return (np.zeros(len(keys.subject), bool),) * 2
        is_lifted = added.lifted.find(keys) >= 0
        return is_lifted | (added.restates.find(keys) >= 0), is_lifted

    def _dual_of(self, duals: Duals, keys: Keys) -> Floats:
        """What raising these rows saves, where they are linking rows; nan for the others."""
        return _of_both_sides(
            self.settled.rows, duals.certificate.price / self.settled.rows.unit, keys, np.nan
        )

    def _closed_limits(self) -> Flags:
        """More capacity does not open a site."""
        names, is_closed = self.problem.rows.names, np.zeros(len(self.problem.rows), bool)
        if self.closed is not None:
            is_closed[names.of(SOURCE, HUB)] = self.closed[names.subject[names.of(SOURCE, HUB)]]
        return is_closed

    def _tidy(self, values: Floats, unit: Floats | float = 1.0) -> Floats:
        is_noise = np.abs(values) * unit <= tol.RECOMPUTED * self.problem.typical_cost
        return without_last_digits(np.where(is_noise, 0, values), tol.PRICE_DIGITS)


def _of_both_sides(rows: LinkingRows, values: Floats, keys: Keys, otherwise: float) -> Floats:
    """For each key, the sum over the one or two rows that state it."""
    own = rows.names.keys
    return np.append(sums(own.find(own), values, len(rows)), otherwise)[own.find(keys)]


def _losses(problem: FlowProblem, certificate: Certificate) -> Iterator[Floats]:
    """For each product in turn, the least that a delivery over each arc loses at these prices."""
    graph, goods, paths = problem.graph, problem.commodities, ShortestPaths(problem, certificate.price)
    from_hubs, sinks = np.flatnonzero(graph.tail >= len(goods.supply)), slice(-len(goods.demand), None)
    from_hubs = from_hubs[np.argsort(graph.tail[from_hubs], kind="stable")]
    shippers, starts = np.unique(graph.tail[from_hubs], return_index=True)
    for product, level in enumerate(paths.levels(range(len(goods)), certificate.supply_dual)):
        costs = paths.arc_costs(product)
        worth = np.full(graph.nodes, -np.inf)  # of one more unit at each node
        delivered = np.minimum(level[sinks], goods.shortage_cost[:, product])
        worth[sinks] = np.where(goods.demand[:, product] > 0, delivered, -np.inf)
        worth[-1] = 0 if graph.has_end else worth[-1]
        for _ in range(len(shippers)):
            onward = np.maximum.reduceat(worth[graph.head[from_hubs]] - costs[from_hubs], starts)
            if (onward <= worth[shippers] + paths.slack).all():
                break
            worth[shippers] = onward
        yield level[graph.tail] + costs - worth[graph.head]
