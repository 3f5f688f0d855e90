"""The changes made to one network's model, made again to another's."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.errors import InfeasibleError, MethodError
from hubflow.instances.network import Network
from hubflow.instances.vectors import sums
from hubflow.models.edits.edited_network import edited_network
from hubflow.models.edits.reader import Edits, Ref, read_model
from hubflow.models.features.sites import SITE_ROWS
from hubflow.models.paper.transshipment import full_model
from hubflow.models.pyomo.linear_form import Linear
from hubflow.models.pyomo.origin import origin_of

_FIGURES = (
    "supply",
    "demand",
    "hub_capacity",
    "lane_capacity",
    "source_capacity",
    "rule_minimum",
    "rule_maximum",
    "lane_cost",
    "override_cost",
)


def with_figures_in_force(variant: NetworkArrays, edits: Edits) -> NetworkArrays:
    """Each figure that the user changed in the model carries over, unless the variant changes it too."""
    built, in_force, changed = edits.built.network, edited_network(edits).network, {}
    for name in _FIGURES:
        was, now, wanted = (getattr(data, name) for data in (built, in_force, variant))
        if not np.array_equal(was, now):
            if (variant.nodes, variant.products, wanted.shape) != (built.nodes, built.products, was.shape):
                raise MethodError(
                    "it has other sites, products or lanes than the model whose figures were edited"
                )
            is_as_built = np.isclose(wanted, was, rtol=2 * tol.FORGIVEN, atol=0)
            changed[name] = np.where(is_as_built & (was != now), now, wanted)
    return replace(variant, **changed) if changed else variant


def replayed(edits: Edits, net: Network) -> Any:
    """`full_model(net)` with the user's variables, rows and costs. Figures that they edited must be in `net`."""
    if edits.opaque or edits.extra_cost is None:
        raise MethodError(f"only linear changes carry over to another network, and {edits.opaque[0]}")
    model, known = full_model(net, mutable=edits.is_mutable), set(edits.refs)
    if any((name, key) not in known for name in origin_of(model).entries for key in model.component(name)):
        raise MethodError("it has lanes or products that the model's rules know nothing of")
    variable = _variables(model, edits)

    for held, (value, holder) in edits.parameters.items():
        if (param := _member(model, held)) is None or not math.isclose(
            param.value, value, rel_tol=2 * tol.FORGIVEN
        ):
            raise MethodError(f"it changes the Param {held[0]}, which {holder} holds")
    cost, old_costs = model.total_cost.expr, edits.costs
    if edits.extra_cost.of_cost == -1 and not np.array_equal(old_costs, read_model(model).edits.costs):
        raise MethodError(f"it changes costs, and the objective {edits.objective} does not hold total_cost")

    def expression(form: Linear) -> Any:
        """Where the form holds (1), this has the new network's."""
        weights = sums(form.columns, form.coefficients, len(variable))
        weights[: len(old_costs)] -= form.of_cost * old_costs
        terms = [float(weights[column]) * variable[column] for column in np.flatnonzero(weights).tolist()]
        return pyo.quicksum([*terms, form.of_cost * cost] if form.of_cost else terms, form.constant)

    as_figures = edited_network(edits).as_figures
    rows = [row for row in edits.rows if row.replaces not in as_figures]
    # A limit that the user lifted is not in `net`, unless the variant sets it anew. Then that holds too.
    for ref in (*edits.removed, *(row.replaces for row in rows)):
        if (
            ref
            and ref[0] in ("hub_balance", "demand_met", *SITE_ROWS)
            and (built := _member(model, ref)) is not None
        ):
            built.deactivate()
    for row in rows:
        assert row.body is not None
        bounded = _finite(row.lower), expression(row.body), _finite(row.upper)
        if pyo.is_constant(bounded[1]):
            if not row.lower <= bounded[1] <= row.upper:
                raise InfeasibleError(f"No flow counts towards {row.name}, so it cannot be kept.")
            continue
        model.add_component(unique_component_name(model, row.name), pyo.Constraint(expr=bounded))
    if len(edits.extra_cost.columns) or edits.extra_cost.constant or edits.extra_cost.of_cost:
        model.total_cost.expr += expression(edits.extra_cost)
    return model


def _variables(model: Any, edits: Edits) -> Mapping[int, Any]:
    """For each column, with the user's bounds. One that this model lacks is 0, or 1 for a site's choice."""
    found = {column: _member(model, ref) for column, ref in enumerate(edits.refs)}
    for column in [column for column, variable in found.items() if variable is None]:
        found[column] = float(edits.refs[column][0].endswith("is_open"))
    for column, (name, lower, upper, is_integer) in edits.domains.items():
        if column >= len(edits.refs):
            found[column] = pyo.Var()
            model.add_component(unique_component_name(model, name), found[column])
        if isinstance(variable := found[column], float):
            if not lower <= variable <= upper:
                raise MethodError(f"it lacks {name}, which the model bounds")
        elif lower == upper:
            variable.fix(lower, skip_validation=True)
        else:
            variable.domain = pyo.Integers if is_integer else pyo.Reals
            variable.bounds = (_finite(lower), _finite(upper))
    return found


def _member(model: Any, ref: Ref) -> Any:
    component = model.component(ref[0])
    return component[ref[1]] if component is not None and ref[1] in component else None


def _finite(bound: float) -> float | None:
    return float(bound) if math.isfinite(bound) else None
