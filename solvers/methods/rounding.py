"""Whole columns other than the sites' own: a bound from the relaxation, and plans from what its prices leave open."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.settling import with_flows_only
from hubflow.instances.vectors import Floats, Flows, joined
from hubflow.models.build import with_choices
from hubflow.models.columns import SideColumns
from hubflow.models.problem import FlowProblem
from hubflow.solvers.methods.inner_lp import solve_inner_lp
from hubflow.solvers.prices.master.segments import Arcs, nearly_tight_arcs
from hubflow.solvers.proof.bound import Certificate
from hubflow.solvers.runtime.run import Run, Unbounded
from hubflow.solvers.sites.milp import Found, Searched, search_with_solver

_MARGIN = 0.05  # of a typical cost: the reduced cost up to which a flow is kept
_NODES = 200


def rounded_plans(problem: FlowProblem, run: Run) -> Iterator[Searched]:
    """Each with the relaxation's bound, for as long as the caller wants more."""
    with run.building():
        milp = with_choices(problem, strong=False).problem()
    relaxed, bound = None, -np.inf
    with suppress(Unbounded):  # the MILP may yet have no plan at all
        relaxed, bound = solve_inner_lp(relaxation := milp.holding(), run)
    yield Searched(None, bound)
    if relaxed is None:
        return
    rounded, _ = solve_inner_lp(
        milp.holding(relaxed.side._replace(values=_rounded(milp.columns, relaxed.side.values))), run
    )
    first = None if rounded is None else Found.of(problem.network, rounded.cost, rounded.flows, rounded.side)
    yield Searched(first, bound)

    assert isinstance(relaxed.proof, Certificate)
    near = Arcs(relaxation, nearly_tight_arcs(relaxation, relaxed.proof, _MARGIN * problem.typical_cost)[0])
    flows = milp.graph.on_lanes(
        Flows(near.lane[near.is_lane], near.product[near.is_lane], np.zeros(near.is_lane.sum()))
    )
    flows = joined([flows, relaxed.flows, rounded.flows if rounded else Flows.none()])
    shrunk = with_flows_only(problem.network, flows.lane, flows.product)
    yield search_with_solver(shrunk, run, start=first, mip_max_nodes=_NODES)._replace(bound=bound)


def _rounded(columns: SideColumns, values: Floats) -> Floats:
    """Each in the direction that breaks no row, if it has one."""
    item, _, value = columns.entries
    rises, falls = (~np.isin(np.arange(len(columns)), item[way * value > 0]) for way in (1, -1))
    rounded = np.where(
        rises, np.ceil(values - tol.AUDIT), np.where(falls, np.floor(values + tol.AUDIT), values.round())
    )
    return np.asarray(rounded.clip(np.ceil(columns.lower), np.floor(columns.upper)))
