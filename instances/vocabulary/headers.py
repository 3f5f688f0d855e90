"""Which of our columns a user's header means."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, lru_cache
from itertools import chain

from hubflow.instances.errors import DataError
from hubflow.instances.text import did_you_mean, listed, plain
from hubflow.instances.vocabulary import lexicon, schema
from hubflow.instances.vocabulary.findings import Report, option, quoted

_BRACKETS = re.compile(r"[(\[].*?[)\]]")
_CASE_CHANGE = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_WORD = re.compile(r"[^\W\d_]+|\d+")

OPERATOR = re.compile(r"\s+([+*×])\s+")

_ROUTE_UNITS = frozenset(["total", *schema.MULTIPLES, *schema.TIMES_A_YEAR]).union(
    *schema.DISTANCE_WORDS.values()
)

_OF_LANES = ("cost", *schema.SHARED_BY_PRODUCTS)

MAPPED, OURS, ALIAS = 0, 1, 2
"""How sure a match is. Later aliases rank after earlier ones."""


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    """Lower case and singular: "UnitCosts ($)" is unit, cost."""
    spaced = _CASE_CHANGE.sub(" ", unicodedata.normalize("NFKC", text)).casefold()
    return tuple(_singular(word) for word in _WORD.findall(spaced))


def _singular(word: str) -> str:
    if word.endswith("ies"):
        return word[:-3] + "y"
    return word[:-1] if len(word) > 2 and word.endswith("s") and not word.endswith("ss") else word


@lru_cache(maxsize=4096)
def key(text: str) -> str:
    """What is left of a name when case, spacing and punctuation do not count."""
    return _singular("".join(_WORD.findall(unicodedata.normalize("NFKC", text).casefold())))


def mentions(text: str, names: Iterable[str]) -> bool:
    spaced = f" {' '.join(words(text))} "
    return any(f" {' '.join(words(name))} " in spaced for name in names)


def is_identifier(header: str) -> bool:
    """Postcode, Customer no. or Fiscal year; but not Tonnes per year."""
    said = words(_BRACKETS.sub(" ", header))
    if len(said) > 1 and said[-1] in ("no", "number", "nr"):
        return True
    return bool(said) and (
        said[-1] in lexicon.IDENTIFIERS or said == ("period",) or time_word(header) not in ("", "t")
    )


def time_word(header: str) -> str:
    """The month of "Planning month"; empty for a header that says more."""
    said = [word for word in words(header) if word not in lexicon.PERIOD_FILLER]
    return said[0] if len(said) == 1 and said[0] in lexicon.PERIOD_WORDS else ""


@lru_cache(maxsize=4096)
def switch_of(text: str) -> bool | None:
    """The answer that keeps a row: yes under Is active or Route allowed. None under Rail allowed."""
    idle = {"is", "flag", "y", "n", "yes", "matrix", *schema.TABLE_WORDS["lanes"], *_site_words("sites")}
    said = [word for word in words(_BRACKETS.sub(" ", text)) if word not in idle | lexicon.FILLER]
    keeps = lexicon.SWITCHES.get("".join(word for word in said if word != "not"))
    return None if keeps is None else keeps != ("not" in said)


def tier_of(text: str, names_of: Mapping[str, Sequence[str]] = schema.TIER_WORDS) -> str | None:
    tiers = [tier for tier, names in names_of.items() if mentions(text, names)]
    return tiers[0] if len(tiers) == 1 else None


@cache
def _vocabulary(role: str) -> dict[str, tuple[str, int]]:
    columns = schema.COLUMNS[role]
    known = {key(column.name): (column.name, OURS) for column in columns}
    for column in columns:
        for rank, alias in enumerate(column.aliases, ALIAS):
            known.setdefault(key(alias), (column.name, rank))
    return known


@cache
def _site_words(role: str) -> frozenset[str]:
    """Words that only repeat what the table is about: the DC of "DC capacity", the City of "Origin city"."""
    aliases = schema.column_of("sites", "site").aliases + (("airport", "iata") if role == "routes" else ())
    return frozenset(word for alias in ("site", *aliases) for word in words(alias)) - {"to", "ship"}


@lru_cache(maxsize=4096)
def meaning(header: str, role: str) -> tuple[str, int] | None:
    """Our column for this header, and how sure that is."""
    known = _vocabulary(role)
    if found := known.get(key(header)):
        return found
    if role == "routes":
        header = " ".join(
            word
            for word in words(_BRACKETS.sub(" ", header))
            if word not in _ROUTE_UNITS and not word.isdigit()
        )
    in_brackets = words(" ".join(_BRACKETS.findall(header)))
    if role not in ("rates", "distances") and lexicon.OTHER_MEANING.intersection(in_brackets):
        return None
    bare = words(_BRACKETS.sub(" ", header))
    brief = [word for word in bare if word not in lexicon.FILLER]
    briefer = [word for word in brief if word not in _site_words(role)]
    if role in schema.LANE_TABLES and known.get(key("".join(briefer)), ("",))[0] in _OF_LANES:
        briefer = brief  # on a lane's row, Plant capacity is not the lane's
    for step, kept in enumerate((bare, brief, briefer)):
        if found := known.get(key("".join(kept))):
            if found[0] == "quantity" and is_identifier(header) and ("order" in bare or "id" in bare):
                return None
            if found[0] in ("cost", "capacity", "quantity") and carried_like(header, role):  # Cost (extra)
                return None
            return found[0], found[1] + ALIAS + 100 * step
    if len(brief) == 2 and role not in schema.LANE_TABLES:  # Demand quantity, Customer location
        first, second = (known.get(word) for word in brief)
        if first and second and first[0] == second[0]:
            return first[0], 300
    return None


@lru_cache(maxsize=4096)
def near_miss(text: str, role: str) -> tuple[str, list[str]]:
    """The column that the text names or nearly names, and the tables that have it. This one need not."""
    others = ("supply", "demand", "hubs", "sources", "lanes", "inventory")
    found = [
        (column.name, table)
        for table in (["limits"] if role == "limits" else others)
        for column in schema.COLUMNS[table]
        if column.near and (key(text) == key(column.name) or all(mentions(text, one) for one in column.near))
    ]
    name = found[0][0] if found else ""
    return name, [table for one, table in found if one == name]


def carried_like(text: str, role: str) -> str:
    """Likewise, for the columns that could be taken for a plain cost or capacity."""
    name = near_miss(text, role)[0]
    return name if name in (*schema.EXTRA_COLUMNS, "penalty") else ""


def column_for(header: str, role: str) -> str:
    """Our column for this header; empty if there is none."""
    return found[0] if (found := meaning(header, role)) else ""


def names_a_site(header: str) -> bool:
    return any(column_for(header, role) in ("site", "origin", "destination") for role in ("sites", "lanes"))


def is_distance(header: str) -> bool:
    return column_for(header, "distances") == "distance"


def starred(pattern: str, text: str) -> str | None:
    """What the * of the pattern stands for in the text; None if the text does not match."""
    start, star, end = pattern.partition("*")
    found = star and re.fullmatch(f"{re.escape(start)}(.*){re.escape(end)}", text, re.IGNORECASE | re.DOTALL)
    return found[1] if found else None


def hints_at(header: str, role: str, name: str) -> bool:
    """A looser test, for a column that must be there: Demand_bl_per_week is a quantity."""
    if lexicon.OTHER_MEANING.intersection(words(header)) or (name == "cost" and "total" in words(header)):
        return False
    numbers = [column for column in schema.COLUMNS[role] if column.kind == "number"]
    named = [
        column.name for column in numbers if mentions(header, {column.name, *column.aliases} - {"units"})
    ]
    return named == [name] and (name == "cost" or "cost" not in words(header))


class ColumnMap:
    """The user's `columns`: their header, `table.header`, a pattern or a formula, to our column or to None."""

    def __init__(self, columns: Mapping[str, str | None] | None, roles: Sequence[str]) -> None:
        if not isinstance(columns, Mapping | None):
            raise DataError(
                f"columns must map your headers to ours, as in {option('column', 'Menge', 'quantity')}."
            )
        self._roles = roles
        self._given = {str(theirs): ours or None for theirs, ours in (columns or {}).items()}
        self._by_key = {exact(theirs): theirs for theirs in self._given}
        self.formulas = {
            theirs: ours for theirs, ours in self._given.items() if ours and OPERATOR.search(theirs)
        }
        self.computed: set[str] = set()  # the formulas that have found their tables

    def with_entries(self, more: Mapping[str, str]) -> "ColumnMap":
        return ColumnMap({**self._given, **more}, self._roles) if more else self

    def _entry(self, header: str, scopes: Iterable[str]) -> str | None:
        spellings = [*(f"{scope}.{header}" for scope in scopes), header]
        alike = (theirs for theirs in self._given for text in spellings if starred(theirs, text))
        return next(chain(filter(None, map(self._by_key.get, map(exact, spellings))), alike), None)

    def label(self, header: str, role: str, sheet: str) -> str | None:
        """The Oil of Cap_Oil, where Cap_* is mapped."""
        entry = self._entry(header, (sheet, role)) or ""
        texts = (header, f"{sheet}.{header}", f"{role}.{header}")
        found = (starred(entry, text) for text in texts if exact(entry) not in map(exact, texts))
        return next(filter(None, found), None)

    def target(self, header: str, role: str, sheet: str) -> str | None:
        """What the header is mapped to in this table: our column, "" to leave it out, or None if nothing."""
        entry = self._entry(header, (sheet, role)) if self._given else None
        if entry is None:
            return None
        ours = self._given[entry]
        return "" if ours is None else str(ours) if meaning(str(ours), role) else None

    def recognised(self, row: Iterable[str], sheet: str = "") -> int:
        """How many different columns of one table these cells would head."""
        cells = [cell for cell in row if 0 < len(cell) < 80]
        return max(
            len({column_for(self.target(cell, role, sheet) or cell, role) for cell in cells} - {""})
            for role in self._roles
        )

    def report_unused(self, tables: Sequence[tuple[Sequence[str], str, str]], report: Report) -> None:
        """Each table comes as its header, its role and its sheet's name."""
        cells = (
            [(header, role, sheet) for row, role, sheet in tables for header in row] if self._given else []
        )
        used = {self._entry(cell[0], (cell[2], cell[1])) for cell in cells if self.target(*cell) is not None}
        headers = [cell[0] for cell in cells]
        ours = list(dict.fromkeys(column.name for role in self._roles for column in schema.COLUMNS[role]))
        for theirs, target in self._given.items():
            if theirs in used | self.computed:
                continue
            if target is not None and not any(meaning(str(target), role) for role in self._roles):
                hint = did_you_mean(str(target), ours) or f" Ours are {listed(ours, len(ours))}."
                report.fault(
                    f"Column {quoted(theirs)} is mapped to {quoted(target)}, which is not one of ours.{hint}"
                )
            elif exact(theirs) in map(exact, headers):
                report.fault(
                    f"Column {quoted(theirs)} is mapped to {plain(target)}, which its table does not have."
                )
            else:
                report.fault(
                    f"Column {quoted(theirs)} is mapped, but no table in use has it."
                    + did_you_mean(theirs, headers)
                )


def exact(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).casefold().split())
