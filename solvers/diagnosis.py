"""Why a network has no plan, in the user's terms. Every method ends here when it finds none."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays import NetworkArrays
from hubflow.instances.errors import InfeasibleError
from hubflow.instances.limits import KINDS
from hubflow.instances.settling import loosened
from hubflow.instances.text import listed, number, number_up, plain
from hubflow.instances.vectors import Flags, Floats
from hubflow.solvers.gateway import choose_solver
from hubflow.solvers.mincost.forest import Forest
from hubflow.solvers.pricing.plan_master import PlanMaster
from hubflow.solvers.pricing.products import PricedProducts
from hubflow.solvers.pricing.search import PriceSearch
from hubflow.solvers.pricing.trust_region import TrustRegion
from hubflow.solvers.proof.feasibility import Ledger
from hubflow.solvers.proof.paths import ShortestPaths
from hubflow.solvers.runtime.run import NoPlanYet, Run, Settings
from hubflow.solvers.sites.causes import site_causes, site_rules_in_force

_MOST_CAUSES = 10
_MOST_STEPS = 2000


def check_totals(data: NetworkArrays) -> None:
    """The causes that sums reveal, found before any model is built."""
    need = data.firm_demand.sum(axis=0)
    if (data.supply.sum(axis=0) < need * (1 - tol.FORGIVEN)).any() or _hubs_lack(data, need @ data.size):
        _refuse(_supply_causes(_bare(data))[0] + _hubs_lack(data, need @ data.size), data)
    _refuse(list(site_causes(data)), data)


def check_feasible(data: NetworkArrays, run: Run | None = None) -> None:
    """Every cause, without solving for cost. Rules on sites may still leave no plan, for no simple reason."""
    check_totals(data)
    try:
        explain_or_mend(loosened(data), run or Run(Settings(choose_solver())))
    except InfeasibleError as error:
        if not (rules := site_rules_in_force(data)):
            raise
        raise InfeasibleError(f"{error}\nThis leaves out that {rules}, which may call for more.") from None


def explain_or_mend(data: NetworkArrays, run: Run) -> NetworkArrays:
    """Raises InfeasibleError. Where all that is lacking is rounding, returns the network with that made up."""
    run.announce("looking for the cause")
    bare = _bare(data)
    causes, trimmed = _supply_causes(bare)
    _refuse(causes, data)
    if data.limits.rewards_flow:  # demand that may go unmet can help to reach a minimum
        bare = replace(
            bare, demand=data.demand, shortage_cost=np.where(np.isinf(data.shortage_cost), np.inf, 0)
        )
    extra = _least_overload(replace(bare, demand=bare.demand - trimmed), run) * 1.001
    most = data.limits.most + extra
    mended = data.with_limits_at(most + tol.SPARE_CAPACITY * np.abs(most))
    return replace(mended, demand=data.demand - trimmed, supply=data.supply * (1 + tol.SPARE_SUPPLY))


def _refuse(causes: list[str], data: NetworkArrays) -> None:
    """These causes each come from a sum, which knows nothing of the other rules."""
    if len(causes) > _MOST_CAUSES:
        causes = [*causes[:_MOST_CAUSES], f"There are {len(causes) - _MOST_CAUSES:,} more causes like these."]
    if causes:
        kinds = dict.fromkeys(KINDS[kind].plural for kind in np.unique(data.limits.kind))
        rules = listed(["the lanes", *kinds, *(["the rules on sites"] if data.is_milp else [])])
        raise InfeasibleError("\n".join([*causes, f"This is a least amount: {rules} may call for more."]))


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
    all_pass_hubs = not len(data.lanes_of("direct")) and not data.role.any()
    if not data.hubs or have >= need * (1 - tol.FORGIVEN) or not all_pass_hubs or data.periods:
        return []
    return [
        f"The hubs are too small by {number_up(need - have)}: demand is {_apart(need, have)} and the capacity of "
        f"{listed(data.hubs)} totals {_apart(have, need)}. Add capacity, or give the demand a shortage_cost."
    ]


def _supply_causes(bare: NetworkArrays) -> tuple[list[str], Floats]:
    """Each product by itself, with no capacities. Also returns the demand that is lost to rounding."""
    causes, paths, demand = [], ShortestPaths(bare), bare.demand.copy()
    no_rent = np.zeros(len(bare.sources))
    if demand.any() and not (bare.head >= bare.first_sink).any():
        _refuse(
            [
                f"No lane leads to any sink ({listed(list(dict.fromkeys(bare.sinks)))}). Add the lanes to them."
            ],
            bare,
        )
    for product, name in enumerate(map(plain, bare.products)):
        need, have = demand[:, product].sum(), bare.supply[:, product].sum()
        cut_off = np.isinf(paths.of(product, no_rent, bare.supply[:, product])[bare.first_sink :])
        cut_off &= demand[:, product] > 0
        if have > 0 and demand[cut_off, product].sum() > tol.FORGIVEN * need:
            causes.append(
                f"No lane brings product {name} from its sources to {_named(bare, bare.first_sink, cut_off)}, "
                f"where demand is {number(demand[cut_off, product].sum())}. "
                "Add a lane, or give the demand a shortage_cost."
            )
        demand[cut_off, product] = 0
        if have < need * (1 - tol.FORGIVEN) and not (
            have and bare.periods
        ):  # or else the period is found below
            causes.append(
                f"Product {name} cannot be served: demand is {_apart(need, have)} and supply is {_apart(have, need)}, "
                f"which is {number_up(need - have, 5)} short. Add supply, or give the demand a shortage_cost."
            )
            demand[:, product] = 0

    forest = Forest(replace(bare, demand=demand.copy()), range(len(bare.products)))
    forest.solve(forgiven=0)
    for product in np.flatnonzero(forest.unmet).tolist():
        supply, need = bare.supply[:, product].copy(), demand[:, product].copy()
        spent = np.isin(np.arange(len(supply)), forest.exhausted(product))
        starved = np.isinf(paths.of(product, no_rent, np.where(spent, 0, supply))[bare.first_sink :]) & (
            need > 0
        )
        if forest.unmet[product] > tol.FORGIVEN * need.sum():
            causes.append(
                f"Product {plain(bare.products[product])} is {number_up(forest.unmet[product])} short at "
                f"{_named(bare, bare.first_sink, starved)}: demand there is {number(need[starved].sum())}, "
                f"and lanes lead there only from {_named(bare, 0, spent)}, "
                f"with a supply of {number(supply[spent].sum())}. "
                "Add supply or lanes, or give the demand a shortage_cost."
            )
        else:
            lanes, quantity = forest.flows(product)
            demand[:, product] = np.bincount(bare.head[lanes], quantity, len(bare.nodes))[bare.first_sink :]
    return causes, np.maximum(bare.demand - demand, 0)


def _least_overload(bare: NetworkArrays, run: Run) -> Floats:
    """The least to add to each limit: prices capped at 1, and no other costs."""
    rounding, settings = tol.FORGIVEN * bare.demand.sum(), Settings(choose_solver())
    with PricedProducts(bare, settings) as products:
        region = TrustRegion(np.zeros(len(bare.limits)), 0.5, ceiling=1.0)
        master = PlanMaster(
            products,
            replace(run, settings=replace(settings, time_limit=run.settings.time_limit)),
            region.centre,
            region.ceiling,
        )
        search = PriceSearch(products, lambda _: master, region, settings.gap)
        for _ in range(_MOST_STEPS):
            search.step()
            if search.done or (run.cut_short() and search.bound > rounding):
                break
            if stop := run.cut_short():
                raise NoPlanYet(stop)
        if (
            search.bound <= rounding
            and (master.overload <= 1.001 * Ledger(bare, master.flows()).rounding_by_limit()).all()
        ):
            return master.overload
    total = number(search.cost) if search.done else f"at least {number(search.bound)}"
    raise InfeasibleError("\n".join(_overload_causes(bare, total, master.overload, search.certificate.price)))


def _overload_causes(data: NetworkArrays, total: str, overload: Floats, price: Floats) -> Iterator[str]:
    def name(row: int) -> str:
        kind, subject = data.limit_name(row)
        return f"{kind.name} {subject}"

    limits = data.limits
    short = [row for row in np.argsort(-overload, kind="stable").tolist() if overload[row] > 0]
    if limits.sized[short].all():
        # A minimum may need the room even if all demand goes short.
        other = ", or give the demand a shortage_cost" * bool((limits.most >= 0).all())
        yield f"Capacity is short by {total} in all. Add it as follows{other}."
    else:
        yield "The limits cannot all be kept. These changes would allow a plan:"
    for row in short[: 2 * _MOST_CAUSES]:
        bound, change = (
            number(limits.most[row] * limits.unit[row], tol.FLOW_DIGITS),
            number_up(overload[row] * abs(limits.unit[row])),
        )
        if limits.unit[row] < 0:
            yield f"  {name(row)} has a minimum of {bound}, and needs one that is {change} less"
        else:
            verb = "holds" if limits.sized[row] else "has a maximum of"
            yield f"  {name(row)} {verb} {bound} and needs {change} more"
    if len(short) > 2 * _MOST_CAUSES:
        left_out = [name(row) for row in short[2 * _MOST_CAUSES :]]
        yield f"  and {len(left_out):,} more, which this list leaves out: {listed(left_out)}"
    priced = dict.fromkeys(map(name, np.flatnonzero(price > tol.AUDIT).tolist()))
    changed = set(map(name, short))
    if others := [one for one in priced if one not in changed]:
        tight = (
            "full, so capacity" if limits.sized[price > tol.AUDIT].all() else "at their bounds, so a change"
        )
        yield f"Also {tight} there may do instead: {listed(others)}."


def _named(data: NetworkArrays, first_node: int, chosen: Flags) -> str:
    return (
        listed([data.site_name(first_node + at) for at in np.flatnonzero(chosen).tolist()])
        or "no source that has any"
    )


def _apart(value: float, other: float) -> str:
    """With enough digits to tell it from the other."""
    return next(
        (number(value, d) for d in range(5, 16) if number(value, d) != number(other, d)), number(value)
    )
