"""Whether a sheet named Products, Limits, Inventory or the like is that table. Such names have other uses too."""

from collections.abc import Sequence

from hubflow.instances.arrays.choices import SiteSettings
from hubflow.instances.files.cells import filled
from hubflow.instances.grid.frame import Frame
from hubflow.instances.recognise.draft import Draft
from hubflow.instances.recognise.fit import product_names
from hubflow.instances.text import did_you_mean
from hubflow.instances.vocabulary import headers, schema
from hubflow.instances.vocabulary.periods import may_be_a_period
from hubflow.instances.vocabulary.table_names import planning_name

SETTINGS = (*SiteSettings._fields, *schema.CARRIED["settings"])


def planning_role(frame: Frame) -> str | None:
    """One of the lists, if both the name and the columns say so."""
    role = planning_name(frame.name)
    if role not in schema.LISTS:
        return None
    is_one = {"products": _is_products, "limits": _is_limits, "settings": _is_settings}.get(
        role, _has_our_columns
    )
    return role if is_one(Draft.of(frame, role)) else None


def _has_our_columns(draft: Draft) -> bool:
    return draft.found.keys() >= set(schema.STUDY_TABLES[draft.role]) and bool(
        draft.numbers or not draft.spare()
    )


def setting_named(name: str) -> str | None:
    return next((ours for ours in SETTINGS if headers.key(ours) == headers.key(name)), None)


def _is_settings(draft: Draft) -> bool:
    names = draft.names(draft.found["name"]).distinct() if "name" in draft.found else ["?"]
    return not names or any(setting_named(name) or did_you_mean(name, SETTINGS) for name in names)


def _is_products(draft: Draft) -> bool:
    if "product" not in draft.found or "size" not in draft.found:
        return False
    size = draft.found["size"]
    return draft.frame.holds_numbers(size) or not filled(draft.frame.columns[size]).any()


def _is_limits(draft: Draft) -> bool:
    if "limit" not in draft.found:
        return False
    at = draft.found["limit"]
    has_bound = bool(draft.found.keys() & {"minimum", "maximum"})
    has_pattern = bool(draft.found.keys() & {"origin", "destination", "product"})
    if at not in draft.mapped and headers.key(draft.frame.header[at]) != "limit":
        return has_bound and has_pattern
    return has_bound and not draft.spare() if draft.frame.holds_numbers(at) else has_bound or has_pattern


def is_sources(frame: Frame, supplies: Sequence[Frame]) -> bool:
    """Only beside a table that says what each source has of each product. Alone, it is the supply."""
    if planning_name(frame.name) != "sources":
        return False
    draft, as_supply = (Draft.of(frame, role) for role in ("sources", "supply"))
    beside = [Draft.of(other, "supply") for other in supplies if other is not frame]
    products = {name for other in beside if "product" in other.found for name in product_names(other)}
    if "product" in as_supply.found or products.intersection(frame.header):
        return False
    by_period = sum(may_be_a_period(frame.header[at]) for at in draft.spare()) > 1
    has_rules = draft.found.keys() & {"fixed_cost", "open", *schema.STOCK_COLUMNS, *schema.CARRIED["sources"]}
    if "capacity" not in draft.found and (as_supply.numbers or not (by_period or has_rules)):
        return False
    return len(products) > 1 or any(
        "quantity" in other.found or (other.spare_numbers() and not other.is_of_prices) for other in beside
    )
