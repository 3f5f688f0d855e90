"""Cells as a file, a sheet or a DataFrame holds them, before anything is known of their meaning."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hubflow.instances.errors import DataError
from hubflow.instances.files.cells import Cells, Names, as_text, tidied
from hubflow.instances.files.ranges import Box
from hubflow.instances.vocabulary.findings import refusal

_PANDAS_BLANK = re.compile(r"Unnamed: \d+(_level_\d+)?")


@dataclass(frozen=True)
class Grid:
    columns: Sequence[Cells]
    header: Sequence[str] | None = None  # where the format keeps one apart from the cells
    index: "pd.Index[Any] | None" = None  # a DataFrame's own labels for its rows
    first_row: int = 1
    first_column: int = 0
    index_word: str = "index"
    separator: str = ""  # of a text file
    remark: str = ""  # how it was decoded, where that is worth telling
    has_unreadable: bool = False
    names: Mapping[int, Names] = field(default_factory=dict)  # for columns that are already told apart
    merged_across: Sequence[Box] = ()

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def row_name(self, row: int) -> str:
        return f"row {row + self.first_row}" if self.index is None else f"{self.index_word} {self.index[row]}"

    def within(self, box: Box) -> "Grid":
        """These cells alone, which keep their places in messages."""
        columns = self.columns
        if self.header is not None:
            columns = [tidied([title, *cells]) for title, cells in zip(self.header, columns, strict=True)]
        return replace(
            self,
            columns=[cells[box.top : box.bottom + 1] for cells in columns[box.left : box.right + 1]],
            header=None,
            first_row=box.top + 1,
            first_column=box.left,
            names={},
            merged_across=[
                Box(top - box.top, left - box.left, bottom - box.top, right - box.left)
                for top, left, bottom, right in self.merged_across
                if top >= box.top and left >= box.left
            ],
        )


class Join(NamedTuple):
    other: "Sheet"
    on: Mapping[str, str]  # this table's header: the other's


@dataclass(frozen=True)
class Directions:
    """What a mapping file says of one table, under the file's own keys."""

    place: str = ""  # "hubflow.toml, [demand]"
    header: Sequence[str] = ()
    columns: Mapping[str, str] = field(default_factory=dict)
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)
    unless: Mapping[str, Sequence[str]] = field(default_factory=dict)
    join: Sequence[Join] = ()
    constant: Mapping[str, object] = field(default_factory=dict)
    scale: Mapping[str, float] = field(default_factory=dict)
    prefix: Mapping[str, str] = field(default_factory=dict)
    replace: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    values: str = ""

    def fault(self, key: str, message: str) -> DataError:
        return refusal(f"{self.place}, {key}: {message}")


@dataclass(frozen=True)
class Sheet:
    """A file, a sheet or a DataFrame, loaded on demand so that a broken one matters only if needed."""

    name: str
    label: str
    load: Callable[[], Grid]
    file: str = ""  # these two are how a mapping names it
    tab: str = ""
    box: Box | None = None  # where it is part of a sheet
    is_block: bool = False  # one of several tables that were found on a sheet, with any title
    directions: Directions = field(default_factory=Directions)
    ignored: Sequence["Sheet"] = ()  # the parts of it that a mapping leaves out

    def part(self, box: Box) -> "Sheet":
        return replace(self, label=f"{self.label}, {box}", box=box, load=lambda: self.load().within(box))

    def meets(self, other: "Sheet") -> bool:
        """Whether the two share any cells."""
        if not self.file or (self.file, self.tab) != (other.file, other.tab):
            return False
        return self.box is None or other.box is None or self.box.overlaps(other.box)


def sheet_of(table: object, role: str) -> Sheet:
    if isinstance(table, pd.Series):
        table = table.to_frame("" if table.name is None else table.name)
    if not isinstance(table, pd.DataFrame):
        raise DataError(
            f"{role} must be a pandas DataFrame, not a {type(table).__name__}. "
            "For files use hubflow.read or hubflow.read_routes, and for arrays Network.from_arrays."
        )
    frame = table
    return Sheet(role, f"the {role} DataFrame", lambda: grid_of(frame))


def grid_of(frame: pd.DataFrame) -> Grid:
    index = frame.index
    header = [_header(label) for label in _flat(frame.columns)]
    columns = [_cells(frame.iloc[:, position]) for position in range(frame.shape[1])]
    if header == [str(n) for n in range(len(header))] and any(column.dtype == object for column in columns):
        return Grid(columns, None, index)  # read with header=None, so the header is among the rows
    if index.names != [None] or not index.equals(pd.RangeIndex(len(frame))):
        # set_index(drop=False) leaves the names in both places.
        levels = [
            level for level, name in enumerate(index.names) if name is None or _header(name) not in header
        ]
        header = [_header(index.names[level]) for level in levels] + header
        columns = [_cells(index.get_level_values(level).to_series()) for level in levels] + columns
    return Grid(columns, header, index)


def _flat(labels: "pd.Index[Any]") -> list[object]:
    """A pivot table's columns may have a level that only names the values."""
    if labels.nlevels == 1:
        return list(labels)
    varied = [level for level in range(labels.nlevels) if labels.get_level_values(level).nunique() > 1]
    if len(varied) == 1:
        return list(labels.get_level_values(varied[0]))
    return [next((part for part in reversed(label) if part != ""), "") for label in labels]


def _header(label: object) -> str:
    text = as_text(tidied([label])[0])
    return "" if _PANDAS_BLANK.fullmatch(text) else text


def _cells(column: "pd.Series[Any]") -> Cells:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iuf":
        return column.to_numpy()
    cells = column.astype(object).to_numpy(copy=True)
    cells[pd.isna(cells)] = ""
    return cells if pd.api.types.infer_dtype(cells, skipna=False) == "string" else tidied(cells)
