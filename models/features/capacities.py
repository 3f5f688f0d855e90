"""The capacities that products share by their size: (5), and those of lanes, sources and stores."""

import numpy as np

from hubflow.instances.arrays.network_arrays import LEGS, SOURCE_STOCK, STOCK
from hubflow.models.builder import Builder
from hubflow.models.names import Family

HUB = Family("hub_capacity", "node", "(5) The products share a hub's capacity", "hub", "hub_capacity")
LANE = Family("lane_capacity", "lane", "The products share a lane's capacity", "lane", "lane_capacity")
SOURCE = Family(
    "source_capacity", "node", "The products share a source's capacity", "source", "source_capacity"
)
STORAGE = Family("storage_capacity", "store", "The products share a hub's storage", "store", "lane_capacity")
SOURCE_STORAGE = Family(
    "source_storage", "store", "The products share a source's storage", "store", "lane_capacity"
)


def add_capacities(builder: Builder) -> None:
    data, figures = builder.data, builder.figures
    hubs = np.flatnonzero(np.isfinite(data.hub_capacity) | figures.are_mutable)
    sources = np.flatnonzero(np.isfinite(data.source_capacity))
    limited = np.flatnonzero(np.isfinite(data.lane_capacity))
    leg = data.leg[limited]
    lanes, stores, at_sources = limited[leg < len(LEGS)], limited[leg == STOCK], limited[leg == SOURCE_STOCK]
    for family, subject, capacity in [
        (HUB, data.hub_nodes[hubs], figures.capacity[hubs]),
        (LANE, lanes, data.lane_capacity[lanes]),
        (SOURCE, sources, data.source_capacity[sources]),
        (STORAGE, stores, data.lane_capacity[stores]),
        (SOURCE_STORAGE, at_sources, data.lane_capacity[at_sources]),
    ]:
        if len(subject):
            rows = builder.add_rows(family, subject, upper=capacity, sized=True)
            builder.add_terms(rows, subject if family.indexed_by == "node" else builder.lane_places(subject))
