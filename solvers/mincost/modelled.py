"""What `Forest` does, on Pyomo models and the user's solver."""

import numpy as np

from hubflow.instances.errors import SolverError
from hubflow.instances.text import plain
from hubflow.instances.vectors import Floats, Flows, Ints, sums
from hubflow.models.matrix import flow_lp, flow_variables
from hubflow.models.problem import FlowProblem
from hubflow.solvers.gateway import Solver
from hubflow.solvers.gateway.modelled import ModelledProgram
from hubflow.solvers.proof.bound import usable_supply_dual
from hubflow.solvers.runtime.run import LooksInfeasible, in_time


class ModelledFlows:
    """One kept model of (1)–(4) for each product in a range. Arrays have a row for each."""

    def __init__(
        self, problem: FlowProblem, products: range, solver: Solver, seconds: float | None = None
    ) -> None:
        self._problem, self._products = problem, products
        self._models = {}
        for row, product in in_time(enumerate(products), seconds):
            if problem.commodities.total[product]:
                alone = range(product, product + 1)
                lp = flow_lp(problem, alone, equations=True)
                arcs = flow_variables(problem, alone)[0]
                priced = np.isin(arcs, problem.graph.transfers)  # which may get a surcharge
                priced[problem.entries(arcs, np.full(len(arcs), product)).item] = True
                model = ModelledProgram(lp, solver, priced=np.flatnonzero(priced))
                self._models[row] = model, lp.columns.cost, arcs
        self._flows: list[tuple[Ints, Floats]] = [(np.empty(0, np.int32), np.empty(0))] * len(products)
        self.cost, self.unmet = np.zeros((2, len(products)))
        self.at_sites = np.zeros((len(products), problem.rows.first_lane))
        self.supply_dual = np.zeros((len(products), len(problem.commodities.supply)))

    def solve(
        self, price: Floats, reach: float = 0.0, surcharges: Flows | None = None, seconds: float | None = None
    ) -> None:
        problem = self._problem
        dual_costs = problem.rows.dual_costs(price).with_surcharges(surcharges or Flows.none())
        for row, (model, cost, arcs) in in_time(self._models.items(), seconds):
            product = self._products[row]
            flow, place = problem.graph.places(arcs)
            at_places = np.append(
                dual_costs.at_site[product], dual_costs.added_to(np.zeros(len(problem.graph.tail)), product)
            )
            outcome, values, duals = model.solve(price=sums(flow, at_places[place], len(arcs)))
            if outcome.status == "infeasible":
                raise LooksInfeasible
            if outcome.status != "optimal":
                name = plain(problem.network.products[product])
                raise SolverError(f"The subproblem of {name} ended with {outcome.status}.")
            used = np.flatnonzero(values[: len(arcs)] > 0)
            self._flows[row] = arcs[used], values[used]
            self.at_sites[row] = problem.at_sites(*self._flows[row])
            self.cost[row] = cost @ values
            self.supply_dual[row] = usable_supply_dual(problem, product, duals[: self.supply_dual.shape[1]])

    def snapshot(self, row: int) -> tuple[Ints, Floats]:
        return self._flows[row]

    def flows(self, row: int, snapshot: tuple[Ints, Floats] | None = None) -> tuple[Ints, Floats]:
        return snapshot or self._flows[row]
