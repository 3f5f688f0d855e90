"""Networks and routes from workbooks, CSV files and Parquet files."""

import os
import shlex
from collections.abc import Mapping, Sequence

import pandas as pd

from hubflow.instances.assemble.build import build
from hubflow.instances.errors import DataError
from hubflow.instances.files.paths import Files
from hubflow.instances.files.sheets import Sheet, sheet_of
from hubflow.instances.mapping.first_mapping import drafted_mapping
from hubflow.instances.mapping.mapping_file import MappingFile, mapping_beside
from hubflow.instances.network import Network, network_of
from hubflow.instances.routes import Routes, routes_of
from hubflow.instances.routes.route_table import route_table
from hubflow.instances.text import did_you_mean, listed, plain
from hubflow.instances.vocabulary.findings import Report, option, quoted, refusal
from hubflow.instances.vocabulary.schema import NETWORK_TABLES
from hubflow.instances.write.saving import atomic_file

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
    mapping: str | os.PathLike[str] | None = None,
) -> Network:
    """A network from a workbook, or from a folder of CSV, TSV or Parquet files.

    The options settle what cannot be guessed:

    - `tables`: for any of supply, demand, hubs, lanes, inbound, outbound, direct, transfer, sites, products,
      sources, limits, settings, rates, distances, nodes, allowed, inventory, bom and service, the name of its
      sheet or file, a DataFrame, or a list of these. An empty list means there is none.
    - `columns`: your header, or `table.header`, to our column, or to None to leave it out. In place of a header
      may stand a pattern such as `Cap_*`, or a formula such as `Rate * Distance + Handling`.
    - `encoding` of text files that have no byte-order mark.
    - `decimal`: "." or ",", the decimal mark of numbers written as text.
    - `mapping`: a TOML file that says all this and more. A `hubflow.toml` beside the data is found by itself.
      The other options win over it.
    """
    report, told = Report(), MappingFile(mapping_beside(path) if mapping is None else mapping)
    decimal = decimal or told.decimal
    files = Files(path, encoding or told.encoding, decimal, report)
    chosen = told.chosen(files, report) | _chosen(files, tables, NETWORK_TABLES)
    files.report_unopened(told.is_ignored)
    if told.path:
        report.note(f"Followed the mapping {told.path}.")
        files.inputs.append(told.path.resolve())
    sheets = told.other_sheets(files)
    try:
        arrays = build(sheets, chosen, columns, decimal, report)
    except DataError as error:
        command = f"hubflow check {shlex.quote(str(files.path))} --draft FILE.toml"
        raise DataError(
            f"{error}\n" + plain(f"To see how it was read, and correct that in a mapping file: {command}")
        ) from None
    return network_of(arrays, report.finish(), tuple(files.inputs))


def write_draft(
    path: str | os.PathLike[str],
    target: str | os.PathLike[str],
    *,
    tables: Tables | None = None,
    columns: Mapping[str, str | None] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> int:
    """Write a mapping file for the data, and return how many questions it has."""
    if os.path.lexists(os.path.expanduser(target)):
        raise refusal(f"Will not replace {target}, which may hold your edits. Choose a new name.")
    report = Report()
    files = Files(path, encoding, decimal, report)
    chosen = _chosen(files, tables, NETWORK_TABLES)
    files.report_unopened()
    if beside := mapping_beside(path):
        report.doubt(
            f"This draft knows nothing of {beside.name}, and would take its place. Copy over what holds."
        )
    text, questions = drafted_mapping(
        files, chosen, columns, {"encoding": encoding, "decimal": decimal}, report
    )
    with atomic_file(target) as draft:
        draft.write_text(text, encoding="utf-8")
    return questions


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
    files.report_unopened()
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
