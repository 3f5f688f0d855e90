"""L-BFGS on a smooth concave function, whose scaled gradient is the move that a sweep makes."""

from collections.abc import Callable

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.vectors import Floats

_MEMORY, _MOST_SWEEPS = 30, 300
_CALM_STEPS = 3  # one short step may be chance
# A step is cut if the slope at its end is downhill by more than this share of that at its start.
_OVERSHOOT = 0.9
_ASTRAY = 10  # or if the gradient there is so many times the least so far


class QuasiNewton:
    """A sweep's move times `metric` is the gradient. What one search learns of the curvature serves the next."""

    def __init__(self, sweep: Callable[[Floats], Floats], metric: Floats, floor: Floats) -> None:
        self._sweep, self._metric, self._floor = sweep, metric, floor
        self._scale, self._count = np.sqrt(metric), 0
        # The last steps, and the changes that they made in the move, both scaled.
        self._steps, self._changes = np.empty((2, _MEMORY, len(metric)))
        self._products = np.zeros((_MEMORY, _MEMORY))  # of each step with its own change and the later ones

    def fixed_point(self, state: Floats, is_short: Callable[[Floats], bool]) -> tuple[Floats, bool]:
        """The last point, and whether several steps in a row were short.

        A small move alone proves little: where a peak exceeds all capacity, prices creep up to the cost of a shortage.
        """
        sweep, metric, floor = self._sweep, self._metric, self._floor
        move, step, calm = sweep(state) - state, None, 0
        least = metric @ move**2
        for _ in range(_MOST_SWEEPS):
            if step is None:
                is_free = (move != 0) | (state > floor)
                step = np.maximum(state + self._direction(move) * is_free, floor) - state
                if not (metric * step) @ move > 0:
                    self._count, step = 0, move
            next_move = sweep(state + step) - state - step
            slope, next_slope = (metric * step) @ move, (metric * step) @ next_move
            size = metric @ next_move**2
            if not (next_slope >= -_OVERSHOOT * slope and size <= _ASTRAY**2 * least):
                step = step * np.fmin(np.fmax(slope / (slope - next_slope), 0.1), 0.5)
                continue
            if slope - next_slope > tol.SUM * slope:
                self._remember(step, move - next_move)
            calm = calm + 1 if is_short(step) and is_short(5 * next_move) else 0
            state, move, step, least = state + step, next_move, None, min(least, size)
            if calm == _CALM_STEPS:
                break
        return state + move, calm == _CALM_STEPS

    def _remember(self, step: Floats, change: Floats) -> None:
        slot = self._count % _MEMORY
        self._count += 1
        self._steps[slot], self._changes[slot] = step * self._scale, change * self._scale
        self._products[slot] = 0
        self._products[: self._count, slot] = self._steps[: self._count] @ self._changes[slot]

    def _direction(self, move: Floats) -> Floats:
        """The two-loop recursion, with each loop as a triangular system."""
        if not (count := self._count):
            return move
        steps, changes, products = self._steps[:count], self._changes[:count], self._products[:count, :count]
        last, gradient = (count - 1) % _MEMORY, move * self._scale
        try:
            shares = np.linalg.solve(products, steps @ gradient)
            rest = (gradient - shares @ changes) * (products[last, last] / (changes[last] @ changes[last]))
            rest += np.linalg.solve(products.T, shares * products.diagonal() - changes @ rest) @ steps
        except np.linalg.LinAlgError:  # steps that are only rounding
            return move
        return np.asarray(rest / np.where(self._scale > 0, self._scale, 1))
