"""The flows inside sites that flows on lanes imply: stock, what is made, and which orders are served."""

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.choices import OPEN
from hubflow.instances.arrays.lane_names import nodes_by_period, tiers_of
from hubflow.instances.arrays.network_arrays import MADE, OWN, OWN_SUPPLY, STORES, NetworkArrays
from hubflow.instances.arrays.production import components_used
from hubflow.instances.vectors import Floats, Flows, Ints, cell_sums, joined


def with_implied_flows(data: NetworkArrays, known: Flows, unmet: Floats | None = None) -> Flows:
    """A site keeps what it does not ship, and draws on its supply as late as it can. No order waits needlessly.

    With `unmet`, which is (sink, product), the stock and the back orders are among the flows that are `known`.
    """
    wanted = data.demand if unmet is None else data.demand - unmet
    known, wanted = _with_orders(data, known, wanted, is_complete=unmet is not None)
    used = np.zeros((len(data.node_at), len(data.products)))
    for _ in range(len(data.bom) + 1):  # each round settles a further level of components
        flows = _with_stores(data, known, wanted, used, is_complete=unmet is not None)
        before, used = used, components_used(data, at_nodes(data, data.ends[0], flows)[data.source_nodes])
        if np.array_equal(before, used):
            break
    return flows


def _with_orders(
    data: NetworkArrays, known: Flows, wanted: Floats, is_complete: bool
) -> tuple[Flows, Floats]:
    """Also what each sink then wants of its own hub."""
    served, backlog = data.lanes_of("served"), data.lanes_of("backlog")
    if not len(served):
        return known, wanted
    sinks, is_own = data.junction[data.sink_nodes], data.role[data.sink_nodes, None] == OWN
    arrived = (at_nodes(data, data.ends[1], known) - at_nodes(data, data.ends[0], known))[sinks]
    late = np.zeros((len(backlog), len(data.products)))
    for period in range(0 if is_complete else len(data.periods) - 1, 0, -1):
        now = data.period[data.tail[backlog]] == period
        tail, head = (data.sink_at(end[backlog[now]]) for end in (data.tail, data.head))
        may_wait = np.isfinite(
            [data.costs.of(product)[backlog[now]] for product in range(len(data.products))]
        ).T
        late[now] = np.where(
            may_wait & (arrived[tail] > wanted[tail] * (1 + tol.SUM)), (arrived - wanted)[tail], 0
        )
        arrived[tail] -= late[now]
        arrived[head] += late[now]
    met = np.where(is_own, wanted, arrived).clip(0)[data.sink_at(data.head[served])]
    return joined([known, _on(served, met), _on(backlog, late)]), np.where(is_own, wanted - arrived, wanted)


def _with_stores(data: NetworkArrays, known: Flows, wanted: Floats, used: Floats, is_complete: bool) -> Flows:
    """Tables are (period, source or hub, product)."""
    site = nodes_by_period(tiers_of(data), data.period_count)
    site = site[:, data.is_site(site[0])]
    node, (tail, head), keeps = data.junction[site], data.ends, data.has_end and not is_complete
    from_supply = np.flatnonzero(np.isin(data.leg, [OWN_SUPPLY, MADE]))
    to_demand = data.lanes_of("own_demand")
    offered = at_nodes(data, head, _on(from_supply, data.supply[data.tail[from_supply]]))[node]
    wanted = at_nodes(data, tail, _on(to_demand, wanted[data.sink_at(data.head[to_demand])]))[node]
    if is_complete:  # then a site that draws too much breaks (2), and not (3)
        offered[offered > 0] = np.inf
    entering, leaving = at_nodes(data, head, known), at_nodes(data, tail, known)
    is_there = (entering + leaving)[data.junction[data.site_nodes]].any(axis=1) | (data.choices.of_node < 0)
    is_there = data.open_with(is_there | (data.status == OPEN))
    entering = entering[node] + (np.nan_to_num(data.inventory("opening")) * is_there[:, None])[site]
    leaving = (leaving + used)[node]
    drawn, served, stock = np.zeros((3, *wanted.shape))
    rounding = (tol.UNPAID_SHORTAGE if is_complete else tol.ROW) * np.maximum(entering, leaving).max(
        axis=0, initial=0
    )
    for now in range(len(site)):
        left = (stock[now - 1] if now and keeps else 0) + entering[now] - leaving[now] - wanted[now]
        for then in range(now, -1 if keeps else now - 1, -1):
            more = np.where(left < -rounding, np.minimum(-left, offered[then] - drawn[then]).clip(0), 0)
            drawn[then] += more
            stock[then:now] += more
            left = left + more
        # A source pays for all that it ships, even where that breaks (2).
        beyond = np.where(
            (left < -rounding) & (offered[now] > 0) & data.is_source(site[now])[:, None], -left, 0
        )
        drawn[now] += beyond
        left = left + beyond
        served[now] = np.where((left < -rounding) & (not is_complete), wanted[now] + left, wanted[now]).clip(
            0
        )
        stock[now] = np.where(left > rounding, left, 0)

    def on(lanes: Ints, end: Ints, table: Floats) -> Flows:
        by_node = np.zeros(used.shape)
        by_node[node] = table
        return _on(lanes, by_node[end[lanes]])

    stores = np.flatnonzero(np.isin(data.leg, STORES) & keeps)
    return joined([known, on(from_supply, head, drawn), on(to_demand, tail, served), on(stores, tail, stock)])


def at_nodes(data: NetworkArrays, end: Ints, flows: Flows) -> Floats:
    """(node or junction, product): the sum of the flows, each at this end of its lane."""
    return cell_sums(end[flows.lane], flows.product, flows.quantity, (len(data.node_at), len(data.products)))


def _on(lanes: Ints, quantity: Floats) -> Flows:
    """From (lane, product)."""
    row, product = np.nonzero(quantity)
    return Flows(lanes[row], product, quantity[row, product])
