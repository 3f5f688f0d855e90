"""Flows that the user brings, and scenarios from a table."""

import json

import pandas as pd
import pytest
from table_files import SEASON, folder, frame, network, season

import hubflow as hf
from hubflow.cli import main

TODAY = (
    "From,To,SKU,Shipped\nLyon,Ulm,tea,1100\nLyon,Bern,tea,40\nLyon,Ulm,jam,260\n"
    "Ulm,NA,tea,1100\nBern,007,tea,40\nUlm,NA,jam,200\nUlm,Rome,jam,60\n"
)
TODAYS_COST = 2 * 1360 + 1.5 * 40 + 5 * 1300 + 4 * 40 + 6 * 60
BEST_COST = 1.5 * 1340 + 2 * 60 + 3 * 1300 + 4 * 40 + 6 * 60
OWN = {
    "supply": SEASON["supply"].replace("30", "12") + "Bern,tea,20\n",
    "demand": SEASON["demand"] + "Ulm,jam,2,3\n",
}


def solved(net):
    return hf.solve(net, progress=False)


@pytest.mark.parametrize("target", ["plan.xlsx", "plan"])
@pytest.mark.parametrize(
    "make",
    [
        network,
        season,
        lambda: season(**OWN),
        lambda: hf.example("seasonal"),
        lambda: hf.example("depots").with_settings(min_open=5),
    ],
)
def test_a_plan_that_was_written_verifies_at_its_cost(tmp_path, make, target):
    plan = solved(make())
    plan.write(tmp_path / target)
    verdict = hf.verify(plan.network, tmp_path / target)
    assert (verdict.problems, verdict.cost, verdict.bound) == ((), pytest.approx(plan.cost), None)


@pytest.mark.parametrize("make", [season, lambda: season(**OWN), lambda: hf.example("seasonal")])
def test_flows_alone_imply_their_stock(make):
    plan = solved(make())
    verdict = hf.verify(plan.network, plan.flows)
    assert (verdict.problems, verdict.costs) == ((), pytest.approx(plan.costs))


def test_flows_in_other_shapes():
    long = frame(TODAY, dtype={"To": str})
    wide = long.pivot_table("Shipped", ["From", "To"], "SKU").reset_index()
    matrix = long.pivot_table("Shipped", ["SKU", "From"], "To").reset_index()
    for flows in (long, wide, matrix):
        verdict = hf.verify(network(), flows)
        assert (verdict.problems, verdict.cost) == ((), pytest.approx(TODAYS_COST))


@pytest.mark.parametrize(
    ("change", "problem", "has_saving"),
    [
        (("Ulm,Rome,jam,60", "Ulm,Rome,jam,50"), "(4) Rome gets 50 of jam but needs 60", True),
        (("Ulm,Rome", "Ulm,Roma"), 'row 8: the network has no site "Roma". Did you mean "Rome"', False),
        (("Ulm,Rome", "Bern,Rome"), "no lane Bern → Rome", False),
        (("Lyon,Bern,tea,40", "Lyon,Bern,tea,140"), "(2) Lyon sends 1,240 of tea but has 1,200", True),
        (("Lyon,Bern,tea,40", "Lyon,Bern,tea,900"), "(2) Lyon sends 2,000", False),
    ],
)
def test_flows_that_break_a_rule_fail_and_may_get_a_saving(tmp_path, capsys, change, problem, has_saving):
    (today := tmp_path / "today.csv").write_text(TODAY.replace(*change))
    net = str(folder(tmp_path / "net"))
    assert main(["verify", net, str(today)]) == 1
    assert problem in capsys.readouterr().out
    assert main(["solve", net, "--baseline", str(today), "--json"]) == 0
    assert (json.loads(capsys.readouterr().out)["baseline"]["saving"] is not None) == has_saving


@pytest.mark.parametrize(
    ("flows", "message"),
    [
        ("From,To,Shipped\nLyon,Ulm,1", "no product column"),
        ("From,To,SKU,Cost\nLyon,Ulm,tea,1", "origin, destination and quantity"),
        ("From,To,SKU,Qty\nLyon,Ulm,jam,2\nLyon,Ulm,tea,1,100", "row 3: .* beyond the header"),
        ("From,To,SKU,Qty\nLyon,Ulm,tea,lots", 'today.csv, row 2: quantity is "lots"'),
    ],
)
def test_flows_that_cannot_be_read(tmp_path, flows, message):
    (tmp_path / "today.csv").write_text(flows)
    with pytest.raises(hf.DataError, match=message):
        hf.verify(network(), tmp_path / "today.csv")


def test_flows_on_a_sheet_for_each_leg(tmp_path):
    today = frame(TODAY, dtype={"To": str}).rename(columns={"Shipped": "Barrels"})
    with pd.ExcelWriter(tmp_path / "today.xlsx") as book:
        today[:3].to_excel(book, sheet_name="Inbound", index=False)
        today[3:].to_excel(book, sheet_name="Outbound", index=False)
    with pytest.warns(hf.HubflowWarning, match='"Barrels", as the quantity'):
        verdict = hf.verify(network(), tmp_path / "today.xlsx")
    assert (verdict.problems, verdict.cost) == ((), pytest.approx(TODAYS_COST))


def test_a_capacity_above_the_supply_is_not_ignored_silently():
    with pytest.warns(hf.HubflowWarning, match="changes nothing at Lyon.*scale_supply"):
        network().with_capacity("Lyon", 1e6)


def test_flows_by_a_dearer_mode_are_not_costed_at_the_cheapest():
    net = network(
        supply="source\nA",
        demand="sink,quantity\nX,1",
        hubs=None,
        lanes="from,to,mode,cost\nA,X,road,4\nA,X,rail,3",
    )
    assert hf.verify(net, frame("from,to,mode,quantity\nA,X,rail,1")).cost == 3
    by_road = hf.verify(net, frame("from,to,mode,quantity\nA,X,road,1"))
    assert (by_road.problems, by_road.cost) == ((), 4)
    with pytest.warns(hf.HubflowWarning, match="costed at the cheapest"):
        assert hf.verify(net, frame("from,to,quantity\nA,X,1")).cost == 3


def test_the_saving_and_the_changes(tmp_path):
    (today := tmp_path / "today.csv").write_text(TODAY)
    plan = solved(network())
    for name in ("plan.xlsx", "plan.html"):
        plan.write(tmp_path / name, baseline=today)
    book = pd.read_excel(tmp_path / "plan.xlsx", None, keep_default_na=False)
    assert book["summary"]["saving"][0] == pytest.approx(TODAYS_COST - BEST_COST)
    assert book["changes"]["change"].abs().tolist() == [1100] * 4 + [200] * 4
    assert f"This plan saves {TODAYS_COST - BEST_COST:,.0f}" in (tmp_path / "plan.html").read_text("utf-8")
    with pytest.raises(hf.DataError, match="Will not replace"):
        plan.write(tmp_path / "plan.xlsx", baseline=tmp_path / "plan.xlsx")


CHANGES = (
    "scenario,change,site,origin,destination,product,value,note\n"
    "tight,capacity,Bern,,,,1000,a fire\ntight,scale_demand,NA,,,jam,0.5,\n"
    "=toll,scale_costs,,Ulm,Rome,,2,\nshut,close_hub,Ulm,,,,,\n"
)


def test_scenarios_from_a_table_are_those_of_the_calls(tmp_path, capsys):
    (changes := tmp_path / "changes.csv").write_text(CHANGES)
    net, out = network(), tmp_path / "out.xlsx"
    assert main(["scenarios", str(folder(tmp_path / "net")), str(changes), "--out", str(out)]) == 0
    assert "infeasible" in capsys.readouterr().out
    tight = net.with_capacity("Bern", 1000).scale_demand(0.5, sink="NA", product="jam")
    for table in (pd.read_excel(out), hf.scenarios(net, changes)):
        assert table["scenario"].tolist() == ["base", "tight", "=toll", "shut"]
        assert table["cost"][:3].tolist() == pytest.approx([BEST_COST, solved(tight).cost, BEST_COST + 360])


def test_scenarios_change_limits_and_settings():
    net = hf.example("depots")
    table = hf.scenarios(net, frame("scenario,change,value\none,single_source,yes\nfour,min_open,4"))
    expected = [solved(net.with_settings(**rule)).cost for rule in ({"single_source": True}, {"min_open": 4})]
    assert table["cost"][1:].tolist() == pytest.approx(expected)
    table = hf.scenarios(season(), frame("scenario,change,limit,value\nfree,maximum,carbon,unlimited"))
    assert table["cost"][1] == pytest.approx(solved(season().with_limit("carbon", maximum=None)).cost)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("close_hub", "close_hubb"), 'row 5: there is no change "close_hubb". The changes are close_hub'),
        (("Bern", "Berne"), 'row 2: .*Did you mean "Bern"'),
        (("Ulm,,,,,", "Ulm,,,tea,,"), "row 5: close_hub takes no product"),
        (("0.5", "10%"), "row 3: .* 1.1 for 10 % more"),
        (("1000", "+200"), "row 2: .*the new amount itself"),
        (("close_hub,Ulm", "close_hub,Lyon"), "row 5: .*that is a source"),
        (("shut", "base"), 'row 5: "base" is the name'),
        (("0.5", ""), "row 3: scale_demand needs a value"),
        (("0.5", "half"), 'row 3: value is "half"'),
        (("note", "region"), 'column "region" is not one of ours'),
    ],
)
def test_a_fault_in_the_changes_names_its_row(tmp_path, change, message):
    (tmp_path / "changes.csv").write_text(CHANGES.replace(*change))
    with pytest.raises(hf.DataError, match=message):
        hf.scenarios(network(), tmp_path / "changes.csv")


def with_an_idle_hub(hub, supply=(), demand=(), **tables):
    """The lanes through A carry 10 at a cost of 20, and none reaches B cheaply."""
    return hf.Network(
        supply=pd.DataFrame([{"source": "S", "quantity": 99}, *supply]),
        demand=pd.DataFrame([{"sink": "C", "quantity": 10}, *demand]).assign(period=1),
        hubs=pd.DataFrame([{"hub": "A", "capacity": 99}, {"hub": "B", "capacity": 99, **hub}]),
        lanes=pd.DataFrame({"origin": list("SASB"), "destination": list("ACBC"), "cost": [1, 1, 50, 50]}),
        **{name: pd.DataFrame([row]) for name, row in tables.items()},
    )


EXISTS = {"existing": "yes", "fixed_cost": 3, "closing_cost": 8, "holding_cost": 0}
WANTS = [{"sink": "B", "quantity": 2, "shortage_cost": 5}]


@pytest.mark.filterwarnings("ignore::hubflow.HubflowWarning")
@pytest.mark.parametrize(
    ("given", "more"),
    [
        ({"hub": EXISTS, "settings": {"name": "max_open", "value": 2}}, 3),
        ({"hub": EXISTS, "settings": {"name": "max_open", "value": 1}}, 8),
        ({"hub": EXISTS, "inventory": {"site": "B", "minimum": 1}}, 8),
        ({"hub": {"fixed_cost": 3}, "settings": {"name": "min_open", "value": 2}}, 3),
        ({"hub": {"fixed_cost": 3}, "demand": WANTS, "inventory": {"site": "B", "opening": 2}}, 3),
        ({"hub": {"open": "no"}, "demand": WANTS, "supply": [{"source": "B", "quantity": 2}]}, 10),
        ({"hub": {}, "demand": WANTS, "supply": [{"source": "B", "quantity": 2, "cost": 7}]}, 10),
    ],
)
def test_what_flows_do_not_say_of_a_site_is_the_cheapest_that_keeps_the_rules(given, more):
    net = with_an_idle_hub(**given)
    plan = solved(net)
    verdict = hf.verify(net, plan.flows)
    assert (verdict.problems, verdict.cost, plan.cost) == (
        (),
        pytest.approx(20 + more),
        pytest.approx(20 + more),
    )


@pytest.mark.parametrize(("quantity", "fault"), [([9, 9], "C in period 1 gets 9"), ([9, 10], "(3) A")])
def test_flows_that_break_a_rule_are_not_blamed_for_the_stock_of_a_site_that_may_close(quantity, fault):
    net = with_an_idle_hub(EXISTS, inventory={"site": "B", "minimum": 1})
    (problem,) = hf.verify(net, solved(net).flows.assign(quantity=quantity)).problems
    assert fault in problem


def test_flows_that_fall_short_still_leave_an_idle_hub_its_own_customers():
    net = with_an_idle_hub({"fixed_cost": 3}, demand=WANTS, inventory={"site": "B", "opening": 2})
    verdict = hf.verify(net, solved(net).flows.assign(quantity=9))
    assert (len(verdict.problems), verdict.cost) == (1, pytest.approx(18 + 3))


def plain_chain(supply=95, sources=None, **tables):
    return hf.Network(
        supply=pd.DataFrame({"source": ["S"], "quantity": [supply], "cost": [50]}),
        demand=pd.DataFrame({"sink": "C", "period": [1, 2], "quantity": 100, "shortage_cost": 99}),
        hubs=tables.pop("hubs", pd.DataFrame({"hub": ["A"], "capacity": [200], "holding_cost": [1]})),
        lanes=pd.DataFrame({"origin": list("SA"), "destination": list("AC"), "cost": 1}),
        sources=pd.DataFrame({"source": ["S"], "capacity": [500], **(sources or {})}),
        **tables,
    )


def along_the_chain(*quantities):
    return pd.DataFrame(
        {"origin": list("SASA"), "destination": list("ACAC"), "period": [1, 1, 2, 2], "quantity": quantities}
    )


@pytest.mark.parametrize("sources", [{}, {"holding_cost": [1]}])
def test_what_a_source_ships_beyond_its_supply_is_paid_for(sources):
    verdict = hf.verify(plain_chain(sources=sources), along_the_chain(100, 100, 100, 100))
    assert verdict.cost == pytest.approx(200 * 52)
    assert [problem[:4] for problem in verdict.problems] == ["(2) "]


def test_rounding_in_the_flows_does_not_lose_the_stock_that_a_source_must_keep():
    net = plain_chain(200, {"holding_cost": [1]}, inventory=pd.DataFrame({"site": ["S"], "minimum": [3]}))
    verdict = hf.verify(net, along_the_chain(100 - 1e-5, 100, 100, 100))
    assert (verdict.problems, verdict.cost) == ((), pytest.approx(200 * 52 + 3 * (50 + 2)))


def test_a_small_customer_keeps_its_flow_under_single_sourcing():
    net = hf.Network(
        supply=pd.DataFrame({"source": ["S"], "quantity": [9e6]}),
        demand=pd.DataFrame({"sink": ["large", "small"], "quantity": [5e6, 3]}),
        hubs=pd.DataFrame({"hub": ["A"], "capacity": [9e6], "fixed_cost": [100]}),
        lanes=pd.DataFrame({"origin": list("SAA"), "destination": ["A", "large", "small"], "cost": 1}),
    ).with_settings(single_source=True)
    verdict = hf.verify(net, solved(net).flows)
    assert (verdict.problems, verdict.cost) == ((), 10_000_106)


def test_an_idle_site_stays_on_its_opening_stock_beside_a_hub_that_is_out_of_balance():
    net = with_an_idle_hub(EXISTS, inventory={"site": "B", "opening": 5, "minimum": 2})
    verdict = hf.verify(net, solved(net).flows.assign(quantity=[9, 10]))
    assert (len(verdict.problems), verdict.cost) == (1, pytest.approx(19 + 3))
