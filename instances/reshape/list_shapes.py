"""Products, limits, settings and rates as long tables."""

from hubflow.instances.arrays.network_arrays import LEGS
from hubflow.instances.files.cells import Names
from hubflow.instances.recognise.draft import Draft
from hubflow.instances.recognise.totals import data_rows, report_last_total
from hubflow.instances.reshape.known import Known
from hubflow.instances.reshape.raw_table import RawTable, raw_table
from hubflow.instances.vocabulary.findings import Report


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
    table = raw_table(draft, report)
    table.names.setdefault(draft.site, Names.repeat("", len(draft.frame)))
    draft.account(report)
    return [table]
