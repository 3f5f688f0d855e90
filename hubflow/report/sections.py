"""The report's tables on limits, sites and customers. A section with nothing to tell is empty."""

from typing import Literal

import numpy as np
import pandas as pd

from hubflow.instances.text import counted, number
from hubflow.report.figures import served_by, site_loads
from hubflow.report.markup import Figure, Html, bar, bars, columns_of, figures, lead, section, shares, table
from hubflow.solvers.results.ledger import site_costs, site_states, sites_of
from hubflow.solvers.results.solution import Solution, workings_of

_FIRST_SITES = 30


def bottlenecks(plan: Solution, priced: pd.DataFrame) -> Html:
    sensitivity = workings_of(plan).sensitivity
    both = (sensitivity.all_prices(), sensitivity.supply_price)
    notes = list(dict.fromkeys(note for prices in both for note in prices.notes))
    if priced.empty:
        is_blank = any(np.isnan(prices.values).any() for prices in both)
        none = "None: loosening any one capacity, supply or limit would save nothing."
        return section("Bottlenecks", lead(" ".join(notes) if is_blank and notes else none))
    chosen = ", with the plan's choices as they are" * workings_of(plan).data.is_milp
    key = f"The price is what one more unit would save{chosen}. A larger change may save less for each unit."
    columns = columns_of(
        priced, what="Where", kind="Kind", bound="Set at", price="Price", worth="1% saves up to"
    )
    return section(
        "Bottlenecks", lead(" ".join([key, *notes])), table(columns | {"": bars(priced["worth"], "full")})
    )


def limits(plan: Solution) -> Html:
    if (rows := plan.limits.replace([-np.inf, np.inf], np.nan)).empty:
        return Html()
    rows = (
        rows.sort_values("period", key=lambda period: period != "all", kind="stable")
        if "period" in rows
        else rows
    )
    columns = columns_of(rows, "limit", "period", "load", "minimum", "maximum", "missed")
    return section(
        "Limits", table(columns | {"Used": shares(rows["load"], rows["maximum"])} | columns_of(rows, "price"))
    )


def sites(plan: Solution, priced: pd.DataFrame) -> Html:
    data = workings_of(plan).data
    summed = " All figures are summed over the periods." * (len(data.periods) > 1)
    key = (
        f"Each bar is a site's load{', by product size' * data.has_sizes}, and its outline the capacity. "
        f"Orange marks a bottleneck. An idle site is there, and passes nothing.{summed}"
    )
    full = sites_of(data, priced.loc[priced["node"] >= 0, "node"].to_numpy())
    return section("Sites", lead(key), _tier(plan, "hub", full), _tier(plan, "source", full))


def _tier(plan: Solution, tier: Literal["hub", "source"], full: pd.DataFrame) -> Html:
    data, check = workings_of(plan).data, workings_of(plan).check
    if tier not in (states := site_states(data, check)):
        return Html()
    rows = site_loads(plan, tier).merge(states.rename("state").xs(tier), left_on=tier, right_index=True)
    costs = site_costs(data, check).reindex([(tier, name) for name in rows[tier]])
    load, capacity = rows["load"].to_numpy(), rows["capacity"].to_numpy()
    if tier == "source":  # without a capacity of its own, a source can ship its supply
        supply = pd.Series(data.supply @ data.size, data.sources).groupby(level=0).sum()
        capacity = np.minimum(capacity, supply[rows[tier]].to_numpy())
    edge = max(load.max(), capacity.max(initial=0, where=capacity <= 3 * load.max())) or 1
    is_full = rows[tier].isin(full.loc[full["tier"] == tier, "site"])
    drawn = [
        bar(one / edge, room / edge if room <= edge else 0, "full" * flag)
        for one, room, flag in zip(load, capacity, is_full, strict=True)
    ]
    columns = columns_of(rows, tier, "state", "load")
    columns |= {"Capacity" if tier == "hub" else "Capacity or supply": figures(capacity)}
    columns |= {"Used": shares(load, capacity), "": drawn}
    paid = {kind: f"{kind.capitalize()} cost" for kind in map(str, costs) if costs[kind].any()}
    return table(columns | columns_of(costs, **paid), _FIRST_SITES)


def shortages(plan: Solution) -> Html:
    short = plan.shortages.sort_values("cost", ascending=False, kind="stable")
    if short.empty:
        return section("Shortages", lead("None: all demand is met."))
    total = f"{number(short['quantity'].sum(), 4)} of demand goes unmet at {counted(short['sink'].nunique(), 'sink')}"
    return section(
        "Shortages",
        lead(f"{total}, at a shortage cost of {number(short['cost'].sum(), 4)}."),
        table(columns_of(short, "sink", "product", "period", quantity="Unmet", cost="Cost")),
    )


def costs_to_serve(plan: Solution, served: pd.DataFrame) -> Html:
    if served.empty:
        return Html()
    parts = {"sink": served_by(plan, served, "sink").sort_values("per_unit", ascending=False, kind="stable")}
    if served["product"].nunique() > 1:
        parts["product"] = served_by(plan, served, "product").sort_values(
            "cost", ascending=False, kind="stable"
        )
    key = [
        "What the goods cost on their way, from production to delivery, without the costs of keeping sites open, "
        "of extra capacity and of penalties. A hub's goods share their costs by quantity."
    ]
    if any(rows["lowest"].notna().any() for rows in parts.values()):
        key += [
            "The marginal cost is that of one more unit.",
            *workings_of(plan).sensitivity.marginal_cost.notes,
        ]
    return section("Cost to serve", lead(" ".join(key)), *(_served(*part) for part in parts.items()))


def _served(column: str, rows: pd.DataFrame) -> Html:
    ends = figures([*rows["lowest"], *rows["highest"]])
    marginal = [
        Figure(low if low == high else f"{low} to {high}")
        for low, high in zip(ends, ends[len(rows) :], strict=False)
    ]
    columns = columns_of(rows, column, "delivered", "cost", per_unit="Per unit")
    return table(columns | {"": bars(rows["per_unit"]), "Marginal cost": marginal})
