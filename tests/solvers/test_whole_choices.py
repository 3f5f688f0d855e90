"""Whole loads, existing sites and phases, against the tests' own model."""

import json

import pyomo.environ as pyo
import pytest
from study import LINEAR, WHOLE, study_optimum, study_tables

import hubflow as hf

pytestmark = pytest.mark.filterwarnings("ignore::hubflow.HubflowWarning")


def checked(net, optimum, *methods):
    for method in methods:
        if optimum is None:
            with pytest.raises(hf.InfeasibleError):
                hf.solve(net, method)
            continue
        plan, right = hf.solve(net, method), pytest.approx(optimum, 2e-6, 1e-6)
        assert (plan.status, plan.cost, sum(plan.costs.values())) == ("optimal", right, right), method
        assert hf.verify(net, plan).problems == () and "other" not in plan.costs
    return None if optimum is None else plan


@pytest.mark.parametrize("case", ["loads", "existing", "phased", "everything"])
def test_worked_cases(shared, case, tmp_path):
    optimum = json.loads((shared / "study" / case / "expected.json").read_text())["objective"]
    net = hf.read(shared / "study" / case)
    plan = checked(net, optimum, "direct", "auto", "prices")
    for method, mutable in [("direct", True), ("prices", False)]:
        of_model = hf.solve_model(model := hf.models.full_model(net, mutable=mutable), method=method)
        assert (pyo.value(model.total_cost), of_model.cost) == pytest.approx([optimum] * 2)
        assert of_model.costs.keys() == plan.costs.keys() and hf.verify(model, of_model)
    plan.write(tmp_path / "plan.xlsx")
    again = hf.verify(net, tmp_path / "plan.xlsx")
    assert (again.problems, again.cost) == ((), pytest.approx(optimum))


@pytest.mark.parametrize("seed", range(24))
def test_random_mixes(seed, tmp_path):
    tables = study_tables(seed, (*LINEAR, *WHOLE) if seed % 2 else (*WHOLE, "phased", "modes", "plant_stock"))
    net = hf.Network(**tables)
    checked(net, study_optimum(tables), "direct", "auto", "prices")
    net.write(tmp_path)
    assert hf.read(tmp_path) == net
