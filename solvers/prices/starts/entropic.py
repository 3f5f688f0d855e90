"""First prices from the problem with entropy added.

Adding ε × entropy to the cost turns the LP into a matrix scaling, as in Sinkhorn's method. One sweep for
all products is then a few matrix products, and its prices approach the LP's as ε shrinks. They are only a
guess: nothing proven depends on them, so costs per product can be replaced by their mean.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from hubflow.instances.vectors import Floats
from hubflow.models.problem import FlowProblem
from hubflow.solvers.prices.starts.layers import TINY, layers_of
from hubflow.solvers.prices.starts.scaling import Scaling

# Each round's spread of costs over ε, and its tolerance. The early ones only lead up to the last two.
_ROUNDS = [(8, 3e-2), (16, 2e-2), (32, 1e-2), (64, 5e-3), (128, 3e-3), (256, 2e-3), (512, 1e-3), (1024, 1e-3)]


@dataclass(frozen=True)
class EntropicStart:
    epsilon: float
    price: Floats  # of each limit, extrapolated to ε = 0
    potential: Floats  # (product, source or hub)
    state: Floats
    raw_price: Floats  # at `epsilon`


def entropic_start(
    problem: FlowProblem, threads: int, stopped: Callable[[], object], earlier: EntropicStart | None = None
) -> EntropicStart | None:
    """None where it does not apply, or fails. An `earlier` result saves all but the last ε.

    Once `stopped`, it gives the coarser prices that it has.
    """
    if (depth := layers_of(problem)) is None:
        return None
    with ThreadPoolExecutor(threads) as executor, np.errstate(all="ignore"):
        scaling = Scaling(problem, depth, executor, threads)
        if not scaling.spread > 0 or (earlier is not None and len(earlier.state) != scaling.size):
            return None
        state = np.zeros(scaling.size) if earlier is None else earlier.state
        coarser, epsilon = state, np.inf
        if earlier is not None:
            scaling.resume(earlier.potential)
        rounds = [(scaling.spread / sharpness, tolerance) for sharpness, tolerance in _ROUNDS]
        for finer, tolerance in rounds if earlier is None else [(earlier.epsilon, rounds[-1][1])]:
            if stopped():
                break
            coarser, state, epsilon = state, scaling.solve(state, finer, tolerance), finer
            if scaling.differences() > -TINY * epsilon / 2:  # the next ε would lose them to underflow
                break
        if np.isinf(epsilon):
            return None
        # The entropic prices are off by about a constant times ε, and ε has just been halved.
        price = scaling.prices(np.maximum(2 * state - coarser, 0))
        found = EntropicStart(epsilon, price, scaling.potential(state), state, scaling.prices(state))
    return found if np.isfinite(state).all() else None
