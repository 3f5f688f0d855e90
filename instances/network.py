"""The network that a user hands over."""

from collections.abc import Mapping
from pathlib import Path
from types import EllipsisType
from typing import NoReturn, Self, SupportsInt, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hubflow.instances.arrays.dense import arrays_from_dense
from hubflow.instances.arrays.lane_names import nodes_by_period, tiers_of
from hubflow.instances.arrays.network_arrays import LEGS, OWN, NetworkArrays
from hubflow.instances.assemble.build import build
from hubflow.instances.changes import copies
from hubflow.instances.changes.selection import Names, Periods
from hubflow.instances.errors import DataError
from hubflow.instances.files.sheets import sheet_of
from hubflow.instances.products import Products
from hubflow.instances.text import Summarised, a_kind_of, counted, number
from hubflow.instances.vocabulary.findings import Report, brief
from hubflow.instances.vocabulary.schema import STUDY_TABLES
from hubflow.instances.write import network_tables
from hubflow.instances.write.folders import tables_to_write
from hubflow.instances.write.limit_table import limits_table
from hubflow.instances.write.saving import PathLike, write_tables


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
        products: pd.DataFrame | Products | None = None,
        sources: pd.DataFrame | None = None,
        limits: pd.DataFrame | None = None,
        settings: pd.DataFrame | None = None,
        rates: pd.DataFrame | None = None,
        distances: pd.DataFrame | None = None,
        nodes: pd.DataFrame | None = None,
        inventory: pd.DataFrame | None = None,
        bom: pd.DataFrame | None = None,
        service: pd.DataFrame | None = None,
        columns: Mapping[str, str | None] | None = None,
        decimal: str | None = None,
    ) -> None:
        given = {"supply": supply, "demand": demand, "hubs": hubs, "lanes": lanes, "sites": sites}
        given |= {"inbound": inbound, "outbound": outbound, "direct": direct}
        given["products"] = products.table if isinstance(products, Products) else products
        given |= {"sources": sources, "limits": limits, "settings": settings}
        given |= {"rates": rates, "distances": distances, "nodes": nodes}
        given |= {"inventory": inventory, "bom": bom, "service": service}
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
        """source, product, quantity (blank: unlimited) and, where used, period and cost."""
        return network_tables.supply_table(self._arrays)

    @property
    def demand(self) -> pd.DataFrame:
        """sink, product, quantity and, where used, period and shortage_cost (blank: must be met)."""
        return network_tables.demand_table(self._arrays)

    @property
    def hubs(self) -> pd.DataFrame:
        """hub, capacity (blank: unlimited) and those in use of its optional columns, such as period and fixed_cost."""
        return network_tables.hubs_table(self._arrays)

    @property
    def lanes(self) -> pd.DataFrame:
        """origin, destination, cost and, where used, period, product (blank: all), capacity, mode and leg."""
        return network_tables.lanes_table(self._arrays)

    @property
    def sites(self) -> pd.DataFrame:
        """site, latitude and longitude, for the sites that have them."""
        return network_tables.sites_table(self._arrays)

    @property
    def products(self) -> Products:
        """Their names, as a tuple. Its `.table` has product and size."""
        return Products(self._arrays.products, self._arrays.size.tolist())

    @property
    def sources(self) -> pd.DataFrame:
        """source, capacity and, where used, period, fixed_cost and open, for the sources that have any."""
        return network_tables.sources_table(self._arrays)

    @property
    def limits(self) -> pd.DataFrame:
        """limit, origin, destination, product, weight, minimum, maximum and, over periods, period."""
        return limits_table(self._arrays)

    @property
    def settings(self) -> pd.DataFrame:
        """name and value, for those that are set."""
        return network_tables.settings_table(self._arrays)

    @property
    def inventory(self) -> pd.DataFrame:
        """site, product and those in use of opening, minimum, cover_periods, closing and holding_cost."""
        return network_tables.inventory_table(self._arrays)

    @property
    def bom(self) -> pd.DataFrame:
        """product, component, and the quantity of it that one unit uses."""
        return network_tables.bom_table(self._arrays)

    @property
    def service(self) -> pd.DataFrame:
        """max_distance, min_share and product (blank: all together)."""
        return network_tables.service_table(self._arrays)

    @property
    def periods(self) -> tuple[str, ...]:
        """Their labels in order; empty if the demand names none."""
        return self._arrays.periods

    @property
    def variables(self) -> int:
        """The number of flow variables in the full LP (1)–(6)."""
        return self._arrays.variables

    def write(self, path: PathLike) -> None:
        """To an .xlsx workbook or a folder of CSV files, which `read` reads back equal."""
        tables = {"supply": self.supply, "demand": self.demand, "hubs": self.hubs, "lanes": self.lanes}
        optional = {
            name: getattr(self, name) for name in ("sites", "sources", "limits", "settings", *STUDY_TABLES)
        }
        needless = [name for name, table in optional.items() if table.empty]
        needless += [] if self._arrays.has_sizes else ["products"]
        tables |= optional | {"products": self.products.table}
        write_tables(path, tables_to_write(path, tables, needless), self._inputs, is_input=True)

    def close_hub(self, hub: str, *, period: Periods = None) -> Self:
        """A copy in which nothing may pass through this hub: no deliveries, own supply or stock.

        Here and below, `period` is a label or several, and None is all of them.
        """
        return self._changed(copies.with_closed_hub(self._arrays, hub, period))

    def with_capacity(
        self,
        where: str | tuple[str, str],
        capacity: float | None,
        *,
        period: Periods = None,
        mode: str | None = None,
    ) -> Self:
        """A copy with a new capacity for a hub, a source or the lane `(origin, destination)`. None is unlimited.

        A name that is both a hub's and a source's means the hub. Without a `mode`, a lane's modes share the capacity.
        """
        return self._changed(copies.with_capacity(self._arrays, where, capacity, period, mode))

    def with_source_capacity(self, source: str, capacity: float | None, *, period: Periods = None) -> Self:
        """A copy with a new capacity for a source, which its products share. None is unlimited."""
        return self._changed(copies.with_source_capacity(self._arrays, source, capacity, period))

    def with_storage(self, hub: str, storage: float | None, *, period: Periods = None) -> Self:
        """A copy with new room for a hub's or a source's stock at the end of a period. None is unlimited."""
        return self._changed(copies.with_storage(self._arrays, hub, storage, period))

    def with_limit(
        self,
        name: str,
        *,
        minimum: float | EllipsisType | None = ...,
        maximum: float | EllipsisType | None = ...,
        period: Periods = None,
    ) -> Self:
        """A copy with new bounds for one of the limits. A bound that is left out stays, and None removes it."""
        return self._changed(copies.with_limit(self._arrays, name, minimum, maximum, period))

    def with_open(self, site: Names, open: bool | None = True, *, period: Periods = None) -> Self:
        """A copy in which these hubs or sources must be open, or closed; None leaves the choice to hubflow."""
        return self._changed(copies.with_open(self._arrays, site, open, period))

    def with_settings(
        self,
        *,
        max_open: int | EllipsisType | None = ...,
        min_open: int | EllipsisType | None = ...,
        single_source: bool | EllipsisType | None = ...,
        phased: bool | EllipsisType | None = ...,
        carbon_price: float | EllipsisType | None = ...,
        max_co2: float | EllipsisType | None = ...,
    ) -> Self:
        """A copy with other rules on which sites open and when, on who serves each sink, or on carbon.

        A setting that is left out stays, and None removes it.
        """
        data = copies.with_settings(
            self._arrays, max_open=max_open, min_open=min_open, single_source=single_source, phased=phased
        )
        return self._changed(copies.with_carbon(data, carbon_price=carbon_price, max_co2=max_co2))

    def with_service(self, max_distance: float, min_share: float, *, product: str | None = None) -> Self:
        """A copy that must serve this share of the demand from within this distance. A share of 0 only measures it."""
        return self._changed(copies.with_service(self._arrays, max_distance, min_share, product))

    def scale_demand(
        self, factor: float, *, product: Names = None, sink: Names = None, period: Periods = None
    ) -> Self:
        """A copy with demand multiplied, everywhere or for the named products, sinks and periods."""
        return self._changed(copies.scaled_demand(self._arrays, factor, product, sink, period))

    def scale_supply(
        self, factor: float, *, product: Names = None, source: Names = None, period: Periods = None
    ) -> Self:
        """A copy with supply multiplied, everywhere or for the named products, sources and periods."""
        return self._changed(copies.scaled_supply(self._arrays, factor, product, source, period))

    def scale_costs(
        self,
        factor: float,
        *,
        origin: Names = None,
        destination: Names = None,
        leg: Names = None,
        period: Periods = None,
        mode: Names = None,
    ) -> Self:
        """A copy with lane costs multiplied. `leg` is inbound, outbound, direct, transfer (hub to hub) or feed."""
        return self._changed(
            copies.scaled_costs(self._arrays, factor, origin, destination, leg, period, mode)
        )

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
        supply, capacity = (
            "unlimited" if np.isinf(total) else number(total)
            for total in (data.supply.sum(), data.hub_capacity.sum())
        )
        return [
            f"Network: {size_of(self)} ({counted(self.variables, 'flow variable')})",
            f"Demand {number(data.demand.sum())}, supply {supply}, hub capacity {capacity}"
            + ", over all periods" * bool(data.periods),
            *["Settings: " + ", ".join(f"{name} {value}" for name, value in self.settings.to_numpy())]
            * bool(len(self.settings)),
            *brief(self.notes),
        ]


def _counts(data: NetworkArrays) -> dict[str, int]:
    """A site or lane counts once for all its periods, and what is inside a hub not at all."""
    tiers, lanes = tiers_of(data), data.leg < len(LEGS)
    node_at = nodes_by_period(tiers, data.period_count)
    own = node_at[0, data.role[node_at[0]] == OWN]
    counts: dict[str, SupportsInt] = {
        "source": len(tiers.source) - np.count_nonzero(own < data.first_hub),
        "hub": len(tiers.hub),
        "sink": len(tiers.sink) - np.count_nonzero(own >= data.first_sink),
        "product": len(data.products),
        "lane": np.count_nonzero(lanes),
    }
    if data.periods:
        ends = data.first_node[data.tail] * len(data.nodes) + data.first_node[data.head]
        counts["lane"] = len(np.unique((ends * (len(data.modes) + 1) + data.mode)[lanes]))
        counts["period"] = len(data.periods)
    if data.rules:
        counts["limit"] = len(set(data.rules))
    return {noun: int(count) for noun, count in counts.items()}


# The rest of the package reaches a network's arrays through these, which keeps them off its public surface.


def arrays_of(net: Network) -> NetworkArrays:
    if not isinstance(net, Network):
        raise DataError(f"This takes a Network, not {a_kind_of(net)}. For a file, use read(path) first.")
    return net._arrays


def size_of(net: Network) -> str:
    """3 sources, 5 hubs, and so on."""
    return ", ".join(counted(count, noun) for noun, count in _counts(net._arrays).items())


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
