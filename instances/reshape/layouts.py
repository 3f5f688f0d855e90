"""The ways to lay out a table. A new one is an entry here: a test for it, and its long tables."""

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from hubflow.instances.files.cells import tidied
from hubflow.instances.recognise.draft import Draft
from hubflow.instances.recognise.fit import with_product_column
from hubflow.instances.reshape import lane_shapes, list_shapes, matrices, site_shapes
from hubflow.instances.reshape.known import Known
from hubflow.instances.reshape.melt import has_column_per_period
from hubflow.instances.reshape.raw_table import RawTable
from hubflow.instances.vocabulary import schema
from hubflow.instances.vocabulary.findings import Report


class Layout(NamedTuple):
    roles: Collection[str]
    recognises: Callable[[Draft, Known], bool]
    long_tables: Callable[[Draft, Known, Report], list[RawTable]]


def _always(_: Draft, __: Known) -> bool:
    return True


LAYOUTS = (
    Layout(schema.OF_SITES, has_column_per_period, site_shapes.from_column_per_period),
    Layout(("supply", "demand"), site_shapes.has_column_per_product, site_shapes.from_column_per_product),
    Layout(schema.OF_SITES, _always, site_shapes.from_long),
    Layout(schema.PAIR_TABLES, matrices.is_matrix, matrices.from_matrix),
    Layout(schema.LANE_TABLES, has_column_per_period, lane_shapes.from_column_per_period),
    Layout(schema.PAIR_TABLES, lane_shapes.has_column_per_product, lane_shapes.from_column_per_product),
    Layout(schema.PAIR_TABLES, _always, lane_shapes.from_long),
    Layout(schema.LISTS, _always, list_shapes.from_list),
)
"""The first that recognises a table reads it."""


def long_tables(draft: Draft, known: Known, report: Report) -> list[RawTable]:
    """Each layout works on a copy, so what it gives depends on nothing but its arguments."""
    if draft.role in ("supply", "demand") or (draft.role in schema.LANE_TABLES and draft.ends):
        draft = with_product_column(draft, known.products)
    layout = next(one for one in LAYOUTS if draft.role in one.roles and one.recognises(draft, known))
    tables = layout.long_tables(draft.copy(), known, report)
    if "off" in tables[0].names:
        _turn_off(tables[0], draft, known, report)
    return tables


def _turn_off(table: RawTable, draft: Draft, known: Known, report: Report) -> None:
    """A row that a column of yes and no turns off is a closed lane, or a site with nothing to give."""
    off = ~table.names.pop("off").blank()
    amount = {"supply": "quantity", "hubs": "capacity"}.get(draft.role, draft.amount)
    if draft.holds != "cost":
        amount = "capacity"
    if amount not in table.cells and not known.needs_amount:
        report.fault(
            f"{table.frame.label}: move its column of yes and no to the table that has the {amount}."
        )
    nothing = np.inf if amount in ("cost", "distance") else 0
    table.cells[amount] = np.where(off, nothing, table.cells.get(amount, np.nan))
    for name, cells in table.cells.items():
        if table.spec(name).carried:  # or extra capacity would open it again
            table.cells[name] = np.where(off, "", tidied(cells))
