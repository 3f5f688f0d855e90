"""Networks that do not come from tables: arrays, generators, examples and what-if copies."""

import pickle

import numpy as np
import pytest

import hubflow as hf

GOOD = {
    "supply": [[4, 1], [2, 2]],
    "demand": [[6, 3]],
    "capacity": [5, np.inf],
    "inbound_cost": [[1, 2], [3, np.inf]],
    "outbound_cost": [[1], [4]],
}


def test_arrays_give_the_optimum_worked_by_hand():
    net = hf.Network.from_arrays(**GOOD)
    assert (len(net.lanes), net.variables) == (5, 10)
    # S2 can use only H1 (4 units at 4); that leaves 1 unit there for S1 (at 2), and 4 go by H2 (at 6).
    assert hf.solve(net).cost == 16 + 2 + 24


def test_costs_per_product():
    net = hf.Network.from_arrays(**GOOD | {"capacity": [9, 9], "outbound_cost": [[[1, 10]], [[np.inf, 4]]]})
    assert hf.solve(net).cost == 4 * 2 + 2 * 4 + 1 * 6 + 2 * 13


def test_a_network_does_not_change_with_its_input_or_its_tables():
    arrays = {name: np.array(values, float) for name, values in GOOD.items()}
    net = hf.Network.from_arrays(**arrays)
    for array in arrays.values():
        array[0] = 77
    lanes = net.lanes
    lanes.loc[0, "cost"] = 77
    with pytest.raises(AttributeError, match="immutable"):
        net.notes = ()
    assert net == hf.Network.from_arrays(**GOOD) == pickle.loads(pickle.dumps(net))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"inbound_cost": [[1, np.nan], [1, 1]], "capacity": [-1, 1]},
            r"capacity\[0\] is -1.*\n.*inbound_cost\[0, 1\] is nan",
        ),
        ({"outbound_cost": [[1, 4]]}, r"outbound_cost has shape \(1, 2\).*\(2, 1\)"),
        ({"demand": [[1, 2, 3]]}, "demand has 3 products and supply has 2"),
        ({"demand": [[np.inf, 1]]}, "finite"),
        ({"supply": [["a", "b"]]}, "supply must be a rectangular array of numbers"),
        ({"capacity": []}, "at least one"),
    ],
)
def test_bad_arrays(change, message):
    with pytest.raises(hf.DataError, match=message):
        hf.Network.from_arrays(**GOOD | change)


@pytest.mark.parametrize(
    ("family", "room"), [("standard", 1.15), ("sparse", 1.15), ("tight", 1.001), ("random", 1.15)]
)
def test_generated_families(family, room):
    net = hf.generate(10, 8, 50, 5, seed=3, family=family)
    demand = net.demand["quantity"].sum()
    assert (
        net
        == hf.generate(10, 8, 50, 5, seed=3, family=family)
        != hf.generate(10, 8, 50, 5, seed=4, family=family)
    )
    assert net.variables == 2400
    assert net.supply["quantity"].sum() == pytest.approx(demand)
    assert net.hubs["capacity"].sum() == pytest.approx(room * demand)
    assert (net.supply.query("quantity > 0").groupby("product").size().max() <= 3) == (family == "sparse")


def test_examples():
    assert hf.solve(hf.example("williams")).cost == 198_500  # published
    assert (hf.solve(hf.example("beverages")).hubs["price"] > 0).sum() >= 2
    assert not hf.solve(hf.example("depots")).hubs["open"].all()
    with pytest.raises(hf.DataError, match='Did you mean "williams"'):
        hf.example("wiliams")


def test_what_if_copies_equal_edited_tables():
    net = hf.example("beverages")

    def edited(name, column, where, factor):
        tables = {table: getattr(net, table) for table in ("supply", "demand", "hubs", "lanes", "sites")}
        tables[name].loc[tables[name].eval(where), column] *= factor
        return hf.Network(**tables)

    assert net.close_hub("Lyon") == edited("hubs", "capacity", "hub == 'Lyon'", 0)
    assert net.with_capacity("Lyon", 2200) == edited("hubs", "capacity", "hub == 'Lyon'", 2)
    assert net.scale_demand(0.5, product="juice") == edited("demand", "quantity", "product == 'juice'", 0.5)
    assert net.scale_supply(2, source=["Poznan"]) == edited("supply", "quantity", "source == 'Poznan'", 2)
    assert net.scale_costs(2, origin="Lille", leg="outbound") == edited(
        "lanes", "cost", "origin == 'Lille'", 2
    )
    assert net.with_capacity(("Lille", "Paris"), 7).lanes.dropna()["destination"].tolist() == ["Paris"]
    assert net == hf.example("beverages")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda net: net.close_hub("Lion"), 'no hub "Lion". Did you mean "Lyon"'),
        (lambda net: net.scale_demand(-1), "0 or more"),
        (lambda net: net.with_capacity(("Rennes", "Paris"), 1), "0 lanes from Rennes to Paris"),
        (lambda net: net.scale_costs(2, leg="direct"), "No lane fits"),
    ],
)
def test_bad_what_ifs(change, message):
    with pytest.raises(hf.DataError, match=message):
        change(hf.example("beverages"))
