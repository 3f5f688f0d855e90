"""The report's tables on modes, loads, goods in transit, late orders and production, where the network has those."""

from collections.abc import Iterator, Sequence

import pandas as pd

from hubflow.instances.arrays.network_arrays import BACKLOG, LEGS, MADE
from hubflow.instances.text import counted, number
from hubflow.report.markup import Html, bars, columns_of, lead, section, shares, table
from hubflow.solvers.results.solution import Solution, workings_of
from hubflow.solvers.results.tables import lane_names, modes_and_arrivals


def operations(plan: Solution) -> Iterator[Html]:
    data, check = workings_of(plan).data, workings_of(plan).check
    if data.modes:
        flows = plan.flows.assign(cost=check.freight[data.leg[check.flows.lane] < len(LEGS)])
        rows = _summed(flows.fillna({"mode": "unnamed"}), "mode")
        share: dict[str, Sequence[object]] = {
            "Share": shares(rows["quantity"], [rows["quantity"].sum()] * len(rows)),
            "": bars(rows["quantity"]),
        }
        yield section(
            "Modes", table(columns_of(rows, "mode", "quantity") | share | columns_of(rows, cost="Freight"))
        )
    if len(check.loads.lanes):
        yield _loads(plan)
    if data.has_lead_times:
        rows = _summed(
            plan.flows.query("arrival != period"), "origin", "destination", "mode", "period", "arrival"
        )
        columns = columns_of(
            rows, "origin", "destination", "mode", period="Leaves", arrival="Arrives", quantity="Quantity"
        )
        total = f"{number(rows['quantity'].sum(), 4)} units arrive in a later period than they leave."
        yield section("Goods in transit", lead(total), table(columns))
    if BACKLOG in data.leg:
        late = plan.backorders.sort_values("cost", ascending=False, kind="stable")
        sinks = counted(late["sink"].nunique(), "sink")
        total = f"Orders wait at {sinks}, at a cost of {number(late['cost'].sum(), 4)}."
        columns = columns_of(late, "sink", "product", "period", quantity="Waiting at its end", cost="Cost")
        yield section("Late orders", lead(total if len(late) else "None: no order waits."), table(columns))
    if MADE in data.leg or data.production_cost.any():
        rows = _summed(plan.production, "source", "product")
        yield section(
            "Production", table(columns_of(rows, "source", "product", quantity="Made", cost="Cost"))
        )


def _loads(plan: Solution) -> Html:
    data, loads = workings_of(plan).data, workings_of(plan).check.loads
    lanes = pd.DataFrame(lane_names(data, loads.lanes) | modes_and_arrivals(data, loads.lanes))
    lanes = lanes.assign(
        loads=loads.loads, quantity=loads.load, room=loads.loads * loads.size, cost=loads.paid
    )
    rows = _summed(lanes[lanes["loads"] > 0], "origin", "destination", "mode")
    columns = columns_of(rows, "origin", "destination", "mode", "loads", quantity="Carried")
    key = "A lane that has no size of load counts one for each period in which it is used." * bool(
        (rows["room"] == 0).any()
    )
    return section(
        "Loads",
        lead(key),
        table(columns | {"Full": shares(rows["quantity"], rows["room"])} | columns_of(rows, "cost")),
    )


def _summed(rows: pd.DataFrame, *keys: str) -> pd.DataFrame:
    """By those of the keys that it has, the largest quantity first."""
    totals = rows.groupby([key for key in keys if key in rows], sort=False, dropna=False).sum(
        numeric_only=True
    )
    return totals.reset_index().sort_values("quantity", ascending=False, kind="stable")
