"""Pools rebuild their shards or give up with a reason. They never spin."""

import logging
import os
import time
from types import SimpleNamespace

import pytest

import hubflow as hf
from hubflow.solvers.runtime import shards
from hubflow.solvers.runtime.pool import despite_lost_workers, open_pool
from hubflow.solvers.runtime.run import NoPlanYet, Settings
from hubflow.solvers.runtime.shards import WorkerLost


def pool_of(**options):
    class Shard:  # local, so that workers get it by value
        def __init__(self, shared, products):
            self.calls, self.ballast = 0, []

        def count(self):
            self.calls += 1
            return self.calls

        def vanish(self):
            shards.forget_shards(list(shards._held))

        def stay_lost(self):
            raise shards.ShardMissing

        def grow(self):
            self.ballast.append(b"x" * 20_000_000)
            time.sleep(1.1)  # loky weighs a worker once a second
            return os.getpid()

        def time_out(self):
            raise TimeoutError("the shard's own")

    return open_pool(Shard, None, 2, 2, Settings(SimpleNamespace(engine=None), **options), pyomo=True)


@pytest.fixture
def client():
    distributed = pytest.importorskip("distributed")
    options = {
        "host": "127.0.0.1",
        "protocol": "tcp",
        "dashboard_address": None,
        "silence_logs": logging.CRITICAL,
    }
    with (
        distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            processes=False,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            **options,
        ) as cluster,
        distributed.Client(cluster.scheduler_address, set_as_default=False) as client,
    ):
        client.own_cluster = cluster
        yield client


@pytest.fixture(params=["processes", "cluster"])
def where(request):
    return {"workers": 2} if request.param == "processes" else {"client": request.getfixturevalue("client")}


def test_a_worker_that_grows_is_kept(monkeypatch):
    monkeypatch.setenv("LOKY_MAX_MEMORY_LEAK_SIZE", "1e6")
    with pool_of(workers=2) as pool:
        assert pool.call("grow") == pool.call("grow")


def test_lost_shards_are_rebuilt_but_not_for_ever(where):
    with pool_of(**where) as pool:
        assert set(pool.call("count")) == {1}
        pool.call("vanish")
        with pytest.raises(WorkerLost):
            pool.call("count")
        assert set(pool.call("count")) == {1}
        with pytest.raises(hf.SolverError, match="lack of memory"):
            despite_lost_workers(lambda: pool.call("stay_lost"))


def test_the_time_limit_stops_a_rebuild_but_no_call(where):
    with pool_of(time_limit=0, **where) as pool:
        assert len(pool.call("grow")) >= 1
        pool.call("vanish")
        with pytest.raises(NoPlanYet, match="time limit"):
            pool.call("count")


def test_a_shards_own_timeout_is_not_waited_out(client):
    with pool_of(client=client) as pool, pytest.raises(TimeoutError, match="shard's own"):
        pool.call("time_out")


def test_the_time_limit_ends_the_wait_for_workers(client):
    client.retire_workers(list(client.nthreads()), close_workers=True)
    client.own_cluster.scale(0)
    while client.nthreads():
        time.sleep(0.05)
    with pytest.raises(NoPlanYet, match="time limit"):
        hf.solve(hf.example("beverages"), "prices", client=client, time_limit=0.5)


def test_a_closed_client(client):
    client.close()
    with pytest.raises(hf.SolverError, match="client is closed"):
        hf.solve(hf.example("beverages"), "prices", client=client)


@pytest.mark.parametrize("method", ["prices", "benders"])
@pytest.mark.parametrize("what", ["client", "cluster"])
def test_a_cluster_that_goes_away_during_the_solve(client, method, what):
    gone = client if what == "client" else client.own_cluster
    with pytest.raises(hf.SolverError, match="client is closed, or its cluster has gone"):
        hf.solve(hf.generate(6, 6, 40, 4), method, client=client, progress=lambda step: gone.close())
