"""The `settings` table, and the columns that make a site a choice."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hubflow.instances.choices import CLOSED, OPEN, SiteSettings
from hubflow.instances.schema import YES_OR_NO
from hubflow.instances.tables import headers
from hubflow.instances.tables.report import Report, quoted
from hubflow.instances.tables.site_arrays import by_site
from hubflow.instances.tables.table import Table
from hubflow.instances.text import did_you_mean, listed
from hubflow.instances.vectors import Floats


def for_all_periods(
    tables: list[Table], key: str, sites: Sequence[str], column: str, report: Report
) -> Floats:
    """`fixed_cost`, or `open` as a status. Any of a site's rows may give it; 0 where none does."""
    undated = [
        replace(_with_status(table, report) if column == "open" else table, names={key: table.names[key]})
        for table in tables
    ]
    return np.nan_to_num(by_site(undated, key, sites, column, report))


def _with_status(table: Table, report: Report) -> Table:
    if "open" not in table.names:
        return table
    words = table.names["open"]
    yes = words.where(lambda word: YES_OR_NO.get(word.casefold()))
    no = words.where(lambda word: YES_OR_NO.get(word.casefold()) is False)
    report.fault_at(
        ~(yes | no | words.where(lambda word: word.casefold() in ("", "choose"))),
        lambda row: (
            f"{table.where(row)}: open is {quoted(words[row])}. Write yes or no, or leave it blank to have it chosen."
        ),
    )
    return replace(table, numbers={"open": np.select([yes, no], [OPEN, CLOSED], np.nan)})


def setting_named(name: str) -> str | None:
    return next((ours for ours in SiteSettings._fields if headers.key(ours) == headers.key(name)), None)


def settings_of(tables: list[Table], report: Report) -> SiteSettings:
    found: dict[str, Any] = {}
    for table, row in ((one, row) for one in tables for row in range(len(one))):
        written, text, place = table.names["name"][row], table.names["value"][row], table.where(row)
        if (name := setting_named(written)) is None:
            hint = (
                did_you_mean(written, SiteSettings._fields) or f" There are {listed(SiteSettings._fields)}."
            )
            report.fault(f"{place}: there is no setting {quoted(written)}.{hint}")
        elif text:
            is_switch = name == "single_source"
            value = YES_OR_NO.get(text.casefold()) if is_switch else _count(text)
            if value is None:
                wanted = "yes or no" if is_switch else "a whole number, 0 or more"
                report.fault(f"{place}: {name} is {quoted(text)}. Write {wanted}.")
            elif found.setdefault(name, value) != value:
                report.fault(f"{place}: {name} has another value in an earlier row. Keep one of them.")
    return SiteSettings(**found)


def _count(text: str) -> int | None:
    whole, _, decimals = text.replace(",", ".").partition(".")
    return int(whole) if whole.isdecimal() and len(whole) < 10 and decimals in ("", "0", "00") else None
