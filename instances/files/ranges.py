"""Rectangles of cells, and the way that spreadsheets name them."""

import re
from typing import NamedTuple

_RANGE = re.compile(r"\$?([A-Z]{1,3})\$?([1-9]\d{0,8})?:\$?([A-Z]{1,3})\$?([1-9]\d{0,8})?", re.ASCII)
_LAST_ROW = 10**9


class Box(NamedTuple):
    """The first and last row and column, counted from 0."""

    top: int
    left: int
    bottom: int
    right: int

    def __str__(self) -> str:
        last = "" if self.bottom >= _LAST_ROW else self.bottom + 1
        return f"{letters(self.left)}{self.top + 1}:{letters(self.right)}{last}"

    def overlaps(self, other: "Box") -> bool:
        rows = self.top <= other.bottom and other.top <= self.bottom
        return rows and self.left <= other.right and other.left <= self.right


def letters(column: int) -> str:
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def parsed_range(text: str) -> Box | None:
    """B2:E9; or B2:E and B:E, which run to the last row."""
    if not (found := _RANGE.fullmatch(text.strip().upper())):
        return None
    left, top, right, bottom = found.groups()
    box = Box(
        int(top or 1) - 1, column_number(left), int(bottom) - 1 if bottom else _LAST_ROW, column_number(right)
    )
    return box if box.top <= box.bottom and box.left <= box.right else None


def column_number(column: str) -> int:
    return (
        sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(column[:8]))) - 1
    )
