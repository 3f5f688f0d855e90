import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from networks import network

import hubflow as hf

N, R, M, Q = 3, 4, 5, 2


@pytest.fixture
def net():
    return hf.generate(N, R, M, Q, seed=1)


def rows(model):
    return {rows.name: len(rows) for rows in model.component_objects(pyo.Constraint) if len(rows)}


def solved(model):
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(model))
    return pyo.value(next(model.component_objects(pyo.Objective)))


def test_the_full_model_has_exactly_the_papers_variables_and_rows(net):
    model = hf.models.full_model(net)
    assert type(model) is pyo.ConcreteModel
    assert model.nvariables() == (N + M) * R * Q == net.variables
    assert rows(model) == {
        "supply_limit": N * Q,
        "hub_balance": R * Q,
        "demand_met": M * Q,
        "hub_capacity": R,
    }
    assert all(row.equality for row in model.supply_limit.values())
    assert all(variable.value is None for variable in model.component_data_objects(pyo.Var))
    assert solved(model) == pytest.approx(hf.solve(net, "prices").cost)


def test_printing_shows_the_equation_numbers(net, capsys):
    builders = hf.models
    for model in (
        builders.full_model(net),
        builders.inbound_model(net, "P1"),
        builders.outbound_model(net, "P1"),
        builders.master_model(net),
        builders.cut_master_model(net),
    ):
        model.pprint()
    printed = capsys.readouterr().out
    assert [n for n in [*range(1, 20), 24, 25] if f": ({n})" not in printed] == []


def test_subproblems_at_the_optimal_throughputs_cost_the_optimum(net):
    plan = hf.solve(net, "benders")
    builders = (hf.models.inbound_model, hf.models.outbound_model)
    total = sum(solved(build(net, product, plan.h)) for product in net.products for build in builders)
    assert total == pytest.approx(hf.solve(net, "direct").cost)
    assert rows(hf.models.inbound_model(net, "P1")) == {"supply_limit": N, "hub_receives": R}
    assert rows(hf.models.outbound_model(net, "P1")) == {"hub_ships": R, "demand_met": M}


def test_the_master_moves_the_share_epsilon_to_the_cheapest_hub():
    net = network(
        {"s": 10}, {"d": 10}, {"a": 7, "b": 10}, {("s", "a"): 1, ("s", "b"): 1, ("a", "d"): 1, ("b", "d"): 1}
    )
    model = hf.models.master_model(net, gradient={"a": 1, "b": 2}, previous=[5, 5], epsilon=0.2)
    assert solved(model) == pytest.approx(6 * 1 + 4 * 2)
    model.del_component("dual")
    model.epsilon = 1
    assert solved(model) == pytest.approx(7 * 1 + 3 * 2)


def test_an_added_rule_gives_a_normal_plan():
    net = hf.example("williams")
    model = hf.models.full_model(net).clone()
    model.small_london = pyo.Constraint(expr=model.throughput["London"] <= 30_000)
    plan = hf.solve_model(model)
    assert plan.status == "optimal"
    assert plan.cost == pytest.approx(hf.solve(net.with_capacity("London", 30_000), "prices").cost)
    assert plan.cost > 198_500
    assert hf.verify(net, plan)
    assert pyo.value(model.throughput["London"]) == pytest.approx(30_000)


def test_a_users_own_costs_and_integers_count():
    model = hf.models.full_model(net := hf.example("williams"))
    model.rented = pyo.Var(domain=pyo.Binary)
    model.needs_rent = pyo.Constraint(expr=model.throughput["Exeter"] <= 40_000 * model.rented)
    model.total_cost.expr += 1000 * model.rented
    plan = hf.solve_model(model)
    assert (plan.status, plan.cost, plan.costs["other"]) == ("optimal", 199_500, pytest.approx(1000))
    assert hf.verify(net, plan)
    assert model.rented.is_binary()
    assert not model.rented.fixed


@pytest.mark.filterwarnings("error")
def test_rules_may_take_our_names_or_replace_our_rows():
    model = hf.models.full_model(hf.example("williams"))
    model.lane_capacity = pyo.Constraint(expr=model.inbound["Brighton", "London", "goods"] <= 1e6)
    model.idle = pyo.Var(domain=pyo.Integers, bounds=(2, 5))
    assert hf.solve_model(model).cost == 198_500
    model.own = pyo.Constraint(model.HUBS, rule=lambda m, hub: m.hub_capacity[hub].expr)
    model.del_component("hub_capacity")
    assert hf.solve_model(model).cost == 198_500


def test_rules_that_cannot_hold_or_that_were_removed():
    model = hf.models.full_model(hf.example("williams"))
    model.impossible = pyo.Constraint(expr=model.throughput["Exeter"] >= 50_000)
    with pytest.raises(hf.InfeasibleError, match="rules added"):
        hf.solve_model(model)
    model.hub_capacity.deactivate()
    plan = hf.solve_model(model)
    assert "hub_capacity[Newcastle] is switched off" in plan.notes[0]
    assert (plan.hubs["capacity"] == np.inf).all()
    assert "(5) Hub Exeter" in repr(hf.verify(hf.example("williams"), plan))


@pytest.mark.parametrize(
    ("build", "error", "message"),
    [
        (lambda net: hf.models.inbound_model(net, "P9"), hf.DataError, 'no product "P9"'),
        (lambda net: hf.models.outbound_model(net, "P1", np.ones(3)), hf.DataError, "a row for each hub"),
        (lambda net: hf.models.master_model(net, pd.DataFrame({"P1": [1]})), hf.DataError, "H1, H2"),
        (lambda net: hf.models.master_model(hf.example("depots")), hf.MethodError, "fixed costs"),
        (lambda net: hf.solve_model(hf.models.master_model(net)), hf.MethodError, "full_model"),
        (
            lambda net: hf.models.full_model(
                network({"s": 2}, {"d": 1, "e": 1}, {"h": 5}, {("s", "h"): 1, ("h", "d"): 1})
            ),
            hf.InfeasibleError,
            "to e",
        ),
    ],
)
def test_misuse(net, build, error, message):
    with pytest.raises(error, match=message):
        build(net)
