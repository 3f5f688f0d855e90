"""A choice of sites: starts, the solver's own options, counts without hubs, and figures of any size."""

import warnings

import numpy as np
import pandas as pd
import pytest
from planning import planning_optimum, planning_tables, site_tables

import hubflow as hf
from hubflow.solvers.methods import sites

pytestmark = pytest.mark.filterwarnings("ignore::hubflow.HubflowWarning")


def test_a_start_whose_prices_had_run_away():
    demand = [
        ("k0", "b", 8),
        ("k1", "b", 13),
        ("k2", "a", 13),
        ("k3", "b", 13),
        ("k4", "b", 1),
        ("k5", "b", 1),
    ]
    lanes = [("P", "A", 3), ("P", "B", 8), ("Q", "B", 3), ("A", "k3", -2), ("B", "k0", 5), ("B", "k1", -2)]
    lanes += [("B", "k2", 3), ("B", "k3", 12), ("B", "k4", -2), ("B", "k5", -2)]
    net = hf.Network(
        supply=pd.DataFrame({"source": ["P", "P", "Q"], "product": ["a", "b", "b"]}),
        demand=pd.DataFrame(demand, columns=["sink", "product", "quantity"]),
        hubs=pd.DataFrame({"hub": ["A", "B"], "fixed_cost": [172, 66]}),
        lanes=pd.DataFrame(lanes, columns=["origin", "destination", "cost"]),
    )
    base = hf.solve(net, "prices")
    for factor in (0.7, 1.0):
        right = 66 + 222 * factor + min(195 * factor, 172 + 13 * factor)
        assert hf.solve(net.scale_demand(factor), start=base).cost == pytest.approx(right)


@pytest.mark.parametrize("seed", range(7000, 7015))
def test_a_start_never_changes_the_optimum(seed):
    tables = (site_tables if seed % 3 else planning_tables)(seed)
    tables["demand"] = tables["demand"].fillna({"shortage_cost": 70})
    quantity = tables["demand"]["quantity"]
    plan = None
    for other in (quantity * (np.arange(len(quantity)) % 2), quantity * 0.7, quantity):
        variant = tables | {"demand": tables["demand"].assign(quantity=other)}
        if (right := planning_optimum(variant)) is not None:
            with warnings.catch_warnings():
                warnings.simplefilter("error", RuntimeWarning)
                plan = hf.solve(hf.Network(**variant), "prices", start=plan)
            assert (plan.status, plan.cost) == ("optimal", pytest.approx(right, 1e-6, 1e-6))


def warehouses(scale=1.0):
    random = np.random.default_rng(0)
    hubs, sinks = [f"H{at}" for at in range(12)], [f"K{at}" for at in range(25)]
    demand, capacity = random.integers(5, 36, 25), random.integers(60, 160, 12)
    distance = np.linalg.norm(random.random((12, 1, 2)) - random.random((25, 2)), axis=2)
    lanes = [(hub, sink, 10 * far) for hub, row in zip(hubs, distance) for sink, far in zip(sinks, row)]  # noqa: B905
    return hf.Network(
        supply=pd.DataFrame({"source": ["P"]}),
        demand=pd.DataFrame({"sink": sinks, "quantity": demand * scale}),
        hubs=pd.DataFrame(
            {"hub": hubs, "capacity": capacity * scale, "fixed_cost": 105 * capacity**0.5 * scale}
        ),
        lanes=pd.DataFrame(
            [("P", hub, 0) for hub in hubs] + lanes, columns=["origin", "destination", "cost"]
        ),
    )


@pytest.mark.parametrize("solver", ["auto", "highs"])
@pytest.mark.parametrize("scale", [1, 1e7])
def test_the_solvers_own_options_hold_in_the_users_units(solver, scale, monkeypatch):
    monkeypatch.setattr(sites, "_REPORT_SECONDS", 0)  # or progress would be heard only on a slow machine
    net = warehouses(scale)
    optimum = hf.solve(net).cost
    for threads in (1, 2):
        assert hf.solve(net, solver=solver, solver_options={"threads": threads}).cost == pytest.approx(
            optimum
        )
    early = hf.solve(net, solver=solver, solver_options={"objective_target": 3 * optimum})
    assert early.status == "iteration_limit"
    assert early.bound <= optimum <= early.cost <= 3 * optimum
    assert hf.solve(net, solver=solver, solver_options={"objective_target": optimum / 2}).status == "optimal"
    cut_off = hf.solve(net, solver=solver, solver_options={"objective_bound": optimum * 0.99})
    assert (cut_off.status != "optimal", cut_off.bound) == (True, pytest.approx(optimum * 0.99))


def test_the_search_says_which_options_it_does_not_follow():
    plan = hf.solve(warehouses(), "prices", solver_options={"objective_bound": 1.0})
    assert (plan.status, "objective_bound" in plan.notes[0]) == ("optimal", True)


@pytest.mark.parametrize(("method", "solver"), [("auto", "auto"), ("prices", "auto"), ("direct", "highs")])
def test_without_hubs_the_counts_are_of_sources(method, solver):
    net = hf.Network(
        supply=pd.DataFrame({"source": ["Orva", "Pelt"], "quantity": 100}),
        demand=pd.DataFrame({"sink": ["Quon", "Rusk", "Sill"], "quantity": [30, 45, 20]}),
        lanes=pd.DataFrame({"Quon": [3, 7], "Rusk": [8, 2], "Sill": [5, 6]}, ["Orva", "Pelt"]),
    )
    one = hf.solve(net.with_settings(max_open=1), method, solver)
    assert (one.cost, one.sources["open"].tolist()) == (420, [False, True])
    assert "opens 2 sources" in repr(hf.verify(net.with_settings(max_open=1), hf.solve(net).flows))
    assert hf.hub_curve(net, method=method).table[["cost", "open"]].to_numpy().tolist() == [
        [420, "Pelt"],
        [280, "Orva, Pelt"],
    ]
    with pytest.raises(hf.InfeasibleError, match="1 source holds at most 100"):
        hf.solve(net.scale_demand(2).with_settings(max_open=1), method, solver)


WAYS = {
    "auto": hf.solve,
    "prices": lambda net: hf.solve(net, "prices"),
    "direct": lambda net: hf.solve(net, "direct"),
    "model": lambda net: hf.solve_model(hf.models.full_model(net)),
}


def in_other_units(tables, quantity=1.0, cost=1.0, weight=1.0, size=1.0):
    room, money = quantity * size, quantity * cost
    factors = dict.fromkeys(["cost", "shortage_cost", "holding_cost"], cost) | {"fixed_cost": money}
    factors |= {"quantity": quantity, "capacity": room, "storage": room, "size": size, "weight": weight}
    scaled = {}
    for name, table in tables.items():
        bound = quantity * weight if name == "limits" else room
        own = factors | {"minimum": bound, "maximum": bound}
        scaled[name] = table.assign(**{c: table[c].astype(float) * own[c] for c in own if c in table})
    return scaled


@pytest.mark.parametrize("seed", range(7100, 7108))
@pytest.mark.parametrize("unit", ["quantity", "cost", "weight", "size"])
def test_figures_of_any_size_give_the_optimum(unit, seed):
    tables = (site_tables if seed % 2 else planning_tables)(seed)
    tables["demand"] = tables["demand"].fillna({"shortage_cost": 70})
    factor, right = [1e-9, 1e13][seed // 2 % 2], planning_optimum(tables)
    net = hf.Network(**in_other_units(tables, **{unit: factor}))
    for name, way in WAYS.items():
        if right is None:
            with pytest.raises(hf.InfeasibleError):
                way(net)
        else:
            plan = way(net)
            cost = plan.cost / (factor if unit in ("quantity", "cost") else 1)
            assert (plan.status, cost) == ("optimal", pytest.approx(right, 2e-6)), name


def test_the_price_of_a_capacity_of_0_on_a_large_network():
    net = hf.generate(6, 12, 400, 12, family="random").scale_demand(0.7).with_capacity("H1", 0)
    hubs = net.hubs.assign(fixed_cost=10, open=["yes"] * 11 + ["no"])
    net = hf.Network(net.supply, net.demand, hubs, net.lanes)
    plan = hf.solve(net, gap=1e-9)
    saved = plan.cost - hf.solve(net.with_capacity("H1", 1), gap=1e-9).cost
    assert plan.hubs["price"][0] == pytest.approx(saved, rel=0.05)
