"""The paper's loop in a researcher's hands: its pieces, callbacks, masters of one's own, and studies."""

import highspy
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from matplotlib.colors import to_hex
from plain_pyomo import plain_pyomo

import hubflow as hf


def sparse(seed=0, scale=1.0):
    """With missing lanes and a direct one."""
    net = hf.generate(4, 4, 10, 2, seed=seed, missing=0.5, surplus=0.1)
    lanes = pd.concat([net.lanes, pd.DataFrame({"origin": ["S1"], "destination": ["D1"], "cost": [50.0]})])
    hubs = net.hubs.assign(capacity=net.hubs["capacity"] * scale)
    return hf.Network(net.scale_supply(scale).supply, net.scale_demand(scale).demand, hubs, lanes)


@pytest.mark.parametrize("scale", [1, 1e7])
def test_a_loop_of_ones_own_is_the_built_in_one(scale):
    with hf.Split(net := sparse(scale=scale)) as split:
        best = at = split.evaluate(split.start())
        phi = [at.phi]
        for s in range(1, 30):
            at = split.evaluate(split.move(at.h, at.v + at.u_hat, 2 / (s + 2)))
            best, phi = min(best, at, key=lambda point: point.phi), [*phi, at.phi]
        plan = split.plan(best.h)
    built_in, optimum = (
        hf.solve(net, "gambarov", step="harmonic", max_iterations=30, gap=0),
        hf.solve(net).cost,
    )
    assert phi[:3] == pytest.approx(built_in.history["phi"][:3].tolist())
    assert (plan.cost, plan.bound) == pytest.approx((best.phi, optimum))
    assert plan.cost <= 1.03 * optimum and hf.verify(net, plan)
    pd.testing.assert_frame_equal(plan.h, best.h)
    assert plan.h.index.equals(built_in.h.index)


def test_the_public_masters_take_the_cuts():
    split, cuts = hf.Split(net := sparse(scale=1e7)), []
    gradient = split.evaluate(split.start()).v * 0
    gradient.iloc[0] = -1
    for _ in range(30):
        master = hf.models.master_model(net, gradient, cuts=cuts)
        pyo.SolverFactory("highs").solve(master)
        if not (at := split.evaluate(pd.Series(master.h.extract_values()).unstack())).cuts:
            break
        assert (at.phi, at.v) == (np.inf, None)
        with pytest.raises(hf.DataError, match="cannot carry"):
            split.plan(at.h)
        cuts += at.cuts
    assert cuts and hf.verify(net, split.plan(at.h))
    assert len(hf.models.cut_master_model(net, cuts=cuts).feasibility_cuts) == len(cuts)


def test_a_split_says_what_is_wrong():
    split = hf.Split(hf.example("beverages"))
    with pytest.raises(hf.DataError, match=r"h is not in H: by \(17\)"):
        split.evaluate(2 * split.start())
    with pytest.raises(hf.MethodError, match="periods"):
        hf.Split(hf.example("seasonal"))
    with pytest.raises(hf.InfeasibleError, match="cannot be served"):
        hf.Split(hf.example("beverages").scale_demand(2))


@pytest.mark.parametrize("method", ["gambarov", "benders", "prices"])
def test_a_callback_sees_each_step_and_stops_the_solve(method):
    net, seen = hf.example("beverages").scale_costs(1e7), []
    plan = hf.solve(net, method, callback=lambda state: seen.append(state) or state.step == 3)
    assert (plan.status, [state.step for state in seen]) == ("stopped", [1, 2, 3])
    assert hf.verify(net, plan)
    if method == "prices":
        whole = hf.solve(net, method, callback=seen.append)
        assert seen[-1].prices["hub_capacity[Lille]"] == pytest.approx(
            whole.hubs.set_index("hub")["price"]["Lille"]
        )
        assert seen[-1].h is None
    else:
        at = hf.Split(net).evaluate(seen[-1].h)
        assert (seen[-1].cost, seen[-1].phi) == pytest.approx((plan.cost, at.phi))
        assert seen[-1].v.shape == seen[-1].u_hat.shape == plan.h.shape


def test_a_callback_stops_a_search_over_sites_and_direct_refuses_one():
    plan = hf.solve(hf.example("depots"), callback=lambda state: state.cost > 0, gap=0)
    assert (plan.status, plan.method) == ("stopped", "prices")
    with pytest.raises(hf.MethodError, match="does not take callback"):
        hf.solve(hf.example("depots"), "direct", callback=print)


@pytest.mark.parametrize("rule", [lambda s: min(0.5, s.gap), lambda s, state: min(0.5, state.gap + 0 * s)])
def test_a_step_rule_sees_the_state(rule):
    history = hf.solve(hf.example("beverages"), step=rule, max_iterations=5).history
    assert history["epsilon"][1:].tolist() == pytest.approx(history["gap"][:-1].clip(upper=0.5).tolist())


@pytest.mark.parametrize(
    ("method", "builder"), [("gambarov", hf.models.master_model), ("benders", hf.models.cut_master_model)]
)
def test_a_changed_master(method, builder):
    net = hf.example("beverages")
    master, model = builder(net), hf.models.full_model(net)
    master.mine = pyo.Constraint(expr=master.h["Lille", "cider"] <= 10)
    model.mine = pyo.Constraint(expr=model.received["Lille", "cider"] <= 10)
    plan = hf.solve(net, method, master=master, max_iterations=80)
    assert plan.h.loc["Lille", "cider"] <= 10 + 1e-6 and hf.verify(net, plan)
    assert plan.cost == pytest.approx(plain_pyomo(model), rel=5e-3)
    assert not plan.history["bound"].max() > hf.solve(net).cost * (1 + 1e-9)
    with pytest.raises(hf.MethodError, match="other hubs or products"):
        hf.solve(hf.example("williams"), method, master=master)


def test_a_function_as_master_hears_of_the_cuts():
    def master(state, epsilon):
        model = hf.models.master_model(net, state.v + state.u_hat, state.h, epsilon, cuts=state.cuts)
        pyo.SolverFactory("highs").solve(model)
        return pd.Series(model.h.extract_values()).unstack()

    plan = hf.solve(net := sparse(), "gambarov", master=master, max_iterations=15)
    assert (plan.status, plan.cost) == ("iteration_limit", pytest.approx(hf.solve(net).cost, rel=0.05))


def test_both_bounds_are_true_and_labelled_and_the_search_can_be_switched_off():
    net = hf.example("beverages")
    both, alone = (hf.solve(net, "gambarov", max_iterations=10, price_search=on) for on in (True, False))
    at = hf.Split(net).evaluate(hf.Split(net).start())
    slope = at.v + at.u_hat
    linearised = at.phi + plain_pyomo(hf.models.master_model(net, slope)) - (slope * at.h).sum(axis=None)
    assert both.history["bound_22"][0] == pytest.approx(linearised)
    assert alone.bound == pytest.approx(alone.history["bound_22"].max())
    assert alone.bound < both.bound == pytest.approx(both.history["bound_prices"].max())
    assert hf.verify(net, alone) and "bound_prices" not in alone.history
    labels = " ".join(both.plot_history().get_legend_handles_labels()[1])
    assert "(22)" in labels and "search for prices" in labels
    plt.close("all")


def test_a_study():
    def own(net):
        split = hf.Split(net, "highs")
        return split.plan(split.start())

    networks = {
        "a": sparse(1),
        "large": hf.generate(10, 10, 120, 5),
        "depots": hf.example("depots"),
        "none": sparse().scale_demand(3),
    }
    study = hf.compare(
        networks, {"lp": {"method": "direct"}, "cuts": {"method": "benders"}, "own": own}, max_iterations=200
    )
    table = study.table.set_index(["network", "method"])
    assert table.loc["large", "engine"].tolist() == ["highs", "network simplex", "highs"]
    assert table.loc["depots", "status"].tolist() == ["optimal", "not applicable", "not applicable"]
    assert table.loc["none", "status"].tolist() == ["infeasible"] * 3
    assert table.loc[("a", "own"), "gap"] > 1e-3 > table.loc[("a", "cuts"), "gap"]
    assert study.agrees and not study.converged and "own (highs) on a" in repr(study)
    solved = {line.get_label(): line.get_ydata()[-1] for line in study.profile().get_lines()}
    assert solved == {"lp": 0.75, "cuts": 0.5, "own": 0}
    assert study.plot(network="a", x="seconds").get_xlabel() == "Seconds"
    plt.close("all")


def test_runs_are_told_apart_however_many_there_are():
    plan = hf.solve(net := hf.example("williams"), "prices")
    result = hf.compare(dict.fromkeys(range(14), net), {f"${at}^": lambda _: plan for at in range(11)})
    ax = result.plot()
    looks = {(to_hex(line.get_color()), line.get_marker()) for line in ax.get_legend_handles_labels()[0]}
    assert len(looks) == 14 * 11
    result.profile().figure.draw_without_rendering()
    plt.close("all")


@pytest.mark.parametrize("form", ["lp", "mps"])
def test_export_takes_the_subproblems_and_masters(form, tmp_path):
    split = hf.solve(net := hf.example("beverages"), "gambarov", max_iterations=3)
    models = [
        builder(net, "juice", split.h) for builder in (hf.models.inbound_model, hf.models.outbound_model)
    ]
    for model in [
        *models,
        hf.models.master_model(net, split.v, split.h, 0.1),
        hf.models.cut_master_model(net),
    ]:
        hf.export(model, path := tmp_path / f"part.{form}")
        highs = highspy.Highs()
        highs.silent(), highs.readModel(str(path)), highs.run()
        assert highs.getObjectiveValue() == pytest.approx(plain_pyomo(model))


@pytest.mark.parametrize("seed", range(6))
def test_generate_leaves_a_plan_whatever_is_missing(seed):
    family = ["standard", "sparse", "tight"][seed % 3]
    net, whole = (
        hf.generate(6, 6, 30, 3, seed, family, missing=0.5, slack=0.4, surplus=0.2),
        hf.generate(6, 6, 30, 3, seed, family),
    )
    demand = net.demand["quantity"].sum()
    assert (net.hubs["capacity"].sum(), net.supply["quantity"].sum()) == pytest.approx(
        (1.4 * demand, 1.2 * demand)
    )
    assert len(net.lanes) == pytest.approx(len(whole.lanes) / 2, abs=8)
    assert hf.solve(hf.generate(6, 6, 30, 3, seed, family, missing=0.99, slack=0)).status == "optimal"
    with pytest.raises(hf.DataError, match="missing must be a share"):
        hf.generate(missing=30)
