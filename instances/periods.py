"""The labels of periods: which are the same, and in what order they come."""

import re
from collections.abc import Iterable, Sequence
from datetime import datetime

import numpy as np

from hubflow.instances.vectors import Ints

_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {
    spelling: number for number, name in enumerate(_MONTH_NAMES.split(), 1) for spelling in (name, name[:3])
} | {"sept": 9}
_WHOLE = re.compile(r"0*(\d+)(?:\.0+)?", re.ASCII)
_NUMBER = re.compile(r"-?\d+(?:\.\d+)?", re.ASCII)
_MIDNIGHT = re.compile(r"(?<=\d{4}-\d\d-\d\d)[ T]00:00(?::00)?$")
_DATE_FORMATS = (
    *("%Y %m %d", "%Y %m %d %H:%M", "%Y %m %d %H:%M:%S", "%Y %m", "%m %Y"),
    *("%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y"),
)
_NAMED_DATE_FORMATS = ("M%m %Y", "%Y M%m", "M%m %y", "%d M%m %Y", "M%m %d %Y", "%d M%m %y", "%d M%m")
_COUNTED = re.compile(r"(\D*?)[ _-]*(\d{1,9})", re.ASCII)
_PERIOD_WORDS = frozenset(["period", "month", "week", "wk", "quarter", "qtr", "day", "year", "fy"])
_SEASONS = frozenset(["spring", "summer", "autumn", "fall", "winter"])


def same_as(label: str) -> str:
    """What two spellings of one period share. pandas writes 3 as 3.0 in a column that has blanks."""
    if whole := _WHOLE.fullmatch(label):
        return whole[1]
    month = _month(label)
    return _MONTH_NAMES.split()[month - 1] if month else _MIDNIGHT.sub("", label)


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
    counts = [found for label in given if (found := _COUNTED.fullmatch(label))]
    numbers = [int(found[2]) for found in counts]
    shuffled = len(counts) == len(given) and numbers != sorted(numbers)
    return given, "That is how they first appear. For another order, sort the rows." * shuffled


def is_plainly_a_period(label: str) -> bool:
    """March, 2025-03 or Week 3, which nobody would call a product."""
    counted = _COUNTED.fullmatch(label.casefold())
    if counted and (counted[1] in _PERIOD_WORDS or (counted[1] == "q" and 1 <= int(counted[2]) <= 4)):
        return True
    is_date = not _NUMBER.fullmatch(label) and _date_orders([label])
    return bool(_month(label) or label.casefold() in _SEASONS or is_date)


def may_be_a_period(label: str) -> bool:
    """Also 3 or T3."""
    return is_plainly_a_period(label) or bool(_COUNTED.fullmatch(label))


def _month(label: str) -> int:
    return _MONTHS.get(label.casefold().removesuffix("."), 0)


def _date_orders(labels: Sequence[str]) -> list[tuple[str, ...]]:
    """The different orders that the labels have under the formats that fit them all."""
    # Months go by number, because strptime reads their names in the language of the machine.
    texts = {
        label: " ".join(
            f"M{_month(part)}" if _month(part) else part
            for part in re.split(r"[-/., ]+|(?<=\d)T(?=\d)|(?<=[a-zA-Z]{3})(?=\d)", label)
        )
        for label in labels
    }
    orders = []
    for form in _DATE_FORMATS + _NAMED_DATE_FORMATS:
        year, code = ("", "") if "%y" in form.lower() else (" 2000", " %Y")
        try:
            dates = {label: datetime.strptime(text + year, form + code) for label, text in texts.items()}
        except ValueError:
            continue
        orders.append(tuple(sorted(labels, key=dates.__getitem__)))
    return list(dict.fromkeys(orders))
