"""Seeded random networks with every addition, and an LP for them that shares no code with hubflow."""

from collections import defaultdict

import highspy
import numpy as np
import pandas as pd
import pytest

import hubflow as hf

METHODS = ["direct", "gambarov", "benders", "prices"]
SIZE_S, SIZE_M = (10, 8, 50, 5), (30, 20, 300, 20)


def random_tables(seed, split=False, fixed_costs=False):
    """Small whole numbers make ties common. With `split`, only what gambarov and benders can take."""
    random = np.random.default_rng(seed)

    def chance(share):
        return random.random() < share

    def names(letter, most):
        return [f"{letter}{at}" for at in range(random.integers(1, most + 1))]

    def amount(most):
        return float(random.integers(0, most + 1)) if whole else random.uniform(0, most)

    whole = chance(0.6)
    sources, hubs, sinks, products = names("s", 4), names("h", 4), names("d", 6), names("p", 3)
    shortage, production, handling = chance(0.25), chance(0.3), chance(0.3)
    demand = pd.DataFrame(
        [
            (sink, product, amount(9) * chance(0.85), amount(25) if shortage and chance(0.6) else np.nan)
            for sink in sinks
            for product in products
        ],
        columns=["sink", "product", "quantity", "shortage_cost"],
    )
    need, rows = demand.groupby("product")["quantity"].sum(), []
    for product in products:
        total, shares = need[product] * random.choice([1, 1, 2, 3]), random.dirichlet(np.ones(len(sources)))
        made = random.multinomial(int(total), shares) if whole else total * shares
        for source, quantity in zip(sources, made, strict=True):
            rows.append((source, product, np.nan if chance(0.08) else quantity, amount(4) * production))
    supply = pd.DataFrame(rows, columns=["source", "product", "quantity", "cost"])
    room = int(need.sum() / len(hubs)) + 1
    hub_table = pd.DataFrame(
        [
            (hub, np.nan if chance(0.2) else room // 2 + amount(2 * room), amount(3) * handling)
            for hub in hubs
        ],
        columns=["hub", "capacity", "cost"],
    )
    if fixed_costs:
        hub_table["fixed_cost"] = [amount(40) for _ in hubs]

    kept, own, limited = random.choice([1, 1, 0.8]), chance(0.35), not split and chance(0.4)
    legs = [
        (sources, hubs, kept, -2 * chance(0.15)),
        (hubs, sinks, kept, 0),
        (sources, sinks, 0.3 * chance(0.3), 4),
    ]
    legs.append((hubs, hubs, 0.5 * (not split and chance(0.3)), 0))
    rows = []
    for origins, destinations, share, least in legs:
        for origin, destination in ((o, d) for o in origins for d in destinations if o != d):
            if chance(share) or not rows:
                capacity = amount(2 * room) if limited and chance(0.4) else np.nan
                owners = [product for product in products if own and chance(0.5)]
                owners += [None] if not owners or chance(0.7) else []
                rows += [(origin, destination, least + amount(8), owner, capacity) for owner in owners]
    lanes = pd.DataFrame(rows, columns=["origin", "destination", "cost", "product", "capacity"])
    return {"supply": supply, "demand": demand, "hubs": hub_table, "lanes": lanes}


def in_other_units(tables, quantity, cost):
    factors = {"quantity": quantity, "capacity": quantity, "cost": cost, "shortage_cost": cost}
    return {
        name: table.assign(
            **{column: table[column] * by for column, by in factors.items() if column in table}
        )
        for name, table in tables.items()
    }


def reference_cost(tables):
    """The optimum straight from the tables, or None where there is no plan. Names must differ across tiers."""
    supply, demand, hubs, lanes = (
        tables[name].to_dict("records") for name in ("supply", "demand", "hubs", "lanes")
    )
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0)
    products = sorted({row["product"] for row in supply + demand})
    cost = {}
    for lane in sorted(lanes, key=lambda lane: pd.notna(lane["product"])):
        for product in [lane["product"]] if pd.notna(lane["product"]) else products:
            cost[lane["origin"], lane["destination"], product] = lane["cost"]
    production = {(row["source"], row["product"]): row["cost"] for row in supply}
    handling = {row["hub"]: row["cost"] for row in hubs}
    nothing = highs.addVariable(ub=0)
    out, into, on_lane = (defaultdict(lambda: [nothing]) for _ in range(3))
    for (origin, destination, product), unit in cost.items():
        flow = highs.addVariable(
            obj=unit + production.get((origin, product), 0) + handling.get(destination, 0)
        )
        out[origin, product].append(flow)
        into[destination, product].append(flow)
        on_lane[origin, destination].append(flow)
    for row in supply:
        if pd.notna(row["quantity"]):
            highs.addConstr(sum(out[row["source"], row["product"]]) <= row["quantity"])
    for row in demand:
        unmet = highs.addVariable(obj=row["shortage_cost"]) if pd.notna(row["shortage_cost"]) else nothing
        highs.addConstr(sum(into[row["sink"], row["product"]]) + unmet == row["quantity"])
    for row in hubs:
        for product in products:
            highs.addConstr(sum(into[row["hub"], product]) == sum(out[row["hub"], product]))
        capacity = row["capacity"] if pd.notna(row["capacity"]) else tables["demand"]["quantity"].sum() + 1
        is_open = highs.addBinary(obj=row["fixed_cost"]) if row.get("fixed_cost") else 1
        highs.addConstr(sum(sum(into[row["hub"], product]) for product in products) <= capacity * is_open)
    for lane in lanes:
        if pd.notna(lane["capacity"]):
            highs.addConstr(sum(on_lane[lane["origin"], lane["destination"]]) <= lane["capacity"])
    highs.run()
    return highs.getObjectiveValue() if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal else None


def assert_solves(net, optimum, method, scale=1.0, **options):
    """The plan is feasible, the optimum lies between its bound and its cost, and exact methods hit it."""
    if optimum is None:
        with pytest.raises(hf.InfeasibleError):
            hf.solve(net, method, **options)
        return None
    plan = hf.solve(net, method, **({"max_iterations": 25} if method == "gambarov" else {}) | options)
    slack = 1e-6 * abs(optimum) + 1e-9 * scale
    assert hf.verify(net, plan).problems == ()
    assert plan.bound - slack <= optimum <= plan.cost + slack
    if method != "gambarov":
        assert plan.status == "optimal"
        assert plan.cost <= optimum + slack
    return plan


def tables(supply, demand, hubs, lanes):
    """A one-product network from dicts, with lanes as {(origin, destination): cost or (cost, capacity)}."""
    rows = [
        (*ends, *(value if isinstance(value, tuple) else (value, np.nan))) for ends, value in lanes.items()
    ]
    return {
        "supply": pd.DataFrame(supply.items(), columns=["source", "quantity"]),
        "demand": pd.DataFrame(demand.items(), columns=["sink", "quantity"]),
        "hubs": pd.DataFrame(hubs.items(), columns=["hub", "capacity"]),
        "lanes": pd.DataFrame(rows, columns=["origin", "destination", "cost", "capacity"]),
    }


def network(supply, demand, hubs, lanes):
    return hf.Network(**tables(supply, demand, hubs, lanes))


def need(solver):
    if solver not in ("auto", *hf.installed_solvers()):
        pytest.skip(f"{solver} is not installed")
