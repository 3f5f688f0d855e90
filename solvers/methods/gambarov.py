"""`gambarov`: the paper's loop. Solve the subproblems (8)–(15) at h(s), then the master (25) for h(s+1)."""

import math
from contextlib import ExitStack

from hubflow.instances import tolerances as tol
from hubflow.instances.errors import SolverError
from hubflow.models.problem import FlowProblem
from hubflow.solvers.paper.bounds import certificate_at, search_beside
from hubflow.solvers.paper.phi import Evaluation
from hubflow.solvers.paper.split import ArraySplit
from hubflow.solvers.paper.step_rules import StepRule, step_rule
from hubflow.solvers.paper.throughputs import given_throughputs
from hubflow.solvers.runtime.run import Answer, Run

_LINEARISED_EVERY = 10  # steps, after the first so many, where a search for prices gives the bound


def solve_by_gambarov(problem: FlowProblem, run: Run) -> Answer:
    rule, own = step_rule(run.settings.step_rule), run.settings.master
    with ExitStack() as stack:
        split = stack.enter_context(ArraySplit(problem, run, own=None if _is_function(own) else own))
        first = split.start()
        bounds = _Bounds(problem, split, first, run, stack)
        status, best = _iterate(split, first, rule, bounds, run)
        flows, shown = split.subproblems.flows(best.h), split.shown(best)
        if bounds.search is not None:
            return Answer(status, flows, bounds.search.certificate, shown)
    return Answer(
        status, flows, certificate_at(problem, run, bounds.price), shown, most_bound=bounds.linearised
    )


class _Bounds:
    """The best bound of (22) so far, with its prices, and that of any search for prices beside the loop."""

    def __init__(
        self, problem: FlowProblem, split: ArraySplit, first: Evaluation, run: Run, stack: ExitStack
    ) -> None:
        self._split, self._run = split, run
        self.linearised, self.price = split.linearised(first)
        self.search = search_beside(problem, run, self.price, stack) if run.settings.price_search else None

    def record(self, best: Evaluation, at: Evaluation, **more: float) -> str | None:
        search, step = self.search, len(self._run.history) + 1
        if step > 1 and (search is None or step <= _LINEARISED_EVERY or step % _LINEARISED_EVERY == 0):
            bound, price = self._split.linearised(at)
            if bound > self.linearised:
                self.linearised, self.price = bound, price
        more = {"phi": at.phi, **more, "bound_22": self.linearised}
        if search is None:
            return self._run.record(best.phi, self.linearised, None, self._split.shown(at), **more)
        if not search.done:
            search.step()
        return self._run.record(
            best.phi,
            search.bound,
            search.certificate,
            self._split.shown(at),
            **more,
            bound_prices=search.bound,
        )

    def finish(self) -> None:
        while self.search is not None and not self.search.done and not self._run.cut_short():
            self.search.step()


def _iterate(
    split: ArraySplit, current: Evaluation, rule: StepRule, bounds: _Bounds, run: Run
) -> tuple[str, Evaluation]:
    """The status, and the best throughputs met."""
    best, epsilon, descended = current, math.nan, True
    try:
        while not (status := bounds.record(best, current, epsilon=epsilon, descent=descended)):
            s = run.state
            assert s is not None
            epsilon = min(rule.size(s), 2 * epsilon) if rule.must_descend and s > 1 else rule.size(s)
            following = _move(split, current, epsilon, run)  # (24) and (25)
            while (
                rule.must_descend and following and following.phi >= current.phi and epsilon > tol.LEAST_STEP
            ):
                epsilon /= 2
                following = _move(split, current, epsilon, run)
            if following is None or (rule.must_descend and following.phi >= current.phi):
                bounds.finish()
                return run.cut_short() or "stalled", best
            descended = following.phi <= current.phi + tol.SUM * abs(current.phi)  # (23)
            current = following
            best = current if current.phi < best.phi else best
    except SolverError as error:
        if not run.history:
            raise
        return run.give_up(error), best
    return status, best


def _is_function(master: object) -> bool:
    return callable(master) and not hasattr(master, "component")


def _move(split: ArraySplit, at: Evaluation, epsilon: float, run: Run) -> Evaluation | None:
    if run.cut_short():
        return None
    if not _is_function(own := run.settings.master):
        return split.move(at.h, at.gradient, epsilon)
    while True:  # it is asked again for as long as there are new feasibility cuts
        vars(run.state)["cuts"] = split.master.cuts
        following = split.evaluate(
            given_throughputs(
                "The master's h", own(run.state, epsilon), split.data, 1, split.master.problem.rows
            )
        )
        if math.isfinite(following.phi):
            return following
        if not split.has_new_cuts:
            run.notes.append(
                "The lanes cannot carry the master's h. It must keep the feasibility cuts in state.cuts."
            )
            return None
