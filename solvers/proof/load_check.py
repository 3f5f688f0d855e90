"""The loads that a plan's flows take, and the minimums of the lanes that they use."""

from collections.abc import Container, Iterator

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.text import first_of, number
from hubflow.instances.vectors import ALL_PRODUCTS, Floats, Flows, Keys, sums
from hubflow.models.columns import SideValues
from hubflow.models.features.loads import IS_USED, LOADS, MINIMUM_IF_USED


class LoadCheck:
    """Its arrays have an item for each of the `lanes` that have a load_size, a load_cost or a minimum_if_used."""

    def __init__(self, data: NetworkArrays, flows: Flows, total: Floats) -> None:
        """`total` is how much there is of each product."""
        names = ("load_size", "load_cost", "minimum_if_used")
        given = np.array([data.column("lanes", name) for name in names if ("lanes", name) in data.carried])
        self._data, self.lanes = data, np.flatnonzero((given > 0).any(axis=0))
        self.costs: dict[str, float] = {}
        if not len(self.lanes):
            return
        self.size, cost, self._least = (data.column("lanes", name)[self.lanes] for name in names)
        self.load = sums(flows.lane, flows.quantity * data.size[flows.product], len(data.tail))[self.lanes]
        self._leeway = tol.ROW * self.load + tol.ROW_BY_PRODUCT * (total @ data.size)
        firm = np.maximum(self.load - self._leeway, 0)
        self.loads = np.where(np.isnan(self.size), firm > 0, np.ceil(firm / self.size))
        self.paid = np.nan_to_num(cost) * self.loads
        if ("lanes", "load_cost") in data.carried:
            self.costs["loads"] = float(self.paid.sum())

    def faults(self, edited: Container[tuple[str, int, int]]) -> Iterator[str]:
        if not len(self.lanes):
            return
        broken = (self.loads > 0) & (self.load < self._least - self._leeway)
        broken[broken] = [
            (MINIMUM_IF_USED.component, lane, ALL_PRODUCTS) not in edited
            for lane in self.lanes[broken].tolist()
        ]
        if broken.any():
            at = int(broken.argmax())
            yield first_of(
                f"Lane {self._data.lane_name(self.lanes[at])} carries {number(self.load[at], 9)}, "
                f"but its minimum_if_used is {number(self._least[at], 9)}",
                broken,
            )

    def side_values(self) -> SideValues:
        """Of the model's whole columns."""
        if not len(self.lanes):
            return SideValues.none()
        component = np.repeat(np.array([LOADS.component, IS_USED.component], object), len(self.lanes))
        keys = Keys(component, np.tile(self.lanes, 2), np.full(len(component), ALL_PRODUCTS))
        return SideValues(keys, np.append(self.loads, self.loads > 0), np.ones(len(component), bool))
