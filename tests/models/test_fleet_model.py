import pyomo.environ as pyo
import pytest
from fleet_enumeration import enumerated, recosted, routes_of, skip_without

from hubflow.fleet.design import design_fleet, solve_fleet_model
from hubflow.instances.errors import DataError, InfeasibleError, MethodError, SolverError
from hubflow.instances.examples.routes import example_routes
from hubflow.models.fleet.grid import FleetGrid
from hubflow.models.fleet.model import fleet_model

ROUTES = routes_of([600, 950, 2200, 4100, 5800, 9000], [9e4, 6e4, 8e5, 5e5, 3e6, 2e6])
GRID = FleetGrid(mach=[0.77, 0.79, 0.81], seats=[70, 180, 400], range_km=[1000, 2200, 4100, 6000, 9000])


@pytest.fixture
def model():
    return fleet_model(ROUTES, 3, grid=GRID)


@pytest.mark.parametrize("solver", ["highs", "glpk", "cbc"])
def test_one_speed_for_all_changes_the_optimum_as_enumeration_says(model, solver):
    skip_without(solver)
    free = solve_fleet_model(model, solver)
    model.one_speed = pyo.Constraint([2, 3], rule=lambda m, i: m.speed[i] == m.speed[1])
    tied = solve_fleet_model(model, solver)
    assert free.cost == pytest.approx(enumerated(ROUTES, 3, GRID))
    assert tied.cost == pytest.approx(
        enumerated(ROUTES, 3, GRID, rule=lambda d: len({m for m, _, _ in d}) == 1)
    )
    assert tied.cost > free.cost * (1 + 1e-5)
    assert tied.types["mach"].nunique() == 1


def test_a_clone_takes_a_rule_and_leaves_the_original_alone(model):
    clone = model.clone()
    clone.family = pyo.Constraint(expr=clone.seats[3] <= 3 * clone.seats[1])
    expected = enumerated(ROUTES, 3, GRID, rule=lambda designs: designs[2][1] <= 3 * designs[0][1])
    assert solve_fleet_model(clone).cost == pytest.approx(expected)
    assert solve_fleet_model(model).cost < expected


def test_the_expressions_hold_the_answer(model):
    fleet = solve_fleet_model(model)
    columns = {"speed": "speed_kmh", "mach": "mach", "seats": "seats", "design_range": "design_range_km"}
    for name, column in {**columns, "type_cost": "cost"}.items():
        values = [pyo.value(model.component(name)[i]) for i in model.TYPES]
        assert values == pytest.approx(fleet.types[column].tolist())
    assert pyo.value(model.cost) == pytest.approx(recosted(fleet))


def test_types_are_numbered_on_across_subsets():
    model = fleet_model(ROUTES, 2, bands=[600_000], grid=GRID)
    fleet = solve_fleet_model(model)
    assert [model.subset[i] for i in model.TYPES] == fleet.types["subset"].tolist()
    assert fleet.cost == pytest.approx(design_fleet(ROUTES, 2, bands=[600_000], grid=GRID).cost)


def test_rules_that_no_fleet_keeps(model):
    model.tiny = pyo.Constraint(expr=model.seats[1] <= 60)
    with pytest.raises(InfeasibleError, match="rule that you added"):
        solve_fleet_model(model)


def test_another_objective_gives_no_bound_on_cost(model):
    model.cost.deactivate()
    model.roomy = pyo.Objective(expr=sum(model.seats[i] for i in model.TYPES), sense=pyo.maximize)
    fleet = solve_fleet_model(model)
    assert fleet.types["seats"].tolist() == [400, 400, 400]
    assert fleet.cost == pytest.approx(recosted(fleet))
    assert fleet.grid_bound == -float("inf")
    assert "your own objective" in repr(fleet)


def test_a_broken_chain_is_not_reported_as_a_fleet(model):
    model.ranges_chain.deactivate()
    with pytest.raises(SolverError, match="not a fleet"):
        solve_fleet_model(model)


def test_models_that_cannot_be_built():
    with pytest.raises(MethodError, match="binary variables"):
        fleet_model(example_routes(), 3, grid=FleetGrid(mach=0.001, seats=1))
    with pytest.raises(DataError, match="only 2"):
        fleet_model(routes_of([1500, 3000]), 3)
