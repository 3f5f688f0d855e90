"""The routes that a fleet must serve."""

from pathlib import Path

import pandas as pd

from hubflow.instances.frozen import copied
from hubflow.instances.text import Summarised, counted


class Routes(Summarised):
    notes: tuple[str, ...] = ()
    _inputs: tuple[Path, ...] = ()

    def __init__(self, table: pd.DataFrame, *, distance_unit: str | None = None) -> None:
        types = {"origin": str, "destination": str, "distance_km": float, "passengers": float, "subset": str}
        self._table = table.astype({name: types[name] for name in table.columns}).reset_index(drop=True)

    @property
    def table(self) -> pd.DataFrame:
        return copied(self._table)

    def __len__(self) -> int:
        return len(self._table)

    def _summary(self) -> list[str | pd.DataFrame]:
        return [f"Routes: {counted(len(self), 'route')}"]
