"""Models pickle once their builder's local functions are dropped."""

import pickle

import pyomo.environ as pyo
import pytest
from fleet_enumeration import Erratic, enumerated, routes_of

import hubflow as hf
from hubflow.models.pyomo.origin import without_rules

ROUTES = routes_of([600, 950, 2200, 4100, 5800, 9000], [9e4, 6e4, 8e5, 5e5, 3e6, 2e6])
GRID = hf.FleetGrid(mach=[0.77, 0.79, 0.81], seats=[70, 180, 400], range_km=[1000, 2200, 4100, 6000, 9000])


def copy_of(model):
    return pickle.loads(pickle.dumps(model))


@pytest.mark.parametrize("cost_model", [None, Erratic()])
def test_a_copy_solves_to_the_optimum(cost_model):
    copy = copy_of(hf.models.fleet_model(ROUTES, 3, grid=GRID, cost_model=cost_model))
    assert hf.solve_model(copy).cost == pytest.approx(enumerated(ROUTES, 3, GRID, model=cost_model))
    assert copy.subset[3] == "all"


def test_a_solved_model_pickles_with_its_added_rule():
    model = hf.models.fleet_model(ROUTES, 3, grid=GRID)
    free = hf.solve_model(model)
    model.family = pyo.Constraint(expr=model.seats[3] <= 3 * model.seats[1])
    expected = enumerated(ROUTES, 3, GRID, rule=lambda designs: designs[2][1] <= 3 * designs[0][1])
    assert hf.solve_model(copy_of(model)).cost == pytest.approx(expected)
    assert expected > free.cost


def test_every_kind_of_component_keeps_its_values():
    m = pyo.ConcreteModel()
    m.I = pyo.Set(initialize=lambda _: [1, 2])
    m.J = pyo.Set(m.I, initialize=lambda _, i: range(i))
    m.K = pyo.Set(initialize=(k for k in "ab"))
    m.p = pyo.Param(m.I, initialize=lambda _, i: 10 * i)
    m.q = pyo.Param(m.I, initialize=lambda _, i: -i, mutable=True)
    m.constant = pyo.Param(m.I, initialize=7, mutable=True)
    m.x = pyo.Var(m.I, bounds=lambda _, i: (0, i), initialize=lambda _, i: i, domain=lambda *_: pyo.Integers)
    m.sparse = pyo.Var(m.I, dense=False, bounds=lambda _, i: (i, None))
    m.e = pyo.Expression(m.I, rule=lambda m, i: m.q[i] * m.x[i] if i == 2 else pyo.Expression.Skip)
    m.block = pyo.Block()
    m.block.row = pyo.Constraint(m.I, rule=lambda _, i: m.x[i] <= 5 if i == 1 else pyo.Constraint.Skip)
    m.aim = pyo.Objective(rule=lambda m: m.e[2], sense=pyo.maximize)
    with pytest.raises((AttributeError, pickle.PicklingError)):
        pickle.dumps(m)

    assert without_rules(m) is m
    copy = copy_of(m)
    assert (list(copy.I), list(copy.J[2]), list(copy.K)) == ([1, 2], [0, 1], ["a", "b"])
    assert (copy.p[2], copy.q[1].value, copy.constant[2].value) == (20, -1, 7)
    assert (copy.x[2].bounds, copy.x[2].is_integer(), copy.sparse[2].lb) == ((0, 2), True, 2)
    assert (list(copy.block.row), copy.aim.sense, pyo.value(copy.aim)) == ([1], pyo.maximize, -4)
    copy.q[2] = 3
    assert pyo.value(copy.aim) == 6
    for skipped in (copy.e, copy.block.row):
        with pytest.raises(KeyError):
            skipped[3 - next(iter(skipped))]
