"""The user's limits as terms on a network's flows."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from hubflow.instances.arrays.network_arrays import LEGS, NetworkArrays, RuleRow
from hubflow.instances.vectors import ALL_PRODUCTS, Flags, Ints, Terms


class Rule(NamedTuple):
    name: str
    period: int  # or ALL_PERIODS
    minimum: float  # -inf: none
    maximum: float  # inf: none


def with_rules(
    data: NetworkArrays, rules: Sequence[Rule], terms: Terms, rows: Sequence[RuleRow] = ()
) -> NetworkArrays:
    """A copy with these rules too. Each term's `row` is a position in `rules`."""
    return replace(
        data,
        rules=(*data.rules, *(rule.name for rule in rules)),
        rule_period=np.append(data.rule_period, [rule.period for rule in rules]),
        rule_minimum=np.append(data.rule_minimum, [rule.minimum for rule in rules]),
        rule_maximum=np.append(data.rule_maximum, [rule.maximum for rule in rules]),
        term_rule=np.append(data.term_rule, terms.row + len(data.rules)),
        term_place=np.append(data.term_place, terms.place),
        term_product=np.append(data.term_product, terms.product),
        term_weight=np.append(data.term_weight, terms.weight),
        rule_rows=(*data.rule_rows, *rows),
    )


def compact(data: NetworkArrays, terms: Terms, hubs_balance: bool = True) -> Terms:
    """Lanes with one weight become their hub or source where they are all of its lanes, and products become all.

    That keeps the dual costs off the lanes, and shows which rules the paper's master can take.
    Each `place` is given as a lane's own number.
    """
    table = pd.DataFrame(terms._asdict()).groupby(["row", "place", "product"], as_index=False).sum()
    table, found = table[table["weight"] != 0], []
    # By (3), such a hub ships what it receives.
    hub_ships = (data.tail >= data.first_hub) & (hubs_balance and (data.leg < len(LEGS)).all())
    for site, counts in [
        (data.head, data.is_received),
        (data.tail, hub_ships),
        (data.tail, data.ends[0] < data.first_hub),
    ]:
        lanes = table["place"].to_numpy()
        at_sites = table.assign(place=np.where(counts[lanes], site[lanes], -1))
        matched = at_sites.groupby(list(table))["row"].transform("size").to_numpy()
        is_whole = counts[lanes] & (
            matched == _open_lanes(data, site, counts, site[lanes], table["product"].to_numpy())
        )
        found.append(at_sites[is_whole].drop_duplicates())
        table = table[~is_whole]
    table = pd.concat([*found, table.assign(place=table["place"] + data.first_sink)])
    table = table.groupby(["row", "place", "product"], as_index=False).sum()
    own = table["product"] != ALL_PRODUCTS
    alike = table[own].groupby(["row", "place", "weight"])["row"].transform("size") == len(data.products)
    merged = table[own][alike].assign(product=ALL_PRODUCTS).drop_duplicates()
    table = (
        pd.concat([table[~own], table[own][~alike], merged])
        .groupby(["row", "place", "product"], as_index=False)
        .sum()
    )
    table = table[table["weight"] != 0]
    return Terms(*(table[name].to_numpy() for name in Terms._fields))


def _open_lanes(data: NetworkArrays, site: Ints, counts: Flags, at_site: Ints, product: Ints) -> Ints:
    """For each of these sites, how many of its lanes that count are open to the product."""
    found = np.zeros(len(at_site), np.intp)
    for one in np.unique(product).tolist():
        is_open = counts if one == ALL_PRODUCTS else counts & np.isfinite(data.costs.of(one))
        found[product == one] = np.bincount(site[is_open], minlength=len(data.nodes))[at_site[product == one]]
    return found
