"""Numbers, names and tables as people read them. Users' text stays text in all of them."""

import difflib
import html
import math
import re
from collections.abc import Callable, Iterable, Sequence
from decimal import ROUND_CEILING, Context

import numpy as np
import pandas as pd

from hubflow.instances.vectors import Flags

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")
_SHOWN_ROWS = 10


def plain(text: object) -> str:
    """Text that cannot move a terminal's cursor or change its colours."""
    return _CONTROL.sub(lambda found: ascii(found.group())[1:-1], str(text))


def number(value: float, digits: int = 6) -> str:
    """3,322.1 or 0.00125: thousands marked, and no more decimals than `digits` significant ones need."""
    if not math.isfinite(value):
        return "" if math.isnan(value) else f"{value}"
    if value == 0:
        return "0"
    if not 1e-4 <= abs(value) < 1e15:
        return f"{value:.{digits}g}"
    text = f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def number_up(value: float, digits: int = 6) -> str:
    """Never less than the value, but for its last digits: an amount that must suffice as it is printed."""
    context = Context(prec=digits + max(0, len(f"{value:.0f}") - digits), rounding=ROUND_CEILING)
    return number(float(context.create_decimal(f"{value:.11g}")), digits)


def percent(share: float, digits: int = 2) -> str:
    """Never 0% for something, nor 100% for a little less."""
    if 0.995 <= share < 1 and round(share, 9) < 1:
        return f"{min(share, 0.999):.1%}"
    return f"{number(100 * share, digits)}%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def a_kind_of(value: object) -> str:
    """For a message about an argument of the wrong type: "a DataFrame", "an int", "None"."""
    name = type(value).__name__
    return "None" if value is None else f"{'an' if name[0].lower() in 'aeiou' else 'a'} {name}"


def listed(items: Sequence[str], most: int = 8) -> str:
    """A, B and C; a long list ends with how many more there are."""
    shown = [plain(item) for item in items[:most]]
    if len(items) > most:
        shown.append(f"{len(items) - most:,} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def some_of(describe: Callable[[int], str], broken: Flags, most: int) -> list[str]:
    """A sentence on each of the first few faults. `describe` takes a position in the flattened flags."""
    shown = np.flatnonzero(broken)[:most].tolist()
    last = [first_of(describe(at), broken.ravel()[at:]) for at in shown[-1:]]
    return [*(f"{describe(at)}." for at in shown[:-1]), *last]


def first_of(text: str, broken: Flags) -> str:
    """A sentence on the first of some faults, with how many more there are."""
    more = int(broken.sum()) - 1
    return f"{text}{f' (and {more:,} more like it)' if more else ''}."


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence, with its leading space, that offers the closest known name; empty if none is close."""
    by_fold = {candidate.casefold(): candidate for candidate in known}
    close = difflib.get_close_matches(name.casefold(), by_fold, n=1)
    return f' Did you mean "{plain(by_fold[close[0]])}"?' if close else ""


class Summarised:
    """Shows as a few lines and short tables, in a terminal and in a notebook."""

    def _summary(self) -> list[str | pd.DataFrame]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return "\n".join(
            plain(part) if isinstance(part, str) else "\n" + _as_text(part).to_string(index=False) + "\n"
            for part in self._shown()
        ).rstrip()

    def _repr_html_(self) -> str:
        parts = (
            f"<p>{html.escape(plain(part))}</p>"
            if isinstance(part, str)
            else _as_text(part).to_html(index=False, border=0)
            for part in self._shown()
        )
        # The classes stop MathJax from reading names with dollar signs as formulas.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

    def _shown(self) -> list[str | pd.DataFrame]:
        shown: list[str | pd.DataFrame] = []
        for part in self._summary():
            if isinstance(part, str):
                shown.append(part)
            elif len(part):
                most = self._most_rows()
                shown.append(part.head(most))
                if len(part) > most:
                    shown.append(f"and {counted(len(part) - most, 'more row')}")
        return shown

    def _most_rows(self) -> int:
        return _SHOWN_ROWS


def _as_text(table: pd.DataFrame) -> pd.DataFrame:
    def cell(value: object) -> str:
        if isinstance(value, float):
            return number(value)
        return "" if value is None or value is pd.NA else plain(value)

    return table.astype(object).map(cell).rename(columns=plain)
