"""The names in a table, before its layout is settled. Tables belong together if their names join."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

from hubflow.instances.recognise.draft import Draft
from hubflow.instances.recognise.totals import is_total, non_totals
from hubflow.instances.vocabulary import headers, lexicon, schema

_MOST_COLUMNS_TRIED = 8


class Sides(NamedTuple):
    starts: set[str]
    stops: set[str]

    @property
    def names(self) -> set[str]:
        return self.starts | self.stops

    @property
    def by_table(self) -> dict[str, set[str]]:
        """A site that only ships is a source, one that only receives a sink, and one that does both a hub."""
        starts, stops = self
        return {"supply": starts - stops, "demand": stops - starts, "hubs": starts & stops}


def of_role(drafts: Sequence[Draft], *roles: str) -> list[Draft]:
    return [draft for draft in drafts if draft.role in roles]


def of_costs(drafts: Sequence[Draft], *roles: str) -> list[Draft]:
    """The tables that make lanes; without `roles`, those that price them too."""
    priced = of_role(drafts, *(roles or (*schema.LANE_TABLES, "rates")))
    return [draft for draft in priced if draft.holds == "cost"]


def under(draft: Draft, position: int) -> set[str]:
    if position not in draft.sites:
        draft.sites[position] = non_totals(draft.names(position).distinct())
    return draft.sites[position]


def name_columns(draft: Draft) -> list[int]:
    """Those that could name sites: text, or numbers that come first or are headed as a site's."""
    frame, taken = draft.frame, draft.left_out.union(draft.keys.values(), draft.numbers.values())
    named = (
        at
        for at, header in enumerate(frame.header)
        if at not in taken
        if (at in (draft.ends.values() or [draft.label_column()]) or headers.names_a_site(header))
        or not (frame.holds_numbers(at) or frame.is_yes_or_no(at))
    )
    return list(named)[:_MOST_COLUMNS_TRIED]


def site_column(draft: Draft, *among: set[str]) -> int:
    """Of a table of sites: the column that has most of the first names, or failing that of the next."""
    usual = draft.found.get(draft.site, draft.label_column())
    if usual in draft.mapped:
        return usual
    named = {at: under(draft, at) for at in [usual, *name_columns(draft)]}
    joined = {at: [len(names & one) for one in among] for at, names in named.items()}
    return max(named, key=lambda at: (joined[at], len(named[at]) * any(joined[at])))


def sites_of(draft: Draft, among: set[str]) -> set[str]:
    """Those of its `site_column` or, where it lies on its side, of its header."""
    down = under(draft, site_column(draft, among))
    across = {text for text in draft.frame.header[1:] if text and not is_total(text)}
    return down if down and down <= among else max([down, across], key=lambda names: len(names & among))


def sides_of(draft: Draft) -> Sides:
    """Of a table of lanes. A matrix is taken from its rows to its columns."""
    if ends := draft.ends:
        return Sides(*(under(draft, at) for at in ends.values()))
    frame, label = draft.frame, draft.label_column()
    taken = {label, *draft.keys.values(), *draft.numbers.values(), *draft.left_out}
    heads = {
        text
        for at, text in enumerate(frame.header)
        if text and at not in taken and not is_total(text)
        if headers.switch_of(text) is None and _holds_cells(draft, at)
    }
    return Sides(under(draft, label), heads)


def _holds_cells(draft: Draft, position: int) -> bool:
    """As a column of a matrix does: numbers, or marks for no lane."""
    marks = (lexicon.NO_LANE | lexicon.UNLIMITED_WORDS).issuperset
    return draft.frame.holds_numbers(position) or marks(map(str.casefold, draft.names(position).distinct()))


def row_names(draft: Draft, sites: set[str]) -> int:
    """Of a matrix: the column that names most sites. Row numbers and descriptions may stand beside it."""
    frame, usual = draft.frame, draft.label_column()
    taken = {*draft.left_out, *draft.keys.values()}
    free = [at for at, text in enumerate(frame.header) if at not in taken and text not in sites]

    def joins(at: int) -> tuple[int, float, bool]:
        later = at if frame.is_index(at) else math.inf
        return len(under(draft, at) & sites), later, headers.names_a_site(frame.header[at])

    best = max([usual, *free[:_MOST_COLUMNS_TRIED], *free[-1:]], key=joins)
    return best if joins(best)[0] else usual


def lane_names(drafts: Sequence[Draft]) -> set[str]:
    """Whatever the tables of lanes may use as sites."""
    pairs = of_role(drafts, *schema.PAIR_TABLES)
    unheaded = (under(draft, at) for draft in pairs if not draft.ends for at in name_columns(draft))
    return set().union(*(sides_of(draft).names for draft in pairs), *unheaded)


def site_names(drafts: Sequence[Draft], among: set[str], *roles: str) -> set[str]:
    return set().union(*(sites_of(draft, among) for draft in of_role(drafts, *(roles or schema.SITE_TABLES))))


def lean(one: Sides, drafts: Sequence[Draft], lanes: Sides) -> tuple[int, int]:
    """Above (0, 0) if these lanes lead the way that the tables of sites and the other `lanes` suggest."""
    sources, sinks = (site_names(drafts, one.names | lanes.names, role) for role in ("supply", "demand"))
    ship, receive = sources | lanes.stops - sinks, sinks | lanes.starts - sources

    def more(first: set[str], second: set[str], names: set[str]) -> int:
        return len(first & names) - len(second & names)

    starts, stops = one
    return more(starts, stops, ship) + more(stops, starts, receive), more(stops, starts, lanes.starts)


def all_sides(drafts: Sequence[Draft]) -> Sides:
    """Where lanes start and stop. A table that does not say From and To is turned towards the sinks."""
    tables = of_costs(drafts, *schema.LANE_TABLES, *["distances"] * bool(of_role(drafts, "rates")))
    said = [draft for draft in tables if draft.found.keys() & {"origin", "destination"} and draft.ends]
    whole = Sides(*(set[str]().union(*(sides_of(draft)[end] for draft in said)) for end in (0, 1)))
    unsaid = [sides_of(draft) for draft in tables if draft not in said]
    # The clearest go first, and tell the rest which sites lie in between.
    for one in sorted(unsaid, key=lambda one: -abs(lean(one, drafts, whole)[0])):
        starts, stops = one if lean(one, drafts, whole)[0] >= 0 else one[::-1]
        whole = Sides(whole.starts | starts, whole.stops | stops)
    return whole


def unlisted(sides: Sides, drafts: Sequence[Draft]) -> dict[str, set[str]]:
    """The ends of lanes that these tables of sites do not account for, by the table that should."""
    sources, sinks, hubs = (site_names(drafts, sides.names, role) for role in schema.SITE_TABLES)
    starts = sides.starts - sources - hubs
    # A hub may share its name with a sink. So may a source, but that is likely only where there is no other.
    shared = starts & sides.stops if sources & sides.starts else set()
    return Sides(starts, (sides.stops - hubs - sinks) | shared).by_table


def product_names(draft: Draft) -> set[str]:
    """The products that the table names, or may name in its header."""
    if "product" in draft.found and (
        draft.numbers or draft.by_period or not draft.frame.holds_numbers(draft.found["product"])
    ):
        return set(draft.names(draft.found["product"]).distinct())
    if "quantity" in draft.found or draft.by_period:
        return set()
    return {header for at in draft.spare_numbers() if not is_total(header := draft.frame.header[at])}


def with_product_column(draft: Draft, products: Collection[str]) -> Draft:
    """The one that holds the other tables' products, whatever it is headed."""
    usual = draft.found.get("product")
    if usual in draft.mapped or (usual is not None and not under(draft, usual).isdisjoint(products)):
        return draft
    frame = draft.frame
    spare = [at for at in draft.spare() if frame.header[at] and not frame.is_index(at)]
    if draft.amount not in draft.found:  # then numbers are amounts, even where products are numbered
        spare = [at for at in spare if not frame.holds_numbers(at)]
    at = next((at for at in spare if set() < under(draft, at) <= set(products)), None)
    return draft if at is None else replace(draft, found=draft.found | {"product": at})
