"""Numbers that are valid, but may not mean what they were read as."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hubflow.instances.reshape.raw_table import RawTable
from hubflow.instances.reshape.table import Table
from hubflow.instances.vocabulary import schema
from hubflow.instances.vocabulary.findings import Report, quoted
from hubflow.instances.vocabulary.headers import mentions

_OF_A_WHOLE_SITE = ("total", "overall", *schema.TIER_WORDS["source"])


def report_suspects(raw: Sequence[RawTable], tables: Sequence[Table], report: Report) -> None:
    for written, table in zip(raw, tables, strict=True):
        if table.role in schema.LANE_TABLES and "cost" in table.numbers:
            _report_markers(table, report)
        if table.role == "supply" and "quantity" in table.numbers:
            _report_repeated_supply(table, written.headings.get("quantity", ""), report)
        if "fixed_cost" in table.numbers and any("period" in other.names for other in tables):
            _report_recurring_cost(written, table, report)
        for row in np.flatnonzero(table.column("minimum") > table.column("capacity"))[:1].tolist():
            report.doubt(
                f"{table.where(row)}: the minimum is above the capacity, so this hub can never open. "
                "Lower the one or raise the other."
            )


def _report_recurring_cost(written: RawTable, table: Table, report: Report) -> None:
    """A fixed cost that seems meant for each period."""
    site = schema.COLUMNS[table.role][0].name
    period = table.names["period"].codes if "period" in table.names and not written.blank_is_none else 0
    rows = pd.DataFrame({"site": table.names[site].codes, "period": period, **table.numbers})
    again = rows[rows["fixed_cost"] > 0].drop_duplicates(["site", "period"]).duplicated("site")
    is_rate = mentions(written.whole_headings.get("fixed_cost", ""), ("period", *schema.TIMES_A_YEAR))
    if len(again) and (again.any() or is_rate):
        # Network.write repeats it too: under our headers, period after period, where the periods differ.
        is_ours = all(name == heading for name, heading in written.headings.items())
        differ = rows.drop(columns="period").drop_duplicates().duplicated("site").any()
        row = again.index[int(again.argmax())]
        (report.note if is_ours and differ and rows["period"].is_monotonic_increasing else report.doubt)(
            f"{table.where(row)}: a {site}'s fixed cost is paid once, and not in each period. "
            "To pay it in each, head the column period_cost."
        )


def _report_markers(table: Table, report: Report) -> None:
    cost = table.numbers["cost"]
    if cost.min(initial=0) == -1 and (cost[cost < 0] == -1).all() and (cost > 0).any():
        report.doubt(
            f"{table.where(int(cost.argmin()))}: a cost of -1 was read as a rebate. If it stands for no lane, the "
            "plan is wrong: write inf."
        )


def _report_repeated_supply(table: Table, header: str, report: Report) -> None:
    """One figure for a source, copied into each of its rows."""
    keys = {name: names.codes for name, names in table.names.items()}
    quantity, site = table.numbers["quantity"], [name for name in keys if name != "product"]
    of_first_site = np.isfinite(quantity) & np.all([keys[name] == keys[name][:1] for name in site], axis=0)
    if len(np.unique(quantity[of_first_site])) > 1:  # as in most tables
        return
    rows = pd.DataFrame(keys).assign(quantity=quantity)[np.isfinite(quantity)]
    if rows.empty or not rows.duplicated(site, keep=False).all():
        return
    if len(rows.drop_duplicates([*site, "quantity"])) > len(rows.drop_duplicates(site)):
        return
    if rows.duplicated([*keys], keep=False).all():
        report.doubt(
            f"{table.label}: each source has the same quantity in several rows, and they were added up. If it is "
            "one supply, keep one row."
        )
    elif mentions(header, _OF_A_WHOLE_SITE):
        report.doubt(
            f"{table.label}: a source was given its whole {quoted(header)} of each product. If the products share "
            "it, the cost may be too low: move it to a table named sources, as the capacity."
        )
