"""Checks a plan against the data, with no help from the method that made it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.text import Summarised, number
from hubflow.solvers.proof.bound import cost_noise, relative_gap, undercuts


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

    cost: float
    bound: float
    optimal_within: float | None  # the gap, if it is called optimal


def check_claim(
    claim: Claim, data: NetworkArrays, problems: list[str], cost: float, bound: float | None
) -> Verification:
    """`problems` and `cost` were found from the plan's tables, and `bound` from its prices, if it has any."""
    noise = cost_noise(data)
    if not math.isclose(cost, claim.cost, rel_tol=tol.RECOMPUTED, abs_tol=noise):
        problems.append(f"(1) The flows cost {number(cost, 12)}, not {number(claim.cost, 12)}.")
    if bound is not None and claim.bound > bound + tol.RECOMPUTED * abs(claim.bound) + noise:
        problems.append(f"The prices prove a bound of {number(bound, 12)}, not {number(claim.bound, 12)}.")
    if undercuts(cost, highest := claim.bound if bound is None else bound, data):
        problems.append(f"The bound {number(highest, 12)} is above the plan's own cost.")
    if (
        claim.optimal_within is not None
        and relative_gap(claim.cost, claim.bound, noise) > claim.optimal_within
    ):
        problems.append(f"The plan is called optimal, but its gap is above {claim.optimal_within:g}.")
    return Verification(tuple(problems), cost, bound)
