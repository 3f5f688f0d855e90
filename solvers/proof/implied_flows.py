"""The stock, and the use of a hub's own supply and demand, that flows on lanes imply."""

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays import NetworkArrays
from hubflow.instances.inner_lanes import stock_lanes
from hubflow.instances.vectors import Floats, Flows, Ints, sums


def with_implied_flows(data: NetworkArrays, moved: Flows) -> Flows:
    """A hub keeps what it does not ship, and draws on its own supply as late as it can."""
    count, products = max(1, len(data.periods)), len(data.products)
    hubs, shape = slice(data.first_hub, data.first_sink), (count, len(data.hubs) // count, products)
    entering, leaving = (
        sums(end[moved.lane] * np.int64(products) + moved.product, moved.quantity, len(data.nodes) * products)
        .reshape(-1, products)[hubs]
        .reshape(shape)
        for end in (data.head, data.tail)
    )
    from_supply, to_demand = data.lanes_of("own_supply"), data.lanes_of("own_demand")
    suppliers, takers = data.head[from_supply] - data.first_hub, data.tail[to_demand] - data.first_hub
    offered, wanted = np.zeros((2, len(data.hubs), products))
    offered[suppliers], wanted[takers] = (
        data.supply[data.tail[from_supply]],
        data.demand[data.head[to_demand] - data.first_sink],
    )
    offered, wanted = offered.reshape(shape), wanted.reshape(shape)
    drawn, served, stock = np.zeros((3, *shape))
    rounding = tol.ROW * np.maximum(entering, leaving).max(axis=0, initial=0)
    for now in range(count):
        left = (stock[now - 1] if now and data.has_end else 0) + entering[now] - leaving[now] - wanted[now]
        for then in range(now, -1 if data.has_end else now - 1, -1):
            more = np.where(left < -rounding, np.minimum(-left, offered[then] - drawn[then]), 0)
            drawn[then] += more
            stock[then:now] += more
            left = left + more
        served[now] = np.where(left < -rounding, np.maximum(wanted[now] + left, 0), wanted[now])
        stock[now] = np.where(left > rounding, left, 0)

    def on(lanes: Ints, quantity: Floats) -> Flows:
        row, product = np.nonzero(quantity)
        return Flows(lanes[row], product, quantity[row, product])

    drawn, served, stock = (table.reshape(-1, products) for table in (drawn, served, stock))
    kept = [on(stock_lanes(data), stock)] if data.has_end else []
    return Flows.joined([moved, on(from_supply, drawn[suppliers]), on(to_demand, served[takers]), *kept])
