"""The optimality cuts of `benders`."""

from typing import Any

import numpy as np
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from hubflow.instances import tolerances as tol
from hubflow.instances.vectors import Floats
from hubflow.solvers.paper.phi import Evaluation
from hubflow.solvers.paper.throughputs import ThroughputMaster

_IDLE_STEPS = 8


class Cuts:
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
        violated = np.isfinite(evaluation.cost) & (height > self._estimate + tol.SUM * np.abs(height))
        known, rows = set(self._seen.values()), []
        for side, product in np.argwhere(violated).tolist():
            # By (17) a constant can move between the duals and the right-hand side; this makes the row sparser.
            dual, total = evaluation.dual[side, :, product], evaluation.h[:, product].sum()
            shift = dual[evaluation.h[:, product].argmax()] if len(dual) else 0.0
            dual = np.where(np.abs(dual - shift) > tol.LAST_DIGITS * np.abs(shift), dual - shift, 0)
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
            if row in self._idle:  # or else it is a user's
                self._idle[row] = 0 if dual else self._idle[row] + 1
        self._may_drop = bound_rose  # or the same cuts could come and go for ever

    def _drop_idle(self) -> None:
        rows = [row for row, steps in self._idle.items() if steps >= _IDLE_STEPS]
        if self._may_drop and len(rows) > 50 + len(self) / 4:
            self._master.session.remove(rows)
            for row in rows:
                del self._idle[row], self._seen[row], self._master.model.cuts[row.index()]
