"""The choice of sites, handed to HiGHS as arrays."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np

from hubflow.instances.arrays import NetworkArrays
from hubflow.instances.sourcing import pairs_of
from hubflow.instances.vectors import Flags, Flows
from hubflow.models.site_matrix import site_program
from hubflow.solvers.gateway.arrays_lp import solve_program
from hubflow.solvers.proof.bound import Duals
from hubflow.solvers.runtime.run import Run, Unbounded


class Found(NamedTuple):
    """A plan with its choices."""

    cost: float
    opened: Flags  # of each choice
    flows: Flows
    duals: Duals | None = None  # of the LP with those choices made


class Searched(NamedTuple):
    plan: Found | None
    bound: float  # inf if there is no plan at all
    stop: str | None = None  # the status, if a limit ended the search


def search_with_highs(
    data: NetworkArrays,
    run: Run,
    start: Found | None = None,
    report: Callable[[float, float, int], object] = lambda cost, bound, nodes: None,
    gap: float | None = None,
    **options: Any,
) -> Searched:
    """Until the gap, the time limit or Ctrl-C. `report` hears of progress, and ends the search by a true answer."""
    with run.building():
        program = site_program(data)

    def should_stop(event: Any) -> bool:
        known = event.data_out
        in_search = event.callback_type == highspy.cb.HighsCallbackType.kCallbackMipInterrupt
        is_done = in_search and report(known.mip_primal_bound, known.mip_dual_bound, known.mip_node_count)
        return bool(is_done or run.cut_short())

    outcome, values, _ = solve_program(
        program.lp,
        {**options, **run.solver.options},
        run.time_for_work(),
        should_stop,
        gap or run.settings.gap / 2,
        start and np.append(start.opened, pairs_of(data).used_by(start.flows.lane)).astype(float),
    )
    run.notes += outcome.notes
    if outcome.status == "unbounded":
        raise Unbounded
    if outcome.status == "infeasible":
        return Searched(None, math.inf)
    stop = None if outcome.status == "optimal" else outcome.status
    if outcome.objective is None:
        return Searched(None, outcome.bound, stop)
    values[: program.binaries] = values[: program.binaries].round()
    opened, pairs, flows = values[: len(data.choices)] > 0, pairs_of(data), program.flows_at(values)
    # Within HiGHS's tolerance, a trickle may pass a binary of 0.
    is_open = np.append(data.choices.at_nodes(opened), np.ones(len(data.sinks), bool))
    may_flow = (
        is_open[data.tail]
        & is_open[data.head]
        & np.append(values[len(opened) : program.binaries] > 0, True)[pairs.of_lane]
    )
    used = (flows.quantity > 0) & may_flow[flows.lane]
    plan = Found(outcome.objective, opened, Flows(*(part[used] for part in flows)))
    return Searched(plan, outcome.bound, stop)
