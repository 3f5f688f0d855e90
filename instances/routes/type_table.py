"""A user's own aircraft types as one checked table."""

import os
from collections.abc import Mapping

import numpy as np
import pandas as pd

from hubflow.instances.files.numbers import readings
from hubflow.instances.files.paths import Files
from hubflow.instances.files.sheets import Sheet, sheet_of
from hubflow.instances.grid.frame import Frame, lay_out
from hubflow.instances.text import listed
from hubflow.instances.vocabulary.findings import Report, quoted, refusal
from hubflow.instances.vocabulary.headers import ColumnMap, key

TypeSource = str | os.PathLike[str] | pd.DataFrame | list[Mapping[str, object]]

_FIGURES = ("design_range_km", "mach", "speed_kmh", "seats")
_OURS = {key(name): name for name in ("type", *_FIGURES)} | {"name": "type", "rangekm": "design_range_km"}


def type_table(source: TypeSource) -> pd.DataFrame:
    """type, design_range_km, mach, speed_kmh and seats. One of a row's two speeds may be blank."""
    report = Report()
    frame = lay_out(_sheet(source, report), ColumnMap(None, ["routes"]))
    found = _columns(frame)
    read = {name: readings(frame.columns[found[name]], None) for name in _FIGURES if name in found}
    mark = "," if {mark for column in read.values() for mark in column.marks} == {","} else "."
    table = pd.DataFrame({name: column.values(mark) for name, column in read.items()}, columns=_FIGURES)
    table = table.astype(float)
    no_speed = table[["mach", "speed_kmh"]].isna().all(axis="columns").to_numpy()
    for name, column in read.items():
        values = table[name].to_numpy()
        fits = np.isfinite(values) & (values > 0) & ((values == values.round()) | (name != "seats"))
        if name in ("mach", "speed_kmh"):
            fits |= column.blank & ~no_speed
        for row in np.flatnonzero(~fits).tolist():
            report.fault(
                f"{frame.cell_place(row, found[name])}: {quoted(frame.texts(row)[found[name]])} is not "
                f"a {'whole ' * (name == 'seats')}number above 0."
            )
    report.finish()
    names = frame.names(found["type"]).texts() if "type" in found else [""] * len(frame)
    table.insert(0, "type", [name or str(row) for row, name in enumerate(names, 1)])
    if twice := table["type"][table["type"].duplicated()].tolist():
        raise refusal(f"{frame.label} has more than one type {quoted(twice[0])}. Give each its own name.")
    return table


def _sheet(source: TypeSource, report: Report) -> Sheet:
    if isinstance(source, str | os.PathLike):
        files = Files(source, None, None, report)
        return files.sheets[0] if len(files.sheets) == 1 else files.named("types")
    if isinstance(source, list) and not all(isinstance(row, Mapping) for row in source):
        raise refusal("A list of types needs a dict for each, with design_range_km, mach and seats.")
    return sheet_of(pd.DataFrame(source), "types")


def _columns(frame: Frame) -> dict[str, int]:
    """Where ours are. The rest, such as the figures in `fleet.types`, are worked out anew."""
    known = [(_OURS[key(header)], at) for at, header in enumerate(frame.header) if key(header) in _OURS]
    found = dict(known)
    is_whole = {"design_range_km", "seats"} <= found.keys() and found.keys() & {"mach", "speed_kmh"}
    if not is_whole or len(found) < len(known) or not len(frame):
        raise refusal(
            f"{frame.label} needs a row for each type, and one column each for design_range_km, seats, and "
            f"mach or speed_kmh. It has {listed([*map(frame.title, range(len(frame.header)))])}."
        )
    return found
