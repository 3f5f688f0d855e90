"""Freight that is bought by the load, and lanes that carry nothing or at least a minimum."""

from typing import Any

import numpy as np

from hubflow.instances.vectors import Floats, Ints
from hubflow.models.builder import Builder
from hubflow.models.features.sites import deliverable
from hubflow.models.names import Family

LOADS = Family("loads", "lane", "How many loads a lane carries", "loads")
IS_USED = Family("lane_is_used", "lane", "Whether a lane carries anything", "loads")
IN_LOADS = Family("in_loads", "lane", "The goods fit into the loads")
ONLY_IF_USED = Family("only_if_used", "lane", "A lane that is not used carries nothing")
MINIMUM_IF_USED = Family("minimum_if_used", "lane", "A lane that is used carries at least its minimum")
LOAD_ROWS = (IN_LOADS, ONLY_IF_USED, MINIMUM_IF_USED)
_SPARE = 1.001  # a big-M that could bind would take the price of the limit that it rests on


def add_loads(builder: Builder, overflow: Floats) -> None:
    """load ≤ load_size × loads, and minimum × used ≤ load ≤ M × used."""
    size, cost, least = (
        np.nan_to_num(builder.data.column("lanes", name))
        for name in ("load_size", "load_cost", "minimum_if_used")
    )
    lane = np.flatnonzero((size > 0) & (cost > 0))
    loads = builder.add_columns(LOADS, lane, cost[lane], is_integer=True)
    builder.tie(IN_LOADS, lane, loads, size[lane], sized=True)

    cost = cost * (size == 0)
    lane = np.flatnonzero((cost > 0) | (least > 0))
    used = builder.add_columns(IS_USED, lane, cost[lane], 1.0, is_integer=True)
    builder.tie(ONLY_IF_USED, lane, used, _SPARE * _most_load(builder, lane, overflow), sized=True)
    used, lane = used[least[lane] > 0], lane[least[lane] > 0]
    builder.tie(MINIMUM_IF_USED, lane, used, least[lane], lower=0.0, upper=np.inf, sized=True)


def _most_load(builder: Builder, lane: Ints, overflow: Floats) -> Any:
    """By what there is to move, what the lane holds, and what its end takes."""
    data, figures = builder.data, builder.figures

    def reach(table: str, capacity: Any) -> Any:
        extra = np.fmin(data.column(table, "extra_capacity"), np.inf)
        return capacity + np.where(np.isnan(data.column(table, "extra_cost")), 0, extra)

    takes = np.concatenate(
        [
            np.full(len(data.sources), np.inf),
            reach("hubs", figures.capacity),
            deliverable(builder) @ data.size,
        ]
    )
    ample = (figures.demand.sum(axis=0) + overflow) @ data.size
    return figures.least(
        figures.least(takes[data.head[lane]], reach("lanes", data.lane_capacity)[lane]), ample
    )
