"""The built rows that a user edited, and the supplies, demands and capacities that are then in force."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.choices import FREE
from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.arrays.production import made_at
from hubflow.instances.text import listed, number
from hubflow.instances.vectors import ALL_PRODUCTS, Flags, Floats, Keys
from hubflow.models.edits.reader import Edits, Row
from hubflow.models.features.capacities import HUB, LANE, SOURCE, SOURCE_STORAGE, STORAGE
from hubflow.models.features.limits import MAXIMUM, MINIMUM
from hubflow.models.features.sites import (
    AS_GIVEN,
    COUNT,
    HUB_MINIMUM,
    IF_SERVED,
    IS_OPEN,
    SINGLE_SOURCE,
)
from hubflow.models.names import SETTINGS, Ref, name_of
from hubflow.models.openings import (
    BALANCE,
    BALANCES,
    DEMAND,
    NODE_ROWS,
    ORDER_BALANCE,
    SOURCE_BALANCE,
    SUPPLY,
)
from hubflow.models.pyomo.indices import cells_of
from hubflow.models.pyomo.linear_form import Linear, combined

_TIERS: dict[str, Any] = {SUPPLY.component: "source", BALANCE.component: "hub", DEMAND.component: "sink"}
_TIERS |= {SOURCE_BALANCE.component: "source", ORDER_BALANCE.component: "sink"}


class Kept(NamedTuple):
    """An edited row that keeps its flows and its sense: the built row, with `terms` added and another `figure`."""

    row: Row
    figure: float  # its right-hand side; for (3), by how much that moved
    terms: Linear


class EditedRows:
    def __init__(self, edits: Edits) -> None:
        self._edits, self._data = edits, edits.data
        self._cells = {component: cells_of(edits.data, tier) for component, tier in _TIERS.items()}
        edited = [row for row in edits.rows if row.built is not None]
        self.kept = {row.ref: kept for row in edited if (kept := self._kept(row))}
        self.lifted = {ref: f"{name_of(ref)} is switched off" for ref in edits.removed}
        """The built rows that no longer hold, each with the reason."""
        self.lifted |= {row.ref: f"{row.name} has another form" for row in edited if row.ref not in self.kept}

    @property
    def notes(self) -> tuple[str, ...]:
        changes = [
            f"{row.name} has added terms"
            if len(terms.columns) or row.ref[0] in BALANCES
            else f"{row.name} now has {number(figure, 9)}"
            for row, figure, terms in self.kept.values()
        ]
        changes += self.lifted.values()
        return (
            (f"The model's own rows were edited, and the plan follows them: {listed(changes, 4)}.",)
            if changes
            else ()
        )

    def key(self, ref: Ref) -> tuple[str, int, int]:
        if ref[0] in NODE_ROWS:
            return ref[0], *self._cells[ref[0]](*ref[1])
        names, row = self._edits.linking, self._linking_row[ref]
        return ref[0], int(names.subject[row]), int(names.product[row])

    def figures(self, values: Floats | None = None) -> dict[Ref, float]:
        """With the added terms at these values of the columns, or else at 0."""
        found = {
            ref: -math.inf if ref[0] == MINIMUM.component else math.inf
            for ref in self.lifted
            if ref[0] != DEMAND.component
        }
        for ref, (_, figure, terms) in self.kept.items():
            added = 0 if values is None else terms.at(values)
            figure = 0.0 if math.isclose(figure, added, rel_tol=tol.ROUNDING) else figure - added
            found[ref] = figure if ref[0] in (MINIMUM.component, MAXIMUM.component) else max(figure, 0)
        return {ref: figure for ref, figure in found.items() if ref[0] not in BALANCES}

    def network(self, figures: Mapping[Ref, float]) -> NetworkArrays:
        """A rule on sites that is among the figures no longer holds."""
        data, changed = self._data, dict[str, Any]()

        def put(field: str, at: Any, value: float) -> None:
            changed.setdefault(field, getattr(data, field).copy())[at] = value

        for ref, figure in figures.items():
            component, subject, product = self.key(ref)
            settings = changed.get("settings", data.settings)
            if component == SUPPLY.component:
                put("supply", (subject, product), figure)
            elif component == DEMAND.component:
                put("demand", (np.searchsorted(data.sink_nodes, subject), product), figure)
            elif component == HUB.component:
                put(HUB.field, subject - len(data.sources), figure)
            elif component == HUB_MINIMUM.component:
                put(component, subject - len(data.sources), 0)
            elif component == AS_GIVEN.component:
                is_freed = data.choices.of_node == data.choices.of_node[subject]
                put("source_status", is_freed[data.source_nodes], FREE)
                put("hub_status", is_freed[data.hub_nodes], FREE)
            elif component == COUNT.component:
                name = SETTINGS[subject % len(SETTINGS)]
                changed["settings"] = settings._replace(
                    **{name: 0 if name == "min_open" else len(data.nodes)}
                )
            elif component in (SINGLE_SOURCE.component, IF_SERVED.component):
                changed["settings"] = settings._replace(single_source=False)
            elif field := self._edits.linking.family_of(self._linking_row[ref]).field:
                put(field, subject, figure)
        return replace(data, **changed) if changed else data

    @cached_property
    def waived(self) -> Flags:
        """(node or junction, product): where a balance or (4) holds only as the model has it."""
        waived = np.zeros((len(self._data.node_at), len(self._data.products)), bool)
        for ref in (*self.kept, *self.lifted):
            if ref[0] in BALANCES or (ref[0] == DEMAND.component and ref in self.lifted):
                waived[self.cell(ref)] = True
        return waived

    def cell(self, ref: Ref) -> tuple[int, int]:
        """The node or junction, and the product, of (2), (4) or a balance."""
        component, node, product = self.key(ref)
        return int(self._data.junction[node]) if component in BALANCES else node, product

    def has_figure(self, ref: Ref) -> bool:
        """Whether the network's arrays hold the row's right-hand side."""
        return ref[0] in (SUPPLY.component, DEMAND.component) or (
            ref[0] not in BALANCES and bool(self._edits.linking.family_of(self._linking_row[ref]).field)
        )

    def is_held_elsewhere(self, ref: Ref) -> bool:
        """Whether a big-M or a service was built from the row's figure too, and so still has the old one."""
        data, (component, subject, _) = self._data, self.key(ref)
        if component in (SUPPLY.component, SOURCE.component):
            return bool((data.choices.of_node[[subject, data.node_at[made_at(data)[subject]]]] >= 0).any())
        if component in (STORAGE.component, SOURCE_STORAGE.component):
            return data.settings.phased and data.has_site_rules
        if component == DEMAND.component:
            return bool(data.has_site_rules or data.has_loads or data.service)
        return component in (HUB.component, LANE.component) and data.has_loads

    @cached_property
    def _linking_row(self) -> dict[Ref, int]:
        names = self._edits.linking
        return {names.ref(row): row for row in range(len(names.subject))}

    def _kept(self, row: Row) -> Kept | None:
        component = row.ref[0]
        if not row.factor or not (component in BALANCES or self.has_figure(row.ref)):
            return None
        assert row.form is not None and row.built is not None
        lower, upper = bounds_as_built(row)
        figure, other = (lower, upper) if component == MINIMUM.component else (upper, lower)
        is_equation = component in (*BALANCES, DEMAND.component) or (
            component == SUPPLY.component and lower == upper
        )
        if math.isinf(figure) or (lower != upper if is_equation else math.isfinite(other)):
            return None
        terms = combined([(1 / row.factor, row.form.whole), (-1.0, row.built)])
        terms = terms.only(terms.columns >= self._edits.flow_columns)
        if component in BALANCES:
            figure += row.built.constant
        if component == HUB.component and (column := self._binary(row.ref)) is not None:
            if figure:
                return None
            figure = -float(row.form.whole.coefficients[row.form.whole.columns == column].sum()) / row.factor
            terms = terms.only(terms.columns != column)
        return Kept(row, figure, terms)

    def _binary(self, ref: Ref) -> int | None:
        """The column of the hub's `is_open`, whose weight in (5) is the capacity."""
        choices = self._data.choices
        node = np.append(choices.node, -1)[choices.of_node[self.key(ref)[1]]]
        at = int(self._edits.side.find(Keys.of([(IS_OPEN.component, node, ALL_PRODUCTS)]))[0])
        return None if at < 0 else self._edits.flow_columns + at


def bounds_as_built(row: Row) -> list[float]:
    """Of an edited row's variables, when its flows have the weights that they were built with."""
    assert row.form is not None
    return sorted((bound - row.form.whole.constant) / row.factor for bound in (row.lower, row.upper))
