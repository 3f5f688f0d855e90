"""The choice of sites, handed to a solver as one matrix."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.arrays.sourcing import pairs_of
from hubflow.instances.vectors import Flags, Floats, Flows, taken
from hubflow.models.build import build, with_choices
from hubflow.models.columns import SideValues
from hubflow.models.features.sites import site_values
from hubflow.models.matrix import flow_variables, whole_lp
from hubflow.models.problem import FlowProblem
from hubflow.solvers.gateway.arrays_lp import Progress, search_program
from hubflow.solvers.gateway.interrupts import deferred_interrupt
from hubflow.solvers.gateway.modelled import ModelledProgram
from hubflow.solvers.proof.bound import Duals
from hubflow.solvers.runtime.run import Run, Unbounded


class Found(NamedTuple):
    """A plan with its choices."""

    cost: float
    opened: Flags  # of each choice
    flows: Flows
    side: SideValues
    duals: Duals | None = None  # of the LP with those choices made

    @classmethod
    def of(cls, data: NetworkArrays, cost: float, flows: Flows, side: SideValues) -> "Found":
        """From a solution of the whole MILP. Within a solver's tolerance, a trickle may pass a binary of 0."""
        pairs, choices = pairs_of(data), len(data.choices)
        is_one = side.at(site_values(data, np.zeros(choices, bool), flows.lane).keys) > 0.5
        opened, serves = is_one[:choices], is_one[choices:][: len(pairs.sink)]
        is_usable = np.append(data.choices.at_nodes(opened), np.ones(len(data.sinks), bool))
        may_flow = is_usable[data.tail] & is_usable[data.head] & np.append(serves, True)[pairs.of_lane]
        least = np.where(may_flow[flows.lane], 0, tol.INTEGER * data.demand.sum())
        return cls(cost, opened, taken(flows, flows.quantity > least), side)

    @classmethod
    def in_columns(cls, problem: FlowProblem, cost: float, values: Floats) -> "Found":
        """From the values of `whole_lp`."""
        arc, product = flow_variables(problem)
        flows = problem.graph.on_lanes(Flows(arc, product, values[: len(arc)]))
        side = problem.columns.named(values[len(values) - len(problem.columns) :])
        return cls.of(problem.network, cost, flows, side)


class Searched(NamedTuple):
    plan: Found | None
    bound: float  # inf if there is no plan at all
    stop: str | None = None  # the status, if a limit ended the search


def search_with_solver(
    data: NetworkArrays,
    run: Run,
    start: Found | None = None,
    report: Callable[[float, float, int], object] = lambda cost, bound, nodes: None,
    gap: float | None = None,
    **options: Any,
) -> Searched:
    """Until the gap, the time limit or Ctrl-C. `report` hears of progress, and ends the search by a true answer.

    Only the automatic solver takes the `start`, the `report` and HiGHS's `options`.
    """
    with run.building():
        problem = with_choices(build(data)).problem()
        lp, columns = whole_lp(problem), problem.columns

    def watch(progress: Progress) -> object:
        # Under a cutoff of the user's, only the gateway's outcome has a true bound.
        bound = -math.inf if run.solver.search_options else progress.bound
        return run.cut_short() or report(progress.cost, bound, progress.nodes)

    gap = gap or run.settings.gap / 2
    if run.solver.automatic:
        known = start and site_values(data, start.opened, start.flows.lane).beside(start.side)
        chosen = None if known is None else np.nan_to_num(known.at(columns.names.keys)[columns.is_integer])
        with deferred_interrupt(run.interrupt.set):
            solved = search_program(
                lp, options | dict(run.solver.options), run.time_for_work(), gap, chosen, watch
            )
    else:
        solved = ModelledProgram(lp, run.solver, repeated=False).solve(run.time_for_work(), gap)
    outcome, values, _ = solved
    run.notes += outcome.notes
    if outcome.status == "interrupted" and not run.solver.automatic:
        run.interrupt.set()
    if outcome.status == "unbounded":
        raise Unbounded
    if outcome.status == "infeasible":
        return Searched(None, math.inf)
    stop = None if outcome.status == "optimal" else run.cut_short() or outcome.status
    if outcome.objective is None:
        return Searched(None, outcome.bound, stop)
    return Searched(Found.in_columns(problem, outcome.objective, values), outcome.bound, stop)
