"""The one result type of all four methods."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays import LEGS, NetworkArrays
from hubflow.instances.frozen import FrozenTable
from hubflow.instances.lane_names import needs_leg
from hubflow.instances.limits import HUB
from hubflow.instances.network import Network
from hubflow.instances.vectors import Floats
from hubflow.solvers.proof.bound import Certificate, marginal_costs
from hubflow.solvers.proof.feasibility import Ledger
from hubflow.solvers.results.sensitivity import savings
from hubflow.solvers.runtime.run import Answer, Step


@dataclass(frozen=True)
class Workings:
    """What the tables are made from, in the user's units."""

    data: NetworkArrays
    ledger: Ledger
    answer: Answer
    steps: tuple[Step, ...]
    tolerance: float  # the gap within which the plan may be called optimal
    own_cost: float  # of terms that the user added to the model's objective
    warnings: tuple[str, ...]
    cost_unit: float  # of the smoothed prices in `answer`
    build_time: float
    solve_time: float
    is_optimal: bool

    @cached_property
    def price(self) -> Floats:
        """What one more unit of each limit would save."""
        data, answer = self.data, self.answer
        if answer.duals is None:
            return np.full(len(data.limits), np.nan)
        price = answer.duals.price
        if isinstance(answer.proof, Certificate) and self.is_optimal:
            price = savings(data, self.ledger.flows, answer.proof)
        return _tidy(np.where(price > tol.RECOMPUTED * data.typical_cost, price, 0), tol.PRICE_DIGITS)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution:
    network: Network
    method: str
    solver: str
    status: str
    """optimal, iteration_limit, time_limit, stalled or interrupted. The plan is feasible in every case."""
    cost: float
    bound: float
    """No plan costs less."""
    gap: float
    flows: FrozenTable = FrozenTable()  # noqa: RUF009
    """origin, destination, product, quantity and the lane's cost for that quantity; used lanes only."""
    notes: tuple[str, ...]
    _workings: Workings

    @property
    def hubs(self) -> pd.DataFrame:
        """hub, throughput, capacity, and price: what one more unit of capacity would save."""
        data = self._workings.data
        through = _tidy(self._workings.ledger.throughput.sum(axis=1))
        table = {
            "hub": _text(data.hubs),
            "throughput": through,
            "capacity": data.hub_capacity,
            "price": data.limits.by_subject(HUB, self._workings.price, len(data.hubs)),
        }
        return pd.DataFrame({**table, "open": through > 0} if data.fixed_cost.any() else table)

    @property
    def shortages(self) -> pd.DataFrame:
        """sink, product, and the quantity and cost of the demand that goes unmet."""
        data, unmet = self._workings.data, self._workings.ledger.unmet
        cost = np.where(unmet > 0, data.shortage_cost, 0) * unmet
        return self._by_site("sink", data.sinks, unmet > 0, quantity=_tidy(unmet), cost=cost)

    @property
    def unused_supply(self) -> pd.DataFrame:
        """source, product and the quantity left, where supply is limited."""
        unused = self._workings.ledger.unused
        return self._by_site(
            "source", self._workings.data.sources, (unused > 0) & (unused < np.inf), quantity=_tidy(unused)
        )

    @property
    def marginal_costs(self) -> pd.DataFrame:
        """sink, product, demand, and marginal_cost: of serving one more unit, at the plan's dual prices."""
        data, certificate = self._workings.data, self._workings.answer.duals
        costs = np.full(data.demand.shape, np.nan)
        if certificate is not None:
            closed = (data.fixed_cost > 0) & ~self._workings.ledger.throughput.any(axis=1)
            without = replace(data, handling_cost=np.where(closed, np.inf, data.handling_cost))
            costs = marginal_costs(without, certificate, range(len(data.products))).T
        return self._by_site("sink", data.sinks, data.demand > 0, demand=data.demand, marginal_cost=costs)

    @property
    def costs(self) -> dict[str, float]:
        """The cost by kind: transport, production, handling, fixed and shortage."""
        own = self._workings.own_cost
        return {**self._workings.ledger.costs(), **({"other": own} if own else {})}

    @property
    def history(self) -> pd.DataFrame:
        """A row for each step: the best cost and bound so far, their gap, and the method's own figures."""
        return pd.DataFrame(list(self._workings.steps))

    @property
    def timings(self) -> dict[str, float]:
        """Seconds to build models, and seconds for all the rest."""
        return {"build": self._workings.build_time, "solve": self._workings.solve_time}

    @property
    def h(self) -> pd.DataFrame | None:
        """The throughputs (7), hubs by products, from `gambarov` and `benders`."""
        return self._split_table("h")

    @property
    def v(self) -> pd.DataFrame | None:
        """The duals of (10) at h."""
        return self._split_table("v")

    @property
    def u_hat(self) -> pd.DataFrame | None:
        """The duals û of (13) at h."""
        return self._split_table("u_hat")

    def _split_table(self, name: str) -> pd.DataFrame | None:
        split = self._workings.answer.split
        if split is None:
            return None
        index, columns = (
            pd.Index(split.hubs, name="hub"),
            pd.Index(self._workings.data.products, name="product"),
        )
        return pd.DataFrame(getattr(split, name), index, columns, copy=True)

    def _by_site(
        self, kind: str, sites: tuple[str, ...], chosen: np.ndarray, **columns: Floats
    ) -> pd.DataFrame:
        site, product = np.nonzero(chosen)
        names = {kind: _text(sites).take(site), "product": _text(self._workings.data.products).take(product)}
        return pd.DataFrame({**names, **{name: values[chosen] for name, values in columns.items()}})


def workings_of(plan: Solution) -> Workings:
    """For the rest of the package; they are no part of a plan's public surface."""
    return plan._workings


def flow_table(data: NetworkArrays, ledger: Ledger) -> pd.DataFrame:
    lane, product, quantity = ledger.flows
    nodes = _text(data.nodes)
    table = {
        "origin": nodes.take(data.tail[lane]),
        "destination": nodes.take(data.head[lane]),
        "product": _text(data.products).take(product),
        "quantity": quantity,
        "cost": quantity * ledger.unit_cost,
    }
    return pd.DataFrame({**table, "leg": _text(LEGS).take(data.leg[lane])} if needs_leg(data) else table)


def _text(names: tuple[str, ...]) -> "pd.Index[str]":
    return pd.Index(names, dtype=str)


def _tidy(values: Floats, digits: int = tol.FLOW_DIGITS) -> Floats:
    """Without the last digits, which a sum of rounded flows gets wrong."""
    largest = values.max(initial=0, where=np.isfinite(values))
    return values.round(digits - 1 - int(np.floor(np.log10(largest)))) if largest > 0 else values
