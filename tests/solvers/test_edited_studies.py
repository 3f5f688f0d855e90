"""A study's built rows, edited in Pyomo. The same model, solved by Pyomo alone, says what is right."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from plain_pyomo import plain_pyomo
from study import LINEAR, WHOLE, study_tables

import hubflow as hf

METHODS = pytest.mark.parametrize("method", ["direct", "prices"])


def network(hubs=None, lanes=None, **more):
    """A is cheap and far from the customer, and B is dear and near."""
    return hf.Network(
        supply=more.pop("supply", pd.DataFrame({"source": ["S"], "quantity": [500]})),
        demand=pd.DataFrame({"sink": "C", "period": [1, 2, 3], "quantity": [50, 90, 90]}),
        hubs=pd.DataFrame({"hub": ["A", "B"], "capacity": 100, **(hubs or {})}),
        lanes=pd.DataFrame(
            {"origin": ["S", "S", "A", "B"], "destination": ["A", "B", "C", "C"], "cost": [1, 2, 1, 2]}
            | {"distance": [0, 0, 500, 50], "co2": [0, 0, 2, 1], **(lanes or {})}
        ),
        **more,
    )


def shifted(row, by):
    lower, upper = (None if bound is None else bound + by for bound in (row.lb, row.ub))
    row.set_value(row.body == upper if row.equality else (lower, row.body, upper))


def solved(model, net, method):
    """The plan, once it has Pyomo's cost, passes its check, shows its tables, and gains nothing from no change."""
    optimum, plan = plain_pyomo(model), hf.solve_model(model, method=method)
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(optimum))
    assert hf.verify(model, plan)
    assert plan.limits["limit"].notna().all()
    assert len(plan.marginal_costs)
    same = hf.scenarios(plan, {"copy": net.scale_demand(1), "function": lambda base: base})
    assert same["cost"].tolist() == pytest.approx([optimum] * 3)
    return plan


@METHODS
def test_a_phased_hub_takes_a_new_capacity_in_a_later_period(method):
    net = network({"period_cost": [10, 30]}).with_settings(phased=True)
    model = hf.models.full_model(net)
    model.hub_capacity["A", "2"].set_value(model.throughput["A", "2"] <= 80 * model.is_open["A", "2"])
    plan = solved(model, net, method)
    assert plan.cost == pytest.approx(2 * 220 + 4 * 10 + 3 * 10 + 2 * 30)
    assert plan.hubs["capacity"].tolist() == [100, 100, 80, 100, 100, 100]


@pytest.mark.parametrize(
    ("component", "index"), [("as_given", ("hub", "A", "3")), ("open_hubs", ("max_open", "2"))]
)
def test_a_rule_on_phased_sites_can_be_switched_off(component, index):
    net = network({"period_cost": [10, 30]}).with_settings(phased=True, max_open=2).with_open("A", period=3)
    model = hf.models.full_model(net)
    model.component(component)[index].deactivate()
    assert solved(model, net, "direct").cost == pytest.approx(2 * 230 + 3 * 10)


@METHODS
@pytest.mark.parametrize(("component", "name"), [("service_share", "within_100"), ("co2_cap", "max_co2")])
def test_an_edited_service_or_cap_shows_its_own_bound_and_price(method, component, name):
    is_cap = name == "max_co2"
    net = network().with_settings(max_co2=345) if is_cap else network().with_service(100, 0.5)
    model = hf.models.full_model(net)
    shifted(model.component(component)[name], 15 if is_cap else -15)
    plan = solved(model, net, method)
    assert plan.cost == pytest.approx(2 * 130 + 4 * 100)
    (row,) = plan.limits.to_dict("records")
    assert row["limit"] == f"{component}[{name}]"
    assert (row["maximum" if is_cap else "minimum"], row["price"]) == pytest.approx(
        (360 if is_cap else 100, 2)
    )
    model.component(component).deactivate()
    assert solved(model, net, method).limits.empty


def test_a_variant_may_set_a_cap_that_the_model_lifted():
    net = network().with_settings(max_co2=345)
    model = hf.models.full_model(net)
    model.co2_cap.deactivate()
    table = hf.scenarios(hf.solve_model(model), {"cap": net.with_settings(max_co2=400)})
    assert table["cost"].tolist() == pytest.approx([460, 460 + 2 * 60])


@METHODS
@pytest.mark.parametrize("more", [-20, 20])
def test_a_service_keeps_the_demand_that_it_was_built_with(method, more):
    net = network().with_service(100, 0.5)
    model = hf.models.full_model(net)
    shifted(model.demand_met["C", "goods", "1"], more)
    plan = solved(model, net, method)
    assert plan.cost == pytest.approx(2 * (115 + more) + 4 * 115)
    assert plan.limits["minimum"].tolist() == pytest.approx([115])


def test_a_plan_that_breaks_a_row_that_rests_on_an_edited_one_fails():
    net = network({"storage": 99}, inventory=pd.DataFrame({"site": ["A"], "cover_periods": [0.1]}))
    model = hf.models.full_model(net)
    shifted(model.hub_balance["A", "goods", "3"], 1)
    model.stock_cover["A", "goods", "3"].deactivate()
    plan = hf.solve_model(model)
    model.stock_cover["A", "goods", "3"].activate()
    assert "stock_cover[A,goods,3]" in " ".join(hf.verify(model, plan).problems)


@METHODS
def test_a_hubs_own_supply_stays_tied_to_its_binary(method):
    supply = pd.DataFrame({"source": ["S", "B"], "quantity": [500, 5]})
    net = network({"fixed_cost": [1, 1]}, {"cost": [9, 9, 1, 1]}, supply=supply)
    model = hf.models.full_model(net)
    model.supply_limit["B", "goods", "2"].deactivate()
    assert solved(model, net, method).cost == pytest.approx(hf.solve(net).cost)


@METHODS
@pytest.mark.parametrize("component", ["hub_capacity", "only_if_used"])
def test_rows_on_loads_keep_their_big_ms(method, component):
    net = network({"capacity": [10, 100]}, {"minimum_if_used": [8, None, None, None]})
    model = hf.models.full_model(net)
    shifted(next(iter(model.component(component).values())), 30)
    assert solved(model, net, method).cost == pytest.approx(4 * 230 - 2 * 30, abs=0.03)


def test_prices_are_true_where_the_only_maker_stays_closed():
    net = hf.Network(
        supply=pd.DataFrame({"source": ["P", "S", "S"], "product": ["toy", "part", "ball"], "quantity": 99}),
        demand=pd.DataFrame(
            {"sink": "C", "product": ["toy", "ball"], "quantity": 10, "shortage_cost": [5, 9]}
        ),
        hubs=pd.DataFrame({"hub": ["A"], "capacity": [4]}),
        lanes=pd.DataFrame({"origin": ["S", "P", "S", "A"], "destination": ["P", "A", "A", "C"], "cost": 1}),
        sources=pd.DataFrame({"source": ["P"], "fixed_cost": [1000]}),
        bom=pd.DataFrame({"product": ["toy"], "component": ["part"], "quantity": [1]}),
    )
    plan = hf.solve(net)
    assert plan.hubs["price"].tolist() == [9 - 2]
    assert plan.marginal_costs["marginal_cost"].tolist() == [5, 9]


def test_a_model_clones_after_a_built_component_is_deleted():
    model = hf.models.full_model(network({"capacity": [10, 100]}))
    model.del_component("hub_capacity")
    assert hf.solve_model(model.clone()).cost == pytest.approx(2 * 230)


@pytest.mark.filterwarnings("ignore::hubflow.HubflowWarning")
@pytest.mark.parametrize("seed", range(12))
def test_any_built_row_can_be_loosened(seed):
    random, net = np.random.default_rng(seed), hf.Network(**study_tables(seed, LINEAR + WHOLE))
    model = hf.models.full_model(net)
    components = [
        one for one in model.component_objects(pyo.Constraint) if len(one) and one.name != "hub_capacity"
    ]
    rows = list(components[random.integers(len(components))].values())
    row = rows[random.integers(len(rows))]
    row.deactivate() if row.equality or seed % 2 else shifted(row, 2 if row.has_ub() else -2)
    if plain_pyomo(model) is None:
        with pytest.raises(hf.InfeasibleError):
            hf.solve_model(model)
    else:
        solved(model, net, "direct")
