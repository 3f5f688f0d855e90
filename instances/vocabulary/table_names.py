"""Which table a sheet's or a file's name promises, before its cells are seen."""

from collections.abc import Sequence

from hubflow.instances.arrays.network_arrays import TABLE_LEGS
from hubflow.instances.vocabulary import headers, lexicon, schema
from hubflow.instances.vocabulary.headers import mentions

_NOT_INPUT = lexicon.OTHER_MEANING.union(
    ("summary", "history", "historical", "shortage", "unused", "decision", "optimal")
).difference(("fixed", "setup", "opening", "storage", "truck"))


def own_name(name: str, roles: Sequence[str] = schema.PLAIN_TABLES) -> str | None:
    """The table that goes by exactly this name."""
    return next((role for role in roles if headers.key(role) == headers.key(name)), None)


def planning_name(name: str) -> str | None:
    return own_name(name, schema.PLANNING_TABLES)


def is_barred(name: str) -> bool:
    """Results, history and the like are read only if the user asks."""
    return not _NOT_INPUT.isdisjoint(headers.words(name))


def role_by_name(name: str) -> str | None:
    if own_name(name) or is_barred(name):
        return own_name(name)
    said = [role for role, words in schema.TABLE_WORDS.items() if mentions(name, words)]
    if said and said[0] in TABLE_LEGS:
        return said[0] if len(set(said) & set(TABLE_LEGS)) == 1 else "lanes"
    if names_two_ends(name) or headers.words(name)[:1] == ("to",):  # as above the columns of a matrix
        return "lanes"
    return said[0] if said else schema.TIER_TABLE.get(headers.tier_of(name) or "")


def table_named(name: str) -> str | None:
    return own_name(name, schema.NETWORK_TABLES) or role_by_name(name)


def names_two_ends(name: str) -> bool:
    tiers = sum(mentions(name, words) for words in schema.TIER_WORDS.values())
    return tiers + ("to" in headers.words(name)[1:-1]) > 1
