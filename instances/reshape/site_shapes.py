"""Supply, demand, hubs and sites as long tables, whether they came long, wide or on their side."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.files.cells import as_text
from hubflow.instances.files.numbers import looks_like_number
from hubflow.instances.recognise.draft import Draft
from hubflow.instances.recognise.implied import FROM_THE_LANES
from hubflow.instances.recognise.totals import data_rows, is_total
from hubflow.instances.reshape.account import account
from hubflow.instances.reshape.known import Known
from hubflow.instances.reshape.melt import (
    holds_something,
    over_periods,
    spread,
    spread_quantities,
    without_totals,
)
from hubflow.instances.reshape.raw_table import RawTable, raw_table
from hubflow.instances.text import counted, did_you_mean, listed
from hubflow.instances.vocabulary import headers, lexicon, schema
from hubflow.instances.vocabulary.findings import Report, option, refusal


def upright(draft: Draft, products: Collection[str]) -> Draft:
    """Turn a table that has a column for each site."""
    frame = draft.frame
    if draft.numbers or draft.by_period or not 0 < len(frame) <= 5000 or len(frame.header) < 2:
        return draft
    first = next((at for at in range(len(frame.header)) if not frame.is_index(at)), 0)
    frame = frame.keep(list(range(first, len(frame.header))))
    labels = [label for label in map(as_text, frame.columns[0]) if not is_total(label)]
    meanings = [headers.meaning(label, draft.role) for label in labels[:10]]
    of_columns = all(found and schema.column_of(draft.role, found[0]).kind == "number" for found in meanings)
    site = draft.site
    of_products = site not in draft.found and (
        draft.found.get("product") == first or all(label in products for label in labels)
    )
    if not labels or not (of_columns or of_products) or len(frame.header) < 2 or not frame.holds_numbers(1):
        return draft
    turned = Draft.of(frame.transposed(), draft.role)
    turned.found[site] = 0
    return turned


def from_column_per_period(draft: Draft, known: Known, report: Report) -> list[RawTable]:
    _find_names(draft, known, [])
    draft, table, places = _rows(draft, draft.by_period, known, report)
    return [over_periods(draft, table, report), *places]


def has_column_per_product(draft: Draft, known: Known) -> bool:
    return bool(_product_columns(draft, known))


def from_column_per_product(draft: Draft, known: Known, report: Report) -> list[RawTable]:
    wide = without_totals(draft, _product_columns(draft, known), known.products)
    _refuse_headless(draft, known.products)
    _confirm_products(draft, wide, known, report)
    draft.found = {name: at for name, at in draft.found.items() if at not in wide and name != "quantity"}
    _find_names(draft, known, wide)
    if known.needs_amount and draft.is_of_prices:
        if draft.role == "demand":
            return from_long(draft, known, report)
        draft.left_out.update(wide)
        _find_amount(draft, known.products, report)
    draft, table, places = _rows(draft, wide, known, report)
    draft.left_out.update(wide)
    held = "costs" if draft.is_of_prices and draft.role == "supply" else "quantities"
    account(
        draft,
        report,
        f"{counted(len(draft.frame), 'row')} with {held} for each of {counted(len(wide), 'product')}",
    )
    if held == "quantities":
        return [spread_quantities(table, wide, "product", report), *places]
    # With no price, a source does not make the product, even if its supply is unlimited.
    return [spread(table, wide, "product", "cost", holds_something), *places]


def from_long(draft: Draft, known: Known, report: Report) -> list[RawTable]:
    _find_names(draft, known, [])
    if known.needs_amount:
        _find_amount(draft, known.products, report)
    for angle in schema.ANGLES if draft.role == "sites" else ():
        if angle not in draft.found:
            raise draft.missing(angle)
    amounts = [at for name, at in draft.numbers.items() if name not in schema.ANGLES or draft.role == "sites"]
    draft, table, places = _rows(draft, amounts, known, report)
    account(draft, report)
    return [table, *places]


def _find_names(draft: Draft, known: Known, wide: list[int]) -> None:
    _refuse_headless(draft, known.products)
    if "open" in draft.found:
        _leave_other_open(draft)
    if draft.site not in draft.found:
        _find_site_column(draft, wide)
    if draft.role == "supply" and not wide and "product" not in draft.found:
        _refuse_unknown_products(draft)


def _rows(
    draft: Draft, amounts: list[int], known: Known, report: Report
) -> tuple[Draft, RawTable, list[RawTable]]:
    """The draft without its totals and remarks, its table, and any coordinates as a table of their own."""
    site = draft.site
    draft = data_rows(draft, [draft.found[site]], amounts, known.in_lanes, report)
    if not len(draft.frame) and draft.role in ("supply", "demand"):
        raise refusal(f"{draft.frame.label} has no rows under its header. Add a row for each {site}.")
    table = raw_table(draft, report)
    angles = {
        name: table.cells.pop(name) for name in schema.ANGLES if name in table.cells and draft.role != "sites"
    }
    places = [replace(table, role="sites", names={"site": table.names[site]}, cells=angles)] if angles else []
    return draft, table, places


def _leave_other_open(draft: Draft) -> None:
    """Such a column may as well hold opening hours."""
    words = draft.names(draft.found["open"]).distinct()
    if words and not any(word.casefold() in lexicon.YES_OR_NO for word in words):
        draft.set_aside("open", "To say which sites are open, write yes, no, or nothing.")


def _product_columns(draft: Draft, known: Known) -> list[int]:
    frame, products, amount = draft.frame, known.products, draft.found.get("quantity")
    named = [at for at, header in enumerate(frame.header) if header in products and at not in draft.mapped]
    if "product" in draft.found and (draft.found["product"] not in named or amount is not None):
        return []
    named = [at for at in named if at or frame.holds_numbers(at)]
    # One header that two tables share is too little to displace a column that says Demand.
    is_displaced = len(named) > 1 or (named and (known.are_products_sure or amount in named))
    if amount is not None and frame.holds_numbers(amount) and not is_displaced:
        return []
    columns = sorted({*draft.spare_numbers()} - {amount} | {*named})
    hinted = sum(headers.hints_at(frame.header[at], draft.role, "quantity") for at in columns)
    is_alone = not products and len(columns) > 1 and hinted != 1 and draft.role == "demand"
    return columns if named or is_alone else []


def _confirm_products(draft: Draft, wide: list[int], known: Known, report: Report) -> None:
    frame, amount = draft.frame, draft.found.get("quantity")
    strange = [at for at in wide if frame.header[at] not in known.products]
    has_rival = amount is not None and amount not in wide and frame.holds_numbers(amount)
    if (
        draft.role == "demand"
        and has_rival
        and not known.are_products_sure
        and not _is_their_sum(draft, wide)
    ):
        raise refusal(
            f"{frame.label}: the demand could be {frame.title(draft.found['quantity'])}, or "
            f"{listed([*map(frame.title, wide)])} as products. Leave out what is not, as in "
            f"{option('column', frame.header[wide[0]], None)}."
        )
    for at in strange if known.products and draft.role == "demand" else []:
        if np.nansum(draft.frame.values(at)):
            raise refusal(
                f"{frame.label}: {frame.title(at)} stands among the products, but the supply has no such "
                f"product.{did_you_mean(frame.header[at], known.products)} Add it to the supply, or leave it "
                f"out: {option('column', frame.header[at], None)}."
            )
    if strange:
        report.doubt(
            f"{frame.label}: took {listed([*map(frame.title, strange)])} for products, which no other table "
            "confirms. Leave out any that is something else, or it counts as a quantity."
        )


def _is_their_sum(draft: Draft, parts: list[int]) -> bool:
    added = np.nansum([draft.frame.values(at) for at in parts], axis=0)
    return bool(
        np.allclose(np.nan_to_num(draft.frame.values(draft.found["quantity"])), added, rtol=tol.TYPED_TOTAL)
    )


def _refuse_headless(draft: Draft, products: Collection[str]) -> None:
    frame = draft.frame
    numbers = [text for text in frame.header[1:] if looks_like_number(text) and text not in products]
    is_headed = any(headers.meaning(text, draft.role) for text in frame.header) or draft.mapped
    if numbers and not is_headed and set(frame.header[1:]) <= {*numbers, *products, ""}:
        wanted = listed([column.name for column in schema.COLUMNS[draft.role][:3]])
        raise refusal(f"{frame.label}, {frame.header_place}: no header. Add a row above it with {wanted}.")


def _find_site_column(draft: Draft, wide: list[int]) -> None:
    """Where neither a header nor the lanes tell it: the only column of text, or else the first."""
    frame, spare = draft.frame, [at for at in draft.spare() if at not in wide]
    texts = [
        at for at in spare if not (frame.holds_numbers(at) or frame.is_index(at) or frame.is_yes_or_no(at))
    ]
    candidates = texts or [at for at in spare if frame.is_index(at)][-1:] or [at for at in spare if at == 0]
    if len(candidates) != 1 or len(frame.header) == 1:
        raise draft.missing(draft.site)
    draft.found[draft.site] = candidates[0]


def _refuse_unknown_products(draft: Draft) -> None:
    """Summing over a product column that we failed to know would merge the products."""
    frame, site = draft.frame, draft.site
    names = draft.found[site]
    for position in [at for at in draft.spare() if frame.header[at] and not frame.is_index(at)]:
        if not frame.holds_numbers(position) and draft.count([names, position]) > draft.count([names]):
            header = frame.header[position]
            raise refusal(
                f"{frame.label}: a {site} has several rows that differ in {frame.title(position)}. "
                f"If that is the product, give {option('column', header, 'product')}; to sum the rows, "
                f"{option('column', header, None)}."
            )


def _find_amount(draft: Draft, products: Collection[str], report: Report) -> None:
    name = {"supply": "quantity", "demand": "quantity", "hubs": "capacity"}.get(draft.role)
    if name is None or name in draft.found or draft.guess(name, report):
        return
    if draft.role == "demand" or draft.spare_numbers():
        wide = f" For a column per product, head them {listed(sorted(products))}." if products else ""
        unlimited = " If there is no limit, map its numbers to nothing." * (draft.role != "demand")
        raise draft.missing(name, wide + unlimited)
    if draft.frame.label != FROM_THE_LANES:
        report.note(f"{draft.frame.label} has no {name} column, so {name} is unlimited.")
