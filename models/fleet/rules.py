"""What a user may ask of a fleet: the number of types, the windows (3) and the bounds (4)."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from numbers import Real

from hubflow.instances.errors import DataError
from hubflow.instances.text import counted, did_you_mean, number, plain
from hubflow.instances.vectors import Flags, Floats
from hubflow.models.fleet.aircraft import AircraftCosts
from hubflow.models.fleet.cost_model import MOST_MACH, CostModel, mach_at

Bounds = tuple[float, float]

MACH: Bounds = (0.70, 0.90)
SEATS: Bounds = (50, 550)
MIN_RANGE = 1000.0


@dataclass(frozen=True)
class AircraftClass:
    """A kind of aircraft, such as short haul. A fleet has at most one type of each class.

    `range_km=(a, b)` is the window a < L ≤ b of (3). `seats`, and `mach` or `speed_kmh`, are the bounds (4),
    ends included; where they are left out, the fleet's own apply.
    """

    name: str
    range_km: Bounds = (0, math.inf)
    mach: Bounds | None = None
    seats: Bounds | None = None
    speed_kmh: Bounds | None = None


Classes = str | Sequence[float] | Sequence[AircraftClass] | None
"""None for open windows, "standard", the distances at which windows meet, or the classes themselves."""


@dataclass(frozen=True)
class Limits:
    """(3) and (4) for one class, checked and with nothing left out. Equal limits share their work."""

    name: str = field(compare=False)
    window: Bounds
    mach: Bounds
    seats: Bounds
    min_range: float

    @property
    def least_range(self) -> float:
        """A window leaves out its lower edge, so the shortest design tried lies a kilometre above it."""
        above, up_to = self.window
        return self.min_range if self.min_range > above else min(above + 1, up_to)

    def holds(self, distance: Floats) -> Flags:
        return (distance > self.window[0]) & (distance <= self.window[1])

    def allows(self, design_range: Floats) -> Flags:
        return self.holds(design_range) & (design_range >= self.min_range)

    def __str__(self) -> str:
        return f'class "{plain(self.name)}" ({interval(*self.window)} km)'


@dataclass(frozen=True)
class Rules:
    """All that the L-tasks of one fleet have in common."""

    counts: tuple[int, ...]  # the numbers of types to try
    classes: tuple[Limits, ...]  # shortest first
    open_windows: bool  # then the one class stands for as many as there are types
    cost_model: CostModel

    @property
    def min_range(self) -> float:
        return self.classes[0].min_range

    @property
    def has_default_formulas(self) -> bool:
        """Then costs separate by distance and rise with the design range. A subclass may break either."""
        return type(self.cost_model) is AircraftCosts


def checked_rules(
    types: int | None,
    classes: Classes,
    mach: Bounds,
    seats: Bounds,
    min_range: float,
    cost_model: CostModel | None,
    speed_kmh: Bounds | None = None,
) -> Rules:
    costs = checked_cost_model(cost_model)
    if not is_number(min_range) or not 0 <= min_range < math.inf:
        raise DataError(f"The least design range must be a distance in km, not {min_range!r}.")
    counts: tuple[int, ...] = (1, 2, 3) if types is None else (checked_count(types, "types"),)
    # The default bounds on Mach give way to bounds in km/h.
    mach = _speed(None if mach is MACH else mach, speed_kmh, costs, "") or MACH
    common = Limits("", (0, math.inf), mach, _seats(seats, ""), float(min_range))
    limits = (common,) if classes is None else _limits(_as_classes(classes), common, costs)
    if classes is not None:
        if counts[0] > len(limits):
            raise DataError(
                f"{counts[0]} types need as many classes, and there are {len(limits)}. "
                "Give more classes, or leave the windows open."
            )
        counts = tuple(count for count in counts if count <= len(limits))
    return Rules(counts, limits, classes is None, costs)


def checked_cost_model(cost_model: CostModel | None) -> CostModel:
    if cost_model is not None and not isinstance(cost_model, CostModel):
        raise DataError(
            "cost_model must be an instance, such as AircraftCosts(fuel_price=1.0) or one of your own "
            f"subclass of CostModel, not {cost_model!r}."
        )
    return AircraftCosts() if cost_model is None else cost_model


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and not math.isnan(value)


def checked_count(value: float, what: str) -> int:
    if not is_number(value) or not 1 <= value < math.inf or value != int(value):
        raise DataError(f"The number of {what} must be a whole number from 1 up, not {value!r}.")
    return int(value)


def checked_numbers(values: object, what: str) -> list[float]:
    items = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else []
    if not items or not all(is_number(item) for item in items):
        raise DataError(f"{what} must be a list of numbers, not {values!r}.")
    return [float(item) for item in items]


def checked_edges(values: object, what: str) -> list[float]:
    edges = checked_numbers(values, what)
    if any(low >= high for low, high in pairwise([0, *edges, math.inf])):
        raise DataError(f"{what} must be above 0, finite and rising, not {'; '.join(map(_edge, edges))}.")
    return edges


def interval(above: float, up_to: float) -> str:
    """Windows and bands both leave out their lower edge and take in the upper one."""
    if math.isinf(up_to):
        return f"over {_edge(max(above, 0))}"
    return f"{_edge(above)} to {_edge(up_to)}" if above > 0 else f"up to {_edge(up_to)}"


def _edge(value: float) -> str:
    return number(value, digits=12)


def _as_classes(classes: str | Sequence[float] | Sequence[AircraftClass]) -> list[AircraftClass]:
    if isinstance(classes, str):
        if classes != "standard":
            raise DataError(
                f'There is no preset of classes "{plain(classes)}".{did_you_mean(classes, ["standard"])} '
                'Give "standard", or the distances at which the windows meet.'
            )
        return _as_classes([2500.0, 6000.0])
    items = list(classes) if isinstance(classes, Iterable) else [classes]
    given = [item for item in items if isinstance(item, AircraftClass)]
    if given and len(given) == len(items):
        return given
    windows = list(pairwise([0, *checked_edges(items, "The edges of the range windows"), math.inf]))
    usual = {2: ["short", "long"], 3: ["short", "medium", "long"]}
    names = usual.get(len(windows), [str(place + 1) for place in range(len(windows))])
    return [AircraftClass(name, window) for name, window in zip(names, windows, strict=True)]


def _limits(classes: list[AircraftClass], common: Limits, costs: CostModel) -> tuple[Limits, ...]:
    limits = []
    for each in classes:
        whose = f' of class "{plain(each.name)}"'
        window = _pair(each.range_km, f"The range window{whose}")
        if window[0] < 0 or window[0] == window[1]:
            raise DataError(f"The range window{whose} must be (a, b) with 0 ≤ a < b, not {each.range_km!r}.")
        if window[1] < common.min_range:
            raise DataError(
                f"The range window{whose} ends at {number(window[1])} km, below the least design range of "
                f"{number(common.min_range)} km. Widen the window or lower the least design range."
            )
        mach = _speed(each.mach, each.speed_kmh, costs, whose) or common.mach
        seats = common.seats if each.seats is None else _seats(each.seats, whose)
        limits.append(replace(common, name=str(each.name), window=window, mach=mach, seats=seats))
    for shorter, longer in pairwise(limits):
        if shorter.window[0] > longer.window[0] or shorter.window[1] > longer.window[1]:
            raise DataError(f"The classes are in the wrong order: {shorter} comes before {longer}.")
    return tuple(limits)


def _pair(bounds: Bounds, what: str) -> Bounds:
    values = checked_numbers(bounds, what)
    if len(values) != 2:
        raise DataError(f"{what} must be a lower and an upper end, not {counted(len(values), 'number')}.")
    low, high = values
    if low > high:
        raise DataError(
            f"{what}: {number(low)} and {number(high)} are in the wrong order. Give the lower first."
        )
    return low, high


def _speed(mach: Bounds | None, speed_kmh: Bounds | None, costs: CostModel, whose: str) -> Bounds | None:
    """The bounds (4) on speed as Mach numbers, if they are given in either unit."""
    if speed_kmh is None:
        return None if mach is None else _mach(mach, whose)
    if mach is not None:
        raise DataError(f"Give the bounds on speed{whose} in Mach or in km/h, not both.")
    low, high = _pair(speed_kmh, f"The bounds on speed{whose}")
    return mach_at(costs, low), mach_at(costs, high)


def _mach(bounds: Bounds, whose: str) -> Bounds:
    low, high = _pair(bounds, f"The bounds on Mach{whose}")
    if low <= 0 or high > MOST_MACH:
        raise DataError(
            f"The bounds on Mach{whose} must be Mach numbers such as 0.7 and 0.9, not {bounds!r}. "
            "For km/h, use speed_kmh or --speed-kmh."
        )
    return low, high


def _seats(bounds: Bounds, whose: str) -> Bounds:
    low, high = _pair(bounds, f"The bounds on seats{whose}")
    if low < 1 or not low.is_integer() or not high.is_integer():
        raise DataError(f"The bounds on seats{whose} must be whole numbers from 1 up, not {bounds!r}.")
    return low, high
