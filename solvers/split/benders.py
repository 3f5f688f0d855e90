"""`benders`: the paper's subproblems, with a master that keeps their duals as cuts."""

import math
from typing import Any

import numpy as np
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from hubflow.instances.arrays import Floats, NetworkArrays
from hubflow.instances.errors import SolverError
from hubflow.instances.forms import two_stage
from hubflow.instances.network import Network
from hubflow.models.masters import cut_master_model
from hubflow.solvers.prices.search import FirstPrices, PriceSearch
from hubflow.solvers.run import Answer, LooksInfeasible, NoPlanYet, Run, Split
from hubflow.solvers.split.master import ThroughputMaster, first_throughputs
from hubflow.solvers.split.subproblems import Evaluation, Subproblems

_TOWARDS_MASTER = 0.3  # the master's own h swings wildly, so most steps stay near the best one
_FULL_STEP_EVERY = 5
_IDLE_STEPS = 8


def solve_by_benders(data: NetworkArrays, run: Run) -> Answer:
    staged = two_stage(data)
    with run.building():
        subproblems = Subproblems(staged, run.settings)
    with subproblems:
        with run.building():
            master = ThroughputMaster(
                cut_master_model(Network._of(staged.data)), staged.data, run.settings.solver
            )
        status, best, price = _iterate(subproblems, master, first_throughputs(staged.data, run), run)
        flows = subproblems.flows(best.h)
    # The cuts lie below Φ, so at the master's prices L(λ) is at least the master's bound, and easier to check.
    with PriceSearch(data, run.settings) as prices:
        prices.begin(FirstPrices(price[: len(data.hubs)], data.typical_cost / 10))
        prices.evaluate()
        return Answer(status, flows, prices.certificate(), split=Split(staged.data.hubs, best.h, *best.dual))


def _iterate(
    subproblems: Subproblems, master: ThroughputMaster, h: Floats | None, run: Run
) -> tuple[str, Evaluation, Floats]:
    """The status, the best throughputs, and the master's last hub prices."""
    cuts, best, bound, status = _Cuts(master), None, -math.inf, None
    price: Floats = np.empty(0)
    proposal = None if h is not None else master.solve()[0]
    query = proposal if h is None else h
    while status is None:
        assert query is not None
        evaluation = subproblems.evaluate(query)
        improved = evaluation.phi < (math.inf if best is None else best.phi)
        best = evaluation if improved else best
        learnt = master.add_feasibility_cuts(evaluation.cuts) | cuts.add(evaluation, proposal)
        stuck = not learnt and not improved and query is proposal
        try:
            proposal, estimate = master.solve()
        except (SolverError, LooksInfeasible):
            if best is None or not run.history:
                raise
            return (
                run.cut_short() or "stalled",
                best,
                price,
            )  # cuts of very different sizes can defeat a solver
        price = master.hub_prices()
        cuts.note_solution(estimate > bound + 1e-12 * abs(estimate))
        bound = max(bound, estimate)
        status = run.record(math.inf if best is None else best.phi, bound, phi=evaluation.phi, cuts=len(cuts))
        if stuck and status is None:
            status = "stalled"
        if best is None or not learnt or len(run.history) % _FULL_STEP_EVERY == 0:
            query = proposal
        else:
            query = best.h + _TOWARDS_MASTER * (proposal - best.h)
    if best is None:
        raise LooksInfeasible() if status == "stalled" else NoPlanYet(status)
    return status, best, price


class _Cuts:
    """The optimality cuts in the master, θ ≥ constant + dual · h, and how long each has been slack."""

    def __init__(self, master: ThroughputMaster) -> None:
        self._master = master
        self._theta = np.fromiter(master.model.theta.values(), object).reshape(2, -1)
        self._estimate: Floats = np.full(self._theta.shape, -np.inf)
        self._idle: dict[Any, int] = {}
        self._seen: dict[Any, bytes] = {}
        self._may_drop = False

    def __len__(self) -> int:
        return len(self._idle)

    def add(self, evaluation: Evaluation, proposal: Floats | None) -> bool:
        """Returns whether a new cut removes the master's last solution."""
        self._drop_idle()
        h = evaluation.h if proposal is None else proposal
        height = evaluation.constant + (evaluation.dual * h).sum(axis=1)
        violated = np.isfinite(evaluation.cost) & (height > self._estimate + 1e-12 * np.abs(height))
        known, rows = set(self._seen.values()), []
        for side, product in np.argwhere(violated).tolist():
            # By (17) a constant can move between the duals and the right-hand side; this makes the row sparser.
            dual, total = evaluation.dual[side, :, product], evaluation.h[:, product].sum()
            shift = dual[evaluation.h[:, product].argmax()] if len(dual) else 0.0
            dual = np.where(np.abs(dual - shift) > 1e-13 * np.abs(shift), dual - shift, 0)
            key = np.append(dual, (side, product)).tobytes()
            if key in known:
                continue
            terms = [
                MonomialTermExpression((-slope, variable))
                for slope, variable in zip(dual.tolist(), self._master.variables[:, product], strict=True)
                if slope
            ]
            constant = float(evaluation.constant[side, product] + shift * total)
            rows.append(
                self._master.model.cuts.add(
                    LinearExpression([self._theta[side, product], *terms]) >= constant
                )
            )
            self._idle[rows[-1]], self._seen[rows[-1]] = 0, key
        self._master.session.add(rows)
        return bool(rows)

    def note_solution(self, bound_rose: bool) -> None:
        model, session = self._master.model, self._master.session
        self._estimate = session.values(model.theta).reshape(self._theta.shape)
        for row, dual in zip(model.cuts.values(), session.duals(model.cuts).tolist(), strict=True):
            self._idle[row] = 0 if dual else self._idle[row] + 1
        self._may_drop = bound_rose  # or the same cuts could come and go for ever

    def _drop_idle(self) -> None:
        rows = [row for row, steps in self._idle.items() if steps >= _IDLE_STEPS]
        if self._may_drop and len(rows) > 50 + len(self) / 4:
            self._master.session.remove(rows)
            for row in rows:
                del self._idle[row], self._seen[row], self._master.model.cuts[row.index()]
