"""The default cost model: a jet sized by Breguet's equation and costed by the TU Berlin method.

The paper gives no cost function, so none of this is the paper's. docs/fleet.md has its limits.
"""

import math
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from hubflow.instances.errors import DataError
from hubflow.models.fleet.cost_model import CostModel, Values

_GRAVITY = 9.81
_ENAC = "ENAC Generic Airplane Model (doi:10.2514/6.2024-1707)"
_BERLIN = "TU Berlin operating-cost method (Thorbeck and Scholz, 2013)"
_OPENAP = "OpenAP 2.6.2"
_AIRCRAFT = "fitted to 32 jets of ENAC's CADO database (doi:10.57745/LLRJO0)"
_FUEL_CURVES = "fitted to the fuel curves of Seymour et al. (2020)"
_SCHEDULES = "fitted to 4,081 US airport pairs of 2019 (R² 0.92 in logarithms)"
_ASSUMED = "assumed"

_SHARES = ("load_factor", "thermal_efficiency", "structure_share", "engine_share", "residual_value")
_DIVISORS = (
    *("load_factor", "thermal_efficiency", "fuel_energy", "lift_to_drag", "lift_coefficient"),
    *("service_life", "yearly_hours", "seats_per_attendant"),
)
_EXPONENTS = ("lift_to_drag_growth", "sweep_growth", "service_distance_exponent")


def _constant(value: float, unit: str, source: str) -> Any:
    return field(default=value, metadata={"unit": unit, "source": source})


@dataclass(frozen=True, kw_only=True, repr=False)
class AircraftCosts(CostModel):
    """Yearly costs in 2010 euros. Name a constant to change it: `AircraftCosts(fuel_price=1.2)`.

    `.constants` lists them all. Masses and costs are nan where no such aircraft can be built.
    """

    fuel_price: float = _constant(0.72, "EUR/kg", "CeRAS")
    development_per_kg: float = _constant(43_000, "EUR/kg empty", "777 and A380 programme costs")
    service_standard: float = _constant(1164, "flights/year at 100,000 passengers, 1000 km", _SCHEDULES)
    service_flow_exponent: float = _constant(0.903, "", _SCHEDULES)
    service_distance_exponent: float = _constant(-0.417, "", _SCHEDULES)
    load_factor: float = _constant(0.824, "share of seats", "AeroSCOPE")
    value_of_time: float = _constant(0, "EUR per passenger's hour in flight", "left out unless you set it")

    thermal_efficiency: float = _constant(0.474, "", _ENAC)
    fuel_air_ratio: float = _constant(0.02, "", _ENAC)
    fuel_energy: float = _constant(43.1e6, "J/kg", _ENAC)
    bypass_ratio: float = _constant(9, "", _ASSUMED)
    sweep: float = _constant(26.6, "degrees at 150 seats", _AIRCRAFT)
    sweep_growth: float = _constant(4.92, "degrees per ln(seats/150)", _AIRCRAFT)
    lift_to_drag: float = _constant(18.29, "at 150 seats", _AIRCRAFT)
    lift_to_drag_growth: float = _constant(0.169, "exponent of seats/150", _AIRCRAFT)
    lift_coefficient: float = _constant(0.55, "", _ASSUMED)
    korn_factor: float = _constant(0.95, "", _OPENAP)
    wing_thickness: float = _constant(0.12, "share of chord", _OPENAP)
    divergence_margin: float = _constant(0.108, "Mach", _OPENAP)
    wave_drag: float = _constant(20, "", _OPENAP)

    contingency: float = _constant(0.05, "share of the mission", _ENAC)
    climb_distance: float = _constant(200, "km", _ASSUMED)
    diversion_distance: float = _constant(370, "km", _ENAC)
    holding_time: float = _constant(0.5, "h", _ENAC)
    passenger_mass: float = _constant(110, "kg with baggage", _ENAC)
    seat_mass: float = _constant(77.8, "kg empty per seat", _AIRCRAFT)
    structure_share: float = _constant(0.3984, "share of take-off mass", _AIRCRAFT)
    least_cabin_share: float = _constant(0.02, "share of take-off mass", _ASSUMED)
    engine_share: float = _constant(0.05, "share of take-off mass", _ASSUMED)
    thrust_to_weight: float = _constant(0.307, "", _AIRCRAFT)
    fuel_distance_factor: float = _constant(1.124, "", _FUEL_CURVES)
    fuel_distance_offset: float = _constant(778, "km", _FUEL_CURVES)

    airframe_price: float = _constant(1150, "EUR/kg", _BERLIN)
    engine_price: float = _constant(2500, "EUR/kg", _BERLIN)
    interest_rate: float = _constant(0.05, "a year", _BERLIN)
    service_life: float = _constant(14, "years", _BERLIN)
    residual_value: float = _constant(0.1, "share of price", _BERLIN)
    insurance_rate: float = _constant(0.005, "share of price a year", _BERLIN)
    crews: float = _constant(5, "per aircraft", _BERLIN)
    cockpit_pay: float = _constant(300_000, "EUR/year per crew", _BERLIN)
    attendant_pay: float = _constant(60_000, "EUR/year", _BERLIN)
    seats_per_attendant: float = _constant(50, "seats", _BERLIN)
    yearly_hours: float = _constant(6011.2, "h per aircraft", _BERLIN)
    ground_time: float = _constant(1.83, "h per flight", _BERLIN)
    handling_fee: float = _constant(0.1, "EUR/kg of payload", _BERLIN)
    landing_fee: float = _constant(0.01, "EUR/kg of take-off mass", _BERLIN)
    navigation_fee: float = _constant(0.7, "EUR/km at 50 t", _BERLIN)
    labour_rate: float = _constant(150, "EUR/h of maintenance, with overheads", _BERLIN)
    upkeep_factor: float = _constant(1, "times the method's maintenance cost", _BERLIN)

    def __post_init__(self) -> None:
        for constant in fields(AircraftCosts):
            name, value = constant.name, getattr(self, constant.name)
            if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
                raise DataError(f"The constant {name} must be a finite number, not {value!r}.")
            if name in _DIVISORS and value <= 0:
                raise DataError(f"The constant {name} must be above 0, not {value}.")
            if name not in _EXPONENTS and value < 0:
                raise DataError(f"The constant {name} cannot be negative, and is {value}.")
            if name in _SHARES and float(value) > 1:
                raise DataError(f"The constant {name} is a share, at most 1, not {value}.")

    def __repr__(self) -> str:
        changed = (each.name for each in fields(self) if getattr(self, each.name) != each.default)
        return f"{type(self).__name__}({', '.join(f'{name}={getattr(self, name)!r}' for name in changed)})"

    @property
    def constants(self) -> pd.DataFrame:
        """Each constant's name, value, unit and source."""
        rows = [
            {"name": each.name, "value": getattr(self, each.name), **each.metadata} for each in fields(self)
        ]
        return pd.DataFrame(rows)

    def range_factor(self, mach: Values, seats: Values) -> Values:
        """Breguet's K in km: the distance over which the aircraft's mass would fall by a factor e."""
        jet_energy = self.fuel_air_ratio * self.thermal_efficiency * self.fuel_energy
        jet_speed_ratio = jet_energy / (2 * (1 + self.bypass_ratio) * (self.speed(mach) / 3.6) ** 2)
        efficiency = self.thermal_efficiency / (0.5 + np.sqrt(0.25 + jet_speed_ratio))

        cosine = np.cos(np.radians(self.sweep + self.sweep_growth * np.log(seats / 150)))
        divergence_mach = (
            self.korn_factor / cosine
            - self.wing_thickness / cosine**2
            - self.lift_coefficient / (10 * cosine**3)
        )
        beyond_critical = np.maximum(mach - (divergence_mach - self.divergence_margin), 0)
        drag_to_lift = (
            1 / (self.lift_to_drag * (seats / 150) ** self.lift_to_drag_growth)
            + self.wave_drag * beyond_critical**4 / self.lift_coefficient
        )
        factor: Values = self.fuel_energy * efficiency / (1000 * _GRAVITY * drag_to_lift)
        return factor

    def takeoff_mass(self, mach: Values, seats: Values, design_range: Values) -> Values:
        mission = (1 + self.contingency) * (design_range + self.climb_distance) + self._reserve(mach)
        cabin_share = np.exp(-mission / self.range_factor(mach, seats)) - self.structure_share
        cabin_share = np.where(cabin_share > self.least_cabin_share, cabin_share, np.nan)
        return (self.seat_mass + self.passenger_mass) * seats / cabin_share

    def empty_mass(self, mach: Values, seats: Values, design_range: Values) -> Values:
        """The operating empty mass in kg."""
        return self.structure_share * self.takeoff_mass(mach, seats, design_range) + self.seat_mass * seats

    def trip_fuel(self, mach: Values, seats: Values, design_range: Values, distance: Values) -> Values:
        flown = self.fuel_distance_factor * distance + self.fuel_distance_offset
        return self._landing_mass(mach, seats, design_range) * np.expm1(
            flown / self.range_factor(mach, seats)
        )

    def trip_cost(self, mach: Values, seats: Values, design_range: Values, distance: Values) -> Values:
        """What one flight costs, with its share of capital and crews."""
        per_flight, per_km = self._cost_without_fuel(mach, seats, design_range)
        return (
            self.fuel_price * self.trip_fuel(mach, seats, design_range, distance)
            + per_flight
            + per_km * distance
        )

    def flights(self, seats: Values, distance: Values, passengers: Values) -> Values:
        """Enough flights a year to seat everyone, and no fewer than the service standard asks."""
        standard = (
            self.service_standard
            * (passengers / 1e5) ** self.service_flow_exponent
            * (distance / 1000) ** self.service_distance_exponent
        )
        return np.maximum(passengers / (self.load_factor * seats), standard)

    def aircraft_per_flight(self, mach: Values, distance: Values) -> Values:
        return (distance / self.speed(mach) + self.ground_time) / self.yearly_hours

    def route_cost(
        self, mach: Values, seats: Values, design_range: Values, distance: Values, passengers: Values
    ) -> Values:
        flying = self.flights(seats, distance, passengers) * self.trip_cost(
            mach, seats, design_range, distance
        )
        return flying + self.time_cost(mach, distance, passengers)

    def time_cost(self, mach: Values, distance: Values, passengers: Values) -> Values:
        """What the passengers' hours in flight are worth a year. It is part of `route_cost`."""
        return self.value_of_time * passengers * distance / self.speed(mach)

    def development_cost(self, mach: Values, seats: Values, design_range: Values) -> Values:
        return self.development_per_kg * self.empty_mass(mach, seats, design_range) * self._annuity()

    def _trip_terms(self, mach: Values, seats: Values, design_range: Values) -> tuple[Values, Values, Values]:
        """The a, b and c in trip_cost = a + b d + c exp(rate d), none of which depends on the distance d."""
        per_flight, per_km = self._cost_without_fuel(mach, seats, design_range)
        fuel = self.fuel_price * self._landing_mass(mach, seats, design_range)
        offset = np.exp(self.fuel_distance_offset / self.range_factor(mach, seats))
        return per_flight - fuel, per_km, fuel * offset

    def _burn_rate(self, mach: Values, seats: Values) -> Values:
        """The rate in `_trip_terms`. It does not depend on the design range."""
        return self.fuel_distance_factor / self.range_factor(mach, seats)

    def _cost_without_fuel(self, mach: Values, seats: Values, design_range: Values) -> tuple[Values, Values]:
        """Fees, upkeep, capital and crews: so much a flight, and so much a km."""
        takeoff = self.takeoff_mass(mach, seats, design_range)
        empty = self.empty_mass(mach, seats, design_range)
        engines = self.engine_share * takeoff
        price = self.airframe_price * (empty - engines) + self.engine_price * engines
        crews = self.crews * (self.cockpit_pay + self.attendant_pay * seats / self.seats_per_attendant)
        owning_per_hour = (price * (self._annuity() + self.insurance_rate) + crews) / self.yearly_hours

        upkeep_per_flight, upkeep_per_hour = self._upkeep(
            empty / 1000, self.thrust_to_weight * takeoff / 1000
        )
        airport_fees = self.handling_fee * self._payload(seats) + self.landing_fee * takeoff
        navigation_per_km = self.navigation_fee * np.sqrt(takeoff / 50_000)
        return (
            airport_fees + upkeep_per_flight + owning_per_hour * self.ground_time,
            navigation_per_km + (upkeep_per_hour + owning_per_hour) / self.speed(mach),
        )

    def _upkeep(self, empty: Values, thrust: Values) -> tuple[Values, Values]:
        """The TU Berlin regressions on tonnes, a flight and an hour: materials + labour + two engines."""
        per_flight = (
            (13.7 * empty + 57.5) + self.labour_rate * (0.254 + 0.01 * empty) + (1.5 * thrust + 2 * 10.6)
        )
        per_hour = 0.21 * empty + self.labour_rate * (0.655 + 0.01 * empty) + 2 * 30.5
        return self.upkeep_factor * per_flight, self.upkeep_factor * per_hour

    def _landing_mass(self, mach: Values, seats: Values, design_range: Values) -> Values:
        without_fuel = self.empty_mass(mach, seats, design_range) + self._payload(seats)
        return without_fuel * np.exp(self._reserve(mach) / self.range_factor(mach, seats))

    def _payload(self, seats: Values) -> Values:
        return self.passenger_mass * self.load_factor * seats

    def _reserve(self, mach: Values) -> Values:
        return self.diversion_distance + self.holding_time * self.speed(mach)

    def _annuity(self) -> float:
        discount = math.pow(1 + self.interest_rate, -self.service_life)
        if discount == 1:
            return (1 - self.residual_value) / self.service_life
        return self.interest_rate * (1 - self.residual_value * discount) / (1 - discount)


def time_cost_of(model: CostModel, mach: Values, distance: Values, passengers: Values) -> Values:
    """nan for a model of the user's own, which does not say what its costs are made of."""
    return model.time_cost(mach, distance, passengers) if isinstance(model, AircraftCosts) else np.nan


# The recursion sums these parts over the routes. They stay off the public class, as they may change.
burn_rate, trip_terms = AircraftCosts._burn_rate, AircraftCosts._trip_terms
