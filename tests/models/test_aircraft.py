import dataclasses

import numpy as np
import pandas as pd
import pytest
from fleet_enumeration import routes_of, type_cost

from hubflow.instances.errors import DataError
from hubflow.instances.routes import Routes
from hubflow.models.fleet.aircraft import AircraftCosts

COSTS = AircraftCosts()


@pytest.mark.parametrize(
    ("design", "route", "expected"),
    [
        ((0.78, 100, 2500), (800, 150_000), (39379.0, 23468.6, 2131.8, 6384.3, 1842.4, 96799177)),
        ((0.79, 180, 5500), (1500, 900_000), (84393.1, 47626.2, 5583.1, 14394.1, 7148.3, 196440366)),
        ((0.84, 300, 14000), (9000, 400_000), (265232.7, 129008.7, 65227.3, 112681.4, 1628.1, 532112830)),
    ],
)
def test_reference_rows(design, route, expected):
    tenths = (
        COSTS.takeoff_mass(*design),
        COSTS.empty_mass(*design),
        COSTS.trip_fuel(*design, route[0]),
        COSTS.trip_cost(*design, route[0]),
        COSTS.flights(design[1], *route),
    )
    assert (*(round(float(value), 1) for value in tenths), round(COSTS.development_cost(*design))) == expected


def test_arrays_give_what_numbers_give():
    mach, seats = np.array([[0.72], [0.88]]), np.array([60, 200, 500])
    one_by_one = [[COSTS.route_cost(m, n, 4000, 900, 2e5) for n in seats] for m in mach[:, 0]]
    assert COSTS.route_cost(mach, seats, 4000, 900, 2e5) == pytest.approx(np.array(one_by_one))


@pytest.mark.filterwarnings("error")
def test_an_aircraft_that_cannot_be_built_has_no_mass_and_no_cost():
    assert np.isnan(COSTS.takeoff_mass(0.8, 50, 30_000))
    assert np.isnan(COSTS.route_cost(0.8, 50, 30_000, 500, 0))


@pytest.mark.parametrize("name", [constant.name for constant in dataclasses.fields(COSTS)])
def test_every_constant_has_an_effect(name):
    def outputs(costs):
        design = 0.84, 200, np.array([5000, *range(15_000, 25_000, 50)])
        route_costs = [costs.route_cost(*design, 700, passengers) for passengers in (1e4, 1e9)]
        return np.array([*route_costs, costs.development_cost(*design)])

    changed = dataclasses.replace(COSTS, **{name: 1.2 * getattr(COSTS, name) or 1})
    assert not np.allclose(outputs(changed), outputs(COSTS), rtol=1e-9, equal_nan=True)


def test_constants_are_listed_and_frozen():
    changed = AircraftCosts(fuel_price=1.5)
    row = changed.constants.set_index("name").loc["fuel_price"]
    assert (row["value"], row["unit"], row["source"]) == (1.5, "EUR/kg", "CeRAS")
    assert repr(changed) == "AircraftCosts(fuel_price=1.5)"
    with pytest.raises(dataclasses.FrozenInstanceError):
        changed.fuel_price = 1


@pytest.mark.parametrize(
    "change",
    [{"fuel_price": -1}, {"fuel_price": np.nan}, {"crews": "5"}, {"load_factor": 82}, {"yearly_hours": 0}],
)
def test_bad_constants_are_named(change):
    with pytest.raises(DataError, match=next(iter(change))):
        AircraftCosts(**change)


def test_no_interest_is_the_limit_of_little():
    none, little = (AircraftCosts(interest_rate=rate).development_cost(0.8, 150, 4000) for rate in (0, 1e-7))
    assert none == pytest.approx(little, rel=1e-5)


def test_the_integral_characteristics_differ_by_the_types_cost():
    table = routes_of([400, 2000, 2001, 3500, 5000, 5001], [1e5, 2e5, 3e5, 0, 5e5, 6e5])
    routes, seats = Routes(table), np.array([120, 240])
    whole = COSTS.integral_cost(routes, 0.8, seats, 5000)
    below = COSTS.integral_cost_below(routes, 0.8, seats, 5000, 2000)
    assert whole - below == pytest.approx([type_cost(table, COSTS, 0.8, n, 2000, 5000) for n in seats])
    assert COSTS.integral_cost_below(routes, 0.8, 120, 5000, 0) == 0


def test_masses_are_near_those_of_real_jets(shared):
    jets = pd.read_csv(shared / "fleet" / "aircraft.csv")
    masses = [
        AircraftCosts(bypass_ratio=jet.bpr).takeoff_mass(jet.cruise_mach, jet.seats, jet.design_range_km)
        for jet in jets.itertuples()
    ]
    assert np.median(abs(masses / jets["mtow_kg"] - 1)) < 0.04
