"""Stopping early, starting warm, and options."""

import signal

import highspy
import pytest
from networks import METHODS, SIZE_S, assert_solves, random_tables, reference_cost

import hubflow as hf
from hubflow.solvers.prices.master import master_lp
from hubflow.solvers.prices.starts.scaling import Scaling

LOOPS = METHODS[1:]


@pytest.fixture(scope="module")
def net():
    return hf.generate(*SIZE_S)


@pytest.mark.parametrize("method", LOOPS)
@pytest.mark.parametrize("stop", ["iteration_limit", "interrupted"])
def test_an_early_stop_gives_a_feasible_plan_and_its_gap(net, method, stop):
    def press_control_c(step):
        if step["step"] == 18:
            signal.raise_signal(signal.SIGINT)

    plan = hf.solve(
        net, method, **{"max_iterations": 18} if stop == "iteration_limit" else {"progress": press_control_c}
    )
    assert (plan.status, len(plan.history)) == (stop, 18)
    assert plan.bound < hf.solve(net).cost < plan.cost
    assert plan.gap == pytest.approx(1 - plan.bound / plan.cost)
    assert hf.verify(net, plan)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize("method", METHODS)
def test_no_time_at_all(net, method):
    if method in ("direct", "prices"):
        with pytest.raises(hf.SolverError, match=r"time limit.*none yet"):
            hf.solve(net, method, time_limit=0)
    else:
        assert hf.solve(net, method, time_limit=0).status == "time_limit"


def test_a_loose_gap_stops_sooner(net):
    loose, tight = hf.solve(net, "benders", gap=0.02), hf.solve(net, "benders")
    assert (loose.status, tight.status) == ("optimal", "optimal")
    assert tight.gap <= 1e-6 < loose.gap <= 0.02
    assert len(loose.history) < len(tight.history)


CHANGES = {
    "capacity": lambda net: net.with_capacity("H2", 0.9 * net.hubs["capacity"][1]),
    "closed hub": lambda net: net.scale_demand(0.8).close_hub("H3"),
    "costs": lambda net: net.scale_costs(1.3, origin="H1"),
    "demand": lambda net: net.scale_demand(0.7, product="P1").scale_demand(0, sink="D2"),
    "lanes": lambda net: hf.Network(
        supply=net.supply, demand=net.demand, hubs=net.hubs[::-1], lanes=net.lanes[3:]
    ),
    "another network": lambda net: hf.generate(3, 3, 5, 2),
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize(
    ("method", "sinks"), [("prices", 20), ("prices", 600), ("benders", 20), ("gambarov", 20)]
)
def test_a_warm_start_gives_the_same_optimum(change, method, sinks):
    net = hf.generate(6, 8, sinks, 5)
    changed = CHANGES[change](net)
    start = hf.solve(net, "prices")
    assert_solves(changed, hf.solve(changed, "prices", gap=1e-8).cost, method, start=start)
    assert hf.verify(net, start)


@pytest.mark.parametrize("seed", range(600, 620))
def test_warm_starts_on_random_networks(seed):
    tables = random_tables(seed)
    tables["demand"]["shortage_cost"] = tables["demand"]["shortage_cost"].fillna(50)
    start = hf.solve(hf.Network(**tables), "prices")
    for name, column in [("demand", "quantity"), ("supply", "quantity"), ("lanes", "cost")]:
        tables[name][column] = tables[name][column].abs().sample(frac=1, random_state=seed).to_numpy()
        start = assert_solves(hf.Network(**tables), reference_cost(tables), "prices", start=start)


def test_a_warm_start_saves_steps():
    net = hf.generate(10, 10, 300, 10)
    start = hf.solve(net)
    assert len(hf.solve(net, start=start).history) < len(start.history)


def test_auto_picks_by_size_and_options(net):
    assert hf.solve(net).method == hf.solve(hf.example("depots")).method == "direct"
    assert hf.solve(hf.generate(10, 10, 300, 10)).method == "prices"
    assert hf.solve(net, step="sqrt", max_iterations=2).method == "gambarov"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "price"}, 'Did you mean "prices"'),
        ({"method": "direct", "workers": 2}, "does not take workers"),
        ({"method": "prices", "step": "sqrt"}, "It is for gambarov"),
        ({"gap": 5}, "gap is a share"),
        ({"time_limit": -1}, "seconds"),
        ({"max_iterations": 0}, "1 or more"),
        ({"start": 3}, "start must be a plan"),
        ({"client": "address"}, "Client"),
    ],
)
def test_no_option_is_ignored(net, options, message):
    with pytest.raises(hf.MethodError, match=message):
        hf.solve(net, **options)


@pytest.mark.parametrize("family", ["standard", "tight", "sparse"])
def test_one_step_of_prices_is_enough_for_a_plan(family):
    net = hf.generate(10, 10, 300, 10, family=family)
    plan, best = hf.solve(net, "prices", max_iterations=1), hf.solve(net).cost
    assert plan.status == "iteration_limit"
    assert plan.bound < best < plan.cost < 1.2 * best
    assert hf.verify(net, plan)


def test_a_stop_during_the_first_prices_still_gives_a_plan_and_a_bound(monkeypatch):
    net, solve = hf.generate(10, 10, 300, 10), Scaling.solve
    best = hf.solve(net).cost

    def interrupted(*arguments):
        signal.raise_signal(signal.SIGINT)
        return solve(*arguments)

    monkeypatch.setattr(Scaling, "solve", interrupted)
    plan = hf.solve(net, "prices")
    assert plan.status == "interrupted"
    assert 0.7 * best < plan.bound < best < plan.cost
    assert hf.verify(net, plan)


def test_an_early_plan_keeps_stock_within_its_limits():
    ruled = hf.example("seasonal")
    net = hf.Network(
        ruled.supply,
        ruled.demand.assign(shortage_cost=5000),
        ruled.hubs,
        ruled.lanes,
        products=ruled.products,
        sources=ruled.sources,
    )
    plan = hf.solve(net, "prices", max_iterations=1)
    assert len(plan.stock)
    assert plan.bound < hf.solve(net).cost < plan.cost
    assert hf.verify(net, plan)


def test_a_master_that_is_stopped_builds_no_model_for_a_second_try(net, monkeypatch):
    def interrupted(*_):
        signal.raise_signal(signal.SIGINT)
        return highspy.HighsModelStatus.kInterrupt

    monkeypatch.setattr("hubflow.solvers.runtime.run._GRACE", 0)
    monkeypatch.setattr(master_lp, "run_for", interrupted)
    monkeypatch.setattr(master_lp, "ModelledProgram", lambda *_: pytest.fail("built after the stop"))
    plan = hf.solve(net, "prices")
    assert plan.status == "interrupted"
    assert hf.verify(net, plan)
