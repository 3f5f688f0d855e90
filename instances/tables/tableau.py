"""The textbook's tableau: a cost matrix with supply down one edge and demand along another."""

from dataclasses import replace

import numpy as np

from hubflow.instances import schema
from hubflow.instances.tables.cells import as_text, filled
from hubflow.instances.tables.headers import key, meaning
from hubflow.instances.tables.layout import Frame

_MARGINS = {
    "supply": "supply",
    "available": "supply",
    "demand": "demand",
    "requirement": "demand",
    "capacity": "hubs",
}


def split_margins(frame: Frame, role: str | None, has_supply: bool) -> list[tuple[Frame, str | None]]:
    """The matrix and a table for each margin; or the frame as it is."""
    if len(frame) < 2 or len(frame.header) < 3:
        return [(frame, role)]
    side, foot = _MARGINS.get(key(frame.header[-1])), _MARGINS.get(key(as_text(frame.columns[0][-1])))
    inner = list(range(1, len(frame.header) - bool(side)))
    of_lanes = role in schema.LANE_TABLES
    has_margins = (side or foot) if of_lanes else (side and foot)
    is_long = any(meaning(frame.header[at], "lanes") for at in inner)
    if not has_margins or is_long or not any(map(frame.holds_numbers, inner)):
        return [(frame, role)]

    def table_of(margin: str) -> str:
        return "supply" if margin == "hubs" and not has_supply and "supply" not in (side, foot) else margin

    rows = np.arange(len(frame) - bool(foot))
    parts: list[tuple[Frame, str | None]] = [
        (frame.take(rows).keep([0, *inner]), role if of_lanes else "lanes")
    ]
    if side:
        parts.append(
            (_margin(frame.take(rows).keep([0, len(frame.header) - 1]), table_of(side)), table_of(side))
        )
    if foot:
        last = frame.take(np.array([len(frame) - 1])).keep([0, *inner])
        parts.append((_margin(last.transposed(), table_of(foot)), table_of(foot)))
    return parts


def _margin(frame: Frame, role: str) -> Frame:
    # A blank here is the edge of a site that belongs to another tier, such as a hub among the sources.
    named = replace(frame, name=role, header=[schema.COLUMNS[role][0].name, frame.header[1]])
    return named if role == "hubs" else named.take(filled(frame.columns[1]))
