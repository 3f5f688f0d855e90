"""The limits that products share: (5), and every other row that ties their flows together.

Each is a row  Σ weight × size × flow ≤ most.  A minimum is such a row with its signs turned, so a price is
never negative, and all prices are one array in the order of the rows.

A row's terms name places. A place is a source (what leaves it), a hub (what it receives) or a lane. Sources
and hubs keep their node numbers, and lanes follow from `first_lane`. A term holds for one product or for all,
and sizes are kept apart, so nothing here has an item for each lane and product.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.vectors import Flags, Floats, Flows, Ints, runs, sums

ALL_PRODUCTS = -1


class Kind(NamedTuple):
    name: str  # as messages call it
    component: str  # of the full model
    field: str  # of NetworkArrays: the right-hand side for each subject
    subject: Literal[
        "source", "hub", "lane", "store", "rule"
    ]  # a store is the lane that carries a hub's stock
    doc: str
    sign: int = 1

    @property
    def plural(self) -> str:
        return "the limits" if self.subject == "rule" else f"the {self.name}s' capacities"


HUB = Kind("hub", "hub_capacity", "hub_capacity", "hub", "(5) The products share a hub's capacity")
LANE = Kind("lane", "lane_capacity", "lane_capacity", "lane", "The products share a lane's capacity")
SOURCE = Kind(
    "source", "source_capacity", "source_capacity", "source", "The products share a source's capacity"
)
STORAGE = Kind("store", "storage_capacity", "lane_capacity", "store", "The products share a hub's storage")
MAXIMUM = Kind("limit", "limit_maximum", "rule_maximum", "rule", "A limit's load is at most its maximum")
MINIMUM = Kind("limit", "limit_minimum", "rule_minimum", "rule", "A limit's load is at least its minimum", -1)
KINDS = (HUB, LANE, SOURCE, STORAGE, MAXIMUM, MINIMUM)


class Terms(NamedTuple):
    row: Ints
    place: Ints
    product: Ints
    weight: Floats

    def take(self, chosen: Flags | Ints) -> "Terms":
        return Terms(self.row[chosen], self.place[chosen], self.product[chosen], self.weight[chosen])


class Entries(NamedTuple):
    """A sparse matrix with a line for each item, such as a flow or a plan, and a column for each row."""

    item: Ints
    row: Ints
    value: Floats

    def take(self, chosen: Flags) -> "Entries":
        return Entries(self.item[chosen], self.row[chosen], self.value[chosen])

    @classmethod
    def joined(cls, parts: Iterable["Entries"]) -> "Entries":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


class Tolls(NamedTuple):
    """What a unit of each product pays at some prices. An empty array stands for no tolls of its kind."""

    at_site: Floats  # (product, source or hub)
    per_unit: Floats  # on each lane
    per_size: Floats  # on each lane, times the product's size
    size: Floats
    own_start: Ints  # product p also pays own_toll on own_lane, in own_start[p]:own_start[p + 1]
    own_lane: Ints
    own_toll: Floats

    def with_surcharges(self, more: Flows) -> "Tolls":
        """Each `quantity` is a further toll for that product on that lane."""
        product = np.append(np.repeat(np.arange(len(self.size)), np.diff(self.own_start)), more.product)
        order = np.argsort(product, kind="stable")
        return self._replace(
            own_start=np.searchsorted(product[order], np.arange(len(self.size) + 1)),
            own_lane=np.append(self.own_lane, more.lane)[order],
            own_toll=np.append(self.own_toll, more.quantity)[order],
        )

    def added_to(self, lane_cost: Floats, product: int) -> Floats:
        """The same array where the product pays nothing on any lane."""
        if len(self.per_unit):
            lane_cost = lane_cost + self.per_unit
        if len(self.per_size):
            lane_cost = lane_cost + self.size[product] * self.per_size
        own = slice(self.own_start[product], self.own_start[product + 1])
        if own.start < own.stop:
            lane_cost = lane_cost + sums(self.own_lane[own], self.own_toll[own], len(lane_cost))
        return lane_cost


@dataclass(frozen=True, eq=False)
class Limits:
    kind: Ints  # of each row: its position in KINDS
    subject: Ints  # which hub, lane and so on
    most: Floats
    sized: Flags  # whether a unit counts by its product's size
    unit: Floats  # the row times this is in the user's units; it is negative for a minimum
    terms: Terms
    size: Floats  # of each product
    first_lane: int
    lanes: int

    def __len__(self) -> int:
        return len(self.most)

    def rows_of(self, kind: Kind) -> Ints:
        return np.flatnonzero(self.kind == KINDS.index(kind))

    def by_row(self, values: Mapping[Kind, Floats]) -> Floats:
        """A figure for each hub, lane and so on as one for each row; 0 for the kinds that are left out."""
        found = np.zeros(len(self))
        for kind, of_subjects in values.items():
            rows = self.rows_of(kind)
            found[rows] = of_subjects[self.subject[rows]]
        return found

    def entries(self, place: Ints, product: Ints) -> Entries:
        """The coefficients of a unit of each product at its place. One item may meet a row more than once."""
        (start, shared), (keys, own) = self._shared_terms, self._own_terms
        item, at = runs(start[place], start[place + 1])
        term = shared[at]
        if len(own):
            wanted = product * np.int64(self.first_lane + self.lanes) + place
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
        on_lanes = self._has_terms[self.first_lane :][flows.lane]
        quantity = np.append(at_sites[product, site], flows.quantity[on_lanes])
        product = np.append(product + first_product, flows.product[on_lanes])
        item, row, coefficient = self.entries(
            np.append(site, flows.lane[on_lanes] + self.first_lane), product
        )
        return Entries(product[item], row, coefficient * quantity[item])

    def load(self, at_sites: Floats, flows: Flows) -> Floats:
        """The left-hand side of each row."""
        loads = self.loads(at_sites, flows)
        return sums(loads.row, loads.value, len(self))

    def tolls(self, price: Floats) -> Tolls:
        if self._are_of_sites:
            at_site = self.size[:, None] * np.bincount(self.terms.place, price, self.first_lane)
            none, start = np.empty(0), np.zeros(len(self.size) + 1, np.intp)
            return Tolls(at_site, none, none, self.size, start, np.empty(0, np.int64), none)
        row, place, product, weight = self.terms.take(price[self.terms.row] != 0)
        toll, size = price[row] * weight, self.size
        shared, on_lane = product == ALL_PRODUCTS, place >= self.first_lane
        toll = np.where(self.sized[row] & ~shared, toll * size[product], toll)
        by_size = self.sized[row] & shared & (size != 1).any()

        def at_sites(chosen: Flags) -> Floats:
            return sums(place[chosen & ~on_lane], toll[chosen & ~on_lane], self.first_lane)

        def on_lanes(chosen: Flags) -> Floats:
            chosen = chosen & on_lane
            return sums(place[chosen] - self.first_lane, toll[chosen], self.lanes if chosen.any() else 0)

        at_site = at_sites(shared & ~by_size) + np.outer(size, at_sites(by_size))
        own = ~shared & ~on_lane
        np.add.at(at_site, (product[own], place[own]), toll[own])
        order = np.flatnonzero(~shared & on_lane)
        order = order[np.argsort(product[order], kind="stable")]
        return Tolls(
            at_site,
            on_lanes(shared & ~by_size),
            on_lanes(by_size),
            size,
            np.searchsorted(product[order], np.arange(len(size) + 1)),
            (place[order] - self.first_lane).astype(np.int64),
            toll[order],
        )

    def worth(self, price: Floats) -> float:
        """Σ λ d in the bound."""
        return float(price @ (self.most + tol.CANCELLED * np.abs(self.most)))

    def most_load(self, most_flow: Floats) -> Floats:
        """A load that no row can exceed, if no place sees more of each product than `most_flow`."""
        row, _, product, weight = self.terms.take(self.terms.weight > 0)
        plain, sized = (np.append(flow, flow.sum()) for flow in (most_flow, most_flow * self.size))
        return sums(row, weight * np.where(self.sized[row], sized[product], plain[product]), len(self))

    def terms_of(self, row: int) -> Terms:
        start, order = self._by_row
        return self.terms.take(order[start[row] : start[row + 1]])

    @cached_property
    def unsigned(self) -> "Limits":
        """With every weight positive. Its loads tell how large the numbers in a row are."""
        return replace(self, terms=self.terms._replace(weight=np.abs(self.terms.weight)))

    @cached_property
    def rewards_flow(self) -> bool:
        """Whether more flow can help to keep some limit, as with a minimum. Then a toll can be negative."""
        return bool((self.terms.weight < 0).any())

    @cached_property
    def reaches_lanes(self) -> bool:
        """Or else the loads follow from the totals at sources and hubs."""
        return bool((self.terms.place >= self.first_lane).any())

    @cached_property
    def _are_of_sites(self) -> bool:
        """Whether each row is one site's capacity, as (5) is. Loads and tolls are then quicker to find."""
        row, place, product, weight = self.terms
        is_plain = (place < self.first_lane) & (product == ALL_PRODUCTS) & (weight == 1)
        return np.array_equal(row, np.arange(len(self))) and bool(len(row) and (is_plain & self.sized).all())

    @cached_property
    def _has_terms(self) -> Flags:
        found = np.zeros(self.first_lane + self.lanes, bool)
        found[self.terms.place] = True
        return found

    @cached_property
    def _by_row(self) -> tuple[Ints, Ints]:
        return _grouped(np.arange(len(self.terms.row)), self.terms.row, len(self))

    @cached_property
    def _shared_terms(self) -> tuple[Ints, Ints]:
        shared = np.flatnonzero(self.terms.product == ALL_PRODUCTS)
        return _grouped(shared, self.terms.place[shared], self.first_lane + self.lanes)

    @cached_property
    def _own_terms(self) -> tuple[Ints, Ints]:
        own = np.flatnonzero(self.terms.product != ALL_PRODUCTS)
        keys = self.terms.product[own] * np.int64(self.first_lane + self.lanes) + self.terms.place[own]
        order = np.argsort(keys, kind="stable")
        return keys[order], own[order]


def _grouped(items: Ints, keys: Ints, count: int) -> tuple[Ints, Ints]:
    """Where the items of each key start, and the items in order of their keys."""
    start = np.zeros(count + 1, np.intp)
    np.cumsum(np.bincount(keys, minlength=count), out=start[1:])
    return start, items[np.argsort(keys, kind="stable")]
