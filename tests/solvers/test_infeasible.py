import pandas as pd
import pytest
from networks import METHODS, assert_solves, network, tables

import hubflow as hf

ALL = dict.fromkeys(["sg", "sh", "tg", "th", "gx", "gy", "hx", "hy"], 1)


def lanes(*pairs):
    return {tuple(pair): 1 for pair in pairs}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("supply", "hubs", "links", "cause"),
    [
        ({"s": 4, "t": 3}, {"g": 9, "h": 9}, ALL, "demand is 10 and supply is 7, which is 3 short"),
        ({"s": 9, "t": 9}, {"g": 4, "h": 3}, ALL, "too small by 3.*g and h"),
        (
            {"s": 9, "t": 9},
            {"g": 9, "h": 9},
            lanes("sg", "th", "gx", "hx"),
            "No lane brings .* to y, where demand is 4",
        ),
        ({"s": 9, "t": 9}, {"g": 9, "h": 9}, lanes("sg", "th"), "No lane leads to any sink"),
        ({"s": 9, "t": 9}, {"g": 9, "h": 9}, lanes("sg", "tg", "gx", "hy"), "No lane brings .* to y"),
        (
            {"s": 5, "t": 9},
            {"g": 9, "h": 9},
            lanes("sg", "th", "gx", "hy"),
            "1 short at x.*only from s, with a supply of 5",
        ),
        (
            {"s": 9, "t": 9},
            {"g": 2, "h": 20},
            lanes("sg", "th", "gx", "hy"),
            "hub g holds 2 and needs 4 more",
        ),
    ],
)
def test_the_cause_is_named(method, supply, hubs, links, cause):
    with pytest.raises(hf.InfeasibleError, match=cause):
        hf.solve(network(supply, {"x": 6, "y": 4}, hubs, links), method)


@pytest.mark.parametrize("method", ["direct", "prices"])
def test_lanes_that_are_too_small(method):
    net = network(
        {"s": 9}, {"x": 6}, {"g": 9, "h": 9}, lanes("gx", "hx") | {("s", "g"): (1, 2), ("s", "h"): (1, 1)}
    )
    with pytest.raises(hf.InfeasibleError, match="short by 3 in all") as error:
        hf.solve(net, method)
    assert "s → g" in str(error.value)
    assert "s → h" in str(error.value)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("unit", [1, 1e9])
@pytest.mark.parametrize("tight", ["all supply", "all hubs", "one source", "one hub"])
def test_a_shortfall_of_rounding_size_is_not_one(method, unit, tight):
    def short_by(share):
        x, spare = 6 * unit - share * 10 * unit, (4 if "all" in tight else 9) * unit
        limited, ample = (x, spare), (20 * unit, 20 * unit)
        supply, hubs = (ample, limited) if "hub" in tight else (limited, ample)
        sites = (
            dict(zip(names, values, strict=True))
            for names, values in [("st", supply), ("xy", (6 * unit, 4 * unit)), ("gh", hubs)]
        )
        return network(*sites, lanes("sg", "th", "gx", "hy"))

    assert_solves(short_by(9e-10), 20 * unit, method)
    assert_solves(short_by(1e-6), None, method)


@pytest.mark.parametrize("method", METHODS)
def test_a_small_product_is_not_rounding_in_a_large_one(method):
    rows = [("s", "g", 1, "big"), ("g", "x", 1, "big"), ("s", "h", 1, "small"), ("h", "x", 1, "small")]
    amounts = {"product": ["big", "small"], "quantity": [1e9, 1]}
    net = hf.Network(
        pd.DataFrame({"source": "s", **amounts}),
        pd.DataFrame({"sink": "x", **amounts}),
        pd.DataFrame({"hub": ["g", "h"], "capacity": [2e9, 1]}),
        pd.DataFrame(rows, columns=["origin", "destination", "cost", "product"]),
    )
    plan = hf.solve(net, method)
    assert plan.cost == 2e9 + 2
    assert not hf.verify(net.close_hub("h"), plan)
    with pytest.raises(hf.InfeasibleError, match="hub h holds 0 and needs 1 more"):
        hf.solve(net.close_hub("h"), method)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("price", [1000, 1e9])
def test_a_small_shortage_is_paid_for(method, price):
    given = tables({"s": 1e7 - 3}, {"x": 1e7}, {"g": None}, lanes("sg", "gx"))
    given["demand"]["shortage_cost"] = price
    plan = hf.solve(hf.Network(**given), method)
    assert plan.status == "optimal"
    assert plan.cost == pytest.approx(2 * (1e7 - 3) + 3 * price, rel=1e-3 if method == "gambarov" else 1e-8)
    assert plan.shortages["quantity"].sum() >= 3 - 1e-6


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("price", [5000, 1e9])
def test_a_shortage_that_is_never_needed_changes_nothing(method, price):
    net = hf.generate(4, 4, 15, 3, seed=1)
    plan = hf.solve(
        hf.Network(net.supply, net.demand.assign(shortage_cost=price), net.hubs, net.lanes), method
    )
    assert plan.status == "optimal"
    assert plan.cost == pytest.approx(hf.solve(net).cost, rel=1.1e-3 if method == "gambarov" else 1e-8)


@pytest.mark.parametrize("method", METHODS)
def test_no_demand_at_all(method):
    plan = assert_solves(network({"s": 4}, {"x": 0}, {"g": 1}, lanes("sg", "gx")), 0, method)
    assert plan.flows.empty
    assert plan.unused_supply["quantity"].tolist() == [4]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("big_m", [99999999, 1e30])
def test_a_big_m_cost_is_avoided_or_warned_of(method, big_m):
    net = network({"s": 10}, {"x": 10}, {"g": 10, "h": 10}, lanes("sg", "sh", "gx") | {("h", "x"): big_m})
    assert hf.solve(net, method).cost == 20
    with pytest.warns(hf.HubflowWarning, match="stand-in.*h → x"):
        plan = hf.solve(net.with_capacity("g", 9), method)
    assert plan.cost == pytest.approx(big_m + 19, rel=1e-3 if method == "gambarov" else 1e-9)
