"""Which lane a pair of names means, when one name may serve in two tiers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hubflow.instances.arrays.network_arrays import FEED, LEGS, NetworkArrays
from hubflow.instances.files.cells import Names
from hubflow.instances.vectors import Flags, Ints
from hubflow.instances.vocabulary.periods import positions_of

LEG_ENDS = {
    "inbound": ("source", "hub"),
    "outbound": ("hub", "sink"),
    "direct": ("source", "sink"),
    "transfer": ("hub", "hub"),
    "feed": ("source", "source"),  # or from a hub
}


class Tiers(NamedTuple):
    source: Sequence[str]
    hub: Sequence[str]
    sink: Sequence[str]


def lane_ends(
    tiers: Tiers, origin: Names, destination: Names, leg: Ints, may_feed: bool = True
) -> tuple[Ints, Ints, Flags]:
    """Each row's tail and head (-1: no such site), and whether it reads as both inbound and outbound.

    `leg` is a position in LEGS, or -1 to go by the names: then an end is a hub if that makes the lane
    inbound or outbound, and a destination is a source only if it is nothing else.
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
    if may_feed and (feeds := (leg == FEED) | (~given & (head < 0))).any():
        head = np.where(feeds, destination.positions(tiers.source), head)
        tail = np.where(feeds & (head >= 0), np.where(from_hub >= 0, from_hub, source), tail)
    return tail, head, inbound & outbound & ~given


def tiers_of(data: NetworkArrays) -> Tiers:
    """Each site once, whatever the periods, and without the END."""
    count = data.period_count
    sinks = data.sinks[: len(data.sinks) - data.has_end]
    return Tiers(*(names[: len(names) // count] for names in (data.sources, data.hubs, sinks)))


def nodes_by_period(tiers: Tiers, count: int) -> Ints:
    """(period, site): the node of each site, with the sites numbered as in a single period."""
    firsts = count * np.cumsum([0, *map(len, tiers)])
    return np.hstack(
        [
            first + np.arange(count * len(tier)).reshape(count, len(tier))
            for first, tier in zip(firsts, tiers, strict=False)
        ]
    )


def lanes_by_name(
    data: NetworkArrays,
    origin: ArrayLike,
    destination: ArrayLike,
    leg: ArrayLike | None = None,
    period: ArrayLike | None = None,
    mode: ArrayLike | None = None,
) -> Ints:
    """The lane of each row; -1 where there is none, or where only a `leg` or `period` could tell which.

    It is never a lane inside a site. A network without periods or modes takes no notice of those. Without a `mode`,
    it is the first of the lane's modes.
    """
    origins = Names.of(np.asarray(origin, object))
    destinations, legs, labels, modes = (
        Names.repeat("", len(origins)) if names is None else Names.of(np.asarray(names, object))
        for names in (destination, leg, period, mode if data.modes else None)
    )
    positions, tiers = legs.positions(LEGS), tiers_of(data)
    tail, head, both = lane_ends(tiers, origins, destinations, positions)
    unknown = both | ((positions < 0) & ~legs.blank()) | (tail < 0) | (head < 0)
    if data.periods:
        when = positions_of(labels.values, data.periods)[labels.codes]
        if len(data.periods) == 1:
            when[labels.blank()] = 0
        node_at = nodes_by_period(tiers, len(data.periods))
        tail, head, unknown = node_at[when, tail], node_at[0, head], unknown | (when < 0)
    named, nodes, width = modes.positions(data.modes), np.int64(len(data.nodes)), len(data.modes) + 1
    lanes = np.flatnonzero(data.leg < len(LEGS))
    keys = ((data.first_node[data.head] * nodes + data.tail) * width + data.mode + 1)[lanes]
    order, wanted = np.argsort(keys, kind="stable"), (head * nodes + tail) * width + named + 1
    at = np.searchsorted(keys[order], wanted)
    found = np.append(keys[order], -width)[at]
    fits = np.where(modes.blank(), found // width == wanted // width, (found == wanted) & (named >= 0))
    return np.where(fits & ~unknown, np.append(lanes[order], -1)[at], -1)


def needs_leg(data: NetworkArrays) -> bool:
    """Whether the names alone would leave some lane ambiguous, or point to another."""
    if set(data.hubs).isdisjoint(data.sources + data.sinks) and FEED not in data.leg:
        return False
    lanes, tiers = np.flatnonzero(data.leg < len(LEGS)), tiers_of(data)
    starts, stops = data.tail[lanes], data.head[lanes]
    tail, head, both = lane_ends(
        tiers, Names(starts, data.nodes), Names(stops, data.nodes), np.full(len(lanes), -1, np.int8)
    )
    node_at, when = nodes_by_period(tiers, data.period_count), data.period[starts]
    return bool((both | (node_at[when, tail] != starts) | (node_at[0, head] != data.first_node[stops])).any())
