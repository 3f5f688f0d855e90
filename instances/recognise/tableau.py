"""The textbook's tableau: a cost matrix with supply down one edge and demand along another."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.files.cells import as_text, filled
from hubflow.instances.grid.frame import Frame
from hubflow.instances.recognise.totals import is_total
from hubflow.instances.vectors import Floats
from hubflow.instances.vocabulary import schema
from hubflow.instances.vocabulary.headers import carried_like, column_for, meaning, mentions, words

Part = tuple[Frame, str | None]

_OF_A_SOLUTION = ("shipped", "shipment", "solution", "decision", "flow")
_LAST_ROWS = 12  # in which the foot is looked for


def margin_of(text: str) -> str | None:
    """The table that a row or column with this label holds. Total supply and Supply (tons) count."""
    said = " ".join(word for word in words(text.partition("(")[0]) if word != "total")
    tables = [
        role for role in ("supply", "demand") if (found := meaning(said, role)) and found[0] == "quantity"
    ]
    return "hubs" if column_for(said, "hubs") == "capacity" else tables[0] if len(tables) == 1 else None


def split_margins(frame: Frame, role: str | None, others: Sequence[Frame]) -> list[Part]:
    """The matrix and a table for each margin; or the frame as it is. A matrix of shipments has no role."""
    if len(frame) < 2 or len(frame.header) < 3:
        return [(frame, role)]
    width, side = _side(frame)
    height, foot = _foot(frame)
    inner, of_lanes = [at for at in range(1, width) if frame.header[at]], role in schema.LANE_TABLES
    is_long = any(meaning(frame.header[at], "lanes") for at in inner)
    if not (side or foot) or is_long or not any(map(frame.holds_numbers, inner)):
        return [(frame, role)]
    if not (
        of_lanes or (side and foot) or any(_adjoin(frame, other) or _adjoin(other, frame) for other in others)
    ):
        return [(frame, role)]

    above, below = frame.take(np.arange(height)), frame.take(np.arange(height, len(frame))).keep([0, *inner])
    is_figures = np.sum([filled(cells) for cells in below.columns], axis=0) > min(2, len(inner))
    is_figures[:1] = True
    remarks = " ".join(
        filter(None, (as_text(cell) for cells in below.columns for cell in cells[~is_figures]))
    )
    body, below = replace(above.keep([0, *inner]), remarks=remarks), below.take(is_figures)
    is_solution = foot == "demand" and _is_solution(body, below)
    parts: list[Part] = [(body, None if is_solution else role if of_lanes else "lanes")]
    if side:
        edge = above.keep([0, *range(width, len(frame.header))])
        parts.append((_margin(edge, side), side))
    if foot:
        parts.append((_margin(below.transposed(), foot), foot))
    return parts


def _adjoin(first: Frame, second: Frame) -> bool:
    """Two matrices with a margin each: the sites that head the columns of one label the rows of the other."""
    if (
        not len(second)
        or column_for(second.header[0], "supply") == "product"
        or not (_side(second)[1] or _foot(second)[1])
    ):
        return False
    heads = set(filter(None, first.header[1 : _side(first)[0]]))
    return bool(heads) and len(second.header) > 2 and heads <= set(second.names(0).distinct())


def _side(frame: Frame) -> tuple[int, str | None]:
    """Where the last columns begin that say something of each row's site, such as its supply and fixed cost."""
    width = len(frame.header)
    while width > 2 and (margin_of(text := frame.header[width - 1]) or _is_property(text)):
        width -= 1
    side = next(filter(None, map(margin_of, frame.header[width:])), None)
    return width if side else len(frame.header), side


def _is_property(header: str) -> bool:
    is_cost = any(column_for(header, role) in ("cost", "fixed_cost") for role in ("supply", "hubs"))
    return is_cost or bool(carried_like(header, "hubs"))


def _foot(frame: Frame) -> tuple[int, str | None]:
    rows = range(max(1, len(frame) - _LAST_ROWS), len(frame))
    found = ((row, margin_of(as_text(frame.columns[0][row]))) for row in rows)
    return next(((row, foot) for row, foot in found if foot), (len(frame), None))


def says_solution(title: str) -> bool:
    return mentions(title, _OF_A_SOLUTION) and not mentions(title, ("cost", "rate", "freight", "price"))


def _is_solution(body: Frame, below: Frame) -> bool:
    """As in a model for Excel's Solver: shipments have zeros, and add up to the demand or have a title that says so."""

    def numbers(frame: Frame) -> Floats:
        kept = [at for at, text in enumerate(frame.header) if not is_total(text)]
        return np.array([frame.values(at) for at in kept[1:]])

    cells, demand = numbers(body.take(~body.names(0).where(is_total))), numbers(below)
    if body.directions.values or len(demand) < 2 or not ((cells == 0).any() or (cells == 1).all()):
        return False
    adds_up = np.allclose(np.nansum(cells, axis=1), demand[:, 0], rtol=tol.SUM)
    return adds_up or says_solution(f"{body.caption} {body.header[0]}")


def _margin(frame: Frame, role: str) -> Frame:
    # A blank here is the edge of a site that belongs to another tier, such as a hub among the sources.
    named = replace(frame, name=role, header=[schema.COLUMNS[role][0].name, *frame.header[1:]])
    amount = next(at for at, text in enumerate(named.header) if at and margin_of(text))
    return named if role == "hubs" else named.take(filled(frame.columns[amount]))
