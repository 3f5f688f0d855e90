"""What a model was built from, kept with the model so that its answer can be read."""

from typing import Any


def set_origin(model: Any, origin: object) -> None:
    model._hubflow = origin


def origin_of(model: Any) -> Any:
    """None for anything that hubflow did not build."""
    return getattr(model, "_hubflow", None)
