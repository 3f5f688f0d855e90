"""Networks where many limits bind: public instances, periods, sizes and plants. Prints the manual's table.

python benchmarks/binding.py FOLDER                   FOLDER has a folder of tables for each public instance
python benchmarks/binding.py FOLDER --only seasonal,grid10
"""

import argparse
import json
import statistics
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
from cases import loader
from peers import clp_on, highs_on, monolithic_lp

import hubflow as hf
from hubflow.instances.network import arrays_of, network_of

GENERATED = ["seasonal", "seasonal-52", "L-plants"]
PEERS = {
    **dict.fromkeys(["pds06", "pds20", "mixed_capacities", "planar80", "grid5"], "HiGHS"),
    **dict.fromkeys(["planar150", "planar300", "grid10", "tntp_winnipeg", "seasonal", "L-plants"], "CLP"),
}


def timed(load: Callable[[], hf.Network], repeats: int) -> tuple[float, hf.Plan]:
    """The median time."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        plan = hf.solve(load(), progress=False)
        times.append(time.perf_counter() - began)
    assert plan.status == "optimal" and hf.verify(plan.network, plan)
    return statistics.median(times), plan


def early_plan(best: hf.Plan, seconds: float) -> str:
    """The first plan that a time limit returns: the share of the full time that it took, and its proven gap."""
    for share in (0.08, 0.15, 0.25, 0.5):
        began = time.perf_counter()
        with suppress(hf.SolverError):
            plan = hf.solve(best.network, time_limit=share * seconds, progress=False)
            taken = time.perf_counter() - began
            assert plan.bound <= best.cost * (1 + 1e-9) and hf.verify(best.network, plan)
            return f"{taken / seconds:.0%} of the time, gap {plan.gap:.1%}"
    return "none"


def against_peer(name: str, plan: hf.Plan, seconds: float, enough: float) -> str:
    """The peer is stopped once it has taken `enough` times as long."""
    limit, build = max(5.0, enough * seconds), partial(monolithic_lp, plan.network)
    taken, cost = clp_on(build(), limit) if name == "CLP" else highs_on(build, "simplex", limit)
    if cost is None:
        return f"{name}, over {limit:.0f} | over {limit / seconds:.0f}"
    assert np.isclose(cost, plan.cost, rtol=1.1e-6), (cost, plan.cost)
    return f"{name}, {taken:.3g} | {taken / seconds:.2g}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", type=lambda text: text.split(","))
    args = parser.parse_args()
    warnings.simplefilter("ignore")  # of the public tables' idle sites
    hf.solve(hf.generate(10, 10, 300, 10), progress=False)
    hf.solve(hf.generate(10, 10, 300, 10), max_iterations=1, progress=False)  # compiles the greedy plan
    print("| Case | Variables | Seconds | First plan | Steps | Peer's seconds | Times as fast |")
    print("|---" * 7 + "|")
    for case in args.only or [
        *sorted(path.parent.name for path in args.folder.glob("*/expected.json")),
        *GENERATED,
    ]:
        is_public = (args.folder / case).is_dir()
        load = partial(network_of, arrays_of(hf.read(args.folder / case))) if is_public else loader(case)
        seconds, plan = timed(load, 1 if case == "billion" else 3)
        if is_public:
            known = json.loads((args.folder / case / "expected.json").read_text())["objective"]
            assert np.isclose(plan.cost, known, rtol=1.1e-6), (case, plan.cost, known)
        peer = against_peer(PEERS[case], plan, seconds, 5 if is_public else 55) if case in PEERS else " | "
        figures = (
            f"{plan.network.variables:,} | {seconds:.3g} | {early_plan(plan, seconds)} | {len(plan.history)}"
        )
        print(f"| {case} | {figures} | {peer} |", flush=True)


if __name__ == "__main__":
    main()
