"""Rows of limits as a network's rules."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from hubflow.instances.arrays.network_arrays import ALL_PERIODS, UNLIMITED, NetworkArrays, RuleRow
from hubflow.instances.arrays.rule_matching import matches
from hubflow.instances.arrays.rules import Rule, compact, with_rules
from hubflow.instances.assemble.period_rows import EACH, SUMMED, period_of_rows
from hubflow.instances.assemble.site_arrays import Items, carried_columns
from hubflow.instances.files.cells import first_rows
from hubflow.instances.reshape.table import Table, joined
from hubflow.instances.text import did_you_mean, listed
from hubflow.instances.vectors import Floats, Ints, Terms, runs
from hubflow.instances.vocabulary.findings import Report, quoted


def with_limits(data: NetworkArrays, tables: list[Table], report: Report) -> NetworkArrays:
    if not any(map(len, tables)):
        return data
    table = joined(tables, ("limit", "origin", "destination", "product", "period", "mode"))
    names = table.names["limit"].distinct()
    limit = table.names["limit"].positions(names)
    period = _periods(table, limit, data.periods, report)
    rows = Items(table, limit, len(names), lambda row: f"of the limit {quoted(names[limit[row]])}")
    minimum, maximum = _bounds(rows, names, report)
    carried = carried_columns("limits", lambda _: rows, report)
    origin, destination, products, mode = (
        table.names[column].with_blank_for_all(set(known))
        for column, known in [
            ("origin", data.nodes),
            ("destination", data.nodes),
            ("product", data.products),
            ("mode", data.modes),
        ]
    )
    product = products.positions(data.products)
    row, lane = matches(data, origin, destination, product, period[limit], mode)
    idle = (np.bincount(row, minlength=len(table)) == 0) | ((product < 0) & ~products.blank())
    report.fault_at(
        idle,
        lambda row: (
            f"{table.where(row)}: this row of the limit {quoted(names[limit[row]])} matches nothing. "
            + _why_idle(data, origin[row], destination[row], products[row], mode[row], period[limit[row]])
        ),
    )
    if report.faults:
        return data

    in_each = (period == EACH) & bool(data.periods)
    first = np.where(in_each, 0, np.where(period < 0, ALL_PERIODS, period))
    counts = np.where(in_each, len(data.periods), 1)
    owner, when = runs(first, first + counts)
    of_rules = (np.array(names, object)[owner], when, minimum[owner], maximum[owner])
    rule = (np.cumsum(counts) - counts)[limit[row]] + in_each[limit[row]] * data.period[data.tail[lane]]
    weight = np.nan_to_num(table.column("weight"), nan=1)
    terms = Terms(rule, lane, product[row], weight[row])
    _report_weights(table, limit[row], terms, report)
    of_rows = (
        *(part.texts() for part in (table.names["limit"], origin, destination, products)),
        weight,
        mode.texts(),
    )
    of_each_rule = {key: values[owner] for key, values in carried.items()}
    return with_rules(
        data.carrying(of_each_rule),
        list(map(Rule, *(part.tolist() for part in of_rules))),
        compact(data, terms),
        list(map(RuleRow, *(part.tolist() for part in of_rows))),
    )


def _report_weights(table: Table, limit: Ints, terms: Terms, report: Report) -> None:
    """`limit` is that of each term."""
    names = table.names["limit"]
    net = pd.Series(terms.weight).groupby([limit, terms.place, terms.product]).sum()
    idle = ~np.isin(names.positions(names.distinct()), net[net != 0].index.get_level_values(0))
    for row in first_rows(names.codes, idle)[:1].tolist():
        report.doubt(
            f"{table.where(row)}: the weights of the limit {quoted(names[row])} are 0 or cancel, so it counts "
            "no flow. Correct them, or remove its rows."
        )
    again = pd.DataFrame({name: column.codes for name, column in table.names.items()}).duplicated()
    for row in np.flatnonzero(again & np.isnan(table.column("weight")))[:1].tolist():
        report.doubt(
            f"{table.where(row)}: this row repeats one of the limit {quoted(names[row])}, so its flow counts "
            "twice. Keep one row, with both the minimum and the maximum."
        )


def _periods(table: Table, limit: Ints, periods: Sequence[str], report: Report) -> Ints:
    """Of each limit: the one that any of its rows gives."""
    given, labels = period_of_rows(table, periods), table.names["period"]
    first = np.zeros(limit.max() + 1, np.intp)
    agreed = np.full(len(first), EACH)
    rows = first_rows(limit, given != EACH)
    first[limit[rows]], agreed[limit[rows]] = rows, given[rows]
    report.fault_at(
        (given != EACH) & (given != agreed[limit]),
        lambda row: (
            f"{table.where(row)}: the period of the limit {quoted(table.names['limit'][row])} is "
            f"{quoted(labels[row])} here and {quoted(labels[first[limit[row]]])} in "
            f"{table.where(first[limit[row]])}. Keep one of them, or give each period a limit of its own name."
        ),
    )
    return agreed if periods else np.full(len(first), SUMMED)


def _bounds(rows: Items, names: Sequence[str], report: Report) -> tuple[Floats, Floats]:
    table, limit = rows.table, rows.item

    def at_row(problem: Callable[[int], str]) -> Callable[[int], str]:
        return lambda row: f"{table.where(row)}: the limit {quoted(names[limit[row]])} {problem(limit[row])}"

    minimum, maximum = rows.agreed("minimum", report), rows.agreed("maximum", report)
    if not report.faults:  # or else a blank may stand for a faulty number
        report.fault_at(
            first_rows(limit, (np.isnan(minimum) & np.isnan(maximum))[limit]),
            at_row(lambda _: "has neither a minimum nor a maximum. Give it one, or remove its rows."),
        )
    report.fault_at(
        first_rows(limit, (minimum > maximum)[limit] & ~np.isnan(table.column("minimum"))),
        at_row(
            lambda one: (
                f"has a minimum of {minimum[one]:.15g}, above its maximum of {maximum[one]:.15g}. "
                "Lower the one or raise the other."
            )
        ),
    )
    return np.where(minimum > -UNLIMITED, minimum, -np.inf), np.fmin(maximum, np.inf)


def _why_idle(
    data: NetworkArrays, origin: str, destination: str, product: str, mode: str, period: int
) -> str:
    for kind, name, known in [
        ("source or hub", origin, data.sources + data.hubs),
        ("hub or sink", destination, data.hubs + data.sinks + data.sources),
        ("product", product, data.products),
        ("mode", mode, data.modes),
    ]:
        if name and name not in known:
            hint = did_you_mean(name, known) or f" There are {listed(list(dict.fromkeys(known))) or 'none'}."
            return f"There is no {kind} {quoted(name)}.{hint}"
    parts = {"from": origin, "to": destination, "for": product, "by": mode}
    parts["in period"] = data.periods[period] if period >= 0 else ""
    said = "".join(f" {word} {quoted(name)}" for word, name in parts.items() if name)
    return f"There is no lane{said}. Add the lane, or remove the row."
