"""What an earlier plan can lend to the solve of a changed network."""

from dataclasses import replace

import numpy as np

from hubflow.models.problem import FlowProblem
from hubflow.solvers.proof.bound import carried_prices
from hubflow.solvers.proof.site_check import carried_sites
from hubflow.solvers.results.solution import Solution, workings_of
from hubflow.solvers.runtime.run import Run, WarmStart


def warm_start(plan: Solution, problem: FlowProblem, run: Run) -> WarmStart | None:
    """Prices carry over by name. Trees carry over only to the same sites, products and open lanes."""
    workings = workings_of(plan)
    old, data, answer = workings.data, problem.network, workings.answer
    earlier = workings.sensitivity.problem
    if data.is_milp:
        site_prices = (
            None if answer.site_prices is None else answer.site_prices * workings.cost_unit / run.cost_unit
        )
        opened = carried_sites(workings.check.is_open, old, data)
        return WarmStart(
            np.zeros(len(problem.rows)),
            np.empty((0, 0)),
            opened=opened,
            site_prices=site_prices if old.nodes == data.nodes else None,
        )
    if answer.duals is None:
        run.notes.append("The plan given as start has no prices, so this solve began from nothing.")
        return None
    price = (
        carried_prices(answer.duals.certificate.price[: len(earlier.rows)], earlier, problem) / run.cost_unit
    )
    price[price > problem.suspect_price / run.cost_unit] = 0
    if not _same_arcs(earlier, problem):
        return WarmStart(price, np.empty((0, 0)))
    throughput = workings.check.throughput if answer.split is None else answer.split.h
    is_alike = (
        run.cost_unit == workings.cost_unit and earlier.rows.names.families == problem.rows.names.families
    )
    entropic = answer.entropic if is_alike else None
    if entropic is not None:
        entropic = replace(entropic, raw_price=carried_prices(entropic.raw_price, earlier, problem))
    return WarmStart(price, throughput / run.quantity_unit, answer.trees, entropic)


def _same_arcs(old: FlowProblem, new: FlowProblem) -> bool:
    def shape(problem: FlowProblem) -> list[np.ndarray]:
        costs = problem.commodities.costs
        return [
            problem.graph.tail,
            problem.graph.head,
            costs.start,
            costs.lane,
            np.isinf(costs.shared),
            np.isinf(costs.cost),
        ]

    tiers = ("sources", "hubs", "sinks", "products")
    names = all(getattr(old.network, tier) == getattr(new.network, tier) for tier in tiers)
    return names and all(map(np.array_equal, shape(old), shape(new)))
