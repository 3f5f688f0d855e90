"""The bills of materials."""

from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter

import numpy as np

from hubflow.instances.arrays.network_arrays import Component
from hubflow.instances.assemble.site_arrays import Items, of_known
from hubflow.instances.reshape.table import Table, joined
from hubflow.instances.vocabulary.findings import Report, quoted


def bills_of_materials(tables: list[Table], products: Sequence[str], report: Report) -> tuple[Component, ...]:
    table = joined(tables, ("product", "component"))
    for column in ("product", "component"):
        table = of_known(table, column, products, "supply", report)
    product, component = (table.names[column].positions(products) for column in ("product", "component"))
    _, first, item = np.unique(
        product * np.int64(len(products)) + component, return_index=True, return_inverse=True
    )

    def name(row: int) -> str:
        return f"of {quoted(products[component[row]])} in {quoted(products[product[row]])}"

    quantity = Items(table, item, len(first), name).agreed("quantity", report)
    if len(first) < len(table) and not report.faults:
        again = int(np.setdiff1d(np.arange(len(table)), first)[0])
        report.doubt(
            f"{table.where(again)}: the quantity {name(again)} is given twice, and counts once. Keep one row."
        )
    rows = [
        row
        for row in map(Component, product[first].tolist(), component[first].tolist(), quantity.tolist())
        if row.quantity
    ]
    order = TopologicalSorter[int]()
    for row in rows:
        order.add(row.component, row.product)
    try:
        rank = {one: at for at, one in enumerate(order.static_order())}
    except CycleError as error:
        circle = error.args[1]
        place = table.where(int(((product == circle[0]) & (component == circle[1])).argmax()))
        path = " needs ".join(quoted(products[one]) for one in circle)
        report.fault(f"{place}: the components form a circle: {path}. Remove one of those rows.")
        return ()
    return tuple(sorted(rows, key=lambda row: rank[row.product]))
