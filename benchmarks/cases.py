"""The benchmark's networks, as the arrays or files that a timed run starts from."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

import hubflow as hf
from hubflow.instances.generator import generate_arrays
from hubflow.instances.network import arrays_of, network_of
from hubflow.solvers.results.solution import workings_of

SIZES = {
    "S": (10, 8, 50, 5),
    "M": (30, 20, 300, 20),
    "L": (50, 40, 1000, 40),
    "XL": (100, 60, 2500, 80),
    "XXL": (200, 100, 5000, 200),
}


def loader(case: str, steel: str | None = None) -> Callable[[], hf.Network]:
    """Cases are SIZE or SIZE-variant. Drawing the numbers happens here; what is returned gets timed."""
    if case == "steel":
        return partial(hf.read, steel)
    size, _, variant = case.partition("-")
    family = variant if variant in ("sparse", "tight", "random") else "standard"
    arrays, random = generate_arrays(*SIZES[size], seed=0, family=family), np.random.default_rng(1)
    if variant == "products":  # costs that differ by ±20 % between products, and 30 % of the lanes missing
        for name in ("inbound_cost", "outbound_cost"):
            cost = np.where(random.random(arrays[name].shape) < 0.3, np.inf, arrays[name])
            arrays[name] = cost[:, :, None] * random.uniform(0.8, 1.2, (*cost.shape, SIZES[size][3]))
    if variant == "surplus":
        arrays["supply"] *= 1.3
    if (
        variant == "lanes"
    ):  # 5 % of the lanes, each limited to 0.5 to 1.5 times its flow, or a mean sink's demand
        net = hf.Network.from_arrays(**arrays)
        flows = workings_of(hf.solve(net, "prices", progress=False)).ledger.flows
        used = np.bincount(flows.lane, flows.quantity, len(arrays_of(net).tail))
        limit = np.where(used > 0, used, arrays["demand"].sum(axis=1).mean()) * random.uniform(
            0.5, 1.5, len(used)
        )
        capacity = np.where(random.random(len(used)) < 0.05, limit, np.inf)
        return lambda: network_of(
            replace(arrays_of(hf.Network.from_arrays(**arrays)), lane_capacity=capacity)
        )
    return partial(hf.Network.from_arrays, **arrays)
