"""Anderson's acceleration of a fixed-point iteration."""

from collections.abc import Callable

import numpy as np

from hubflow.instances.vectors import Floats

_MEMORY = 8
_MOST_SWEEPS = 40
_DAMPING = 1e-4


def fixed_point(
    sweep: Callable[[Floats], Floats],
    state: Floats,
    weight: Floats,
    floor: Floats,
    tolerance: float,
    slowness: float = 1,
) -> Floats:
    """The best point found where `sweep` moves by at most `tolerance`, in the weighted norm, or near that.

    With a `slowness` above 1, sweeps are known to move little even far from the fixed point, so it works harder.
    """
    memory, tolerance = int(_MEMORY * slowness), tolerance / slowness**2
    moves, changes = np.zeros((2, memory, len(state)))
    best, least, count = state, np.inf, 0
    previous: tuple[Floats, Floats] | None = None
    for _ in range(int(_MOST_SWEEPS * slowness)):
        image = sweep(state)
        residual = (image - state) * weight
        size = float(np.linalg.norm(residual))
        if not size < 3 * least:  # the extrapolation went astray: take plain steps from the best point
            state, least, count, previous = best, np.inf, 0, None
            continue
        if size < least:
            best, least = image, size
        if size < tolerance:
            break
        state = image
        if previous is not None:
            moves[count % memory], changes[count % memory] = image - previous[0], residual - previous[1]
            count += 1
            known = changes[:count]
            gram = known @ known.T + np.eye(len(known)) * _DAMPING * size**2
            state = np.maximum(
                image - np.linalg.lstsq(gram, known @ residual, rcond=None)[0] @ moves[:count], floor
            )
        previous = image, residual
    return best
