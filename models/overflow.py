"""How much a plan may move beyond the demand: into the last period's stock, or round a cycle of hubs.

That pays only where a cost is negative, or a price makes it so, as under a minimum. The LP puts no bound on it, but
the network simplex and a big-M need one.
"""

import numpy as np

from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.arrays.production import with_components
from hubflow.instances.vectors import Flags, Floats
from hubflow.models.features.inventory import COVER, LEAST_STOCK
from hubflow.models.features.loads import LOAD_ROWS
from hubflow.models.openings import BALANCE, SOURCE_BALANCE
from hubflow.models.problem import FlowProblem

_MARGIN, _MOST_SITES_ON_A_WAY = 4, 6


def most_end_stock(problem: FlowProblem) -> Floats:
    """Of each product, in any plan; inf where neither supply nor storage is limited."""
    graph, rows = problem.graph, problem.rows
    stores = rows.capacity_at[rows.first_lane + graph.start[-2] :]
    storage = np.append(problem.reach, np.inf)[stores].sum() if graph.has_end else 0.0
    return np.asarray(np.minimum(problem.commodities.supply.sum(axis=0), storage / rows.size))


def ample_overflow(problem: FlowProblem, pays_anyway: Flags | bool) -> Floats:
    """Of each product, several times what the rows could ask for. No proof rests on it.

    `pays_anyway` marks the products whose end stock may earn money even at prices of 0.
    """
    data, rows = problem.network, problem.rows
    if not problem.may_overflow:
        return np.zeros(len(rows.size))
    total = problem.commodities.total.sum()
    row, _, _, weight = rows.terms
    least, largest = np.full(len(rows), np.inf), np.zeros(len(rows))
    np.minimum.at(least, row[weight < 0], -weight[weight < 0])
    np.maximum.at(largest, row, weight)
    bounds = np.nan_to_num(np.abs([problem.columns.lower, problem.columns.upper]), posinf=0).max(axis=0)
    sides = np.abs(rows.most) + problem.columns.gross_load(bounds * problem.columns.is_tied, len(rows))
    if data.additions is None or not data.additions.edits_built_rows:  # the tables say what these ask for
        least[rows.names.of(LEAST_STOCK, COVER, BALANCE, SOURCE_BALANCE)] = np.inf
    sides[rows.names.of(*LOAD_ROWS)] = 0  # their big-Ms ask for nothing
    asked = _MARGIN * ((sides + largest * total) / least).sum()
    asked += _MARGIN * data.total_minimum / data.size.min()
    most = most_end_stock(problem)
    room = _MARGIN * (total + sides.sum() / np.minimum(rows.size, np.abs(weight).min(initial=1)))
    asked = np.maximum(asked, room * (problem.has_rebated_transfers or problem.columns.is_tied.any()))
    asked = np.maximum(
        asked,
        np.where(
            pays_anyway & (problem.pays_to_keep | (problem.plain is None)),
            np.where(np.isfinite(most), most, room),
            0,
        ),
    )
    return np.asarray(asked + _MARGIN * _for_stock_and_components(data, asked))


def _for_stock_and_components(data: NetworkArrays, asked: Floats) -> Floats:
    """What must move beyond the demand and what is `asked`, for the inventory and the bills of materials."""
    if not data.has_stock_rules and not data.bom:
        return np.zeros(len(asked))
    opening, minimum, closing, cover = (
        np.nan_to_num(data.inventory(name)) for name in ("opening", "minimum", "closing", "cover_periods")
    )
    wanted = data.demand.sum(axis=0) + asked
    need = wanted + (opening + np.maximum(minimum, closing)).sum(axis=0)
    for product, component, quantity in reversed(data.bom):  # making may be a way to be rid of opening stock
        need[product] += (need - wanted)[component] / quantity
    # Each site on a unit's way keeps cover for all that follow it.
    growth = np.log1p(-np.sort(-cover[data.period[data.site_nodes] == 0], axis=0)[:_MOST_SITES_ON_A_WAY]).sum(
        axis=0
    )
    return np.asarray(with_components(data, need * np.exp(growth.max())) - wanted)


def with_end_demand(problem: FlowProblem, amount: Floats) -> FlowProblem:
    """The last node as a sink that wants this much of each product, and goes without at no cost."""
    if not problem.graph.has_end or not amount.any():
        return problem
    demand, shortage_cost = problem.commodities.demand.copy(), problem.commodities.shortage_cost.copy()
    demand[-1] = np.minimum(amount, 1.25 * most_end_stock(problem))
    shortage_cost[-1] = 0
    return problem.with_commodities(demand=demand, shortage_cost=shortage_cost)
