"""The search for the prices λ that maximise the bound L(λ), inside a box round the best ones so far."""

import math
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import numpy as np

from hubflow.instances.arrays import Floats, Ints, NetworkArrays
from hubflow.solvers.certificate import Certificate, capacity_worth
from hubflow.solvers.flow.forest import SMALL
from hubflow.solvers.pool import WorkerLost, open_pool
from hubflow.solvers.prices.dense_master import MOST_ROWS, DenseMaster
from hubflow.solvers.prices.master import KeptMaster, Master
from hubflow.solvers.prices.shard import PlanKey, PricedShard, Reply, Request, mixed
from hubflow.solvers.run import Flows, Settings, cost_noise, relative_gap

_REACH = 3  # potentials can move this much further than the prices that move them
_PLANS_PER_ROW = 3  # more than this make the master slow and hardly save a step


@dataclass(frozen=True)
class FirstPrices:
    hub_price: Floats
    box: float
    lane_price: Floats | None = None  # for every lane
    potential: Floats | None = None  # (product, source or hub), a guess for the first trees
    trees: Ints | None = None


class PriceSearch:
    """Each `step` solves every product at one set of prices, and then the master for the next set.

    Capacities are numbered hubs first, then lanes. A lane gets a row in the master only once a mix
    overloads it. With a finite `ceiling`, any capacity may be exceeded at that price.
    """

    def __init__(self, data: NetworkArrays, settings: Settings, ceiling: float = math.inf) -> None:
        self._data, self._solver, self._ceiling = data, settings.solver, ceiling
        self._total, self._noise = float(data.demand.sum()), cost_noise(data)
        self._capacity = np.concatenate([data.hub_capacity, data.lane_capacity])
        self._leeway = 2e-10 if settings.solver.name == "highs" else 5e-8  # CBC reports 8 digits
        self._aim = settings.gap
        shared = (data, settings.solver)
        self._pool = open_pool(
            PricedShard,
            shared,
            len(data.products),
            data.variables,
            settings,
            pyomo=not settings.solver.automatic,
        )
        self._steps = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.close()

    def begin(self, first: FirstPrices) -> None:
        """Start, or start again, with no plans."""
        data = self._data
        lane_price = np.zeros(len(data.tail)) if first.lane_price is None else first.lane_price
        price = np.concatenate([first.hub_price, lane_price])
        watched = (self._capacity < self._total) & ((price > 0) | (np.arange(len(price)) < len(data.hubs)))
        self._watched: Ints = np.flatnonzero(watched)
        self.centre = self._query = self._last_query = np.minimum(price[watched], self._ceiling)
        self.box, self._hints = first.box, (first.potential, first.trees)
        self.bound, self.cost, self.exhausted = -math.inf, math.inf, False
        self._promised, self._at_edge, self._best_step = math.inf, False, -1
        self._keys: list[PlanKey] = []
        self._lane_loads: list[tuple[Ints, Floats]] = []
        self._last_used: Ints = np.empty(0, np.int64)
        self._best_mix: dict[PlanKey, float] = {}
        self._forget: list[PlanKey] = []
        self.overload: Floats = np.zeros(len(price))  # of the best mix
        quantity_unit = self._total / len(data.products) / max(1, len(data.hubs)) or 1.0
        master = KeptMaster if self._solver.automatic else Master
        rows = len(data.products) + np.count_nonzero(self._capacity < self._total)
        if self._solver.automatic and data.variables > SMALL and rows <= MOST_ROWS:
            master = DenseMaster
        self._master = master(self._solver, len(data.products), quantity_unit, data.typical_cost / 10)
        self._master.add_capacities(self._capacity[self._watched], np.empty((0, len(self._watched))))

    def step(self) -> None:
        self.evaluate()
        self._choose_prices()

    def evaluate(self) -> None:
        """Solve the subproblems at the prices that are next, and move the box if they raise the bound."""
        reply, master, price = self._ask(), self._master, self._query
        products = np.arange(len(reply.cost))
        lane_loads = reply.lane_loads or [(np.empty(0, np.int32), np.empty(0))] * len(products)
        hubs = self._watched[self._watched < len(self._data.hubs)]
        load = np.hstack([reply.throughput[:, hubs], self._loads_on(self._watched[len(hubs) :], lane_loads)])
        priced = reply.cost + load @ price
        bound = float(priced.sum() - price @ master.capacity)
        new = priced < master.cheapest(price) - 1e-13 * np.abs(priced) - self._noise / len(products)
        self._forget += [(self._steps, product) for product in products[~new].tolist()]
        self._keys += [(self._steps, product) for product in products[new].tolist()]
        self._lane_loads += [lane_loads[product] for product in products[new]]
        self._last_used = np.append(self._last_used, np.full(np.count_nonzero(new), self._steps))
        if new.any():
            master.add_plans(products[new], reply.cost[new], load[new])
        self._found_plans = bool(new.any())
        self._learnt = self._found_plans or bound > self.bound + self._noise
        self._resize_box(bound)
        if bound > self.bound:
            self.bound, self.centre, self._best_step = bound, price, self._steps

    def _ask(self) -> Reply:
        while True:
            self._steps += 1
            moved = np.abs(self._query - self._last_query).max(initial=0) if self._keys else self.box
            request = Request(
                self._steps, *self._by_kind(self._query), _REACH * moved, self._best_step, self._forget
            )
            try:
                if any(hint is not None for hint in self._hints):
                    self._pool.call("begin", *self._hints)
                replies = self._pool.call("solve", request)
            except WorkerLost:
                self.recover()
                continue
            self._forget, self._hints, self._last_query = [], (None, None), self._query
            cost, throughput, lane_loads = zip(*replies, strict=True)
            return Reply(
                np.concatenate(cost), np.vstack(throughput), [load for part in lane_loads for load in part]
            )

    def recover(self) -> None:
        """The plans went with a lost worker, but the best prices are still known."""
        hub_price, lane_price = np.split(self.best_price(), [len(self._data.hubs)])
        self.begin(FirstPrices(hub_price, self.box, lane_price))

    def _resize_box(self, bound: float) -> None:
        """By how much of the master's promise came true."""
        if math.isfinite(self._promised) and self._promised > self.bound:
            kept = (bound - self.bound) / (self._promised - self.bound)
            if kept > 0.5 and self._at_edge:
                self.box *= 2
            elif kept < 0:
                self.box *= 0.7

    def _choose_prices(self) -> None:
        settled, master = self._aim * abs(self.bound) + self._noise, self._master
        for _ in range(60):
            price = self._solve_master(self.box)
            self._at_edge = np.abs(price - self.centre).max(initial=0) > 0.99 * self.box
            if (
                not self._at_edge
                or self.cost - self.bound <= settled
                or master.bound(price) - self.bound > settled / 2
            ):
                break
            self.box *= 4  # only the box stops progress
        self.exhausted = not self._learnt and not self._at_edge and np.array_equal(price, self._last_query)
        # The master's prices overshoot, so go half way, unless that last found nothing new.
        self._query = (self.centre + price) / 2 if self._found_plans else price
        self._promised = master.bound(self._query)
        self._drop_idle_plans()

    @property
    def done(self) -> bool:
        return self.exhausted or relative_gap(self.cost, self.bound, self._noise) <= self._aim

    @property
    def hub_price(self) -> Floats:
        return self._by_kind(self.centre)[0]

    def best_price(self) -> Floats:
        """Of every hub and then every lane."""
        price = np.zeros(len(self._capacity))
        price[self._watched] = self.centre
        return price

    def probe(self, price: Floats, moved: float) -> tuple[float, Flows, Certificate]:
        """L at these prices of every capacity, with the products' plans and the proof. The master is left out."""
        hubs, products = len(self._data.hubs), range(len(self._data.products))
        lanes = np.flatnonzero(price[hubs:])
        prices = price[:hubs], lanes, price[hubs:][lanes]
        while True:
            self._steps += 1
            forget = [(self._steps - 1, product) for product in products]
            with suppress(WorkerLost):
                replies = self._pool.call("solve", Request(self._steps, *prices, _REACH * moved, -1, forget))
                flows = self._mixed_flows({product: [(self._steps, 1.0)] for product in products})
                certificate = Certificate(*prices, np.vstack(self._pool.call("rent", self._steps)))
                break
        tolls = (
            sum(reply.throughput.sum(axis=0) for reply in replies) @ prices[0]
            + flows.quantity @ price[hubs:][flows.lane]
        )
        cost = sum(reply.cost.sum() for reply in replies)
        return float(cost + tolls) - capacity_worth(self._data, certificate), flows, certificate

    def set_hub_capacity(self, hub: int, capacity: float) -> None:
        """The plans stay valid, so the search goes on from where it was. The hub must have a row."""
        row = int(np.flatnonzero(self._watched == hub)[0])
        self.bound -= float(self.centre[row] * (capacity - self._capacity[hub]))
        self._capacity[hub], self.cost, self._learnt = capacity, math.inf, True
        self._master.set_capacity(row, capacity)
        self._choose_prices()

    def find_feasible_mix(self) -> None:
        """On an early stop: the box may be all that keeps the master's mix over capacity."""
        self._solve_master(1e4 * (self.box + self.centre.max(initial=0) + self._data.typical_cost))

    def _solve_master(self, box: float) -> Floats:
        master, hubs = self._master, len(self._data.hubs)
        while True:
            lower, upper = np.maximum(self.centre - box, 0), np.minimum(self.centre + box, self._ceiling)
            weight, price = master.solve(lower, upper)
            used = np.flatnonzero(weight)
            self._last_used[used] = self._steps
            loaded, load = self._watched, weight[used] @ master.load[used]
            if any(len(self._lane_loads[plan][0]) for plan in used):
                lanes, on_lanes = mixed([self._lane_loads[plan] for plan in used], weight[used])
                unwatched = ~np.isin(lanes + hubs, self._watched)
                loaded, load = (
                    np.append(loaded, lanes[unwatched] + hubs),
                    np.append(load, on_lanes[unwatched]),
                )
            excess = load - self._capacity[loaded]
            over = excess > self._leeway * self._capacity[loaded] + 1e-12 * self._total
            late = loaded[len(self._watched) :][over[len(self._watched) :]]
            if not len(late):
                break
            self._watch(late)
        cost = float(
            weight[used] @ master.cost[used] + (self._ceiling * excess[over].sum() if over.any() else 0)
        )
        if cost < self.cost:
            self.cost, self._best_mix = cost, {self._keys[plan]: float(weight[plan]) for plan in used}
            if math.isfinite(self._ceiling):
                self.overload[:] = 0
                self.overload[loaded[over]] = excess[over]
        return price

    def _watch(self, capacities: Ints) -> None:
        self._master.add_capacities(self._capacity[capacities], self._loads_on(capacities, self._lane_loads))
        self._watched = np.append(self._watched, capacities)
        free = np.zeros(len(capacities))
        self.centre, self._last_query = np.append(self.centre, free), np.append(self._last_query, free)

    def _loads_on(self, capacities: Ints, lane_loads: list[tuple[Ints, Floats]]) -> Floats:
        """(plan, capacity) for capacities that are lanes."""
        loads = np.zeros((len(lane_loads), len(capacities) + 1))
        if len(capacities):
            column = np.full(len(self._data.tail), -1)
            column[capacities - len(self._data.hubs)] = np.arange(len(capacities))
            lanes, quantities = zip(*lane_loads, strict=True)
            plans = np.repeat(np.arange(len(lanes)), [len(part) for part in lanes])
            loads[plans, column[np.concatenate(lanes)]] = np.concatenate(quantities)
        return loads[:, :-1]

    def _drop_idle_plans(self) -> None:
        """Only as many go as keep the master small; dropping all idle ones could make the search cycle."""
        spare = (
            len(self._keys)
            - _PLANS_PER_ROW * (len(self._watched) + len(self._data.products))
            - 50
            - self._steps
        )
        if spare <= 0:
            return
        master = self._master
        regret = master.cost + master.load @ self._query - master.cheapest(self._query)[master.product]
        idle = self._last_used < self._steps
        idle[master.basic_plans()] = False
        idle &= [key not in self._best_mix and key[0] != self._best_step for key in self._keys]
        dropped = np.zeros(len(idle), bool)
        dropped[np.flatnonzero(idle)[np.argsort(-regret[idle])[:spare]]] = True
        master.drop_plans(dropped)
        self._forget += [key for key, gone in zip(self._keys, dropped, strict=True) if gone]
        self._keys = [key for key, gone in zip(self._keys, dropped, strict=True) if not gone]
        self._lane_loads = [load for load, gone in zip(self._lane_loads, dropped, strict=True) if not gone]
        self._last_used = self._last_used[~dropped]

    def _by_kind(self, price: Floats) -> tuple[Floats, Ints, Floats]:
        """Every hub's price, the lanes that have one, and theirs."""
        hubs = len(self._data.hubs)
        hub_price, is_hub = np.zeros(hubs), self._watched < hubs
        hub_price[self._watched[is_hub]] = price[is_hub]
        priced = ~is_hub & (price > 0)
        return hub_price, self._watched[priced] - hubs, price[priced]

    def certificate(self) -> Certificate:
        """The proof of `bound`."""
        while True:
            try:
                return Certificate(
                    *self._by_kind(self.centre), np.vstack(self._pool.call("rent", self._best_step))
                )
            except WorkerLost:
                self.recover()
                self.evaluate()

    def flows(self) -> Flows:
        """The plan that has `cost`. May raise WorkerLost."""
        mix = defaultdict(list)
        for (step, product), weight in self._best_mix.items():
            mix[product].append((step, weight))
        return self._mixed_flows(dict(mix))

    def _mixed_flows(self, mix: dict[int, list[tuple[int, float]]]) -> Flows:
        return Flows.joined(self._pool.call("flows", mix))

    def trees(self) -> Ints | None:
        """For a later warm start. May raise WorkerLost."""
        return np.vstack(self._pool.call("trees")) if self._solver.automatic else None
