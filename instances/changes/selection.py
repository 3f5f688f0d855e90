"""The sites, lanes and periods that the arguments of a what-if call name."""

from collections.abc import Iterable, Sequence
from datetime import date

import numpy as np

from hubflow.instances.arrays.network_arrays import LEGS, NetworkArrays
from hubflow.instances.errors import DataError
from hubflow.instances.files.cells import as_text
from hubflow.instances.text import did_you_mean, listed, plain
from hubflow.instances.vectors import Flags
from hubflow.instances.vocabulary.periods import positions_of

Names = str | Iterable[str] | None
Label = str | float | date
Periods = Label | Iterable[Label] | None


def among(kind: str, wanted: Names, known: Sequence[str]) -> Flags:
    """None is all of them."""
    if wanted is None:
        return np.ones(len(known), bool)
    names = texts(wanted)
    for name in sorted(set(names) - set(known)):
        hint = did_you_mean(name, known) or f" There are: {listed(list(dict.fromkeys(known))) or 'none'}."
        raise DataError(f'There is no {kind} "{plain(name)}".{hint}')
    return np.isin(np.array(known, object), names)


def required(kind: str, wanted: Names) -> Names:
    """Where None must not pass for all."""
    if wanted is None:
        raise DataError(f"Name a {kind}; got None.")
    return wanted


def texts(wanted: object) -> list[str]:
    return [str(name) for name in _several(wanted)]


def labels(period: Periods) -> list[str]:
    return [as_text(label) for label in _several(period)]


def _several(wanted: object) -> Iterable[object]:
    return wanted if isinstance(wanted, Iterable) and not isinstance(wanted, str) else [wanted]


def periods(data: NetworkArrays, period: Periods) -> Flags:
    """A network without periods has one flag."""
    if period is None:
        return np.ones(data.period_count, bool)
    if not data.periods:
        raise DataError("This network has no periods. Leave period out, or give the demand a period column.")
    wanted = labels(period)
    found = positions_of(wanted, data.periods)
    spelled = [label if at < 0 else data.periods[at] for label, at in zip(wanted, found, strict=True)]
    return among("period", spelled, data.periods)


def nodes_in(data: NetworkArrays, period: Periods) -> Flags:
    return periods(data, period)[data.period]


def sources(data: NetworkArrays, source: Names, period: Periods) -> Flags:
    return among("source", source, data.sources) & nodes_in(data, period)[: len(data.sources)]


def hubs(data: NetworkArrays, hub: Names, period: Periods) -> Flags:
    for name in (
        [] if hub is None else [name for name in texts(hub) if name in data.sources and name not in data.hubs]
    ):
        raise DataError(
            f'There is no hub "{plain(name)}": that is a source. To change or close it, use scale_supply.'
        )
    return among("hub", hub, data.hubs) & nodes_in(data, period)[data.hub_nodes]


def lanes(
    data: NetworkArrays, origin: Names, destination: Names, period: Periods, mode: Names = None
) -> Flags:
    """Never those inside a site."""
    leaves: Flags = (among("site", origin, data.nodes) & nodes_in(data, period))[data.tail]
    leaves &= np.append(among("mode", mode, data.modes), mode is None)[data.mode]
    return leaves & among("site", destination, data.nodes)[data.head] & (data.leg < len(LEGS))
