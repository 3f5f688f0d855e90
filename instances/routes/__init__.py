"""The routes that a fleet must serve."""

from collections.abc import Mapping
from pathlib import Path
from typing import NoReturn

import pandas as pd

from hubflow.instances.errors import DataError
from hubflow.instances.files.sheets import sheet_of
from hubflow.instances.frozen import copied
from hubflow.instances.routes.route_table import route_table
from hubflow.instances.text import Summarised, counted, number
from hubflow.instances.vocabulary.findings import Report, brief
from hubflow.instances.write.saving import PathLike, atomic_file, write_csv, write_tables


class Routes(Summarised):
    """Routes with their lengths and their passengers a year in both directions, checked and immutable.

    `distance_unit` is km, miles or nm, for a header that does not say. `columns` maps your headers to ours.
    """

    _table: pd.DataFrame
    _inputs: tuple[Path, ...]
    notes: tuple[str, ...]
    """How the input was read, and what was summed, scaled and left out."""

    def __init__(
        self,
        table: pd.DataFrame,
        *,
        distance_unit: str | None = None,
        columns: Mapping[str, str | None] | None = None,
        decimal: str | None = None,
    ) -> None:
        report = Report()
        routes = route_table([sheet_of(table, "routes")], distance_unit, columns, decimal, report)
        self.__dict__.update(_table=routes, notes=report.finish(), _inputs=())

    @property
    def table(self) -> pd.DataFrame:
        """origin, destination, distance_km, passengers and, where given, subset."""
        return copied(self._table)

    def write(self, path: PathLike) -> None:
        """To a .csv file, an .xlsx workbook, or routes.csv in a folder."""
        if Path(path).suffix.lower() == ".csv":
            with atomic_file(path, self._inputs) as draft:
                write_csv(draft, self._table)
        else:
            write_tables(path, {"routes": self._table}, self._inputs, is_input=True)

    def __len__(self) -> int:
        return len(self._table)

    def __eq__(self, other: object) -> bool:
        return self._table.equals(other._table) if isinstance(other, Routes) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._table["distance_km"].to_numpy().tobytes())

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("Routes are immutable. Edit routes.table, and make new Routes of it.")

    def __delattr__(self, name: str) -> NoReturn:
        self.__setattr__(name, None)

    def _summary(self) -> list[str | pd.DataFrame]:
        table = self._table
        shortest, longest = (number(round(km)) for km in table["distance_km"].agg(["min", "max"]))
        subsets = f" in {counted(table['subset'].nunique(), 'subset')}" if "subset" in table else ""
        return [
            f"Routes: {counted(len(self), 'route')}{subsets} of {shortest} to {longest} km, "
            f"{number(table['passengers'].sum())} passengers a year",
            *brief(self.notes),
        ]


def routes_of(table: pd.DataFrame, notes: tuple[str, ...] = (), files: tuple[Path, ...] = ()) -> Routes:
    """From a table that has been checked."""
    routes = Routes.__new__(Routes)
    routes.__dict__.update(_table=table, notes=notes, _inputs=files)
    return routes


def route_files(routes: Routes) -> tuple[Path, ...]:
    """Those they were read from, which no result may replace."""
    return routes._inputs


def as_routes(routes: Routes | pd.DataFrame) -> Routes:
    if isinstance(routes, Routes):
        return routes
    if isinstance(routes, pd.DataFrame):
        return Routes(routes)
    raise DataError(
        f"A fleet needs Routes or a DataFrame, not {type(routes).__name__}. Read a file with read_routes."
    )
