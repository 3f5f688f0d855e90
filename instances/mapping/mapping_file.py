"""A mapping file: where each table is, and how to read it. It is TOML, and runs no code."""

import math
import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from hubflow.instances.errors import DataError
from hubflow.instances.files.cells import as_text, filled, tidied
from hubflow.instances.files.paths import Files
from hubflow.instances.files.ranges import Box, parsed_range
from hubflow.instances.files.sheets import Directions, Join, Sheet, sheet_of
from hubflow.instances.text import did_you_mean, listed, plain
from hubflow.instances.vocabulary import schema
from hubflow.instances.vocabulary.findings import Report, quoted, refusal
from hubflow.instances.vocabulary.headers import column_for, meaning

USUAL_NAME = "hubflow.toml"

_PLACE_KEYS = ("file", "sheet", "range", "header")
_TOP_KEYS = ("ignore", "decimal", "encoding", *schema.NETWORK_TABLES)
_TABLE_KEYS = {
    "file": '"orders.csv"',
    "sheet": '"Orders"',
    "range": '"B2:E9"',
    "header": '["sink", "quantity"]',
    "rows": '[{ leg = "outbound", rate = 0.1 }]',
    "columns": '{ Tons = "quantity", Note = "" }',
    "where": '{ Type = "plant" }',
    "unless": '{ Type = "plant" }',
    "join": '{ sheet = "Arcs", on = "arc_id" }',
    "constant": "{ capacity = 1000 }",
    "scale": "{ quantity = 1000 }",
    "prefix": '{ hub = "DC " }',
    "replace": '{ sink = { "D*" = "S*" } }',
    "values": '"capacity"',
}
"""Each with an example."""
_EXAMPLES = _TABLE_KEYS | {
    "on": '"arc_id"',
    "ignore": '["History", "Notes*"]',
    "decimal": '","',
    "encoding": '"cp1250"',
}


class _Entry:
    """One table of the file, which checks what it hands out."""

    def __init__(self, place: str, content: Mapping[str, Any], keys: Sequence[str]) -> None:
        self.place, self.content = place, content
        for key in content:
            if key not in keys:
                hint = did_you_mean(key, keys) or f" The keys are {listed(keys, len(keys))}."
                if key in _TOP_KEYS:
                    raise self.fault(key, "it is not for one table. Move it to the top of the file.")
                raise self.fault(key, f"there is no such key.{hint}")

    def fault(self, key: str, message: str) -> DataError:
        return Directions(self.place).fault(key, message)

    def misshapen(self, key: str) -> DataError:
        return self.fault(key, f"it has the wrong form. Write it like {key} = {_EXAMPLES[key]}.")

    def text(self, key: str) -> str:
        if not isinstance(value := self.content.get(key, ""), str):
            raise self.misshapen(key)
        return value

    def many(self, key: str, kind: type) -> list[Any]:
        """One, or a list of them."""
        value = self.content.get(key, [])
        items = value if isinstance(value, list) else [value]
        if not all(isinstance(item, kind) for item in items):
            raise self.misshapen(key)
        return items

    def pairs(self, key: str, *kinds: type) -> dict[str, Any]:
        value = self.content.get(key, {})
        if not isinstance(value, dict) or (
            kinds and not all(isinstance(item, kinds) for item in value.values())
        ):
            raise self.misshapen(key)
        return value

    def by_column(self, key: str, role: str, kind: str, *kinds: type) -> dict[str, Any]:
        """Keyed by those of our columns that hold this `kind`, or by any."""
        ours = [column.name for column in schema.COLUMNS[role] if kind in ("", column.kind)]
        for name in (pairs := self.pairs(key, *kinds)):
            if name not in ours:
                hint = (
                    did_you_mean(column_for(name, role) or name, ours)
                    or f" Give one of {listed(ours, len(ours))}."
                )
                raise self.fault(key, f"{quoted(name)} is not one of our columns that it can set.{hint}")
        return pairs


class MappingFile:
    def __init__(self, path: str | os.PathLike[str] | None) -> None:
        if not isinstance(path, str | os.PathLike | None):
            raise DataError(f"mapping must be the path of a TOML file, not a {type(path).__name__}.")
        self.path = None if path is None else Path(os.path.expanduser(path))
        self._name = plain(self.path.name) if self.path else ""
        self._top = _Entry(self._name, _parsed(self.path) if self.path else {}, _TOP_KEYS)
        self.encoding, self.decimal = (self._top.text(key) or None for key in ("encoding", "decimal"))
        if self.decimal not in (None, ".", ","):
            raise self._top.misshapen("decimal")

    def is_ignored(self, *names: str) -> bool:
        return any(_matches(pattern, names) for pattern in self._top.many("ignore", str))

    def other_sheets(self, files: Files) -> list[Sheet]:
        """Those among which the remaining tables may be looked for."""
        sheets = files.sheets
        for pattern in self._top.many("ignore", str):
            name, _, cells = pattern.rpartition("!")
            box = parsed_range(cells) if name else None
            name = name if box else pattern
            if not _matches(name, [*files.unopened, *(text for one in files.sheets for text in _names(one))]):
                hint = did_you_mean(name, [sheet.name for sheet in files.sheets]) or " Remove it."
                raise self._top.fault("ignore", f"there is no sheet or file {quoted(name)}.{hint}")
            sheets = [
                replace(sheet, ignored=(*sheet.ignored, sheet.part(box)))
                if box and _matches(name, _names(sheet))
                else sheet
                for sheet in sheets
                if box or not _matches(name, _names(sheet))
            ]
        return sheets

    def chosen(self, files: Files, report: Report) -> dict[str, list[Sheet]]:
        chosen: dict[str, list[Sheet]] = {}
        for role in (key for key in self._top.content if key in schema.NETWORK_TABLES):
            given = self._top.content[role]
            entries = [
                {"sheet": one} if isinstance(one, str) else one
                for one in (given if isinstance(given, list) else [given])
            ]
            if not all(isinstance(one, dict) for one in entries):
                raise self._top.fault(
                    role, f"it must be a table. Write [{role}] on a line of its own, and its keys below."
                )
            chosen[role] = []
            for number, content in enumerate(entries, 1):
                place = f"{self._name}, [{role}]" + f" number {number}" * (len(entries) > 1)
                with report.collecting():
                    chosen[role].append(_table(_Entry(place, content, [*_TABLE_KEYS]), role, files, report))
        report.stop_on_faults()
        return chosen


def mapping_beside(data: str | os.PathLike[str]) -> Path | None:
    if not isinstance(data, str | os.PathLike):
        return None
    path = Path(os.path.expanduser(data))
    beside = (path if os.path.isdir(path) else path.parent) / USUAL_NAME
    return beside if os.path.isfile(beside) else None


def _parsed(path: Path) -> dict[str, Any]:
    try:
        data = path.read_bytes()
        return tomllib.loads(
            data.decode("utf-16" if data.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig")
        )
    except OSError as error:
        raise refusal(f"Cannot open the mapping {path}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise refusal(f"{path.name} is not UTF-8 text. Save it as UTF-8.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise refusal(
            f"{path.name} is not valid TOML: {error}. Put text, and keys with spaces, in straight quotes. "
            "For two tables of one kind, head each with double brackets, as in [[lanes]]."
        ) from None


def _names(sheet: Sheet) -> tuple[str, ...]:
    return sheet.name, sheet.file


def _matches(pattern: str, names: Sequence[str]) -> bool:
    """A * stands for any text."""
    test = re.compile(".*".join(map(re.escape, pattern.strip().split("*"))), re.IGNORECASE | re.DOTALL)
    return any(test.fullmatch(name.strip()) for name in names)


def _table(entry: _Entry, role: str, files: Files, report: Report) -> Sheet:
    columns = entry.pairs("columns", str)
    for theirs, ours in columns.items():
        if ours and not meaning(ours, role) and (role, ours) != ("supply", "fixed_cost"):
            names = [column.name for column in schema.COLUMNS[role]]
            hint = (
                did_you_mean(ours, names) or f" Yours goes first, and ours are {listed(names, len(names))}."
            )
            raise entry.fault(
                "columns", f"{quoted(theirs)} is mapped to {quoted(ours)}, which {role} does not have.{hint}"
            )
    scale = entry.by_column("scale", role, "number", int, float)
    if not all(0 < factor < math.inf and factor is not True for factor in scale.values()):
        raise entry.fault("scale", "a factor must be a number above 0.")
    renames = entry.by_column("replace", role, "name", dict)
    if not all(isinstance(new, str) for pairs in renames.values() for new in pairs.values()):
        raise entry.misshapen("replace")
    held = ("cost", *schema.SHARED_BY_PRODUCTS) if role in schema.LANE_TABLES else ()
    if entry.text("values") not in ("", *held):
        raise entry.fault(
            "values", 'it says whether a table of lanes holds "cost" or "capacity". Correct it, or remove it.'
        )
    sheet = _source(entry, role, files, report)
    directions = replace(
        sheet.directions,
        columns=columns,
        where=_tests(entry, "where"),
        unless=_tests(entry, "unless"),
        join=[_join(entry, content, files, report) for content in entry.many("join", dict)],
        constant=entry.by_column("constant", role, "", str, int, float),
        scale=scale,
        prefix=entry.by_column("prefix", role, "name", str),
        replace=renames,
        values=entry.text("values"),
    )
    return replace(sheet, directions=directions)


def _tests(entry: _Entry, key: str) -> dict[str, list[str]]:
    tests = {
        header: value if isinstance(value, list) else [value] for header, value in entry.pairs(key).items()
    }
    if any(isinstance(value, dict | list) for values in tests.values() for value in values):
        raise entry.misshapen(key)
    return {header: [*map(as_text, tidied(values))] for header, values in tests.items()}


def _join(parent: _Entry, content: Mapping[str, Any], files: Files, report: Report) -> Join:
    entry = _Entry(f"{parent.place}, join", content, (*_PLACE_KEYS, "on"))
    on = (
        entry.pairs("on", str)
        if isinstance(content.get("on"), dict)
        else {key: key for key in entry.many("on", str)}
    )
    if not on or not content.keys() & {"file", "sheet"}:
        raise parent.misshapen("join")
    return Join(_source(entry, "", files, report), on)


def _source(entry: _Entry, role: str, files: Files, report: Report) -> Sheet:
    directions = Directions(entry.place, entry.many("header", str))
    if "rows" in entry.content:
        rows = entry.many("rows", dict)
        if not rows or any(isinstance(cell, dict | list) for row in rows for cell in row.values()):
            raise entry.misshapen("rows")
        if others := [key for key in _PLACE_KEYS if key in entry.content]:
            raise entry.fault(
                others[0], "the table is written out in rows, so it is in no file. Keep one of the two."
            )
        sheet = sheet_of(pd.DataFrame(rows, pd.RangeIndex(len(rows)), dtype=object), role)
        grid = replace(sheet.load(), index=None)
        return replace(sheet, label=entry.place, load=lambda: grid, directions=directions)
    file, tab = entry.text("file"), entry.text("sheet")
    try:
        if file and tab:
            sheet = files.tab_of(file, tab)
        elif len(files.sheets) == 1 and not file + tab:
            sheet = files.sheets[0]
        else:
            sheet = files.named(file or tab or role)
    except DataError as error:
        lacks = " Say where the table is, with sheet or file." * (not file + tab)
        raise entry.fault("file" if file else "sheet", f"{error}{lacks}") from None
    if "range" in entry.content:
        if (box := parsed_range(entry.text("range"))) is None:
            raise entry.misshapen("range")
        sheet = _within(sheet, box, entry, report)
    return replace(sheet, directions=directions)


def _within(sheet: Sheet, box: Box, entry: _Entry, report: Report) -> Sheet:
    grid = sheet.load()
    if not any(filled(cells).any() for cells in grid.within(box).columns):
        raise entry.fault("range", f"{box} of {sheet.label} is empty. Correct it.")
    below = grid.within(box._replace(top=box.bottom + 1, bottom=box.bottom + 1)).columns
    if below and all(len(cells) and filled(cells)[0] for cells in below):
        report.doubt(
            f"{entry.place}, range: {sheet.label} goes on under {box}, and those rows were left out. To read to "
            f"the last row, leave out its number, as in {quoted(str(box).rstrip('0123456789'))}."
        )
    return replace(sheet, load=lambda: grid).part(box)
