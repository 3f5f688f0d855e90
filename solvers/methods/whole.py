"""The full LP (1)–(6), handed to HiGHS as arrays. `auto` takes this way where decomposition cannot win."""

import numpy as np

from hubflow.instances.arrays import NetworkArrays
from hubflow.instances.vectors import Flows
from hubflow.models.matrix import flow_variables, whole_lp
from hubflow.solvers.gateway.arrays_lp import solve_program
from hubflow.solvers.pricing.course import is_general_graph
from hubflow.solvers.proof.bound import Certificate, usable_rent
from hubflow.solvers.runtime.run import Answer, Run

MOST_VARIABLES = 2_000_000  # HiGHS needs minutes and gigabytes for more
_LIMITS_PER_PRODUCT = 50


def decomposition_cannot_win(data: NetworkArrays) -> bool:
    """Where a few products share a great many limits, the master is the whole LP over again."""
    crowded = int(data.may_bind.sum()) > _LIMITS_PER_PRODUCT * len(data.products)
    return crowded and is_general_graph(data) and data.variables <= MOST_VARIABLES / 10


def solve_whole(
    data: NetworkArrays, run: Run, why: str = "a few products share a great many limits", **options: str
) -> Answer:
    run.announce("solving the whole LP")
    with run.building():
        lp = whole_lp(data, equations=True)
    outcome, values, duals = solve_program(
        lp, {**options, **run.solver.options}, run.time_for_work(), lambda _: run.interrupt.is_set()
    )
    if outcome.status == "interrupted":
        run.interrupt.set()
    cost = run.accept(outcome)
    lane, product = flow_variables(data)
    quantity, dual = values[: len(lane)], -duals * (outcome.status == "optimal")
    node_rows = len(data.products) * len(data.nodes)
    of_sources = dual[:node_rows].reshape(len(data.products), -1)[:, : data.first_hub]
    rent = np.array([usable_rent(data, p, duals) for p, duals in enumerate(of_sources)])
    certificate, used = Certificate(np.maximum(dual[node_rows:], 0), rent), quantity > 0
    run.notes.append(f"HiGHS solved the whole LP, since {why}.")
    run.record(cost, outcome.bound, certificate)
    return Answer(outcome.status, Flows(lane[used], product[used], quantity[used]), certificate)
