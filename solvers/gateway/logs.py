"""What GLPK and CBC say only in their logs."""

import math
import re

from hubflow.solvers.gateway.catalogue import Figure, LogFormat
from hubflow.solvers.gateway.stopping import Wishes


def stop_in(log: str, form: LogFormat) -> str | None:
    return next((stop for stop, sign in form.stops.items() if re.search(sign, log)), None)


def bound_in(log: str, form: LogFormat, objective: float, wishes: Wishes) -> float:
    """The best bound that the log of a search proves. `objective` is inf where there is no plan."""
    if gaps := re.findall(form.gap_left, log):
        searched = objective - max(map(float, gaps)) if objective < math.inf else -math.inf
    elif re.search(form.complete, log, re.MULTILINE):
        searched = objective if objective < math.inf else -math.inf
    else:
        searched = _last(log, form.bound)
    searched = -math.inf if wishes.heuristic else min(searched, objective - wishes.increment)
    return max(searched, _last(log, form.relaxation))


def _last(log: str, figure: Figure | None) -> float:
    """Less what printing may have rounded it up by."""
    if figure is None or not (found := re.findall(figure.pattern, log)):
        return -math.inf
    value = float(found[-1])
    return value - abs(value) * 10.0 ** (1 - figure.digits)
