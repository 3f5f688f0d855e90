"""Whole columns other than the sites' own: a bound from the relaxation, and plans from what its prices leave open."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.arrays.settling import with_flows_only
from hubflow.instances.vectors import Floats, Flows, joined
from hubflow.models.build import build, with_choices
from hubflow.models.columns import SideColumns, SideValues
from hubflow.models.problem import FlowProblem
from hubflow.solvers.methods.inner_lp import solve_inner_lp
from hubflow.solvers.prices.master.segments import Arcs, nearly_tight_arcs
from hubflow.solvers.proof.bound import Certificate
from hubflow.solvers.proof.flow_check import FlowCheck
from hubflow.solvers.runtime.run import Answer, Run, Unbounded
from hubflow.solvers.sites.dive import dive
from hubflow.solvers.sites.milp import Found, Searched, search_with_solver

_MARGIN = 0.03  # of a typical cost: the reduced cost up to which a flow to a sink is kept
_INNER_FACTOR = 50  # the other flows are few, and they are what makes up for a rounding
_NODES = 200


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
    side = relaxed.side._replace(values=_rounded(milp.columns, relaxed.side.values))
    first = _with_same_flows(problem.network, relaxed, side)
    yield Searched(first, bound)
    if first is None and (rounded := solve_inner_lp(milp.holding(side), run)[0]) is not None:
        yield Searched(first := Found.of(problem.network, rounded.cost, rounded.flows, rounded.side), bound)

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


def _with_same_flows(data: NetworkArrays, relaxed: Answer, side: SideValues) -> Found | None:
    """The relaxation's flows are a plan if they can pay for the loads and sites that they use."""
    check = FlowCheck(data, relaxed.flows)
    if data.additions is not None or check.faults():
        return None
    side = check.loads.side_values().beside(side)
    return Found(sum(check.costs().values()), check.is_open[data.choices.node], relaxed.flows, side)


def _rounded(columns: SideColumns, values: Floats) -> Floats:
    """Each in the direction that breaks no row, if it has one."""
    item, _, value = columns.entries
    rises, falls = (~np.isin(np.arange(len(columns)), item[way * value > 0]) for way in (1, -1))
    rounded = np.where(
        rises, np.ceil(values - tol.AUDIT), np.where(falls, np.floor(values + tol.AUDIT), values.round())
    )
    return np.asarray(rounded.clip(np.ceil(columns.lower), np.floor(columns.upper)))
