"""Checks a plan against the data, with no help from the method that made it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.text import Summarised, number
from hubflow.instances.vectors import Flags
from hubflow.models.build import build
from hubflow.models.problem import FlowProblem
from hubflow.solvers.proof.bound import Certificate, cost_noise, lower_bound, relative_gap, undercuts
from hubflow.solvers.proof.flow_check import FlowCheck
from hubflow.solvers.proof.named_flows import flows_in_tables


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
            "Its bound is the solver's or the search's, and was not checked"
            if self.bound is None
            else f"No plan costs less than {number(self.bound, 10)}"
        )
        return [f"The plan is feasible and costs {number(self.cost, 10)}. {proof}."]


class Claim(NamedTuple):
    """What a plan says of itself."""

    flows: pd.DataFrame
    stock: pd.DataFrame
    shortages: pd.DataFrame
    opened: Flags | bool  # sources and hubs that are open even if idle
    cost: float
    other_cost: float  # the part of it that the user added to the model's objective
    bound: float
    certificate: Certificate | None  # None where only a solver vouches for the bound
    optimal_within: float | None  # the gap, if it is called optimal
    constant: float = 0.0  # of the model's objective


def check_claim(
    data: NetworkArrays,
    claim: Claim,
    waived: Flags | None = None,
    problem: FlowProblem | None = None,
    rel_tol: float = tol.RECOMPUTED,
) -> Verification:
    """`problem` is what the certificate is for, if that has more rules or other costs than the data."""
    flows, problems = flows_in_tables(data, claim.flows, claim.stock, claim.shortages)
    check = FlowCheck(data, flows, claim.opened)
    problems += check.faults(waived)
    cost, noise = sum(check.costs().values()) + claim.other_cost, cost_noise(data)
    if not math.isclose(cost, claim.cost, rel_tol=rel_tol, abs_tol=noise):
        problems.append(f"(1) The flows cost {number(cost, 12)}, not {number(claim.cost, 12)}.")
    bound = None
    if claim.certificate is not None:
        problem = problem or build(data)
        fits = claim.certificate.supply_dual.shape == problem.commodities.supply.T.shape
        bound = lower_bound(problem, claim.certificate) + claim.constant if fits else -math.inf
        if claim.bound > bound + tol.RECOMPUTED * abs(claim.bound) + noise:
            problems.append(
                f"The prices prove a bound of {number(bound, 12)}, not {number(claim.bound, 12)}."
            )
    if undercuts(cost, highest := claim.bound if bound is None else bound, data):
        problems.append(f"The bound {number(highest, 12)} is above the plan's own cost.")
    if (
        claim.optimal_within is not None
        and relative_gap(claim.cost, claim.bound, noise) > claim.optimal_within
    ):
        problems.append(f"The plan is called optimal, but its gap is above {claim.optimal_within:g}.")
    return Verification(tuple(problems), cost, bound)
