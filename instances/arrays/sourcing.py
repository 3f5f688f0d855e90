"""Single sourcing: the pairs of a sink and a site that could serve it."""

from typing import NamedTuple

import numpy as np

from hubflow.instances.arrays.distances import is_last_leg
from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.vectors import Flags, Ints


class Pairs(NamedTuple):
    """A pair stands for its lanes in all periods. Pairs are in order of their sinks."""

    of_lane: Ints  # -1 for a lane that delivers nothing, and for all without single sourcing
    origin: Ints  # the nodes of the first period
    sink: Ints

    @property
    def first_lane(self) -> Ints:
        lanes = np.flatnonzero(self.of_lane >= 0)
        return np.asarray(lanes[np.unique(self.of_lane[lanes], return_index=True)[1]])

    def used_by(self, lanes: Ints) -> Flags:
        return np.isin(np.arange(len(self.sink)), self.of_lane[lanes])


def pairs_of(data: NetworkArrays) -> Pairs:
    of_lane = np.full(len(data.tail), -1)
    lanes = np.flatnonzero(is_last_leg(data) & data.settings.single_source)
    sink = data.first_node[data.head[lanes]]
    keys, of_lane[lanes] = np.unique(
        sink * len(data.nodes) + data.site_of[data.tail[lanes]], return_inverse=True
    )
    return Pairs(of_lane, keys % len(data.nodes), keys // len(data.nodes))
