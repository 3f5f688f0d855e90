"""Nothing that the tables say is dropped or spread without a word."""

import shutil
import warnings

import pytest
from table_files import folder, network, save_sheets, workbook

import hubflow as hf

PLAIN = {
    "supply": "source,quantity\nS,100\n",
    "demand": "sink,quantity\nC,10\n",
    "hubs": "hub,capacity\nA,50\nB,50\n",
    "lanes": "origin,destination,cost\nS,A,1\nA,C,1\nS,B,5\nB,C,5\n",
}
DATED = PLAIN | {"demand": "sink,period,quantity\nC,Jan,10\nC,Feb,10\n"}
DIRECT = {
    "supply": None,
    "hubs": None,
    "lanes": None,
    "plants": "Plant,Capacity\nOrva,70\nPelt,100\n",
    "demand": "Customer,Demand\nQuon,30\nRusk,45\nSill,20\n",
}
PAIRS = ["Orva,Quon", "Orva,Rusk", "Orva,Sill", "Pelt,Quon", "Pelt,Rusk", "Pelt,Sill"]
MATRIX = ",Quon,Rusk,Sill\nOrva,3,8,5\nPelt,7,2,6\n"
DAMAGED = 'name,value\n"no closing quote,4\n'


def lanes(header, yes, no, costs=True):
    """Orva to Sill is off. That makes the optimum 300, and not 280."""
    rows = [
        f"{pair},{f'{cost},' if costs else ''}{no if pair == 'Orva,Sill' else yes}"
        for pair, cost in zip(PAIRS, [3, 8, 5, 7, 2, 6], strict=True)
    ]
    return "\n".join([f"Plant,Customer,{'Cost,' if costs else ''}{header}", *rows])


def solved(path, warning=None, **options):
    with (
        pytest.warns(hf.HubflowWarning, match=warning) if warning else warnings.catch_warnings(action="error")
    ):
        net = hf.read(path, **options)
    return hf.solve(net).cost


@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize(
    "name",
    [
        *["limits", "Settings", "products", "sources", "rates", "distances", "nodes", "Warehouses"],
        *["transport_costs", "fixed_costs", "limits.txt", "limits.xlsx", "limits.parquet"],
    ],
)
def test_a_table_that_cannot_be_read_is_an_error(tmp_path, name, zipped):
    path = folder(tmp_path / "net", **PLAIN, **{name: DAMAGED})
    with pytest.raises(hf.DataError, match=name):
        hf.read(shutil.make_archive(path, "zip", path) if zipped else path)


def test_unless_it_is_unrelated_replaced_or_ignored(tmp_path):
    rules = "limit,destination,maximum\ncap,A,4\n"
    path = folder(tmp_path, **PLAIN, limits=DAMAGED, notes=DAMAGED, mine=rules)
    assert solved(path, "Not used: notes.csv", tables={"limits": "mine"}) == 68
    (path / "hubflow.toml").write_text('ignore = ["limits", "notes", "mine"]')
    assert solved(path) == 20


def test_workbooks_among_the_files(tmp_path):
    path = folder(tmp_path / "net", **PLAIN)
    rules = [["limit", "destination", "maximum"], ["cap", "A", 4]]
    save_sheets(path / "limits.xlsx", {"one": rules})
    assert solved(shutil.make_archive(path, "zip", path)) == 68
    save_sheets(path / "transport_plan.xlsx", {"summary": [["cost", 1]], "flows": [["origin"]]})
    assert solved(path) == 68
    save_sheets(path / "limits.xlsx", {"one": rules, "two": rules})
    with pytest.raises(hf.DataError, match=r"limits\.xlsx has several sheets"):
        hf.read(path)


@pytest.mark.parametrize(
    ("changes", "warning", "cost"),
    [
        (
            {"hubs": "hub,period,fixed_cost\nA,Jan,7\nA,Feb,7\nB,,\n"},
            "row 3: a hub's fixed cost is paid once",
            47,
        ),
        ({"hubs": "hub,Monthly fixed cost\nA,7\nB,0\n"}, "paid once", 47),
        ({"sources": "source,period,fixed_cost\nS,Jan,7\nS,Feb,7\n"}, "source's fixed cost is paid once", 47),
        ({"hubs": "hub,period,open\nA,Jan,no\nA,Feb,\nB,,\n"}, 'row 2: open is "no".*other periods', 200),
        ({"hubs": "hub,period,open,fixed_cost\nA,,,\nB,Feb,yes,7\n"}, 'open is "yes".*other periods', 47),
        ({"sources": "source,period,open\nS,Jan,yes\n"}, "other periods", 40),
        ({"hubs": "hub,period,cost\nA,Jan,1\nB,,0\n"}, 'no row for period "Feb", so its cost there is 0', 50),
        ({"hubs": "hub,capacity,minimum\nA,50,60\nB,50,\n"}, "row 2: the minimum is above the capacity", 200),
        ({"settings": "name,value\nmax_open,\n"}, "max_open has no value", 40),
        ({"limits": "limit,destination,weight,maximum\ncap,A,0,4\n"}, "are 0 or cancel", 40),
        ({"limits": "limit,origin,destination,weight,maximum\ncap,,A,1,4\ncap,S,A,-1,\n"}, "cancel", 40),
        ({"limits": "limit,destination,minimum,maximum\ncap,A,2,\ncap,A,,8\n"}, "row 3.*counts twice", 136),
        ({"hubs": "hub,period,fixed_cost,open\nA,Jan,7,yes\nA,Feb,,yes\nB,,,no\n"}, None, 47),
        ({"hubs": "hub,Jan,Feb,fixed_cost,open\nA,50,40,7,yes\nB,9,9,,\n"}, None, 47),
    ],
)
def test_cells_that_may_mislead(tmp_path, changes, warning, cost):
    assert solved(folder(tmp_path, **DATED | changes), warning) == pytest.approx(cost)


@pytest.mark.filterwarnings("ignore:.*paid once")
@pytest.mark.parametrize("name", ["net", "net.xlsx"])
def test_what_is_written_reads_back_without_a_warning(tmp_path, name):
    hubs = "hub,period,capacity,fixed_cost,open\nA,Jan,50,7,yes\nA,Feb,40,7,yes\nB,,,,\n"
    sources = "source,period,capacity,fixed_cost\nS,Jan,50,3\nS,Feb,40,\n"
    network(**DATED | {"hubs": hubs, "sources": sources}).write(tmp_path / name)
    assert solved(tmp_path / name) == 50
    assert any("paid once" in note for note in hf.read(tmp_path / name).notes)


def test_a_conflict_of_open_quotes_the_cells():
    with pytest.raises(hf.DataError, match=r'open is "Yes", but in .*open is "no".*capacity of 0'):
        network(**DATED | {"hubs": "hub,period,open\nA,Jan,no\nA,Feb,Yes\nB,,\n"})


@pytest.mark.parametrize(
    "changes",
    [
        {"hubs": "DC,Capacity,Fixed Operating Cost,Opening Cost\nA,50,9,5\nB,50,9,5\n"},
        {"supply": "Plant,Supply,Setup Cost,Fixed Operating Cost\nS,100,5,9\n"},
        dict.fromkeys(["supply", "demand", "hubs"])
        | {
            "nodes": "site,type,quantity,Opening Cost,Fixed Operating Cost\n"
            "S,plant,100,,\nA,dc,50,5,9\nB,dc,50,5,9\nC,customer,10,,\n"
        },
    ],
)
def test_an_opening_cost_beside_a_fixed_cost_is_a_question(tmp_path, changes):
    path = folder(tmp_path, **PLAIN | changes)
    with pytest.raises(hf.DataError, match="could both be the fixed_cost"):
        hf.read(path)
    told = {"Fixed Operating Cost": "fixed_cost"}
    if (
        "supply" in changes and "nodes" not in changes
    ):  # a Setup Cost is no column of ours beside a fixed cost
        assert solved(path, "did not use", columns=told) == 29
    else:
        assert solved(path, columns=told) == 29 + 5


def test_an_opening_cost_alone_is_the_fixed_cost(tmp_path):
    assert solved(folder(tmp_path, **PLAIN | {"hubs": "DC,Opening Cost\nA,5\nB,5\n"})) == 25


@pytest.mark.parametrize("save", [folder, workbook])
@pytest.mark.parametrize(
    "switch",
    [
        ("is_available", True, False),
        ("Route allowed", 1, 0),
        ("Active (Y/N)", "Y", "N"),
        ("Blocked", "", "yes"),
        ("Closed", "", "closed"),
        ("Not allowed", 0, 1),
    ],
)
def test_a_lane_that_is_turned_off(tmp_path, save, switch):
    path = save(tmp_path / "net.xlsx", **DIRECT | {"lanes": lanes(*switch)})
    assert solved(path, "row 4.*does without 1 row") == 300
    assert solved(path, columns={switch[0]: None}) == 280


@pytest.mark.parametrize(
    ("changes", "cost"),
    [
        ({"plants": "Plant,Capacity,Available\nOrva,70,0\nPelt,100,1\n"}, 420),
        ({"plants": "Plant,Available\nOrva,no\nPelt,yes\n"}, 420),
        ({"plants": "Plant,enabled,Output t\nOrva,false,70\nPelt,true,100\n"}, 420),
        (PLAIN | {"plants": None, "hubs": "hub,active\nA,0\nB,1\n"}, 100),
        (DATED | {"plants": None, "hubs": "hub,period,capacity,active\nA,Jan,50,N\nA,Feb,50,Y\nB,,,\n"}, 120),
        (DATED | {"plants": None, "hubs": "hub,Jan,Feb,active\nA,50,50,N\nB,50,50,Y\n"}, 200),
    ],
)
def test_a_site_that_is_turned_off(tmp_path, changes, cost):
    assert solved(folder(tmp_path, **DIRECT | {"lanes": MATRIX} | changes), "turns off") == cost


def test_other_columns_of_yes_and_no_turn_nothing_off(tmp_path):
    path = folder(tmp_path, **DIRECT | {"lanes": lanes("Rail available", "yes", "no")})
    assert solved(path, "All rows count alike") == 280
    ones = network(**PLAIN | {"supply": "source,available\nS,1\n"})
    assert ones.supply["quantity"].tolist() == [1]


@pytest.mark.parametrize(
    "apart",
    [
        {"route_allowed": lanes("RouteAllowed", 1, 0, costs=False)},
        {"network": lanes("Enabled", "yes", "no", costs=False)},
        {"allowed_routes": ",Quon,Rusk,Sill\nOrva,1,1,0\nPelt,1,1,1\n"},
    ],
)
@pytest.mark.parametrize("name", ["lanes", "transport_costs"])
def test_lanes_that_a_table_of_their_own_turns_off(tmp_path, name, apart):
    assert solved(folder(tmp_path, **DIRECT | {name: MATRIX} | apart), "does without 1 lane") == 300


def test_sites_that_a_table_of_their_own_turns_off_are_a_question(tmp_path):
    apart = {"lanes": MATRIX, "plant_status": "Plant,Active\nOrva,no\nPelt,yes\n"}
    with pytest.raises(hf.DataError, match=r"turns a lane or a site off.*capacity of 0"):
        hf.read(folder(tmp_path, **DIRECT | apart))
    (tmp_path / "hubflow.toml").write_text("ignore = ['plant_status']")
    assert solved(tmp_path) == 280


def test_a_joined_switch_counts(tmp_path):
    tables = {"lanes": lanes("Note", "", ""), "flags": lanes("Allowed", 1, 0, costs=False)}
    (tmp_path / "hubflow.toml").write_text(
        '[lanes]\njoin = { file = "flags.csv", on = ["Plant", "Customer"] }'
    )
    assert solved(folder(tmp_path, **DIRECT | tables), "turns off") == 300


@pytest.mark.parametrize("header", ["is_available", "Refrigerated"])
def test_a_column_of_true_is_no_list_of_sites(tmp_path, header):
    tables = {
        "suppliers": f"supplier_id,capacity,{header}\nS1,200,True\nS2,90,True\n",
        "demand": "region_id,demand,shortage_penalty\nQuon,30,90\nRusk,45,90\nSill,20,90\n",
        "hubs": "dc_id,capacity\nOrva,150\n",
        "inbound_lanes": f"supplier_id,dc_id,cost,{header}\nS1,Orva,2,True\nS2,Orva,4,True\n",
        "outbound_lanes": f"lane_id,dc_id,region_id,cost,{header}\n"
        "L1,Orva,Quon,3,True\nL2,Orva,Rusk,8,True\nL3,Orva,Sill,5,True\n",
    }
    assert solved(folder(tmp_path, supply=None, lanes=None, **tables), "lane_id") == 740


@pytest.mark.parametrize("name", ["optimal_allocation", "shipping_plan", "last_run"])
def test_an_earlier_result_is_no_table_of_lanes(tmp_path, name):
    result = "From_Plant,To_Customer,Quantity,Unit_Cost\nOrva,Quon,30,3\nPelt,Rusk,45,2\nOrva,Sill,20,5\n"
    path = folder(tmp_path, **DIRECT, transport_costs=MATRIX.replace("5", ""), **{name: result})
    assert solved(path, f"Did not use {name}") == 300


def test_an_empty_file_warns_also_where_it_is_chosen(tmp_path):
    hf.example("williams").write(tmp_path)
    (tmp_path / "mine.csv").write_text("\n")
    with pytest.warns(hf.HubflowWarning, match="mine.csv is empty"):
        assert hf.read(tmp_path, tables={"limits": "mine"}) == hf.example("williams")
