"""The network that a user hands over."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import NoReturn, Self, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hubflow.instances import changes
from hubflow.instances.arrays import NetworkArrays
from hubflow.instances.changes import Names
from hubflow.instances.dense import arrays_from_dense
from hubflow.instances.errors import DataError
from hubflow.instances.tables import export
from hubflow.instances.tables.build import build
from hubflow.instances.tables.report import Report, brief
from hubflow.instances.tables.roles import own_name
from hubflow.instances.tables.sheets import sheet_of
from hubflow.instances.text import Summarised, a_kind_of, counted, listed, number, plain
from hubflow.instances.writing import PathLike, write_tables


class Network(Summarised):
    """Supply, demand, hubs and lanes, checked and immutable.

    Each table is a DataFrame, long or in any shape that `read` takes. `columns` maps your headers to ours,
    and `decimal` is the decimal mark of numbers held as text.
    """

    _arrays: NetworkArrays
    notes: tuple[str, ...]
    """How the input was read, and what was left unused."""
    _inputs: tuple[Path, ...]

    def __init__(
        self,
        supply: pd.DataFrame | None = None,
        demand: pd.DataFrame | None = None,
        hubs: pd.DataFrame | None = None,
        lanes: pd.DataFrame | None = None,
        *,
        sites: pd.DataFrame | None = None,
        inbound: pd.DataFrame | None = None,
        outbound: pd.DataFrame | None = None,
        direct: pd.DataFrame | None = None,
        products: pd.DataFrame | None = None,
        sources: pd.DataFrame | None = None,
        limits: pd.DataFrame | None = None,
        columns: Mapping[str, str | None] | None = None,
        decimal: str | None = None,
    ) -> None:
        given = {"supply": supply, "demand": demand, "hubs": hubs, "lanes": lanes, "sites": sites}
        given |= {"inbound": inbound, "outbound": outbound, "direct": direct}
        given |= {"products": products, "sources": sources, "limits": limits}
        chosen = {role: [sheet_of(table, role)] for role, table in given.items() if table is not None}
        report = Report()
        arrays = build([], chosen, columns, decimal, report)
        _filled(self, arrays, report.finish())

    @classmethod
    def from_arrays(
        cls,
        supply: ArrayLike,
        demand: ArrayLike,
        capacity: ArrayLike,
        inbound_cost: ArrayLike,
        outbound_cost: ArrayLike,
    ) -> Self:
        """The paper's a (n, q), b (m, q), d (r,), c (n, r) and ĉ (r, m).

        A third axis of length q on a cost gives costs per product. `inf` is no lane in a cost, and no
        limit in a supply or capacity. Sources are named S1.., hubs H1.., sinks D1.. and products P1...
        """
        return _filled(
            cls.__new__(cls), arrays_from_dense(supply, demand, capacity, inbound_cost, outbound_cost)
        )

    def _changed(self, arrays: NetworkArrays) -> Self:
        return _filled(type(self).__new__(type(self)), arrays, self.notes, self._inputs)

    @property
    def supply(self) -> pd.DataFrame:
        """source, product, quantity (blank: unlimited) and, where used, cost."""
        return export.supply_table(self._arrays)

    @property
    def demand(self) -> pd.DataFrame:
        """sink, product, quantity and, where used, shortage_cost (blank: must be met)."""
        return export.demand_table(self._arrays)

    @property
    def hubs(self) -> pd.DataFrame:
        """hub, capacity (blank: unlimited) and, where used, cost and fixed_cost."""
        return export.hubs_table(self._arrays)

    @property
    def lanes(self) -> pd.DataFrame:
        """origin, destination, cost and, where used, product (blank: all), capacity and leg."""
        return export.lanes_table(self._arrays)

    @property
    def sites(self) -> pd.DataFrame:
        """site, latitude and longitude, for the sites that have them."""
        return export.sites_table(self._arrays)

    @property
    def products(self) -> tuple[str, ...]:
        return self._arrays.products

    @property
    def variables(self) -> int:
        """The number of flow variables in the full LP (1)–(6)."""
        return self._arrays.variables

    def write(self, path: PathLike) -> None:
        """To an .xlsx workbook or a folder of CSV files, which `read` reads back equal."""
        tables = {"supply": self.supply, "demand": self.demand, "hubs": self.hubs, "lanes": self.lanes}
        folder = os.path.expanduser(path)
        present = [Path(name) for name in os.listdir(folder)] if os.path.isdir(folder) else []
        if len(self.sites) or Path("sites.csv") in present:
            tables["sites"] = self.sites
        written = [Path(f"{name}.csv") for name in tables]
        if stale := [
            file.name for file in present if file.suffix and own_name(file.stem) and file not in written
        ]:
            raise DataError(
                plain(
                    f"Will not write into {path}: {listed(stale)} would be read with the new tables. "
                    "Choose a new folder."
                )
            )
        write_tables(path, tables, self._inputs)

    def close_hub(self, hub: str) -> Self:
        """A copy in which nothing may pass through this hub."""
        return self.with_capacity(hub, 0)

    def with_capacity(self, where: str | tuple[str, str], capacity: float | None) -> Self:
        """A copy with a new capacity for a hub or the lane `(origin, destination)`. None is unlimited."""
        return self._changed(changes.with_capacity(self._arrays, where, capacity))

    def scale_demand(self, factor: float, *, product: Names = None, sink: Names = None) -> Self:
        """A copy with demand multiplied, everywhere or for the named products and sinks."""
        return self._changed(changes.scaled_demand(self._arrays, factor, product, sink))

    def scale_supply(self, factor: float, *, product: Names = None, source: Names = None) -> Self:
        """A copy with supply multiplied, everywhere or for the named products and sources."""
        return self._changed(changes.scaled_supply(self._arrays, factor, product, source))

    def scale_costs(
        self, factor: float, *, origin: Names = None, destination: Names = None, leg: Names = None
    ) -> Self:
        """A copy with lane costs multiplied. `leg` is inbound, outbound, direct or transfer (hub to hub)."""
        return self._changed(changes.scaled_costs(self._arrays, factor, origin, destination, leg))

    def __eq__(self, other: object) -> bool:
        return self._arrays == other._arrays if isinstance(other, Network) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._arrays)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(
            "A Network is immutable. Use with_capacity, scale_demand and the like for a copy."
        )

    def __delattr__(self, name: str) -> NoReturn:
        self.__setattr__(name, None)

    def _summary(self) -> list[str | pd.DataFrame]:
        data = self._arrays
        sizes = {"source": data.sources, "hub": data.hubs, "sink": data.sinks, "product": data.products}
        counts = ", ".join(counted(len(names), noun) for noun, names in sizes.items())
        supply, capacity = (
            "unlimited" if np.isinf(total) else number(total)
            for total in (data.supply.sum(), data.hub_capacity.sum())
        )
        return [
            f"Network: {counts}, {counted(len(data.tail), 'lane')} "
            f"({counted(self.variables, 'flow variable')})",
            f"Demand {number(data.demand.sum())}, supply {supply}, hub capacity {capacity}",
            *brief(self.notes),
        ]


# The rest of the package reaches a network's arrays through these, which keeps them off its public surface.


def arrays_of(net: Network) -> NetworkArrays:
    if not isinstance(net, Network):
        raise DataError(f"This takes a Network, not {a_kind_of(net)}. For a file, use read(path) first.")
    return net._arrays


def files_of(net: Network) -> tuple[Path, ...]:
    """Those it was read from, which no result may replace."""
    return net._inputs


def network_of(arrays: NetworkArrays, notes: tuple[str, ...] = (), files: tuple[Path, ...] = ()) -> Network:
    return _filled(Network.__new__(Network), arrays, notes, files)


_AnyNetwork = TypeVar("_AnyNetwork", bound=Network)


def _filled(
    net: _AnyNetwork, arrays: NetworkArrays, notes: tuple[str, ...] = (), files: tuple[Path, ...] = ()
) -> _AnyNetwork:
    net.__dict__.update(_arrays=arrays, notes=notes, _inputs=files)
    return net
