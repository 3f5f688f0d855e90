"""A plan as a workbook, or as a folder of CSV files."""

import math

import pandas as pd

from hubflow.baseline import Baseline
from hubflow.instances.arrays.network_arrays import BACKLOG, MADE
from hubflow.instances.network import arrays_of, files_of
from hubflow.instances.write.saving import PathLike, write_tables
from hubflow.instances.write.workbook import BarChart
from hubflow.report.figures import cost_to_serve, site_loads
from hubflow.solvers.results.solution import Solution

_WRITTEN = ("flows", "hubs", "shortages", "unused_supply", "history", "stock", "sources", "limits", "lanes")
_PRICES = ("marginal_costs", "supply_prices")
_MOST_LANES_WRITTEN, _MOST_MARGINAL_COSTS, _MOST_BARS = 200_000, 500_000, 40


def headline(plan: Solution) -> dict[str, str | float]:
    return {name: getattr(plan, name) for name in ("status", "method", "solver", "cost", "bound", "gap")}


def write_plan_tables(plan: Solution, path: PathLike, baseline: Baseline | None) -> None:
    measures, legs = plan.measures, arrays_of(plan.network).leg
    tables, notes = {name: getattr(plan, name) for name in (*_WRITTEN, *_PRICES)}, list(plan.notes)
    tables |= {
        name: getattr(plan, name)
        for name, leg in (("production", MADE), ("backorders", BACKLOG))
        if leg in legs
    }
    tables |= {name: table for name in ("variables", "sites") if len(table := getattr(plan, name))}
    tables["cost_to_serve"] = cost_to_serve(plan)
    if len(lanes := tables["lanes"]) > _MOST_LANES_WRITTEN:
        tables["lanes"] = lanes[lanes["quantity"] > 0]
        notes.append(f"The lanes table lists only those in use, as there are over {_MOST_LANES_WRITTEN:,}.")
    if len(tables["marginal_costs"]) > _MOST_MARGINAL_COSTS:
        tables["marginal_costs"] = (
            tables["marginal_costs"].nlargest(_MOST_MARGINAL_COSTS, "demand").sort_index()
        )
        notes.append(f"The marginal costs are those of the {_MOST_MARGINAL_COSTS:,} largest demands.")
    summary = {
        **headline(plan),
        **{f"{kind}_cost": cost for kind, cost in plan.costs.items()},
        **{str(name): value for name, value in measures.drop("cost").items()},
        **{f"{kind}_time": seconds for kind, seconds in plan.timings.items()},
        "notes": " ".join(notes + ([baseline.sentence] if baseline else [])),
    }
    if baseline:
        summary |= {"baseline_cost": baseline.today.cost, "saving": baseline.saving}
        tables["changes"] = baseline.changes
        tables |= {"savings": baseline.savings} if math.isfinite(baseline.saving) else {}
        tables |= {} if baseline.today.ok else {"breaches": baseline.breaches}
    inputs = files_of(plan.network) + (baseline.inputs if baseline else ())
    write_tables(path, {"summary": pd.DataFrame([summary]), **tables}, inputs, chart=_hub_chart(plan))


def _hub_chart(plan: Solution) -> BarChart | None:
    loads = site_loads(plan, "hub")
    cut = f", the {_MOST_BARS} busiest of {len(loads):,}" * (len(loads) > _MOST_BARS)
    title = f"Hub load and capacity{', summed over the periods' * (len(plan.network.periods) > 1)}{cut}"
    return (
        BarChart("hub_loads", title, loads[["hub", "load", "capacity"]].head(_MOST_BARS))
        if len(loads)
        else None
    )
