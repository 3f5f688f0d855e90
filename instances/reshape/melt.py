"""Blocks of columns as one long column."""

from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np

from hubflow.instances.files.cells import Cells, Names, tidied
from hubflow.instances.recognise.draft import Draft
from hubflow.instances.recognise.totals import is_total
from hubflow.instances.reshape.account import account
from hubflow.instances.reshape.known import Known
from hubflow.instances.reshape.raw_table import RawTable
from hubflow.instances.text import counted
from hubflow.instances.vectors import Flags
from hubflow.instances.vocabulary import lexicon, schema
from hubflow.instances.vocabulary.findings import Report


def spread(
    table: RawTable,
    positions: list[int],
    heading: str,
    held: str,
    keep: Callable[[Cells], Flags] | None = None,
) -> RawTable:
    """A row for each cell to `keep` of these columns, with the cell as its `held` and the header as `heading`."""
    frame = table.frame
    block = [frame.columns[position] for position in positions]
    if any(column.dtype == object for column in block):
        block = [column if column.dtype == object else tidied(column) for column in block]
    cells = np.stack(block, axis=1)
    kept = keep(cells.ravel()).reshape(cells.shape) if keep else np.ones(cells.shape, bool)
    rows, columns = np.nonzero(kept)
    columns = np.array(positions)[columns]
    table = table.take(rows)
    return replace(
        table,
        names=table.names | {heading: Names(columns, frame.header)},
        cells=table.cells | {held: cells[kept]},
        where=lambda row: frame.cell_place(rows[row], columns[row]),
    )


def spread_quantities(table: RawTable, positions: list[int], heading: str, report: Report) -> RawTable:
    """Likewise, with 0 for a blank."""
    table = spread(table, positions, heading, "quantity")
    nothing = ~holds_something(table.cells["quantity"])
    table.cells["quantity"] = np.where(nothing, 0, table.cells["quantity"])
    if table.role == "supply" and nothing.any():
        report.doubt(
            f"{table.where(int(nothing.argmax()))}: a blank under a {heading} was read as no supply. "
            "Write 0 to confirm that, or inf for unlimited."
        )
    return replace(table, blank_is_none=True)


def has_column_per_period(draft: Draft, _: Known) -> bool:
    return bool(draft.by_period)


def over_periods(draft: Draft, table: RawTable, report: Report) -> RawTable:
    """A row for each cell of the columns that are headed by periods."""
    held, periods = draft.amount, counted(len(draft.by_period), "period")
    account(draft, report, f"{counted(len(draft.frame), 'row')} with a {held} for each of {periods}")
    if held == "quantity":
        return spread_quantities(table, draft.by_period, "period", report)
    table = spread(table, draft.by_period, "period", held)
    if draft.role in schema.LANE_TABLES and not table.spec(held).carried:
        table.cells[held] = np.where(holds_lane(table.cells[held]), table.cells[held], np.inf)
    return replace(table, blank_is_none=True)


def holds_something(cells: Cells) -> Flags:
    return ~Names.of(cells).where(lexicon.NOTHING.__contains__)


def holds_lane(cells: Cells) -> Flags:
    if cells.dtype != object:
        return ~np.isnan(cells)
    return Names.of(cells).where(lambda text: text and text.casefold() not in lexicon.NO_LANE)


def without_totals(draft: Draft, columns: list[int], names: Collection[str]) -> list[int]:
    """Leave out a Total column, unless Total is one of these names."""
    header = draft.frame.header
    totals = {
        position for position in columns if header[position] not in names and is_total(header[position])
    }
    draft.left_out |= totals
    return [position for position in columns if position not in totals]
