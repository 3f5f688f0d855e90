"""The periods of a network, and the periods in which each row holds."""

from collections.abc import Sequence

import numpy as np

from hubflow.instances.files.cells import first_rows
from hubflow.instances.recognise.totals import is_total
from hubflow.instances.reshape.table import Table, names_in
from hubflow.instances.text import did_you_mean, listed
from hubflow.instances.vectors import Flags, Ints
from hubflow.instances.vocabulary.findings import Report, quoted
from hubflow.instances.vocabulary.periods import in_order, positions_of

EACH, SUMMED, UNKNOWN = -1, -2, -3
"""What a row may have in place of a period's position: a blank, `all`, or a fault."""


def periods_of(demand: list[Table], report: Report) -> tuple[str, ...]:
    periods, doubt = in_order(label for label in names_in(demand, "period") if not is_total(label))
    if doubt:
        report.doubt(f"{demand[0].label}: the periods were put in the order {listed(periods, 12)}. {doubt}")
    return periods


def period_of_rows(table: Table, periods: Sequence[str]) -> Ints:
    names = table.names_under("period")
    found = positions_of(names.values, periods)
    other = [{"": EACH, "all": SUMMED}.get(label.casefold(), UNKNOWN) for label in names.values]
    return np.where(found < 0, other, found)[names.codes]


def with_known_periods(table: Table, periods: Sequence[str], report: Report) -> Table:
    """Without the rows whose period is a fault."""
    names, period = table.names_under("period"), period_of_rows(table, periods)
    unknown = (period == UNKNOWN) | ((period == SUMMED) & (table.role != "limits"))

    def describe(row: int) -> str:
        if period[row] == SUMMED:
            fix = " Leave it blank for a row that holds in each period; only a limit sums over them."
        elif is_total(names[row]):
            fix = " Remove the rows of totals."
        elif not periods:
            fix = " Give the demand a period column, or leave this blank."
        else:
            fix = (
                f"{did_you_mean(names[row], periods)} They are {listed(periods)}. "
                "Write it as the demand does, or give it a row of demand, even of 0."
            )
        return f"{table.where(row)}: period {quoted(names[row])} is not one of the demand's periods.{fix}"

    report.fault_at(first_rows(names.codes, unknown), describe)
    return table.take(~unknown) if unknown.any() else table


def gaps(site: Ints, period: Ints, count: int) -> Flags:
    """For each row and period, whether the row's site has no row that holds then."""
    rows, when = holding(site, period, count)
    missing = np.ones((site.max(initial=0) + 1, count), bool)
    missing[site[rows], when] = False
    return missing[site]


def holding(keys: Ints, period: Ints, count: int) -> tuple[Ints, Ints]:
    """Each row with each period in which it holds: its own, or else all in which its key has no row."""
    dated, standing = np.flatnonzero(period != EACH), np.flatnonzero(period == EACH)
    rows, when = np.repeat(standing, count), np.tile(np.arange(count), len(standing))
    if not len(dated):
        return rows, when
    wide = np.int64(count)
    free = ~np.isin(keys[rows] * wide + when, keys[dated] * wide + period[dated])
    return np.append(rows[free], dated), np.append(when[free], period[dated])
