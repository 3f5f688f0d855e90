"""Files as other people lay them out: the right cost, or a question, and never another cost."""

import json
import math
import random
import tomllib
import warnings

import pandas as pd
import pytest
from table_files import CLEAN, INBOUND, OUTBOUND, folder, frame, network, rows_of, save_sheets, workbook

import hubflow as hf
from hubflow.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::hubflow.HubflowWarning")

NONE = dict.fromkeys(CLEAN)
ASKED = {
    "abbreviated_headers": (
        '"ub", "fc" and "vc"',
        """
        supply = { file = "Plnt-Prod.csv", columns = { plnt = "source", ub = "quantity" } }
        hubs = { file = "DC.csv", columns = { ub = "capacity", fc = "fixed_cost", vc = "cost" } }
        """,
    ),
    "distances_and_a_rate": ("Distances.csv has distances", "rates.rows = [{ rate = 0.1 }]"),
    "hub_cost_is_opening_cost": ("far too large", 'hubs.columns.hub_cost = "fixed_cost"'),
    "matrix_per_container": ("container of 20", 'lanes = { file = "freight.csv", scale.cost = 0.05 }'),
    "two_hub_tiers_numbered_alike": (
        "different sites with the same names",
        """
        hubs = [
            { file = "capacity_depots.csv", prefix.hub = "D" },
            { file = "capacity_warehouses.csv", prefix.hub = "W" },
        ]
        inbound = { file = "transport_factory_depot.csv", prefix.destination = "D" }
        outbound = { file = "transport_warehouse_client.csv", prefix.origin = "W" }
        [transfer]
        file = "transport_depot_warehouse.csv"
        columns = { depot = "origin", warehouse = "destination" }
        prefix = { origin = "D", destination = "W" }
        """,
    ),
}
UNTOUCHED = ["carballo", "gerad", "gurobi_poc", "ryayoung_quiz", "ticdat_netflow", "ziyu"]
MAPPED = {
    "intelligent_sourcing": 'supply = "Warehouse Data"',
    "saci_supply_planning": """
        demand = { file = "df_demand.csv", replace.sink = { "D*" = "S*" } }
        inbound.file = "df_inprice.csv"
        outbound.file = "df_outprice.csv"
        """,
    "transp_prob3.xlsx": """
        inbound = { range = "G2:J", constant.capacity = 1000 }
        outbound = { range = "L2:O", constant.capacity = 800 }
        supply.range = "Q2:S"
        demand.range = "U2:W"
        hubs = { range = "B1:B", constant.capacity = 2300 }
        """,
}


def mapping(tmp_path, text):
    (path := tmp_path / "told.toml").write_text(text)
    return path


def cost(path, **options):
    return hf.solve(hf.read(path, **options), progress=False).cost


def test_every_layout_gives_its_cost_or_asks(shared, tmp_path):
    folders = sorted((shared / "layouts").iterdir())
    assert len(folders) > len(ASKED)
    for case in folders:
        expected, told = json.loads((case / "expected.json").read_text()), None
        if case.name in ASKED:
            assert expected["may_ask"]
            with pytest.raises(hf.DataError, match=ASKED[case.name][0]):
                hf.read(case / expected["path"])
            told = mapping(tmp_path, ASKED[case.name][1])
        assert cost(case / expected["path"], mapping=told) == pytest.approx(expected["objective"]), case.name


@pytest.mark.parametrize("name", [*UNTOUCHED, *MAPPED])
def test_public_workbooks(shared, tmp_path, name):
    path = shared / "workbooks" / name
    expected = json.loads((path / "expected.json").read_text())["objective"] if path.is_dir() else 45360
    if name in MAPPED:
        with pytest.raises(hf.DataError):
            hf.read(path)
    told = mapping(tmp_path, MAPPED[name]) if name in MAPPED else None
    assert cost(path, mapping=told) == pytest.approx(expected)


def test_plants_in_thousands_and_containers_are_not_misread(shared):
    with pytest.raises(hf.DataError):
        hf.read(shared / "workbooks/saci_plants")


def test_globalflow_names_its_two_lanes(shared, tmp_path):
    told = """
        ignore = ["*"]
        supply = "Supply"
        demand = "Demand"
        [hubs]
        sheet = "Nodes"
        where.type = ["HUB", "WH"]
        join = { sheet = "Warehouses", on.node_id = "warehouse_id" }
        [lanes]
        sheet = "ArcCosts_Baseline"
        join = { sheet = "Arcs", on = ["arc_id", "from_id", "to_id"] }
        columns.shared_capacity = "capacity"
        """
    with pytest.raises(hf.InfeasibleError, match=r"(?s)S6 → H3.*S9 → H3|S9 → H3.*S6 → H3"):
        cost(shared / "workbooks/globalflow", mapping=mapping(tmp_path, told))


def test_kubo_case_loads_with_its_weights(shared, tmp_path):
    told = """
        ignore = ["*"]
        supply = { file = "case-plnt-prod.csv", columns = { plnt = "source", ub = "quantity" } }
        demand.file = "case-total-demand.csv"
        products = { file = "case-prod.csv", columns.weight = "size" }
        hubs = { file = "case-dc.csv", columns = { lb = "minimum", ub = "capacity", fc = "fixed_cost", vc = "cost" } }
        inbound = { file = "case-trans.csv", where.kind = "plnt-dc" }
        outbound = { file = "case-trans.csv", where.kind = "dc-cust" }
        """
    path = shared / "workbooks/kubo_case"
    net, products = hf.read(path, mapping=mapping(tmp_path, told)), pd.read_csv(path / "case-prod.csv")
    assert dict(net.products.table.to_numpy()) == dict(products[["name", "weight"]].to_numpy())
    assert len(net.lanes) == 444


STRAY_COLUMNS = [
    "Postcode",
    "Year",
    "Period",
    "ID",
    "Order ID",
    "Priority",
    "Staff",
    "Revenue",
    "Score",
    "Lead time",
]
STRAY_TABLES = {
    "Warehouse status": "Warehouse,Opening level,Closing level\nBern,70,20\nUlm,40,0",
    "Sales history": "Month,Customer,Demand\n1,NA,30\n2,Rome,50",
    "Old lanes": "origin,destination,cost\nGraz,Bern,0.1",
    "Plants 2019": "Plant,Employees\nLyon,12\nGraz,7",
    "Notes": "Month,Sales\nJan,3\nFeb,4",
    "Budget": "Department,Cost\nSales,3\nIT,4",
    "Other costs": "From,To,Cost\nParis,Nice,3",
    "Customer visits": "Customer,Visits,Calls\nNA,3,4\nRome,1,2",
    "Mileage": ",NA,Rome\nBern,30,40\nUlm,10,20",
    "Results": "origin,destination,quantity,cost\nGraz,Bern,1,1",
}
FORMS = [
    {},
    {
        "supply": "Plant,tea,jam\nLyon,1200,300\nGraz,2500.5,0",
        "demand": "Store,tea,jam\nNA,1100,200\n007,40,0\nRome,0,60",
    },
    {"lanes": None, "inbound": INBOUND, "outbound": OUTBOUND},
]


@pytest.mark.parametrize("seed", range(3))
def test_strays_never_change_the_cost(tmp_path, seed):
    rng, same = random.Random(seed), 0
    tight = {"hubs": "hub,capacity\nBern,900\nUlm,700"}
    right = hf.solve(network(**tight), progress=False).cost
    for trial in range(40):
        sheets = {name: rows_of(text) for name, text in (CLEAN | tight | rng.choice(FORMS)).items() if text}
        for _ in range(rng.randint(1, 3)):
            rows, kind = rng.choice(list(sheets.values())), rng.choice(["column", "sheet", "beside", "below"])
            title, stray = rng.choice(list(STRAY_TABLES.items()))
            block, width = [[title], *rows_of(stray)], max(map(len, rows))
            if kind == "sheet":
                sheets[title] = rows_of(stray)
            elif kind == "below":
                rows += [[], [], *block]
            elif all(len(row) == width for row in rows) and kind == "column":
                at = rng.randint(1, width)
                for number, row in enumerate(rows):
                    row.insert(at, rng.randint(1, 3) if number else rng.choice(STRAY_COLUMNS))
            else:
                rows += [[] for _ in range(len(block) - len(rows))]
                for row, cells in zip(rows, block, strict=False):
                    row += [None] * (width + 1 - len(row)) + cells
        try:
            found = cost(save_sheets(tmp_path / f"{trial}.xlsx", sheets))
        except hf.DataError:
            continue
        same += 1
        assert found == pytest.approx(right), sheets
    assert same > 25


def one_sheet(*blocks):
    return "\n\n".join(block.strip("\n") for block in blocks)


NODES = "name,type,product,supply,demand,capacity\n" + (
    "Lyon,plant,tea,1200,,\nLyon,plant,jam,300,,\nGraz,Factory,tea,2500.5,,\nBern,DC,,,,4000\nUlm,DC,,,,\n"
    "NA,store,tea,,1100,\nNA,store,jam,,200,\n007,store,tea,,40,\nRome,store,jam,,60,\n"
)


@pytest.mark.parametrize(
    "changes",
    [
        NONE | {"Data": one_sheet(*(f"{name}\n{table}" for name, table in CLEAN.items()))},
        {"lanes": one_sheet(",Bern,Ulm\nLyon,1.5,2\nGraz,,1300.25", OUTBOUND)},
        {"hubs": "hub,capacity,,Month,Sales\nBern,4000,,Jan,3\nUlm,,,Feb,4\n,,,Mar,5"},
        {"lanes": CLEAN["lanes"].replace("origin,destination", "Von,Nach")},
        {"lanes": None, "Sheet1": CLEAN["lanes"].replace("origin,destination", "Von,Nach")},
        {
            "lanes": None,
            "Sheet1": "x,Bern,Ulm\nLyon,1.5,2\nGraz,,1300.25",
            "Sheet2": OUTBOUND.replace("hub", ""),
        },
        NONE | {"nodes": NODES, "lanes": CLEAN["lanes"]},
        {"demand": None, "Orders": CLEAN["demand"], "Orders abroad": "sink,product,quantity\nLima,tea,4"},
        {
            "demand": CLEAN["demand"].partition("007")[0],
            "Orders south": "sink,product,quantity\n007,tea,40\nRome,jam,60",
        },
        {"demand": "Order ID,sink,product,Tons\n1,NA,tea,1100\n2,NA,jam,200\n3,007,tea,40\n4,Rome,jam,60"},
    ],
)
def test_other_ways_to_the_clean_network(tmp_path, changes):
    assert hf.read(workbook(tmp_path / "net.xlsx", **changes)) == network()
    assert hf.read(folder(tmp_path / "net", **changes)) == network()


@pytest.mark.parametrize(
    "nodes",
    [
        "node,quantity\nA,10\nB,5\nC,0\nD,-3\nE,-12",
        "node,b\nA,-10\nB,-5\nD,3\nE,12",
        "node,supply,demand\nA,10,0\nB,5,0\nC,0,0\nD,0,3\nE,0,12",
    ],
)
def test_nodes_that_make_or_take_goods_also_pass_them_on(nodes):
    lanes = frame("from,to,cost\nA,B,1\nA,C,9\nB,C,1\nC,D,1\nD,E,1\nC,E,5")
    assert hf.solve(hf.Network(nodes=frame(nodes), lanes=lanes), progress=False).cost == pytest.approx(
        10 + 15 + 15 + 12
    )


def test_warehouses_that_are_the_sources_keep_their_fixed_cost_and_shared_capacity(tmp_path):
    tables = {
        "Warehouses": "Warehouse,Capacity,Fixed cost\nA,10,100\nB,20,7",
        "demand": "sink,product,quantity\nX,tea,15\nX,jam,10",
        "lanes": "from,to,cost\nA,X,1\nB,X,2",
    }
    assert cost(folder(tmp_path, **NONE | tables)) == pytest.approx(107 + 10 + 2 * 15)


@pytest.mark.parametrize(
    "capacities", [{"limits of lanes": "from,to,capacity\nBern,NA,9"}, {"Lane capacity": ",NA,007\nBern,9,"}]
)
def test_lane_capacities_in_a_second_table(tmp_path, capacities):
    lanes = hf.read(folder(tmp_path, **capacities)).lanes
    assert lanes.dropna()[["origin", "destination", "capacity"]].to_numpy().tolist() == [["Bern", "NA", 9]]
    assert lanes.drop(columns="capacity").equals(network().lanes)


MODES = {
    "supply": "source,product,quantity\nA,tea,9\nA,jam,9\nA,oil,9",
    "demand": "sink,product,quantity\nX,tea,1\nX,jam,1\nX,oil,1",
    "hubs": None,
    "lanes": "from,to,mode,product,cost\nA,X,road,,4\nA,X,air,,9\nA,X,rail,tea,3\nA,X,rail,jam,5\nA,X,road,oil,inf",
}


def test_the_cheapest_mode_is_taken_named_and_written_back(tmp_path):
    net = network(**MODES)
    flows = hf.solve(net, progress=False).flows.set_index("product")
    assert flows[["mode", "cost"]].T.to_dict("list") == {
        "tea": ["rail", 3],
        "jam": ["road", 4],
        "oil": ["air", 9],
    }
    net.write(tmp_path / "net.xlsx")
    assert hf.read(tmp_path / "net.xlsx") == net


def test_rates_price_distances_and_a_lane_overrides_them():
    net = network(
        lanes="from,to,cost\nBern,NA,77",
        rates="leg,rate,base_cost,max_distance,product\ninbound,2,1,,\noutbound,3,,15,\noutbound,5,,,jam",
        distances="from,to,km\nLyon,Bern,4\nBern,NA,10\nRome,Bern,20\nBern,007,15\nNA,Rome,1\nLyon,NA,2",
    )
    assert net.lanes.drop(columns="distance").fillna("").to_numpy().tolist() == [
        ["Lyon", "Bern", 9, ""],
        ["Bern", "NA", 77, ""],
        ["Bern", "007", 45, ""],
        ["Bern", "007", 75, "jam"],
        ["Bern", "Rome", 100, "jam"],
    ]


def test_rates_price_great_circles_in_km(tmp_path):
    tables = {
        "supply": "source,quantity,lat,lon\nPole,9,90,0",
        "demand": "sink,quantity,lat,lon\nEquator,2,0,37",
        "rates": "leg,rate\ndirect,0.5",
    }
    assert cost(folder(tmp_path, **NONE | tables)) == pytest.approx(6371 * math.pi / 2, rel=1e-5)
    with pytest.raises(hf.DataError, match="units of distance"):
        hf.read(folder(tmp_path, **NONE | tables | {"rates": "leg,Rate per mile\ndirect,0.5"}))
    with pytest.raises(hf.DataError, match="need distances"):
        network(lanes=None, rates="leg,rate\ninbound,1")


def test_a_mapping_beside_the_data_joins_filters_scales_and_renames(tmp_path):
    tables = {
        "demand": None,
        "Auftrag": "Nr,Ware,Tonnen,Jahr\n1,tea,1.1,2025\n1,jam,0.2,2025\n2,tea,0.04,2025\n3,jam,0.06,2025\n3,jam,5,1",
        "Kunden": "Kundennr,Ort\n1,x-NA\n2,x-007\n3,x-Rome",
        "Notes 1": "a,b\n1,2",
        "hubflow.toml": """
            ignore = ["Notes*"]
            [demand]
            file = "Auftrag.csv"
            join = { file = "Kunden.csv", on = { Nr = "Kundennr" } }
            where.Jahr = 2025
            columns = { Ort = "sink", Ware = "product", Tonnen = "quantity" }
            scale.quantity = 1000
            replace.sink = { "x-*" = "*" }
            """,
    }
    with warnings.catch_warnings(action="error"):
        assert hf.read(folder(tmp_path, **tables)) == network()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[demand\n", "told.toml is not valid TOML.*line 1"),
        ("[demnad]", 'demnad: there is no such key. Did you mean "demand"'),
        ("[demand]\nshet = 'x'", r'\[demand\], shet: .*Did you mean "sheet"'),
        ("[demand]\nfile = 'demnd.csv'", r'\[demand\], file: .*Did you mean "demand"'),
        ("[demand]\nrange = 'A1'", 'range: it has the wrong form. Write it like range = "B2:E9"'),
        ("[demand]\nrange = 'X1:Z9'", "range: X1:Z9 of demand.csv is empty"),
        ("[demand]\ncolumns.Menge = 'quantity'", 'columns: demand.csv has no column "Menge"'),
        ("[demand]\ncolumns.quantity = 'capacity'", "which demand does not have"),
        ("[demand]\nscale.quantity = 0", "scale: a factor must be a number above 0"),
        ("[demand]\nscale.quantity = '__import__(1)'", "scale: it has the wrong form"),
        ("[demand]\nscale.shortage_cost = 2", "scale: the table has no shortage_cost"),
        ("[demand]\nwhere.product = 'teas'", 'where: no row has "teas".*Did you mean "tea"'),
        ("[demand]\nreplace.sink.Oslo = 'x'", "replace: it changes no sink"),
        ("[demand]\nconstant.product = 'tea'", "constant: demand.csv already has the product"),
        ("[demand]\njoin = { file = 'supply.csv', on = 'product' }", "join: supply.csv, row 4 repeats a key"),
        ("ignore = ['Notes']", 'ignore: there is no sheet or file "Notes"'),
        ("demand = 3", r"demand: it must be a table"),
    ],
)
def test_a_mistake_in_a_mapping_is_named_by_its_key(tmp_path, text, message):
    with pytest.raises(hf.DataError, match=message):
        hf.read(folder(tmp_path / "net"), mapping=mapping(tmp_path, text))


def test_a_draft_reads_as_the_files_do_and_keeps_their_questions(shared, tmp_path, capsys):
    for case in [*(shared / "layouts").iterdir(), *(shared / "workbooks").iterdir()]:
        draft = tmp_path / f"{case.stem}.toml"
        assert main(["check", str(case), "--draft", str(draft)]) == 0
        tomllib.loads(draft.read_text())
        try:
            net = hf.read(case)
        except hf.DataError as error:
            assert "--draft" in str(error)
            assert "# Question 1: " in draft.read_text()
            with pytest.raises(hf.DataError):
                hf.read(case, mapping=draft)
        else:
            assert hf.read(case, mapping=draft) == net, case.name
    assert main(["check", str(case), "--draft", str(draft)]) == 2
    assert "Will not replace" in capsys.readouterr().err
