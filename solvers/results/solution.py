"""The one result type of all four methods."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from hubflow.instances.arrays.distances import distance_notes
from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.frozen import FrozenTable
from hubflow.instances.network import Network
from hubflow.instances.vectors import without_last_digits
from hubflow.solvers.proof.flow_check import FlowCheck
from hubflow.solvers.results import tables
from hubflow.solvers.results.sensitivity import Sensitivity
from hubflow.solvers.results.user_model import UserModel, variable_table
from hubflow.solvers.runtime.run import Answer, Step


@dataclass(frozen=True)
class Workings:
    """What the tables are made from, in the user's units."""

    data: NetworkArrays
    check: FlowCheck
    answer: Answer
    sensitivity: Sensitivity
    steps: tuple[Step, ...]
    tolerance: float  # the gap within which the plan may be called optimal
    added_costs: dict[str, float]  # what the objective of a user's model has beyond (1), by name
    user: UserModel | None  # where it solves a user's model
    notes: tuple[str, ...]  # of the solve
    warnings: tuple[str, ...]
    engine: str  # what solved the subproblems, or the whole problem
    cost_unit: float  # of the entropic prices in `answer`
    build_time: float
    solve_time: float
    asked: set[str] = field(default_factory=set)  # the figures whose notes are then of interest


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution:
    network: Network
    method: str
    solver: str
    status: str
    """optimal, iteration_limit, time_limit, stalled, stopped or interrupted. The plan is feasible in every case."""
    cost: float
    bound: float
    """No plan costs less."""
    gap: float
    flows: FrozenTable = FrozenTable()  # noqa: RUF009
    """origin, destination, product, quantity and the lane's cost for that quantity; used lanes only."""
    stock: FrozenTable = FrozenTable()  # noqa: RUF009
    """hub, product, period, and the quantity kept at its end with its holding cost. A `tier` marks any sources."""
    _workings: Workings

    @property
    def hubs(self) -> pd.DataFrame:
        """hub, throughput, capacity, and price: what one more unit of capacity would save. Likewise for storage."""
        return self._priced_table(tables.hub_table)

    @property
    def sources(self) -> pd.DataFrame:
        """source, shipped, capacity, and price: what one more unit of capacity would save. Also any `open`."""
        return self._priced_table(tables.source_table)

    @property
    def sites(self) -> pd.DataFrame:
        """site, tier, the decision (stays, closes, opens or not opened), the period of a change, and its costs."""
        return tables.site_table(self._workings.data, self._workings.check)

    @property
    def limits(self) -> pd.DataFrame:
        """limit, load, minimum, maximum, and price: what loosening it by one unit would save."""
        workings, rules = self._workings, self._priced_table(tables.limit_table)
        more = [self._priced_table(tables.measure_limits)]
        more += [] if workings.user is None else [workings.user.limits(workings.sensitivity)]
        parts = [rules, *(table.assign(period="all").reindex(columns=rules.columns) for table in more)]
        return pd.concat([part for part in parts if len(part)] or [rules], ignore_index=True)

    @property
    def variables(self) -> pd.DataFrame:
        """variable and value: those that you added to the model, under their Pyomo names."""
        user = self._workings.user
        return variable_table([], np.empty(0)) if user is None else user.variables()

    @property
    def lanes(self) -> pd.DataFrame:
        """origin, destination, quantity, capacity, price, and reduced_cost: how much cheaper an unused one must get."""
        return self._priced_table(tables.lane_table)

    @property
    def shortages(self) -> pd.DataFrame:
        """sink, product, and the quantity and cost of the demand that goes unmet."""
        data, unmet = self._workings.data, self._workings.check.unmet
        cost = np.where(np.isfinite(data.shortage_cost), data.shortage_cost, 0) * unmet
        return tables.cell_table(data, "sink", unmet > 0, quantity=without_last_digits(unmet), cost=cost)

    @property
    def backorders(self) -> pd.DataFrame:
        """sink, product, period, and the quantity that still waits at its end, with what that costs."""
        return tables.backorder_table(self._workings.data, self._workings.check)

    @property
    def production(self) -> pd.DataFrame:
        """source, product, period, and the quantity and cost of what is made."""
        data, made = self._workings.data, self._workings.check.sent
        return tables.cell_table(
            data, "source", made > 0, quantity=without_last_digits(made), cost=made * data.production_cost
        )

    @property
    def measures(self) -> "pd.Series[float]":
        """cost, demand_met (a share) and, where the data allows, co2, mean_distance and each share of `service`."""
        self._workings.asked.add("measures")
        return self._workings.check.measures(self.cost)

    @property
    def unused_supply(self) -> pd.DataFrame:
        """source, product and the quantity left, where supply is limited."""
        unused = self._workings.check.unused
        return tables.cell_table(
            self._workings.data,
            "source",
            (unused > 0) & (unused < np.inf),
            quantity=without_last_digits(unused),
        )

    @property
    def supply_prices(self) -> pd.DataFrame:
        """source, product, supply, and price: what one more unit would save. Only supplies that are used up."""
        data, sensitivity = self._workings.data, self._workings.sensitivity
        table = tables.cell_table(data, "source", sensitivity.used_up, supply=data.supply)
        return table.assign(price=sensitivity.supply_price.values.copy())

    @property
    def marginal_costs(self) -> pd.DataFrame:
        """sink, product, demand, and marginal_cost: what one more unit would cost."""
        data, sensitivity = self._workings.data, self._workings.sensitivity
        table = tables.cell_table(data, "sink", sensitivity.problem.network.demand > 0, demand=data.demand)
        return table.assign(marginal_cost=sensitivity.marginal_cost.values.copy())

    @property
    def notes(self) -> tuple[str, ...]:
        """What there is to know of the solve, and of any price that is blank or only a dual."""
        workings = self._workings
        uses_distances = workings.data.service or "measures" in workings.asked
        on_distances = distance_notes(workings.data) if uses_distances else []
        return tuple(dict.fromkeys([*workings.notes, *workings.sensitivity.notes(), *on_distances]))

    @property
    def costs(self) -> dict[str, float]:
        """The cost by kind: transport, production, handling, fixed, shortage, and any further ones that it has."""
        costs = self._workings.check.costs()
        return costs | {name: cost + costs.get(name, 0) for name, cost in self._workings.added_costs.items()}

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

    def _priced_table(
        self, build: Callable[[NetworkArrays, FlowCheck, Sensitivity], pd.DataFrame]
    ) -> pd.DataFrame:
        return build(self._workings.data, self._workings.check, self._workings.sensitivity)

    def _split_table(self, name: str) -> pd.DataFrame | None:
        split = self._workings.answer.split
        return None if split is None else split.table(name)


def open_hubs(plan: Solution) -> list[str]:
    """Of a plan whose open sites are counted. Without hubs, they are sources."""
    data, check = plan._workings.data, plan._workings.check
    nodes = data.choices.node[data.choices.counted]
    return list(dict.fromkeys(data.nodes[node] for node in nodes[check.is_open[nodes]]))


def workings_of(plan: Solution) -> Workings:
    """For the rest of the package; they are no part of a plan's public surface."""
    return plan._workings
