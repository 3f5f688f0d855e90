"""hubflow against HiGHS and CLP, each run in a process of its own. Writes the manual's tables and plot.

python benchmarks/transshipment.py                    everything, in about half an hour
python benchmarks/transshipment.py --only S,M         some cases, printed only
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from report import Results, publish, tables

HIGHS = ["highs-simplex", "highs-ipx", "highs-hipo"]
SLOW = ["direct", "gambarov", "benders"]
PLAN = {
    "S": ["prices", "clp", *HIGHS, *SLOW],
    "M": ["prices", "clp", *HIGHS, *SLOW, "gambarov-highs", "benders-highs", "first-use"],
    "L": ["prices", "clp", *HIGHS, *SLOW],
    "XL": ["prices", "workers", "resolve"],
    "XXL": ["prices", "workers"],
    **{f"L-{variant}": ["prices", "clp"] for variant in ("sparse", "tight", "random", "products", "surplus")},
    "M-lanes": ["prices", "clp"],
    "steel": ["prices", *HIGHS],
}


def run(case: str, runner: str, args: argparse.Namespace) -> dict[str, Any]:
    command = [sys.executable, str(Path(__file__).with_name("measure.py")), case, runner, str(args.limit)]
    environment = dict(os.environ)
    with tempfile.TemporaryDirectory() as empty:
        if runner == "first-use":
            environment["NUMBA_CACHE_DIR"] = empty
        if runner == "highs-hipo" and args.hipo:
            environment["PYTHONPATH"] = args.hipo
        try:
            done = subprocess.run(
                [*command, *filter(None, [args.steel])],
                env=environment,
                capture_output=True,
                text=True,
                timeout=3 * args.limit,
            )
        except subprocess.TimeoutExpired:
            return {"status": "time_limit", "cost": None}
    if done.returncode:
        print(f"{case} {runner}: {done.stderr.strip().splitlines()[-1]}", file=sys.stderr)
        return {"status": "failed", "cost": None}
    result: dict[str, Any] = json.loads(done.stdout.splitlines()[-1])
    return result


def mismatches(results: Results) -> list[str]:
    """Every peer's optimum must lie between every hubflow bound and cost, to 1e-6."""
    found = []
    for case, runs in results.items():
        optima = [run["cost"] for run in runs.values() if "bound" not in run and run["cost"] is not None]
        for runner, run in runs.items():
            if "bound" in run:
                exact = run["status"] == "optimal" and not runner.startswith("gambarov")
                least = run["cost"] if exact else run["bound"]
                if not run["verified"] or any(
                    not least * (1 - 1e-6) <= o <= run["cost"] * (1 + 1e-6) for o in optima
                ):
                    found.append(f"{case} {runner}")
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--only", type=lambda text: text.split(","), help=", ".join(PLAN))
    parser.add_argument("--limit", type=float, default=120, help="seconds for each run (default: 120)")
    parser.add_argument(
        "--steel", metavar="FOLDER", help="the steel network's CSV files; left out without it"
    )
    parser.add_argument("--hipo", metavar="FOLDER", help="a separate install of highspy[extras], for HiPO")
    args = parser.parse_args()
    results: Results = {}
    for case in args.only or [case for case in PLAN if case != "steel" or args.steel]:
        for runner in PLAN[case]:
            results.setdefault(case, {})[runner] = run(case, runner, args)
            print(json.dumps([case, runner, results[case][runner]]), file=sys.stderr, flush=True)
    print(tables(results, args.limit))
    if wrong := mismatches(results):
        sys.exit(f"Costs do not match the peers': {', '.join(wrong)}")
    if not args.only:
        publish(results, args.limit)


if __name__ == "__main__":
    main()
