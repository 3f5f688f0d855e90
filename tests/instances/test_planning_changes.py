"""Changed copies of a network over periods, and writing it back."""

import pickle

import numpy as np
import pytest
from table_files import SEASON, frame, network, season

import hubflow as hf

pytestmark = pytest.mark.filterwarnings("error::hubflow.HubflowWarning")
inf = np.inf
TABLES = ("supply", "demand", "hubs", "lanes", "sites", "products", "sources", "limits")
OWN = {"supply": SEASON["supply"] + "Bern,tea,7\n", "demand": SEASON["demand"] + "Ulm,jam,2,3\n"}
NETWORKS = {
    "plain": network,
    "season": season,
    "own": lambda: season(**OWN),
    "transfer": lambda: season(
        **OWN, lanes=SEASON["lanes"].replace("\n", ",\n").replace("cost,", "cost,leg") + "Bern,Ulm,1,transfer"
    ),
    "one period": lambda: season(demand="sink,product,period,quantity\nRome,tea,May,1\nOslo,jam,May,1"),
    "no stock": lambda: season(hubs="hub\nBern\nUlm"),
    "no periods": lambda: network(limits="limit,product,period,maximum\n1,tea,all,5\n=2,,,7"),
    "closed": lambda: season(**OWN).close_hub("Bern", period=2),
    "lanes": lambda: (
        season().scale_costs(2, origin="Ulm", period=1).with_capacity(("Lyon", "Ulm"), 4, period=2)
    ),
    "plant": lambda: season().with_capacity("Lyon", None, period=1).with_storage("Ulm", 3, period=2),
    "no demand": lambda: season().scale_demand(0, period=1).scale_supply(0, period=2),
    "no bound": lambda: season().with_limit("carbon", maximum=None),
}


@pytest.mark.parametrize("name", NETWORKS)
def test_round_trips(tmp_path, name):
    net = NETWORKS[name]()
    assert hf.Network(**{table: getattr(net, table) for table in TABLES}) == net
    for path in (tmp_path / "net", tmp_path / "net.xlsx"):
        net.write(path)
        assert hf.read(path) == net


def test_period_is_written_only_where_it_tells_something():
    def dated(net):
        return [name for name in TABLES if name != "products" and "period" in getattr(net, name)]

    assert dated(network()) == []
    assert dated(season()) == ["supply", "demand", "limits"]
    assert dated(NETWORKS["plant"]()) == ["supply", "demand", "hubs", "sources", "limits"]


def test_no_old_table_is_read_with_a_new_network(tmp_path):
    season().write(tmp_path)
    network().write(tmp_path)
    assert hf.read(tmp_path) == network()


def test_a_file_of_the_users_own_is_not_replaced(tmp_path):
    (tmp_path / "products.csv").write_text("product,price\ntea,3\n")
    with pytest.raises(hf.DataError, match=r"products\.csv would be read with the new tables"):
        season().write(tmp_path)
    assert (tmp_path / "products.csv").read_text() == "product,price\ntea,3\n"


def test_products_are_a_tuple_with_a_table():
    products = pickle.loads(pickle.dumps(season().products))
    assert isinstance(products, tuple)
    assert (products, products[0], products[1:], repr(products)) == (
        ("tea", "jam"),
        "tea",
        ("jam",),
        "('tea', 'jam')",
    )
    assert products["size"].tolist() == [1, 2.5]
    assert products.table.equals(frame("product,size\ntea,1\njam,2.5"))


def test_changes_keep_to_their_periods():
    net = season()
    assert net.scale_demand(2, period=2).demand["quantity"].tolist() == [10, 5, 80, 0]
    assert net.scale_demand(2, period=["1", 2.0]) == net.scale_demand(2)
    assert net.scale_supply(2, product="tea", period="1").supply["quantity"].tolist() == [60, 9, 30, 9]
    assert net.with_capacity("Bern", 1, period=2)._arrays.hub_capacity.tolist() == [50, inf, 1, inf]
    assert net.with_capacity("Lyon", 1, period=1).sources["capacity"].tolist() == [1, 70]
    assert net.with_storage("Ulm", 4, period=1).hubs["storage"].fillna(inf).tolist() == [20, 4, 20, inf]
    lanes = net.with_capacity(("Ulm", "Oslo"), 3, period=2).lanes.dropna()
    assert lanes.to_numpy().tolist() == [["Ulm", "Oslo", "2", 5, 3]]


def test_scaling_costs_leaves_holding_costs_alone():
    net = season().scale_costs(2)
    assert (net.lanes["cost"].tolist(), net.hubs["holding_cost"].tolist()) == ([2, 4, 6, 8, 10], [0.5, 0])


def test_a_name_in_two_tiers_means_the_hub():
    net = season(**OWN)
    assert net.with_capacity("Bern", 3).sources.equals(net.sources)
    assert net.with_source_capacity("Bern", 3).sources["capacity"].tolist() == [70, 3]


def test_a_closed_hub_has_no_supply_and_no_stock_to_ship():
    net = season(**OWN).close_hub("Bern", period=2)
    assert net.hubs.query("hub == 'Bern'")[["capacity", "storage"]].to_numpy().tolist() == [[50, 0], [0, 0]]
    assert net.supply.query("source == 'Bern'")["quantity"].tolist() == [7, 0]


def test_a_bound_stays_unless_it_is_given():
    data = season().with_limit("contract", maximum=9).with_limit("contract", minimum=None, period=2)._arrays
    assert (data.rule_minimum.tolist(), data.rule_maximum.tolist()) == ([5, -inf, -inf], [9, 9, 200])


def test_bounds_that_differ_by_period_are_written_as_separate_limits(tmp_path):
    net = season().with_limit("contract", minimum=8, period=2)
    net.write(tmp_path)
    data = hf.read(tmp_path)._arrays
    assert data.rules == ("carbon", "contract in 1", "contract in 2")
    assert (data.rule_period.tolist(), data.rule_minimum.tolist()) == ([-1, 0, 1], [-inf, 5, 8])
    assert sorted(data.term_place) == sorted(net._arrays.term_place)


@pytest.mark.parametrize(
    ("change", "error"),
    [
        (lambda: network().scale_demand(2, period=1), "has no periods"),
        (lambda: network().with_storage("Bern", 1), "keeps no stock"),
        (lambda: season().close_hub("Bern", period=3), 'no period "3". There are: 1 and 2'),
        (lambda: season().close_hub("Lyon"), 'no hub "Lyon": that is a source'),
        (lambda: season().with_capacity("Lyons", 1), 'Did you mean "Lyon"'),
        (lambda: season().with_capacity(("Bern", "Bern"), 1), "There are 0 lanes"),
        (lambda: season().with_storage("Bern", -1), "0 or more"),
        (lambda: season().scale_demand(2, sink="(end)"), "no sink"),
        (lambda: season().with_limit("carbons", maximum=1), 'Did you mean "carbon"'),
        (lambda: season().with_limit("carbon"), "Give a minimum, a maximum or both"),
        (lambda: season().with_limit("carbon", maximum=1, period=1), "summed over all periods"),
        (lambda: season().with_limit("carbon", minimum=201), "minimum of 201, above its maximum of 200"),
        (lambda: season().with_limit("carbon", minimum=inf), "must be a number"),
        (lambda: season().with_limit("carbon", maximum=np.nan), "must be a number"),
    ],
)
def test_faulty_changes(change, error):
    with pytest.raises(hf.DataError, match=error):
        change()
