"""A network as the arrays of `kernel`, and the bound for any choices made so far."""

import threading
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.choices import OPEN
from hubflow.instances.arrays.network_arrays import END, NetworkArrays
from hubflow.instances.vectors import Entries, Flags, Floats, Flows, Ints, sums, taken
from hubflow.models.build import build, with_features
from hubflow.models.features.capacities import HUB, SOURCE
from hubflow.models.features.sites import add_phases, site_values
from hubflow.models.overflow import most_end_stock, with_end_demand
from hubflow.models.problem import FlowProblem
from hubflow.solvers.proof.bound import Certificate, carried_prices, marginal_costs
from hubflow.solvers.runtime.compiler import compiled
from hubflow.solvers.sites import kernel
from hubflow.solvers.sites.cover import Cover, hub_cover, product_covers, source_cover
from hubflow.solvers.sites.rules import SiteRules

_SUPPLY_PACE = 0.15  # a supply dual moves all that a hub takes of a product at once, so it must move gently
_LEAST_WISH = 0.01  # lets a site with a y of 0 open where no other will do
_WORTHLESS = -1e30  # the price of a demand of 0, so that nothing is delivered there
_NONE = np.empty(0, np.int64)
_NO_ORDERS = kernel.Orders(_NONE, np.empty(0), _NONE, _NONE, _NONE, _NONE)


class Bound(NamedTuple):
    value: float
    price: Floats
    step: float
    mean_y: Floats
    best_y: Floats
    flipped: Floats


def has_priced_bound(problem: FlowProblem) -> bool:
    """Not where costs alone reward moving more than the demand without end, or where other columns join rows."""
    is_rewarded = problem.has_rebated_transfers or (problem.pays_to_keep and _overflows_without_end(problem))
    columns, data = problem.columns, problem.network
    has_others = ((columns.is_tied | columns.is_integer) & (_choice_of_columns(problem) < 0)).any()
    is_edited = (
        problem.plain is not None
        or data.has_stock_rules
        or bool(data.additions and data.additions.edits_built_rows)
    )
    return (
        data.has_site_rules
        and bool(problem.commodities.total.any())
        and not (is_rewarded or has_others or is_edited)
    )


def _choice_of_columns(problem: FlowProblem) -> Ints:
    """-1 for those that are no site's binary."""
    data = problem.network
    found = site_values(data, data.choices.status > 0).keys.find(problem.columns.names.keys)
    return np.where(found < len(data.choices), found, -1)


def _overflows_without_end(problem: FlowProblem) -> bool:
    return problem.may_overflow and bool(
        len(problem.graph.transfers) or np.isinf(most_end_stock(problem)).any()
    )


class Relaxation:
    """It leaves out any minimum whose price could reward unlimited end stock or a cycle of hubs.

    Without those, some best plan moves no more than the demand, which caps what any site can need.
    """

    def __init__(self, problem: FlowProblem) -> None:
        if problem.network.settings.phased:
            problem = with_features(problem.network, None, add_phases).problem()
        self.leaves_out_minimums = _overflows_without_end(problem)
        data, limits = problem.loosest_network, problem.rows
        if problem.may_overflow and not self.leaves_out_minimums:
            goods = with_end_demand(problem, most_end_stock(problem)).commodities
            data = replace(data, demand=goods.demand, shortage_cost=goods.shortage_cost)
        self._data, self._local, self._ascend = data, threading.local(), compiled(kernel.ascend)
        # A sink with one demand is no better served by one site in the bound, which then keeps its knapsacks.
        self.has_orders = (
            data.settings.single_source
            and len(data.products) * data.period_count > 1
            and not (problem.may_overflow or data.modes or data.has_lead_times or data.settings.phased)
        )
        # A site keeps the capacity that it cannot pass. One that it can pass is priced, at no more than that costs.
        is_priced = problem.may_bind.copy()
        is_priced[np.setdiff1d(limits.names.of(HUB, SOURCE), problem.columns.entries.row)] = False
        if self.leaves_out_minimums:
            is_priced[limits.terms.row[limits.terms.weight < 0]] = False
        self._rows, room = _rows(
            data, limits.most[is_priced], data.hub_minimum * (not self.leaves_out_minimums), self.has_orders
        )
        self._problem, self._is_priced = problem, is_priced
        columns, choice = problem.columns, _choice_of_columns(problem)
        reliefs = replace(columns, entries=taken(columns.entries, choice[columns.entries.item] < 0))
        self._rows.highest[self._rows.limits :] = replace(problem, columns=reliefs).relief_price[is_priced]
        has_flows = np.isin(np.arange(len(limits)), limits.terms.row)
        self._graph = _graph(problem, is_priced, self._rows.limits, room, self.has_orders)

        entries = taken(columns.entries, choice[columns.entries.item] >= 0)
        entries = entries._replace(item=choice[entries.item])
        self.rules = SiteRules(
            taken(entries, ~has_flows[entries.row] & ~np.isin(entries.row, reliefs.entries.row)), limits.most
        )
        entries = taken(entries, is_priced[entries.row])
        row = self._rows.limits + (np.cumsum(is_priced) - 1)[entries.row]
        # A rule on sites alone counts sites, and its price must move as if it counted what they pass.
        self._rows.pace[row] = np.where(
            has_flows[entries.row],
            np.minimum(self._rows.pace[row], 1 / np.abs(entries.value)),
            data.demand.sum() / len(data.choices or [1]),
        )
        added_cost = sums(choice[choice >= 0], columns.cost[choice >= 0], len(data.choices))
        self._sites = _sites(data, added_cost, entries._replace(row=row))
        self.prices_hubs = bool(
            (is_priced & has_flows).any() or self._rows.pace[self._rows.capacities :][data.hub_nodes].any()
        )
        self._by_product, self._if_all_close = product_covers(data), float(data.choices.closed_cost.sum())
        self._scale = data.typical_cost * float(data.demand.sum()) / 100 + tol.UNDERFLOW

    def first_prices(self, *known: Floats) -> Floats:
        """Each demand at the cost of its cheapest delivery, if sites spread their fixed costs over their capacity.

        `known` prices take their place only if they prove more.
        """
        data, sites, price = self._data, self._sites, np.zeros(len(self._rows.amount))
        spread = np.append(sites.fixed_cost.clip(0) / np.maximum(sites.capacity, data.demand.mean() or 1), 0)[
            data.choices.of_node
        ]
        spread[: data.first_hub] *= np.isfinite(self._rows.highest[self._rows.capacities :][: data.first_hub])
        dearer = replace(
            data,
            production_cost=data.production_cost + spread[: data.first_hub, None],
            handling_cost=data.handling_cost + spread[data.first_hub :],
        )
        problem = build(dearer)
        price[: self._rows.supplies] = _demand_prices(problem, Certificate.free(problem))
        price[self._rows.capacities : self._rows.minimums] = spread
        if not (fitting := [one for one in known if len(one) == len(price)]):
            return price
        return max(price, *fitting, key=lambda one: self.bound(data.choices.status, one, np.inf, 1, 0).value)

    def prices_of(self, lp: FlowProblem, certificate: Certificate) -> Floats:
        """From the duals of an LP that has some sites open. They prove at least what they do there."""
        rows, problem, price = self._rows, self._problem, np.zeros(len(self._rows.amount))
        price[: rows.supplies] = _demand_prices(lp, certificate)
        price[rows.supplies : rows.capacities] = certificate.supply_dual.ravel()
        of_rows = carried_prices(certificate.price, lp, problem)
        at_sites = np.setdiff1d(problem.rows.names.of(HUB, SOURCE), np.flatnonzero(self._is_priced))
        price[rows.capacities + problem.rows.names.subject[at_sites]] = of_rows[at_sites]
        price[rows.limits :] = of_rows[self._is_priced]
        return price

    def bound(
        self, status: Ints, price: Floats, cutoff: float, sweeps: int, step: float, hurry: float = np.inf
    ) -> Bound:
        """No plan with these choices costs less. Any thread may call this."""
        if self.rules.implied(status) is None:
            return Bound(np.inf, price, step, *np.zeros((3, len(status))))
        if not hasattr(self._local, "work"):
            self._local.work = _work(self._graph, self._rows, len(status))
        means, best, flipped = np.zeros((3, len(status) + 1))
        figures = np.array([0, step, self._scale])
        ascent = kernel.Ascent(
            np.append(status, OPEN).astype(np.int8), price.astype(float), figures, means, best, flipped
        )
        self._ascend(
            self._graph,
            self._rows,
            self._sites,
            self._local.work,
            ascent,
            float(cutoff) - self._if_all_close,
            sweeps,
            float(hurry),
        )
        value, flipped = float(figures[0]) + self._if_all_close, flipped + self._if_all_close
        return Bound(value, ascent.price, float(figures[1]), means[:-1], best[:-1], flipped[:-1])

    def regrets(self, status: Ints, price: Floats) -> Floats:
        """For each lane, how much more its sink's order costs from there than from its best site, at these prices."""
        self.bound(status, price, np.inf, 1, 0)
        orders, work = self._graph.orders, self._local.work
        gain = np.where(np.append(status, OPEN)[orders.choice] == OPEN, work.pair_gain, -np.inf)
        best = np.full(len(work.of_order), np.finfo(float).min)
        np.maximum.at(best, orders.of_pair, gain)
        return np.append(best[orders.of_pair] - gain, 0)[orders.of_lane]

    def rounded(self, status: Ints, y: Floats) -> Flags:
        """The sites with most y, as many as the rules and each product's demand ask for."""
        opened = self._covering(status, y)
        return opened if self.rules.hold(opened) else self._covering(self.rules.nearest(status, opened, y), y)

    def _covering(self, status: Ints, y: Floats) -> Flags:
        sites, opened = self._sites, np.zeros(len(y), bool)
        for tier, (first, last) in enumerate(pairwise(sites.start)):
            wish = y[first:last] + 2 * status[first:last]
            order = first + np.argsort(-wish, kind="stable")[: np.count_nonzero(wish >= 0)]
            enough = np.searchsorted(np.append(0, np.cumsum(sites.capacity[order])), sites.need[tier])
            opened[
                order[
                    : int(
                        min(max(enough, np.count_nonzero(wish > 0.5), sites.fewest[tier]), sites.most[tier])
                    )
                ]
            ] = True
            holds, need = self._by_product[tier]
            _top_up(opened[first:last], wish, holds, need, sites.most[tier])
        return opened

    def neighbours(self, opened: Flags, y: Floats) -> Iterator[Flags]:
        """With one site closed, or swapped for another, and room for each product. Those nearest to y come first."""
        moves = []
        for (first, last), (holds, need) in zip(pairwise(self._sites.start), self._by_product, strict=True):
            is_open, wish = opened[first:last], y[first:last]
            spare, closed = is_open @ holds - need, np.flatnonzero(~is_open)
            for out in np.flatnonzero(is_open):
                fits = closed[(spare - holds[out] + holds[closed] >= 0).all(axis=1)]
                moves += [(wish[out] - wish[new], [first + out, first + new]) for new in fits]
                moves += [(wish[out] - 1, [first + out])] * bool((spare >= holds[out]).all())
        for _, changed in sorted(moves):
            yield opened ^ np.isin(np.arange(len(opened)), changed)

    def allows(self, opened: Flags) -> bool:
        """Whether these sites keep the rules, the counts and the given statuses, and hold the demand."""
        sites, status = self._sites, self._data.choices.status
        return (
            bool((opened == (status > 0))[status != 0].all())
            and self.rules.hold(opened)
            and all(
                sites.fewest[tier] <= opened[first:last].sum() <= sites.most[tier]
                and sites.capacity[first:last] @ opened[first:last] >= sites.need[tier]
                for tier, (first, last) in enumerate(pairwise(sites.start))
            )
        )


def _demand_prices(problem: FlowProblem, certificate: Certificate) -> Floats:
    delivered = marginal_costs(problem, certificate).ravel()
    return np.where(np.isfinite(delivered), delivered, 0)


def _top_up(opened: Flags, wish: Floats, holds: Floats, need: Floats, most: float) -> None:
    """Open more sites while some product lacks room: those that are most wanted, and most help."""
    while opened.sum() < most and (lacking := np.maximum(need - opened @ holds, 0)).any():
        score = (wish + _LEAST_WISH) * (wish >= 0) * ~opened * np.minimum(holds, lacking).sum(axis=1)
        if not score.any():
            return
        opened[score.argmax()] = True


def _rows(
    data: NetworkArrays, most: Floats, hub_minimum: Floats, has_orders: bool
) -> tuple[kernel.Rows, Floats]:
    """Also each site's room. A hub that only passes goods on to sinks has its capacity there, and needs no price."""
    demand, total = data.demand.T.ravel(), data.demand.sum(axis=0)
    supply, is_choice = np.minimum(data.supply, total).T, data.choices.of_node >= 0
    capacity = np.minimum(np.append(data.source_capacity, data.hub_capacity), total @ data.size)
    is_inner = (data.head < data.first_sink) & ((data.tail >= data.first_hub) | ~data.is_received)
    is_simple = (np.arange(data.first_sink) >= data.first_hub) & (not has_orders)
    is_simple[data.head[is_inner]] = False
    room = np.where(is_simple, capacity, np.inf)
    is_simple[data.tail[is_inner]] = False
    binds = capacity < np.append(supply.T @ data.size, np.full(len(data.hubs), total @ data.size))
    minimum = np.append(np.zeros(data.first_hub), hub_minimum)
    amount = np.concatenate([demand, supply.ravel(), capacity, minimum, most])
    has_price = np.concatenate(
        [
            demand > 0,
            ((supply > 0) & ((supply < total[:, None]) | is_choice[: data.first_hub])).ravel(),
            ~is_simple & (binds | (is_choice & (np.arange(data.first_sink) >= data.first_hub))),
            minimum > 0,
            np.ones(len(most), bool),
        ]
    )
    lowest, highest = np.zeros(len(amount)), np.where(has_price, np.inf, 0)
    lowest[: len(demand)] = np.where(demand > 0, -np.inf, _WORTHLESS)
    highest[: len(demand)] = np.where(demand > 0, data.shortage_cost.T.ravel(), _WORTHLESS)
    usual = demand.sum() / max(1, np.count_nonzero(demand)) or 1.0
    scale = np.maximum(np.abs(amount), usual * np.where(np.arange(len(amount)) < len(demand), tol.AUDIT, 1))
    scale[len(demand) : len(demand) + supply.size] /= _SUPPLY_PACE
    starts = np.cumsum([len(demand), supply.size, data.first_sink, data.first_sink]).tolist()
    return kernel.Rows(
        starts[0], starts[1], starts[2], starts[3], amount, lowest, highest, has_price / scale
    ), room


def _graph(
    problem: FlowProblem, is_priced: Flags, first_limit: int, room: Floats, has_orders: bool
) -> kernel.Graph:
    data = problem.network
    products, inward = len(data.products), np.arange(data.lane_start[data.first_sink])
    outward = len(inward) + np.argsort(data.tail[len(inward) :], kind="stable")
    has_terms = is_priced[problem.rows.terms.row].any()
    are_alike = not len(data.override_lane) and not has_terms
    ranges, parts, begun = np.zeros((2, products, data.first_sink, 2), np.int64), [], 0
    for p in range(1 if are_alike else products):
        costs = problem.commodities.costs.of(p)
        for way, (lanes, site) in enumerate([(inward, data.head), (outward, data.tail)]):
            lanes = lanes[np.isfinite(costs[lanes])]
            start = begun + np.searchsorted(site[lanes], np.arange(data.first_sink + 1))
            ranges[way, p:], begun = np.column_stack([start[:-1], start[1:]]), begun + len(lanes)
            parts.append((lanes, np.full(len(lanes), p, np.int32), costs[lanes]))
    lane, product, cost = Flows.joined(parts)
    head, is_received = data.head[lane], data.is_received[lane]
    dual_costs = problem.entries(lane, product) if has_terms else Entries.none()
    dual_costs = taken(dual_costs, is_priced[dual_costs.row])
    # Stock goes to later nodes, so needs no more.
    rounds = len(data.hubs) + 1 if len(problem.graph.transfers) else 1
    return kernel.Graph(
        data.first_hub,
        data.first_sink,
        rounds,
        are_alike and products > 1 and not has_orders,
        ranges[0],
        ranges[1],
        np.where(head < data.first_sink, data.tail[lane], head - data.first_sink).astype(np.uint32),
        cost,
        is_received,
        np.unique(dual_costs.item).astype(np.int64),
        np.searchsorted(dual_costs.item, np.arange(len(lane) + 1)),
        first_limit + (np.cumsum(is_priced) - 1)[dual_costs.row],
        dual_costs.value,
        data.size.copy(),
        np.where(data.supply > 0, problem.commodities.supply_cost, np.inf).T.copy(),
        room,
        _choice_of_sites(data),
        _orders(problem, lane) if has_orders else _NO_ORDERS,
    )


def _orders(problem: FlowProblem, lane: Ints) -> kernel.Orders:
    """`lane` is that of each of the kernel's arcs. A firm demand may go short at a high cost, which only relaxes."""
    data = problem.network
    shortage_cost = np.minimum(data.shortage_cost, problem.suspect_price)
    of_sink = np.arange(len(data.sinks)) % ((len(data.sinks) - data.has_end) // data.period_count)
    delivers = np.flatnonzero(data.head >= data.first_sink)
    delivers = delivers[data.role[data.head[delivers]] != END]
    tail, order = data.tail[delivers], of_sink[data.head[delivers] - data.first_sink]
    pair = np.full(len(data.tail), -1)
    _, first, pair[delivers] = np.unique(order * data.first_sink + data.site_of[tail], True, True)
    choice = _choice_of_sites(data)[tail[first]]
    return kernel.Orders(of_sink, shortage_cost.T.flatten(), pair[lane], pair, order[first], choice)


def _choice_of_sites(data: NetworkArrays) -> Ints:
    """A hub whose lanes all lead to one candidate is of no use without it, so its capacity counts only with that."""
    none = len(data.choices)
    own = np.where(data.choices.of_node < 0, none, data.choices.of_node)
    fed = np.append(own, np.full(len(data.nodes) - len(own), none))[data.head]
    least, most = np.full(len(own), none), np.full(len(own), -1)
    np.minimum.at(least, data.tail, fed)
    np.maximum.at(most, data.tail, fed)
    is_feeder = (own == none) & (least == most) & (np.arange(len(own)) >= data.first_hub)
    return np.where(is_feeder, least, own)


def _sites(data: NetworkArrays, added_cost: Floats, entries: Entries) -> kernel.Sites:
    choices, (most, fewest, _, is_phased) = data.choices, data.settings
    tiers = [_of_choices(data, source_cover(data), 0), _of_choices(data, hub_cover(data), data.first_hub)]
    is_counted = np.array([not data.hubs, bool(data.hubs)]) & (not is_phased)  # or else the rules count them
    return kernel.Sites(
        np.array([0, choices.first_hub, len(choices)]),
        choices.net_cost + added_cost,
        np.concatenate([capacity for capacity, _ in tiers]),
        np.array([need for _, need in tiers]),
        np.where(is_counted, fewest or 0, 0.0),
        np.where(is_counted, np.inf if most is None else most, np.inf),
        entries.item.astype(np.int64),
        entries.row.astype(np.int64),
        entries.value,
    )


def _of_choices(data: NetworkArrays, cover: Cover, first: int) -> tuple[Floats, float]:
    """The capacities of a tier's choices, and what the other sites leave them to hold."""
    is_choice = data.choices.of_node[first : first + len(cover.capacity)] >= 0
    capacity = cover.capacity[is_choice]
    need = cover.need * (1 - 2 * tol.FORGIVEN) - cover.capacity[~is_choice].sum()
    if len(capacity) and capacity.min() == capacity.max() > 0:  # then the knapsack's LP is exact
        return capacity, (np.ceil(need / capacity[0]) - tol.ROUNDING) * capacity[0]
    return capacity, float(need)


def _work(g: kernel.Graph, rows: kernel.Rows, choices: int) -> kernel.Work:
    deliveries = int(np.diff(g.arcs_out).sum(axis=0).max(initial=0))
    shapes: dict[str, Any] = {"level": g.arcs_in.shape[:2], "via": g.arcs_in.shape[:2]}
    shapes |= dict.fromkeys(
        ("threshold", "reach", "full_above", "some_above", "share"), g.first_sink
    ) | dict.fromkeys(("gain", "weight"), deliveries + 1)
    shapes |= {"of_order": g.orders.of_sink.max(initial=-1) + 1, "pair_gain": len(g.orders.of_pair)}
    shapes |= {"base": len(g.size), "best_offer": rows.supplies // len(g.size)}
    shapes |= dict.fromkeys(("trial", "excess", "direction"), len(rows.amount))
    arrays: dict[str, Any] = {
        name: np.zeros(shapes.get(name, choices + 1), np.int64 if kind is Ints else float)
        for name, kind in kernel.Work.__annotations__.items()
    }
    arrays["cost"] = g.plain.copy() if len(g.priced) or g.may_narrow else g.plain
    arrays["end"], arrays["arcs_out"] = g.end.copy() if g.may_narrow else g.end, g.arcs_out.copy()
    return kernel.Work(**arrays)
