"""The choice of sites, handed to HiGHS as arrays."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np

from hubflow.instances.arrays import NetworkArrays
from hubflow.instances.errors import SolverError
from hubflow.instances.sourcing import pairs_of
from hubflow.instances.vectors import Flags, Flows
from hubflow.models.site_matrix import SiteProgram, site_program
from hubflow.solvers.gateway.arrays_lp import loaded_highs, run_for
from hubflow.solvers.proof.bound import Duals
from hubflow.solvers.runtime.run import Run, Unbounded

_Status: Any = highspy.HighsModelStatus
_FEASIBLE = 2


class Found(NamedTuple):
    """A plan with its choices."""

    cost: float
    opened: Flags  # of each choice
    flows: Flows
    duals: Duals | None = None  # of the LP with those choices made


class Searched(NamedTuple):
    plan: Found | None
    bound: float  # inf if there is no plan at all


def loaded_milp(program: SiteProgram, options: dict[str, Any]) -> Any:
    highs = loaded_highs(program.lp, options)
    highs.changeColsIntegrality(
        program.binaries, np.arange(program.binaries, dtype=np.int32), np.ones(program.binaries, np.uint8)
    )
    return highs


def search_with_highs(
    data: NetworkArrays,
    run: Run,
    start: Found | None = None,
    report: Callable[[float, float, int], object] = lambda cost, bound, nodes: None,
    **options: Any,
) -> Searched:
    """Until the gap, the time limit or Ctrl-C. `report` hears of progress, and ends the search by a true answer."""
    with run.building():
        program = site_program(data)
        highs = loaded_milp(
            program,
            {
                "mip_rel_gap": run.settings.gap / 2,
                "mip_abs_gap": 0.0,
                **options,
                **run.settings.solver.options,
            },
        )
    if start is not None:
        values = np.append(start.opened, pairs_of(data).used_by(start.flows.lane)).astype(float)
        highs.setSolution(len(values), np.arange(len(values), dtype=np.int32), values)

    def watch(event: Any) -> None:
        known = event.data_out
        event.interrupt(
            bool(
                report(known.mip_primal_bound, known.mip_dual_bound, known.mip_node_count) or run.cut_short()
            )
        )

    highs.cbMipInterrupt.subscribe(watch)
    status, info = run_for(highs, run.time_for_work(), run.interrupt), highs.getInfo()
    if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):
        return Searched(None, math.inf)
    if status == _Status.kUnbounded:
        raise Unbounded
    if status not in (_Status.kOptimal, _Status.kTimeLimit, _Status.kInterrupt, _Status.kSolutionLimit):
        raise SolverError(f"HiGHS ended with: {highs.modelStatusToString(status)}.")
    bound = (
        info.mip_dual_bound
        if program.binaries
        else info.objective_function_value
        if status == _Status.kOptimal
        else -math.inf
    )
    if info.primal_solution_status != _FEASIBLE:
        return Searched(None, bound)
    values = np.array(highs.getSolution().col_value)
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
    return Searched(
        Found(info.objective_function_value, opened, Flows(*(part[used] for part in flows))), bound
    )
