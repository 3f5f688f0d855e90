"""Units that headers and titles state. None is converted, so the user must hear of those that do not fit."""

import re
from collections.abc import Sequence

from hubflow.instances.tables.draft import Draft
from hubflow.instances.tables.headers import words
from hubflow.instances.tables.report import Report, quoted
from hubflow.instances.text import listed

_SCALED = re.compile(r"(?<![\d.,])000|thousand|million|(?:per|/) *10?,?00", re.IGNORECASE)
_KINDS = {
    "units of quantity": [
        "kg kilogram kilo",
        "t ton tonne mt",
        "lb",
        "pallet",
        "case",
        "litre liter",
        "gallon",
    ],
    "periods": ["day daily", "week weekly", "month monthly", "quarter quarterly", "year yearly yr annual"],
    "currencies": ["eur euro €", "usd dollar $", "gbp £", "jpy yen ¥", "chf", "inr ₹", "rub ₽"],
}


def report_units(drafts: Sequence[Draft], report: Report) -> None:
    """The drafts have been read, so `found` holds the columns in use."""
    headings = [
        (draft.frame.label, text)
        for draft in drafts
        if draft.role != "sites"
        for text in (draft.frame.caption, *(draft.frame.header[at] for at in draft.numbers.values()))
    ]
    for label, text in headings:
        if _SCALED.search(text):
            report.doubt(f"{label}: the numbers under {quoted(text)} were taken as written, not scaled.")
    for kind, units in _KINDS.items():
        first_use: dict[str, str] = {}
        for label, text in headings:
            for unit in units:
                if not {*words(text), *filter(lambda sign: not sign.isalpha(), text)}.isdisjoint(
                    unit.split()
                ):
                    first_use.setdefault(unit, f"{quoted(text)} in {label}")
        if len(places := list(dict.fromkeys(first_use.values()))) > 1:
            report.doubt(f"The headings speak of different {kind}, and none was converted: {listed(places)}.")
