"""The report's first screen: what the plan costs, what that is made of, and how it stands against a baseline."""

import math

import numpy as np

from hubflow.baseline import Baseline
from hubflow.instances.text import number, percent
from hubflow.report.markup import (
    Html,
    bars,
    cards,
    columns_of,
    figures,
    joined,
    lead,
    section,
    shares,
    signed,
    table,
    tag,
)
from hubflow.solvers.proof.bound import Certificate
from hubflow.solvers.results.ledger import costs_by_leg, site_states
from hubflow.solvers.results.solution import Solution, workings_of

_STOPS = {
    "time_limit": "reached its time limit",
    "iteration_limit": "reached its limit of steps",
    "interrupted": "was interrupted",
    "stopped": "was stopped",
}
_MEASURES = {"demand_met": "Demand met", "co2": "CO₂", "mean_distance": "Mean distance of delivery"}


def measure_name(name: str) -> str:
    return _MEASURES.get(name, "Served " + name.replace("within_", "within ", 1))


def measure_text(name: str, value: float) -> str:
    if math.isnan(value):
        return ""
    return number(value, 3) if name in ("co2", "mean_distance") else percent(value, 3)


def headline(plan: Solution, baseline: Baseline | None) -> Html:
    workings, shown = workings_of(plan), [("Total cost", number(plan.cost, 7))]
    if baseline and math.isfinite(baseline.saving):
        shown.append(("Saving on the baseline", number(baseline.saving, 4)))
    for name, value in plan.measures.drop("cost").dropna().items():
        of_demand = f" of {number(workings.data.demand.sum(), 4)}" * (name == "demand_met")
        shown.append((measure_name(str(name)), measure_text(str(name), value) + of_demand))
    if workings.data.hubs:
        hubs = site_states(workings.data, workings.check).loc[["hub"]]
        shown.append(("Hubs in use", f"{(~hubs.isin(['idle', 'closed'])).sum():,} of {len(hubs):,}"))
    kind = "proven" if plan.status == "optimal" else "open"
    return joined([cards(shown), tag("p", _proof(plan), class_=f"proof {kind}")])


def _proof(plan: Solution) -> str:
    by = (
        "prices on the capacities prove"
        if isinstance(workings_of(plan).answer.proof, Certificate)
        else "the solver's search proved"
    )
    floor = f"{by} that no plan costs less than {number(plan.bound, 7)}"
    gap = f"{100 * plan.gap:.2g}%" if plan.gap >= 1e-4 else "0.01%"
    if plan.status == "optimal":
        within = (
            f", to within {gap}" if number(plan.bound, 6) != number(plan.cost, 6) and plan.gap > 0 else ""
        )
        return f"This plan keeps every rule and is the cheapest{within}: {floor}."
    why = _STOPS.get(plan.status, "got no further")
    stop = f"This plan keeps every rule, but may not be the cheapest, as the search {why}"
    return (
        f"{stop}: {floor}, which is {'about' if plan.gap >= 1e-4 else 'under'} {gap} below it."
        if np.isfinite(plan.gap)
        else f"{stop} with no bound."
    )


def costs(plan: Solution, baseline: Baseline | None) -> Html:
    data, has_saving = workings_of(plan).data, baseline is not None and math.isfinite(baseline.saving)
    now = costs_by_leg(data, workings_of(plan).check, plan.costs)
    today = baseline.costs if baseline and has_saving else {}
    kinds = sorted(now | today, key=lambda kind: not kind.startswith("transport"))
    values = [*(now.get(kind, 0.0) for kind in kinds), plan.cost]
    columns: dict[str, list[object]] = {
        "Kind": [*(kind[0].upper() + kind[1:] for kind in kinds), "Total"],
        "Cost": [*figures(values, 4)],
        "Share": [*shares(values, [plan.cost * (min(values) >= 0)] * len(values))],
        "": [*bars(values[:-1]), Html(" ")],
    }
    if has_saving:
        before = [*(today.get(kind, 0.0) for kind in kinds), sum(today.values())]
        columns |= {"Baseline": [*figures(before, 4)], "Saving": [*figures(np.subtract(before, values), 4)]}
    return section("What the cost is made of", tag("div", table(columns, len(values)), class_="totalled"))


def against(baseline: Baseline) -> Html:
    parts, changes = [lead(baseline.sentence)], baseline.changes
    if not baseline.today.ok:
        parts += [
            tag("h3", "Where the baseline breaks the rules"),
            table(columns_of(baseline.breaches, "kind", "breach")),
        ]
    if math.isfinite(baseline.saving) and len(savings := baseline.savings):
        columns = columns_of(savings, "where", "kind", "baseline", "plan") | {
            "Saving": signed(savings["saving"])
        }
        parts += [tag("h3", "Where the saving comes from"), table(columns, 10)]
    if len(changes):
        columns = columns_of(
            changes, "origin", "destination", "product", "period", "mode", "baseline", "plan"
        )
        parts += [
            tag("h3", "The changes in quantity"),
            table(columns | {"Change": signed(changes["change"])}, 10),
        ]
    return section("Against the baseline", *parts)
