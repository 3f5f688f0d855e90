"""A lower bound that anyone can check: prices on the limits and supplies, and shortest paths."""

import math
from dataclasses import dataclass

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays import NetworkArrays
from hubflow.instances.overflow import most_end_stock
from hubflow.instances.vectors import Floats
from hubflow.solvers.proof.paths import ShortestPaths


@dataclass(frozen=True)
class Certificate:
    """Any prices that are not negative prove a bound, whoever chose them."""

    price: Floats  # λ, on each limit
    rent: Floats  # (product, source), on (2)

    def __post_init__(self) -> None:
        for array in vars(self).values():
            array.flags.writeable = False

    @classmethod
    def free(cls, data: NetworkArrays) -> "Certificate":
        """All prices 0, which proves something too."""
        return cls(np.zeros(len(data.limits)), np.zeros(data.supply.T.shape))

    def times(self, factor: float) -> "Certificate":
        return Certificate(self.price * factor, self.rent * factor)


@dataclass(frozen=True)
class Duals:
    """What stands in for exact prices on a large network."""

    certificate: Certificate
    demand: Floats | None = None  # (sink, product), on (4); None where shortest paths give them

    def times(self, factor: float) -> "Duals":
        return Duals(self.certificate.times(factor), None if self.demand is None else self.demand * factor)


@dataclass(frozen=True)
class SolverBound:
    """A bound that only the solver vouches for, as in a MILP. Its duals, if any, prove nothing."""

    value: float
    duals: Duals | None = None


def carried_prices(price: Floats, old: NetworkArrays, new: NetworkArrays) -> Floats:
    """The prices of one network's limits on those of the same names in another; 0 on the rest."""
    layouts = ((data.tail, data.head, data.limits.kind, data.limits.subject) for data in (old, new))
    if (old.nodes, old.rules) == (new.nodes, new.rules) and all(map(np.array_equal, *layouts)):
        return price
    known = {old.limit_name(row): price[row] for row in np.flatnonzero(price).tolist()}
    return np.array([known.get(new.limit_name(row), 0.0) for row in range(len(new.limits))])


def relative_gap(cost: float, bound: float, noise: float = 0.0) -> float:
    """Differences up to `noise` count as none, or a cost of 0 could never be proven."""
    if not (math.isfinite(cost) and math.isfinite(bound)):
        return math.inf
    return 0.0 if cost <= bound + noise else (cost - bound) / max(abs(cost), abs(bound))


def cost_noise(data: NetworkArrays) -> float:
    """The rounding error to expect in a total cost."""
    return tol.LAST_DIGITS * data.typical_cost * float(data.demand.sum())


def undercuts(cost: float, bound: float, data: NetworkArrays) -> bool:
    """Whether a cost is too far below a bound for a solver's last digits to explain it."""
    return not cost >= bound - tol.UNDERCUT * (abs(bound) + data.typical_cost * data.demand.sum())


def usable_rent(data: NetworkArrays, product: int, rent: Floats) -> Floats:
    """A solver's duals of (2) as rents. Where (2) is an equation they are fixed only up to a constant."""
    supply = data.supply[:, product]
    if data.balanced[product] and supply.any():
        rent = rent - rent[supply > 0].min()
    return np.where((supply > 0) & (supply < np.inf), np.maximum(rent, 0), 0)


def lower_bound(data: NetworkArrays, certificate: Certificate, products: range | None = None) -> float:
    """L(λ): what the demand is worth at its marginal costs, less what the supplies and limits are worth.

    With `products`, only their share, which leaves the limits out.
    """
    if not ((certificate.price >= 0).all() and (certificate.rent >= 0).all()):
        return -np.inf
    if products is None:
        return lower_bound(data, certificate, range(len(data.products))) - data.limits.worth(
            certificate.price
        )
    rows, paths = slice(products.start, products.stop), ShortestPaths(data, certificate.price)
    if any(map(paths.has_negative_cycle, products)):
        return -np.inf
    costs = marginal_costs(data, certificate, products, paths)
    supplies = _worth(certificate.rent[rows], data.supply[:, rows].T)
    bound = _worth(data.demand[:, rows].T, costs) - supplies * (1 + tol.CANCELLED)
    if data.has_end:  # where stock left at the end would earn money, as much may be left as there is room for
        bound += _worth(np.where(costs[:, -1] < -paths.slack, costs[:, -1], 0), most_end_stock(data)[rows])
    return bound


def marginal_costs(
    data: NetworkArrays, certificate: Certificate, products: range, paths: ShortestPaths | None = None
) -> Floats:
    """(product, sink): the cheapest way to get a unit there at these prices, or to go without."""
    paths = paths or ShortestPaths(data, certificate.price)
    costs = np.empty((len(products), len(data.sinks)))
    for row, reached in enumerate(paths.to_sinks(products, certificate.rent)):
        np.minimum(reached, data.shortage_cost[:, products[row]], out=costs[row])
    return costs


def _worth(amount: Floats, rate: Floats) -> float:
    """Σ amount × rate, where nothing times infinity is nothing."""
    return float(np.multiply(amount, rate, out=np.zeros(amount.shape), where=amount != 0).sum())
