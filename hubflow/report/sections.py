"""The report's words and tables."""

from typing import Literal

import numpy as np
import pandas as pd

from hubflow.baseline import Baseline
from hubflow.instances.text import counted, listed, number
from hubflow.report.figures import cost_to_serve, priced_limits, site_loads
from hubflow.report.markup import Figure, Html, bar, figures, joined, shares, table, tag
from hubflow.solvers.proof.bound import Certificate
from hubflow.solvers.results.solution import Solution, workings_of

_MOST_ROWS, _MOST_SITES = 15, 30
_STOPS = {
    "time_limit": "reached its time limit",
    "iteration_limit": "reached its limit of steps",
    "interrupted": "was interrupted",
    "stopped": "was stopped",
}


def section(title: str, *content: object) -> Html:
    return tag("section", tag("h2", title), *content)


def lead(text: str) -> Html:
    return tag("p", text, class_="lead")


class Sections:
    """`left_out` gathers what the tables had no room for."""

    def __init__(self, plan: Solution, baseline: Baseline | None) -> None:
        self._plan, self._baseline, self._data = plan, baseline, workings_of(plan).data
        self.left_out: list[str] = []

    def _first(self, rows: pd.DataFrame, what: str, most: int = _MOST_ROWS) -> pd.DataFrame:
        """A few rows too many are shown, and not announced."""
        if len(rows) <= 1.25 * most:
            return rows
        self.left_out.append(f"{what}: {most} of {len(rows):,} are shown.")
        return rows.head(most)

    def _more(self, shown: pd.DataFrame, rows: pd.DataFrame) -> Html:
        return (
            tag("p", f"The first {len(shown)} of {len(rows):,}.", class_="small")
            if len(shown) < len(rows)
            else Html()
        )

    def headline(self) -> Html:
        plan, demand, hubs = self._plan, self._data.demand.sum(), site_loads(self._plan, "hub")
        unmet = workings_of(plan).check.unmet.sum()
        met = min(1 - unmet / demand, 0.999) if unmet else 1
        cards = [
            ("Total cost", number(plan.cost, 7)),
            ("Demand met", f"{met:.{int(bool(unmet))}%} of {number(demand, 4)}"),
        ]
        if len(hubs):
            cards.append(("Hubs in use", f"{np.count_nonzero(hubs['load']):,} of {len(hubs):,}"))
        if self._baseline and self._baseline.today.ok:
            cards.append(("Saving on the baseline", number(self._baseline.saving, 4)))
        return joined(
            [
                tag(
                    "div",
                    *(tag("div", tag("small", name), tag("strong", value)) for name, value in cards),
                    class_="cards",
                ),
                tag("p", self._proof(), class_=f"proof {'proven' if plan.status == 'optimal' else 'open'}"),
            ]
        )

    def _proof(self) -> str:
        plan = self._plan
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

    def costs(self) -> Html:
        today = self._baseline.today.costs if self._baseline and self._baseline.today.ok else {}
        costs = {kind: cost for kind, cost in self._plan.costs.items() if cost or today.get(kind)} or {
            "transport": 0.0
        }
        largest, values = max(map(abs, costs.values())) or 1, [*costs.values(), self._plan.cost]
        columns: dict[str, list[object]] = {
            "Kind": [*(kind[0].upper() + kind[1:] for kind in costs), "Total"],
            "Cost": [*figures(values, 4)],
            "Share": [*shares(values, [self._plan.cost * (min(values) >= 0)] * len(values))],
            "": [*(bar(cost / largest) for cost in costs.values()), Html(" ")],
        }
        if today:
            before = [*(today.get(kind, 0.0) for kind in costs), sum(today.values())]
            columns |= {
                "Baseline": [*figures(before, 4)],
                "Saving": [*figures(np.subtract(before, values), 4)],
            }
        return section("Cost by kind", tag("div", table(columns), class_="totalled"))

    def against_baseline(self) -> Html:
        if self._baseline is None:
            return Html()
        changes = self._baseline.changes
        rows = self._first(changes, "Changed flows, the largest first")
        names = {
            name.capitalize(): rows[name].tolist()
            for name in ("origin", "destination", "product", "period")
            if name in rows
        }
        amounts = {name.capitalize(): figures(rows[name]) for name in ("baseline", "plan", "change")}
        amounts["Change"] = [
            Figure(text if text.startswith("-") else f"+{text}") for text in amounts["Change"]
        ]
        largest = [
            tag("h3", "The largest changes in quantity"),
            table({**names, **amounts}),
            self._more(rows, changes),
        ]
        return section("Against the baseline", lead(self._baseline.sentence), *largest * bool(len(rows)))

    def bottlenecks(self) -> Html:
        limits, sensitivity = priced_limits(self._plan), workings_of(self._plan).sensitivity
        if limits.empty:
            both = (sensitivity.all_prices(), sensitivity.supply_price)
            why_blank = [note for prices in both if np.isnan(prices.values).any() for note in prices.notes]
            none = "None: loosening any one capacity, supply or limit would save nothing."
            return section("Bottlenecks", lead(" ".join(dict.fromkeys(why_blank)) or none))
        rows = self._first(limits, "Bottlenecks, the dearest first")
        chosen = ", with the same sites open" * self._data.is_milp
        return section(
            "Bottlenecks",
            lead(f"The price is what one more unit would save{chosen}. It holds for one small change."),
            table(
                {
                    "Where": rows["what"].tolist(),
                    "Kind": rows["kind"].tolist(),
                    "Set at": figures(rows["bound"]),
                    "Price": figures(rows["price"]),
                    "": [bar(price / rows["price"].max(), kind="full") for price in rows["price"]],
                }
            ),
            self._more(rows, limits),
        )

    def loads(self) -> Html:
        summed = " Both are summed over the periods." * (len(self._data.periods) > 1)
        sized = ", by product size" * self._data.has_sizes
        key = f"Each bar is a site's load{sized}, and its outline the capacity.{summed} Orange marks a bottleneck."
        return section("Site loads", lead(key), self._loads("hub"), self._loads("source"))

    def _loads(self, tier: Literal["hub", "source"]) -> Html:
        loads = site_loads(self._plan, tier)
        idle, used = loads[loads["load"] == 0], loads[loads["load"] > 0]
        if used.empty:
            return Html()
        if tier == "source":  # without a capacity of its own, a source can ship its supply
            data = self._data
            supply = pd.Series(data.supply @ data.size, data.sources).groupby(level=0).sum()
            used = used.assign(capacity=np.minimum(used["capacity"], supply[used["source"]].to_numpy()))
            prices = self._plan.supply_prices.groupby("source")["price"].max()
            used["price"] = np.fmax(used["price"], used["source"].map(prices).astype(float))
        rows = self._first(used, f"{tier.capitalize()}s in use, the busiest first", _MOST_SITES)
        load, capacity = rows["load"].to_numpy(), rows["capacity"].to_numpy()
        edge = max(load.max(), capacity.max(initial=0, where=capacity <= 3 * load.max()))
        bars = [
            bar(one / edge, room / edge if room <= edge else 0, "full" if price > 0 else "")
            for one, room, price in zip(load, capacity, rows["price"], strict=True)
        ]
        limit = "Capacity" if tier == "hub" else "Capacity or supply"
        columns = {tier.capitalize(): rows[tier].tolist(), "Load": figures(load), limit: figures(capacity)}
        unused = f"Not used: {listed(idle[tier].tolist(), 12)}." if len(idle) else ""
        return joined(
            [
                table(columns | {"Used": shares(load, capacity), "": bars}),
                self._more(rows, used),
                tag("p", unused, class_="small"),
            ]
        )

    def shortages(self) -> Html:
        short = self._plan.shortages.sort_values("cost", ascending=False, kind="stable")
        if short.empty:
            return section("Shortages", lead("None: all demand is met."))
        rows = self._first(short, "Shortages, the dearest first")
        names = {
            name.capitalize(): rows[name].tolist() for name in ("sink", "product", "period") if name in rows
        }
        sinks = counted(short["sink"].nunique(), "sink")
        total = f"{number(short['quantity'].sum(), 4)} of demand goes unmet at {sinks}"
        return section(
            "Shortages",
            lead(f"{total}, at a shortage cost of {number(short['cost'].sum(), 4)}."),
            table(names | {"Unmet": figures(rows["quantity"]), "Cost": figures(rows["cost"])}),
            self._more(rows, short),
        )

    def cost_to_serve(self) -> Html:
        by_sink, by_product = cost_to_serve(self._plan)
        parts = [
            self._served("sink", by_sink, "Cost to serve by sink, the dearest for each unit first")
        ] * bool(len(by_sink))
        if len(by_product) > 1:
            parts.append(
                self._served("product", by_product, "Cost to serve by product, the dearest in all first")
            )
        key = (
            "What the goods cost on their way, from production to delivery, without fixed costs. A hub's goods share "
            "their costs by quantity."
        )
        key += " The marginal cost is that of one more unit." * bool(
            by_sink["lowest"].notna().any() or by_product["lowest"].notna().any()
        )
        return section("Cost to serve", lead(key), *parts) if parts else Html()

    def _served(self, column: str, served: pd.DataFrame, what: str) -> Html:
        rows = self._first(served, what)
        ends = figures([*rows["lowest"], *rows["highest"]])
        marginal = [
            Figure(low if low == high else f"{low} to {high}")
            for low, high in zip(ends, ends[len(rows) :], strict=False)
        ]
        columns = {
            column.capitalize(): rows[column].tolist(),
            "Delivered": figures(rows["delivered"]),
            "Cost": figures(rows["cost"]),
            "Per unit": figures(rows["each"]),
            "": [bar(each / (rows["each"].abs().max() or 1)) for each in rows["each"]],
            "Marginal cost": marginal,
        }
        return joined([table(columns), self._more(rows, served)])
