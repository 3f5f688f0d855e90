"""Why the rules on sites leave no plan, in the user's terms."""

from collections.abc import Iterator

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.choices import CLOSED, FREE, OPEN
from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.arrays.settling import may_be_closed
from hubflow.instances.text import counted, listed, number, plain
from hubflow.solvers.sites.cover import hub_cover, source_cover


def site_causes(data: NetworkArrays) -> Iterator[str]:
    """Those that sums reveal."""
    if data.has_site_rules:
        yield from _clashing_counts(data) or _too_few_sites(data)
        yield from _changes_back(data)
        yield from _minimums_out_of_reach(data)
        yield from _sinks_too_large(data)


def site_rules_in_force(data: NetworkArrays) -> str:
    """Those that the network with every site and lane open leaves out."""
    most, least, single_source, phased = data.settings
    may_close = may_be_closed(data)
    has_stock = any((data.inventory(name)[may_close] > 0).any() for name in ("opening", "minimum", "closing"))
    rules = {
        f"max_open is {most}": most is not None,
        f"min_open is {least}": bool(least),
        "open hubs have minimums": data.hub_minimum.any(),
        "open sites follow the inventory table": has_stock,
        "each sink has a single source": single_source,
        "no site changes back": phased,
        "lanes have a minimum_if_used": data.total_minimum > data.hub_minimum.sum(),
    }
    return " and ".join(rule for rule, holds in rules.items() if holds)


def no_plan_under_site_rules(data: NetworkArrays) -> str:
    in_force = site_rules_in_force(data) or "its sites open as given"
    fix = "Loosen a rule, or give the demand a shortage_cost" if data.firm_demand.any() else "Loosen a rule"
    return "\n".join(site_causes(data)) or f"The network has a plan, but none in which {in_force}. {fix}."


def _clashing_counts(data: NetworkArrays) -> list[str]:
    most, least, _, phased = data.settings
    forced, available = data.counted_sites(OPEN), len(data.counted_sites(OPEN, FREE))
    if most is not None and least is not None and least > most:
        return [f"min_open is {least}, which is above max_open, {most}. Change one of them."]
    if least is not None and least > available:
        return [
            f"min_open is {least}, but only {counted(available, data.counted_tier)} can be open. Lower it."
        ]
    if most is not None and len(forced) > most and not phased:
        sites = counted(len(forced), data.counted_tier)
        return [f"max_open is {most}, but {sites} must be open: {listed(forced)}. Raise it."]
    return []


def _too_few_sites(data: NetworkArrays) -> list[str]:
    cover, most = hub_cover(data) if data.hubs else source_cover(data), data.settings.max_open
    status = (data.hub_status if data.hubs else data.source_status)[: len(cover.capacity)]
    if (
        (most is None and not (status == CLOSED).any())
        or len(data.lanes_of("backlog"))
        or data.settings.phased
    ):
        return []
    order = np.lexsort((-cover.capacity, -status))
    chosen = order[status[order] != CLOSED][:most]
    if (held := cover.capacity[chosen].sum()) >= cover.need * (1 - tol.FORGIVEN):
        return []
    when = (
        f" {'up to' if data.has_end or data.has_lead_times else 'in'} period {plain(data.periods[cover.periods[-1]])}"
        if data.periods
        else ""
    )
    fix = "Raise max_open" if len(chosen) == most else f"Let more {data.counted_tier}s open"
    hold = f"{counted(len(chosen), data.counted_tier)} {'holds' if len(chosen) == 1 else 'hold'}"
    return [
        f"{hold} at most {number(held)}{when}, and demand is {number(cover.need)}. "
        f"{fix}, add capacity, or give the demand a shortage_cost."
    ]


def _changes_back(data: NetworkArrays) -> Iterator[str]:
    for node in np.flatnonzero(data.open_with(data.status == OPEN) & (data.status == CLOSED))[:1].tolist():
        rule = "An existing site cannot reopen" if data.is_existing[node] else "A new site cannot close again"
        yield f"{data.site_name(node)} must be closed, and must be open in another period. {rule}: change its `open`."


def _minimums_out_of_reach(data: NetworkArrays) -> Iterator[str]:
    for hub in np.flatnonzero((data.hub_status == OPEN) & (data.hub_minimum > data.hub_capacity)).tolist():
        yield (
            f"Hub {data.site_name(data.first_hub + hub)} must be open, but its minimum of "
            f"{number(data.hub_minimum[hub], 9)} is above its capacity of {number(data.hub_capacity[hub], 9)}. "
            "Change one of them."
        )


def _sinks_too_large(data: NetworkArrays) -> Iterator[str]:
    """Stock and own supply let a hub ship more than it receives, so networks with those are left to the solver."""
    if (
        not data.settings.single_source
        or data.role.any()
        or data.modes
        or data.has_lead_times
        or len(data.split_nodes)
    ):
        return
    of_sources = np.minimum(data.source_capacity, data.supply @ data.size)
    may_open = data.choices.at_nodes(data.choices.status != CLOSED)
    lanes = slice(data.lane_start[data.first_sink], None)
    room = np.minimum(
        np.where(may_open, np.append(of_sources, data.hub_capacity), 0)[data.tail[lanes]],
        data.lane_capacity[lanes],
    )
    largest, need = np.zeros(len(data.sinks)), data.firm_demand @ data.size
    np.maximum.at(largest, data.head[lanes] - data.first_sink, room)
    for sink in np.flatnonzero((largest > 0) & (largest < need * (1 - tol.FORGIVEN))).tolist():
        yield (
            f"{data.site_name(data.first_sink + sink)} needs {number(need[sink], 9)} from a single source, "
            f"and no one hub or source can bring it more than {number(largest[sink], 9)}. "
            "Add capacity, or turn single_source off."
        )
