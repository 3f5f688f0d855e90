"""Networks and routes from files."""

from pathlib import Path

import pandas as pd

from hubflow.instances.network import Network
from hubflow.instances.routes import Routes


def _csv(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, dtype=object, keep_default_na=False, na_values=[""])


def read(path: str | Path) -> Network:
    return Network(**{file.stem: _csv(file) for file in Path(path).glob("*.csv")})


def read_routes(path: str | Path, *, distance_unit: str | None = None) -> Routes:
    return Routes(_csv(Path(path)), distance_unit=distance_unit)
