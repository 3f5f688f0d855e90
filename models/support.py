"""What a problem may have beyond (1)–(6) that not every method can take.

A method lists what it supports, so anything new is refused until a method takes it up.
"""

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from hubflow.instances.arrays.network_arrays import OWN
from hubflow.instances.text import listed
from hubflow.models.features.capacities import LANE, SOURCE
from hubflow.models.problem import FlowProblem


class Feature(NamedTuple):
    is_in: Callable[[FlowProblem], object]
    obstacle: str  # why it stands in the way of a method that lacks it; {} stands for what `is_in` gave


def _rules_off_hubs(problem: FlowProblem) -> str:
    data = problem.network
    rules = np.unique(data.term_rule[~np.isin(data.term_place, data.hub_nodes)])
    return listed(list(dict.fromkeys(data.rules[rule] for rule in rules)), 4)


def _site_rules(problem: FlowProblem) -> str | None:
    data = problem.network
    if data.fixed_cost.any() or data.source_fixed_cost.any():
        return f"{'hubs' if data.fixed_cost.any() else 'sources'} have fixed costs"
    return "it has rules on which sites open or serve a sink" if data.is_milp else None


SITE_RULES = Feature(_site_rules, "{}, which make the problem a MILP")
LINEAR = (
    Feature(lambda problem: LANE in problem.rows.names.families, "lane capacities tie the products together"),
    Feature(
        lambda problem: len(problem.graph.transfers), "hub-to-hub lanes leave no inbound and outbound stages"
    ),
    Feature(
        lambda problem: problem.network.periods, "it has periods, and the paper's throughputs h are for one"
    ),
    Feature(
        lambda problem: SOURCE in problem.rows.names.families, "sources' capacities tie the products together"
    ),
    Feature(
        lambda problem: (problem.network.role == OWN).any(),
        "a hub has supply or demand of its own, so it does not ship what it receives",
    ),
    Feature(
        _rules_off_hubs,
        "it has limits on lanes or sources ({}), and the master can hold only those on what hubs receive",
    ),
    Feature(
        lambda problem: listed(list(dict.fromkeys(family.noun for family in problem.columns.names.families))),
        "it has {} costs, whose variables the paper's master lacks",
    ),
)


def obstacles(problem: FlowProblem, supported: Collection[Feature]) -> str | None:
    """What the problem has that is not supported, in words."""
    found = [
        feature.obstacle.format(what)
        for feature in (SITE_RULES, *LINEAR)
        if feature not in supported and (what := feature.is_in(problem))
    ]
    return "; ".join(found) or None
