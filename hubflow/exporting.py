"""The full model as an LP or MPS file."""

import os
import re
import unicodedata
from pathlib import Path
from typing import Any

from hubflow.instances.errors import DataError, MethodError
from hubflow.instances.network import Network, arrays_of, files_of
from hubflow.instances.text import a_kind_of, plain
from hubflow.instances.writing import PathLike, atomic_file
from hubflow.models.transshipment import full_model
from hubflow.solvers.gateway import quiet_pyomo
from hubflow.solvers.runtime.memory import why_too_large

_LONGEST_PART = 18  # three of them and a row's name stay within the 100 characters that CBC takes


def export(net: Network, path: PathLike) -> None:
    """Write (1)–(6) to a `.lp` or `.mps` file. Names are cut to the letters that every solver can read."""
    if not isinstance(net, Network) or not isinstance(path, str | os.PathLike):
        raise DataError(f"export takes a Network and a path, not {a_kind_of(net)} and {a_kind_of(path)}.")
    form = Path(path).suffix.lower().lstrip(".")
    if form not in ("lp", "mps"):
        raise DataError(f"Cannot write {plain(path)}: give a name that ends in .lp or .mps.")
    if reason := why_too_large(arrays_of(net)):
        raise MethodError(f"The network is too large to export: {reason}.")
    with atomic_file(path, files_of(net)) as draft, quiet_pyomo():
        # GLPK rejects the section that states the sense, and minimising is what every solver assumes.
        options = {"skip_objective_sense": True} if form == "mps" else {}
        full_model(net).write(str(draft), format=form, io_options={"labeler": _Labels(), **options})


class _Labels:
    """inbound(Plant_1,Koln,goods), with a number added where two names would come out the same."""

    def __init__(self) -> None:
        self._parts: dict[str, str] = {}
        self._taken: set[str] = set()

    def __call__(self, item: Any) -> str:
        name, index = item.parent_component().local_name, item.index()
        if index is None:
            return str(name)
        return f"{name}({','.join(map(self._part, index if isinstance(index, tuple) else (index,)))})"

    def _part(self, name: str) -> str:
        if name not in self._parts:
            letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
            part = re.sub(r"\W+", "_", letters)[:_LONGEST_PART]
            if not part or part in self._taken:
                part = f"{part[:10]}.{len(self._parts) + 1}"
            self._parts[name] = part
            self._taken.add(part)
        return self._parts[name]
