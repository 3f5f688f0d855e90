"""A plan as it is drawn: each site once, and the volume on each lane between sites."""

from typing import NamedTuple

import numpy as np

from hubflow.instances.arrays import LEGS, ORDINARY
from hubflow.instances.vectors import Floats, Ints, sums
from hubflow.solvers.results.solution import Solution, workings_of


class Traffic(NamedTuple):
    names: list[str]  # of each site
    tier: Ints  # 0 for a source, 1 for a hub and 2 for a sink
    coordinates: Floats
    tail: Ints  # of each lane in use, the busiest first
    head: Ints
    leg: Ints
    volume: Floats
    unmet: Floats  # of each site
    site_of: Ints  # each node's site; a hub's own supply and demand count to the hub

    @property
    def server(self) -> Ints:
        """For each site, the one that sends it most; -1 if none does."""
        server = np.full(len(self.names), -1)
        served, busiest = np.unique(self.head, return_index=True)
        server[served] = self.tail[busiest]
        return server

    @property
    def site_volume(self) -> Floats:
        """What each site sends or receives, whichever is more."""
        sent, received = (sums(end, self.volume, len(self.names)) for end in (self.tail, self.head))
        return np.maximum(sent, received)


def traffic_of(plan: Solution, product: int | None, period: int | None) -> Traffic:
    """None stands for the sum over all products, or all periods."""
    data, flows = workings_of(plan).data, workings_of(plan).ledger.flows
    tier = np.searchsorted([data.first_hub, data.first_sink], np.arange(len(data.nodes)), side="right")
    # A source and a sink may share a name, so a site goes by its tier too.
    keys = list(zip(tier.tolist(), data.nodes, strict=True))
    node_of = {keys[node]: node for node in np.flatnonzero(data.role == ORDINARY).tolist()}
    number = {key: site for site, key in enumerate(node_of)}
    site = np.array([number.get(key, number.get((1, key[1]), -1)) for key in keys], np.int64)
    unmet = workings_of(plan).ledger.unmet
    unmet = (unmet.sum(axis=1) if product is None else unmet[:, product]) * (
        period is None or data.period[data.first_sink :] == period
    )

    shown = (data.leg[flows.lane] < len(LEGS)) & (flows.quantity > 0)
    if product is not None:
        shown &= flows.product == product
    if period is not None:
        shown &= data.period[data.tail[flows.lane]] == period
    lane = flows.lane[shown]
    ends = site[data.head[lane]] * len(number) + site[data.tail[lane]]
    _, first, position = np.unique(ends, return_index=True, return_inverse=True)
    volume = sums(position, flows.quantity[shown], len(first))
    order = np.argsort(-volume, kind="stable")
    lane, nodes = lane[first[order]], list(node_of.values())
    return Traffic(
        names=[name for _, name in node_of],
        tier=tier[nodes],
        coordinates=data.coordinates[nodes],
        tail=site[data.tail[lane]],
        head=site[data.head[lane]],
        leg=data.leg[lane],
        volume=volume[order],
        unmet=sums(site[data.first_sink :][unmet > 0], unmet[unmet > 0], len(number)),
        site_of=site,
    )
