"""The figures beside the optimum: what more of each limit would save, and what more demand would cost.

Each is the change in cost on solving again. Where that cannot be had it is blank, or on a large network a
dual, and a note says so.
"""

import itertools
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays import NetworkArrays
from hubflow.instances.errors import SolverError
from hubflow.instances.limits import HUB, KINDS, Kind
from hubflow.instances.text import listed
from hubflow.instances.transforms import in_units
from hubflow.instances.vectors import Flags, Floats, Flows, Ints, sums, without_last_digits
from hubflow.models.linear_form import Numbering, as_program
from hubflow.models.matrix import LinearProgram, flow_variables, whole_lp
from hubflow.models.origin import origin_of
from hubflow.models.transshipment import limit_keys
from hubflow.solvers.proof.bound import Duals, marginal_costs
from hubflow.solvers.results.slopes import Slopes
from hubflow.solvers.runtime.units import cost_unit, quantity_unit

MOST_VARIABLES = 50_000  # beyond this, the LP that settles ties between duals takes too long
NEVER_BINDS, UNKNOWN = -1, -2

_DUALS = (
    "Prices and marginal costs are duals, as {}. Where duals tie, one more unit may save less, or cost more."
)


class Program(NamedTuple):
    """An LP with the plan's optimum, and where the network's rows are in it."""

    lp: LinearProgram
    used: Flags  # the columns of the plan
    limit_row: Ints  # or NEVER_BINDS, or UNKNOWN
    demand_row: Ints  # (sink, product)
    cost_unit: float = 1.0


class Figures(NamedTuple):
    values: Floats
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Sensitivity:
    """Nothing is worked out until it is asked for."""

    data: NetworkArrays
    program: Callable[[], Program]
    duals: Duals | None
    why_blank: str | None = None
    closed: Flags | None = None  # the hubs that stay closed, where there is a choice
    _prices: dict[Kind, Figures] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: value for name, value in vars(self).items() if name != "_solved"
        }  # HiGHS does not pickle

    def prices(self, kind: Kind) -> Figures:
        """Of the limits of this kind, in the order of their rows."""
        if kind not in self._prices:
            self._prices[kind] = self._prices_of(self.data.limits.rows_of(kind))
        return self._prices[kind]

    def by_subject(self, kind: Kind, count: int) -> Floats:
        """The price of each hub, lane and so on; 0 for one that has no limit."""
        limits = self.data.limits
        return sums(limits.subject[limits.rows_of(kind)], self.prices(kind).values, count)

    def all_prices(self) -> Figures:
        values, notes = zip(*map(self.prices, KINDS), strict=True)
        return Figures(np.concatenate(values), tuple(dict.fromkeys(itertools.chain(*notes))))

    def _prices_of(self, rows: Ints) -> Figures:
        if self.why_blank:
            return Figures(np.full(len(rows), np.nan), (self.why_blank,))

        def exact(program: Program, slopes: Slopes) -> Floats:
            in_lp = program.limit_row[rows]
            saving = np.where(in_lp == UNKNOWN, np.nan, 0)
            saving[in_lp >= 0] = -slopes.of_rows(in_lp[in_lp >= 0])
            return saving

        price, notes = self._worked_out(exact, lambda duals: duals.certificate.price[rows], len(rows))
        if not notes and np.isnan(price).any():
            notes = ("A price is blank where the model no longer has the row that it belongs to.",)
        return Figures(self._tidy(np.where(self._closed_limits()[rows] | (price < 0), 0, price)), notes)

    @cached_property
    def marginal_cost(self) -> Figures:
        """Of each sink and product that has demand, in the order of `np.nonzero`."""
        data, (sink, product) = self.data, np.nonzero(self.data.demand)
        if self.why_blank:
            return Figures(np.full(len(sink), np.nan), (self.why_blank,))

        has_spare = ~data.balanced[product]
        sink, product = sink[has_spare], product[has_spare]

        def exact(program: Program, slopes: Slopes) -> Floats:
            rows, cost = program.demand_row[sink, product], np.full(len(sink), np.nan)
            cost[rows >= 0] = slopes.of_rows(rows[rows >= 0])
            return cost

        def dual(duals: Duals) -> Floats:
            cost = duals.demand
            if cost is None:
                cost = marginal_costs(self._without_closed(), duals.certificate, range(len(data.products))).T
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

    def _worked_out(
        self, exact: Callable[[Program, Slopes], Floats], dual: Callable[[Duals], Floats], count: int
    ) -> Figures:
        if not count:
            return Figures(np.empty(0))
        reason = f"the network has over {MOST_VARIABLES:,} variables"
        if self.data.variables <= MOST_VARIABLES:
            reason = "rounding got in the way of exact ones"
            with suppress(SolverError):
                program, slopes = self._solved
                return Figures(exact(program, slopes) * program.cost_unit)
        if self.duals is None:
            return Figures(np.full(count, np.nan), (f"Prices and marginal costs are blank, as {reason}.",))
        return Figures(dual(self.duals), (_DUALS.format(reason),))

    @cached_property
    def _solved(self) -> tuple[Program, Slopes]:
        program = self.program()
        return program, Slopes(program.lp, program.used)

    def _closed_limits(self) -> Flags:
        """More capacity does not open a hub."""
        closed = np.zeros(len(self.data.hubs)) if self.closed is None else self.closed.astype(float)
        return self.data.limits.by_row({HUB: closed}) > 0

    def _without_closed(self) -> NetworkArrays:
        data = self.data
        return (
            data
            if self.closed is None
            else replace(data, handling_cost=np.where(self.closed, np.inf, data.handling_cost))
        )

    def _tidy(self, values: Floats) -> Floats:
        return without_last_digits(
            np.where(np.abs(values) <= tol.RECOMPUTED * self.data.typical_cost, 0, values), tol.PRICE_DIGITS
        )


def network_program(data: NetworkArrays, flows: Flows, closed: Flags | None) -> Program:
    unit, (lane, product) = cost_unit(data), flow_variables(data)
    lp = whole_lp(in_units(data, quantity_unit(data), unit))
    used, upper, lanes = np.ones(len(lp.upper), bool), lp.upper.copy(), np.int64(len(data.tail))
    used[: len(lane)] = np.isin(product * lanes + lane, flows.product * lanes + flows.lane)
    if closed is not None:
        upper[: len(lane)][np.isin(data.head[lane], data.first_hub + np.flatnonzero(closed))] = 0
    node_row = np.arange(len(data.nodes) * len(data.products)).reshape(-1, len(data.nodes)).T
    return Program(
        replace(lp, upper=upper),
        used,
        node_row.size + np.arange(len(data.limits)),
        node_row[data.first_sink :],
        unit,
    )


def model_program(model: Any, data: NetworkArrays) -> Program | None:
    """Of a solved model with its integers fixed; None if it is not linear."""
    numbering = Numbering(model.component_data_objects(pyo.Var))
    if (found := as_program(model, numbering)) is None:
        return None
    lp, number_of = found
    built = {id(part) for part, _ in origin_of(model).built}

    def row_of(component: str, key: Any, lacking: int) -> int:
        rows = model.component(component)
        if not isinstance(rows, pyo.Constraint) or not any(
            id(row) in built for row in itertools.islice(rows.values(), 1)
        ):
            return UNKNOWN
        return number_of.get(id(rows[key]), lacking) if key in rows else lacking

    limit_row = np.full(len(data.limits), NEVER_BINDS)
    for kind in KINDS:
        for key, row in limit_keys(data, kind).items():
            limit_row[row] = row_of(kind.component, key, NEVER_BINDS)
    demand_row = [
        [row_of("demand_met", (sink, product), UNKNOWN) for product in data.products] for sink in data.sinks
    ]
    used = np.array([(variable.value or 0) != variable.lb for variable in numbering.variables])
    return Program(lp, used, limit_row, np.array(demand_row))
