"""Periods, stock, sizes, plants and limits, against an LP that shares no code with hubflow."""

import dataclasses
import json
import re

import numpy as np
import pandas as pd
import pytest
from networks import METHODS, assert_solves, need, tables
from planning import planning_optimum, planning_tables

import hubflow as hf
from hubflow.solvers.prices import strategy
from hubflow.solvers.prices.master import column_master
from hubflow.solvers.prices.starts import first_prices

STEP = 1e-4
pytestmark = pytest.mark.filterwarnings("ignore:There is no demand", "ignore:.*takes nothing from the row")


def check(given, methods, **options):
    optimum = planning_optimum(given)
    return [assert_solves(hf.Network(**given), optimum, method, **options) for method in methods]


@pytest.mark.parametrize("seed", range(60))
def test_all_additions_together(seed):
    check(planning_tables(seed), ["direct", "prices"])


@pytest.mark.parametrize("master", ["dense", "lanes"])
@pytest.mark.parametrize("seed", range(100, 130))
def test_the_masters_of_large_networks_on_small_ones(seed, master, monkeypatch):
    for module in (first_prices, column_master):
        monkeypatch.setattr(module, "SMALL", 0)
    monkeypatch.setattr(strategy, "BINDING_ANYWAY", -np.inf if master == "lanes" else np.inf)
    check(planning_tables(seed), ["prices"])


@pytest.mark.parametrize("seed", range(200, 208))
def test_above_the_size_at_which_compiling_starts(seed):
    given = planning_tables(seed, large=True)
    assert hf.Network(**given).variables > first_prices.SMALL
    check(given, ["prices"])


@pytest.mark.parametrize("seed", range(300, 325))
def test_sizes_and_limits_on_hubs_go_in_the_papers_master(seed):
    check(planning_tables(seed, split=True), METHODS)


@pytest.mark.parametrize("solver", ["highs", "glpk", "cbc", "scip", "gurobi"])
@pytest.mark.parametrize("seed", range(400, 405))
def test_every_solver(solver, seed):
    need(solver)
    check(planning_tables(seed), ["direct"] if solver == "scip" else ["direct", "prices"], solver=solver)


@pytest.mark.parametrize("solver", ["auto", "highs"])
def test_workers(solver):
    assert check(planning_tables(WITH_EVERYTHING), ["prices"], solver=solver, workers=2)[0]


WITH_EVERYTHING = 1


@pytest.mark.parametrize("method", ["direct", "prices"])
@pytest.mark.parametrize(
    "case",
    [
        *(f"planning/{name}" for name in ("sizes_and_plants", "periods", "limits", "all_flows")),
        "benchmarks/periods/sailco",
        "benchmarks/periods/ampl_steelT",
    ],
)
def test_known_optima(shared, case, method):
    optimum = json.loads((shared / case / "expected.json").read_text("utf-8"))["objective"]
    assert assert_solves(hf.read(shared / case), optimum, method).cost == pytest.approx(optimum, abs=0.01)


def changed(given, name, key, column, step):
    """With a row of its own for that key and period, moved by the step."""
    table = given[name].assign(period=given[name].get("period")).astype({"period": object})
    rows = table[np.all([table[part] == value for part, value in key.items() if part != "period"], axis=0)]
    own = rows[rows["period"] == key.get("period")]
    row = (own if len(own) else rows[rows["period"].isna()]).assign(period=key.get("period"))
    return given | {
        name: pd.concat(
            [
                table.drop(own.index if key.get("period") else row.index),
                row.assign(**{column: row[column] + step}),
            ]
        )
    }


@pytest.mark.parametrize(
    "seed", [seed for seed in range(500, 530) if planning_optimum(planning_tables(seed))]
)
def test_prices_match_finite_differences(seed):
    given = planning_tables(seed)
    plan, base = hf.solve(hf.Network(**given), ["direct", "prices"][seed % 2]), planning_optimum(given)
    parts = [
        (plan.sources, "sources", ["source"], "capacity", "price"),
        (plan.hubs, "hubs", ["hub"], "capacity", "price"),
        (plan.hubs, "hubs", ["hub"], "storage", "storage_price"),
        (plan.lanes, "lanes", ["origin", "destination"], "capacity", "price"),
    ]
    for table, name, names, column, price in parts:
        for row in table[table[column] < np.inf].to_dict("records") if column in table else ():
            wider = changed(
                given, name, {part: row[part] for part in [*names, "period"] if part in row}, column, STEP
            )
            assert row[price] == pytest.approx((base - planning_optimum(wider)) / STEP, abs=2e-3), row
    for name, rows in plan.limits.groupby("limit"):
        if len(rows) == 1:
            limits, chosen = given["limits"], STEP * (given["limits"]["limit"] == name)
            looser = limits.assign(minimum=limits["minimum"] - chosen, maximum=limits["maximum"] + chosen)
            assert abs(rows["price"].item()) == pytest.approx(
                (base - planning_optimum(given | {"limits": looser})) / STEP, abs=2e-3
            )
    for row in plan.lanes.query("quantity == 0").head(6).to_dict("records"):
        forced = planning_optimum(given, (row["origin"], row["destination"], row.get("period"), STEP))
        assert row["reduced_cost"] == pytest.approx(
            np.nan if forced is None else (forced - base) / STEP, abs=2e-3, nan_ok=True
        ), row


def small(**changes):
    """A peak in period 2 that only stock can meet."""
    given = tables({"s": 10}, {"x": 0}, {"h": 100}, {("s", "h"): 1, ("h", "x"): 1})
    given["demand"] = pd.DataFrame({"sink": "x", "period": [1, 2], "quantity": [4, 15]})
    given["hubs"] = given["hubs"].assign(storage=12, holding_cost=0.5)
    given["products"] = pd.DataFrame({"product": ["goods"], "size": [2]})
    return hf.Network(**given | {name: pd.DataFrame(table) for name, table in changes.items()})


def limit(**bounds):
    return {"limit": ["deal"], "destination": "h", **bounds}


def test_the_tables_of_a_plan_over_periods(tmp_path):
    plan = hf.solve(small(limits=limit(period="all", maximum=99), sources={"source": ["s"], "capacity": 30}))
    assert plan.stock.to_numpy().tolist() == [["h", "goods", "1", 5, 2.5]]
    assert plan.costs == {
        "transport": 38,
        "production": 0,
        "handling": 0,
        "fixed": 0,
        "shortage": 0,
        "holding": 2.5,
    }
    assert plan.hubs[["period", "throughput", "load", "stock", "stock_load"]].to_numpy().tolist() == [
        ["1", 9, 18, 5, 10],
        ["2", 10, 20, 0, 0],
    ]
    assert plan.sources[["shipped", "load", "capacity", "price"]].to_numpy().tolist() == [
        [9, 18, 30, 0],
        [10, 20, 30, 0],
    ]
    assert plan.limits.to_numpy().tolist() == [["deal", "all", 19, -np.inf, 99, 0]]
    assert plan.marginal_costs["marginal_cost"].tolist() == [2, 2.5]
    plan.write(tmp_path / "plan.xlsx")
    sheets = pd.read_excel(tmp_path / "plan.xlsx", None)
    assert [len(sheets[name]) for name in ("stock", "sources", "limits", "lanes")] == [1, 2, 1, 4]
    plain = hf.solve(hf.example("williams"))
    assert not any(
        "period" in getattr(plain, name) for name in ("flows", "hubs", "stock", "sources", "limits", "lanes")
    )


@pytest.mark.parametrize(
    ("stricter", "problem"),
    [
        (lambda: small().with_storage("h", 9, period=1), "Store h in period 1 carries 10 but holds 9"),
        (
            lambda: small(sources={"source": ["s"], "capacity": 19}),
            "Source s in period 2 carries 20 but holds 19",
        ),
        (
            lambda: small(products={"product": ["goods"], "size": 11}),
            "Hub h in period 2 carries 110 but holds 100",
        ),
        (lambda: small(limits=limit(minimum=10)), "Limit deal in period 1 comes to 9, but its minimum is 10"),
        (
            lambda: small(limits=limit(period="all", weight=3, maximum=50)),
            "Limit deal comes to 57, but its maximum is 50",
        ),
        (lambda: small().scale_supply(0.8, period=1), "(2) s in period 1 sends 9"),
        (lambda: small(hubs={"hub": ["h"], "capacity": 100}), "no stock at h"),
        (lambda: hf.example("williams"), "Only one of the network and the plan has periods"),
    ],
)
def test_verify_catches_each_broken_rule(stricter, problem):
    assert problem in repr(hf.verify(stricter(), hf.solve(small())))


@pytest.mark.parametrize("seed", range(600, 640))
def test_verify_catches_a_plan_that_ignores_any_rule_that_matters(seed):
    given = planning_tables(seed)
    optimum, net = planning_optimum(given), hf.Network(**given)
    for name, column in [
        ("sources", "capacity"),
        ("hubs", "storage"),
        ("limits", "minimum"),
        ("limits", "maximum"),
        ("products", "size"),
    ]:
        if column in given[name]:
            loose = {"minimum": -1e6, "size": 1e-3}.get(column, 1e6)
            looser = given | {name: given[name].assign(**{column: given[name][column] * 0 + loose})}
            if (cheaper := planning_optimum(looser)) is not None and (
                optimum is None or cheaper < optimum - 1e-3
            ):
                problems = hf.verify(net, hf.solve(hf.Network(**looser))).problems
                assert any(re.match(r"\(5\)|Limit", problem) for problem in problems), (name, column)


def test_verify_reads_the_stock_and_a_hubs_own_supply():
    plan = hf.solve(small())
    assert "(3) h in period 1" in repr(
        hf.verify(small(), dataclasses.replace(plan, stock=plan.stock.assign(quantity=4.0)))
    )
    opening = small(supply={"source": ["s", "h"], "period": [None, 1], "quantity": [10, 3]})
    plan = hf.solve(opening)
    assert (plan.cost, hf.verify(opening, plan).ok) == (37.5, True)
    assert "(2) h in period 1 sends 3" in repr(hf.verify(opening.scale_supply(0.5, source="h"), plan))


@pytest.mark.parametrize("method", ["direct", "prices"])
@pytest.mark.parametrize(
    ("net", "cause"),
    [
        (lambda: small().with_storage("h", 6), "store h in period 1 holds 6 and needs 4 more"),
        (lambda: small().scale_demand(3, period=1), "short at x in period 1"),
        (
            lambda: small(sources={"source": ["s"], "period": 1, "capacity": 16}),
            "source s in period 1 holds 16 and needs 2 more",
        ),
        (
            lambda: small(limits=limit(period="all", weight=3, maximum=50)),
            "limit deal has a maximum of 50 and needs 7 more",
        ),
        (
            lambda: small(limits=limit(period=2, minimum=13)),
            "limit deal in period 2 has a minimum of 13, and needs one that is 3 less",
        ),
    ],
)
def test_an_infeasible_network_names_the_place_and_the_amount(net, cause, method):
    with pytest.raises(hf.InfeasibleError, match=cause):
        hf.solve(net(), method)


@pytest.mark.parametrize("method", ["direct", "prices"])
def test_stock_is_left_at_the_end_only_where_that_pays(method):
    assert assert_solves(small(limits=limit(minimum=10)), 42.5, method).stock["quantity"].tolist() == [6, 1]
    rebate = {"source": ["s"], "quantity": None, "cost": -3}
    assert_solves(small(supply=rebate), 19 * -1 - 1.5 * 6, method)
    with pytest.raises(hf.DataError, match="fall without limit"):
        hf.solve(small(supply=rebate, hubs={"hub": ["h"], "capacity": None, "holding_cost": 1}), method)


def test_a_fixed_cost_is_paid_once_for_all_periods():
    hubs = {"hub": ["h", "g"], "capacity": 100, "fixed_cost": [7, 1], "holding_cost": 0.5}
    lanes = {"origin": list("shsg"), "destination": list("hxgx"), "cost": [1, 1, 1, 2]}
    plan = assert_solves(small(hubs=hubs, lanes=lanes), 47.5, "direct")
    assert plan.hubs["open"].tolist() == [True, False] * 2


@pytest.mark.parametrize("method", ["gambarov", "benders"])
@pytest.mark.parametrize(
    ("more", "reason"),
    [
        ({"demand": {"sink": ["x"], "period": 1, "quantity": 1}}, "periods"),
        ({"sources": {"source": ["s"], "capacity": 9}}, "sources' capacities"),
        (
            {"limits": {"limit": ["a"], "origin": "s", "destination": "g", "maximum": 1}},
            "limits on lanes or sources",
        ),
        ({"demand": {"sink": ["x", "h"], "quantity": 1}}, "of its own"),
    ],
)
def test_the_split_says_what_it_cannot_take(method, more, reason):
    given = tables(
        {"s": 9, "t": 9},
        {"x": 1},
        {"g": 9, "h": 9},
        dict.fromkeys(map(tuple, ["sg", "sh", "tg", "gx", "hx"]), 1),
    )
    with pytest.raises(hf.MethodError, match=f"{reason}.*direct and prices"):
        hf.solve(hf.Network(**given | {name: pd.DataFrame(table) for name, table in more.items()}), method)


def test_the_model_has_a_documented_component_for_each_addition_in_use():
    model = hf.models.full_model(
        small(limits=limit(minimum=1, maximum=99), sources={"source": ["s"], "capacity": 30})
    )
    added = ["stock", "storage_capacity", "source_capacity", "limit_minimum", "limit_maximum"]
    assert all(model.component(name).doc for name in added)
    assert list(model.stock) == list(model.hub_balance) == [("h", "goods", "1"), ("h", "goods", "2")]
    assert hf.solve_model(model).cost == 40.5
    assert not any(map(hf.models.full_model(hf.example("beverages")).component, [*added, "PERIODS"]))


def test_memory_does_not_grow_with_the_variables():
    import tracemalloc

    hf.solve(hf.generate(10, 10, 300, 10), "prices")  # loads numba
    plain = hf.generate(10, 150, 600, 60).scale_demand(0.05)
    net = hf.Network(
        plain.supply,
        pd.concat([plain.demand.assign(period=period) for period in (1, 2, 3)]),
        plain.hubs.assign(holding_cost=1),
        plain.lanes,
        products=pd.DataFrame({"product": plain.products, "size": np.linspace(0.5, 1.5, 60)}),
        limits=pd.DataFrame({"limit": ["all"], "period": "all", "maximum": 1e12}),
    )
    tracemalloc.start()
    verdict = hf.verify(net, hf.solve(net, "prices", gap=1e-2))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert verdict
    assert peak < 6 * net.variables
