"""Clean tables as one checked network."""

from dataclasses import replace

import numpy as np

from hubflow.instances.arrays.cycles import profitable_cycle
from hubflow.instances.arrays.inner_lanes import (
    with_backlog,
    with_lead_times,
    with_own_sites,
    with_production,
)
from hubflow.instances.arrays.lane_names import Tiers, nodes_by_period
from hubflow.instances.arrays.modes import with_joint_capacity
from hubflow.instances.arrays.network_arrays import TABLE_LEGS, UNLIMITED, NetworkArrays
from hubflow.instances.assemble import site_arrays
from hubflow.instances.assemble.bom import bills_of_materials
from hubflow.instances.assemble.inventory import with_inventory
from hubflow.instances.assemble.lane_arrays import (
    JOINT_CAPACITY,
    LaneRows,
    by_column,
    in_each_period,
    lane_rows,
    merged_lanes,
)
from hubflow.instances.assemble.limit_arrays import with_limits
from hubflow.instances.assemble.measures import with_carbon_settings, with_service
from hubflow.instances.assemble.period_rows import periods_of, with_known_periods
from hubflow.instances.assemble.rates import given_distances, not_overridden, rated_lanes, with_distances
from hubflow.instances.assemble.site_arrays import SiteTables, by_site_and_product, carried_columns, of_known
from hubflow.instances.assemble.site_choices import changes_of, paid_once, settings_of, statuses
from hubflow.instances.assemble.slips import report_idle, report_namesakes, report_returns, report_unserved
from hubflow.instances.reshape.raw_table import needs_distances
from hubflow.instances.reshape.table import Table, names_in
from hubflow.instances.vocabulary.findings import Report


def assemble(tables: list[Table], report: Report) -> NetworkArrays:
    """Needs at least one table each of supply, demand and lanes."""

    def of(*roles: str) -> list[Table]:
        return [table for table in tables if table.role in roles]

    tiers = Tiers(
        names_in(of("supply"), "source"), names_in(of("hubs"), "hub"), names_in(of("demand"), "sink")
    )
    products = names_in(of("supply", "demand"), "product") or (site_arrays.ONLY_PRODUCT,)
    periods = periods_of(of("demand"), report)
    tables = [with_known_periods(table, periods, report) for table in tables]
    count = max(1, len(periods))

    def of_tier(tier: str, given: list[Table]) -> SiteTables:
        return SiteTables(given, tier, getattr(tiers, tier), periods, report)

    supply, production_cost, co2 = by_site_and_product(
        of_tier("source", of("supply")), products, "cost", "co2"
    )
    demand, shortage_cost, backorder_cost = by_site_and_product(
        of_tier("sink", of("demand")), products, "shortage_cost", "backorder_cost"
    )
    plants = [of_known(table, "source", tiers.source, "supply", report) for table in of("sources")]
    sized = [of_known(table, "product", products, "supply or demand", report) for table in of("products")]
    of_hubs, of_sources = of_tier("hub", of("hubs")), of_tier("source", plants)
    site_arrays.report_gaps(of_hubs)
    site_arrays.report_gaps(of_sources)

    sites = (*tiers.source, *tiers.hub, *tiers.sink)
    sources, hubs, sinks = (tuple(tier) * count for tier in tiers)
    node_at = nodes_by_period(tiers, count)
    period, site = np.divmod(np.argsort(node_at, axis=None), len(sites))
    places = site_arrays.coordinates(of("sites"), sites, report)
    rows = [lane_rows(table, tiers, products, report) for table in of("lanes", *TABLE_LEGS)]
    parts, capacities = (
        [part for part in rows if ("cost" in part.table.numbers) == has] for has in (True, False)
    )
    roles = {table.role for table in tables}
    with report.doubting(not needs_distances("distances", roles)):
        distances = given_distances(of("distances"), tiers, report) if of("distances") else None
    rated = rated_lanes(of("rates"), distances, tiers, products, places, report)
    if not parts + rated:
        report.fault("The rates make no lane. Give them a row for each leg.")
        report.stop_on_faults()
    # A row with a cost of inf counts too: closing a source's last lane must not hand its supply to a hub.
    linked = np.zeros(len(sites), bool)
    for part in parts + rated:
        linked[part.tail] = linked[part.head] = True
    if periods:
        report_namesakes(tiers, parts, report)
        parts = in_each_period(parts, node_at, periods)
        rated = in_each_period(rated, node_at, periods)
        capacities = [
            part for group in by_column(capacities) for part in in_each_period(group, node_at, periods)
        ]
    nodes = sources + hubs + sinks
    parts += not_overridden(rated, parts, len(nodes), report)
    settings = settings_of(of("settings"), report)
    data = NetworkArrays(
        sources=sources,
        hubs=hubs,
        sinks=sinks,
        products=products,
        supply=np.where(supply >= UNLIMITED, np.inf, supply),
        production_cost=production_cost,
        demand=demand,
        shortage_cost=shortage_cost,
        hub_capacity=of_hubs.values("capacity", np.inf),
        handling_cost=of_hubs.values("cost", 0),
        fixed_cost=paid_once(of_hubs),
        coordinates=places[site],
        **merged_lanes(parts, capacities, nodes, products, report, "service" in roles)._asdict(),
        size=SiteTables(sized, "product", products, (), report).values("size", 1),
        source_capacity=of_sources.values("capacity", np.inf),
        periods=periods,
        period=period,
        source_fixed_cost=paid_once(of_sources),
        hub_minimum=of_hubs.values("minimum", 0),
        source_status=statuses(of_sources, settings.phased),
        hub_status=statuses(of_hubs, settings.phased),
        settings=settings,
        bom=bills_of_materials(of("bom"), products, report),
    )
    for role, given in (("hubs", of_hubs), ("sources", of_sources)):
        carried = carried_columns(role, given.rows_with, report) | changes_of(role, given)
        data = data.carrying(carried)
    if co2.any():
        data = data.carrying({("supply", "co2"): co2})
    data = with_distances(data, distances, site) if distances else data
    data = with_lead_times(with_own_sites(data, linked[site]))
    _report_negative_cycle(data, parts, report)
    report_idle(data, report)
    report_unserved(data, of("demand"), report)
    report_returns(data, parts, report)
    data = with_inventory(data, of_sources, of_hubs, of("inventory"), report)
    data = with_backlog(with_production(data), np.where(np.isinf(backorder_cost), np.nan, backorder_cost))
    data = with_carbon_settings(with_service(data, of("service"), report), of("settings"), report)
    data = with_limits(data, of("limits"), report)
    if JOINT_CAPACITY in data.carried:
        carried = {key: values for key, values in data.carried.items() if key != JOINT_CAPACITY}
        data = with_joint_capacity(replace(data, carried=carried), data.carried[JOINT_CAPACITY])
    return data


def _report_negative_cycle(data: NetworkArrays, parts: list[LaneRows], report: Report) -> None:
    if cycle := profitable_cycle(data):
        place = _place(parts, data.tail[cycle.cheapest], data.head[cycle.cheapest], cycle.product)
        report.fault(f"{place}: {cycle.text} Raise a cost or remove one of its lanes.")


def _place(parts: list[LaneRows], tail: int, head: int, product: int) -> str:
    return next(
        part.table.where(int(row))
        for wanted in (product, -1)
        for part in parts
        for row in np.flatnonzero((part.tail == tail) & (part.head == head) & (part.product == wanted))
    )
