"""Networks shaped like a company's: sifting over periods, and the bounds on their sites."""

import numpy as np
import pandas as pd
import pytest

import hubflow as hf
from hubflow.instances.arrays.choices import OPEN
from hubflow.instances.network import arrays_of
from hubflow.models.build import build
from hubflow.solvers.prices import strategy
from hubflow.solvers.prices.starts import first_prices
from hubflow.solvers.sites.relaxation import Relaxation


def with_sites(net, single=False, shortage_cost=500, **settings):
    hubs = net.hubs.drop_duplicates("hub").drop(columns="period", errors="ignore")
    hubs = hubs.assign(capacity=2.5 * hubs["capacity"], fixed_cost=2 * net.demand["quantity"].sum())
    sizes = pd.DataFrame({"product": list(net.products), "size": arrays_of(net).size})
    demand = net.demand.assign(shortage_cost=shortage_cost)
    sited = hf.Network(net.supply, demand, hubs, net.lanes, sources=net.sources, products=sizes)
    return sited.with_settings(single_source=single, **settings)


def test_the_family_is_seeded_and_has_what_a_company_has():
    net = hf.generate(4, 10, 40, 5, seed=1, family="company", periods=6)
    assert net == hf.generate(4, 10, 40, 5, 1, "company", 6) != hf.generate(4, 10, 40, 5, 2, "company", 6)
    plan = hf.solve(net, "prices")
    assert len(net.periods) == 6 and plan.costs["holding"] > 0
    assert (
        len({(a.split()[0], b.split()[0]) for a, b in net.lanes[["origin", "destination"]].to_numpy()}) == 4
    )
    assert hf.solve(hf.generate(1, 1, 1, 1, family="company")).status == "optimal"
    with pytest.raises(hf.DataError, match="company"):
        hf.generate(periods=2)


@pytest.mark.parametrize("seed", range(4))
def test_sifting_finishes_in_a_few_steps(seed, monkeypatch):
    monkeypatch.setattr(first_prices, "SMALL", 0)
    monkeypatch.setattr(strategy, "BINDING_ANYWAY", -np.inf)
    net = hf.generate(3, 6, 30, 4, seed, "company", 6)
    plan = hf.solve(net, "prices")
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(hf.solve(net, "direct").cost, 1e-6))
    assert hf.verify(net, plan) and len(plan.history) < 20


@pytest.mark.parametrize("seed", range(3))
def test_the_first_bound_on_sites_is_no_less_than_the_cost_with_all_of_them_free(seed):
    net = with_sites(hf.generate(3, 6, 30, 4, seed, "company", 6))
    free = hf.solve(net, "prices", max_iterations=1)
    hubs = net.hubs.drop(columns="fixed_cost")
    sizes = pd.DataFrame({"product": list(net.products), "size": arrays_of(net).size})
    relaxed = hf.Network(net.supply, net.demand, hubs, net.lanes, sources=net.sources, products=sizes)
    assert hf.solve(relaxed, "direct").cost <= free.bound <= free.cost


@pytest.mark.parametrize("periods", [1, 2])
@pytest.mark.parametrize("shortage_cost", [40, 500, np.nan])
def test_single_sourcing_agrees_with_the_solver(shortage_cost, periods):
    base = hf.generate(3, 4, 8, 3, periods, "company", periods)
    net = with_sites(base.scale_demand(0.7), single=True, shortage_cost=shortage_cost)
    plan = hf.solve(net, "prices")
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(hf.solve(net, "direct").cost, 1e-6))
    assert hf.verify(net, plan)


def test_single_sourcing_is_in_the_bound():
    base = hf.generate(4, 5, 25, 6, 0, "company")
    split, single = (with_sites(base, single, min_open=5) for single in (False, True))
    least, exact = (hf.solve(net, "direct").cost for net in (split, single))
    relaxation = Relaxation(build(arrays_of(single)))
    bound = relaxation.bound(np.full(5, OPEN), relaxation.first_prices(), exact * 1.001, 2000, 0.3).value
    assert (least + exact) / 2 < bound <= exact * (1 + 1e-7)


@pytest.mark.parametrize("single", [False, True])
@pytest.mark.parametrize("method", ["auto", "prices"])
def test_demand_that_may_go_short_has_a_plan_at_any_limit(method, single):
    net = with_sites(hf.generate(3, 6, 30, 4, 0, "company", 3), single, min_open=2, max_open=3)
    plan = hf.solve(net, method, time_limit=1e-9)
    assert plan.status == "time_limit" and hf.verify(net, plan)
