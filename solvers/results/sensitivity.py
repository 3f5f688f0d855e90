"""The figures beside the optimum: what more of each limit would save, and what more demand would cost.

Each is the change in cost on solving again. Where that cannot be had it is blank, or on a large network a
dual, and a note says so.
"""

import itertools
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.network_arrays import LEGS
from hubflow.instances.errors import SolverError
from hubflow.instances.text import listed
from hubflow.instances.vectors import Flags, Floats, Ints, sums, without_last_digits
from hubflow.models.features.capacities import HUB, SOURCE
from hubflow.models.names import Family
from hubflow.models.problem import FlowProblem
from hubflow.solvers.proof.bound import Certificate, Duals, marginal_costs
from hubflow.solvers.proof.paths import ShortestPaths
from hubflow.solvers.results.program import NO_ROW, PlanLP
from hubflow.solvers.results.slopes import Slopes

MOST_VARIABLES = 50_000  # beyond this, the LP that settles ties between duals takes too long

_DUALS = (
    "Prices, marginal costs and reduced costs are duals, as {}. "
    "Where duals tie, one more unit may save less, or cost more."
)


class Figures(NamedTuple):
    values: Floats
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Sensitivity:
    """Nothing is worked out until it is asked for."""

    problem: FlowProblem
    settled: FlowProblem  # the same, with any choices made as in the plan
    program: Callable[[], PlanLP]
    duals: Duals | None
    used_lanes: Ints
    used_up: Flags  # (source, product)
    has_other_rows: bool  # than the network's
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

    def _prices_of(self, rows: Ints) -> Figures:
        unit, first = self.problem.rows.unit[rows], self.problem.graph.nodes * len(self.problem.commodities)

        def exact(program: PlanLP, slopes: Slopes) -> Floats:
            in_lp = program.row[first + rows]
            saving = np.zeros(len(rows))
            saving[in_lp >= 0] = -slopes.of_rows(
                in_lp[in_lp >= 0], np.sign(unit[in_lp >= 0]) if program.user_row is not None else 1.0
            )
            return saving if program.user_row is not None else saving / np.abs(unit)

        price, notes = self._worked_out(
            exact, lambda duals: self._least_prices(duals.certificate, rows) / np.abs(unit), len(rows)
        )
        return Figures(
            self._tidy(
                np.where((self._closed_limits()[rows] & ~np.isnan(price)) | (price < 0), 0, price),
                np.abs(unit),
            ),
            notes,
        )

    def _least_prices(self, certificate: Certificate, rows: Ints) -> Floats:
        """A limit of 0 proves the same bound at any price that keeps flow away, so it gets the least of those."""
        problem, limits, price = self.settled, self.settled.rows, certificate.price[rows]
        shut = np.setdiff1d(
            rows[(limits.most[rows] == 0) & (price > 0)], limits.terms.row[limits.terms.weight < 0]
        )
        if not len(shut) or self.has_other_rows:
            return price
        arc, place = problem.graph.places(np.arange(len(problem.graph.tail)))
        lanes = np.unique(arc[np.isin(place, limits.terms.place[np.isin(limits.terms.row, shut)])])
        excess = np.full(len(limits), np.inf)
        for product, loss in enumerate(_losses(problem, certificate)):
            item, row, weight = problem.entries(lanes, np.full(len(lanes), product))
            np.minimum.at(excess, row[weight > 0], loss[lanes[item[weight > 0]]] / weight[weight > 0])
        return np.where(np.isin(rows, shut), price - excess[rows].clip(0, price), price)

    def of_user_rows(self, positions: Ints, duals: Floats) -> Figures:
        """For these of a user's rows: what raising the upper bound saves, less what lowering the lower one does."""

        def exact(program: PlanLP, slopes: Slopes) -> Floats:
            assert program.user_row is not None
            raised, lowered = (
                np.maximum(-slopes.of_rows(program.user_row[positions], way), 0) for way in (1.0, -1.0)
            )
            return np.asarray(raised - lowered)

        price, notes = self._worked_out(exact, lambda _: -duals, len(positions))
        return Figures(self._tidy(price), notes)

    @cached_property
    def marginal_cost(self) -> Figures:
        """Of each sink and product that has demand, in the order of `np.nonzero`."""
        data = self.problem.network
        sink, product = np.nonzero(data.demand)
        has_spare = ~self.settled.commodities.balanced[product] | self.has_other_rows | bool(self.why_blank)
        sink, product = sink[has_spare], product[has_spare]

        def exact(program: PlanLP, slopes: Slopes) -> Floats:
            rows = program.row[product * self.problem.graph.nodes + data.sink_nodes[sink]]
            cost = np.full(len(sink), np.nan)
            cost[rows >= 0] = slopes.of_rows(rows[rows >= 0])
            return cost

        def dual(duals: Duals) -> Floats:
            cost = duals.demand
            if cost is None:
                cost = marginal_costs(self.settled, duals.certificate).T
            return cost[sink, product]

        cost = np.full(len(has_spare), np.inf)
        cost[has_spare], notes = self._worked_out(exact, dual, len(sink))
        if blank := np.unique(np.nonzero(data.demand)[1][np.isinf(cost)]).tolist():
            chosen = "" if self.closed is None else " through the open hubs"
            names = listed([data.products[at] for at in blank])
            notes += (
                f"A marginal cost is blank where supply or capacity{chosen} allows no further unit: for {names}.",
            )
        if not notes and np.isnan(cost).any():
            notes = ("A marginal cost is blank where the model no longer has its row (4).",)
        return Figures(self._tidy(np.where(np.isinf(cost), np.nan, cost)), notes)

    @cached_property
    def supply_price(self) -> Figures:
        """What one more unit of each supply that is used up would save, in the order of `np.nonzero`."""
        source, product = np.nonzero(self.used_up)

        def exact(program: PlanLP, slopes: Slopes) -> Floats:
            rows, lp = program.row[product * self.problem.graph.nodes + source], program.lp
            saving = np.where(rows == NO_ROW, 0.0, np.nan)
            is_limit = (rows >= 0) & (lp.row_lower[rows] < lp.row_upper[rows])
            saving[is_limit] = -slopes.of_rows(rows[is_limit], 1.0 if program.user_row is not None else -1.0)
            return saving

        saving, notes = self._worked_out(
            exact, lambda duals: duals.certificate.supply_dual[product, source], len(source)
        )
        if not notes and np.isnan(saving).any():
            notes = ("A supply's price is blank where the model's row (2) is an equation, or was replaced.",)
        return Figures(self._tidy(np.where(saving < 0, 0, saving)), notes)

    @cached_property
    def reduced_cost(self) -> Figures:
        """Of each lane that a user gave: how much cheaper it must get before some product would take it."""
        graph = self.problem.graph
        lanes = np.flatnonzero(graph.kind < len(LEGS))
        unused = np.setdiff1d(lanes, self.used_lanes)

        def exact(program: PlanLP, slopes: Slopes) -> Floats:
            order = np.argsort(program.lane, kind="stable")
            first, last = (np.searchsorted(program.lane[order], unused, side) for side in ("left", "right"))
            return slopes.of_groups([order[start:stop] for start, stop in zip(first, last, strict=True)])

        def dual(duals: Duals) -> Floats:
            if self.has_other_rows:
                return np.full(len(unused), np.nan)
            return reduce(np.minimum, _losses(self.settled, duals.certificate))[unused]

        cost = np.zeros(len(graph.tail))
        cost[unused], notes = self._worked_out(exact, dual, len(unused))
        if self.why_blank:
            cost[:] = np.nan
        elif np.isinf(cost).any():
            notes += ("A reduced cost is blank where no plan could use the lane, however cheap.",)
        elif np.isnan(cost).any():
            notes += (
                "Reduced costs are blank, as the model is too large to work them out under its own rules.",
            )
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
            with suppress(SolverError):
                program, slopes = self._solved
                return Figures(exact(program, slopes) * program.cost_unit)
        if self.duals is None:
            return Figures(np.full(count, np.nan), (f"Prices and marginal costs are blank, as {reason}.",))
        return Figures(dual(self.duals), (_DUALS.format(reason),))

    @cached_property
    def _solved(self) -> tuple[PlanLP, Slopes]:
        program = self.program()
        return program, Slopes(program.lp, program.used)

    def _closed_limits(self) -> Flags:
        """More capacity does not open a site."""
        names, is_closed = self.problem.rows.names, np.zeros(len(self.problem.rows), bool)
        if self.closed is not None:
            is_closed[names.of(SOURCE, HUB)] = self.closed[names.subject[names.of(SOURCE, HUB)]]
        return is_closed

    def _tidy(self, values: Floats, unit: Floats | float = 1.0) -> Floats:
        is_noise = np.abs(values) * unit <= tol.RECOMPUTED * self.problem.typical_cost
        return without_last_digits(np.where(is_noise, 0, values), tol.PRICE_DIGITS)


def _losses(problem: FlowProblem, certificate: Certificate) -> Iterator[Floats]:
    """For each product in turn, the least that a delivery over each arc loses at these prices."""
    graph, goods, paths = problem.graph, problem.commodities, ShortestPaths(problem, certificate.price)
    from_hubs, sinks = np.flatnonzero(graph.tail >= len(goods.supply)), slice(-len(goods.demand), None)
    from_hubs = from_hubs[np.argsort(graph.tail[from_hubs], kind="stable")]
    shippers, starts = np.unique(graph.tail[from_hubs], return_index=True)
    for product, level in enumerate(paths.levels(range(len(goods)), certificate.supply_dual)):
        costs, worth = (
            paths.arc_costs(product),
            np.full(graph.nodes, -np.inf),
        )  # of one more unit at each node
        delivered = np.minimum(level[sinks], goods.shortage_cost[:, product])
        worth[sinks] = np.where(goods.demand[:, product] > 0, delivered, -np.inf)
        worth[-1] = 0 if graph.has_end else worth[-1]
        for _ in range(len(shippers)):
            onward = np.maximum.reduceat(worth[graph.head[from_hubs]] - costs[from_hubs], starts)
            if (onward <= worth[shippers] + paths.slack).all():
                break
            worth[shippers] = onward
        yield level[graph.tail] + costs - worth[graph.head]
