"""What a network may have beyond (1)–(6) that not every method can take.

A method lists the features that it supports, so a new one is refused until a method takes it up.
"""

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from hubflow.instances.arrays import OWN, NetworkArrays
from hubflow.instances.limits import LANE, SOURCE
from hubflow.instances.text import listed


class Feature(NamedTuple):
    is_in: Callable[[NetworkArrays], object]
    obstacle: str  # why it stands in the way of a method that lacks it; {} stands for what `is_in` gave


def _rules_off_hubs(data: NetworkArrays) -> str:
    off_hubs = (data.term_place < data.first_hub) | (data.term_place >= data.first_sink)
    return listed(list(dict.fromkeys(data.rules[rule] for rule in np.unique(data.term_rule[off_hubs]))), 4)


def _site_rules(data: NetworkArrays) -> str:
    if data.fixed_cost.any() or data.source_fixed_cost.any():
        return f"{'hubs' if data.fixed_cost.any() else 'sources'} have fixed costs"
    return "it has rules on which sites open or serve a sink" * data.is_milp


SITE_RULES = Feature(_site_rules, "{}, which make the problem a MILP")
LANE_CAPACITIES = Feature(
    lambda data: len(data.limits.rows_of(LANE)), "lane capacities tie the products together"
)
TRANSFERS = Feature(
    lambda data: len(data.lanes_of("transfer")), "hub-to-hub lanes leave no inbound and outbound stages"
)
PERIODS = Feature(lambda data: data.periods, "it has periods, and the paper's throughputs h are for one")
SOURCE_CAPACITIES = Feature(
    lambda data: len(data.limits.rows_of(SOURCE)), "sources' capacities tie the products together"
)
OWN_SITES = Feature(
    lambda data: (data.role == OWN).any(),
    "a hub has supply or demand of its own, so it does not ship what it receives",
)
OTHER_RULES = Feature(
    _rules_off_hubs,
    "it has limits on lanes or sources ({}), and the master can hold only those on what hubs receive",
)
FEATURES = (SITE_RULES, LANE_CAPACITIES, TRANSFERS, PERIODS, SOURCE_CAPACITIES, OWN_SITES, OTHER_RULES)


def obstacles(data: NetworkArrays, supported: Collection[Feature]) -> str | None:
    """What the network has that is not supported, in words."""
    found = [
        feature.obstacle.format(what)
        for feature in FEATURES
        if feature not in supported and (what := feature.is_in(data))
    ]
    return "; ".join(found) or None
