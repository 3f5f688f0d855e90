"""The fleet's two methods."""

from typing import NamedTuple

from hubflow.instances.errors import MethodError
from hubflow.instances.text import did_you_mean, listed, plain
from hubflow.models.fleet.grid import COARSE, FINE, Spacing


class FleetMethod(NamedTuple):
    name: str
    uses_solver: bool  # or else it is the recursion, whose result is refined by default
    spacing: Spacing  # of its default grid


RECURSION, MILP = FleetMethod("dp", False, FINE), FleetMethod("direct", True, COARSE)
FLEET_METHODS = {method.name: method for method in (RECURSION, MILP)}


def fleet_method(name: str) -> FleetMethod:
    if not isinstance(name, str) or name not in FLEET_METHODS:
        raise MethodError(
            f'There is no fleet method "{plain(name)}".{did_you_mean(str(name), FLEET_METHODS)} '
            f"The methods are {listed(list(FLEET_METHODS))}."
        )
    return FLEET_METHODS[name]
