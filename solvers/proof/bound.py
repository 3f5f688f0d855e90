"""A lower bound that anyone can check: prices on the limits and supplies, and shortest paths."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.vectors import Floats
from hubflow.models.overflow import most_end_stock
from hubflow.models.problem import FlowProblem
from hubflow.solvers.proof.paths import ShortestPaths


@dataclass(frozen=True, eq=False)
class Certificate:
    """Any prices that are not negative prove a bound, whoever chose them."""

    price: Floats  # λ, on each limit
    supply_dual: Floats  # (product, source), on (2)

    def __post_init__(self) -> None:
        for array in vars(self).values():
            array.flags.writeable = False

    @classmethod
    def free(cls, problem: FlowProblem) -> "Certificate":
        """All prices 0, which proves something too."""
        return cls(np.zeros(len(problem.rows)), np.zeros(problem.commodities.supply.T.shape))

    def times(self, factor: float) -> "Certificate":
        return Certificate(self.price * factor, self.supply_dual * factor)


@dataclass(frozen=True)
class Duals:
    """What stands in for exact prices on a large network."""

    certificate: Certificate
    demand: Floats | None = None  # (sink, product), on (4); None where shortest paths give them

    @classmethod
    def of_rows(cls, problem: FlowProblem, duals: Floats, sign_of_supply: int = 1) -> "Duals":
        """From a solver's duals of the rows of `whole_lp`, where a supply is a lower bound."""
        goods = problem.commodities
        of_nodes, of_rows = np.split(duals, [len(goods) * problem.graph.nodes])
        of_nodes = of_nodes.reshape(len(goods), -1)
        supply_duals = enumerate(sign_of_supply * of_nodes[:, : len(goods.supply)])
        certificate = Certificate(
            np.maximum(-of_rows, 0),
            np.array([usable_supply_dual(problem, *supply_dual) for supply_dual in supply_duals]),
        )
        return cls(certificate, of_nodes[:, -len(goods.demand) :].T)

    def times(self, factor: float) -> "Duals":
        return Duals(self.certificate.times(factor), None if self.demand is None else self.demand * factor)


@dataclass(frozen=True)
class SolverBound:
    """A bound that only the solver vouches for, as in a MILP. Its duals, if any, prove nothing."""

    value: float
    duals: Duals | None = None


def carried_prices(price: Floats, old: FlowProblem, new: FlowProblem) -> Floats:
    """The prices of one problem's rows on those of the same names in another; 0 on the rest."""
    was, now = old.rows.names, new.rows.names
    labels = [(names.families, names.network.nodes, names.network.rules) for names in (was, now)]
    layouts = (
        (one.graph.tail, one.graph.head, one.rows.names.family, *one.rows.keys[1:]) for one in (old, new)
    )
    added = [one.network.additions and one.network.additions.row_names for one in (old, new)]
    if labels[0] == labels[1] and added[0] == added[1] and all(map(np.array_equal, *layouts)):
        return price
    known = {(was.ref(row), old.rows.unit[row] < 0): price[row] for row in np.flatnonzero(price).tolist()}
    return np.array([known.get((now.ref(row), new.rows.unit[row] < 0), 0.0) for row in range(len(new.rows))])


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


def usable_supply_dual(problem: FlowProblem, product: int, supply_dual: Floats) -> Floats:
    """From a solver's duals of (2). Where (2) is an equation they are fixed only up to a constant."""
    supply = problem.commodities.supply[:, product]
    if problem.commodities.balanced[product] and supply.any():
        supply_dual = supply_dual - supply_dual[supply > 0].min()
    return np.where((supply > 0) & (supply < np.inf), np.maximum(supply_dual, 0), 0)


def lower_bound(
    problem: FlowProblem, certificate: Certificate, shares: Iterable[range] = (), each: Any = map
) -> float:
    """L(λ): what the demand is worth at its marginal costs, less what the supplies and rows are worth.

    `each` may work out the `shares` of the products in threads.
    """
    if not ((certificate.price >= 0).all() and (certificate.supply_dual >= 0).all()):
        return -np.inf
    # A solver's dual may lie a hair above the cost of passing its row without limit, where it would prove nothing.
    price = np.minimum(certificate.price, problem.price_ceiling)
    served = partial(_served, problem, Certificate(price, certificate.supply_dual))
    bound: float = sum(each(served, shares or [range(len(problem.commodities))]))
    supplies = _worth(certificate.supply_dual, problem.commodities.supply.T)
    bound += problem.columns.worth(price) - supplies - float(price @ problem.rows.most)
    error = tol.CANCELLED * (supplies + float(price @ np.abs(problem.rows.most)))
    return bound - error if error > tol.SUM * abs(bound) else bound


def _served(problem: FlowProblem, certificate: Certificate, products: range) -> float:
    goods, transfers = problem.commodities, problem.graph.transfers
    paths = ShortestPaths(problem, certificate.price)
    for product in products if problem.may_overflow and len(transfers) else ():
        if paths.negative_cycle(paths.arc_costs(product)[transfers] + paths.slack):
            return -np.inf
    costs, rows = marginal_costs(problem, certificate, products, paths), slice(products.start, products.stop)
    bound = _worth(goods.demand[:, rows].T, costs)
    # Where stock left at the end would earn money, as much may be left as there is room for.
    if problem.graph.has_end:
        bound += _worth(np.where(costs[:, -1] < -paths.slack, costs[:, -1], 0), most_end_stock(problem)[rows])
    return bound


def marginal_costs(
    problem: FlowProblem,
    certificate: Certificate,
    products: range | None = None,
    paths: ShortestPaths | None = None,
) -> Floats:
    """(product, sink): the cheapest way to get a unit there at these prices, or to go without."""
    paths = paths or ShortestPaths(problem, certificate.price)
    products = products or range(len(problem.commodities))
    costs = problem.commodities.shortage_cost.T[products]
    for cost, level in zip(costs, paths.levels(products, certificate.supply_dual[products]), strict=True):
        np.minimum(cost, level[-len(cost) :], out=cost)
    return costs


def _worth(amount: Floats, rate: Floats) -> float:
    """Σ amount × rate, where nothing times infinity is nothing."""
    return float(np.multiply(amount, rate, out=np.zeros(amount.shape), where=amount != 0).sum())
