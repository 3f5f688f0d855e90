"""Tables that the files lack, where the lanes leave no doubt of what they hold."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from hubflow.instances.arrays.network_arrays import TABLE_LEGS
from hubflow.instances.files.sheets import sheet_of
from hubflow.instances.grid.frame import Frame, lay_out
from hubflow.instances.recognise import fit
from hubflow.instances.recognise.draft import Draft
from hubflow.instances.recognise.fit import of_role
from hubflow.instances.text import listed
from hubflow.instances.vocabulary import schema
from hubflow.instances.vocabulary.findings import Report, quoted
from hubflow.instances.vocabulary.headers import ColumnMap
from hubflow.instances.vocabulary.table_names import is_barred

FROM_THE_LANES = "the names in the lanes"  # the label of a table that no file holds


def names_table(role: str, names: Sequence[str]) -> Draft:
    sheet = sheet_of(pd.DataFrame({schema.COLUMNS[role][0].name: names}), role)
    return Draft.of(lay_out(replace(sheet, label=FROM_THE_LANES), ColumnMap(None, [role])), role)


def with_own_capacity(supply: Draft, drafts: Sequence[Draft]) -> list[Draft]:
    """Warehouses as sources: what they have as a whole belongs to the table of sources."""
    plants = Draft.of(supply.frame, "sources")
    products = {name for draft in of_role(drafts, "demand") for name in fit.product_names(draft)}
    carried = plants.found.keys() & schema.CARRIED["sources"]
    of_sites = {"fixed_cost", "open", *carried}
    if (len(products) > 1 or carried) and "product" not in supply.found:
        of_sites.add("capacity")
    moved = {at for name, at in plants.found.items() if name in of_sites}
    source = supply.found.get("source", supply.label_column())
    return [*[_only(plants, moved, source)] * bool(moved), _without(supply, moved)]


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
        # A cost that differs between a source's rows is not that of opening it.
        if supply.count([source, at]) == supply.count([source]):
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
    ) and (sinks <= sides.by_table["demand"])
    implied = []
    for role in roles if is_by_legs else set(roles) - {"supply"}:
        if order := _in_order(sides.by_table[role] - listed_sites, lanes):
            kind = "hubs" if role == "hubs" else "sources"
            for frame in [*unused, *(draft.frame for draft in of_role(drafts, "sites"))]:
                _refuse_numbers(frame, role, order, sides.names, report)
            report.doubt(
                f"There is no {role} table, so {listed([*map(quoted, order)], 4)}, from the lanes, were taken for "
                f"{kind} with no limit and no cost. If they have either, add that table."
            )
            implied.append(names_table(role, order))
    return implied


def _refuse_numbers(frame: Frame, role: str, names: list[str], known: set[str], report: Report) -> None:
    """In a table with one row for each of these sites, they may be capacities and costs."""
    draft = Draft.of(frame, "sites")
    sites, titles = draft.names(fit.site_column(draft, {*names})), [*map(frame.title, draft.spare_numbers())]
    is_theirs = 0 < sites.where({*names}.__contains__).sum() == len({*sites.distinct()} & known)
    if titles and is_theirs and known.isdisjoint(frame.header) and not is_barred(frame.name):
        report.fault(
            f"There is no {role} table, but {frame.label} has numbers beside {listed([*map(quoted, names)], 3)}, "
            f"under {listed(titles, 4)}. Map their capacity and costs, or else ignore it in a mapping file."
        )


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
