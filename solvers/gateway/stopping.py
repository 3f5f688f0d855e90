"""The time limit and gap of one solve, settled between the caller's and those in the user's options."""

import math
import re
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from hubflow.instances.errors import SolverError
from hubflow.solvers.gateway.catalogue import Traits
from hubflow.solvers.gateway.session import Outcome


def spelt(options: Mapping[str, Any], spelling: str | None) -> list[str]:
    """The options whose names match a spelling in the catalogue."""
    return [name for name in options if spelling and re.fullmatch(spelling, str(name), re.IGNORECASE)]


def _numbers(options: Mapping[str, Any], spelling: str | None) -> list[float]:
    numbers = []
    for name in spelt(options, spelling):
        try:
            numbers.append(float(options[name]))
        except (TypeError, ValueError):
            raise SolverError(f"The option {name} must be a number, not {options[name]!r}.") from None
    return numbers


@dataclass(frozen=True)
class Wishes:
    """What the user has told the solver itself."""

    time_limit: float = math.inf
    gap: float | None = None
    cutoff: float = math.inf  # no dearer plan is looked for
    increment: float = 0.0  # nor one that saves less than this
    heuristic: bool = False  # the search may pass over the optimum

    @classmethod
    def read(
        cls,
        traits: Traits,
        options: Mapping[str, Any],
        time_limit: float | None = None,
        gap: float | None = None,
    ) -> "Wishes":
        """`time_limit` and `gap` are those in the configuration of a solver object."""
        names = traits.spellings
        limits = [*_numbers(options, names.time_limit), math.inf if time_limit is None else time_limit]
        return cls(
            min((limit for limit in limits if limit >= 0), default=math.inf),  # CBC's -1 is no limit
            max(_numbers(options, names.gap), default=gap),
            min(_numbers(options, names.cutoff), default=math.inf),
            max([0.0, *_numbers(options, names.increment)]),
            bool(spelt(options, names.heuristic)),
        )


class Stopping:
    """The clock starts here, and runs through every retry."""

    def __init__(self, wishes: Wishes, time_limit: float | None, gap: float | None) -> None:
        self._wishes, self._notes = wishes, []
        ours = math.inf if time_limit is None else time_limit
        self.seconds = min(ours, wishes.time_limit)
        self._deadline = time.monotonic() + self.seconds
        self.gap = gap if wishes.gap is None else None  # what is left for us to set
        if max(ours, wishes.time_limit) < math.inf:
            own = f"the solver's own time limit of {wishes.time_limit:g} s"
            held, other = (own, "time_limit") if wishes.time_limit <= ours else ("time_limit", own)
            self._notes.append(f"Of two time limits the sooner held: {held}, and not {other}.")
        if gap is not None and wishes.gap is not None:
            self._notes.append(f"The solver's own gap of {wishes.gap:g} held, in place of hubflow's.")

    @property
    def remaining(self) -> float:
        return max(0.0, self._deadline - time.monotonic())

    def applied_to(self, outcome: Outcome) -> Outcome:
        """With the notes, and with no claim about what a cutoff kept the solver from looking at."""
        cutoff = self._wishes.cutoff
        if outcome.status == "infeasible" and cutoff < math.inf:
            note = "The solver found no plan below its own cutoff."
            return Outcome("iteration_limit", notes=(*self._notes, note))
        if self._notes or cutoff < outcome.bound:
            return replace(outcome, bound=min(outcome.bound, cutoff), notes=tuple(self._notes))
        return outcome
