"""Tables with a row for each lane: long, or with a column for each product or period."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from hubflow.instances.arrays.lane_names import Tiers
from hubflow.instances.arrays.network_arrays import LEGS, TABLE_LEGS
from hubflow.instances.files.cells import Names
from hubflow.instances.recognise.draft import Draft
from hubflow.instances.recognise.totals import data_rows, is_total
from hubflow.instances.reshape.account import account
from hubflow.instances.reshape.direction import directed_ends, on_leg
from hubflow.instances.reshape.known import Known
from hubflow.instances.reshape.melt import holds_lane, over_periods, spread
from hubflow.instances.reshape.raw_table import RawTable, raw_table
from hubflow.instances.text import counted
from hubflow.instances.vocabulary import headers, schema
from hubflow.instances.vocabulary.findings import Report, quoted, refusal


def mentioned_sites(draft: Draft) -> set[str]:
    """The names that a table of lanes or routes uses as sites. In a matrix, a Total never counts."""
    if ends := draft.ends:
        origin, destination = (draft.names(position) for position in ends.values())
        whole = (
            ~origin.blank() & ~destination.blank() & ~(origin.where(is_total) & destination.where(is_total))
        )
        return {*origin.take(whole).distinct(), *destination.take(whole).distinct()}
    leading = (draft.names(position).distinct() for position in range(min(2, len(draft.frame.header))))
    return {name for names in (draft.frame.header, *leading) for name in names if not is_total(name)}


def from_column_per_period(draft: Draft, known: Known, report: Report) -> list[RawTable]:
    draft, table = _rows(draft, draft.by_period, known, report)
    return [finished(draft, over_periods(draft, table, report), known, report)]


def has_column_per_product(draft: Draft, known: Known) -> bool:
    return bool(_product_columns(draft, known))


def from_column_per_product(draft: Draft, known: Known, report: Report) -> list[RawTable]:
    wide = _product_columns(draft, known)
    draft, table = _rows(draft, wide, known, report)
    draft.left_out.update(wide)
    account(
        draft, report, f"{counted(len(draft.frame), 'row')} with a {draft.amount} column for each product"
    )
    return [finished(draft, spread(table, wide, "product", draft.amount, holds_lane), known, report)]


def from_long(draft: Draft, known: Known, report: Report) -> list[RawTable]:
    draft, table = _rows(draft, [], known, report)
    account(draft, report)
    return [finished(draft, table, known, report)]


def _product_columns(draft: Draft, known: Known) -> list[int]:
    if draft.amount not in ("cost", "quantity") or draft.found.keys() & {draft.amount, "product"}:
        return []
    return [at for at in draft.spare() if draft.frame.header[at] in known.products]


def _rows(draft: Draft, amounts: list[int], known: Known, report: Report) -> tuple[Draft, RawTable]:
    """The draft without its totals and remarks, and its table. Without `amounts`, one column holds them."""
    ends, leg = directed_ends(draft, known, report)
    if not ends:
        lacking = "destination" if draft.found.keys() & {"origin", "source", "hub"} else "origin"
        no_hubs = " There is no hubs table: if these are hubs, add one with hub and capacity."
        hint = " For a matrix, head its columns with the names of sites." + no_hubs * (not known.tiers.hub)
        raise draft.missing(lacking, hint)
    if draft.found.keys() >= set(Tiers._fields) and not draft.found.keys() >= set(ends):
        raise refusal(
            f"{draft.frame.label} names a source, a hub and a sink in each row. Give each lane its own row."
        )
    draft.found = ends | {name: at for name, at in draft.found.items() if name not in schema.LANE_ENDS}
    if not amounts and draft.amount not in draft.found and not draft.guess(draft.amount, report):
        raise draft.missing(draft.amount)
    amounts = amounts or [draft.found[draft.amount]]
    if draft.role in schema.LANE_TABLES and "distance" not in draft.found:
        _find_distance(draft, amounts, report)
    draft = data_rows(draft, list(ends.values()), amounts, known.sites.__contains__, report)
    return draft, on_leg(raw_table(draft, report), leg)


def _find_distance(draft: Draft, amounts: list[int], report: Report) -> None:
    header = draft.frame.header
    found = [at for at in draft.spare_numbers() if at not in amounts and headers.is_distance(header[at])]
    if len(found) == 1:
        draft.found["distance"] = found[0]
    if (
        found
        and headers.key(cost := header[amounts[0]]) in ("rate", "tariff")
        and amounts[0] not in draft.mapped
    ):
        report.doubt(
            f"{draft.frame.label}: {quoted(cost)} was taken as the cost of the whole lane. If {quoted(cost)} is per "
            "unit of distance, the cost is wrong."
        )


def finished(draft: Draft, table: RawTable, known: Known, report: Report) -> RawTable:
    """With the product and the legs that the table leaves unsaid."""
    names, products = dict(table.names), known.products
    if draft.has_whole_nodes and "leg" not in names:
        from_hub, to_hub = (
            names[end].where(set(known.tiers.hub).__contains__) for end in ("origin", "destination")
        )
        names["leg"] = Names(np.array([2, 0, 1, 3])[2 * from_hub + to_hub], LEGS)
        table = replace(table, role="lanes" if table.role in TABLE_LEGS else table.role)
    product = product_of_sheet(draft, products) if draft.amount == "cost" else None
    if "product" in names:
        names["product"] = names["product"].with_blank_for_all(products)
    elif product and known.has_sheet_per_product:
        names["product"] = Names.repeat(product, len(names["origin"]))
        report.note(f"{draft.frame.label} was read as costs for {quoted(product)} alone.")
    elif product:
        report.doubt(
            f"{draft.frame.label} was read as costs for all products. If it is for {quoted(product)} "
            "alone, add a product column."
        )
    return replace(table, names=names)


def product_of_sheet(draft: Draft, products: Collection[str]) -> str | None:
    """The product, among several, that the sheet or the block is named for."""
    frame = draft.frame
    name = frame.name * (headers.key(frame.name) != headers.key(draft.role))
    name += f" {frame.caption}" * frame.sheet.is_block
    named = (product for product in sorted(products) if headers.mentions(name, [product]))
    return max(named, key=len, default=None) if len(products) > 1 and name else None
