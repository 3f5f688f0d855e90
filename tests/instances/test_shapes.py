"""Each way to lay out the same network gives that network."""

import pandas as pd
import pytest
from table_files import CLEAN, INBOUND, OUTBOUND, folder, frame, network, workbook

import hubflow as hf
from hubflow.instances.errors import DataError, HubflowWarning
from hubflow.instances.network import Network
from hubflow.instances.reading import read

pytestmark = pytest.mark.filterwarnings("error::hubflow.instances.errors.HubflowWarning")


def headed(table, header):
    return {table: header + "\n" + CLEAN[table].split("\n", 1)[1]}


def matrix(content):
    return {"lanes": None, "inbound": INBOUND, "outbound": content}


SAME = {
    "clean": {},
    "case and spaces": headed("lanes", " ORIGIN ,Destination , COST"),
    "from and to": headed("lanes", "From,To,Unit cost"),
    "longer names": headed("lanes", "Origin City,Destination ID,Transport cost per unit (EUR)"),
    "source and target": headed("lanes", "source,target,rate"),
    "supply aliases": headed("supply", "Factory,SKU,Capacity"),
    "demand aliases": headed("demand", "CustomerID,Item,Qty"),
    "demand with units": headed("demand", "Store name,Product,Annual demand [t]"),
    "demand hinted": headed("demand", "Kunde,Product,Demand_bl_per_week"),
    "unknown site and product headers": headed("demand", "Kunde,Artikel,Quantity"),
    "hub aliases": headed("hubs", "Depots,Max throughput"),
    "column order": {"hubs": "capacity,hub\n4000,Bern\n,Ulm\n"},
    "title": {"hubs": "Hubs for 2025\n\n" + CLEAN["hubs"]},
    "export details": {"hubs": "Report:,Hubs\nYear:,2025\n\n" + CLEAN["hubs"]},
    "two header rows": {"lanes": "Route,,Money\n" + CLEAN["lanes"]},
    "row of units": headed("lanes", "origin,destination,cost\n,,EUR/t"),
    "blank rows": {"hubs": "\n\nhub,capacity\n\nBern,4000\n , \nUlm,\n,\n\n"},
    "blank columns": {"hubs": ",hub,,capacity,\n,Bern,,4000,\n,Ulm,,,\n"},
    "index column": {"hubs": ",hub,capacity\n0,Bern,4000\n1,Ulm,\n"},
    "index column twice": {"hubs": ",Unnamed: 0,hub,capacity\n0,0,Bern,4000\n1,1,Ulm,\n"},
    "header again": {"demand": CLEAN["demand"].replace("007", "sink,product,quantity\n007")},
    "total": {"demand": CLEAN["demand"] + "Total,,1400\n"},
    "total first": headed("demand", "sink,product,quantity\nGrand Total,,1400"),
    "total with no label": {"demand": CLEAN["demand"] + ",,1400\n"},
    "total under product": {"demand": CLEAN["demand"] + ",TOTAL:,1400\n"},
    "total of lanes": {"lanes": CLEAN["lanes"] + "Total,,1321.75\n"},
    "total of hubs": {"hubs": CLEAN["hubs"] + "Sum,4000\n"},
    "totals by product": {"demand": CLEAN["demand"] + "Total,tea,1140\nTotal,jam,260\n"},
    "subtotals": {"demand": CLEAN["demand"] + "NA Total,,1300\nRome Total,,60\nGrand Total,,1400\n"},
    "totals as products": {"demand": CLEAN["demand"] + "NA,Total,1300\nRome,Total,60\n"},
    "remark": {
        "supply": CLEAN["supply"] + "\nFigures from sales\n",
        "lanes": CLEAN["lanes"] + "Source: ERP\n",
    },
    "unlimited hub after a gap": {"hubs": "hub,capacity\nBern,4000\n\nUlm\n"},
    "repeated demand": {"demand": CLEAN["demand"].replace("60", "25\nRome,jam,35")},
    "repeated lane": {"lanes": CLEAN["lanes"] + "Ulm,NA,5\n"},
    "hub to itself": {"lanes": CLEAN["lanes"] + "Ulm,Ulm,0\n"},
    "closed lane": {"lanes": CLEAN["lanes"] + "Graz,Bern,inf\n"},
    "huge capacity": {"hubs": "hub,capacity\nBern,4000\nUlm,9.99999999999999e18\n"},
    "unlimited in words": {"hubs": "hub,capacity\nBern,4000\nUlm,Unlimited\n"},
    "wide demand": {"demand": "Customer,tea,jam\nNA,1100,200\n007,40,\nRome,-,60\n"},
    "wide supply": {"supply": ",tea,jam\nLyon,1200,300\nGraz,2500.5,0\n"},
    "wide with totals": {
        "supply": "plant,tea,jam,Total\nLyon,1200,300,1500\nGraz,2500.5,0,2500.5\n",
        "demand": ",tea,jam,Total demand\nNA,1100,200,1300\n007,40,,40\nRome,0,60,60\nTotal,1140,260,1400",
    },
    "column per sink": {"demand": "product,NA,007,Rome\ntea,1100,40,\njam,200,,60\n"},
    "column per sink, no corner": {"demand": ",NA,007,Rome\ntea,1100,40,\njam,200,,60\n"},
    "column per hub": {"hubs": ",Bern,Ulm\nCapacity,4000,\n"},
    "matrix": matrix(OUTBOUND),
    "matrix flipped": matrix(",Bern,Ulm\nNA,3,5\n007,4,\nRome,,6\n"),
    "matrix marks": matrix("From \\ To,NA,007,Rome\nBern,3,4,x\nUlm,5,--,6\n"),
    "matrix other marks": matrix(",NA,007,Rome\nBern,3,4,M\nUlm,5,inf,6\n"),
    "matrix title": matrix("Cost per tonne\n\n,NA,007,Rome\nBern,3,4,-\nUlm,5,,6\n"),
    "matrix details": matrix("Year:,2025\nUnit:,EUR\n,NA,007,Rome\nBern,3,4,-\nUlm,5,,6\n"),
    "matrix under To": matrix(",To,,\nFrom,NA,007,Rome\nBern,3,4,\nUlm,5,,6\n"),
    "matrix under Plant, Customer": matrix("Warehouse,Customer,,\n,NA,007,Rome\nBern,3,4,\nUlm,5,,6\n"),
    "matrix beside From": matrix(",,To,,\n,,NA,007,Rome\nFrom,Bern,3,4,\n,Ulm,5,,6\n"),
    "matrix totals": matrix("hub,NA,007,Rome,Total\nBern,3,4,,7\nUlm,5,,6,11\nTotal,8,4,6,18\n"),
    "matrix index": matrix(",hub,NA,007,Rome\n0,Bern,3,4,\n1,Ulm,5,,6\n"),
    "matrix names last": matrix("Rome,007,NA,hub\n,4,3,Bern\n6,,5,Ulm\n"),
    "one matrix": {
        "lanes": ",Bern,Ulm,NA,007,Rome\nLyon,1.5,2,,,\nGraz,,1300.25,,,\nBern,,,3,4,\nUlm,,,5,,6\n"
    },
    "square matrix": {
        "lanes": ",Lyon,Bern,Ulm,NA,007,Rome\nLyon,0,1.5,2,,,\nGraz,,,1300.25,,,\nBern,,0,,3,4,\n"
        "Ulm,,,0,5,,6\nNA,,,,0,,\n"
    },
    "other table names": {
        **dict.fromkeys(CLEAN),
        "Plants": CLEAN["supply"],
        "customer_orders": CLEAN["demand"],
        "DCs": CLEAN["hubs"],
        "Plant to DC": INBOUND,
        "DC-Customer costs": OUTBOUND,
    },
    "no table names": dict.fromkeys(CLEAN) | {f"Sheet{n}": table for n, table in enumerate(CLEAN.values())},
    "hubs on two sheets": {
        "hubs": None,
        "DC capacity": CLEAN["hubs"],
        "DC costs": "DC,Handling cost\nUlm,0\n",
    },
    "empty sheet": {"Sheet1": ""},
}


@pytest.mark.parametrize("kind", SAME)
def test_layouts_of_a_folder_and_a_workbook(kind, tmp_path):
    assert read(folder(tmp_path / "plan", **SAME[kind])) == network()
    assert read(workbook(tmp_path / "plan.xlsx", **SAME[kind])) == network()


@pytest.mark.parametrize("header", [0, None])
@pytest.mark.parametrize(
    "kind", [kind for kind in SAME if set(SAME[kind]) <= {*CLEAN, "inbound", "outbound"}]
)
def test_layouts_of_dataframes(kind, header, tmp_path):
    book = workbook(tmp_path / "plan.xlsx", **SAME[kind])
    frames = pd.read_excel(
        book, None, engine="openpyxl", header=header, keep_default_na=False, na_values=[""], dtype=object
    )
    assert Network(**frames) == network()


def test_the_clean_network_is_what_its_tables_say():
    net = network()
    assert net.supply.to_numpy().tolist() == [
        ["Lyon", "tea", 1200],
        ["Lyon", "jam", 300],
        ["Graz", "tea", 2500.5],
    ]
    assert net.demand.to_csv(index=False, float_format="%g", lineterminator="\n") == CLEAN["demand"]
    assert net.hubs.to_csv(index=False, float_format="%g", lineterminator="\n") == CLEAN["hubs"]
    assert net.lanes.to_csv(index=False, float_format="%g", lineterminator="\n") == CLEAN["lanes"]


def test_indexes_pivots_and_other_dtypes():
    supply, demand, hubs = (frame(CLEAN[name], dtype={"sink": str}) for name in ("supply", "demand", "hubs"))
    net = Network(
        supply=supply.astype({"source": "category", "quantity": "Float64"}).set_index(["source", "product"]),
        demand=demand.pivot_table(["quantity"], "sink", "product", "sum", margins=True, sort=False),
        hubs=hubs.set_index("hub")["capacity"],
        inbound=frame(INBOUND).iloc[::-1],
        outbound=frame(OUTBOUND, index_col=0).T,
    )
    assert net == network()


@pytest.mark.parametrize("name", ["Sheet1", "costs", "lanes"])
@pytest.mark.parametrize("edge", ["Supply", "Capacity"])
def test_a_tableau_with_supply_and_demand_on_its_edges(name, edge, tmp_path):
    tableau = f",A,B,{edge}\nP,1,2,30\nQ,3,-,40\nDemand,50,20,70\n"
    expected = network(
        supply="source,quantity\nP,30\nQ,40",
        demand="sink,quantity\nA,50\nB,20",
        hubs=None,
        lanes="from,to,cost\nP,A,1\nP,B,2\nQ,A,3",
    )
    assert read(workbook(tmp_path / "plan.xlsx", **dict.fromkeys(CLEAN) | {name: tableau})) == expected


def test_costs_per_product_in_three_shapes():
    expected = network(
        lanes=None,
        inbound=INBOUND,
        outbound="from,to,product,cost\nBern,NA,tea,1\nBern,NA,jam,2\nUlm,Rome,jam,3",
    )
    for shape in (
        "from,to,tea,jam\nBern,NA,1,2\nUlm,Rome,,3",
        "product,hub,NA,Rome\ntea,Bern,1,\njam,Bern,2,\njam,Ulm,,3",
    ):
        assert network(lanes=None, inbound=INBOUND, outbound=shape) == expected


NUMBERED = {"supply": "source,quantity\n1,5\n2,5", "hubs": "hub,capacity\n1,\n2,", "lanes": None}


def test_numbered_sites_are_told_apart_by_their_count(tmp_path):
    tables = NUMBERED | {"demand": "sink,quantity\n1,1\n2,1\n3,1", "inbound": "From,1,2\n1,1,2\n2,3,4"}
    net = read(workbook(tmp_path / "plan.xlsx", **tables, outbound=",1,2\n1,5,6\n2,7,8\n3,9,10"))
    assert net.lanes["cost"].tolist() == [1, 2, 3, 4, 5, 7, 9, 6, 8, 10]
    assert net.lanes["leg"].tolist() == ["inbound"] * 4 + ["outbound"] * 6


@pytest.mark.parametrize(
    ("corner", "costs"), [("plant", [1, 2, 3, 4]), ("DC", [1, 3, 2, 4]), ("To", [1, 3, 2, 4])]
)
def test_the_corner_settles_a_matrix_that_fits_both_ways(corner, costs):
    tables = NUMBERED | {"demand": "sink,quantity\nA,1", "outbound": ",A\n1,9\n2,9"}
    assert network(**tables, inbound=f"{corner},1,2\n1,1,2\n2,3,4").lanes["cost"].tolist() == [*costs, 9, 9]
    with pytest.raises(DataError, match="both ways round"):
        network(**tables, inbound=",1,2\n1,1,2\n2,3,4")


def test_a_site_called_total_stays_when_lanes_name_it():
    net = network(demand=CLEAN["demand"] + "Total,tea,7\n", lanes=CLEAN["lanes"] + "Ulm,Total,1\n")
    assert net.demand.iloc[-1].tolist() == ["Total", "tea", 7]


def test_a_sheets_name_says_what_kind_of_cost_it_holds(tmp_path):
    sheets = {"Fixed costs": "DC,Cost\nUlm,900", "Production costs": "Plant,tea,jam\nLyon,1,2\nGraz,3,"}
    net = read(folder(tmp_path / "limited", **sheets))
    assert net.hubs["fixed_cost"].tolist() == [0, 900]
    assert net.supply[["quantity", "cost"]].to_numpy().tolist() == [[1200, 1], [300, 2], [2500.5, 3]]
    unlimited = read(folder(tmp_path / "unlimited", supply=None, **sheets)).supply
    assert unlimited["cost"].tolist() == [1, 2, 3]
    assert unlimited["quantity"].isna().all()


def test_coordinates_beside_a_site_are_used():
    net = network(hubs="hub,capacity,Lat,Lng\nBern,4000,46.948,7.447\nUlm,,,")
    assert net.sites.to_numpy().tolist() == [["Bern", 46.948, 7.447]]


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"hubs": "hub,capacity,Staff\nBern,4000,5\nUlm,,5"}, 'hubs.csv: did not use column "Staff"'),
        ({"demand_2019": "sink,product,quantity\nNA,tea,1"}, "Did not use demand_2019.csv"),
        ({"lanes (2)": "from,to,cost\nGraz,Bern,1"}, r"Did not use lanes \(2\).csv"),
        ({"flows": "origin,destination,quantity,cost\nGraz,Bern,1,1"}, "Did not use flows.csv"),
        ({"notes": b"\0\1\2binary\0\0\3"}, "Not used: notes.csv"),
        ({"hubs": "DC ID,DC name,capacity\n1,Bern,4000\n2,Ulm,"}, 'did not use column "DC ID"'),
        (
            {
                "lanes": None,
                "outbound": OUTBOUND,
                "inbound": INBOUND.replace("cost", "cost,Plant capacity").replace("1.5", "1.5,9"),
            },
            'did not use column "Plant capacity"',
        ),
        (matrix("Distance in km\n" + OUTBOUND), 'is headed "Distance in km hub", but was read as the cost'),
        ({"lanes": None, "tea rates": CLEAN["lanes"]}, "was read as costs for all products"),
        ({"supply": ",tea,jam,Capacity\nLyon,1200,300,9\nGraz,2500.5,0,9"}, 'did not use column "Capacity"'),
        ({"direct": ""}, "direct.csv is empty"),
        ({"limits": ""}, "limits.csv is empty"),
        ({"demand": CLEAN["demand"] + "Total,,9\n"}, "not the sum of the other rows"),
        (headed("demand", "sink,product,Menge"), 'took its only column of numbers, "Menge"'),
        (headed("demand", "sink,product,Demand (000s)"), "not scaled"),
        ({"supply": ",tea,jam\nLyon,1200,300\nGraz,2500.5,\n"}, "read as no supply"),
    ],
)
def test_what_could_change_the_answer_is_warned_of_once(changes, said, tmp_path):
    with pytest.warns(HubflowWarning, match=said) as caught:
        net = read(folder(tmp_path, **changes))
    assert net == network()
    assert [warning.filename for warning in caught] == [__file__]
    assert set(str(caught[0].message).split("\n")) <= set(net.notes)


@pytest.mark.parametrize(
    ("row", "said"), [("LYON,tea,5", 'Did you mean "Lyon"'), ("Lyon,Tea,5", 'Did you mean "tea"')]
)
def test_a_slip_that_strands_supply_is_warned_of(row, said):
    with pytest.warns(HubflowWarning, match=said):
        network(supply=CLEAN["supply"] + row)


def test_notes_say_how_tables_were_read(tmp_path):
    net = read(
        folder(tmp_path, **SAME["matrix flipped"], **SAME["supply aliases"], **SAME["repeated demand"])
    )
    assert 'Read supply from supply.csv: 3 rows, "Factory" as source, "SKU" as product' in repr(net)
    assert "outbound.csv: a matrix of 4 lanes from its columns to its rows." in repr(net)
    assert "Summed 1 repeated row of demand; the first is demand.csv, row 6." in net.notes


def test_tables_and_columns_can_be_mapped_or_passed(tmp_path):
    path = workbook(
        tmp_path / "plan.xlsx",
        supply=None,
        demand=None,
        hubs="hub,Wert,Chef\nBern,4000,Uma\nUlm,,Leo",
        Nord="Kunde,Ware,Wert\nNA,tea,1100\nNA,jam,200",
        Süd="Kunde,Ware,Wert\n007,tea,40\nRome,jam,60",
    )
    net = read(
        path,
        tables={"supply": frame(CLEAN["supply"]), "demand": ["nord", "Süd"]},
        columns={
            "Kunde": "sink",
            "ware": "product",
            "Wert": "quantity",
            "hubs.Wert": "capacity",
            "Chef": None,
        },
    )
    assert net == network()


def test_the_nerd_workbook_needs_no_mapping(shared):
    lanes = read(shared / "workbooks/NERD_case_data.xlsx").lanes
    expected = read(shared / "cases/nerd_root_beer").lanes.replace("^DC ", "", regex=True)
    pd.testing.assert_frame_equal(lanes.drop(columns="leg", errors="ignore"), expected)


def test_the_nerd_workbook_gives_the_published_cost(shared):
    assert hf.solve(read(shared / "workbooks/NERD_case_data.xlsx")).cost == pytest.approx(68264.5)
