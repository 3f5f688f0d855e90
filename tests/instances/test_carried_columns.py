"""Columns that the reader only carries: extra capacity, its cost, and a limit's penalty."""

import numpy as np
import pytest
from table_files import CLEAN, SEASON, folder, network, season

import hubflow as hf
from hubflow.instances.network import arrays_of

pytestmark = pytest.mark.filterwarnings("error::hubflow.HubflowWarning")

LANES = "Lyon,Ulm,2\nBern,Rome,3\nUlm,Rome,4\nUlm,Oslo,5\n"
EXTRA = {
    "hubs": "hub,capacity,storage,Extra cost,Extra capacity\nBern,50,20,0,inf\nUlm,9,,2,\n",
    "sources": "source,period,capacity,extra_cost\nLyon,1,70,\nLyon,2,70,4\n",
    "lanes": "origin,destination,cost,capacity,extra_cost,extra_capacity\nLyon,Bern,1,8,6,7\n" + LANES,
    "limits": "limit,destination,minimum,penalty\ncontract,Ulm,5,\ncontract,Bern,,3\nfirm,Rome,1,\n",
}


def given(net, table, column):
    """The values that are not blank, by the name of their item."""
    data = arrays_of(net)
    name = {
        "sources": data.site_name,
        "hubs": lambda hub: data.site_name(len(data.sources) + hub),
        "lanes": data.lane_name,
        "limits": lambda rule: (data.rules[rule], data.rule_period[rule]),
    }[table]
    return {name(at): value for at, value in enumerate(data.carried[table, column]) if not np.isnan(value)}


def test_each_item_has_its_value():
    net = season(**EXTRA)
    assert arrays_of(net).carried["hubs", "extra_cost"].tolist() == [0, 2, 0, 2]
    assert arrays_of(net).hub_capacity.tolist() == [50, 9, 50, 9]
    assert not arrays_of(net).handling_cost.any()
    assert given(net, "sources", "extra_cost") == {"Lyon in period 2": 4}
    assert given(net, "lanes", "extra_capacity") == {f"Lyon → Bern in period {t}": 7 for t in (1, 2)}
    assert given(net, "limits", "penalty") == {("contract", 0): 3, ("contract", 1): 3}


@pytest.mark.parametrize("name", ["out", "out.xlsx"])
def test_they_read_back_equal(tmp_path, name):
    net = season(**EXTRA)
    for _ in range(2):
        net.write(tmp_path / name)
    assert hf.read(tmp_path / name) == net != season()


def test_a_limit_that_is_split_by_period_keeps_its_penalty():
    limits = season(**EXTRA).with_limit("contract", minimum=1, period="2").limits
    assert limits.groupby("limit")["penalty"].sum().to_dict() == {
        "contract in 1": 3,
        "contract in 2": 3,
        "firm": 0,
    }


@pytest.mark.parametrize(
    "tables",
    [
        {"lane_capacities": "origin,destination,capacity,extra_cost\nLyon,Bern,8,6\n"},
        {
            "lane_capacities": "origin,destination,capacity\nLyon,Bern,8\n",
            "more": "origin,destination,period,extra_cost\nLyon,Bern,1,6\nLyon,Bern,2,6\n",
        },
        {
            "lane_capacities": "origin,destination,capacity\nLyon,Bern,8\n",
            "Extra cost": ",Bern,Ulm\nLyon,6,\n",
        },
        {
            "lane_capacities": "origin,destination,capacity\nLyon,Bern,8\n",
            "Extra costs": "origin,destination,cost\nLyon,Bern,6\n",
        },
        {"lanes": "origin,destination,cost,mode,capacity,extra_cost\nLyon,Bern,1,,8,6\n" + LANES},
        {
            "lanes": "origin,destination,cost\n" + LANES,
            "inbound": "origin,destination,cost,capacity,Overtime\nLyon,Bern,1,8,3\n",
            "hubflow.toml": '[inbound]\ncolumns = { Overtime = "extra_cost" }\nscale = { extra_cost = 2 }',
        },
    ],
)
def test_a_lanes_may_stand_wherever_its_capacity_may(tmp_path, tables):
    lanes = "origin,destination,cost,capacity,extra_cost\nLyon,Bern,1,8,6\n" + LANES
    assert hf.read(folder(tmp_path, **SEASON | tables)) == season(lanes=lanes)


def test_a_lanes_products_share_them():
    lanes = "origin,destination,cost,product,period,capacity,extra_cost\n" + LANES + "Lyon,Bern,1,tea,,8,6\n"
    net = season(lanes=lanes + "Lyon,Bern,2,jam,2,,7\n")
    assert given(net, "lanes", "extra_cost") == {"Lyon → Bern in period 1": 6, "Lyon → Bern in period 2": 7}
    assert season(lanes=net.lanes.to_csv(index=False)) == net
    with pytest.raises(hf.DataError, match=r"extra_cost .* which all products share, is 7 here and 6"):
        season(lanes=lanes + "Lyon,Bern,2,jam,,,7\n")


@pytest.mark.parametrize(
    ("rows", "message"),
    [("a,Ulm,5,-1\n", "penalty .* negative"), ("a,Ulm,5,1\na,Bern,,2\n", "penalty .* is 2 here and 1")],
)
def test_a_faulty_penalty(rows, message):
    with pytest.raises(hf.DataError, match=message):
        season(limits="limit,destination,minimum,penalty\n" + rows)


@pytest.mark.parametrize(
    ("table", "content", "message"),
    [
        ("hubs", "hub,capacity,extra_cost\nBern,5,1\nUlm,inf,1", "hubs.csv, row 3: .* finite capacity"),
        ("hubs", "hub,Extra capacity\nBern,5\nUlm,", "hubs.csv, row 2: .* finite extra_cost"),
        ("sources", "source,extra_cost\nLyon,1", "sources.csv, row 2: .* finite capacity"),
        (
            "lanes",
            "origin,destination,cost,extra_cost\nLyon,Bern,1,1\n" + LANES,
            "lanes.csv, row 2: .* no effect",
        ),
        ("hubs", "hub,capacity,Overtime cost\nBern,5,1\nUlm,,", "would count is extra_cost"),
        ("hubs", "hub,Capacity (overtime)\nBern,5\nUlm,", "would count is extra_capacity"),
        ("limits", "limit,origin,minimum,Penalty cost\na,Ulm,5,1", "would count is penalty"),
        (
            "supply",
            "source,product,Extra capacity\nLyon,tea,5\nLyon,jam,5",
            "only hubs, sources and lanes",
        ),
    ],
)
def test_one_that_has_no_effect_gets_a_warning(tmp_path, table, content, message):
    with pytest.warns(hf.HubflowWarning, match=message):
        hf.read(folder(tmp_path, **SEASON | {table: content}))


def test_an_extra_cost_is_never_the_cost():
    with pytest.raises(hf.DataError):
        network(lanes=CLEAN["lanes"].replace("cost", "Extra cost"))


def test_a_row_that_is_turned_off_has_no_extra_capacity():
    with pytest.warns(hf.HubflowWarning, match="turns off"):
        net = network(hubs="hub,capacity,extra_cost,active\nBern,5,1,no\nUlm,5,2,yes")
    assert given(net, "hubs", "extra_cost") == {"Ulm": 2}


@pytest.mark.parametrize(
    "nodes",
    [
        "node,type,quantity,capacity,extra_cost\nA,plant,9,,\nH,hub,,4,0\nB,customer,5,,1\n",
        "node,inflow,capacity,extra_cost\nA,9,,\nH,,4,0\nB,-5,,1\n",
    ],
)
def test_a_table_of_nodes_carries_those_of_hubs_and_warns_of_the_rest(nodes):
    lanes = "origin,destination,cost\nA,H,1\nH,B,1\n"
    with pytest.warns(hf.HubflowWarning, match="extra_cost of a sink"):
        net = network(supply=None, demand=None, hubs=None, nodes=nodes, lanes=lanes)
    assert given(net, "hubs", "extra_cost") == {"H": 0}
