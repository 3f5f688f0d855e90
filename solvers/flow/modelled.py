"""What `Forest` does, on Pyomo models and the user's solver."""

from typing import Any

import numpy as np

from hubflow.instances.arrays import Floats, Ints, NetworkArrays
from hubflow.instances.errors import SolverError
from hubflow.instances.network import Network
from hubflow.instances.text import plain
from hubflow.models.priced import priced_model
from hubflow.solvers.certificate import usable_rent
from hubflow.solvers.gateway import Session, Solver
from hubflow.solvers.run import Flows, LooksInfeasible


class ModelledFlows:
    """One kept model for each product in a range. Arrays have a row for each."""

    def __init__(self, data: NetworkArrays, products: range, solver: Solver) -> None:
        self._data, self._products = data, products
        self._models = {
            row: priced_model(Network._of(data), product)
            for row, product in enumerate(products)
            if data.demand[:, product].any()
        }
        self._sessions = {row: solver.open(model, repeated=True) for row, model in self._models.items()}
        self._flows: list[tuple[Ints, Floats]] = [(np.empty(0, np.int32), np.empty(0))] * len(products)
        self.cost = np.zeros(len(products))
        self.throughput = np.zeros((len(products), len(data.hubs)))
        self.rent = np.zeros((len(products), len(data.sources)))

    def solve(self, hub_price: Floats, lane_price: Floats | None) -> None:
        data = self._data
        for row, model in self._models.items():
            product, session = self._products[row], self._sessions[row]
            set_values(model.hub_price, hub_price)
            set_values(
                model.lane_price, 0.0 if lane_price is None else lane_price[np.isfinite(data.lane_capacity)]
            )
            outcome = session.solve(duals=True)
            if outcome.status == "infeasible":
                raise LooksInfeasible
            if outcome.status != "optimal":
                raise SolverError(
                    f"The subproblem of {plain(data.products[product])} ended with {outcome.status}."
                )
            lanes, _, quantity = flows_in(model, session)
            self._flows[row] = lanes, quantity
            entering = np.bincount(data.head[lanes], quantity, len(data.nodes))
            self.throughput[row] = entering[data.first_hub : data.first_sink]
            leaving = np.bincount(data.tail[lanes], quantity, len(data.nodes))[: data.first_hub]
            self.cost[row] = (
                quantity @ data.costs_of(product)[lanes]
                + leaving @ data.production_cost[:, product]
                + self.throughput[row] @ data.handling_cost
            )
            if model.component("unmet") is not None:
                shortage_cost = data.shortage_cost[:, product]
                self.cost[row] += session.values(model.unmet) @ shortage_cost[np.isfinite(shortage_cost)]
            self.rent[row] = usable_rent(
                data, product, -duals_by_site(session, model.supply_limit, data.sources)
            )

    def snapshot(self, row: int) -> tuple[Ints, Floats]:
        return self._flows[row]

    def flows(self, row: int, snapshot: tuple[Ints, Floats] | None = None) -> tuple[Ints, Floats]:
        return snapshot or self._flows[row]


def flows_in(model: Any, session: Session) -> Flows:
    """The flows of a solved model that was built on `FlowTerms`."""
    parts = []
    for name, (lanes, products) in model._hubflow.entries.items():
        quantity = session.values(model.component(name))
        used = quantity > 0
        parts.append((lanes[used], products[used], quantity[used]))
    return Flows.joined(parts)


def duals_by_site(session: Session, rows: Any, sites: tuple[str, ...]) -> Floats:
    """The duals of rows whose index starts with a site; 0 for a site that has no row."""
    found = dict(
        zip((key[0] if isinstance(key, tuple) else key for key in rows), session.duals(rows), strict=True)
    )
    return np.array([found.get(site, 0.0) for site in sites])


def set_values(param: Any, values: Floats | float) -> None:
    """Fill a mutable Param in the order of its index."""
    members = list(param.values())
    for member, value in zip(members, np.broadcast_to(np.ravel(values), len(members)).tolist(), strict=True):
        member.value = value
