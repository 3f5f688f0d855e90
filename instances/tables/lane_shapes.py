"""Lanes as long tables, whether they came long, with a column per product, or as a matrix."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from hubflow.instances import schema
from hubflow.instances.arrays import LEGS
from hubflow.instances.errors import DataError
from hubflow.instances.lane_names import LEG_ENDS, Tiers
from hubflow.instances.tables import headers
from hubflow.instances.tables.cells import Cells, Names, as_text, filled
from hubflow.instances.tables.checks import RawTable
from hubflow.instances.tables.draft import Draft
from hubflow.instances.tables.melt import melted, without_totals
from hubflow.instances.tables.numbers import looks_like_number
from hubflow.instances.tables.planning_shapes import over_periods
from hubflow.instances.tables.report import Report, quoted
from hubflow.instances.tables.totals import data_rows, is_total
from hubflow.instances.text import counted, plain
from hubflow.instances.vectors import Flags

_NOT_A_COST = ("distance", "km", "mile", "time", "hour", "flow", "solution", "capacity", "total", "fixed")


def end_columns(draft: Draft) -> dict[str, int]:
    """The columns of origin and destination, which may be headed by tiers. Empty unless there are both."""
    found = draft.found
    origin = next((found[name] for name in ("origin", "source", "hub") if name in found), None)
    ends = (found[name] for name in ("destination", "sink", "hub") if name in found)
    destination = next((position for position in ends if position != origin), None)
    return {} if origin is None or destination is None else {"origin": origin, "destination": destination}


def mentioned_sites(draft: Draft) -> set[str]:
    """The names that a table of lanes or routes uses as sites. In a matrix, a Total never counts."""
    if ends := end_columns(draft):
        origin, destination = (draft.names(position) for position in ends.values())
        whole = (
            ~origin.blank() & ~destination.blank() & ~(origin.where(is_total) & destination.where(is_total))
        )
        return {*origin.take(whole).distinct(), *destination.take(whole).distinct()}
    leading = (draft.names(position).distinct() for position in range(min(2, len(draft.frame.header))))
    return {name for names in (draft.frame.header, *leading) for name in names if not is_total(name)}


def lane_table(
    draft: Draft, tiers: Tiers, products: Collection[str], one_each: bool, report: Report
) -> RawTable:
    """`one_each` says that the sheets of lanes are named for different products."""
    sites = {*tiers.source, *tiers.hub, *tiers.sink}
    ends = end_columns(draft)
    heads = [
        at
        for at, header in enumerate(draft.frame.header)
        if at and header in sites and at not in draft.by_period
    ]
    if heads and not (ends and ("cost" in draft.found or set(draft.frame.header) & set(products))):
        table = _from_matrix(draft, tiers, sites, report)
    elif ends:
        table = _from_long(draft, ends, tiers, sites, products, report)
    else:
        lacking = "destination" if draft.found.keys() & {"origin", "source", "hub"} else "origin"
        no_hubs = (
            "" if tiers.hub else " There is no hubs table: if these are hubs, add one with hub and capacity."
        )
        raise draft.missing(lacking, f" For a matrix, head its columns with the names of sites.{no_hubs}")
    if "product" in table.names:
        table.names["product"] = table.names["product"].renamed(
            lambda name: "" if name.casefold() in schema.EVERY and name not in products else name
        )
    elif (product := product_of_sheet(draft, products)) and one_each:
        table.names["product"] = Names.repeat(product, len(table.cells["cost"]))
        report.note(f"{draft.frame.label} was read as costs for {quoted(product)} alone.")
    elif product:
        report.doubt(
            f"{draft.frame.label} was read as costs for all products. If it is for {quoted(product)} "
            "alone, add a product column."
        )
    return table


def product_of_sheet(draft: Draft, products: Collection[str]) -> str | None:
    """The product, among several, that the sheet is named for."""
    name = draft.frame.name
    if len(products) < 2 or headers.key(name) == headers.key(draft.role):
        return None
    return max(
        (product for product in sorted(products) if headers.mentions(name, [product])), key=len, default=None
    )


def _from_long(
    draft: Draft,
    ends: dict[str, int],
    tiers: Tiers,
    sites: set[str],
    products: Collection[str],
    report: Report,
) -> RawTable:
    frame = draft.frame
    headed = tuple(tier for at in ends.values() for tier in Tiers._fields if draft.found.get(tier) == at)
    if draft.found.keys() >= set(Tiers._fields) and headed:
        raise DataError(
            plain(f"{frame.label} names a source, a hub and a sink in each row. Give each lane its own row.")
        )
    draft.found = ends | {name: at for name, at in draft.found.items() if name not in Tiers._fields}
    wide = []
    if "cost" not in draft.found and not draft.by_period:
        if "product" not in draft.found:
            wide = [at for at in draft.spare() if frame.header[at] in products]
        if not wide and not draft.guess("cost", report):
            raise draft.missing("cost")
    costs = wide or draft.by_period or [draft.found["cost"]]
    draft = data_rows(draft, list(ends.values()), costs, sites.__contains__, report)
    table = draft.long_table(report)
    # Headers such as Plant and DC settle shared names, if all the names bear them out.
    for leg in ("inbound", "outbound"):
        if draft.role == "lanes" and "leg" not in draft.found and headed == LEG_ENDS[leg]:
            origins, destinations = (table.names[end].distinct() for end in ends)
            if not _misfits(leg, origins, destinations, tiers):
                table = replace(table, role=leg)
    if draft.by_period:
        return over_periods(draft, table, report)
    draft.left_out.update(wide)
    draft.account(
        report, f"{counted(len(draft.frame), 'row')} with a cost column for each product" if wide else ""
    )
    return _spread(table, wide, "product") if wide else table


def _spread(table: RawTable, positions: list[int], heading: str) -> RawTable:
    """A row for each cost in these columns, with the column's header as its `heading`."""
    frame = table.frame
    rows, columns, cells = melted(frame, positions)
    exists = _holds_lane(cells)
    rows, columns = rows[exists], columns[exists]
    return replace(
        table,
        names={name: names.take(rows) for name, names in table.names.items()}
        | {heading: Names(columns, frame.header)},
        cells={name: column[rows] for name, column in table.cells.items()} | {"cost": cells[exists]},
        where=lambda row: frame.cell_place(rows[row], columns[row]),
    )


def _holds_lane(cells: Cells) -> Flags:
    if cells.dtype != object:
        return ~np.isnan(cells)
    return Names.of(cells).where(lambda text: text and text.casefold() not in schema.NO_LANE)


def _from_matrix(draft: Draft, tiers: Tiers, sites: set[str], report: Report) -> RawTable:
    frame = draft.frame
    keys = {
        name: at
        for name, at in draft.found.items()
        if name in ("product", "period") and frame.header[at] not in sites
    }
    free = [at for at in range(len(frame.header)) if at not in keys.values() and at not in draft.left_out]
    # Row numbers, or the word From, may stand before the names.
    while len(free) > 2 and _labels_rows(draft, free[1], sites):
        first = draft.names(free[0]).distinct()
        if len(first) == 1 and first[0] not in sites and frame.header[free[0]] not in sites:
            draft.left_out.add(free[0])
        elif not frame.is_index(free[0]):
            break
        free.pop(0)
    if (
        frame.header[free[0]] in sites
        and frame.holds_numbers(free[0])
        and _labels_rows(draft, free[-1], sites)
    ):
        free.insert(0, free.pop())
    label, *rest = free
    costs = [
        at
        for at in without_totals(draft, rest, sites)
        if frame.header[at] in sites or (frame.header[at] and frame.holds_numbers(at))
    ]
    if not costs:
        raise draft.missing("cost")
    draft.found = {"origin": label} | keys
    draft = _matrix_rows(draft, label, costs, sites, report)
    table = _spread(draft.long_table(report), costs, "destination")
    role, flipped = _orientation(draft, table, [frame.header[at] for at in costs], tiers, report)
    if flipped:
        table.names.update(origin=table.names["destination"], destination=table.names["origin"])
    del draft.found["origin"]
    draft.left_out.update([label, *costs])
    way = "from its columns to its rows" if flipped else "from its rows to its columns"
    draft.account(report, f"a matrix of {counted(len(table.cells['cost']), 'lane')} {way}")
    return replace(table, role=role) if role != "lanes" else _without_diagonal(table, tiers)


def _labels_rows(draft: Draft, position: int, sites: set[str]) -> bool:
    return draft.frame.header[position] not in sites and (
        not draft.frame.holds_numbers(position) or sites.issuperset(draft.names(position).distinct())
    )


def _matrix_rows(draft: Draft, label: int, costs: list[int], sites: set[str], report: Report) -> Draft:
    frame = draft.frame
    for row in np.flatnonzero(~draft.names(label).where(sites.__contains__))[:100].tolist():
        texts = [text for position in costs if (text := as_text(frame.columns[position][row]))]
        if texts and sites.issuperset(texts) and not all(map(looks_like_number, texts)):
            raise DataError(
                plain(f"{frame.where(row)}: a second matrix starts here. Give it a sheet or file of its own.")
            )
    heading = f"{frame.caption} {frame.header[label]}".strip()
    if headers.mentions(heading, _NOT_A_COST):
        report.doubt(
            f"{frame.label} is headed {quoted(heading)}, but was read as the cost of moving one unit."
        )
    for position in draft.spare():
        if (
            not frame.header[position]
            and position > label
            and position < costs[-1]
            and frame.holds_numbers(position)
        ):
            row = int(filled(frame.columns[position]).argmax())
            report.fault(
                f"{frame.cell_place(row, position)}: these costs need the name of a site above them."
            )
    return data_rows(draft, [label], costs, sites.__contains__, report)


def _without_diagonal(table: RawTable, tiers: Tiers) -> RawTable:
    """A matrix of all sites against all sites has a zero from each to itself, which is no lane."""
    hubs, origin, destination = set(tiers.hub), table.names["origin"], table.names["destination"]
    alone = sorted(set(tiers.source).symmetric_difference(tiers.sink) - hubs)
    at = origin.positions(alone)
    return table.take(np.flatnonzero((at < 0) | (at != destination.positions(alone))))


def _misfits(leg: str, origins: Collection[str], destinations: Collection[str], tiers: Tiers) -> int:
    if leg == "lanes":
        starts, stops = {*tiers.source, *tiers.hub}, {*tiers.hub, *tiers.sink}
    else:
        starts, stops = (set(getattr(tiers, tier)) for tier in LEG_ENDS[leg])
    return len(set(origins) - starts) + len(set(destinations) - stops)


def _orientation(
    draft: Draft, table: RawTable, heads: list[str], tiers: Tiers, report: Report
) -> tuple[str, bool]:
    """The matrix's leg, where the names tell it, and whether its lanes run from columns to rows."""
    labels = draft.names(draft.found["origin"]).distinct()
    ways = {False: (labels, heads), True: (heads, labels)}
    role = draft.role
    if role == "lanes":
        legs = [leg for leg in LEGS[:2] if any(not _misfits(leg, *way, tiers) for way in ways.values())]
        role = legs[0] if len(legs) == 1 else role
    if role == "lanes":  # only the cells that hold a lane can tell
        used = table.names["origin"].distinct(), table.names["destination"].distinct()
        ways = {False: used, True: used[::-1]}
    straight, flipped = (_misfits(role, *way, tiers) for way in ways.values())
    if straight != flipped:
        return role, flipped < straight
    corner = draft.frame.header[draft.found["origin"]]
    said = _corner_says_flipped(corner, role)
    if said is None and not straight and not _symmetric(table):
        instead = f", in place of {quoted(corner)}" if corner else ""
        cause = (
            f"{draft.frame.label}: the names fit the matrix both ways round. Write From in its corner cell "
            f"if lanes run from rows to columns, or To if the other way{instead}."
        )
        if role in LEGS[:3]:
            raise DataError(plain(cause))
        report.doubt(f"{cause} It was read as From.")
    return role, bool(said)


def _corner_says_flipped(corner: str, role: str) -> bool | None:
    """The corner names the rows; in From \\ To, its first word does."""
    start, stop = LEG_ENDS.get(role, ("source", "sink"))
    for word in (corner, *headers.words(corner)):
        said = (headers.meaning(word, "lanes") or ("",))[0]
        if said in ("origin", "destination") or (said in (start, stop) and start != stop):
            return said in ("destination", stop)
    return None


def _symmetric(table: RawTable) -> bool:
    origin, destination = table.names["origin"].texts(), table.names["destination"].texts()
    product = table.names.get("product", Names.repeat("", len(origin))).texts()
    cost = table.cells["cost"]
    return set(zip(origin, destination, product, cost, strict=True)) == set(
        zip(destination, origin, product, cost, strict=True)
    )
