"""Why a network has no plan, in the user's terms. Every method ends here when it finds none."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.choices import CLOSED
from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.arrays.settling import loosened, with_lanes_in_use
from hubflow.instances.errors import InfeasibleError
from hubflow.instances.text import listed, number, number_up, plain
from hubflow.instances.vectors import Entries, Floats, Ints, joined, sums
from hubflow.models.build import build
from hubflow.models.features.added import ADDED
from hubflow.models.openings import BALANCES
from hubflow.models.problem import FlowProblem
from hubflow.solvers.gateway import choose_solver
from hubflow.solvers.mincost.forest import Forest
from hubflow.solvers.prices.master.column_master import ColumnMaster
from hubflow.solvers.prices.master.segment_master import SegmentMaster
from hubflow.solvers.prices.pricing import PricedProducts
from hubflow.solvers.prices.search import PriceSearch
from hubflow.solvers.prices.trust_region import TrustRegion
from hubflow.solvers.proof.paths import ShortestPaths
from hubflow.solvers.runtime.run import NoPlanYet, Run, Settings
from hubflow.solvers.sites.causes import site_causes, site_rules_in_force

_MOST_CAUSES = 10
_MOST_STEPS = 2000


def check_totals(problem: FlowProblem) -> None:
    """The causes that sums reveal, found before any model is built."""
    data = problem.loosest_network
    need = data.firm_demand.sum(axis=0)
    if (data.supply.sum(axis=0) < need * (1 - tol.FORGIVEN)).any() or _hubs_lack(data, need @ data.size):
        _refuse(_supply_causes(_bare(data))[0] + _hubs_lack(data, need @ data.size), problem)
    _refuse(list(site_causes(data)), problem)


def check_feasible(data: NetworkArrays, run: Run | None = None) -> None:
    """Every cause, without solving for cost. The `site_rules_in_force` are left out, and may still allow no plan."""
    check_totals(build(data))
    relaxed = build(loosened(with_lanes_in_use(data))).holding()
    try:
        explain_or_mend(relaxed, run or Run(Settings(choose_solver())))
    except InfeasibleError as error:
        lines = [str(error)]
        if closed := list(dict.fromkeys(data.nodes[site] for site in np.flatnonzero(data.status == CLOSED))):
            lines.append(f"This does without the sites whose `open` is no: {listed(closed)}.")
        if rules := site_rules_in_force(data):
            lines.append(f"This leaves out that {rules}, which may call for more.")
        raise InfeasibleError("\n".join(lines)) from None


def explain_or_mend(problem: FlowProblem, run: Run) -> NetworkArrays:
    """Raises InfeasibleError. Where all that is lacking is rounding, returns the network with that made up."""
    run.announce("looking for the cause")
    data = problem.network
    causes, trimmed = _supply_causes(_bare(problem.loosest_network))
    if problem.opened_products and not causes:  # stock and components are no help where no lane leads
        causes = _supply_causes(_bare(data))[0]
    _refuse(causes, problem)
    # Demand that may go unmet can help to reach a minimum, and a service asks for its share of it.
    keeps_shortages = problem.rows.rewards_flow or bool(data.service)
    bare = _bare(replace(data, demand=data.demand - trimmed), keeps_shortages)
    bare = replace(bare, columns=replace(problem.columns, cost=np.zeros(len(problem.columns))))
    most = problem.rows.most + _least_overload(bare, run) * 1.001
    mended = problem.network_with(most + tol.SPARE_CAPACITY * np.abs(most))
    return replace(mended, demand=data.demand - trimmed, supply=data.supply * (1 + tol.SPARE_SUPPLY))


def _refuse(causes: list[str], problem: FlowProblem) -> None:
    """These causes each come from a sum, which knows nothing of the other rules."""
    if len(causes) > _MOST_CAUSES:
        causes = [*causes[:_MOST_CAUSES], f"There are {len(causes) - _MOST_CAUSES:,} more causes like these."]
    if causes:
        families = [
            family for family in problem.rows.names.families if family.field or family.noun == "limit"
        ]
        nouns = dict.fromkeys(family.noun for family in families)
        rules = [
            "the lanes",
            *("the limits" if noun == "limit" else f"the {noun}s' capacities" for noun in nouns),
        ]
        rules += ["the rules on sites"] if problem.network.has_site_rules else []
        raise InfeasibleError(
            "\n".join([*causes, f"That may not be all: {listed(rules)} may call for more."])
        )


def _bare(data: NetworkArrays, keeps_shortages: bool = False) -> FlowProblem:
    """Only what bears on feasibility: no costs, and no demand that may go unmet."""
    bare = replace(
        data,
        demand=data.demand if keeps_shortages else data.firm_demand,
        shortage_cost=_free(data.shortage_cost) if keeps_shortages else np.full_like(data.demand, np.inf),
        production_cost=np.zeros_like(data.supply),
        handling_cost=np.zeros(len(data.hubs)),
        lane_cost=_free(data.lane_cost),
        override_cost=_free(data.override_cost),
        carried={key: values for key, values in data.carried.items() if key != ("settings", "carbon_price")},
    )
    return build(bare)


def _free(costs: Floats) -> Floats:
    return np.where(np.isfinite(costs), 0, np.inf)


def _hubs_lack(data: NetworkArrays, need: float) -> list[str]:
    have = data.hub_capacity.sum()
    all_pass_hubs = not len(data.lanes_of("direct")) and not data.role.any()
    if not data.hubs or have >= need * (1 - tol.FORGIVEN) or not all_pass_hubs or data.periods:
        return []
    return [
        f"The hubs are too small by {number_up(need - have)}: demand is {_apart(need, have)} and the capacity of "
        f"{listed(data.hubs)} totals {_apart(have, need)}. Add capacity, or give the demand a shortage_cost."
    ]


def _supply_causes(problem: FlowProblem) -> tuple[list[str], Floats]:
    """Each product by itself, with no capacities. Also returns the demand that is lost to rounding."""
    bare, paths, goods, graph = problem.network, ShortestPaths(problem), problem.commodities, problem.graph
    causes, demand, no_supply_dual = [], bare.demand.copy(), np.zeros(len(goods.supply))
    sinks, at_sinks = bare.sink_nodes, graph.node_of(bare.sink_nodes)
    if demand.any() and graph.inner_arcs.stop == len(graph.tail):
        _refuse(
            [
                f"No lane leads to any sink ({listed(list(dict.fromkeys(bare.sinks)))}). Add the lanes to them."
            ],
            problem,
        )
    for product, name in enumerate(map(plain, bare.products)):
        need, have = demand[:, product].sum(), goods.supply[:, product].sum()
        cut_off = np.isinf(paths.of(product, no_supply_dual, goods.supply[:, product])[at_sinks]) & (
            demand[:, product] > 0
        )
        if have > 0 and demand[cut_off, product].sum() > tol.FORGIVEN * need:
            causes.append(
                f"No lane brings product {name} from its sources to {_named(bare, sinks[cut_off])}, "
                f"where demand is {number(demand[cut_off, product].sum())}. "
                f"Add a lane{', or supply that arrives in time' if bare.periods else ''}, "
                "or give the demand a shortage_cost."
            )
        demand[cut_off, product] = 0
        # Over periods, the one that is short is found below.
        if have < need * (1 - tol.FORGIVEN) and not (have and bare.periods):
            causes.append(
                f"Product {name} cannot be served: demand is {_apart(need, have)} and supply is {_apart(have, need)}, "
                f"which is {number_up(need - have, 7)} short. Add supply, or give the demand a shortage_cost."
            )
            demand[:, product] = 0

    forest = Forest(
        problem.with_commodities(demand=np.vstack([demand, goods.demand[len(demand) :]])),
        range(len(bare.products)),
    )
    forest.solve(forgiven=0)
    for product in np.flatnonzero(forest.unmet).tolist():
        supply, need = goods.supply[:, product].copy(), demand[:, product].copy()
        spent = np.isin(np.arange(len(supply)), forest.exhausted(product))
        starved = np.isinf(paths.of(product, no_supply_dual, np.where(spent, 0, supply))[at_sinks]) & (
            need > 0
        )
        if forest.unmet[product] > tol.FORGIVEN * need.sum():
            causes.append(
                f"Product {plain(bare.products[product])} is {number_up(forest.unmet[product])} short at "
                f"{_named(bare, sinks[starved])}: demand there is {number(need[starved].sum())}, "
                f"and lanes lead there only from {_named(bare, np.flatnonzero(spent))}, "
                f"with a supply of {number(supply[spent].sum())}. "
                "Add supply or lanes, or give the demand a shortage_cost."
            )
        else:
            lanes, quantity = forest.flows(product)
            demand[:, product] = np.bincount(graph.head[lanes], quantity, graph.nodes)[at_sinks]
    return causes, np.maximum(bare.demand - demand, 0)


def _least_overload(bare: FlowProblem, run: Run) -> Floats:
    """The least to add to each row: the problem with a side column that passes it at a cost of 1."""
    settings = Settings(choose_solver(), time_limit=run.settings.time_limit)
    rounding, rows, total = tol.FORGIVEN * bare.commodities.total.sum(), bare.rows, bare.commodities.total
    with PricedProducts(_elastic(bare), settings) as products:
        region = TrustRegion(np.zeros(len(rows)), 0.5)
        given = products, replace(run, settings=settings), region.centre
        # Columns that overflow are so large that a mix of them keeps few digits.
        master = SegmentMaster(*given, np.inf) if bare.may_overflow else ColumnMaster(*given)
        search = PriceSearch(products, lambda _: master, region, settings.gap)
        for _ in range(_MOST_STEPS):
            search.step()
            if search.done or (run.cut_short() and search.bound > rounding and search.cost < np.inf):
                break
            if stop := run.cut_short():
                raise NoPlanYet(stop)
        overload = master.side_values[len(bare.columns) :]
        overload[overload <= tol.OVERLOAD * np.abs(rows.most) + tol.SUM * total.sum()] = 0
        if search.bound <= rounding and search.cost < np.inf:
            flows = master.flows()
            item, row, weight = bare.entries(flows.lane, flows.product)
            product = flows.product[item]
            first = np.unique(product * np.int64(len(rows)) + row, return_index=True)[1]
            if (
                overload
                <= tol.FORGIVEN * sums(row[first], (np.abs(weight) * total[product])[first], len(rows))
            ).all():
                return overload
    raise InfeasibleError("\n".join(_overload_causes(bare, overload, search.certificate.price)))


def _elastic(problem: FlowProblem) -> FlowProblem:
    old, count = problem.columns, len(problem.rows)
    columns = replace(
        old,
        cost=np.append(old.cost, np.ones(count)),
        lower=np.append(old.lower, np.zeros(count)),
        upper=np.append(old.upper, np.full(count, np.inf)),
        unit=np.append(old.unit, np.ones(count)),
        entries=joined(
            [old.entries, Entries(len(old) + np.arange(count), np.arange(count), -np.ones(count))]
        ),
    )
    return replace(problem, columns=columns)


def _overload_causes(problem: FlowProblem, overload: Floats, price: Floats) -> Iterator[str]:
    def name(row: int) -> str:
        return f"{limits.names.family_of(row).noun} {limits.names.text(row)}"

    limits = problem.rows
    total = number_up(float(overload @ np.abs(limits.unit)))
    short = [row for row in np.argsort(-overload, kind="stable").tolist() if overload[row] > 0]
    if limits.sized[short].all():
        # A minimum may need the room even if all demand goes short.
        other = ", or give the demand a shortage_cost" * bool((limits.most >= 0).all())
        yield f"Capacity is short by {total} in all. Add it as follows{other}."
    else:
        yield "The limits cannot all be kept. These changes would allow a plan:"
    for row in short[: 2 * _MOST_CAUSES]:
        bound = number(limits.most[row] * limits.unit[row], tol.FLOW_DIGITS)
        change = number_up(overload[row] * abs(limits.unit[row]))
        if not (family := limits.names.family_of(row)).field and family is not ADDED:
            yield f"  {name(row)} is {change} {'short' if limits.unit[row] < 0 else 'over'}"
        elif limits.unit[row] < 0:
            yield f"  {name(row)} has a minimum of {bound}, and needs one that is {change} less"
        else:
            verb = "holds" if limits.sized[row] else "has a maximum of"
            yield f"  {name(row)} {verb} {bound} and needs {change} more"
    if len(short) > 2 * _MOST_CAUSES:
        left_out = [name(row) for row in short[2 * _MOST_CAUSES :]]
        yield f"  and {len(left_out):,} more, which this list leaves out: {listed(left_out)}"
    price = np.where(np.isin(np.arange(len(price)), limits.names.of(*BALANCES.values())), 0, price)
    priced = dict.fromkeys(map(name, np.flatnonzero(price > tol.AUDIT).tolist()))
    changed = set(map(name, short))
    if others := [one for one in priced if one not in changed]:
        tight = (
            "full, so capacity" if limits.sized[price > tol.AUDIT].all() else "at their bounds, so a change"
        )
        yield f"Also {tight} there may do instead: {listed(others)}."


def _named(data: NetworkArrays, nodes: Ints) -> str:
    return listed([data.site_name(node) for node in nodes.tolist()]) or "no source that has any"


def _apart(value: float, other: float) -> str:
    """With enough digits to tell it from the other."""
    return next(
        (number(value, d) for d in range(5, 16) if number(value, d) != number(other, d)), number(value)
    )
