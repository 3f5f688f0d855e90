"""What the tables mean."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from table_files import CLEAN, network

from hubflow.instances.arrays.lane_names import lanes_by_name
from hubflow.instances.errors import DataError
from hubflow.instances.network import Network

BOSTON = {
    "supply": "source,quantity\nMill,9",
    "hubs": "hub,capacity\nBoston,",
    "demand": "sink,quantity\nBoston,1",
}


def test_a_blank_supply_is_unlimited_and_a_missing_row_is_none():
    net = network(supply="source,product,quantity\nLyon,tea,\nLyon,jam,1e19\nGraz,jam,5")
    assert net._arrays.supply.tolist() == [[np.inf, np.inf], [0, 5]]


def test_a_products_own_row_overrides_the_shared_one():
    lanes = (
        "from,to,cost,product,capacity\nLyon,Ulm,5,,\nLyon,Ulm,7,jam,40\nGraz,Bern,2,All,\nGraz,Bern,inf,tea,"
    )
    data = network(lanes=lanes)._arrays
    assert [data.costs.of(product).tolist() for product in (0, 1)] == [[np.inf, 5], [2, 7]]
    assert data.lane_capacity.tolist() == [np.inf, 40]


def test_a_table_with_no_product_column_is_of_the_only_product():
    net = network(
        supply="source,quantity\nLyon,5\nGraz,6",
        demand="sink,product,quantity\nNA,tea,1\n007,tea,1\nRome,tea,1",
    )
    assert net.supply.to_numpy().tolist() == [["Lyon", "tea", 5], ["Graz", "tea", 6]]


def test_a_shared_name_is_read_as_inbound_or_outbound():
    net = network(**BOSTON, lanes="from,to,cost\nMill,Boston,1\nBoston,Boston,2")
    assert (net._arrays.tail.tolist(), net._arrays.head.tolist()) == ([0, 1], [1, 2])
    assert "leg" not in net.lanes


def test_a_leg_column_reaches_the_other_reading():
    net = network(**BOSTON, lanes="from,to,cost,leg\nMill,Boston,1,\nMill,Boston,3,Direct")
    assert net.lanes["leg"].tolist() == ["inbound", "direct"]
    legs = [None, "direct", "outbound", "sideways"]
    assert lanes_by_name(net._arrays, ["Mill"] * 4, ["Boston"] * 4, legs).tolist() == [0, 1, -1, -1]


def test_a_row_that_fits_both_legs_needs_settling():
    tables = BOSTON | {"supply": "source,quantity\nBoston,9"}
    with pytest.raises(DataError, match="Use tables named inbound and outbound, or add a leg column"):
        network(**tables, lanes="from,to,cost\nBoston,Boston,1")
    assert network(**tables, lanes="plant,DC,cost\nBoston,Boston,1").lanes["leg"].tolist() == ["inbound"]


def test_numeric_ids_match_their_text():
    net = Network(
        supply=pd.DataFrame({"source": [101], "quantity": [5]}),
        demand=pd.DataFrame({"sink": ["007", "7", 2**60 + 1], "quantity": [1, 2, 2]}),
        lanes=pd.DataFrame({"origin": [101.0, "101"], "destination": [7, "007"], "cost": [1, 2]}),
    )
    assert net.demand["sink"].tolist() == ["007", "7", "1152921504606846977"]
    assert net.lanes.to_numpy().tolist() == [["101", "007", 2], ["101", "7", 1]]


def test_tables_are_copies():
    net = network()
    for name in CLEAN:
        table = getattr(net, name)
        table.iloc[0, -1] = 77
    assert net == network()


def test_memory_follows_the_rows_and_not_the_variables():
    products, sites = [f"P{n}" for n in range(500)], [f"S{n}" for n in range(100)]
    stock = pd.DataFrame({"site": sites * 5, "product": products, "quantity": 1})
    lanes = pd.DataFrame({"from": np.repeat(sites, 100), "to": sites * 100, "cost": 1})
    tracemalloc.start()
    net = Network(supply=stock, demand=stock, lanes=lanes)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert net.variables == 5_000_000
    assert peak < 1.5 * net.variables
