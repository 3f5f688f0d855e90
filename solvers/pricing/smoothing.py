"""First prices from a smoothed problem.

Adding ε × entropy to the cost turns the LP into a matrix scaling, as in Sinkhorn's method. One sweep for
all products is then a few matrix products, and its prices approach the LP's as ε shrinks. They are only a
guess: nothing proven depends on them, so costs per product can be replaced by their mean.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from hubflow.instances.arrays import NetworkArrays
from hubflow.instances.vectors import Floats
from hubflow.solvers.pricing.layered_scaling import LayeredScaling
from hubflow.solvers.pricing.scaling import Scaling
from hubflow.solvers.pricing.soft_minimum import TINY

_SHARPNESS = [8, 16, 32, 64, 128, 256, 512, 1024]  # the spread of costs over ε


@dataclass(frozen=True)
class Smoothed:
    epsilon: float
    price: Floats  # of each limit, extrapolated to ε = 0
    potential: Floats  # (product, source or hub)
    state: Floats
    raw_price: Floats  # at `epsilon`


def smooth(
    data: NetworkArrays, threads: int, stopped: Callable[[], object], earlier: Smoothed | None = None
) -> Smoothed | None:
    """None where smoothing does not apply, or fails. An `earlier` result saves all but the last ε.

    Once `stopped`, it gives the coarser prices that it has.
    """
    layers, has_direct = max(1, len(data.periods)), len(data.lanes_of("direct")) > 0
    dense = (len(data.sources) + len(data.sinks)) * len(data.hubs) <= 20 * len(data.tail) * layers
    needs_layers = bool(data.periods) or data.has_sizes or data.role.any()
    if not data.hubs or not dense or len(data.lanes_of("transfer")) or (needs_layers and has_direct):
        return None
    is_layered = needs_layers or (np.isfinite(data.source_capacity).any() and not has_direct)
    with ThreadPoolExecutor(threads) as executor, np.errstate(all="ignore"):
        scaling = LayeredScaling(data) if is_layered else Scaling(data, executor, threads)
        if not scaling.spread > 0 or (earlier is not None and len(earlier.state) != scaling.size):
            return None
        state = np.zeros(scaling.size) if earlier is None else earlier.state
        coarser, epsilon = state, np.inf
        if earlier is not None:
            scaling.resume(earlier.potential)
        for finer in [scaling.spread / s for s in _SHARPNESS] if earlier is None else [earlier.epsilon]:
            if stopped():
                break
            coarser, state, epsilon = state, scaling.solve(state, finer), finer
            if scaling.differences() > -TINY * epsilon / 2:  # the next ε would lose them to underflow
                break
        if np.isinf(epsilon):
            return None
        # The smoothed prices are off by about a constant times ε, and ε has just been halved.
        price = scaling.prices(np.maximum(2 * state - coarser, 0))
        found = Smoothed(epsilon, price, scaling.potential(state), state, scaling.prices(state))
    return found if np.isfinite(state).all() else None
