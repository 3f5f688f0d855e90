"""Clean tables as one checked network."""

import numpy as np

from hubflow.instances.arrays import LEGS, UNLIMITED, NetworkArrays
from hubflow.instances.lane_names import Tiers
from hubflow.instances.tables import sites
from hubflow.instances.tables.cycles import report_negative_cycle
from hubflow.instances.tables.lanes import lane_rows, merged_lanes
from hubflow.instances.tables.report import Report
from hubflow.instances.tables.table import Table


def assemble(tables: list[Table], report: Report) -> NetworkArrays:
    """Needs at least one table each of supply, demand and lanes."""

    def of(*roles: str) -> list[Table]:
        return [table for table in tables if table.role in roles]

    tiers = Tiers(
        sites.names_in(of("supply"), "source"),
        sites.names_in(of("hubs"), "hub"),
        sites.names_in(of("demand"), "sink"),
    )
    nodes = (*tiers.source, *tiers.hub, *tiers.sink)
    products = sites.names_in(of("supply") + of("demand"), "product") or (sites.ONLY_PRODUCT,)
    supply, production_cost = sites.by_site_and_product(
        of("supply"), "source", tiers.source, products, "cost", report
    )
    demand, shortage_cost = sites.by_site_and_product(
        of("demand"), "sink", tiers.sink, products, "shortage_cost", report
    )
    capacity, handling_cost, fixed_cost = (
        sites.by_site(of("hubs"), "hub", tiers.hub, column, report)
        for column in ("capacity", "cost", "fixed_cost")
    )
    parts = [lane_rows(table, tiers, products, report) for table in of("lanes", *LEGS)]
    data = NetworkArrays(
        sources=tuple(tiers.source),
        hubs=tuple(tiers.hub),
        sinks=tuple(tiers.sink),
        products=products,
        supply=np.where(supply >= UNLIMITED, np.inf, supply),
        production_cost=production_cost,
        demand=demand,
        shortage_cost=shortage_cost,
        hub_capacity=np.where(np.isnan(capacity), np.inf, capacity),
        handling_cost=np.nan_to_num(handling_cost),
        fixed_cost=np.nan_to_num(fixed_cost),
        coordinates=sites.coordinates(of("sites"), nodes, report),
        **merged_lanes(parts, nodes, products, report)._asdict(),
    )
    report_negative_cycle(data, parts, report)
    return data
