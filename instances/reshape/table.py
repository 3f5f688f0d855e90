"""A long table with our column names, which remembers where each row came from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hubflow.instances.files.cells import Cells, Names
from hubflow.instances.vectors import Flags, Floats, Ints


@dataclass(frozen=True)
class Table:
    role: str
    label: str
    names: dict[str, Names]
    numbers: dict[str, Floats]  # nan: blank
    where: Callable[[int], str]  # "lanes.csv, row 14"

    def __len__(self) -> int:
        return len(next(iter(self.names.values())))

    def column(self, name: str) -> Floats:
        """An optional column of numbers; all blank where the table has none."""
        return self.numbers[name] if name in self.numbers else np.full(len(self), np.nan)

    def names_under(self, name: str) -> Names:
        """Likewise an optional column of names."""
        return self.names[name] if name in self.names else Names.repeat("", len(self))

    def take(self, chosen: Flags | Ints) -> Self:
        rows = np.flatnonzero(chosen) if chosen.dtype == np.bool_ else chosen
        where = self.where
        return replace(
            self,
            names={name: column.take(rows) for name, column in self.names.items()},
            numbers={name: column[rows] for name, column in self.numbers.items()},
            where=lambda row: where(int(rows[row])),
        )


def names_in(tables: list[Table], column: str) -> tuple[str, ...]:
    """In order of first appearance."""
    columns = [table.names[column] for table in tables if column in table.names]
    return tuple(dict.fromkeys(name for names in columns for name in names.distinct()))


def joined(tables: list[Table], names: Sequence[str]) -> Table:
    """The rows of these tables end to end, with these columns of names. What a table lacks is blank."""

    def column(name: str) -> Names:
        parts = [table.names_under(name) for table in tables]
        if all(name not in table.names for table in tables):
            return Names.repeat("", sum(map(len, tables)))
        return parts[0] if len(parts) == 1 else Names.of(np.concatenate([part.texts() for part in parts]))

    def where(row: int) -> str:
        part = int(np.searchsorted(starts, row, side="right")) - 1
        return tables[part].where(row - int(starts[part]))

    starts = np.cumsum([0, *map(len, tables)])
    numbers = {name for table in tables for name in table.numbers}
    return Table(
        tables[0].role if tables else "",
        tables[0].label if tables else "",
        {name: column(name) for name in names},
        {name: end_to_end([table.column(name) for table in tables]) for name in numbers},
        where,
    )


def end_to_end(arrays: list[Cells]) -> Cells:
    """One array alone is not copied."""
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)
