"""The tables that come in one shape only, such as products, limits and settings."""

import numpy as np

from hubflow.instances.arrays.network_arrays import LEGS
from hubflow.instances.files.cells import Names, tidied
from hubflow.instances.recognise.draft import Draft
from hubflow.instances.recognise.planning_roles import setting_named
from hubflow.instances.recognise.totals import data_rows, report_last_total
from hubflow.instances.reshape.account import account
from hubflow.instances.reshape.known import Known
from hubflow.instances.reshape.raw_table import RawTable, raw_table
from hubflow.instances.vocabulary import schema
from hubflow.instances.vocabulary.findings import Report


def from_list(draft: Draft, known: Known, report: Report) -> list[RawTable]:
    needed = {"settings": ("name", "value"), "rates": ("rate",), **schema.STUDY_TABLES}
    for name in needed.get(draft.role, (draft.site,)):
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
    elif draft.role in schema.STUDY_TABLES and draft.role != "service" and amounts and len(draft.frame):
        names = {*known.sites, *known.products}
        draft = data_rows(draft, [draft.found[draft.site]], amounts, names.__contains__, report)
    table = raw_table(draft, report)
    if draft.role == "settings":  # those that are amounts go the way of all numbers
        values = tidied(draft.frame.columns[draft.found["value"]])
        for name in schema.CARRIED["settings"]:
            table.cells[name] = np.where(
                table.names["name"].renamed(lambda text: setting_named(text) or "").where(name.__eq__),
                values,
                "",
            )
    if draft.role in ("inventory", "service") and "product" in table.names:
        table.names["product"] = table.names["product"].with_blank_for_all(known.products)
    table.names.setdefault(draft.site, Names.repeat("", len(draft.frame)))
    account(draft, report)
    return [table]
