"""A network's rules as the table of limits."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from hubflow.instances.arrays.network_arrays import ALL_PERIODS, NetworkArrays, RuleRow
from hubflow.instances.arrays.rule_matching import matches
from hubflow.instances.files.cells import Names
from hubflow.instances.write.network_tables import carried_of


def limits_table(data: NetworkArrays) -> pd.DataFrame:
    """A limit's bounds stand in its first row. One whose bounds differ by period becomes one for each."""
    rows = pd.DataFrame(list(data.rule_rows), columns=list(RuleRow._fields)).astype({"weight": float})
    rules = pd.DataFrame(
        {"limit": np.array(data.rules, object), "minimum": data.rule_minimum, "maximum": data.rule_maximum}
    )
    differing = rules.assign(**carried_of(data, "limits")).drop_duplicates()["limit"]
    is_split = rows["limit"].isin(differing[differing.duplicated()]).to_numpy()
    rule = pd.Series(rules.index, rules["limit"])
    in_each = rows["limit"].isin(rule.index[rule.index.duplicated()]).to_numpy() & ~is_split
    rows["rule"] = rule[~rule.index.duplicated()].reindex(rows["limit"]).to_numpy(np.intp)
    rows["in_each"] = in_each
    if is_split.any():
        rows = pd.concat([rows[~is_split], _by_period(data, rows[is_split])], ignore_index=True)

    at, is_first = rows["rule"].to_numpy(), ~rows["limit"].duplicated().to_numpy()
    table = rows[
        ["limit", "origin", "destination", "product", *["mode"] * any(row.mode for row in data.rule_rows)]
    ]
    table = table.where(table != "")
    if data.periods:
        labels = np.array(data.periods, object)[data.rule_period[at]]
        labels[data.rule_period[at] == ALL_PERIODS], labels[rows["in_each"].to_numpy()] = "all", None
        table["period"] = labels
    minimum, maximum = data.rule_minimum[at], data.rule_maximum[at]
    has_minimum = np.isfinite(minimum)
    return table.assign(
        weight=rows["weight"],
        minimum=np.where(is_first & has_minimum, minimum, np.nan),
        # With no bound at all, inf says that this is meant.
        maximum=np.where(is_first & (np.isfinite(maximum) | ~has_minimum), maximum, np.nan),
        **{
            name: np.where(is_first, values, np.nan)
            for name, values in carried_of(data, "limits", at).items()
        },
    )


def _by_period(data: NetworkArrays, rows: pd.DataFrame) -> pd.DataFrame:
    """Each row in each period in which it matches a lane, under that period's name for its limit."""
    origin, destination, product, mode = (
        Names.of(rows[column].to_numpy(object)) for column in ("origin", "destination", "product", "mode")
    )
    row, lane = matches(
        data, origin, destination, product.positions(data.products), np.full(len(rows), -1), mode
    )
    period, row = np.divmod(np.unique(data.period[data.tail[lane]] * np.int64(len(rows)) + row), len(rows))
    rows = (
        rows.iloc[row].assign(rule=rows["rule"].to_numpy()[row] + period).sort_values("rule", kind="stable")
    )
    taken, names = set(data.rules), {}
    for rule in rows["rule"].unique().tolist():
        names[rule] = _unused(f"{data.rules[rule]} in {data.periods[data.rule_period[rule]]}", taken)
        taken.add(names[rule])
    return rows.assign(limit=rows["rule"].map(names))


def _unused(name: str, taken: Collection[str]) -> str:
    while name in taken:
        name += "'"
    return name
