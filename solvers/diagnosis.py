"""Why a network has no plan, in the user's terms. Every method ends here when it finds none."""

from dataclasses import replace

import numpy as np

from hubflow.instances.arrays import ROUNDING, Flags, Floats, NetworkArrays
from hubflow.instances.errors import InfeasibleError
from hubflow.instances.text import listed, number, plain
from hubflow.solvers.certificate import ShortestPaths
from hubflow.solvers.flow.forest import Forest
from hubflow.solvers.gateway import choose_solver
from hubflow.solvers.ledger import Ledger, lane_name
from hubflow.solvers.prices.search import FirstPrices, PriceSearch
from hubflow.solvers.run import NoPlanYet, Run, Settings

_MOST_CAUSES = 10
_MOST_STEPS = 2000
_TOLERANCE = 1.001 * ROUNDING


def check_totals(data: NetworkArrays) -> None:
    """The causes that sums reveal, found before any model is built."""
    need = data.firm_demand.sum(axis=0)
    if (data.supply.sum(axis=0) < need * (1 - _TOLERANCE)).any() or _hubs_lack(data, need.sum()):
        _refuse(_supply_causes(_bare(data))[0] + _hubs_lack(data, need.sum()))


def check_feasible(data: NetworkArrays) -> None:
    """Every cause, without solving for cost."""
    check_totals(data)
    explain_or_mend(data, Run(Settings(choose_solver())))


def explain_or_mend(data: NetworkArrays, run: Run) -> NetworkArrays:
    """Raises InfeasibleError. Where all that is lacking is rounding, returns the network with that made up."""
    run.announce("looking for the cause")
    bare = _bare(data)
    causes, trimmed = _supply_causes(bare)
    _refuse(causes)
    extra = _least_overload(replace(bare, demand=bare.demand - trimmed), run) * 1.001
    return replace(
        data,
        demand=data.demand - trimmed,
        supply=data.supply * (1 + 1e-11),
        hub_capacity=(data.hub_capacity + extra[: len(data.hubs)]) * (1 + 4e-10),
        lane_capacity=(data.lane_capacity + extra[len(data.hubs) :]) * (1 + 4e-10),
    )


def _refuse(causes: list[str]) -> None:
    if len(causes) > _MOST_CAUSES:
        causes = [*causes[:_MOST_CAUSES], f"There are {len(causes) - _MOST_CAUSES:,} more causes like these."]
    if causes:
        raise InfeasibleError("\n".join(causes))


def _bare(data: NetworkArrays) -> NetworkArrays:
    """Only what bears on feasibility: no costs, and no demand that may go unmet."""
    return replace(
        data,
        demand=data.firm_demand,
        shortage_cost=np.full_like(data.demand, np.inf),
        production_cost=np.zeros_like(data.supply),
        handling_cost=np.zeros(len(data.hubs)),
        lane_cost=np.where(np.isfinite(data.lane_cost), 0, np.inf),
        own_cost=np.where(np.isfinite(data.own_cost), 0, np.inf),
    )


def _hubs_lack(data: NetworkArrays, need: float) -> list[str]:
    have = data.hub_capacity.sum()
    if not data.hubs or have >= need * (1 - _TOLERANCE) or len(data.lanes_of("direct")):
        return []
    return [
        f"The hubs are too small by {number(need - have)}: demand is {_apart(need, have)} and the capacity of "
        f"{listed(data.hubs)} totals {_apart(have, need)}. Add capacity, or give the demand a shortage_cost."
    ]


def _supply_causes(bare: NetworkArrays) -> tuple[list[str], Floats]:
    """Each product by itself, with no capacities. Also returns the demand that is lost to rounding."""
    causes, paths, demand = [], ShortestPaths(bare), bare.demand.copy()
    no_rent = np.zeros(len(bare.sources))
    if demand.any() and not (bare.head >= bare.first_sink).any():
        _refuse([f"No lane leads to any sink ({listed(bare.sinks)}). Add the lanes from the hubs to them."])
    for product, name in enumerate(map(plain, bare.products)):
        need, have = demand[:, product].sum(), bare.supply[:, product].sum()
        cut_off = np.isinf(paths.of(product, no_rent, bare.supply[:, product])[bare.first_sink :])
        cut_off &= demand[:, product] > 0
        if have > 0 and demand[cut_off, product].sum() > _TOLERANCE * need:
            causes.append(
                f"No lane brings product {name} from its sources to {_named(bare.sinks, cut_off)}, where demand is "
                f"{number(demand[cut_off, product].sum())}. Add a lane, or give the demand a shortage_cost."
            )
        demand[cut_off, product] = 0
        if have < need * (1 - _TOLERANCE):
            causes.append(
                f"Product {name} cannot be served: demand is {_apart(need, have)} and supply is {_apart(have, need)}, "
                f"which is {number(need - have, 5)} short. Add supply, or give the demand a shortage_cost."
            )
            demand[:, product] = 0

    forest = Forest(replace(bare, demand=demand.copy()), range(len(bare.products)))
    forest.solve(np.zeros(len(bare.hubs)), forgiven=0)
    for product in np.flatnonzero(forest.unmet).tolist():
        supply, need = bare.supply[:, product].copy(), demand[:, product].copy()
        spent = np.isin(np.arange(len(supply)), forest.exhausted(product))
        starved = np.isinf(paths.of(product, no_rent, np.where(spent, 0, supply))[bare.first_sink :]) & (
            need > 0
        )
        if forest.unmet[product] > _TOLERANCE * need.sum():
            causes.append(
                f"Product {plain(bare.products[product])} is {number(forest.unmet[product])} short at "
                f"{_named(bare.sinks, starved)}: demand there is {number(need[starved].sum())}, and lanes lead there "
                f"only from {_named(bare.sources, spent)}, with a supply of {number(supply[spent].sum())}. "
                "Add supply or lanes, or give the demand a shortage_cost."
            )
        else:
            lanes, quantity = forest.flows(product)
            demand[:, product] = np.bincount(bare.head[lanes], quantity, len(bare.nodes))[bare.first_sink :]
    return causes, np.maximum(bare.demand - demand, 0)


def _least_overload(bare: NetworkArrays, run: Run) -> Floats:
    """The least capacity to add, for each hub and then each lane: prices capped at 1 and no other costs."""
    rounding = _TOLERANCE * bare.demand.sum()
    with PriceSearch(bare, Settings(choose_solver(), gap=1e-9), ceiling=1.0) as search:
        search.begin(FirstPrices(np.zeros(len(bare.hubs)), 0.5))
        for _ in range(_MOST_STEPS):
            search.step()
            if search.done or (run.cut_short() and search.bound > rounding):
                break
            if stop := run.cut_short():
                raise NoPlanYet(stop)
        allowed = 1.001 * Ledger(bare, search.flows()).rounding_by_capacity()
        if search.bound <= rounding and (search.overload <= allowed).all():
            return search.overload
        prices = search.certificate()
    names = [f"hub {hub}" for hub in bare.hubs]
    capacity = np.concatenate([bare.hub_capacity, bare.lane_capacity])

    def name(at: int) -> str:
        return names[at] if at < len(names) else f"lane {lane_name(bare, at - len(names))}"

    short = [at for at in np.argsort(-search.overload, kind="stable").tolist() if search.overload[at] > 0]
    lines = [
        f"Capacity is short by {number(search.cost) if search.done else 'at least ' + number(search.bound)} in all. "
        "Add it as follows, or give the demand a shortage_cost."
    ]
    lines += [
        f"  {plain(name(at))} holds {number(capacity[at])} and needs {number(search.overload[at])} more"
        for at in short[: 2 * _MOST_CAUSES]
    ]
    if len(short) > 2 * _MOST_CAUSES:
        lines.append(f"  and {len(short) - 2 * _MOST_CAUSES:,} more")
    priced = np.append(
        np.flatnonzero(prices.hub_price > 1e-6), prices.priced_lanes[prices.lane_price > 1e-6] + len(names)
    )
    if others := [name(at) for at in priced.tolist() if at not in short]:
        lines.append(f"Also full, so capacity there may do instead: {listed(others)}.")
    raise InfeasibleError("\n".join(lines))


def _named(names: tuple[str, ...], chosen: Flags) -> str:
    return listed([names[at] for at in np.flatnonzero(chosen)])


def _apart(value: float, other: float) -> str:
    """With enough digits to tell it from the other."""
    return next(
        (number(value, d) for d in range(5, 16) if number(value, d) != number(other, d)), number(value)
    )
