"""Modes, lead times, back orders, stock rules, production, service and carbon, against the tests' own model."""

import json

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from plain_pyomo import plain_pyomo
from study import LINEAR, study_optimum, study_tables

import hubflow as hf
from hubflow.solvers.prices import strategy

pytestmark = pytest.mark.filterwarnings("ignore::hubflow.HubflowWarning")
CASES = "modes lead backorders plant_stock inventory bom service carbon all_flows all_linear"


def checked(net, optimum, *methods):
    """The last method's plan."""
    for method in methods:
        if optimum is None:
            with pytest.raises(hf.InfeasibleError):
                hf.solve(net, method)
            continue
        plan, right = hf.solve(net, method), pytest.approx(optimum, 2e-6, 1e-6)
        verdict = hf.verify(net, plan)
        assert (plan.status, plan.cost, sum(plan.costs.values())) == ("optimal", right, right)
        assert verdict.problems == () and "other" not in plan.costs
    return None if optimum is None else plan


def mix(seed, *methods, features=LINEAR, sinks=3):
    tables = study_tables(seed, features, sinks)
    return checked(hf.Network(**tables), study_optimum(tables), *methods)


@pytest.mark.parametrize("case", CASES.split())
def test_worked_cases(shared, case):
    optimum = json.loads((shared / "study" / case / "expected.json").read_text())["objective"]
    net = hf.read(shared / "study" / case)
    assert hf.verify(net, checked(net, optimum, "direct", "prices")).bound == pytest.approx(optimum)


@pytest.mark.parametrize("seed", range(30))
def test_random_mixes(seed, tmp_path):
    if plan := mix(seed, "direct", "prices"):
        assert hf.verify(plan.network, plan).bound == pytest.approx(plan.cost, 2e-6, 1e-6)
        baseline = hf.verify(plan.network, plan.flows)
        assert (baseline.problems, baseline.cost) == ((), pytest.approx(plan.cost, 2e-6, 1e-6))
        plan.network.write(tmp_path)
        assert hf.read(tmp_path) == plan.network


@pytest.mark.parametrize("seed", range(30, 40))
def test_with_the_master_over_segments(seed, monkeypatch):
    monkeypatch.setattr(strategy, "BINDING_ANYWAY", -np.inf)
    mix(seed, "prices")


@pytest.mark.parametrize("seed", range(60, 68))
def test_with_the_master_for_many_stock_rules(seed, monkeypatch):
    monkeypatch.setattr(strategy, "BINDING_ANYWAY", -np.inf)
    monkeypatch.setattr(strategy.InteriorMaster, "suits", lambda _: True)
    mix(seed, "prices", features=(*LINEAR, "inventory", "inventory"))


@pytest.mark.parametrize("seed", range(40, 52))
def test_with_sites_to_choose(seed):
    mix(seed, "auto", "direct", features=(*LINEAR, "sites", "sites", "single"))


def two_months(demand=(0, 10), **changed):
    tables = {
        "supply": {"source": ["S"], "quantity": 10, "cost": 1},
        "demand": {"sink": "C", "period": [1, 2], "quantity": demand},
        "hubs": {"hub": ["H"], "holding_cost": 1},
        "lanes": {"origin": ["S", "H"], "destination": ["H", "C"], "cost": 2},
    }
    return hf.Network(
        **{name: pd.DataFrame(tables.get(name, {}) | changed.get(name, {})) for name in tables | changed}
    )


BY_SEA = {
    "origin": list("SSH"),
    "destination": list("HHC"),
    "mode": ["road", "sea", "road"],
    "cost": [5, 1, 2],
}
BY_SEA |= {"capacity": [None, 6, None], "lead_periods": [0, 1, 0]}


@pytest.mark.parametrize("method", ["direct", "prices"])
def test_results_by_hand(method):
    plan = hf.solve(two_months(lanes=BY_SEA), method)
    assert plan.cost == 10 + 6 * 1 + 4 * 5 + 20
    by_sea = plan.flows.set_index("mode").loc["sea"]
    assert (by_sea["period"], by_sea["arrival"], by_sea["quantity"]) == ("1", "2", 6)

    late = pd.DataFrame({"sink": "C", "period": [1, 2], "quantity": [14, 3], "backorder_cost": [7, None]})
    net = two_months()
    plan = hf.solve(hf.Network(net.supply, late, net.hubs, net.lanes), method)
    assert (plan.costs["backorder"], plan.backorders["quantity"].tolist()) == (28, [4])
    assert plan.production["quantity"].tolist() == [10, 7]

    plan = hf.solve(two_months(inventory={"site": ["H"], "opening": 13}), method)
    assert (plan.stock["quantity"].tolist(), plan.cost) == ([13, 3], 16 + 20)


def test_measures_by_hand():
    lanes = {"origin": list("SHS"), "destination": list("HCC"), "cost": [2, 2, 1], "co2": [1, 0, 3]}
    net = two_months(lanes=lanes | {"distance": [500, 100, 600]}).with_service(100, 0.4)
    plan, right = (
        hf.solve(net),
        {"cost": 32, "demand_met": 1, "co2": 22, "mean_distance": 400, "within_100": 0.4},
    )
    assert plan.measures.to_dict() == pytest.approx(right)
    assert hf.verify(net, plan.flows).measures.to_dict() == pytest.approx(right)
    table = hf.scenarios(
        plan, {"cap": net.with_settings(max_co2=14), "tax": net.with_settings(carbon_price=2)}
    )
    assert table["co2"].tolist() == pytest.approx([22, 14, 10])
    assert table["cost"].tolist() == pytest.approx([32, 44, 70])
    far = pd.DataFrame({"origin": ["S"], "destination": "C", "period": 2, "quantity": 10})
    assert hf.verify(net, far).problems == (
        "The service within_100 reaches 0 of the demand, but its min_share is 0.4.",
    )


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        ({"inventory": {"site": ["H"], "closing": 11}}, "stock of"),
        ({"inventory": {"site": ["H"], "cover_periods": 1.5}}, "cover_periods"),
        ({"lanes": {"co2": 1}, "settings": {"name": ["max_co2"], "value": 15}}, "max_co2"),
        ({"lanes": {"distance": 70}, "service": {"max_distance": [50], "min_share": 0.5}}, "within_50"),
    ],
)
def test_the_diagnosis_names_the_rule(changed, words):
    with pytest.raises(hf.InfeasibleError, match=words):
        hf.solve(two_months(**changed))


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        ({"lanes": {"lead_periods": [0, 0.5]}}, r"lanes.*index.*whole"),
        (
            {"lanes": {"distance": 1}, "service": {"max_distance": [5], "min_share": 90}},
            r"service.*index.*between 0 and 1",
        ),
        ({"service": {"max_distance": [5], "min_share": 0.9}}, "distance column"),
        ({"inventory": {"site": ["C"], "opening": 1}}, "inventory.*index.*not a source or a hub"),
        ({"bom": {"product": ["goods"], "component": "goods", "quantity": 1}}, "bom.*index.*circle"),
    ],
)
def test_a_bad_value_gets_its_row_and_a_fix(changed, words):
    with pytest.raises(hf.DataError, match=words):
        two_months(**changed)


def test_a_near_miss_names_the_column_that_would_count():
    with pytest.warns(hf.HubflowWarning, match="Transit days.*lead_periods"):
        two_months(lanes={"Transit days": 3})


@pytest.mark.parametrize("method", ["gambarov", "benders"])
def test_the_papers_split_refuses_by_name(method):
    with pytest.raises(hf.MethodError, match="bill"):
        hf.solve(hf.example("study"), method)


def test_a_changed_model_of_the_example():
    model = hf.models.full_model(hf.example("study"))
    model.quota = pyo.Constraint(expr=model.made["Valencia", "juice", "Jul"] <= 300)
    model.inbound["Valencia", "Lille", "sea", "water", "Mar"].setlb(50)
    plan = hf.solve_model(model, method="prices")
    assert plan.cost == pytest.approx(plain_pyomo(model)) and hf.verify(model, plan)


def test_a_mapping_reaches_the_new_tables(tmp_path):
    net = two_months(lanes=BY_SEA, inventory={"site": ["H"], "opening": 3})
    net.write(tmp_path)
    (tmp_path / "inventory.csv").unlink()
    (tmp_path / "Bestand.csv").write_text("Lager;Anfang\nH;3\n")
    mapped = hf.read(
        tmp_path, tables={"inventory": "Bestand"}, columns={"Lager": "site", "Anfang": "opening"}
    )
    assert mapped == net


def test_a_capacity_without_a_mode_bounds_the_sum_or_says_that_it_does_not():
    def lanes(product):
        ends = {"origin": list("SSSH"), "destination": list("HHHC"), "cost": 2}
        rows = {"mode": ["road", "rail", None, "road"], "product": [None, None, product, None]}
        return ends | rows | {"capacity": [None, None, 3, None]}

    with pytest.raises(hf.InfeasibleError, match=r"S → H in period . has a maximum of 3 and needs 4 more"):
        hf.solve(two_months(lanes=lanes("goods")))
    with pytest.warns(hf.HubflowWarning, match="index 2: this row has no mode"):
        two_months(lanes=lanes(None))


@pytest.mark.parametrize(("column", "period"), [("opening", 2), ("closing", 1)])
def test_a_period_that_the_first_or_last_stock_cannot_have_is_not_passed_over(column, period):
    with pytest.warns(
        hf.HubflowWarning, match=f"index 0: {column} is the stock .* whatever the row's period"
    ):
        two_months(inventory={"site": ["H"], "period": period, column: 5})


def test_stock_and_co2_that_are_lost_are_told():
    with pytest.warns(hf.HubflowWarning, match="Closing H loses an opening stock of 5"):
        two_months(inventory={"site": ["H"], "opening": 5}).close_hub("H")
    distances = {"origin": ["S", "H"], "destination": ["H", "C"], "distance": 3}
    with pytest.warns(hf.HubflowWarning, match="index 0: this lane replaces .* none of their co2"):
        two_months(rates={"leg": ["inbound"], "rate": 1, "co2": 1}, distances=distances)


def test_scaled_costs_include_those_of_loads():
    net = two_months(lanes={"cost": 0, "load_size": 10, "load_cost": 50})
    assert [hf.solve(one).costs["loads"] for one in (net, net.scale_costs(2, origin="S"))] == [100, 150]


@pytest.mark.parametrize("whole", [{"lanes": {"load_cost": 4}}, {"hubs": {"fixed_cost": 4}}])
def test_a_big_m_does_not_hide_that_the_cost_can_fall_without_limit(whole):
    net = two_months(supply={"quantity": np.inf, "cost": -9}, **whole)
    for method in ("auto", "direct", "prices"):
        with pytest.raises(hf.DataError, match="fall without limit"):
            hf.solve(net, method)


def test_late_orders_are_drawn_when_they_are_delivered():
    net = two_months(supply={"source": "S", "period": [1, 2], "quantity": [0, 10]})
    late = hf.Network(net.supply, net.demand.assign(quantity=5, backorder_cost=1), net.hubs, net.lanes)
    bars = hf.solve(late).plot_stock().containers[1]
    assert (bars.get_label(), [bar.get_height() for bar in bars]) == ("delivered", [0, 10])


@pytest.mark.parametrize("method", ["direct", "prices"])
def test_a_service_that_no_lane_is_near_enough_for_is_the_cause_though_all_demand_may_go_short(method):
    net = hf.Network(
        supply=pd.DataFrame({"source": ["S"], "quantity": [99]}),
        demand=pd.DataFrame({"sink": ["C"], "quantity": [50], "shortage_cost": [9]}),
        hubs=pd.DataFrame({"hub": ["A"], "capacity": [99]}),
        lanes=pd.DataFrame({"origin": list("SA"), "destination": list("AC"), "cost": 1, "distance": 400}),
    )
    with pytest.raises(hf.InfeasibleError, match="service within_300 is 35 short"):
        hf.solve(net.with_service(300, 0.7), method)


def two_ways(hubs=None, lanes=None, **more):
    """Through A a unit costs 2, and through B 4."""
    return hf.Network(
        supply=more.pop("supply", pd.DataFrame({"source": ["S"], "quantity": [99]})),
        demand=pd.DataFrame({"sink": "C", "period": [1, 2, 3], "quantity": [10, 10, 20]}),
        hubs=pd.DataFrame({"hub": ["A", "B"], "capacity": 99, "holding_cost": 1, **(hubs or {})}),
        lanes=pd.DataFrame(
            lanes or {"origin": list("SASB"), "destination": list("ACBC"), "cost": [1, 1, 2, 2]}
        ),
        **more,
    )


@pytest.mark.parametrize("rule", [{"minimum": [2]}, {"cover_periods": [0.2]}])
def test_a_hub_that_closes_for_a_period_need_keep_no_stock_for_it(rule):
    net = two_ways(inventory=pd.DataFrame({"site": ["A"], **rule})).close_hub("A", period=[2, 3])
    assert hf.solve(net).cost == pytest.approx(10 * 2 + 30 * 4)


def test_a_curve_says_that_a_phased_plan_may_cost_less():
    net = two_ways({"capacity": 10, "storage": 0, "period_cost": 100}).with_settings(phased=True)
    curve = hf.hub_curve(net)
    assert curve.best.cost > hf.solve(net).cost and "whose number changes may cost less" in repr(curve)


def test_causes_name_closed_sites_and_late_supply():
    with pytest.raises(hf.InfeasibleError, match="whose `open` is no: A"):
        hf.solve(
            two_ways({"open": ["no", None]}, {"origin": list("SAS"), "destination": list("ACB"), "cost": 1})
        )
    late = pd.DataFrame({"source": ["S"], "period": [2], "quantity": [99]})
    with pytest.raises(hf.InfeasibleError, match="supply that arrives in time"):
        hf.solve(two_ways(supply=late))


def test_an_extra_cost_on_a_capacity_that_modes_share_is_refused(tmp_path):
    lanes = {
        "origin": list("SSASB"),
        "destination": list("AACBC"),
        "mode": ["rail", *["road"] * 4],
        "cost": 1,
    }
    two_ways(lanes=lanes).write(tmp_path)
    (tmp_path / "lane_capacity.csv").write_text("origin,destination,capacity,extra_cost\nS,A,12,5\n")
    with pytest.raises(hf.DataError, match=r"lane_capacity.csv, row 2: a capacity that several modes share"):
        hf.read(tmp_path)
