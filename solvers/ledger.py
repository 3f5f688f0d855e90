"""What a set of flows amounts to, and where it breaks (2)–(6). It uses nothing but the data."""

from collections.abc import Callable

import numpy as np

from hubflow.instances.arrays import ROUNDING, Flags, Floats, Ints, NetworkArrays
from hubflow.instances.text import number, plain
from hubflow.solvers.run import Flows

_RELATIVE = 5e-7  # of a row's own size; CBC reports only 8 digits


class Ledger:
    """Tables are (site, product)."""

    def __init__(self, data: NetworkArrays, flows: Flows) -> None:
        self._data, self.flows = data, flows
        leaving, entering = self._by_node(data.tail[flows.lane]), self._by_node(data.head[flows.lane])
        hubs = slice(data.first_hub, data.first_sink)
        self._sent, self._shipped = leaving[: data.first_hub], leaving[hubs]
        self.throughput, self._delivered = entering[hubs], entering[data.first_sink :]
        self._rounding = 2 * ROUNDING * data.demand.sum(axis=0)
        self.unit_cost = unit_costs(data, flows)
        # A shortage is paid for however small it is; only the last digits of the flows are let off.
        lacking = data.demand - self._delivered
        self.unmet = np.where(np.isfinite(data.shortage_cost) & (lacking > self._rounding / 200), lacking, 0)
        self.unused = self._beyond(data.supply, self._sent)

    def costs(self) -> dict[str, float]:
        data, through = self._data, self.throughput.sum(axis=1)
        short = self.unmet > 0
        return {
            "transport": float((self.flows.quantity * self.unit_cost).sum()),
            "production": float((self._sent * data.production_cost).sum()),
            "handling": float((through * data.handling_cost).sum()),
            "fixed": float(data.fixed_cost[through > 0].sum()),
            "shortage": float((self.unmet[short] * data.shortage_cost[short]).sum()),
        }

    def rounding_by_capacity(self) -> Floats:
        """For each hub and then each lane, the overload that is only rounding in the products that use it."""
        rounding = self._rounding / 2
        on_lanes = np.bincount(self.flows.lane, rounding[self.flows.product], len(self._data.tail))
        return np.append((self.throughput > 0) @ rounding, on_lanes)

    def faults(self) -> list[str]:
        """One line for each kind of broken rule, with its first instance."""
        data, flows = self._data, self.flows
        on_lanes, through = (
            np.bincount(flows.lane, flows.quantity, len(data.tail)),
            self.throughput.sum(axis=1),
        )
        missing = np.where(np.isinf(data.shortage_cost), self._beyond(data.demand, self._delivered), 0)
        excess = self._beyond(self._delivered, data.demand)
        # The two stages of a split are solved apart, each to its solver's tolerance.
        lost = np.abs(self.throughput - self._shipped) > _RELATIVE * self.throughput + 100 * self._rounding
        at_hubs, at_lanes = np.split(2 * self.rounding_by_capacity(), [len(data.hubs)])
        overdrawn = self._beyond(self._sent, data.supply) > 0
        found = [
            self._site_fault(
                "(2) {} sends {} of {} but has {}", overdrawn, data.sources, self._sent, data.supply
            ),
            self._site_fault(
                "(3) {} ships {} of {} but receives {}", lost, data.hubs, self._shipped, self.throughput
            ),
            self._site_fault(
                "(4) {} gets {} of {} but needs {}",
                missing + excess > 0,
                data.sinks,
                self._delivered,
                data.demand,
            ),
            self._overload(through, data.hub_capacity, at_hubs, lambda at: f"Hub {plain(data.hubs[at])}"),
            self._overload(
                on_lanes.astype(np.float64, copy=False),
                data.lane_capacity,
                at_lanes,
                lambda at: f"Lane {lane_name(data, at)}",
            ),
            self._flow_fault("has a negative or missing quantity of", ~(flows.quantity >= 0)),
            self._flow_fault("is closed to", np.isinf(self.unit_cost)),
        ]
        return [fault for fault in found if fault]

    def _site_fault(
        self, rule: str, broken: Flags, sites: tuple[str, ...], actual: Floats, wanted: Floats
    ) -> str | None:
        if not broken.any():
            return None
        site, product = at = tuple(np.argwhere(broken)[0])
        text = rule.format(
            sites[site], number(actual[at], 9), self._data.products[product], number(wanted[at], 9)
        )
        return _first_of(plain(text), broken)

    def _overload(
        self, load: Floats, capacity: Floats, rounding: Floats, name: Callable[[int], str]
    ) -> str | None:
        over = load > capacity * (1 + _RELATIVE) + rounding
        if not over.any():
            return None
        at = int(over.argmax())
        return _first_of(
            f"(5) {name(at)} carries {number(load[at], 9)} but holds {number(capacity[at], 9)}", over
        )

    def _flow_fault(self, rule: str, broken: Flags) -> str | None:
        if not broken.any():
            return None
        lane, product = (
            self.flows.lane[broken.argmax()],
            self._data.products[self.flows.product[broken.argmax()]],
        )
        return _first_of(f"(6) Lane {lane_name(self._data, lane)} {rule} {plain(product)}", broken)

    def _by_node(self, node: Ints) -> Floats:
        shape = len(self._data.nodes), len(self._data.products)
        cell = node.astype(np.intp) * shape[1] + self.flows.product
        return (
            np.bincount(cell, self.flows.quantity, shape[0] * shape[1])
            .astype(np.float64, copy=False)
            .reshape(shape)
        )

    def _beyond(self, more: Floats, less: Floats) -> Floats:
        """more − less, or 0 where that is negative or only rounding."""
        return np.where(more > less * (1 + _RELATIVE) + self._rounding, more - less, 0)


def lane_name(data: NetworkArrays, lane: int) -> str:
    return plain(f"{data.nodes[data.tail[lane]]} → {data.nodes[data.head[lane]]}")


def unit_costs(data: NetworkArrays, flows: Flows) -> Floats:
    costs = data.lane_cost[flows.lane]
    if len(data.own_lane):
        lanes = np.int64(len(data.tail))
        keys, wanted = data.own_product * lanes + data.own_lane, flows.product * lanes + flows.lane
        at = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
        costs = np.where(keys[at] == wanted, data.own_cost[at], costs)
    return costs


def _first_of(text: str, broken: Flags) -> str:
    more = np.count_nonzero(broken) - 1
    return f"{text}{f' (and {more:,} more like it)' if more else ''}."
