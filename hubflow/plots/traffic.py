"""A plan as it is drawn: each site once, and the volume on each lane between sites."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from hubflow.instances.arrays.network_arrays import LEGS, ORDINARY
from hubflow.instances.vectors import Floats, Ints, sums
from hubflow.solvers.results.solution import Solution, workings_of

TIERS = ("source", "hub", "sink")
SOURCE, HUB, SINK = range(3)
_NOWHERE = -1


class Traffic(NamedTuple):
    names: list[str]  # of each site
    tier: Ints  # SOURCE, HUB or SINK
    coordinates: Floats
    tail: Ints  # of each lane in use, the busiest first
    head: Ints
    leg: Ints
    volume: Floats
    unmet: Floats  # of each site
    moves: pd.DataFrame  # what these sum: from, to, product, period, mode, quantity, cost and leg
    site: Ints  # of each node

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
    data = workings_of(plan).data
    tier = np.repeat([SOURCE, HUB, SINK], [len(data.sources), len(data.hubs), len(data.sinks)])
    # A source and a sink may share a name, so a site goes by its tier too.
    keys = list(zip(tier.tolist(), data.nodes, strict=True))
    node_of = {keys[node]: node for node in np.flatnonzero(data.role == ORDINARY).tolist()}
    number = {key: site for site, key in enumerate(node_of)}
    # A hub's own supply and demand count to the hub.
    site = np.array([number.get(key, number.get((HUB, key[1]), _NOWHERE)) for key in keys], np.int64)

    moves = _moves(plan, site, np.flatnonzero(tier == SINK))
    if product is not None:
        moves = moves[moves["product"] == product]
    if period is not None:
        moves = moves[moves["period"] == period]
    unmet = moves[moves["from"] == _NOWHERE]
    carried = moves[(moves["from"] != _NOWHERE) & (moves["quantity"] > 0)]
    by_lane = carried.groupby(["to", "from"], as_index=False)
    volume = sums(np.asarray(by_lane.ngroup()), carried["quantity"].to_numpy(), by_lane.ngroups)
    lanes = by_lane.first().assign(quantity=volume).sort_values("quantity", ascending=False, kind="stable")
    nodes = list(node_of.values())
    return Traffic(
        names=[name for _, name in node_of],
        tier=tier[nodes],
        coordinates=data.coordinates[nodes],
        tail=lanes["from"].to_numpy(),
        head=lanes["to"].to_numpy(),
        leg=lanes["leg"].to_numpy(),
        volume=lanes["quantity"].to_numpy(),
        unmet=sums(unmet["to"].to_numpy(), unmet["quantity"].to_numpy(), len(nodes)),
        moves=moves,
        site=site,
    )


def _moves(plan: Solution, site: Ints, sinks: Ints) -> pd.DataFrame:
    """The flows between sites, and the unmet demand as flows from nowhere. `site` is each node's."""
    data = workings_of(plan).data
    check = workings_of(plan).check
    lane, product, quantity = check.flows
    sink, lacking = np.nonzero(check.unmet)
    head = np.append(data.head[lane], sinks[sink])
    nowhere = np.full(len(sink), _NOWHERE)
    columns = {
        "from": np.append(site[data.tail[lane]], nowhere),
        "to": site[head],
        "product": np.append(product, lacking),
        "period": data.period[np.append(data.tail[lane], sinks[sink])],
        "quantity": np.append(quantity, check.unmet[sink, lacking]),
        "cost": np.append(check.freight, np.zeros(len(sink))),
        "mode": np.append(data.mode[lane], nowhere),
        "leg": np.append(data.leg[lane], nowhere),
    }
    moves = pd.DataFrame(columns)
    return moves[moves["leg"] < len(LEGS)]
