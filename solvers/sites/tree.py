"""Branch and bound over the choices, best bound first, with one dive at a time."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.choices import CLOSED, FREE, OPEN
from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.vectors import Flags, Floats, Ints
from hubflow.solvers.sites.relaxation import Bound, Relaxation

_ROOT_ROUNDS, _ROOT_SWEEPS, _NODE_SWEEPS, _SCREEN_SWEEPS = 8, 100, 150, 200
_FIRST_STEP, _NODE_STEP, _HURRY = 0.3, 0.25, 1.5
_LEAST_STEP = 0.01
# After so many nodes, dives alone find good sets too slowly. With such a gap, every round tries swaps.
_SWAPS_FROM, _WIDE_GAP, _SWAP_SWEEPS = 50, 0.005, 75
_FEW_SWAPS = 0.1  # for each node, once the gap is narrower
_LEAST_CLOSED = 0.08  # of the root's gap; a tree that has closed less gives most of its time to swaps
_VARIABLES_IN_A_ROUND, _MOST_IN_A_ROUND = 2_000_000, 16
_LARGEST_PRICE = 1e30  # that a waiting node keeps; where no plan fits a node, prices rise without end


class Node(NamedTuple):
    bound: float
    number: int
    status: Ints
    price: Any  # its parent's, in single precision to save memory
    choice: int = -1  # that was made last
    distance: float = 1.0  # of that choice from its parent's mean y


class Tree:
    """`cost_of` gives the cost of the best plan with some sites open, and a bound on it; both inf if there is none."""

    def __init__(
        self,
        relaxation: Relaxation,
        data: NetworkArrays,
        price: Floats,
        cost_of: Callable[[Flags], tuple[float, float]],
        cutoff_for: Callable[[float], float],
        threads: Executor,
    ) -> None:
        """`cutoff_for` gives the bound at which a cost counts as proven."""
        self._relaxation = relaxation
        self._cost_of = cost_of
        self._cutoff_for = cutoff_for
        self._threads = threads
        self._width = (
            int(np.clip(_VARIABLES_IN_A_ROUND // max(1, data.variables), 6, _MOST_IN_A_ROUND)) // 2 * 2
        )
        self.cost, self.nodes, self._swaps = math.inf, 0, 0
        self._floor = math.inf  # the least bound of all that is pruned
        self._numbers = itertools.count(1)
        self._status, self._rounds_left = data.choices.status.astype(np.int8), _ROOT_ROUNDS
        if (implied := relaxation.rules.implied(self._status)) is not None:
            self._status = implied
        self.root = relaxation.bound(self._status, price, math.inf, 1, _FIRST_STEP)
        self._waiting = [Node(self.root.value, 0, self._status, price)]
        self._diving: list[Node] = []
        self._costed: dict[bytes, float] = {}
        self._screened: set[bytes] = set()
        self._best: Flags | None = None
        self._neighbours: Iterator[Flags] | None = None  # of the best set, yet to be tried
        self._best_price: Floats | None = None
        # How much the bound rose, for each unit of y, on closing and on opening each site.
        self._rises, self._trials = np.zeros((2, 2, len(self._status)))
        stakes = np.abs(data.choices.net_cost) + tol.UNDERFLOW
        self._weight = stakes / stakes.mean() if len(stakes) else stakes

    @property
    def bound(self) -> float:
        return min(self.cost, self._floor, *(node.bound for node in self._waiting[:1] + self._diving))

    @property
    def is_exhausted(self) -> bool:
        return not self._waiting and not self._diving

    def sets_below(self, cutoff: float) -> list[Flags]:
        """Those that were costed, and whose bounds leave room for a plan below the cutoff."""
        return [np.frombuffer(key, bool) for key, bound in self._costed.items() if bound < cutoff]

    def try_sites(self, opened: Flags) -> float:
        """Cost them exactly. Returns a bound on that cost."""
        if (key := opened.tobytes()) not in self._costed:
            cost, self._costed[key] = (
                self._cost_of(opened) if self._relaxation.allows(opened) else (math.inf, math.inf)
            )
            if cost < self.cost:
                self.cost, self._best, self._neighbours = cost, opened, None
        return self._costed[key]

    def step(self) -> None:
        """If a time limit or Ctrl-C cuts it short, `cost` and `bound` are still true."""
        if self._rounds_left:
            self._raise_root()
            return
        is_wide = self.cost - self.bound > _WIDE_GAP * abs(self.cost)
        if self.nodes >= _SWAPS_FROM and (is_wide or self._swaps < _FEW_SWAPS * self.nodes):
            self._try_swaps()
        cutoff, nodes = self._cutoff_for(self.cost), self._diving
        self._diving = []
        while self._waiting and len(nodes) < self._width:
            if (node := heapq.heappop(self._waiting)).bound < cutoff:
                nodes.append(node)
            else:
                self._floor = min(self._floor, node.bound)
        try:
            # The threads go on with later nodes while the first are branched on.
            bounds = self._threads.map(
                lambda node: self._relaxation.bound(
                    node.status, node.price, cutoff, _NODE_SWEEPS, _NODE_STEP, _HURRY
                ),
                nodes,
            )
            for at, bound in enumerate(bounds):
                self._branch(nodes[0], bound, dives=at == 0)
                del nodes[0]
        finally:
            for node in nodes:
                heapq.heappush(self._waiting, node)

    def _raise_root(self) -> None:
        root = self._relaxation.bound(
            self._status,
            self.root.price,
            self._cutoff_for(self.cost),
            _ROOT_SWEEPS,
            max(self.root.step, _LEAST_STEP),
        )
        self.root, self._waiting = root, [Node(root.value, 0, self._status, root.price)]
        self._rounds_left = self._rounds_left - 1 if root.value < self._cutoff_for(self.cost) else 0
        if root.value < self._cutoff_for(self.cost) and (math.isinf(self.cost) or self._rounds_left % 4 == 0):
            self._try_rounding(self._status, root)
        if math.isinf(self.cost):  # rules that the bound knows little of may need many more sites
            self.try_sites(self._relaxation.rounded(self._status, 0.6 + 0.4 * root.mean_y))

    def _try_rounding(self, status: Ints, found: Bound) -> None:
        """The mean y knows which sites are wanted, and the best one which of them just hold the demand."""
        mean, best = (self._relaxation.rounded(status, y) for y in (found.mean_y, found.best_y))
        self._try_best_of([mean] if np.array_equal(mean, best) else [mean, best], found.price)

    def _try_swaps(self) -> None:
        """A neighbour's prices are near those of the best set, so fewer sweeps will do."""
        if self._best is None:
            return
        if self._neighbours is None or self._best_price is None:
            self._neighbours = self._relaxation.neighbours(self._best, self.root.mean_y)
            status = np.where(self._best, OPEN, CLOSED)
            price = self.root.price if self._best_price is None else self._best_price
            self._best_price = self._relaxation.bound(
                status, price, self.cost, 2 * _SCREEN_SWEEPS, _NODE_STEP
            ).price
        is_stuck = self.bound - self.root.value < _LEAST_CLOSED * (self.cost - self.root.value)
        count = self._width * (4 if is_stuck else 1)
        self._swaps += count
        self._try_best_of(itertools.islice(self._neighbours, count), self._best_price, _SWAP_SWEEPS)

    def _try_best_of(self, sets: Iterable[Flags], price: Floats, sweeps: int = _SCREEN_SWEEPS) -> None:
        """A few sweeps rule out most sets, at a small part of what their exact cost takes."""
        new = [one for one in sets if one.tobytes() not in self._screened and self._relaxation.allows(one)]
        self._screened.update(one.tobytes() for one in new)
        cutoff = self._cutoff_for(self.cost)

        def bound_of(opened: Flags) -> float:
            if math.isinf(cutoff):
                return -math.inf
            status = np.where(opened, OPEN, CLOSED)
            return self._relaxation.bound(status, price, cutoff, sweeps, _NODE_STEP).value

        bounds = list(self._threads.map(bound_of, new))
        if new and min(bounds) < cutoff:
            self.try_sites(new[int(np.argmin(bounds))])

    def _branch(self, node: Node, found: Bound, dives: bool) -> None:
        self.nodes += 1
        bound, status = max(node.bound, found.value), node.status.copy()
        if node.choice >= 0 and math.isfinite(self.cost):
            side = int(status[node.choice] == OPEN), node.choice
            # A new plan may cost less than the node's bound.
            rise = max(min(bound, self.cost) - node.bound, 0)
            self._rises[side] += rise / max(node.distance, 0.05)
            self._trials[side] += 1
        if bound < self._cutoff_for(self.cost) and dives and (status == FREE).any():
            self._try_rounding(status, found)
        cutoff = self._cutoff_for(self.cost)
        if bound >= cutoff:
            self._floor = min(self._floor, bound)
            return
        if not (status == FREE).any():
            self._floor = min(self._floor, self._leaf_bound(status, found))
            return
        ruled_out = (status == FREE) & (found.flipped >= cutoff)
        status[ruled_out] = np.where(found.best_y[ruled_out] > 0.5, OPEN, CLOSED)
        self._floor = min(self._floor, found.flipped[ruled_out].min(initial=math.inf))
        price = found.price.clip(-_LARGEST_PRICE, _LARGEST_PRICE).astype(np.float32)
        if not (status == FREE).any():
            heapq.heappush(self._waiting, Node(bound, next(self._numbers), status, price))
            return
        choice = self._best_to_branch_on(status, found.mean_y)
        for opens in (True, False):
            child, y = status.copy(), found.mean_y[choice]
            child[choice] = OPEN if opens else CLOSED
            if (implied := self._relaxation.rules.implied(child)) is None:
                continue
            is_flip = opens != (found.best_y[choice] > 0.5)
            least = max(bound, found.flipped[choice]) if is_flip else bound
            new = Node(least, next(self._numbers), implied, price, choice, 1 - y if opens else y)
            if dives and opens == (y > 0.5):
                self._diving.append(new)
            else:
                heapq.heappush(self._waiting, new)

    def _leaf_bound(self, status: Ints, found: Bound) -> float:
        cutoff, bound = self._cutoff_for(self.cost), found.value
        if math.isfinite(cutoff) and (status == OPEN).tobytes() not in self._costed:
            bound = self._relaxation.bound(status, found.price, cutoff, _SCREEN_SWEEPS, found.step).value
        return bound if bound >= cutoff else self.try_sites(status == OPEN)

    def _best_to_branch_on(self, status: Ints, y: Floats) -> int:
        """By the rises seen so far; a site that has none yet counts by its fixed cost."""
        usual = (self._rises.sum(axis=1, keepdims=True) + tol.UNDERFLOW) / (
            self._trials.sum(axis=1, keepdims=True) + 1
        )
        rise = (self._rises + usual * self._weight) / (self._trials + 1)
        score = np.sqrt(rise[0]) * np.sqrt(rise[1]) * np.sqrt(np.maximum(y * (1 - y), tol.AUDIT))
        return int(np.argmax(np.where(status == FREE, score, -1)))
