"""A column as a sum of products, such as Rate * Distance + Handling. It is split at its signs, and never run."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from hubflow.instances.files.cells import Cells, as_text, tidied
from hubflow.instances.files.numbers import both_readings, looks_like_number, readings
from hubflow.instances.grid.frame import Frame
from hubflow.instances.recognise.lookups import Rows, matched, names_in, rows_of
from hubflow.instances.recognise.totals import is_total
from hubflow.instances.text import did_you_mean, listed
from hubflow.instances.vectors import Flags, Floats, Ints
from hubflow.instances.vocabulary import lexicon
from hubflow.instances.vocabulary.findings import option, quoted, refusal
from hubflow.instances.vocabulary.headers import OPERATOR, exact, is_distance


class Formulas:
    """Works out those of the user's `columns`. A formula belongs to each table that has its first name."""

    def __init__(self, frames: Sequence[Frame], decimal: str | None) -> None:
        self._frames, self._decimal = frames, decimal
        self.spent: dict[Frame, set[int]] = {}  # the columns that other tables' formulas took numbers from

    @cached_property
    def _known(self) -> set[str]:
        return names_in(self._frames)

    def applied(self, frame: Frame) -> Frame:
        for formula, name in frame.column_map.with_entries(frame.directions.columns).formulas.items():
            is_header = any(
                exact(formula) in _titles(one, at) for one in self._frames for at in range(len(one.header))
            )
            operands = [text for text in OPERATOR.split(formula)[::2] if not looks_like_number(text)]
            own = [] if is_header else [Rows(frame, {}, []), self._rows(frame, operands[:1])]
            base = next((rows for rows in own if not operands or _columns(rows, operands[0])), None)
            if base is not None and (operands or formula in frame.directions.columns):
                frame.column_map.computed.add(formula)
                frame = self._computed(
                    frame, own[1] if base.heads or not own[1].heads else base, formula, name
                )
        return frame

    def _rows(self, frame: Frame, operands: list[str]) -> Rows:
        """A table of several columns of numbers that is named as a whole is a matrix, whatever heads them."""
        numbers = {text for at, text in enumerate(frame.header) if at and frame.holds_numbers(at)}
        is_named = len(numbers) > 1 and not _names(frame).isdisjoint(map(exact, operands))
        is_matrix = is_named and len(rows_of(frame, set()).keys) == 1
        return rows_of(frame, self._known | (numbers if is_matrix else set()))

    def _computed(self, frame: Frame, base: Rows, formula: str, name: str) -> Frame:
        is_data, keys = np.ones(len(base.frame), bool), base.keys.values()
        if keys:  # totals, and a row of units, are none
            is_data &= ~np.any([one.where(is_total) for one in keys], axis=0)
            is_data &= ~np.all([one.blank() for one in keys], axis=0)
        if base.heads:
            is_data &= ~base.frame.names(-1).where(lambda text: text.casefold() in {"", *lexicon.NO_LANE})
        terms: list[list[Floats]] = []
        parts = ["+", *OPERATOR.split(formula)]
        for sign, operand in zip(parts[::2], parts[1::2], strict=True):
            terms += [[]] * (sign == "+")
            terms[-1].append(self._values(frame, base, is_data, operand, formula))
        with np.errstate(invalid="ignore"):  # inf × 0: a lane that is closed stays so
            values = np.nan_to_num(sum(map(math.prod, terms)), nan=np.inf, posinf=np.inf, neginf=-np.inf)
        cells = tidied(np.where(is_data, values, np.nan))
        if base.heads:
            directions = replace(frame.directions, values=name)
            return replace(
                frame.with_cells(base.as_columns(cells)), sheet=replace(frame.sheet, directions=directions)
            )
        own = {
            at
            for operand in parts[1::2]
            for at in _columns(base, operand)
            if not is_distance(frame.header[at])
        }
        return frame.keep([at for at in range(len(frame.header)) if at not in own]).with_column(
            formula, cells
        )

    def _values(self, frame: Frame, base: Rows, is_data: Flags, operand: str, formula: str) -> Floats:
        if own := _columns(base, operand):
            return self._numbers(base, own[0], np.arange(len(is_data)), is_data)
        if looks_like_number(operand):
            return np.full(len(is_data), both_readings(operand)[0])
        others = {one: rows_of(one, self._known) for one in self._frames if one.sheet is not frame.sheet}
        found = [(one, rows, at) for one, rows in others.items() for at in _columns(rows, operand)]
        if len(found) != 1:
            names = [text for one in self._frames for text in (one.name, *one.header)]
            cause = f"is in {listed([one.label for one, _, _ in found])}. Write it as table.header."
            unknown = f"is no column of numbers, nor a table with one.{did_you_mean(operand, names)}"
            raise refusal(
                f"In the formula {quoted(formula)}, {quoted(operand)} {cause if found else unknown}"
            )
        ((other, theirs, at),) = found
        rows, _ = matched(base._replace(keys=base.keys or rows_of(frame, set()).keys), theirs)
        for row in np.flatnonzero(is_data & (rows < 0))[:1].tolist():
            wanted = listed([quoted(keys[row]) for keys in base.keys.values()]) or "this row"
            raise refusal(
                f"{base.frame.where(row)}: {other.label} has no {quoted(operand)} for {wanted}. Add one."
            )
        self.spent.setdefault(other, set()).update(theirs.heads or [at])
        return self._numbers(theirs, at, rows, is_data)

    def _numbers(self, table: Rows, at: int, rows: Ints, is_data: Flags) -> Floats:
        cells: Cells = table.frame.columns[at]
        column = readings(cells, self._decimal)
        marks = {self._decimal} if self._decimal else column.marks
        values = column.values("," if marks == {","} else ".")
        is_wrong = np.isnan(values) | (column.unclear() & (len(marks) != 1))
        for row in rows[is_data & is_wrong[rows]][:1].tolist():
            title = quoted(table.frame.columns[-2][row]) if table.heads else table.frame.title(at)
            fix = (
                "Write one, if only 0."
                if np.isnan(values[row])
                else f"Give {option('decimal', '.')}, or a comma."
            )
            raise refusal(
                f"{table.frame.where(row)}, column {title}: the formula needs a clear number, not "
                f"{quoted(as_text(cells[row]))}. {fix}"
            )
        return values[rows]


def _names(frame: Frame) -> set[str]:
    sheet = frame.sheet
    return {exact(text) for text in (frame.name, frame.caption, sheet.file * (not sheet.tab)) if text}


def _titles(frame: Frame, at: int) -> set[str]:
    return {exact(f"{name}{frame.header[at]}") for name in ("", *(f"{one}." for one in _names(frame)))}


def _columns(rows: Rows, operand: str) -> list[int]:
    """The one with this header or, if the table or a matrix's corner has this name, its only column of numbers."""
    frame, name = rows.frame, exact(operand)
    numbers = [at for at in range(len(frame.header)) if at not in rows.keys and frame.holds_numbers(at)]
    if headed := [at for at in numbers if name in _titles(frame, at)]:
        return headed
    if rows.heads:
        return [len(frame.header) - 1] * (name in {*_names(frame), exact(frame.header[0])})
    return numbers if name in _names(frame) and rows.keys and len(numbers) == 1 else []
