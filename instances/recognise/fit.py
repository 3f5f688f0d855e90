"""The names in a table, before its layout is settled. Tables belong together if these fit."""

from collections.abc import Sequence
from typing import NamedTuple

from hubflow.instances.recognise.draft import Draft
from hubflow.instances.recognise.totals import is_total
from hubflow.instances.vocabulary import headers, schema

_MOST_COLUMNS_TRIED = 8


class Sides(NamedTuple):
    starts: set[str]
    stops: set[str]

    @property
    def names(self) -> set[str]:
        return self.starts | self.stops


def of_role(drafts: Sequence[Draft], *roles: str) -> list[Draft]:
    return [draft for draft in drafts if draft.role in roles]


def of_costs(drafts: Sequence[Draft], *roles: str) -> list[Draft]:
    """The tables that make lanes; without `roles`, those that price them too."""
    priced = of_role(drafts, *(roles or (*schema.LANE_TABLES, "rates")))
    return [draft for draft in priced if draft.holds == "cost"]


def _under(draft: Draft, position: int) -> set[str]:
    return {name for name in draft.names(position).distinct() if not is_total(name)}


def text_columns(draft: Draft) -> list[int]:
    """Those that could name sites."""
    taken = draft.left_out | {
        at for name, at in draft.found.items() if name in ("product", "period", "mode", "leg")
    }
    free = (at for at in range(len(draft.frame.header)) if at not in taken)
    texts = (at for at in free if not draft.frame.holds_numbers(at) and not draft.frame.is_yes_or_no(at))
    return list(texts)[:_MOST_COLUMNS_TRIED]


def site_column(draft: Draft, among: set[str]) -> int:
    """Of a table of sites. Where it has an id and a name, the one that is most `among`."""
    usual = draft.found.get(draft.site, draft.label_column())
    if set() < _under(draft, usual) <= among:
        return usual
    header = draft.frame.header
    ids = [at for at in draft.spare() if headers.column_for(header[at], draft.role) == draft.site]
    return max([usual, *text_columns(draft), *ids], key=lambda at: len(_under(draft, at) & among))


def sites_of(draft: Draft, among: set[str]) -> set[str]:
    """Those of its `site_column` or, where it lies on its side, of its header."""
    down = _under(draft, site_column(draft, among))
    across = {text for text in draft.frame.header[1:] if text and not is_total(text)}
    return down if down and down <= among else max([down, across], key=lambda names: len(names & among))


def sides_of(draft: Draft) -> Sides:
    """Of a table of lanes. A matrix is taken from its rows to its columns."""
    if ends := draft.ends:
        return Sides(*(_under(draft, at) for at in ends.values()))
    frame = draft.frame
    texts = [_under(draft, at) for at in text_columns(draft)]
    label, keys = draft.label_column(), {draft.found.get(name) for name in ("product", "period", "mode")}
    heads = {
        text
        for at, text in enumerate(frame.header)
        if text and at != label and at not in keys | draft.left_out and not is_total(text)
        if headers.switch_of(text) is None
        if frame.holds_numbers(at)
        or len(draft.names(at).distinct()) < 2
        or not headers.meaning(text, "lanes")
    }
    return Sides(max([_under(draft, label), *texts], key=len), heads)


def lane_names(drafts: Sequence[Draft]) -> set[str]:
    """Whatever the tables of lanes may use as sites."""
    pairs = of_role(drafts, *schema.PAIR_TABLES)
    unheaded = (_under(draft, at) for draft in pairs if not draft.ends for at in text_columns(draft))
    return set().union(*(sides_of(draft).names for draft in pairs), *unheaded)


def site_names(drafts: Sequence[Draft], among: set[str], *roles: str) -> set[str]:
    return set().union(*(sites_of(draft, among) for draft in of_role(drafts, *(roles or schema.SITE_TABLES))))


def all_sides(drafts: Sequence[Draft]) -> Sides:
    """Where lanes start and stop, with each matrix turned the way that leads to the sinks."""
    tables = of_costs(drafts, *schema.PAIR_TABLES)
    sides = [sides_of(draft) for draft in tables]
    names = set[str]().union(*(one.names for one in sides))
    sources, sinks = (site_names(drafts, names, role) for role in ("supply", "demand"))
    whole = Sides(set(), set())

    def lean(one: Sides) -> int:
        def score(starts: set[str], stops: set[str]) -> int:
            return len(starts & (sources | whole.stops - sinks)) + len(
                stops & (sinks | whole.starts - sources)
            )

        return score(*one) - score(*reversed(one))

    # The clearest go first, and tell the rest which sites lie in between.
    for draft, one in sorted(
        zip(tables, sides, strict=True), key=lambda pair: (not pair[0].ends, -abs(lean(pair[1])))
    ):
        starts, stops = one if draft.ends or lean(one) >= 0 else one[::-1]
        whole = Sides(whole.starts | starts, whole.stops | stops)
    return whole


def product_names(draft: Draft) -> set[str]:
    """The products that the table names, or may name in its header."""
    if "product" in draft.found and (
        draft.numbers or draft.by_period or not draft.frame.holds_numbers(draft.found["product"])
    ):
        return set(draft.names(draft.found["product"]).distinct())
    if "quantity" in draft.found or draft.by_period:
        return set()
    return {header for at in draft.spare_numbers() if not is_total(header := draft.frame.header[at])}
