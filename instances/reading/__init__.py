"""Networks and routes from workbooks, CSV files and Parquet files."""

import os
from collections.abc import Mapping, Sequence

import pandas as pd

from hubflow.instances.errors import DataError
from hubflow.instances.network import Network, network_of
from hubflow.instances.reading.files import Files
from hubflow.instances.routes import Routes, routes_of
from hubflow.instances.schema import NETWORK_TABLES
from hubflow.instances.tables.build import build
from hubflow.instances.tables.report import Report, option, quoted
from hubflow.instances.tables.route_table import route_table
from hubflow.instances.tables.sheets import Sheet, sheet_of
from hubflow.instances.text import did_you_mean, listed

__all__ = ["read", "read_routes"]

TableSource = str | os.PathLike[str] | pd.DataFrame
Tables = Mapping[str, TableSource | Sequence[TableSource]]


def read(
    path: str | os.PathLike[str],
    *,
    tables: Tables | None = None,
    columns: Mapping[str, str | None] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Network:
    """A network from a workbook, or from a folder of CSV, TSV or Parquet files.

    The options settle what cannot be guessed:

    - `tables`: for any of supply, demand, hubs, lanes, inbound, outbound, direct, transfer, sites, products,
      sources, limits and settings, the name of its sheet or file, a DataFrame, or a list of these. An empty list means
      there is none.
    - `columns`: your header, or `table.header`, to our column, or to None to leave it out.
    - `encoding` of text files that have no byte-order mark.
    - `decimal`: "." or ",", the decimal mark of numbers written as text.
    """
    report = Report()
    files = Files(path, encoding, decimal, report)
    arrays = build(files.sheets, _chosen(files, tables, NETWORK_TABLES), columns, decimal, report)
    return network_of(arrays, report.finish(), tuple(files.inputs))


def read_routes(
    path: str | os.PathLike[str],
    *,
    distance_unit: str | None = None,
    tables: Tables | None = None,
    columns: Mapping[str, str | None] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Routes:
    """Routes from a table of origin, destination, distance and passengers, or from a T-100 segment download.

    `distance_unit` is km, miles or nm, for a header that does not say. The other options are those of
    `read`; `tables={"routes": name}` picks a sheet.
    """
    report = Report()
    files = Files(path, encoding, decimal, report)
    sheets = _chosen(files, tables, ["routes"]).get("routes", files.sheets)
    table = route_table(sheets, distance_unit, columns, decimal, report)
    return routes_of(table, report.finish(), tuple(files.inputs))


def _chosen(files: Files, tables: Tables | None, roles: Sequence[str]) -> dict[str, list[Sheet]]:
    if not isinstance(tables, Mapping | None):
        raise DataError(f"tables must map our tables to yours, as in {option('table', roles[0], 'Sheet1')}.")
    chosen = {}
    for role, given in (tables or {}).items():
        if role not in roles:
            hint = did_you_mean(str(role), roles) or f" Ours come first, and are {listed(roles, len(roles))}."
            raise DataError(f"There is no table {quoted(role)} to map.{hint}")
        sources = given if isinstance(given, list | tuple) else [given]
        chosen[role] = [
            files.named(source) if isinstance(source, str | os.PathLike) else sheet_of(source, role)
            for source in sources
        ]
    return chosen
