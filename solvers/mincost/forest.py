"""The trees of several products on one network: the network simplex's state, in the user's units."""

from typing import Any

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.errors import SolverError
from hubflow.instances.vectors import Floats, Flows, Ints
from hubflow.models.graph import Graph
from hubflow.models.problem import FlowProblem
from hubflow.models.rows import DualCosts
from hubflow.solvers.mincost import simplex
from hubflow.solvers.mincost.simplex import PERTURBATION
from hubflow.solvers.runtime.compiler import Kernel, compiled, is_compiled
from hubflow.solvers.runtime.pool import product_ranges
from hubflow.solvers.runtime.run import in_time

_LOOKS_AT_THE_CLOCK = 16  # in a solve of all the products
SIMPLEX = "network simplex"
SMALL = 20_000
"""Up to this many variables, the simplex is not worth compiling."""


def kernel_for(variables: int, small: int = SMALL) -> Kernel:
    """Both forms of the kernel make the same pivots, so one that is ready may serve small networks too."""
    kernel = simplex.solve_products
    return compiled(kernel) if variables > small or is_compiled(kernel) else kernel


class Forest:
    """Min-cost flows for a range of products, at prices in place of the limits. Arrays have a row for each."""

    def __init__(self, problem: FlowProblem, products: range, kernel: Kernel | None = None) -> None:
        self._problem = problem
        # The kernel scans closed arcs too.
        self._kernel = kernel or kernel_for(len(problem.graph.tail) * len(problem.commodities))
        graph = self._graph = _graph(problem.graph)
        goods = problem.commodities
        self._first_product, count, nodes = products.start, len(products), graph.root
        site_cost = np.zeros((count, nodes))
        site_cost[:, : graph.first_hub] = goods.supply_cost[:, products].T
        site_cost[:, graph.first_sink :] = goods.shortage_cost[:, products].T
        self._products = simplex.Products(
            amount=np.zeros((count, nodes), np.int64),
            site_cost=site_cost,
            state=np.full(count, simplex.NO_TREE, np.int32),
            arc=np.full((count, nodes), simplex.ABSENT, np.int32),
            flow=np.zeros((count, nodes), np.int64),
            potential=np.full((count, graph.first_sink), np.inf),
            cost=np.zeros(count),
            unmet=np.zeros(count),
            at_site=np.zeros((count, graph.first_sink)),
        )
        kinds: dict[str, type] = {"upward": bool, "linked": bool}
        kinds |= dict.fromkeys(("site_cost", "dual_cost", "rise", "potential", "scanned"), float)
        scratch: dict[str, Any] = {
            name: np.zeros(nodes + 1, kinds.get(name, np.int64)) for name in simplex.Work._fields
        }
        by_lane = {"near_lane": np.int64, "near_tail": np.uint32, "near_cost": float, "lane_cost": float}
        scratch |= {name: np.empty(len(graph.tail), kind) for name, kind in by_lane.items()}
        self._work = simplex.Work(**scratch)
        self._lane_cost, self._override_cost = goods.costs.shared.copy(), goods.costs.cost.view()
        self._override_cost.flags.writeable = False  # one signature for the compiled kernel
        self.set_quantities(goods.supply[:, products].T, goods.demand[:, products].T)
        self._free = problem.rows.dual_costs(np.zeros(len(problem.rows)))
        self._run(self._costs(self._free, 0), 0, 0)  # so that compiling counts as building

    def set_quantities(self, supply: Floats, demand: Floats) -> None:
        """Trees are kept where the same sites still have supply and demand."""
        graph, products = self._graph, self._products
        total = demand.sum(axis=1, keepdims=True)
        # A power of ten keeps decimal data exact, and 15 digits of it fit an int64 with their perturbation.
        self._per_unit: Floats = 10.0 ** (14 - np.floor(np.log10(np.where(total > 0, total, 1))))
        wanted = np.rint(demand * self._per_unit).astype(np.int64)
        held = np.rint(np.minimum(supply, 1.5 * total) * self._per_unit).astype(np.int64)
        lacking = wanted.sum(axis=1) - held.sum(axis=1)
        for row in np.flatnonzero((lacking > 0) & (lacking <= graph.root) & held.any(axis=1)):
            held[row, held[row].argmax()] += lacking[row]  # lost in rounding to quanta
        amount = np.zeros_like(products.amount)
        amount[:, : graph.first_hub] = held * PERTURBATION + (held > 0)
        amount[:, graph.first_sink :] = -wanted * PERTURBATION
        same_sites = ((amount == 0) == (products.amount == 0)).all(axis=1)
        products.state[:] = np.where(
            same_sites, np.minimum(products.state, simplex.NO_FLOWS), simplex.NO_TREE
        )
        products.amount[:] = amount

    def start_from_potentials(self, potential: Floats) -> None:
        """Guessed potentials of sources and hubs for the first trees; inf where there is no guess."""
        self._products.potential[:] = potential
        self._products.state[:] = simplex.NO_TREE

    def start_from_trees(self, arcs: Ints) -> None:
        """Trees from a network with the same lanes. Those that no longer fit the sites are passed over."""
        ends = np.ones(arcs.shape[1], bool)
        ends[self._graph.first_hub : self._graph.first_sink] = False
        absent = arcs == simplex.ABSENT
        fits = (absent == (self._products.amount == 0))[:, ends].all(axis=1) & ~absent[:, ~ends].any(axis=1)
        for row in np.flatnonzero(fits):  # a lane may have been closed since
            used = arcs[row][arcs[row] >= 0]
            fits[row] = np.isfinite(
                self._problem.commodities.costs.of(self._first_product + int(row))[used]
            ).all()
        self._products.arc[fits] = arcs[fits]
        self._products.state[fits] = simplex.NO_FLOWS

    def solve(
        self,
        price: Floats | None = None,
        reach: float = 0.0,
        surcharges: Flows | None = None,
        forgiven: float = tol.ROUNDING,
        seconds: float | None = None,
    ) -> None:
        """`price` is that of each limit, and `reach` about how far potentials will move from the last solve.

        Demand is cut where no more than the share `forgiven` of it cannot be met.
        """
        graph, products = self._graph, self._products
        dual_costs = self._free if price is None else self._problem.rows.dual_costs(price)
        costs = self._costs(
            dual_costs if surcharges is None else dual_costs.with_surcharges(surcharges), reach
        )
        for rows in in_time(
            product_ranges(len(products.state), 1 if seconds is None else _LOOKS_AT_THE_CLOCK), seconds
        ):
            self._run(costs, rows.start, rows.stop)
        for row in np.flatnonzero(products.unmet):
            demand = -products.amount[row, graph.first_sink :].sum()
            if products.unmet[row] * PERTURBATION <= forgiven * demand + graph.root * PERTURBATION:
                # Left in the tree, the penalty would swamp the digits of the potentials.
                short = (products.arc[row] == simplex.SHORTAGE) & np.isinf(products.site_cost[row])
                cut = (products.flow[row, short] // PERTURBATION + 1) * PERTURBATION
                products.amount[row, short] = np.minimum(products.amount[row, short] + cut, 0)
                products.state[row], products.potential[row] = simplex.NO_TREE, np.inf
                self._run(costs, int(row), int(row) + 1)
        self._last = costs

    def _costs(self, dual_costs: DualCosts, reach: float) -> simplex.Costs:
        problem, costs = self._problem, self._problem.commodities.costs
        charges = (
            dual_costs.at_site,
            dual_costs.per_unit,
            dual_costs.per_size * dual_costs.size.max(),
            dual_costs.override_dual,
        )
        dearest = problem.dearest_cost + sum(np.abs(charge).max(initial=0) for charge in charges)
        if not np.isfinite(dearest):
            raise SolverError("The prices are no longer finite numbers. Try method='direct'.")
        return simplex.Costs(
            plain=self._lane_cost,
            lane=self._lane_cost + dual_costs.per_unit if len(dual_costs.per_unit) else self._lane_cost,
            override_start=costs.start,
            override_lane=costs.lane,
            override_cost=self._override_cost,
            dual_costs=dual_costs,
            first_product=self._first_product,
            penalty=float(8 * (self._graph.first_sink + 2) * (dearest + problem.typical_cost)),
            typical=problem.typical_cost,
            reach=float(reach),
        )

    def _run(self, costs: simplex.Costs, first: int, last: int) -> None:
        pivots = self._kernel(self._graph, costs, self._products, self._work, first, last)
        if pivots < 0:
            raise SolverError("The hub-to-hub lanes have a cycle of negative cost. Correct their costs.")

    @property
    def cost(self) -> Floats:
        """Without dual costs."""
        return np.asarray(self._products.cost / self._per_unit[:, 0])

    @property
    def unmet(self) -> Floats:
        return np.asarray(self._products.unmet / self._per_unit[:, 0])

    @property
    def at_sites(self) -> Floats:
        """What leaves each source, and what each hub receives."""
        return np.asarray(self._products.at_site / self._per_unit)

    @property
    def supply_dual(self) -> Floats:
        """What one more unit at each source would save; 0 where it has none."""
        first_hub = self._graph.first_hub
        dual_costs = self._last.dual_costs.at_site[self._first_product :][: len(self._per_unit), :first_hub]
        supply_dual = self._products.potential[:, :first_hub] - (
            self._products.site_cost[:, :first_hub] + dual_costs
        )
        return np.where(np.isfinite(supply_dual), np.maximum(supply_dual, 0), 0)

    @property
    def trees(self) -> Ints:
        return self._products.arc.copy()

    def exhausted(self, row: int) -> Ints:
        """Where demand is unmet: the sources that could reach it, all of which are used up."""
        potential = self._products.potential[row, : self._graph.first_hub]
        return np.flatnonzero(np.isfinite(potential) & (potential > self._last.penalty / 2))

    def snapshot(self, row: int) -> tuple[Ints, Ints]:
        """A product's plan as it stands, for `flows` to read later."""
        return self._products.arc[row].copy(), self._products.flow[row].copy()

    def flows(self, row: int, snapshot: tuple[Ints, Ints] | None = None) -> tuple[Ints, Floats]:
        """The lanes that a product uses, and its quantities on them."""
        arc, flow = snapshot or (self._products.arc[row], self._products.flow[row])
        used = (arc >= 0) & (flow >= PERTURBATION // 2)
        return arc[used], (flow[used] + PERTURBATION // 2) // PERTURBATION / self._per_unit[row, 0]


def _graph(graph: Graph) -> simplex.Graph:
    start, tail = graph.start, np.append(graph.tail, np.int32(0))
    breaks = np.append(0, np.cumsum(np.diff(tail) != 1))
    is_run = (np.diff(start) > 0) & (breaks[np.maximum(start[1:] - 1, 0)] == breaks[start[:-1]])
    return simplex.Graph(
        graph.first_hub,
        graph.first_sink,
        graph.nodes,
        int(graph.tail[graph.inner_arcs.stop :].min(initial=graph.first_sink)),
        start.astype(np.int64),
        graph.tail,
        graph.head,
        np.where(is_run, tail[start[:-1]], -1).astype(np.int64),
        graph.is_received,
        np.flatnonzero(~graph.is_received[graph.inner_arcs]),
    )
