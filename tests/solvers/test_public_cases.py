import json

import pytest

import hubflow as hf

SPLIT = ["fernandes", "jade_100_cities", "kubo_japan", "ryan_electronics", "saci_200_stores", "williams"]
COUPLED = ["ampl_multi", "ds775_big", "globalflow"]
MILP = ["nerd_root_beer", "orlib_cap41"]


def case(shared, name):
    expected = json.loads((shared / "cases" / name / "expected.json").read_text("utf-8"))
    return hf.read(shared / "cases" / name), expected["objective"], expected.get("abs_tol")


@pytest.mark.parametrize(
    ("name", "method"),
    [(name, method) for name in SPLIT + COUPLED + MILP for method in ("auto", "direct")]
    + [(name, "prices") for name in [*SPLIT, *COUPLED, "steel"]]
    + [(name, "benders") for name in SPLIT]
    + [("steel", "auto")],
)
def test_exact_methods(shared, name, method):
    net, objective, tolerance = case(shared, name)
    plan = hf.solve(net, method)
    assert plan.status == "optimal"
    assert plan.cost == pytest.approx(objective, rel=None if tolerance else 1e-6, abs=tolerance)
    assert hf.verify(net, plan)


@pytest.mark.parametrize("name", [*SPLIT, "steel"])
def test_gambarov(shared, name):
    net, objective, _ = case(shared, name)
    slow = name in ("kubo_japan", "steel")
    plan = hf.solve(net, "gambarov", max_iterations=5 if slow else None)
    assert hf.verify(net, plan)
    assert plan.bound <= objective * (1 + 1e-7)
    assert plan.status == ("iteration_limit" if slow else "optimal")
    assert (plan.cost <= objective * 1.00101) != slow


def test_gambarov_closes_in_where_each_hub_has_few_lanes(shared):
    net, objective, _ = case(shared, "kubo_japan")
    assert hf.solve(net, "gambarov", gap=2e-3).cost <= objective * 1.002


@pytest.mark.parametrize(
    ("name", "method", "reason"),
    [
        ("ds775_big", "gambarov", "lane capacities.*direct and prices"),
        ("globalflow", "benders", "hub-to-hub"),
        ("orlib_cap41", "benders", "fixed costs.*direct and prices"),
    ],
)
def test_a_method_that_does_not_apply_says_why(shared, name, method, reason):
    with pytest.raises(hf.MethodError, match=reason):
        hf.solve(case(shared, name)[0], method)


@pytest.mark.parametrize(
    ("name", "method", "cause"),
    [
        ("infeasible_kubo_japan", method, r"Product D .*3,322\.1.*1,626.*1,696\.1")
        for method in ("direct", "gambarov", "benders", "prices")
    ]
    + [
        ("infeasible_globalflow", method, "S6 → H3 holds 451.*\n.*S9 → H3 holds 403")
        for method in ("direct", "prices")
    ],
)
def test_infeasible_cases(shared, name, method, cause):
    with pytest.raises(hf.InfeasibleError, match=cause):
        hf.solve(case(shared, name)[0], method)
