"""Where a plan breaks the rules on which sites open, and on who serves each sink."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.choices import CLOSED
from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.arrays.sourcing import pairs_of
from hubflow.instances.text import counted, listed, number, plain
from hubflow.instances.vectors import Flags, Floats, Ints


def broken_site_rules(
    data: NetworkArrays, is_open: Flags, hub_load: Floats, used_lanes: Ints
) -> Iterator[str]:
    if not data.has_site_rules:
        return
    choices, (most, least, _) = data.choices, data.settings
    if len(shut := choices.node[is_open[choices.node] & (choices.status == CLOSED)]):
        yield f"The plan uses sites that must stay closed: {listed([data.nodes[node] for node in shut])}."
    count = int(is_open[choices.node[choices.counted]].sum())
    if most is not None and count > most:
        yield f"The plan opens {counted(count, data.counted_tier)}, but max_open is {most}."
    if least is not None and count < least:
        yield f"The plan opens {counted(count, data.counted_tier)}, but min_open is {least}."
    leeway = tol.ROW * data.hub_minimum + tol.ROW_BY_PRODUCT * (data.demand @ data.size).sum()
    for hub in np.flatnonzero(is_open[data.hub_nodes] & (hub_load < data.hub_minimum - leeway))[:1]:
        yield (
            f"Hub {data.site_name(data.hub_nodes[hub])} is open and receives {number(hub_load[hub], 9)}, "
            f"but its minimum is {number(data.hub_minimum[hub], 9)}."
        )
    pairs = pairs_of(data)
    used = pairs.used_by(used_lanes)
    sinks, origins = np.unique(pairs.sink[used], return_counts=True)
    for sink in sinks[origins > 1][:1]:
        names = [data.nodes[node] for node in pairs.origin[used & (pairs.sink == sink)]]
        yield f"{plain(data.nodes[sink])} must have a single source, but is served by {listed(names)}."


def carried_sites(flags: Flags, old: NetworkArrays, new: NetworkArrays) -> Flags:
    """A flag for each source and hub of one network, on those of the same names in another."""
    sources, hubs = set(compress(old.sources, flags)), set(compress(old.hubs, flags[old.hub_nodes]))
    return np.array([*(name in sources for name in new.sources), *(name in hubs for name in new.hubs)], bool)
