"""A user's own variables, and rules on sites: `prices` against plain Pyomo on the same model."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from networks import random_tables
from plain_pyomo import plain_pyomo
from planning import planning_tables, site_tables
from pyomo.repn import generate_standard_repn

import hubflow as hf

pytestmark = pytest.mark.filterwarnings("ignore::hubflow.HubflowWarning")
BUILT_ROWS = ["supply_limit", "hub_balance", "demand_met", "limit_maximum"]
BUILT_ROWS += [f"{kind}_capacity" for kind in ("hub", "lane", "source", "storage")]


class Editor:
    def __init__(self, model, seed, whole):
        self.model, self.random, self.whole = model, np.random.default_rng(seed), whole
        self.flows = [
            variable for variable in model.component_data_objects(pyo.Var) if variable.is_continuous()
        ]
        self.sites = [*getattr(model, "is_open", {}).values(), *getattr(model, "source_is_open", {}).values()]
        model.own, model.rules = pyo.VarList(), pyo.ConstraintList()

    def pick(self, items):
        items = list(items)
        return items[self.random.integers(len(items))]

    def variable(self):
        variable = self.model.own.add()
        variable.bounds = self.pick(
            [(0, None), (0, None), (0, 6), (0, 2.5), (-3, 4), (1, 5), (None, None), (None, 3)]
        )
        if self.whole and self.random.random() < 0.6:
            variable.domain, variable.bounds = pyo.Integers, self.pick([(0, 1), (0, 4), (-2, 3)])
        self.pay(self.pick([0, 0.5, 2, 7, 30, -1] if variable.ub is not None else [0.5, 2, 7, 30]) * variable)
        return variable

    def pay(self, cost):
        if self.random.random() < 0.5:
            hf.models.add_cost(self.model, self.pick(["rent", "fees"]), cost)
        else:
            self.model.total_cost.expr += cost

    def load(self):
        parts = [
            *self.flows,
            *(part for part in self.model.throughput.values() if not pyo.is_constant(part.expr)),
        ]
        return sum(self.pick([1, 1, 2.5, -1]) * self.pick(parts) for _ in range(self.random.integers(1, 4)))

    def new_row(self):
        body, side = (
            self.load() + self.pick([1, -1, -1, -4]) * self.variable(),
            int(self.random.integers(0, 6)),
        )
        self.model.rules.add(
            self.pick([body <= side, body >= side, body == side, pyo.inequality(side - 2, body, side + 2)])
        )

    def peak(self):
        peak = self.model.own.add()
        for part in self.model.throughput.values() or [self.load()]:
            self.model.rules.add(part <= peak)
        self.pay(self.pick([0.5, 3]) * peak)

    def built_row(self, variable=None, sign=None):
        components = [part for name in BUILT_ROWS if len(part := getattr(self.model, name, ()))]
        row = self.pick(self.pick(components).values())
        term = (sign or self.pick([1, -1, 2, -0.5])) * (self.variable() if variable is None else variable)
        factor = self.pick([1, 1, 1, -1, 3])
        if row.has_ub() or row.has_lb():
            body, side = factor * (row.body + term), factor * (row.ub if row.has_ub() else row.lb)
            row.set_value(
                body == side
                if row.equality
                else body <= side
                if row.has_ub() == (factor > 0)
                else body >= side
            )

    def two_built_rows(self):
        variable = self.variable()
        self.built_row(variable, 1)
        self.built_row(variable, -1)

    def site_rule(self):
        first, second = self.pick(self.sites), self.pick(self.sites)
        if first is not second:
            self.model.rules.add(
                self.pick([first + second <= 1, first + second >= 1, first <= second, first == second])
            )

    def site_cost(self):
        self.pay(self.pick([5, 40, 300]) * (1 - self.pick(self.sites)))

    def site_and_flow(self):
        self.model.rules.add(
            self.pick(self.flows) <= self.pick([1, 5]) * self.pick(self.sites) + self.pick([0, 2])
        )

    def site_given(self):
        self.pick(self.sites).fix(self.pick([0, 1]))


def edited(seed):
    tables = [site_tables, planning_tables, random_tables, planning_tables][seed % 4](seed)
    if seed % 8 != 2:
        tables["demand"] = (
            tables["demand"]
            .assign(shortage_cost=tables["demand"].get("shortage_cost", np.nan))
            .fillna({"shortage_cost": 60})
        )
    try:
        model = hf.models.full_model(hf.Network(**tables), mutable=seed % 7 == 0)
    except hf.InfeasibleError:
        return edited(seed + 4000)
    editor = Editor(model, seed, whole=seed % 5 == 0)
    kinds = [editor.new_row, editor.peak, editor.built_row, editor.built_row, editor.two_built_rows]
    on_sites = [editor.site_rule, editor.site_rule, editor.site_cost, editor.site_and_flow, editor.site_given]
    kinds = on_sites + kinds * (seed % 8 == 0) if editor.sites else kinds
    for _ in range(editor.random.integers(1, 5)):
        editor.pick(kinds)()
    return model


def dual_objective(model):
    """What the suffixes prove. It fails where a sign or a reduced cost is wrong."""
    objective = generate_standard_repn(model.total_cost.expr)
    reduced = pyo.ComponentMap(zip(objective.linear_vars, objective.linear_coefs, strict=True))
    total = objective.constant

    def worth(dual, lower, upper):
        return 0 if abs(dual) < 1e-6 else dual * (lower if dual > 0 else upper)

    for row in model.component_data_objects(pyo.Constraint, active=True):
        body, dual = generate_standard_repn(row.body), model.dual[row]
        total += worth(dual, row.lb, row.ub) - dual * body.constant
        for variable, weight in zip(body.linear_vars, body.linear_coefs, strict=True):
            reduced[variable] = reduced.get(variable, 0) - dual * weight
    for variable, cost in reduced.items():
        assert model.rc[variable] == pytest.approx(cost, abs=1e-6)
        total += worth(cost, variable.lb, variable.ub)
    return total


def assert_agrees(model, method):
    optimum = plain_pyomo(model)
    if optimum is None or optimum == -np.inf:
        with pytest.raises(
            hf.InfeasibleError if optimum is None else hf.MethodError,
            match="." if optimum is None else "without limit",
        ):
            hf.solve_model(model, method=method)
        return None
    is_lp = all(variable.is_continuous() for variable in model.component_data_objects(pyo.Var))
    model.dual, model.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    plan, right = hf.solve_model(model, method=method), pytest.approx(optimum, rel=2e-6, abs=1e-6)
    assert (plan.status, plan.cost, pyo.value(model.total_cost), sum(plan.costs.values())) == (
        "optimal",
        right,
        right,
        right,
    )
    verdict = hf.verify(model, plan)
    assert verdict.problems == ()
    if is_lp:
        assert (verdict.bound, dual_objective(model)) == (right, pytest.approx(optimum, rel=1e-5, abs=1e-4))
    assert model.dual
    for name, cost in getattr(model, "named_costs", {}).items():
        assert plan.costs[name] == pytest.approx(pyo.value(cost, exception=False) or 0, abs=1e-6)
    return plan


@pytest.mark.parametrize("seed", range(200))
def test_random_edits_agree_with_plain_pyomo(seed):
    assert_agrees(edited(seed), "prices")


@pytest.mark.parametrize("seed", range(200, 240))
def test_direct_proves_the_same(seed):
    assert_agrees(edited(seed), "direct")


def renting(net):
    model = hf.models.full_model(net)
    model.rented, model.bought, model.peak = pyo.Var(bounds=(0, 300)), pyo.Var(bounds=(0, 50)), pyo.Var()
    model.hub_capacity["Leipzig"].set_value(model.throughput["Leipzig"] <= 1100 + model.rented)
    (row := model.hub_balance["Lille", "cider"]).set_value(row.body + model.bought == 0)
    (row := model.demand_met["Paris", "water"]).set_value(row.body + model.bought / 2 == row.upper)
    model.below = pyo.Constraint(model.HUBS, rule=lambda m, hub: m.throughput[hub] <= m.peak)
    hf.models.add_cost(model, "rent", 2 * model.rented + 100)
    hf.models.add_cost(model, "<b>rent</b>", 0.5 * model.throughput["Lille"])
    hf.models.add_cost(model, "rent", 3 * model.peak)
    model.total_cost.expr -= 9 * model.bought
    return model


@pytest.mark.parametrize("method", ["direct", "prices"])
def test_named_costs_and_variables_reach_the_results(method, tmp_path):
    plan = assert_agrees(model := renting(hf.example("beverages").scale_supply(1.1)), method)
    values = dict(plan.variables.to_numpy().tolist())
    assert values == pytest.approx(
        {name: model.component(name).value for name in ("rented", "bought", "peak")}
    )
    assert plan.costs["rent"] == pytest.approx(2 * values["rented"] + 100 + 3 * values["peak"])
    assert plan.costs["other"] == pytest.approx(-9 * values["bought"]) != 0
    plan.write(tmp_path / "plan.xlsx"), plan.write(tmp_path / "plan.html")
    sheets, page = pd.read_excel(tmp_path / "plan.xlsx", None), (tmp_path / "plan.html").read_text("utf-8")
    assert sheets["summary"]["rent_cost"][0] == pytest.approx(plan.costs["rent"])
    assert sheets["variables"]["variable"].tolist() == list(values)
    assert (">Rent<" in page, "&lt;b&gt;rent" in page, "<b>rent" in page) == (True, True, False)
    assert hf.solve(plan.network.scale_supply(2)).variables.empty


@pytest.mark.parametrize("method", ["direct", "prices"])
def test_the_figures_beside_an_edited_models_optimum_are_true(method):
    def saving(name, step):
        row = (model := renting(net)).find_component(name)
        row.set_value(row.body == row.upper + step if row.equality else row.body <= row.upper + step)
        return (plan.cost - plain_pyomo(model)) / step

    plan = hf.solve_model(renting(net := hf.example("beverages").scale_supply(1.1)), method=method)
    for name, price in plan.limits[["limit", "price"]].to_numpy():
        assert price == pytest.approx(saving(name, 1e-3), abs=1e-3), name
    assert plan.hubs.set_index("hub")["price"]["Leipzig"] == pytest.approx(
        saving("hub_capacity[Leipzig]", 1e-3), abs=1e-3
    )
    marginal = plan.marginal_costs.set_index(["sink", "product"])["marginal_cost"]["Paris", "water"]
    assert marginal == pytest.approx(-saving("demand_met[Paris,water]", 1e-3), abs=1e-3)


def test_add_cost_refuses_what_is_no_cost():
    model = hf.models.full_model(hf.example("williams"))
    for arguments in [
        (hf.example("williams"), "rent", 1),
        (model, "", 1),
        (model, "rent", "1"),
        (model, "rent", model.inbound),
    ]:
        with pytest.raises(hf.MethodError):
            hf.models.add_cost(*arguments)


def grown(net):
    """With a new lane, and with a new product."""
    lane = pd.DataFrame({"origin": ["Rennes"], "destination": ["Paris"], "cost": [1.0]})
    more = [
        pd.concat(
            [
                table,
                table[table["product"] == "cider"].assign(
                    product="perry", quantity=lambda t: t["quantity"] / 16
                ),
            ]
        )
        for table in (net.supply, net.demand)
    ]
    return {
        "lane": hf.Network(net.supply, net.demand, net.hubs, pd.concat([net.lanes, lane])),
        "product": hf.Network(*more, net.hubs, net.lanes),
    }


def test_scenarios_take_new_lanes_and_products_where_the_rules_keep_their_meaning():
    net = hf.example("beverages").scale_supply(1.1)
    variants = {**grown(net), "demand": net.scale_demand(1.05)}
    table = hf.scenarios(hf.solve_model(renting(net), method="prices"), variants, method="prices")
    assert table["cost"].tolist() == pytest.approx(
        [plain_pyomo(renting(one)) for one in (net, *variants.values())]
    )


@pytest.mark.parametrize(
    "rule",
    [
        lambda m: pyo.Constraint(m.PRODUCTS, rule=lambda m, product: m.received["Lille", product] <= 600),
        lambda m: pyo.Constraint(
            expr=sum(m.outbound["Lyon", "Paris", product] for product in m.PRODUCTS) <= 50
        ),
    ],
)
def test_scenarios_name_a_rule_that_would_miss_a_new_product(rule):
    model = hf.models.full_model(net := hf.example("beverages"))
    model.mine = rule(model)
    plan, variants = hf.solve_model(model), grown(net)
    assert hf.scenarios(plan, {"lane": variants["lane"]})["change"][1] < 0
    with pytest.raises(hf.MethodError, match=r"mine covers .*perry"):
        hf.scenarios(plan, variants)


@pytest.mark.parametrize("constant", [5000, -5000])
def test_rules_and_costs_on_sites_stay_on_the_search(constant):
    model = hf.models.full_model(hf.example("depots"))
    model.not_both = pyo.Constraint(expr=model.is_open["Lille"] + model.is_open["Leipzig"] <= 1)
    hf.models.add_cost(model, "closing", constant + 90_000 * (1 - model.is_open["Lyon"]))
    plan = assert_agrees(model, "prices")
    assert not any("MILP" in note for note in plan.notes)
    assert plan.hubs.set_index("hub")["open"]["Lyon"]


@pytest.mark.parametrize("method", ["direct", "prices"])
def test_late_orders_written_in_the_demand_rows(method):
    net = hf.Network(
        supply=pd.DataFrame({"source": ["S"], "quantity": [10]}),
        demand=pd.DataFrame({"sink": "C", "period": [1, 2], "quantity": [15, 5], "shortage_cost": 100}),
        lanes=pd.DataFrame({"origin": ["S", "H"], "destination": ["H", "C"], "cost": 1}),
        hubs=pd.DataFrame({"hub": ["H"]}),
    )
    model = hf.models.full_model(net)
    model.late = pyo.Var(bounds=(0, None))
    for row, sign in zip(model.demand_met.values(), (1, -1), strict=True):
        row.set_value(row.body + sign * model.late == row.upper)
    hf.models.add_cost(model, "late", 3 * model.late)
    assert assert_agrees(model, method).cost == pytest.approx(55)
