"""A model as an LP or MPS file."""

import os
import re
import unicodedata
from pathlib import Path
from typing import Any

import pyomo.environ as pyo

from hubflow.instances.errors import DataError, MethodError
from hubflow.instances.network import Network, arrays_of, files_of
from hubflow.instances.routes import Routes, route_files
from hubflow.instances.text import a_kind_of, plain
from hubflow.instances.write.saving import PathLike, atomic_file
from hubflow.models.fleet.model import FleetSource, fleet_model
from hubflow.models.paper.transshipment import full_model
from hubflow.models.pyomo.components import check_components
from hubflow.models.pyomo.flow_terms import is_full_model
from hubflow.models.pyomo.origin import origin_of
from hubflow.models.pyomo.process_state import PYOMO_TURN
from hubflow.solvers.gateway import quiet_pyomo
from hubflow.solvers.runtime.memory import why_too_large

_LONGEST_PART, _LONGEST_LABEL = 18, 90  # CBC takes 100 characters, and Pyomo adds some to a row's name
# What a reader takes for the start of a number, or for a word of either format.
_MISREAD = re.compile(
    r"[\d.]|e\d|e$|inf|nan|(min|max)(imi[sz]e|imum)?$|(s\.?t\.?|subject|such|to|that|free|end(ata)?|name|obj\w*|rhs"
    r"|bounds?|bin(ary|aries)?|gen(erals?)?|int(egers?)?|semis?|sos\d?|s[12]|rows|columns|ranges|sets|indicators"
    r"|marker|quadobj|q(c?matrix|section)|csection|delayedrows|(model|user)cuts|gencons|pwl\w*)$",
    re.IGNORECASE,
)


def export(net: Any, path: PathLike) -> None:
    """Write a model to a `.lp` or `.mps` file. Names are cut to the letters that every solver can read.

    `net` is a Network, for (1)–(6); Routes, for the fleet's model; or any model of `hubflow.models`, with your changes.
    """
    is_fleet = isinstance(net, Routes) or isinstance(origin_of(net), FleetSource)
    if not (is_fleet or isinstance(net, Network) or origin_of(net)) or not isinstance(
        path, str | os.PathLike
    ):
        raise DataError(
            f"export takes a Network, Routes or a model from hubflow.models, and a path, "
            f"not {a_kind_of(net)} and {a_kind_of(path)}."
        )
    form = Path(path).suffix.lower().lstrip(".")
    if form not in ("lp", "mps"):
        raise DataError(f"Cannot write {plain(path)}: give a name that ends in .lp or .mps.")
    if isinstance(net, Network) and (reason := why_too_large(arrays_of(net))):
        raise MethodError(f"The network is too large to export: {reason}.")
    model = (
        fleet_model(net) if isinstance(net, Routes) else full_model(net) if isinstance(net, Network) else net
    )
    source = origin_of(model)
    inputs = (
        route_files(source.routes)
        if is_fleet
        else files_of(source.network if is_full_model(model) else source)
    )
    check_components(model)
    minimises = all(goal.is_minimizing() for goal in model.component_data_objects(pyo.Objective, active=True))
    # GLPK rejects the section that states the sense, and minimising is what every solver assumes.
    options = {"skip_objective_sense": True} if form == "mps" and minimises else {}
    with atomic_file(path, inputs) as draft, PYOMO_TURN, quiet_pyomo():
        try:
            model.write(str(draft), format=form, io_options={"labeler": _Labels(), **options})
        except (ValueError, RuntimeError) as error:
            raise MethodError(f"This model has no form as an {form.upper()} file: {plain(error)}") from None


class _Labels:
    """inbound(Plant_1,Koln,goods), with a number added where two names would come out the same."""

    def __init__(self) -> None:
        self._parts: dict[str, str] = {}
        self._taken_parts: set[str] = set()
        self._taken = {"ONE_VAR_CONSTANT"}  # Pyomo's own

    def __call__(self, item: Any) -> str:
        label, index = self._part(item.parent_component().name, most=30), item.index()
        if index is not None:
            parts = map(str, index if isinstance(index, tuple) else (index,))
            label += f"({','.join(map(self._part, parts))})"
        if _MISREAD.match(label):
            label = f"x_{label}"
        if label in self._taken or len(label) > _LONGEST_LABEL:
            label = f"{label[: _LONGEST_LABEL - 12]}..{len(self._taken)}"
        self._taken.add(label)
        return label

    def _part(self, name: str, most: int = _LONGEST_PART) -> str:
        if name not in self._parts:
            letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
            part = re.sub(r"\W+", "_", letters)[:most]
            if not part or part in self._taken_parts:
                part = f"{part[:10]}.{len(self._parts) + 1}"
            self._parts[name] = part
            self._taken_parts.add(part)
        return self._parts[name]
