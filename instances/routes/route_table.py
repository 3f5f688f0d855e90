"""Sheets as one checked table of routes: kilometres, and passengers a year in both directions."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hubflow.instances.errors import DataError
from hubflow.instances.files.sheets import Sheet
from hubflow.instances.grid.frame import EmptySheetError, lay_out
from hubflow.instances.recognise.draft import Draft
from hubflow.instances.recognise.totals import data_rows
from hubflow.instances.reshape.account import account
from hubflow.instances.reshape.lane_shapes import mentioned_sites
from hubflow.instances.reshape.raw_table import RawTable, checked, raw_table
from hubflow.instances.reshape.table import Table
from hubflow.instances.routes import t100
from hubflow.instances.text import counted, listed, number
from hubflow.instances.vocabulary import schema
from hubflow.instances.vocabulary.findings import Report, option, quoted, refusal
from hubflow.instances.vocabulary.headers import ColumnMap, key, mentions, words

_SAME_DISTANCE = 0.02
_PAIR = re.compile(r"\s*(?:<->|->|[-–—/↔→])\s*")


def route_table(
    sheets: Sequence[Sheet],
    distance_unit: str | None,
    columns: Mapping[str, str | None] | None,
    decimal: str | None,
    report: Report,
) -> pd.DataFrame:
    column_map = ColumnMap(columns, ["routes"])
    draft = _chosen(sheets, column_map, report)
    frame = draft.frame
    column_map.report_unused([(frame.header, "routes", frame.name)], report)
    report.stop_on_faults()
    for name in ("distance", "passengers"):
        if name not in draft.found:
            raise draft.missing(name)
    labels = [draft.found[name] for name in ("origin", "destination") if name in draft.found]
    if len(labels) < 2:
        if "route" not in draft.found:
            raise draft.missing("destination" if "origin" in draft.found else "origin")
        labels = [draft.found["route"]]
    else:
        draft.found.pop("route", None)

    def said(name: str) -> str:
        """The header, with what the user mapped it to."""
        header = frame.header[draft.found[name]]
        return f"{header} {column_map.target(header, 'routes', frame.name) or ''}"

    is_t100 = t100.recognises(draft, _unit_in(str(distance_unit or "")))
    unit = _distance_unit(
        draft, said("distance") + " miles" * (is_t100 and key(said("distance")) == "distance"), distance_unit
    )
    known = mentioned_sites(draft) if len(labels) > 1 else set()
    draft = data_rows(draft, labels, [draft.found["passengers"]], known.__contains__, report)
    scale = _passenger_scale(said("passengers"))
    if is_t100:
        draft, scale = t100.scheduled_service(draft, report)
    elif scale != 1:
        report.note(
            f"Multiplied {frame.title(draft.found['passengers'])} by {number(scale)} for passengers a year."
        )
    if {"way", "direction"} & set(words(said("passengers"))) and "both" not in words(said("passengers")):
        report.doubt(f"{frame.label}: a route's passengers count both directions. Check that the rows do.")
    raw = _with_ends(raw_table(draft, report), report)
    account(draft, report)
    [table] = checked([raw], decimal, report)
    if unit != "km":
        report.note(f"Converted distances from {'nautical miles' if unit == 'nm' else unit} to km.")
    table = _flown(table, is_t100, report)
    report.stop_on_faults()
    if not len(table):
        raise refusal(f"{frame.label} has no route with passengers. Add at least one.")
    routes = _merged(table, is_t100, report)
    routes["distance_km"] *= schema.KM_PER_UNIT[unit]
    routes["passengers"] *= scale
    return routes


def _draft(sheet: Sheet, columns: ColumnMap) -> Draft:
    draft = Draft.of(lay_out(sheet, columns), "routes")
    header = draft.frame.header
    distances = [at for at, name in draft.rivals.items() if name == "distance"]
    if distances:  # the same distance in several units
        units = {_unit_in(header[at]): at for at in (draft.found["distance"], *distances)}
        if len(units) > len(distances) and "km" in units:
            draft.left_out.update(set(units.values()) - {units["km"]})
            draft.found["distance"] = units["km"]
    return draft


def _chosen(sheets: Sequence[Sheet], columns: ColumnMap, report: Report) -> Draft:
    if len(sheets) == 1:
        return _draft(sheets[0], columns)
    drafts, unused = [], []
    for sheet in sheets:
        try:
            draft = _draft(sheet, columns)
        except EmptySheetError:
            continue
        except DataError:
            if key(sheet.name) == "route":
                raise
        else:
            if len(draft.numbers) == 2 or key(sheet.name) == "route":
                drafts.append(draft)
        unused.append(sheet)
    drafts = [draft for draft in drafts if key(draft.frame.name) == "route"] or drafts
    if len(drafts) != 1:
        names = [draft.frame.name for draft in drafts] or [sheet.name for sheet in sheets]
        raise refusal(
            f"{'More than one' if drafts else 'None'} of {listed(names) or 'the files'} has the columns "
            "origin, destination, distance_km and passengers. Name the table of routes, as in "
            f"{option('table', 'routes', next(iter(names), 'NAME'))}."
        )
    if others := [sheet.label for sheet in unused if sheet.label != drafts[0].frame.label]:
        report.doubt(f"Did not use {listed(others)}.")
    return drafts[0]


def _unit_in(text: str) -> str | None:
    return next((unit for unit, names in schema.DISTANCE_WORDS.items() if mentions(text, names)), None)


def _distance_unit(draft: Draft, header: str, given: str | None) -> str:
    said, wanted = _unit_in(header), None if given is None else _unit_in(str(given))
    where = f"{draft.frame.label}: column {draft.frame.title(draft.found['distance'])}"
    if given is not None and wanted is None:
        raise DataError(f"The distance unit must be km, miles or nm (nautical miles), not {quoted(given)}.")
    if {"000", "1000", "thousand", "m", "meter", "metre"} & set(words(header)):
        raise refusal(f"{where} is not in plain km, miles or nautical miles. Convert it to one of them.")
    if said and wanted and said != wanted:
        raise refusal(
            f"{where} is in {said}, but the distance unit was given as {wanted}. Correct one of them."
        )
    if unit := said or wanted:
        return unit
    raise refusal(
        f"{where} does not say its unit. Head it distance_km, distance_miles or distance_nm, "
        f"or give {option('distance_unit', 'km')} (or miles, or nm)."
    )


def _passenger_scale(header: str) -> float:
    said = words(header)
    return float(
        next((schema.MULTIPLES[word] for word in said if word in schema.MULTIPLES), 1)
        * next((schema.TIMES_A_YEAR[word] for word in said if word in schema.TIMES_A_YEAR), 1)
    )


def _with_ends(table: RawTable, report: Report) -> RawTable:
    """SYD-MEL in a column of routes is an origin and a destination."""
    if "route" not in table.names:
        return table
    route = table.names["route"]
    odd = route.where(lambda name: len(_PAIR.split(name)) != 2)
    report.fault_at(
        odd,
        lambda row: (
            f"{table.where(row)}: route {quoted(route[row])} is not two names joined by a dash. "
            "Add the columns origin and destination."
        ),
    )
    report.stop_on_faults()
    ends = {
        "origin": route.renamed(lambda name: _PAIR.split(name)[0]),
        "destination": route.renamed(lambda name: _PAIR.split(name)[-1]),
    }
    return replace(
        table, names={name: names for name, names in table.names.items() if name == "subset"} | ends
    )


def _flown(table: Table, is_t100: bool, report: Report) -> Table:
    empty, still = table.numbers["passengers"] == 0, table.numbers["distance"] == 0
    if is_t100:
        still |= table.names["origin"].texts() == table.names["destination"].texts()
        if (still & ~empty).any():
            report.note(
                f"Left out {counted(int((still & ~empty).sum()), 'row')} of flights back to the same airport."
            )
    elif not report.faults:  # a faulty distance has become 0
        report.fault_at(
            still & ~empty,
            lambda row: f"{table.where(row)}: distance is 0. Write the distance, or remove the row.",
        )
    if empty.any():
        report.note(f"Left out {counted(int(empty.sum()), 'row')} with no passengers.")
    return table.take(~empty & ~still)


def _merged(table: Table, is_t100: bool, report: Report) -> pd.DataFrame:
    """One row for each pair of places in a subset, whichever way it is flown."""
    origin, destination = table.names["origin"], table.names["destination"]
    places = sorted({*origin.distinct(), *destination.distinct()})
    ends = np.sort([origin.positions(places), destination.positions(places)], axis=0)
    subset = table.names_under("subset")
    distance, passengers = table.numbers["distance"], table.numbers["passengers"]
    keys = pd.DataFrame({"a": ends[0], "b": ends[1], "subset": subset.codes})
    pair = keys.groupby(list(keys), sort=False).ngroup().to_numpy()
    first = np.unique(pair, return_index=True)[1]
    differs = np.abs(distance - distance[first][pair]) > _SAME_DISTANCE * distance
    if differs.any() and not is_t100:
        row = int(differs.argmax())
        report.doubt(
            f"{table.where(row)}: {quoted(origin[row])} to {quoted(destination[row])} comes again with "
            f"another distance. Each such row ({int(differs.sum()):,} in all) was kept as a route of its own."
        )
        pair = pd.factorize(np.where(differs, -1 - np.arange(len(pair)), pair))[0]
        first = np.unique(pair, return_index=True)[1]
    if len(first) < len(pair):
        report.note(
            f"Summed {counted(len(pair), 'row')} into {counted(len(first), 'route')}, both directions "
            f"together: {number(passengers.sum(), 12)} passengers."
        )
    longest = np.zeros(len(first))
    np.maximum.at(longest, pair, distance)
    columns = {
        "origin": origin.take(first).texts(),
        "destination": destination.take(first).texts(),
        "distance_km": longest,
        "passengers": np.bincount(pair, passengers),
    }
    return pd.DataFrame(columns | ({"subset": subset.take(first).texts()} if "subset" in table.names else {}))
