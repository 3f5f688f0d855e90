"""A model that the user has changed: every method against plain Pyomo, and what keeps its rules."""

import pickle

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from networks import METHODS, need, random_tables
from plain_pyomo import plain_pyomo
from planning import planning_tables

import hubflow as hf

pytestmark = pytest.mark.filterwarnings("ignore:There is no demand", "ignore:.*takes nothing from the row")
STEP = 1e-4


def randomly_changed(seed, on_hubs=False):
    """None where the network cannot even be built into a model."""
    random = np.random.default_rng(seed)
    tables = planning_tables(seed, split=on_hubs) if seed % 2 else random_tables(seed, split=on_hubs)
    try:
        model = hf.models.full_model(hf.Network(**tables), mutable=seed % 5 == 0)
    except hf.InfeasibleError:
        return None
    flows = list(model.component_data_objects(pyo.Var))
    parts = (
        [*model.received.values(), *model.shipped.values(), *model.throughput.values()] if on_hubs else flows
    )
    parts = [part for part in parts if not on_hubs or not pyo.is_constant(part.expr)]

    def some(items, most):
        return [
            items[at]
            for at in random.choice(len(items), min(len(items), random.integers(1, most + 1)), replace=False)
        ]

    model.rules = pyo.ConstraintList()
    for _ in range(random.integers(1, 4) if parts else 0):
        body = sum(
            float(random.choice([1, 1, 2.5, -1, -0.3])) * part for part in some(parts, 3 if on_hubs else 8)
        )
        side = float(random.integers(-1, 6))
        model.rules.add(
            [body <= side + 2, body >= side - 2, body == side, pyo.inequality(side - 1, body, side + 3)][
                random.integers(4)
            ]
        )
    for flow in some(flows, 3) if random.random() < 0.5 else ():
        flow.fix(0) if on_hubs and flow.parent_component().name != "unmet" else None
        if not on_hubs:
            [flow.fix, flow.setub, flow.setlb][random.integers(3)](float(random.choice([0, 0, 1.5])))
    if random.random() < 0.6:
        model.total_cost.expr += 7 + sum(float(random.integers(-3, 6)) * flow for flow in some(flows, 6))
    for row in (
        some(list(model.hub_capacity.values()), 2)
        if len(model.hub_capacity) and random.random() < 0.4
        else ()
    ):
        row.deactivate() if random.random() < 0.3 else row.set_value(
            row.body <= float(random.integers(5, 40))
        )
    if random.random() < 0.2:
        row = some(list(model.demand_met.values()), 1)[0]
        row.set_value(row.body == pyo.value(row.upper) / 2)
    if seed % 5 == 0:
        for param in (model.supply, model.demand, model.capacity, model.lane_cost):
            for key in some(list(param), 2):
                param[key] = min(param[key].value, 50) * random.choice([0.8, 1.5])
    return model


def assert_matches(model, method, **options):
    optimum = plain_pyomo(model)
    if optimum is None or optimum == -np.inf:
        with pytest.raises(
            hf.InfeasibleError if optimum is None else hf.MethodError,
            match="" if optimum is None else "without limit",
        ):
            hf.solve_model(model, method=method, **options)
        return
    plan = hf.solve_model(
        model, method=method, **({"max_iterations": 25} if method == "gambarov" else {}) | options
    )
    slack, verdict = 1e-6 * abs(optimum) + 1e-7, hf.verify(model, plan)
    assert verdict.problems == ()
    assert plan.bound - slack <= verdict.bound <= optimum + slack <= plan.cost + 2 * slack
    assert pyo.value(model.total_cost) == pytest.approx(plan.cost, abs=slack)
    assert method == "gambarov" or (plan.status, plan.cost) == ("optimal", pytest.approx(optimum, abs=slack))


@pytest.mark.filterwarnings("ignore:matching against an empty string")
@pytest.mark.parametrize(
    ("seed", "on_hubs"),
    [*((seed, False) for seed in range(3000, 3045)), *((seed, True) for seed in range(3100, 3120))],
)
def test_random_rows_bounds_and_costs(seed, on_hubs):
    model = randomly_changed(seed, on_hubs) or randomly_changed(seed + 1000, on_hubs)
    for method in METHODS if on_hubs else ["direct", "prices"]:
        assert_matches(model, method)


def ruled(**options):
    model = hf.models.full_model(hf.example("beverages"), **options)
    model.spread = pyo.Constraint(model.HUBS, rule=lambda m, hub: m.received[hub, "cider"] <= 400)
    model.contract = pyo.Constraint(expr=model.throughput["Zaragoza"] >= 1450)
    return model


@pytest.mark.parametrize("solver", ["highs", "glpk", "cbc"])
def test_compare_keeps_the_rules(solver):
    need(solver)
    result = hf.compare(ruled(), METHODS if solver == "highs" else ["direct", "prices"], solver)
    assert (result.agrees, result.converged) == (True, True)
    assert result.table["cost"].tolist() == pytest.approx(
        [plain_pyomo(ruled())] * len(result.table), rel=1e-3
    )


def add(name, make):
    return lambda m: m.add_component(name, make(m))


LANE = ("Lyon", "Paris", "water")


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (
            lambda m: setattr(m.outbound[LANE], "domain", pyo.NonNegativeIntegers),
            r"outbound\[Lyon,Paris,water\] is an integer",
        ),
        (lambda m: setattr(m.outbound[LANE], "domain", pyo.Reals), "may be negative"),
        (add("square", lambda m: pyo.Constraint(expr=m.outbound[LANE] ** 2 <= 4)), "square is not linear"),
        (
            lambda m: m.total_cost.set_value(m.total_cost.expr + m.outbound[LANE] ** 2),
            "total_cost is not linear",
        ),
        (add("one", lambda m: pyo.SOSConstraint(var=m.outbound, sos=1)), "one is of the kind SOSConstraint"),
        (add("logic", lambda m: pyo.BooleanVar()), "logic is of the kind BooleanVar"),
        (lambda m: m.hub_balance["Lyon", "water"].deactivate(), r"hub_balance\[Lyon,water\] is switched off"),
        (
            lambda m: (row := m.demand_met["Paris", "water"]).set_value(row.body >= 1),
            r"demand_met\[Paris,water\] has another form",
        ),
        (
            lambda m: m.received["Lyon", "water"].set_value(0.9 * m.received["Lyon", "water"].expr),
            r"expression received\[Lyon,water\]",
        ),
    ],
)
@pytest.mark.parametrize("method", METHODS[1:])
def test_what_cannot_be_decomposed_is_named(change, named, method):
    change(model := ruled())
    with pytest.raises(hf.MethodError, match=f"{named}.*direct"):
        hf.solve_model(model, method=method)


def test_more_refusals():
    model = ruled()
    model.extra = pyo.Var(bounds=(0, 1))
    with pytest.raises(hf.MethodError, match=r"extra is a new variable.*direct and prices"):
        hf.solve_model(model, method="gambarov")
    model = ruled()
    model.part = pyo.Block()
    model.part.lane = pyo.Constraint(expr=model.outbound[LANE] <= 5)
    with pytest.raises(hf.MethodError, match=r"part\.lane.*direct and prices"):
        hf.solve_model(model, method="benders")
    assert hf.compare(model).table["status"].tolist() == [
        "optimal",
        "not applicable",
        "not applicable",
        "optimal",
    ]


@pytest.mark.parametrize("method", ["direct", "benders", "prices"])
def test_added_rows_are_listed_with_their_prices(method):
    model = ruled()
    limits, base = hf.solve_model(model, method=method).limits.set_index("limit"), plain_pyomo(model)
    assert list(limits.index) == [*(row.name for row in model.spread.values()), "contract"]
    assert limits.loc["contract", ["load", "minimum", "maximum"]].tolist() == pytest.approx(
        [1450, 1450, np.inf]
    )
    assert (limits["price"] > 0).sum() >= 2
    for name, price in limits["price"].items():
        row = (looser := model.clone()).find_component(name)
        row.set_value(row.body >= row.lb - STEP if name == "contract" else row.body <= row.ub + STEP)
        assert price == pytest.approx((base - plain_pyomo(looser)) / STEP, abs=1e-3)


@pytest.mark.parametrize("method", ["direct", "prices"])
@pytest.mark.parametrize("capacity", [1700, 1000])
def test_a_capacity_edited_in_the_model(method, capacity):
    model = hf.models.full_model(net := hf.example("beverages"))
    model.hub_capacity["Leipzig"].set_value(model.throughput["Leipzig"] <= capacity)
    plan, same = hf.solve_model(model, method=method), hf.solve(net.with_capacity("Leipzig", capacity))
    assert (plan.cost, plan.network) == (pytest.approx(same.cost), same.network)
    assert plan.hubs[["capacity", "price"]].equals(same.hubs[["capacity", "price"]])
    assert f"hub_capacity[Leipzig] now has {capacity:,}" in plan.notes[0]
    table = hf.scenarios(plan, {"same": net, "own": net.with_capacity("Leipzig", 1300)})
    assert table["cost"].tolist() == pytest.approx(
        [same.cost, same.cost, hf.solve(net.with_capacity("Leipzig", 1300)).cost]
    )


def expandable(net):
    model = hf.models.full_model(net)
    model.extra = pyo.Var(domain=pyo.NonNegativeReals)
    model.hub_capacity["Leipzig"].set_value(model.throughput["Leipzig"] <= 1200 + model.extra)
    model.budget = pyo.Constraint(expr=model.extra <= 30)
    model.total_cost.expr += 2 * model.extra
    return model


def test_an_expansion_variable_in_5():
    model = expandable(net := hf.example("beverages"))
    plan, leipzig = hf.solve_model(model), hf.solve(net.with_capacity("Leipzig", 1230))
    assert (plan.cost, plan.costs["other"]) == pytest.approx((leipzig.cost + 60, 60))
    assert plan.hubs["capacity"].tolist() == leipzig.hubs["capacity"].tolist()
    assert plan.limits.to_numpy().tolist() == [
        ["budget", 30, -np.inf, 30, pytest.approx(leipzig.hubs["price"][4] - 2)]
    ]
    assert "edited" in plan.notes[0]
    assert hf.verify(model, plan)
    model.budget.set_value(model.extra <= 20)
    assert "budget comes to 30" in repr(hf.verify(model, plan))
    dearer = net.scale_costs(1.5, origin="Lyon")
    assert hf.scenarios(plan, {"same": net, "dearer": dearer})["cost"].tolist() == pytest.approx(
        [plan.cost, plan.cost, plain_pyomo(expandable(dearer))]
    )


@pytest.mark.parametrize("edited", ["row", "expression"])
def test_a_hub_that_loses_goods(edited):
    model = hf.models.full_model(hf.example("williams"))
    for key, row in model.hub_balance.items():
        if edited == "row":
            row.set_value(0.98 * model.received[key] == model.shipped[key])
        else:
            model.received[key].set_value(0.98 * model.received[key].expr)
    plan = hf.solve_model(model)
    assert plan.cost == pytest.approx(plain_pyomo(model))
    assert hf.verify(model, plan)
    assert "(3)" in repr(hf.verify(plan.network, plan))


@pytest.mark.parametrize(
    ("method", "solver"),
    [("direct", "auto"), ("direct", "glpk"), ("direct", "cbc"), ("prices", "auto"), ("benders", "auto")],
)
def test_a_sweep_of_mutable_values(method, solver):
    need(solver)
    net = hf.example("beverages").with_capacity("Verona", None)
    model = hf.models.full_model(net, mutable=True)
    model.capacity["Verona"], model.capacity["Lyon"] = 1500, np.inf
    model.demand["Paris", "water"], model.supply["Rennes", "juice"] = 210, 300
    model.lane_cost["Lyon", "Paris"] = 2 * model.lane_cost["Lyon", "Paris"].value
    same = (
        net.with_capacity("Verona", 1500)
        .with_capacity("Lyon", None)
        .scale_costs(2, origin="Lyon", destination="Paris")
    )
    same = same.scale_demand(0.5, sink="Paris", product="water").scale_supply(
        2, source="Rennes", product="juice"
    )
    plan = hf.solve_model(model, solver, method=method)
    assert (plan.network, plan.cost) == (same, pytest.approx(hf.solve(same).cost))
    assert "other" not in plan.costs
    model.demand["Paris", "water"] = 1000
    with pytest.raises(hf.InfeasibleError, match="water cannot be served"):
        hf.solve_model(model, solver, method=method)


def test_mutable_values_with_fixed_costs():
    model = hf.models.full_model(net := hf.example("depots"), mutable=True)
    for param, factor in [(model.demand, 2), (model.supply, 2), (model.capacity, 10)]:
        for key in param:
            param[key] = factor * param[key].value
    same = net.scale_demand(2).scale_supply(2)
    same = hf.Network(
        same.supply, same.demand, same.hubs.assign(capacity=10 * same.hubs["capacity"]), same.lanes
    )
    assert hf.solve_model(model).cost == pytest.approx(hf.solve(same).cost)


def test_verify_and_scenarios_keep_the_rules():
    model, net = ruled(), hf.example("beverages")
    assert "Limit contract comes to" in repr(hf.verify(model, hf.solve(net)))
    plan = hf.solve_model(model, method="prices")
    assert hf.verify(net, plan).bound == pytest.approx(plan.cost)
    variants = {"same": net, "closed": net.close_hub("Zaragoza"), "dear": lambda base: base.scale_costs(2)}
    table = hf.scenarios(plan, variants)
    assert table["change"].tolist() == pytest.approx([0, 0, np.nan, plan.cost], nan_ok=True, abs=1e-6)
    assert "contract" in table["bottlenecks"][0]
    with pytest.raises(hf.MethodError, match=r"new.*which spread\[Lille\] holds"):
        hf.scenarios(plan, {"new": hf.example("williams")})


@pytest.mark.parametrize("form", ["lp", "mps"])
def test_export_keeps_the_rules(form, tmp_path):
    model = expandable(hf.example("beverages"))
    model.add_component(
        "my rule", pyo.Constraint([1, 2], rule=lambda m, at: m.throughput["Lyon"] <= 900 + at)
    )
    model.total_cost.expr += 5
    hf.export(model, tmp_path / f"model.{form}")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / f"model.{form}"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(plain_pyomo(model))


@pytest.mark.parametrize("method", METHODS)
def test_every_method_fills_the_suffixes_of_an_optimum_and_leaves_no_stale_ones(method):
    model = ruled()
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    hf.solve_model(model)
    right = model.dual[model.contract]
    hf.solve_model(model, method=method)
    assert model.dual[model.contract] == pytest.approx(right, rel=0.02) != 0
    assert "suffixes are empty" in hf.solve_model(model, method="gambarov", max_iterations=2).notes[0]
    assert not model.dual


@pytest.mark.parametrize("mutable", [False, True])
def test_models_pickle(mutable):
    net = hf.example("beverages")
    model = hf.models.full_model(net, mutable=mutable)
    model.contract = pyo.Constraint(expr=model.throughput["Zaragoza"] >= 1450)
    plan = hf.solve_model(pickle.loads(pickle.dumps(model)), method="benders")
    assert (plan.cost, plan.limits["limit"].tolist()) == (pytest.approx(plain_pyomo(model)), ["contract"])
    assert hf.verify(model, pickle.loads(pickle.dumps(plan)))
    builders = hf.models
    for other in (
        builders.inbound_model(net, "juice"),
        builders.outbound_model(net, "juice"),
        builders.master_model(net),
        builders.cut_master_model(net),
    ):
        assert pickle.loads(pickle.dumps(other)).nconstraints() == other.nconstraints()
