"""Numbers as people write them: decimal commas, thousands separators and currency signs."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hubflow.instances.files.cells import Cells, as_text
from hubflow.instances.vectors import Flags, Floats
from hubflow.instances.vocabulary.lexicon import CURRENCIES, UNLIMITED_WORDS

# Shift-JIS keeps the yen sign where ASCII has the backslash.
_CURRENCY = re.compile(
    rf"(?:US|AU|NZ|HK|[RCAS])?\$|[€£¥₹₽₩₺₴₪฿円元\\]|{'|'.join(CURRENCIES).upper()}|руб\.?|р\.|zł|Kč|kr\.?|Rs\.?"
)
_CURRENCY_AT_AN_END = re.compile(rf"^([-−–+( ]*)(?:{_CURRENCY.pattern})|(?:{_CURRENCY.pattern})([-) ]*)$")
_SIGNED = re.compile(r"\((.*)\)|[-−–](.*)|(.*\d)-|\+?(.*)", re.DOTALL)


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = (
        rf"[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+|[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}"
    )
    return re.compile(rf"(?=[{decimal}]?\d)(\d*|{grouped})(?:[{decimal}](\d*))?([eE][-+]?\d+)?", re.ASCII)


_READINGS = (_pattern(".", ","), _pattern(",", "."))
_MAY_BE_THOUSANDS = re.compile(r"\s*[-+]?[1-9]\d{0,2}\.\d{3}\s*")


def both_readings(cell: object) -> tuple[float, float]:
    """The cell's value if the decimal mark is a point, and if it is a comma; nan where it has none."""
    if isinstance(cell, int | float | np.integer | np.floating):
        value = float(str(cell) if isinstance(cell, int) else cell)  # as text, a huge integer cannot overflow
        return value, value
    text = unicodedata.normalize("NFKC", as_text(cell)) if isinstance(cell, str) else ""
    signed = _SIGNED.fullmatch(_CURRENCY_AT_AN_END.sub(r"\1\2", text.removeprefix("'"), count=1).strip())
    assert signed and signed.lastindex  # its last branch matches anything
    sign, digits = (1 if signed.lastindex == 4 else -1), signed[signed.lastindex].strip()
    if digits.casefold() in UNLIMITED_WORDS:
        return sign * np.inf, sign * np.inf
    point, comma = (
        sign * float(f"0{''.join(filter(str.isdigit, found[1]))}.{found[2] or 0}{found[3] or ''}")
        if found
        else np.nan
        for found in (reading.fullmatch(digits) for reading in _READINGS)
    )
    return point, comma


def looks_like_number(cell: object) -> bool:
    if isinstance(cell, str) and not any(map(str.isdigit, cell)):
        return False
    return not np.isnan(both_readings(cell)).all()


@dataclass(frozen=True)
class Readings:
    """A column's values under each decimal mark; nan where a cell is blank or not a number."""

    point: Floats
    comma: Floats
    blank: Flags
    marks: frozenset[str]  # those that some cell allows alone
    currencies: frozenset[str] = frozenset()

    def unclear(self) -> Flags:
        return (self.point < self.comma) | (self.point > self.comma)

    def values(self, mark: str) -> Floats:
        """A cell that can be read only one way is read that way."""
        first, second = (self.comma, self.point) if mark == "," else (self.point, self.comma)
        return np.where(np.isnan(first), second, first)


def readings(cells: Cells, decimal: str | None) -> Readings:
    if cells.dtype != object:
        values = cells.astype(np.float64)
        return Readings(values, values, np.isnan(values), frozenset())
    if decimal != "," and (plain := _plain_readings(cells)):
        return plain
    codes, distinct = pd.factorize(cells)
    point, comma = np.array([both_readings(cell) for cell in distinct]).reshape(-1, 2).T
    alone = {".": ~np.isnan(point) & np.isnan(comma), ",": np.isnan(point) & ~np.isnan(comma)}
    blank = np.array([not as_text(cell) for cell in distinct], bool)
    numbers = distinct[~(np.isnan(point) & np.isnan(comma))]
    signs = _CURRENCY.findall(" ".join(cell for cell in numbers if isinstance(cell, str)))
    marks = frozenset(mark for mark, cases in alone.items() if cases.any())
    return Readings(point[codes], comma[codes], blank[codes], marks, frozenset(signs))


def _plain_readings(cells: Cells) -> Readings | None:
    """The fast way, for a column that Python can read as it is and that leaves no doubt."""
    blank = cells == ""
    try:
        values = np.where(blank, np.nan, cells).astype(np.float64)
    except (ValueError, TypeError, OverflowError):
        return None
    dotted = False
    for cell in cells:
        if type(cell) is str and "." in cell:
            if not _MAY_BE_THOUSANDS.fullmatch(cell):
                return Readings(values, values, blank, frozenset("."))
            dotted = True
    return None if dotted else Readings(values, values, blank, frozenset())
