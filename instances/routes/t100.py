"""The T-100 segment download of the US Bureau of Transportation Statistics."""

import calendar
import re

import numpy as np

from hubflow.instances.recognise.draft import Draft
from hubflow.instances.text import counted, number
from hubflow.instances.vectors import Ints
from hubflow.instances.vocabulary.findings import Report, quoted, refusal
from hubflow.instances.vocabulary.headers import key

_OWN_FIELDS = {
    key(field) for field in ("UNIQUE_CARRIER", "UNIQUE_CARRIER_NAME", "ORIGIN_AIRPORT_ID", "ORIGIN_WAC")
}
_OWN_FIELDS |= {key(field) for field in ("DEPARTURES_PERFORMED", "RAMP_TO_RAMP", "DISTANCE_GROUP")}
_NEEDED = ("ORIGIN", "DEST", "DISTANCE", "PASSENGERS")
_FILE_NAME = re.compile(r"(?<![a-z])t[-_ ]?100(?!\d)", re.IGNORECASE)
_SCHEDULED = ("A", "C", "E", "F")
"""Scheduled passenger service. A, C and E are its cabins, as reported in early years."""


def recognises(draft: Draft, unit: str | None) -> bool:
    """`unit` is that of the distances, if the user gave one."""
    header = draft.frame.header
    fields = set(map(key, header))
    if fields & _OWN_FIELDS or fields >= {"dest", "distance", key("CLASS"), "month"}:
        return True
    # Anyone's table could have the needed fields, so the Bureau's capitals or its file name must agree.
    if not fields >= set(map(key, _NEEDED)) or unit not in (None, "miles"):
        return False
    in_capitals = all(text == text.upper() for text in header) and "subset" not in draft.found
    return in_capitals or bool(_FILE_NAME.search(draft.frame.name))


def scheduled_service(draft: Draft, report: Report) -> tuple[Draft, float]:
    """The rows of scheduled passenger service, and the factor that makes their months a year."""
    fields = {key(header): position for position, header in enumerate(draft.frame.header)}
    draft.left_out.update(draft.spare())
    draft.rivals.clear()
    report.note(
        f"{draft.frame.label} is a T-100 download: its carriers, aircraft and other fields do not count here."
    )
    years = _years_covered(draft, fields, report)
    if key("CLASS") not in fields:
        report.doubt(
            f"{draft.frame.label} has no CLASS field, so charter flights count as well as scheduled ones. "
            "It was read as a T-100 download, whose DISTANCE is in miles."
        )
        return draft, 1 / years
    scheduled = draft.names(fields[key("CLASS")]).where(lambda name: name.upper() in _SCHEDULED)
    if not scheduled.all():
        others = draft.frame.values(draft.found["passengers"])[~scheduled]
        report.note(
            f"Left out {counted(len(others), 'row')} of charter and cargo service (not class F), "
            f"with {number(np.nansum(others), 12)} passengers."
        )
    return draft.take(scheduled), 1 / years


def _years_covered(draft: Draft, fields: dict[str, int], report: Report) -> float:
    frame = draft.frame

    def field(name: str, lowest: int, highest: int) -> Ints:
        values = frame.values(fields[name])
        is_sound = (values >= lowest) & (values <= highest) & (values == np.floor(values))
        for row in np.flatnonzero(~is_sound)[:1]:
            raise refusal(
                f"{frame.where(row)}: {name.upper()} is {quoted(frame.columns[fields[name]][row])}. "
                f"It must be a whole number from {lowest} to {highest}."
            )
        return values.astype(int)

    year = field("year", 1900, 2200) if "year" in fields else np.full(len(frame), 2001)
    if "month" in fields:
        months = set(zip(year, field("month", 1, 12), strict=True))
    elif "quarter" in fields:
        quarters = set(zip(year, field("quarter", 1, 4), strict=True))
        months = {(year, 3 * quarter - back) for year, quarter in quarters for back in range(3)}
    else:
        months = {(year, month) for year in set(year) for month in range(1, 13)}
    if "month" not in fields:
        report.doubt(
            f"{frame.label} has no MONTH field, so it was taken to cover {counted(len(months), 'month')}."
        )
    days: dict[int, int] = {}
    for each, month in months:
        days[each] = days.get(each, 0) + calendar.monthrange(int(each), int(month))[1]
    years = sum(count / (365 + calendar.isleap(each)) for each, count in days.items()) or 1
    if years != 1:
        report.note(
            f"Multiplied the passengers of {counted(len(months), 'month')} ({sum(days.values())} days) by "
            f"{number(1 / years)} to make a year, with no allowance for the season."
        )
    return years
