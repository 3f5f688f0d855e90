"""Sheets of any shape as one checked network."""

from collections.abc import Mapping, Sequence
from functools import cache

from hubflow.instances.arrays.lane_names import Tiers
from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.assemble.advice import with_tried_advice
from hubflow.instances.assemble.joining import assemble
from hubflow.instances.files.sheets import Sheet
from hubflow.instances.recognise.draft import Draft
from hubflow.instances.recognise.find_tables import find_tables
from hubflow.instances.recognise.fit import product_names
from hubflow.instances.recognise.period_columns import find_periods
from hubflow.instances.reshape.affixes import without_affixes
from hubflow.instances.reshape.known import Known
from hubflow.instances.reshape.lane_shapes import mentioned_sites, product_of_sheet
from hubflow.instances.reshape.layouts import long_tables
from hubflow.instances.reshape.raw_table import RawTable, checked, needs_distances
from hubflow.instances.reshape.site_shapes import upright
from hubflow.instances.reshape.suspects import report_suspects
from hubflow.instances.reshape.units import report_large_costs, report_units
from hubflow.instances.vocabulary import headers, schema
from hubflow.instances.vocabulary.findings import Report
from hubflow.instances.vocabulary.headers import ColumnMap

_OTHER_SIDE = {"supply": "demand", "demand": "supply"}


def build(
    sheets: Sequence[Sheet],
    chosen: Mapping[str, Sequence[Sheet]],
    columns: Mapping[str, str | None] | None,
    decimal: str | None,
    report: Report,
) -> NetworkArrays:
    """`chosen` are the sheets whose roles the user gave."""

    def read(tables: Mapping[str, str], more: Mapping[str, str], report: Report) -> NetworkArrays:
        column_map = ColumnMap(columns, schema.NETWORK_TABLES).with_entries(more)
        named = {role: [sheet for sheet in sheets if sheet.name == name] for role, name in tables.items()}
        found = find_tables(sheets, {**chosen, **named}, column_map, decimal, report)
        arrays = network_from(found.used, column_map, decimal, report)
        report.stop_on_faults()
        return arrays

    return with_tried_advice(read, report)


def network_from(
    found: Sequence[Draft], columns: ColumnMap, decimal: str | None, report: Report
) -> NetworkArrays:
    """Faults of layout stop before faults of content."""
    report.stop_on_faults()
    wholes = [draft.cut_from or (draft.frame, draft.role) for draft in found]
    wholes += [(draft.frame, draft.role) for draft in found if draft.role == "sources"]
    columns.report_unused([(frame.header, role, frame.name) for frame, role in wholes], report)
    drafts = without_affixes([draft.copy() for draft in found if draft.role != "allowed"], report)
    find_periods(drafts)
    lists = [draft for draft in drafts if draft.role in schema.LISTS]
    pairs = [draft for draft in drafts if draft.role in schema.PAIR_TABLES]
    sites = [draft for draft in drafts if draft.role not in (*schema.LISTS, *schema.PAIR_TABLES)]
    sites = [upright(draft, _products_beside(draft, sites)) for draft in sites]

    @cache
    def in_lanes() -> set[str]:
        return {name for draft in pairs for name in mentioned_sites(draft)}

    tables: list[RawTable] = []
    shaped: list[Draft] = []

    def shape(draft: Draft, known: Known) -> None:
        is_harmless = draft.role == "distances" and not needs_distances(
            draft.role, {one.role for one in drafts}
        )
        with report.doubting(is_harmless), report.collecting():
            tables.extend(long_tables(draft, known, report))
            shaped.append(draft)

    for draft in sites:
        sure = any("product" in other.found for other in sites if other.role == _OTHER_SIDE.get(draft.role))
        products = _products_beside(draft, sites)
        shape(draft, Known(products, sure, _needs_amount(draft, sites), lambda name: name in in_lanes()))
    has_sites, known = len(shaped) == len(sites), _known_of(tables, pairs)
    for draft in pairs * has_sites + lists:
        shape(draft, known)
    report_units(tables, report)
    clean = checked(tables, decimal, report)
    if len(shaped) < len(drafts):
        report.stop_on_faults()
    _report_idle_scales(tables, report)
    report_large_costs(tables, clean, report)
    report_suspects(tables, clean, report)
    return assemble(clean, report)


def _report_idle_scales(tables: list[RawTable], report: Report) -> None:
    for directions in (table.frame.directions for table in tables):
        held = [table.cells for table in tables if table.frame.directions.place == directions.place]
        for name in set(directions.scale).difference(*held):
            cause = f"the table has no {name}. Map a column to it, or remove the scale."
            report.fault(str(directions.fault("scale", cause)))


def _products_beside(draft: Draft, drafts: list[Draft]) -> set[str]:
    """Supply tells which of demand's columns are products, and the other way round."""
    return {
        name for other in drafts if other.role == _OTHER_SIDE.get(draft.role) for name in product_names(other)
    }


def _needs_amount(draft: Draft, drafts: list[Draft]) -> bool:
    return not any(
        other.numbers.keys() & {"quantity", "capacity"}
        or ((other.spare_numbers() or other.left_out) and not other.is_of_prices)
        for other in drafts
        if other.role == draft.role and other is not draft
    )


def _known_of(tables: list[RawTable], pairs: list[Draft]) -> Known:
    """What the tables of sites tell those of lanes."""
    products = set(_names(tables, "product"))
    headed = {
        (headers.key(table.headings[tier]), tier)
        for tier, role in schema.TIER_TABLE.items()
        for table in tables
        if table.role == role
    }
    titles = [title for title, _ in headed]
    return Known(
        products,
        tiers=Tiers(*(_names(tables, tier) for tier in Tiers._fields)),
        tier_by_header={title: tier for title, tier in headed if titles.count(title) == 1},
        has_sheet_per_product=len({product_of_sheet(draft, products) for draft in pairs} - {None}) > 1,
    )


def _names(tables: list[RawTable], column: str) -> list[str]:
    return [
        name
        for table in tables
        if column in table.names and table.role != "sources"
        for name in table.names[column].distinct()
    ]
