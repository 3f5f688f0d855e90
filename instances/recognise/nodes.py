"""One table of all the sites as the tables of supply, hubs and demand."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hubflow.instances.files.cells import Cells, Names, as_text, filled, tidied
from hubflow.instances.files.numbers import readings
from hubflow.instances.grid.frame import Frame
from hubflow.instances.recognise.draft import Draft
from hubflow.instances.recognise.fit import Sides, all_sides, of_role, unlisted
from hubflow.instances.recognise.roles import role_of
from hubflow.instances.recognise.totals import is_total
from hubflow.instances.vectors import Flags, Floats
from hubflow.instances.vocabulary import headers, lexicon, schema
from hubflow.instances.vocabulary.findings import Report, quoted, refusal


class Parts(NamedTuple):
    tables: list[tuple[Frame, str]]
    passing: set[str] | None = None  # the sites that pass goods on, where the lanes alone tell that


def is_typed(draft: Draft, others: Sequence[Draft]) -> bool:
    return "type" in draft.found and bool(draft.figures) and len(_tables(draft, others).distinct()) > 1


def is_mixed(draft: Draft, others: Sequence[Draft]) -> bool:
    """It has several tiers, and among them the sources or the sinks that no other table has."""
    tables = set(_tables(draft, others).distinct())
    lacking = {role for role in ("supply", "demand") if not of_role(others, role)} - {role_of(draft.frame)}
    return bool(draft.figures) and len(tables) > 1 and bool(tables & lacking)


def _tables(draft: Draft, others: Sequence[Draft]) -> Names:
    """Each row's table: by its type, or by the lanes where that says none or is only a description."""
    sides, sites = all_sides(others), draft.names(_site(draft))
    by_name = {name: role for role, names in unlisted(sides, others).items() for name in names}
    by_lanes = sites.renamed(lambda name: by_name.get(name, ""))
    if "type" not in draft.found:
        return by_lanes
    types = draft.names(draft.found["type"])
    typed = types.renamed(
        lambda name: schema.TIER_TABLE.get(headers.tier_of(name, schema.NODE_TYPES) or "", "")
    )
    ships = typed.where("supply".__eq__) & sites.where(sides.starts.__contains__)
    is_description = not ships.any() and sites.where(sides.stops.__contains__).any()
    is_replaced = ~by_lanes.blank() & (typed.blank() | is_description)
    return Names.of(np.where(is_replaced, by_lanes.texts(), typed.texts()))


def by_type(draft: Draft, others: Sequence[Draft], _: Report) -> Parts:
    tables, sites = _tables(draft, others), draft.names(_site(draft))
    for row in np.flatnonzero(tables.blank() & ~sites.blank() & ~sites.where(is_total))[:1].tolist():
        raise refusal(
            f"{draft.frame.where(row)}: neither a type nor a lane tells whether {quoted(sites[row])} is a source, "
            "a hub or a sink. Write one of these under type, or remove the row."
        )
    source, sink, hub = (tables.where(role.__eq__) for role in schema.SITE_TABLES)

    def first_used(rows: Flags, *names: str) -> str:
        return next((name for name in names if _is_given(draft, name, rows)), names[0])

    made = first_used(source, "supply", "quantity", "capacity")
    of_sources = [name for name in ("fixed_cost", "capacity", *schema.EXTRA_COLUMNS) if name != made]
    parts = [
        _part(draft, "supply", source, {made: "quantity", "cost": "cost"}, of_sources),
        _part(draft, "demand", sink, {first_used(sink, "demand", "quantity"): "quantity"}),
        _part(draft, "hubs", hub, _of_hubs(first_used(hub, "capacity", "quantity")), ["supply", "demand"]),
    ]
    if plants := {name: name for name in of_sources if _is_given(draft, name, source)}:
        parts.append(_part(draft, "sources", source, plants, has_rest=False))
    for role in ("supply", "demand"):
        if role in draft.found and (own := hub & (_values(draft, role) != 0)).any():
            parts.append(_part(draft, role, own, {role: "quantity"}, has_rest=False))
    return Parts([part for part in parts if len(part[0])])


def is_signed(draft: Draft, _: Sequence[Draft]) -> bool:
    values = _values(draft, _signed(draft)) if _signed(draft) else np.zeros(0)
    return bool((values < 0).any() and (values > 0).any())


def by_sign(draft: Draft, others: Sequence[Draft], report: Report) -> Parts:
    name, sites, sides = _signed(draft), draft.names(_site(draft)), all_sides(others)
    values, header = _values(draft, name), draft.frame.header[draft.found[name]]
    only_starts, only_stops = (sites.where((one - other).__contains__) for one, other in (sides, sides[::-1]))
    lean = np.sign(values)[only_starts].sum() - np.sign(values)[only_stops].sum()
    if not lean:
        says_demand, says_supply = (headers.mentions(header, [word]) for word in ("demand", "supply"))
        lean = -1 if says_demand and not says_supply else 1
        report.doubt(
            f"{draft.frame.label}: the lanes do not tell which sign of {quoted(header)} is the supply, and "
            f"{'plus' if lean > 0 else 'minus'} was taken. If it is the other, change the signs."
        )
    return _by_amounts(
        draft, sides, {"supply": (name, lean * values > 0), "demand": (name, lean * values < 0)}
    )


def has_supply_and_demand(draft: Draft, _: Sequence[Draft]) -> bool:
    return all(name in draft.found and _values(draft, name).any() for name in ("supply", "demand"))


def by_column(draft: Draft, others: Sequence[Draft], _: Report) -> Parts:
    rows = {name: _holds_amount(draft, name) for name in ("supply", "demand")}
    return _by_amounts(draft, all_sides(others), {name: (name, given) for name, given in rows.items()})


def _holds_amount(draft: Draft, name: str) -> Flags:
    """Anything but a blank, a dash or 0, so that a faulty number is refused in its turn."""
    at = draft.found[name]
    return ~draft.names(at).where(lexicon.NOTHING.__contains__) & np.not_equal(draft.frame.values(at), 0)


NODE_LAYOUTS = (
    (is_typed, by_type),
    (has_supply_and_demand, by_column),
    (is_signed, by_sign),
    (is_mixed, by_type),
)


def _by_amounts(draft: Draft, sides: Sides, amounts: dict[str, tuple[str, Flags]]) -> Parts:
    """Here a site is one node, which may make, take and pass on goods."""
    sites, used = draft.names(_site(draft)), [name for name, _ in amounts.values()]
    (_, supplies), (_, needs) = amounts.values()
    amounts["supply"] = used[0], _holds_amount(draft, used[0]) & (supplies | ~needs)
    sources, sinks = (set(sites.take(rows).distinct()) for rows in (supplies, needs))
    passing = (sides.stops - sinks) | (sides.starts - sources) | (sides.starts & sides.stops)
    passing &= set(sites.distinct()) | (sides.starts & sides.stops)
    hub, of_hubs = sites.where(passing.__contains__), _of_hubs("capacity")
    tables = []
    for role, (name, rows) in amounts.items():
        ours = {name: "quantity"} | ({"cost": "cost"} if role == "supply" else {})
        at_hubs = [one for one in of_hubs if one != "cost" and not _is_given(draft, one, rows & ~hub)]
        tables.append(_part(draft, role, rows, ours, used + at_hubs))
    of_hubs.pop("cost")
    if _is_given(draft, "cost", hub & ~supplies):
        tables.append(_part(draft, "hubs", hub & ~supplies & ~needs, {"cost": "cost"}, has_rest=False))
    if hub.any():
        tables.append(_part(draft, "hubs", hub, of_hubs, has_rest=False))
    return Parts(tables, passing)


def _of_hubs(capacity: str) -> dict[str, str]:
    return {capacity: "capacity"} | {name: name for name in ("cost", "fixed_cost", *schema.EXTRA_COLUMNS)}


def _site(draft: Draft) -> int:
    return draft.found.get("site", draft.label_column())


def _signed(draft: Draft) -> str:
    return next((name for name in ("quantity", "supply", "demand") if name in draft.found), "")


def _values(draft: Draft, name: str) -> Floats:
    return np.nan_to_num(draft.frame.values(draft.found[name]))


def _is_given(draft: Draft, name: str, rows: Flags) -> bool:
    """In any of these rows. A 0 says nothing, except in a carried column."""
    if name not in draft.found:
        return False
    if schema.column_of("nodes", name).carried:
        return bool(filled(draft.frame.columns[draft.found[name]])[rows].any())
    return bool(_values(draft, name)[rows].any())


def _part(
    draft: Draft,
    role: str,
    rows: Flags,
    ours: dict[str, str],
    spent: Sequence[str] = (),
    has_rest: bool = True,
) -> tuple[Frame, str]:
    """These rows, with the columns that hold something in them.

    Those that are `spent` belong to another part, and without `has_rest` so do all but `ours`.
    """
    frame, site = draft.frame.take(rows), _site(draft)
    shared = ["period", "latitude", "longitude", *["product"] * (role in ("supply", "demand"))]
    titles = {site: schema.COLUMNS[role][0].name}
    titles |= {at: ours.get(name, name) for name, at in draft.found.items() if name in ours or name in shared}
    numbers = draft.numbers
    left = [
        at
        for name, at in numbers.items()
        if name not in spent and at not in titles and _is_given(draft, name, rows)
    ]
    spare = [at for at in draft.spare() if at != site]
    kept = [
        at
        for at in sorted({*titles, *left, *spare} if has_rest else titles)
        if filled(frame.columns[at]).any()
    ]
    columns = [
        _unsigned(cells) if titles.get(at) == "quantity" else cells for at, cells in enumerate(frame.columns)
    ]
    told = {frame.header[at]: name for at, name in titles.items() if at in kept and frame.header[at]}
    # Another column of ours must not pass for this table's amount.
    header = [f"{text} of a {titles[site]}" if at in left else text for at, text in enumerate(frame.header)]
    sheet = replace(
        frame.sheet, directions=replace(frame.directions, columns=told, constant={}, prefix={}, replace={})
    )
    return replace(frame, sheet=sheet, columns=columns, header=header).keep(kept), role


def _unsigned(cells: Cells) -> Cells:
    """Where all are negative, the sign only marks the tier."""
    values = readings(cells, None).values(".")
    if (values > 0).any() or not (values < 0).any():
        return cells
    if cells.dtype != object:
        return np.abs(cells)
    signs = str.maketrans("", "", "()−")
    return tidied(
        cell
        if not value < 0
        else as_text(cell).translate(signs).replace("-", "", 1)
        if isinstance(cell, str)
        else -cell
        for cell, value in zip(cells, values, strict=True)
    )
