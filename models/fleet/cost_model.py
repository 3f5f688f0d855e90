"""What the L-task needs to know about aircraft, and the integral cost characteristics of (5)."""

import math
from abc import ABC, abstractmethod

import numpy as np

from hubflow.instances.errors import DataError
from hubflow.instances.routes import Routes, as_routes
from hubflow.instances.text import number
from hubflow.instances.vectors import Floats

Values = float | Floats

SPEED_OF_SOUND = 295.07
"""In m/s, above 11 km in the standard atmosphere."""

MOST_MACH = 10.0


class CostModel(ABC):
    """The base of a cost model of your own. Only `route_cost` is required.

    Arguments are numbers or numpy arrays that broadcast against each other. Distances are in km, and
    passengers are a year's in both directions. A cost of nan or inf means "no such aircraft" or "not on
    this route". Nothing else is assumed: costs need not be smooth, nor rise with the design range.
    """

    @abstractmethod
    def route_cost(
        self, mach: Values, seats: Values, design_range: Values, distance: Values, passengers: Values
    ) -> Values:
        """What one route costs a year when this type flies it."""

    def development_cost(self, mach: Values, seats: Values, design_range: Values) -> Values:
        """What having the type costs a year, however many routes it flies."""
        return 0.0

    def speed(self, mach: Values) -> Values:
        """The cruise speed V in km/h. It must rise with the Mach number."""
        return 3.6 * SPEED_OF_SOUND * mach

    # The next four only fill columns of the result, which stay blank without them.

    def takeoff_mass(self, mach: Values, seats: Values, design_range: Values) -> Values:
        """The maximum take-off mass in kg."""
        return np.nan

    def trip_fuel(self, mach: Values, seats: Values, design_range: Values, distance: Values) -> Values:
        """The kg of fuel that one flight burns."""
        return np.nan

    def flights(self, seats: Values, distance: Values, passengers: Values) -> Values:
        """A route's flights a year."""
        return np.nan

    def aircraft_per_flight(self, mach: Values, distance: Values) -> Values:
        """The share of an aircraft's working year that one flight takes."""
        return np.nan

    def integral_cost(self, routes: Routes, mach: Values, seats: Values, design_range: Values) -> Values:
        """S of (5): the type's development, and its cost on all routes up to its design range."""
        flying = self.integral_cost_below(routes, mach, seats, design_range, design_range)
        return flying + self.development_cost(mach, seats, design_range)

    def integral_cost_below(
        self, routes: Routes, mach: Values, seats: Values, design_range: Values, previous_range: Values
    ) -> Values:
        """S̄ of (5): the same type's cost on the routes up to `previous_range`, which shorter types take."""
        table = as_routes(routes).table
        distance, passengers = table["distance_km"].to_numpy(float), table["passengers"].to_numpy(float)
        mach, seats, design_range, previous_range = (
            np.asarray(values, float)[..., None] for values in (mach, seats, design_range, previous_range)
        )
        with np.errstate(all="ignore"):
            costs = self.route_cost(mach, seats, design_range, distance, passengers)
        total: Values = np.where(distance <= previous_range, costs, 0.0).sum(axis=-1)
        return total


def mach_at(model: CostModel, speed: float) -> float:
    """The Mach number of a speed in km/h. By bisection, as a user's model may have its own `speed`."""
    low, high = 0.0, MOST_MACH
    while speed > 0 and low < (middle := (low + high) / 2) < high:
        low, high = (middle, high) if model.speed(middle) < speed else (low, middle)
    if not math.isclose(model.speed(high), speed):
        raise DataError(f"No Mach number above 0 and up to {MOST_MACH:g} is a speed of {number(speed)} km/h.")
    return high
