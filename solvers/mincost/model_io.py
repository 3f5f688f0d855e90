"""Arrays into the parameters of a Pyomo model, and out of its solution."""

from typing import Any

import numpy as np

from hubflow.instances.vectors import Floats, Flows
from hubflow.models.columns import SideValues
from hubflow.models.pyomo.origin import origin_of
from hubflow.solvers.gateway import Session


def flows_in(model: Any, session: Session) -> Flows:
    """The flows of a solved model that was built on `FlowTerms`."""
    parts = []
    for name, (lanes, products) in origin_of(model).entries.items():
        quantity = session.values(model.component(name))
        used = quantity > 0
        parts.append((lanes[used], products[used], quantity[used]))
    return Flows.joined(parts)


def side_values_in(model: Any) -> SideValues:
    source = origin_of(model)
    variables = [model.component(name)[index] for name, index in source.side]
    values = np.array([variable.value or 0.0 for variable in variables])
    return SideValues(
        source.columns.keys, values, np.array([variable.is_integer() for variable in variables], bool)
    )


def duals_by_site(session: Session, rows: Any, sites: tuple[str, ...]) -> Floats:
    """The duals of rows whose index starts with a site; 0 for a site that has no row."""
    found = dict(
        zip((key[0] if isinstance(key, tuple) else key for key in rows), session.duals(rows), strict=True)
    )
    return np.array([found.get(site, 0.0) for site in sites])


def set_values(param: Any, values: Floats | float) -> None:
    """Fill a mutable Param in the order of its index."""
    members = list(param.values())
    for member, value in zip(members, np.broadcast_to(np.ravel(values), len(members)).tolist(), strict=True):
        member.value = value
