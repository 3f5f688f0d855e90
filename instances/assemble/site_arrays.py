"""Supply, demand, hubs and coordinates as arrays."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from hubflow.instances.assemble.period_rows import EACH, gaps, holding, period_of_rows
from hubflow.instances.files.cells import Names, first_rows
from hubflow.instances.reshape.table import Table, joined, names_in
from hubflow.instances.text import counted, did_you_mean, listed
from hubflow.instances.vectors import Floats, Ints, sums
from hubflow.instances.vocabulary.findings import Report, quoted
from hubflow.instances.vocabulary.schema import ANGLES, CARRIED, COLUMNS

ONLY_PRODUCT = "goods"
OF_ALL_PERIODS = ("existing", "opening_cost", "closing_cost")  # any of a site's rows may give them


def or_else(blank: float, values: Floats) -> Floats:
    return np.where(np.isnan(values), blank, values)


class Items(NamedTuple):
    """Rows that each speak of one item: a site in a period, a lane or a limit."""

    table: Table
    item: Ints  # of each row
    size: int  # how many items there are
    name: Callable[[int], str]  # of a row's item, as in: the capacity 'of "Bern"'

    def agreed(self, column: str, report: Report) -> Floats:
        """The column's value for each item; nan where no row gives one. Rows that disagree are a fault."""
        values = self.table.column(column)
        agreed: Floats = np.full(self.size, np.nan)
        known = ~np.isnan(values)
        given = slice(None) if known.all() else known
        agreed[self.item[given]] = values[given]
        if np.count_nonzero(~np.isnan(agreed)) == np.count_nonzero(known):
            return agreed
        rows = np.flatnonzero(known)
        first = np.full(self.size, len(values))
        np.minimum.at(first, self.item[rows], rows)
        agreed[:] = np.append(values, np.nan)[first]

        def describe(row: int) -> str:
            what, earlier = f"the {column} {self.name(row)}".rstrip(), int(first[self.item[row]])
            return (
                f"{self.table.where(row)}: {what} is {values[row]:.15g} here and {values[earlier]:.15g} in "
                f"{self.table.where(earlier)}. Keep one of them."
            )

        report.fault_at(rows[values[rows] != agreed[self.item[rows]]], describe)
        return agreed


def carried_columns(
    role: str, rows_with: Callable[[str], Items], report: Report, harmless: Sequence[str] = ()
) -> dict[tuple[str, str], Floats]:
    """For NetworkArrays.carried. `rows_with` gives the rows that may hold a column."""
    carried = {}
    for name, column in CARRIED[role].items():
        rows = rows_with(name)
        if name not in rows.table.numbers or name in OF_ALL_PERIODS:
            continue
        with report.doubting(name in harmless):
            carried[role, name] = rows.agreed(name, report)
        if column.needs and not report.faults:  # or else a blank may stand for a faulty number
            is_unmet = ~np.isfinite(rows_with(column.needs).agreed(column.needs, report))
            idle = np.flatnonzero(is_unmet[rows.item] & ~np.isnan(rows.table.numbers[name]))
            for row in idle[:1].tolist():
                report.doubt(
                    f"{rows.table.where(row)}: the {name} {rows.name(row)} has no effect without a finite "
                    f"{column.needs}. Give it one, or leave the {name} blank."
                )
    return carried


class SiteTables(NamedTuple):
    """Tables of one kind, whose rows each name a site."""

    tables: list[Table]
    key: str  # the column of names
    sites: Sequence[str]
    periods: Sequence[str]
    report: Report

    def rows_with(self, column: str) -> Items:
        """Of the tables that have this column. The items are the sites, period after period."""
        return in_each_period(self.as_written(column), column, self.periods, self.report)

    def as_written(self, column: str) -> Items:
        """Likewise, but each row once, and the items are the sites whatever the period."""
        table = joined([table for table in self.tables if column in table.numbers], (self.key, "period"))
        site = table.names[self.key].positions(self.sites)
        return Items(table, site, len(self.sites), lambda row: f"of {quoted(self.sites[site[row]])}")

    def values(self, column: str, blank: float = np.nan) -> Floats:
        return or_else(blank, self.rows_with(column).agreed(column, self.report))


def in_each_period(given: Items, column: str, periods: Sequence[str], report: Report) -> Items:
    """Each row once for each period in which it holds."""
    if not periods:
        return given
    table, item, size, name = given
    values, period, count = table.column(column), period_of_rows(table, periods), len(periods)
    standing = item[(period == EACH) & (values != 0) & np.isfinite(values)]
    for row in np.flatnonzero((period != EACH) & np.isnan(values) & np.isin(item, standing))[:1].tolist():
        report.doubt(
            f"{table.where(row)}: the {column} {name(row)} is blank, and a period's row takes nothing from "
            "the row that has no period. Write the number that holds in this period; inf is unlimited."
        )
    rows, when = holding(item, period, count)
    return Items(table.take(rows), when * size + item[rows], size * count, lambda row: name(rows[row]))


def by_site_and_product(given: SiteTables, products: Sequence[str], *columns: str) -> list[Floats]:
    """The quantities, with repeated rows summed, and these columns, period after period.

    A backorder_cost is one figure for all periods, with nan where no row gives it.
    """
    tables, key, sites, periods, report = given
    width, size, count = len(products), len(sites) * len(products), max(1, len(periods))
    spread = [_for_each_product(table, key, sites, products, report) for table in tables]

    def rows_of(parts: list[tuple[Table, Ints]]) -> Items:
        cell = np.concatenate([np.empty(0, int), *(cell for _, cell in parts)])

        def name(row: int) -> str:
            return f"of {quoted(products[cell[row] % width])} at {quoted(sites[cell[row] // width])}"

        return Items(joined([table for table, _ in parts], ["period"]), cell, size, name)

    amounts = [part for part in spread if "quantity" in part[0].numbers]
    whole, cells, *_ = rows_of(amounts or spread)
    rows, when = holding(cells, period_of_rows(whole, periods), count)
    quantity = sums(when * size + cells[rows], or_else(np.inf, whole.column("quantity"))[rows], size * count)
    for table, cell in amounts:
        dated = cell + (period_of_rows(table, periods) + np.int64(1)) * size
        if len(again := np.flatnonzero(pd.Index(dated).duplicated())):
            report.note(
                f"Summed {counted(len(again), 'repeated row')} of {table.role}; "
                f"the first is {table.where(again[0])}."
            )
    found = [quantity]
    for column in columns:
        priced = rows_of([part for part in spread if column in part[0].numbers])
        if column not in _BLANK_PRICE:
            found.append(priced.agreed(column, report))
            continue
        priced = in_each_period(priced, column, periods, report)
        priced.table.numbers[column] = or_else(_BLANK_PRICE[column], priced.table.column(column))
        found.append(or_else(_BLANK_PRICE[column], priced.agreed(column, report)))
    return [values.reshape(-1, width) for values in found]


def _for_each_product(
    table: Table, key: str, sites: Sequence[str], products: Sequence[str], report: Report
) -> tuple[Table, Ints]:
    """With a row for each product in place of one for all; and each row's cell in (site, product)."""
    product = _product_positions(table, products, report)
    rows = np.repeat(np.arange(len(table)), np.where(product < 0, len(products), 1))
    every = product[rows] < 0
    chosen = product[rows]
    chosen[every] = np.arange(np.count_nonzero(every)) % len(products)
    return table.take(rows), table.names[key].positions(sites)[rows].astype(np.int64) * len(products) + chosen


def of_known(table: Table, key: str, known: Sequence[str], lack: str, report: Report) -> Table:
    """Without the rows that name what the supply and demand do not."""
    names = table.names[key]
    unknown = names.positions(known) < 0
    report.fault_at(
        first_rows(names.codes, unknown),
        lambda row: (
            f"{table.where(row)}: {key} {quoted(names[row])} has no {lack}."
            + (did_you_mean(names[row], known) or f" Add it to the {lack}, or remove the row.")
        ),
    )
    return table.take(~unknown)


def report_gaps(given: SiteTables) -> None:
    """A site with rows for some periods only is not closed in the others, as one might think."""
    tables, _, sites, periods, report = given
    columns = COLUMNS[tables[0].role] if periods and tables else ()
    for column in (column for column in columns if column.name not in ("fixed_cost", *OF_ALL_PERIODS)):
        rows, site, *_ = given.as_written(column.name)
        for row, period in np.argwhere(gaps(site, period_of_rows(rows, periods), len(periods)))[:1].tolist():
            report.doubt(
                f"{rows.label}: {quoted(sites[site[row]])} has no row for period {quoted(periods[period])}, "
                f"so its {column.name} there is {column.blank}. Add a row for that period, or one with a blank period."
            )
            return


_BLANK_PRICE = {"cost": 0.0, "co2": 0.0, "shortage_cost": np.inf}


def _product_positions(table: Table, products: Sequence[str], report: Report) -> Ints:
    """-1 is every product, which suits a price or an unlimited supply but not an amount."""
    product = table.names_under("product").positions(products)
    unclear = (product < 0) & np.isfinite(table.column("quantity")) & (table.column("quantity") > 0)
    if len(products) > 1 and "product" in table.names:
        report.fault_at(
            unclear, lambda row: f"{table.where(row)}: product is blank. Write one of {listed(products)}."
        )
    elif len(products) > 1 and unclear.any():
        shared = (
            " A capacity that they share goes in a table named sources." if table.role == "supply" else ""
        )
        report.fault(
            f"{table.label} has no product column, but the products are {listed(products)}. "
            f"Add one, or give a column to each product.{shared}"
        )
    return product


def coordinates(tables: list[Table], nodes: Sequence[str], report: Report) -> Floats:
    """Latitude and longitude of each node. Sites that share a name share a place."""
    sites, known = names_in(tables, "site"), set(nodes)
    if strangers := [site for site in sites if site not in known]:
        hint = did_you_mean(strangers[0], known)
        report.note(f"Did not use the coordinates of {listed(strangers)}: there is no such site.{hint}")
    rows = Names(np.arange(len(nodes)), nodes).positions(sites)
    conflicts = Report()  # only maps depend on these, so they must not stop a plan
    angles = [SiteTables(tables, "site", sites, (), conflicts).values(column) for column in ANGLES]
    for conflict in conflicts.faults[:1]:
        report.doubt(f"{conflict} The first was used.")
    return np.stack([np.append(angle, np.nan)[rows] for angle in angles], axis=1)
