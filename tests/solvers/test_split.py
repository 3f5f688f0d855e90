"""The paper's loop and its subproblems."""

import numpy as np
import pandas as pd
import pytest
from networks import SIZE_S

import hubflow as hf
from hubflow.instances.arrays.transforms import two_stage
from hubflow.solvers.gateway import Solver, choose_solver
from hubflow.solvers.paper import phi
from hubflow.solvers.runtime.run import Settings


@pytest.fixture(scope="module")
def net():
    return hf.generate(4, 4, 15, 3, seed=1)


@pytest.mark.parametrize("supply", [1, 1.3])
def test_the_simplex_gives_the_same_phi_and_valid_subgradients(net, supply, monkeypatch):
    monkeypatch.setattr(phi, "SIMPLEX_FROM", 0)
    staged, random = two_stage(net.scale_supply(supply)._arrays), np.random.default_rng(0)
    points = [random.random((4, 3)) * (random.random((4, 3)) < 0.7) + np.eye(4, 3) for _ in range(12)]
    found = {}
    for name in ("auto", "highs"):
        with phi.Subproblems(staged, Settings(choose_solver(name))) as kept:
            found[name] = [kept.evaluate(h) for h in points]
    assert [at.phi for at in found["auto"]] == pytest.approx([at.phi for at in found["highs"]], rel=1e-9)
    for at in found["auto"] + found["highs"]:
        assert at.constant.sum() + (at.dual * at.h).sum() == pytest.approx(at.phi, rel=1e-9)
        assert all(to.phi >= (at.phi + (at.dual * (to.h - at.h)).sum()) * (1 - 1e-9) for to in found["highs"])


@pytest.mark.parametrize(
    ("step", "epsilons"),
    [
        (None, [2 / 3 * np.exp(-1 / 400), 2 / 4 * np.exp(-2 / 400)]),
        ("harmonic", [2 / 3, 2 / 4]),
        ("sqrt", [0.3, 0.3 / 2**0.5]),
        ("constant", [0.02, 0.02]),
        (0.1, [0.1, 0.1]),
        (lambda s: 0.5**s, [0.5, 0.25]),
    ],
)
def test_step_rules_and_the_history(net, step, epsilons):
    plan = hf.solve(net, "gambarov", step=step, max_iterations=12, gap=0)
    history = plan.history
    assert (plan.status, len(history)) == ("iteration_limit", 12)
    assert history["epsilon"][1:3].tolist() == pytest.approx(epsilons)
    assert history["descent"][1:].tolist() == (history["phi"].diff()[1:] <= 0).tolist()
    assert history["cost"].tolist() == history["phi"].cummin().tolist()
    assert history["bound"].is_monotonic_increasing
    assert plan.cost == pytest.approx(history["phi"].min())


def test_insisting_on_descent_stalls_short_of_the_optimum():
    net = hf.generate(*SIZE_S)
    plan = hf.solve(net, "gambarov", step="halving", gap=1e-6)
    assert plan.status == "stalled"
    assert plan.history["descent"].all()
    assert plan.cost > hf.solve(net).cost * (1 + 1e-5)


def test_a_step_obeys_24_and_the_tables_are_the_papers(net):
    first = hf.solve(net, "gambarov", max_iterations=1)
    second = hf.solve(net, "gambarov", max_iterations=2, step=0.05, h0=first.h.iloc[::-1])
    assert second.history["phi"][0] == pytest.approx(first.cost)
    assert second.cost < first.cost
    assert (second.h >= 0.95 * first.h - 1e-9).all(axis=None)
    assert second.h.sum(axis=1).tolist() == pytest.approx(second.hubs["throughput"].tolist())
    assert first.cost + ((first.v + first.u_hat) * (second.h - first.h)).to_numpy().sum() <= second.cost * (
        1 + 1e-12
    )
    assert hf.solve(net, "prices").h is None


def test_an_h0_that_the_lanes_cannot_carry_is_replaced_with_a_note():
    net = hf.example("williams")
    h0 = pd.Series(0.0, hf.solve(net, "benders").h.index)
    h0[["Newcastle", "Birmingham", "London"]] = 65_000, 50_000, 100_000
    plan = hf.solve(net, "gambarov", h0=h0)
    assert plan.status == "optimal"
    assert "cannot carry h0" in plan.notes[0]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"h0": np.ones((4, 3))}, hf.DataError, r"by \(17\), P1 must total"),
        ({"h0": np.ones((2, 2))}, hf.DataError, "a row for each hub"),
        ({"step": "fast"}, hf.MethodError, "harmonic"),
        ({"step": lambda s: 2}, hf.MethodError, "at most 1"),
    ],
)
def test_bad_options(net, options, error, message):
    with pytest.raises(error, match=message):
        hf.solve(net, "gambarov", **options)


@pytest.mark.parametrize("method", ["gambarov", "benders"])
def test_the_pyomo_path_builds_each_model_once(net, method, monkeypatch):
    opened, original = [], Solver.open
    monkeypatch.setattr(
        Solver, "open", lambda self, model, **k: opened.append(model.name) or original(self, model, **k)
    )
    plan = hf.solve(net, method, "highs", max_iterations=10, gap=0)
    assert len(plan.history) == 10
    assert sum("subproblem" in name for name in opened) == 2 * 3
    assert sum("aster" in name for name in opened) == 1
