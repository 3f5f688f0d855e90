"""The share of demand that must be served from nearby."""

import numpy as np

from hubflow.instances.arrays.distances import lanes_within
from hubflow.instances.vectors import ALL_PRODUCTS
from hubflow.models.builder import Builder
from hubflow.models.names import Family

SERVICE = Family(
    "service_share", "service", "Lanes within the distance deliver their share of the demand", "service"
)


def add_service(builder: Builder) -> None:
    for at, service in enumerate(builder.data.service):
        demand = builder.figures.demand[
            :, slice(None) if service.product == ALL_PRODUCTS else service.product
        ]
        row = builder.add_rows(SERVICE, np.array([at]), np.array([service.min_share * demand.sum()]))
        builder.add_terms(
            row, builder.lane_places(np.flatnonzero(lanes_within(builder.data, service))), service.product
        )
