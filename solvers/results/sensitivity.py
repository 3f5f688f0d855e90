"""What one more unit of each limit would save."""

import numpy as np

from hubflow.instances.arrays import NetworkArrays
from hubflow.instances.errors import SolverError
from hubflow.instances.transforms import in_units
from hubflow.instances.vectors import Floats, Flows
from hubflow.models.matrix import flow_variables, whole_lp
from hubflow.solvers.proof.bound import Certificate
from hubflow.solvers.results.slopes import Slopes
from hubflow.solvers.runtime.units import cost_unit, quantity_unit

MOST_VARIABLES = 50_000  # beyond this, the LP that settles ties between duals takes too long


def savings(data: NetworkArrays, flows: Flows, duals: Certificate) -> Floats:
    price = duals.price * data.may_bind
    if data.variables > MOST_VARIABLES or not price.any():
        return price
    unit = cost_unit(data)
    lp, (lane, product) = whole_lp(in_units(data, quantity_unit(data), unit)), flow_variables(data)
    used = np.ones(len(lp.lower), bool)
    used[: len(lane)] = np.isin(product * len(data.tail) + lane, flows.product * len(data.tail) + flows.lane)
    try:
        return -unit * Slopes(lp, used).of_rows(len(data.nodes) * len(data.products) + np.arange(len(price)))
    except SolverError:  # by rounding alone, as there is a plan
        return price
