"""What `prices` and `auto` do where many limits bind, against LPs that share no code with hubflow."""

import json

import numpy as np
import pandas as pd
import pytest
from networks import assert_solves, random_tables, reference_cost
from planning import planning_optimum, planning_tables

import hubflow as hf
from hubflow.instances.network import arrays_of
from hubflow.models.build import build
from hubflow.solvers import registry
from hubflow.solvers.prices import strategy
from hubflow.solvers.prices.starts import first_prices, path_balance
from hubflow.solvers.prices.starts.entropic import entropic_start
from hubflow.solvers.proof import paths
from hubflow.solvers.results.solution import workings_of

pytestmark = pytest.mark.filterwarnings("ignore:There is no demand", "ignore:.*takes nothing from the row")


def grid_tables(seed, side=5, products=8, room=(8, 30)):
    """Roads of limited capacity between neighbours. Each product goes from one crossing to three others."""
    random, crossings = np.random.default_rng(seed), [(x, y) for x in range(side) for y in range(side)]
    name = "h{0[0]}_{0[1]}".format
    lanes = [
        (name(a), name(b), random.uniform(1, 10), random.uniform(*room))
        for a in crossings
        for b in crossings
        if abs(a[0] - b[0]) + abs(a[1] - b[1]) == 1
    ]
    supply, demand = [], []
    for product in range(products):
        first, *ends = (name(crossings[at]) for at in random.choice(len(crossings), 4, replace=False))
        supply += [
            (f"s{product}", f"p{other}", np.nan if other == product else 0) for other in range(products)
        ]
        lanes.append((f"s{product}", first, 0, np.nan))
        for at, end in enumerate(ends):
            demand.append((f"d{product}_{at}", f"p{product}", random.uniform(1, 9), np.nan))
            lanes.append((end, f"d{product}_{at}", 0, np.nan))
    return {
        "supply": pd.DataFrame(supply, columns=["source", "product", "quantity"]).assign(cost=0),
        "demand": pd.DataFrame(demand, columns=["sink", "product", "quantity", "shortage_cost"]),
        "hubs": pd.DataFrame({"hub": map(name, crossings), "capacity": np.nan, "cost": 0}),
        "lanes": pd.DataFrame(lanes, columns=["origin", "destination", "cost", "capacity"]).assign(
            product=None
        ),
    }


FAMILIES = {
    "grid": (grid_tables, reference_cost),
    "tables": (random_tables, reference_cost),
    "planning": (planning_tables, planning_optimum),
}


def drawn(family, seed):
    draw, optimum_of = FAMILIES[family]
    given = draw(seed)
    return hf.Network(**given), optimum_of(given)


@pytest.fixture
def impatient(monkeypatch):
    """The master over segments leads from the second step, and gives up at its first pivot."""
    monkeypatch.setattr(path_balance, "SMALL", 0)
    monkeypatch.setattr(strategy, "BINDING_ANYWAY", -np.inf)
    for work in (
        "LEAST_WORK",
        "BALANCE_WORK_PER_VARIABLE",
        "BALANCE_WORK_PER_DEMAND",
        "WHOLE_LP_WORK_PER_VARIABLE",
    ):
        monkeypatch.setattr(strategy, work, 0)


@pytest.mark.parametrize("seed", range(15))
def test_roads(seed):
    assert_solves(*drawn("grid", seed), "prices")


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("seed", range(500, 520))
def test_going_on_from_balanced_paths(family, seed, impatient):
    assert_solves(*drawn(family, seed), "prices")


def test_balanced_paths_give_a_plan_before_the_master_has_one(impatient):
    given = grid_tables(1, side=8, products=40, room=(25, 50))
    net, optimum = hf.Network(**given), reference_cost(given)
    plan = hf.solve(net, "prices", max_iterations=2)
    assert plan.status == "iteration_limit" and hf.verify(net, plan)
    assert plan.history["cost"].isna().tolist() == [True, False]
    assert plan.bound <= optimum <= plan.cost <= 1.1 * optimum


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("seed", range(520, 535))
def test_the_whole_lp_from_arrays(family, seed, monkeypatch):
    monkeypatch.setattr(registry, "SMALL", 0)
    monkeypatch.setattr(registry, "decomposition_cannot_win", lambda data: True)
    plan = assert_solves(*drawn(family, seed), "auto")
    if plan is not None and plan.cost:
        assert plan.method == "direct" and "whole LP" in " ".join(plan.notes)


def test_only_auto_hands_over_when_progress_stalls(impatient, monkeypatch):
    monkeypatch.setattr(registry, "SMALL", 0)
    net, optimum = drawn("grid", 1)
    assert "too little progress" in " ".join(assert_solves(net, optimum, "auto").notes)
    assert "whole LP" not in " ".join(assert_solves(net, optimum, "prices").notes)


def test_few_products_on_many_roads_go_to_highs_at_once():
    net = hf.Network(**grid_tables(0, side=28, products=7))
    assert net.variables > first_prices.SMALL
    plan = assert_solves(net, hf.solve(net, "prices").cost, "auto")
    assert "share a great many limits" in " ".join(plan.notes)


def test_entropic_prices_over_periods_with_sizes_and_plants_are_near_the_true_ones():
    net, random = hf.generate(4, 5, 60, 4), np.random.default_rng(0)
    demand = pd.concat(
        net.demand.assign(period=period, quantity=share * net.demand["quantity"])
        for period, share in enumerate([0.6, 0.8, 1.5, 1.1], 1)
    )
    size = pd.DataFrame({"product": list(net.products), "size": random.uniform(0.5, 1.5, 4)})
    total = float(
        (net.demand["quantity"] * net.demand["product"].map(size.set_index("product")["size"])).sum()
    )
    net = hf.Network(
        net.scale_supply(2).supply,
        demand.reset_index(drop=True),
        net.hubs.assign(capacity=0.27 * total, storage=0.15 * total, holding_cost=2),
        net.lanes,
        products=size,
        sources=pd.DataFrame({"source": net.supply["source"].unique(), "capacity": 0.3 * total}),
    )
    data, exact = build(arrays_of(net)), workings_of(hf.solve(net, "direct")).answer.duals.certificate.price
    assert len(set(data.rows.names.family[exact > 0])) == 3  # of hubs, plants and stores
    assert np.abs(entropic_start(data, 1, lambda: False).price - exact).mean() < 0.05 * exact.mean()


@pytest.mark.parametrize("case", ["planar80", "planar150", "grid5", "mixed_capacities", "pds06"])
def test_published_optima(shared, case):
    folder = shared / "benchmarks" / "flows" / case
    assert_solves(hf.read(folder), json.loads((folder / "expected.json").read_text())["objective"], "auto")


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("family", FAMILIES)
def test_shortest_paths_in_batches_are_those_of_each_product(family, seed, monkeypatch):
    data, random = arrays_of(hf.Network(**FAMILIES[family][0](seed))), np.random.default_rng(seed)
    monkeypatch.setattr(paths, "_BATCH_ENTRIES", 3 * len(data.tail))
    shortest = paths.ShortestPaths(build(data), random.uniform(0, 9, len(build(data).rows)))
    supply_duals, products = random.uniform(0, 9, data.supply.T.shape), range(len(data.products))
    alone = [shortest.of(p, supply_duals[p], data.supply[:, p]) for p in products]
    np.testing.assert_allclose(list(shortest.levels(products, supply_duals)), alone, rtol=1e-12)
