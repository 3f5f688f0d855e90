"""The paper's split (7): the subproblems at any h, and a master that moves h. Every loop is written on this."""

import math
from contextlib import suppress
from typing import Any, Self

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.modes import with_cheapest_modes
from hubflow.instances.arrays.transforms import SHORTAGE, two_stage
from hubflow.instances.errors import MethodError
from hubflow.instances.text import listed
from hubflow.instances.vectors import Floats
from hubflow.models.paper.masters import cut_master, linearised_master
from hubflow.models.problem import FlowProblem
from hubflow.models.pyomo.components import check_components
from hubflow.solvers.mincost.model_io import set_values
from hubflow.solvers.paper.phi import Evaluation, Subproblems
from hubflow.solvers.paper.throughputs import ThroughputMaster, first_throughputs
from hubflow.solvers.runtime.run import LooksInfeasible, NoPlanYet, Run
from hubflow.solvers.runtime.state import Throughputs


class ArraySplit:
    """In the units of the run. The master is (25), or with `keeps_cuts` that of `benders`; or a user's `own`."""

    def __init__(self, problem: FlowProblem, run: Run, keeps_cuts: bool = False, own: Any = None) -> None:
        staged = two_stage(with_cheapest_modes(problem.network))
        self._run = run
        self._has_own = own is not None
        self.data = staged.data
        with run.building():
            model = (cut_master if keeps_cuts else linearised_master)(self.data)
            self.master = ThroughputMaster(
                model if own is None else _like(model, own), self.data, run.settings.solver
            )
            self._plain = (
                ThroughputMaster(model, self.data, run.settings.solver)
                if own is not None and not keeps_cuts
                else self.master
            )
            self.subproblems = Subproblems(staged, run.settings)
        run.engine = self.subproblems.engine
        self.has_new_cuts = False  # from the last evaluation

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.subproblems.__exit__()

    def evaluate(self, h: Floats) -> Evaluation:
        """(8)–(15). The master learns any feasibility cuts."""
        at = self.subproblems.evaluate(h)
        self.has_new_cuts = self.master.add_feasibility_cuts(at.cuts)
        self._plain.add_feasibility_cuts(at.cuts)
        return at

    def start(self) -> Evaluation:
        """At a feasible h(0)."""
        run, h = self._run, first_throughputs(self.data, self._run)
        first = None if h is None else self.evaluate(h)
        # A user's master may have rows that h breaks.
        if (
            first
            and math.isfinite(first.phi)
            and (not self._has_own or self.move(first.h, 0 * first.h, tol.LEAST_STEP))
        ):
            return first
        if run.settings.h0 is not None:
            run.notes.append(
                "The lanes cannot carry h0, so the loop started from other throughputs that they can."
            )
        nothing = np.zeros(self.master.variables.shape)
        least_shortage = nothing + np.array([hub.startswith(SHORTAGE) for hub in self.data.hubs])[:, None]
        if (found := self.move(nothing, least_shortage, 1.0)) is not None:
            return found
        if self._has_own and not run.cut_short():
            raise MethodError(
                "The master has no h that the lanes can carry. Loosen the rows that you added to it."
            )
        raise NoPlanYet(stop) if (stop := run.cut_short()) else LooksInfeasible()

    def move(self, h: Floats, gradient: Floats, epsilon: float) -> Evaluation | None:
        """(24) and (25), again after each round of feasibility cuts. None if rounding or the clock leaves no h."""
        run = self._run
        with suppress(LooksInfeasible):
            while True:
                following = self.evaluate(
                    _solved(self.master, gradient, h, epsilon, run.remaining if run.history else None)[0]
                )
                if math.isfinite(following.phi):
                    return following
                if not self.has_new_cuts or run.cut_short():
                    break
        return None

    def linearised(self, at: Evaluation) -> tuple[float, Floats]:
        """The bound that (22) gives at this h, and the duals of (18) in it."""
        least = _solved(self._plain, at.gradient, at.h, 1.0)[1]
        return float(at.constant.sum()) + least, self._plain.prices()

    def shown(self, at: Evaluation) -> Throughputs:
        return Throughputs(self.data.hubs, self.data.products, at.h, *at.dual)


def _solved(
    master: ThroughputMaster, gradient: Floats, h: Floats, epsilon: float, seconds: float | None = None
) -> tuple[Floats, float]:
    set_values(master.model.gradient, gradient)
    set_values(master.model.previous, h)
    master.model.epsilon = epsilon
    return master.solve(seconds)


def _like(model: Any, own: Any) -> Any:
    """A copy of a user's master, so that theirs gains no cuts."""
    builder = "cut_master_model" if hasattr(model, "theta") else "master_model"
    needed = [
        name
        for name in ("h", "gradient", "previous", "epsilon", "theta", "cuts", "feasibility_cuts")
        if hasattr(model, name)
    ]
    if lacking := [name for name in needed if not hasattr(own, name)]:
        raise MethodError(
            f"This method takes a master from {builder}, and that one has no {listed(lacking)}."
        )
    if list(own.h) != list(model.h):
        raise MethodError(
            f"The master has other hubs or products than the network. Use {builder} on this network."
        )
    check_components(own)
    return own.clone()
