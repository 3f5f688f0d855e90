"""Flows that a user brings, such as today's plan: costed, checked, and set against a plan of ours."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.network_arrays import LEGS, OWN, NetworkArrays
from hubflow.instances.errors import DataError
from hubflow.instances.reading.flows import FlowSource, GivenFlows, read_flows
from hubflow.instances.text import number, percent
from hubflow.instances.vectors import sums, without_last_digits
from hubflow.solvers.methods.completion import completed, with_idle_sites
from hubflow.solvers.proof.flow_check import FlowCheck
from hubflow.solvers.proof.named_flows import flows_in_tables
from hubflow.solvers.proof.site_check import flagged_sites
from hubflow.solvers.proof.verify import Verification
from hubflow.solvers.results.ledger import SITE, costs_by_leg, lane_costs, site_costs
from hubflow.solvers.results.solution import Solution, workings_of
from hubflow.solvers.results.tables import lane_names, modes_and_arrivals

_MOST_MISPLACED = 0.1  # of the demand
_MOST_BREACHES = 200  # of each kind
_KINDS = {"(2) ": "supply", "(3) ": "balance", "(4) ": "demand", "(5) ": "capacity", "(6) ": "lane"}


@dataclass(frozen=True, repr=False)
class CheckedFlows(Verification):
    """Flows make no claim to be the cheapest, so there is no bound."""

    _check: FlowCheck = field(compare=False)
    _inputs: tuple[Path, ...] = ()
    _uncosted: tuple[str, ...] = ()  # the problems that keep some rows out of the cost

    @property
    def costs(self) -> dict[str, float]:
        """The cost by kind."""
        return self._check.costs()

    @property
    def measures(self) -> "pd.Series[float]":
        """As a plan's."""
        return self._check.measures(self.cost)

    def _summary(self) -> list[str | pd.DataFrame]:
        if self.problems:
            cost = f"On the network's lanes they cost {number(self.cost, 10)}."
            return [
                "The flows break the network's rules:",
                *self.problems,
                *[cost] * bool(np.isfinite(self.cost)),
            ]
        return [f"The flows are feasible and cost {number(self.cost, 10)}."]


def checked_flows(data: NetworkArrays, source: FlowSource, decimal: str | None = None) -> CheckedFlows:
    given = read_flows(source, data, decimal)
    flows, problems = flows_in_tables(data, given.flows, given.stock, given.shortages, given.backorders)
    check = FlowCheck(data, flows, flagged_sites(given.opened, data))
    check = _with_what_is_unsaid(data, check, given)
    uncosted, cost = (*given.strangers, *problems), sum(check.costs().values())
    return CheckedFlows((*uncosted, *check.faults()), cost, None, check, given.inputs, uncosted)


def _with_what_is_unsaid(data: NetworkArrays, check: FlowCheck, given: GivenFlows) -> FlowCheck:
    """Flows do not say what sites keep, or whether an idle one is open. Each is the cheapest that fits.

    Where nothing fits, the check stays as it is, with its idle sites closed.
    """
    if len(data.choices) and not given.opened:
        whole = completed(data, check, opens_sites=True) if given.stock is None else None
        if whole is not None:
            return whole
        check = with_idle_sites(data, check) or check
    if given.stock is None and (len(data.split_nodes) or data.has_stock_rules or OWN in data.role):
        return completed(data, check) or check
    return check


@dataclass(frozen=True)
class Baseline:
    """A plan against the flows that it would replace."""

    plan: Solution
    today: CheckedFlows

    @classmethod
    def of(cls, plan: Solution, flows: "FlowSource | CheckedFlows") -> "Baseline":
        workings = workings_of(plan)
        if workings.user is not None:
            raise DataError(
                "A baseline cannot be held to the changes of your own model. Use a plan of the network."
            )
        return cls(plan, flows if isinstance(flows, CheckedFlows) else checked_flows(workings.data, flows))

    @property
    def inputs(self) -> tuple[Path, ...]:
        return self.today._inputs

    @property
    def saving(self) -> float:
        """Blank if today's flows have no true cost, or do another job than the plan."""
        saving = np.nan if self._why_no_saving else self.today.cost - self.plan.cost
        return 0.0 if abs(saving) <= tol.RECOMPUTED * abs(self.plan.cost) else saving

    @property
    def _why_no_saving(self) -> str:
        demand, misplaced = workings_of(self.plan).data.demand.sum(), self.today._check.misplaced
        if self.today._uncosted or not np.isfinite(self.today.cost):
            return "some of its flows have no cost in the network"
        if misplaced > _MOST_MISPLACED * demand:
            return f"it is off by {number(misplaced)} at the sinks and sites, of a demand of {number(demand)}"
        return ""

    @property
    def sentence(self) -> str:
        cost, saving = self.today.cost, self.saving
        if self._why_no_saving:
            return (
                f"The baseline breaks the network's rules, and no saving is stated, as {self._why_no_saving}."
            )
        share = f", or {percent(abs(saving) / cost)}" if cost > 0 and saving else ""
        verdict = f"saves {number(saving)}{share}" if saving >= 0 else f"costs {number(-saving)} more{share}"
        caveat = " The baseline breaks rules that the plan keeps, and pays nothing for that." * (
            not self.today.ok
        )
        return f"The baseline costs {number(cost)}. This plan {verdict}.{caveat}"

    @property
    def costs(self) -> dict[str, float]:
        return costs_by_leg(workings_of(self.plan).data, self.today._check, self.today.costs)

    @property
    def breaches(self) -> pd.DataFrame:
        """The kind of each rule that today's flows break, and how."""
        lines = [*self.today._uncosted, *self.today._check.faults(most=_MOST_BREACHES)]
        rows = [(_KINDS[line[:4]], line[4:]) if line[:4] in _KINDS else ("other", line) for line in lines]
        return pd.DataFrame(rows, columns=["kind", "breach"])

    @property
    def savings(self) -> pd.DataFrame:
        """Each lane and site whose cost differs, the largest change first. They add up to the saving."""
        data, columns = workings_of(self.plan).data, {}
        for name, check in (("baseline", self.today._check), ("plan", workings_of(self.plan).check)):
            lanes, sites = lane_costs(data, check)["cost"].reset_index(), site_costs(data, check).sum(axis=1)
            lanes = lanes.assign(tier="lane", site=lanes["site"] + " → " + lanes["site_to"])
            costs = pd.concat([lanes.groupby(SITE, sort=False)["cost"].sum(), sites])
            costs["other", "carbon and penalties"] = sum(
                check.costs().get(kind, 0) for kind in ("carbon", "penalty")
            )
            columns[name] = costs
        table = pd.DataFrame(columns).fillna(0).rename_axis(["kind", "where"]).reset_index()
        table["saving"] = table["baseline"] - table["plan"]
        table = table[table["saving"].abs() > tol.RECOMPUTED * table["plan"].abs()]
        return table.sort_values("saving", key=abs, ascending=False, kind="stable", ignore_index=True)

    @property
    def changes(self) -> pd.DataFrame:
        """Each flow that differs, the largest change first."""
        data = workings_of(self.plan).data
        both, products = (self.today._check.flows, workings_of(self.plan).check.flows), len(data.products)
        keys = [flows.lane * np.int64(products) + flows.product for flows in both]
        every = np.unique(np.concatenate(keys))
        old, new = (
            sums(np.searchsorted(every, key), flows.quantity, len(every))
            for key, flows in zip(keys, both, strict=True)
        )
        lane, product = np.divmod(every, products)
        rows = np.flatnonzero(
            (np.abs(new - old) > tol.ROW * np.maximum(old, new)) & (data.leg[lane] < len(LEGS))
        )
        rows = rows[np.argsort(-np.abs(new - old)[rows], kind="stable")]
        figures = {"baseline": old, "plan": new, "change": new - old}
        return pd.DataFrame(
            lane_names(data, lane[rows], product[rows])
            | {name: without_last_digits(of[rows]) for name, of in figures.items()}
            | modes_and_arrivals(data, lane[rows])
        )
