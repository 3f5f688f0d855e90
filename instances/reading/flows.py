"""A user's own flows, such as today's plan or a result that was written earlier."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from hubflow.instances.arrays.lane_names import tiers_of
from hubflow.instances.arrays.network_arrays import TABLE_LEGS, NetworkArrays
from hubflow.instances.errors import DataError
from hubflow.instances.files.paths import Files
from hubflow.instances.files.sheets import Sheet, sheet_of
from hubflow.instances.grid.blocks import blocks_of
from hubflow.instances.grid.frame import Frame, lay_out
from hubflow.instances.recognise.draft import Draft
from hubflow.instances.reshape.known import Known
from hubflow.instances.reshape.layouts import long_tables
from hubflow.instances.reshape.matrices import is_matrix
from hubflow.instances.reshape.raw_table import RawTable, checked
from hubflow.instances.reshape.table import Table
from hubflow.instances.text import did_you_mean, listed, plain
from hubflow.instances.vocabulary import headers
from hubflow.instances.vocabulary.findings import Report, quoted, refusal
from hubflow.instances.vocabulary.headers import ColumnMap
from hubflow.instances.vocabulary.lexicon import YES_OR_NO
from hubflow.instances.vocabulary.table_names import role_by_name

FlowSource = str | os.PathLike[str] | pd.DataFrame

_COLUMNS = ColumnMap(None, ["flows"])
_NAMES = ("origin", "destination", "product", "period", "leg", "mode")


class GivenFlows(NamedTuple):
    flows: pd.DataFrame
    stock: pd.DataFrame | None  # these four where a result of ours has them
    shortages: pd.DataFrame | None
    backorders: pd.DataFrame | None
    opened: list[tuple[str, str, str]]  # tier, site and any period
    strangers: list[str]  # lines on names that the network does not have
    inputs: tuple[Path, ...]


def read_flows(source: FlowSource, data: NetworkArrays, decimal: str | None = None) -> GivenFlows:
    report = Report()
    files = None if isinstance(source, pd.DataFrame) else Files(source, None, decimal, report)
    sheets = files.sheets if files else [sheet_of(source, "flows")]
    known = Known(set(data.products), tiers=tiers_of(data))
    raw = [
        table
        for sheet in _sheets_of_flows(sheets)
        for block in blocks_of(sheet, _COLUMNS)
        for table in _long(lay_out(block, _COLUMNS), data, known, report)
    ]
    tables = checked(raw, decimal, report)
    report.finish()
    beside = (
        {sheet.name: sheet for sheet in sheets} if any(sheet.name == "summary" for sheet in sheets) else {}
    )
    stock, shortages, backorders, hubs, sources = (
        _written(beside.get(name)) for name in ("stock", "shortages", "backorders", "hubs", "sources")
    )
    opened = [
        (tier, row[tier], row.get("period", ""))
        for tier, table in (("hub", hubs), ("source", sources))
        if table is not None and {tier, "open"} <= set(table)
        for _, row in table.iterrows()
        if YES_OR_NO.get(row["open"].casefold())
    ]
    flows = pd.concat([_as_frame(table, data) for table in tables], ignore_index=True)
    strangers = [line for table in tables for line in _strangers(table, data)]
    stock, shortages, backorders = (
        table if table is not None and {site, "product", "quantity"} <= set(table) else None
        for table, site in ((stock, "hub"), (shortages, "sink"), (backorders, "sink"))
    )
    return GivenFlows(
        flows, stock, shortages, backorders, opened, strangers, tuple(files.inputs) if files else ()
    )


def _sheets_of_flows(sheets: list[Sheet]) -> list[Sheet]:
    exact = [sheet for sheet in sheets if headers.key(sheet.name) == "flow"]
    named = exact or [sheet for sheet in sheets if headers.mentions(sheet.name, ("flow", "shipment"))]
    found = named or [sheet for sheet in sheets if len(sheets) == 1 or len(sheet.load())]
    legs = [role_by_name(sheet.name) for sheet in found]
    is_by_leg = set(legs) <= set(TABLE_LEGS) and len(set(legs)) == len(legs)
    if not found or (len(found) > 1 and not is_by_leg):
        names = listed([sheet.label for sheet in found or sheets])
        raise DataError(
            f"Cannot tell which of {names or 'the files'} holds the flows. Name that one flows, or name each for "
            "its leg, such as inbound and outbound."
        )
    return found


def _long(frame: Frame, data: NetworkArrays, known: Known, report: Report) -> list[RawTable]:
    draft = Draft.of(frame, "flows")
    if data.periods and "period" not in draft.found:
        for at in [at for at in draft.spare() if headers.time_word(frame.header[at])][:1]:
            draft.found["period"] = at
    if not is_matrix(draft, known):
        if "quantity" not in draft.found and set(known.products).isdisjoint(frame.header):
            draft.guess("quantity", report)
        # The cost is worked out anew, so only a second quantity, or a cell with no header, could matter.
        draft.left_out.update(
            at
            for at in draft.spare()
            if frame.header[at] not in {"", *known.products} and at not in draft.rivals
        )
        has_quantity = "quantity" in draft.found or draft.spare_numbers()
        if not draft.ends or not has_quantity or draft.rivals:
            raise refusal(
                f"{frame.label}, {frame.header_place}: flows need one column each for origin, destination and "
                f"quantity, and it has {listed([*map(frame.title, range(len(frame.header)))])}. Rename them."
            )
    tables = long_tables(draft, known, report)
    for name, values in (("product", data.products), ("period", data.periods)):
        if len(values) > 1 and name not in tables[0].names:
            raise refusal(
                f"{frame.label} has no {name} column, and the {name}s are {listed(values)}. Add one."
            )
    return tables


def _strangers(table: Table, data: NetworkArrays) -> Iterator[str]:
    """The first in each column."""
    sites = ("site", data.nodes)
    known = {"origin": sites, "destination": sites, "product": ("product", data.products)}
    for column, (kind, names) in known.items():
        if column in table.names:
            is_known = table.names[column].where({"", *names}.__contains__)
            for row in np.flatnonzero(~is_known & (table.numbers["quantity"] != 0))[:1].tolist():
                name = table.names[column][row]
                hint = did_you_mean(name, names) or f" It has {listed([*dict.fromkeys(names)])}."
                yield plain(f"{table.where(row)}: the network has no {kind} {quoted(name)}.{hint}")


def _as_frame(table: Table, data: NetworkArrays) -> pd.DataFrame:
    rows = np.flatnonzero(table.numbers["quantity"])
    frame = pd.DataFrame(
        {name: table.names[name].texts()[rows] for name in _NAMES if name in table.names}, dtype=object
    )
    for name, values in (("product", data.products), ("period", data.periods)):
        if len(values) == 1:
            frame[name] = frame[name].replace("", values[0]) if name in frame else values[0]
    return frame.assign(quantity=table.numbers["quantity"][rows])


def _written(sheet: Sheet | None) -> pd.DataFrame | None:
    """One of a result's tables, whose header is ours."""
    if sheet is None:
        return None
    frame = lay_out(sheet, _COLUMNS)
    return pd.DataFrame(
        {
            name: frame.values(at) if name == "quantity" else frame.names(at).texts()
            for at, name in enumerate(frame.header)
        }
    )
