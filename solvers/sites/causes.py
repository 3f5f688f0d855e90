"""Why the rules on sites leave no plan, in the user's terms."""

from collections.abc import Iterator

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays import NetworkArrays
from hubflow.instances.choices import CLOSED, OPEN
from hubflow.instances.text import counted, listed, number, plain
from hubflow.solvers.sites.cover import hub_cover


def site_causes(data: NetworkArrays) -> Iterator[str]:
    """Those that sums reveal."""
    if data.is_milp:
        yield from _clashing_counts(data) or _too_few_hubs(data)
        yield from _minimums_out_of_reach(data)
        yield from _sinks_too_large(data)


def no_plan_under_site_rules(data: NetworkArrays) -> str:
    most, least, single_source = data.settings
    rules = {
        f"max_open is {most}": most is not None,
        f"min_open is {least}": bool(least),
        "open hubs have minimums": data.hub_minimum.any(),
        "each sink has a single source": single_source,
    }
    in_force = " and ".join(rule for rule, holds in rules.items() if holds) or "its sites open as given"
    return (
        "\n".join(site_causes(data))
        or f"The network has a plan, but none in which {in_force}. Loosen a rule, or give the demand a shortage_cost."
    )


def _hubs_with(data: NetworkArrays, status: int) -> list[str]:
    return list(
        dict.fromkeys(hub for hub, given in zip(data.hubs, data.hub_status, strict=True) if given == status)
    )


def _clashing_counts(data: NetworkArrays) -> list[str]:
    (most, least, _), forced = data.settings, _hubs_with(data, OPEN)
    available = len(set(data.hubs)) - len(_hubs_with(data, CLOSED))
    if most is not None and least is not None and least > most:
        return [f"min_open is {least}, which is above max_open, {most}. Change one of them."]
    if least is not None and least > available:
        return [f"min_open is {least}, but only {counted(available, 'hub')} can be open. Lower it."]
    if most is not None and len(forced) > most:
        return [
            f"max_open is {most}, but {counted(len(forced), 'hub')} must be open: {listed(forced)}. Raise it."
        ]
    return []


def _too_few_hubs(data: NetworkArrays) -> list[str]:
    cover, most = hub_cover(data), data.settings.max_open
    status = data.hub_status[: len(cover.capacity)]
    if most is None and not (status == CLOSED).any():
        return []
    order = np.lexsort((-cover.capacity, -status))
    chosen = order[status[order] != CLOSED][:most]
    if (held := cover.capacity[chosen].sum()) >= cover.need * (1 - tol.FORGIVEN):
        return []
    when = (
        f" {'up to' if data.has_end else 'in'} period {plain(data.periods[cover.periods[-1]])}"
        if data.periods
        else ""
    )
    fix = "Raise max_open" if len(chosen) == most else "Let more hubs open"
    hold = f"{counted(len(chosen), 'hub')} hold{'s' * (len(chosen) == 1)}"
    return [
        f"{hold} at most {number(held)}{when}, and demand is {number(cover.need)}. "
        f"{fix}, add capacity, or give the demand a shortage_cost."
    ]


def _minimums_out_of_reach(data: NetworkArrays) -> Iterator[str]:
    for hub in np.flatnonzero((data.hub_status == OPEN) & (data.hub_minimum > data.hub_capacity)).tolist():
        yield (
            f"Hub {data.site_name(data.first_hub + hub)} must be open, but its minimum of "
            f"{number(data.hub_minimum[hub], 9)} is above its capacity of {number(data.hub_capacity[hub], 9)}. "
            "Change one of them."
        )


def _sinks_too_large(data: NetworkArrays) -> Iterator[str]:
    """Stock and own supply let a hub ship more than it receives, so networks with those are left to the solver."""
    if not data.settings.single_source or data.has_end or data.role.any():
        return
    of_sources = np.minimum(data.source_capacity, data.supply @ data.size)
    may_open = data.choices.at_nodes(data.choices.status != CLOSED)
    lanes = slice(data.lane_start[data.first_sink], None)
    room = np.minimum(
        (np.append(of_sources, data.hub_capacity) * may_open)[data.tail[lanes]], data.lane_capacity[lanes]
    )
    largest, need = np.zeros(len(data.sinks)), data.firm_demand @ data.size
    np.maximum.at(largest, data.head[lanes] - data.first_sink, room)
    for sink in np.flatnonzero((largest > 0) & (largest < need * (1 - tol.FORGIVEN))).tolist():
        yield (
            f"{data.site_name(data.first_sink + sink)} needs {number(need[sink], 9)} from a single source, "
            f"and no one hub or source can bring it more than {number(largest[sink], 9)}. "
            "Add capacity, or turn single_source off."
        )
