"""Named changes to a network, from a table."""

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hubflow.instances.arrays.choices import SWITCHES
from hubflow.instances.errors import DataError
from hubflow.instances.files.cells import as_text, filled, tidied
from hubflow.instances.files.paths import Files
from hubflow.instances.files.sheets import Sheet, sheet_of
from hubflow.instances.grid.frame import lay_out
from hubflow.instances.network import Network
from hubflow.instances.recognise.draft import Draft
from hubflow.instances.reshape.raw_table import checked, raw_table
from hubflow.instances.reshape.table import Table
from hubflow.instances.text import listed, number, plain
from hubflow.instances.vocabulary import headers
from hubflow.instances.vocabulary.findings import Report, quoted, refusal
from hubflow.instances.vocabulary.headers import ColumnMap
from hubflow.instances.vocabulary.lexicon import YES_OR_NO


class _Change(NamedTuple):
    apply: Callable[..., Network]  # takes the network, and the row's cells by their columns
    needs: tuple[str, ...]
    takes: tuple[str, ...] = ("period",)


def _capacity(
    net: Network, value: float, period: str | None = None, mode: str | None = None, **names: str
) -> Network:
    if names.keys() not in ({"site"}, {"origin", "destination"}):
        raise DataError("A capacity needs either a site, or an origin and a destination.")
    return net.with_capacity(
        names.get("site") or (names["origin"], names["destination"]), value, period=period, mode=mode
    )


def _bound(side: str) -> _Change:
    def apply(net: Network, limit: str, value: float, period: str | None = None) -> Network:
        return net.with_limit(limit, period=period, **{side: None if math.isinf(value) else value})

    return _Change(apply, ("limit", "value"))


def _setting(name: str) -> _Change:
    def apply(net: Network, value: float) -> Network:
        is_flag = name in SWITCHES and value in (0, 1)
        given: Any = (
            None if math.isinf(value) else bool(value) if is_flag else int(value) if value % 1 == 0 else value
        )
        return net.with_settings(**{name: given})

    return _Change(apply, ("value",), ())


def _open(net: Network, site: str, value: float = 1, period: str | None = None) -> Network:
    return net.with_open(site, _is_yes(value), period=period)


def _keep_sites(net: Network, value: float = 1) -> Network:
    """It is done by whoever has the base's plan."""
    _is_yes(value)
    return net


def _is_yes(value: float) -> bool:
    if value not in (0, 1):
        raise DataError(f"value is {number(value)}. Write yes or no.")
    return bool(value)


CHANGES: Mapping[str, _Change] = {
    "close_hub": _Change(lambda net, site, **rest: net.close_hub(site, **rest), ("site",)),
    "open": _Change(_open, ("site",), ("value", "period")),
    "keep_sites": _Change(_keep_sites, (), ("value",)),
    "capacity": _Change(_capacity, ("value",), ("site", "origin", "destination", "period", "mode")),
    "source_capacity": _Change(
        lambda net, site, value, **rest: net.with_source_capacity(site, value, **rest), ("site", "value")
    ),
    "storage": _Change(
        lambda net, site, value, **rest: net.with_storage(site, value, **rest), ("site", "value")
    ),
    "scale_demand": _Change(
        lambda net, value, site=None, **rest: net.scale_demand(value, sink=site, **rest),
        ("value",),
        ("site", "product", "period"),
    ),
    "scale_supply": _Change(
        lambda net, value, site=None, **rest: net.scale_supply(value, source=site, **rest),
        ("value",),
        ("site", "product", "period"),
    ),
    "scale_costs": _Change(
        lambda net, value, **rest: net.scale_costs(value, **rest),
        ("value",),
        ("origin", "destination", "leg", "period", "mode"),
    ),
    **{side: _bound(side) for side in ("minimum", "maximum")},
    **{name: _setting(name) for name in ("max_open", "min_open", *SWITCHES, "carbon_price", "max_co2")},
}
_VALUES = "Write the new amount itself or, to scale, the factor: 1.1 for 10 % more."
_BY_KEY = {headers.key(prefix + name): name for name in CHANGES for prefix in ("", "with")} | {
    "close": "close_hub"
}


@dataclass(frozen=True)
class Variant:
    """A scenario's rows, as a function of the network."""

    table: Table
    rows: list[int]

    def __call__(self, net: Network) -> Network:
        return _changed(net, self.table, self.rows)

    @property
    def keeps_sites(self) -> bool:
        changes, values = self.table.names["change"], self.table.column("value")
        return any(
            _BY_KEY[headers.key(changes[row])] == "keep_sites" and values[row] != 0 for row in self.rows
        )

    @property
    def in_words(self) -> str:
        return plain("; ".join(_in_words(self.table, row) for row in self.rows))


class Scenarios(NamedTuple):
    variants: dict[str, Variant]
    notes: list[str]  # what each does
    inputs: tuple[Path, ...]


def read_scenarios(
    source: str | os.PathLike[str] | pd.DataFrame, base: Network, decimal: str | None = None
) -> Scenarios:
    """Each scenario has been tried on `base`."""
    report = Report()
    files = None if isinstance(source, pd.DataFrame) else Files(source, None, decimal, report)
    table = _table(files.sheets if files else [sheet_of(source, "scenarios")], decimal, report)
    report.stop_on_faults()
    rows: dict[str, list[int]] = {}
    for row in range(len(table)):
        rows.setdefault(table.names["scenario"][row], []).append(row)
    for own in rows.values():
        net = base
        for row in own:
            with report.collecting():
                net = _changed(net, table, [row])
    report.finish()
    variants = {name: Variant(table, own) for name, own in rows.items()}
    notes = [f"{plain(name)}: {variant.in_words}." for name, variant in variants.items()]
    return Scenarios(variants, notes, tuple(files.inputs) if files else ())


def _in_words(table: Table, row: int) -> str:
    """So that a 10% that was meant as 10 % more shows as the factor that it is."""
    change, value = table.names["change"][row], table.column("value")[row]
    where = [
        column[row]
        for name, column in table.names.items()
        if column[row] and name not in ("scenario", "change")
    ]
    name = _BY_KEY[headers.key(change)]
    verb = "by the factor" if name.startswith("scale") else "set to"
    said = ("yes" if value else "no") if name in ("open", "keep_sites", *SWITCHES) else number(value)
    return " ".join([change, *where, *[verb, said] * (not math.isnan(value))])


def _table(sheets: list[Sheet], decimal: str | None, report: Report) -> Table:
    named = [sheet for sheet in sheets if len(sheets) == 1 or headers.key(sheet.name) == "scenario"]
    if len(named) != 1:
        raise DataError(
            f"Cannot tell which of {listed([one.label for one in sheets])} holds the changes. Name it scenarios."
        )
    draft = Draft.of(lay_out(named[0], ColumnMap(None, ["scenarios"])), "scenarios")
    frame = draft.frame
    unknown = [at for at in draft.spare() if filled(frame.columns[at]).any() and not frame.is_index(at)]
    unknown = [
        at
        for at in unknown
        if not headers.mentions(frame.header[at], ("note", "comment", "remark", "description"))
    ]
    if unknown or not draft.found.keys() >= {"scenario", "change"} or not len(frame):
        cause = (
            f"column {frame.title(unknown[0])} is not one of ours"
            if unknown
            else "there is no change to make"
        )
        raise refusal(
            f"{frame.label}: {cause}. Give a row to each change, with the columns scenario, change and value, and "
            "any of site, origin, destination, leg, mode, product, period, limit and note."
        )
    raw = raw_table(draft, report)
    if "value" in raw.cells:
        texts = [as_text(cell) for cell in raw.cells["value"]]
        report.fault_at(
            np.array([text.startswith("+") or text.endswith("%") for text in texts]),
            lambda row: f"{raw.where(row)}: value is {quoted(texts[row])}. {_VALUES}",
        )
        report.stop_on_faults()
        words = (YES_OR_NO.get(text.casefold()) for text in texts)
        raw.cells["value"] = tidied(
            cell if word is None else int(word) for cell, word in zip(raw.cells["value"], words, strict=True)
        )
    return checked([raw], decimal, report)[0]


def _changed(net: Network, table: Table, rows: list[int]) -> Network:
    for row in rows:
        try:
            net = _with_change(net, table, row)
        except DataError as error:
            raise refusal(f"{table.where(row)}: {error}") from None
    return net


def _with_change(net: Network, table: Table, row: int) -> Network:
    cells: dict[str, Any] = {name: column[row] for name, column in table.names.items() if column[row]}
    cells |= {
        name: float(column[row]) for name, column in table.numbers.items() if not math.isnan(column[row])
    }
    if cells.pop("scenario") == "base":
        raise DataError('"base" is the name of the network as it is. Give the scenario another.')
    written = cells.pop("change")
    if (name := _BY_KEY.get(headers.key(written))) is None:
        raise DataError(
            f"there is no change {quoted(written)}. The changes are {listed([*CHANGES], len(CHANGES))}."
        )
    change = CHANGES[name]
    for column in (column for column in change.needs if column not in cells):
        raise DataError(f"{name} needs a {column}. Write one.")
    for column in (column for column in cells if column not in change.needs + change.takes):
        raise DataError(f"{name} takes no {column}. It takes {listed(change.needs + change.takes)}.")
    return change.apply(net, **cells)
