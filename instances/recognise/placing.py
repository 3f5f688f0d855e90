"""Sheets as tables, each with the role that the user gave it or that it seems to have."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from hubflow.instances.arrays.network_arrays import TABLE_LEGS
from hubflow.instances.errors import DataError
from hubflow.instances.files.sheets import Sheet
from hubflow.instances.grid.blocks import blocks_of
from hubflow.instances.grid.frame import EmptySheetError, Frame, lay_out
from hubflow.instances.recognise.draft import Draft
from hubflow.instances.recognise.formulas import Formulas
from hubflow.instances.recognise.mapped import directed_frame
from hubflow.instances.recognise.planning_roles import is_sources
from hubflow.instances.recognise.roles import holds_distances, role_of
from hubflow.instances.text import listed
from hubflow.instances.vocabulary import schema
from hubflow.instances.vocabulary.findings import Report, refusal
from hubflow.instances.vocabulary.headers import ColumnMap, mentions
from hubflow.instances.vocabulary.table_names import (
    is_barred,
    own_name,
    planning_name,
    role_by_name,
    table_named,
)

_NEEDED = ("supply", "demand", "lanes")


class Placed(NamedTuple):
    frame: Frame
    role: str | None
    is_chosen: bool = False


def place(
    sheets: Sequence[Sheet],
    chosen: Mapping[str, Sequence[Sheet]],
    columns: ColumnMap,
    decimal: str | None,
    report: Report,
) -> tuple[list[Placed], list[str]]:
    """Also why each sheet that could not be read was not."""
    placed: list[Placed] = []
    for role, group in chosen.items():
        for sheet in group:
            with report.collecting():
                try:
                    frames = _chosen_frames(sheet, role, columns)
                    placed += [Placed(directed_frame(frame, role, report), role, True) for frame in frames]
                except EmptySheetError as error:
                    if role in _NEEDED:
                        raise
                    if sheet.file:  # an empty DataFrame is a way to say none
                        report.doubt(f"Not used: {error}")
    taken = [one.frame.sheet for one in placed]
    taken += [join.other for sheet in taken for join in sheet.directions.join]
    taken += [sheet for group in chosen.values() for sheet in group if not any(map(sheet.meets, taken))]
    unread = []
    for sheet in sheets:
        if any(other.box is None and other.meets(sheet) for other in taken):
            continue
        try:
            frames = _named_frames(sheet, columns)
            free = [frame for frame in frames if not any(map(frame.sheet.meets, [*taken, *sheet.ignored]))]
            placed += [Placed(frame, None) for frame in free]
        except DataError as error:
            ours, empty = own_name(sheet.name), isinstance(error, EmptySheetError)
            has_amounts = mentions(sheet.name, ("cost", "capacity")) and not is_barred(sheet.name)
            named = table_named(sheet.name) or ("lanes" if has_amounts else None)
            if named and named not in chosen and (not empty or ours in _NEEDED):
                way_out = "" if ours else " To plan without it, remove it or ignore it in a mapping file."
                report.fault(f"{error}{way_out}")
            elif not empty or ours in TABLE_LEGS:
                unread.append(str(error))
            elif own_name(sheet.name, schema.NETWORK_TABLES):
                report.doubt(f"Not used: {error}")  # not in `unread`, which stops lanes from implying hubs
    return _with_distances(_with_sources(_with_formulas(placed, decimal, report))), unread


def _with_formulas(placed: list[Placed], decimal: str | None, report: Report) -> list[Placed]:
    """And with the roles that tables then seem to have. What a formula took from a table counts only there."""
    formulas, computed = Formulas([one.frame for one in placed], decimal), {}
    for one in placed:
        with report.collecting():
            computed[one.frame] = formulas.applied(one.frame)
    kept = []
    for frame, role, is_chosen in placed:
        new = computed.get(frame, frame)
        if spent := formulas.spent.get(frame, set()) if new is frame else set():
            report.note(f"Took numbers for a formula from {frame.label}.")
            if role is None and role_of(frame) not in schema.OF_SITES:
                continue
            new = frame.keep([at for at in range(len(frame.header)) if at not in spent])
        role = role or role_of(new)
        is_lanes = new is not frame and not spent and not is_chosen and role in (None, "rates")
        kept.append(
            Placed(
                replace(new, name="lanes costs") if is_lanes else new,
                "lanes" if is_lanes else role,
                is_chosen,
            )
        )
    return kept


def _frames(sheet: Sheet, columns: ColumnMap) -> list[Frame]:
    if sheet.directions.header:
        return [lay_out(sheet, columns)]
    return [lay_out(block, columns) for block in blocks_of(sheet, columns)]


def _chosen_frames(sheet: Sheet, role: str, columns: ColumnMap) -> list[Frame]:
    frames = _frames(sheet, columns)
    best = frames if len(frames) == 1 else _likeliest(frames, role)
    if len(best) == 1 or (best and role in schema.PAIR_TABLES):
        return [replace(frame, name=sheet.name) for frame in best]
    boxes = listed([str(frame.sheet.box) for frame in best or frames])
    raise refusal(
        f"{sheet.label} holds several tables, in {boxes}. In a mapping file, give the range of the {role}."
    )


def _named_frames(sheet: Sheet, columns: ColumnMap) -> list[Frame]:
    """A block goes by its title. The sheet's name goes to the blocks that answer to it best."""
    frames = _frames(sheet, columns)
    role = planning_name(sheet.name) or role_by_name(sheet.name)
    role = role or ("lanes" if "cost" in sheet.name.casefold() else None)
    if len(frames) == 1 or is_barred(sheet.name):
        return [replace(frame, name=sheet.name) for frame in frames]
    best = _likeliest(frames, role) if role else []
    return [replace(frame, name=sheet.name) if frame in best else frame for frame in frames]


def _likeliest(frames: list[Frame], role: str) -> list[Frame]:
    def score(frame: Frame) -> int:
        draft, titled = Draft.of(frame, role), role_by_name(frame.name)
        if is_barred(frame.name) and role != "distances":
            return 0
        if titled not in (None, role) and not (role in schema.PAIR_TABLES and titled in schema.LANE_TABLES):
            return 0
        if role in schema.PAIR_TABLES:
            is_of_sites = role_of(frame) in schema.SITE_TABLES
            return int(bool(draft.ends) or (len(draft.spare_numbers()) > 0 and not is_of_sites))
        seen = role_of(frame)
        has_amount = draft.amount in draft.found or "size" in draft.found
        return 4 * (seen == role) + 2 * (draft.site in draft.found) + has_amount + (seen in (None, role))

    scores = [score(frame) for frame in frames]
    return [frame for frame, points in zip(frames, scores, strict=True) if points == max(scores) > 0]


def _with_sources(placed: list[Placed]) -> list[Placed]:
    """Tell the sources from the supply."""
    supplies = [one.frame for one in placed if one.role == "supply"]
    if not supplies and not any(one.role == "nodes" for one in placed):
        return [one._replace(role="supply") if one.role == "sources" else one for one in placed]
    return [
        one._replace(role="sources")
        if one.role == "supply" and not one.is_chosen and is_sources(one.frame, supplies)
        else one
        for one in placed
    ]


def _with_distances(placed: list[Placed]) -> list[Placed]:
    """Distances are no costs. They count beside rates or a service table, and otherwise only under our name."""
    are_needed = any(one.role in ("rates", "service") for one in placed)
    has_lanes = any(one.role in schema.LANE_TABLES for one in placed)
    return [
        one._replace(role="distances")
        if one.role in (None, *schema.LANE_TABLES)
        and not one.is_chosen
        and (are_needed or (has_lanes and own_name(one.frame.name, ["distances"])))
        and holds_distances(one.frame)
        else one
        for one in placed
    ]
