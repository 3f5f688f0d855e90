"""L-BFGS on a smooth concave function, whose scaled gradient is the move that a sweep makes."""

from collections import deque
from collections.abc import Callable

import numpy as np

from hubflow.instances.vectors import Floats

_MEMORY, _MOST_SWEEPS = 10, 150
_CALM_STEPS = 3  # one short step may be chance
_OVERSHOOT = (
    0.9  # a step is cut if the slope at its end is downhill by more than this share of that at its start
)
_ASTRAY = 10  # or if the gradient there is so many times the least so far


def fixed_point(
    sweep: Callable[[Floats], Floats],
    state: Floats,
    metric: Floats,
    floor: Floats,
    is_short: Callable[[Floats], bool],
) -> tuple[Floats, bool]:
    """The last point, and whether several steps in a row were short. A sweep's move times `metric` is the gradient.

    A small move alone proves little: where a peak exceeds all capacity, prices creep up to the cost of a shortage.
    """
    pairs: deque[tuple[Floats, Floats, float]] = deque(maxlen=_MEMORY)
    move, step, calm = sweep(state) - state, None, 0
    least = metric @ move**2
    for _ in range(_MOST_SWEEPS):
        if step is None:
            is_free = (move != 0) | (state > floor)
            step = np.maximum(state + _direction(move, pairs, metric) * is_free, floor) - state
            if not (metric * step) @ move > 0:
                pairs.clear()
                step = move
        next_move = sweep(state + step) - state - step
        slope, next_slope = (metric * step) @ move, (metric * step) @ next_move
        size = metric @ next_move**2
        if not (next_slope >= -_OVERSHOOT * slope and size <= _ASTRAY**2 * least):
            step = step * np.fmin(np.fmax(slope / (slope - next_slope), 0.1), 0.5)
            continue
        if slope > next_slope:
            pairs.append((step, move - next_move, slope - next_slope))
        calm = calm + 1 if is_short(step) and is_short(5 * next_move) else 0
        state, move, step, least = state + step, next_move, None, min(least, size)
        if calm == _CALM_STEPS:
            break
    return state + move, calm == _CALM_STEPS


def _direction(move: Floats, pairs: deque[tuple[Floats, Floats, float]], metric: Floats) -> Floats:
    """The two-loop recursion, over past steps, the changes that they made in the move, and their curvatures."""
    shares = []
    for step, change, curvature in reversed(pairs):
        shares.append(step @ (metric * move) / curvature)
        move = move - shares[-1] * change
    if pairs:
        _, change, curvature = pairs[-1]
        move = move * (curvature / (change @ (metric * change)))
    for (step, change, curvature), share in zip(pairs, reversed(shares), strict=True):
        move = move + (share - change @ (metric * move) / curvature) * step
    return move
