"""Warnings about units, and advice that must lead to the right answer when followed."""

import warnings

import pytest
from table_files import CLEAN, INBOUND, OUTBOUND, folder, network, workbook

import hubflow as hf
from hubflow.cli import main


def headed(**headers):
    """The clean tables with another heading for their last column."""
    return {
        name: CLEAN[name].replace(CLEAN[name].split("\n")[0].split(",")[-1], new, 1)
        for name, new in headers.items()
    }


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        (headed(lanes="Rate (€ per 100 pallets)"), "per 100 pallets.*not scaled"),
        ({"demand": "Forecast (000 pallets)\n" + CLEAN["demand"]}, "000 pallets.*not scaled"),
        (headed(demand="Base case demand", hubs="Capacity (t)"), "different units of quantity"),
        (headed(demand="Demand (000s)", supply="Supply (000s)"), "not scaled"),
        ({"lanes": None, "inbound": INBOUND, "outbound": OUTBOUND.replace("hub", "$/truck")}, "on each unit"),
    ],
)
def test_units_that_do_not_fit_are_warned_of(tmp_path, changes, warning):
    with pytest.warns(hf.HubflowWarning, match=warning):
        assert hf.read(workbook(tmp_path / "net.xlsx", **changes)) == network()


def test_units_that_fit_are_not(tmp_path):
    changes = headed(demand="Demand (tons per year)", hubs="Annual capacity (t)", lanes="Cost (€ per tonne)")
    with warnings.catch_warnings(action="error"):
        assert hf.read(workbook(tmp_path / "net.xlsx", **changes)) == network()


def test_a_sheet_of_lanes_for_each_product(tmp_path):
    sheets = {
        "lanes": None,
        "outbound": OUTBOUND,
        "Inbound tea": INBOUND,
        "Inbound jam": INBOUND.replace("1.5", "7"),
    }
    lanes = hf.read(workbook(tmp_path / "net.xlsx", **sheets)).lanes
    assert lanes.query("origin == 'Lyon' and destination == 'Bern'").set_index("product")[
        "cost"
    ].to_dict() == {"tea": 1.5, "jam": 7}


@pytest.mark.parametrize(
    ("changes", "advice"),
    [
        (headed(lanes="Rate (€/km)"), "such as rate × distance.\n"),
        (headed(demand="Demand (kg)", hubs="Capacity (tonnes)"), r"different units.*\(kg\).*scale.capacity"),
        (headed(demand="Demand per week", hubs="Annual capacity"), "different periods"),
        (headed(demand="Demand (units)", hubs="Capacity (kUnits)"), r"kUnits.*not in the unit of"),
        (headed(demand="Demand (t)", lanes="Cost (per 100 t)"), r"100 t.*not in the unit of"),
        (headed(lanes="Cost (per pallet of 40)"), "for several units"),
        (
            {**headed(lanes="Cost (GBP)"), "hubs": "hub,Handling cost (€)\nBern,1\nUlm,2\n"},
            "different currencies",
        ),
        ({"demand": "sink,tea,jam,Revenue\nNA,1,2,90\n"}, '"Revenue" stands among the products'),
        ({"supply": "source,tea,jam\nLyon,tbc,300\nGraz,2500.5,0\n"}, "or inf for unlimited"),
        ({"demand": "sink,product,Web,Shops,Total\nNA,tea,1,2,3\n"}, "Total=quantity"),
        (
            {"hubs": None, "Lager": "Ort,Platz\nBern,4000\nUlm,7\n"},
            "no hubs table, but Lager.csv has numbers",
        ),
    ],
)
def test_advice(tmp_path, changes, advice):
    with pytest.raises(hf.DataError, match=advice):
        hf.read(folder(tmp_path / "net", **changes))


@pytest.mark.parametrize(
    ("row", "warning"),
    [
        ("Rom,jam,1", 'row 6: No lane leads to "Rom". Did you mean "Rome"'),
        ("Rome,jams,1", 'row 6: There is no supply of "jams". Did you mean "jam"'),
    ],
)
def test_a_slip_in_the_demand_is_named_once_before_the_infeasibility(tmp_path, capsys, row, warning):
    assert main(["solve", str(folder(tmp_path / "net", demand=f"{CLEAN['demand']}{row}\n"))]) == 1
    assert capsys.readouterr().err.count(warning) == 1
