"""What a product's own row means where a lane has several modes."""

import numpy as np
import pandas as pd

from hubflow.instances.files.cells import Names
from hubflow.instances.reshape.table import Table
from hubflow.instances.vectors import Ints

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
    return spelled, given
