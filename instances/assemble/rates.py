"""Lanes from a tariff: a rate times a distance, which is given or taken from the coordinates."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hubflow.instances.arrays.distances import great_circle_km
from hubflow.instances.arrays.lane_names import LEG_ENDS, Tiers, lane_ends
from hubflow.instances.arrays.network_arrays import LEGS, TABLE_LEGS, NetworkArrays, leg_between
from hubflow.instances.assemble.lane_arrays import LaneRows, lane_rows, legs_of, one_part, products_of
from hubflow.instances.assemble.site_arrays import Items
from hubflow.instances.files.cells import Names
from hubflow.instances.reshape.table import Table
from hubflow.instances.text import counted, listed
from hubflow.instances.vectors import Floats, Ints
from hubflow.instances.vocabulary.findings import Report, quoted


def rated_lanes(
    rates: list[Table],
    given: LaneRows | None,
    tiers: Tiers,
    products: Sequence[str],
    places: Floats,
    report: Report,
) -> list[LaneRows]:
    """`given` are any distances, and `places` has each site's coordinates."""
    usual = TABLE_LEGS if given else LEGS[:2] if tiers.hub else ("direct",)

    def pairs_on(leg: str, where: str) -> LaneRows:
        return _on_leg(given, leg, tiers) if given else _measured(leg, tiers, places, where)

    parts = []
    for table in rates:
        leg, product = legs_of(table, report), products_of(table, products, report)
        mode = table.names_under("mode").codes
        for row in range(len(table)):
            # A row with no leg holds on the legs that have no row of their own.
            own = {LEGS[at] for at in leg[(leg >= 0) & (product == product[row]) & (mode == mode[row])]}
            legs = [LEGS[leg[row]]] if leg[row] >= 0 else [name for name in usual if name not in own]
            made = [_priced(pairs_on(name, table.where(row)), table, row, product[row]) for name in legs]
            if not any(len(part.table) for part in made):
                report.doubt(
                    f"{table.where(row)}: this rate makes no lane. Check its leg and its max_distance."
                )
            parts += made
    if rates and not given:
        _report_unplaced(tiers, places, report)
    if parts:
        basis = "the distances" if given else "great-circle distances in km"
        report.note(
            f"Made {counted(sum(len(part.table) for part in parts), 'lane row')} from the rates and {basis}."
        )
    return parts


def _first_of(tier: str, tiers: Tiers) -> int:
    return sum(map(len, tiers[: Tiers._fields.index(tier)]))


def _measured(leg: str, tiers: Tiers, places: Floats, where: str) -> LaneRows:
    starts, stops = (_first_of(tier, tiers) + np.arange(len(getattr(tiers, tier))) for tier in LEG_ENDS[leg])
    km = great_circle_km(places[starts, None], places[None, stops])
    rows, columns = np.nonzero(~np.isnan(km) & (starts[:, None] != stops))
    legs = {"leg": Names.repeat(leg, len(rows))}
    table = Table("distances", where, legs, {"distance": km[rows, columns]}, lambda _: where)
    return LaneRows(table, starts[rows], stops[columns], np.full(len(rows), -1))


def _report_unplaced(tiers: Tiers, places: Floats, report: Report) -> None:
    sites = (*tiers.source, *tiers.hub, *tiers.sink)
    unplaced = list(dict.fromkeys(sites[at] for at in np.flatnonzero(np.isnan(places).any(axis=1))))
    if len(unplaced) == len(set(sites)):
        report.fault(
            "The rates need distances. Add a table of them, or give the sites a latitude and a longitude."
        )
    elif unplaced:
        report.doubt(
            f"The rates make no lane at {listed([*map(quoted, unplaced)])}, for lack of coordinates, so the plan "
            "may cost more than it need. Give each a latitude and a longitude."
        )


def _on_leg(pairs: LaneRows, leg: str, tiers: Tiers) -> LaneRows:
    legs = leg_between(pairs.tail, pairs.head, _first_of("hub", tiers), _first_of("sink", tiers))
    return pairs.take(np.flatnonzero(legs == LEGS.index(leg)))


def given_distances(tables: list[Table], tiers: Tiers, report: Report) -> LaneRows:
    """A row from a sink to a hub serves the other way, unless that has its own. One between two sinks is no lane."""
    sites = {name for tier in tiers for name in tier}
    straight, turned = [], []
    for table in tables:
        origin, destination, leg = table.names["origin"], table.names["destination"], legs_of(table, report)
        fits, fits_turned = (
            np.minimum(*lane_ends(tiers, *ends, leg, may_feed=False)[:2]) >= 0
            for ends in ((origin, destination), (destination, origin))
        )
        is_known = origin.where(sites.__contains__) & destination.where(sites.__contains__)
        start, stop = (end.positions(tiers.source) for end in (origin, destination))
        feeds = (np.minimum(start, stop) >= 0) & (start != stop) & ~fits_turned & (leg < 0)
        straight.append(lane_rows(table.take(fits | feeds | ~is_known), tiers, (), report))
        reverse = replace(table, names=table.names | {"origin": destination, "destination": origin})
        turned.append(lane_rows(reverse.take(fits_turned & ~fits), tiers, (), report))
    pairs = one_part(straight + turned)
    key = pairs.head * np.int64(sum(map(len, tiers))) + pairs.tail
    first_turned = sum(len(part.table) for part in straight)
    rows = np.flatnonzero((np.arange(len(key)) < first_turned) | ~np.isin(key, key[:first_turned]))
    pairs, mode = pairs.take(rows), pairs.table.names["mode"]
    distinct, entry = np.unique(key[rows] * len(mode.values) + mode.codes[rows], return_inverse=True)
    Items(pairs.table, entry, len(distinct), lambda _: "").agreed("distance", report)
    return pairs


def _priced(pairs: LaneRows, rates: Table, row: int, product: int) -> LaneRows:
    distance = pairs.table.numbers["distance"]
    mode = rates.names_under("mode")[row]
    is_offered = pairs.table.names_under("mode").where(lambda name: not mode or name in ("", mode))
    pairs = pairs.take(
        np.flatnonzero(np.isfinite(distance) & ~(distance > rates.column("max_distance")[row]) & is_offered)
    )
    table, count = pairs.table, len(pairs.table)
    cost = (
        np.nan_to_num(rates.column("base_cost")[row]) + rates.numbers["rate"][row] * table.numbers["distance"]
    )
    names = {"leg": Names.repeat("", count)}
    if mode or not table.names_under("mode").blank().all():
        names["mode"] = Names.repeat(mode, count) if mode else table.names["mode"]
    numbers = {"cost": cost} | {name: values for name, values in table.numbers.items() if name == "capacity"}
    if not np.isnan(co2 := rates.column("co2")[row]):
        numbers["co2"] = co2 * table.numbers["distance"]
    priced = Table("rates", rates.label, names, numbers, lambda _: rates.where(row))
    return LaneRows(priced, pairs.tail, pairs.head, np.full(count, product))


def not_overridden(
    rated: list[LaneRows], given: list[LaneRows], nodes: int, report: Report
) -> list[LaneRows]:
    """A row of the lanes replaces what the rates make of that lane, for its product or for all."""
    if not given or not rated:
        return rated

    def keys(part: LaneRows, product: Ints | int) -> Ints:
        return np.asarray((product + np.int64(1)) * nodes**2 + part.head * np.int64(nodes) + part.tail)

    if with_co2 := [keys(part, -1) for part in rated if "co2" in part.table.numbers]:
        for part in (part for part in given if (part.product < 0).any()):
            is_lost = np.isin(keys(part, part.product), np.concatenate(with_co2)) & np.isnan(
                part.table.column("co2")
            )
            for row in np.flatnonzero(is_lost & np.isfinite(part.table.numbers["cost"]))[:1].tolist():
                report.doubt(
                    f"{part.table.where(row)}: this lane replaces one that the rates make, and so has none of their "
                    "co2. Give it a co2, if only 0."
                )
    taken = np.concatenate([keys(part, part.product) for part in given])
    return [
        part.take(np.flatnonzero(~np.isin(keys(part, part.product), taken) & ~np.isin(keys(part, -1), taken)))
        for part in rated
    ]


def with_distances(data: NetworkArrays, given: LaneRows, site: Ints) -> NetworkArrays:
    """For the lanes that have none of their own. `site` is each node's number in `given`."""
    table, tail, head, _ = given
    nodes, width, named = np.int64(len(site)), len(data.modes) + 1, table.names["mode"].positions(data.modes)
    rows = np.flatnonzero(
        np.isfinite(table.numbers["distance"]) & ((named >= 0) | table.names["mode"].blank())
    )
    known = pd.Series(table.numbers["distance"][rows], ((head * nodes + tail) * width + named + 1)[rows])
    known, distance = known[~known.index.duplicated()], data.column("lanes", "distance")
    for mode in (data.mode + 1, 0):
        found = known.reindex((site[data.head] * nodes + site[data.tail]) * width + mode).to_numpy()
        distance = np.where(np.isnan(distance), found, distance)
    return data.carrying({("lanes", "distance"): distance})
