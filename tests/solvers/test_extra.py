"""Capacities that may be passed and limits that may be missed: the first side columns."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from networks import need
from plain_pyomo import plain_pyomo
from planning import planning_tables, site_tables, with_extra
from solved import plans_and_optimum

import hubflow as hf
from hubflow.instances.network import arrays_of, network_of
from hubflow.solvers.prices import strategy

pytestmark = pytest.mark.filterwarnings("ignore::hubflow.HubflowWarning")


def check(tables, *methods, **options):
    for _, net, plan, optimum in plans_and_optimum(tables, *methods, **options):
        verdict, right = hf.verify(net, plan), pytest.approx(optimum, 2e-6, 1e-6)
        assert (plan.status, plan.cost, sum(plan.costs.values()), verdict.problems) == (
            "optimal",
            right,
            right,
            (),
        )
        assert verdict.bound == right or (verdict.bound is None and "settings" in tables)


@pytest.mark.parametrize("seed", range(9000, 9030))
def test_random_networks(seed):
    check(with_extra(planning_tables(seed), seed), "direct", "prices")


@pytest.mark.parametrize("seed", range(9060, 9075))
def test_with_the_master_over_segments(seed, monkeypatch):
    monkeypatch.setattr(strategy, "BINDING_ANYWAY", -np.inf)
    check(with_extra(planning_tables(seed), seed), "prices")


@pytest.mark.parametrize("seed", range(9100, 9120))
def test_with_sites_to_choose(seed):
    check(with_extra(site_tables(seed), seed), "auto", "prices", "direct")


@pytest.mark.parametrize("seed", range(9200, 9204))
def test_large_networks(seed):
    check(with_extra(planning_tables(seed, large=True), seed), "auto")


@pytest.mark.parametrize("solver", ["highs", "glpk", "cbc"])
def test_other_solvers(solver):
    need(solver)
    check(with_extra(planning_tables(9003), 9003), "direct", "prices", solver=solver)


@pytest.mark.parametrize("method", ["direct", "prices"])
def test_the_worked_case(shared, method):
    net = hf.read(shared / "study" / "extra")
    right = pytest.approx(json.loads((shared / "study" / "extra" / "expected.json").read_text())["objective"])
    plan = hf.solve(net, method)
    assert (plan.status, plan.cost, hf.verify(net, plan).bound) == ("optimal", right, right)


@pytest.fixture
def net():
    """By hand: A takes 10 + 4 more at 2, B takes the other 6, and its contract is missed by 2 at 0.5."""
    return hf.Network(
        supply=pd.DataFrame({"source": ["S"]}),
        demand=pd.DataFrame({"sink": ["C"], "quantity": [20]}),
        hubs=pd.DataFrame(
            {"hub": ["A", "B"], "capacity": [10, 50], "extra_cost": [2, None], "extra_capacity": [4, None]}
        ),
        lanes=pd.DataFrame({"origin": list("SASB"), "destination": list("ACBC"), "cost": [0, 1, 0, 9]}),
        limits=pd.DataFrame({"limit": ["contract"], "destination": "B", "minimum": 8, "penalty": 0.5}),
    )


@pytest.mark.parametrize("method", ["direct", "prices"])
def test_results_name_what_is_paid(net, method):
    plan = hf.solve(net, method)
    assert (plan.cost, plan.costs["extra"], plan.costs["penalty"]) == (77, 8, 1)
    assert plan.hubs[["extra", "price"]].to_numpy().tolist() == [[4, 7.5], [0, 0]]
    assert plan.limits[["load", "missed", "price"]].to_numpy().tolist() == [[6, 2, 0.5]]
    assert hf.solve(net.close_hub("A"), method).cost == 180


def test_verify_holds_flows_to_the_extra_capacity(net):
    flows = pd.DataFrame({"origin": list("SASB"), "destination": list("ACBC"), "quantity": [12, 12, 8, 8]})
    assert hf.verify(net, flows).costs["extra"] == 4
    assert hf.verify(net, flows.assign(quantity=[15, 15, 5, 5])).problems == (
        "(5) Hub A carries 15 but holds 14.",
    )


def test_the_diagnosis_counts_the_extra_capacity(net):
    with pytest.raises(hf.InfeasibleError, match="too small by 1:"):
        hf.solve(net.with_capacity("B", 5))


@pytest.mark.parametrize("method", ["gambarov", "benders"])
def test_the_papers_split_refuses_by_name(net, method):
    with pytest.raises(hf.MethodError, match="extra and penalty costs"):
        hf.solve(net, method)


@pytest.mark.parametrize("mutable", [False, True])
@pytest.mark.parametrize("method", ["direct", "prices"])
def test_the_model_has_named_variables(net, method, mutable):
    model = hf.models.full_model(net, mutable=mutable)
    model.inbound["S", "B", "goods"].setlb(7)
    plan = hf.solve_model(model, method=method)
    assert (model.hub_extra["A"].value, model.limit_shortfall["contract"].value) == pytest.approx((3, 1))
    assert plan.cost == pytest.approx(plain_pyomo(model))
    assert hf.verify(model, plan)


def test_arcs_may_run_in_parallel():
    """The tails into the sink are then A, A and C, which must not be taken for a run of three hubs."""
    net = hf.Network.from_arrays([[9]], [[9]], [2, 9, 9], [[0, 0, 0]], [[5], [9], [3]])
    data = arrays_of(net)
    twice = network_of(
        replace(data, tail=np.array([0, 0, 0, 1, 1, 3]), lane_cost=np.array([0, 0, 0, 5, 1, 3.0]))
    )
    assert hf.solve(twice, "prices").cost == 2 * 1 + 7 * 3
