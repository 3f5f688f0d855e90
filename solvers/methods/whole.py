"""The full LP (1)–(6), handed to HiGHS as arrays. `auto` takes this way where decomposition cannot win."""

from hubflow.instances.vectors import Flows, taken
from hubflow.models.matrix import flow_variables, whole_lp
from hubflow.models.problem import FlowProblem
from hubflow.solvers.gateway.arrays_lp import solve_program
from hubflow.solvers.prices.strategy import is_general_graph
from hubflow.solvers.proof.bound import Duals
from hubflow.solvers.runtime.run import Answer, Run

MOST_VARIABLES = 2_000_000  # HiGHS needs minutes and gigabytes for more
_LIMITS_PER_PRODUCT = 50
_WHOLE_PRESOLVE = {"presolve_rule_off": 0}  # the search for dependent equations pays in a single solve


def decomposition_cannot_win(problem: FlowProblem) -> bool:
    """Where a few products share a great many limits, the master is the whole LP over again."""
    crowded = int(problem.may_bind.sum()) > _LIMITS_PER_PRODUCT * len(problem.commodities)
    return crowded and is_general_graph(problem) and problem.variables <= MOST_VARIABLES / 10


def solve_whole(
    problem: FlowProblem, run: Run, why: str = "a few products share a great many limits", **options: str
) -> Answer:
    run.announce("solving the whole LP")
    run.engine = ""
    with run.building():
        lp = whole_lp(problem, equations=True)
    outcome, values, duals = solve_program(
        lp,
        {**_WHOLE_PRESOLVE, **options, **run.solver.options},
        run.time_for_work(),
        lambda _: run.interrupt.is_set(),
    )
    if outcome.status == "interrupted":
        run.interrupt.set()
    cost = run.accept(outcome)
    lane, product = flow_variables(problem)
    flows = Flows(lane, product, values[: len(lane)])
    certificate = Duals.of_rows(problem, duals * (outcome.status == "optimal")).certificate
    run.notes.append(f"HiGHS solved the whole LP, since {why}.")
    run.record(cost, outcome.bound, certificate)
    side = problem.columns.named(values[len(values) - len(problem.columns) :])
    flows = problem.graph.on_lanes(taken(flows, flows.quantity > 0))
    return Answer(outcome.status, flows, certificate, side=side, cost=cost)
