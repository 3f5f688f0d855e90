"""The smoothed problem of `smoothing` for the paper's network, with limits on hubs and lanes."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays import NetworkArrays
from hubflow.instances.limits import HUB, LANE
from hubflow.instances.transforms import stage_lanes, two_stage
from hubflow.instances.vectors import Floats
from hubflow.solvers.pricing.anderson import fixed_point
from hubflow.solvers.pricing.soft_minimum import LEAST_LIMIT, SETTLED, least, mean_costs, mean_level, weights
from hubflow.solvers.runtime.pool import in_threads, product_ranges

_FEW_HUBS = 100
_BLOCK = 3_000_000  # variables; a smaller block of products is not worth a thread


class Scaling:
    """The smoothed problem. Its state is the rents (product, source), the hub prices and the lane prices."""

    def __init__(self, original: NetworkArrays, executor: ThreadPoolExecutor, threads: int) -> None:
        staged = two_stage(original)
        data = self._data = staged.data
        self._original, self._executor = original, executor
        self._blocks = product_ranges(len(data.products), min(threads, data.variables // _BLOCK))
        n, r, total = len(data.sources), len(data.hubs), data.demand.sum()

        # One matrix holds both stages: a row for each hub, a column for each source and then each sink.
        inbound, outbound = stage_lanes(data, "inbound"), stage_lanes(data, "outbound")
        row = np.concatenate([data.head[inbound], data.tail[outbound]]) - n
        column = np.concatenate([data.tail[inbound], data.head[outbound] - r])
        cost = mean_costs(data)
        stages = [part[np.isfinite(part)] for part in (cost[inbound], cost[outbound])]
        self.spread = max(
            float(np.ptp(np.minimum(part, 20 * data.typical_cost))) if len(part) else 0 for part in stages
        )
        self._cost = np.full((r, n + len(data.sinks)), np.inf)
        self._cost[row, column] = cost
        self._cost[:, :n] += data.handling_cost[:, None]
        self._held = (data.supply.T > 0) & np.isfinite(self._cost[:, :n]).any(axis=0)
        self._leaving = np.where(self._held, data.production_cost.T, np.inf)
        self._demand = np.ascontiguousarray(data.demand.T)

        limited = np.flatnonzero(np.isfinite(data.lane_capacity))
        self._limited, self._limited_lanes = (row[limited], column[limited]), staged.original_lane[limited]
        limits = np.concatenate([data.supply.T.ravel(), data.hub_capacity, data.lane_capacity[limited]])
        limits = limits.clip(LEAST_LIMIT * total / data.demand.size, 2 * total)
        self.size, self._log_limits = len(limits), np.log(limits)
        self._counts = np.append(self._held, np.ones(r + len(limited), bool))
        self._floor = np.zeros(self.size)  # a rent may be negative only where all supply must be shipped
        self._floor[: self._held.size] = np.where(self._held & data.balanced[:, None], -np.inf, 0).ravel()
        self._weight = np.sqrt(limits.clip(max=total / r)) * self._counts
        self._weight /= np.linalg.norm(self._weight)
        self._hub_level = np.zeros((len(data.products), r))
        self._pull = np.empty_like(self._demand)

    def resume(self, potential: Floats) -> None:
        original = self._original
        self._hub_level[:, : len(original.hubs)] = potential[:, original.first_hub :]

    def solve(self, state: Floats, epsilon: float) -> Floats:
        self._epsilon = epsilon
        # Moving the products' mean potentials into the costs leaves only their differences in the exponents.
        n = self._held.shape[1]
        at_source, self._at_hub = (
            mean_level(self._parts(state)[0] + self._leaving),
            mean_level(self._hub_level),
        )
        inbound, outbound = self._cost[:, :n] + at_source, self._cost[:, n:] + self._at_hub[:, None]
        nearest = least(inbound, axis=1)
        cost = np.hstack([inbound - nearest[:, None], outbound - least(outbound, axis=0)])
        self._kernel = np.where(np.isfinite(cost), self._weights(cost), 0)
        self._source_shift, self._hub_shift = self._leaving - at_source, nearest - self._at_hub
        # A price reaches only a hub's neighbours in one sweep, so many hubs take longer to agree.
        slowness = float(np.clip((len(self._data.hubs) / _FEW_HUBS) ** 1.5, 1, 4))
        return fixed_point(self._sweep, state, self._weight, self._floor, SETTLED * epsilon, slowness)

    def differences(self) -> float:
        """How far the hubs' potentials for a product stray from their mean."""
        level = self._hub_level - self._at_hub
        return float(np.max(level - least(level, axis=1)[:, None], initial=0, where=np.isfinite(level)))

    def prices(self, state: Floats) -> Floats:
        """Of the original network's limits."""
        _, hub_price, lane_price = self._parts(state)
        lanes = np.zeros(len(self._original.tail))
        lanes[self._limited_lanes] = lane_price
        return self._original.limits.by_row({HUB: hub_price, LANE: lanes})

    def potential(self, state: Floats) -> Floats:
        original = self._original
        at_sources = self._parts(state)[0][:, : original.first_hub] + original.production_cost.T
        potential = np.hstack([at_sources, self._hub_level[:, : len(original.hubs)]])
        return np.where(np.isfinite(potential), potential, np.inf)

    def _parts(self, state: Floats) -> tuple[Floats, Floats, Floats]:
        rents, hubs = self._held.size, len(self._data.hubs)
        return state[:rents].reshape(self._held.shape), state[rents : rents + hubs], state[rents + hubs :]

    def _weights(self, cost: Floats) -> Floats:
        return weights(cost, self._epsilon)

    def _sweep(self, state: Floats) -> Floats:
        """Meet the demand at these prices, and raise each price by ε × the log of its load over its limit."""
        rent, hub_price, lane_price = self._parts(state)
        kernel = self._kernel
        if len(lane_price):
            kernel = kernel.copy()
            kernel[self._limited] *= self._weights(lane_price)
        level, self._gate_base = rent + self._source_shift, (hub_price + self._hub_shift).min()
        gate = self._weights(hub_price + self._hub_shift - self._gate_base)
        blocks = in_threads(
            lambda block: self._loads(block, kernel, level, gate), self._blocks, self._executor
        )
        sent, at_hubs, on_lanes = zip(*blocks, strict=True)
        loads = np.concatenate([*sent, sum(at_hubs), sum(on_lanes)], axis=None)
        excess = np.where(self._counts, np.log(loads) - self._log_limits, 0).clip(-30, 30)
        return np.asarray(np.maximum(state + self._epsilon * excess, self._floor))

    def _loads(
        self, block: range, kernel: Floats, level: Floats, gate: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """What these products put on the sources, the hubs and the lanes that have capacities."""
        rows, n = slice(block.start, block.stop), level.shape[1]
        inbound, outbound = kernel[:, :n], kernel[:, n:]
        with np.errstate(all="ignore"):
            base = level[rows].min(axis=1, keepdims=True)
            source = np.where(self._held[rows], self._weights(level[rows] - base), 0)
            arriving = gate * (source @ inbound.T)
            scale = arriving.max(axis=1, keepdims=True) + tol.UNDERFLOW
            source, arriving = source / scale, arriving / scale
            self._hub_level[rows] = (
                base + self._gate_base + self._at_hub - self._epsilon * np.log(arriving * scale)
            )
            pull = np.matmul(arriving, outbound, out=self._pull[rows])
            pull += tol.UNDERFLOW  # a sink that a product cannot reach
            np.divide(self._demand[rows], pull, out=pull)
            onward = pull @ outbound.T
            on_lanes = np.empty(0)
            if len(self._limited_lanes):
                through = np.hstack([(gate * onward).T @ source, arriving.T @ pull])
                on_lanes = through[self._limited] * kernel[self._limited]
            return source * ((gate * onward) @ inbound), (arriving * onward).sum(axis=0), on_lanes
