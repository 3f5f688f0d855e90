"""Prices at which goods would circle among hubs for profit, as under a minimum on what one of them receives.

A subproblem then has no optimum. It is solved with a surcharge that makes each such cycle free, and its plan
gains an ample flow round those cycles. That plan is a column like any other, and teaches the master to avoid
such prices.
"""

import numpy as np

from hubflow.instances.vectors import Floats, Flows
from hubflow.models.problem import FlowProblem
from hubflow.solvers.proof.paths import ShortestPaths

_MOST_CYCLES = 50  # for one product; after these, no lane is left with a negative cost


def circulation(problem: FlowProblem, price: Floats, products: range, amount: Floats) -> tuple[Flows, Flows]:
    """The surcharges, and the flows round the cycles."""
    lanes, paths = problem.graph.transfers, ShortestPaths(problem, price)
    surcharges, flows = [Flows.none()], [Flows.none()]
    for product in products:
        cost, (surcharge, flow) = paths.arc_costs(product)[lanes], np.zeros((2, len(lanes)))
        for _ in range(_MOST_CYCLES):
            if not (cycle := paths.negative_cycle(cost + surcharge)):
                break
            gain = -(cost + surcharge)[cycle].sum()
            surcharge[min(cycle, key=cost.__getitem__)] += gain + paths.slack
            flow[cycle] += amount[product] * (gain > paths.slack * len(cycle))
        else:
            surcharge = np.maximum(surcharge, -cost)
        for found, values in ((surcharges, surcharge), (flows, flow)):
            found.append(
                Flows(lanes[values > 0], np.full(np.count_nonzero(values), product), values[values > 0])
            )
    return Flows.joined(surcharges), Flows.joined(flows)
