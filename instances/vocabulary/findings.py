"""What reading found: faults that stop it, doubts that the user must hear of, and notes."""

import re
import shlex
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

import numpy as np

from hubflow.instances.errors import DataError, HubflowWarning
from hubflow.instances.text import plain
from hubflow.instances.vectors import Flags, Ints

_MOST_OF_A_KIND = 5
_MOST_FAULTS = 40
_LONGEST_VALUE = 80
_NOTES_SHOWN = 8
_ROUTINE = re.compile(r"Read .*: [\d,]+ rows?\.")


def quoted(value: object) -> str:
    text = f"{value:.15g}" if isinstance(value, float) else str(value)
    return '"' + plain(text if len(text) <= _LONGEST_VALUE else text[:_LONGEST_VALUE] + "…") + '"'


def refusal(message: str) -> DataError:
    """The error for one fault, whose message may hold the user's text."""
    return DataError(plain(message))


def option(name: str, *values: str | None) -> str:
    """An option as written in Python and on the command line."""
    if len(values) == 1:
        return f'{name}="{values[0]}" or --{name.replace("_", "-")} {shlex.quote(str(values[0]))}'
    left, right = values
    pair = shlex.quote(f"{left}={right or ''}")
    return f'{name}s={{"{left}": {quoted(right) if right else None}}} or --{name} {pair}'


def sentences(message: str) -> list[str]:
    """A full stop inside quotes ends none."""
    return re.split(r'(?<=\.) (?=[A-Z](?:[^"]*"[^"]*")*[^"]*$)', message)


class Doubt(str):
    """A note on something that could change the answer."""

    __slots__ = ()

    @property
    def without_advice(self) -> str:
        """For a reader who has the result, and not the program."""
        return " ".join(one for one in sentences(self) if not re.search(r" --\w|mapping file", one))


class Report:
    """Collects faults, so that one error can list them all."""

    def __init__(self) -> None:
        self.faults: list[str] = []
        self.doubts: list[str] = []
        self._notes: list[str] = []

    def fault(self, message: str) -> None:
        self.faults.append(message)

    def fault_at(self, rows: Flags | Ints, describe: Callable[[int], str]) -> None:
        """The first few of these rows, and a count of the rest."""
        positions = np.flatnonzero(rows) if rows.dtype == np.bool_ else rows
        self.faults += [describe(int(row)) for row in positions[:_MOST_OF_A_KIND]]
        if len(positions) > _MOST_OF_A_KIND:
            self.faults[-1] += f" ({len(positions) - _MOST_OF_A_KIND:,} more like it.)"

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """A DataError raised inside becomes a fault, so that the other tables are still checked."""
        try:
            yield
        except DataError as error:
            self.faults += str(error).split("\n")

    @contextmanager
    def doubting(self, is_harmless: bool) -> Iterator[None]:
        """Faults in what the plan does not depend on are only doubts."""
        first = len(self.faults)
        yield
        while is_harmless and len(self.faults) > first:
            self.doubt(self.faults.pop(first))

    def note(self, message: str) -> None:
        self._notes.append(message)

    def doubt(self, message: str) -> None:
        self._notes.append(message)
        self.doubts.append(message)

    def lines(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The faults and the doubts, as they are printed."""
        return _lines(self.faults), _lines(self.doubts)

    def reword(self, change: Callable[[str], str]) -> None:
        new = {doubt: change(plain(doubt)) for doubt in dict.fromkeys(self.doubts)}
        self.doubts, self._notes = list(new.values()), [new.get(note, note) for note in self._notes]

    def stop_on_faults(self) -> None:
        if lines := _lines(self.faults):
            more = [f"And {len(lines) - _MOST_FAULTS:,} more faults."] if len(lines) > _MOST_FAULTS else []
            raise DataError("\n".join([*lines[:_MOST_FAULTS], *more]))

    def finish(self) -> tuple[str, ...]:
        """Raise the faults, or warn once of the doubts and return the notes."""
        self.stop_on_faults()
        if self.doubts:
            warnings.warn("\n".join(_lines(self.doubts)), HubflowWarning, stacklevel=callers_level())
        doubts = set(_lines(self.doubts))
        return tuple(Doubt(note) if note in doubts else note for note in _lines(self._notes))


def _lines(messages: list[str]) -> tuple[str, ...]:
    return tuple(plain(message) for message in dict.fromkeys(messages))


def callers_level() -> int:
    """Warnings point at the user's line, however deep the reader is."""
    frame: FrameType | None = sys._getframe(1)
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("hubflow."):
        frame, level = frame.f_back, level + 1
    return level


def brief(notes: tuple[str, ...]) -> list[str]:
    """For a summary: the notes that say more than that a table was read as it stood."""
    telling = [note for note in notes if not _ROUTINE.fullmatch(note)]
    more = [f"See .notes for {len(telling) - _NOTES_SHOWN} more."] if len(telling) > _NOTES_SHOWN else []
    return telling[:_NOTES_SHOWN] + more
