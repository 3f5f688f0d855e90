"""Where the table lies in a grid: its header, and the rows and columns that hold something."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Self

import numpy as np
import pandas as pd

from hubflow.instances.errors import DataError
from hubflow.instances.files.cells import Cells, Merged, Names, as_text, filled, tidied
from hubflow.instances.files.merges import filled_across
from hubflow.instances.files.numbers import both_readings, looks_like_number, readings
from hubflow.instances.files.ranges import Box
from hubflow.instances.files.sheets import Directions, Grid, Sheet
from hubflow.instances.vectors import Flags, Floats, Ints
from hubflow.instances.vocabulary.findings import Report, option, quoted
from hubflow.instances.vocabulary.headers import ColumnMap, key, switch_of
from hubflow.instances.vocabulary.lexicon import YES_OR_NO

_PREVIEW_ROWS, _PREVIEW_COLUMNS = 40, 60
_INDEX_HEADER = re.compile(
    r"|index|level_0|Unnamed: \d+(\.\d+)?|#|No\.?|Row|__index_level_0__", re.IGNORECASE
)


@dataclass(frozen=True, eq=False)
class Frame:
    """A header and the rows under it."""

    name: str
    label: str
    sheet: Sheet
    grid: Grid
    column_map: ColumnMap  # what the user says that headers mean
    header: list[str]
    columns: list[Cells]
    rows: Ints  # positions in the grid
    positions: list[int]  # of the columns in the grid
    header_place: str
    caption: str  # the text above the header
    above: int  # rows with numbers above the header
    header_row: int  # in the grid; -1 where that keeps the header apart
    overs: Mapping[int, str] = field(default_factory=dict)  # by position: the word above a header
    units: Mapping[int, str] = field(default_factory=dict)  # and the unit under it
    remarks: str = ""  # at the foot

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, row: int) -> str:
        return f"{self.label}, {self.grid.row_name(int(self.rows[row]))}"

    def title(self, column: int) -> str:
        return (
            quoted(self.header[column])
            if self.header[column]
            else f"{self.grid.first_column + self.positions[column] + 1} (no header)"
        )

    def heading(self, column: int) -> str:
        """The header with what stands above and under it."""
        over, unit = (texts.get(self.positions[column]) for texts in (self.overs, self.units))
        return " ".join(filter(None, [over, self.header[column], unit and f"({unit.strip('()[]')})"]))

    @property
    def directions(self) -> Directions:
        return self.sheet.directions

    @property
    def box(self) -> Box:
        """From the header to the last row, as a spreadsheet shows it."""
        first, left = self.grid.first_row - 1, self.grid.first_column
        top = first + self.header_row
        bottom = first + int(self.rows[-1]) if len(self) else top
        return Box(max(top, 0), left + min(self.positions), bottom, left + max(self.positions))

    def choice(self, role: str) -> str:
        """How the user can give it this role."""
        if self.sheet.box:
            place = (
                f"sheet = {quoted(self.sheet.tab)}" if self.sheet.tab else f"file = {quoted(self.sheet.file)}"
            )
            return f'a mapping file with [{role}], {place} and range = "{self.sheet.box}"'
        return option("table", role, self.sheet.name)

    def with_column(self, header: str, cells: Cells) -> Self:
        return replace(
            self,
            header=[*self.header, header],
            columns=[*self.columns, cells],
            positions=[*self.positions, max(len(self.grid.columns) - 1, *self.positions) + 1],
        )

    def names(self, column: int) -> Names:
        whole = self.grid.names.get(self.positions[column])
        if whole is None:
            return Names.of(self.columns[column])
        return whole if len(whole) == len(self) else whole.take(self.rows)

    def values(self, column: int) -> Floats:
        """A first reading of its numbers, before the decimal mark is known; nan where there is none."""
        return readings(self.columns[column], None).values(".")

    def texts(self, row: int) -> list[str]:
        return [as_text(column[row]) for column in self.columns]

    def cell_place(self, row: int, column: int) -> str:
        across = "row" if self.grid.index_word == "column" else "column"
        return f"{self.where(row)}, {across} {self.title(column)}"

    def transposed(self) -> Self:
        """With the first column as the header."""
        body = np.array(self.columns[1:], object).reshape(len(self.header) - 1, len(self))
        body[pd.isna(body)] = ""
        columns = [np.array(self.header[1:], object), *body.T]
        titles = pd.Index([self.title(column) for column in range(1, len(self.header))])
        return replace(
            self,
            grid=replace(self.grid, columns=columns, index=titles, index_word="column", names={}),
            header=["", *map(as_text, self.columns[0])],
            columns=columns,
            rows=np.arange(len(titles)),
            positions=list(range(len(columns))),
            overs={},
            units={},
        )

    def with_cells(self, cells: Mapping[int, Cells]) -> Self:
        columns = [cells.get(at, column) for at, column in enumerate(self.columns)]
        return replace(self, columns=columns, grid=replace(self.grid, names={}))

    def unrolled(self, heads: list[int], name: str, value: str) -> Self:
        """A row for each cell of these columns, column by column, with its header and itself as last columns."""
        rest = self.with_cells({}).keep([at for at in range(len(self.header)) if at not in heads])
        long = rest.take(np.tile(np.arange(len(self)), len(heads)))
        long = long.with_column(name, np.repeat(tidied(self.header[at] for at in heads), len(self)))
        return long.with_column(value, np.concatenate([tidied(self.columns[at]) for at in heads]))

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
        numbers = sum(isinstance(cell, Merged) or looks_like_number(cell) for cell in sample)
        return 2 * numbers >= len(sample) > 0

    def is_yes_or_no(self, column: int, share: float = 1) -> bool:
        """Whether at least this share of its filled cells say yes or no."""
        if share == 1 and "?" in (answer(as_text(cell)) for cell in self.columns[column][:20]):
            return False
        answers = self.names(column).renamed(answer)
        count = (~answers.blank()).sum()
        return bool(count and count - answers.where("?".__eq__).sum() >= share * count)

    @cached_property
    def switches(self) -> dict[int, Flags]:
        """The columns of yes and no that say which rows count, each with the rows that it turns off."""
        keeps = {at: switch_of(text) for at, text in enumerate(self.header)}
        if (by_name := switch_of(self.name)) is not None:  # as in a matrix named Allowed routes
            values = [at for at in list(keeps)[1:] if self.holds_numbers(at) or self.is_yes_or_no(at)]
            if all(map(self.is_yes_or_no, values)):
                keeps |= {at: by_name for at in values if keeps[at] is None}
        return {
            at: self.names(at).where(partial(turns_off, keep))
            for at, keep in keeps.items()
            if keep is not None and self.is_yes_or_no(at, share=0.6)
        }

    def report_unclear(self, column: int, rows: Flags | bool, report: Report) -> None:
        """Those of these rows whose switch says neither yes nor no."""
        names = self.names(column)
        report.fault_at(
            rows & names.where(lambda text: answer(text) == "?"),
            lambda row: (
                f"{self.cell_place(row, column)}: {quoted(names[row])} is neither yes nor no. Write one."
            ),
        )

    def is_index(self, column: int) -> bool:
        """Whether this could be the row numbers that pandas, or a person, left in front."""
        if not _INDEX_HEADER.fullmatch(self.header[column]):
            return False
        return all(self.is_index(earlier) for earlier in range(column)) and all(
            text.isdigit() or not text or key(text) == "total"
            for text in map(as_text, self.columns[column][:200])
        )


def answer(text: str) -> str:
    """A word of YES_OR_NO, as which 1.0 counts too; "?" for any other text."""
    word = unicodedata.normalize("NFKC", text).casefold()
    if word not in YES_OR_NO and looks_like_number(word):
        word = f"{both_readings(word)[0]:g}"
    return word if word in YES_OR_NO or not word else "?"


def turns_off(keep: bool, text: str) -> bool:
    word = answer(text)
    return word == "closed" or (word not in ("", "?", "open") and YES_OR_NO[word] != keep)


def lay_out(sheet: Sheet, columns: ColumnMap) -> Frame:
    grid = _with_given_header(sheet)
    rows = filled_rows(grid)
    preview = [[as_text(column[row]) for column in grid.columns] for row in rows[:_PREVIEW_ROWS]]
    offset = int(grid.header is not None)
    if grid.header is not None:
        preview.insert(0, list(grid.header))
    if not any(map(any, preview)):
        raise EmptySheetError(f"{sheet.label} is empty. It needs a header row and the rows under it.")
    is_told = sheet.directions.header or (sheet.box and not sheet.is_block and sum(map(bool, preview[0])) > 1)
    top = 0 if is_told else _header_row(preview, columns.with_entries(sheet.directions.columns), sheet.name)
    header = ["" if text.startswith("Unnamed: ") else text for text in preview[top]]
    body = rows[top + 1 - offset :]
    whole = len(body) and body[-1] - body[0] + 1 == len(body)
    cells = [column[body[0] : body[-1] + 1] if whole else column[body] for column in grid.columns]
    frame = Frame(
        sheet.name,
        sheet.label,
        sheet,
        grid,
        columns,
        header,
        cells,
        body,
        list(range(len(cells))),
        ("row 1" if grid.separator else "header") if top < offset else grid.row_name(int(rows[top - offset])),
        " ".join(text for row in preview[:top] for text in row if text),
        sum(sum(map(bool, row)) > 1 and any(map(looks_like_number, row)) for row in preview[offset:top]),
        -1 if top < offset else int(rows[top - offset]),
        {at: text for at, text in enumerate(preview[top - 1] * bool(top)) if at and len(text.split()) == 1},
    )
    frame = frame.keep([column for column, text in enumerate(header) if text or filled(cells[column]).any()])
    kept = dict(zip(frame.positions, frame.columns, strict=True))
    frame = replace(frame, columns=filled_across(grid.columns, grid.merged_across, body, kept))
    return _without_repeated_headers(frame)


def _with_given_header(sheet: Sheet) -> Grid:
    grid, header = sheet.load(), sheet.directions.header
    if not header:
        return grid
    if grid.header is not None:
        grid = grid.within(Box(0, 0, len(grid), len(grid.columns)))
    if len(header) != len(grid.columns):
        raise sheet.directions.fault(
            "header",
            f"it has {len(header)} names, and {sheet.label} has {len(grid.columns)} columns. Name each column.",
        )
    return replace(grid, header=header)


class EmptySheetError(DataError):
    """Nothing is lost by leaving such a sheet out."""


def filled_rows(grid: Grid) -> Ints:
    rows = blank = np.arange(len(grid))
    for position, column in enumerate(grid.columns):
        names = grid.names.get(position)
        blank = blank[~filled(column[blank]) if names is None else names.blank()[blank]]
        if not len(blank):
            return rows
    return np.delete(rows, blank)


def _header_row(preview: list[list[str]], columns: ColumnMap, sheet: str) -> int:
    """The row that names most columns; failing that, the first that spans the table, as a matrix's does."""
    marks = np.array([[bool(text) for text in row] for row in preview])
    lower = marks[len(marks) // 3 :]
    usual = np.flatnonzero(2 * lower.sum(axis=0) >= len(lower) + (len(marks) > 2))
    # Only the corner of a matrix may be blank.
    spans = marks[:, usual[1:]].all(axis=1) & (marks[:, usual[1:]].any(axis=1) | (marks.sum(axis=1) > 1))
    first = int(spans.argmax()) if spans.any() else None
    named = _most_named_row(preview, np.asarray(marks[:, usual].all(axis=1)), columns, sheet)
    if first is None:
        return int((marks.sum(axis=1) > 1).argmax()) if named is None else named
    if named is not None:
        heads_axes = first == named + 1 and len(usual) > 0 and not marks[first, usual[0]]
        second_table = _is_data(preview[first + 1 : named])
        return first if heads_axes or second_table else named
    # Under a header that misses a column, the first row to span the table is data.
    nearly = first > 0 and marks[first - 1].sum() > 1 and (~marks[first - 1, usual[1:]]).sum() == 1
    if nearly and marks[first, usual[0]] and _is_words(preview[first - 1]) and _is_data([preview[first]]):
        return first - 1
    return first


def _most_named_row(preview: list[list[str]], complete: Flags, columns: ColumnMap, sheet: str) -> int | None:
    best, most = None, 1
    for position, whole_row in enumerate(preview):
        row = whole_row[:_PREVIEW_COLUMNS]
        if any(map(looks_like_number, row)):
            if best is not None and complete[position]:
                break
        elif (known := columns.recognised(row, sheet)) > most:
            best, most = position, known
    return best


def _is_words(row: list[str]) -> bool:
    return not any(map(looks_like_number, row)) and not any(text.endswith(":") for text in row)


def _is_data(rows: list[list[str]]) -> bool:
    texts = [[text for text in row if text] for row in rows]
    return any(len(row) > 2 and not looks_like_number(row[0]) and looks_like_number(row[-1]) for row in texts)


def _without_repeated_headers(frame: Frame) -> Frame:
    """Joined exports and printed pages repeat the header."""
    again = np.arange(len(frame))
    named = [column for column, text in enumerate(frame.header) if text and not looks_like_number(text)]
    if len(named) < 2 or any(frame.columns[column].dtype != object for column in named):
        return frame
    for column in reversed(named):
        again = again[frame.columns[column][again] == frame.header[column]]
    return frame.take(np.delete(np.arange(len(frame)), again)) if len(again) else frame
