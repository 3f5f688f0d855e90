"""No bound without proof, no comparison of unlike things, and no raw error from a natural call."""

import json
import math

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from networks import METHODS, tables

import hubflow as hf
from hubflow.cli import main
from hubflow.solvers.runtime import run


@pytest.mark.filterwarnings("ignore:The plan uses lanes")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("dear", ["production", "a small rebate's source"])
def test_a_cost_that_only_looks_like_a_big_m_never_lifts_the_bound(method, dear):
    given = tables(
        {"s": 100, "t": 0},
        {"x": 10, "y": 10},
        {"a": 50},
        {("s", "a"): 1, ("t", "a"): 1, ("a", "x"): 1, ("a", "y"): 2},
    )
    given["demand"]["shortage_cost"] = [15000, None]
    given["supply"]["cost"], optimum = [20000, 0], 350_030
    if dear != "production":  # the dear lane is the only one from a source that pays for its goods to go
        given["supply"], optimum = given["supply"].assign(quantity=100, cost=[0, -20000]), 20 * -5000 + 30
        given["lanes"].loc[1, "cost"] = 15000
    steps = []
    plan = hf.solve(hf.Network(**given), method, progress=steps.append)
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(optimum, rel=1e-3))
    assert not any(step["bound"] > optimum + 1e-3 for step in [*steps, *plan.history.to_dict("records")])


def test_a_changed_copy_passes_the_constructors_checks():
    given = tables(
        {"s": 100},
        {"x": 10},
        {"a": 50, "b": 50},
        {("s", "a"): 1, ("a", "x"): 1, ("a", "b"): 4, ("b", "a"): -1},
    )
    net = hf.Network(**given | {"hubs": given["hubs"].assign(cost=-1)})
    with pytest.raises(hf.DataError, match=r"cycle of hubs .* negative cost"):
        net.scale_costs(0.1, leg="transfer")
    assert hf.solve(net.scale_costs(2, leg="transfer")).cost == 10
    for change in (lambda: net.scale_demand(1e19), lambda: net.scale_costs(1e308)):
        with pytest.raises(hf.DataError, match="too large"):
            change()
    assert net.scale_supply(1e19).supply["quantity"].isna().all()


def test_a_scenarios_change_is_between_optima():
    net = hf.example("beverages")
    for base in (hf.solve(net, "gambarov"), hf.solve(net, "benders", max_iterations=2)):
        assert base.cost > hf.solve(net).cost + 1
        assert hf.scenarios(base, {"same": net})["change"].tolist() == pytest.approx([0, 0], abs=1e-6)
    table = hf.scenarios(net, {"same": net}, method="gambarov", max_iterations=2)
    assert table["change"].isna().all()
    assert "no change is given" in table["cause"][1]


def test_scenarios_on_a_ruled_plan():
    model = hf.models.full_model(net := hf.example("beverages"))
    model.no_cider_in_lille = pyo.Constraint(expr=model.received["Lille", "cider"] == 0)
    assert hf.scenarios(hf.solve_model(model), {"same": net})["change"].tolist() == pytest.approx(
        [0, 0], abs=1e-6
    )


def test_a_method_that_stops_short_has_not_converged(capsys):
    net = hf.example("beverages")
    result = hf.compare(net, ["direct", "gambarov"], step=1.0, max_iterations=30)
    assert (result.agrees, result.converged) == (True, False)
    assert result.table["verdict"].tolist() == ["agrees", "not converged"]
    assert (
        f"NOT converged: gambarov is {100 * result.table['difference'][1]:.2g} % above the optimum"
        in repr(result)
    )
    assert "gambarov has a gap of" in repr(hf.compare(net, "gambarov", max_iterations=2))
    assert not hf.compare(net, ["direct", "prices"], max_iterations=1).converged
    assert hf.compare(hf.example("depots")).converged
    short = ["compare", "--methods", "direct,gambarov", "--max-iterations", "2", "--json"]
    assert main(short) == 0
    assert json.loads(capsys.readouterr().out)["converged"] is False
    assert (main([*short, "--strict"]), main(["compare", "--strict"])) == (1, 0)


def test_an_unbounded_model_is_not_the_solvers_fault():
    model = hf.models.full_model(hf.example("williams"))
    model.overtime = pyo.Var()
    model.total_cost.expr += model.overtime
    with pytest.raises(hf.MethodError, match="fall without limit"):
        hf.solve_model(model)


@pytest.mark.parametrize(
    "wrong", [None, 3, "name", ["a"], pd.DataFrame({"a": [1]})], ids=lambda value: type(value).__name__
)
def test_an_argument_of_the_wrong_type_gets_a_clear_error(wrong, tmp_path):
    net = hf.example("williams")
    plan, builders = (
        hf.solve(net),
        [getattr(hf.models, name) for name in hf.models.__all__ if name.endswith("model")],
    )
    for function in (hf.solve, hf.solve_model, hf.compare, hf.design_fleet, *builders):
        with pytest.raises(hf.HubflowError):
            function(wrong)
    for call in (
        lambda: hf.verify(net, wrong),
        lambda: hf.verify(wrong, plan),
        lambda: hf.export(wrong, tmp_path / "model.lp"),
        lambda: hf.export(net, wrong),
        lambda: hf.scenarios(plan, wrong),
        lambda: hf.scenarios(wrong, {}),
        lambda: hf.solve(net, wrong),
        lambda: hf.compare(net, [wrong]),
        lambda: hf.example(wrong),
        lambda: net.close_hub(wrong),
    ):
        with pytest.raises(hf.HubflowError):
            call()


@pytest.mark.parametrize("path", ["plans", "dense", "lanes", "pyomo"])
def test_a_time_limit_in_the_middle_of_a_step_loses_no_plan(path, monkeypatch):
    """The clock runs out at each look in turn. Once there has been a plan, there is one at every later limit."""
    net = hf.generate(
        *{"dense": (10, 10, 300, 8), "lanes": (5, 60, 40, 1)}.get(path, (2, 3, 6, 2)), family="tight"
    )
    solver = "highs" if path == "pyomo" else "auto"
    looks, found = [], []

    def remaining(self):
        looks.append(1)
        return 1e3 if len(looks) < allowed else 0.0

    monkeypatch.setattr(run.Run, "remaining", property(remaining))
    allowed = math.inf
    optimum = hf.solve(net, "prices", solver).cost
    for allowed in np.linspace(1, len(looks), 25):  # noqa: B007
        looks.clear()
        steps = []
        try:
            plan = hf.solve(net, "prices", solver, progress=steps.append)
        except hf.SolverError as error:
            assert "time limit" in str(error)
            assert all(math.isnan(step["cost"]) for step in steps)
        else:
            assert hf.verify(net, plan)
            assert plan.bound <= optimum * (1 + 1e-9) <= plan.cost * (1 + 2e-9)
            found.append(plan.status)
    assert "time_limit" in found


@pytest.mark.parametrize("method", METHODS[1:])
def test_a_solver_that_fails_late_leaves_the_best_plan(method):
    net, steps = hf.generate(4, 4, 15, 3), []

    class Failing:
        def __init__(self):
            self.inner = pyo.SolverFactory("highs")
            self.options, self.failed = self.inner.options, False

        def solve(self, model, **options):
            if not self.failed and any(step["cost"] > 0 for step in steps):
                self.failed = True
                raise RuntimeError("out of tokens")
            return self.inner.solve(model, **options)

    plan = hf.solve(net, method, Failing(), gap=0, progress=steps.append)
    assert "out of tokens" in plan.notes[0]
    assert hf.verify(net, plan)


def test_building_the_direct_model_stops_at_the_limit():
    clock = run.Run(run.Settings(None, time_limit=0.01))
    with pytest.raises(hf.SolverError, match="time limit"), clock.dropped_at_the_limit():
        while True:
            pass
