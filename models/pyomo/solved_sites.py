"""What a solved full model says of its sites."""

from typing import Any

import numpy as np
from pyomo.core.expr import identify_variables

from hubflow.instances import tolerances as tol
from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.vectors import Flags
from hubflow.models.build import build
from hubflow.models.features.capacities import HUB
from hubflow.models.features.sites import IS_OPEN, SOURCE_IS_OPEN, SWITCHES
from hubflow.models.names import as_index
from hubflow.models.overflow import ample_overflow
from hubflow.models.pyomo.indices import nodes_of
from hubflow.models.pyomo.origin import origin_of


def opened_sites(model: Any) -> Flags:
    """For each source and hub, whether its binary is 1."""
    source = origin_of(model)
    refs = [ref for ref in source.side if ref[0] in (SOURCE_IS_OPEN.component, IS_OPEN.component)]
    is_one = [_is_one(model.component(name)[index]) for name, index in refs]
    return np.asarray(np.array([*is_one, False])[source.data.choices.of_node])


def _is_one(variable: Any) -> bool:
    return bool((variable.value or 0) > 1 - tol.INTEGER)


def idle_big_m_rows(model: Any, data: NetworkArrays) -> list[Any]:
    """The rows that say nothing once the choices are known. They hold the demand, so they would spoil its duals."""
    source = origin_of(model)
    if not source.data.has_site_rules:
        return []
    ample = (data.demand.sum(axis=0) + ample_overflow(build(data), pays_anyway=True)) @ data.size
    roomy = {
        as_index(key)
        for key, room in zip(nodes_of(data, "hub"), data.hub_capacity, strict=True)
        if room > ample
    }
    return [
        row
        for (name, index), (row, expression) in source.built.items()
        if name in SWITCHES or (name == HUB.component and index in roomy)
        if row.parent_block() is model and row.active and row.expr is expression
        if any(variable.is_binary() and _is_one(variable) for variable in identify_variables(expression))
    ]
