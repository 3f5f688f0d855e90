"""The linking rows: (5), and every other row that ties the commodities together.

Each is  Σ weight × size × flow + its entries of the side columns ≤ most.  A lower bound is such a row with its signs
turned, and a range or an equation is one row for each side, so no price is ever negative.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hubflow.instances.vectors import (
    ALL_PRODUCTS,
    Entries,
    Flags,
    Floats,
    Flows,
    Ints,
    Keys,
    Terms,
    runs,
    sums,
    taken,
)
from hubflow.models.names import Names


class DualCosts(NamedTuple):
    """What a unit of each product pays at some prices. An empty array stands for none of its kind."""

    at_site: Floats  # (product, source or hub)
    per_unit: Floats  # on each lane
    per_size: Floats  # on each lane, times the product's size
    size: Floats
    # Product p also pays override_dual on override_lane, in override_start[p]:override_start[p + 1].
    override_start: Ints
    override_lane: Ints
    override_dual: Floats

    def with_surcharges(self, more: Flows) -> "DualCosts":
        """Each `quantity` is a further cost for that product on that lane."""
        product = np.append(np.repeat(np.arange(len(self.size)), np.diff(self.override_start)), more.product)
        order = np.argsort(product, kind="stable")
        return self._replace(
            override_start=np.searchsorted(product[order], np.arange(len(self.size) + 1)),
            override_lane=np.append(self.override_lane, more.lane)[order],
            override_dual=np.append(self.override_dual, more.quantity)[order],
        )

    def added_to(self, lane_cost: Floats, product: int) -> Floats:
        """The same array where the product pays nothing on any lane."""
        if len(self.per_unit):
            lane_cost = lane_cost + self.per_unit
        if len(self.per_size):
            lane_cost = lane_cost + self.size[product] * self.per_size
        own = slice(self.override_start[product], self.override_start[product + 1])
        if own.start < own.stop:
            lane_cost = lane_cost + sums(self.override_lane[own], self.override_dual[own], len(lane_cost))
        return lane_cost


@dataclass(frozen=True, eq=False)
class LinkingRows:
    names: Names
    most: Floats
    sized: Flags  # whether a unit counts by its product's size
    unit: Floats  # the row times this is in the user's units; it is negative for a lower bound
    terms: Terms
    size: Floats  # of each product
    first_lane: int  # among the places
    places: int

    def __len__(self) -> int:
        return len(self.most)

    @property
    def keys(self) -> Keys:
        """They tell the two sides of a range apart."""
        return self.names.keys._replace(product=2 * self.names.product + (self.unit < 0))

    @cached_property
    def second_sides(self) -> Ints:
        """The rows that are the lower side of a range or an equation. The upper side is the row before."""
        keys = np.array([self.names.family, self.names.subject, self.names.product])
        return np.flatnonzero((keys[:, 1:] == keys[:, :-1]).all(axis=0)) + 1

    def entries(self, place: Ints, product: Ints) -> Entries:
        """The coefficients of a unit of each product at its place. One item may meet a row more than once."""
        start, shared = self._shared_terms
        item, at = runs(start[place], start[place + 1])
        term = shared[at]
        keys, own = self._own_terms
        if len(own):
            wanted = product * np.int64(self.places) + place
            own_item, at = runs(np.searchsorted(keys, wanted), np.searchsorted(keys, wanted, side="right"))
            item, term = np.append(item, own_item), np.append(term, own[at])
        row = self.terms.row[term]
        return Entries(
            item, row, self.terms.weight[term] * np.where(self.sized[row], self.size[product[item]], 1)
        )

    def loads(self, at_sites: Floats, flows: Flows, first_product: int = 0) -> Entries:
        """What each product puts on each row. `at_sites` is (product, source or hub), from `first_product` on."""
        if self._are_of_sites:
            load = at_sites[:, self.terms.place] * self.size[first_product:][: len(at_sites), None]
            product, row = np.nonzero(load)
            return Entries(product + first_product, row, load[product, row])
        product, site = np.nonzero(at_sites * self._has_terms[: self.first_lane])
        flows = taken(flows, self._has_terms[self.first_lane :][flows.lane])
        quantity = np.append(at_sites[product, site], flows.quantity)
        product = np.append(product + first_product, flows.product)
        item, row, coefficient = self.entries(np.append(site, flows.lane + self.first_lane), product)
        return Entries(product[item], row, coefficient * quantity[item])

    def dual_costs(self, price: Floats) -> DualCosts:
        size = self.size
        if self._are_of_sites:
            at_site = size[:, None] * np.bincount(self.terms.place, price, self.first_lane)
            none, start = np.empty(0), np.zeros(len(size) + 1, np.intp)
            return DualCosts(at_site, none, none, size, start, np.empty(0, np.int64), none)
        row, place, product, weight = taken(self.terms, price[self.terms.row] != 0)
        shared, on_lane = product == ALL_PRODUCTS, place >= self.first_lane
        dual_cost = price[row] * weight * np.where(self.sized[row] & ~shared, size[product], 1)
        by_size = self.sized[row] & shared & (size != 1).any()

        def at_sites(chosen: Flags) -> Floats:
            return sums(place[chosen & ~on_lane], dual_cost[chosen & ~on_lane], self.first_lane)

        def on_lanes(chosen: Flags) -> Floats:
            chosen = chosen & on_lane
            return sums(place[chosen], dual_cost[chosen], self.places if chosen.any() else 0)[
                self.first_lane :
            ]

        at_site = at_sites(shared & ~by_size) + np.outer(size, at_sites(by_size))
        own = ~shared & ~on_lane
        np.add.at(at_site, (product[own], place[own]), dual_cost[own])
        start, own_terms = _grouped(np.flatnonzero(~shared & on_lane), product, len(size))
        override_lane = (place[own_terms] - self.first_lane).astype(np.int64)
        return DualCosts(
            at_site,
            on_lanes(shared & ~by_size),
            on_lanes(by_size),
            size,
            start,
            override_lane,
            dual_cost[own_terms],
        )

    def most_load(self, most_flow: Floats) -> Floats:
        """A load that no row can exceed, if no place sees more of each product than `most_flow`."""
        row, _, product, weight = taken(self.terms, self.terms.weight > 0)
        plain, sized = (np.append(flow, flow.sum()) for flow in (most_flow, most_flow * self.size))
        return sums(row, weight * np.where(self.sized[row], sized[product], plain[product]), len(self))

    @cached_property
    def capacity_at(self) -> Ints:
        """For each place, the row that is plainly its capacity, as (5) is; -1 where it has none."""
        row, place, product, weight = self.terms
        is_alone = np.bincount(row, minlength=len(self))[row] == 1
        is_plain = is_alone & self.sized[row] & (product == ALL_PRODUCTS) & (weight == 1)
        found = np.full(self.places, -1, np.int32)
        found[place[is_plain]] = row[is_plain]
        return found

    @cached_property
    def rewards_flow(self) -> bool:
        """Whether more flow can help to keep some row, as with a minimum. Then a price can lower a cost."""
        return bool((self.terms.weight < 0).any())

    @cached_property
    def reaches_lanes(self) -> bool:
        """Or else the loads follow from the totals at sources and hubs."""
        return bool((self.terms.place >= self.first_lane).any())

    @cached_property
    def _are_of_sites(self) -> bool:
        """Whether each row is one site's capacity. Loads and dual costs are then quicker to find."""
        in_order = len(self) > 0 and np.array_equal(self.terms.row, np.arange(len(self)))
        return (
            in_order
            and not self.reaches_lanes
            and np.array_equal(self.capacity_at[self.terms.place], self.terms.row)
        )

    @cached_property
    def _has_terms(self) -> Flags:
        return np.bincount(self.terms.place, minlength=self.places) > 0

    @cached_property
    def _shared_terms(self) -> tuple[Ints, Ints]:
        return _grouped(np.flatnonzero(self.terms.product == ALL_PRODUCTS), self.terms.place, self.places)

    @cached_property
    def _own_terms(self) -> tuple[Ints, Ints]:
        own = np.flatnonzero(self.terms.product != ALL_PRODUCTS)
        keys = self.terms.product[own] * np.int64(self.places) + self.terms.place[own]
        order = np.argsort(keys, kind="stable")
        return keys[order], own[order]


def _grouped(items: Ints, key_of: Ints, count: int) -> tuple[Ints, Ints]:
    """Where the items of each key start, and the items in order of their keys."""
    start = np.zeros(count + 1, np.intp)
    np.cumsum(np.bincount(key_of[items], minlength=count), out=start[1:])
    return start, items[np.argsort(key_of[items], kind="stable")]
