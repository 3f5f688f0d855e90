"""A made-up drinks company in Europe, as the examples know it."""

import pandas as pd

from hubflow.instances.arrays.distances import great_circle_km
from hubflow.instances.network import Network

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
# In kg for a pallet. The cheap plants are the dirty ones, so carbon and cost pull apart.
_MAKING_CARBON = dict(zip(_PLANTS, [10, 8, 30, 70], strict=True))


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


def beverages(fixed_costs: bool = False) -> Network:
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


def seasonal() -> Network:
    season = {"Mar": 0.7, "Apr": 0.8, "May": 1.0, "Jun": 1.2, "Jul": 1.5, "Aug": 1.4, "Sep": 0.9}
    plants = pd.DataFrame(
        {
            "source": list(_PLANTS),
            "capacity": [1700, 2100, 1600, 1600],
            "cost": [52, 48, 30, 22],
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
    of_making = lanes["origin"].map(_MAKING_CARBON).fillna(0)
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


def study() -> Network:
    season = seasonal()
    road = _lanes().rename(columns={"km": "distance"}).round({"distance": 0})
    road = road.assign(mode="road", co2=(0.06 * road["distance"]).round())
    rail = road[road["origin"].isin(_PLANTS) & (road["distance"] > 600)]
    rail = rail.assign(
        mode="rail", cost=(6 + 0.03 * rail["distance"]).round(1), co2=rail["co2"] // 3, capacity=150
    )
    shipping = [
        ("Valencia", "Lille", "sea", 19, 12, 1),
        ("Seville", "Valencia", "road", 26, 32, 0),
        ("Seville", "Grenoble", "road", 55, 79, 0),
        ("Seville", "Rennes", "sea", 31, 10, 1),
        ("Seville", "Poznan", "sea", 48, 25, 1),
    ]
    others = pd.DataFrame(shipping, columns=["origin", "destination", "mode", "cost", "co2", "lead_periods"])
    supply = season.supply.assign(co2=season.supply["source"].map(_MAKING_CARBON))
    concentrate = pd.DataFrame({"source": ["Seville"], "product": "concentrate", "quantity": 520, "cost": 90})
    cover = pd.DataFrame(
        [(hub, drink, 40, 0.1) for hub in _HUBS for drink in _DRINKS],
        columns=["site", "product", "opening", "cover_periods"],
    )
    reserve = pd.DataFrame(
        {"site": ["Poznan"], "product": "concentrate", "opening": 100, "closing": 100, "holding_cost": 2}
    )
    return Network(
        supply=pd.concat([supply, concentrate]),
        demand=season.demand.assign(backorder_cost=35),
        hubs=season.hubs,
        lanes=pd.concat([road, rail, others]),
        sites=pd.concat(
            [_sites(), pd.DataFrame({"site": ["Seville"], "latitude": 37.39, "longitude": -5.98})]
        ),
        products=season.products.table,
        sources=season.sources.assign(storage=300, holding_cost=6),
        inventory=pd.concat([cover, reserve]),
        bom=pd.DataFrame({"product": ["juice"], "component": "concentrate", "quantity": 0.2}),
        service=pd.DataFrame({"max_distance": [400], "min_share": 0.72}),
        settings=pd.DataFrame({"name": ["carbon_price"], "value": 0.08}),
    )
