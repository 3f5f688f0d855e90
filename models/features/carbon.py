"""A price on each unit of co2, and a cap on the sum."""

import numpy as np

from hubflow.models.builder import Builder
from hubflow.models.names import SETTINGS, Family

CARBON_CAP = Family("co2_cap", "setting", "The co2 of all periods is at most max_co2", "setting")


def add_carbon(builder: Builder) -> None:
    data, price, cap = builder.data, builder.data.setting("carbon_price"), builder.data.setting("max_co2")
    if not price and cap is None:
        return
    on_lanes, at_hubs = (np.nan_to_num(data.column(table, "co2")) for table in ("lanes", "hubs"))
    at_sources = data.carried.get(("supply", "co2"), np.zeros(data.supply.shape))
    if price:
        at_heads = np.pad(at_hubs, (len(data.sources), len(data.sinks)))[data.head] * data.is_received
        builder.lane_charge, builder.supply_charge = price * (on_lanes + at_heads), price * at_sources
    if cap is not None:
        row = builder.add_rows(CARBON_CAP, np.array([SETTINGS.index("max_co2")]), upper=cap)
        builder.add_terms(row, data.hub_nodes[at_hubs != 0], weight=at_hubs[at_hubs != 0])
        builder.add_terms(row, builder.lane_places(np.flatnonzero(on_lanes)), weight=on_lanes[on_lanes != 0])
        source, product = np.nonzero(at_sources)
        builder.add_terms(row, source, product, at_sources[source, product])
