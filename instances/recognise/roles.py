"""Which table a sheet, a file or a block seems to hold, by its name and its header alone."""

from hubflow.instances.arrays.network_arrays import TABLE_LEGS
from hubflow.instances.grid.frame import Frame
from hubflow.instances.recognise.draft import Draft
from hubflow.instances.recognise.planning_roles import planning_role
from hubflow.instances.vocabulary import headers, schema
from hubflow.instances.vocabulary.headers import mentions
from hubflow.instances.vocabulary.table_names import is_barred, own_name, role_by_name


def role_of(frame: Frame) -> str | None:
    if role := planning_role(frame):
        return role
    named = role_by_name(frame.name)
    if own_name(frame.name) or is_barred(frame.name):
        return named
    lanes = Draft.of(frame, "lanes")
    if not lanes.ends and _is_rates(Draft.of(frame, "rates")):
        return "rates"
    if named in TABLE_LEGS:
        return named
    if lanes.ends and "cost" in lanes.found and named != "demand":
        return "lanes"
    if named in ("demand", "supply") and mentions(frame.name, [named]):
        return named
    if named != "lanes" and not lanes.ends and len(said := _said_by_quantity(frame)) == 1:
        return said[0]
    by_header = next(filter(None, map(headers.tier_of, frame.header[:2])), "")
    role = named if named not in (None, "sites") else schema.TIER_TABLE.get(by_header)
    numbers = Draft.of(frame, role).figures if role else None
    if not numbers and len(Draft.of(frame, "sites").numbers) == 2 and named != "lanes":
        return "sites"
    if named not in (None, "sites"):
        return named
    # A site has one cost, so a table that gives it several prices its lanes.
    if numbers and not lanes.ends and (numbers != {"cost"} or _has_a_row_each(Draft.of(frame, str(role)))):
        return role
    return "lanes" if "cost" in headers.words(frame.name) and not mentions(frame.name, ["fixed"]) else None


def _has_a_row_each(draft: Draft) -> bool:
    return draft.count([draft.found.get(draft.site, 0), *draft.keys.values()]) == len(draft.frame)


def _said_by_quantity(frame: Frame) -> list[str]:
    quantities = {role: Draft.of(frame, role).found.get("quantity") for role in ("demand", "supply")}
    return [
        role
        for role, at in quantities.items()
        if at is not None and frame.holds_numbers(at) and mentions(frame.header[at], schema.TABLE_WORDS[role])
    ]


def _is_rates(draft: Draft) -> bool:
    """Rates is also a name for lanes, and a Rate may be anything."""
    if "rate" not in draft.found or not draft.frame.holds_numbers(draft.found["rate"]):
        return False
    is_named = mentions(draft.frame.name, ("rate", "tariff"))
    if "leg" in draft.found:
        legs = {name.casefold() for name in draft.names(draft.found["leg"]).distinct()}
        return is_named or not legs.isdisjoint(TABLE_LEGS)
    return headers.key(draft.frame.name) in ("rate", "tariff") and not draft.spare()


def holds_distances(frame: Frame) -> bool:
    """It matters only beside a table of rates."""
    lanes = Draft.of(frame, "lanes")
    if lanes.ends and "cost" in lanes.found:
        return False
    if lanes.ends and "distance" in Draft.of(frame, "distances").found:
        return True
    return mentions(
        _heading(lanes), ("distance", "dist", "km", "mile", "mileage")
    ) and not lanes.numbers.keys() - {"capacity"}


def held_by(draft: Draft) -> str:
    """Of a table of lanes: the cost or, if it leaves that to another table, the column that it gives."""
    if draft.frame.directions.values:
        return draft.frame.directions.values
    heading = _heading(draft)
    carried = headers.carried_like(heading, "lanes")
    is_named = mentions(heading, ("capacity", "cap", "limit", "max"))
    is_named &= not mentions(heading, ("cost", "rate", "price", "freight"))
    by_name = carried if carried in schema.CARRIED["lanes"] else "capacity" if is_named else "cost"
    if not draft.ends:
        return by_name if by_name != "cost" and draft.spare_numbers() else "cost"
    if "cost" in draft.found:
        return "cost"
    given = (name for name in schema.SHARED_BY_PRODUCTS if name in draft.found)
    return by_name if draft.spare_numbers() else next(given, by_name)


def _heading(draft: Draft) -> str:
    """The name, the title and, in a matrix, the corner."""
    frame = draft.frame
    return f"{frame.name} {frame.caption} {'' if draft.ends else frame.header[draft.label_column()]}"
