"""Lane rows as arrays: each lane once, and the products' own costs beside them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hubflow.instances.arrays.lane_names import LEG_ENDS, Tiers, lane_ends
from hubflow.instances.arrays.network_arrays import LEGS, TABLE_LEGS
from hubflow.instances.assemble.modes import (
    OF_ALL_MODES,
    refuse_joint_extra,
    report_nameless_modes,
    share_capacity,
    with_modes_spelled_out,
)
from hubflow.instances.assemble.period_rows import EACH, holding, period_of_rows
from hubflow.instances.assemble.site_arrays import Items, carried_columns
from hubflow.instances.files.cells import first_rows
from hubflow.instances.reshape.table import Table, end_to_end, joined
from hubflow.instances.text import counted, did_you_mean, listed
from hubflow.instances.vectors import Flags, Floats, Ints, runs
from hubflow.instances.vocabulary.findings import Report, quoted
from hubflow.instances.vocabulary.headers import key
from hubflow.instances.vocabulary.schema import SHARED_BY_PRODUCTS, TIER_TABLE

JOINT_CAPACITY = ("lanes", "joint_capacity")
"""Of all a lane's modes together. It is carried only until the limits are made."""


class Lanes(NamedTuple):
    """The fields of the same names in NetworkArrays."""

    tail: Ints
    head: Ints
    lane_cost: Floats
    lane_capacity: Floats
    override_start: Ints
    override_lane: Ints
    override_cost: Floats
    modes: tuple[str, ...]
    mode: Ints
    carried: dict[tuple[str, str], Floats]


class LaneRows(NamedTuple):
    table: Table
    tail: Ints
    head: Ints
    product: Ints  # -1: all of them

    def take(self, rows: Ints) -> "LaneRows":
        return LaneRows(self.table.take(rows), self.tail[rows], self.head[rows], self.product[rows])


def one_part(parts: list[LaneRows], names: Sequence[str] = ("period", "mode")) -> LaneRows:
    arrays = (end_to_end([getattr(part, name) for part in parts]) for name in LaneRows._fields[1:])
    return LaneRows(joined([part.table for part in parts], names), *arrays)


def lane_rows(table: Table, tiers: Tiers, products: Sequence[str], report: Report) -> LaneRows:
    """The table's sound rows, with their names looked up."""
    leg = legs_of(table, report)
    origin, destination = table.names["origin"], table.names["destination"]
    tail, head, both = lane_ends(tiers, origin, destination, leg, table.role not in TABLE_LEGS)
    _report_unknown(table, 0, tail < 0, leg, tiers, report)
    _report_unknown(table, 1, head < 0, leg, tiers, report)
    report.fault_at(
        both,
        lambda row: (
            f"{table.where(row)}: {quoted(origin[row])} to {quoted(destination[row])} could run from a "
            "source to a hub or from a hub to a sink. Use tables named inbound and outbound, "
            "or add a leg column. If it runs from hub to hub, its leg is transfer."
        ),
    )
    product = products_of(table, products, report)
    sound = (tail >= 0) & (head >= 0) & ~both & (product >= -1)
    if (idle := sound & (tail == head) & ~(table.column("cost") < 0)).any():
        site = "hub" if tail[idle].min() >= len(tiers.source) else "site"
        report.note(f"{table.label}: left out {counted(int(idle.sum()), 'lane')} from a {site} to itself.")
        sound &= ~idle
    rows = LaneRows(table, tail, head, product)
    return rows if sound.all() else rows.take(np.flatnonzero(sound))


def products_of(table: Table, products: Sequence[str], report: Report) -> Ints:
    """-1 is all of them, and -2 a fault."""
    names = table.names_under("product")
    product = names.positions(products)
    unknown = (product < 0) & ~names.blank()
    report.fault_at(
        first_rows(names.codes, unknown),
        lambda row: (
            f"{table.where(row)}: product {quoted(names[row])} has no supply or demand."
            + (did_you_mean(names[row], products) or f" The products are {listed(products)}; blank is all.")
        ),
    )
    product[unknown] = -2
    return product


def in_each_period(parts: list[LaneRows], node_at: Ints, periods: Sequence[str]) -> list[LaneRows]:
    """The rows that hold in each period, between its nodes. `node_at` is (period, site)."""
    if not parts:
        return []
    table, tail, head, product = one_part(parts, ("period", "mode", "leg"))
    mode = table.names["mode"]
    if all("mode" not in part.table.names for part in parts):
        del table.names["mode"]
    lane, period = head * np.int64(node_at.shape[1]) + tail, period_of_rows(table, periods)
    entry = (lane * (product.max(initial=0) + 3) + product + 2) * len(mode.values) + mode.codes
    rows, when = holding(entry, period, len(periods))
    table = table.take(rows)
    for name in table.numbers.keys() & SHARED_BY_PRODUCTS:
        # One row for the period sets it for all the products.
        values, is_dated = table.numbers[name], period[rows] != EACH
        key = (lane * len(mode.values) + mode.codes)[rows] * len(periods) + when
        values[~is_dated & np.isin(key, key[is_dated & ~np.isnan(values)])] = np.nan
    return [LaneRows(table, node_at[when, tail[rows]], node_at[when, head[rows]], product[rows])]


def by_column(parts: list[LaneRows]) -> Iterator[list[LaneRows]]:
    """Rows that give no cost, one column at a time: a period's row replaces none of a table of another column."""
    for name in SHARED_BY_PRODUCTS:
        yield [
            part._replace(table=replace(part.table, numbers={name: part.table.numbers[name]}))
            for part in parts
            if name in part.table.numbers
        ]


def legs_of(table: Table, report: Report) -> Ints:
    of_table = LEGS.index(table.role) if table.role in LEGS else -1
    if "leg" not in table.names:
        return np.full(len(table), of_table, np.int8)
    names = table.names["leg"]
    leg = names.renamed(str.casefold).positions(LEGS)
    allowed = LEGS if of_table < 0 else [table.role]
    report.fault_at(
        first_rows(names.codes, names.where(lambda name: name and name.casefold() not in allowed)),
        lambda row: (
            f"{table.where(row)}: leg is {quoted(names[row])}. Write {' or '.join(allowed)}, or nothing."
        ),
    )
    return np.where(leg < 0, of_table, leg)


def _report_unknown(table: Table, end: int, unknown: Flags, leg: Ints, tiers: Tiers, report: Report) -> None:
    column = ("origin", "destination")[end]
    names, known = table.names[column], tiers._asdict()

    def describe(row: int) -> str:
        name = names[row]
        kinds = [LEG_ENDS[LEGS[leg[row]]][end]] if leg[row] >= 0 else Tiers._fields[end : end + 2]
        if other := [kind for kind in Tiers._fields if name in known[kind]]:
            fix = f" It is a {other[0]}; lanes run from sources through hubs to sinks."
        else:
            candidates = [site for kind in kinds for site in known[kind]]
            alike = [site for site in candidates if _bare(site) == _bare(name)]
            fix = f" Did you mean {quoted(alike[0])}?" if alike else did_you_mean(name, candidates)
        if not fix and "hub" in kinds and not tiers.hub:
            fix = " If it is a hub, add a hubs table with the columns hub and capacity."
        fix = fix or f" Add it to {' or '.join(TIER_TABLE[kind] for kind in kinds)}, or remove the lane."
        return f"{table.where(row)}: {column} {quoted(name)} is not a {' or a '.join(kinds)}.{fix}"

    report.fault_at(first_rows(names.codes, unknown), describe)


def _bare(name: str) -> str:
    """Without what spreadsheets do to ids: 007 becomes 7, and 7 becomes 7.0."""
    return key(name.removesuffix(".0").lstrip("0"))


def merged_lanes(
    parts: list[LaneRows],
    capacities: list[LaneRows],
    nodes: Sequence[str],
    products: Sequence[str],
    report: Report,
    needs_distances: bool,
) -> Lanes:
    """`capacities` are rows that give no cost, and so make no lane."""
    table, tail, head, product = one_part(parts, ["mode"])
    modes = tuple(sorted(table.names["mode"].take(np.isfinite(table.numbers["cost"])).distinct()))
    if modes:
        report_nameless_modes(table, tail, head, product, report)
    if (product >= 0).any() and table.names["mode"].distinct():
        table, given = with_modes_spelled_out(table, tail, head, product)
        tail, head, product = tail[given], head[given], product[given]

    def entry_name(row: int) -> str:
        for_product = f" for {quoted(products[product[row]])}" if product[row] >= 0 else ""
        return f"{numbering.name(keys[lane[row]], nodes)}{for_product}"

    closed_modes = tuple(name for name in table.names["mode"].distinct() if name not in modes)
    numbering = _Numbering(int(tail.max(initial=0)) + 1, modes + closed_modes)
    keys, lane = _numbered(numbering.keys(table, tail, head), len(nodes) * numbering.starts * numbering.width)
    count = max(len(keys), 1)
    if (product >= 0).any():
        entries, entry = _numbered((product + np.int64(1)) * count + lane, (len(products) + 1) * count)
    else:
        entries, entry = np.arange(len(keys)), lane
    costs = Items(table, entry, len(entries), entry_name).agreed("cost", report)
    placed = [(table, lane)]
    if capacities:
        placed.append(_on_lanes(one_part(capacities), keys, numbering, nodes, report))

    def rows_with(column: str) -> Items:
        having = [(rows, lanes) for rows, lanes in placed if column in rows.numbers]
        item = np.concatenate([np.empty(0, np.int32), *(lanes for _, lanes in having)])

        def name(row: int) -> str:
            return f"{numbering.name(keys[item[row]], nodes)}, which all products share,"

        return Items(joined([rows for rows, _ in having], ["mode"]), item, len(keys), name)

    limits = rows_with("capacity").agreed("capacity", report)
    carried = {}
    if any(OF_ALL_MODES in rows.numbers for rows, _ in placed):
        joint = carried[JOINT_CAPACITY] = rows_with(OF_ALL_MODES).agreed(OF_ALL_MODES, report)
        refuse_joint_extra(rows_with("extra_cost"), np.isfinite(joint) & ~np.isfinite(limits), report)
    carried |= carried_columns("lanes", rows_with, report, harmless=() if needs_distances else ("distance",))
    if len(entries) < len(entry):
        report.note(f"Counted {counted(len(entry) - len(entries), 'repeated lane row')} once.")

    # Entries are in order of product, and those for all products come first.
    shared = int(np.searchsorted(entries, count))
    lane_cost = np.full(len(keys), np.inf)
    lane_cost[slice(None) if shared == len(keys) else entries[:shared]] = costs[:shared]
    override_product, override_lane = np.divmod(entries[shared:] - count, count)
    exists = np.isfinite(lane_cost)
    exists[override_lane[np.isfinite(costs[shared:])]] = True
    own = exists[override_lane]
    kept = slice(None) if exists.all() else exists
    return Lanes(
        **dict(zip(("tail", "head", "mode"), numbering.parts(keys[kept]), strict=True)),
        modes=modes,
        lane_cost=lane_cost[kept],
        lane_capacity=np.fmin(limits[kept], np.inf),
        override_start=np.searchsorted(override_product[own], np.arange(len(products) + 1)),
        override_lane=override_lane[own] - np.searchsorted(np.flatnonzero(~exists), override_lane[own]),
        override_cost=costs[shared:][own],
        carried={key: values[kept] for key, values in carried.items()},
    )


def between(nodes: Sequence[str], tail: int, head: int, mode: str = "") -> str:
    return f"from {quoted(nodes[tail])} to {quoted(nodes[head])}" + f" by {quoted(mode)}" * bool(mode)


class _Numbering(NamedTuple):
    """Lanes as numbers, in the order of head, tail and mode."""

    starts: int  # more than any tail
    modes: tuple[str, ...]

    @property
    def width(self) -> int:
        return len(self.modes) + 1

    def keys(self, table: Table, tail: Ints, head: Ints) -> Ints:
        keys: Ints = head * np.int64(self.starts) + tail
        return keys * self.width + table.names["mode"].positions(self.modes) + 1 if self.modes else keys

    def parts(self, keys: Any) -> tuple[Any, Any, Any]:
        ends, mode = np.divmod(keys, self.width) if self.modes else (keys, np.zeros_like(keys))
        head = ends // self.starts
        return ends - head * self.starts, head, mode - 1

    def name(self, key: int, nodes: Sequence[str]) -> str:
        tail, head, mode = self.parts(key)
        return between(nodes, tail, head, (*self.modes, "")[mode])


def _on_lanes(
    rows: LaneRows, keys: Ints, numbering: _Numbering, nodes: Sequence[str], report: Report
) -> tuple[Table, Ints]:
    """The rows whose lanes exist, and those lanes. One without a mode holds for each, but they share its capacity."""
    table, tail, head, _ = rows
    mode = table.names["mode"]
    is_unnamed = mode.blank() | (not numbering.modes)
    is_known = (tail < numbering.starts) & (is_unnamed | (mode.positions(numbering.modes) >= 0))
    wanted = np.where(is_known, numbering.keys(table, tail, head), -numbering.width)
    first, last = np.searchsorted(keys, [wanted, wanted + np.where(is_unnamed, numbering.width, 1)])
    exists = first < last
    for name in SHARED_BY_PRODUCTS:
        lost = np.isfinite(table.column(name)) & (table.column(name) > 0) & ~exists
        for row in np.flatnonzero(lost)[:1].tolist():
            (report.doubt if exists.any() else report.fault)(
                f"{table.where(row)}: there is {'an' if name[0] in 'aeiou' else 'a'} {name} "
                f"{between(nodes, tail[row], head[row], mode[row])}, but no cost, and so no lane "
                f"({counted(int(lost.sum()), 'such row')}). If it exists, give it a cost."
            )
    row, lane = runs(first, last)
    table = table.take(row)
    if (is_joint := (last - first > 1)[row]).any() and "capacity" in table.numbers:
        share_capacity(table, is_joint)
    return table, lane


def _numbered(keys: Ints, size: int) -> tuple[Ints, Ints]:
    """The distinct keys in order, and each row's place among them. Dense keys need no sort."""
    if size > 8 * len(keys):
        return np.unique(keys, return_inverse=True)
    used = np.zeros(size, bool)
    used[keys] = True
    distinct, place = np.flatnonzero(used), np.empty(size, np.int32)
    place[distinct] = np.arange(len(distinct), dtype=np.int32)
    return distinct, place[keys]
