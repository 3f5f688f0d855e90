"""`hub_curve`: the least cost for each number of open hubs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from hubflow.instances.arrays.choices import FREE, OPEN
from hubflow.instances.errors import DataError, InfeasibleError
from hubflow.instances.frozen import FrozenTable
from hubflow.instances.network import Network, arrays_of, files_of
from hubflow.instances.text import Summarised, counted, number
from hubflow.instances.write.saving import PathLike, write_tables
from hubflow.plan import Plan
from hubflow.solvers.results.solution import open_hubs
from hubflow.solvers.runtime.run import NoPlanYet
from hubflow.whatif import solved_variant

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS = ["hubs", "status", "cost", "bound", "fixed_cost", "open", "cause"]
_PHASED = "Each number here holds in every period. A plan whose number changes may cost less: solve finds it."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HubCurve(Summarised):
    """What each number of open hubs costs, and which hubs those are."""

    network: Network
    plans: Mapping[int, Plan]
    """By the number of open hubs, where there is a plan."""
    table: FrozenTable = FrozenTable()  # noqa: RUF009
    """hubs, status, cost, bound, fixed_cost, the names of the open hubs, and the cause of any other status."""

    @property
    def best(self) -> Plan:
        """The cheapest of the plans."""
        return min(self.plans.values(), key=lambda plan: plan.cost)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The cost against the number of hubs, with the hubs that open and close at each step."""
        from hubflow.plots.curve import plot_curve

        return plot_curve(self.plans, ax)

    def write(self, path: PathLike) -> None:
        """Save the table: as a workbook for `.xlsx`, else as a folder with a CSV file."""
        write_tables(path, {"curve": self.table}, protect=files_of(self.network))

    def _summary(self) -> list[str | pd.DataFrame]:
        count, table = next(count for count, plan in self.plans.items() if plan is self.best), self.table
        tier = arrays_of(self.network).counted_tier
        causes = [
            f"{counted(hubs, tier)}: {cause}" for hubs, cause in table[["hubs", "cause"]].to_numpy() if cause
        ]
        shown = table.loc[table["cost"].notna(), ["hubs", "status", "cost", "fixed_cost", "open"]]
        # A summary shows the first rows of a table, so a long one starts shortly before the best.
        shown = shown[shown["hubs"] >= min(count - 3, shown["hubs"].max() - 9)]
        return [
            f"The cheapest plan has {counted(count, tier)}, and costs {number(self.best.cost, 9)}.",
            *([_PHASED] if arrays_of(self.network).settings.phased else []),
            shown,
            *causes[-3:],
        ]


def hub_curve(net: Network, counts: Iterable[int] | None = None, **options: Any) -> HubCurve:
    """The least cost with exactly so many hubs open, for each of the `counts`.

    By default those run from 1, or the network's `min_open`, to all its hubs, or its `max_open`. Each solve starts
    from the last. The options are those of `solve`, and a time limit is for each count.

    Raises:
        InfeasibleError: No count has a plan.
    """
    data = arrays_of(net)
    most, least = data.settings.max_open, data.settings.min_open
    hubs = len(data.counted_sites(FREE, OPEN))
    if not isinstance(counts, Iterable | None):
        raise DataError(f"counts must be numbers of hubs, such as range(2, 8); got {counts!r}.")
    if counts is None:
        last_count = hubs if most is None else min(hubs, most)
        counts = range(1 if least is None else least, last_count + 1)
    variants = {count: net.with_settings(min_open=count, max_open=count) for count in counts}
    if not variants:
        raise DataError(
            f"There is no number to try: {counted(hubs, data.counted_tier)} can open. Check min_open and max_open."
        )
    plans: dict[int, Plan] = {}
    rows, last = [], None
    for count, variant in variants.items():
        plan, row = solved_variant(variant, last, options)
        if plan is not None:
            plans[int(count)] = last = plan
            row |= {
                "bound": plan.bound,
                "fixed_cost": plan.sites["cost"].sum(),
                "open": ", ".join(open_hubs(plan)),
            }
        rows.append({"hubs": count, "open": "", **row})
        if row["status"] == "interrupted":
            break
    if not plans:
        stops = [row["status"] for row in rows if row["status"] != "infeasible"]
        raise NoPlanYet(stops[-1]) if stops else InfeasibleError(rows[-1]["cause"])
    return HubCurve(network=net, plans=plans, table=pd.DataFrame(rows, columns=_COLUMNS))
