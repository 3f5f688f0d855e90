"""What the cells under a merge hold. A workbook keeps a value only in the first of them."""

from collections.abc import Iterable, Sequence

import numpy as np

from hubflow.instances.files.cells import Cells, Merged, Unreadable, as_text
from hubflow.instances.files.numbers import both_readings, looks_like_number
from hubflow.instances.files.ranges import Box
from hubflow.instances.vectors import Ints


def fill_down(cells: Cells, spans: Iterable[Box]) -> None:
    """The first column of each merge, in place. `cells` is (column, row)."""
    width, height = cells.shape
    for top, left, bottom, _ in spans:
        if top < min(bottom, height) and left < width:
            first = cells[left, top]
            cells[left, top + 1 : bottom + 1] = Merged(as_text(first)) if looks_like_number(first) else first


def filled_across(
    whole: Sequence[Cells], spans: Sequence[Box], rows: Ints, columns: dict[int, Cells]
) -> list[Cells]:
    """A table's `columns`, by their position in the grid `whole`, with their other merged cells filled in.

    This waits until the table is found: a title, a header or a name is often merged across only for its looks.
    """
    if spans and len(rows):
        columns = {position: cells.copy() for position, cells in columns.items()}
        for top, left, bottom, right in spans:
            if rows[0] <= top <= rows[-1] and left < len(whole) and (cell := _beside(whole[left][top])):
                covered = slice(*np.searchsorted(rows, [top, bottom + 1]))
                for position in columns.keys() & range(left + 1, min(right + 1, len(whole))):
                    columns[position][covered] = cell
    return list(columns.values())


def _beside(first: object) -> object:
    if looks_like_number(first):
        return Merged(as_text(first), across=True)
    # Unlimited for all together is unlimited for each.
    return first if isinstance(first, Unreadable) or np.isinf(both_readings(first)).any() else None
