"""Synthetic route networks: one between real cities, and random ones of any size."""

import math
from numbers import Integral

import numpy as np
import pandas as pd

from hubflow.instances.arrays.distances import great_circle_km
from hubflow.instances.errors import DataError
from hubflow.instances.routes import Routes, routes_of
from hubflow.instances.vectors import Floats

# Latitude, longitude and millions of people in the urban area, all rounded.
_CITIES = {
    "Amsterdam": (52.37, 4.90, 2.5),
    "Athens": (37.98, 23.73, 3.2),
    "Barcelona": (41.39, 2.17, 5.6),
    "Berlin": (52.52, 13.40, 4.5),
    "Copenhagen": (55.68, 12.57, 2.0),
    "Dublin": (53.35, -6.26, 1.5),
    "Helsinki": (60.17, 24.94, 1.5),
    "Istanbul": (41.01, 28.98, 15.0),
    "Kyiv": (50.45, 30.52, 3.5),
    "Lisbon": (38.72, -9.14, 2.9),
    "London": (51.51, -0.13, 11.0),
    "Madrid": (40.42, -3.70, 6.7),
    "Milan": (45.46, 9.19, 5.0),
    "Munich": (48.14, 11.58, 2.6),
    "Paris": (48.86, 2.35, 11.0),
    "Rome": (41.90, 12.50, 4.3),
    "Stockholm": (59.33, 18.07, 2.4),
    "Vienna": (48.21, 16.37, 2.5),
    "Warsaw": (52.23, 21.01, 3.0),
    "Cairo": (30.04, 31.24, 21.0),
    "Casablanca": (33.57, -7.59, 4.0),
    "Dubai": (25.20, 55.27, 5.0),
    "Lagos": (6.52, 3.38, 15.0),
    "Johannesburg": (-26.20, 28.05, 10.0),
    "Delhi": (28.61, 77.21, 30.0),
    "Singapore": (1.35, 103.82, 6.0),
    "Tokyo": (35.68, 139.69, 37.0),
    "New York": (40.71, -74.01, 20.0),
    "Los Angeles": (34.05, -118.24, 13.0),
    "São Paulo": (-23.55, -46.63, 22.0),
}
_EARTH_RADIUS_KM = 6371.0
_SHORTEST_KM, _LONGEST_KM = 300, 12_000
_FEWEST_PASSENGERS = 60_000
_MOST_ROUTES = 1_000_000


def example_routes() -> Routes:
    """Short to long routes between 30 cities. Distances are great circles; passengers are synthetic."""
    table = _city_pairs(list(_CITIES), np.array(list(_CITIES.values())))
    note = "A synthetic example: the cities' positions are real, the passengers are not."
    return routes_of(table[table["passengers"] >= _FEWEST_PASSENGERS].reset_index(drop=True), (note,))


def generate_routes(n: int = 100, seed: int = 0) -> Routes:
    """`n` random routes of 300 to 12,000 km. The same seed gives the same routes.

    Invented cities lie around those of `example_routes`, and have log-normal sizes. Passengers follow a gravity
    model with noise, and the busier a pair of cities, the likelier it is to be a route.
    """
    if not isinstance(n, Integral) or isinstance(n, bool) or not 1 <= n <= _MOST_ROUTES:
        raise DataError(f"The number of routes must be a whole number from 1 to {_MOST_ROUTES:,}, not {n!r}.")
    if not isinstance(seed, Integral) or seed < 0:
        raise DataError(f"seed must be a whole number, 0 or more, not {seed!r}.")
    random = np.random.default_rng(seed)
    count = 10 + 3 * math.isqrt(n)  # several times as many pairs as routes
    centres = np.resize(random.permutation(list(_CITIES.values())), (count, 3))
    positions = centres[:, :2] + random.uniform(-8, 8, (count, 2))
    cities = np.column_stack([positions, random.lognormal(1.6, 0.7, count)])
    table = _city_pairs([f"City {city + 1}" for city in range(count)], cities)
    passengers = table["passengers"] * random.lognormal(0, 0.4, len(table))
    flown = np.sort(random.choice(len(table), n, replace=False, p=passengers / passengers.sum()))
    table = table.assign(passengers=100 * np.ceil(passengers / 100)).iloc[flown]
    return routes_of(table.reset_index(drop=True), ("Synthetic routes: cities and passengers are random.",))


def _city_pairs(names: list[str], cities: Floats) -> pd.DataFrame:
    """Those that a jet would link. A row of `cities` is as in `_CITIES`."""
    first, second = np.triu_indices(len(names), 1)
    near, far, labels = cities[first], cities[second], np.array(names, object)
    distance = great_circle_km(near[:, :2], far[:, :2], _EARTH_RADIUS_KM).round()
    table = pd.DataFrame({"origin": labels[first], "destination": labels[second], "distance_km": distance})
    # A gravity model: traffic grows with both cities and falls with distance.
    passengers = 45_000 * (near[:, 2] * far[:, 2]) ** 0.8 * (table["distance_km"] / 1000) ** -1.1
    return table.assign(passengers=passengers.round(-2))[
        table["distance_km"].between(_SHORTEST_KM, _LONGEST_KM)
    ]
