"""Checks a plan against the data, with no help from the method that made it."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hubflow.instances.arrays import NetworkArrays
from hubflow.instances.lane_names import lanes_by_name
from hubflow.instances.network import Network
from hubflow.instances.text import Summarised, number, plain
from hubflow.solvers.certificate import lower_bound
from hubflow.solvers.finish import undercuts
from hubflow.solvers.ledger import Ledger
from hubflow.solvers.run import Flows, cost_noise, relative_gap
from hubflow.solvers.solution import Solution


@dataclass(frozen=True, repr=False)
class Verification(Summarised):
    """True where the plan passed. `bound` is None where only the solver vouches for it, as for a MILP."""

    problems: tuple[str, ...]
    cost: float
    bound: float | None

    @property
    def ok(self) -> bool:
        return not self.problems

    def __bool__(self) -> bool:
        return self.ok

    def _summary(self) -> list[str | pd.DataFrame]:
        if self.problems:
            return ["The plan fails:", *self.problems]
        proof = (
            "Its bound is the solver's"
            if self.bound is None
            else f"No plan costs less than {number(self.bound, 10)}"
        )
        return [f"The plan is feasible and costs {number(self.cost, 10)}. {proof}."]


def verify(net: Network, plan: Solution) -> Verification:
    """Recompute rows (2)–(6) and the cost from `plan.flows`, and the bound from the plan's dual prices."""
    data, workings = net._arrays, plan._workings
    flows, problems = _flows_in_table(data, plan.flows)
    ledger = Ledger(data, flows)
    problems += ledger.faults()
    cost, noise = sum(ledger.costs().values()) + workings.own_cost, cost_noise(data)
    if not math.isclose(cost, plan.cost, rel_tol=1e-9, abs_tol=noise):
        problems.append(f"(1) The flows cost {number(cost, 12)}, not {number(plan.cost, 12)}.")
    certificate, bound = workings.answer.certificate, None
    if certificate is not None and workings.answer.solver_bound is None:
        bound = lower_bound(data, certificate) if certificate.fits(data) else -math.inf
        if plan.bound > bound + 1e-9 * abs(plan.bound) + noise:
            problems.append(f"The prices prove a bound of {number(bound, 12)}, not {number(plan.bound, 12)}.")
    if undercuts(cost, highest := plan.bound if bound is None else bound, data):
        problems.append(f"The bound {number(highest, 12)} is above the plan's own cost.")
    if plan.status == "optimal" and relative_gap(plan.cost, plan.bound, noise) > workings.tolerance:
        problems.append(f"The plan is called optimal, but its gap is above {workings.tolerance:g}.")
    return Verification(tuple(problems), cost, bound)


def _flows_in_table(data: NetworkArrays, table: pd.DataFrame) -> tuple[Flows, list[str]]:
    lane = lanes_by_name(data, table["origin"], table["destination"], table.get("leg"))
    codes, names = pd.factorize(table["product"], use_na_sentinel=False)
    product = pd.Index(data.products).get_indexer(names)[codes]
    known = (lane >= 0) & (product >= 0)
    problems = [
        plain(f"The network has no lane {row.origin} → {row.destination} for {row.product}.")
        for row in table[~known].head(3).itertuples()
    ]
    return Flows(lane[known], product[known], table["quantity"].to_numpy(np.float64)[known]), problems
