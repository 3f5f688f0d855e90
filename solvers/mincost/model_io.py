"""Arrays into the parameters of a Pyomo model, and out of its solution."""

from contextlib import suppress
from typing import Any, Literal

import numpy as np
import pyomo.environ as pyo

from hubflow.instances.arrays import NetworkArrays
from hubflow.instances.vectors import Floats, Flows
from hubflow.models.indices import cells_of
from hubflow.models.origin import origin_of
from hubflow.models.problem import FlowProblem
from hubflow.solvers.gateway import Session


def flows_in(model: Any, session: Session) -> Flows:
    """The flows of a solved model that was built on `FlowTerms`."""
    parts = []
    for name, (lanes, products) in origin_of(model).entries.items():
        quantity = session.values(model.component(name))
        used = quantity > 0
        parts.append((lanes[used], products[used], quantity[used]))
    return Flows.joined(parts)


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


def limit_prices(model: Any, problem: FlowProblem, session: Session) -> Floats:
    """The price of each linking row, from the duals of the model's components; 0 where it has no such row."""
    rows = problem.rows
    dual_of: dict[tuple[str, Any], float] = {}
    for family in rows.names.families:
        if isinstance(built := model.component(family.component), pyo.Constraint):
            dual_of |= {
                (family.component, key): dual for key, dual in zip(built, session.duals(built), strict=True)
            }
    duals = np.array([dual_of.get(rows.names.ref(row), 0.0) for row in range(len(rows))])
    return np.asarray(np.maximum(-rows.unit * duals, 0))


def duals_by_cell(
    session: Session, rows: Any, data: NetworkArrays, tier: Literal["source", "sink"]
) -> Floats:
    """(site, product), from rows that are indexed by site, product and any period; 0 where there is no row."""
    cell, found = cells_of(data, tier), np.zeros((len(data.nodes), len(data.products)))
    for key, dual in zip(rows, session.duals(rows).tolist(), strict=True):
        with suppress(KeyError, TypeError):  # the user may have put other rows under this name
            found[cell(*key)] = dual
    return found[: len(data.sources)] if tier == "source" else found[data.sink_nodes]
