"""Supply, demand, hubs and coordinates as arrays."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from hubflow.instances.tables.cells import Names
from hubflow.instances.tables.report import Report, quoted
from hubflow.instances.tables.table import Table, locator
from hubflow.instances.text import counted, did_you_mean, listed
from hubflow.instances.vectors import Floats, Ints

ONLY_PRODUCT = "goods"


def names_in(tables: list[Table], column: str) -> tuple[str, ...]:
    """In order of first appearance."""
    columns = [table.names[column] for table in tables if column in table.names]
    return tuple(dict.fromkeys(name for names in columns for name in names.distinct()))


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


def by_site(tables: list[Table], key: str, sites: Sequence[str], column: str, report: Report) -> Floats:
    """One column of tables that have a row for each site."""
    keys = np.concatenate([np.empty(0, int), *(table.names[key].positions(sites) for table in tables)])
    values = np.concatenate([np.empty(0), *(table.column(column) for table in tables)])
    return one_value(
        keys,
        values,
        len(sites),
        lambda row: f"the {column} of {quoted(sites[keys[row]])}",
        locator(tables),
        report,
    )


def by_site_and_product(
    tables: list[Table], key: str, sites: Sequence[str], products: Sequence[str], price: str, report: Report
) -> tuple[Floats, Floats]:
    """The quantities, with repeated rows summed, and the `price` column. Where a row has none it is nan."""
    shape = (len(sites), len(products))
    with_quantity = [table for table in tables if "quantity" in table.numbers]
    quantity = np.zeros(shape[0] * shape[1])
    keys, prices, spread = [], [], []
    for table in tables:
        product = _product_positions(table, products, report)
        rows = np.repeat(np.arange(len(table)), np.where(product < 0, len(products), 1))
        every = product[rows] < 0
        chosen = product[rows]
        chosen[every] = np.arange(np.count_nonzero(every)) % len(products)
        cells = table.names[key].positions(sites)[rows].astype(np.int64) * len(products) + chosen
        if "quantity" in table.numbers or not with_quantity:
            np.add.at(
                quantity, cells, np.nan_to_num(table.column("quantity")[rows], nan=np.inf, posinf=np.inf)
            )
        if price in table.numbers:
            keys.append(cells)
            prices.append(np.nan_to_num(table.numbers[price][rows], nan=_BLANK_PRICE[price], posinf=np.inf))
            spread.append(table.take(rows))
        if "quantity" in table.numbers and len(again := rows[pd.Index(cells).duplicated()]):
            report.note(
                f"Summed {counted(len(again), 'repeated row')} of {table.role}; "
                f"the first is {table.where(again[0])}."
            )
    cell = np.concatenate([np.empty(0, int), *keys])
    agreed = one_value(
        cell,
        np.concatenate([np.empty(0), *prices]),
        len(quantity),
        lambda row: (
            f"the {price} of {quoted(products[cell[row] % shape[1]])} "
            f"at {quoted(sites[cell[row] // shape[1]])}"
        ),
        locator(spread),
        report,
    )
    return quantity.reshape(shape), np.where(np.isnan(agreed), _BLANK_PRICE[price], agreed).reshape(shape)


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
            " For a limit that products share, send them through a hub." if table.role == "supply" else ""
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
