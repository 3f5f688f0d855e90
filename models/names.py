"""From each row and column of a flow problem to its Pyomo component, its index and its name in messages."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from hubflow.instances.arrays.distances import service_name
from hubflow.instances.arrays.modes import modes_differ
from hubflow.instances.arrays.network_arrays import ALL_PERIODS, LEGS, NetworkArrays
from hubflow.instances.text import plain
from hubflow.instances.vectors import ALL_PRODUCTS, Ints, Keys

Key = tuple[str, ...]
Ref = tuple[str, Any]
"""A part of a model: its component's name, and its index."""
SETTINGS = ("min_open", "max_open", "max_co2")


class Family(NamedTuple):
    """Rows or columns of one kind. Their subjects are nodes, lanes or rules, named as `indexed_by` says."""

    component: str
    indexed_by: Literal[
        "node",
        "site",
        "choice",
        "tier",
        "lane",
        "ends",
        "pair",
        "store",
        "rule",
        "service",
        "setting",
        "added",
    ]
    doc: str
    noun: str = ""  # for a row, what messages call its subject; for a column, its kind of cost
    field: str = ""  # of NetworkArrays, where that holds the right-hand sides


@dataclass(frozen=True, eq=False)
class Names:
    """Of all the rows, or of all the side columns."""

    network: NetworkArrays
    families: Sequence[Family]
    family: Ints
    subject: Ints
    product: Ints  # or ALL_PRODUCTS

    def of(self, *families: Family) -> Ints:
        """The rows or columns of these families."""
        return np.flatnonzero(np.array([one in families for one in self.families], bool)[self.family])

    @cached_property
    def keys(self) -> Keys:
        components = np.array([family.component for family in self.families], object)
        return Keys(components[self.family], self.subject, self.product)

    @cached_property
    def _has_modes(self) -> bool:
        return modes_differ(self.network)

    def family_of(self, item: int) -> Family:
        return self.families[int(self.family[item])]

    def ref(self, item: int) -> Ref:
        """The component's name and the index. With periods, the period comes last."""
        data, family = self.network, self.family_of(item)
        names, period = _named(data, family.indexed_by, int(self.subject[item]))
        if family.indexed_by in ("lane", "ends") and self._has_modes:
            names += ((*data.modes, "")[data.mode[self.subject[item]]],)
        if self.product[item] != ALL_PRODUCTS:
            names += (data.products[self.product[item]],)
        if data.periods and period is not None:
            names += ("all" if period == ALL_PERIODS else data.periods[period],)
        return family.component, as_index(names)

    def text(self, row: int) -> str:
        """Which hub, lane and so on a limit is for."""
        data, index = self.network, self.family_of(row).indexed_by
        subject = int(self.subject[row])
        if index in ("added", "service", "setting"):
            return plain(_named(data, index, subject)[0][0])
        if index in ("rule", "lane"):
            return data.rule_name(subject) if index == "rule" else data.lane_name(subject)
        site = data.site_name(data.tail[subject] if index == "store" else subject)
        return (
            site
            if self.product[row] == ALL_PRODUCTS
            else f"{plain(data.products[self.product[row]])} at {site}"
        )


def _named(data: NetworkArrays, index: str, subject: int) -> tuple[Key, int | None]:
    """And the period, if the index has one."""
    is_phased = data.settings.phased
    match index:
        case "added":
            assert data.additions is not None
            return (data.additions.row_names[subject],), None
        case "setting":
            period, setting = divmod(subject, len(SETTINGS))
            return (SETTINGS[setting],), period if is_phased and SETTINGS[setting] != "max_co2" else None
        case "service":
            return (service_name(data, data.service[subject]),), None
        case "rule":
            return (data.rules[subject],), data.rule_period[subject]
        case "node" | "site" | "choice":
            is_dated = index == "node" or (index == "choice" and is_phased)
            return (data.nodes[subject],), data.period[subject] if is_dated else None
        case "tier":
            tier = "source" if subject < len(data.sources) else "hub"
            return (tier, data.nodes[subject]), data.period[subject] if is_phased else None
    ends = data.nodes[data.tail[subject]], data.nodes[data.head[subject]]
    when = None if index == "pair" else data.period[data.tail[subject]]
    if index == "lane":
        return (LEGS[data.leg[subject]], *ends), when
    return ends[:1] if index == "store" else ends, when


def as_index(key: Key) -> Any:
    """Pyomo has no tuples of one."""
    return key[0] if len(key) == 1 else key


def name_of(ref: Ref) -> str:
    """Of a component's member, such as hub_capacity[Lyon]."""
    index = ref[1] if isinstance(ref[1], tuple) else ref[1:]
    return plain(ref[0] if ref[1] is None else f"{ref[0]}[{','.join(map(str, index))}]")
