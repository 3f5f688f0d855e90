"""Whole loads, existing sites and phases, against the tests' own model."""

import json
import threading

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from study import LINEAR, WHOLE, study_optimum, study_tables

import hubflow as hf
from hubflow.solvers.gateway import arrays_lp

pytestmark = pytest.mark.filterwarnings("ignore::hubflow.HubflowWarning")


def checked(net, optimum, *methods):
    for method in methods:
        if optimum is None:
            with pytest.raises(hf.InfeasibleError):
                hf.solve(net, method)
            continue
        plan, right = hf.solve(net, method), pytest.approx(optimum, 2e-6, 1e-6)
        assert (plan.status, plan.cost, sum(plan.costs.values())) == ("optimal", right, right), method
        assert hf.verify(net, plan).problems == () and "other" not in plan.costs
    return None if optimum is None else plan


@pytest.mark.parametrize("case", ["loads", "existing", "phased", "everything"])
def test_worked_cases(shared, case, tmp_path):
    optimum = json.loads((shared / "study" / case / "expected.json").read_text())["objective"]
    net = hf.read(shared / "study" / case)
    plan = checked(net, optimum, "direct", "auto", "prices")
    for method, mutable in [("direct", True), ("prices", False)]:
        of_model = hf.solve_model(model := hf.models.full_model(net, mutable=mutable), method=method)
        assert (pyo.value(model.total_cost), of_model.cost) == pytest.approx([optimum] * 2)
        assert of_model.costs.keys() == plan.costs.keys() and hf.verify(model, of_model)
    plan.write(tmp_path / "plan.xlsx")
    again = hf.verify(net, tmp_path / "plan.xlsx")
    assert (again.problems, again.cost) == ((), pytest.approx(optimum))


@pytest.mark.parametrize("seed", range(24))
def test_random_mixes(seed, tmp_path):
    tables = study_tables(seed, (*LINEAR, *WHOLE) if seed % 2 else (*WHOLE, "phased", "modes", "plant_stock"))
    net = hf.Network(**tables)
    if plan := checked(net, study_optimum(tables), "direct", "auto", "prices"):
        own = hf.verify(net, plan.flows)
        assert (own.problems, own.cost) == ((), pytest.approx(plan.cost, 2e-6, 1e-6))
    net.write(tmp_path)
    assert hf.read(tmp_path) == net


def two_hubs(settings=None, **hubs):
    """Old is the cheaper way in the first two periods, and New in the third."""
    to_sink = {"origin": ["Old", "New"] * 3, "destination": "C", "period": np.repeat([1, 2, 3], 2)}
    return hf.Network(
        supply=pd.DataFrame({"source": ["S"], "quantity": 10}),
        demand=pd.DataFrame({"sink": "C", "period": [1, 2, 3], "quantity": 10}),
        hubs=pd.DataFrame({"hub": ["Old", "New"], **hubs}),
        lanes=pd.concat(
            [
                pd.DataFrame({"origin": "S", "destination": ["Old", "New"], "cost": 0}),
                pd.DataFrame(to_sink | {"cost": [1, 9, 1, 9, 9, 1]}),
            ]
        ),
        settings=settings and pd.DataFrame(settings.items(), columns=["name", "value"]),
    )


COSTS = {"existing": ["yes", "no"], "period_cost": 30, "opening_cost": 7, "closing_cost": 5}


def test_each_site_says_what_it_does_when_and_at_what_cost():
    at_once, phased = (hf.solve(two_hubs(**COSTS).with_settings(phased=on)) for on in (False, True))
    assert at_once.sites[["decision", "cost"]].to_numpy().tolist() == [["stays", 90], ["not opened", 0]]
    assert at_once.sites["period"].isna().all()
    assert phased.sites[["decision", "period", "cost"]].to_numpy().tolist() == [
        ["closes", "3", 65],
        ["opens", "3", 37],
    ]
    assert {kind: phased.costs[kind] for kind in ("opening", "closing", "period")} == {
        "opening": 7,
        "closing": 5,
        "period": 90,
    }


def test_an_opening_cost_alone_is_a_fixed_cost():
    assert two_hubs(**{"Opening Cost": 30}) == two_hubs(fixed_cost=30)


def test_an_idle_site_of_a_baseline_stays_where_closing_costs_more():
    flows = pd.DataFrame(
        {"origin": ["S", "New"] * 3, "destination": ["New", "C"] * 3, "period": np.repeat([1, 2, 3], 2)}
    )
    for closing_cost, paid in [(5, 5), (500, 90)]:
        today = hf.verify(two_hubs(**COSTS | {"closing_cost": closing_cost}), flows.assign(quantity=10))
        assert today.cost == 190 + 97 + paid


def test_open_holds_for_its_period_only_where_sites_are_phased():
    hubs = {"hub": ["Old"] * 3 + ["New"], "period": [1, 2, 3, None], "existing": ["yes"] * 3 + ["no"]}
    plan = hf.solve(two_hubs({"phased": "yes"}, **hubs, open=[None, "no", None, None]))
    assert (plan.cost, plan.sites["period"][0]) == (10 + 90 + 10, "2")
    with pytest.raises(hf.DataError, match="or set phased to yes"):
        two_hubs(**hubs, open=["yes", "no", None, None])
    with pytest.raises(hf.InfeasibleError, match="cannot reopen"):
        hf.solve(two_hubs({"phased": "yes"}, **hubs, open=[None, "no", "yes", None]))


def one_lane(**lane):
    return hf.Network(
        supply=pd.DataFrame({"source": ["S"], "quantity": 100}),
        demand=pd.DataFrame({"sink": ["C"], "quantity": 25, "shortage_cost": 50}),
        lanes=pd.DataFrame({"origin": ["S"], "destination": "C", "cost": 1, **lane}),
    )


def test_loads_are_counted_costed_and_checked():
    plan = hf.solve(one_lane(load_size=10, load_cost=40))
    assert (plan.costs["loads"], plan.lanes["loads"][0], plan.lanes["fill"][0]) == (
        120,
        3,
        pytest.approx(25 / 30),
    )
    assert hf.solve(one_lane(load_size=10, load_cost=300)).costs["shortage"] == 250
    assert hf.solve(one_lane(load_cost=40)).cost == 65
    assert "its minimum_if_used is 30" in hf.verify(one_lane(minimum_if_used=30), plan.flows).problems[0]
    with pytest.raises(hf.MethodError, match="lanes have loads"):
        hf.solve(plan.network, "gambarov")
    with pytest.raises(hf.DataError, match="load_size"):
        one_lane(load_size=0)


def test_a_search_that_does_not_answer_is_left_with_its_best_plan(monkeypatch):
    heard, solved = threading.Event(), arrays_lp._solved

    def deaf(*given):
        answer = solved(*given)
        heard.wait(60)
        return answer

    monkeypatch.setattr(arrays_lp, "_solved", deaf)
    plan = hf.solve(one_lane(load_size=10, load_cost=40), time_limit=1)
    heard.set()
    assert (plan.status, plan.cost) == ("time_limit", 145)


@pytest.mark.parametrize("method", ["auto", "direct", "prices"])
def test_where_all_may_go_short_a_limit_leaves_a_plan(method):
    net = two_hubs(period_cost=[30, 20], holding_cost=1)
    tables = net.supply, net.demand.assign(shortage_cost=50)
    stocked = {"inventory": pd.DataFrame({"site": ["Old"], "opening": 3})}
    phased = hf.Network(*tables, net.hubs, net.lanes).with_settings(phased=True, min_open=1)
    for short, rest in [
        (phased, 3 * 20),
        (phased.with_settings(min_open=2), 3 * 50),
        (hf.Network(*tables, net.hubs.assign(open=["yes", None]), net.lanes, **stocked), 3 * 30 + 3 * 3),
        (hf.Network(*tables, net.hubs.drop(columns="period_cost"), net.lanes, **stocked), 3 * 3),
    ]:
        plan = hf.solve(short, method, time_limit=1e-9)
        assert (plan.status, plan.cost) == ("time_limit", pytest.approx(30 * 50 + rest))
        assert hf.verify(short, plan) and plan.bound <= hf.solve(short).cost


def test_a_scenario_may_build_on_its_earlier_rows():
    changes = {
        "change": ["phased", "open"],
        "site": [None, "Old"],
        "period": [None, 3],
        "value": ["yes", "no"],
    }
    table = hf.scenarios(two_hubs(**COSTS), pd.DataFrame({"scenario": "later", **changes}))
    assert table["cost"][1] == hf.solve(two_hubs({"phased": "yes"}, **COSTS)).cost


@pytest.mark.parametrize("seed", range(6))
def test_rounding_in_stages_gives_a_plan_where_the_relaxed_flows_are_none(seed):
    net = hf.generate(2, 5, 8, 2, seed, "company", 2)
    hubs = net.hubs.assign(capacity=2 * net.hubs["capacity"], period_cost=100)
    lanes = net.lanes.assign(minimum_if_used=net.demand["quantity"].mean() / 2)
    net = hf.Network(net.supply, net.demand, hubs, lanes).with_settings(
        max_open=4, phased=True, single_source=True
    )
    plan = hf.solve(net, "prices", max_iterations=2)
    assert hf.verify(net, plan) and plan.measures["demand_met"] > 0.5
