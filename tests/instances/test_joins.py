"""Tables are read by how their names join, and whatever a message suggests gives the right cost."""

import json
import re
import shlex
import warnings

import pytest
from disguises import disguised
from table_files import folder, rows_of, save_sheets

import hubflow as hf
from hubflow.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::hubflow.HubflowWarning")

SMALL = {
    "supply": "source,quantity\nP1,50\nP2,50\n",
    "demand": "sink,quantity\nC1,30\nC2,40\n",
    "hubs": None,
    "lanes": "origin,destination,cost\nP1,C1,2\nP1,C2,3\nP2,C1,5\nP2,C2,9\n",
}
COST = 10 * 2 + 40 * 3 + 20 * 5
WITHOUT_P1_C2 = 30 * 2 + 40 * 9
KM = "km,C1,C2\nP1,10,20\nP2,40,80\n"


def small(path, **changes):
    return folder(path / "net", **SMALL | changes)


def outcome(path, **options):
    """The cost, or None where the reading stops, and what was said."""
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        try:
            cost = hf.solve(hf.read(path, **options), progress=False).cost
        except (hf.DataError, hf.InfeasibleError) as error:
            return None, str(error)
    return cost, "\n".join(str(one.message) for one in heard)


def cases(shared, *kinds):
    for case in sorted(case for kind in kinds for case in (shared / kind).iterdir()):
        expected = json.loads((case / "expected.json").read_text())
        yield case.name, case / expected["path"], expected


def test_each_layout_gives_its_cost_or_says_why_not(shared):
    causes = {"fixed_cost_in_millions": "in millions", "matrix_of_minimum_flows": "minimum flows"}
    for name, path, expected in cases(shared, "more_layouts"):
        cost, said = outcome(path)
        if cost is None:
            assert expected["may_ask"] and causes[name] in said, name
        elif cost != pytest.approx(expected["objective"]):
            assert re.search(expected["may_warn"], said), name


def test_each_suggestion_gives_the_right_cost_as_printed(shared, capsys):
    tried = 0
    for name, path, expected in cases(shared, "layouts", "more_layouts"):
        printed = re.findall(r"(tables|columns)=(\{.*?\}) or (--\w+ (?:'.*?'|\S*[^\s.,;]))", outcome(path)[1])
        for option, entry, flag in printed:
            given = {option: json.loads(entry.replace("None", "null"))}
            assert outcome(path, **given)[0] == pytest.approx(expected["objective"]), (name, entry)
            assert main(["solve", str(path), *shlex.split(flag), "--json"]) == 0
            assert json.loads(capsys.readouterr().out)["cost"] == pytest.approx(expected["objective"])
        tried += len(printed)
    assert tried >= 8


def test_a_disguised_network_is_read_rightly_or_asked_about(tmp_path):
    right = 0
    for seed in range(30):
        (path := tmp_path / str(seed)).mkdir()
        expected, (cost, _) = hf.solve(disguised(seed, path)).cost, outcome(path)
        assert cost in (None, pytest.approx(expected)), seed
        right += cost is not None
    assert right >= 28


@pytest.mark.parametrize(
    "changes",
    [
        {"supply": "location,ref,quantity\nLeeds,P1,50\nLeeds,P2,50\n"},
        {"demand": "customer,type,code,quantity\nAcme,plant,C1,30\nAcme,store,C2,40\n"},
        {"lanes": "nach,carrier name,von,cost\nC1,a,P1,2\nC2,a,P1,3\nC1,a,P2,5\nC2,a,P2,9\n"},
        {"lanes": "region,plant,C1,C2\nNorth,P1,2,3\nNorth,P2,5,9\n"},
        {"warehouse_staff": "name,cost\nAnn,40\nBob,50\n"},
        {"routes_2019": "from,to,cost\nAa,Cc,1\n"},
        {"supply": None, "kilns": "ref,capacity\nP1,50\nP2,50\n"},
    ],
    ids=["id", "trade", "ends", "matrix", "stray sites", "stray lanes", "unnamed supply"],
)
def test_the_names_that_join_decide(tmp_path, changes):
    assert outcome(small(tmp_path, **changes))[0] == COST


def test_the_product_column_is_the_one_that_joins(tmp_path):
    path = small(
        tmp_path,
        supply="source,product,quantity\nP1,T1,50\nP1,J1,50\n",
        demand="sink,product,sku,quantity\nC1,tea,T1,30\nC1,jam,J1,40\n",
        lanes="origin,destination,Ware,cost\nP1,C1,T1,2\nP1,C1,J1,3\n",
    )
    assert outcome(path)[0] == 30 * 2 + 40 * 3


def test_two_columns_that_join_equally_well_are_asked_about(tmp_path):
    cost, said = outcome(small(tmp_path, supply="plant,factory,quantity\nP1,P2,90\nP2,P1,10\n"))
    assert cost is None
    assert '"plant" and "factory" could both be the source' in said


def test_a_matrix_alone_does_not_tell_the_sources_from_the_sinks(tmp_path):
    unnamed = {"a": "ref,quantity\nP1,50\nP2,20\n", "b": "ref,quantity\nC1,30\nC2,40\n"}
    path = small(tmp_path, supply=None, demand=None, lanes="site,P1,P2\nC1,2,5\nC2,3,9\n", **unnamed)
    assert "There is no supply table" in outcome(path)[1]
    assert outcome(path, tables={"supply": "a"})[0] == COST


def test_coordinates_without_lanes_lead_to_rates(tmp_path):
    supply, demand = "source,quantity,lat,lon\nP1,90,50,4\n", "sink,quantity,lat,lon\nC1,30,51,5\n"
    assert "table named rates" in outcome(small(tmp_path, supply=supply, demand=demand, lanes=None))[1]


@pytest.mark.parametrize(
    ("formula", "changes"),
    [
        (
            "Rate * Distance + Handling",
            {
                "lanes": "from,to,Rate,Distance,Handling\nP1,C1,.1,10,1\nP1,C2,.1,20,1\nP2,C1,.2,20,1\nP2,C2,.1,80,1\n"
            },
        ),
        ("km * 0.1 + 1", {"lanes": None, "km": KM}),
        ("km × tariff + 1", {"lanes": None, "km": KM, "tariff": "x,P2,P1\nC2,.1,.1\nC1,.1,.1\n"}),
        (
            "km * 0.1 + supply.Loading",
            {"lanes": None, "km": KM, "supply": "source,quantity,Loading\nP1,50,1\nP2,50,1\n"},
        ),
    ],
)
def test_a_cost_may_be_a_formula(tmp_path, formula, changes):
    path = small(tmp_path, **changes)
    assert outcome(path, columns={formula: "cost"})[0] == pytest.approx(COST)
    file = "km.csv" if "km" in changes else "lanes.csv"
    (path / "hubflow.toml").write_text(
        f'lanes = {{ file = "{file}", columns."{formula}" = "cost" }}',
        "utf-8",
    )
    assert outcome(path)[0] == pytest.approx(COST)


def test_a_formula_takes_matrices_from_one_sheet(tmp_path):
    blocks = [["Miles"], *rows_of(KM.replace("km", "")), [], ["Toll"], *rows_of(",C1,C2\nP1,1,1\nP2,1,1\n")]
    sheets = {"supply": rows_of(SMALL["supply"]), "demand": rows_of(SMALL["demand"]), "Model": blocks}
    path = save_sheets(tmp_path / "net.xlsx", sheets)
    assert outcome(path, columns={"Miles * 0.1 + Toll": "cost"})[0] == pytest.approx(COST)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("Rate * Distanse", 'Did you mean "?Distance'),
        ("Rate * Toll", 'row 3, column "Toll": the formula needs a clear number, not ""'),
        ("Rate * __import__('os').getpid()", "is no column of numbers"),
        ("Rate * tax", 'has no "tax" for "P2"'),
    ],
)
def test_a_formula_that_cannot_be_worked_out_says_why(tmp_path, formula, message):
    lanes = "from,to,Rate,Distance,Toll\nP1,C1,1,10,1\nP1,C2,1,20,\nP2,C2,1,20,1\n"
    cost, said = outcome(small(tmp_path, lanes=lanes, tax="plant,levy\nP1,2\n"), columns={formula: "cost"})
    assert cost is None
    assert re.search(message, said)


@pytest.mark.parametrize(
    "table",
    [
        "origin,destination,allowed\nP1,C1,1\nP1,C2,0\nP2,C1,1\nP2,C2,1\n",
        "origin,destination\nP1,C1\nP2,C1\nP2,C2\n",
        "origin,destination,blocked\nP1,C2,yes\n",
        ",C1,C2\nP1,1,0\nP2,1,1\n",
        ",P1,P2\nC1,x,x\nC2,,x\n",
    ],
    ids=["flags", "list", "blocked", "matrix", "crosses"],
)
@pytest.mark.parametrize("lanes", [SMALL["lanes"], "from,C1,C2\nP1,2,3\nP2,5,9\n"], ids=["long", "matrix"])
def test_a_table_of_allowed_lanes(tmp_path, table, lanes):
    assert outcome(small(tmp_path, lanes=lanes, allowed=table))[0] == WITHOUT_P1_C2


def test_a_column_for_each_product_with_a_prefix(tmp_path):
    changes = {"demand": "sink,product,quantity\nC1,tea,30\nC2,jam,40\n"}
    path = small(tmp_path, supply="plant,Cap_tea,Cap_jam\nP1,20,50\nP2,50,50\n", **changes)
    assert outcome(path)[0] == 20 * 2 + 10 * 5 + 40 * 3
    path = small(tmp_path, supply="plant,Menge tea,Menge jam\nP1,20,50\nP2,50,50\n", **changes)
    assert outcome(path, columns={"Menge *": "quantity"})[0] == 20 * 2 + 10 * 5 + 40 * 3


@pytest.mark.parametrize("no", ["0.0", "0E+00", "０", "FALSE"])
@pytest.mark.parametrize("foot", ["", "Total,,2\n"])
def test_a_switch_however_it_was_saved(tmp_path, no, foot):
    table = f"origin,destination,allowed\nP1,C1,1.0\nP1,C2,{no}\nP2,C1,1\n{foot}"
    assert outcome(small(tmp_path, flags=table))[0] == WITHOUT_P1_C2


def test_a_switch_that_is_unclear_or_misspelt(tmp_path):
    table = "origin,destination,allowed\nP1,C1,1\nP1,C2,{}\n{},C1,0\n"
    unclear = outcome(small(tmp_path, flags=table.format("#N/A", "P2")))
    assert unclear[0] is None
    assert 'row 3, column "allowed": "#N/A" is neither yes nor no' in unclear[1]
    assert "row 4 closes nothing" in outcome(small(tmp_path, flags=table.format(1, "p 2")))[1]
    beside = "origin,destination,cost,active\nP1,C1,2,yes\nP1,C2,3,maybe\nP2,C1,5,no\nP2,C2,9,yes\n"
    assert '"maybe" is neither yes nor no' in outcome(small(tmp_path, lanes=beside, flags="note\nnone"))[1]


def test_the_order_of_columns_and_a_row_of_units_do_not_matter(tmp_path):
    lanes = "Toll,Rate,to,from\n$,$,,\n1,1,C1,P1\n1,2,C2,P1\n1,4,C1,P2\n1,8,C2,P2\n"
    path = small(tmp_path, lanes=lanes, demand="C2,C1,period\n40,30,Jan\n40,30,Feb\n")
    assert outcome(path, columns={"Rate + Toll": "cost"})[0] == 2 * COST


def test_an_unnamed_table_of_hubs_in_the_customers_cities(tmp_path):
    lanes = "origin,destination,cost\nP1,C1,1\nP2,C2,2\nC1,C1,0\nC1,C2,1\nC2,C1,9\nC2,C2,5\n"
    path = small(tmp_path, lanes=lanes, cities="name,capacity\nC1,45\nC2,90\n")
    assert outcome(path)[0] == 30 * 1 + 15 * 2 + 25 * 7
