"""The one result type of all four methods."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hubflow.instances.arrays import LEGS, NetworkArrays
from hubflow.instances.frozen import FrozenTable
from hubflow.instances.lane_names import needs_leg
from hubflow.instances.limits import HUB
from hubflow.instances.network import Network
from hubflow.instances.vectors import Floats, without_last_digits
from hubflow.solvers.proof.feasibility import Ledger
from hubflow.solvers.results.sensitivity import Sensitivity
from hubflow.solvers.runtime.run import Answer, Step


@dataclass(frozen=True)
class Workings:
    """What the tables are made from, in the user's units."""

    data: NetworkArrays
    ledger: Ledger
    answer: Answer
    sensitivity: Sensitivity
    steps: tuple[Step, ...]
    tolerance: float  # the gap within which the plan may be called optimal
    own_cost: float  # of terms that the user added to the model's objective
    from_model: bool  # whether it solves a user's model, and not just the network
    notes: tuple[str, ...]  # of the solve
    warnings: tuple[str, ...]
    cost_unit: float  # of the smoothed prices in `answer`
    build_time: float
    solve_time: float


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
    _workings: Workings

    @property
    def hubs(self) -> pd.DataFrame:
        """hub, throughput, capacity, and price: what one more unit of capacity would save."""
        data = self._workings.data
        through = without_last_digits(self._workings.ledger.throughput.sum(axis=1))
        table = {
            "hub": _text(data.hubs),
            "throughput": through,
            "capacity": data.hub_capacity,
            "price": self._workings.sensitivity.by_subject(HUB, len(data.hubs)),
        }
        return pd.DataFrame(
            {**table, "open": self._workings.ledger.is_open} if data.fixed_cost.any() else table
        )

    @property
    def shortages(self) -> pd.DataFrame:
        """sink, product, and the quantity and cost of the demand that goes unmet."""
        data, unmet = self._workings.data, self._workings.ledger.unmet
        cost = np.where(unmet > 0, data.shortage_cost, 0) * unmet
        return self._by_site("sink", data.sinks, unmet > 0, quantity=without_last_digits(unmet), cost=cost)

    @property
    def unused_supply(self) -> pd.DataFrame:
        """source, product and the quantity left, where supply is limited."""
        unused = self._workings.ledger.unused
        return self._by_site(
            "source",
            self._workings.data.sources,
            (unused > 0) & (unused < np.inf),
            quantity=without_last_digits(unused),
        )

    @property
    def marginal_costs(self) -> pd.DataFrame:
        """sink, product, demand, and marginal_cost: what one more unit would cost."""
        data = self._workings.data
        table = self._by_site("sink", data.sinks, data.demand > 0, demand=data.demand)
        return table.assign(marginal_cost=self._workings.sensitivity.marginal_cost.values.copy())

    @property
    def notes(self) -> tuple[str, ...]:
        """What there is to know of the solve, and of any price that is blank or only a dual."""
        workings, sensitivity = self._workings, self._workings.sensitivity
        return tuple(
            dict.fromkeys([*workings.notes, *sensitivity.prices(HUB).notes, *sensitivity.marginal_cost.notes])
        )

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
