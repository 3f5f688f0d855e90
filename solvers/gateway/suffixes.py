"""The user's `dual` and `rc` suffixes. They hold the checked values of the last solve, or nothing."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import pyomo.environ as pyo

_NAMES = ("dual", "rc")


def imported(model: Any) -> dict[str, Any]:
    found = {name: model.component(name) for name in _NAMES}
    return {name: s for name, s in found.items() if isinstance(s, pyo.Suffix) and s.import_enabled()}


def clear(model: Any) -> None:
    for suffix in imported(model).values():
        suffix.clear()


def fill(model: Any, **values: Iterable[tuple[Any, float]]) -> None:
    for name, suffix in imported(model).items():
        for component, value in values[name]:
            suffix[component] = value


@contextmanager
def set_aside(model: Any, ask_for_duals: bool) -> Iterator[None]:
    """An interface raises on a suffix that it cannot fill, so it sees only ours."""
    own = {name: model.component(name) for name in _NAMES}
    for name in _NAMES:
        model.del_component(name)
    if ask_for_duals:
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    try:
        yield
    finally:
        model.del_component("dual")
        for name, component in own.items():
            if component is not None:
                model.add_component(name, component)
