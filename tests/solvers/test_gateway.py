import threading

import pyomo.environ as pyo
import pytest
from networks import need
from pyomo.contrib import appsi
from pyomo.contrib.solver.common.factory import SolverFactory

import hubflow as hf
from hubflow.solvers.gateway import choose_solver
from hubflow.solvers.runtime import memory

SOLVERS = ["highs", "glpk", "cbc", "scip", "gurobi", "cplex", "xpress"]


def small_model(need=6.5, domain=pyo.Reals):
    model = pyo.ConcreteModel()
    model.x = pyo.Var([0, 1], bounds=(0, 5), domain=domain)
    model.cost = pyo.Objective(expr=model.x[0] + 2 * model.x[1])
    model.enough = pyo.Constraint([0], rule=lambda m, _: m.x[0] + m.x[1] >= need)
    return model


@pytest.mark.parametrize("name", SOLVERS)
def test_statuses_duals_and_options_mean_the_same(name):
    need(name)
    solver = choose_solver(name)
    session = solver.open(model := small_model())
    outcome = session.solve(time_limit=30, duals=solver.has_duals)
    assert (outcome.status, outcome.objective, outcome.bound) == ("optimal", 8, 8)
    assert session.values(model.x).tolist() == [5, 1.5]
    assert session.duals(model.enough).tolist() == [2 * solver.has_duals]
    assert solver.open(small_model(domain=pyo.Integers)).solve(gap=1e-7).bound == pytest.approx(9)
    assert {solver.open(small_model(20, domain)).solve().status for domain in (pyo.Reals, pyo.Integers)} == {
        "infeasible"
    }
    with pytest.raises(hf.SolverError, match="option"):
        choose_solver(name, {"nonsense": 3}).open(small_model()).solve()


@pytest.mark.parametrize("name", SOLVERS)
def test_a_time_limit_stops_a_hard_milp(name):
    """A market-split problem, which no solver proves in a second."""
    need(name)
    weights = hf.generate(6, 50, 1, 1, family="random").lanes["cost"][:300].round().to_numpy().reshape(6, 50)
    model = pyo.ConcreteModel()
    model.x, model.miss = pyo.Var(range(50), domain=pyo.Binary), pyo.Var(range(6), bounds=(0, None))
    model.split = pyo.Constraint(
        range(6),
        rule=lambda m, i: (
            sum(float(w) * m.x[j] for j, w in enumerate(weights[i])) + m.miss[i] == weights[i].sum() // 2
        ),
    )
    model.cost = pyo.Objective(expr=sum(model.miss.values()))
    outcome = choose_solver(name).open(model).solve(time_limit=1)
    assert outcome.status == "time_limit"
    assert outcome.objective is None or outcome.bound < outcome.objective


@pytest.mark.parametrize(
    "make",
    [
        lambda: SolverFactory("highs"),
        appsi.solvers.Highs,
        lambda: pyo.SolverFactory("highs"),
        lambda: pyo.SolverFactory("appsi_highs"),
    ],
)
def test_solver_objects_of_each_pyomo_interface(make):
    comparison = hf.compare(hf.generate(2, 3, 4, 2), solvers=make(), time_limit=60)
    assert comparison.agrees
    assert comparison.table["status"].tolist() == ["optimal"] * 4


def test_wrong_duals_are_caught():
    class Doubling:
        def __init__(self):
            self.inner = pyo.SolverFactory("highs")
            self.options = self.inner.options

        def solve(self, model, **options):
            results = self.inner.solve(model, **options)
            for entry in results.solution(0).constraint.values():
                entry["Dual"] *= 2
            return results

    with pytest.raises(hf.SolverError, match="duals from doubling do not match"):
        hf.solve(hf.example("beverages"), "benders", Doubling())


def test_a_solver_without_duals():
    engine = pyo.SolverFactory("highs")
    engine.name = "scip"
    plan = hf.solve(net := hf.example("williams"), solver=engine)
    assert (plan.status, plan.cost) == ("optimal", 198_500)
    assert plan.hubs["price"].isna().all()
    assert "no duals" in plan.notes[0]
    with pytest.raises(hf.SolverError, match=r"no duals.*direct"):
        hf.solve(net, "benders", engine)


def test_a_licence_limit_is_explained():
    class Limited:
        def __init__(self):
            self.options = {}

        def solve(self, model, **options):
            raise RuntimeError("Model too large for size-limited license")

    with pytest.raises(hf.SolverError, match=r"under its licence.*highs"):
        hf.solve(hf.example("williams"), solver=Limited())


@pytest.mark.parametrize(
    ("name", "message"),
    [("glkp", 'Did you mean "glpk"'), ("conopt", "conopt.*Ready here: highs"), (3, "name or a Pyomo solver")],
)
def test_a_solver_that_is_not_there(name, message):
    with pytest.raises(hf.SolverError, match=message):
        hf.solve(hf.example("williams"), solver=name)


def test_highs_takes_changing_thread_counts_and_several_callers():
    net, costs = hf.example("williams"), []
    for threads in (1, 2):
        costs.append(hf.solve(net, solver_options={"threads": threads}).cost)
    callers = [threading.Thread(target=lambda: costs.append(hf.solve(net, "benders").cost)) for _ in range(3)]
    for caller in callers:
        caller.start()
    for caller in callers:
        caller.join()
    assert costs == pytest.approx([198_500] * 5)


def test_a_model_too_large_for_memory_is_refused_and_compare_goes_by_bounds(monkeypatch):
    monkeypatch.setattr(memory, "available_memory", lambda: 1e8)
    net = hf.generate(10, 10, 500, 10)
    with pytest.raises(hf.MethodError, match=r"GB of memory.*prices"):
        hf.solve(net, "direct")
    comparison = hf.compare(net, ["direct", "benders", "prices"], gap=1e-3)
    assert comparison.agrees
    assert comparison.table["status"].tolist() == ["not applicable", "optimal", "optimal"]
    assert "rests on the bounds" in repr(comparison)
