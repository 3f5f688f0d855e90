"""Clean tables as one checked network."""

from itertools import compress

import numpy as np

from hubflow.instances.arrays import LEGS, UNLIMITED, NetworkArrays
from hubflow.instances.cycles import profitable_cycle
from hubflow.instances.lane_names import Tiers
from hubflow.instances.tables import site_arrays
from hubflow.instances.tables.lane_arrays import LaneRows, lane_rows, merged_lanes
from hubflow.instances.tables.report import Report, quoted
from hubflow.instances.tables.table import Table
from hubflow.instances.text import did_you_mean, listed


def assemble(tables: list[Table], report: Report) -> NetworkArrays:
    """Needs at least one table each of supply, demand and lanes."""

    def of(*roles: str) -> list[Table]:
        return [table for table in tables if table.role in roles]

    tiers = Tiers(
        site_arrays.names_in(of("supply"), "source"),
        site_arrays.names_in(of("hubs"), "hub"),
        site_arrays.names_in(of("demand"), "sink"),
    )
    nodes = (*tiers.source, *tiers.hub, *tiers.sink)
    products = site_arrays.names_in(of("supply") + of("demand"), "product") or (site_arrays.ONLY_PRODUCT,)
    supply, production_cost = site_arrays.by_site_and_product(
        of("supply"), "source", tiers.source, products, "cost", report
    )
    demand, shortage_cost = site_arrays.by_site_and_product(
        of("demand"), "sink", tiers.sink, products, "shortage_cost", report
    )
    capacity, handling_cost, fixed_cost = (
        site_arrays.by_site(of("hubs"), "hub", tiers.hub, column, report)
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
        coordinates=site_arrays.coordinates(of("sites"), nodes, report),
        **merged_lanes(parts, nodes, products, report)._asdict(),
    )
    _report_negative_cycle(data, parts, report)
    _report_idle(data, report)
    _report_unserved(data, of("demand"), report)
    return data


def _report_unserved(data: NetworkArrays, demand: list[Table], report: Report) -> None:
    """A slip in a row of demand makes a new sink or product. The solve would blame the lanes or the supply."""
    reached = np.diff(data.lane_start[data.first_sink :]) > 0
    for column, names, fine, lack in [
        ("sink", data.sinks, reached, "No lane leads to"),
        ("product", data.products, np.asarray(data.supply.any(axis=0)), "There is no supply of"),
    ]:
        for name in list(compress(names, ~fine))[:5]:
            if hint := did_you_mean(name, compress(names, fine)):
                rows = (
                    (table, table.names[column].positions([name]) == 0)
                    for table in demand
                    if column in table.names
                )
                for table, named in [(table, named) for table, named in rows if named.any()][:1]:
                    report.doubt(f"{table.where(int(named.argmax()))}: {lack} {quoted(name)}.{hint}")


def _report_idle(data: NetworkArrays, report: Report) -> None:
    """A slip in a row of supply makes a new source or product, which the plan would quietly do without."""
    linked = np.zeros(len(data.nodes), bool)
    linked[data.tail] = True
    linked |= np.diff(data.lane_start) > 0
    for kind, names, first in (("source", data.sources, 0), ("hub", data.hubs, data.first_hub)):
        if idle := list(compress(names, ~linked[first:])):
            hint = did_you_mean(idle[0], compress(names, linked[first:]))
            report.doubt(
                f"No lane uses the {kind}{'s' * (len(idle) > 1)} {listed([*map(quoted, idle)])}.{hint}"
            )
    wanted = np.asarray(data.demand.any(axis=0))
    if unwanted := list(compress(data.products, ~wanted)):
        hint = did_you_mean(unwanted[0], compress(data.products, wanted))
        (report.doubt if hint else report.note)(
            f"There is no demand for {listed([*map(quoted, unwanted)])}.{hint}"
        )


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
