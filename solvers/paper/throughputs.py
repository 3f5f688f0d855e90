"""A master model kept alive in its solver, and the first throughputs h(0)."""

from typing import Any

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.arrays.transforms import SHORTAGE
from hubflow.instances.errors import DataError, SolverError
from hubflow.instances.text import number, plain
from hubflow.instances.vectors import Floats, Flows, sums
from hubflow.models.build import build
from hubflow.models.paper.masters import Cut, reachable_throughput
from hubflow.models.paper.two_stage import by_hub
from hubflow.models.rows import LinkingRows
from hubflow.solvers.gateway import Solver
from hubflow.solvers.paper.phi import FeasibilityCut
from hubflow.solvers.runtime.run import LooksInfeasible, Run


class ThroughputMaster:
    def __init__(self, model: Any, data: NetworkArrays, solver: Solver) -> None:
        self.model, self.problem = model, build(data)
        # h goes on to subproblems that forgive less than a solver's default tolerance.
        total = data.demand.sum(axis=0)
        tolerance = np.clip(
            tol.OVERLOAD * total[total > 0].min(initial=np.inf), tol.FINEST_SOLVER, tol.SOLVER
        )
        solver = solver.with_feasibility_tolerance(float(tolerance))
        self.session = solver.open(model, repeated=True)
        self.variables = np.fromiter(model.h.values(), object).reshape(len(data.hubs), len(data.products))
        self._known: dict[FeasibilityCut, None] = {}

    def solve(self, seconds: float | None = None) -> tuple[Floats, float]:
        """h and the objective."""
        outcome = self.session.solve(seconds, duals=True)
        if outcome.status == "infeasible":
            raise LooksInfeasible
        if outcome.status != "optimal" or outcome.objective is None:
            raise SolverError(f"The master ended with {outcome.status}. Try another solver.")
        return self.session.values(self.model.h).reshape(self.variables.shape), outcome.objective

    def prices(self) -> Floats:
        """The duals of (18) at the last solve. The staged network has the limits of the original."""
        rows = self.problem.rows
        refs = enumerate(map(rows.names.ref, range(len(rows))))
        held = {at: part[key] for at, (name, key) in refs if key in (part := getattr(self.model, name, ()))}
        return np.maximum(
            -rows.unit * sums(np.array([*held], np.intp), self.session.duals(held), len(rows)), 0
        )

    @property
    def cuts(self) -> list[Cut]:
        """All the feasibility cuts so far."""
        return list(map(self.named, self._known))

    def named(self, cut: FeasibilityCut, unit: float = 1.0) -> Cut:
        data = self.problem.network
        return Cut(
            cut.side, data.products[cut.product], tuple(data.hubs[hub] for hub in cut.hubs), cut.amount * unit
        )

    def add_feasibility_cuts(self, cuts: list[FeasibilityCut]) -> bool:
        """Returns whether any was new."""
        rows = []
        for cut in cuts:
            if not cut.hubs:
                raise LooksInfeasible
            if cut not in self._known:
                self._known[cut] = None
                rows.append(self.model.feasibility_cuts.add(self.named(cut).row(self.model)))
        self.session.add(rows)
        return bool(rows)


def first_throughputs(data: NetworkArrays, run: Run) -> Floats | None:
    """The user's h(0), an earlier plan's, or one in proportion to capacity. None if that is not in H."""
    total, most = data.demand.sum(axis=0), reachable_throughput(data)
    if run.settings.h0 is not None:
        h = given_throughputs("h0", run.settings.h0, data, run.quantity_unit)
    elif run.start is not None and run.start.throughput.shape == most.shape:
        h = run.start.throughput
    else:
        room = np.minimum(data.hub_capacity, total.sum())
        if data.hubs and data.hubs[-1].startswith(SHORTAGE) and room[:-1].sum() >= total.sum():
            room[-1] = 0  # (24) would never let a needless shortage shrink to nothing
        weights = room[:, None] * (most > 0)
        h = weights / np.where(weights.any(axis=0), weights.sum(axis=0), 1) * total
    fits = not _outside_h(data, h, 1) and (h <= most + tol.ROUNDING * total).all()
    return h if fits else None


def given_throughputs(
    name: str, values: Any, data: NetworkArrays, unit: float, rows: LinkingRows | None = None
) -> Floats:
    """A user's h, in this unit. Raises DataError unless it is in H."""
    h = by_hub(name, values, data.hubs, data.products) / unit
    if fault := _outside_h(data, h, unit, rows):
        raise DataError(f"{name} is not in H: {fault}.")
    return h


def _outside_h(data: NetworkArrays, h: Floats, unit: float, rows: LinkingRows | None = None) -> str | None:
    total, has = data.demand.sum(axis=0), h.sum(axis=0)
    if (h < -tol.ROUNDING * total).any():
        return "(19) allows no negative throughput"

    def shown(quantity: float) -> str:
        return number(quantity * unit, 9)

    for at in np.flatnonzero(np.abs(has - total) > tol.SOLVER * total):
        return f"by (17), {plain(data.products[at])} must total {shown(total[at])}, not {shown(has[at])}"
    rows = build(data).rows if rows is None else rows
    _, of_row, value = rows.loads(np.vstack([np.zeros_like(data.supply), h]).T, Flows.none())
    load = sums(of_row, value, len(rows))
    for row in np.flatnonzero(load > rows.most + tol.SOLVER * np.abs(rows.most)).tolist():
        most, carried = (shown(figure[row] * rows.unit[row]) for figure in (rows.most, load))
        return f"by (18), {rows.names.text(row)} holds {most}, not {carried}"
    return None
