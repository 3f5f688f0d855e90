"""From a network to its flow problem: every feature in turn adds to one builder."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.vectors import Floats
from hubflow.models.builder import Builder, Figures
from hubflow.models.features.added import add_additions
from hubflow.models.features.balances import add_balances
from hubflow.models.features.capacities import add_capacities
from hubflow.models.features.carbon import add_carbon
from hubflow.models.features.extra import add_extra_capacity, add_penalties
from hubflow.models.features.inventory import add_cover, add_least_stock
from hubflow.models.features.limits import add_limits
from hubflow.models.features.loads import add_loads
from hubflow.models.features.service import add_service
from hubflow.models.features.sites import add_sites
from hubflow.models.overflow import ample_overflow
from hubflow.models.problem import FlowProblem

FEATURES = (
    add_capacities,
    add_limits,
    add_extra_capacity,
    add_penalties,
    add_balances,
    add_least_stock,
    add_cover,
    add_service,
    add_carbon,
)


def build(data: NetworkArrays) -> FlowProblem:
    """With every site open and free of charge. A search over sites makes those choices itself."""
    return with_features(data).problem()


def with_features(
    data: NetworkArrays, figures: Figures | None = None, *more: Callable[[Builder], None]
) -> Builder:
    if data.has_loads:
        more = (partial(add_loads, overflow=_overflow(data)), *more)
    return _built(data, figures, *more, add_additions)


def with_choices(problem: FlowProblem, figures: Figures | None = None, strong: bool = True) -> Builder:
    """The same network with its choices too, for a solver."""
    data = problem.network
    if not data.has_site_rules:
        return with_features(data, figures)
    strong = strong and not (data.additions and data.additions.edits_built_rows)
    return with_features(data, figures, partial(add_sites, overflow=_overflow(data), strong=strong))


def _built(data: NetworkArrays, figures: Figures | None, *more: Callable[[Builder], None]) -> Builder:
    builder = Builder(data, figures)
    for add in (*FEATURES, *more):
        add(builder)
    return builder


def _overflow(data: NetworkArrays) -> Floats:
    """For big-Ms, which must be the same with a model's additions as they were when it was built."""
    return ample_overflow(_built(replace(data, additions=None), None).problem(), pays_anyway=True)
