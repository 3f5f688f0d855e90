"""What a set of flows amounts to, and where it breaks (2)–(6). It uses nothing but the data."""

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.choices import OPEN
from hubflow.instances.arrays.network_arrays import LEGS, STOCK, NetworkArrays
from hubflow.instances.text import first_of, number, plain
from hubflow.instances.vectors import Flags, Floats, Flows, Ints, sums
from hubflow.solvers.proof.limit_check import LimitCheck
from hubflow.solvers.proof.site_check import broken_site_rules


class FlowCheck:
    """Tables are (site, product)."""

    def __init__(self, data: NetworkArrays, flows: Flows, opened: Flags | bool = False) -> None:
        """`opened` are the sources and hubs that are open even if idle."""
        self._data, self.flows = data, flows
        tail = data.tail[flows.lane]
        head = data.head[flows.lane]
        hubs = slice(data.first_hub, data.first_sink)
        leaving, entering = self._by_node(tail, flows.quantity), self._by_node(head, flows.quantity)
        self.sent, self._out_of_hubs = leaving[: data.first_hub], leaving[hubs]
        self._into_hubs, self._delivered = entering[hubs], entering[data.first_sink :]
        self._is_inner = data.leg[flows.lane] >= len(LEGS)
        self.throughput = (
            self._by_node(head, flows.quantity * ~self._is_inner)[hubs]
            if self._is_inner.any()
            else entering[hubs]
        )
        self._total = np.maximum(data.demand.sum(axis=0), self._into_hubs.max(axis=0, initial=0))
        self.limits = LimitCheck(data, np.vstack([self.sent, self.throughput]), flows, self._total)
        if data.has_end:
            self._delivered[-1] = 0  # it takes any amount
        is_used = np.append(self.sent.any(axis=1), self._into_hubs.any(axis=1))
        self.is_open: Flags = data.in_any_period(
            is_used | opened | (np.append(data.source_status, data.hub_status) == OPEN)
        )
        self.unit_cost = data.costs.at(flows.lane, flows.product)
        lacking = data.demand - self._delivered
        self._may_lack = np.isfinite(data.shortage_cost)
        self.unmet = self._beyond(data.demand, self._delivered)  # a user's model may allow it anywhere
        np.copyto(self.unmet, lacking, where=self._may_lack & (lacking > tol.UNPAID_SHORTAGE * self._total))
        self.unused = self._beyond(data.supply, self.sent)

    def costs(self) -> dict[str, float]:
        data = self._data
        through = self.throughput.sum(axis=1)
        on_lanes = self.flows.quantity * self.unit_cost
        is_kept = data.leg[self.flows.lane] == STOCK
        short = (self.unmet > 0) & self._may_lack
        return {
            "transport": float(on_lanes[~is_kept].sum()),
            "production": float((self.sent * data.production_cost).sum()),
            "handling": float((through * data.handling_cost).sum()),
            "fixed": float(data.choices.fixed_cost[self.is_open[data.choices.node]].sum()),
            "shortage": float((self.unmet[short] * data.shortage_cost[short]).sum()),
            **({"holding": float(on_lanes[is_kept].sum())} if data.has_end else {}),
            **self.limits.costs,
        }

    def faults(self, waived: Flags | None = None) -> list[str]:
        """One line for each kind of broken rule, with its first instance. `waived` cells skip (3) and (4)."""
        data, flows, into, out = self._data, self.flows, self._into_hubs, self._out_of_hubs
        missing = np.where(self._may_lack, 0, self.unmet)
        misfit = missing + self._beyond(self._delivered, data.demand) > 0
        lost = np.abs(into - out) > tol.ROW * into + tol.BALANCE_BY_PRODUCT * self._total
        if waived is not None:
            lost = lost & ~waived[data.first_hub : data.first_sink]
            misfit = misfit & ~waived[data.first_sink :]
        overdrawn = self._beyond(self.sent, data.supply) > 0
        balance = (
            "(3) {} ships or keeps {} of {} but has {}"
            if data.has_end
            else "(3) {} ships {} of {} but receives {}"
        )
        found = [
            self._site_fault("(2) {} sends {} of {} but has {}", overdrawn, 0, self.sent, data.supply),
            self._site_fault(balance, lost, data.first_hub, out, into),
            self._site_fault(
                "(4) {} gets {} of {} but needs {}", misfit, data.first_sink, self._delivered, data.demand
            ),
            *self.limits.faults(),
            *broken_site_rules(
                data, self.is_open, self.throughput @ data.size, flows.lane[flows.quantity > 0]
            ),
            self._flow_fault("has a negative or missing quantity of", ~(flows.quantity >= 0)),
            self._flow_fault("is closed to", np.isinf(self.unit_cost)),
        ]
        return [fault for fault in found if fault]

    def _site_fault(
        self, rule: str, broken: Flags, first_node: int, actual: Floats, wanted: Floats
    ) -> str | None:
        if not broken.any():
            return None
        site, product = at = tuple(np.argwhere(broken)[0])
        text = rule.format(
            self._data.site_name(first_node + site),
            number(actual[at], 9),
            self._data.products[product],
            number(wanted[at], 9),
        )
        return first_of(plain(text), broken)

    def _flow_fault(self, rule: str, broken: Flags) -> str | None:
        if not broken.any():
            return None
        lane = self.flows.lane[broken.argmax()]
        product = self._data.products[self.flows.product[broken.argmax()]]
        return first_of(f"(6) Lane {self._data.lane_name(lane)} {rule} {plain(product)}", broken)

    def _by_node(self, node: Ints, quantity: Floats) -> Floats:
        shape = len(self._data.nodes), len(self._data.products)
        cell = node.astype(np.intp) * shape[1] + self.flows.product
        return sums(cell, quantity, shape[0] * shape[1]).reshape(shape)

    def _beyond(self, more: Floats, less: Floats) -> Floats:
        """more − less, or 0 where that is negative or only rounding."""
        return np.where(more > less * (1 + tol.ROW) + tol.ROW_BY_PRODUCT * self._total, more - less, 0)
