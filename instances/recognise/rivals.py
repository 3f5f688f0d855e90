"""Of the tables that seem to have one role: those that belong to the network."""

from collections.abc import Sequence
from itertools import product

from hubflow.instances.recognise.draft import Draft
from hubflow.instances.recognise.fit import (
    lane_names,
    of_costs,
    of_role,
    sides_of,
    site_names,
    sites_of,
)
from hubflow.instances.text import listed
from hubflow.instances.vocabulary import headers, schema
from hubflow.instances.vocabulary.findings import Report
from hubflow.instances.vocabulary.table_names import names_two_ends, own_name, planning_name


def without_rivals(drafts: Sequence[Draft], report: Report) -> list[Draft]:
    """The user's choice stands. Next come the tables that have our names, and then those that fit."""
    kept = [draft for draft in drafts if draft.is_chosen]
    guessed = [draft for draft in drafts if not draft.is_chosen]
    for role in schema.NETWORK_TABLES:
        if role not in schema.PAIR_TABLES and (rivals := of_role(guessed, role)):
            kept += _of_sites(rivals, drafts, report)
    kept += _of_lanes(of_role(guessed, *schema.PAIR_TABLES), kept, report)
    return kept


def _is_ours(draft: Draft) -> bool:
    name_of = planning_name if draft.role in schema.PLANNING_TABLES else own_name
    return name_of(draft.frame.name) == draft.role


def _of_sites(rivals: list[Draft], drafts: Sequence[Draft], report: Report) -> list[Draft]:
    role = rivals[0].role
    if len(rivals) == 1 and role != "sites":
        return rivals
    ours, others = ([draft for draft in rivals if _is_ours(draft) == side] for side in (True, False))
    if len(ours) > 1:
        return _ask(ours, report)
    if role == "sites":
        return [draft for draft in ours + others if draft.numbers]
    in_lanes = lane_names(drafts) if role in schema.SITE_TABLES else set()
    names = {draft: sites_of(draft, in_lanes) if in_lanes else set() for draft in rivals}
    fitting = [draft for draft in others if 2 * len(names[draft] & in_lanes) >= len(names[draft])]
    others = fitting if fitting or ours else others
    elsewhere = site_names([draft for draft in drafts if draft.role != role], in_lanes) if in_lanes else set()

    def adds_sites(draft: Draft, other: Draft) -> bool:
        """Sites that the lanes need, or another tier's in a file that is named and headed alike."""
        own = names[draft]
        is_twin = draft.frame.header == other.frame.header and not _is_ours(other)
        is_twin &= all(headers.mentions(one.frame.name, [role]) for one in (draft, other))
        return (
            bool(own)
            and own.isdisjoint(names[other])
            and own <= in_lanes
            and (is_twin or own.isdisjoint(elsewhere))
        )

    def clashes(draft: Draft, other: Draft) -> bool:
        return draft is not other and bool(_gives(draft) & _gives(other)) and not adds_sites(draft, other)

    def is_part_of(draft: Draft, other: Draft) -> bool:
        """The lanes lead to sites that only the other has, so this cannot be the table."""
        own, theirs = names[draft], names[other]
        return clashes(draft, other) and own < theirs <= in_lanes and (theirs - own).isdisjoint(elsewhere)

    useful = [draft for draft in others if _gives(draft) and not any(clashes(draft, one) for one in ours)]
    if ours or any(draft.figures for draft in useful):
        useful = [draft for draft in useful if draft.figures or _is_named_for_amounts(draft)]
    useful = [draft for draft in useful if not any(is_part_of(draft, other) for other in useful)]
    if clash := [a for a in useful if any(clashes(a, b) or clashes(b, a) for b in useful)]:
        return _ask(clash, report)
    kept = ours + useful
    added = [a for a in kept if any(a is not b and _gives(a) & _gives(b) for b in kept)]
    if len(added) > len(ours):
        (report.note if role == "hubs" else report.doubt)(
            f"Added up {listed([draft.frame.label for draft in added])} as the {role} table, for they name "
            f"different sites. If one does not belong, name the other {_how_to_name(added[0])}."
        )
    return ours + (useful if useful or ours else others[:1])


def _is_named_for_amounts(draft: Draft) -> bool:
    """Numbers under unknown headers are not an amount just because the table names our sites."""
    frame = draft.frame
    amount = "capacity" if draft.role == "hubs" else "quantity"
    is_hinted = any(headers.hints_at(frame.header[at], draft.role, amount) for at in draft.spare_numbers())
    words = ("capacity", "cap", "throughput", "cost", "price", *schema.TABLE_WORDS.get(draft.role, ()))
    return is_hinted or headers.mentions(frame.name, words)


def _gives(draft: Draft) -> set[str]:
    if draft.figures or not draft.spare_numbers():
        return draft.figures
    if draft.is_of_prices:
        return {"cost"} if draft.role == "supply" else set()
    return {"capacity" if draft.role == "hubs" else "quantity"}


def _ask(clash: list[Draft], report: Report) -> list[Draft]:
    """None is kept, so that a drafted mapping does not settle the question."""
    role = clash[0].role
    other = (
        " If each is for one product, give each a product column."
        if role in ("supply", "demand")
        else " If they are different sites with the same names, give each a prefix in a mapping file."
    )
    report.fault(
        f"{listed([draft.frame.label for draft in clash])} could each be the {role} table. Name one "
        f"{_how_to_name(clash[0])}, or list several to use all.{other * (role in schema.SITE_TABLES)}"
    )
    return []


def _how_to_name(draft: Draft) -> str:
    """With no example, as nothing in the files speaks for one."""
    if draft.frame.sheet.box:
        return f"in a mapping file, by its range under [{draft.role}]"
    return f"with tables or --table {draft.role}=NAME"


def _of_lanes(rivals: list[Draft], kept: list[Draft], report: Report) -> list[Draft]:
    rivals = [draft for draft in rivals if _is_ours(draft) or draft.numbers or draft.spare_numbers()]
    rivals = [draft for draft in rivals if _is_ours(draft) or not _is_result(draft, rivals + kept)]
    for role in schema.LANE_TABLES:
        priced = of_costs(rivals, role)
        ours = [draft for draft in priced if _is_ours(draft)]
        if len({(draft.frame.sheet.file, draft.frame.sheet.tab) for draft in ours}) > 1:
            return _ask(ours, report)
        others = [one for one in priced if ours and not (_is_ours(one) or names_two_ends(one.frame.name))]
        rivals = [draft for draft in rivals if draft not in others]
    if len(rivals) + len(of_role(kept, *schema.PAIR_TABLES)) < 2:
        return rivals
    doubtful = [draft for draft in rivals if not _is_ours(draft) or draft.frame.sheet.is_block]
    if not doubtful:
        return rivals
    known = site_names(kept, lane_names([*kept, *rivals]))
    fitting = [
        draft for draft in rivals if draft not in doubtful or not _is_foreign(draft, rivals + kept, known)
    ]
    return fitting if of_costs(fitting + kept, *schema.PAIR_TABLES) else rivals


def _is_result(draft: Draft, drafts: list[Draft]) -> bool:
    """It has quantities shipped, on lanes that a table without quantities prices too."""

    def ships(one: Draft) -> bool:
        meanings = (headers.column_for(one.frame.header[at], "flows") for at in one.spare_numbers())
        return bool(one.ends) and "quantity" in meanings

    def lanes(one: Draft) -> set[tuple[str, ...]]:
        if one.ends:
            return set(zip(*(one.names(at).texts() for at in one.ends.values()), strict=True))
        return {*product(*sides_of(one)), *product(*reversed(sides_of(one)))}

    priced = (one for one in of_costs(drafts, *schema.PAIR_TABLES) if not ships(one))
    return (
        draft.holds == "cost"
        and ships(draft)
        and (bool(of_role(drafts, "rates")) or any(lanes(draft) & lanes(one) for one in priced))
    )


def _is_foreign(draft: Draft, drafts: list[Draft], known: set[str]) -> bool:
    """It shares no site with the network; or it has more sites, and repeats a table that fits, as another instance."""
    own = sides_of(draft)
    others = [
        (other, sides_of(other)) for other in of_role(drafts, *schema.PAIR_TABLES) if other is not draft
    ]
    shared = known.union(*(sides.names for _, sides in others if not sides.names.isdisjoint(known)))
    is_stray_block = draft.frame.sheet.is_block and not draft.ends and own.stops.isdisjoint(shared)
    if own.names.isdisjoint(shared) or is_stray_block:
        return True
    return not own.names <= known and any(
        other.holds == draft.holds
        and sides.names <= known
        and sides.starts <= own.starts
        and sides.stops <= own.stops
        for other, sides in others
    )
