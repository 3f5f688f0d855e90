"""What an earlier plan can lend to the solve of a changed network."""

import numpy as np

from hubflow.instances.arrays import NetworkArrays
from hubflow.solvers.run import Run, WarmStart
from hubflow.solvers.solution import Solution


def warm_start(plan: Solution, data: NetworkArrays, run: Run) -> WarmStart | None:
    """Prices carry over by name. Trees carry over only to the same sites, products and open lanes."""
    old, answer = plan.network._arrays, plan._workings.answer
    if answer.certificate is None:
        run.notes.append("The plan given as start has no prices, so this solve began from nothing.")
        return None
    prices, lane_price = answer.certificate.times(1 / run.cost_unit), np.zeros(len(data.tail))
    by_name = dict(zip(old.hubs, prices.hub_price, strict=True))
    hub_price = np.array([by_name.get(hub, 0.0) for hub in data.hubs])
    if not _same_lanes(old, data):
        return WarmStart(hub_price, lane_price, np.empty((0, 0)))
    lane_price[prices.priced_lanes] = prices.lane_price
    throughput = plan._workings.ledger.throughput if answer.split is None else answer.split.h
    smoothing = answer.smoothing if run.cost_unit == plan._workings.cost_unit else None
    return WarmStart(hub_price, lane_price, throughput / run.quantity_unit, answer.trees, smoothing)


def _same_lanes(old: NetworkArrays, new: NetworkArrays) -> bool:
    def shape(data: NetworkArrays) -> list[np.ndarray]:
        return [
            data.tail,
            data.head,
            data.own_start,
            data.own_lane,
            np.isinf(data.lane_cost),
            np.isinf(data.own_cost),
        ]

    names = all(getattr(old, tier) == getattr(new, tier) for tier in ("sources", "hubs", "sinks", "products"))
    return names and all(map(np.array_equal, shape(old), shape(new)))
