"""The transportation problem as textbooks, Solver models and exports lay it out."""

import warnings

import pytest
from table_files import rows_of, save_sheets

import hubflow as hf
from hubflow.cli import main

PLAIN = {
    "Plants": "Plant,Capacity\nA,10\nB,30",
    "Customers": "Customer,Demand\nX,8\nY,12",
    "Lanes": "From,To,Cost\nA,X,1\nA,Y,2\nB,X,5\nB,Y,3",
}
LEAST = 8 * 1 + 2 * 2 + 10 * 3
B_ALONE = 8 * 5 + 12 * 3 + 7  # where A costs 100 to open, and B costs 7
COSTS = ",X,Y\nA,1,2\nB,5,3"
TABLEAU = ",X,Y,Supply\nA,1,2,10\nB,5,3,30\nDemand,8,12"
SHIPMENTS = ",X,Y,Supply\nA,8,2,10\nB,0,10,30\nDemand,8,12"
THROUGH_H = {"Lanes": "From,To,Cost\nA,H,1\nB,H,2\nH,X,1\nH,Y,1"}


def saved(tmp_path, sheets, told=""):
    if told:
        (tmp_path / "hubflow.toml").write_text(told)
    return save_sheets(tmp_path / "net.xlsx", {name: rows_of(text) for name, text in sheets.items()})


def cost(path, **options):
    with warnings.catch_warnings(action="ignore"):
        return hf.solve(hf.read(path, **options), progress=False).cost


@pytest.mark.parametrize(
    ("sheets", "expected"),
    [
        ({"Sheet1": TABLEAU + "\n\nSource: a textbook"}, LEAST),
        ({"Sheet1": TABLEAU + "\n\nTotal cost,42"}, LEAST),
        ({"Sheet1": "Shipment planning\n" + TABLEAU}, LEAST),
        ({"Sheet1": TABLEAU.replace("Supply", "Availability").replace("Demand", "Total demand (t)")}, LEAST),
        ({"Sheet1": TABLEAU + "\nPenalty,9,2.5"}, LEAST - 10 * 0.5),
        ({"Sheet1": ",X,Y,Fixed cost,Capacity\nA,1,2,100,10\nB,5,3,7,30\nDemand,8,12"}, B_ALONE),
        ({"Sheet1": COSTS + "\n\n" + SHIPMENTS}, LEAST),
        ({"Costs": COSTS, "Model": "Shipments\n,X,Y,Supply\nA,0,0,10\nB,0,0,30\nDemand,8,12"}, LEAST),
        (PLAIN | {"Plants": "Plant,Capacity,Fixed cost\nA,10,100\nB,30,7"}, B_ALONE),
        (PLAIN | {"Plant fixed costs": "Plant,Cost\nA,100\nB,7"}, B_ALONE),
        (
            {
                "facilities": "facility_id,city,capacity,opening_cost\nA,Lyon,10,100\nB,Graz,30,7",
                "customers": PLAIN["Customers"],
                "costs": PLAIN["Lanes"].replace("From,To", "facility_id,customer_id"),
            },
            B_ALONE,
        ),
        (
            {
                "plants": "id,name,capacity\n1,A,10\n2,B,30",
                "customers": "id,name,demand\n1,X,8\n2,Y,12",
                "costs": "plant_id,customer_id,cost\n1,1,1\n1,2,2\n2,1,5\n2,2,3",
            },
            LEAST,
        ),
        (PLAIN | THROUGH_H | {"DCs": ",Max,Fixed\nDC,Capacity,Cost\nH,50,9"}, 10 + 20 + 20 + 9),
    ],
)
def test_the_right_cost_with_no_help_and_from_the_draft(tmp_path, sheets, expected):
    path = saved(tmp_path, sheets)
    assert main(["check", str(path), "--draft", str(draft := tmp_path / "draft.toml")]) == 0
    assert [cost(path), cost(path, mapping=draft)] == pytest.approx([expected] * 2)


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"Sheet1": SHIPMENTS}, "no lanes table"),
        ({"Profit": TABLEAU}, "seems to hold profits"),
        (
            PLAIN
            | {
                "Plants": "Plant,Capacity\n,kg\nA,1e4\nB,3e4",
                "Customers": "Customer,Demand\n[name],[t]\nX,8\nY,12",
            },
            "different units of quantity",
        ),
        (PLAIN | THROUGH_H | {"DCs": "DC,Capacity,Cost per year\nH,50,900"}, "If it is paid once"),
    ],
)
def test_what_would_be_misread_stops(tmp_path, sheets, message):
    with pytest.raises(hf.DataError, match=message):
        hf.read(saved(tmp_path, sheets))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"Customers": PLAIN["Customers"] + "\n\nNote: all figures in thousands"}, "not scaled"),
        ({"Lanes": COSTS + "\n\nDistances in miles at $2 each"}, "Distances in miles"),
        ({"Lanes": PLAIN["Lanes"].replace("Cost", "Cost [$/tkm]")}, "no such cost"),
        ({"Lanes": PLAIN["Lanes"].replace("B,X,5", "B,X,-1")}, "read as a rebate"),
        ({"Lanes": "From,To,km,Rate\nA,X,9,1\nB,Y,8,1"}, "per unit of distance"),
        ({"Lanes": "From,To,Truck cost,Rail cost\nA,X,9,1\nB,Y,8,1"}, 'and not "Truck cost"'),
        ({"Plants": "Plant,Capacity\nA,10\nB,30\nA,10\nB,30"}, "same quantity in several rows"),
        (
            {"Customers": "Customer,Demand,Status\nX,8,open\nY,12,open\nY,5,void"},
            'differ in "Status" were added',
        ),
    ],
)
def test_what_may_be_misread_is_warned_of(tmp_path, changes, message):
    with pytest.warns(hf.HubflowWarning, match=message):
        hf.read(saved(tmp_path, PLAIN | changes))


def test_a_scale_on_one_margin_leaves_the_other(tmp_path):
    assert cost(saved(tmp_path, {"Sheet1": TABLEAU}, "demand.scale.quantity = 0.5")) == 4 * 1 + 6 * 2


def test_a_draft_says_that_it_lacks_the_mapping_in_force(tmp_path):
    path = saved(tmp_path, PLAIN, "lanes.scale.cost = 2")
    assert main(["check", str(path), "--draft", str(tmp_path / "draft.toml")]) == 0
    assert "knows nothing of hubflow.toml" in (tmp_path / "draft.toml").read_text()
