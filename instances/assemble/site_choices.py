"""The `settings` table, and the columns that make a site a choice."""

from typing import Any

import numpy as np

from hubflow.instances.arrays.choices import CLOSED, FREE, OPEN, SiteSettings
from hubflow.instances.assemble.period_rows import gaps, period_of_rows
from hubflow.instances.assemble.site_arrays import SiteTables
from hubflow.instances.recognise.planning_roles import SETTINGS, setting_named
from hubflow.instances.reshape.table import Table, joined
from hubflow.instances.text import did_you_mean, listed
from hubflow.instances.vectors import Floats, Ints
from hubflow.instances.vocabulary.findings import Report, quoted
from hubflow.instances.vocabulary.schema import YES_OR_NO


def fixed_costs(given: SiteTables) -> Floats:
    """Any of a site's rows may give it; 0 where none does."""
    return np.nan_to_num(given.as_written("fixed_cost").agreed("fixed_cost", given.report))


def statuses(given: SiteTables) -> Ints:
    """What `open` says of each site, which holds in every period."""
    tables, key, sites, periods, report = given
    status = np.full(len(sites), FREE)
    if not any("open" in table.names for table in tables):
        return status
    table = joined(tables, (key, "period", "open"))
    words = table.names["open"]
    site = table.names[key].positions(sites)
    yes = words.where(lambda word: YES_OR_NO.get(word.casefold()))
    no = words.where(lambda word: YES_OR_NO.get(word.casefold()) is False)
    status[site[yes]] = OPEN
    status[site[no]] = CLOSED

    def said(row: int) -> str:
        return f"{table.where(row)}: open is {quoted(words[row])}"

    report.fault_at(
        ~(yes | no | words.where(lambda word: word.casefold() in ("", "choose"))),
        lambda row: f"{said(row)}. Write yes or no, or leave it blank to have it chosen.",
    )
    rule = (
        " A site is open or closed in all periods alike; to close it in one, give it a capacity of 0 there."
    )
    for row in np.flatnonzero(yes & (status[site] == CLOSED))[:1].tolist():
        other = int((no & (site == site[row])).argmax())
        report.fault(f"{said(row)}, but in {said(other)}. Keep one of them.{rule if periods else ''}")
    stated = np.flatnonzero(yes | no)
    has_gaps = gaps(site[stated], period_of_rows(table, periods)[stated], len(periods)).any(axis=1)
    for row in stated[has_gaps][:1].tolist():
        report.doubt(
            f"{said(row)} for {quoted(sites[site[row]])}, and that holds in its other periods too.{rule}"
        )
    return status


def settings_of(tables: list[Table], report: Report) -> SiteSettings:
    found: dict[str, Any] = {}
    for table, row in ((one, row) for one in tables for row in range(len(one))):
        written, text, place = table.names["name"][row], table.names["value"][row], table.where(row)
        if (name := setting_named(written)) is None:
            hint = did_you_mean(written, SETTINGS) or f" There are {listed(SETTINGS, len(SETTINGS))}."
            report.fault(f"{place}: there is no setting {quoted(written)}.{hint}")
        elif text and name in SiteSettings._fields:
            is_switch = name == "single_source"
            value = YES_OR_NO.get(text.casefold()) if is_switch else _count(text)
            if value is None:
                wanted = "yes or no" if is_switch else "a whole number, 0 or more"
                report.fault(f"{place}: {name} is {quoted(text)}. Write {wanted}.")
            elif found.setdefault(name, value) != value:
                report.fault(f"{place}: {name} has another value in an earlier row. Keep one of them.")
        elif not text:
            report.doubt(f"{place}: {name} has no value, so it is not set. Write one, or remove the row.")
    return SiteSettings(**found)


def _count(text: str) -> int | None:
    whole, _, decimals = text.replace(",", ".").partition(".")
    return int(whole) if whole.isdecimal() and len(whole) < 10 and decimals in ("", "0", "00") else None
