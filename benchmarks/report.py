"""The benchmark's results as Markdown tables and a plot."""

import math
import re
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
from cases import SIZES

Results = dict[str, dict[str, dict[str, Any]]]

DOCS = Path(__file__).parent.parent / "docs"
_RUNNERS = {
    "prices": "`prices`",
    "clp": "CLP dual simplex",
    "highs-simplex": "HiGHS simplex",
    "highs-ipx": "HiGHS IPX",
    "highs-hipo": "HiGHS HiPO",
    "direct": "`direct`",
    "benders": "`benders`",
    "gambarov": "`gambarov` (to 1e-3)",
    "benders-highs": "`benders` on Pyomo",
    "gambarov-highs": "`gambarov` on Pyomo",
}
_HIGHS = [runner for runner in _RUNNERS if runner.startswith("highs")]


def tables(results: Results, limit: float, is_published: bool = False) -> str:
    sizes = [case for case in results if case in SIZES or case == "steel"]
    variants = [case for case in results if case not in sizes]
    parts = [_times(results, cases, limit) for cases in (sizes, variants) if cases]
    details = [] if is_published else [_leads(results), _profile(results), _workers(results)]
    return "\n\n".join(parts + details)


def publish(results: Results, limit: float) -> None:
    page = DOCS / "performance.md"
    block = f"<!-- results -->\n\n{tables(results, limit, True)}\n\n<!-- end of results -->"
    page.write_text(
        re.sub(
            "<!-- results -->.*<!-- end of results -->", lambda _: block, page.read_text("utf-8"), flags=re.S
        ),
        "utf-8",
    )
    figure, ax = plt.subplots(figsize=(8, 4.5), layout="constrained")
    variables = {size: (n + m) * r * q for size, (n, r, m, q) in SIZES.items()}
    lines = {"prices": ["prices"], "CLP": ["clp"], "HiGHS, best of three": _HIGHS}
    for label, runners in (lines | {name: [name] for name in ("direct", "benders", "gambarov")}).items():
        points = [(count, _best(results, size, runners)) for size, count in variables.items()]
        points = [(count, seconds) for count, seconds in points if 0 < seconds < math.inf]
        ax.loglog(*zip(*points, strict=True), "o-" if label == "prices" else ".--", label=label)
    ax.axhline(limit, color="grey", linewidth=0.6)
    ax.annotate(
        "time limit",
        (variables["XXL"], limit),
        (0, -11),
        textcoords="offset points",
        ha="right",
        color="grey",
    )
    ax.set_xticks(list(variables.values()), [f"{size}\n{count:,}" for size, count in variables.items()])
    ax.set(xlabel="Flow variables", ylabel="Seconds")
    ax.yaxis.set_major_formatter("{x:g}")
    ax.grid(alpha=0.2)
    ax.legend(frameon=False, loc="lower right", ncols=2)
    figure.savefig(DOCS / "images" / "performance.png", dpi=110)


def _best(results: Results, case: str, runners: list[str]) -> float:
    runs = [results.get(case, {}).get(runner, {}) for runner in runners]
    return min((run["seconds"] for run in runs if run.get("status") == "optimal"), default=math.inf)


def _leads(results: Results) -> str:
    """How many times as long the fastest peer took, where one finished."""
    leads = {
        case: _best(results, case, ["clp", *_HIGHS]) / _best(results, case, ["prices"]) for case in results
    }
    known = {case.replace("-", " "): _figure(lead) for case, lead in leads.items() if 0 < lead < math.inf}
    return _markdown(["Against the fastest peer", *known], [["Times as fast", *known.values()]])


def _times(results: Results, cases: list[str], limit: float) -> str:
    def cell(run: dict[str, Any] | None) -> str:
        if run is None or run["status"] == "failed":
            return "" if run is None else "could not run"
        if run["status"] != "optimal":
            return f"over {limit:g}" + (f", gap {run['gap']:.0e}" if "gap" in run else "")
        return f"{_figure(run['seconds'])} ({run['megabytes']:,.0f})"

    runners = [runner for runner in _RUNNERS if any(runner in results[case] for case in cases)]
    rows = [[_RUNNERS[runner], *(cell(results[case].get(runner)) for case in cases)] for runner in runners]
    return _markdown(["Seconds (peak MB)", *(case.replace("-", " ") for case in cases)], rows)


def _profile(results: Results) -> str:
    names = {
        ("M", "first-use"): "M, first use: with compiling",
        ("L", "prices"): "L",
        ("XL", "prices"): "XL",
        ("XL", "resolve"): "XL, re-solve",
        ("XXL", "prices"): "XXL",
    }
    rows = []
    for (case, runner), name in names.items():
        if "steps" in (run := results.get(case, {}).get(runner, {})):
            parts = (
                run["first_step"],
                run["other_steps"],
                run["seconds"] - run["first_step"] - run["other_steps"],
            )
            rows.append([name, str(run["steps"]), *map(_figure, parts), _figure(run["seconds"])])
    return _markdown(
        [
            "Where `prices` spends its seconds",
            "Steps",
            "First prices and step 1",
            "Later steps",
            "Flows and proof",
            "All",
        ],
        rows,
    )


def _workers(results: Results) -> str:
    rows = [
        [
            case,
            *map(_figure, (run["one"]["seconds"], run["seconds"], run["speedup"])),
            f"{run['threaded']:.0%}",
            f"{run['master']:.0%}",
            _figure(1 / (1 - run["threaded"] / 2)),
        ]
        for case, runs in results.items()
        if "speedup" in (run := runs.get("workers", {}))
    ]
    header = [
        "Workers",
        "One, s",
        "Two, s",
        "Ratio",
        "Share in threads",
        "Share in the master",
        "Amdahl's limit for two",
    ]
    return _markdown(header, rows)


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}" if value >= 1 else f"{value:.2g}"


def _markdown(header: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])
