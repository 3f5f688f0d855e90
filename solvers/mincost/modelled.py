"""What `Forest` does, on Pyomo models and the user's solver."""

import numpy as np

from hubflow.instances.arrays import NetworkArrays
from hubflow.instances.errors import SolverError
from hubflow.instances.text import plain
from hubflow.instances.vectors import Floats, Flows, Ints
from hubflow.models.flow_terms import shortage_cells
from hubflow.models.priced import priced_model
from hubflow.solvers.gateway import Solver
from hubflow.solvers.mincost.model_io import duals_by_cell, flows_in, set_values
from hubflow.solvers.proof.bound import usable_rent
from hubflow.solvers.runtime.run import LooksInfeasible, in_time


class ModelledFlows:
    """One kept model for each product in a range. Arrays have a row for each."""

    def __init__(
        self, data: NetworkArrays, products: range, solver: Solver, seconds: float | None = None
    ) -> None:
        self._data, self._products = data, products
        self._models, self._sessions = {}, {}
        for row, product in in_time(enumerate(products), seconds):
            if data.demand[:, product].any():
                self._models[row] = priced_model(data, product)
                self._sessions[row] = solver.open(self._models[row], repeated=True)
        self._flows: list[tuple[Ints, Floats]] = [(np.empty(0, np.int32), np.empty(0))] * len(products)
        self.cost, self.unmet = np.zeros((2, len(products)))
        self.at_sites = np.zeros((len(products), data.first_sink))
        self.rent = np.zeros((len(products), len(data.sources)))

    def solve(
        self, price: Floats, reach: float = 0.0, surcharges: Flows | None = None, seconds: float | None = None
    ) -> None:
        data = self._data
        for row, model in in_time(self._models.items(), seconds):
            product, session = self._products[row], self._sessions[row]
            set_values(model.price, price / data.limits.unit)
            set_values(model.surcharge, 0.0)
            for lane, owner, amount in zip(
                *(part.tolist() for part in surcharges or Flows.none()), strict=True
            ):
                if owner == product:
                    model.surcharge[lane] = amount
            outcome = session.solve(duals=True)
            if outcome.status == "infeasible":
                raise LooksInfeasible
            if outcome.status != "optimal":
                raise SolverError(
                    f"The subproblem of {plain(data.products[product])} ended with {outcome.status}."
                )
            flows = flows_in(model, session)
            self._flows[row] = flows.lane, flows.quantity
            self.at_sites[row] = data.at_sites(flows.lane, flows.quantity)
            self.cost[row] = flows.quantity @ data.landed_costs(flows.lane, flows.product)
            if model.component("unmet") is not None:
                self.cost[row] += (
                    session.values(model.unmet) @ data.shortage_cost[shortage_cells(data, [product])]
                )
            dual = duals_by_cell(session, model.supply_limit, data, "source")[:, product]
            self.rent[row] = usable_rent(data, product, -dual)

    def snapshot(self, row: int) -> tuple[Ints, Floats]:
        return self._flows[row]

    def flows(self, row: int, snapshot: tuple[Ints, Floats] | None = None) -> tuple[Ints, Floats]:
        return snapshot or self._flows[row]
