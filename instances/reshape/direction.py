"""Which way a table's lanes run, and on which leg."""

from collections.abc import Collection
from dataclasses import replace

from hubflow.instances.arrays.lane_names import LEG_ENDS, Tiers
from hubflow.instances.arrays.network_arrays import TABLE_LEGS
from hubflow.instances.files.cells import Names
from hubflow.instances.recognise.draft import Draft
from hubflow.instances.recognise.totals import is_total
from hubflow.instances.reshape.known import Known
from hubflow.instances.reshape.raw_table import RawTable
from hubflow.instances.vocabulary import headers, schema
from hubflow.instances.vocabulary.findings import Report, option, quoted, refusal

_LEG_BETWEEN = {LEG_ENDS[leg]: leg for leg in TABLE_LEGS}


def misfits(leg: str, origins: Collection[str], destinations: Collection[str], tiers: Tiers) -> int:
    """How many of the names cannot stand at their end of this leg, or of any."""
    if leg in TABLE_LEGS:
        starts, stops = (set(getattr(tiers, tier)) for tier in LEG_ENDS[leg])
    else:
        starts, stops = {*tiers.source, *tiers.hub}, {*tiers.hub, *tiers.sink}
    return len(set(origins) - starts) + len(set(destinations) - stops)


def on_leg(table: RawTable, leg: str) -> RawTable:
    if leg not in TABLE_LEGS or table.role in TABLE_LEGS or "leg" in table.names:
        return table
    if table.role == "lanes":
        return replace(table, role=leg)
    return replace(table, names=table.names | {"leg": Names.repeat(leg, len(table.names["origin"]))})


def directed_ends(draft: Draft, known: Known, report: Report) -> tuple[dict[str, int], str]:
    """The columns of origin and destination, and the leg where their headers or the table's name tell it."""
    ends = draft.ends
    if not ends:
        return {}, ""
    first, second = ends.values()
    by_word = {at: tier for tier, at in draft.found.items() if tier in Tiers._fields}
    if first not in by_word and second not in by_word:
        return ends, _fitting([_leg_by_name(draft)], draft, first, second, known)
    # The customers may be plants: a header means the tier whose own table is headed likewise.
    start, stop = (
        known.tier_by_header.get(headers.key(draft.frame.header[at]), by_word.get(at, ""))
        for at in (first, second)
    )
    if (
        start != stop
        and (stop, start) in _LEG_BETWEEN
        and _fitting([_LEG_BETWEEN[stop, start]], draft, second, first, known)
    ):
        return {"origin": second, "destination": first}, _LEG_BETWEEN[stop, start]
    hub_at_wrong_end = {"outbound": stop, "inbound": start}.get(draft.role) == "hub" and start != stop
    if hub_at_wrong_end and _fitting([draft.role], draft, second, first, known):
        return _against_name(draft, first, second, known, report), draft.role
    legs = [_LEG_BETWEEN.get((start, stop), ""), _leg_by_name(draft)]
    return ends, _fitting([leg for leg in legs if leg != "direct"], draft, first, second, known)


def _fitting(legs: list[str], draft: Draft, origin: int, destination: int, known: Known) -> str:
    """The first of these legs that all the names bear out."""
    for leg in filter(None, legs):
        starts, stops = (
            [name for name in draft.names(at).distinct() if not is_total(name)]
            for at in (origin, destination)
        )
        if not misfits(leg, starts, stops, known.tiers):
            return leg
    return ""


def _against_name(draft: Draft, first: int, second: int, known: Known, report: Report) -> dict[str, int]:
    """The headers say one way and the table's name the other."""
    frame = draft.frame
    if not _fitting([draft.role], draft, first, second, known):
        return {"origin": second, "destination": first}
    origin, destination = sorted((first, second))
    report.doubt(
        f"{frame.label}: the names fit both ways, and it was read from {frame.title(origin)} to "
        f"{frame.title(destination)}. The other way would swap its costs. To settle it, give "
        f"{option('column', frame.header[origin], 'origin')}, and the other as destination."
    )
    return {"origin": origin, "destination": destination}


def _leg_by_name(draft: Draft) -> str:
    """Of a table named Plant to DC, or Inbound distances."""
    said = headers.words(draft.frame.name)
    if draft.role == "distances" and len(legs := set(said) & set(TABLE_LEGS)) == 1:
        return legs.pop()
    if said.count("to") != 1:
        return ""
    sides = (said[: said.index("to")], said[said.index("to") + 1 :])
    start, stop = (headers.tier_of(" ".join(side), schema.NODE_TYPES) or "" for side in sides)
    # "Origin to destination" may be said of any lane.
    return "" if (start, stop) == ("source", "sink") else _LEG_BETWEEN.get((start, stop), "")


def orientation(
    draft: Draft, table: RawTable, heads: list[str], tiers: Tiers, report: Report
) -> tuple[str, bool]:
    """A matrix's leg, where the names tell it, and whether its lanes run from columns to rows."""
    labels = draft.names(draft.found["origin"]).distinct()
    ways = {False: (labels, heads), True: (heads, labels)}
    role = draft.role
    if role not in TABLE_LEGS:
        fitting = [leg for leg in TABLE_LEGS if any(not misfits(leg, *way, tiers) for way in ways.values())]
        legs = [leg for leg in fitting if leg == _leg_by_name(draft)] or [
            leg for leg in fitting if leg in TABLE_LEGS[:2]
        ]
        role = legs[0] if len(legs) == 1 else role
    if role not in TABLE_LEGS:  # only the cells that hold a lane can tell
        used = table.names["origin"].distinct(), table.names["destination"].distinct()
        ways = {False: used, True: used[::-1]}
    straight, flipped = (misfits(role, *way, tiers) for way in ways.values())
    if straight != flipped:
        return role, flipped < straight
    corner = draft.frame.header[draft.found["origin"]]
    said = _corner_says_flipped(corner, role)
    if said is None and not straight and not _symmetric(table, draft.amount):
        instead = f", in place of {quoted(corner)}" if corner else ""
        cause = (
            f"{draft.frame.label}: the names fit the matrix both ways round. Write From in its corner cell "
            f"if lanes run from rows to columns, or To if the other way{instead}."
        )
        if role in TABLE_LEGS[:3]:
            raise refusal(cause)
        report.doubt(f"{cause} It was read as From.")
    return role, bool(said)


def _corner_says_flipped(corner: str, role: str) -> bool | None:
    """The corner names the rows; in From \\ To, its first word does."""
    start, stop = LEG_ENDS.get(role, ("source", "sink"))
    for word in (corner, *headers.words(corner)):
        said = headers.column_for(word, "lanes")
        if said in ("origin", "destination") or (said in (start, stop) and start != stop):
            return said in ("destination", stop)
    return None


def _symmetric(table: RawTable, held: str) -> bool:
    origin, destination = table.names["origin"].texts(), table.names["destination"].texts()
    product = table.names.get("product", Names.repeat("", len(origin))).texts()
    cells = table.cells[held]
    return set(zip(origin, destination, product, cells, strict=True)) == set(
        zip(destination, origin, product, cells, strict=True)
    )
