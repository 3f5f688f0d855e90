"""The fleet's model, when the solver ends with something other than a proof."""

import pyomo.environ as pyo
import pytest
from fleet_enumeration import enumerated, routes_of, skip_without

from hubflow.fleet.design import solve_fleet_model
from hubflow.instances.errors import MethodError
from hubflow.models.fleet.grid import FleetGrid
from hubflow.models.fleet.model import fleet_model

ROUTES = routes_of([600, 950, 2200, 4100, 5800, 9000], [9e4, 6e4, 8e5, 5e5, 3e6, 2e6])
GRID = FleetGrid(mach=[0.77, 0.79, 0.81], seats=[70, 180, 400], range_km=[1000, 2200, 4100, 6000, 9000])


@pytest.mark.parametrize("solver", ["highs", "glpk", "cbc"])
def test_an_unbounded_model_blames_the_added_variables(solver):
    skip_without(solver)
    model = fleet_model(ROUTES, 3, grid=GRID)
    model.subsidy = pyo.Var()
    model.cost.expr -= model.subsidy
    with pytest.raises(MethodError, match="unbounded: the variables that you added"):
        solve_fleet_model(model, solver)


def test_a_search_that_proves_nothing_is_not_optimal():
    skip_without("cbc")
    fleet = solve_fleet_model(fleet_model(ROUTES, 3, grid=GRID), "cbc", solver_options={"log": 0})
    assert fleet.status == "iteration_limit"
    assert fleet.grid_bound < enumerated(ROUTES, 3, GRID)


def test_the_solvers_own_gap_is_noted():
    fleet = solve_fleet_model(fleet_model(ROUTES, 3, grid=GRID), solver_options={"mip_rel_gap": 0.2})
    assert "The solver's own gap of 0.2 held, in place of hubflow's." in fleet.notes
