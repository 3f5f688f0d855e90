"""Bounds, prices and verify."""

import dataclasses
import pickle
import tracemalloc

import numpy as np
import pytest
from networks import METHODS, network, random_tables, reference_cost

import hubflow as hf
from hubflow.models.build import build
from hubflow.solvers.proof.bound import Certificate, lower_bound

FEASIBLE = [seed for seed in range(400, 425) if reference_cost(random_tables(seed)) is not None]


@pytest.mark.parametrize("seed", FEASIBLE)
def test_any_prices_give_a_valid_bound(seed):
    tables, random = random_tables(seed), np.random.default_rng(seed)
    data = hf.Network(**tables)._arrays
    prices = Certificate(
        random.uniform(0, 3, len(build(data).rows)),
        (random.uniform(0, 3, data.supply.shape) * np.isfinite(data.supply)).T,
    )
    assert -np.inf < lower_bound(build(data), prices) <= reference_cost(tables) + 1e-9


@pytest.mark.parametrize("method", ["direct", "prices"])
@pytest.mark.parametrize("seed", FEASIBLE)
def test_hub_prices_are_what_more_capacity_saves(seed, method):
    tables = random_tables(seed)
    plan, optimum = hf.solve(hf.Network(**tables), method), reference_cost(tables)
    for hub, price in plan.hubs.set_index("hub")["price"].items():
        wider = tables["hubs"].assign(
            capacity=lambda hubs, hub=hub: hubs["capacity"] + 1e-3 * (hubs["hub"] == hub)
        )
        assert price == pytest.approx((optimum - reference_cost(tables | {"hubs": wider})) / 1e-3, abs=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_prices_where_the_duals_are_not_unique(method):
    """Every hub is exactly full, so any constant could be added to the duals."""
    costs = {("s", hub): 0 for hub in "abc"} | {("a", "d"): 1, ("b", "d"): 4, ("c", "d"): 2}
    plan = hf.solve(network({"s": 10}, {"d": 10}, {"a": 4, "b": 6, "c": 0}, costs), method)
    assert plan.hubs["price"].tolist() == [3, 0, 2]


def test_marginal_costs_are_what_more_demand_costs():
    net = hf.generate(3, 3, 4, 2, seed=2).scale_supply(1.2)
    plan = hf.solve(net, "prices")
    for row in plan.marginal_costs.itertuples():
        more = net.scale_demand(1 + 0.01 / row.demand, sink=row.sink, product=row.product)
        assert row.marginal_cost == pytest.approx(
            (hf.solve(more, "direct").cost - plan.cost) / 0.01, rel=1e-4
        )


@pytest.fixture(scope="module")
def plan():
    return hf.solve(hf.example("williams"), "prices")


@pytest.mark.parametrize(
    ("tamper", "problem"),
    [
        (lambda p: {"cost": p.cost - 1}, "The flows cost 198,500"),
        (lambda p: {"bound": p.cost + 1}, "prove a bound of 198,500"),
        (lambda p: {"bound": 0.0}, "called optimal"),
        (lambda p: {"flows": p.flows.query("destination != 'C5'")}, "(4) C5 gets 0"),
        (lambda p: {"flows": p.flows.query("destination != 'Exeter'")}, "(3) Exeter"),
        (lambda p: {"flows": p.flows.assign(quantity=p.flows["quantity"] * 3)}, "(2) "),
        (lambda p: {"flows": p.flows.assign(quantity=-p.flows["quantity"])}, "(6) "),
        (lambda p: {"flows": p.flows.assign(quantity=np.nan)}, "(6) "),
        (lambda p: {"flows": p.flows.replace({"Liverpool": "Leeds"})}, "no lane Leeds"),
    ],
)
def test_verify_catches_tampering(plan, tamper, problem):
    verdict = hf.verify(plan.network, dataclasses.replace(plan, **tamper(plan)))
    assert not verdict
    assert problem in repr(verdict)


def test_verify_uses_the_network_it_is_given(plan):
    assert hf.verify(plan.network, plan).bound == 198_500
    assert "(5) Hub Exeter" in repr(hf.verify(plan.network.with_capacity("Exeter", 1), plan))
    assert "(5) Lane Liverpool → C1" in repr(
        hf.verify(plan.network.with_capacity(("Liverpool", "C1"), 1), plan)
    )
    assert "prove a bound" in repr(hf.verify(plan.network.with_capacity("Exeter", 90_000), plan))
    assert not hf.verify(hf.example("beverages"), plan)


def test_a_plan_is_immutable_and_can_be_pickled(plan):
    flows, hubs = plan.flows, plan.hubs
    flows.loc[:, "quantity"], hubs.loc[:, "price"] = 0.0, 9.0
    with pytest.raises(AttributeError):
        plan.cost = 0
    assert hf.verify(plan.network, pickle.loads(pickle.dumps(plan)))
    assert plan.hubs["price"].tolist() == [0, 0.2, 0, 0.3]
    assert list(flows) == ["origin", "destination", "product", "quantity", "cost"]


def test_prices_allocates_less_than_one_number_for_each_variable():
    hf.solve(hf.generate(10, 10, 300, 10), "prices")  # loads numba
    tracemalloc.start()
    net = hf.generate(20, 150, 600, 100).scale_demand(0.3)
    verdict = hf.verify(net, hf.solve(net, "prices", gap=1e-3))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert verdict
    assert peak < 6 * net.variables
