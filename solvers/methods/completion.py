"""Whole plans from flows on lanes, or from none. What happens inside the sites is the cheapest that keeps the rules."""

import numpy as np

from hubflow.instances.arrays.choices import FREE, OPEN
from hubflow.instances.arrays.network_arrays import LEGS, NetworkArrays
from hubflow.instances.arrays.settling import settled, with_flows_only, with_status
from hubflow.instances.vectors import Flags, Flows, Ints, sums, taken
from hubflow.models.build import build, with_choices
from hubflow.models.columns import SideValues
from hubflow.models.matrix import LinearProgram, flow_variables, whole_lp
from hubflow.models.problem import FlowProblem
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
    if data.has_stock_rules:
        check = completed(data, check) or check
    if check.faults():
        return None
    return Found(sum(check.costs().values()), check.is_open[choices.node], check.flows, SideValues.none())


def completed(data: NetworkArrays, check: FlowCheck, opens_sites: bool = False) -> FlowCheck | None:
    """The check's flows on lanes, with those inside the sites; None if there is no such way.

    With `opens_sites`, the sites that they leave idle are open where that is cheaper, or where a rule needs them.
    """
    moved = taken(check.flows, data.leg[check.flows.lane] < len(LEGS)).summed()
    if not (np.isfinite(data.costs.at(moved.lane, moved.product)) & (moved.quantity >= 0)).all():
        return None
    lane, product = data.with_each_product(np.flatnonzero(data.leg >= len(LEGS)))
    allowed = with_flows_only(data, np.append(moved.lane, lane), np.append(moved.product, product))
    if opens_sites:
        is_used = data.open_with(np.isin(data.site_nodes, [data.tail[moved.lane], data.head[moved.lane]]))
        status = np.where(is_used[data.choices.node], OPEN, data.choices.status)
        problem = with_choices(build(with_status(allowed, status))).problem()
    else:
        problem = build(settled(allowed, check.is_open | (data.choices.of_node < 0))).holding()
    outcome, values, _ = solve_program(_around(problem, moved), {"mip_rel_gap": 0.0}, None, lambda _: False)
    if outcome.status != "optimal":
        return None
    found, choices = Found.in_columns(problem, 0.0, values), problem.network.choices
    opened = choices.at_nodes(found.opened) & (choices.of_node >= 0) if opens_sites else check.is_open
    return FlowCheck(data, found.flows, opened)


def _around(problem: FlowProblem, moved: Flows) -> LinearProgram:
    """With these flows fixed, and without the rows that they alone decide: real history breaks some."""
    lp, arcs = whole_lp(problem), np.int64(len(problem.graph.tail))
    arc, product = flow_variables(problem)
    given = np.searchsorted(product * arcs + arc, moved.product * arcs + problem.graph.arc_of(moved.lane))
    lp.lower[given] = lp.upper[given] = moved.quantity
    column = np.repeat(np.arange(len(lp.lower)), np.diff(lp.columns.start))

    def rows_with(columns: Ints) -> Flags:
        return np.bincount(lp.columns.rows[np.isin(column, columns)], minlength=len(lp.row_upper)) > 0

    is_inside = rows_with(np.setdiff1d(np.arange(len(arc)), given))
    is_decided = ~is_inside & (rows_with(given) | ~rows_with(lp.integers))
    lp.row_lower[is_decided], lp.row_upper[is_decided] = -np.inf, np.inf
    return lp
