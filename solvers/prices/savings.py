"""What one more unit of each hub's capacity would save.

That is the hub's dual price, unless the optimum is degenerate. Then the duals are not unique, and the saving
is the least of them: the dual that remains when the hub is given a sliver more capacity.
"""

import numpy as np

from hubflow.instances.arrays import Floats, NetworkArrays
from hubflow.solvers.certificate import Certificate
from hubflow.solvers.gateway import choose_solver
from hubflow.solvers.ledger import Ledger
from hubflow.solvers.prices.search import FirstPrices, PriceSearch
from hubflow.solvers.run import LooksInfeasible, Settings

_MOST_VARIABLES = 50_000
_MOST_STEPS = 3000


def hub_savings(data: NetworkArrays, ledger: Ledger, certificate: Certificate) -> Floats:
    price = certificate.hub_price.copy()
    total = data.demand.sum()
    price[data.hub_capacity >= total] = 0
    if data.variables > _MOST_VARIABLES or not price.any() or _duals_are_unique(data, ledger):
        return price
    lane_price = np.zeros(len(data.tail))
    lane_price[certificate.priced_lanes] = certificate.lane_price
    sliver, steps = min(1e-5 * total / len(price), 0.01 * data.demand[data.demand > 0].min()), 0
    with PriceSearch(data, Settings(choose_solver(), gap=1e-13, workers=1)) as search:
        search.begin(FirstPrices(price, data.typical_cost / 100, lane_price))
        try:
            search.step()
        except LooksInfeasible:  # by rounding alone, as there is a plan
            return price
        for hub in np.flatnonzero(data.hub_capacity < total).tolist():
            if search.done and search.hub_price[hub] == 0:
                price[hub] = 0
                continue
            search.set_hub_capacity(hub, data.hub_capacity[hub] + max(sliver, 1e-8 * total))
            while not search.done:
                if (steps := steps + 1) > _MOST_STEPS:
                    return price
                search.step()
            price[hub] = search.hub_price[hub]
            search.set_hub_capacity(hub, data.hub_capacity[hub])
    return price


def _duals_are_unique(data: NetworkArrays, ledger: Ledger) -> bool:
    """A vertex is not degenerate when it has a positive variable for each independent tight row."""
    full = ledger.throughput.sum(axis=1) >= data.hub_capacity * (1 - 1e-9)
    on_lanes = np.bincount(ledger.flows.lane, ledger.flows.quantity, len(data.tail))
    tight_rows = (
        np.count_nonzero((data.supply > 0) & (ledger.unused == 0))
        + np.count_nonzero(ledger.throughput)
        + np.count_nonzero(data.demand)
        + np.count_nonzero(full)
        + np.count_nonzero(on_lanes >= data.lane_capacity * (1 - 1e-9))
        - np.count_nonzero(data.balanced & data.demand.any(axis=0))
    )
    return bool(len(ledger.flows.lane) + np.count_nonzero(ledger.unmet) == tight_rows)
