"""`verify`: check a result against the data."""

from itertools import compress

import numpy as np

from hubflow.instances.errors import DataError
from hubflow.instances.network import Network, arrays_of
from hubflow.instances.text import a_kind_of
from hubflow.solvers.proof.bound import Certificate, carried_prices
from hubflow.solvers.proof.verify import Claim, Verification, check_claim
from hubflow.solvers.results.solution import Solution, workings_of


def verify(net: Network, plan: Solution) -> Verification:
    """Recompute every row and the cost from the plan's tables, and the bound from its dual prices."""
    if not isinstance(net, Network) or not isinstance(plan, Solution):
        raise DataError(f"verify takes a Network and a Plan, not {a_kind_of(net)} and {a_kind_of(plan)}.")
    data, workings = arrays_of(net), workings_of(plan)
    proof, certificate = workings.answer.proof, None
    if isinstance(proof, Certificate):
        certificate = Certificate(carried_prices(proof.price, workings.data, data), proof.rent)
    opened = (
        np.isin(data.hubs, list(compress(workings.data.hubs, workings.ledger.is_open))) & workings.from_model
    )
    within = workings.tolerance if plan.status == "optimal" else None
    return check_claim(
        data,
        Claim(
            plan.flows,
            plan.stock,
            plan.shortages,
            opened,
            plan.cost,
            workings.own_cost,
            plan.bound,
            certificate,
            within,
        ),
    )
