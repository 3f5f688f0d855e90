"""Several tables on one sheet, side by side or stacked, with blank columns or rows between them."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from hubflow.instances.files.cells import as_text, filled
from hubflow.instances.files.numbers import looks_like_number
from hubflow.instances.files.ranges import Box
from hubflow.instances.files.sheets import Grid, Sheet
from hubflow.instances.grid.frame import filled_rows
from hubflow.instances.vectors import Flags, Ints
from hubflow.instances.vocabulary import lexicon
from hubflow.instances.vocabulary.headers import ColumnMap, names_a_site
from hubflow.instances.vocabulary.table_names import is_barred

_HEAD_ROWS, _TITLE_ROWS = 12, 3


def blocks_of(sheet: Sheet, columns: ColumnMap) -> list[Sheet]:
    """Each is named by its title. A sheet with one table comes back whole."""
    grid = sheet.load()
    whole = replace(sheet, load=lambda: grid)
    if sheet.box or grid.header is not None or grid.index is not None or not _has_gaps(grid):
        return [whole]
    cutter = _Cutter(grid, columns)
    boxes = cutter.tables(Box(0, 0, len(grid) - 1, len(grid.columns) - 1))
    if len(boxes) < 2:
        return [whole]
    return [replace(whole.part(box), name=cutter.title(box), is_block=True) for box in boxes]


def _has_gaps(grid: Grid) -> bool:
    rows = filled_rows(grid)
    if not len(rows):
        return False
    blank_column = any(not filled(column[:100]).any() and not filled(column).any() for column in grid.columns)
    return blank_column or rows[-1] - rows[0] >= len(rows)


def _runs(used: Flags, first: int) -> list[tuple[int, int]]:
    """The first and last position of each run."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], used, [0]]))) + first
    return list(zip(edges[::2].tolist(), (edges[1::2] - 1).tolist(), strict=True))


def _is_value(text: str) -> bool:
    return looks_like_number(text) or text.casefold() in lexicon.UNLIMITED_WORDS


class _Cutter:
    """A gap alone proves nothing, for people also leave gaps inside a table: what follows must begin anew."""

    def __init__(self, grid: Grid, columns: ColumnMap) -> None:
        self._grid, self._columns = grid, columns
        self._marks = np.stack([filled(column) for column in grid.columns], axis=1)

    def tables(self, box: Box) -> list[Box]:
        box = self._trimmed(box)
        for cut in (self._side_by_side, self._stacked):
            if len(parts := cut(box)) > 1:
                return [table for part in parts for table in self.tables(part)]
        return [box]

    def title(self, box: Box) -> str:
        head, header = self._head(box), self._header(box)
        own = [text for row in head[: header or 0] for text in row if text]
        section = self._section(int(self._rows(box)[header or 0]))
        return " ".join(dict.fromkeys([section] * is_barred(section) + own))

    def _section(self, header: int) -> str:
        """The last title in a margin to the left of the tables, such as Decision variables."""
        margin = int(self._marks.any(axis=0).argmax())
        above = np.flatnonzero(self._marks[:header, margin])[-1:]
        if not len(above) or self._marks[header : header + 2, margin].any() or self._marks[above].sum() > 1:
            return ""
        return as_text(self._grid.columns[margin][above[0]])

    def _in(self, box: Box) -> Flags:
        return self._marks[box.top : box.bottom + 1, box.left : box.right + 1]

    def _rows(self, box: Box) -> Ints:
        return box.top + np.flatnonzero(self._in(box).any(axis=1))

    def _trimmed(self, box: Box) -> Box:
        rows, columns = self._rows(box), box.left + np.flatnonzero(self._in(box).any(axis=0))
        return Box(int(rows[0]), int(columns[0]), int(rows[-1]), int(columns[-1]))

    def _head(self, box: Box) -> list[list[str]]:
        columns = self._grid.columns[box.left : box.right + 1]
        return [[as_text(column[row]) for column in columns] for row in self._rows(box)[:_HEAD_ROWS]]

    def _header(self, box: Box) -> int | None:
        """Which of the filled rows heads some numbers, or a list of sites."""
        head = self._head(box)
        for position, (row, below) in enumerate(pairwise(head)):
            texts = [text for text in row if text]
            if box.left == box.right:
                if names_a_site(row[0]) and not names_a_site(below[0]):
                    return position
            elif texts[0].endswith(":"):  # Report: Hubs
                continue
            elif len(texts) > 1 or (not row[0] and len(row) == 2):
                over_values = any(text and _is_value(cell) for text, cell in zip(row, below, strict=True))
                of_a_matrix = (not row[0] and below[0]) or names_a_site(texts[0])
                if (over_values and (of_a_matrix or not any(map(_is_value, texts)))) or (
                    self._columns.recognised(row) > 1 and not any(map(_is_value, texts))
                ):
                    return position
        return None

    def _side_by_side(self, box: Box) -> list[Box]:
        parts: list[Box] = []
        for left, right in _runs(np.asarray(self._in(box).any(axis=0)), box.left):
            part = box._replace(left=left, right=right)
            if parts and not self._stands_beside(parts[-1], part):
                part = parts.pop()._replace(right=right)
            parts.append(part)
        return parts

    def _stands_beside(self, earlier: Box, part: Box) -> bool:
        if (header := self._header(earlier)) is None:
            return False
        theirs, rows = self._rows(earlier), self._rows(part)
        if theirs[header] not in rows:
            return self._header(part) is not None or not np.isin(rows, theirs).all()
        if (own := self._header(part)) is None:
            return False
        head = self._head(part)
        corner, labels = head[own][0], [row[0] for row in head[own + 1 :]]
        is_labelled = all(labels[:2]) and not any(map(_is_value, labels))
        has_sites = any(map(names_a_site, head[own])) or (is_labelled and not corner)
        if np.array_equal(rows, theirs):
            both = (head, self._head(earlier))
            return has_sites and all(any(_is_value(text) for row in side for text in row) for side in both)
        return has_sites or (is_labelled and part.right > part.left and rows[-1] - rows[0] < len(rows) + own)

    def _stacked(self, box: Box) -> list[Box]:
        parts: list[Box] = []
        titles: list[int] = []  # the first rows of the bands of lone cells just above
        for top, bottom in _runs(np.asarray(self._in(box).any(axis=1)), box.top):
            band = box._replace(top=top, bottom=bottom)
            titled = band._replace(top=titles[-1]) if titles else band
            if not parts:
                parts.append(box)
            elif bottom > top and self._begins_anew(parts[-1]._replace(bottom=titled.top - 1), titled):
                parts[-1:] = [parts[-1]._replace(bottom=titled.top - 1), box._replace(top=titled.top)]
            is_title = bottom - top < _TITLE_ROWS - 1 and (self._in(band).sum(axis=1) == 1).all()
            titles = [top] if is_title and top > parts[-1].top else []
        return parts

    def _begins_anew(self, earlier: Box, band: Box) -> bool:
        band = self._trimmed(band)
        own = self._header(band)
        if own is None or own > _TITLE_ROWS:
            return False
        head = self._head(band)
        if any(sum(map(bool, row)) > 1 for row in head[:own]):
            return False
        earlier = self._trimmed(earlier)
        if (theirs := self._header(earlier)) is None:
            return False
        header, is_aligned = head[own], (band.left, band.right) == (earlier.left, earlier.right)
        if own or not header[0] or band.left == band.right:
            is_repeated = header == self._head(earlier)[theirs]
            return not is_repeated or bool(own and theirs)
        if header == self._head(earlier)[theirs]:  # as on each printed page
            return False
        over_values = sum(bool(text) and _is_value(cell) for text, cell in zip(header, head[1], strict=True))
        is_known = self._columns.recognised(header) > 1 or (names_a_site(header[0]) and over_values > 1)
        return is_known or (not is_aligned and over_values > 0 and all(header))
