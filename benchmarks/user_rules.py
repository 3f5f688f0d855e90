"""A model with 20 added rows, by `prices` against `direct`: `python benchmarks/user_rules.py`.

Both are timed from the built Pyomo model, so the time of `prices` includes reading the rows.
"""

import statistics
import time
from typing import Any

import numpy as np
import pyomo.environ as pyo
from cases import SIZES

import hubflow as hf


def ruled_model(net: hf.Network) -> Any:
    """Rows on hubs, on single products and across lanes, each set near its load in the optimum without them."""
    model, random = hf.models.full_model(net), np.random.default_rng(0)
    hf.solve_model(model, method="prices", progress=False)
    hubs, products, flows = list(model.HUBS), list(model.PRODUCTS), list(model.outbound.values())
    used = [flow for flow in flows if flow.value]
    model.rules = pyo.ConstraintList()
    for at in range(5):
        some = [used[place] for place in random.choice(len(used), 200, replace=False)]
        sides = [
            model.throughput[hubs[at]],
            model.received[hubs[5 + at], products[at]] + model.received[hubs[10 + at], products[at + 1]],
            sum(float(weight) * flow for weight, flow in zip(random.uniform(1, 3, 200), some, strict=True)),
        ]
        for side in sides:
            model.rules.add(side <= pyo.value(side) * random.uniform(0.85, 1.05))
        shipped = model.shipped[hubs[15 + at], products[10 + at]]
        model.rules.add(shipped >= pyo.value(shipped) * 1.1 + 10)
    return model


def main() -> None:
    model, seconds, plans = ruled_model(hf.generate(*SIZES["M"])), {"prices": [], "direct": []}, {}
    for _ in range(3):
        for method, times in seconds.items():
            began = time.perf_counter()
            plans[method] = hf.solve_model(model, method=method, progress=False)
            times.append(time.perf_counter() - began)
    assert all(plan.status == "optimal" and hf.verify(model, plan) for plan in plans.values())
    assert np.isclose(plans["prices"].cost, plans["direct"].cost, rtol=1e-6)
    fast, slow = map(statistics.median, seconds.values())
    binding = (plans["direct"].limits["price"] > 0).sum()
    print(
        f"{binding} of 20 rows bind. prices {fast:.2f} s, direct {slow:.1f} s: {slow / fast:.0f} times as fast."
    )


if __name__ == "__main__":
    main()
