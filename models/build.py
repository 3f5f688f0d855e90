"""From a network to its flow problem: every feature in turn adds to one builder."""

from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.models.builder import Builder, Figures
from hubflow.models.features.capacities import add_capacities
from hubflow.models.features.extra import add_extra_capacity, add_penalties
from hubflow.models.features.limits import add_limits
from hubflow.models.features.sites import add_sites
from hubflow.models.overflow import ample_overflow
from hubflow.models.problem import FlowProblem

FEATURES = (add_capacities, add_limits, add_extra_capacity, add_penalties)


def build(data: NetworkArrays) -> FlowProblem:
    """The LP, with every site open and free of charge. A search over sites makes the choices itself."""
    return with_features(data).problem()


def with_features(data: NetworkArrays, figures: Figures | None = None) -> Builder:
    builder = Builder(data, figures)
    for add in FEATURES:
        add(builder)
    return builder


def with_choices(problem: FlowProblem, figures: Figures | None = None, strong: bool = True) -> Builder:
    """The same network with its choices too, for a solver."""
    builder = with_features(problem.network, figures)
    if problem.network.is_milp:
        add_sites(builder, ample_overflow(problem, pays_anyway=True), strong)
    return builder
