"""A plan's co2, distances and stock, against the user's rules on those."""

from collections.abc import Container, Iterator
from functools import cached_property

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.distances import is_last_leg, lanes_within, last_leg_distances, service_name
from hubflow.instances.arrays.inner_lanes import store_of
from hubflow.instances.arrays.network_arrays import LEGS, STORES, NetworkArrays, Service
from hubflow.instances.text import first_of, number, plain
from hubflow.instances.vectors import ALL_PRODUCTS, Flags, Floats, Flows, cell_sums, taken
from hubflow.models.features.carbon import CARBON_CAP
from hubflow.models.features.inventory import COVER, LEAST_STOCK
from hubflow.models.features.service import SERVICE
from hubflow.models.names import SETTINGS


class StudyCheck:
    def __init__(
        self, data: NetworkArrays, flows: Flows, at_sites: Floats, is_open: Flags, total: Floats
    ) -> None:
        """`at_sites` is what each source makes and each hub receives, and `total` how much there is of each product."""
        self._data = data
        self._flows = flows
        self._at_sites = at_sites
        self._is_open = is_open
        self._total = total
        price = data.setting("carbon_price")
        self.costs = {} if price is None else {"carbon": price * self.co2}

    @cached_property
    def co2(self) -> float:
        data = self._data
        made, received = self._at_sites[data.source_nodes], self._at_sites[data.hub_nodes]
        moved = np.nansum(data.column("lanes", "co2")[self._flows.lane] * self._flows.quantity)
        handled = np.nansum(data.column("hubs", "co2") * received.sum(axis=1))
        return float(moved + handled + (made * data.carried.get(("supply", "co2"), 0.0)).sum())

    def served_within(self, service: Service) -> tuple[float, float]:
        """And the demand."""
        counts = (np.arange(len(self._total)) == service.product) | (service.product == ALL_PRODUCTS)
        lane, product, quantity = self._flows
        is_served = lanes_within(self._data, service)[lane] & counts[product]
        return quantity[is_served].sum(), self._data.demand[:, counts].sum()

    def measures(self) -> dict[str, float]:
        """Those that the data allows."""
        data, found = self._data, {"co2": self.co2} if self._data.has_co2 else {}
        distance, is_last = last_leg_distances(data), is_last_leg(data)
        if not np.isnan(distance[is_last]).all():
            lane, _, quantity = taken(self._flows, is_last[self._flows.lane])
            found["mean_distance"] = distance[lane] @ quantity / quantity.sum() if quantity.any() else np.nan
        for service in data.service:
            served, demand = self.served_within(service)
            found[service_name(data, service)] = served / demand if demand else 1.0
        return found

    def faults(self, edited: Container[tuple[str, int, int]]) -> Iterator[str]:
        data, cap = self._data, self._data.setting("max_co2")
        if cap is not None and (CARBON_CAP.component, SETTINGS.index("max_co2"), ALL_PRODUCTS) not in edited:
            dirtiest = max(
                (np.nanmax(of) for (_, name), of in data.carried.items() if name == "co2"), default=0
            )
            if self.co2 > cap * (1 + tol.ROW) + tol.ROW_BY_PRODUCT * dirtiest * self._total.sum():
                yield f"The co2 comes to {number(self.co2, 9)}, but max_co2 is {number(cap, 9)}."
        for at, service in enumerate(data.service):
            served, demand = self.served_within(service)
            if (
                served < (service.min_share - tol.ROW) * demand
                and (SERVICE.component, at, ALL_PRODUCTS) not in edited
            ):
                yield (
                    f"The service {plain(service_name(data, service))} reaches {number(served / demand, 7)} of the "
                    f"demand, but its min_share is {number(service.min_share, 7)}."
                )
        if data.has_stock_rules:
            yield from self._stock_faults(edited)

    def _stock_faults(self, edited: Container[tuple[str, int, int]]) -> Iterator[str]:
        data, store = self._data, store_of(self._data)
        stock, shipped = self.leaving(np.isin(data.leg, STORES)), self.leaving(data.leg < len(LEGS))
        for family, column, least in [
            (LEAST_STOCK, "minimum", data.inventory("minimum")),
            (LEAST_STOCK, "closing", data.inventory("closing")),
            (COVER, "cover_periods", data.inventory("cover_periods") * shipped),
        ]:
            is_short = self._is_open[:, None] & (
                stock < least * (1 - tol.ROW) - tol.ROW * shipped - tol.ROW_BY_PRODUCT * self._total
            )
            short = [
                (site, product)
                for site, product in np.argwhere(is_short).tolist()
                if (family.component, store[site], product) not in edited
            ]
            for site, product in short[:1]:
                name = plain(data.products[product])
                kept = f"{data.site_name(site)} keeps {number(stock[site, product], 9)} of {name}"
                yield first_of(
                    f"{kept}, but its {column} asks for {number(least[site, product], 9)}",
                    np.ones(len(short), bool),
                )

    def leaving(self, on_lanes: Flags) -> Floats:
        """(source or hub, product): what leaves it on these lanes."""
        lane, product, quantity = taken(self._flows, on_lanes[self._flows.lane])
        return cell_sums(self._data.tail[lane], product, quantity, self._at_sites.shape)
