"""A random network whose files, headers and extra columns say as little as a stranger's might."""

import random

import pandas as pd

import hubflow as hf

FILES = {
    "supply": ["supply", "plants", "kilns", "origins_2031", "table_a", "Factory list"],
    "hubs": ["hubs", "warehouses", "silos", "table_b", "DC master"],
    "demand": ["demand", "customers", "yards", "table_c", "demand_pct", "client_orders"],
    "lanes": ["lanes", "logistics", "table_d", "freight", "connections"],
}
NAMES = {
    "supply": ["source", "plant_id", "KILN CODE", "ref", "Werk"],
    "hubs": ["hub", "dc_id", "SILO CODE", "ref", "Lager"],
    "demand": ["sink", "customer_id", "SHOP CODE", "ref", "Kunde"],
}
AMOUNTS = {
    "supply": ["quantity", "supply", "capacity"],
    "hubs": ["capacity"],
    "demand": ["quantity", "demand"],
}
ENDS = [("origin", "destination"), ("FROM NODE CODE", "TO NODE CODE"), ("von", "nach"), ("node_a", "node_b")]
DESCRIPTIONS = {
    "location": ["Leeds", "York"],
    "type": ["retail", "wholesale", "industrial"],
    "name": None,
    "region": ["North", "South"],
    "customer": ["Acme", "Bolt"],
    "category": ["A", "B"],
    "verified": [True],
}
STRAYS = {
    "staff": {"name": ["Ann", "Bob"], "cost": [40, 50]},
    "warehouse_staff": {"employee": ["Ann", "Bob"], "hours": [40, 50]},
    "routes_2019": {"from": ["Aa", "Bb"], "to": ["Cc", "Dd"], "cost": [1, 2]},
    "market_survey": {"market": ["Asia", "Africa"], "demand": [400, 500]},
}


def clean_tables(rng):
    sources, hubs, sinks = ([f"{tier}{at}" for at in range(1, rng.randint(3, 5))] for tier in "PWC")
    pairs = [(a, b) for starts, stops in ((sources, hubs), (hubs, sinks)) for a in starts for b in stops]
    return {
        "supply": pd.DataFrame({"source": sources, "quantity": [rng.randint(45, 70) for _ in sources]}),
        "hubs": pd.DataFrame({"hub": hubs, "capacity": [rng.randint(45, 70) for _ in hubs]}),
        "demand": pd.DataFrame({"sink": sinks, "quantity": [rng.randint(12, 22) for _ in sinks]}),
        "lanes": pd.DataFrame(
            [(*pair, rng.randint(2, 30)) for pair in pairs], columns=["origin", "destination", "cost"]
        ),
    }


def described(rng, table):
    for header in rng.sample(sorted(DESCRIPTIONS), rng.randint(0, 2)):
        texts = DESCRIPTIONS[header]
        cells = [rng.choice(texts) if texts else f"Site {rng.random():.4f} Ltd" for _ in range(len(table))]
        table.insert(rng.randint(0, len(table.columns)), header, cells)
    return table


def lane_files(rng, lanes):
    shape, ends = rng.choice(["one", "legs", "matrices"]), rng.choice(ENDS)
    legs = [lanes[lanes["origin"].str.startswith(tier)] for tier in "PW"]
    if shape == "one":
        return {rng.choice(FILES["lanes"]): described(rng, lanes.set_axis([*ends, "cost"], axis=1))}
    names = rng.choice([("inbound", "outbound"), ("cost_a", "cost_b"), ("first_freight", "second_freight")])
    if shape == "legs":
        return {
            name: described(rng, leg.set_axis([*ends, "cost"], axis=1))
            for name, leg in zip(names, legs, strict=True)
        }
    matrices = (leg.pivot(index="origin", columns="destination", values="cost") for leg in legs)
    turned = (
        rng.choice([one, one.T]).rename_axis(index="site", columns=None).reset_index() for one in matrices
    )
    return {name: described(rng, one) for name, one in zip(names, turned, strict=True)}


def disguised(seed, folder):
    """Write the files, and return the clean network."""
    rng = random.Random(seed)
    tables = clean_tables(rng)
    files = lane_files(rng, tables["lanes"])
    for role, names in NAMES.items():
        table = tables[role].set_axis([rng.choice(names), rng.choice(AMOUNTS[role])], axis=1)
        files[rng.choice(FILES[role])] = described(rng, table)
    files |= {name: pd.DataFrame(STRAYS[name]) for name in rng.sample(sorted(STRAYS), rng.randint(0, 2))}
    for name, table in files.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    return hf.Network(**tables)
