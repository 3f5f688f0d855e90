"""The flags of `hubflow fleet` that are the fleet's own."""

import argparse
import re
from dataclasses import fields
from typing import Any

from hubflow.fleet.design import Fleet, design_fleet
from hubflow.instances.errors import DataError
from hubflow.instances.routes import Routes
from hubflow.instances.text import did_you_mean, plain
from hubflow.models.fleet.aircraft import AircraftCosts
from hubflow.models.fleet.grid import FleetGrid
from hubflow.models.fleet.rules import MACH, MIN_RANGE, SEATS
from hubflow.solvers.fleet.registry import FLEET_METHODS

# The flags that go to `design_fleet` as they are, under their own names.
_OPTIONS = (
    *("classes", "bands", "subsets", "mach", "speed_kmh", "seats", "min_range"),
    *("solver", "gap", "time_limit"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--types", type=int, metavar="N", help="exactly N types in each subset (default: the best of 1 to 3)")
    add("--method", choices=FLEET_METHODS, default="dp", help="the recursion (default), or the Pyomo model")
    add(
        "--classes",
        type=_classes,
        metavar="standard|KM,KM",
        help="where the range windows meet (default: open)",
    )
    add("--bands", type=_numbers, metavar="P,P", help="split the routes at these passengers a year")
    add("--subsets", type=int, metavar="Q", help="split them into Q bands, and choose the edges too")
    for flag, what, bounds in (("--mach", "speed", MACH), ("--seats", "seats", SEATS)):
        add(
            flag,
            type=_numbers,
            default=bounds,
            metavar="LOW,HIGH",
            help=f"bounds on {what} (default: {bounds})",
        )
    add("--speed-kmh", type=_numbers, metavar="LOW,HIGH", help="bounds on speed in km/h, instead of --mach")
    add(
        "--min-range",
        type=float,
        default=MIN_RANGE,
        metavar="KM",
        help="least design range (default: %(default)g)",
    )
    add("--grid", type=_grid_steps, metavar="MACH,SEATS,KM", help="keep to a grid with these three steps")
    add(
        "--set",
        type=_setting,
        action="append",
        default=[],
        dest="constants",
        metavar="NAME=VALUE",
        help="change a cost constant, such as fuel_price=1.2; may be repeated",
    )
    add("--list-constants", action=_ListConstants, nargs=0, help="list the cost constants and exit")


def run(args: argparse.Namespace, routes: Routes) -> Fleet:
    """`args` also has the command's shared flags: solver, gap and time_limit."""
    known = [constant.name for constant in fields(AircraftCosts)]
    for name, _ in args.constants:
        if name not in known:
            raise DataError(
                f'There is no cost constant "{plain(name)}".{did_you_mean(name, known)} '
                "--list-constants shows them all."
            )
    options = {name: getattr(args, name) for name in _OPTIONS}
    costs = AircraftCosts(**dict(args.constants))
    grid = FleetGrid(**args.grid) if args.grid else None
    return design_fleet(routes, args.types, args.method, cost_model=costs, grid=grid, **options)


class _ListConstants(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        for name, value, unit, source in AircraftCosts().constants.itertuples(index=False):
            print(f"{name:<26} {f'{value:.10g} {unit}'.strip()}  [{source}]")
        parser.exit()


def _numbers(text: str) -> list[float]:
    parts = [part.strip() for part in text.split(",")]
    # 100,000 would otherwise be read as the two numbers 100 and 0.
    if any(re.match(r"0\d", part) for part in parts):
        raise argparse.ArgumentTypeError(
            f"commas separate numbers here; write {text!r} without thousands marks"
        )
    try:
        return [float(part) for part in parts]
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected numbers separated by commas, got {text!r}") from None


def _classes(text: str) -> str | list[float]:
    return text if text.isalpha() else _numbers(text)


def _grid_steps(text: str) -> dict[str, float]:
    steps = _numbers(text)
    if len(steps) != 3:
        raise argparse.ArgumentTypeError(f"expected three steps such as 0.01,10,500, got {text!r}")
    return dict(zip(("mach", "seats", "range_km"), steps, strict=True))


def _setting(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return name.strip().replace("-", "_"), float(value)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"expected NAME=NUMBER such as fuel_price=1.2, got {text!r}"
        ) from None
