"""The model that is exported for a fleet."""

import highspy
import pyomo.environ as pyo
import pytest
from fleet_enumeration import routes_of

import hubflow as hf
from hubflow.cli import main

TABLE = routes_of([600, 2500.5, 7000], [5e4, 9e5, 2e6])


@pytest.fixture
def routes_file(tmp_path):
    TABLE.to_csv(tmp_path / "given.csv", index=False)
    return tmp_path / "given.csv"


def test_a_model_keeps_its_rules_and_protects_its_file(routes_file, tmp_path):
    model = hf.models.fleet_model(hf.read_routes(routes_file.rename(tmp_path / "routes.lp")), 2)
    model.small = pyo.Constraint(expr=model.seats[2] <= 200)
    hf.export(model, tmp_path / "fleet.lp")
    assert "small" in (tmp_path / "fleet.lp").read_text()
    with pytest.raises(hf.DataError, match=r"routes\.lp"):
        hf.export(model, tmp_path / "routes.lp")


@pytest.mark.parametrize("other", [None, "routes.csv", pyo.ConcreteModel()])
def test_anything_else_is_refused(other, tmp_path):
    with pytest.raises(hf.DataError, match="Routes or a model"):
        hf.export(other, tmp_path / "fleet.lp")


def test_the_command_writes_a_model_with_the_same_optimum(routes_file, tmp_path):
    assert main(["export", str(routes_file), str(tmp_path / "fleet.lp")]) == 0
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(tmp_path / "fleet.lp"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(hf.design_fleet(TABLE, 3, "direct").cost, rel=1e-4)


def test_verify_takes_routes_and_a_fleet(routes_file):
    routes = hf.read_routes(routes_file)
    assert hf.verify(routes, hf.design_fleet(routes, 2)).ok
