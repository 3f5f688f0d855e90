"""Sheets of any shape as one checked network."""

from collections.abc import Mapping, Sequence
from functools import cache

from hubflow.instances import schema
from hubflow.instances.arrays import NetworkArrays
from hubflow.instances.lane_names import Tiers
from hubflow.instances.tables.assemble import assemble
from hubflow.instances.tables.checks import RawTable, checked
from hubflow.instances.tables.draft import Draft
from hubflow.instances.tables.headers import ColumnMap
from hubflow.instances.tables.lane_shapes import lane_table, mentioned_sites, product_of_sheet
from hubflow.instances.tables.period_columns import find_periods
from hubflow.instances.tables.planning_shapes import listed_table
from hubflow.instances.tables.report import Report
from hubflow.instances.tables.roles import drafts_of
from hubflow.instances.tables.sheets import Sheet
from hubflow.instances.tables.site_shapes import product_names, site_tables, upright
from hubflow.instances.tables.units import report_units

_OTHER_SIDE = {"supply": "demand", "demand": "supply"}


def build(
    sheets: Sequence[Sheet],
    chosen: Mapping[str, Sequence[Sheet]],
    columns: Mapping[str, str | None] | None,
    decimal: str | None,
    report: Report,
) -> NetworkArrays:
    """`chosen` are the sheets whose roles the user gave. Faults of layout stop before faults of content."""
    column_map = ColumnMap(columns, schema.NETWORK_TABLES)
    drafts = drafts_of(sheets, chosen, column_map, report)
    report.stop_on_faults()
    column_map.report_unused([(draft.frame.header, draft.role, draft.frame.name) for draft in drafts], report)

    find_periods(drafts)
    lists = [draft for draft in drafts if draft.role in schema.LISTS]
    drafts = [draft for draft in drafts if draft.role not in schema.LISTS]
    lanes = [draft for draft in drafts if draft.role in schema.LANE_TABLES]
    others = [draft for draft in drafts if draft.role not in schema.LANE_TABLES]
    others = [upright(draft, _products_beside(draft, others), column_map) for draft in others]
    products = [_products_beside(draft, others) for draft in others]

    @cache
    def in_lanes() -> set[str]:
        return {name for draft in lanes for name in mentioned_sites(draft)}

    tables: list[RawTable] = []
    shaped = 0
    for draft, known in zip(others, products, strict=True):
        siblings = [other for other in others if other.role == draft.role and other is not draft]
        has_amount = any(
            other.numbers.keys() & {"quantity", "capacity"}
            or ((other.spare_numbers() or other.left_out) and not other.is_of_prices)
            for other in siblings
        )
        with report.collecting():
            tables += site_tables(draft, known, not has_amount, lambda name: name in in_lanes(), report)
            shaped += 1
    if shaped == len(others):
        tiers = Tiers(*(_names(tables, tier) for tier in Tiers._fields))
        every_product = set(_names(tables, "product"))
        one_each = len({product_of_sheet(draft, every_product) for draft in lanes} - {None}) > 1
        for draft in lanes:
            with report.collecting():
                tables.append(lane_table(draft, tiers, every_product, one_each, report))
                shaped += 1
    for draft in lists:
        with report.collecting():
            tables.append(listed_table(draft, set(_names(tables, "product")), report))
            shaped += 1
    report_units(others + lanes, report)
    clean = checked(tables, decimal, report)
    if shaped < len(drafts) + len(lists):
        report.stop_on_faults()
    return assemble(clean, report)


def _products_beside(draft: Draft, drafts: list[Draft]) -> set[str]:
    """Supply tells which of demand's columns are products, and the other way round."""
    return {
        name for other in drafts if other.role == _OTHER_SIDE.get(draft.role) for name in product_names(other)
    }


def _names(tables: list[RawTable], column: str) -> list[str]:
    return [
        name
        for table in tables
        if column in table.names and table.role != "sources"
        for name in table.names[column].distinct()
    ]
