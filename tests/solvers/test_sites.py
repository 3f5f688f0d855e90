"""Choosing sites, against a MILP that shares no code with hubflow, and against published optima."""

import itertools
import json
import signal

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from networks import need
from planning import planning_optimum, site_tables
from solved import plans_and_optimum

import hubflow as hf
from hubflow.instances.network import arrays_of
from hubflow.models.build import build
from hubflow.solvers.methods import inner_lp
from hubflow.solvers.sites.relaxation import Relaxation

pytestmark = pytest.mark.filterwarnings("ignore::hubflow.HubflowWarning", "error::RuntimeWarning")


def check(given, *methods, **options):
    for method, net, plan, optimum in plans_and_optimum(given, *methods, **options):
        assert (plan.status, plan.cost) == ("optimal", pytest.approx(optimum, rel=2e-6, abs=1e-6)), method
        assert hf.verify(net, plan).problems == ()
        assert len(plan.hubs) and len(plan.sources) and len(plan.lanes) and plan.notes is not None


def depots(hubs=12, sinks=60, products=3, seed=0):
    net = hf.generate(4, hubs, sinks, products, seed=seed)
    capacity = 3 * net.hubs["capacity"]
    fixed_cost = np.sqrt(capacity) / np.sqrt(capacity).sum() * 400 * net.demand["quantity"].sum()
    return hf.Network(
        net.supply, net.demand, net.hubs.assign(capacity=capacity, fixed_cost=fixed_cost), net.lanes
    )


@pytest.mark.parametrize("seed", range(66))
def test_all_rules_together(seed):
    check(site_tables(seed), "direct", "prices", "auto")


@pytest.mark.parametrize("seed", range(100, 130))
def test_sets_costed_by_prices(seed, monkeypatch):
    monkeypatch.setattr(inner_lp, "_WHOLE_LP_UP_TO", 0)
    check(site_tables(seed), "prices")


@pytest.mark.parametrize("solver", ["highs", "glpk", "cbc"])
@pytest.mark.parametrize("seed", range(200, 204))
def test_other_solvers(solver, seed):
    need(solver)
    check(site_tables(seed), "direct", "prices", solver=solver)


@pytest.mark.parametrize("seed", range(300, 330))
def test_no_bound_is_above_the_optimum(seed):
    given = site_tables(seed)
    optimum, data = planning_optimum(given), arrays_of(hf.Network(**given))
    relaxation = Relaxation(build(data))
    bound = relaxation.bound(data.choices.status, relaxation.first_prices(), np.inf, 500, 0.3).value
    assert -np.inf < bound <= (np.inf if optimum is None else optimum + 1e-7 * abs(optimum) + 1e-9)


@pytest.mark.parametrize("method", ["direct", "prices"])
@pytest.mark.parametrize("case", ["sites", "everything"])
def test_worked_cases(shared, case, method):
    optimum = json.loads((shared / "planning" / case / "expected.json").read_text("utf-8"))["objective"]
    assert hf.solve(hf.read(shared / "planning" / case), method).cost == pytest.approx(optimum)


@pytest.mark.parametrize(
    "case",
    ["orlib_cap124", "orlib_capa_8000", "klose_T200x100_3_1", "fernandes_PSC1-C1-50", "orlib_pmedcap01"],
)
def test_published_optima(shared, case):
    known = json.loads((shared / "benchmarks/sites" / case / "expected.json").read_text("utf-8"))
    plan = hf.solve(hf.read(shared / "benchmarks/sites" / case))
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(known["objective"], rel=1e-6))


def test_the_curve_matches_trying_every_set():
    net = depots(hubs=5, sinks=20, products=2)
    fixed_cost, least = net.hubs.set_index("hub")["fixed_cost"], {}
    for count in range(2, 6):
        for chosen in itertools.combinations(fixed_cost.index, count):
            hubs = net.hubs[["hub"]].assign(capacity=net.hubs["capacity"] * net.hubs["hub"].isin(chosen))
            if hubs["capacity"].sum() >= net.demand["quantity"].sum():
                cost = hf.solve(hf.Network(net.supply, net.demand, hubs, net.lanes), "prices").cost
                least[count] = min(least.get(count, np.inf), cost + fixed_cost[list(chosen)].sum())
    curve = hf.hub_curve(net, method="prices")
    assert {count: plan.cost for count, plan in curve.plans.items()} == pytest.approx(least, rel=1e-6)
    table = curve.table
    assert table["status"].tolist() == ["infeasible", *["optimal"] * 4]
    assert [len(names.split(", ")) for names in table["open"][1:]] == [2, 3, 4, 5]
    assert "1 hub holds at most" in table["cause"][0]
    assert curve.best.cost == pytest.approx(hf.solve(net).cost)


@pytest.mark.parametrize("stop", ["iteration_limit", "interrupted"])
def test_an_early_stop_has_a_plan_and_a_true_gap(stop):
    net, options = depots(), {"max_iterations": 2}
    if stop == "interrupted":
        options = {"progress": lambda step: step["step"] == 2 and signal.raise_signal(signal.SIGINT)}
    plan = hf.solve(net, "prices", **options)
    assert plan.status == stop and "nodes" in plan.history
    assert plan.bound < hf.solve(net).cost <= plan.cost * (1 + 1e-9)
    assert hf.verify(net, plan)


def test_threads_do_not_change_the_search():
    one, two = (hf.solve(depots(seed=3), "prices", workers=workers).history for workers in (1, 2))
    assert one[["cost", "bound", "nodes"]].equals(two[["cost", "bound", "nodes"]])


def small(**hubs):
    names = ["a", "b", "c"]
    lanes = [("p", hub, 1) for hub in names] + [
        (hub, sink, 1 + at) for at, hub in enumerate(names) for sink in "xy"
    ]
    return hf.Network(
        pd.DataFrame({"source": ["p"], "quantity": [5000]}),
        pd.DataFrame({"sink": ["x", "y"], "quantity": [3000, 2000]}),
        pd.DataFrame({"hub": names, "capacity": [2100, 2000, 1900], **hubs}),
        pd.DataFrame(lanes, columns=["origin", "destination", "cost"]),
    )


@pytest.mark.parametrize("method", ["auto", "direct", "prices"])
@pytest.mark.parametrize(
    ("hubs", "settings", "cause"),
    [
        ({}, {"max_open": 2}, "2 hubs hold at most 4,100, and demand is 5,000"),
        (
            {"open": ["no", None, None]},
            {},
            "2 hubs hold at most 3,900, and demand is 5,000. Let more hubs open",
        ),
        ({}, {"single_source": True}, "x needs 3,000 from a single source, .* more than 2,100"),
        ({}, {"min_open": 4}, "only 3 hubs can be open"),
        ({}, {"min_open": 3, "max_open": 2}, "above max_open"),
        ({"open": "yes"}, {"max_open": 2}, "3 hubs must be open"),
        ({"minimum": 1800}, {}, "has a plan, but none in which open hubs have minimums"),
    ],
)
def test_rules_that_leave_no_plan_are_explained(hubs, settings, cause, method):
    with pytest.raises(hf.InfeasibleError, match=cause):
        hf.solve(small(**hubs).with_settings(**settings), method)


@pytest.mark.parametrize(
    ("hubs", "settings", "problem"),
    [
        ({}, {"max_open": 2}, "opens 3 hubs, but max_open is 2"),
        ({}, {"single_source": True}, "x must have a single source"),
        ({"open": ["no", None, None]}, {}, "must stay closed: a"),
        ({"minimum": 1000}, {}, "Hub c is open and receives 900, but its minimum is 1,000"),
    ],
)
def test_verify_finds_each_broken_rule(hubs, settings, problem):
    problems = hf.verify(small(**hubs).with_settings(**settings), hf.solve(small())).problems
    assert problem in " ".join(problems)


def test_an_idle_hub_that_must_be_open_pays():
    net = small(capacity=5000, fixed_cost=[1, 10, 100])
    assert hf.solve(net).cost == 10_001
    assert hf.solve(net.with_settings(min_open=2)).hubs["open"].tolist() == [True, True, False]
    forced = small(capacity=5000, fixed_cost=[1, 10, 100], open=[None, None, "yes"])
    assert (hf.solve(forced).cost, hf.solve(forced.close_hub("c")).cost) == (10_101, 10_101)


@pytest.mark.parametrize("seed", range(400, 412))
def test_the_rules_are_written_and_read_back(seed, tmp_path):
    net = hf.Network(**site_tables(seed))
    net.write(target := tmp_path / ("network.xlsx" if seed % 2 else "network"))
    assert hf.read(target) == net


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"settings": pd.DataFrame({"name": ["max_opn"], "value": [2]})}, "no setting .*max_open"),
        ({"settings": pd.DataFrame({"name": ["max_open"], "value": [2.5]})}, "a whole number"),
        ({"settings": pd.DataFrame({"name": ["single_source"], "value": ["maybe"]})}, "yes or no"),
        ({"hubs": small().hubs.assign(open=["yes", "soon", None])}, 'open is "soon"'),
    ],
)
def test_faulty_rules_are_refused(tables, message):
    net = small()
    with pytest.raises(hf.DataError, match=message):
        hf.Network(
            **{"supply": net.supply, "demand": net.demand, "hubs": net.hubs, "lanes": net.lanes} | tables
        )


@pytest.mark.parametrize("method", ["direct", "prices"])
def test_a_model_with_a_rule_of_your_own(method):
    model = hf.models.full_model(net := depots(hubs=5, sinks=20, products=2).with_settings(max_open=3))
    busiest = hf.solve(net).hubs.set_index("hub")["throughput"].idxmax()
    model.quiet = pyo.Constraint(expr=model.throughput[busiest] <= 0)
    plan = hf.solve_model(model, method=method)
    assert (
        plan.cost
        == pytest.approx(hf.solve(net.close_hub(busiest)).cost)
        == pytest.approx(pyo.value(model.total_cost))
    )
    assert hf.verify(model, plan)


def test_a_rule_on_sites_can_be_switched_off_in_the_model():
    model = hf.models.full_model(small().with_settings(max_open=2))
    model.open_hubs.deactivate()
    assert hf.solve_model(model).cost == hf.solve(small()).cost
