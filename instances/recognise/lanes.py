"""Which tables are lanes, which columns are their ends, and on which leg, by the names that other tables list."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

from hubflow.instances.arrays.lane_names import LEG_ENDS
from hubflow.instances.arrays.network_arrays import TABLE_LEGS
from hubflow.instances.grid.frame import Frame
from hubflow.instances.recognise import fit
from hubflow.instances.recognise.draft import Draft
from hubflow.instances.recognise.fit import Sides, of_costs, of_role, under
from hubflow.instances.recognise.roles import held_by, holds_distances
from hubflow.instances.vocabulary import headers, lexicon, schema
from hubflow.instances.vocabulary.findings import Report
from hubflow.instances.vocabulary.table_names import is_barred

_END_WORDS = {end: (end, *schema.column_of("lanes", end).aliases) for end in ("origin", "destination")}


def with_lanes(drafts: Sequence[Draft], loose: Sequence[Frame], report: Report) -> list[Draft]:
    """With the ends of each list of lanes, and with those `loose` tables that have sites at both ends."""
    tried = [Draft.of(frame, "lanes") for frame in loose if not holds_distances(frame)]
    tried = [replace(draft, holds=held_by(draft)) for draft in tried]
    tried = [draft for draft in tried if _may_be_lanes(draft, bool(of_costs(drafts)))]
    places = [Draft.of(frame, "sites") for frame in loose]
    kept = list(drafts)
    for _ in range(2):  # the tables whose direction is clear tell that of the others
        tables = [*kept, *places, *(draft for draft in tried if draft.ends)]
        kept = [_with_ends(one, tables, report) if one.role in schema.PAIR_TABLES else one for one in kept]
        tried = [_with_ends(draft, tables, report) for draft in tried]
    tables = [*kept, *(draft for draft in places if not is_barred(draft.frame.name))]
    for draft in tried:
        others = [one for one in [*tables, *tried] if one.frame.sheet is not draft.frame.sheet]
        sides = fit.sides_of(draft)
        sites = _listed(sides.names, others)
        if all(side and side <= sites for side in sides) and (draft.ends or not _says_no_cost(draft)):
            kept.append(draft)
            if draft.holds == "cost" and ("cost" not in draft.found or is_barred(draft.frame.name)):
                report.doubt(
                    f"Took {draft.frame.label} for the cost of moving one unit, as no other table has one. If its "
                    f"numbers are something else, the plan is wrong. To confirm it, give {draft.frame.choice('lanes')}."
                )
    return kept


def _may_be_lanes(draft: Draft, has_costs: bool) -> bool:
    """Numbers that are not headed as costs are taken for them only if nothing else gives any."""
    frame = draft.frame
    is_hinted = any(headers.hints_at(text, "lanes", "cost") for text in frame.header)
    if is_barred(frame.name):
        return not has_costs and (is_hinted or headers.mentions(frame.name, ["cost"]))
    is_guessed = not has_costs and bool(is_hinted or draft.may_hold("cost"))
    return "cost" in draft.found or draft.holds != "cost" or is_guessed


def _says_no_cost(draft: Draft) -> bool:
    heading = f"{draft.frame.caption} {draft.frame.header[0]}"
    return draft.holds == "cost" and headers.mentions(heading, lexicon.NOT_A_COST)


def _listed(names: set[str], tables: Sequence[Draft]) -> set[str]:
    return fit.site_names(tables, names, *schema.SITE_TABLES, "sites") | fit.lane_names(tables)


def _with_ends(draft: Draft, tables: Sequence[Draft], report: Report) -> Draft:
    """The ends are two columns whose names join. Headers choose among those, and tell the direction."""
    frame, ends, columns = draft.frame, draft.ends, fit.name_columns(draft)
    if len(columns) < 2 or set(columns) <= set(ends.values()) or (ends and draft.mapped & {*ends.values()}):
        return draft
    others = [other for other in tables if other.frame.sheet is not frame.sheet]
    named = {at: under(draft, at) for at in columns}
    sites = _listed(set().union(*named.values()), others)
    joining = [at for at in columns if named[at] & sites]
    said = {end: [at for at in joining if _says_end(draft, at, end)] for end in _END_WORDS}
    if all(said.values()) or set(ends.values()) & set(joining):
        # Of an id and a city, the one that tells more sites apart.
        found = ends | {end: max(said[end], key=lambda at: len(named[at])) for end in said if said[end]}
        if found == ends or len(set(found.values())) == 2:
            return draft if found == ends else _ended(draft, found, report)
    heads = fit.sides_of(replace(draft, found=draft.numbers | draft.keys)).stops
    if heads & _listed(heads, others):
        return replace(draft, label=fit.row_names(draft, sites))
    # Descriptions may join one another, but they tell fewer rows apart.
    apart = {pair: draft.count(pair) for pair in combinations(joining, 2)}
    pairs = [pair for pair, count in apart.items() if count == max(apart.values())]
    if len(pairs) != 1:
        return draft
    ((first, second),) = pairs
    by_header = (first in said["origin"] or second in said["destination"]) - (
        second in said["origin"] or first in said["destination"]
    )
    lean = (by_header, *fit.lean(Sides(named[first], named[second]), others, fit.all_sides(others)))
    if not any(lean) and of_role(others, "supply", "demand"):
        return draft
    origin, destination = (second, first) if lean < (0, 0, 0) else (first, second)
    return _ended(draft, {"origin": origin, "destination": destination}, report)


def _says_end(draft: Draft, position: int, end: str) -> bool:
    """From kiln does, and so does any header with the meaning of the one that was taken for this end."""
    header, taken = draft.frame.header, draft.ends.get(end, draft.found.get(end))
    meanings = {headers.column_for(header[at], "lanes") for at in (position, taken) if at is not None}
    is_alike = taken is not None and (position == taken or len(meanings) == 1)
    return is_alike or headers.mentions(header[position], _END_WORDS[end])


def _ended(draft: Draft, ends: dict[str, int], report: Report) -> Draft:
    report.note(f"{draft.frame.label}: told the origin and the destination by the names under them.")
    found = {name: at for name, at in draft.found.items() if name not in schema.LANE_ENDS}
    rivals = {at: name for at, name in draft.rivals.items() if name not in schema.LANE_ENDS}
    return replace(draft, found=found | ends, rivals=rivals)


def with_legs(drafts: Sequence[Draft]) -> list[Draft]:
    """A table that is named for a leg, and whose lanes all run elsewhere, is a plain table of lanes."""

    def is_on(leg: str, draft: Draft) -> bool:
        sides = fit.sides_of(draft)
        tiers = [fit.site_names(drafts, sides.names, schema.TIER_TABLE[tier]) for tier in LEG_ENDS[leg]]
        ways = [sides] if "origin" in draft.found and draft.ends else [sides, sides[::-1]]
        return any(starts <= tiers[0] and stops <= tiers[1] for starts, stops in ways)

    def is_elsewhere(draft: Draft) -> bool:
        return not is_on(draft.role, draft) and any(is_on(leg, draft) for leg in TABLE_LEGS)

    return [
        replace(draft, role="lanes")
        if draft.role in TABLE_LEGS and not draft.is_chosen and is_elsewhere(draft)
        else draft
        for draft in drafts
    ]
