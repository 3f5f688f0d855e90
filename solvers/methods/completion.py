"""Flows on lanes do not say when a source made its goods. The cheapest way that keeps the rules stands in for that."""

from dataclasses import replace

import numpy as np

from hubflow.instances.arrays.network_arrays import LEGS, NetworkArrays
from hubflow.instances.arrays.settling import settled, with_flows_only
from hubflow.instances.vectors import Entries, Flows, taken
from hubflow.models.build import build
from hubflow.models.features.capacities import HUB, LANE
from hubflow.models.features.limits import MAXIMUM, MINIMUM
from hubflow.models.matrix import flow_variables, whole_lp
from hubflow.solvers.gateway.arrays_lp import solve_program
from hubflow.solvers.proof.flow_check import FlowCheck


def completed(data: NetworkArrays, check: FlowCheck) -> Flows | None:
    """The check's flows on lanes, with those inside the sites; None if there is no such way."""
    moved = Flows(*Entries(*taken(check.flows, data.leg[check.flows.lane] < len(LEGS))).summed())
    if not (np.isfinite(data.costs.at(moved.lane, moved.product)) & (moved.quantity >= 0)).all():
        return None
    inner, products = np.flatnonzero(data.leg >= len(LEGS)), np.arange(len(data.products))
    lane = np.append(moved.lane, np.repeat(inner, len(products)))
    allowed = with_flows_only(data, lane, np.append(moved.product, np.tile(products, len(inner))))
    problem = build(settled(allowed, check.is_open | (data.choices.of_node < 0))).holding()
    most = problem.rows.most.copy()
    most[problem.rows.names.of(HUB, LANE, MAXIMUM, MINIMUM)] = np.inf  # the lanes alone decide those
    lp, (arc, product) = (
        whole_lp(replace(problem, rows=replace(problem.rows, most=most))),
        flow_variables(problem),
    )
    arcs = np.int64(len(problem.graph.tail))
    given = np.searchsorted(product * arcs + arc, moved.product * arcs + problem.graph.arc_of(moved.lane))
    lp.lower[given] = lp.upper[given] = moved.quantity
    outcome, values, _ = solve_program(lp, {}, None, lambda _: False)
    if outcome.status != "optimal":
        return None
    return problem.graph.on_lanes(taken(Flows(arc, product, values[: len(arc)]), values[: len(arc)] > 0))
