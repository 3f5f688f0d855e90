"""Products and limits as long tables, and any table that has a column for each period."""

from dataclasses import replace

import numpy as np

from hubflow.instances import schema
from hubflow.instances.arrays import LEGS
from hubflow.instances.tables.cells import Names, tidied
from hubflow.instances.tables.checks import RawTable
from hubflow.instances.tables.draft import Draft
from hubflow.instances.tables.known import Known
from hubflow.instances.tables.melt import melted
from hubflow.instances.tables.report import Report
from hubflow.instances.tables.totals import data_rows, report_last_total
from hubflow.instances.text import counted


def from_list(draft: Draft, known: Known, report: Report) -> list[RawTable]:
    """Products, limits, settings or rates."""
    for name in {"settings": ("name", "value"), "rates": ("rate",)}.get(draft.role, (draft.site,)):
        if name not in draft.found:
            raise draft.missing(name)
    amounts = list(draft.numbers.values())
    if draft.role == "limits":
        # A row with no number still counts, and a limit may well be called Total.
        report_last_total(draft, draft.found["limit"], amounts, report)
    elif draft.role == "products" and amounts and len(draft.frame):
        draft = data_rows(draft, [draft.found["product"]], amounts, known.products.__contains__, report)
    elif (
        draft.role == "rates"
        and "leg" in draft.found
        and not draft.names(draft.found["leg"]).blank()[1:].any()
    ):
        draft = data_rows(draft, [draft.found["leg"]], amounts, LEGS.__contains__, report)
    table = draft.long_table(report)
    table.names.setdefault(draft.site, Names.repeat("", len(draft.frame)))
    draft.account(report)
    return [table]


def over_periods(draft: Draft, table: RawTable, report: Report) -> RawTable:
    """A row for each cell of the columns that are headed by periods."""
    frame, held = draft.frame, draft.amount
    draft.account(
        report,
        f"{counted(len(frame), 'row')} with a {held} for each of {counted(len(draft.by_period), 'period')}",
    )
    rows, columns, cells = melted(frame, draft.by_period)
    spread = table.take(rows)
    spread = replace(
        spread,
        names=spread.names | {"period": Names(columns, frame.header)},
        cells=spread.cells | {held: cells},
        where=lambda row: frame.cell_place(rows[row], columns[row]),
        blank_is_none=True,
    )
    if draft.role in schema.LANE_TABLES:
        no_lane = Names.of(cells).where(lambda text: not text or text.casefold() in schema.NO_LANE)
        spread.cells[held] = (
            np.where(no_lane, "", tidied(cells))
            if table.spec(held).carried
            else np.where(no_lane, np.inf, cells)
        )
    elif held == "quantity":
        nothing = Names.of(cells).where(schema.NOTHING.__contains__)
        spread.cells[held] = np.where(nothing, 0, cells)
        if draft.role == "supply" and nothing.any():
            report.doubt(
                f"{spread.where(int(nothing.argmax()))}: a blank under a period was read as no supply. "
                "Write 0 to confirm that, or inf for unlimited."
            )
    return spread
