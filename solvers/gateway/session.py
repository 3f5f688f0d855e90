"""A model kept alive in a solver, with the same meanings on every solver."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pyomo.environ as pyo

from hubflow.instances.errors import SolverError
from hubflow.instances.vectors import Floats


class WrongDuals(SolverError):
    """The duals failed the check against the objective."""


@dataclass(frozen=True)
class Outcome:
    """`objective` is None where there is no feasible point; `bound` is -inf where nothing is proven."""

    status: Literal["optimal", "infeasible", "unbounded", "time_limit", "iteration_limit", "interrupted"]
    objective: float | None = None
    bound: float = -math.inf
    notes: tuple[str, ...] = ()  # for the user


class Session(ABC):
    """Between solves, change mutable Params freely, and report new or deleted rows with add and remove."""

    _has_duals = False

    @abstractmethod
    def solve(
        self, time_limit: float | None = None, gap: float | None = None, duals: bool = False
    ) -> Outcome:
        """`time_limit` is in seconds for this call. `gap` is relative and concerns MILPs.

        Of this time limit and one in the user's options, the sooner holds. A gap in the options holds.
        With `duals`, an optimal LP also gets duals that have passed a check against its objective.
        """

    @abstractmethod
    def load(self) -> None:
        """Put the last solution into the model's variables."""

    @abstractmethod
    def values(self, variables: Any) -> Floats:
        """The last solution, in the order of an indexed Var."""

    @abstractmethod
    def duals(self, constraints: Any) -> Floats:
        """d(objective)/d(right-hand side), in the order of an indexed Constraint."""

    @property
    def has_duals(self) -> bool:
        """Whether the last solve, if it was asked for duals, gave them. Only an optimal LP does."""
        return self._has_duals

    def add(self, constraints: Sequence[Any]) -> None:  # noqa: B027
        """Tell the solver of rows just added to the model."""

    def remove(self, constraints: Sequence[Any]) -> None:  # noqa: B027
        """Tell the solver of rows about to be deleted from the model."""


def as_floats(values: Iterable[float | None]) -> Floats:
    """A variable that is in no row has no value in Pyomo; here it is 0."""
    return np.array([value or 0.0 for value in values], dtype=np.float64)


def saved_values(model: Any) -> Callable[[], None]:
    """A function that gives the model's variables the values that they have now."""
    values = [(variable, variable.value) for variable in model.component_data_objects(pyo.Var)]

    def restore() -> None:
        for variable, value in values:
            variable.set_value(value, skip_validation=True)

    return restore
