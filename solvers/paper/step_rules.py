"""Rules for the step ε(s) of (24). The paper gives none."""

import math
from collections.abc import Callable
from contextlib import suppress
from inspect import signature
from numbers import Real
from typing import Any, NamedTuple

from hubflow.instances.errors import MethodError
from hubflow.instances.text import listed

RULES: dict[str, Callable[[int], float]] = {
    "damped": lambda s: 2 / (s + 2) * max(math.exp(-s / 400), 0.005),
    "harmonic": lambda s: 2 / (s + 2),
    "sqrt": lambda s: 0.3 / math.sqrt(s),
    "constant": lambda s: 0.02,
    "halving": lambda s: 0.5,  # the most; the loop halves it until (23) holds
}


class StepRule(NamedTuple):
    size: Callable[[int], float]
    must_descend: bool = False


def step_rule(rule: Any) -> StepRule:
    """From a name, a fixed number, or the user's function of s = 1, 2, ..., and of the state if it asks for that."""
    if rule is None or (isinstance(rule, str) and rule in RULES):
        return StepRule(RULES[rule or "damped"], must_descend=rule == "halving")
    if not callable(rule) and not isinstance(rule, Real):
        raise MethodError(
            f"There is no step rule {rule!r}. Use {listed(list(RULES))}, a number or a function."
        )
    arguments = 1
    with suppress(TypeError, ValueError):  # not every callable has a signature
        arguments += [
            part.default is part.empty
            for part in signature(rule).parameters.values()
            if part.kind is part.POSITIONAL_OR_KEYWORD
        ].count(True) == 2

    def checked(s: int) -> float:
        epsilon = rule(*[s] * arguments) if callable(rule) else rule
        if not isinstance(epsilon, Real) or not 0 < float(epsilon) <= 1:
            raise MethodError(f"The step ε({s}) is {epsilon!r}. By (24) it must be above 0 and at most 1.")
        return float(epsilon)

    return StepRule(checked)
