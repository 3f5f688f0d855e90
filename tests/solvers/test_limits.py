"""The one type for limits, with sizes, weights of both signs and terms for single products."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from networks import random_tables

import hubflow as hf
from hubflow.instances.network import arrays_of
from hubflow.instances.vectors import Flows, Terms
from hubflow.models.build import build
from hubflow.models.rows import LinkingRows
from hubflow.solvers.gateway import choose_solver
from hubflow.solvers.prices.pricing import PricedProducts
from hubflow.solvers.proof.bound import lower_bound
from hubflow.solvers.runtime.run import LooksInfeasible, Settings


def with_random_limits(seed):
    """A network, and its limits as a dense (row, product, lane) array made term by term."""
    data, random = arrays_of(hf.Network(**random_tables(seed))), np.random.default_rng(seed)
    products, lanes, rows, count = len(data.products), len(data.tail), 4, 12
    terms = Terms(
        random.integers(rows, size=count),
        random.integers(data.first_sink + lanes, size=count),
        random.integers(-1, products, count),
        random.uniform(-1, 3, count),
    )
    sized, size = random.random(rows) < 0.5, random.uniform(0.3, 3, products)
    plain = build(data)
    linking = LinkingRows(
        plain.rows.names,
        np.ones(rows),
        sized,
        np.ones(rows),
        terms,
        size,
        data.first_sink,
        data.first_sink + lanes,
    )
    problem = replace(plain, rows=linking)
    dense = np.zeros((rows, products, lanes))
    for row, place, product, weight in zip(*terms, strict=True):
        ends = (
            data.tail
            if place < data.first_hub
            else data.head
            if place < data.first_sink
            else np.arange(lanes) + data.first_sink
        )
        owners = np.arange(products) == product if product >= 0 else np.ones(products)
        dense[row] += weight * np.outer(owners * (size if sized[row] else 1), ends == place)
    return problem, dense, random


@pytest.mark.parametrize("seed", range(20))
def test_entries_loads_and_dual_costs_are_one_matrix(seed):
    problem, dense, random = with_random_limits(seed)
    data = problem.network
    product, lane = (part.ravel() for part in np.indices(dense.shape[1:]))
    matrix = np.zeros((len(dense), len(lane)))
    item, row, value = problem.entries(lane, product)
    matrix[row, item] = value
    assert matrix == pytest.approx(dense.reshape(matrix.shape))

    quantity, price = random.random(len(lane)), random.random(len(dense))
    assert problem.load(Flows(lane, product, quantity)) == pytest.approx(matrix @ quantity)
    dual_costs = problem.rows.dual_costs(price)
    for at in range(len(data.products)):
        at_site = np.append(dual_costs.at_site[at], np.zeros(len(data.sinks)))
        at_ends = at_site[data.tail] * (data.tail < data.first_hub) + at_site[data.head]
        assert dual_costs.added_to(at_ends, at) == pytest.approx(price @ dense[:, at])


@pytest.mark.parametrize("seed", range(20, 50))
def test_the_simplex_the_priced_model_and_the_proof_pay_the_same_dual_costs(seed):
    data, _, random = with_random_limits(seed)
    price, bounds = random.random(4) / 20, []
    for solver in ("auto", "highs"):
        with (
            suppress(LooksInfeasible, hf.InfeasibleError),
            PricedProducts(data, Settings(choose_solver(solver))) as products,
        ):
            priced = products.solve(price, 1.0)
            bounds += [priced.bound, lower_bound(data, priced.certificate)]
    assert bounds == pytest.approx(bounds[:1] * 4)
