"""Where a plan breaks the rules on which sites open, and on who serves each sink."""

from collections.abc import Iterable, Iterator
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
    choices, (most, least, _, is_phased) = data.choices, data.settings
    if len(shut := choices.node[is_open[choices.node] & (choices.status == CLOSED)]):
        names = [data.site_name(node) if is_phased else data.nodes[node] for node in shut]
        yield f"The plan uses sites that must stay closed: {listed(names)}."
    node = choices.node[choices.counted]
    counts = np.bincount(data.period[node], is_open[node], 1).astype(int)
    for name, bound, sign in [("max_open", most, 1), ("min_open", least, -1)]:
        period = int(np.argmax(sign * counts))
        if bound is not None and sign * counts[period] > sign * bound:
            when = f" in period {plain(data.periods[period])}" if len(counts) > 1 else ""
            yield f"The plan opens {counted(int(counts[period]), data.counted_tier)}{when}, but {name} is {bound}."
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


def site_costs(data: NetworkArrays, is_open: Flags) -> dict[str, Floats]:
    """By kind, for each source and hub. What is paid once stands in the first period."""
    period, exists = data.period[data.site_nodes], data.is_existing
    is_ever_open = data.in_any_period(is_open) & (period == 0)
    ends_closed = data.in_any_period(~is_open & (period == period.max(initial=0))) & (period == 0)
    costs = {"fixed": np.append(data.source_fixed_cost, data.fixed_cost) * is_ever_open}
    paid = {
        "opening": is_ever_open & ~exists,
        "closing": ends_closed & exists,
        "period": is_open,
    }
    for kind, is_paid in paid.items():
        if (cost := data.of_sites(f"{kind}_cost")).any():
            costs[kind] = cost * is_paid
    return costs


def site_keys(data: NetworkArrays) -> list[tuple[str, str, str]]:
    """The tier and name of each source and hub, and its period where that may make a difference."""
    periods = data.periods if data.settings.phased and data.periods else ("",) * data.period_count
    tiers = np.where(data.is_source(data.site_nodes), "source", "hub").tolist()
    return [(tier, data.nodes[node], periods[data.period[node]]) for node, tier in enumerate(tiers)]


def flagged_sites(keys: Iterable[tuple[str, str, str]], data: NetworkArrays) -> Flags:
    """For each source and hub, whether one of these names it. A blank period is every period."""
    named = set(keys)
    named |= {(tier, name, "") for tier, name, _ in named if not (data.settings.phased and data.periods)}
    return np.array([key in named or (*key[:2], "") in named for key in site_keys(data)], bool)


def carried_sites(flags: Flags, old: NetworkArrays, new: NetworkArrays) -> Flags:
    """A flag for each source and hub of one network, on those of the same names in another."""
    return flagged_sites(compress(site_keys(old), flags), new)
