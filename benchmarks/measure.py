"""One timed run, in this process: `python measure.py CASE RUNNER LIMIT [STEEL]` prints a line of JSON."""

import cProfile
import json
import resource
import statistics
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from cases import loader
from peers import clp_on, highs_on, monolithic_lp

import hubflow as hf
from hubflow.solvers.prices.master.master_lp import MasterLP
from hubflow.solvers.runtime.pool import in_threads

_REPEAT_UNDER = 10  # seconds; a shorter run is the median of five


def measure(case: str, runner: str, limit: float, steel: str | None) -> dict[str, Any]:
    """Runners: clp, highs-ALGORITHM, METHOD, METHOD-SOLVER, workers, resolve and first-use."""
    load, (name, _, detail) = loader(case, steel), runner.partition("-")
    if name in ("clp", "highs"):
        seconds, cost = (
            clp_on(monolithic_lp(load()), limit)
            if name == "clp"
            else highs_on(partial(monolithic_lp, load()), detail, limit)
        )
        return {"seconds": seconds, "cost": cost, "status": "time_limit" if cost is None else "optimal"}
    if runner == "first-use":
        return _timed(lambda: hf.solve(load(), "prices", progress=False), 1)
    hf.solve(hf.generate(10, 10, 300, 10), "prices", progress=False)  # compile time is reported apart
    if name == "resolve":
        return _resolve(load())
    if name == "workers":
        return _workers(load)
    return _timed(lambda: hf.solve(load(), name, detail or "auto", time_limit=limit, progress=False), 5)


def _timed(solve: Callable[[], hf.Plan], repeats: int) -> dict[str, Any]:
    runs: list[dict[str, Any]] = []
    while len(runs) < repeats and (not runs or runs[0]["seconds"] < _REPEAT_UNDER):
        began = time.perf_counter()
        try:
            plan = solve()
        except hf.SolverError as error:
            return {
                "seconds": time.perf_counter() - began,
                "cost": None,
                "status": getattr(error, "status", "failed"),
            }
        seconds, steps = time.perf_counter() - began, plan.history["seconds"]
        figures = {name: getattr(plan, name) for name in ("cost", "bound", "gap", "status")}
        parts = {"steps": len(steps), "first_step": steps[0], "other_steps": steps.iloc[-1] - steps[0]}
        runs.append({"seconds": seconds, **figures, **parts, "verified": hf.verify(plan.network, plan).ok})
        del plan
    return sorted(runs, key=lambda run: run["seconds"])[len(runs) // 2]


def _workers(load: Callable[[], hf.Network]) -> dict[str, Any]:
    """One and two workers in turn, five times, and the share of one worker's time that threads can split."""

    def solve(workers: int) -> hf.Plan:
        return hf.solve(load(), "prices", workers=workers, progress=False)

    pairs = [[_timed(partial(solve, workers), 1) for workers in (1, 2)] for _ in range(5)]
    one, two = sorted(pairs, key=lambda pair: pair[0]["seconds"] / pair[1]["seconds"])[2]
    with cProfile.Profile() as profile:
        solve(1)
    seconds = {entry.code: entry.totaltime for entry in profile.getstats()}
    shares = {"threaded": in_threads, "master": MasterLP.solve}
    shares = {name: seconds[part.__code__] / seconds[solve.__code__] for name, part in shares.items()}
    return {**two, "one": one, "speedup": one["seconds"] / two["seconds"], **shares}


def _resolve(net: hf.Network) -> dict[str, Any]:
    """Every sixth hub in turn loses a tenth of its capacity; the median hub's run is reported."""
    start, runs = hf.solve(net, "prices", progress=False), []
    for hub, capacity in net.hubs[["hub", "capacity"]].to_numpy()[::6]:
        changed = net.with_capacity(hub, 0.9 * capacity)
        warm, cold = (
            _timed(lambda changed=changed, s=s: hf.solve(changed, "prices", start=s, progress=False), 3)
            for s in (start, None)
        )
        assert np.isclose(warm["cost"], cold["cost"], rtol=1e-6)
        runs.append({**warm, "speedup": cold["seconds"] / warm["seconds"]})
    speedups = [run["speedup"] for run in runs]
    return {
        **runs[speedups.index(statistics.median_low(speedups))],
        "speedups": [min(speedups), max(speedups)],
    }


if __name__ == "__main__":
    result = measure(sys.argv[1], sys.argv[2], float(sys.argv[3]), sys.argv[4] if len(sys.argv) > 4 else None)
    peak = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    print(json.dumps({**result, "megabytes": peak / (2**20 if sys.platform == "darwin" else 2**10)}))
