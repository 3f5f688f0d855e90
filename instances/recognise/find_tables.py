"""The tables that make the network, among all that the files hold."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from hubflow.instances.files.sheets import Sheet
from hubflow.instances.grid.frame import Frame
from hubflow.instances.recognise import implied
from hubflow.instances.recognise.allowed import says_allowed, with_allowed
from hubflow.instances.recognise.draft import Draft
from hubflow.instances.recognise.fit import all_sides, lane_names, of_role, sites_of
from hubflow.instances.recognise.lanes import with_lanes, with_legs
from hubflow.instances.recognise.leftovers import report_missing, report_unused
from hubflow.instances.recognise.mapped import directed_draft
from hubflow.instances.recognise.nodes import NODE_LAYOUTS
from hubflow.instances.recognise.placing import Placed, place
from hubflow.instances.recognise.rivals import without_rivals
from hubflow.instances.recognise.roles import held_by
from hubflow.instances.recognise.tableau import Part, says_solution, split_margins
from hubflow.instances.recognise.tiers import keyed, with_tiers
from hubflow.instances.vocabulary import headers, schema
from hubflow.instances.vocabulary.findings import Report
from hubflow.instances.vocabulary.headers import ColumnMap
from hubflow.instances.vocabulary.table_names import is_barred, own_name


class Found(NamedTuple):
    used: list[Draft]
    unused: list[Frame]


def find_tables(
    sheets: Sequence[Sheet],
    chosen: Mapping[str, Sequence[Sheet]],
    columns: ColumnMap,
    decimal: str | None,
    report: Report,
) -> Found:
    """The tables that the user chose, and the others: first by names and headers, then by how their names join."""
    placed, unread = place(sheets, chosen, columns, decimal, report)
    drafts: list[Draft] = []
    for one in placed:
        with report.collecting():
            drafts += _drafts(one, [other.frame for other in placed if other is not one])
    with report.collecting():
        drafts = _with_nodes(drafts, placed, report)
    if not of_role(drafts, "supply", "demand"):
        drafts += _margins_of_a_solution(_unused(placed, drafts), report)
    drafts = [draft for draft in drafts if draft.is_chosen or draft.role not in chosen]
    drafts = with_lanes(drafts, _loose(placed, drafts), report)
    drafts = with_tiers(drafts, _loose(placed, drafts), chosen.keys(), report)
    drafts = implied.with_fixed_costs_of_sources(drafts) if "sources" not in chosen else drafts
    used = without_rivals([draft for draft in drafts if draft.is_chosen or draft.role not in chosen], report)
    unused = _unused(placed, used)
    if not report.faults:
        lacking = [role for role in ("hubs", "supply") if role not in chosen and not unread]
        used = with_legs(used + implied.unlisted_sites(used, unused, lacking, report))
        report_missing(used, unused, unread, bool(sheets), report)
    for frame in [*(draft.frame for draft in of_role(used, "allowed")), *filter(says_allowed, unused)]:
        with report.collecting():
            if narrowed := with_allowed(used, frame, report):
                used, unused = narrowed, [other for other in unused if other is not frame]
            elif frame not in unused:
                report.fault(
                    f"{frame.label} names no lane of the other tables. It needs an origin and a destination."
                )
    report_unused(used, unused, unread, chosen.keys(), report)
    return Found([draft for role in schema.NETWORK_TABLES for draft in of_role(used, role)], unused)


def _drafts(placed: Placed, others: list[Frame]) -> list[Draft]:
    """One for each table that it holds: a tableau has up to three."""
    whole, role, is_chosen = placed
    if role == "nodes" or (role is None and is_barred(whole.name)):
        return []
    is_whole = role in (*schema.PLANNING_TABLES, "rates", "distances", "allowed")
    parts = [(whole, role)] if is_whole else split_margins(whole, role, others)
    return _of_parts(placed, parts) if parts[0][1] or is_chosen else []


def _margins_of_a_solution(frames: list[Frame], report: Report) -> list[Draft]:
    """A model for Excel's Solver has the supply and the demand beside its shipments."""
    splits = [(frame, parts) for frame in frames if len(parts := split_margins(frame, None, [])) == 3]
    splits = [(frame, parts) for frame, parts in splits if not parts[0][1] or says_solution(frame.name)]
    if len(splits) != 1:
        return []
    ((frame, (_, *margins)),) = splits
    report.note(f"Took {frame.label} for shipments, and read only its supply and demand.")
    return _of_parts(Placed(frame, None), [(frame, None), *margins])


def _of_parts(placed: Placed, parts: list[Part]) -> list[Draft]:
    whole, role, is_chosen = placed
    drafts = []
    for frame, part in parts:
        if part is None:
            continue
        if part != role and len(parts) > 1:  # names change in every part, and numbers only in the one meant
            directions = replace(frame.directions, scale={}, constant={})
            frame = replace(frame, sheet=replace(frame.sheet, directions=directions))
        draft = Draft.of(_as_list(frame) if part == "hubs" else frame, part)
        draft = directed_draft(draft, is_part=len(parts) > 1)
        draft.is_chosen = is_chosen and part == role
        draft.cut_from = (whole, parts[0][1] or "supply") if len(parts) > 1 else None
        if part in schema.LANE_TABLES:
            draft.holds = held_by(draft)
        drafts.append(draft)
    return drafts


def _as_list(frame: Frame) -> Frame:
    """One row of names, with no header."""
    if len(frame) or len(frame.header) < 2 or any(headers.meaning(text, "hubs") for text in frame.header):
        return frame
    turned = replace(
        frame,
        header=["", *frame.header],
        columns=[frame.columns[0], *frame.columns],
        positions=[0, *frame.positions],
    )
    return replace(turned.transposed(), header=["hub"])


def _with_nodes(drafts: list[Draft], placed: list[Placed], report: Report) -> list[Draft]:
    """A table of all the nodes is looked for only where the supply or the demand is otherwise missing."""
    for one in sorted(placed, key=lambda one: one.role != "nodes"):
        frame, is_chosen = one.frame, one.role == "nodes"
        others = [draft for draft in drafts if draft.frame.sheet is not frame.sheet]
        is_complete = of_role(others, "supply") and of_role(others, "demand")
        is_other = one.is_chosen or own_name(frame.name) or is_barred(frame.name)
        if not is_chosen and (is_complete or is_other or Draft.of(frame, "lanes").ends):
            continue
        in_lanes = lane_names(others)
        nodes = keyed(directed_draft(Draft.of(frame, "nodes")), all_sides(others), in_lanes)
        split = next((split for recognises, split in NODE_LAYOUTS if recognises(nodes, others)), None)
        if not is_chosen and in_lanes and sites_of(nodes, in_lanes).isdisjoint(in_lanes):
            continue
        if split is None:
            if is_chosen:
                raise nodes.missing("type", " Or give it a signed quantity, or a supply and a demand column.")
            continue
        nodes.report_rivals(report)
        parts = split(nodes, others, report)
        made = [Draft.of(part, role) for part, role in parts.tables]
        if parts.passing:
            others = [replace(draft, has_whole_nodes=True) for draft in others]
            if unlisted := sorted(
                parts.passing.difference(
                    *(part.names(part.found.get("hub", 0)).values for part in of_role(made, "hubs"))
                )
            ):
                made.append(implied.names_table("hubs", unlisted))
        drafts = others + [replace(draft, is_chosen=True, cut_from=(frame, "nodes")) for draft in made]
    return drafts


def _loose(placed: list[Placed], drafts: Sequence[Draft]) -> list[Frame]:
    """The unused tables that have no role either, and the user did not choose."""
    return _unused([one for one in placed if one.role is None], drafts)


def _unused(placed: list[Placed], drafts: Sequence[Draft]) -> list[Frame]:
    frames = [draft.cut_from[0] if draft.cut_from else draft.frame for draft in drafts]
    return [one.frame for one in placed if all(one.frame.sheet is not frame.sheet for frame in frames)]
