"""What an earlier plan can lend to the solve of a changed network."""

import numpy as np
import pandas as pd

from hubflow.instances.arrays import Floats, NetworkArrays
from hubflow.solvers.certificate import Certificate
from hubflow.solvers.run import Run, WarmStart
from hubflow.solvers.solution import Solution


def warm_start(plan: Solution, data: NetworkArrays, run: Run) -> WarmStart | None:
    """Prices carry over by name. Trees carry over only to the same sites, products and open lanes."""
    old, answer = plan.network._arrays, plan._workings.answer
    if answer.certificate is None:
        run.notes.append("The plan given as start has no prices, so this solve began from nothing.")
        return None
    prices = answer.certificate.times(1 / run.cost_unit)
    same_lanes = _same_lanes(old, data)
    lanes = slice(None if same_lanes else 0)
    hub_price = _matched(prices.hub_price, old.hubs, data.hubs)
    certificate = Certificate(
        hub_price, prices.priced_lanes[lanes], prices.lane_price[lanes], np.empty((0, 0))
    )
    if not same_lanes:
        return WarmStart(certificate, np.empty((0, 0)))
    throughput = plan._workings.ledger.throughput if answer.split is None else answer.split.h
    return WarmStart(certificate, throughput / run.quantity_unit, answer.trees, answer.smoothing)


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


def _matched(values: Floats, old: tuple[str, ...], new: tuple[str, ...]) -> Floats:
    """Rows by name; a new name gets 0."""
    padded = np.concatenate([values, np.zeros((1, *values.shape[1:]))])
    return padded[pd.Index(old, dtype=object).get_indexer(pd.Index(new, dtype=object))]
