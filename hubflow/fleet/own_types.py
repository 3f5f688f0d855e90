"""Aircraft types that a user brings, such as today's fleet: what it costs to fly the routes with them."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from hubflow.fleet.verification import FleetVerification, named_routes
from hubflow.instances import tolerances as tol
from hubflow.instances.routes import Routes
from hubflow.instances.routes.type_table import TypeSource, type_table
from hubflow.instances.text import listed, number
from hubflow.instances.vocabulary.findings import refusal
from hubflow.models.fleet.cost_model import MOST_MACH, CostModel, mach_at
from hubflow.models.fleet.rules import checked_cost_model


@dataclass(frozen=True, repr=False, kw_only=True)
class CheckedTypes(FleetVerification):
    """True where some type can fly each route. If not, `cost` is nan."""

    costs: dict[str, float] = field(compare=False)
    """The cost by kind: flying and development."""
    types: pd.DataFrame = field(compare=False)
    routes: pd.DataFrame = field(compare=False)

    def _summary(self) -> list[str | pd.DataFrame]:
        if self.problems:
            return [*self.problems, *self.notes]
        return [
            f"The types fly every route and cost {number(self.cost, 10)} a year, "
            f"of which development is {number(self.costs['development'], 10)}.",
            self.types,
            *self.notes,
        ]


def checked_types(routes: Routes, source: TypeSource, cost_model: CostModel | None) -> CheckedTypes:
    """Each route goes to the type that flies it cheapest. Only a type that flies is developed."""
    model, types, table = checked_cost_model(cost_model), type_table(source), routes.table
    types["mach"] = [_mach(model, aircraft) for aircraft in types.to_dict("records")]
    mach, seats, reach = (types[[name]].to_numpy() for name in ("mach", "seats", "design_range_km"))
    distance, passengers = (table[name].to_numpy(float) for name in ("distance_km", "passengers"))
    with np.errstate(all="ignore"):  # a row for each type, and a column for each route
        development = np.broadcast_to(model.development_cost(mach, seats, reach), mach.shape)
        flying = model.route_cost(mach, seats, reach, distance, passengers)
        able = np.isfinite(flying + development) & (distance <= reach)
    flying = np.where(able, flying, np.inf)
    best, flown = flying.argmin(axis=0), able.any(axis=0)
    table["type"] = types["type"].iloc[best].set_axis(table.index).where(flown)
    table["cost"] = np.where(flown, flying.min(axis=0), np.nan)

    types["speed_kmh"] = model.speed(types["mach"].to_numpy())
    types["routes"] = np.bincount(best[flown], minlength=len(types))
    types["development_cost"] = np.where(types["routes"] > 0, development[:, 0], 0.0)
    types["cost"] = types["development_cost"] + np.bincount(best[flown], table["cost"][flown], len(types))
    costs = {
        "flying": float(table["cost"].sum(skipna=False)),
        "development": float(types["development_cost"].sum()),
    }
    idle = {
        "The cost model has no such aircraft as": ~np.isfinite(development[:, 0]),
        "No route is flown by": np.isfinite(development[:, 0]) & (types["routes"] == 0),
    }
    notes = tuple(
        f"{why} {listed([f'type {name}' for name in types['type'][rows]])}."
        for why, rows in idle.items()
        if rows.any()
    )
    stranded = table[~flown].sort_values("distance_km", ascending=False)
    problems = tuple(named_routes("None of the types can fly", stranded))
    return CheckedTypes(problems, sum(costs.values()), None, notes, costs=costs, types=types, routes=table)


def _mach(model: CostModel, aircraft: dict[Any, Any]) -> float:
    mach, speed = float(aircraft["mach"]), float(aircraft["speed_kmh"])
    if math.isnan(mach):
        return mach_at(model, speed)
    given = f"Type {aircraft['type']} has Mach {number(mach)}"
    if mach > MOST_MACH:
        raise refusal(f"{given}. For km/h, head the column speed_kmh.")
    # In a copy of `fleet.types`, an edit of one speed must not be lost to the other.
    if abs(float(model.speed(mach)) - speed) > tol.TYPED_TOTAL * speed:
        raise refusal(f"{given}, which is not {number(speed)} km/h. Leave out one of the two.")
    return mach
