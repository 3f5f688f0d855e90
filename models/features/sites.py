"""Which sites open, and who serves each sink: binary side columns, and the rows that tie flows to them."""

from typing import Any

import numpy as np

from hubflow.instances.arrays.choices import FREE, OPEN
from hubflow.instances.arrays.distances import is_last_leg
from hubflow.instances.arrays.network_arrays import OUTBOUND, OWN_DEMAND, OWN_SUPPLY, STORES, NetworkArrays
from hubflow.instances.arrays.sourcing import pairs_of
from hubflow.instances.vectors import ALL_PRODUCTS, Flags, Floats, Ints, Keys, taken
from hubflow.models.builder import Builder
from hubflow.models.columns import SideValues
from hubflow.models.features.capacities import HUB, SOURCE
from hubflow.models.features.inventory import COVER, LEAST_STOCK
from hubflow.models.names import SETTINGS, Family
from hubflow.models.openings import BALANCE, SOURCE_BALANCE

SOURCE_IS_OPEN = Family("source_is_open", "choice", "[source]", "fixed")
IS_OPEN = Family("is_open", "choice", "[hub]", "fixed")
CLOSES = Family("closes", "tier", "Whether an existing site is closed in the last period", "closing")
SERVES_DIRECTLY = Family(
    "serves_directly", "pair", "Whether a source is a sink's single source: [source, sink]"
)
SERVES = Family("serves", "pair", "Whether a hub is a sink's single source: [hub, sink]")

TO_SHIP = Family("open_to_ship", "ends", "Only an open hub ships; implied by (5), but it tightens the MILP")
TO_SUPPLY = Family("open_to_supply", "node", "Only an open hub has its own supply")
TO_SEND = Family("open_to_send", "node", "Only an open source sends")
TO_RECEIVE = Family("open_to_receive", "lane", "Only an open source receives")
TO_MAKE = Family(
    "open_to_make", "node", "Only an open source has capacity; implied, but it tightens the MILP"
)
TO_EXCEED = Family("open_to_exceed", "node", "Only an open hub may pass its capacity")
TO_KEEP = Family("open_to_keep", "store", "Stock is kept only for a period in which its site is open")
IF_SERVED = Family("only_if_served", "lane", "A sink gets nothing but from its single source")
HUB_MINIMUM = Family("hub_minimum", "node", "An open hub receives at least its minimum")
AS_GIVEN = Family("as_given", "tier", "The sites whose `open` is yes or no")
IF_CLOSED = Family("open_or_closes", "tier", "An existing site is open in the last period, or else it closes")
COUNT = Family("open_hubs", "setting", "min_open and max_open")
NO_RETURN = Family("no_return", "tier", "A site that has opened or closed stays so")
SINGLE_SOURCE = Family("single_source", "site", "A sink has at most one hub or source")
SWITCHES = [
    family.component
    for family in (TO_SHIP, TO_SUPPLY, TO_SEND, TO_RECEIVE, TO_MAKE, TO_EXCEED, TO_KEEP, IF_SERVED)
]
"""Rows that say nothing once their binary is 1."""
SITE_ROWS = [
    *SWITCHES,
    *(family.component for family in (HUB_MINIMUM, AS_GIVEN, IF_CLOSED, COUNT, NO_RETURN, SINGLE_SOURCE)),
]


def add_sites(builder: Builder, overflow: Floats, strong: bool) -> None:
    """`overflow` is how much of each product may move beyond its demand.

    The `strong` form ties each product's delivery to its site, for a better bound from many more rows.
    """
    data, choices = builder.data, builder.data.choices
    column = _add_binaries(builder, choices.open_cost)
    is_open = np.append(column, -1)[choices.of_node]  # of each source and hub; -1 where it is no choice
    most_moved = builder.figures.demand.sum(axis=0) + overflow
    _tie_hubs(builder, is_open, most_moved @ data.size)
    _tie_sources(builder, is_open, most_moved)
    _tie_deliveries(builder, is_open, strong)
    _tie_stock_rules(builder, is_open)
    given = choices.status != FREE
    status = 1.0 * (choices.status[given] == OPEN)
    builder.add_entries(builder.add_rows(AS_GIVEN, choices.node[given], status, status), column[given], 1.0)
    pays = choices.closed_cost > 0
    closes = builder.add_columns(CLOSES, choices.node[pays], choices.closed_cost[pays], 1.0, is_integer=True)
    rows = builder.add_rows(IF_CLOSED, choices.node[pays], 1.0, 1.0)
    builder.add_entries(np.tile(rows, 2), np.append(closes, column[pays]), 1.0)
    _add_counts(builder, column)
    if data.settings.phased:
        _add_order(builder, column)
        lane = np.flatnonzero(np.isin(data.leg, STORES) & data.is_site(data.head))
        lane = lane[is_open[data.head[lane]] >= 0]
        room = builder.figures.least(data.lane_capacity[lane], most_moved @ data.size)
        builder.tie(TO_KEEP, lane, is_open[data.head[lane]], room, sized=True)
    if data.settings.single_source:
        _add_single_sourcing(builder, strong)


def add_phases(builder: Builder) -> None:
    """Only the rules between the binaries of phased sites, for a search that ties those to the flows itself."""
    column = _add_binaries(builder, np.zeros(len(builder.data.choices)))
    _add_counts(builder, column)
    _add_order(builder, column)


def site_values(data: NetworkArrays, opened: Flags, used_lanes: Ints | None = None) -> SideValues:
    """The binaries, from a flag for each choice and, for single sourcing, from the lanes in use.

    Those of the choices come first, and then those of any pairs.
    """
    node, pairs, pays = data.choices.node, pairs_of(data), data.choices.closed_cost > 0
    parts = [(np.where(data.is_source(node), SOURCE_IS_OPEN.component, IS_OPEN.component), node, opened)]
    if used_lanes is not None:
        serves = np.where(data.is_source(pairs.origin), SERVES_DIRECTLY.component, SERVES.component)
        parts.append((serves, pairs.first_lane, pairs.used_by(used_lanes)))
    parts.append((np.full(pays.sum(), CLOSES.component), node[pays], ~opened[pays]))
    component, subject, value = map(np.concatenate, zip(*parts, strict=True))
    keys = Keys(component.astype(object), subject, np.full(len(subject), ALL_PRODUCTS))
    return SideValues(keys, value.astype(float), np.ones(len(subject), bool))


def _add_binaries(builder: Builder, cost: Floats) -> Ints:
    node = builder.data.choices.node
    is_source = builder.data.is_source(node)
    return np.concatenate(
        [
            builder.add_columns(family, node[its], cost[its], 1.0, is_integer=True)
            for family, its in [(SOURCE_IS_OPEN, is_source), (IS_OPEN, ~is_source)]
        ]
    )


def _add_counts(builder: Builder, column: Ints) -> None:
    """Phased sites are counted in each period."""
    data, counted = builder.data, builder.data.choices.counted
    period = data.period[data.choices.node[counted]]
    for at, (name, side) in enumerate(zip(SETTINGS, ("lower", "upper"), strict=False)):
        if (count := getattr(data.settings, name)) is not None:
            subjects = at + len(SETTINGS) * np.arange(period.max(initial=0) + 1)
            builder.add_entries(
                builder.add_rows(COUNT, subjects, **{side: count})[period], column[counted], 1.0
            )


def _add_order(builder: Builder, column: Ints) -> None:
    """An existing site is open no more than it was in the period before, and another no less."""
    data, node = builder.data, builder.data.choices.node
    order = np.argsort(data.site_of[node], kind="stable")
    is_later = data.period[node[order[1:]]] > 0
    earlier, later = order[:-1][is_later], order[1:][is_later]
    rows = builder.add_rows(NO_RETURN, node[later], upper=0.0)
    sign = np.where(data.is_existing[node[later]], 1.0, -1)
    builder.add_entries(rows, column[later], sign)
    builder.add_entries(rows, column[earlier], -sign)


def _tie_hubs(builder: Builder, is_open: Ints, ample: Any) -> None:
    """(5) becomes load ≤ capacity × is_open. No hub receives more than `ample`, by size."""
    data, least = builder.data, builder.figures.least
    hubs = data.hub_nodes[is_open[data.hub_nodes] >= 0]
    row = builder.row_names.of(HUB)
    row = row[is_open[builder.rows.subject[row]] >= 0]
    limited = builder.rows.subject[row]
    extra = taken(builder.entries, np.isin(builder.entries.row, row))
    builder.add_entries(row, is_open[limited], -least(builder.rows.upper[row], ample))
    builder.rows.upper[row] = 0.0
    unlimited = np.setdiff1d(hubs, limited)
    builder.tie(HUB, unlimited, is_open[unlimited], ample, sized=True)
    hub = builder.rows.subject[extra.row]
    exceeding = builder.add_rows(TO_EXCEED, hub, upper=0.0, sized=True)
    builder.add_entries(exceeding, extra.item, 1.0)
    builder.add_entries(exceeding, is_open[hub], -least(builder.columns.upper[extra.item], ample))

    hub, minimum = data.hub_nodes[data.hub_minimum > 0], data.hub_minimum[data.hub_minimum > 0]
    builder.tie(HUB_MINIMUM, hub, is_open[hub], minimum, lower=0.0, upper=np.inf, sized=True)
    lane = np.flatnonzero(data.leg == OWN_SUPPLY)
    lane = lane[is_open[data.head[lane]] >= 0]
    held = least(builder.figures.supply[data.tail[lane]].sum(axis=1), ample / data.size.min())
    rows = builder.add_rows(TO_SUPPLY, data.head[lane], upper=0.0)
    builder.add_terms(rows, builder.lane_places(lane))
    builder.add_entries(rows, is_open[data.head[lane]], -held)


def _tie_sources(builder: Builder, is_open: Ints, most_moved: Any) -> None:
    data, figures = builder.data, builder.figures
    is_choice = is_open[: len(data.sources)] >= 0
    source, product = data.with_each_product(np.flatnonzero(is_choice))
    supply = figures.least(figures.supply[source, product], most_moved[product])
    builder.tie(TO_SEND, source, is_open[source], supply, product)
    lane = data.lanes_of("feed")
    lane = lane[is_choice[data.head[lane]]]
    builder.tie(TO_RECEIVE, lane, is_open[data.head[lane]], most_moved.sum())
    row = builder.row_names.of(SOURCE)
    row = row[is_choice[builder.rows.subject[row]] & ~np.isin(row, builder.entries.row)]
    source = builder.rows.subject[row]
    capacity = figures.least(builder.rows.upper[row], most_moved @ data.size)
    builder.tie(TO_MAKE, source, is_open[source], capacity, sized=True)


def _tie_stock_rules(builder: Builder, is_open: Ints) -> None:
    """A closed site loses its opening stock and need keep none, so those amounts count only if it is open."""
    rows, names = builder.rows, builder.row_names
    for families, node in [
        ((BALANCE, SOURCE_BALANCE), np.arange(len(is_open))),
        ((LEAST_STOCK, COVER), builder.data.tail),
    ]:
        row = names.of(*families)
        row = row[(is_open[node[rows.subject[row]]] >= 0) & (rows.lower[row] != 0)]
        builder.add_entries(row, is_open[node[rows.subject[row]]], -rows.lower[row])
        rows.upper[row] -= rows.lower[row]
        rows.lower[row] = 0.0


def _tie_deliveries(builder: Builder, is_open: Ints, strong: bool) -> None:
    data = builder.data
    lane = np.flatnonzero(is_last_leg(data) | (data.leg == OWN_DEMAND) if strong else data.leg == OUTBOUND)
    lane = lane[is_open[data.tail[lane]] >= 0]
    product: Any = ALL_PRODUCTS
    if strong:
        lane, product, demand = _deliveries(builder, lane)
    else:
        demand = deliverable(builder).sum(axis=1)[data.head[lane] - data.first_sink]
    builder.tie(TO_SHIP, lane, is_open[data.tail[lane]], demand, product)


def _add_single_sourcing(builder: Builder, strong: bool) -> None:
    data, pairs = builder.data, pairs_of(builder.data)
    lanes, first_lane = np.flatnonzero(pairs.of_lane >= 0), pairs.first_lane
    serves, is_direct = np.empty(len(first_lane), np.intp), pairs.origin < len(data.sources)
    for family, its in [(SERVES_DIRECTLY, is_direct), (SERVES, ~is_direct)]:
        serves[its] = builder.add_columns(family, first_lane[its], 0.0, 1.0, is_integer=True)
    sinks, sink = np.unique(pairs.sink, return_inverse=True)
    builder.add_entries(builder.add_rows(SINGLE_SOURCE, sinks, upper=1.0)[sink], serves, 1.0)
    lane, product, demand = _deliveries(builder, lanes)
    # A demand that must be met comes whole from its source. Said as an equation, that lets a presolve drop the flow.
    is_whole = strong & np.isinf(data.shortage_cost[data.head[lane] - data.first_sink, product])
    is_whole &= not (data.modes or data.has_lead_times or len(data.split_nodes))
    binary = serves[pairs.of_lane[lane]]
    builder.tie(IF_SERVED, lane, binary, demand, product, lower=np.where(is_whole, 0, -np.inf))


def _deliveries(builder: Builder, lanes: Ints) -> tuple[Ints, Ints, Any]:
    """The lane, the product and the demand of each flow on these lanes to sinks."""
    data = builder.data
    lane, product = data.with_each_product(lanes)
    is_open = np.isfinite(data.costs.at(lane, product))
    lane, product = lane[is_open], product[is_open]
    return lane, product, deliverable(builder)[data.head[lane] - data.first_sink, product]


def deliverable(builder: Builder) -> Any:
    """(sink, product): the demand, with all the earlier orders that may be waiting."""
    data, most = builder.data, builder.figures.demand.copy()
    for lane in data.lanes_of("backlog").tolist():
        most[data.tail[lane] - data.first_sink] += most[data.head[lane] - data.first_sink]
    return most
