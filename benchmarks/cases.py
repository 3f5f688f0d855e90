"""The benchmark's networks, as the arrays or files that a timed run starts from."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

import hubflow as hf
from hubflow.instances.examples.generator import generate_arrays
from hubflow.instances.network import arrays_of, network_of
from hubflow.solvers.results.solution import workings_of

SIZES = {
    "S": (10, 8, 50, 5),
    "M": (30, 20, 300, 20),
    "L": (50, 40, 1000, 40),
    "XL": (100, 60, 2500, 80),
    "XXL": (200, 100, 5000, 200),
    "billion": (300, 200, 10_000, 500),
}


def loader(case: str, steel: str | None = None) -> Callable[[], hf.Network]:
    """Cases are SIZE or SIZE-variant. Drawing the numbers happens here; what is returned gets timed."""
    if case == "steel":
        return partial(hf.read, steel)
    if case.startswith("seasonal"):
        return partial(network_of, arrays_of(seasonal(int(case.partition("-")[2] or 12))))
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
        flows = workings_of(hf.solve(net, "prices", progress=False)).check.flows
        used = np.bincount(flows.lane, flows.quantity, len(arrays_of(net).tail))
        limit = np.where(used > 0, used, arrays["demand"].sum(axis=1).mean()) * random.uniform(
            0.5, 1.5, len(used)
        )
        capacity = np.where(random.random(len(used)) < 0.05, limit, np.inf)
        return lambda: network_of(
            replace(arrays_of(hf.Network.from_arrays(**arrays)), lane_capacity=capacity)
        )
    if variant == "sites":
        return partial(network_of, arrays_of(with_fixed_costs(hf.Network.from_arrays(**arrays), random)))
    if variant == "plants":
        return partial(network_of, arrays_of(with_sizes_and_plants(hf.Network.from_arrays(**arrays), random)))
    return partial(hf.Network.from_arrays, **arrays)


def with_fixed_costs(net: hf.Network, random: np.random.Generator) -> hf.Network:
    """Hubs hold three times the demand, and their fixed costs come to about 30 % of the optimum."""
    capacity = net.hubs["capacity"] * 3 / 1.15
    share = np.sqrt(capacity) * random.uniform(0.8, 1.2, len(capacity))
    fixed_cost = share / share.sum() * 450 * net.demand["quantity"].sum()
    return hf.Network(
        net.supply, net.demand, net.hubs.assign(capacity=capacity, fixed_cost=fixed_cost), net.lanes
    )


def with_sizes_and_plants(net: hf.Network, random: np.random.Generator) -> hf.Network:
    """Sizes from 0.3 to 3. Plants could make twice the demand, but their capacities total only 1.1 times."""
    size = pd.Series(random.uniform(0.3, 3, len(net.products)), list(net.products))
    supply = net.supply
    made = (supply["quantity"] * supply["product"].map(size)).groupby(supply["source"]).sum()
    return hf.Network(
        net.scale_supply(2).supply,
        net.demand,
        net.hubs.assign(capacity=net.hubs["capacity"] * made.sum() / supply["quantity"].sum()),
        net.lanes,
        products=size.rename_axis("product").reset_index(name="size"),
        sources=(1.1 * made).reset_index(name="capacity"),
    )


def seasonal(periods: int, size: tuple[int, ...] = SIZES["M"], seed: int = 0) -> hf.Network:
    """Level supply, and demand that swings by ±45 % over the year, with a phase for each product."""
    net, random = hf.generate(*size, seed=seed), np.random.default_rng(seed + 1)
    phase = net.demand["product"].map(
        dict(zip(net.products, random.uniform(0, 2 * np.pi, size[3]), strict=True))
    )
    demand = pd.concat(
        net.demand.assign(
            period=period + 1,
            quantity=net.demand["quantity"] * (1 + 0.45 * np.sin(2 * np.pi * period / periods + phase)),
            shortage_cost=500,
        )
        for period in range(periods)
    )
    capacity = net.hubs["capacity"] * 1.3 / 1.15
    hubs = net.hubs.assign(capacity=capacity, storage=1.2 * capacity, holding_cost=2)
    return hf.Network(net.scale_supply(1.15).supply, demand.reset_index(drop=True), hubs, net.lanes)
