"""Which lane a pair of names means, when one name may serve in two tiers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hubflow.instances.arrays import LEGS, NetworkArrays
from hubflow.instances.tables.cells import Names
from hubflow.instances.vectors import Flags, Ints

LEG_ENDS = {
    "inbound": ("source", "hub"),
    "outbound": ("hub", "sink"),
    "direct": ("source", "sink"),
    "transfer": ("hub", "hub"),
}


class Tiers(NamedTuple):
    source: Sequence[str]
    hub: Sequence[str]
    sink: Sequence[str]


def lane_ends(tiers: Tiers, origin: Names, destination: Names, leg: Ints) -> tuple[Ints, Ints, Flags]:
    """Each row's tail and head (-1: no such site), and whether it reads as both inbound and outbound.

    `leg` is a position in LEGS, or -1 to go by the names: then an end is a hub if that makes the lane
    inbound or outbound.
    """
    first_hub, first_sink = len(tiers.source), len(tiers.source) + len(tiers.hub)
    source, from_hub = origin.positions(tiers.source), origin.positions(tiers.hub, first_hub)
    to_hub, sink = destination.positions(tiers.hub, first_hub), destination.positions(tiers.sink, first_sink)
    inbound, outbound = (source >= 0) & (to_hub >= 0), (from_hub >= 0) & (sink >= 0)
    leaves_hub, enters_hub = outbound | (source < 0), inbound | (sink < 0)
    if (given := leg >= 0).any():
        at_hub = np.array([LEG_ENDS[name] for name in LEGS]) == "hub"
        leaves_hub = np.where(given, at_hub[leg, 0], leaves_hub)
        enters_hub = np.where(given, at_hub[leg, 1], enters_hub)
    tail, head = np.where(leaves_hub, from_hub, source), np.where(enters_hub, to_hub, sink)
    return tail, head, inbound & outbound & ~given


def lanes_by_name(
    data: NetworkArrays, origin: ArrayLike, destination: ArrayLike, leg: ArrayLike | None = None
) -> Ints:
    """The lane of each row; -1 where there is none, or where only a `leg` could tell which."""
    origins, destinations = (Names.of(np.asarray(names, object)) for names in (origin, destination))
    legs = Names.repeat("", len(origins)) if leg is None else Names.of(np.asarray(leg, object))
    positions = legs.positions(LEGS)
    tail, head, both = lane_ends(Tiers(data.sources, data.hubs, data.sinks), origins, destinations, positions)
    return np.where(both | ((positions < 0) & ~legs.blank()), -1, data.find_lanes(tail, head))


def needs_leg(data: NetworkArrays) -> bool:
    """Whether the names alone would leave some lane ambiguous, or point to another."""
    if set(data.hubs).isdisjoint(data.sources + data.sinks):
        return False
    tail, head, both = lane_ends(
        Tiers(data.sources, data.hubs, data.sinks),
        Names(data.tail, data.nodes),
        Names(data.head, data.nodes),
        np.full(len(data.tail), -1, np.int8),
    )
    return bool((both | (tail != data.tail) | (head != data.head)).any())
