"""Scenarios side by side: their costs, their sites, and what moved."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from hubflow.instances import tolerances as tol
from hubflow.solvers.results.ledger import SITE, costs_by_leg, lane_costs, site_states, sites_of
from hubflow.solvers.results.solution import Solution, workings_of


class Digest(NamedTuple):
    """What is kept of a scenario's plan, as many whole plans would fill the memory."""

    costs: dict[str, float]
    states: "pd.Series[str]"
    lanes: pd.DataFrame
    sites: pd.DataFrame  # latitude, longitude and unmet demand

    @classmethod
    def of(cls, plan: Solution) -> "Digest":
        data, check = workings_of(plan).data, workings_of(plan).check
        nodes = np.arange(len(data.nodes) - data.has_end)
        sites = sites_of(data, nodes).assign(
            latitude=data.coordinates[nodes, 0],
            longitude=data.coordinates[nodes, 1],
            unmet=np.pad(check.unmet.sum(axis=1), (len(data.site_nodes), 0))[nodes],
        )
        return cls(
            costs_by_leg(data, check, plan.costs),
            site_states(data, check),
            lane_costs(data, check),
            sites.groupby(SITE, sort=False).agg({"latitude": "first", "longitude": "first", "unmet": "sum"}),
        )


class Study(NamedTuple):
    """The scenarios that have a plan. Only if the base has one are there changes."""

    digests: dict[str, Digest]
    base: Digest | None
    in_words: dict[str, str]  # what those from a table do
    notes: tuple[str, ...]  # of the network
    files: tuple[Path, ...]  # of the network
    inputs: tuple[Path, ...]  # those, and any table of changes

    @property
    def costs(self) -> pd.DataFrame:
        """A row for each scenario, and a column for each kind."""
        table = pd.DataFrame([digest.costs for digest in self.digests.values()], list(self.digests)).fillna(
            0.0
        )
        return table[sorted(table, key=lambda kind: not str(kind).startswith("transport"))]

    @property
    def sites(self) -> pd.DataFrame:
        """Each site whose state differs from the base's."""
        rows = []
        for name, digest in self.digests.items() if self.base else ():
            states = pd.DataFrame({"base": self.base and self.base.states, "state": digest.states}).fillna(
                "absent"
            )
            changed = states[states["base"] != states["state"]].reset_index()
            rows += [(name, site, tier, base, state) for tier, site, base, state in changed.to_numpy()]
        return pd.DataFrame(rows, columns=["scenario", "site", "tier", "base", "state"])

    @property
    def moved(self) -> pd.DataFrame:
        """Each lane whose quantity differs from the base's, with the tiers of its ends; the largest change first."""
        parts = []
        for name, digest in self.digests.items() if self.base else ():
            assert self.base is not None
            old, new = self.base.lanes.align(digest.lanes, fill_value=0.0)
            change = new - old
            table = (
                old[["quantity"]]
                .set_axis(["base"], axis=1)
                .assign(
                    quantity=new["quantity"],
                    change=change["quantity"],
                    cost_change=change["cost"],
                    scenario=name,
                )
            )
            table = table[table["change"].abs() > tol.ROW * table[["base", "quantity"]].max(axis=1)]
            parts.append(table.sort_values("change", key=abs, ascending=False, kind="stable").reset_index())
        columns = [
            "scenario",
            "site",
            "site_to",
            "base",
            "quantity",
            "change",
            "cost_change",
            "tier",
            "tier_to",
        ]
        table = pd.concat(parts, ignore_index=True)[columns] if parts else pd.DataFrame(columns=columns)
        return table.rename(columns={"site": "origin", "site_to": "destination"})
