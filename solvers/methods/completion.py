"""Whole plans from flows on lanes, or from none. What happens inside the sites is the cheapest that keeps the rules."""

from dataclasses import replace

import numpy as np

from hubflow.instances.arrays.choices import FREE, OPEN
from hubflow.instances.arrays.network_arrays import LEGS, NetworkArrays
from hubflow.instances.arrays.settling import settled, with_flows_only
from hubflow.instances.vectors import Flows, sums, taken
from hubflow.models.build import build
from hubflow.models.columns import SideValues
from hubflow.models.features.capacities import HUB, LANE
from hubflow.models.features.limits import MAXIMUM, MINIMUM
from hubflow.models.matrix import flow_variables, whole_lp
from hubflow.solvers.gateway.arrays_lp import solve_program
from hubflow.solvers.proof.flow_check import FlowCheck
from hubflow.solvers.sites.milp import Found


def idle_plan(data: NetworkArrays) -> Found | None:
    """Nothing moves and all demand goes short, if it may, with as few sites as the rules ask for."""
    if data.firm_demand.any() or (
        data.additions and (data.additions.row_names or data.additions.column_names)
    ):
        return None
    choices, site = data.choices, data.site_of[data.choices.node]
    opened, counted = choices.status == OPEN, np.arange(len(choices))[choices.counted]
    rent = sums(site, choices.net_cost, len(data.site_nodes))[site]
    for period in np.unique(data.period[choices.node[counted]]).tolist():
        now = counted[data.period[choices.node[counted]] == period]
        spare = now[(choices.status[now] == FREE) & ~opened[now]]
        lacking = max(0, (data.settings.min_open or 0) - opened[now].sum())
        opened[spare[np.argsort(rent[spare], kind="stable")[:lacking]]] = True
        opened = data.open_with(choices.at_nodes(opened) & (choices.of_node >= 0))[choices.node]
    check = FlowCheck(data, Flows.none(), choices.at_nodes(opened))
    if data.has_stock_rules and (kept := completed(data, check)) is not None:
        check = FlowCheck(data, kept, check.is_open)
    if check.faults():
        return None
    return Found(sum(check.costs().values()), check.is_open[choices.node], check.flows, SideValues.none())


def completed(data: NetworkArrays, check: FlowCheck) -> Flows | None:
    """The check's flows on lanes, with those inside the sites; None if there is no such way."""
    moved = taken(check.flows, data.leg[check.flows.lane] < len(LEGS)).summed()
    if not (np.isfinite(data.costs.at(moved.lane, moved.product)) & (moved.quantity >= 0)).all():
        return None
    lane, product = data.with_each_product(np.flatnonzero(data.leg >= len(LEGS)))
    allowed = with_flows_only(data, np.append(moved.lane, lane), np.append(moved.product, product))
    problem = build(settled(allowed, check.is_open | (data.choices.of_node < 0))).holding()
    most = problem.rows.most.copy()
    most[problem.rows.names.of(HUB, LANE, MAXIMUM, MINIMUM)] = np.inf  # the lanes alone decide those
    lp = whole_lp(replace(problem, rows=replace(problem.rows, most=most)))
    arc, product = flow_variables(problem)
    arcs = np.int64(len(problem.graph.tail))
    given = np.searchsorted(product * arcs + arc, moved.product * arcs + problem.graph.arc_of(moved.lane))
    lp.lower[given] = lp.upper[given] = moved.quantity
    outcome, values, _ = solve_program(lp, {}, None, lambda _: False)
    if outcome.status != "optimal":
        return None
    return problem.graph.on_lanes(taken(Flows(arc, product, values[: len(arc)]), values[: len(arc)] > 0))
