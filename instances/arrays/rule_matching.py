"""The lanes that rows of limits stand for."""

import numpy as np

from hubflow.instances.arrays.network_arrays import LEGS, NetworkArrays
from hubflow.instances.files.cells import Names
from hubflow.instances.vectors import Ints, runs


def matches(
    data: NetworkArrays, origin: Names, destination: Names, product: Ints, period: Ints, mode: Names
) -> tuple[Ints, Ints]:
    """Each row with each lane that it matches. A blank name, or a position below 0, matches all."""
    lanes = np.flatnonzero(data.leg < len(LEGS))
    sites = list(dict.fromkeys(data.nodes))
    site = Names(np.arange(len(data.nodes)), data.nodes).positions(sites)
    # Each part of a pattern: whether a row gives it, the row's value, the lane's, and the number of values.
    parts = [
        (~origin.blank(), origin.positions(sites), site[data.tail[lanes]], len(sites)),
        (~destination.blank(), destination.positions(sites), site[data.head[lanes]], len(sites)),
        (period >= 0, period, data.period[data.tail[lanes]], len(data.periods)),
        (
            ~mode.blank(),
            np.where((named := mode.positions(data.modes)) < 0, -1, named + 1),
            data.mode[lanes] + 1,
            len(data.modes) + 1,
        ),
    ]
    shape = np.array([part[0] for part in parts]).T @ [1, 2, 4, 8]
    found = [(lanes[:0], lanes[:0])]
    for one in np.unique(shape).tolist():
        rows = np.flatnonzero(shape == one)
        wanted, keys = np.zeros(len(rows), np.int64), np.zeros(len(lanes), np.int64)
        for given, of_row, of_lane, count in parts:
            if given[rows[0]]:  # an unknown name is -1, which no lane has
                wanted, keys = wanted * (count + 1) + of_row[rows] + 1, keys * (count + 1) + of_lane + 1
        order = np.argsort(keys, kind="stable")
        keys = keys[order]
        item, at = runs(np.searchsorted(keys, wanted), np.searchsorted(keys, wanted, side="right"))
        found.append((rows[item], lanes[order[at]]))
    row, lane = map(np.concatenate, zip(*found, strict=True))
    is_open = product[row] < 0
    is_open[~is_open] = np.isfinite(data.costs.at(lane[~is_open], product[row[~is_open]]))
    return row[is_open], lane[is_open]
