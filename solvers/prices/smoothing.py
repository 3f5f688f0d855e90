"""First prices from a smoothed problem.

Adding ε × entropy to the cost turns the LP into a matrix scaling, as in Sinkhorn's method. One sweep for
all products is then a few matrix products, and its prices approach the LP's as ε shrinks. They are only a
first guess: nothing proven depends on them, so costs per product can be replaced by their mean.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hubflow.instances.arrays import Floats, NetworkArrays
from hubflow.instances.forms import stage_lanes, two_stage

_TINY = -340.0  # the least exponent kept; the product of two such weights is still a normal float
START, END, SWEEPS, TOL, MEM, FACTOR = 8, 512, 40, 1e-3, 8, 2


@dataclass(frozen=True)
class Smoothed:
    epsilon: float
    hub_price: Floats
    lane_price: Floats
    potential: Floats  # (product, source or hub)
    state: Floats


def can_smooth(data: NetworkArrays) -> bool:
    dense = (len(data.sources) + len(data.sinks)) * len(data.hubs) <= 20 * len(data.tail)
    return dense and len(data.hubs) > 0 and not len(data.lanes_of("transfer"))


def smooth(data, start=None):
    sc = Scaling(data)
    n = sc._data.supply.size
    r = len(data.hubs)
    if sc.spread == 0:
        return None
    x = np.zeros(len(sc._limits))
    e = START
    with np.errstate(all="ignore"):
        while e <= END:
            prev = x
            x = sc.solve(x, [sc.spread / e])
            e *= 2
        pot = sc.potential(x)
    y = np.maximum(2 * x - prev, 0)
    lane = np.zeros(len(data.tail))
    lane[sc._original_lane[sc._limited]] = y[n + len(sc._data.hubs) :]
    ns = len(sc._data.sources)
    if not np.isfinite(y).all():
        return None
    return Smoothed(
        sc.spread / END, y[n : n + r], lane, np.hstack([pot[:, : len(data.sources)], pot[:, ns : ns + r]]), x
    )


class Scaling:
    """The smoothed problem. Its state is the rents (source, product), the hub prices and the lane prices."""

    def __init__(self, original: NetworkArrays) -> None:
        staged = two_stage(original)
        data = self._data = staged.data
        self._original, self._original_lane = original, staged.original_lane
        n, r, m = len(data.sources), len(data.hubs), len(data.sinks)
        cost, inbound, outbound = (
            _mean_costs(data),
            stage_lanes(data, "inbound"),
            stage_lanes(data, "outbound"),
        )
        # One matrix holds both stages: a row for each hub, a column for each source and then each sink.
        self._row = np.concatenate([data.head[inbound], data.tail[outbound]]) - n
        self._column = np.concatenate([data.tail[inbound], data.head[outbound] - r])
        self._cost = np.full((r, n + m), np.inf)
        self._cost[self._row, self._column] = cost
        self._cost[:, :n] += data.handling_cost[:, None]
        self.spread = max(float(np.ptp(part[np.isfinite(part)])) for part in np.split(cost, [inbound.stop]))
        self._limited = np.flatnonzero(data.lane_capacity < data.demand.sum())
        self._held = data.supply > 0
        self._surplus = ~data.balanced
        with np.errstate(divide="ignore"):
            self._limits = np.log(
                np.concatenate(
                    [data.supply.ravel(), data.hub_capacity, data.lane_capacity[self._limited]]
                ).clip(1e-9 * data.demand.mean(), 1e30)
            )
        self._floor = np.zeros(len(self._limits))
        self._floor[: data.supply.size] = np.where(self._surplus & self._held, 0, -np.inf).ravel()
        self._weight = np.sqrt(np.exp(self._limits).clip(max=data.demand.sum() / r))
        self._weight[: data.supply.size] *= self._held.ravel()
        self._weight /= np.linalg.norm(self._weight)
        self.sweeps = 0

    def solve(self, state, epsilons):
        for epsilon in epsilons:
            self._set(epsilon, state)
            state = _anderson(self._sweep, state, self._weight, self._floor, TOL * epsilon, epsilon)
        return state

    def _set(self, epsilon, state):
        self._epsilon = epsilon
        least = self._cost.min(axis=0)
        self._least = np.where(np.isfinite(least), least, 0)
        self._kernel = np.exp(np.maximum((self._least - self._cost) / epsilon, _TINY))
        self._kernel[np.isinf(self._cost)] = 0

    def _sweep(self, state):
        self.sweeps += 1
        data, epsilon = self._data, self._epsilon
        n, q = data.supply.shape
        rent, hub_price, lane_price = np.split(state, [n * q, n * q + len(data.hubs)])
        kernel = self._kernel
        at = self._row[self._limited], self._column[self._limited]
        if len(lane_price):
            kernel = kernel.copy()
            kernel[at] *= _weights(-lane_price / epsilon)
        inbound, outbound = kernel[:, :n], kernel[:, n:]
        level = np.where(
            self._held, rent.reshape(n, q) + data.production_cost + self._least[:n, None], np.inf
        )
        self._base = level.min(axis=0)
        source = _weights((self._base - level) / epsilon)
        gate = _weights(-hub_price / epsilon)[:, None]
        arriving = gate * (inbound @ source)
        self._arriving = arriving
        pull = outbound.T @ arriving
        np.divide(data.demand, pull, out=pull)
        onward = outbound @ pull
        sent = source * (inbound.T @ (gate * onward))
        loads = [sent.ravel(), (arriving * onward).sum(axis=1)]
        if len(lane_price):
            through = np.hstack([(gate * onward) @ source.T, arriving @ pull.T])
            loads.append(through[at] * kernel[at])
        excess = np.log(np.concatenate(loads).clip(1e-300)) - self._limits
        excess[: n * q] *= self._held.ravel()
        return np.maximum(state + epsilon * excess.clip(-30, 30), self._floor)

    def potential(self, state):
        data = self._data
        n, q = data.supply.shape
        hubs = self._base - self._epsilon * np.log(self._arriving)
        return np.vstack([state[: n * q].reshape(n, q) + data.production_cost, hubs]).T


def _weights(exponent):
    return np.exp(np.maximum(exponent, _TINY))


def _anderson(sweep, state, weight, floor, tolerance, epsilon):
    """Anderson's acceleration of a fixed-point iteration."""
    moves, changes = np.zeros((MEM, len(state))), np.zeros((MEM, len(state)))
    last = None
    best = np.inf, state
    count = 0
    for _ in range(SWEEPS):
        image = sweep(state)
        residual = (image - state) * weight
        size = np.linalg.norm(residual)
        if not size < 3 * best[0]:
            state, last, count = best[1], None, 0
            best = np.inf, state
            continue
        if size < best[0]:
            best = size, image
        if size < tolerance:
            break
        if last is not None:
            moves[count % MEM], changes[count % MEM] = image - last[0], residual - last[1]
            count += 1
        last = image, residual
        k = min(count, MEM)
        state = image
        if k:
            gram = changes[:k] @ changes[:k].T
            gram[np.diag_indices(k)] += REG * size * size + 1e-300
            state = np.maximum(image - np.linalg.solve(gram, changes[:k] @ residual) @ moves[:k], floor)
    return best[1]


REG = 1e-4


def _mean_costs(data: NetworkArrays) -> Floats:
    own = np.isfinite(data.own_cost)
    shared = len(data.products) - np.bincount(data.own_lane, minlength=len(data.tail))
    shared = np.where(np.isfinite(data.lane_cost), shared, 0)
    total = np.bincount(data.own_lane[own], data.own_cost[own], len(data.tail)) + shared * np.where(
        shared, data.lane_cost, 0
    )
    count = np.bincount(data.own_lane[own], minlength=len(data.tail)) + shared
    return np.where(count, total / np.maximum(count, 1), np.inf)
