"""Every method against an LP that shares no code with it, on seeded random networks."""

import numpy as np
import pytest
from networks import (
    METHODS,
    SIZE_M,
    SIZE_S,
    assert_solves,
    in_other_units,
    need,
    random_tables,
    reference_cost,
)

import hubflow as hf
from hubflow.solvers.paper import phi
from hubflow.solvers.prices import strategy
from hubflow.solvers.prices.master import column_master
from hubflow.solvers.prices.starts import first_prices

SOLVERS = ["highs", "glpk", "cbc", "scip", "gurobi", "cplex", "xpress"]


def check(tables, methods, scale=1.0, optimum=..., **options):
    optimum = reference_cost(tables) if optimum is ... else optimum
    for name in methods:
        assert_solves(hf.Network(**tables), optimum, name, scale, **options)


@pytest.mark.parametrize("seed", range(60))
def test_every_lp_addition(seed):
    check(random_tables(seed), ["direct", "prices"])


@pytest.mark.parametrize("master", ["dense", "lanes"])
@pytest.mark.parametrize("seed", range(60, 100))
def test_the_paths_of_large_networks_on_small_ones(seed, master, monkeypatch):
    for module in (first_prices, column_master):
        monkeypatch.setattr(module, "SMALL", 0)
    monkeypatch.setattr(strategy, "BINDING_ANYWAY", -np.inf if master == "lanes" else np.inf)
    check(random_tables(seed), ["prices"])


def test_one_product_through_many_hubs_takes_few_steps():
    net = hf.generate(20, 80, 150, 1, family="tight")
    assert len(assert_solves(net, hf.solve(net, "direct").cost, "prices").history) < 100


@pytest.mark.parametrize("simplex", [False, True])
@pytest.mark.parametrize("seed", range(100, 130))
def test_networks_that_split(seed, simplex, monkeypatch):
    monkeypatch.setattr(phi, "SIMPLEX_FROM", 0 if simplex else np.inf)
    check(random_tables(seed, split=True), METHODS)


@pytest.mark.parametrize("seed", range(200, 215))
def test_fixed_costs(seed):
    check(random_tables(seed, fixed_costs=True), ["auto"])


@pytest.mark.parametrize(("quantity", "cost"), [(1e-6, 1), (1e9, 1e-5), (1e7, 1e6)])
@pytest.mark.parametrize("seed", range(300, 304))
def test_units_do_not_matter(seed, quantity, cost):
    tables = random_tables(seed, split=True)
    optimum = reference_cost(tables)
    check(
        in_other_units(tables, quantity, cost),
        METHODS,
        quantity * cost,
        optimum and optimum * quantity * cost,
    )


@pytest.mark.parametrize("seed", range(320, 330))
def test_products_of_very_different_sizes(seed):
    tables = random_tables(seed, split=True)
    for name in ("supply", "demand"):
        tables[name].loc[tables[name]["product"] == "p0", "quantity"] *= 1e6
    tables["hubs"]["capacity"] *= 1e6
    check(tables, METHODS)


@pytest.mark.filterwarnings("ignore:The plan uses lanes")
@pytest.mark.parametrize("big_m", [99999999, 1e12])
@pytest.mark.parametrize("seed", range(880, 890))
def test_big_m_costs_do_not_spoil_the_optimum(seed, big_m):
    tables = random_tables(seed, split=True)
    tables["lanes"].loc[np.random.default_rng(seed).random(len(tables["lanes"])) < 0.25, "cost"] = big_m
    check(tables, METHODS)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("seed", [1, 2, 3, 1308])
def test_every_installed_solver(solver, seed):
    need(solver)
    split = seed % 2 == 0
    methods = ["direct"] if solver == "scip" else METHODS if split else ["direct", "prices"]
    check(random_tables(seed, split), methods, solver=solver)
    check(random_tables(seed, fixed_costs=True), ["direct"], solver=solver)


@pytest.mark.parametrize("solver", ["highs", "glpk", "cbc"])
def test_the_papers_problem_under_the_open_solvers(solver):
    need(solver)
    comparison = hf.compare(hf.generate(3, 3, 6, 2), solvers=solver)
    assert comparison.agrees
    assert comparison.table["status"].tolist() == ["optimal"] * 4


@pytest.mark.parametrize("size", [SIZE_S, SIZE_M])
def test_gambarov_proves_a_thousandth_by_default(size):
    net = hf.generate(*size)
    plan, optimum = hf.solve(net, "gambarov"), hf.solve(net, "prices")
    assert plan.status == "optimal"
    assert plan.bound <= optimum.cost * (1 + 1e-11)
    assert optimum.bound <= plan.cost <= 1.00101 * optimum.cost
    assert hf.verify(net, plan)


@pytest.mark.parametrize("variant", ["standard", "sparse", "tight", "random", "additions", "lane capacities"])
def test_the_compiled_and_entropic_path(variant):
    net = hf.generate(12, 10, 200, 10, seed=5, family="standard" if variant[0] in "al" else variant)
    random, lanes = np.random.default_rng(0), net.lanes
    if variant == "additions":
        lanes = lanes.sample(frac=0.8, random_state=0)
        lanes = lanes.loc[[*lanes.index, *lanes.index[:300]]].assign(
            product=[None] * len(lanes) + ["P2"] * 300
        )
        lanes.iloc[-300:, 2] *= 0.5
        lanes.loc[-1] = ["S1", "D1", 3.0, None]
        demand = net.demand.assign(shortage_cost=np.where(random.random(2000) < 0.5, 400, np.nan))
        net = hf.Network(
            supply=net.scale_supply(1.2).supply.assign(cost=random.random(120)),
            demand=demand,
            hubs=net.hubs,
            lanes=lanes,
        )
    if variant == "lane capacities":
        lanes["capacity"] = np.where(random.random(len(lanes)) < 0.1, 150, np.nan)
        net = hf.Network(supply=net.supply, demand=net.demand, hubs=net.hubs, lanes=lanes)
    assert_solves(net, hf.solve(net, "direct").cost, "prices")
