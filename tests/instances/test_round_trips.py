"""Seeded properties: what is written reads back equal, and damage gives a result or a DataError."""

import pickle
import random

import numpy as np
import pandas as pd
import pytest
from table_files import CLEAN, INBOUND, OUTBOUND, folder, rows_of, save_sheets, workbook

from hubflow.instances.arrays.lane_names import LEG_ENDS, lanes_by_name, needs_leg
from hubflow.instances.arrays.network_arrays import LEGS
from hubflow.instances.errors import DataError
from hubflow.instances.network import Network
from hubflow.instances.reading import read, read_routes

pytestmark = pytest.mark.filterwarnings("ignore::hubflow.instances.errors.HubflowWarning")

TABLES = ("supply", "demand", "hubs", "lanes", "sites")
AWKWARD = [
    *(
        "NA",
        "nan",
        "null",
        "None",
        "inf",
        "TRUE",
        "M",
        "x",
        "-",
        "#N/A",
        "all",
        "cost",
        "product",
        "Plant",
        "hub",
    ),
    *("007", "7", "7.0", "1e3", "1,234", "2024-01-05", "DC-1", "DC 1", "dc 1", "Unnamed: 0"),
    *("=A1+1", "'=A1", '="7"', "+1", "@home", "'quoted'", '"', "<b>", "<r>x</r>", "a&b", "_x000D_"),
    *("a,b", "a;b;c", "a\tb", "a|b", "two\nlines", "a  b", "São Paulo", "Москва", "東京", "🚚", "sep=;"),
]


def random_network(seed):
    rng = random.Random(seed)
    names = rng.sample(AWKWARD, 6)  # few, so that tiers share them
    tiers = {
        tier: rng.sample(names, rng.randint(least, 4))
        for tier, least in [("source", 1), ("hub", 0), ("sink", 1)]
    }
    products = rng.sample(AWKWARD, rng.randint(1, 3))

    def amount(*unusual):
        return rng.choice(
            [rng.randint(1, 9999), rng.random() * 100, round(rng.uniform(1, 9), 3), 1e-7, 0, *unusual]
        )

    def stock(tier, price, *unusual):
        rows = [
            (site, product, amount(*unusual), amount(None, None))
            for site in tiers[tier]
            for product in rng.sample(products, rng.randint(1, len(products)))
        ]
        return pd.DataFrame(rows, columns=[tier, "product", "quantity", price])

    supply, demand = stock("source", "cost", None), stock("sink", "shortage_cost")
    products = [None, *sorted({*supply["product"], *demand["product"]})]
    lanes = [
        (origin, destination, amount(np.inf, 1e9, 0 if start == end else -2.5), product, capacity, leg)
        for leg, (start, end) in LEG_ENDS.items()
        for origin in tiers[start]
        for destination in tiers[end]
        for capacity in [amount(None, None, None)]
        for product in rng.sample(products, rng.randint(0, 2))
    ]
    hubs = [(hub, amount(None), amount(None), amount(None)) for hub in tiers["hub"]]
    sites = [(name, rng.uniform(-90, 90), 12.345) for name in rng.sample(names, rng.randint(0, 3))]
    return Network(
        supply=supply,
        demand=demand,
        hubs=pd.DataFrame(hubs, columns=["hub", "capacity", "cost", "fixed_cost"]),
        lanes=pd.DataFrame(lanes, columns=["origin", "destination", "cost", "product", "capacity", "leg"]),
        sites=pd.DataFrame(sites, columns=["site", "latitude", "longitude"]),
    )


def tables_of(net):
    return {name: getattr(net, name) for name in TABLES}


@pytest.mark.parametrize("seed", range(30))
def test_what_we_write_reads_back_equal(seed, tmp_path):
    net = random_network(seed)
    assert Network(**tables_of(net)) == net
    assert pickle.loads(pickle.dumps(net)) == net
    for name in ("plan", "plan.xlsx"):
        net.write(tmp_path / name)
        assert read(tmp_path / name) == net


@pytest.mark.parametrize("seed", range(100, 108))
@pytest.mark.parametrize("suffix", [".xls", ".ods", ".parquet"])
def test_formats_that_others_write_read_back_equal(suffix, seed, tmp_path):
    net = random_network(seed)
    if suffix == ".parquet":
        pytest.importorskip("pyarrow")
        for name, table in tables_of(net).items():
            table.to_parquet(tmp_path / f"{name}.parquet")
        assert read(tmp_path) == net
    else:
        cells = {
            name: table.astype(object).where(table.notna(), None) for name, table in tables_of(net).items()
        }
        sheets = {
            name: [
                list(table),
                *(["inf" if cell == np.inf else cell for cell in row] for row in table.to_numpy()),
            ]
            for name, table in cells.items()
        }
        assert read(save_sheets(tmp_path / f"plan{suffix}", sheets)) == net


@pytest.mark.parametrize("seed", range(10))
def test_networks_from_arrays_keep_their_order(seed):
    rng = np.random.default_rng(seed)

    def sparse(*shape, blank):
        return np.where(rng.random(shape) < 0.6, blank, rng.random(shape))

    net = Network.from_arrays(
        sparse(3, 4, blank=0),
        sparse(11, 4, blank=0),
        sparse(2, blank=np.inf),
        sparse(3, 2, blank=np.inf),
        sparse(2, 11, 4, blank=np.inf),
    )
    assert Network(**tables_of(net)) == net


@pytest.mark.parametrize("seed", range(20))
def test_each_row_of_lanes_is_found_by_its_names(seed):
    net = random_network(seed)
    data, lanes = net._arrays, net.lanes
    assert ("leg" in lanes) == needs_leg(data)
    found = lanes_by_name(data, lanes["origin"], lanes["destination"], lanes.get("leg"))
    assert set(found) == set(np.flatnonzero(data.leg < len(LEGS)))
    assert [data.nodes[node] for node in data.tail[found]] == lanes["origin"].tolist()
    assert [data.nodes[node] for node in data.head[found]] == lanes["destination"].tolist()
    if "leg" in lanes:
        assert [LEGS[leg] for leg in data.leg[found]] == lanes["leg"].tolist()
    assert lanes_by_name(data, ["nowhere", None], data.sinks[:1] * 2).tolist() == [-1, -1]


def test_the_public_cases(shared, tmp_path):
    cases = sorted(path.parent for path in shared.glob("cases/*/expected.json"))
    assert cases
    for case in cases:
        net = read(case)
        demand = pd.read_csv(case / "demand.csv")["quantity"].sum()
        assert net.demand["quantity"].sum() == pytest.approx(demand), case.name
        assert Network(**tables_of(net)) == net


JUNK = [
    b",",
    b";",
    b"\t",
    b'"',
    b"\n",
    b"\r",
    b"\0",
    b"\xff",
    b"\xe9",
    b"-",
    b"Total",
    b"inf",
    b"1,234",
    b" ",
    b"product",
]
ROUTES = "origin,destination,distance_km,passengers,subset\nA,B,100,5000,x\nB,C,900.5,70,y\nC,A,300,1,x\n"
SHAPES = [
    CLEAN,
    CLEAN
    | {
        "lanes": None,
        "inbound": INBOUND,
        "outbound": OUTBOUND,
        "demand": "sink,tea,jam\nNA,1,2\n007,3,\nRome,,4",
    },
    dict.fromkeys(CLEAN) | {"costs": ",A,B,Supply\nP,1,2,30\nQ,3,-,40\nDemand,50,20,70\n"},
]


def damaged_bytes(data, rng):
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(data) + 1)
        end = start + rng.choice([0, 1, 1, 4, 20, len(data)])
        data = data[:start] + rng.choice([b"", rng.randbytes(1), data[start:end] * 2, *JUNK]) + data[end:]
    return data


def damaged_cells(content, rng):
    rows = rows_of(content)
    for _ in range(rng.randint(1, 3)):
        row, column = rng.randrange(len(rows)), rng.randrange(len(rows[0]))
        rows[row][column] = rng.choice(
            [None, -1, True, 1e300, "Total", "Demand", *AWKWARD, *rng.choice(rows)]
        )
        if rng.random() < 0.2:
            rows = [list(line) for line in zip(*rows, strict=True)]
        elif rng.random() < 0.2 and len(rows) > 1:
            del rows[row]
        elif rng.random() < 0.2 and len(rows[0]) > 1:
            rows = [line[:column] + line[column + 1 :] for line in rows]
    return rows


def outcome(reader, path):
    try:
        return repr(reader(path))
    except DataError as error:
        return f"Refused: {error}"


def damage_once(seed, tmp_path):
    rng = random.Random(seed)
    shape = rng.choice(SHAPES)
    victim = rng.choice([name for name, content in shape.items() if content])
    kind = rng.choice(["text", "text", "cells", "cells", "routes", "route cells", ".xlsx", ".xls", ".ods"])
    if kind == "text":
        return outcome(
            read, folder(tmp_path / str(seed), **shape | {victim: damaged_bytes(shape[victim].encode(), rng)})
        )
    if kind == "cells":
        sheets = {name: rows_of(content) for name, content in shape.items() if content}
        sheets[rng.choice([victim, "Sheet1"])] = damaged_cells(shape[victim], rng)
        return outcome(read, save_sheets(tmp_path / "plan.xls", sheets))
    if kind == "routes":
        (tmp_path / "routes.csv").write_bytes(damaged_bytes(ROUTES.encode(), rng))
        return outcome(read_routes, tmp_path / "routes.csv")
    if kind == "route cells":
        return outcome(
            read_routes, save_sheets(tmp_path / "routes.xls", {"routes": damaged_cells(ROUTES, rng)})
        )
    path = workbook(tmp_path / f"plan{kind}", **shape)
    path.write_bytes(damaged_bytes(path.read_bytes(), rng))
    return outcome(read, path)


@pytest.mark.parametrize("first", range(0, 300, 50))
def test_damage_gives_a_result_or_a_data_error(first, tmp_path):
    outcomes = {damage_once(seed, tmp_path).split(":")[0] for seed in range(first, first + 50)}
    assert "Refused" in outcomes
    assert outcomes <= {"Network", "Routes", "Refused"}
