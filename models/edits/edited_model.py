"""A changed model in the one form: its rows are linking rows, and its variables side columns."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hubflow.instances.arrays.additions import Additions
from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.arrays.rules import compact
from hubflow.instances.arrays.settling import with_overrides
from hubflow.instances.vectors import (
    ALL_PRODUCTS,
    Entries,
    Flags,
    Keys,
    Terms,
    joined,
    runs,
    sums,
    taken,
)
from hubflow.models.build import build
from hubflow.models.edits.figures import EditedRows, bounds_as_built
from hubflow.models.edits.reader import Domain, Edits
from hubflow.models.features.added import VARIABLES
from hubflow.models.features.sites import SITE_ROWS, TO_MAKE, TO_SHIP
from hubflow.models.names import Ref, name_of
from hubflow.models.openings import BALANCES, DEMAND, NODE_ROWS, SUPPLY
from hubflow.models.problem import FlowProblem
from hubflow.models.pyomo.flow_terms import shortage_cells
from hubflow.models.pyomo.indices import cell_keys
from hubflow.models.pyomo.linear_form import NO_TERMS, Linear, combined

_MUST_STAY = {*BALANCES, DEMAND.component, *SITE_ROWS} - {TO_SHIP.component, TO_MAKE.component}


class Rule(NamedTuple):
    """A row of the additions. It comes from a row of the model, from a column's bounds, or from equations (2)."""

    name: str
    body: Linear
    lower: float
    upper: float
    row: int | None = None  # among the edits
    restates: Ref | None = None
    column: int | None = None
    equations: tuple[Ref, ...] = ()


class EditedModel:
    def __init__(self, edits: Edits) -> None:
        self.edits, self.rows = edits, EditedRows(edits)
        self._extra_cost = NO_TERMS if edits.objective.form is None else edits.objective.form.whole
        self.constant = self._extra_cost.constant
        self.as_figures = {
            ref
            for ref, kept in self.rows.kept.items()
            if not len(kept.terms.columns) and self._is_figure(ref, kept.figure)
        }
        """The edited rows that the network can state."""
        figures = {
            ref: figure
            for ref, figure in self.rows.figures().items()
            if ref in self.as_figures or (ref in self.rows.lifted and self._is_figure(ref, figure))
        }
        self._data = self.rows.network(figures)
        self._restated = [ref for ref in self.rows.kept if ref not in self.as_figures]
        # An LP loses a row with its figure. A MILP may have one for the site all the same.
        self._lifted = [
            ref
            for ref in self.rows.lifted
            if ref not in figures or (edits.data.has_site_rules and ref[0] not in NODE_ROWS)
        ]
        flows = len(edits.lane)
        self.closed = [
            column
            for column, domain in edits.domains.items()
            if column < flows and domain.lower == domain.upper == 0
        ]
        self.rules = [*self._rows(), *self._bounds(), *self._equations()]

    @cached_property
    def problem(self) -> FlowProblem:
        return build(replace(self._with_costs(), additions=self._additions()))

    @property
    def is_linear(self) -> bool:
        """Whether `problem` says all that the model says, once its whole variables are held."""
        flows = self.edits.flow_columns
        has_odd_flows = any(
            column < flows and domain.lower < 0 for column, domain in self.edits.domains.items()
        )
        return not self.edits.opaque and not has_odd_flows

    @cached_property
    def column_keys(self) -> Keys:
        """Of the columns after the flows."""
        edits, (sink, product) = self.edits, shortage_cells(self.edits.data)
        shortages = Keys.within("unmet", edits.data.sink_nodes[sink], product)
        own = Keys.of(
            (VARIABLES, column, ALL_PRODUCTS) for column in range(len(edits.costs), len(edits.refs))
        )
        return joined([shortages, edits.side, own])

    def _is_figure(self, ref: Ref, figure: float) -> bool:
        return self.rows.has_figure(ref) and figure >= 0 and not self.rows.is_held_elsewhere(ref)

    def _rows(self) -> list[Rule]:
        rules = []
        for at, row in enumerate(self.edits.rows):
            if row.form is None or row.ref in self.as_figures:
                continue
            body = row.form.whole
            if row.ref in self.rows.kept:
                lower, upper = bounds_as_built(row)
                rules.append(Rule(row.name, combined([(1 / row.factor, body)]), lower, upper, at, row.ref))
            else:
                rules.append(Rule(row.name, body, row.lower - body.constant, row.upper - body.constant, at))
        return rules

    def _bounds(self) -> list[Rule]:
        rules, closed = [], set(self.closed)
        for column, (name, lower, upper, _) in self.edits.domains.items():
            if column < len(self.edits.costs) and column not in closed and (lower > 0 or upper < np.inf):
                alone = Linear(np.array([column]), np.ones(1), 0.0)
                rules.append(Rule(name, alone, lower if lower > 0 else -np.inf, upper, column=column))
        return rules

    def _equations(self) -> list[Rule]:
        """A network may leave supply unused, so a product's equations (2) need a row unless its totals imply them."""
        edits, data, rules = self.edits, self._data, []
        touched = [
            self.rows.key(ref)[2] for ref in (*self.rows.kept, *self.rows.lifted) if ref[0] in NODE_ROWS
        ]
        opened = [self.rows.key(ref)[2] for ref in (*self._restated, *self._lifted) if ref[0] in NODE_ROWS]
        is_implied = build(data).commodities.balanced if touched else np.empty(0)
        for product in dict.fromkeys(touched):
            if is_implied[product] and product not in opened:
                continue
            was_equation = edits.built.commodities.balanced[product] and not edits.is_mutable
            sources, equations = np.unique(data.ends[0][edits.lane[edits.product == product]]), {}
            sources = sources[sources < len(data.sources)]
            for source, key in zip(
                sources, cell_keys(data, sources, np.full(len(sources), product)), strict=True
            ):
                kept = self.rows.kept.get(ref := (SUPPLY.component, key))
                is_equation = (
                    kept.row.lower == kept.row.upper if kept else was_equation and ref not in self.rows.lifted
                )
                if is_equation and ref not in self._restated:
                    equations[ref] = source
            if equations:
                sources = np.array(list(equations.values()))
                columns = np.flatnonzero(
                    np.isin(data.ends[0][edits.lane], sources) & (edits.product == product)
                )
                name, total = f"supply_limit of {data.products[product]}", data.supply[sources, product].sum()
                rules.append(
                    Rule(
                        name,
                        Linear(columns, np.ones(len(columns)), 0.0),
                        total,
                        np.inf,
                        equations=(*equations,),
                    )
                )
        return rules

    @cached_property
    def _is_side(self) -> Flags:
        """For each column. A shortage is one where its (4) is a linking row."""
        is_side, first = np.arange(len(self.edits.refs)) >= self.edits.flow_columns, len(self.edits.lane)
        opened = {ref[1] for ref in (*self._restated, *self._lifted) if ref[0] == DEMAND.component}
        is_side[first : self.edits.flow_columns] = [
            index in opened for _, index in self.edits.refs[first : self.edits.flow_columns]
        ]
        return is_side

    def _with_costs(self) -> NetworkArrays:
        """With what the objective changes in the costs of flows and shortages, and without the flows fixed at 0."""
        edits, data, (columns, change, _) = self.edits, self._data, self._extra_cost
        is_flow = columns < len(edits.lane)
        if (is_short := ~is_flow & ~self._is_side[columns]).any():
            sink, product = (part[columns[is_short] - len(edits.lane)] for part in shortage_cells(data))
            shortage_cost = data.shortage_cost.copy()
            shortage_cost[sink, product] += change[is_short]
            data = replace(data, shortage_cost=shortage_cost)
        flows = np.append(np.array(self.closed, np.intp), columns[is_flow])
        lane, product = edits.lane[flows], edits.product[flows]
        cost = data.costs.at(lane, product) + np.append(np.full(len(self.closed), np.inf), change[is_flow])
        return with_overrides(data, lane, product, cost) if len(flows) else data

    def _additions(self) -> Additions:
        edits, data, rules = self.edits, self._data, self.rules
        item, row, value = joined(
            [
                Entries.none(),
                *(
                    Entries(body.columns, np.full(len(body.columns), at), body.coefficients)
                    for at, (_, body, *_) in enumerate(rules)
                ),
            ]
        )
        is_flow, is_side = item < len(edits.lane), self._is_side[item]
        terms = Terms(row[is_flow], edits.lane[item[is_flow]], edits.product[item[is_flow]], value[is_flow])
        # By (4), a shortage is the demand less what is delivered.
        short = taken(Entries(item, row, value), ~is_flow & ~is_side)
        sink, product = (part[short.item - len(edits.lane)] for part in shortage_cells(data))
        owner, lanes = runs(
            data.lane_start[data.sink_nodes[sink]], data.lane_start[data.sink_nodes[sink] + 1]
        )
        delivered = Terms(short.row[owner], lanes, product[owner], -short.value[owner])
        terms = joined([terms, taken(delivered, data.ends[1][lanes] == data.head[lanes])])
        terms = taken(terms, np.isfinite(data.costs.at(terms.place, terms.product)))
        constant = sums(short.row, short.value * data.demand[sink, product], len(rules))

        is_used = self._is_side & (np.arange(len(edits.refs)) < edits.flow_columns)
        is_used[[*item[is_side], *self._extra_cost.columns, *edits.domains]] = True
        columns = np.flatnonzero(is_used & self._is_side)
        domains = [self._domain(column) for column in columns.tolist()]
        is_free = np.array(
            [domain.lower != domain.upper or domain.lower % 1 != 0 for domain in domains], bool
        )
        is_free |= np.isin(columns, item[is_side]) | (columns < len(edits.costs))
        columns = columns[is_free]
        domains = [domain for domain, free in zip(domains, is_free, strict=True) if free]
        return Additions(
            row_names=tuple(rule.name for rule in rules),
            row_lower=np.array([rule.lower for rule in rules]) - constant,
            row_upper=np.array([rule.upper for rule in rules]) - constant,
            restates=Keys.of(self.rows.key(rule.restates) if rule.restates else ("", 0, 0) for rule in rules),
            lifted=Keys.of(map(self.rows.key, self._lifted)),
            terms=compact(data, terms, hubs_balance=not self.rows.waived.any()) if len(terms.row) else terms,
            entries=Entries(np.searchsorted(columns, item[is_side]), row[is_side], value[is_side]),
            column_names=tuple(domain.name for domain in domains),
            columns=taken(self.column_keys, columns - len(edits.lane)),
            cost=sums(*self._extra_cost[:2], len(edits.refs))[columns],
            built_cost=np.append(edits.costs, np.zeros(len(edits.refs) - len(edits.costs)))[columns],
            lower=np.array([domain.lower for domain in domains]),
            upper=np.array([domain.upper for domain in domains]),
            is_integer=np.array([domain.is_integer for domain in domains], bool),
            obstacles=tuple(self._obstacles()),
        )

    def _domain(self, column: int) -> Domain:
        """A built column keeps the one that it was built with, as tighter bounds are rows."""
        edits = self.edits
        if column >= len(edits.costs):
            return edits.domains[column]
        built = (
            edits.side_domains[column - edits.flow_columns]
            if column >= edits.flow_columns
            else (0, np.inf, False)
        )
        now = edits.domains.get(column)
        if now is None or now.lower == now.upper:
            return Domain(name_of(edits.refs[column]), *built)
        return Domain(now.name, min(now.lower, built[0]), max(now.upper, built[1]), now.is_integer)

    def _obstacles(self) -> list[str]:
        edits = self.edits
        found = [*edits.opaque, *(f"the expression {name} was changed" for name in edits.reworded)]
        found += [reason for ref, reason in self.rows.lifted.items() if ref[0] in _MUST_STAY]
        for column, domain in edits.domains.items():
            if column < edits.flow_columns and (domain.is_integer or domain.lower < 0):
                found.append(f"{domain.name} {'is an integer' if domain.is_integer else 'may be negative'}")
            elif edits.flow_columns <= column < len(edits.costs):
                built = edits.side_domains[column - edits.flow_columns]
                if self._domain(column)[1:] != built or (built[2] and domain.lower % 1 != 0):
                    found.append(f"{domain.name} has a wider domain")
        return found
