"""Tables that the files lack, where the lanes leave no doubt of what they hold."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations

import pandas as pd

from hubflow.instances.arrays.network_arrays import TABLE_LEGS
from hubflow.instances.files.cells import Names
from hubflow.instances.files.sheets import sheet_of
from hubflow.instances.grid.frame import Frame, lay_out
from hubflow.instances.recognise import fit
from hubflow.instances.recognise.draft import Draft
from hubflow.instances.recognise.fit import of_costs, of_role
from hubflow.instances.recognise.roles import held_by
from hubflow.instances.text import listed
from hubflow.instances.vocabulary import headers, schema
from hubflow.instances.vocabulary.findings import Report, quoted
from hubflow.instances.vocabulary.headers import ColumnMap
from hubflow.instances.vocabulary.table_names import is_barred, own_name

FROM_THE_LANES = "the names in the lanes"  # the label of a table that no file holds


def names_table(role: str, names: Sequence[str]) -> Draft:
    sheet = sheet_of(pd.DataFrame({schema.COLUMNS[role][0].name: names}), role)
    return Draft.of(lay_out(replace(sheet, label=FROM_THE_LANES), ColumnMap(None, [role])), role)


def unnamed_matrices(frames: Sequence[Frame], drafts: Sequence[Draft], report: Report) -> list[Draft]:
    """Among the tables with no role: lanes' capacities and, if nothing else gives them, their costs."""
    tried = [Draft.of(frame, "lanes") for frame in frames if not is_barred(frame.name)]
    tried = [replace(draft, holds=held_by(draft)) for draft in tried]
    tried = [
        draft for draft in tried if draft.holds != "cost" or not (of_costs(drafts) or _says_no_cost(draft))
    ]
    if not tried:
        return []
    sites = fit.site_names(drafts, fit.lane_names([*drafts, *tried]))
    linked = [sides for sides in map(fit.sides_of, tried) if any(side and side <= sites for side in sides)]
    # A site that has no table stands in two matrices.
    twice = {
        name for one in linked for other in linked if one is not other for name in one.names & other.names
    }
    known = sites | twice | fit.lane_names(drafts)
    found = [draft for draft in tried if all(side and side <= known for side in fit.sides_of(draft))]
    for draft in found:
        if draft.holds == "cost":
            report.doubt(
                f"Took {draft.frame.label} for the cost of moving one unit, as no other table has one. If its "
                f"numbers are something else, the plan is wrong. To confirm it, give {draft.frame.choice('lanes')}."
            )
    return found


def with_ends_by_names(drafts: Sequence[Draft], frames: Sequence[Frame], report: Report) -> list[Draft]:
    """Two columns of sites are a lane's ends, whatever their headers. `frames` are tried if no table has costs."""
    lanes = of_role(drafts, *schema.PAIR_TABLES)
    tried = [draft for draft in lanes if not draft.ends and draft.amount in draft.found]
    if not of_costs(drafts):
        guesses = (Draft.of(frame, "lanes") for frame in frames if not is_barred(frame.name))
        tried += [draft for draft in guesses if "cost" in draft.found and not own_name(draft.frame.name)]
    for draft in tried:
        others = [other for other in drafts if other.frame.sheet is not draft.frame.sheet]
        named = {at: set(draft.names(at).distinct()) for at in fit.text_columns(draft)}
        sources, hubs, sinks = (
            fit.site_names(others, set().union(*named.values()), role)
            for role in ("supply", "hubs", "demand")
        )
        ends = [at for at, names in named.items() if names and names <= sources | hubs | sinks]
        ways = [
            {"origin": start, "destination": stop}
            for start, stop in permutations(ends if len(ends) == 2 else [], 2)
            if named[start] <= sources | hubs and named[stop] <= hubs | sinks
        ]
        if len(ways) == 1 and all(draft.found.get(end, at) == at for end, at in ways[0].items()):
            report.note(f"{draft.frame.label}: told the origin and the destination by the names under them.")
            found = {name: at for name, at in draft.found.items() if name not in schema.LANE_ENDS}
            drafts = [*others, replace(draft, found=found | ways[0])]
    return list(drafts)


def _says_no_cost(draft: Draft) -> bool:
    frame = draft.frame
    heading = f"{frame.caption} {frame.header[0]}"
    return bool(draft.ends) or not draft.spare_numbers() or headers.mentions(heading, schema.NOT_A_COST)


def with_warehouses_as_sources(drafts: Sequence[Draft], report: Report) -> list[Draft]:
    """With no supply, the hubs that no lane reaches are where the goods come from."""
    hubs = [draft for draft in of_role(drafts, "hubs") if not draft.is_chosen]
    if not hubs or of_role(drafts, "supply"):
        return list(drafts)
    sides, changed = fit.all_sides(drafts), []
    sinks = fit.site_names(drafts, sides.names, "demand")
    products = {name for draft in of_role(drafts, "demand") for name in fit.product_names(draft)}
    for draft in drafts:
        names = fit.sites_of(draft, sides.names) if draft in hubs else set()
        if (
            names.isdisjoint(sides.starts)
            or not names.isdisjoint(sides.stops - sinks)
            or not sides.starts <= names | sides.stops
        ):
            changed.append(draft)
            continue
        report.note(f"No lane leads to the sites in {draft.frame.label}, so they are the sources.")
        supply, plants = (Draft.of(draft.frame, role) for role in ("supply", "sources"))
        carried = plants.found.keys() & schema.CARRIED["sources"]
        of_sites = {"fixed_cost", "open", *carried}
        if (len(products) > 1 or carried) and "product" not in supply.found:
            of_sites.add("capacity")
        if moved := {at for name, at in plants.found.items() if name in of_sites}:
            changed.append(_only(plants, moved, fit.site_column(supply, sides.names)))
        changed.append(_without(supply, moved))
    return changed


def with_fixed_costs_of_sources(drafts: Sequence[Draft]) -> list[Draft]:
    """A fixed cost beside the supply, or on a sheet of its own, belongs to the table of sources."""
    changed, supplies = list(drafts), of_role(drafts, "supply")
    if any("fixed_cost" in draft.found for draft in of_role(drafts, "sources")):
        return changed
    for supply in supplies:
        plants = Draft.of(supply.frame, "sources")
        if (at := plants.found.get("fixed_cost")) is None or not supply.frame.holds_numbers(at):
            continue
        moved = {at, *(plants.found.get(name, at) for name in ("open", *schema.CHANGE_COLUMNS))}
        source, rest = fit.site_column(supply, fit.lane_names(drafts)), _without(supply, moved)
        names, costs = (supply.names(position).codes for position in (source, at))
        # A cost that differs between a source's rows is not that of opening it.
        if len(set(zip(names, costs, strict=True))) == len(set(names)):
            is_needed = rest.numbers or rest.spare_numbers() or len(supplies) == 1
            changed = [rest if one is supply else one for one in changed if is_needed or one is not supply]
            changed.append(replace(_only(plants, moved, source), cut_from=supply.cut_from))
    return changed


def _only(plants: Draft, positions: set[int], source: int) -> Draft:
    rivals = (at for at, name in plants.rivals.items() if name == "fixed_cost")
    kept = positions | {source, plants.found.get("period", -1), *rivals}
    plants = replace(plants, found=plants.found | {"source": source})
    return _without(plants, set(range(len(plants.frame.header))) - kept)


def _without(draft: Draft, positions: set[int]) -> Draft:
    found = {name: at for name, at in draft.found.items() if at not in positions}
    return replace(draft, found=found, left_out=draft.left_out | positions)


def unlisted_sites(
    drafts: Sequence[Draft], unused: Sequence[Frame], roles: Sequence[str], report: Report
) -> list[Draft]:
    """Unlimited hubs and sources, for those of `roles` that have no table."""
    lanes = of_role(drafts, *schema.PAIR_TABLES)
    roles = [role for role in roles if not of_role(drafts, role)]
    if not roles or not lanes or not of_role(drafts, "demand"):
        return []
    sides = fit.all_sides(drafts)
    sinks, listed_sites = fit.site_names(drafts, sides.names, "demand"), fit.site_names(drafts, sides.names)
    # In a plain list of lanes, a missing supply table is more likely forgotten than unlimited.
    is_by_legs = all(
        draft.role in TABLE_LEGS or not (draft.ends or draft.amount in draft.found) for draft in lanes
    ) and (sinks <= sides.stops - sides.starts)
    names = {
        "hubs": (sides.starts & sides.stops) - listed_sites,
        "supply": sides.starts - sides.stops - listed_sites if is_by_legs else set(),
    }
    implied = []
    unused = [*unused, *(draft.frame for draft in of_role(drafts, "sites") if draft.spare_numbers())]
    for role in roles:
        order = _in_order(names[role], lanes)
        if holder := next(
            (frame for frame in unused if order and _has_numbers_for(frame, names[role], sides.names)), None
        ):
            report.fault(
                f"There is no {role} table, but {holder.label} has numbers beside {listed([*map(quoted, order)], 3)}, "
                f"under {listed([*map(holder.title, _number_columns(holder))], 4)}. If it is that table, give "
                f"{holder.choice(role)}, and map its columns. If they have no limit, ignore it in a mapping file."
            )
        elif order:
            kind = "hubs" if role == "hubs" else "sources"
            report.doubt(
                f"There is no {role} table, so {listed([*map(quoted, order)], 4)}, from the lanes, were taken for "
                f"{kind} with no limit and no cost. If they have either, add that table."
            )
            implied.append(names_table(role, order))
    return implied


def _in_order(names: set[str], lanes: Sequence[Draft]) -> list[str]:
    """As they first appear."""
    if not names:
        return []
    seen = (
        name
        for draft in lanes
        for texts in (
            draft.frame.header,
            *(draft.names(at).distinct() for at in draft.ends.values() or [draft.label_column()]),
        )
        for name in texts
    )
    return [name for name in dict.fromkeys([*seen, *sorted(names)]) if name in names]


def _has_numbers_for(frame: Frame, names: set[str], sites: set[str]) -> bool:
    is_matrix = sites.issuperset([*frame.header[1:], *frame.names(0).distinct()])
    if is_barred(frame.name) or is_matrix:
        return False
    positions = range(len(frame.header))
    has_them = not names.isdisjoint(frame.header) or any(
        not names.isdisjoint(Names.of(frame.columns[at][:1000]).values) for at in positions
    )
    return has_them and bool(_number_columns(frame))


def _number_columns(frame: Frame) -> list[int]:
    return [
        at
        for at, header in enumerate(frame.header)
        if frame.holds_numbers(at) and not frame.is_index(at) and not headers.is_identifier(header)
    ]
