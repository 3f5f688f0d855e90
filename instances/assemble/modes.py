"""What a row means where a lane has several modes."""

import numpy as np
import pandas as pd

from hubflow.instances.assemble.site_arrays import Items
from hubflow.instances.files.cells import Names
from hubflow.instances.reshape.table import Table
from hubflow.instances.vectors import Flags, Ints
from hubflow.instances.vocabulary.findings import Report

OF_ALL_MODES = "capacity of all modes"
_LANE = ["head", "tail"]
_ENTRY = [*_LANE, "product"]


def with_modes_spelled_out(table: Table, tail: Ints, head: Ints, product: Ints) -> tuple[Table, Ints]:
    """The rows, and the given one behind each.

    A product's row without a mode holds for each mode in which it has no row. One that has rows by mode alone does
    not use the lane that has no mode.
    """
    rows = pd.DataFrame({"head": head, "tail": tail, "product": product, "mode": table.names["mode"].texts()})
    rows = rows.assign(row=rows.index, is_closed=False)
    own, shared = rows[product >= 0], rows.loc[product < 0, [*_LANE, "mode"]].drop_duplicates()
    is_unnamed = own["mode"] == ""
    spread = own[is_unnamed].drop(columns="mode").merge(shared)
    closing = own[~is_unnamed].drop(columns="mode").merge(shared[shared["mode"] == ""]).assign(is_closed=True)
    implied = pd.concat([spread, closing.drop_duplicates(_ENTRY)])
    implied = implied[
        ~pd.MultiIndex.from_frame(implied[[*_ENTRY, "mode"]]).isin(
            pd.MultiIndex.from_frame(own[[*_ENTRY, "mode"]])
        )
    ]
    has_unnamed = spread.loc[spread["mode"] == "", "row"]
    replaced = implied.loc[~implied["is_closed"] & ~implied["row"].isin(has_unnamed), "row"]
    rows = pd.concat([rows[~rows["row"].isin(replaced)], implied])
    given = rows["row"].to_numpy()
    spelled = table.take(given)
    spelled.names["mode"] = Names.of(rows["mode"].to_numpy(object))
    for name, values in spelled.numbers.items():
        values[rows["is_closed"].to_numpy(bool)] = np.inf if name == "cost" else np.nan
    is_joint = rows["row"].isin(replaced).to_numpy() & (np.bincount(given)[given] > 1)
    if "capacity" in spelled.numbers and is_joint.any():
        share_capacity(spelled, is_joint)
    return spelled, given


def share_capacity(table: Table, rows: Flags) -> None:
    """In these rows, the capacity is that of all the lane's modes together."""
    table.numbers[OF_ALL_MODES] = np.where(rows, table.numbers["capacity"], np.nan)
    table.numbers["capacity"][rows] = np.nan


def refuse_joint_extra(rows: Items, is_joint: Flags, report: Report) -> None:
    """`is_joint` is for each lane: whether its only capacity is the one that it shares with other modes."""
    is_shared = is_joint[rows.item] | np.isfinite(rows.table.column(OF_ALL_MODES))
    for row in np.flatnonzero(is_shared & ~np.isnan(rows.table.column("extra_cost")))[:1].tolist():
        report.fault(
            f"{rows.table.where(row)}: a capacity that several modes share cannot have an extra_cost. Give each "
            "mode its own capacity, or write the shared one in limits, as a maximum with a penalty."
        )


def report_nameless_modes(table: Table, tail: Ints, head: Ints, product: Ints, report: Report) -> None:
    """A row with a cost and no mode is a lane of its own, though its capacity may have been meant for all."""
    is_unnamed, lane = table.names["mode"].blank(), head * np.int64(tail.max(initial=0) + 1) + tail
    has_capacity = is_unnamed & (product < 0) & np.isfinite(table.column("capacity"))
    for row in np.flatnonzero(has_capacity & np.isin(lane, lane[~is_unnamed]))[:1].tolist():
        report.doubt(
            f"{table.where(row)}: this row has no mode, so it is a further lane beside the named modes, and its "
            "capacity does not bound them. To bound their sum, give it in a table of capacities, with no cost."
        )
