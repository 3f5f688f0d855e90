"""Cells to checked names and numbers."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from typing import Self

import numpy as np

from hubflow.instances.arrays.network_arrays import UNLIMITED
from hubflow.instances.errors import DataError
from hubflow.instances.files.cells import Cells, Merged, Names, Unreadable, as_text
from hubflow.instances.files.numbers import Readings, readings
from hubflow.instances.grid.frame import Frame
from hubflow.instances.recognise.draft import Draft
from hubflow.instances.reshape.table import Table
from hubflow.instances.text import counted, listed
from hubflow.instances.vectors import Flags, Floats, Ints
from hubflow.instances.vocabulary import schema
from hubflow.instances.vocabulary.findings import Report, option, quoted


@dataclass(frozen=True)
class RawTable:
    """A long table with our column names, whose numbers are still as the user wrote them."""

    role: str
    frame: Frame
    names: dict[str, Names]
    cells: dict[str, Cells]
    where: Callable[[int], str]
    blank_is_none: bool = False  # as under a product's own column
    headings: dict[str, str] = field(default_factory=dict)  # what the user wrote above each column
    whole_headings: dict[str, str] = field(default_factory=dict)  # with a word above it, or a unit under it
    mapped: frozenset[str] = frozenset()  # the columns whose meaning the user gave

    def take(self, rows: Ints) -> Self:
        return replace(
            self,
            names={name: column.take(rows) for name, column in self.names.items()},
            cells={name: column[rows] for name, column in self.cells.items()},
            where=lambda row: self.where(rows[row]),
        )

    def spec(self, name: str) -> schema.Column:
        return schema.column_of(self.role, name)


def raw_table(draft: Draft, report: Report) -> RawTable:
    """The columns found, as they stand."""
    numbers = draft.numbers
    names = {
        name: _checked_names(draft, at, report) for name, at in draft.found.items() if name not in numbers
    }
    if (off := _rows_off(draft, report)).any():
        names["off"] = Names(off.astype(np.intp), ["", "off"])  # every layout carries names along
    cells = {name: draft.frame.columns[position] for name, position in numbers.items()}
    return RawTable(
        draft.role,
        draft.frame,
        names,
        cells,
        draft.frame.where,
        headings={name: draft.frame.header[position] for name, position in draft.found.items()},
        whole_headings={name: draft.frame.heading(position) for name, position in numbers.items()},
        mapped=frozenset(name for name, position in numbers.items() if position in draft.mapped),
    )


def _rows_off(draft: Draft, report: Report) -> Flags:
    frame, rows = draft.frame, np.zeros(len(draft.frame), bool)
    for at in draft.switches():
        frame.report_unclear(at, True, report)
        if (off := frame.switches[at]).any():
            rows |= off
            report.doubt(
                f"{frame.cell_place(int(off.argmax()), at)}: the plan does without "
                f"{counted(int(off.sum()), 'row')} that this column turns off. To use every row, map it to nothing."
            )
    return rows


def _checked_names(draft: Draft, position: int, report: Report) -> Names:
    cells = draft.frame.columns[position]
    if draft.frame.grid.has_unreadable:
        report.fault_at(
            np.array([isinstance(cell, Unreadable) for cell in cells], bool),
            lambda row: (
                f"{draft.frame.cell_place(row, position)}: the name is {cells[row].what}. {cells[row].fix}"
            ),
        )
    return draft.names(position)


def checked(tables: list[RawTable], decimal: str | None, report: Report) -> list[Table]:
    """Faulty numbers are reported and replaced by harmless ones, so that later checks can still run."""
    if decimal not in (None, ".", ","):
        raise DataError(f'decimal must be "." or ",", not {quoted(decimal)}.')
    read = [{name: readings(cells, decimal) for name, cells in table.cells.items()} for table in tables]
    marks = [_marks(table, columns) for table, columns in zip(tables, read, strict=True)]
    signs = {sign for columns in read for column in columns.values() for sign in column.currencies}
    if len(signs) > 1:
        report.doubt(
            f"The numbers carry different currency signs ({listed(sorted(signs))}); none was converted."
        )
    # Files with the same separator are taken to come from the same program.
    by_separator: dict[str, set[str]] = {}
    for table, own in zip(tables, marks, strict=True):
        by_separator.setdefault(table.frame.grid.separator, set()).update(own)
    result, roles = [], {table.role for table in tables}
    for table, columns, own in zip(tables, read, marks, strict=True):
        evidence = own or by_separator[table.frame.grid.separator]
        numbers = {}
        for name, column in columns.items():
            with report.doubting(name == "distance" and not needs_distances(table.role, roles)):
                numbers[name] = _numbers(table, name, column, set(column.marks) or evidence, decimal, report)
        whole = Table(table.role, table.frame.label, table.names, numbers, table.where)
        named = _named_rows(table, report)
        result.append(whole if named.all() else whole.take(named))
    return result


def needs_distances(role: str, roles: Collection[str]) -> bool:
    """Whether the plan depends on those of this table."""
    return role == "routes" or "service" in roles or (role == "distances" and "rates" in roles)


def _marks(table: RawTable, columns: dict[str, Readings]) -> set[str]:
    """The decimal marks that the table is sure to use. Coordinates are often pasted in from elsewhere."""
    marks: set[str] = set()
    for name in columns.keys() - schema.ANGLES:
        marks |= columns[name].marks
        parsed, first = table.cells[name].dtype.kind == "f", columns[name].point[:1000]
        if parsed and table.frame.grid.separator and (first > np.floor(first)).any():
            marks.add(".")
    return marks


def _named_rows(table: RawTable, report: Report) -> Flags:
    grid = table.frame.grid
    from_pandas = grid.index is not None and grid.index_word == "index"
    hint = " If it is NA, read the file with keep_default_na=False." if from_pandas else ""

    def describe(name: str, row: int) -> str:
        return f"{table.where(row)}: {name} is blank. Write a name in every row, even one that repeats.{hint}"

    blanks = {name: names.blank() for name, names in table.names.items() if not table.spec(name).blank}
    for name, blank in blanks.items():
        report.fault_at(blank, partial(describe, name))
    return ~reduce(np.logical_or, blanks.values()) if blanks else np.ones(0, bool)


def _numbers(
    table: RawTable, name: str, column: Readings, marks: set[str], decimal: str | None, report: Report
) -> Floats:
    spec, cells = table.spec(name), table.cells[name]
    wrong = np.zeros(len(cells), bool)

    def refuse(rows: Flags, fix: str) -> None:
        def describe(row: int) -> str:
            cell = cells[row]
            if isinstance(cell, Merged):
                other, each = ("cell to its left", "column") if cell.across else ("row above", "row")
                return (
                    f"{table.where(row)}: {name} is merged with the {other}. Give each {each} its own number."
                )
            if isinstance(cell, Unreadable):
                return f"{table.where(row)}: {name} is {cell.what}. {cell.fix}"
            shown = "blank" if column.blank[row] else quoted(as_text(cell))
            return f"{table.where(row)}: {name} is {shown}{fix}"

        if rows.any():
            report.fault_at(rows & ~wrong, describe)
            wrong[rows] = True

    if decimal:
        values = column.comma if decimal == "," else column.point
        refuse(
            np.isnan(values) & ~np.isnan(column.values(".")),
            f', which does not fit the decimal mark "{decimal}".',
        )
    elif name in schema.ANGLES:
        values = np.fmin(np.abs(column.point), np.abs(column.comma)) * np.sign(column.values("."))
    else:
        values = column.values("," if marks == {","} else ".")
        if len(marks) != 1 and column.point is not column.comma:
            unclear = column.unclear()
            if not marks and table.frame.grid.separator in ("", ","):
                unclear &= np.abs(column.point) > np.abs(column.comma)  # here 1.234 is what it seems
            refuse(
                unclear,
                ", where the mark could be decimal or stand for thousands. Say which is the decimal mark, "
                f"with {option('decimal', '.')}, or with {option('decimal', ',')}.",
            )
    or_blank = f", or leave it blank ({spec.blank})" if spec.blank else ""
    if table.blank_is_none and name == "quantity" and spec.blank:
        or_blank = ", or inf for unlimited"
    or_remove = (
        ", or inf if there is no such lane" if table.role in schema.PAIR_TABLES and name != "quantity" else ""
    )
    refuse(
        np.isnan(values) & ~column.blank, f", which is not a number. Write a number{or_blank or or_remove}."
    )
    if not spec.blank:
        refuse(column.blank, f". Write a number{or_remove}.")
    if np.isfinite(spec.highest):
        out_of_range = (values < spec.lowest) | (values > spec.highest)
        refuse(out_of_range, f". It must lie between {spec.lowest:g} and {spec.highest:g}.")
    if spec.positive:
        refuse(values <= 0, f". Write a number above 0{or_blank}.")
    if spec.whole:
        refuse(values > np.floor(values), f". Write a whole number{or_blank}.")
    refuse(values < spec.lowest, ", which is negative. Write 0 or more.")
    too_large = values >= UNLIMITED if name in ("quantity", "minimum") else np.isposinf(values)
    refuse(np.isneginf(values) | (too_large & (spec.infinite == "never")), ". Write a finite number.")
    if spec.infinite == "limit":
        values = np.where(values >= UNLIMITED, np.inf, values)
    if name in table.frame.directions.scale:
        values = values * table.frame.directions.scale[name]
    return np.where(wrong, np.nan if spec.blank else np.inf if spec.infinite == "price" else 0, values)
