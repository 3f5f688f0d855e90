"""The whole transshipment problem (1)–(6) as one model."""

from dataclasses import replace
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression

from hubflow.instances.arrays.modes import without_needless_modes
from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.arrays.transforms import with_rounding_made_up
from hubflow.instances.network import Network, arrays_of
from hubflow.models.build import build, with_choices
from hubflow.models.builder import Builder
from hubflow.models.features.capacities import HUB
from hubflow.models.openings import BALANCES, ORDER_BALANCE, SOURCE_BALANCE
from hubflow.models.problem import FlowProblem
from hubflow.models.pyomo.flow_terms import FlowTerms, demand_row, supply_row
from hubflow.models.pyomo.generated import Rows, add_side_columns
from hubflow.models.pyomo.indices import cell_keys, cells_of, nodes_of
from hubflow.models.pyomo.origin import origin_of, set_origin, without_rules
from hubflow.models.pyomo.process_state import paused_gc


def full_model(net: Network, *, mutable: bool = False) -> Any:
    """(1)–(6) as an unsolved ConcreteModel; a MILP where there are sites to choose.

    The flows are `inbound[source, hub, product]` and `outbound[hub, sink, product]`. The expressions
    `received[hub, product]`, `shipped[hub, product]` and `throughput[hub]` help with rules of your own.
    Other components, such as `stock` and `lane_capacity`, exist only where the network needs them. With
    periods, every index ends with the period.

    With `mutable`, the Params `supply`, `demand`, `capacity` and `lane_cost` can be changed between solves.
    """
    model = transshipment_model(build(with_rounding_made_up(arrays_of(net))), mutable)
    set_origin(model, replace(origin_of(model), network=net))
    return without_rules(model)


def transshipment_model(problem: FlowProblem, mutable: bool = False) -> Any:
    if (data := without_needless_modes(problem.network)) is not problem.network:
        problem = build(data)
    model = pyo.ConcreteModel("Transshipment (1)-(6)")
    with paused_gc():
        terms = FlowTerms(model, problem, mutable)  # (6)
        builder = with_choices(problem, terms.figures, strong=False)
        side, side_costs = add_side_columns(model, builder), builder.columns.cost.tolist()
        for cost, variable in zip(side_costs, side, strict=True):
            terms.pay(cost, variable)
        model.total_cost = pyo.Objective(expr=LinearExpression(terms.cost), doc="(1) The cost of all flows")
        rows = Rows(builder, terms.flows_at, side)
        _add_flow_rows(model, problem, terms, rows)
        _add_junctions(model, data, terms, rows)
        _add_hub_capacity(model, builder, terms, rows)
        for family in builder.row_names.families:
            if family is not HUB and family.component not in BALANCES:
                rows.add_to(model, family)
    components = tuple(model.component_objects((pyo.Constraint, pyo.Expression, pyo.Objective)))
    source = replace(
        origin_of(model),
        rows=builder.row_names,
        columns=builder.column_names,
        side=tuple(map(builder.column_names.ref, range(len(side)))),
        side_costs=tuple(side_costs),
        side_domains=tuple((variable.domain, variable.bounds) for variable in side),
        built={
            (one.local_name, index): (part, part.expr) for one in components for index, part in one.items()
        },
        components=components,
    )
    set_origin(model, source)
    return model


def _add_flow_rows(model: Any, problem: FlowProblem, terms: FlowTerms, rows: Rows) -> None:
    """Rows (2), (3) and (4), which hold for each product by itself."""
    data, figures = problem.network, terms.figures
    at_source, at_hub, at_sink = (cells_of(data, tier) for tier in ("source", "hub", "sink"))
    supply = figures.supply.astype(object)
    demand = dict(zip(data.sink_nodes.tolist(), figures.demand.tolist(), strict=True))
    products = (model.PRODUCTS, *terms.periods)
    balance = "(3) A hub ships what it receives" + (
        ", apart from its stock and its own supply and demand" if terms.inner_in or terms.inner_out else ""
    )

    @model.Expression(model.HUBS, *products)
    def received(m: Any, *index: str) -> Any:
        return pyo.quicksum(terms.entering[at_hub(*index)])

    @model.Expression(model.HUBS, *products)
    def shipped(m: Any, *index: str) -> Any:
        return pyo.quicksum(terms.leaving[at_hub(*index)])

    @model.Constraint(model.SOURCES, *products, doc="(2) A source ships its supply, or at most that")
    def supply_limit(m: Any, *index: str) -> Any:
        cell = at_source(*index)
        # An equation would stop holding as soon as one supply or demand is changed.
        ships_all = problem.commodities.balanced[cell[1]] and not figures.are_mutable
        return supply_row(terms.leaving[cell], supply[cell], ships_all)

    @model.Constraint(model.HUBS, *products, doc=balance)
    def hub_balance(m: Any, *index: str) -> Any:
        cell = at_hub(*index)
        if not any(flows[cell] for flows in (terms.entering, terms.leaving, terms.inner_in, terms.inner_out)):
            return pyo.Constraint.Skip
        gained = sum(terms.inner_in[cell] + rows.in_balances[cell])
        return m.received[index] + gained == m.shipped[index] + sum(terms.inner_out[cell])

    @model.Constraint(model.SINKS, *products, doc="(4) Demand is met")
    def demand_met(m: Any, *index: str) -> Any:
        node, product = at_sink(*index)
        return demand_row(terms.entering[node, product], demand[node][product])


def _add_junctions(model: Any, data: NetworkArrays, terms: FlowTerms, rows: Rows) -> None:
    """As (3), for the sources that receive, keep or use goods, and the sinks whose orders may wait."""
    for family, is_source in [(SOURCE_BALANCE, True), (ORDER_BALANCE, False)]:
        node, product = data.with_each_product(
            data.split_nodes[data.is_source(data.split_nodes) == is_source]
        )
        cells = zip(data.junction[node].tolist(), product.tolist(), strict=True)
        balances = {
            key: sum(terms.entering[cell] + terms.inner_in[cell] + rows.in_balances[cell])
            == sum(terms.leaving[cell] + terms.inner_out[cell])
            for key, cell in zip(cell_keys(data, node, product), cells, strict=True)
        }
        if balances:
            model.add_component(
                family.component, pyo.Constraint(list(balances), rule=balances, doc=family.doc)
            )


def _add_hub_capacity(model: Any, builder: Builder, terms: FlowTerms, rows: Rows) -> None:
    node, size = nodes_of(builder.data, "hub"), builder.data.size.tolist()
    row_of = {builder.rows.subject[row]: row for row in builder.row_names.of(HUB).tolist()}

    @model.Expression(model.HUBS, *terms.periods)
    def throughput(m: Any, *index: str) -> Any:
        return pyo.quicksum(flow for _, flow in terms.flows_at(node[index]))

    @model.Constraint(model.HUBS, *terms.periods, doc=HUB.doc)
    def hub_capacity(m: Any, *index: str) -> Any:
        """(5) The load is at most the capacity, which a side column may raise or switch off."""
        hub = node[index]
        load = [size[product] * flow for product, flow in terms.flows_at(hub)]
        return rows.relation(row_of[hub], load) if hub in row_of else pyo.Constraint.Skip
