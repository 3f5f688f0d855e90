"""Rows (2)–(4) that have more than flows in them, and so are linking rows.

A subproblem cannot keep such a row. There the node is open instead: goods may be brought to it or taken from it, and
the row's price is what those arcs cost.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hubflow.instances.arrays.lane_costs import LaneCosts
from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.vectors import Flags, Ints, Terms, joined
from hubflow.models.graph import BROUGHT, TAKEN, Graph
from hubflow.models.names import Family
from hubflow.models.problem import Commodities

SUPPLY = Family("supply_limit", "node", "(2) A source ships its supply, or at most that", "supply of")
BALANCE = Family("hub_balance", "node", "(3) A hub ships what it receives", "balance of")
DEMAND = Family("demand_met", "node", "(4) Demand is met", "demand for")
SOURCE_BALANCE = Family(
    "source_balance", "node", "A source ships, uses or keeps what it makes and receives", "balance of"
)
ORDER_BALANCE = Family(
    "order_balance", "node", "What a sink receives serves this period's orders, or earlier ones", "orders for"
)
BALANCES = {family.component: family for family in (BALANCE, SOURCE_BALANCE, ORDER_BALANCE)}
NODE_ROWS = {SUPPLY.component: SUPPLY, **BALANCES, DEMAND.component: DEMAND}


class Openings(NamedTuple):
    """A row may be listed twice."""

    row: Ints
    node: Ints  # or junction
    product: Ints
    brings: Flags
    takes: Flags


def opened(
    data: NetworkArrays, goods: Commodities, terms: Terms, openings: Openings
) -> tuple[Graph, Commodities, Terms]:
    """The graph with the junctions and these openings, and the rest in its numbers."""
    row, node, product, brings, takes = openings
    supply, demand, shortage_cost = goods.supply.copy(), goods.demand.copy(), goods.shortage_cost.copy()
    supply[node[~brings & ~takes], product[~brings & ~takes]] = np.inf
    at_sinks = (node >= data.first_sink) & (node < len(data.nodes))
    cells = node[at_sinks] - data.first_sink, product[at_sinks]
    demand[cells], shortage_cost[cells] = 0, np.inf

    brought_to, taken_from = np.unique(node[brings]), np.unique(node[takes])
    graph = Graph.with_junctions(data)
    if len(row):
        graph = graph.extended(graph.node_of(brought_to), graph.node_of(taken_from))
    assert graph.numbers is not None
    places = np.append(graph.numbers.node[: data.first_sink], graph.first_sink + graph.numbers.arc)
    parts = [terms._replace(place=places[terms.place])]
    first = data.first_sink + len(data.tail)
    for is_open, nodes, sign in [(brings, brought_to, -1.0), (takes, taken_from, 1.0)]:
        at = np.flatnonzero(is_open)[np.unique(row[is_open], return_index=True)[1]]
        place = places[first + np.searchsorted(nodes, node[at])]
        parts.append(Terms(row[at], place, product[at], np.full(len(at), sign)))
        first += len(nodes)

    shared = np.where(np.isin(graph.kind, [BROUGHT, TAKEN]), np.inf, 0)
    shared[graph.numbers.arc[: len(data.tail)]] = goods.costs.shared
    _, place, of_product, _ = joined(parts[1:])
    costs = LaneCosts(shared, goods.costs.start, graph.arc_of(goods.costs.lane), goods.costs.cost)
    costs = costs.overridden(place - graph.first_sink, of_product, np.zeros(len(place)))
    for array in (costs.start, costs.lane):
        array.flags.writeable = False

    outside = np.where(np.isin(np.arange(len(goods)), product[brings]), np.inf, 0)[None][: len(brought_to)]
    end = np.zeros((int(graph.has_end and not data.has_end), len(goods)))
    goods = replace(
        goods,
        supply=np.vstack([supply, outside]),
        supply_cost=np.vstack([goods.supply_cost, np.zeros_like(outside)]),
        demand=np.vstack([demand, end]),
        shortage_cost=np.vstack([shortage_cost, end + np.inf]),
        costs=costs,
    )
    return graph, goods, joined(parts)
