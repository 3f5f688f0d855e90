"""The fleet for a researcher: a changed model, types of one's own, speeds in km/h and random routes."""

import json
import math
import pickle
import re

import pandas as pd
import pyomo.environ as pyo
import pytest
from fleet_enumeration import Erratic, enumerated, routes_of

import hubflow as hf
from hubflow.cli import main
from hubflow.models.fleet import grid as grids

pytestmark = pytest.mark.filterwarnings("error")

TABLE = routes_of([600, 950, 2200, 4100, 5800, 9000], [9e4, 6e4, 8e5, 5e5, 3e6, 2e6])
ROUTES = hf.Routes(TABLE)
GRID = hf.FleetGrid(mach=[0.77, 0.81], seats=[70, 180, 400], range_km=[1000, 2200, 4100, 9000])
KMH = 3.6 * 295.07
TYPES = [
    {"type": "small", "design_range_km": 4500, "mach": 0.78, "seats": 100},
    {"type": "large", "design_range_km": 9500, "speed_kmh": 870, "seats": 300},
    {"type": "idle", "design_range_km": 500, "mach": 0.7, "seats": 50},
]


@pytest.fixture
def model():
    return hf.models.fleet_model(ROUTES, 3, grid=GRID)


def test_each_component_has_its_equation(model):
    parts = model.component_objects((pyo.Var, pyo.Expression, pyo.Constraint, pyo.Objective))
    assert {part.name: "".join(re.findall(r"\((\d)\)", part.doc)) for part in parts} == {
        "cost": "2",
        **dict.fromkeys(["design_range", "ranges_chain", "classes_in_order"], "3"),
        **dict.fromkeys(["mach", "speed", "seats", "one_design"], "4"),
        "pick": "34",
        "type_cost": "5",
    }


def test_an_unchanged_model_is_compared_by_both_methods(model):
    hf.solve_model(model)
    model.off = pyo.Constraint(expr=model.seats[1] >= 400)
    model.off.deactivate()
    result = hf.compare(pickle.loads(pickle.dumps(model)), solver="highs")
    assert result.table["verdict"].tolist() == ["agrees"] * 2
    assert result.table["cost"].tolist() == pytest.approx([enumerated(TABLE, 3, GRID)] * 2)
    with pytest.raises(hf.MethodError, match="Give types to fleet_model"):
        hf.compare(model, types=2)


@pytest.mark.parametrize(
    "options", [{"bands": [2e5]}, {"classes": "standard"}, {"cost_model": Erratic(), "speed_kmh": (800, 850)}]
)
def test_the_recursion_takes_the_models_own_grid_and_options(options):
    model = hf.models.fleet_model(hf.generate_routes(30, 1), 2, seats=(150, 200), **options)
    result = hf.compare(model)
    assert result.table["verdict"].tolist() == ["agrees"] * 2
    assert result.plans[0].cost == pytest.approx(result.plans[1].cost, rel=1e-7)


def used_pick(model):
    return next(each for each in model.pick.values() if each.value > 0.5)


@pytest.mark.parametrize(
    ("change", "name", "is_broken"),
    [
        (lambda m: m.add_component("own", pyo.Constraint(expr=m.seats[3] >= 400)), "own", True),
        (lambda m: used_pick(m).fix(0), "pick", True),
        (lambda m: used_pick(m).setub(0), "pick", True),
        (lambda m: m.one_design[1].set_value(m.seats[1] == 400), "one_design", True),
        (lambda m: m.ranges_chain.deactivate(), "ranges_chain", False),
        (lambda m: m.cost.set_value(m.seats[1]), "cost", False),
        (lambda m: m.cost.set_sense(pyo.maximize), "cost", False),
        (lambda m: m.type_cost[1].set_value(2 * m.type_cost[1].expr), "cost", False),
    ],
)
def test_no_change_is_passed_over(model, change, name, is_broken):
    before = hf.solve_model(model)
    change(model)
    [row] = hf.compare(model, "dp").table.to_dict("records")
    assert row["status"] == "not applicable"
    assert f"model: {name}" in row["verdict"]
    verdict = hf.verify(model, before)
    assert [problem.startswith(name) for problem in verdict.problems] == [True] * is_broken


def test_added_variables_are_solved_and_checked(model):
    free = hf.solve_model(model)
    model.family = pyo.Block()
    model.family.base = base = pyo.Var(bounds=(0, 500))
    model.family.least = pyo.Constraint(model.TYPES, rule=lambda _, i: model.seats[i] >= base)
    model.family.most = pyo.Constraint(model.TYPES, rule=lambda _, i: model.seats[i] <= 2 * base)
    result = hf.compare(model)
    assert result.table["status"].tolist() == ["not applicable", "optimal"]
    assert result.agrees
    fleet = result.plans[1]
    expected = enumerated(TABLE, 3, GRID, rule=lambda ds: max(d[1] for d in ds) <= 2 * min(d[1] for d in ds))
    assert free.cost < fleet.cost == pytest.approx(expected)

    base.set_value(1)
    assert hf.verify(model, fleet)
    assert "no value for family.base" in hf.verify(model, free).problems[0]
    assert base.value == 1
    base.setub(10)
    assert "its maximum is 10" in hf.verify(model, fleet).problems[0]


def test_verify_takes_any_kind_of_row_or_says_why_not(model):
    fleet = hf.solve_model(model)
    assert "objective" not in repr(hf.verify(model, fleet))
    model.type_cost[1].set_value(0)
    assert "not your own objective" in repr(hf.verify(model, fleet))
    model.product = pyo.Constraint(expr=model.seats[1] * model.mach[1] <= 1)
    model.one = pyo.SOSConstraint(var=model.pick, sos=1)
    assert [problem.split()[0] for problem in hf.verify(model, fleet).problems] == ["product", "one"]
    model.yes = pyo.BooleanVar()
    model.logic = pyo.LogicalConstraint(expr=model.yes)
    with pytest.raises(hf.MethodError, match="logic"):
        hf.verify(model, fleet)


def test_a_fleet_is_held_to_the_models_options(model):
    assert hf.verify(model, hf.design_fleet(ROUTES, 3, grid=GRID))
    for options, message in [
        ({"types": 3}, "grid does not hold type 1"),
        ({"types": 2, "grid": GRID}, "has 2 types"),
        ({"types": 3, "grid": GRID, "cost_model": hf.AircraftCosts(fuel_price=2)}, "(2) Route by route"),
    ]:
        assert message in repr(hf.verify(model, hf.design_fleet(ROUTES, **options)))


@pytest.mark.parametrize("costs", [hf.AircraftCosts(fuel_price=2), Erratic()])
def test_own_types_fly_the_routes_where_they_are_cheapest(costs):
    designs = {"small": (0.78, 100, 4500), "large": (870 / KMH, 300, 9500)}
    cheapest = [
        min((float(costs.route_cost(*d, km, people)), name) for name, d in designs.items() if km <= d[2])
        for km, people in zip(TABLE["distance_km"], TABLE["passengers"], strict=True)
    ]
    development = sum(costs.development_cost(*design) for design in designs.values())
    verdict = hf.verify(ROUTES, TYPES, cost_model=costs)
    assert verdict.routes["type"].tolist() == [name for _, name in cheapest]
    assert verdict.costs["development"] == pytest.approx(development)
    assert verdict.cost == pytest.approx(sum(cost for cost, _ in cheapest) + development)
    assert verdict.types["cost"].sum() == pytest.approx(verdict.cost)
    assert "No route is flown by type idle" in repr(verdict)


def test_types_come_from_a_fleet_or_a_file(tmp_path):
    fleet = hf.design_fleet(ROUTES, 1, grid=GRID)
    for name in ("fleet.xlsx", "folder"):
        fleet.write(tmp_path / name)
    for types in (fleet.types, fleet.types.drop(columns="mach"), *tmp_path.iterdir()):
        assert hf.verify(ROUTES, types).cost == pytest.approx(fleet.cost)
    (tmp_path / "own.csv").write_text("Name;Range (km);Mach;Seats\nJet;9.500;0,8;200\n")
    same = [{"range_km": 9500, "mach": 0.8, "seats": 200}]
    assert hf.verify(ROUTES, tmp_path / "own.csv").cost == hf.verify(ROUTES, same).cost > 0
    with pytest.raises(hf.DataError, match="cost_model is only for"):
        hf.verify(ROUTES, fleet, cost_model=Erratic())


def test_routes_that_no_type_can_fly_are_named():
    verdict = hf.verify(ROUTES, [TYPES[0], TYPES[1] | {"design_range_km": 90_000}])
    assert verdict.problems == ("None of the types can fly A5–Z and A4–Z.",)
    assert verdict.routes["type"].isna().tolist() == [False] * 4 + [True] * 2
    assert math.isnan(verdict.cost)
    assert "no such aircraft as type large" in repr(verdict)
    assert not hf.verify(ROUTES, TYPES[2:])


@pytest.mark.parametrize(
    ("types", "message"),
    [
        ([], "empty"),
        ([(4000, 0.8, 100)], "a dict for each"),
        (pd.DataFrame(TYPES)[:0], "a row for each type"),
        ([{"range": 4000, "mach": 0.8, "seats": 100}], "design_range_km"),
        ([TYPES[0] | {"range_km": 1}], "one column each"),
        ([TYPES[0] | {"seats": 99.5}], '"99.5" is not a whole number'),
        ([TYPES[0] | {"design_range_km": "far"}], '"far" is not a number'),
        ([TYPES[0], TYPES[2] | {"mach": None}], 'index 1, column "mach"'),
        ([TYPES[0] | {"mach": 850}], "head the column speed_kmh"),
        ([TYPES[0] | {"speed_kmh": 900}], "not 900 km/h"),
        ([TYPES[0]] * 2, "more than one type"),
    ],
)
def test_bad_types_are_refused(types, message):
    with pytest.raises(hf.DataError, match=message):
        hf.verify(ROUTES, types)


def test_speed_is_bounded_in_kmh(capsys):
    in_kmh = hf.design_fleet(ROUTES, 2, speed_kmh=(600, 700))  # below the default bounds on Mach
    assert in_kmh.cost == pytest.approx(hf.design_fleet(ROUTES, 2, mach=(600 / KMH, 700 / KMH)).cost)
    assert hf.verify(ROUTES, in_kmh)
    assert main(["fleet", "--types", "1", "--speed-kmh", "900,950", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["types"][0]["speed_kmh"] == pytest.approx(900)


def test_a_class_has_its_own_speed_by_the_cost_models_own_formula():
    class Curved(hf.AircraftCosts):
        def speed(self, mach):
            return 1250 * mach**2

    classes = [hf.AircraftClass("slow", (0, 3000), speed_kmh=(800, 800)), hf.AircraftClass("long")]
    fleet = hf.design_fleet(ROUTES, 2, classes=classes, mach=(0.75, 0.75), cost_model=Curved())
    assert fleet.types["mach"].tolist() == pytest.approx([0.8, 0.75])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"speed_kmh": (800, 900), "mach": (0.7, 0.9)}, "not both"),
        ({"speed_kmh": (900, 800)}, "wrong order"),
        ({"speed_kmh": (0, 800)}, "speed of 0 km/h"),
        ({"speed_kmh": (800, math.inf)}, "speed of inf km/h"),
        ({"mach": (800, 900)}, "use speed_kmh"),
    ],
)
def test_bad_speeds_are_refused(options, message):
    with pytest.raises(hf.DataError, match=message):
        hf.design_fleet(ROUTES, **options)


def test_impossible_speeds_are_refused_without_trying_every_route(capsys, monkeypatch):
    tried, flies = [], grids._flies
    monkeypatch.setattr(grids, "_flies", lambda *arguments: tried.append(1) or flies(*arguments))
    assert main(["fleet", "--mach", "5,6"]) != 0
    assert f"leave out the {len(hf.example_routes())} routes" in capsys.readouterr().err
    assert len(tried) < 20


@pytest.mark.parametrize("n", [1, 3, 500])
def test_generated_routes(n):
    routes = hf.generate_routes(n, 7)
    assert len(routes) == n
    assert routes == hf.generate_routes(n, seed=7) != hf.generate_routes(n, 8)
    assert hf.Routes(routes.table) == routes  # the reader finds nothing to merge or leave out
    assert routes.table["distance_km"].between(300, 12_000).all()
    assert 2e4 < routes.table["passengers"].median() < 5e6
    assert hf.verify(routes, hf.design_fleet(routes, 1))


@pytest.mark.parametrize("arguments", [(0,), (-1,), (2.5,), ("9",), (True,), (10**9,), (5, -1), (5, None)])
def test_bad_arguments_of_the_generator(arguments):
    with pytest.raises(hf.DataError, match="must be a whole number"):
        hf.generate_routes(*arguments)


def test_options_by_label_are_refused_for_a_fleet():
    with pytest.raises(hf.MethodError, match="names of methods"):
        hf.compare(ROUTES, {"dp": {"types": 2}})
