"""One lane by several modes of transport: the cheapest counts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from hubflow.instances.assemble.lane_arrays import LaneRows, between, one_part
from hubflow.instances.text import counted
from hubflow.instances.vectors import Ints
from hubflow.instances.vocabulary.findings import Report

_LANE = ["head", "tail"]
_ENTRY = ["product", *_LANE]


class Modes(NamedTuple):
    """The fields of the same names in NetworkArrays."""

    modes: tuple[str, ...] = ()
    mode_rows: Ints = np.empty(0, np.int32)


def cheapest_modes(
    parts: list[LaneRows], limits: list[LaneRows], nodes: Sequence[str], report: Report
) -> tuple[list[LaneRows], list[LaneRows], Modes]:
    """The rows of costs and of capacities that are left, and the mode of each cost that has one."""
    if not any("mode" in part.table.names for part in parts):
        return parts, limits, Modes()
    whole = one_part(parts + limits)
    table = whole.table
    rows = pd.DataFrame(
        {
            "tail": whole.tail,
            "head": whole.head,
            "product": whole.product,
            "mode": table.names["mode"].texts(),
        }
        | {"cost": table.column("cost"), "capacity": table.column("capacity"), "row": np.arange(len(table))}
    )
    is_limit = rows["row"] >= sum(len(part.table) for part in parts)
    costs = _with_shared_modes(rows[~is_limit]).sort_values("cost", kind="stable")
    usable = costs[np.isfinite(costs["cost"])]
    choices = usable.drop_duplicates([*_ENTRY, "mode"])
    contested = choices[choices.duplicated(_ENTRY, keep=False)]
    limited = rows[
        np.isfinite(rows["capacity"]) & (rows["cost"] != np.inf) & (~is_limit | (rows["mode"] != ""))
    ]
    report.fault_at(
        limited.merge(contested[_LANE].drop_duplicates()).drop_duplicates(_LANE)["row"].to_numpy(),
        lambda row: (
            f"{table.where(row)}: the lane {between(nodes, whole.tail[row], whole.head[row])} "
            "has several modes and a capacity, so the cheapest may not be enough. Keep one mode, or lead each "
            "through a hub of its own, such as a rail terminal."
        ),
    )
    if len(contested):
        report.note(
            f"Took the cheapest mode on {counted(len(contested.drop_duplicates(_LANE)), 'lane')} with several."
        )
    best = costs.drop_duplicates(_ENTRY)
    kept = costs.merge(best[[*_ENTRY, "mode"]]).sort_values("row", kind="stable")
    other_limits = rows[is_limit & (rows["mode"] != "")].merge(best[[*_LANE, "mode"]].drop_duplicates())
    limiting = np.union1d(rows[is_limit & (rows["mode"] == "")]["row"], other_limits["row"]).astype(np.intp)

    named = best[(best["mode"] != "") & np.isfinite(best["cost"])].sort_values(_ENTRY)
    codes, modes = pd.factorize(named["mode"], sort=True)
    cheapest = whole.take(kept["row"].to_numpy())._replace(product=kept["product"].to_numpy())
    found = Modes(tuple(modes), np.column_stack([named[_ENTRY].to_numpy(), codes])) if len(named) else Modes()
    return [cheapest], [whole.take(limiting)] if len(limiting) else [], found


def _with_shared_modes(rows: pd.DataFrame) -> pd.DataFrame:
    """A product with its own cost by rail may still go by road, at the cost for all products."""
    own, shared = rows[rows["product"] >= 0], rows[(rows["product"] < 0) & (rows["mode"] != "")]
    by_mode = own[(own["mode"] != "").groupby([own[name] for name in _ENTRY]).transform("all")]
    offered = by_mode[_ENTRY].drop_duplicates().merge(shared.drop(columns="product"))
    return pd.concat([rows, pd.concat([own, own, offered]).drop_duplicates([*_ENTRY, "mode"], keep=False)])
