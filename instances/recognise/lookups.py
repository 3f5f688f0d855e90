"""One table's rows for another's, found by the names that the two share. A matrix has a row for each cell."""

from collections.abc import Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np
import pandas as pd

from hubflow.instances.files.cells import Cells, Names
from hubflow.instances.grid.frame import Frame
from hubflow.instances.recognise.draft import Draft
from hubflow.instances.recognise.fit import name_columns
from hubflow.instances.recognise.totals import is_total
from hubflow.instances.vectors import Ints
from hubflow.instances.vocabulary.findings import refusal


class Rows(NamedTuple):
    frame: Frame
    keys: dict[int, Names]  # any origin first
    heads: list[int]  # the columns of a matrix, whose cells are now the last column

    def as_columns(self, cells: Cells) -> dict[int, Cells]:
        return dict(zip(self.heads, np.split(cells, len(self.heads)), strict=True))


def names_in(frames: Sequence[Frame]) -> set[str]:
    drafts = [Draft.of(frame, "lanes") for frame in frames]
    return {name for draft in drafts for at in _keys(draft) for name in draft.names(at).distinct()}


def _keys(draft: Draft) -> list[int]:
    keys = [*draft.ends.values(), *name_columns(draft), *draft.keys.values()]
    return [
        at
        for at in dict.fromkeys(keys)
        if draft.frame.header[at] or not draft.frame.is_index(at) or len(keys) < 2
    ]


def rows_of(frame: Frame, known: set[str]) -> Rows:
    """It is a matrix if its header has some of the `known` names."""
    draft = Draft.of(frame, "lanes")
    heads = [at for at in draft.spare() if at != draft.label_column() and not is_total(frame.header[at])]
    if known.isdisjoint(frame.header[at] for at in heads):
        return Rows(frame, {at: frame.names(at) for at in _keys(draft)}, [])
    heads = [at for at in heads if frame.header[at] in known or frame.holds_numbers(at)]
    long = frame.unrolled(heads, "", "")
    keys = [at - sum(head < at for head in heads) for at in _keys(draft) if at not in heads]
    return Rows(long, {at: long.names(at) for at in [*keys, len(long.header) - 2]}, heads)


def positions(wanted: Sequence[Names], other: Frame, keys: Sequence[Names]) -> Ints:
    """For each row, the one of the `other` table with the same names; -1 where there is none."""
    ours, theirs = (pd.MultiIndex.from_arrays([one.texts() for one in side]) for side in (wanted, keys))
    if theirs.has_duplicates:
        place = other.where(int(theirs.duplicated().argmax()))
        raise refusal(f"{place} repeats a key. Remove it, or add a column that tells the rows apart.")
    return theirs.get_indexer(ours)


def matched(ours: Rows, theirs: Rows) -> tuple[Ints, list[tuple[Names, Names]]]:
    """The positions under the pairing of columns that matches most rows, and that pairing."""

    def join(one: Names, other: Names) -> bool:
        return not set(one.distinct()).isdisjoint(other.distinct())

    keys = [key for key in theirs.keys.values() if any(join(key, one) for one in ours.keys.values())]
    ways = [way for way in permutations(ours.keys.values(), len(keys)) if keys and all(map(join, way, keys))]
    found = [(positions(way, theirs.frame, keys), [*zip(way, keys, strict=True)]) for way in ways]
    return max(found, key=lambda one: int((one[0] >= 0).sum()), default=(np.full(len(ours.frame), -1), []))
