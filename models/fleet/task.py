"""One subset's L-task, the partition (1) that makes the subsets, and the faults that leave no fleet."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from hubflow.instances.errors import DataError
from hubflow.instances.routes import Routes
from hubflow.instances.text import counted, listed, number, plain
from hubflow.instances.vectors import Floats, Ints
from hubflow.models.fleet.rules import Bounds, Limits, Rules, checked_edges, interval

WHOLE = "all"
"""The name of the only subset, where routes are not split."""


@dataclass(frozen=True)
class Design:
    """One aircraft type: the paper's V_i (as a Mach number), n_i and L_i."""

    limits: Limits
    mach: float
    seats: float
    design_range: float


@dataclass(frozen=True, eq=False)
class LTask:
    """The routes of one subset, shortest first, so that every type flies one run of them."""

    subset: str
    routes: pd.DataFrame  # indexed by position in the user's table
    rules: Rules
    flows: Bounds = (-math.inf, math.inf)  # its band of passengers

    @cached_property
    def distance(self) -> Floats:
        return self.routes["distance_km"].to_numpy(float)

    @cached_property
    def passengers(self) -> Floats:
        return self.routes["passengers"].to_numpy(float)

    @cached_property
    def lengths(self) -> Floats:
        """The design ranges at which a type gains a route."""
        return np.unique(np.maximum(self.distance, self.rules.min_range))

    @cached_property
    def classes(self) -> tuple[Limits, ...]:
        """The classes with a route in their window."""
        if self.rules.open_windows:
            return self.rules.classes * min(max(self.rules.counts), len(self.lengths))
        return tuple(limits for limits in self.rules.classes if limits.holds(self.distance).any())

    def within(self, ranges: Floats) -> Ints:
        """How many routes are no longer than each range."""
        return np.searchsorted(self.distance, ranges, side="right")

    def band(self, above: float, up_to: float) -> "LTask":
        """The task of the routes with above < passengers ≤ up_to."""
        name = f"{interval(above, up_to)} passengers"
        routes = self.routes[(self.passengers > above) & (self.passengers <= up_to)]
        subset = name if self.subset == WHOLE else f"{self.subset}, {name}"
        return LTask(subset, routes, self.rules, (above, up_to))

    def fault(self, count: int) -> str | None:
        """Why the distances and windows alone leave no fleet of `count` types, if they do."""
        longest = self.distance[-1:]
        reach = self.rules.classes[-1].window[1]
        if longest[0] > reach:
            why = f"the last range window ends at {number(reach)} km. Widen it"
            return self.cannot_fly(np.flatnonzero(self.distance > reach), why)
        empty = [str(limits) for limits in self.rules.classes if not limits.holds(self.distance).any()]
        if empty and (count > len(self.classes) or longest[0] > self.classes[-1].window[1]):
            return (
                f"No route lies in the window of {listed(empty)}; the routes run from "
                f"{number(self.distance[0])} to {number(longest[0])} km. "
                "Move the windows or ask for fewer types."
            )
        if count > len(self.lengths):
            fault = f"{count} types need {count} distinct distances, and there are only {len(self.lengths)}"
            if len(np.unique(self.distance)) == len(self.lengths):
                return f"{fault}. Ask for fewer types."
            return (
                f"{fault}: the first type flies all routes up to the least design range of "
                f"{number(self.rules.min_range)} km, so they count as one. Lower that or ask for fewer types."
            )
        return None

    def cannot_fly(self, rows: Ints, why: str) -> str:
        names = [
            f"{route.origin}–{route.destination} ({number(distance)} km)"
            for route, distance in zip(self.routes.iloc[rows].itertuples(), self.distance[rows], strict=True)
        ]
        these = "the route" if len(rows) == 1 else f"the {counted(len(rows), 'route')}"
        return f"No allowed aircraft can fly {listed(names[::-1], most=3)}: {why}, or leave out {these}."

    def error(self, fault: str) -> DataError:
        return DataError(fault if self.subset == WHOLE else f'Subset "{plain(self.subset)}": {fault}')


def split_routes(
    routes: Routes, rules: Rules, bands: Sequence[float] | None
) -> tuple[list[LTask], list[str]]:
    """(1) by the user's labels as they first appear, then by passenger flow. Also a note on empty bands."""
    table = routes.table.reset_index(drop=True)
    groups = table.groupby("subset", sort=False, dropna=False) if "subset" in table else [(WHOLE, table)]
    tasks = [
        LTask(str(label), rows.sort_values("distance_km", kind="stable"), rules) for label, rows in groups
    ]
    if bands is None:
        return tasks, []
    edges = [-math.inf, *checked_edges(bands, "The edges of the passenger bands"), math.inf]
    parts = [task.band(above, up_to) for task in tasks for above, up_to in pairwise(edges)]
    empty = [f'"{part.subset}"' for part in parts if part.routes.empty]
    notes = [f"Left out for having no routes: {listed(empty)}."] if empty else []
    return [part for part in parts if not part.routes.empty], notes
