"""The labels of periods: which are the same, and in what order they come."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime
from functools import lru_cache

import numpy as np

from hubflow.instances.vectors import Ints

_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {
    spelling: number for number, name in enumerate(_MONTH_NAMES.split(), 1) for spelling in (name, name[:3])
} | {"sept": 9}
_WHOLE = re.compile(r"0*(\d+)(?:\.0+)?", re.ASCII)
_NUMBER = re.compile(r"-?\d+(?:\.\d+)?", re.ASCII)
_DIGITS = re.compile(r"\d{1,9}", re.ASCII)
_DATE_FORMATS = (
    *("%Y %m %d", "%Y %m %d %H:%M", "%Y %m %d %H:%M:%S", "%Y %m", "%m %Y"),
    *("%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y"),
    *("#%m %Y", "%Y #%m", "#%m %y", "%d #%m %Y", "#%m %d %Y", "%d #%m %y", "%d #%m"),
)
_COUNTED = re.compile(r"(\D*?)[ _-]*(\d{1,9})", re.ASCII)
_PERIOD_WORDS = frozenset(["period", "month", "week", "wk", "quarter", "qtr", "day", "year", "fy"])
_SEASONS = frozenset(["spring", "summer", "autumn", "fall", "winter"])


def same_as(label: str) -> str:
    """What two spellings of one period share. pandas writes 3 as 3.0 in a column that has blanks."""
    if whole := _WHOLE.fullmatch(label):
        return whole[1]
    if month := _month(label):
        return _MONTH_NAMES.split()[month - 1]
    # 01/02/2025 has two readings, and so matches only as it is written.
    dates = {
        date.isoformat()[: None if "%d" in form else 7]
        for form, date in _dates(label).items()
        if "%Y" in form
    }
    return dates.pop() if len(dates) == 1 else label


def positions_of(labels: Iterable[str], periods: Sequence[str]) -> Ints:
    """Each label's position among the periods; -1 where it is none of them."""
    known = {same_as(period): position for position, period in enumerate(periods)}
    return np.array([known.get(same_as(label), -1) for label in labels], np.int32)


def in_order(labels: Iterable[str]) -> tuple[tuple[str, ...], str]:
    """The periods of these labels, and a doubt about their order or else ""."""
    first: dict[str, str] = {}
    for label in labels:
        first.setdefault(same_as(label), label)
    given = tuple(first.values())
    if all(map(_NUMBER.fullmatch, given)):
        return tuple(sorted(given, key=float)), ""
    if all(map(_month, given)):
        ordered = tuple(sorted(given, key=_month))
        start = ordered.index(given[0])
        wraps = start > 0 and given == ordered[start:] + ordered[:start]
        return ordered, "If they run into a new year, add the year, as in 2025-01." * wraps
    if orders := _date_orders(given):
        if given in orders:
            return given, ""
        return orders[0], "If the month comes before the day, write dates as 2025-01-31." * (len(orders) > 1)
    is_usual = [bool(_NUMBER.fullmatch(label) or _month(label) or _dates(label)) for label in given]
    if 2 * sum(is_usual) > len(given):
        return given, "That is how they first appear, for they are not all numbers, all months or all dates."
    # W2 and W10, or Q4 2024 and Q1 2025, where the year counts first.
    counts = [sorted(map(int, _DIGITS.findall(label)), key=lambda part: part < 1000) for label in given]
    shuffled = len({_DIGITS.sub("0", label) for label in given}) == 1 and counts != sorted(counts)
    return given, "That is how they first appear. For another order, sort the rows." * shuffled


def is_plainly_a_period(label: str) -> bool:
    """March, 2025-03 or Week 3, which nobody would call a product."""
    counted = _COUNTED.fullmatch(label.casefold())
    if counted and (counted[1] in _PERIOD_WORDS or (counted[1] == "q" and 1 <= int(counted[2]) <= 4)):
        return True
    return bool(_month(label) or label.casefold() in _SEASONS or _dates(label))


def may_be_a_period(label: str) -> bool:
    """Also 3 or T3."""
    return is_plainly_a_period(label) or bool(_COUNTED.fullmatch(label))


def _month(label: str) -> int:
    return _MONTHS.get(label.casefold().removesuffix("."), 0)


def _date_orders(labels: Sequence[str]) -> list[tuple[str, ...]]:
    """The different orders that the labels have under the formats that fit them all."""
    dates = {label: _dates(label) for label in labels}
    forms = [form for form in dates[labels[0]] if all(form in found for found in dates.values())]
    return list(dict.fromkeys(tuple(sorted(labels, key=lambda label: dates[label][form])) for form in forms))


@lru_cache(maxsize=4096)
def _dates(label: str) -> dict[str, datetime]:
    """What the label means under each format that fits it."""
    if _NUMBER.fullmatch(label) or not _DIGITS.search(label):
        return {}
    # Months go by number, because strptime reads their names in the language of the machine.
    parts = re.split(r"[-/., ]+|(?<=\d)T(?=\d)|(?<=[a-zA-Z]{3})(?=\d)", label)
    text = " ".join(f"#{_month(part)}" if _month(part) else part for part in parts)
    found = {}
    for form in _DATE_FORMATS:
        year, code = ("", "") if "%y" in form.lower() else (" 2000", " %Y")
        with suppress(ValueError):
            found[form] = datetime.strptime(text + year, form + code)
    return found
