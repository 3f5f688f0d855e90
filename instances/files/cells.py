"""Columns of cells, and the names in them. Work is done once for each distinct value."""

import datetime
import re
import unicodedata
from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hubflow.instances.vectors import Flags, Ints
from hubflow.instances.vocabulary.lexicon import EVERY

Cells = NDArray[Any]
"""Numbers with nan for a blank, or objects with "" for a blank."""

_FORMULA = re.compile(r"'*\s*[=+\-@]")
_KEPT_AS_TEXT = re.compile(r'="[^"]*"')
_INVISIBLE = "\u200b\u200e\u200f\u2060\ufeff"
_PADDING = "".join(filter(str.isspace, map(chr, range(0x3001)))) + _INVISIBLE


@dataclass(frozen=True)
class Unreadable:
    """A cell whose value is lost, which must not pass for a blank."""

    what: str
    fix: str

    def __str__(self) -> str:
        return self.what


@dataclass(frozen=True)
class Merged:
    """Covered by a merged number. As a name it is each cell's; as an amount it may be their sum."""

    text: str
    across: bool = False

    def __str__(self) -> str:
        return self.text


def as_text(cell: object) -> str:
    """A cell as a name: trimmed, and with Excel's 101.0 as 101."""
    if isinstance(cell, str):
        return cell.strip() if cell.isascii() else _spelled_out(cell)
    if isinstance(cell, float | np.floating):
        return "" if np.isnan(cell) else str(int(cell)) if cell.is_integer() else str(cell)
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        return cell.date().isoformat()
    return "" if cell is None else str(cell)


def _spelled_out(text: str) -> str:
    """Names that look the same are the same: one form of each accent, and no no-break spaces."""
    return unicodedata.normalize("NFC", text.strip(_PADDING)).replace("\xa0", " ").replace("\u202f", " ")


@dataclass(frozen=True)
class Names:
    """A column of names: row i holds values[codes[i]], and "" is a blank."""

    codes: Ints
    values: Sequence[str]

    @classmethod
    def of(cls, cells: Cells) -> Self:
        codes, distinct = pd.factorize(cells)
        return cls._merged(codes, [*map(as_text, distinct), ""])

    @classmethod
    def repeat(cls, name: str, count: int) -> Self:
        return cls(np.zeros(count, np.intp), [name])

    @classmethod
    def _merged(cls, codes: Ints, texts: Sequence[str]) -> Self:
        position: dict[str, int] = {}
        merged = np.array([position.setdefault(text, len(position)) for text in texts], np.intp)
        return cls(merged[codes], list(position))

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: int) -> str:
        return self.values[int(self.codes[row])]

    def take(self, rows: Flags | Ints) -> Self:
        return type(self)(self.codes[rows], self.values)

    def renamed(self, rename: Callable[[str], str]) -> Self:
        return self._merged(self.codes, [rename(value) for value in self.values])

    def with_blank_for_all(self, known: Container[str]) -> Self:
        """All, Any and * match everything as a blank does, unless they are among the known names."""
        return self.renamed(lambda name: "" if name.casefold() in EVERY and name not in known else name)

    def distinct(self) -> list[str]:
        """The names in use, in order of first appearance."""
        return [self.values[code] for code in self._codes_in_use if self.values[code]]

    @cached_property
    def _codes_in_use(self) -> list[int]:
        return list(pd.unique(self.codes).tolist())

    def where(self, test: Callable[[str], object]) -> Flags:
        passed = np.array([bool(test(value)) for value in self.values], bool)
        return passed[self.codes] if passed.any() else np.zeros(len(self), bool)

    def blank(self) -> Flags:
        blank: Flags = self.codes == (self.values.index("") if "" in self.values else -1)
        return blank

    def positions(self, known: Iterable[str], first: int = 0) -> Ints:
        """Each row's position among the known names; -1 where it is not one of them."""
        position = {name: index for index, name in enumerate(known, first)}
        return np.array([position.get(value, -1) for value in self.values], np.int32)[self.codes]

    def texts(self) -> Cells:
        return np.array(self.values, object)[self.codes]


def first_rows(codes: Ints, chosen: Flags) -> Ints:
    """The first of the chosen rows for each code, so that a repeated fault is told once."""
    rows = np.flatnonzero(chosen)
    return rows[np.sort(np.unique(codes[rows], return_index=True)[1])]


def filled(cells: Cells) -> Flags:
    if cells.dtype != object:
        return ~np.isnan(cells)
    codes, distinct = pd.factorize(cells)
    return np.array([not isinstance(cell, str) or bool(cell.strip(_PADDING)) for cell in distinct], bool)[
        codes
    ]


def tidied(cells: Iterable[object]) -> Cells:
    """Whatever a workbook or a DataFrame holds, as text and numbers. True must not pass for 1."""
    return np.fromiter((cell if type(cell) is str else _tidied(cell) for cell in cells), object)


def _tidied(cell: object) -> object:
    if isinstance(cell, bool | np.bool_):
        return str(cell).upper()
    if isinstance(cell, float | np.floating):
        return cell if cell == cell else ""
    if isinstance(cell, int | np.integer | Unreadable):
        return cell
    if isinstance(cell, Decimal | Fraction):
        return _tidied(float(cell))
    return "" if cell is pd.NA or cell is pd.NaT else as_text(cell)


def escaped(text: str) -> str:
    """For a CSV file: an apostrophe keeps a spreadsheet from running the text as a formula."""
    return "'" + text if _FORMULA.match(text) else text


def unescaped(text: str) -> str:
    """The reverse, and also ="007", which keeps a spreadsheet from dropping the zeros."""
    if text.startswith("'") and _FORMULA.match(text):
        return text[1:]
    return text[2:-1] if text.startswith('="') and _KEPT_AS_TEXT.fullmatch(text) else text
