"""The flows inside hubs that flows on lanes imply: stock, and the use of a hub's own supply and demand."""

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.inner_lanes import stock_lanes
from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.vectors import Floats, Flows, Ints, joined, sums


def with_implied_flows(data: NetworkArrays, known: Flows, short: Flows | None = None) -> Flows:
    """A hub keeps what it does not ship, and draws on its own supply as late as it can.

    With `short`, the shortages of the hubs' own demand, the stock is among the flows that are `known`.
    """
    count, products = max(1, len(data.periods)), len(data.products)
    keeps = data.has_end and short is None

    def at_hubs(node: Ints, flows: Flows) -> Floats:
        """(period, hub, product)."""
        totals = sums(
            node[flows.lane] * np.int64(products) + flows.product, flows.quantity, len(data.nodes) * products
        )
        return totals.reshape(-1, products)[data.hub_nodes].reshape(count, -1, products)

    from_supply, to_demand = data.lanes_of("own_supply"), data.lanes_of("own_demand")
    offered = at_hubs(data.head, _on(from_supply, data.supply[data.tail[from_supply]]))
    wanted = at_hubs(
        data.tail, _on(to_demand, data.demand[np.searchsorted(data.sink_nodes, data.head[to_demand])])
    )
    if short is not None:  # then a hub that draws too much breaks (2), and not (3)
        offered[offered > 0] = np.inf
    wanted -= at_hubs(data.tail, short or Flows.none())
    entering, leaving = at_hubs(data.head, known), at_hubs(data.tail, known)
    drawn, served, stock = np.zeros((3, *wanted.shape))
    rounding = (tol.ROW if short is None else tol.UNPAID_SHORTAGE) * np.maximum(entering, leaving).max(
        axis=0, initial=0
    )
    for now in range(count):
        left = (stock[now - 1] if now and keeps else 0) + entering[now] - leaving[now] - wanted[now]
        for then in range(now, -1 if keeps else now - 1, -1):
            more = np.where(left < -rounding, np.minimum(-left, offered[then] - drawn[then]), 0)
            drawn[then] += more
            stock[then:now] += more
            left = left + more
        served[now] = np.where((left < -rounding) & (short is None), wanted[now] + left, wanted[now]).clip(0)
        stock[now] = np.where(left > rounding, left, 0)

    def on(lanes: Ints, hub: Ints, table: Floats) -> Flows:
        return _on(lanes, table.reshape(-1, products)[np.searchsorted(data.hub_nodes, hub[lanes])])

    kept = on(stock_lanes(data), data.tail, stock) if keeps else Flows.none()
    return joined([known, on(from_supply, data.head, drawn), on(to_demand, data.tail, served), kept])


def _on(lanes: Ints, quantity: Floats) -> Flows:
    """From (lane, product)."""
    row, product = np.nonzero(quantity)
    return Flows(lanes[row], product, quantity[row, product])
