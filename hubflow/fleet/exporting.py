"""Which model `export` writes for a fleet."""

from pathlib import Path
from typing import Any

from hubflow.instances.errors import DataError
from hubflow.instances.routes import Routes, route_files
from hubflow.instances.text import a_kind_of
from hubflow.models.fleet.model import FleetSource, fleet_model
from hubflow.models.origin import origin_of


def fleet_model_to_export(routes_or_model: Any) -> tuple[Any, tuple[Path, ...]]:
    """The model as it stands, or the default one for Routes; and the files that it may not replace."""
    model = fleet_model(routes_or_model) if isinstance(routes_or_model, Routes) else routes_or_model
    source = origin_of(model)
    if not isinstance(source, FleetSource):
        raise DataError(f"A fleet is exported from Routes or a fleet_model, not {a_kind_of(model)}.")
    return model, route_files(source.routes)
