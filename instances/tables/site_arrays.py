"""Supply, demand, hubs and coordinates as arrays."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from hubflow.instances.schema import COLUMNS
from hubflow.instances.tables.cells import Names, first_rows
from hubflow.instances.tables.period_rows import EACH, gaps, holding, period_of_rows
from hubflow.instances.tables.report import Report, quoted
from hubflow.instances.tables.table import Table, locator, names_in
from hubflow.instances.text import counted, did_you_mean, listed
from hubflow.instances.vectors import Floats, Ints, sums

ONLY_PRODUCT = "goods"


def one_value(
    keys: Ints,
    values: Floats,
    size: int,
    what: Callable[[int], str],
    where: Callable[[int], str],
    report: Report,
) -> Floats:
    """The value that the rows give to each key; nan where none does. Rows that disagree are a fault."""
    agreed: Floats = np.full(size, np.nan)
    known = ~np.isnan(values)
    given = slice(None) if known.all() else known
    agreed[keys[given]] = values[given]
    if np.count_nonzero(~np.isnan(agreed)) == np.count_nonzero(known):
        return agreed
    rows = np.flatnonzero(known)
    first = np.full(size, len(values))
    np.minimum.at(first, keys[rows], rows)
    agreed[:] = np.append(values, np.nan)[first]
    report.fault_at(
        rows[values[rows] != agreed[keys[rows]]],
        lambda row: (
            f"{where(row)}: {what(row)} is {values[row]:.15g} here and {agreed[keys[row]]:.15g} in "
            f"{where(int(first[keys[row]]))}. Keep one of them."
        ),
    )
    return agreed


def by_site(
    tables: list[Table],
    key: str,
    sites: Sequence[str],
    column: str,
    report: Report,
    periods: Sequence[str] = (),
) -> Floats:
    """One column of tables that have a row for each site, period after period."""
    tables = [table for table in tables if column in table.numbers]
    keys = np.concatenate([np.empty(0, int), *(table.names[key].positions(sites) for table in tables)])
    return _by_key(tables, keys, len(sites), column, lambda key: quoted(sites[key]), periods, report)


def _by_key(
    tables: list[Table],
    keys: Ints,
    size: int,
    column: str,
    name: Callable[[int], str],
    periods: Sequence[str],
    report: Report,
    blank: float = np.nan,
) -> Floats:
    """The column's value for each key in each period; nan where no row holds."""
    values = np.concatenate([np.empty(0), *(table.numbers[column] for table in tables)])
    where, period, count = locator(tables), _periods_of(tables, periods), max(1, len(periods))
    is_blank = np.isnan(values)
    standing = keys[(period == EACH) & ~is_blank & (values != 0) & np.isfinite(values)]
    for row in np.flatnonzero((period != EACH) & is_blank & np.isin(keys, standing))[:1].tolist():
        report.doubt(
            f"{where(row)}: the {column} of {name(keys[row])} is blank, and a period's row takes nothing from "
            "the row that has no period. Write the number that holds in this period; inf is unlimited."
        )
    rows, when = holding(keys, period, count)
    return one_value(
        when * size + keys[rows],
        np.where(is_blank, blank, values)[rows],
        size * count,
        lambda item: f"the {column} of {name(keys[rows[item]])}",
        lambda item: where(int(rows[item])),
        report,
    )


def _periods_of(tables: list[Table], periods: Sequence[str]) -> Ints:
    return np.concatenate([np.empty(0, int), *(period_of_rows(table, periods) for table in tables)])


def by_site_and_product(
    tables: list[Table],
    key: str,
    sites: Sequence[str],
    products: Sequence[str],
    price: str,
    report: Report,
    periods: Sequence[str] = (),
) -> tuple[Floats, Floats]:
    """The quantities, with repeated rows summed, and the `price` column, period after period."""
    width, size, count = len(products), len(sites) * len(products), max(1, len(periods))
    spread = [_for_each_product(table, key, sites, products, report) for table in tables]

    def having(column: str) -> list[tuple[Table, Ints]]:
        return [part for part in spread if column in part[0].numbers]

    amounts = having("quantity") or spread
    cells = np.concatenate([cell for _, cell in amounts])
    given = np.concatenate([table.column("quantity") for table, _ in amounts])
    rows, when = holding(cells, _periods_of([table for table, _ in amounts], periods), count)
    quantity = sums(when * size + cells[rows], np.where(np.isnan(given), np.inf, given)[rows], size * count)
    for table, cell in having("quantity"):
        dated = cell + (period_of_rows(table, periods) + np.int64(1)) * size
        if len(again := np.flatnonzero(pd.Index(dated).duplicated())):
            report.note(
                f"Summed {counted(len(again), 'repeated row')} of {table.role}; "
                f"the first is {table.where(again[0])}."
            )
    agreed = _by_key(
        [table for table, _ in having(price)],
        np.concatenate([np.empty(0, int), *(cell for _, cell in having(price))]),
        size,
        price,
        lambda cell: f"{quoted(products[cell % width])} at {quoted(sites[cell // width])}",
        periods,
        report,
        _BLANK_PRICE[price],
    )
    prices = np.where(np.isnan(agreed), _BLANK_PRICE[price], agreed)
    return quantity.reshape(-1, width), prices.reshape(-1, width)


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


def report_gaps(
    tables: list[Table], key: str, sites: Sequence[str], periods: Sequence[str], report: Report
) -> None:
    """A site with rows for some periods only is not closed in the others, as one might think."""
    for column in COLUMNS["hubs"] if periods else ():
        having = [table for table in tables if column.name in table.numbers.keys() - {"fixed_cost"}]
        site = np.concatenate([np.empty(0, int), *(table.names[key].positions(sites) for table in having)])
        for row, period in np.argwhere(gaps(site, _periods_of(having, periods), len(periods)))[:1].tolist():
            report.doubt(
                f"{having[0].label}: {quoted(sites[site[row]])} has no row for period {quoted(periods[period])}, "
                f"so its {column.name} there is {column.blank}. Add a row for that period, or one with a blank period."
            )
            return


_BLANK_PRICE = {"cost": 0.0, "shortage_cost": np.inf}


def _product_positions(table: Table, products: Sequence[str], report: Report) -> Ints:
    """-1 is every product, which suits a price or an unlimited supply but not an amount."""
    if "product" in table.names:
        product = table.names["product"].positions(products)
    else:
        product = np.full(len(table), -1, np.int32)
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
    angles = [by_site(tables, "site", sites, column, conflicts) for column in ("latitude", "longitude")]
    for conflict in conflicts.faults[:1]:
        report.doubt(f"{conflict} The first was used.")
    return np.stack([np.append(angle, np.nan)[rows] for angle in angles], axis=1)
