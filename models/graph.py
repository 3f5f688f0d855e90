"""The graph that the solvers see: a network's lanes, and the arcs that its form needs beside them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hubflow.instances.arrays.network_arrays import ALL_LEGS, NetworkArrays
from hubflow.instances.vectors import Flags, Flows, Ints, taken

LINK, BROUGHT, TAKEN = range(len(ALL_LEGS), len(ALL_LEGS) + 3)
"""The kinds of arc that are no lanes: between a node and its twin, from outside, and to the last node."""


class Numbers(NamedTuple):
    """Where a network's parts are in a graph that has more."""

    node: Ints  # of each node, and then of each junction
    arc: Ints  # of each lane, and then of each further arc that was asked for
    lane: Ints  # of each arc; -1 where it is none


@dataclass(frozen=True, eq=False)
class Graph:
    """Nodes with supply come first, then those that pass goods on, then those with demand.

    Arcs are in order of their heads. One is known by its number, so arcs may run in parallel.
    """

    first_hub: int
    first_sink: int
    period: Ints  # of each node
    has_end: bool  # whether the last node takes any amount, as stock that is left after the last period
    tail: Ints
    head: Ints
    start: Ints  # the arcs into node v are start[v]:start[v + 1]
    kind: Ints  # of each arc: a position in ALL_LEGS, or one of the kinds above
    is_received: Flags  # whether an arc counts in the terms on its head
    cycle_kinds: tuple[int, ...]
    numbers: Numbers | None = None  # None where they are the network's own

    @classmethod
    def of_lanes(cls, data: NetworkArrays) -> "Graph":
        """As they stand. The solvers can take it only if no source receives and no sink sends."""
        arcs = data.tail, data.head, data.lane_start, data.leg, data.is_received, data.cycle_legs
        return cls(data.first_hub, data.first_sink, data.period, data.has_end, *arcs)

    @classmethod
    def with_junctions(cls, data: NetworkArrays) -> "Graph":
        """Those of the sources and sinks pass goods on, as hubs do."""
        lanes, split = cls.of_lanes(data), data.split_nodes
        if not len(split):
            return lanes
        junctions, is_source = data.junction[split], split < data.first_hub
        hubs = np.concatenate([junctions[is_source], data.hub_nodes, junctions[~is_source]])
        tiers = np.arange(data.first_hub), hubs, data.sink_nodes
        return lanes._renumbered(tiers, data.period[data.node_at], *data.ends, data.leg, data.has_end)

    @property
    def nodes(self) -> int:
        return len(self.period)

    @property
    def inner_arcs(self) -> slice:
        """Those that end before a sink."""
        return slice(0, int(self.start[self.first_sink]))

    @cached_property
    def transfers(self) -> Ints:
        """The arcs that may form cycles."""
        return np.flatnonzero(np.isin(self.kind[self.inner_arcs], self.cycle_kinds))

    def places(self, arc: Ints) -> tuple[Ints, Ints]:
        """The places at which flow on these arcs counts: each with the position of its arc."""
        tail, items = self.tail[arc], np.arange(len(arc))
        leaves_source, is_received = tail < self.first_hub, self.is_received[arc]
        item = np.concatenate([items[leaves_source], items[is_received], items])
        return item, np.concatenate([tail[leaves_source], self.head[arc][is_received], arc + self.first_sink])

    def node_of(self, node: Ints) -> Ints:
        """From the network's numbers."""
        return node if self.numbers is None else self.numbers.node[node]

    def arc_of(self, lane: Ints) -> Ints:
        return lane if self.numbers is None else self.numbers.arc[lane]

    def on_lanes(self, flows: Flows) -> Flows:
        """From flows on the arcs."""
        if self.numbers is None:
            return flows
        lane = self.numbers.lane[flows.lane]
        return taken(flows._replace(lane=lane), lane >= 0)

    def extended(self, brought_to: Ints, taken_from: Ints) -> "Graph":
        """With arcs to these nodes from a further source, and from those to a last node that takes any amount.

        Solvers need sources that only send and sinks that only receive. One that does more gets a twin among the hubs,
        which has its lanes.
        """
        outside, end = self.nodes, self.nodes - 1 if self.has_end else self.nodes + 1
        tail = np.concatenate([self.tail, np.full(len(brought_to), outside), taken_from])
        head = np.concatenate([self.head, brought_to, np.full(len(taken_from), end)])
        sources = np.unique(head[head < self.first_hub])
        sinks = np.unique(tail[(tail >= self.first_sink) & (tail < outside)])
        twins = self.nodes + 2 + np.arange(len(sources) + len(sinks))
        joint = np.arange(self.nodes + 2)
        joint[np.append(sources, sinks)] = twins
        tail = np.concatenate([joint[tail], sources, joint[sinks]])
        head = np.concatenate([joint[head], joint[sources], sinks])
        kind = np.append(
            self.kind, np.repeat([BROUGHT, TAKEN, LINK], [len(brought_to), len(taken_from), len(twins)])
        )

        has_end = self.has_end or len(taken_from) > 0
        tiers = [
            np.append(np.arange(self.first_hub), np.full(min(1, len(brought_to)), outside)),
            np.concatenate([joint[sources], np.arange(self.first_hub, self.first_sink), joint[sinks]]),
            np.append(
                np.arange(self.first_sink, self.nodes), np.full(int(has_end and not self.has_end), end)
            ),
        ]
        period = np.concatenate(
            [self.period, [0, self.period.max()], self.period[sources], self.period[sinks]]
        )
        return self._renumbered(tiers, period, tail, head, kind, has_end)

    def _renumbered(
        self, tiers: Sequence[Ints], period: Ints, tail: Ints, head: Ints, kind: Ints, has_end: bool
    ) -> "Graph":
        """The nodes and arcs given are this graph's, followed by more."""
        nodes, number = np.concatenate(tiers), np.zeros(len(period), np.int32)
        number[nodes] = np.arange(len(nodes))
        order = np.lexsort((number[tail], number[head]))
        tail, head = number[tail[order]], number[head[order]]
        first_hub, first_sink = len(tiers[0]), len(tiers[0]) + len(tiers[1])
        is_received = (head < first_sink) & ~np.isin(head, number[self.first_hub : self.first_sink])
        arcs, added = np.arange(len(self.tail)), np.arange(len(self.tail), len(order))
        is_received |= np.pad(self.is_received, (0, len(added)))[order]
        old = self.numbers or Numbers(np.arange(len(period)), arcs, arcs)
        lane = np.pad(old.lane, (0, len(added)), constant_values=-1)[order]
        numbers = Numbers(number[old.node], np.argsort(order)[np.append(old.arc, added)], lane)
        for array in (tail, head):
            # Read-only as a network's are, so that the compiled kernels have one signature.
            array.flags.writeable = False
        start = np.searchsorted(head, np.arange(len(nodes) + 1))
        return Graph(
            first_hub,
            first_sink,
            period[nodes],
            has_end,
            tail,
            head,
            start,
            kind[order],
            is_received,
            self.cycle_kinds,
            numbers,
        )
