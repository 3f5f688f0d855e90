"""Which table each sheet or file holds."""

from collections.abc import Mapping, Sequence

from hubflow.instances import schema
from hubflow.instances.arrays import LEGS
from hubflow.instances.errors import DataError
from hubflow.instances.tables import headers
from hubflow.instances.tables.draft import Draft
from hubflow.instances.tables.headers import ColumnMap, mentions
from hubflow.instances.tables.lane_shapes import end_columns
from hubflow.instances.tables.layout import EmptySheetError, Frame, lay_out
from hubflow.instances.tables.planning_roles import is_sources, planning_name, planning_role
from hubflow.instances.tables.report import Report, option
from hubflow.instances.tables.sheets import Sheet
from hubflow.instances.tables.tableau import split_margins
from hubflow.instances.text import listed

_NOT_INPUT = schema.OTHER_MEANING.union(("summary", "history", "shortage", "unused")).difference(
    ("fixed", "setup", "opening", "storage", "truck")
)
_NEEDED = {
    "supply": "source, product and quantity",
    "demand": "sink, product and quantity",
    "lanes": "origin, destination and cost",
}


def own_name(name: str) -> str | None:
    """The table that goes by exactly this name."""
    return next((role for role in schema.PLAIN_TABLES if headers.key(role) == headers.key(name)), None)


def role_by_name(name: str) -> str | None:
    if own_name(name) or _NOT_INPUT.intersection(headers.words(name)):
        return own_name(name)
    said = [role for role, words in schema.TABLE_WORDS.items() if mentions(name, words)]
    if said and said[0] in LEGS:
        return said[0] if len(set(said) & set(LEGS)) == 1 else "lanes"
    if _names_two_ends(name):
        return "lanes"
    return said[0] if said else schema.TIER_TABLE.get(headers.tier_of(name) or "")


def _names_two_ends(name: str) -> bool:
    tiers = sum(mentions(name, words) for words in schema.TIER_WORDS.values())
    return tiers + ("to" in headers.words(name)[1:-1]) > 1


def _role_of(frame: Frame, columns: ColumnMap) -> str | None:
    if role := planning_role(frame, columns):
        return role
    named = role_by_name(frame.name)
    if own_name(frame.name) or _NOT_INPUT.intersection(headers.words(frame.name)):
        return named
    lanes = Draft.of(frame, "lanes", columns)
    if named in LEGS or (end_columns(lanes) and "cost" in lanes.found and named != "demand"):
        return named if named in LEGS else "lanes"
    if named in ("demand", "supply") and mentions(frame.name, [named]):
        return named
    if named != "lanes":
        quantities = {
            role: Draft.of(frame, role, columns).found.get("quantity") for role in ("demand", "supply")
        }
        said = [
            role
            for role, at in quantities.items()
            if at is not None and mentions(frame.header[at], schema.TABLE_WORDS[role])
        ]
        if len(said) == 1 and not end_columns(lanes):
            return said[0]
    by_header = next(filter(None, map(headers.tier_of, frame.header[:2])), "")
    role = named if named not in (None, "sites") else schema.TIER_TABLE.get(by_header)
    numbers = Draft.of(frame, role, columns).numbers.keys() - {"latitude", "longitude"} if role else None
    if not numbers and len(Draft.of(frame, "sites", columns).numbers) == 2 and named != "lanes":
        return "sites"
    if named not in (None, "sites"):
        return named
    if numbers and not end_columns(lanes):
        return role
    return "lanes" if "cost" in headers.words(frame.name) else None


def drafts_of(
    sheets: Sequence[Sheet], chosen: Mapping[str, Sequence[Sheet]], columns: ColumnMap, report: Report
) -> list[Draft]:
    """The tables that the user chose, and those found among the other sheets for the remaining roles."""
    placed: list[tuple[Frame, str | None]] = []
    for role, group in chosen.items():
        for sheet in group:
            with report.collecting():
                try:
                    placed.append((lay_out(sheet, columns), role))
                except EmptySheetError:
                    if role in _NEEDED:
                        raise
    fixed = len(placed)
    unread = []
    for sheet in sheets:
        if any(sheet is other for group in chosen.values() for other in group):
            continue
        try:
            frame = lay_out(sheet, columns)
            placed.append((frame, _role_of(frame, columns)))
        except DataError as error:
            ours, empty = own_name(sheet.name), isinstance(error, EmptySheetError)
            if ours and ours not in chosen and (not empty or ours in _NEEDED):
                report.fault(str(error))
            elif not empty or ours in LEGS:
                unread.append(str(error))

    placed = _with_sources(placed, fixed, columns)
    has_supply = any(role == "supply" for _, role in placed)
    drafts, guessed, unused = [], [], []
    for position, (whole, told) in enumerate(placed):
        barred = told is None and _NOT_INPUT.intersection(headers.words(whole.name))
        is_whole = barred or told in schema.PLANNING_TABLES
        for frame, part in [(whole, told)] if is_whole else split_margins(whole, told, has_supply):
            if position < fixed and part == told:
                drafts.append(Draft.of(frame, str(part), columns))
            elif part in chosen and (own_name(frame.name) or part in schema.PLANNING_TABLES):
                report.note(f"Did not use {frame.label}, for another {part} table was chosen.")
            elif part is None or part in chosen:
                unused.append(frame)
            else:
                guessed.append(Draft.of(frame, part, columns))
    for role in schema.NETWORK_TABLES:
        rivals = [draft for draft in guessed if draft.role == role]
        kept = _kept(rivals, report)
        drafts += kept
        unused += [draft.frame for draft in rivals if all(draft is not other for other in kept)]

    if not report.faults:
        _report_missing(drafts, unused, unread, bool(sheets), report)
    for message in unread:
        report.doubt(f"Not used: {message}")
    if unused:
        role = planning_name(unused[0].name) or role_by_name(unused[0].name) or "lanes"
        if role == "supply" and _is_of_plants(unused[0], columns):
            role = "sources"
        report.doubt(
            f"Did not use {listed([frame.label for frame in unused])}. To read one as a table, name it, "
            f"as in {option('table', role, unused[0].name)}."
        )
    return [draft for role in schema.NETWORK_TABLES for draft in drafts if draft.role == role]


def _with_sources(
    placed: list[tuple[Frame, str | None]], fixed: int, columns: ColumnMap
) -> list[tuple[Frame, str | None]]:
    """Tell the sources from the supply. The first `fixed` roles are the user's choice."""
    supplies = [frame for frame, role in placed if role == "supply"]
    if not supplies:
        return [(frame, "supply" if role == "sources" else role) for frame, role in placed]
    return placed[:fixed] + [
        (frame, "sources" if role == "supply" and is_sources(frame, supplies, columns) else role)
        for frame, role in placed[fixed:]
    ]


def _is_of_plants(frame: Frame, columns: ColumnMap) -> bool:
    has_products = "product" in Draft.of(frame, "supply", columns).found
    return not has_products and "capacity" in Draft.of(frame, "sources", columns).found


def _kept(rivals: list[Draft], report: Report) -> list[Draft]:
    """Of the sheets that seem to hold one table: those that add to each other. Ours by name comes first."""
    if not rivals:
        return []
    role = rivals[0].role
    name_of = planning_name if role in schema.PLANNING_TABLES else own_name
    ours = [draft for draft in rivals if name_of(draft.frame.name) == role]
    others = [draft for draft in rivals if name_of(draft.frame.name) != role]
    clash = ours if len(ours) > 1 else []
    if role in schema.LANE_TABLES:
        others = [
            draft
            for draft in others
            if _may_hold_costs(draft) and (not ours or _names_two_ends(draft.frame.name))
        ]
    elif role == "sites":
        ours, others = ([draft for draft in group if draft.numbers] for group in (ours, others))
    else:
        taken = {name for draft in ours for name in _gives(draft)}
        useful = [draft for draft in others if _gives(draft) and taken.isdisjoint(_gives(draft))]
        others = useful if useful or ours else others[:1]
        clash = clash or [a for a in others if any(a is not b and _gives(a) & _gives(b) for b in others)]
    if clash:
        report.fault(
            f"{listed([draft.frame.label for draft in clash])} could each be the {role} table. "
            f"Choose one, as in {option('table', role, clash[0].frame.name)}, or list several to use all."
            + (
                " If each is for one product, give each a product column."
                if role in ("supply", "demand")
                else ""
            )
        )
    return ours + others


def _gives(draft: Draft) -> set[str]:
    known = draft.numbers.keys() - {"latitude", "longitude"}
    if known or not draft.spare_numbers():
        return known
    if draft.is_of_prices:
        return {"cost"} if draft.role == "supply" else set()
    return {"capacity" if draft.role == "hubs" else "quantity"}


def _may_hold_costs(draft: Draft) -> bool:
    name = draft.frame.name
    of_limits = mentions(name, ("capacity", "cap", "limit", "max")) and not mentions(name, ["cost"])
    return "cost" in draft.found or (bool(draft.spare_numbers()) and not of_limits)


def _report_missing(
    drafts: list[Draft], unused: list[Frame], unread: list[str], files: bool, report: Report
) -> None:
    present = {"lanes" if draft.role in LEGS else draft.role for draft in drafts}
    missing = [role for role in _NEEDED if role not in present]
    if missing:
        report.faults += unread
    for role in missing:
        fix = f"Add a sheet or file named {role}" if files else f"Pass {role}=, a DataFrame"
        # Warehouses may be a network's sources or its sinks.
        likely = unused + [
            draft.frame for draft in drafts if draft.role == "hubs" and not own_name(draft.frame.name)
        ]
        which = (
            f" Or, if {likely[0].label} is that table, give {option('table', role, likely[0].name)}."
            if likely
            else ""
        )
        report.fault(f"There is no {role} table. {fix} with the columns {_NEEDED[role]}.{which}")
    if missing and (
        seen := [f"{draft.frame.label} as {draft.role}" for draft in drafts] * files
        + [frame.label for frame in unused]
    ):
        report.fault(f"Found {listed(seen, 20)}.")
