"""Signs that the tables say something else than was meant, though each row is sound."""

from itertools import compress

import numpy as np

from hubflow.instances.arrays import OWN, NetworkArrays
from hubflow.instances.lane_names import Tiers
from hubflow.instances.tables.cells import Names
from hubflow.instances.tables.lane_arrays import LaneRows
from hubflow.instances.tables.report import Report, quoted
from hubflow.instances.tables.table import Table
from hubflow.instances.text import did_you_mean, listed
from hubflow.instances.vectors import Flags


def _in_some_period(
    data: NetworkArrays, names: tuple[str, ...], flags: Flags
) -> tuple[tuple[str, ...], Flags]:
    """The sites of a tier, once each, and whether the flag is ever set."""
    count = max(1, len(data.periods))
    each = len(names) // count
    return names[:each], np.asarray(flags[: len(names)].reshape(count, each).any(axis=0))


def report_unserved(data: NetworkArrays, demand: list[Table], report: Report) -> None:
    """A slip in a row of demand makes a new sink or product. The solve would blame the lanes or the supply."""
    sinks, reached = _in_some_period(data, data.sinks, np.diff(data.lane_start[data.first_sink :]) > 0)
    for column, names, fine, lack in [
        ("sink", sinks, reached, "No lane leads to"),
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


def report_idle(data: NetworkArrays, report: Report) -> None:
    """A slip in a row of supply makes a new source or product, which the plan would quietly do without."""
    linked = np.zeros(len(data.nodes), bool)
    linked[data.tail] = True
    linked |= np.diff(data.lane_start) > 0
    for kind, nodes, first in (("source", data.sources, 0), ("hub", data.hubs, data.first_hub)):
        names, used = _in_some_period(data, nodes, linked[first:])
        if idle := list(compress(names, ~used)):
            hint = did_you_mean(idle[0], compress(names, used))
            report.doubt(
                f"No lane uses the {kind}{'s' * (len(idle) > 1)} {listed([*map(quoted, idle)])}.{hint}"
            )
    into_hubs = data.tail[: data.lane_start[data.first_sink]]
    if len(into_hubs) and (data.role[into_hubs] == OWN).all() and np.isfinite(data.hub_capacity).any():
        report.doubt(
            "No lane leads to any hub, and a hub's capacity counts only what it receives. If it limits what "
            "they ship, the plan may break it: read that table as sources."
        )
    wanted = np.asarray(data.demand.any(axis=0))
    if unwanted := list(compress(data.products, ~wanted)):
        hint = did_you_mean(unwanted[0], compress(data.products, wanted))
        (report.doubt if hint else report.note)(
            f"There is no demand for {listed([*map(quoted, unwanted)])}.{hint}"
        )


def report_namesakes(tiers: Tiers, parts: list[LaneRows], report: Report) -> None:
    """A lane between two hubs reads as one from a source if the first has opening stock, and so cuts that off."""
    sites = (*tiers.source, *tiers.hub, *tiers.sink)
    hub = Names(np.arange(len(sites)), sites).positions(tiers.hub, len(tiers.source))
    is_apart = (hub >= 0) & (hub != np.arange(len(sites)))
    for part in parts:
        same = hub[part.tail] == hub[part.head]
        is_apart[part.tail[same]] = is_apart[part.head[same]] = False
    for table, tail, head, _ in parts:
        by_names = table.names.get("leg", Names.repeat("", len(table))).blank() & (table.role == "lanes")
        unclear = by_names & (hub[tail] >= 0) & (hub[head] >= 0) & (is_apart[tail] | is_apart[head])
        for row in np.flatnonzero(unclear)[:1].tolist():
            site, kind, what = (
                (tail[row], "source", "supply") if is_apart[tail[row]] else (head[row], "sink", "demand")
            )
            report.doubt(
                f"{table.where(row)}: {quoted(sites[site])} was read as a {kind} apart from the hub of that name. "
                f"If the {what} is the hub's own, add a leg column and write transfer for this lane."
            )
