"""Periods, stock, sizes, plants and limits: what the tables mean, and their faults."""

import warnings

import numpy as np
import pandas as pd
import pytest
from table_files import CLEAN, SEASON, folder, frame, network, season, workbook

import hubflow as hf
from hubflow.instances.arrays.lane_names import lanes_by_name, needs_leg
from hubflow.instances.arrays.network_arrays import ALL_PERIODS, END, OWN
from hubflow.models.build import build
from hubflow.models.features.limits import MAXIMUM

pytestmark = pytest.mark.filterwarnings("error::hubflow.HubflowWarning")
inf = np.inf
LIMITS = "limit,origin,destination,product,period,weight,minimum,maximum\n"


def lanes_of(data, leg):
    return [
        (data.site_name(data.tail[lane]), data.lane_cost[lane], data.lane_capacity[lane])
        for lane in data.lanes_of(leg)
    ]


def test_each_tier_lists_its_sites_period_after_period():
    data = season()._arrays
    assert (data.periods, data.hubs) == (("1", "2"), ("Bern", "Ulm") * 2)
    assert data.sinks == ("Rome", "Oslo", "Rome", "Oslo", "(end)")
    assert data.period.tolist() == [0, 1, 0, 0, 1, 1, 0, 0, 1, 1, 1]
    assert data.role.tolist() == [0] * 10 + [END]
    assert data.demand.tolist() == [[10, 0], [0, 5], [40, 0], [0, 0], [0, 0]]
    assert (np.diff(data.head * 100 + data.tail) > 0).all()
    assert data.size.tolist() == [1, 2.5]
    assert data.source_capacity.tolist() == [70, 70]


def test_stock_is_a_lane_to_the_next_period_or_to_the_end():
    data = season()._arrays
    assert lanes_of(data, "stock") == [
        ("Bern in period 1", 0.5, 20),
        ("Ulm in period 1", 0, inf),
        ("Bern in period 2", 0.5, 20),
        ("Ulm in period 2", 0, inf),
    ]
    assert data.head[data.lanes_of("stock")].tolist() == [4, 5, 10, 10]
    assert not season(hubs="hub,capacity\nBern,1\nUlm,2")._arrays.has_end


def test_a_row_without_a_period_holds_where_its_key_has_no_other():
    data = season(
        supply="source,product,period,quantity,cost\nLyon,tea,,30,1\nLyon,jam,,9,2\nLyon,tea,2,4,3\nLyon,tea,2,1,3",
        hubs="hub,period,capacity\nBern,,50\nBern,1,5\nUlm,,",
        sources="source,period,capacity\nLyon,2.0,6\nLyon,,8",
        lanes="from,to,product,period,cost,capacity\nLyon,Bern,,,1,9\nLyon,Bern,jam,,2,9\nLyon,Bern,,2,3,7\n"
        "Bern,Rome,,,4,\nBern,Rome,,1,inf,\nUlm,Oslo,,2,5,",
        limits=None,
    )._arrays
    assert (data.supply.tolist(), data.production_cost.tolist()) == ([[30, 9], [5, 9]], [[1, 2], [3, 2]])
    assert (data.hub_capacity.tolist(), data.source_capacity.tolist()) == ([5, inf, 50, inf], [8, 6])
    assert [data.costs.of(product).tolist() for product in (0, 1)] == [[1, 3, 4, 5], [2, 2, 4, 5]]
    assert data.lane_capacity.tolist() == [9, 7, inf, inf]
    assert data.period[data.tail].tolist() == [0, 1, 1, 1]


def over(labels):
    return hf.Network(
        supply=frame("source,quantity\nA,"),
        demand=pd.DataFrame({"sink": "B", "period": labels, "quantity": 1}),
        lanes=frame("from,to,cost\nA,B,1"),
    ).periods


@pytest.mark.parametrize(
    ("labels", "order"),
    [
        ([10, 9, 1.0], "1|9|10"),
        (["Mar", "feb", "January", "March"], "January|feb|Mar"),
        (["2025-01", "2024-12"], "2024-12|2025-01"),
        (["Jan 2025", "Dec 2024", "Feb 2024"], "Feb 2024|Dec 2024|Jan 2025"),
        (["Jan-25", "Dec-24"], "Dec-24|Jan-25"),
        (["1.2.2025", "15.1.2025"], "15.1.2025|1.2.2025"),
        (pd.to_datetime(["2025-02-01", "2025-01-31"]), "2025-01-31|2025-02-01"),
        (["2025/01/31", "31 Jan 2025", "31.1.2025", "2025-01-31 00:00:00"], "2025/01/31"),
        (["Q4 2024", "Q1 2025"], "Q4 2024|Q1 2025"),
        (["peak", "lull", "peak", "after"], "peak|lull|after"),
    ],
)
def test_the_order_of_periods(labels, order):
    assert "|".join(over(labels)) == order


@pytest.mark.parametrize(
    ("labels", "doubt"),
    [
        (["Nov", "Dec", "Jan"], "Jan, Nov and Dec. If they run into a new year"),
        (["Jan", "Feb", "Mar", "Q1"], "not all numbers, all months or all dates"),
        (["W1", "W10", "W2"], "W1, W10 and W2. That is how they first appear"),
        (["2/1/2025", "1/2/2025", "1/1/2025"], "If the month comes before the day"),
    ],
)
def test_an_order_that_may_not_be_meant_is_warned_of(labels, doubt):
    with pytest.warns(hf.HubflowWarning, match=doubt):
        over(labels)


def renamed(tables, *labels):
    """With other labels for the periods 1 and 2."""
    return {
        name: text.replace(",1,", f",{labels[0]},").replace(",2,", f",{labels[1]},")
        for name, text in tables.items()
    }


LONG = {
    "supply": "source,product,period,quantity\nLyon,tea,1,30\nLyon,tea,2,31\nLyon,jam,1,9\nLyon,jam,2,0",
    "demand": SEASON["demand"],
    "sources": "source,period,capacity\nLyon,1,70\nLyon,2,",
    "hubs": "hub,period,capacity,storage\nBern,1,5,7\nBern,2,6,7\nUlm,1,,7\nUlm,2,8,7",
    "lanes": "from,to,period,cost\nLyon,Bern,1,3\nLyon,Bern,2,4\nUlm,Oslo,2,5\nBern,Rome,1,6",
}
WIDE = {
    "supply": "source,product,{},{}\nLyon,tea,30,31\nLyon,jam,9,0",
    "demand": "sink,product,{},{},Total\nRome,tea,10,40,50\nOslo,jam,5,,5",
    "sources": "source,{},{}\nLyon,70,",
    "hubs": "hub,storage,{},{}\nBern,7,5,6\nUlm,7,,8",
    "lanes": "from,to,{},{}\nLyon,Bern,3,4\nUlm,Oslo,-,5\nBern,Rome,6,",
}


@pytest.mark.parametrize("labels", [("1", "2"), ("Jan", "Feb"), ("2025-01-01", "2025-02-01"), ("T1", "T2")])
@pytest.mark.parametrize("wide", [*([name] for name in WIDE), list(WIDE)], ids="+".join)
def test_a_column_per_period(tmp_path, labels, wide):
    long = renamed(LONG, *labels)
    tables = long | {name: WIDE[name].format(*labels) for name in wide}
    assert network(**tables) == network(**long)
    assert hf.read(workbook(tmp_path / "net.xlsx", **tables)) == network(**long)
    assert hf.read(folder(tmp_path / "net", **tables)) == network(**long)


def test_a_period_column_beside_a_column_per_product_or_a_matrix():
    assert network(**LONG) == network(
        **LONG
        | {
            "demand": "sink,period,tea,jam\nRome,1,10,\nOslo,1,,5\nRome,2,40,",
            "lanes": "From,period,Bern,Rome,Oslo\nLyon,1,3,,\nLyon,2,4,,\nUlm,2,,,5\nBern,1,,6,",
        }
    )


def test_numbered_columns_stay_products_where_nothing_says_otherwise():
    net = network(
        supply="source,1,2\nA,5,6", demand="sink,1,2\nB,1,2", hubs=None, lanes="from,to,cost\nA,B,1"
    )
    assert (net.products, net.periods) == (("1", "2"), ())


def test_month_is_the_period_where_other_tables_bear_that_out():
    net = network(**{name: text.replace("period", "Month") for name, text in LONG.items()})
    assert net == network(**LONG)
    assert 'Read demand from the demand DataFrame: 3 rows, "Month" as period.' in net.notes


def test_dated_orders_are_still_summed():
    orders = "sink,product,Date,quantity\nNA,tea,2025-01-03,1000\nNA,tea,2025-01-09,100\n"
    orders += "NA,jam,2025-01-09,200\n007,tea,2025-01-09,40\nRome,jam,2025-02-01,60"
    with pytest.warns(hf.HubflowWarning, match='To plan over periods, give columns={"Date": "period"}'):
        assert network(demand=orders) == network()


def test_periods_can_be_summed_away():
    tables = {name: frame(SEASON[name]) for name in ("supply", "demand", "hubs", "lanes")}
    with pytest.warns(hf.HubflowWarning, match='"storage" and "holding_cost". The demand names no period'):
        net = hf.Network(**tables, columns={"period": None})
    assert (net.periods, net.demand["quantity"].tolist(), net._arrays.has_end) == ((), [50, 5], False)


def test_a_hub_holds_its_own_supply_and_serves_its_own_demand():
    net = season(
        supply="source,product,period,quantity,cost\nLyon,,,,1\nUlm,tea,1,7,2",
        demand=SEASON["demand"] + "Bern,jam,2,3\n",
    )
    data = net._arrays
    assert [data.nodes[node] for node in np.flatnonzero(data.role == OWN)] == ["Ulm", "Ulm", "Bern", "Bern"]
    assert lanes_of(data, "own_supply") == [("Ulm in period 1", 0, inf), ("Ulm in period 2", 0, inf)]
    assert lanes_of(data, "own_demand") == [("Bern in period 1", 0, inf), ("Bern in period 2", 0, inf)]
    assert net.lanes.equals(season().lanes)
    assert not needs_leg(data)
    assert repr(net).startswith(
        "Network: 1 source, 2 hubs, 2 sinks, 2 products, 5 lanes, 2 periods, 2 limits"
    )


def test_a_closed_lane_keeps_a_source_apart_from_the_hub_of_its_name(tmp_path):
    supply = CLEAN["supply"] + "Ulm,tea,5\n"
    assert network(supply=supply)._arrays.role.any()
    with pytest.warns(hf.HubflowWarning, match='No lane uses the source "Ulm"'):
        net = network(supply=supply, lanes=CLEAN["lanes"] + "Ulm,Bern,inf\n")
    net.write(tmp_path / "net")
    with pytest.warns(hf.HubflowWarning):
        assert hf.read(tmp_path / "net") == net
    assert not net._arrays.role.any()


def test_lanes_by_name_over_periods():
    data = season()._arrays
    found = lanes_by_name(data, ["Lyon"] * 4 + ["Bern"], ["Ulm"] * 4 + ["Bern"], period=[2, "1", 3, None, 1])
    assert [data.lane_name(lane) for lane in found[:2]] == [
        "Lyon → Ulm in period 2",
        "Lyon → Ulm in period 1",
    ]
    assert found[2:].tolist() == [-1] * 3


def weights(data, rule):
    """The rule's weight on each flow."""
    lane, product = np.divmod(np.arange(len(data.tail) * 2), 2)
    problem = build(data)
    entries, rows = problem.entries(lane, product), problem.rows.names.of(MAXIMUM)
    row = rows[problem.rows.names.subject[rows] == rule][0]
    item, _, value = (part[entries.row == row] for part in entries)
    return {
        (data.lane_name(lane[one]), data.products[product[one]]): weight * problem.rows.unit[row]
        for one, weight in zip(item, value, strict=True)
    }


def test_what_the_rows_of_a_limit_stand_for():
    rows = "each,,Bern,jam,,,,5\nsum,Bern,,tea,all,3,,6\nsum,,Rome,tea,,-1,,\none,Lyon,Ulm,,2,,-1,7"
    data = season(limits=LIMITS + rows)._arrays
    assert (data.rules, data.rule_period.tolist()) == (("each", "each", "sum", "one"), [0, 1, ALL_PERIODS, 1])
    assert (data.rule_minimum.tolist(), data.rule_maximum.tolist()) == ([-inf] * 3 + [-1], [5, 5, 6, 7])
    assert weights(data, 1) == {("Lyon → Bern in period 2", "jam"): 1}
    assert weights(data, 2) == {
        (f"{lane} in period {period}", "tea"): weight
        for lane, weight in [("Bern → Rome", 2), ("Ulm → Rome", -1)]
        for period in (1, 2)
    }
    assert weights(data, 3) == {("Lyon → Ulm in period 2", product): 1 for product in ("tea", "jam")}


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"hubs": "hub,period,capacity\nBern,,1\nUlm,,1\nUlm,3,2"}, 'hubs.csv, row 4: period "3" is not one'),
        ({"supply": "source,product,Month,quantity\nLyon,tea,May,1\nLyon,jam,June,1"}, 'period "May" is not'),
        ({"supply": "source,product,1,2,3\nLyon,tea,1,1,1"}, 'row 2, column "3": period "3" is not one'),
        ({"demand": SEASON["demand"] + "Rome,tea,all,1"}, "row 5: .* only a limit sums over them"),
        ({"demand": SEASON["demand"] + "Rome,tea,Total,50"}, "row 5: .* Remove the rows of totals"),
        ({"products": "product,size\ntea,0"}, 'products.csv, row 2: size is "0". Write a number above 0'),
        ({"products": "product,size\nteas,2"}, 'row 2: product "teas" has no supply or demand. Did you mean'),
        ({"products": "product,size\ntea,2\ntea,3"}, 'row 3: the size of "tea" is 3 here and 2 in'),
        ({"sources": "source,capacity\nLyons,2"}, 'sources.csv, row 2: source "Lyons" has no supply'),
        ({"hubs": "hub,period,fixed_cost\nBern,1,5\nBern,2,6\nUlm,,"}, 'the fixed_cost of "Bern" is 6 here'),
        ({"hubs": "hub,holding_cost\nBern,-1\nUlm,"}, 'row 2: holding_cost is "-1", which is negative'),
        ({"lanes": "from,to,period,cost\nBern,Ulm,,1\nUlm,Bern,2,-3"}, 'row 3: the cycle .* in period "2"'),
        ({"limits": LIMITS + "a,Lyon,Rome,,,,,1"}, 'limits.csv, row 2: .* no lane from "Lyon" to "Rome"'),
        ({"limits": LIMITS + "a,Bern,Bern,,,,,1"}, 'the limit "a" matches nothing'),
        ({"limits": LIMITS + "a,,Rom,,,,,1"}, 'no hub or sink "Rom". Did you mean "Rome"'),
        ({"limits": LIMITS + "a,,,teas,,,,1"}, 'no product "teas". Did you mean "tea"'),
        ({"limits": LIMITS + "a,,,,3,,,1"}, 'row 2: period "3" is not one'),
        ({"limits": LIMITS + "a,,,,,,,1\na,,,,,,2,"}, "row 3: .* a minimum of 2, above its maximum of 1"),
        ({"limits": LIMITS + "a,,,,,,,1\na,,,,,,,2"}, 'row 3: the maximum of the limit "a" is 2 here and 1'),
        ({"limits": LIMITS + "a,,,,1,,,1\na,,,,all,,,"}, 'row 3: the period of the limit "a" is "all" here'),
        ({"limits": LIMITS + "a,,Ulm,,,,,"}, "row 2: .* neither a minimum nor a maximum"),
        ({"limits": LIMITS + "a,,Ulm,,,,,1\n,,Bern,,,,,1"}, "row 3: limit is blank"),
        ({"limits": LIMITS + "a,,Ulm,,,inf,,1"}, 'weight is "inf". Write a finite number'),
    ],
)
def test_faults(tmp_path, changes, fault):
    with pytest.raises(hf.DataError, match=fault):
        hf.read(folder(tmp_path / "net", **SEASON | changes))


@pytest.mark.parametrize(
    ("changes", "doubt"),
    [
        ({"limits": "limit,maximum\na,5\nb,6\nTotal,11"}, 'row 4: "Total" was read as one of the limits'),
        ({"sources": "source,capacity,open\nLyon,70,8:00"}, 'did not use column "open"'),
        ({"hubs": "hub,period,capacity\nBern,1,9\nUlm,,9"}, '"Bern" has no row for period "2"'),
        ({"hubs": "hub,period,capacity,cost\nBern,,9,2\nBern,2,5,\nUlm,,9,"}, 'row 3: the cost of "Bern" is'),
        (
            {"supply": "source,product,1,2\nLyon,tea,5,\nLyon,jam,1,1"},
            "a blank under a period was read as no",
        ),
        ({"demand": SEASON["demand"] + "Rom,tea,2,1"}, 'row 5: No lane leads to "Rom"'),
        ({"supply": SEASON["supply"] + "Lyons,tea,1"}, 'No lane uses the source "Lyons". Did'),
        (
            {"supply": SEASON["supply"] + "Ulm,tea,1", "lanes": SEASON["lanes"] + "Ulm,Bern,1"},
            'row 7: "Ulm" was read as a source apart from the hub',
        ),
    ],
)
def test_doubts(tmp_path, changes, doubt):
    with pytest.warns(hf.HubflowWarning, match=doubt):
        hf.read(folder(tmp_path / "net", **SEASON | changes))


def test_fixed_costs_of_zero_at_sources_pass_quietly():
    assert season(sources="source,capacity,fixed_cost\nLyon,70,0") == season()


@pytest.mark.parametrize(
    "sheets",
    [
        {"Products": "Product,Price\ntea,3\ncake,4"},
        {"Products": "Product,Size\ntea,large\njam,small"},
        {"Limits": "Name,Min,Max\nTemperature,2,8"},
        {"Limits": "DC,Limit\nBern,4000\nUlm,", "hubs": None},
        {"Sources": CLEAN["supply"], "supply": None},
        {"Sources": "Source,Cost\nLyon,0\nGraz,0"},
        {"Sources": "Title,Link\nCensus,none"},
        {"Sources": "Source,Link,Year\nCensus,none,2020"},
    ],
)
def test_sheets_that_only_share_a_name_with_these_tables(tmp_path, sheets):
    with warnings.catch_warnings(action="ignore"):
        assert hf.read(workbook(tmp_path / "net.xlsx", **sheets)) == network()


def test_sources_alone_are_the_supply():
    assert network(supply=None, sources=CLEAN["supply"]) == network()
