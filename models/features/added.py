"""The rows and variables of a user's model. They come last, as they may edit those of any other feature."""

import numpy as np

from hubflow.instances.arrays.additions import Additions
from hubflow.instances.vectors import Ints, Keys, joined, taken
from hubflow.models.builder import Builder
from hubflow.models.names import Family
from hubflow.models.openings import BALANCES, NODE_ROWS, SUPPLY

ADDED = Family("added_rules", "added", "The rows that you added", "limit")
VARIABLES = "added_variables"


def add_additions(builder: Builder) -> None:
    if (added := builder.data.additions) is None:
        return
    column = _columns(builder, added)
    _open_nodes(builder, joined([added.restates, added.lifted]))
    lifted, row = map(builder.row_names.keys.find, (added.lifted, added.restates))
    builder.rows.lower[lifted[lifted >= 0]], builder.rows.upper[lifted[lifted >= 0]] = -np.inf, np.inf
    is_new = row < 0
    builder.entries = taken(builder.entries, ~np.isin(builder.entries.row, row))
    row[is_new] = builder.add_rows(ADDED, np.flatnonzero(is_new))
    builder.rows.lower[row], builder.rows.upper[row] = added.row_lower, added.row_upper
    terms = taken(added.terms, is_new[added.terms.row])
    builder.add_terms(row[terms.row], *terms[1:])
    builder.add_entries(row[added.entries.row], column[added.entries.item], added.entries.value)


def _columns(builder: Builder, added: Additions) -> Ints:
    """An LP lacks the binaries of the sites. It gets those that are needed, without the cost that the search counts."""
    column = builder.column_names.keys.find(added.columns)
    for component in dict.fromkeys(added.columns.component[column < 0]):
        new = (column < 0) & (added.columns.component == component)
        cost = np.where(added.is_integer, 0, added.built_cost)[new]
        column[new] = builder.add_columns(
            Family(component, "added", ""),
            added.columns.subject[new],
            cost,
            product=added.columns.product[new],
        )
    columns = builder.columns
    columns.cost[column] += added.cost
    columns.lower[column] = added.lower
    columns.upper[column] = added.upper
    columns.flag[column] = added.is_integer
    return column


def _open_nodes(builder: Builder, edited: Keys) -> None:
    for component, family in NODE_ROWS.items():
        keys = taken(edited, edited.component == component)
        row = builder.row_names.keys.find(keys)
        _, node, product = taken(keys, is_new := row < 0)
        row[is_new] = builder.add_rows(family, node, product=product)
        if family is SUPPLY:
            builder.add_terms(row[is_new], node, product)
        builder.add_openings(
            row,
            builder.data.junction[keys.subject] if component in BALANCES else keys.subject,
            keys.product,
            brings=component in BALANCES,
            takes=family is not SUPPLY,
        )
