"""Choosing sites, against HiGHS on the strong formulation from arrays. Prints the manual's table.

python benchmarks/sites.py FOLDER                   FOLDER has a folder of tables for each public instance
python benchmarks/sites.py FOLDER --only M-sites,orlib_cap124
"""

import argparse
import json
import time
import warnings
from pathlib import Path

import highspy
from cases import loader
from peers import clp_on, highs_with_choices, monolithic_lp

import hubflow as hf

LIMIT = 60  # seconds, for the public instances that have no peer
# HiGHS is stopped once it has taken this many times as long.
ENOUGH = {
    "M-sites": 100,
    "orlib_capa": 30,
    "orlib_capb": 30,
    "orlib_capc": 30,
    "klose": 10,
    "fernandes_PSC1-C1-50": 10,
}
ENOUGH |= dict.fromkeys(["orlib_cap124", "holmberg", "diaz", "orlib_pmedcap"], 10)


def against_highs(plan: hf.Plan, seconds: float, enough: float) -> str:
    began = time.perf_counter()
    highs = highs_with_choices(plan.network, enough * seconds, 1e-6)
    taken = time.perf_counter() - began
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return f"over {enough * seconds:.3g} | over {enough}"
    assert abs(highs.getObjectiveValue() / plan.cost - 1) < 2e-6
    return f"{taken:.3g} | {taken / seconds:.2g}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", type=lambda text: text.split(","))
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    for net in (hf.example("depots"), hf.generate(10, 10, 300, 10)):
        hf.solve(net, "prices", progress=False)  # compiles
    print(
        "| Case | Seconds | Nodes | Proven gap | Above the published value | HiGHS's seconds | Times as fast |"
    )
    print("|---" * 7 + "|")
    public = sorted(path.parent.name for path in args.folder.glob("*/expected.json"))
    for case in args.only or ["M-sites", "L-sites", *public]:
        net = hf.read(args.folder / case) if case in public else loader(case)()
        enough = next((times for family, times in ENOUGH.items() if case.startswith(family)), None)
        began = time.perf_counter()
        plan = hf.solve(net, time_limit=LIMIT if case in public and not enough else None, progress=False)
        seconds, above = time.perf_counter() - began, ""
        assert hf.verify(net, plan)
        if case in public:
            known = json.loads((args.folder / case / "expected.json").read_text())["objective"]
            assert plan.bound <= known * (1 + 1e-6)
            above = f"{max(plan.cost / known - 1, 0):.2%}"
        peer = against_highs(plan, seconds, enough) if enough else " | "
        gap = "1e-6" if plan.status == "optimal" else f"{plan.gap:.2%}"
        print(
            f"| {case} | {seconds:.3g} | {plan.history['nodes'].iloc[-1]:,} | {gap} | {above} | {peer} |",
            flush=True,
        )
        if case == "L-sites":
            plain_seconds = clp_on(monolithic_lp(loader("L")()), 2 * LIMIT)[0]
            print(f"| L without fixed costs, by CLP | {plain_seconds:.3g} |{' |' * 5}")


if __name__ == "__main__":
    main()
