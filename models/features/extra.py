"""Capacities that may be passed, and limits that may be missed, at a cost for each unit."""

import numpy as np

from hubflow.models.builder import Builder
from hubflow.models.features.capacities import HUB, LANE, SOURCE
from hubflow.models.features.limits import MAXIMUM, MINIMUM
from hubflow.models.names import Family

_EXTRA = {
    "hubs": (HUB, Family("hub_extra", "node", "How far a hub's load passes its capacity", "extra")),
    "sources": (
        SOURCE,
        Family("source_extra", "node", "How far a source's load passes its capacity", "extra"),
    ),
    "lanes": (LANE, Family("lane_extra", "lane", "How far a lane's load passes its capacity", "extra")),
}
_OVER = Family("limit_excess", "rule", "How far a limit's load is above its maximum", "penalty")
_UNDER = Family("limit_shortfall", "rule", "How far a limit's load is below its minimum", "penalty")


def add_extra_capacity(builder: Builder) -> None:
    """load − extra ≤ capacity, with 0 ≤ extra ≤ extra_capacity."""
    data = builder.data
    for table, (capacities, family) in _EXTRA.items():
        if (table, "extra_cost") in data.carried:
            row = builder.row_names.of(capacities)
            subject = builder.rows.subject[row]
            in_table = subject - len(data.sources) if capacities is HUB else subject
            cost = data.column(table, "extra_cost")[in_table]
            most = np.fmin(data.column(table, "extra_capacity")[in_table], np.inf)
            has = ~np.isnan(cost)
            builder.add_entries(
                row[has], builder.add_columns(family, subject[has], cost[has], most[has]), -1.0
            )


def add_penalties(builder: Builder) -> None:
    """load − excess ≤ maximum, and load + shortfall ≥ minimum."""
    if ("limits", "penalty") not in builder.data.carried:
        return
    penalty = builder.data.column("limits", "penalty")
    for limits, family, sign in [(MAXIMUM, _OVER, -1.0), (MINIMUM, _UNDER, 1.0)]:
        row = builder.row_names.of(limits)
        row = row[~np.isnan(penalty[builder.rows.subject[row]])]
        rule = builder.rows.subject[row]
        builder.add_entries(row, builder.add_columns(family, rule, penalty[rule]), sign)
