"""Which column of a table names its sites, and whether they are sources, hubs or sinks, by the ends of the lanes."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from hubflow.instances.files.cells import Names
from hubflow.instances.grid.frame import Frame
from hubflow.instances.recognise import fit, implied
from hubflow.instances.recognise.draft import Draft
from hubflow.instances.recognise.fit import Sides, of_role, sites_of, under
from hubflow.instances.recognise.totals import is_total
from hubflow.instances.vocabulary import headers, lexicon, schema
from hubflow.instances.vocabulary.findings import Report
from hubflow.instances.vocabulary.periods import is_plainly_a_period
from hubflow.instances.vocabulary.table_names import is_barred, own_name

_PINS = {
    "supply": ("supply", "available", "availability", "stock"),
    "demand": schema.TABLE_WORDS["demand"],
    "hubs": (),
}
"""In a table's name or over its amounts, these outweigh the lanes: a hub may have supply and demand of its own."""


def with_tiers(
    drafts: Sequence[Draft], loose: Sequence[Frame], chosen: Collection[str], report: Report
) -> list[Draft]:
    """Each end of a lane needs a table, and a table that names no end is not needed."""
    sides, in_lanes = fit.all_sides(drafts), fit.lane_names(drafts)
    drafts = [keyed(one, sides, in_lanes) if one.role in schema.OF_SITES else one for one in drafts]
    if not sides.names:
        return drafts
    guessed = [draft for draft in of_role(drafts, *schema.SITE_TABLES) if not draft.is_chosen]
    strays = [
        draft
        for draft in guessed * (not of_role(drafts, "rates"))
        if not own_name(draft.frame.name) and sites_of(draft, in_lanes).isdisjoint(in_lanes)
    ]
    drafts = [draft for draft in drafts if draft not in strays]
    roles = [role for role in schema.SITE_TABLES if role not in chosen]
    places = [draft.frame for draft in of_role(drafts, "sites") if not draft.is_chosen]
    adopted = [one for frame in [*loose, *places] for one in _adopted(frame, roles, drafts, sides, report)]
    drafts = [draft for draft in drafts if all(one.frame is not draft.frame for one in adopted)] + adopted
    drafts = [
        one if one is draft else replace(one, cut_from=draft.cut_from)
        for draft in drafts
        for one in (_moved(draft, roles, drafts, sides, report) if draft in guessed else [draft])
    ]
    # Where ends still have no table, a stray's names are more likely misspelt, and its faults say so.
    lacking = fit.unlisted(sides, drafts)
    return drafts + [draft for draft in strays if lacking[draft.role] or not of_role(drafts, "demand")]


def keyed(draft: Draft, sides: Sides, in_lanes: set[str]) -> Draft:
    """With the column of names that the lanes use. Two that join equally well are rivals."""
    frame, site = draft.frame, draft.site
    at = fit.site_column(draft, sides.by_table.get(draft.role, in_lanes), in_lanes)
    joined = under(draft, at) & in_lanes
    if (
        site not in draft.found
        and not draft.numbers
        and len(in_lanes.intersection(frame.header)) > len(joined)
    ):
        return _by_period(draft, in_lanes)
    if not joined or at in draft.mapped:
        return draft
    rivals = {other: name for other, name in draft.rivals.items() if name != site}
    for other in set(fit.name_columns(draft)) - {at}:
        is_as_likely = headers.column_for(frame.header[other], draft.role) == site or site not in draft.found
        if is_as_likely and not frame.is_index(other) and under(draft, other) & in_lanes == joined:
            rivals |= {other: site} if (draft.names(other).texts() != draft.names(at).texts()).any() else {}
    found = {name: other for name, other in draft.found.items() if other != at}
    return replace(draft, found=found | {site: at}, rivals=rivals)


def _by_period(draft: Draft, in_lanes: set[str]) -> Draft:
    """A column for each site, where the rows are periods. Rows of products or properties are turned later."""
    frame, numbers = draft.frame, draft.spare_numbers()
    heads = [at for at, text in enumerate(frame.header) if text in in_lanes or (at and at in numbers)]
    timed = [
        at
        for at, text in enumerate(frame.header)
        if at == draft.found.get("period")
        or headers.time_word(text)
        or (at == 0 and at not in heads and all(map(is_plainly_a_period, under(draft, at))))
    ]
    if len(timed) != 1:
        return draft
    frame = replace(frame, header=["period" if at in timed else text for at, text in enumerate(frame.header)])
    long = frame.take(~frame.names(timed[0]).where(is_total)).unrolled(heads, draft.site, draft.amount)
    is_nothing = Names.of(long.columns[-1]).where(lexicon.NOTHING.__contains__)
    long = long.take(~(is_nothing | Names.of(long.columns[-2]).where(is_total)))
    return replace(Draft.of(long, draft.role), is_chosen=draft.is_chosen)


def _role_by_lanes(draft: Draft, roles: Sequence[str], others: Sequence[Draft], sides: Sides) -> str | None:
    """The table for want of which the `others` leave all these sites unlisted."""
    names = sites_of(draft, sides.names) & sides.names
    lacking = fit.unlisted(sides, others) if names else {}
    return next((role for role in roles if names and names <= lacking[role]), None)


def _adopted(
    frame: Frame, roles: Sequence[str], drafts: Sequence[Draft], sides: Sides, report: Report
) -> list[Draft]:
    """A table that neither its name nor its header places."""
    role = _role_by_lanes(Draft.of(frame, "sites"), roles, drafts, sides)
    if role is None or all(side & sides.names for side in fit.sides_of(Draft.of(frame, "lanes"))):
        return []
    if role != "hubs" and not _is_directed(drafts, sides):
        return []
    draft = keyed(Draft.of(frame, role), sides, sides.names)
    if is_barred(frame.name):
        if role == "hubs" or of_role(drafts, role) or "quantity" not in draft.found:
            return []
        report.doubt(
            f"Took {frame.label} for the {role}, though its name says otherwise, as no other table has that. "
            f"If it is something else, the plan is wrong. To confirm it, give {frame.choice(role)}."
        )
    amounts = draft.hinted("capacity") if role == "hubs" else draft.may_hold(draft.amount)
    return [draft] if draft.figures or amounts else []


def _is_directed(drafts: Sequence[Draft], sides: Sides) -> bool:
    """Whether anything tells which way the lanes run: a matrix alone could as well run backwards."""
    is_said = any(draft.ends or draft.role != "lanes" for draft in fit.of_costs(drafts))
    return is_said or bool(sides.names & fit.site_names(drafts, sides.names, "supply", "demand"))


def _moved(
    draft: Draft, roles: Sequence[str], drafts: Sequence[Draft], sides: Sides, report: Report
) -> list[Draft]:
    """A table whose name or header says one tier, where the lanes say another."""
    frame, names = draft.frame, sites_of(draft, sides.names)
    others = [one for one in drafts if one.role != draft.role or names.isdisjoint(sites_of(one, sides.names))]
    role = _role_by_lanes(draft, roles, others, sides)
    amount = frame.header[draft.found["quantity"]] if "quantity" in draft.found else ""
    if role in (None, draft.role) or headers.mentions(f"{frame.name} {amount}", _PINS[draft.role]):
        is_idle = draft.role == "hubs" and not (draft.figures or own_name(frame.name) or names & sides.stops)
        return [] if is_idle and of_role(drafts, "supply") else [draft]
    if role == "hubs":
        return [_as_hubs(draft, others, sides, report)]
    moved = keyed(Draft.of(frame, str(role)), sides, sides.names)
    if of_role(drafts, moved.role) or (role == "demand" and not moved.may_hold("quantity")):
        return [draft] if draft.figures or draft.role != "hubs" else []
    if role == "demand":
        report.note(f"No lane leaves the sites in {frame.label}, so they are the sinks.")
        return [moved]
    report.note(f"No lane leads to the sites in {frame.label}, so they are the sources.")
    return implied.with_own_capacity(moved, drafts)


def _as_hubs(draft: Draft, others: Sequence[Draft], sides: Sides, report: Report) -> Draft:
    """Plants that suppliers feed pass goods on, unless they make them of components."""
    frame = draft.frame
    if (
        not of_role(others, draft.role)
        or of_role(others, "bom")
        or (draft.role == "demand" and draft.figures)
    ):
        return draft
    if fit.product_names(draft):
        report.doubt(
            f"The sites in {frame.label} both receive and ship, and were read as sources, which need no delivery "
            "to have goods. If they make them of what they receive, add a table named bom."
        )
        return draft
    report.note(f"The sites in {frame.label} both receive and ship, so they are hubs.")
    hubs = keyed(Draft.of(frame, "hubs"), sides, sides.names)
    alike = {"capacity" if name == "quantity" else name: at for name, at in draft.numbers.items()}
    return replace(hubs, found=alike | hubs.found)
