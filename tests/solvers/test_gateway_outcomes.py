"""What a session reports is true, whatever stopped the solver and whatever kind of model it had."""

import logging
import math
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyomo.environ as pyo
import pytest
from networks import need
from pyomo.contrib import appsi
from pyomo.contrib.solver.common.factory import SolverFactory

import hubflow as hf
from hubflow.models.pyomo.process_state import PYOMO_TURN
from hubflow.solvers.gateway import choose_solver, quiet_pyomo

OBJECTS = {
    "modern": lambda: SolverFactory("highs"),
    "appsi": appsi.solvers.Highs,
    "wrapped": lambda: pyo.SolverFactory("highs"),
    "appsi_highs": lambda: pyo.SolverFactory("appsi_highs"),
}
WITH_DUALS = ["highs", "glpk", "cbc", "gurobi", *OBJECTS]
EVERY = [*WITH_DUALS, "scip"]


def solver(name, options=None):
    if name in OBJECTS:
        return choose_solver(OBJECTS[name](), options)
    need(name)
    return choose_solver(name, options)


def small():
    """x = (5, 1.5) at a cost of 8."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var([0, 1], bounds=(0, 5))
    model.cost = pyo.Objective(expr=model.x[0] + 2 * model.x[1])
    model.enough = pyo.Constraint([0], rule=lambda m, _: m.x[0] + m.x[1] >= 6.5)
    return model


def with_suffixes(model):
    model.dual, model.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    return model


def covering():
    """A MILP whose first plans are not its best."""
    random = np.random.default_rng(3)
    weights = random.integers(10, 100, (5, 30))
    costs = weights.sum(axis=0) + random.integers(0, 50, 30)
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(30), domain=pyo.Binary)
    model.cover = pyo.Constraint(
        range(5), rule=lambda m, i: sum(int(w) * m.x[j] for j, w in enumerate(weights[i])) >= 600
    )
    model.cost = pyo.Objective(expr=100 + sum(int(c) * model.x[j] for j, c in enumerate(costs)))
    return model


def market_split():
    """Plans are found at once, and the proof takes hours."""
    weights = np.random.default_rng(0).integers(0, 100, (6, 50))
    model = pyo.ConcreteModel()
    model.x, model.miss = pyo.Var(range(50), domain=pyo.Binary), pyo.Var(range(6), bounds=(0, None))
    model.split = pyo.Constraint(
        range(6),
        rule=lambda m, i: (
            sum(int(w) * m.x[j] for j, w in enumerate(weights[i])) + m.miss[i] == int(weights[i].sum()) // 2
        ),
    )
    model.cost = pyo.Objective(expr=sum(model.miss.values()))
    return model


@pytest.fixture(scope="module")
def optimum():
    return round(solver("highs").open(covering()).solve(gap=0).objective)


@pytest.mark.parametrize("name", EVERY)
def test_a_finished_search_proves_its_plan(name, optimum):
    outcome = solver(name).open(covering()).solve(gap=1e-7, duals=True)
    assert (outcome.status, outcome.notes) == ("optimal", ())
    assert (outcome.objective, outcome.bound) == pytest.approx((optimum, optimum))


@pytest.mark.parametrize(
    ("name", "options", "status"),
    [
        ("highs", {"mip_max_improving_sols": 1}, "iteration_limit"),
        ("highs", {"objective_target": 1e5}, "iteration_limit"),
        ("highs", {"mip_abs_gap": 500}, "optimal"),
        ("highs", {"mip_rel_gap": 0.2}, "optimal"),
        ("appsi_highs", {"mip_max_improving_sols": 1}, "iteration_limit"),
        ("modern", {"objective_target": 1e5}, "iteration_limit"),
        ("glpk", {"mipgap": 0.2}, "optimal"),
        ("cbc", {"allow": 500}, "optimal"),
        ("cbc", {"ratio": 0.2}, "optimal"),
        ("cbc", {"increment": 500}, "optimal"),
        ("cbc", {"maxSolutions": 1}, "iteration_limit"),
        ("cbc", {"maxNodes": 0}, "iteration_limit"),
        ("scip", {"limits/solutions": 1}, "iteration_limit"),
        ("scip", {"limits/gap": 0.2}, "optimal"),
        ("gurobi", {"SolutionLimit": 1}, "iteration_limit"),
        ("gurobi", {"BestObjStop": 1e5}, "iteration_limit"),
        ("gurobi", {"mipgap": 0.2}, "optimal"),
    ],
)
def test_an_early_stop_keeps_its_plan_and_a_true_bound(name, options, status, optimum):
    session = solver(name, options).open(model := covering())
    outcome = session.solve(gap=1e-7)
    session.load()
    assert outcome.status == status
    assert pyo.value(model.cost) == pytest.approx(outcome.objective)
    assert outcome.bound < optimum <= outcome.objective + 1e-6
    if name in ("glpk", "cbc"):  # they solve the relaxation before they look for a plan
        assert outcome.bound > 0.8 * optimum


def test_a_relaxation_is_no_plan():
    with pytest.raises(hf.SolverError, match=r"no feasible plan.*options"):
        solver("glpk", {"nomip": None}).open(covering()).solve()


def test_a_silent_log_proves_nothing(optimum):
    outcome = solver("cbc", {"log": 0, "allow": 500}).open(covering()).solve()
    assert outcome.bound <= optimum <= outcome.objective


@pytest.mark.parametrize(
    ("name", "option"), [("highs", "objective_bound"), ("cbc", "cutoff"), ("gurobi", "Cutoff")]
)
def test_a_cutoff_is_no_proof_of_infeasibility(name, option, optimum):
    outcome = solver(name, {option: optimum - 50}).open(covering()).solve()
    assert outcome.status != "infeasible"
    assert outcome.bound <= optimum - 50


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize("name", EVERY)
def test_ctrl_c_gives_the_plan_so_far(name):
    session = solver(name).open(model := market_split())
    # From outside, as some solvers let no other thread run.
    press = subprocess.Popen(
        [sys.executable, "-c", f"import os, time; time.sleep(1.5); os.kill({os.getpid()}, 2)"]
    )
    try:
        outcome = session.solve(time_limit=20)
    except KeyboardInterrupt:
        pytest.fail("the plan was lost")
    finally:
        press.kill()
        press.wait()
    assert outcome.status == "interrupted"
    session.load()
    assert outcome.bound < outcome.objective == pytest.approx(pyo.value(model.cost))


@pytest.mark.parametrize(
    ("name", "option"),
    [
        ("highs", "time_limit"),
        ("appsi_highs", "time_limit"),
        ("glpk", "tmlim"),
        ("cbc", "seconds"),
        ("scip", "limits/time"),
        ("gurobi", "timelimit"),
    ],
)
def test_the_sooner_time_limit_holds(name, option):
    theirs = solver(name, {option: 0.3}).open(market_split()).solve(time_limit=3600)
    ours = solver(name, {option: 3600}).open(market_split()).solve(time_limit=0.3)
    assert theirs.status == ours.status == "time_limit"
    assert "held: the solver's own time limit of 0.3 s" in theirs.notes[0]
    assert "held: time_limit" in ours.notes[0]


@pytest.mark.parametrize("name", OBJECTS)
def test_settings_on_a_solver_object_hold_and_stay(name, optimum):
    engine = OBJECTS[name]()
    engine.config.time_limit = 0.3
    assert choose_solver(engine).own_time_limit == 0.3
    assert choose_solver(engine).open(market_split()).solve().status == "time_limit"
    assert engine.config.time_limit == 0.3
    engine.config.time_limit = None
    setattr(engine.config, "mip_gap" if "appsi" in name else "rel_gap", 0.2)
    outcome = choose_solver(engine).open(covering()).solve(time_limit=60, gap=1e-7)
    assert outcome.bound < optimum - 1
    assert outcome.notes == ("The solver's own gap of 0.2 held, in place of hubflow's.",)
    assert engine.config.time_limit is None


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("cbc", {"ratioGap": -3}),
        ("cbc", {"presolve": "no"}),
        ("cbc", {"sec": "soon"}),
        ("glpk", {"mipgap": -3}),
    ],
)
def test_an_option_with_a_bad_value_is_refused(name, options):
    with pytest.raises(hf.SolverError, match="option"):
        solver(name, options).open(covering()).solve()


@pytest.mark.parametrize("name", EVERY)
def test_a_kept_session_takes_a_new_time_limit_each_time(name):
    session = solver(name).open(market_split(), repeated=True)
    assert [session.solve(time_limit=limit).status for limit in (0.2, 0)] == ["time_limit"] * 2


@pytest.mark.parametrize("name", ["cbc", "scip", "gurobi"])
def test_sos_rules_give_a_plan_without_duals(name):
    model = with_suffixes(small())
    model.x.setub(10)
    model.x[0].setub(5)
    model.one = pyo.SOSConstraint(var=model.x, sos=1)
    session = solver(name).open(model)
    outcome = session.solve(duals=True)
    assert (outcome.status, session.has_duals, len(model.dual)) == ("optimal", False, 0)
    assert (outcome.objective, outcome.bound) == pytest.approx((13, 13))


@pytest.mark.parametrize("name", ["highs", "modern", "scip", "gurobi"])
def test_a_quadratic_cost_gives_a_plan_without_duals(name):
    model = small()
    model.cost.expr += model.x[0] ** 2
    session = solver(name).open(model)
    outcome = session.solve(duals=True)
    assert (outcome.status, session.has_duals) == ("optimal", False)
    assert (outcome.objective, outcome.bound) == pytest.approx((13.75, 13.75), rel=1e-5)


@pytest.mark.parametrize("name", ["highs", "modern"])
def test_highs_does_not_round_a_flat_quadratic_cost(name):
    model = hf.models.full_model(hf.example("williams"))
    model.total_cost.expr += 1e-5 * sum(model.throughput[hub] ** 2 for hub in model.HUBS)
    assert solver(name).open(model).solve().objective == pytest.approx(257_500, rel=1e-8)


@pytest.mark.parametrize(
    ("name", "extra"),
    [
        *((name, "SOS") for name in ("highs", "glpk", "appsi_highs")),
        *((name, "quadratic cost") for name in ("glpk", "cbc", "appsi_highs")),
        *((name, "quadratic rules") for name in ("highs", "glpk", "cbc")),
        ("highs", "integer variables and a quadratic"),
        ("highs", "not convex"),
        ("gurobi", "nonlinear"),
    ],
)
def test_a_solver_says_what_it_cannot_take(name, extra):
    model = small()
    if extra == "SOS":
        model.one = pyo.SOSConstraint(var=model.x, sos=1)
    elif extra == "quadratic rules":
        model.circle = pyo.Constraint(expr=model.x[0] ** 2 <= 20)
    else:
        model.cost.expr += (-1 if extra == "not convex" else 1) * model.x[0] ** (
            3 if extra == "nonlinear" else 2
        )
        model.x[1].domain = pyo.Integers if "integer" in extra else pyo.Reals
    with pytest.raises(hf.SolverError, match=f"cannot take this model.*{extra}"):
        solver(name).open(model).solve()


@pytest.mark.parametrize("name", WITH_DUALS)
def test_fixed_integers_leave_an_lp_with_duals(name):
    model = with_suffixes(small())
    model.on, model.unused = pyo.Var(domain=pyo.Binary), pyo.Var(domain=pyo.Integers)
    model.switch = pyo.Constraint([0], rule=lambda m, _: m.x[0] <= 4 * m.on)
    session = solver(name).open(model)
    assert session.solve(duals=True).objective == pytest.approx(9)
    assert not session.has_duals
    model.on.fix(1)
    session = solver(name).open(model)
    assert session.solve(duals=True).bound == pytest.approx(9)
    assert session.has_duals
    assert [*session.duals(model.enough), *session.duals(model.switch)] == pytest.approx([2, -1])
    assert (model.on.domain, model.unused.domain, model.on.fixed) == (pyo.Binary, pyo.Integers, True)
    session.solve()
    assert not session.has_duals


@pytest.mark.parametrize("name", EVERY)
def test_suffixes_hold_the_last_solve_or_nothing(name):
    model = with_suffixes(small())

    def solved():
        model.dual[model.enough[0]] = model.rc[model.x[0]] = 99
        session = solver(name).open(model)
        if session.solve().objective is not None:
            session.load()
        return [*model.dual.values(), *(model.rc[x] for x in model.x.values() if x in model.rc)]

    assert solved() == pytest.approx([] if name == "scip" else [2, -1, 0])
    model.x[1].domain = pyo.Integers
    assert solved() == []
    model.x[1].domain = pyo.Reals
    model.x[1].setub(1)
    assert solved() == []


@pytest.mark.parametrize("name", EVERY)
@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
@pytest.mark.parametrize(("most", "status"), [(7, "unbounded"), (6, "infeasible")])
def test_unbounded_is_told_from_infeasible(name, domain, most, status):
    model = small()
    model.x.domain = domain
    model.free = pyo.Var()
    model.cost.expr += model.free
    model.most = pyo.Constraint(expr=model.x[0] + model.x[1] <= most)
    cost = model.cost.expr
    outcome = solver(name).open(model).solve(duals=True)
    assert (outcome.status, outcome.objective, outcome.bound) == (status, None, -math.inf)
    assert model.cost.expr is cost


@pytest.mark.parametrize("name", ["highs", "appsi_highs", "glpk", "cbc", "scip", "gurobi"])
def test_several_threads_solve_at_once(name):
    chosen, output, level = solver(name), sys.stdout, logging.getLogger("pyomo").level

    def cost(_):
        with quiet_pyomo():
            session = chosen.open(model := small(), repeated=True)
            model.more = pyo.Constraint(expr=model.x[1] >= 2)
            session.add([model.more])
            return session.solve().objective

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(cost, range(12))) == pytest.approx([8.5] * 12)
    assert (sys.stdout, logging.getLogger("pyomo").level) == (output, level)


def test_added_rows_are_translated_by_one_thread_at_a_time(monkeypatch):
    """Pyomo's translation keeps its mode in a global, so two at once can crash each other."""
    session, free = solver("highs").open(model := small(), repeated=True), []

    def translate(*_):
        with ThreadPoolExecutor(1) as other:
            free.append(other.submit(PYOMO_TURN.acquire, blocking=False).result())
            if free[-1]:
                other.submit(PYOMO_TURN.release)

    monkeypatch.setattr(type(SolverFactory("highs")), "add_constraints", translate)
    session.add([model.enough[0]])
    assert free == [False]
