"""What a set of flows amounts to, and where it breaks (2)–(6). It uses nothing but the data."""

from collections.abc import Container
from functools import cached_property

import numpy as np
import pandas as pd

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.choices import OPEN
from hubflow.instances.arrays.network_arrays import BACKLOG, MADE, STORES, NetworkArrays
from hubflow.instances.arrays.production import components_used
from hubflow.instances.text import first_of, number, plain, some_of
from hubflow.instances.vectors import Flags, Floats, Flows, Ints, sums, taken
from hubflow.solvers.proof.implied_flows import at_nodes
from hubflow.solvers.proof.limit_check import LimitCheck
from hubflow.solvers.proof.load_check import LoadCheck
from hubflow.solvers.proof.site_check import broken_site_rules, site_costs
from hubflow.solvers.proof.study_check import StudyCheck


class FlowCheck:
    """Tables are (site, product)."""

    def __init__(self, data: NetworkArrays, flows: Flows, opened: Flags | bool = False) -> None:
        """`opened` are the sources and hubs that are open even if idle."""
        self._data, self.flows = data, flows
        leaving, entering = (at_nodes(data, end, flows) for end in data.ends)
        self.sent, self._delivered = leaving[: data.first_hub], entering[data.first_sink : len(data.nodes)]
        received = taken(flows, data.is_received[flows.lane])
        self.throughput = at_nodes(data, data.head, received)[data.hub_nodes]
        self._passing = np.append(data.hub_nodes, data.junction[data.split_nodes])  # those with a balance
        self._total = np.maximum(data.demand.sum(axis=0), entering[self._passing].max(axis=0, initial=0))
        self.limits = LimitCheck(data, np.vstack([self.sent, self.throughput]), flows, self._total)
        if data.has_end:
            self._delivered[-1] = 0  # it takes any amount
        sites, opening = data.junction[: data.first_sink], np.nan_to_num(data.inventory("opening"))
        is_used = (entering[sites] + leaving[sites] * (opening > 0)).sum(axis=1) != 0
        is_used[: data.first_hub] |= self.sent.any(axis=1)
        self.is_open: Flags = data.open_with(is_used | opened | (data.status == OPEN))
        is_there = self.is_open | (data.choices.of_node < 0)
        entering[sites] += opening * is_there[:, None]
        self._into, self._out = entering[self._passing], leaving[self._passing]
        if data.bom:
            self._out += components_used(data, self.sent)[self._passing]
        self.study = StudyCheck(data, flows, np.vstack([self.sent, self.throughput]), is_there, self._total)
        self.site_costs, self.loads = site_costs(data, self.is_open), LoadCheck(data, flows, self._total)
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
        leg = data.leg[self.flows.lane]
        short = (self.unmet > 0) & self._may_lack
        return {
            "transport": float(on_lanes[~np.isin(leg, [*STORES, BACKLOG])].sum()),
            "production": float((self.sent * data.production_cost).sum()),
            "handling": float((through * data.handling_cost).sum()),
            **{kind: float(cost.sum()) for kind, cost in self.site_costs.items()},
            "shortage": float((self.unmet[short] * data.shortage_cost[short]).sum()),
            **({"holding": float(on_lanes[np.isin(leg, STORES)].sum())} if data.has_end else {}),
            **({"backorder": float(on_lanes[leg == BACKLOG].sum())} if BACKLOG in data.leg else {}),
            **self.study.costs,
            **self.limits.costs,
            **self.loads.costs,
        }

    @cached_property
    def freight(self) -> Floats:
        """What each flow pays on its lane, with its share by size of the lane's loads."""
        (lane, product, quantity), loads = self.flows, self.loads
        if not loads.costs:
            return quantity * self.unit_cost
        by_size = sums(loads.lanes, loads.paid / np.maximum(loads.load, tol.UNDERFLOW), len(self._data.tail))
        return quantity * (self.unit_cost + by_size[lane] * self._data.size[product])

    def measures(self, cost: float) -> "pd.Series[float]":
        demand = self._data.demand.sum()
        met = 1 - self.unmet.sum() / demand if demand else 1.0
        return pd.Series({"cost": cost, "demand_met": met, **self.study.measures()}, dtype=float)

    def faults(
        self, waived: Flags | None = None, edited: Container[tuple[str, int, int]] = (), most: int = 1
    ) -> list[str]:
        """For each kind of broken rule, a line on each of its first `most` instances.

        A user's model answers for the `waived` cells of (3) and (4), and for the rows that it has `edited`.
        """
        data, flows, into, out = self._data, self.flows, self._into, self._out
        missing = np.where(self._may_lack, 0, self.unmet)
        misfit = missing + self._beyond(self._delivered, data.demand) > 0
        lost = np.abs(into - out) > tol.ROW * into + tol.BALANCE_BY_PRODUCT * self._total
        if waived is not None:
            lost = lost & ~waived[self._passing]
            misfit = misfit & ~waived[data.sink_nodes]
        overdrawn = self._beyond(self.sent, data.supply) > 0
        balance = (
            "(3) {} ships, uses or keeps {} of {} but has {}"
            if data.bom
            else "(3) {} ships or keeps {} of {} but has {}"
            if data.has_end or len(data.split_nodes)
            else "(3) {} ships {} of {} but receives {}"
        )
        supply = f"(2) {{}} {'makes' if MADE in data.leg else 'sends'} {{}} of {{}} but has {{}}"
        found = [
            *self._site_faults(supply, overdrawn, data.source_nodes, self.sent, data.supply, most),
            *self._site_faults(balance, lost, data.node_at[self._passing], out, into, most),
            *self._site_faults(
                "(4) {} gets {} of {} but needs {}",
                misfit,
                data.sink_nodes,
                self._delivered,
                data.demand,
                most,
            ),
            *self.limits.faults(most),
            *self.loads.faults(edited),
            *self.study.faults(edited),
            *broken_site_rules(
                data, self.is_open, self.throughput @ data.size, flows.lane[flows.quantity > 0]
            ),
            self._flow_fault("has a negative or missing quantity of", ~(flows.quantity >= 0)),
            self._flow_fault("is closed to", np.isinf(self.unit_cost)),
        ]
        return [fault for fault in found if fault]

    @property
    def misplaced(self) -> float:
        """How much is missing, or too much, at the sinks and in the sites' balances, where that has no price."""
        at_sinks = np.where(self._may_lack, 0, self.unmet) + self._beyond(self._delivered, self._data.demand)
        return float(at_sinks.sum() + np.abs(self._into - self._out).sum())

    def _site_faults(
        self, rule: str, broken: Flags, nodes: Ints, actual: Floats, wanted: Floats, most: int
    ) -> list[str]:
        def describe(cell: int) -> str:
            site, product = at = divmod(cell, broken.shape[1])
            name, product_name = self._data.site_name(nodes[site]), self._data.products[product]
            return plain(rule.format(name, number(actual[at], 9), product_name, number(wanted[at], 9)))

        return some_of(describe, broken, most)

    def _flow_fault(self, rule: str, broken: Flags) -> str | None:
        if not broken.any():
            return None
        lane = self.flows.lane[broken.argmax()]
        product = self._data.products[self.flows.product[broken.argmax()]]
        return first_of(f"(6) Lane {self._data.lane_name(lane)} {rule} {plain(product)}", broken)

    def _beyond(self, more: Floats, less: Floats) -> Floats:
        """more − less, or 0 where that is negative or only rounding."""
        return np.where(more > less * (1 + tol.ROW) + tol.ROW_BY_PRODUCT * self._total, more - less, 0)
