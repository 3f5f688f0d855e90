"""The `settings` table, and the columns that make a site a choice."""

from typing import Any

import numpy as np

from hubflow.instances.arrays.choices import CLOSED, FREE, OPEN, SWITCHES, SiteSettings
from hubflow.instances.assemble.period_rows import EACH, gaps, holding, period_of_rows
from hubflow.instances.assemble.site_arrays import SiteTables
from hubflow.instances.recognise.planning_roles import SETTINGS, setting_named
from hubflow.instances.reshape.table import Table, joined
from hubflow.instances.text import did_you_mean, listed
from hubflow.instances.vectors import Floats, Ints
from hubflow.instances.vocabulary.findings import Report, quoted
from hubflow.instances.vocabulary.lexicon import YES_OR_NO

_ALL_PERIODS_ALIKE = (
    " A site is open or closed in all periods alike; to close it in one, give it a capacity of 0 there, "
    "or set phased to yes."
)


def paid_once(given: SiteTables, column: str = "fixed_cost") -> Floats:
    """For each site in each period. Any of a site's rows may give it; 0 where none does."""
    return np.tile(np.nan_to_num(given.as_written(column).agreed(column, given.report)), _periods(given))


def changes_of(role: str, given: SiteTables) -> dict[tuple[str, str], Floats]:
    """Which sites exist, and what it costs to change that, for NetworkArrays.carried."""
    columns = {name: paid_once(given, name) for name in ("opening_cost", "closing_cost")}
    columns["existing"] = 1.0 * (_answers(given, "existing", "leave it blank for no", False) == OPEN)
    idle = np.flatnonzero((columns["closing_cost"] > 0) & (columns["existing"] == 0))
    if len(idle) and not columns["existing"].any():
        given.report.doubt(
            f"{given.tables[0].label}: the closing_cost has no effect, as no site is existing. "
            "Add a column existing, with yes for today's sites."
        )
    return {(role, name): np.where(values > 0, values, np.nan) for name, values in columns.items()}


def statuses(given: SiteTables, is_phased: bool) -> Ints:
    """What `open` says of each site in each period."""
    return _answers(given, "open", "leave it blank to have it chosen", is_phased)


def _periods(given: SiteTables) -> int:
    return max(1, len(given.periods))


def _answers(given: SiteTables, column: str, if_blank: str, by_period: bool) -> Ints:
    """OPEN for yes, CLOSED for no and FREE for a blank. Unless `by_period`, one holds in all a site's periods."""
    tables, key, sites, periods, report = given
    status = np.full((_periods(given) if by_period else 1, len(sites)), FREE)
    table = joined([table for table in tables if column in table.names], (key, "period", column))
    words = table.names[column]
    site = table.names[key].positions(sites)
    period = period_of_rows(table, periods)
    yes = words.where(lambda word: YES_OR_NO.get(word.casefold()))
    no = words.where(lambda word: YES_OR_NO.get(word.casefold()) is False)

    def said(row: int) -> str:
        return f"{table.where(row)}: {column} is {quoted(words[row])}"

    report.fault_at(
        ~(yes | no | words.where(lambda word: word.casefold() in ("", "choose"))),
        lambda row: f"{said(row)}. Write yes or no, or {if_blank}.",
    )
    rows, when = holding(site, period if by_period else np.full(len(site), EACH), len(status))
    for answer, value in [(yes[rows], OPEN), (no[rows], CLOSED)]:
        status[when[answer], site[rows[answer]]] = value
    rule = _ALL_PERIODS_ALIKE if periods and column == "open" and not by_period else ""
    for row in rows[yes[rows] & (status[when, site[rows]] == CLOSED)][:1].tolist():
        other = int((no & (site == site[row]) & ((period == period[row]) | (not by_period))).argmax())
        report.fault(f"{said(row)}, but in {said(other)}. Keep one of them.{rule}")
    stated = np.flatnonzero((yes | no) & bool(rule))
    for row in stated[gaps(site[stated], period[stated], len(periods)).any(axis=1)][:1].tolist():
        report.doubt(
            f"{said(row)} for {quoted(sites[site[row]])}, and that holds in its other periods too.{rule}"
        )
    return np.broadcast_to(status, (_periods(given), len(sites))).ravel()


def settings_of(tables: list[Table], report: Report) -> SiteSettings:
    found: dict[str, Any] = {}
    for table, row in ((one, row) for one in tables for row in range(len(one))):
        written, text, place = table.names["name"][row], table.names["value"][row], table.where(row)
        if (name := setting_named(written)) is None:
            hint = did_you_mean(written, SETTINGS) or f" There are {listed(SETTINGS, len(SETTINGS))}."
            report.fault(f"{place}: there is no setting {quoted(written)}.{hint}")
        elif text and name in SiteSettings._fields:
            is_switch = name in SWITCHES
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
