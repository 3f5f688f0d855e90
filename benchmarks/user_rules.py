"""Changed models, by `prices`: `python benchmarks/user_rules.py [NETWORK ...]`.

Without a network it adds rows and variables at size M. A network with hubs to choose gets a rule and a cost on those.
Each solve is timed from the built Pyomo model, so the time of `prices` includes reading it.
"""

import statistics
import sys
import time
from typing import Any

import numpy as np
import pyomo.environ as pyo
from cases import SIZES

import hubflow as hf


def with_rows_and_variables(net: hf.Network) -> Any:
    """20 of each, set near the optimum without them. The variables are in those rows, and in (2)-(5)."""
    model, random = hf.models.full_model(net), np.random.default_rng(0)
    plan = hf.solve_model(model, method="prices", progress=False)
    hubs, products = list(model.HUBS), list(model.PRODUCTS)
    used, unit = (
        [flow for flow in model.outbound.values() if flow.value],
        plan.cost / net.demand["quantity"].sum(),
    )
    model.rules, model.own = pyo.ConstraintList(), pyo.VarList(domain=pyo.NonNegativeReals)

    def variable(cost: float, most: float | None = None) -> Any:
        new = model.own.add()
        new.setub(most)
        hf.models.add_cost(model, "own", unit * cost * new)
        return new

    peak = model.own.add()
    peak.domain = pyo.Reals
    hf.models.add_cost(model, "peak", unit * 0.05 * peak)
    for at in range(4):
        some = [used[place] for place in random.choice(len(used), 200, replace=False)]
        weighted = sum(
            float(weight) * flow for weight, flow in zip(random.uniform(1, 3, 200), some, strict=True)
        )
        pair = model.received[hubs[4 + at], products[at]] + model.received[hubs[8 + at], products[at + 1]]
        shipped = model.shipped[hubs[12 + at], products[10 + at]]
        model.rules.add(weighted <= 0.9 * pyo.value(weighted) + variable(0.01))
        model.rules.add(pair <= 0.9 * pyo.value(pair))
        model.rules.add(shipped >= 1.1 * pyo.value(shipped) + 10)
        model.rules.add(model.throughput[hubs[at]] <= peak)
        model.rules.add(model.throughput[hubs[16 + at]] <= peak)
    for at, (rows, sign, cost) in enumerate(
        [(model.hub_capacity, -1, 0.02)] * 6
        + [(model.hub_balance, 1, 0.2), (model.demand_met, 1, 0.5), (model.supply_limit, -1, 0.01)] * 3
    ):
        row = list(rows.values())[at * 7 % len(rows)]
        body = row.body + sign * variable(cost, 200)
        row.set_value(body == row.upper if row.equality else body <= row.upper)
    return model


def timed(model: Any, method: str, repeats: int) -> tuple[float, hf.Plan]:
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        plan = hf.solve_model(model, method=method, progress=False)
        seconds.append(time.perf_counter() - began)
    assert plan.status == "optimal" and hf.verify(model, plan)
    return statistics.median(seconds), plan


def variables() -> None:
    model = with_rows_and_variables(hf.generate(*SIZES["M"]))
    (fast, plan), (slow, direct) = timed(model, "prices", 3), timed(model, "direct", 1)
    assert np.isclose(plan.cost, direct.cost, rtol=1e-6)
    binding, used = (plan.limits["price"] > 0).sum(), (plan.variables["value"] != 0).sum()
    print(f"{binding} rows bind and {used} variables are in use.")
    print(
        f"prices {fast:.2f} s in {len(plan.history)} steps, direct {slow:.1f} s: {slow / fast:.0f} times as fast."
    )


def sites(net: hf.Network) -> None:
    """The rule and the cost both change the best choice."""
    model = hf.models.full_model(net)
    plain, plan = timed(model, "prices", 5)
    hubs = plan.hubs.sort_values("throughput")["hub"].tolist()
    model.one_of_two = pyo.Constraint(expr=model.is_open[hubs[-1]] + model.is_open[hubs[-2]] <= 1)
    hf.models.add_cost(model, "closing", 0.03 * plan.cost * (1 - model.is_open[hubs[0]]))
    ruled, _ = timed(model, "prices", 5)
    print(
        f"Sites: {plain:.2f} s, and {ruled:.2f} s with a rule and a cost: {ruled / plain:.1f} times as long."
    )


if __name__ == "__main__":
    for folder in sys.argv[1:]:
        sites(hf.read(folder))
    if len(sys.argv) == 1:
        variables()
