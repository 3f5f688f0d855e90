"""Whole plans from flows on lanes, or from none. What happens inside the sites is the cheapest that keeps the rules."""

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.choices import FREE, OPEN
from hubflow.instances.arrays.network_arrays import LEGS, ORDINARY, NetworkArrays
from hubflow.instances.arrays.settling import settled, with_flows_only, with_status
from hubflow.instances.arrays.transforms import in_units
from hubflow.instances.vectors import Entries, Flags, Floats, Flows, Ints, joined, sums, taken
from hubflow.models.build import build, with_choices
from hubflow.models.columns import Part, SideValues
from hubflow.models.features.carbon import CARBON_CAP
from hubflow.models.features.sites import site_values
from hubflow.models.matrix import LinearProgram, flow_variables, whole_lp
from hubflow.models.names import Family
from hubflow.models.problem import FlowProblem
from hubflow.solvers.gateway.arrays_lp import solve_program
from hubflow.solvers.proof.flow_check import FlowCheck
from hubflow.solvers.runtime.units import cost_unit, quantity_unit
from hubflow.solvers.sites.milp import Found

# The check's tolerances are finer than those that HiGHS has by default.
_EXACTLY = {"mip_rel_gap": 0.0, "mip_feasibility_tolerance": 1e-9, "primal_feasibility_tolerance": 1e-9}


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
        opened = data.open_with(choices.opened_nodes(opened))[choices.node]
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
    return _cheapest(data, check, data.leg >= len(LEGS), opens_sites)


def with_idle_sites(data: NetworkArrays, check: FlowCheck) -> FlowCheck | None:
    """Likewise, but the sites in use stay as the check has them, with any rules that they break."""
    is_busy = np.zeros(len(data.nodes) + 1, bool)
    is_busy[data.site_nodes] = data.in_any_period(_touched(data, _not_on(check.flows, data.leg >= len(LEGS))))
    is_busy[data.sink_nodes] = data.role[data.sink_nodes] == ORDINARY
    is_free = (data.leg >= len(LEGS)) & ~is_busy[data.tail] & ~is_busy[data.head]
    return _cheapest(data, check, is_free, True, CARBON_CAP)


def _cheapest(
    data: NetworkArrays, check: FlowCheck, is_free: Flags, opens_sites: bool, *waived: Family
) -> FlowCheck | None:
    """The flows on the lanes that are free are chosen anew, and the others are the check's."""
    fixed, unit = _not_on(check.flows, is_free).summed(), quantity_unit(data)
    if not (np.isfinite(data.costs.at(fixed.lane, fixed.product)) & (fixed.quantity >= 0)).all():
        return None
    lane, product = data.with_each_product(np.flatnonzero(is_free))
    allowed = with_flows_only(data, np.append(fixed.lane, lane), np.append(fixed.product, product))
    allowed = in_units(allowed, unit, cost_unit(data))
    is_used = data.open_with(_touched(data, fixed))
    if opens_sites:
        status = np.where(is_used[data.choices.node], OPEN, data.choices.status)
        problem = with_choices(build(with_status(allowed, status))).problem()
    else:
        problem = build(settled(allowed, check.is_open | is_used | (data.choices.of_node < 0))).holding()
    lp = whole_lp(problem)
    lp.row_upper[problem.rows.names.of(*waived) - len(problem.rows)] = np.inf
    around = _around(lp, problem, fixed._replace(quantity=fixed.quantity / unit))
    outcome, values, _ = solve_program(around, _EXACTLY, None, lambda _: False)
    if outcome.status != "optimal":
        return None
    found = Found.in_columns(problem, 0.0, values[: len(lp.lower)])
    chosen = _not_on(found.flows._replace(quantity=found.flows.quantity * unit), ~is_free)
    opened = problem.network.choices.opened_nodes(found.opened) if opens_sites else check.is_open
    return FlowCheck(data, joined([fixed, chosen]), opened)


def _not_on(flows: Flows, lanes: Flags) -> Flows:
    return taken(flows, ~lanes[flows.lane] & (flows.quantity != 0))


def _touched(data: NetworkArrays, flows: Flows) -> Flags:
    """For each source and hub."""
    return np.isin(data.site_nodes, [data.tail[flows.lane], data.head[flows.lane]])


def _around(lp: LinearProgram, problem: FlowProblem, fixed: Flows) -> LinearProgram:
    """With these flows fixed, and without the rows that they alone decide: real history breaks some.

    The other rows may be off by the flows' rounding, at a price that no plan pays needlessly.
    """
    (arc, product), arcs = flow_variables(problem), np.int64(len(problem.graph.tail))
    given = np.searchsorted(product * arcs + arc, fixed.product * arcs + problem.graph.arc_of(fixed.lane))
    lp.lower[given] = lp.upper[given] = fixed.quantity
    is_held, columns = problem.network.choices.status == OPEN, problem.columns
    held = columns.names.keys.find(taken(site_values(problem.network, is_held).keys, np.flatnonzero(is_held)))
    held += len(lp.lower) - len(columns)
    lp.lower[held] = 1
    column = np.repeat(np.arange(len(lp.lower)), np.diff(lp.columns.start))

    def by_row(chosen: Ints, amount: Floats | float = 1.0) -> Floats:
        weight = np.zeros(len(lp.lower))
        weight[chosen] = amount
        return sums(lp.columns.rows, np.abs(lp.columns.values) * weight[column], len(lp.row_upper))

    load = by_row(given, fixed.quantity)
    has_free_flows = by_row(np.setdiff1d(np.arange(len(arc)), given)) > 0
    is_decided = ~has_free_flows & ((load > 0) | (by_row(np.setdiff1d(lp.integers, held)) == 0))
    lp.row_lower[is_decided], lp.row_upper[is_decided] = -np.inf, np.inf
    row = np.flatnonzero(has_free_flows & (load > 0))
    rounding = tol.ROW / 4 * load[row]
    for sign in (-1.0, 1.0):
        entries = Entries(np.arange(len(row)), row, np.full(len(row), sign))
        lp = lp.beside(Part(np.full(len(row), problem.suspect_price), 0 * rounding, rounding, entries))
    return lp
