"""The `service` table, and the settings on carbon."""

from dataclasses import replace

import numpy as np

from hubflow.instances.arrays.distances import unknown_distances
from hubflow.instances.arrays.network_arrays import NetworkArrays, Service
from hubflow.instances.assemble.lane_arrays import products_of
from hubflow.instances.assemble.site_arrays import Items, carried_columns
from hubflow.instances.reshape.table import Table, joined
from hubflow.instances.vocabulary.findings import Report


def with_service(data: NetworkArrays, tables: list[Table], report: Report) -> NetworkArrays:
    if not len(table := joined(tables, ["product"])):
        return data
    distance, product = table.numbers["max_distance"], products_of(table, data.products, report)
    _, first, item = np.unique([distance, product], axis=1, return_index=True, return_inverse=True)
    share = Items(table, item, len(first), lambda _: "").agreed("min_share", report)[item]
    if fault := unknown_distances(data):
        report.fault(f"{table.where(0)}: the service {fault}")
    rows = np.sort(first)
    return replace(
        data, service=tuple(map(Service, *(part[rows].tolist() for part in (distance, share, product))))
    )


def with_carbon_settings(data: NetworkArrays, tables: list[Table], report: Report) -> NetworkArrays:
    table = joined(tables, ["name"])
    given = carried_columns(
        "settings", lambda _: Items(table, np.zeros(len(table), np.intp), 1, lambda _: ""), report
    )
    given = {key: values for key, values in given.items() if np.isfinite(values).all()}
    for _, name in given if not data.has_co2 else ():
        report.doubt(
            f"{table.where(int(np.isfinite(table.numbers[name]).argmax()))}: {name} has no effect, as nothing has a "
            "co2. Add that column to the lanes, the supply or the hubs."
        )
    return data.carrying(given)
