"""A changed model as a network again: its rows become limits, and its objective costs."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from hubflow.instances.arrays.choices import FREE
from hubflow.instances.arrays.network_arrays import ALL_PERIODS, NetworkArrays
from hubflow.instances.arrays.rules import Rule, with_rules
from hubflow.instances.text import listed, number, plain
from hubflow.instances.vectors import Flags, Floats, Ints, Terms, joined, runs, taken
from hubflow.models.build import build
from hubflow.models.edits.reader import Edits, Ref, Row
from hubflow.models.features.capacities import HUB
from hubflow.models.features.limits import MAXIMUM, MINIMUM
from hubflow.models.features.sites import SITE_ROWS
from hubflow.models.names import Key
from hubflow.models.problem import FlowProblem
from hubflow.models.pyomo.flow_terms import shortage_cells
from hubflow.models.pyomo.indices import cell_keys, cells_of, nodes_of
from hubflow.models.pyomo.linear_form import Linear

_TIGHTENING = ("open_to_ship", "open_to_make")


@dataclass(frozen=True)
class EditedNetwork:
    network: NetworkArrays  # with the supplies, demands, capacities and lane costs in force
    ruled: NetworkArrays  # the same, with each added row on flows alone as a rule
    problem: NetworkArrays  # that, with the model's own costs; the model itself, unless there are obstacles
    constant: float  # of the objective
    obstacles: tuple[str, ...]  # to decomposing it, in words
    origins: tuple[tuple[str, Any], ...]  # of each added rule: ("row" or "column", its number), or a Ref
    as_figures: frozenset[Ref]  # the built rows of which only the right-hand side was changed
    waived: Flags | None  # (node, product): where (3) or (4) gave way to a row of another form
    notes: tuple[str, ...]

    @cached_property
    def form(self) -> FlowProblem:
        return build(self.problem)


def edited_network(edits: Edits, values: Floats | None = None) -> EditedNetwork:
    """`values` are those of a solution's columns. They settle a right-hand side that holds a user's variable."""
    builder = _Builder(edits, values)
    for ref in edits.removed:
        builder.lift(ref, f"{_name(ref)} is switched off")
    for position, row in enumerate(edits.rows):
        builder.take(position, row)
    return builder.finish()


def _name(ref: Ref) -> str:
    return plain(f"{ref[0]}[{','.join(map(str, ref[1] if isinstance(ref[1], tuple) else ref[1:]))}]")


class _Builder:
    def __init__(self, edits: Edits, values: Floats | None) -> None:
        self._edits, self._values, self._data, self._flows = edits, values, edits.data, edits.flow_columns
        self._changed: dict[str, Any] = {}
        self._rules: list[tuple[Row, tuple[str, Any]]] = []
        self._waived = np.zeros((len(edits.data.nodes), len(edits.data.products)), bool)
        self._edited: list[str] = []
        self._as_figures: set[Ref] = set()
        self._obstacles = list(edits.opaque)
        self._cells = {tier: cells_of(edits.data, tier) for tier in ("source", "hub", "sink")}
        self._has_side_columns = len(edits.refs) > edits.flow_columns

    @cached_property
    def _row_of(self) -> dict[Ref, int]:
        return {self._edits.built.rows.names.ref(row): row for row in range(len(self._edits.built.rows))}

    def _hub(self, index: Key | str) -> int:
        return nodes_of(self._data, "hub")[index if isinstance(index, tuple) else (index,)] - len(
            self._data.sources
        )

    def lift(self, ref: Ref, why: str) -> None:
        """The built row no longer holds."""
        self._edited.append(why)
        if ref[0] in ("hub_balance", "demand_met"):
            self._waived[self._cells["hub" if ref[0] == "hub_balance" else "sink"](*ref[1])] = True
            self._obstacles.append(why)
        elif ref[0] in SITE_ROWS:
            self._lift_site_rule(ref, why)
        else:
            self._obstacles += [why] if self._has_side_columns else []
            self._set(ref, -np.inf if ref[0] == MINIMUM.component else np.inf)

    def _lift_site_rule(self, ref: Ref, why: str) -> None:
        """A plan is checked against the network, so that must lose the rule too."""
        data, (name, index) = self._data, ref
        settings = self._changed.get("settings", data.settings)
        if name not in _TIGHTENING:
            self._obstacles.append(why)
        if name == "hub_minimum":
            self._changed.setdefault(name, data.hub_minimum.copy())[self._hub(index)] = 0
        elif name == "as_given":
            field, sites = f"{index[0]}_status", np.array(data.sources if index[0] == "source" else data.hubs)
            self._changed.setdefault(field, getattr(data, field).copy())[sites == index[1]] = FREE
        elif name == "open_hubs":
            self._changed["settings"] = settings._replace(
                **{index: 0 if index == "min_open" else len(data.nodes)}
            )
        elif name in ("single_source", "only_if_served"):
            self._changed["settings"] = settings._replace(single_source=False)

    def take(self, position: int, row: Row) -> None:
        on_flows_alone = row.body is not None and bool((row.body.columns < self._flows).all())
        if row.replaces is not None:
            if self._takes_as_value(row, on_flows_alone):
                return
            self.lift(row.replaces, f"{row.name} has another form")
        if on_flows_alone:
            self._rules.append((row, ("row", position)))

    def _takes_as_value(self, row: Row, on_flows_alone: bool) -> bool:
        """Whether only the right-hand side of a built row has changed. If so, that is now the network's figure."""
        assert row.replaces is not None
        name = row.replaces[0]
        if row.body is None or not row.keeps_flows or name in ("hub_balance", *SITE_ROWS):
            return False
        shift = row.body.constant
        if not on_flows_alone:
            if self._values is None:
                return False
            others = self._values.copy()
            built = self._edits.refs
            others[: len(built)] = [name.endswith("is_open") for name, _ in built]  # as if the hub were open
            shift = row.body.at(others)
        lower, upper = row.lower - shift, row.upper - shift
        value, other = (lower, upper) if name == MINIMUM.component else (upper, lower)
        fits = (
            lower == upper
            if name == "demand_met"
            else math.isinf(other) or (name == "supply_limit" and lower == upper)
        )
        if not fits or (value < 0 and name not in (MINIMUM.component, MAXIMUM.component)):
            return False
        self._set(row.replaces, value)
        self._as_figures.add(row.replaces)
        if self._has_side_columns:  # their rows still hold the old figure
            self._obstacles.append(f"{row.name} was edited in a model with sites to choose or extra capacity")
        self._edited.append(f"{row.name} now has {number(value, 9)}")
        return True

    def _set(self, ref: Ref, value: float) -> None:
        data, (name, index) = self._data, ref
        at: Any
        if name == "supply_limit":
            field, at = "supply", self._cells["source"](*index)
        elif name == "demand_met":
            node, product = self._cells["sink"](*index)
            field, at = "demand", (np.searchsorted(data.sink_nodes, node), product)
        elif name == HUB.component:
            field, at = HUB.field, self._hub(index)
        else:
            names, row = self._edits.built.rows.names, self._row_of[ref]
            field, at = names.family_of(row).field, names.subject[row]
        self._changed.setdefault(field, getattr(data, field).copy())[at] = value

    def finish(self) -> EditedNetwork:
        edits, closed = self._edits, []
        network = replace(self._data, **self._changed) if self._changed else self._data
        self._keep_equations(network)
        forms = [row.body for row in edits.rows] + [edits.extra_cost]
        touched = np.concatenate([list(edits.domains), *(form.columns for form in forms if form)]).astype(int)
        for column in touched[(touched >= self._flows) & (touched < len(edits.refs))][:1]:
            self._obstacles.append(f"your rules or costs use {edits.refs[column][0]}")
        for column, domain in edits.domains.items():
            if column >= len(edits.refs):
                self._obstacles += [f"{domain.name} is a new variable"] * (
                    domain.lower != domain.upper or (domain.is_integer and domain.lower % 1 != 0)
                )
            elif column < self._flows and (domain.is_integer or domain.lower < 0):
                self._obstacles.append(
                    f"{domain.name} {'is an integer' if domain.is_integer else 'may be negative'}"
                )
        for column, domain in edits.domains.items() if not self._obstacles else ():
            if column < len(edits.lane) and domain.lower == domain.upper == 0:
                closed.append(column)
            elif column < self._flows:
                alone = Linear(np.array([column]), np.ones(1), 0.0)
                self._rules.append(
                    (Row(domain.name, alone, domain.lower or -np.inf, domain.upper), ("column", column))
                )
        ruled = self._with_rules(network)
        problem = ruled if self._obstacles else self._with_costs(ruled, np.array(closed, np.intp))
        notes = [
            f"The model's own rows were edited, and the plan follows them: {listed(self._edited, 4)}."
        ] * bool(self._edited)
        return EditedNetwork(
            network,
            ruled,
            problem,
            0.0 if edits.extra_cost is None else edits.extra_cost.constant,
            tuple(self._obstacles),
            tuple(origin for _, origin in self._rules),
            frozenset(self._as_figures),
            self._waived if self._waived.any() else None,
            tuple(notes),
        )

    def _keep_equations(self, network: NetworkArrays) -> None:
        """A network may leave supply unused, so an equation (2) becomes a rule unless the totals imply it."""
        edits = self._edits
        if not self._changed:
            return
        edited = {row.replaces: row for row in edits.rows} | dict.fromkeys(edits.removed)
        tail = network.tail[edits.lane]
        sources, products = np.nonzero(np.isfinite(network.supply) & ~build(network).commodities.balanced)
        for source, product, key in zip(
            sources, products, cell_keys(network, sources, products), strict=True
        ):
            ref = ("supply_limit", key)
            row = edited.get(ref)
            is_equation = (
                row.lower == row.upper
                if row
                else edits.built.commodities.balanced[product] and not edits.is_mutable
            )
            if is_equation and len(columns := np.flatnonzero((tail == source) & (edits.product == product))):
                shipped = Linear(columns, np.ones(len(columns)), 0.0)
                self._rules.append((Row(_name(ref), shipped, network.supply[source, product], np.inf), ref))

    def _with_rules(self, network: NetworkArrays) -> NetworkArrays:
        if self._waived.any():  # rules take (3) and (4) for granted
            self._rules.clear()
        if not self._rules:
            return network
        edits, rules, terms = self._edits, [], []
        sinks, short_products = shortage_cells(network)
        for at, (row, _) in enumerate(self._rules):
            assert row.body is not None
            columns, weights, constant, _ = row.body
            is_flow = columns < len(edits.lane)
            flows, short = columns[is_flow], columns[~is_flow] - len(edits.lane)
            terms.append(
                Terms(np.full(len(flows), at), edits.lane[flows], edits.product[flows], weights[is_flow])
            )
            # By (4), a shortage is the demand less what is delivered.
            node = network.sink_nodes[sinks[short]]
            owner, lanes = runs(network.lane_start[node], network.lane_start[node + 1])
            terms.append(
                Terms(np.full(len(lanes), at), lanes, short_products[short][owner], -weights[~is_flow][owner])
            )
            constant += float(weights[~is_flow] @ network.demand[sinks[short], short_products[short]])
            rules.append(Rule(row.name, ALL_PERIODS, row.lower - constant, row.upper - constant))
        found = joined(terms)
        return with_rules(
            network, rules, taken(found, np.isfinite(network.costs.at(found.place, found.product)))
        )

    def _with_costs(self, data: NetworkArrays, closed: Ints) -> NetworkArrays:
        edits = self._edits
        assert edits.extra_cost is not None
        columns, change = edits.extra_cost[:2]
        if not len(columns) and not len(closed):
            return data
        is_flow = columns < len(edits.lane)
        shortage_cost = data.shortage_cost.copy()
        sink, product = shortage_cells(data)
        short = columns[~is_flow] - len(edits.lane)
        shortage_cost[sink[short], product[short]] += change[~is_flow]
        flows = np.append(closed, columns[is_flow])
        lane, product = edits.lane[flows], edits.product[flows]
        cost = data.costs.at(lane, product) + np.append(np.full(len(closed), np.inf), change[is_flow])
        # Of several costs for one product and lane, the first stands.
        keys = np.append(product, data.override_product) * np.int64(len(data.tail)) + np.append(
            lane, data.override_lane
        )
        keys, first = np.unique(keys, return_index=True)
        return replace(
            data,
            shortage_cost=shortage_cost,
            override_start=np.searchsorted(keys // len(data.tail), np.arange(len(data.products) + 1)),
            override_lane=keys % len(data.tail),
            override_cost=np.append(cost, data.override_cost)[first],
        )
