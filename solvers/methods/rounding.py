"""Whole columns other than the sites' own: a bound from the relaxation, and plans from what its prices leave open."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.arrays.settling import with_flows_only
from hubflow.instances.vectors import Flags, Floats, Flows, joined
from hubflow.models.build import build, with_choices
from hubflow.models.columns import SideValues
from hubflow.models.features.sites import CLOSES, IS_OPEN, SERVES, SERVES_DIRECTLY, SOURCE_IS_OPEN
from hubflow.models.matrix import Columns, LinearProgram
from hubflow.models.problem import FlowProblem
from hubflow.solvers.gateway.arrays_lp import search_program
from hubflow.solvers.methods.inner_lp import solve_inner_lp
from hubflow.solvers.prices.master.segments import Arcs, nearly_tight_arcs
from hubflow.solvers.proof.bound import Certificate
from hubflow.solvers.proof.flow_check import FlowCheck
from hubflow.solvers.runtime.run import Answer, Run, Unbounded
from hubflow.solvers.sites.dive import dive
from hubflow.solvers.sites.milp import Found, Searched, search_with_solver

_MARGIN = 0.03  # of a typical cost: the reduced cost up to which a flow to a sink is kept
_INNER_FACTOR = 50  # the other flows are few, and they are what makes up for a rounding
_NODES, _FIT_GAP = 200, 0.01
_STAGES = (IS_OPEN, SOURCE_IS_OPEN, CLOSES), (SERVES, SERVES_DIRECTLY)
_SHORTFALL_FACTOR = 10  # flow can always be taken off, where demand may go short, but not always be found


def rounded_plans(problem: FlowProblem, run: Run, report: Callable[[float], object]) -> Iterator[Searched]:
    """Each with the relaxation's bound, for as long as the caller wants more.

    `report` hears of better costs in between, and ends the search by a true answer.
    """
    with run.building():
        milp = with_choices(problem, strong=False).problem()
    relaxed, bound = None, -np.inf
    with suppress(Unbounded):  # the MILP may yet have no plan at all
        relaxed, bound = solve_inner_lp(relaxation := milp.holding(), run)
    if relaxed is None:
        yield Searched(None, bound)
        return
    first = _with_same_flows(problem.network, relaxed)
    yield Searched(first, bound)
    if first is None:
        yield Searched(first := _rounded_in_stages(milp, relaxed, run), bound)
    assert isinstance(relaxed.proof, Certificate)
    margin = _MARGIN * problem.typical_cost
    near = Arcs(relaxation, nearly_tight_arcs(relaxation, relaxed.proof, margin, _INNER_FACTOR)[0])
    flows = Flows(near.lane[near.is_lane], near.product[near.is_lane], np.zeros(near.is_lane.sum()))
    flows = joined([milp.graph.on_lanes(flows), relaxed.flows, first.flows if first else Flows.none()])
    shrunk = with_flows_only(problem.network, flows.lane, flows.product)
    if run.solver.automatic and (dived := dive(with_choices(build(shrunk), strong=False).problem(), run)):
        yield Searched(first := dived if first is None or dived.cost < first.cost else first, bound)
    found = search_with_solver(shrunk, run, first, lambda cost, *_: report(cost), mip_max_nodes=_NODES)
    yield found._replace(bound=bound)


def _with_same_flows(data: NetworkArrays, relaxed: Answer) -> Found | None:
    """The relaxation's flows are a plan if they can pay for the loads and sites that they use."""
    check = FlowCheck(data, relaxed.flows)
    if data.additions is not None or check.faults():
        return None
    side = check.loads.side_values().beside(relaxed.side)
    return Found(sum(check.costs().values()), check.is_open[data.choices.node], relaxed.flows, side)


def _rounded_in_stages(milp: FlowProblem, answer: Answer | None, run: Run) -> Found | None:
    """Sites, then sourcing, then the rest. After each stage the LP makes up for it."""
    columns, held = milp.columns, np.full(len(milp.columns), np.nan)
    stage = np.full(len(columns), len(_STAGES))
    for at, families in enumerate(_STAGES):
        stage[columns.names.of(*families)] = at
    for at in np.unique(stage[columns.is_integer]).tolist():
        if answer is None or (values := _best_fit(milp, answer.flows, held, stage == at, run)) is None:
            return None
        held = np.where(columns.is_integer & (stage == at), values, held)
        answer = solve_inner_lp(milp.holding(SideValues(columns.names.keys, held, columns.is_integer)), run)[
            0
        ]
    return None if answer is None else Found.of(milp.network, answer.cost, answer.flows, answer.side)


def _best_fit(milp: FlowProblem, flows: Flows, held: Floats, chosen: Flags, run: Run) -> Floats | None:
    """Values that are whole in the chosen columns, and keep the rows on columns alone.

    The flows stay as they are, so their rows may be broken, at a guess of what mending that would cost.
    """
    columns, rows = milp.columns, milp.rows
    room = rows.most - milp.load(flows._replace(lane=milp.graph.arc_of(flows.lane)))
    soft = np.unique(rows.terms.row)
    price = milp.typical_cost * np.where(rows.unit[soft] < 0, _SHORTFALL_FACTOR, 1)
    lower, upper = (np.where(np.isnan(held), bound, held) for bound in (columns.lower, columns.upper))
    program = LinearProgram(
        Columns.of(columns.cost, columns.entries).beside(Columns.single(price, soft, -1.0)),
        np.append(lower, np.zeros(len(soft))),
        np.append(upper, np.full(len(soft), np.inf)),
        np.full(len(rows), -np.inf),
        room,
        np.flatnonzero(columns.is_integer & chosen),
    )
    options = {"mip_max_nodes": _NODES}
    outcome, values, _ = search_program(
        program, options, run.time_for_work(), _FIT_GAP, None, lambda _: run.cut_short()
    )
    return None if outcome.objective is None else values[: len(columns)].round()
