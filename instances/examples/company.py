"""A random network that is shaped like a company's."""

from typing import Any

import numpy as np
import pandas as pd

from hubflow.instances.vectors import Flags, Floats

_NEAREST_HUBS = 8


def company_tables(
    plants: int, hubs: int, sinks: int, products: int, periods: int, seed: int
) -> dict[str, Any]:
    """Few plants make each product, and a sink buys about half of the range, some far more than others.

    A fifth of the hubs are central, and feed the regional ones. The largest sinks may also be served direct. Plants and
    hubs can carry the mean period but not the peak, so stock must be built ahead.
    """
    random = np.random.default_rng(seed)
    cities = random.uniform(0, 1500, (sinks // 20 + 5, 2))
    plant_at = random.uniform(0, 1500, (plants, 2))
    hub_at, sink_at = (
        random.choice(cities, count) + random.normal(0, 60, (count, 2)) for count in (hubs, sinks)
    )
    size, sink_weight = random.uniform(0.4, 2.5, products).round(2), random.lognormal(3, 1, (sinks, 1))
    buys = random.random((sinks, products)) < 0.5
    buys[sink_weight.argmax()] = buys[np.arange(sinks), random.integers(products, size=sinks)] = True
    angle = 2 * np.pi * np.arange(periods)[:, None, None] / periods + random.normal(0, 0.7, products)
    season = (1 - 0.3 * np.cos(angle)) * random.uniform(0.9, 1.1, (periods, sinks, products))
    demand = np.ceil(sink_weight * random.lognormal(0, 0.8, products) * buys * season)
    usual = demand.sum(axis=1).mean(axis=0)

    makes = random.random((plants, products)).argsort(axis=0) < random.integers(2, 4, products)
    made = makes / makes.sum(axis=0) * usual
    is_central, shares = np.arange(hubs) < hubs // 5, random.uniform(0.5, 1.5, hubs)
    capacity = np.ceil(
        usual @ size * np.where(is_central, 0.6 / max(1, hubs // 5), 1.3 * shares / shares[~is_central].sum())
    )

    def km(origins: Floats, destinations: Floats) -> Floats:
        return np.asarray(np.linalg.norm(origins[:, None] - destinations, axis=2))

    to_sinks = np.where(is_central[:, None], np.inf, km(hub_at, sink_at))
    is_near = (to_sinks.argsort(axis=0).argsort(axis=0) < _NEAREST_HUBS) & ~is_central[:, None]
    is_large = np.quantile(sink_weight, 0.92) <= sink_weight.T
    legs: list[tuple[str, str, Floats, Flags | bool]] = [
        ("plant", "hub", 1 + km(plant_at, hub_at) * np.where(is_central, 0.01, 0.02), True),
        ("hub", "hub", 0.5 + km(hub_at, hub_at) * 0.01, is_central[:, None] & ~is_central),
        ("hub", "sink", 3 + to_sinks * 0.06, is_near),
        ("plant", "sink", 4 + km(plant_at, sink_at) * 0.04, is_large),
    ]
    production_cost, holding_cost = random.uniform(18, 25, makes.shape), random.uniform(0.3, 1, hubs)
    tables = {
        "supply": _table(
            makes, ["source", "product"], "plant product", quantity=np.ceil(1.6 * made), cost=production_cost
        ),
        "demand": _table(
            demand > 0,
            ["period", "sink", "product"],
            "period sink product",
            quantity=demand,
            shortage_cost=500,
        ),
        "hubs": _table(
            capacity > 0, ["hub"], "hub", capacity=capacity, storage=capacity // 2, holding_cost=holding_cost
        ),
        "sources": _table(makes.sum(axis=1) > 0, ["source"], "plant", capacity=np.ceil(1.15 * made @ size)),
        "products": _table(size > 0, ["product"], "product", size=size),
        "lanes": pd.concat(
            _table(
                np.broadcast_to(exists, cost.shape), ["origin", "destination"], f"{start} {end}", cost=cost
            )
            for start, end, cost, exists in legs
        ).reset_index(drop=True),
    }
    if periods == 1:
        del tables["demand"]["period"], tables["hubs"]["storage"], tables["hubs"]["holding_cost"]
    return tables


def _table(exists: Flags, keys: list[str], nouns: str, **figures: Floats | float) -> pd.DataFrame:
    """A row for each cell that exists. Each axis has a key column, whose names are its noun and a number."""
    names = {
        key: np.array([f"{noun} {number + 1}" for number in range(count)], object)[at]
        for key, noun, count, at in zip(keys, nouns.split(), exists.shape, np.nonzero(exists), strict=True)
    }
    return pd.DataFrame(
        names
        | {name: np.broadcast_to(values, exists.shape)[exists].round(2) for name, values in figures.items()}
    )
