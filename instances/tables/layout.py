"""Where the table lies in a grid: its header, and the rows and columns that hold something."""

import itertools
import re
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from hubflow.instances.arrays import Flags, Ints
from hubflow.instances.errors import DataError
from hubflow.instances.tables.cells import Cells, as_text, filled
from hubflow.instances.tables.grid import Grid, Sheet
from hubflow.instances.tables.headers import ColumnMap, key, meaning
from hubflow.instances.tables.numbers import looks_like_number
from hubflow.instances.tables.report import quoted

_PREVIEW_ROWS, _PREVIEW_COLUMNS = 40, 60
_INDEX_HEADER = re.compile(
    r"|index|level_0|Unnamed: \d+(\.\d+)?|#|No\.?|Row|__index_level_0__", re.IGNORECASE
)


@dataclass(frozen=True)
class Frame:
    """A header and the rows under it."""

    name: str
    label: str
    grid: Grid
    header: list[str]
    columns: list[Cells]
    rows: Ints  # positions in the grid
    positions: list[int]  # of the columns in the grid
    header_place: str
    above: int = 0  # rows with numbers above the header

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, row: int) -> str:
        return f"{self.label}, {self.grid.row_name(int(self.rows[row]))}"

    def title(self, column: int) -> str:
        return (
            quoted(self.header[column])
            if self.header[column]
            else f"{self.positions[column] + 1} (no header)"
        )

    def cell_place(self, row: int, column: int) -> str:
        return f"{self.where(row)}, {'row' if self.grid.index_word == 'column' else 'column'} {self.title(column)}"

    def transposed(self) -> Self:
        """With the first column as the header."""
        body = np.array(self.columns[1:], object).reshape(len(self.header) - 1, len(self))
        body[pd.isna(body)] = ""
        columns = [np.array(self.header[1:], object), *body.T]
        titles = pd.Index([self.title(column) for column in range(1, len(self.header))])
        return replace(
            self,
            grid=replace(self.grid, columns=columns, index=titles, index_word="column"),
            header=["", *map(as_text, self.columns[0])],
            columns=columns,
            rows=np.arange(len(titles)),
            positions=list(range(len(columns))),
        )

    def take(self, rows: Flags | Ints) -> Self:
        return replace(self, columns=[column[rows] for column in self.columns], rows=self.rows[rows])

    def keep(self, columns: list[int]) -> Self:
        return replace(
            self,
            header=[self.header[column] for column in columns],
            columns=[self.columns[column] for column in columns],
            positions=[self.positions[column] for column in columns],
        )

    def holds_numbers(self, column: int) -> bool:
        """Whether most of the column's first entries are numbers."""
        cells = self.columns[column]
        head = cells[:50][filled(cells[:50])]
        sample = head if len(head) else cells[filled(cells)][:50]
        return 2 * sum(map(looks_like_number, sample)) >= len(sample) > 0

    def is_index(self, column: int) -> bool:
        """Whether this could be the row numbers that pandas, or a person, left in front."""
        if not _INDEX_HEADER.fullmatch(self.header[column]):
            return False
        return all(self.is_index(earlier) for earlier in range(column)) and all(
            text.isdigit() or not text or key(text) == "total"
            for text in map(as_text, self.columns[column][:200])
        )


def lay_out(sheet: Sheet, columns: ColumnMap) -> Frame:
    grid = sheet.load()
    rows = _filled_rows(grid)
    preview = [[as_text(column[row]) for column in grid.columns] for row in rows[:_PREVIEW_ROWS]]
    offset = int(grid.header is not None)
    if grid.header is not None:
        preview.insert(0, list(grid.header))
    if not any(map(any, preview)):
        raise EmptySheetError(f"{sheet.label} is empty. It needs a header row and the rows under it.")
    _refuse_side_by_side(preview, sheet.label)
    top = _header_row(preview, columns, sheet.name, given=bool(offset))
    header = ["" if text.startswith("Unnamed: ") else text for text in preview[top]]
    body = rows[top + 1 - offset :]
    whole = len(body) and body[-1] - body[0] + 1 == len(body)
    cells = [column[body[0] : body[-1] + 1] if whole else column[body] for column in grid.columns]
    frame = Frame(
        sheet.name,
        sheet.label,
        grid,
        header,
        cells,
        body,
        list(range(len(cells))),
        "header" if top < offset else grid.row_name(int(rows[top - offset])),
        sum(sum(map(bool, row)) > 1 and any(map(looks_like_number, row)) for row in preview[offset:top]),
    )
    frame = frame.keep([column for column, text in enumerate(header) if text or filled(cells[column]).any()])
    return _without_repeated_headers(frame)


class EmptySheetError(DataError):
    """Nothing is lost by leaving such a sheet out."""


def _filled_rows(grid: Grid) -> Ints:
    blank = np.arange(len(grid))
    for column in grid.columns:
        blank = blank[~filled(column[blank])]
        if not len(blank):
            break
    return np.delete(np.arange(len(grid)), blank)


def _header_row(preview: list[list[str]], columns: ColumnMap, sheet: str, given: bool) -> int:
    """The row that names most columns; failing that, the first that spans the table, as a matrix's does."""
    marks = np.array([[bool(text) for text in row] for row in preview])
    usual = np.flatnonzero(2 * marks[len(marks) // 3 :].sum(axis=0) > len(marks) - len(marks) // 3)
    numbered = given and [text for text in preview[0] if text] == [str(n) for n in range(marks[0].sum())]
    best, most = None, 1
    for position, row in enumerate(preview):
        known = (
            0
            if any(map(looks_like_number, row[:_PREVIEW_COLUMNS]))
            else columns.recognised(row[:_PREVIEW_COLUMNS], sheet)
        )
        if known > most:
            best, most = position, known
        elif best is not None and any(map(looks_like_number, row)) and marks[position, usual].all():
            break
    spanning = [
        position
        for position, row in enumerate(marks)
        if row[usual[1:]].all()
        and (row.sum() > 1 or (len(usual) == 2 and row[usual[1]]))
        # pandas numbers the columns of a file that was read without a header.
        and not (
            numbered and position == 0 and len(preview) > 1 and not any(map(looks_like_number, preview[1]))
        )
    ]
    if best is not None and not (
        spanning and spanning[0] < best and _is_data(preview[spanning[0] + 1 : best])
    ):
        return best
    if (
        spanning
        and sum(any(map(looks_like_number, row[1:])) for row in preview[int(given) : spanning[0]]) < 3
    ):
        first = spanning[0]
        # Under a header that misses a column, the first row to span the table is data.
        if not (
            first
            and marks[first - 1].sum() > 1
            and _is_data([preview[first]])
            and _is_words(preview[first - 1])
        ):
            return first
    return next((position for position, row in enumerate(marks) if row.sum() > 1), 0)


def _is_words(row: list[str]) -> bool:
    return not any(map(looks_like_number, row)) and not any(text.endswith(":") for text in row)


def _is_data(rows: list[list[str]]) -> bool:
    texts = [[text for text in row if text] for row in rows]
    return any(len(row) > 2 and not looks_like_number(row[0]) and looks_like_number(row[-1]) for row in texts)


def _refuse_side_by_side(preview: list[list[str]], label: str) -> None:
    """Blocks with blank columns between them, each with its own numbers and its own column of sites."""
    runs = [list(run) for used, run in itertools.groupby(zip(*preview, strict=True), any) if used]
    tables = [
        block
        for block in runs
        if len(runs) > 1
        and any(map(looks_like_number, itertools.chain(*block)))
        and any(_heads_sites(row) for row in list(zip(*block, strict=True))[:10])
    ]
    if len(tables) > 1:
        raise DataError(
            f"{label} holds several tables side by side. Give each table a sheet or file of its own, "
            "named supply, demand, hubs, lanes, inbound or outbound, with its header on top."
        )


def _heads_sites(row: tuple[str, ...]) -> bool:
    said = {found[0] for text in row for role in ("sites", "lanes") if (found := meaning(text, role))}
    return sum(map(bool, row)) > 1 and bool(said & {"site", "origin", "destination"})


def _without_repeated_headers(frame: Frame) -> Frame:
    """Joined exports and printed pages repeat the header."""
    again = np.arange(len(frame))
    named = [column for column, text in enumerate(frame.header) if text and not looks_like_number(text)]
    if len(named) < 2:
        return frame
    for column in reversed(named):
        cells = frame.columns[column]
        again = again[cells[again] == frame.header[column]] if cells.dtype == object else again[:0]
    return frame.take(np.delete(np.arange(len(frame)), again)) if len(again) else frame
