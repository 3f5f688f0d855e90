"""Signs that the tables say something else than was meant, though each row is sound."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from hubflow.instances.arrays.lane_names import Tiers, nodes_by_period, tiers_of
from hubflow.instances.arrays.network_arrays import OWN, NetworkArrays
from hubflow.instances.assemble.lane_arrays import LaneRows
from hubflow.instances.files.cells import Names
from hubflow.instances.reshape.table import Table, joined
from hubflow.instances.text import did_you_mean, listed
from hubflow.instances.vectors import Ints
from hubflow.instances.vocabulary.findings import Report, quoted


def _nodes_by_tier(data: NetworkArrays) -> dict[str, tuple[Sequence[str], Ints]]:
    """Each tier's sites, and their nodes by (period, site)."""
    tiers = tiers_of(data)
    node_at = nodes_by_period(tiers, data.period_count)
    nodes = np.hsplit(node_at, np.cumsum([len(tiers.source), len(tiers.hub)]))
    return dict(zip(Tiers._fields, zip(tiers, nodes, strict=True), strict=True))


def report_unserved(data: NetworkArrays, demand: list[Table], report: Report) -> None:
    """A slip in a row of demand makes a new sink or product. The solve would blame the lanes or the supply."""
    sinks, nodes = _nodes_by_tier(data)["sink"]
    reached = np.asarray(np.diff(data.lane_start)[nodes].any(axis=0))
    for column, names, fine, lack in [
        ("sink", sinks, reached, "No lane leads to"),
        ("product", data.products, np.asarray(data.supply.any(axis=0)), "There is no supply of"),
    ]:
        for name in list(compress(names, ~fine))[:5]:
            if hint := did_you_mean(name, compress(names, fine)):
                rows = joined(demand, [column])
                named = rows.names[column].where(name.__eq__)
                for row in np.flatnonzero(named)[:1].tolist():
                    report.doubt(f"{rows.where(row)}: {lack} {quoted(name)}.{hint}")


def report_idle(data: NetworkArrays, report: Report) -> None:
    """A slip in a row of supply makes a new source or product, which the plan would quietly do without."""
    linked = np.zeros(len(data.nodes), bool)
    linked[data.tail] = True
    linked |= np.diff(data.lane_start) > 0
    by_tier = _nodes_by_tier(data)
    for kind in ("source", "hub"):
        names, nodes = by_tier[kind]
        used = np.asarray(linked[nodes].any(axis=0))
        if idle := list(compress(names, ~used)):
            hint = did_you_mean(idle[0], compress(names, used))
            report.doubt(
                f"No lane uses the {kind}{'s' * (len(idle) > 1)} {listed([*map(quoted, idle)])}.{hint}"
            )
    into_hubs = data.tail[np.isin(data.head, by_tier["hub"][1])]
    if len(into_hubs) and (data.role[into_hubs] == OWN).all() and np.isfinite(data.hub_capacity).any():
        report.doubt(
            "No lane leads to any hub, and a hub's capacity counts only what it receives. If it limits what "
            "they ship, the plan may break it: read that table as sources."
        )
    wanted = np.asarray(data.demand.any(axis=0))
    wanted[[row.component for row in data.bom]] = True
    if unwanted := list(compress(data.products, ~wanted)):
        hint = did_you_mean(unwanted[0], compress(data.products, wanted))
        (report.doubt if hint else report.note)(
            f"There is no demand for {listed([*map(quoted, unwanted)])}.{hint}"
        )


def report_returns(data: NetworkArrays, parts: list[LaneRows], report: Report) -> None:
    """Where nothing is made of components, a lane from a hub to a source is more likely the wrong way round."""
    for table, tail, head, _ in [] if data.bom else parts:
        returns = data.is_source(head) & ~data.is_source(tail) & table.names_under("leg").blank()
        for row in np.flatnonzero(returns)[:1].tolist():
            report.doubt(
                f"{table.where(row)}: this lane leads from the hub {quoted(data.nodes[tail[row]])} to the source "
                f"{quoted(data.nodes[head[row]])}. If it should lead the other way, swap its ends; "
                "if not, give it the leg feed."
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
        by_names = table.names_under("leg").blank() & (table.role == "lanes")
        unclear = by_names & (hub[tail] >= 0) & (hub[head] >= 0) & (is_apart[tail] | is_apart[head])
        for row in np.flatnonzero(unclear)[:1].tolist():
            site, kind, what = (
                (tail[row], "source", "supply") if is_apart[tail[row]] else (head[row], "sink", "demand")
            )
            report.doubt(
                f"{table.where(row)}: {quoted(sites[site])} was read as a {kind} apart from the hub of that name. "
                f"If the {what} is the hub's own, add a leg column and write transfer for this lane."
            )
