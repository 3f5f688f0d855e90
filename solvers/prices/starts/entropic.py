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
from hubflow.solvers.prices.starts.layers import layers_of
from hubflow.solvers.prices.starts.scaling import Scaling

_SHARPNESS = [8, 16, 32, 64, 128, 256, 512, 1024, 2048]  # the spread of costs over ε
_FINEST_FROM = 500_000  # variables; with fewer, the steps that the last ε saves cost less than its sweeps
_MOST_RANGE = 0.6  # the next ε takes twice as much, and would lose more than a few paths to underflow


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
        sharpness = _SHARPNESS if problem.variables > _FINEST_FROM else _SHARPNESS[:-1]
        if earlier is not None:
            scaling.resume(earlier.potential)
        for done, finer in enumerate(
            [scaling.spread / s for s in sharpness] if earlier is None else [earlier.epsilon]
        ):
            if stopped():
                break
            guess = state + (state - coarser) / 2 if done > 1 else state
            found_state, has_settled = scaling.solve(guess, finer)
            coarser, state, epsilon = state if has_settled else found_state, found_state, finer
            if scaling.range_in_use() > _MOST_RANGE:
                break
        if np.isinf(epsilon):
            return None
        # The entropic prices are off by about a constant times ε, and ε has just been halved.
        price = scaling.prices(np.maximum(2 * state - coarser, 0))
        found = EntropicStart(epsilon, price, scaling.potential(state), state, scaling.prices(state))
    # Its problem is only near the network's, and may have no plan. Then its prices rise without end.
    return found if np.abs(state).max() <= problem.suspect_price else None
