"""`verify`: check a result against the data."""

from hubflow.instances.network import Network, arrays_of
from hubflow.solvers.proof.bound import Certificate, carried_prices
from hubflow.solvers.proof.verify import Claim, Verification, check_claim
from hubflow.solvers.results.solution import Solution, workings_of


def verify(net: Network, plan: Solution) -> Verification:
    """Recompute rows (2)–(6) and the cost from `plan.flows`, and the bound from the plan's dual prices."""
    data, workings = arrays_of(net), workings_of(plan)
    proof, certificate = workings.answer.proof, None
    if isinstance(proof, Certificate):
        certificate = Certificate(carried_prices(proof.price, workings.data, data), proof.rent)
    within = workings.tolerance if plan.status == "optimal" else None
    return check_claim(data, Claim(plan.flows, plan.cost, workings.own_cost, plan.bound, certificate, within))
