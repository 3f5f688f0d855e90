"""Whatever a model holds is honoured, or refused by name: in solves, scenarios, verify, reports and files."""

import re
import subprocess

import highspy
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from networks import need
from plain_pyomo import plain_pyomo
from planning import planning_tables, site_tables
from pyomo.gdp import Disjunction
from pyomo.mpec import Complementarity, complements

import hubflow as hf

pytestmark = pytest.mark.filterwarnings("ignore::hubflow.HubflowWarning")


def pinned(m, flows, random):
    value = float(random.integers(0, 3))
    m.own_pin = pyo.Var(bounds=(value, value), domain=[pyo.Reals, pyo.Integers][random.integers(2)])
    m.own_pinned_row = pyo.Constraint(expr=flows[0] + flows[1] + m.own_pin >= 3)
    goal(m).expr += float(random.integers(0, 3)) * m.own_pin


def fixed(m, flows, random):
    m.own_fixed = pyo.Var()
    m.own_fixed.fix(2)
    m.override_product = pyo.Constraint(expr=m.own_fixed * flows[0] <= 3)


def reference(m, flows, random):
    m.own_alias = pyo.Reference(flows[:2])
    m.own_rows = pyo.Reference(m.demand_met)
    m.own_aliased = pyo.Constraint(expr=sum(m.own_alias.values()) >= 1)


def blocks(m, flows, random):
    m.own_on, m.own_off = pyo.Block([1, 2]), pyo.Block()
    m.own_on[2].row = pyo.Constraint(expr=flows[0] >= 1)
    m.own_off.row = pyo.Constraint(expr=flows[0] <= 0)
    m.own_off.hidden = pyo.Var(bounds=(0, 1))
    m.own_off.deactivate()
    if random.random() < 0.5:
        m.own_uses_hidden = pyo.Constraint(expr=flows[1] + m.own_off.hidden >= 2)


def scaled(m, flows, random):
    cost = goal(m).expr
    goal(m).expr = [cost / 1000, 3 * cost + flows[0], cost + 0.1 * cost, 5 - (-cost)][random.integers(4)]


def replaced(m, flows, random):
    old = goal(m)
    old.deactivate()
    m.own_goal = pyo.Objective(expr=[sum(flows), old + flows[0], 0.5 * old.expr][random.integers(3)])


def maximised(m, flows, random):
    old = goal(m)
    old.deactivate()
    m.own_profit = pyo.Objective(expr=-old.expr, sense=pyo.maximize)


def budget(m, flows, random):
    m.own_budget = pyo.Constraint(expr=m.total_cost.expr >= float(random.integers(0, 400)))


def named_expression(m, flows, random):
    m.own_weight = pyo.Param(initialize=2.0, mutable=True)
    m.own_load = pyo.Expression(expr=m.own_weight * flows[0] + 1)
    m.own_range = pyo.Constraint(expr=pyo.inequality(m.own_weight, m.own_load, 3 * m.own_weight))


def built_parameter(m, flows, random):
    if hasattr(m, "demand"):
        m.own_share = pyo.Constraint(expr=flows[0] <= 0.1 * max(m.demand.values(), key=pyo.value))


def new_variable(m, flows, random):
    m.own_slack = pyo.Var(bounds=(0, 4), domain=[pyo.Reals, pyo.Integers][random.integers(2)])
    m.own_soft = pyo.Constraint(expr=flows[0] + m.own_slack >= 2.5)
    goal(m).expr += 3 * m.own_slack


def either_or(m, flows, random):
    flows[0].setub(500)
    m.own_either = Disjunction(expr=[[flows[0] >= 2], [flows[0] <= 0]])
    if random.random() < 0.7:
        pyo.TransformationFactory("gdp.bigm").apply_to(m)


def complementary(m, flows, random):
    m.own_pair = Complementarity(expr=complements(flows[0] >= 0, flows[1] >= 0))


def on_sites(m, flows, random):
    if hasattr(m, "is_open"):
        first = next(iter(m.is_open.values()))
        [lambda: first.fix(1), lambda: first.setub(0), lambda: setattr(first, "domain", pyo.UnitInterval)][
            random.integers(3)
        ]()


EDITS = [pinned, fixed, reference, blocks, scaled, replaced, budget, named_expression, built_parameter]
EDITS = [*EDITS, *EDITS, new_variable, either_or, on_sites, maximised, complementary]


def goal(model):
    return next(model.component_data_objects(pyo.Objective, active=True))


def edited(net, seed):
    random, model = np.random.default_rng(seed), hf.models.full_model(net, mutable=seed % 4 == 0)
    flows = [*model.inbound.values(), *model.outbound.values(), *model.unmet.values()]
    for edit in dict.fromkeys(EDITS[at] for at in random.choice(len(EDITS), random.integers(1, 4))):
        edit(model, [flows[at] for at in random.choice(len(flows), 2, replace=False)], random)
    return model


def names_a_change(error):
    return re.search(r"own_\w+|total_cost|is_open|_pyomo_gdp", str(error))


@pytest.mark.parametrize("seed", [*range(39), 110, 165, 303])
def test_random_edits_are_honoured_or_refused_by_name(seed):
    tables = site_tables(seed) if seed % 3 == 0 else planning_tables(seed, split=seed % 3 == 1)
    net = hf.Network(**tables | {"demand": tables["demand"].fillna({"shortage_cost": 60})})
    plans = []
    for method in ("direct", "prices", "benders")[: 2 + (seed % 3 == 1)]:
        try:
            plans.append(plan := hf.solve_model(model := edited(net, seed), method=method))
        except hf.InfeasibleError:
            assert "model" not in locals() or plain_pyomo(model) is None
        except hf.MethodError as error:
            assert names_a_change(error) or (method == "benders" and "limits on lanes" in str(error))
            assert method != "direct" or re.search("own_(profit|pair|either)", str(error))
        else:
            assert (plan.status, plan.cost) == ("optimal", pytest.approx(plain_pyomo(model), 1e-6, 1e-6))
            assert pyo.value(goal(model)) == pytest.approx(plan.cost, 1e-6, 1e-6)
            assert hf.verify(model, plan).problems == ()
    for variant in [net.scale_costs(1.5), net.scale_demand(0.8)] if plans else []:
        try:
            cost = hf.scenarios(plans[0], {"other": variant})["cost"][1]
        except hf.MethodError as error:
            assert names_a_change(error)
        else:
            right = plain_pyomo(edited(variant, seed))
            assert cost == pytest.approx(np.nan if right is None else right, 1e-6, 1e-6, nan_ok=True)


@pytest.mark.parametrize("method", ["direct", "prices", "benders"])
def test_a_pinned_variable_is_a_constant(method):
    model = hf.models.full_model(hf.example("beverages"))
    model.waived = pyo.Var(bounds=(10, 10))
    model.contract = pyo.Constraint(expr=model.throughput["Zaragoza"] + model.waived >= 1460)
    model.total_cost.expr += 2 * model.waived
    assert hf.solve_model(model, method=method).cost == pytest.approx(310_255 + 20)


def test_scenarios_follow_a_rescaled_objective_and_refuse_one_that_would_ignore_them():
    net = hf.example("beverages")
    model, dearer = hf.models.full_model(net), {"dearer": net.scale_costs(1.2)}
    model.total_cost.expr /= 1000
    assert hf.scenarios(hf.solve_model(model), dearer)["cost"].tolist() == pytest.approx(
        [309.572, hf.solve(dearer["dearer"]).cost / 1000]
    )
    model.total_cost.expr = model.throughput["Lille"]
    with pytest.raises(hf.MethodError, match="changes costs, and the objective total_cost"):
        hf.scenarios(hf.solve_model(model), dearer)


def test_logic_is_refused_by_every_call(tmp_path):
    model = hf.models.full_model(hf.example("depots"))
    plan = hf.solve_model(model)
    fleet = hf.models.fleet_model(hf.example_routes(), 1)
    for one in (model, fleet):
        one.chosen = pyo.BooleanVar([1, 2])
        one.not_both = pyo.LogicalConstraint(expr=~(one.chosen[1] & one.chosen[2]))
    calls = [
        hf.solve_model,
        hf.compare,
        lambda m: hf.verify(m, plan),
        lambda m: hf.export(m, tmp_path / "m.lp"),
    ]
    for call, one in [*((call, model) for call in calls), (hf.solve_model, fleet)]:
        with pytest.raises(hf.MethodError, match="not_both is of the kind LogicalConstraint"):
            call(one)


@pytest.mark.parametrize("value", [None, np.nan])
def test_a_figure_that_is_missing_is_named(value):
    model = hf.models.full_model(hf.example("beverages"))
    model.rate = pyo.Param(mutable=True, **{} if value is None else {"initialize": value})
    model.rule = pyo.Constraint(expr=model.rate * model.throughput["Lyon"] <= 5)
    with pytest.raises(hf.MethodError, match=r"^rule "):
        hf.solve_model(model)


@pytest.mark.parametrize("change", ["maximised", "penalty"])
def test_a_fleet_under_another_objective_claims_no_bound(change):
    model = hf.models.fleet_model(
        hf.example_routes(), 2, grid=hf.FleetGrid(mach=[0.78], seats=100, range_km=3000)
    )
    if change == "maximised":
        model.cost.sense = pyo.maximize
    else:
        model.cost.expr += 1e12 * (model.seats[1] - min(pick[3] for pick in model.PICKS))
    fleet = hf.solve_model(model)
    assert fleet.grid_bound == -np.inf
    assert "your own objective" in fleet.notes[-1]


def test_the_integral_cost_takes_a_table():
    routes, costs = hf.example_routes(), hf.AircraftCosts()
    assert costs.integral_cost(routes.table, 0.8, 150, 3000) == costs.integral_cost(routes, 0.8, 150, 3000)
    with pytest.raises(hf.DataError, match="Routes or a DataFrame"):
        costs.integral_cost("routes.csv", 0.8, 150, 3000)


def test_the_report_shows_demand_that_an_edited_row_leaves_unmet(tmp_path):
    net = hf.Network(
        supply=pd.DataFrame({"source": ["P"], "quantity": [100]}),
        demand=pd.DataFrame({"sink": ["C", "D"], "quantity": [10, 30]}),
        hubs=pd.DataFrame({"hub": ["H"]}),
        lanes=pd.DataFrame({"origin": ["P", "H", "H"], "destination": ["H", "C", "D"], "cost": [1, 1, 5]}),
    )
    model = hf.models.full_model(net)
    model.demand_met["D", "goods"].set_value(model.outbound["H", "D", "goods"] >= 15)
    plan = hf.solve_model(model)
    plan.write(tmp_path / "plan.html")
    assert "62.5% of 40" in (tmp_path / "plan.html").read_text("utf-8")
    assert plan.shortages.to_numpy().tolist() == [["D", "goods", 15, 0]]


NAMES = [
    "st",
    "оренда",
    "輸送",
    "end",
    "free",
    "bounds",
    "inflow",
    "nanny",
    "e1",
    "e",
    "2nd",
    "bin",
    "RHS",
    "min",
]
NAMES += [
    "Subject",
    "general",
    "RANGES",
    "OBJSENSE",
    "ONE_VAR_CONSTANT",
    "a b",
    "a_b",
    "x" * 200,
    "s.t.",
    "obj",
]


@pytest.mark.parametrize("form", ["lp", "mps"])
@pytest.mark.parametrize("reader", ["highs", "glpk", "cbc"])
def test_exported_files_load_whatever_the_names(reader, form, tmp_path):
    need(reader)
    model, path = hf.models.full_model(hf.example("williams")), str(tmp_path / f"model.{form}")
    right = hf.solve_model(model).cost + 2 * len(NAMES) + 3
    model.long = pyo.Var([("ж" * 30,) + ("y" * 30,) * 6, (1,) * 7, ("1",) * 7], bounds=(1, 2))
    model.total_cost.deactivate()
    model.add_component("цель", cost := pyo.Objective(expr=model.total_cost.expr + sum(model.long.values())))
    for at, name in enumerate(NAMES):
        model.add_component(name, own := pyo.Var(bounds=(0, 9), domain=[pyo.Reals, pyo.Integers][at % 2]))
        model.add_component(f"{name} ", pyo.Constraint(expr=own >= 2))
        cost.expr += own
    hf.export(model, path)
    if reader == "highs":
        highs = highspy.Highs()
        highs.silent(), highs.readModel(path), highs.run()
        found = highs.getObjectiveValue()
    else:
        command = (
            ["cbc", path, "solve"]
            if reader == "cbc"
            else ["glpsol", f"--{form.replace('mps', 'freemps')}", path]
        )
        log = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        found = float(re.findall(r"(?:Objective value:|mip =) +(\S+)", log)[-1])
    assert found == pytest.approx(right)


@pytest.mark.parametrize("method", ["direct", "prices", "benders"])
@pytest.mark.parametrize("edit", ["one row", "all rows", "replaced"])
def test_a_deleted_row_no_longer_holds(edit, method):
    model = hf.models.full_model(hf.example("beverages"))
    if edit == "one row":
        del model.hub_capacity["Leipzig"]
    else:
        model.del_component(model.hub_capacity)
    if edit == "replaced":
        model.hub_capacity = pyo.Constraint(model.HUBS, rule=lambda m, hub: m.throughput[hub] <= 1600)
    plan = hf.solve_model(model, method=method)
    assert hf.verify(model, plan) and len(plan.hubs)
    assert plan.cost == pytest.approx(plain_pyomo(model)) and plan.cost < 309_000


@pytest.mark.parametrize("method", ["direct", "prices"])
@pytest.mark.parametrize("factor", [0, 3])
def test_an_edited_demand_beside_sites(factor, method):
    net = hf.example("depots")
    net = hf.Network(net.supply, net.demand.assign(shortage_cost=500), net.hubs, net.lanes)
    model = hf.models.full_model(net.with_settings(single_source=True))
    row = next(iter(model.demand_met.values()))
    row.set_value(row.body == factor * row.upper)
    plan = hf.solve_model(model, method=method)
    assert plan.cost == pytest.approx(plain_pyomo(model)) and len(plan.marginal_costs) == len(net.demand)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_cover_with_no_way_to_keep_stock_and_with_a_cost_that_has_no_floor():
    net = hf.generate(2, 4, 5, 2, 0, "company", 3)
    covered = pd.DataFrame({"site": net.hubs["hub"].iloc[-1:], "cover_periods": 0.25})
    demand = net.demand.assign(backorder_cost=25)
    model = hf.models.full_model(hf.Network(net.supply, demand, net.hubs, net.lanes, inventory=covered))
    model.stock.fix(0)
    assert hf.solve_model(model, method="prices").cost == pytest.approx(plain_pyomo(model))
    model.free = pyo.Var()
    hf.models.add_cost(model, "free", model.free)
    with pytest.raises(hf.MethodError, match="without limit"):
        hf.solve_model(model, method="prices")
