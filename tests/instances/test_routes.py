import re

import pandas as pd
import pytest
from table_files import frame, rows_of, save_sheets

from hubflow.instances.errors import DataError, HubflowWarning
from hubflow.instances.reading import read_routes
from hubflow.instances.routes import Routes

pytestmark = pytest.mark.filterwarnings("error::hubflow.instances.errors.HubflowWarning")

BODY = "SYD,MEL,705.5,9000000\nNA,007,1200,36500\n"
CLEAN = "origin,destination,distance_km,passengers\n" + BODY
ROWS = [["SYD", "MEL", 705.5, 9e6], ["NA", "007", 1200, 36500]]


@pytest.fixture
def routes_from(tmp_path):
    def read(content, encoding="utf-8", **options):
        (tmp_path / "routes.csv").write_text(content, encoding=encoding)
        return read_routes(tmp_path / "routes.csv", **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        "From,To,Distance (km),Pax\n" + BODY,
        "Origin airport,DEST,DistanceKm,Total annual passengers\n" + BODY,
        "Busiest routes\n\n" + CLEAN + "Total,,,9036500\n\nSource: the airports",
        "from;to;km;pax\nSYD;MEL;705,5;9.000.000\nNA;007;1.200;36.500",
        "route,distance_km,passengers\nSYD-MEL,705.5,9000000\nNA – 007,1200,36500",
        "from,to,distance_miles,distance in km,pax\nSYD,MEL,438,705.5,9000000\nNA,007,746,1200,36500",
        "from,to,km,Passengers (000s)\nSYD,MEL,705.5,9000\nNA,007,1200,36.5",
        CLEAN.replace("9000000", "4000000") + "MEL,SYD,705.5,5000000\nSYD,PER,3280,0",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_variants_give_the_same_routes(content, encoding, routes_from):
    table = routes_from(content, encoding).table
    assert list(table) == ["origin", "destination", "distance_km", "passengers"]
    assert table.to_numpy().tolist() == ROWS


@pytest.mark.parametrize(
    ("header", "options", "km"),
    [
        ("Distance (miles)", {}, 1609.344),
        ("distance_nm", {}, 1852),
        ("Distance, nautical miles", {}, 1852),
        ("Distance", {"distance_unit": "miles"}, 1609.344),
        ("Strecke", {"columns": {"Strecke": "distance_nm"}}, 1852),
    ],
)
def test_units_of_distance(header, options, km):
    table = pd.DataFrame([["A", "B", 1000, 100]], columns=["from", "to", header, "Passengers per day"])
    assert Routes(table, **options).table.iloc[0].tolist() == ["A", "B", pytest.approx(km), 36500]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (CLEAN.replace("_km", ""), {}, 'column "distance" does not say its unit'),
        (CLEAN.replace("_km", " (m)"), {"distance_unit": "km"}, "is not in plain km"),
        (CLEAN, {"distance_unit": "miles"}, "is in km, but the distance unit was given as miles"),
        (CLEAN, {"distance_unit": "leagues"}, "must be km, miles or nm"),
        (CLEAN + "A,B,100,-5", {}, 'routes.csv, row 4: passengers is "-5", which is negative'),
        (CLEAN + "A,B,0,5", {}, "routes.csv, row 4: distance is 0."),
        (CLEAN + "A,B,,5", {}, "routes.csv, row 4: distance is blank."),
        (CLEAN.replace("passengers", "seats"), {}, "no passengers column"),
        (CLEAN.replace(BODY, "A,B,100,0"), {}, "has no route with passengers"),
        ("from,to,km,pax,subset\nA,B,1,1,x\nA,C,1,1,", {}, "row 3: subset is blank."),
    ],
)
def test_faults(content, options, message, routes_from):
    with pytest.raises(DataError, match=re.escape(message)):
        routes_from(content, **options)


def test_a_pair_with_two_distances_stays_two_routes(routes_from):
    with pytest.warns(HubflowWarning, match="row 4: .* comes again with another distance"):
        assert len(routes_from(CLEAN + "MEL,SYD,2000,5")) == 3


def test_the_sheet_of_routes_is_found_or_named(tmp_path):
    path = save_sheets(tmp_path / "air.xlsx", {"2024": rows_of(CLEAN), "2025": rows_of(CLEAN + "A,B,1,1")})
    with pytest.raises(DataError, match="More than one of 2024 and 2025"):
        read_routes(path)
    assert len(read_routes(path, tables={"routes": "2025"})) == 3
    save_sheets(path, {"About": [["Traffic"]], "Data": rows_of(CLEAN)})
    with pytest.warns(HubflowWarning, match='sheet "About"'):
        assert read_routes(path).table.to_numpy().tolist() == ROWS


T100 = """PASSENGERS,DISTANCE,UNIQUE_CARRIER,ORIGIN,DEST,YEAR,MONTH,CLASS,
100.00,1000.00,AA,JFK,LHR,2023,1,F,
50.00,1000.00,BA,LHR,JFK,2023,2,F,
27.00,1000.00,BA,LHR,JFK,2023,2,F,
999.00,1000.00,XX,JFK,LHR,2023,2,L,
0.00,500.00,AA,JFK,YYZ,2023,1,F,
8.00,0.00,AA,JFK,JFK,2023,1,F,
"""


def test_t100_rows_are_summed_scaled_and_left_out(routes_from):
    routes = routes_from(T100)
    assert routes.table.to_numpy().tolist() == [
        ["JFK", "LHR", pytest.approx(1609.344), pytest.approx(3 * 365)]
    ]
    for said in (
        "2 months (59 days)",
        "with 999 passengers",
        "1 row with no",
        "same airport",
        "Summed 3 rows",
    ):
        assert said in " ".join(routes.notes)


def test_t100_without_months_is_warned_of():
    with pytest.warns(HubflowWarning, match="no MONTH field, so it was taken to cover 12 months"):
        assert Routes(frame(T100).drop(columns="MONTH")).table["passengers"].tolist() == [177]


def test_the_t100_download_gives_the_reference_routes(shared):
    table = read_routes(shared / "fleet/t100_international_2026_02.csv").table
    assert len(table) == 1391
    assert table["passengers"].sum() == pytest.approx(16_792_476 * 365 / 28)
    large = table.query("passengers >= 20000 and distance_km >= 150")
    reference = read_routes(shared / "fleet/routes/us_international_2026.csv").table
    assert sorted(large["passengers"]) == pytest.approx(sorted(reference["passengers"]), abs=1)


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx", "out"])
def test_routes_read_back_equal_and_never_replace_their_input(name, tmp_path):
    routes = Routes(frame(CLEAN, dtype=str).assign(subset=["=A1", "07"], distance_km=[0.1 + 0.2, 1e4]))
    routes.write(tmp_path / name)
    again = read_routes(tmp_path / name)
    assert again == routes
    with pytest.raises(DataError, match="is the input"):
        again.write(tmp_path / name)


def test_routes_are_immutable():
    source = frame(CLEAN, dtype={"destination": str})
    routes = Routes(source)
    table = routes.table
    table.loc[0, "passengers"] = source.loc[0, "distance_km"] = 1
    assert routes.table.to_numpy().tolist() == ROWS
    with pytest.raises(AttributeError, match="immutable"):
        routes.notes = ()


FEW_FIELDS = pd.DataFrame(
    [("BOS", "ORD", 1000, 100, 2023, month, kind) for month in (1, 2, 3) for kind in "FL"],
    columns=["ORIGIN", "DEST", "DISTANCE", "PASSENGERS", "YEAR", "MONTH", "CLASS"],
)


@pytest.mark.parametrize("unit", [None, "miles"])
@pytest.mark.parametrize(("name", "case"), [("download.csv", str.upper), ("T_T100D_SEGMENT.csv", str.lower)])
@pytest.mark.parametrize(
    ("dropped", "passengers"),
    [(["CLASS"], 600 * 365 / 90), (["MONTH"], 300), (["CLASS", "MONTH", "YEAR"], 600)],
)
def test_t100_needs_only_four_fields(dropped, passengers, name, case, unit, tmp_path):
    FEW_FIELDS.drop(columns=dropped).rename(columns=case).to_csv(tmp_path / name, index=False)
    with pytest.warns(HubflowWarning, match="has no (CLASS|MONTH) field"):
        routes = read_routes(tmp_path / name, distance_unit=unit)
    assert routes.table.to_numpy().tolist() == [
        ["BOS", "ORD", pytest.approx(1609.344), pytest.approx(passengers)]
    ]


def test_a_table_of_ones_own_is_not_taken_for_t100(routes_from):
    assert (
        routes_from("ORIGIN,DEST,DISTANCE,PASSENGERS\n" + BODY, distance_unit="km").table.to_numpy().tolist()
        == ROWS
    )
    with pytest.raises(DataError, match="does not say its unit"):
        routes_from("origin,dest,distance,passengers\n" + BODY)
