"""Built-in networks."""

from collections.abc import Callable

import pandas as pd

from hubflow.instances.arrays.distances import great_circle_km
from hubflow.instances.errors import DataError
from hubflow.instances.network import Network, arrays_of, network_of
from hubflow.instances.text import did_you_mean, listed, plain


def example(name: str = "beverages") -> Network:
    """`williams`, `beverages`, `depots` or `seasonal`.

    - `williams`: the distribution problem in H. P. Williams, Model Building in Mathematical Programming,
      as Gurobi's modeling-examples give it. One product, direct and missing lanes, and surplus supply.
    - `beverages`: three products through five hubs, some of them full. It fits (1)–(6) exactly. The cities
      are real, and all figures are made up.
    - `depots`: the same with larger hubs that cost money to open, which makes it a MILP.
    - `seasonal`: the same cities from March to September, with a summer peak that the plants can meet only
      from stock, products of different sizes, and a limit on carbon.
    """
    if not isinstance(name, str) or name not in EXAMPLES:
        hint = did_you_mean(str(name), EXAMPLES)
        raise DataError(f'There is no example "{plain(name)}".{hint} There are: {listed(list(EXAMPLES))}.')
    return network_of(arrays_of(EXAMPLES[name]()))


def _williams() -> Network:
    costs = {
        "Liverpool": {"Newcastle": 0.5, "Birmingham": 0.5, "London": 1, "Exeter": 0.2}
        | {"C1": 1, "C3": 1.5, "C4": 2, "C6": 1},
        "Brighton": {"Birmingham": 0.3, "London": 0.5, "Exeter": 0.2, "C1": 2},
        "Newcastle": {"C2": 1.5, "C3": 0.5, "C5": 1.5, "C6": 1},
        "Birmingham": {"C1": 1, "C2": 0.5, "C3": 0.5, "C4": 1, "C5": 0.5},
        "London": {"C2": 1.5, "C3": 2, "C5": 0.5, "C6": 1.5},
        "Exeter": {"C3": 0.2, "C4": 1.5, "C5": 0.5, "C6": 1.5},
    }
    tons = {"C1": 50_000, "C2": 10_000, "C3": 40_000, "C4": 35_000, "C5": 60_000, "C6": 20_000}
    depots = {"Newcastle": 70_000, "Birmingham": 50_000, "London": 100_000, "Exeter": 40_000}
    return Network(
        supply=pd.DataFrame({"source": ["Liverpool", "Brighton"], "quantity": [150_000, 200_000]}),
        demand=pd.DataFrame(tons.items(), columns=["sink", "quantity"]),
        hubs=pd.DataFrame(depots.items(), columns=["hub", "capacity"]),
        lanes=pd.DataFrame(
            [(origin, *lane) for origin, lanes in costs.items() for lane in lanes.items()],
            columns=["origin", "destination", "cost"],
        ),
    )


_DRINKS = ["water", "juice", "cider"]
# Latitude, longitude, and then pallets of each drink or the hub's capacity and fixed cost.
_Sites = dict[str, tuple[float, ...]]
_PLANTS: _Sites = {
    "Rennes": (48.11, -1.68, 300, 150, 840),
    "Grenoble": (45.19, 5.72, 1500, 350, 0),
    "Valencia": (39.47, -0.38, 400, 900, 110),
    "Poznan": (52.41, 16.93, 750, 450, 200),
}
_HUBS: _Sites = {
    "Lille": (50.63, 3.06, 1300, 21_000),
    "Lyon": (45.76, 4.84, 1100, 26_000),
    "Zaragoza": (41.65, -0.89, 1500, 17_000),
    "Verona": (45.44, 10.99, 1900, 24_000),
    "Leipzig": (51.34, 12.37, 1200, 19_000),
}
_CITIES: _Sites = {
    "London": (51.51, -0.13, 310, 220, 330),
    "Paris": (48.86, 2.35, 420, 210, 190),
    "Amsterdam": (52.37, 4.90, 150, 140, 70),
    "Hamburg": (53.55, 9.99, 190, 160, 60),
    "Warsaw": (52.23, 21.01, 210, 130, 50),
    "Munich": (48.14, 11.58, 230, 170, 80),
    "Vienna": (48.21, 16.37, 170, 120, 40),
    "Rome": (41.90, 12.50, 380, 150, 30),
    "Marseille": (43.30, 5.37, 220, 110, 60),
    "Bordeaux": (44.84, -0.58, 140, 90, 90),
    "Madrid": (40.42, -3.70, 350, 230, 110),
    "Lisbon": (38.72, -9.14, 180, 120, 40),
}


def _sites() -> pd.DataFrame:
    return pd.DataFrame(
        [(name, *row[:2]) for name, row in (_PLANTS | _HUBS | _CITIES).items()],
        columns=["site", "latitude", "longitude"],
    )


def _lanes() -> pd.DataFrame:
    """origin, destination, cost and km."""
    sites = _sites()
    places = sites[["latitude", "longitude"]].to_numpy()
    km = pd.DataFrame(great_circle_km(places[:, None], places[None], 6371), sites["site"], sites["site"])
    lanes = [
        (origin, destination, round(loading + per_km * km[origin][destination], 1), km[origin][destination])
        for origins, destinations, loading, per_km in [(_PLANTS, _HUBS, 4, 0.04), (_HUBS, _CITIES, 6, 0.07)]
        for origin in origins
        for destination in destinations
    ]
    return pd.DataFrame(lanes, columns=["origin", "destination", "cost", "km"])


def _beverages(fixed_costs: bool = False) -> Network:
    hubs = pd.DataFrame(
        [(name, *row[2:]) for name, row in _HUBS.items()], columns=["hub", "capacity", "fixed_cost"]
    )
    supply, demand = (
        pd.DataFrame(
            [
                (name, *pallets)
                for name, row in table.items()
                for pallets in zip(_DRINKS, row[2:], strict=True)
            ],
            columns=[kind, "product", "quantity"],
        )
        for kind, table in [("source", _PLANTS), ("sink", _CITIES)]
    )
    return Network(
        supply=supply,
        demand=demand,
        hubs=hubs.assign(capacity=2 * hubs["capacity"]) if fixed_costs else hubs.drop(columns="fixed_cost"),
        lanes=_lanes().drop(columns="km"),
        sites=_sites(),
    )


def _seasonal() -> Network:
    season = {"Mar": 0.7, "Apr": 0.8, "May": 1.0, "Jun": 1.2, "Jul": 1.5, "Aug": 1.4, "Sep": 0.9}
    # The cheap plants are the dirty ones, so carbon and cost pull apart. Carbon is in kg for a pallet.
    plants = pd.DataFrame(
        {
            "source": list(_PLANTS),
            "capacity": [1700, 2100, 1600, 1600],
            "cost": [52, 48, 30, 22],
            "carbon": [10, 8, 30, 70],
        }
    )
    supply = [
        (plant, drink, None, cost)
        for plant, cost in zip(plants["source"], plants["cost"], strict=True)
        for drink, pallets in zip(_DRINKS, _PLANTS[plant][2:], strict=True)
        if pallets
    ]
    demand = [
        (city, drink, month, round(pallets * factor))
        for month, factor in season.items()
        for city, row in _CITIES.items()
        for drink, pallets in zip(_DRINKS, row[2:], strict=True)
    ]
    hubs = {
        "hub": list(_HUBS),
        "capacity": [1800, 2000, 1800, 1800, 1400],
        "storage": [900, 800, 1000, 900, 600],
        "holding_cost": [5, 5, 3, 4, 3],
    }
    lanes = _lanes()
    of_making = lanes["origin"].map(plants.set_index("source")["carbon"]).fillna(0)
    carbon = lanes[["origin", "destination"]].assign(weight=(of_making + 0.06 * lanes["km"]).round())
    return Network(
        supply=pd.DataFrame(supply, columns=["source", "product", "quantity", "cost"]),
        demand=pd.DataFrame(demand, columns=["sink", "product", "period", "quantity"]),
        hubs=pd.DataFrame(hubs),
        lanes=lanes.drop(columns="km"),
        sites=_sites(),
        products=pd.DataFrame({"product": _DRINKS, "size": [1, 0.8, 1.25]}),
        sources=plants[["source", "capacity"]],
        limits=carbon.assign(limit="carbon", period="all", maximum=3_000_000),
    )


EXAMPLES: dict[str, Callable[[], Network]] = {
    "williams": _williams,
    "beverages": _beverages,
    "depots": lambda: _beverages(fixed_costs=True),
    "seasonal": _seasonal,
}
