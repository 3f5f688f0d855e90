"""Blocks of columns as one long column."""

from collections.abc import Collection

import numpy as np

from hubflow.instances.tables.cells import Cells, tidied
from hubflow.instances.tables.draft import Draft
from hubflow.instances.tables.layout import Frame
from hubflow.instances.tables.totals import is_total
from hubflow.instances.vectors import Ints


def melted(frame: Frame, columns: list[int]) -> tuple[Ints, Ints, Cells]:
    """The row, the column and the content of each cell, row by row."""
    block = [frame.columns[position] for position in columns]
    if any(column.dtype == object for column in block):
        block = [column if column.dtype == object else tidied(column) for column in block]
    cells = np.stack(block, axis=1).ravel()
    return np.repeat(np.arange(len(frame)), len(columns)), np.tile(columns, len(frame)), cells


def without_totals(draft: Draft, columns: list[int], names: Collection[str]) -> list[int]:
    """Leave out a Total column, unless Total is one of these names."""
    header = draft.frame.header
    totals = {
        position for position in columns if header[position] not in names and is_total(header[position])
    }
    draft.left_out |= totals
    return [position for position in columns if position not in totals]
