from dataclasses import replace

import numpy as np
import pytest
from networks import random_tables

import hubflow as hf
from hubflow.models.build import build
from hubflow.solvers.mincost import simplex
from hubflow.solvers.mincost.forest import Forest
from hubflow.solvers.runtime.compiler import compiled


@pytest.mark.parametrize("seed", range(500, 520))
def test_compiled_warm_and_cold_trees_agree(seed):
    data, random = hf.Network(**random_tables(seed))._arrays, np.random.default_rng(seed)
    data = replace(data, hub_capacity=np.ones(len(data.hubs)), lane_capacity=np.ones(len(data.tail)))
    products, problem = range(len(data.products)), build(data)
    plain, fast = (
        Forest(problem, products, simplex.solve_products),
        Forest(problem, products, compiled(simplex.solve_products)),
    )
    for _ in range(4):
        dual_cost, lane_price = (
            random.integers(0, 5, len(data.hubs)),
            random.integers(0, 2, len(data.tail)) * 1.0,
        )
        cold = Forest(problem, products)
        values = []
        for forest in (plain, fast, cold):
            forest.solve(
                np.append(dual_cost, lane_price),
                reach=random.choice([0.0, 3.0]) if forest is cold else 1.0,
            )
            on_lanes = [quantity @ lane_price[lanes] for lanes, quantity in map(forest.flows, products)]
            values.append(
                np.append(
                    forest.cost + forest.at_sites[:, data.first_hub :] @ dual_cost + on_lanes, forest.unmet
                )
            )
        assert (plain.trees == fast.trees).all()
        assert values[1] == pytest.approx(values[2], abs=1e-9)


def test_prices_that_are_not_numbers_are_refused():
    with pytest.raises(hf.SolverError, match="finite"):
        Forest(build(hf.generate(2, 2, 2, 1)._arrays), range(1)).solve(np.array([np.nan, 0]))
