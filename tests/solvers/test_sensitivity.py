"""Every price and marginal cost is the change in cost on solving again, or blank with a note, or marked as a dual."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from networks import METHODS, need, network, random_tables, reference_cost

import hubflow as hf
from hubflow.solvers.results import sensitivity

STEP = 1e-4


def nudged(tables, name, column, **where):
    table = tables[name]
    chosen = np.all([table[key] == value for key, value in where.items()], axis=0)
    return tables | {name: table.assign(**{column: table[column] + STEP * chosen})}


def assert_true_prices(plan, tables, optimum):
    """`optimum` gives the least cost of some tables, or None."""
    base = optimum(tables)
    for row in plan.hubs.itertuples():
        saving = (base - optimum(nudged(tables, "hubs", "capacity", hub=row.hub))) / STEP
        assert row.price == pytest.approx(saving, abs=1e-3), row
    for row in plan.supply_prices.itertuples():
        more = optimum(nudged(tables, "supply", "quantity", source=row.source, product=row.product))
        if math.isnan(row.price):
            assert any("is an equation" in note for note in plan.notes)
        else:
            assert row.price == pytest.approx((base - more) / STEP, abs=1e-3), row
    for row in plan.marginal_costs.itertuples():
        more = optimum(nudged(tables, "demand", "quantity", sink=row.sink, product=row.product))
        if math.isnan(row.marginal_cost):
            assert more is None or "open" in plan.hubs
            assert any("blank" in note and row.product in note for note in plan.notes)
        else:
            assert row.marginal_cost == pytest.approx((more - base) / STEP, abs=1e-3), row


def feasible(seeds, **kinds):
    return [seed for seed in seeds if reference_cost(random_tables(seed, **kinds)) is not None]


@pytest.mark.parametrize("seed", feasible(range(2000, 2032), split=True))
def test_on_every_method_and_solver(seed):
    method, solver = METHODS[seed % 4], ["auto", "glpk", "cbc"][seed % 3]
    solver = "auto" if method == "gambarov" else solver
    need(solver)
    tables = random_tables(seed, split=True)
    plan = hf.solve(hf.Network(**tables), method, solver)
    if plan.status == "optimal":
        assert_true_prices(plan, tables, reference_cost)
    else:
        assert plan.hubs.query("capacity < inf")["price"].isna().all()


@pytest.mark.parametrize("seed", feasible(range(2100, 2120), fixed_costs=True))
def test_with_fixed_costs(seed):
    tables = random_tables(seed, fixed_costs=True)
    tables["hubs"]["fixed_cost"] += np.random.default_rng(seed).random(
        len(tables["hubs"])
    )  # no two choices tie
    assert_true_prices(hf.solve(hf.Network(**tables)), tables, reference_cost)
    assert_true_prices(
        hf.solve_model(hf.models.full_model(hf.Network(**tables)).clone()), tables, reference_cost
    )


def ruled(tables, seed):
    """Two random rows that may be broken at a price, one of them by whole lots."""
    model, random = hf.models.full_model(hf.Network(**tables)), np.random.default_rng(seed)
    flows = [*model.inbound.values(), *model.outbound.values()]
    model.slack, model.lots = pyo.Var(bounds=(0, None)), pyo.Var(domain=pyo.NonNegativeIntegers)
    sides = [
        sum(int(w) * flow for w, flow in zip(random.integers(-1, 3, len(flows)), flows, strict=True))
        for _ in range(2)
    ]
    model.soft = pyo.Constraint(expr=sides[0] <= 3 + model.slack)
    model.by_lots = pyo.Constraint(expr=sides[1] <= 5.37 + 11.13 * model.lots)
    model.total_cost.expr += 7 * model.slack + 9.71 * model.lots
    return model


def plain_pyomo(model):
    results = pyo.SolverFactory("highs").solve(
        model, load_solutions=False, options={"mip_rel_gap": 0, "mip_feasibility_tolerance": 1e-9}
    )
    return results.problem.upper_bound if pyo.check_optimal_termination(results) else None


@pytest.mark.parametrize("seed", feasible(range(2200, 2220)))
def test_with_random_rules_and_integers(seed):
    tables = random_tables(seed)
    tables["supply"]["quantity"] = 2 * tables["supply"]["quantity"] + 1
    tables["demand"]["shortage_cost"] = 40
    solver = ["auto", "glpk"][seed % 2]
    need(solver)
    assert_true_prices(
        hf.solve_model(ruled(tables, seed), solver), tables, lambda changed: plain_pyomo(ruled(changed, seed))
    )


def two_hubs(capacity=(50, 50), fixed_cost=(0, 0), demand=10):
    net = network(
        {"s": 100},
        {"x": demand},
        {"a": capacity[0], "b": capacity[1]},
        {("s", "a"): 1, ("a", "x"): 1, ("s", "b"): 5, ("b", "x"): 5},
    )
    return hf.Network(net.supply, net.demand, net.hubs.assign(fixed_cost=fixed_cost), net.lanes)


def test_a_large_network_has_duals_and_says_so(monkeypatch):
    monkeypatch.setattr(sensitivity, "MOST_VARIABLES", 0)
    model = hf.models.full_model(two_hubs())
    model.small_a = pyo.Constraint(expr=model.throughput["a"] <= 4)
    for plan in (hf.solve_model(model), hf.solve(two_hubs((4, 50))), hf.solve(two_hubs((4, 50), (1, 1)))):
        assert plan.marginal_costs["marginal_cost"].tolist() == [10]
        assert "are duals" in plan.notes[0]
        assert "are duals" in repr(plan)


def test_a_plan_that_is_not_optimal_has_no_prices():
    plan = hf.solve(hf.example("beverages"), "gambarov", max_iterations=2)
    assert plan.hubs["price"].isna().all()
    assert plan.marginal_costs["marginal_cost"].isna().all()
    assert "not proven" in plan.notes[0]


def test_no_further_unit_exists_where_supply_equals_demand():
    plan = hf.solve(hf.example("beverages"))
    assert plan.marginal_costs["marginal_cost"].isna().all()
    assert "water, juice and cider" in plan.notes[0]


def test_a_hub_that_a_rule_opens_is_open_though_idle():
    model = hf.models.full_model(net := two_hubs(fixed_cost=(100, 200)))
    model.both = pyo.Constraint(expr=sum(model.is_open.values()) >= 2)
    plan = hf.solve_model(model)
    assert (plan.hubs["open"].tolist(), plan.costs["fixed"], plan.cost) == ([True, True], 300, 320)
    assert "other" not in plan.costs
    assert hf.verify(net, plan)


@pytest.mark.parametrize("solver", ["auto", "appsi_highs", "glpk", "cbc", "gurobi"])
def test_a_choice_that_the_user_has_fixed(solver):
    need(solver.replace("appsi_", ""))
    model = hf.models.full_model(two_hubs((20, 50), (10, 10), 30))
    model.is_open["b"].fix(1)
    plan = hf.solve_model(model, solver)
    assert (plan.hubs["price"].tolist(), plan.marginal_costs["marginal_cost"].tolist()) == ([8, 0], [10])
    assert [choice.fixed for choice in model.is_open.values()] == [False, True]
    assert all(row.active for row in model.open_to_ship.values())
