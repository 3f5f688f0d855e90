import json
import os
import signal

import pyomo.environ as pyo
import pytest
from networks import network

import hubflow as hf
from hubflow.cli import main
from hubflow.solvers.runtime import shards


@pytest.fixture(scope="module")
def net():
    return hf.generate(6, 6, 40, 4)


@pytest.mark.parametrize(
    ("method", "solver"),
    [("prices", "auto"), ("prices", "highs"), ("benders", "highs"), ("gambarov", "auto")],
)
def test_two_workers_give_the_cost_of_one(net, method, solver):
    one, two = (hf.solve(net, method, solver, workers=workers) for workers in (1, 2))
    assert two.status == "optimal"
    assert two.cost == pytest.approx(one.cost, rel=1e-12)
    assert hf.verify(net, two)


@pytest.mark.parametrize("method", ["prices", "benders"])
def test_threads_on_the_compiled_simplex(method):
    net = hf.generate(10, 8, 400, 7)
    costs = [hf.solve(net, method, workers=workers).cost for workers in (1, 2, 50)]
    assert costs == pytest.approx([costs[0]] * 3, rel=1e-9)


def test_errors_cross_processes_and_solver_objects_do_not(net):
    cut_off = network({"s": 9}, {"x": 1, "y": 1}, {"g": 9}, {("s", "g"): 1, ("g", "x"): 1})
    cut_off = hf.Network(
        supply=cut_off.supply.loc[[0, 0]].assign(product=["a", "b"]),
        demand=cut_off.demand.assign(product=["a", "b"]),
        hubs=cut_off.hubs,
        lanes=cut_off.lanes,
    )
    with pytest.raises(hf.InfeasibleError, match="to y"):
        hf.solve(cut_off, "benders", "highs", workers=2)
    with pytest.raises(hf.MethodError, match="solver's name"):
        hf.solve(net, "benders", pyo.SolverFactory("highs"), workers=2)


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(
            **options, scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"}
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.mark.xdist_group("cluster")
@pytest.mark.parametrize(
    ("method", "kill_at"),
    [("prices", None), ("prices", 4), ("prices", "the end"), ("benders", 4), ("gambarov", 4)],
)
def test_a_cluster_gives_the_right_cost_even_if_a_worker_is_killed(net, client, method, kill_at):
    client.wait_for_workers(2, timeout=60)
    killed = []

    def kill(step):
        if not killed and (step["step"] == kill_at or (kill_at == "the end" and step["gap"] <= 1e-9)):
            killed.append(min(client.run(os.getpid).values()))
            os.kill(killed[0], getattr(signal, "SIGKILL", signal.SIGTERM))

    plan = hf.solve(net, method, client=client, progress=kill)
    assert len(killed) == (kill_at is not None)
    assert plan.status == "optimal"
    assert plan.cost == pytest.approx(
        hf.solve(net, "direct").cost, rel=1.1e-3 if method == "gambarov" else 1e-8
    )
    assert hf.verify(net, plan)
    assert not any(
        client.run(eval, f"len(__import__('importlib').import_module('{shards.__name__}')._held)").values()
    )


@pytest.mark.xdist_group("cluster")
def test_the_scheduler_flag(client, tmp_path, capsys):
    hf.example("beverages").write(tmp_path / "net")
    assert main(["solve", str(tmp_path / "net"), "--scheduler", client.scheduler.address, "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["method"], result["cost"]) == (
        "prices",
        pytest.approx(hf.solve(hf.example("beverages")).cost),
    )
