"""Units and scales that headers, corners and titles state. None is converted unless a mapping says how."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hubflow.instances.reshape.raw_table import RawTable, needs_distances
from hubflow.instances.reshape.table import Table
from hubflow.instances.text import listed, number
from hubflow.instances.vocabulary import lexicon, schema
from hubflow.instances.vocabulary.findings import Report, option, quoted
from hubflow.instances.vocabulary.headers import OPERATOR, key, mentions, words

_MONEY = "|".join(["[$€£]", *lexicon.CURRENCIES])
_SCALES = {
    "millions": rf"million|\bmio\b|\b(?-i:M) ?(?:{_MONEY}|unit)|\bm(?:{_MONEY})\b|(?:{_MONEY}) ?m[mn]?\b",
    "thousands": rf"(?<![\d.,])000|\b1,?000\b|thousand|\bk ?(?:{_MONEY}|unit|t\b|ton)|(?:{_MONEY}) ?k\b|\bk\)?$",
    "lakhs": r"\blakh|\bcrore",
    "hundreds": r"(?:per|/) *100\b|\bcwt\b",
    "cents": r"\bcents?\b|¢",
}
_PACKS = ("container", "truck truckload", "pallet", "case", "box", "trip", "shipment", "load", "teu")
_OF_QUANTITY = "units of quantity"
_KINDS = {
    _OF_QUANTITY: (
        *("kg kilogram kilo", "t ton tonne mt", "kt", "lb", "litre liter", "gallon gal", "bbl barrel"),
        *("cbm", "kwh", "mwh", "gwh", *_PACKS),
    ),
    "periods": ("day daily", "week weekly", "month monthly", "quarter quarterly", "year yearly yr annual"),
    "currencies": ("eur euro €", "usd dollar $", "gbp £", "jpy yen ¥", "chf", "inr ₹", "rub ₽"),
    "units of distance": ("km kilometer kilometre", "mile mi"),
}
_TIMES = " ".join(_KINDS["periods"]).split()
_AS_A_UNIT = re.compile(r"(?i)[(\[].*|(?:(?<![a-z])(?:per|in)(?![a-z])|/).*|annual|[a-z]+ly|[$€£¥₹₽]")
_PER_PACK_OF = re.compile(
    r"(?i)(?:per|/) *(?:container|truck\w*|pallet|case|box|load|batch|lot|pack)\W*(?:of)? *\d"
)
_NO_UNIT_COST = re.compile(r"(?i)(?:/|per) *(?:t\w*\W?)?(?:km|mi)|\b(?:total|cpm)\b|%")
_AREA = re.compile(r"(?i)\bsq\W?(?:ft|feet|m)\b|square|\b(?:m|ft)[2²]")
_MEASURES = {name: column.carried for table in schema.CARRIED.values() for name, column in table.items()}
_AMOUNTS = (
    "quantity",
    "capacity",
    "storage",
    "minimum",
    *(name for name in _MEASURES if _MEASURES[name] == "quantity"),
)
_LARGE, _SUSPECT, _TOO_LARGE = 2, 20, 500
"""A site's cost, as a multiple of a dear lane's."""
_FACTORS = {"millions": "1e6", "thousands": "1000"}


class _Heading(NamedTuple):
    label: str
    text: str
    column: str  # ours; empty for a title
    is_binding: bool  # else it may well be about something else, or the user has seen to it

    def __str__(self) -> str:
        return f"{quoted(self.text)} in {self.label}"

    @property
    def scale(self) -> str:
        text = self.text.replace("_", " ")
        return next((scale for scale, mark in _SCALES.items() if re.search(mark, text, re.IGNORECASE)), "")

    def units(self, kind: str, plainly: bool = False) -> list[str]:
        """`plainly` takes only what stands where a unit does: the "case" of "Base case" is none."""
        text = " ".join(_AS_A_UNIT.findall(self.text)) if plainly else self.text
        said = {*words(re.sub(r"\bm[3³]", "cbm", text)), *(sign for sign in text if not sign.isalnum())}
        return [unit for unit in _KINDS[kind] if not said.isdisjoint(unit.split())]

    def fix(self) -> str:
        return (
            f"In a mapping file, set that table's scale.{self.column or 'quantity'} to the factor, or to 1."
        )


def _headings(tables: Sequence[RawTable]) -> Iterator[_Heading]:
    roles = {table.role for table in tables}
    for table in tables:
        frame = table.frame
        if table.role != "sites" and not frame.directions.scale:
            yield _Heading(frame.label, frame.caption, "", False)
            yield _Heading(frame.label, frame.remarks, "", False)
            if table.role == "distances":
                yield _Heading(
                    frame.label,
                    f"{frame.name} {frame.caption}",
                    "distance",
                    needs_distances(table.role, roles),
                )
        for name, text in (table.headings | table.whole_headings).items():
            is_apart = name in ("co2", "lead_periods", "cover_periods", "min_share") or table.role in (
                "sites",
                "bom",
            )
            if name in table.cells and not (
                is_apart or name in frame.directions.scale or OPERATOR.search(text)
            ):
                is_binding = name != "distance" or needs_distances(table.role, roles)
                yield _Heading(frame.label, text, name, is_binding and name not in table.mapped)


def report_units(tables: Sequence[RawTable], report: Report) -> None:
    """Headings that contradict each other stop the reading. One that stands alone may hold for all."""
    headings = list(dict.fromkeys(_headings(tables)))
    roles = {table.role for table in tables}
    by_coordinates = "distances" not in roles and (
        "rates" in roles or not any("distance" in table.cells for table in tables)
    )
    amounts = [heading for heading in headings if heading.column in _AMOUNTS and heading.is_binding]
    # Sizes let capacities have a unit of their own.
    plain_amounts = [
        heading
        for heading in amounts
        if not heading.scale
        and (heading.units(_OF_QUANTITY, True) or re.search(r"(?i)[(\[] *units?", heading.text))
    ]
    for heading in headings:
        if heading.column == "fixed_cost" and all(
            one.column == "fixed_cost" for one in headings if one.scale
        ):
            _refuse_lone_scale(heading, report)
        _report_scale(heading, plain_amounts, report)
        _report_other_meaning(heading, report)
    for kind in _KINDS:
        stated = headings
        if kind == "units of distance":
            stated = [
                heading for heading in headings if heading.column in ("distance", "rate", "max_distance")
            ]
            stated += [_Heading("the coordinates' distances", "(km)", "", True)] * by_coordinates
        binding = [heading for heading in stated if heading.is_binding]
        has_sizes = kind == _OF_QUANTITY and "products" in roles
        if not has_sizes and len(clash := _first_uses(binding, kind, True)) > 1:
            to_scale = next(heading for heading in reversed(clash) if heading.column)
            report.fault(
                f"The headings speak of different {kind}: {listed([*map(str, clash)])}. Convert one. {to_scale.fix()}"
            )
        elif len(clash := _first_uses(stated, kind, False)) > 1:
            report.doubt(
                f"The headings speak of different {kind}, and none was converted: {listed([*map(str, clash)])}. "
                "If the numbers differ likewise, the plan is wrong."
            )


def _refuse_lone_scale(heading: _Heading, report: Report) -> None:
    if heading.scale in _FACTORS:
        scaled = option("column", f"{heading.text} * {_FACTORS[heading.scale]}", heading.column)
        report.fault(
            f"{heading.label}: the numbers under {quoted(heading.text)} are in {heading.scale}, and no other heading "
            f"has a scale. {heading.fix()} Or give {scaled}."
        )


def _report_other_meaning(heading: _Heading, report: Report) -> None:
    under = f"{heading.label}: the numbers under {quoted(heading.text)}"
    if heading.is_binding and heading.column == "cost" and _NO_UNIT_COST.search(heading.text):
        report.doubt(
            f"{under} were charged on each unit as they stand. If they are no such cost, the plan is wrong."
        )
    if heading.is_binding and heading.column in _AMOUNTS and _AREA.search(heading.text):
        report.doubt(
            f"{under} were taken for units of goods. If they are an area, the plan is wrong. {heading.fix()}"
        )


def _first_uses(headings: Sequence[_Heading], kind: str, plainly: bool) -> list[_Heading]:
    first: dict[str, _Heading] = {}
    for heading in headings:
        for unit in heading.units(kind, plainly):
            first.setdefault(unit, heading)
    return list(dict.fromkeys(first.values()))


def _report_scale(heading: _Heading, plain_amounts: list[_Heading], report: Report) -> None:
    """`plain_amounts` are the headings that count in single units."""
    under = f"{heading.label}: the numbers under {quoted(heading.text)}"
    is_cost = heading.column in ("cost", "rate", "shortage_cost", "holding_cost")
    is_cost |= _MEASURES.get(heading.column) == "unit cost"
    packs = set(heading.units(_OF_QUANTITY, True)).intersection(_PACKS) if is_cost else set()
    others = [amount for amount in plain_amounts if packs.isdisjoint(amount.units(_OF_QUANTITY))]
    no_amount_in_packs = len(others) == len(plain_amounts)
    per_many = is_cost and heading.scale and re.search(r"(?i)(?:per|/) *1", heading.text)
    is_scaled = heading.scale and heading.column in _AMOUNTS
    is_per_pack = packs and any(not amount.units(_OF_QUANTITY) for amount in others)
    if heading.is_binding and others and (per_many or is_scaled or is_per_pack):
        report.fault(f"{under} are not in the unit of {others[0]}. Convert them. {heading.fix()}")
    elif heading.is_binding and is_cost and _PER_PACK_OF.search(heading.text) and no_amount_in_packs:
        report.fault(
            f"{under} are for several units, and a cost must be for one. Divide them. {heading.fix()}"
        )
    elif heading.scale:
        report.doubt(
            f"{under} were taken as written, not scaled, so the cost may be off by that factor. {heading.fix()}"
        )
    elif packs & {"container", "truck truckload", "trip", "shipment", "load", "teu"} and no_amount_in_packs:
        report.doubt(
            f"{under} were charged on each unit. If it holds several, the cost is too high. {heading.fix()}"
        )


def _is_per_unit(heading: str) -> bool:
    """Cost per tonne is, and Cost per year is not."""
    is_per_time = mentions(heading, _TIMES)
    return mentions(
        heading, (*lexicon.PER_UNIT, *" ".join(_KINDS[_OF_QUANTITY]).split(), *["per"] * (not is_per_time))
    )


def report_large_costs(raw: Sequence[RawTable], tables: Sequence[Table], report: Report) -> None:
    """A hub's or a source's Cost may be that of opening it."""
    suspects = [
        (written, table.numbers["cost"])
        for written, table in zip(raw, tables, strict=True)
        if table.role in ("hubs", "supply") and "cost" in written.headings and "cost" not in written.mapped
        if not _is_per_unit(written.whole_headings.get("cost", written.headings["cost"]))
        if not any("fixed_cost" in other.numbers for other in tables if other.role == table.role)
    ]
    lanes = [
        table.numbers["cost"]
        for table in tables
        if table.role in schema.LANE_TABLES and "cost" in table.numbers
    ]
    costs = np.concatenate([np.empty(0), *(cost[:: 1 + len(cost) // 997] for cost in lanes)])
    costs = costs[np.isfinite(costs) & (costs > 0)]
    for written, of_sites in suspects if len(costs) else []:
        header, dear = written.headings["cost"], float(np.quantile(costs, 0.9))
        typical = float(np.median(of_sites[of_sites > 0])) if (of_sites > 0).any() else 0.0
        is_unclear = written.role == "hubs" and key(header) != "cost"
        is_once = mentions(header, _TIMES) or mentions(written.frame.caption, ("fixed", "opening", "setup"))
        if typical > (_LARGE if is_once else _SUSPECT if written.role == "hubs" else _TOO_LARGE) * dear:
            fixed = option("column", header, "fixed_cost")
            cause = (
                f"{written.frame.label}: {quoted(header)} is about {number(typical, 3)}, far too large for a cost per "
                f"unit beside lanes of up to about {number(dear, 3)}."
            )
            fix = f"If it is paid once, give {fixed}; if on each unit, map it to cost."
            if is_unclear and typical > (_SUSPECT if is_once else _TOO_LARGE) * dear:
                report.fault(f"{cause} {fix}")
            else:
                report.doubt(f"{cause} It was charged on each unit. {fix}")
