"""Tables inside immutable objects."""

from typing import Any

import pandas as pd

_COPY_ON_WRITE = int(pd.__version__.split(".")[0]) >= 3


def copied(table: pd.DataFrame) -> pd.DataFrame:
    """A copy that the caller may edit; it costs nothing where pandas copies on write."""
    return table.copy(deep=not _COPY_ON_WRITE)


class FrozenTable:
    """A field of a frozen dataclass that hands out copies: `flows: FrozenTable = FrozenTable()`."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._slot = f"_{name}"

    def __get__(self, instance: Any, owner: type | None = None) -> pd.DataFrame:
        if instance is None:
            raise AttributeError(self._slot)  # tells dataclasses that the field has no default
        return copied(instance.__dict__[self._slot])

    def __set__(self, instance: Any, table: pd.DataFrame) -> None:
        instance.__dict__[self._slot] = table
