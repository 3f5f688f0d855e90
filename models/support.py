"""What a problem may have beyond (1)–(6) that not every method can take.

A method lists what it supports, so anything new is refused until a method takes it up.
"""

from collections.abc import Callable, Collection
from itertools import compress
from typing import NamedTuple

import numpy as np

from hubflow.instances.arrays.network_arrays import OWN
from hubflow.instances.text import listed
from hubflow.models.features.added import ADDED, VARIABLES
from hubflow.models.features.capacities import LANE, SOURCE
from hubflow.models.features.limits import MAXIMUM, MINIMUM
from hubflow.models.problem import FlowProblem


class Feature(NamedTuple):
    is_in: Callable[[FlowProblem], object]
    obstacle: str  # why it stands in the way of a method that lacks it; {} stands for what `is_in` gave


def _rules_off_hubs(problem: FlowProblem) -> str:
    rows, graph = problem.rows, problem.graph
    off_hubs = rows.terms.row[(rows.terms.place < graph.first_hub) | (rows.terms.place >= graph.first_sink)]
    rules = np.intersect1d(off_hubs, rows.names.of(MAXIMUM, MINIMUM, ADDED)).tolist()
    return listed(list(dict.fromkeys(map(rows.names.text, rules))), 4)


def _site_rules(problem: FlowProblem) -> str | None:
    data = problem.network
    if data.fixed_cost.any() or data.source_fixed_cost.any():
        return f"{'hubs' if data.fixed_cost.any() else 'sources'} have fixed costs"
    if data.has_loads:
        return "lanes have loads or minimums"
    return "it has rules on which sites open or serve a sink" if data.has_site_rules else None


def _of_a_study(problem: FlowProblem) -> str:
    data = problem.network
    has = {
        "lanes into sources": len(data.lanes_of("feed")),
        "a bill of materials": data.bom,
        "an inventory": data.has_stock_rules or (data.has_end and not data.periods),
        "lead times": data.has_lead_times,
        "back orders": len(data.lanes_of("backlog")),
        "a service table": data.service,
        "a carbon_price": data.setting("carbon_price"),
        "a max_co2": data.setting("max_co2") is not None,
    }
    return listed([name for name, is_there in has.items() if is_there], len(has))


def _new_variables(problem: FlowProblem) -> str:
    added = problem.network.additions
    names = compress(added.column_names, added.columns.component == VARIABLES) if added else ()
    return listed([f"{name} is a new variable" for name in names], 4)


def _edited_balances(problem: FlowProblem) -> str:
    added = problem.network.additions
    return listed(list(compress(added.row_names, added.restates.component != "")) if added else [], 4)


REWRITTEN = Feature(
    lambda problem: listed(added.obstacles, 4) if (added := problem.network.additions) else "", "{}"
)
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
    Feature(_of_a_study, "it has {}, which the paper's subproblems and master lack"),
    Feature(_new_variables, "{}"),
    Feature(_edited_balances, "terms were added to {}"),
    Feature(
        lambda problem: listed(list({one.noun: one for one in problem.columns.names.families if one.noun})),
        "it has {} costs, whose variables the paper's master lacks",
    ),
)


def obstacles(problem: FlowProblem, supported: Collection[Feature]) -> str | None:
    """What the problem has that is not supported, in words."""
    found = [
        feature.obstacle.format(what)
        for feature in (REWRITTEN, SITE_RULES, *LINEAR)
        if feature not in supported and (what := feature.is_in(problem))
    ]
    return "; ".join(found) or None
