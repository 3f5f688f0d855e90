"""Plain long tables as a network."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from hubflow.instances.arrays import UNLIMITED, NetworkArrays
from hubflow.instances.tables.assemble import assemble
from hubflow.instances.tables.cells import Names
from hubflow.instances.tables.report import Report
from hubflow.instances.tables.table import Table

_NAMES = {"source", "sink", "hub", "site", "origin", "destination", "product", "leg"}


def build(frames: Mapping[str, pd.DataFrame]) -> tuple[NetworkArrays, tuple[str, ...]]:
    report, tables = Report(), []
    for role, frame in frames.items():
        names = {c: Names.of(frame[c].to_numpy(object)) for c in frame.columns if c in _NAMES}
        numbers = {c: frame[c].to_numpy(float) for c in frame.columns if c not in _NAMES}
        if "capacity" in numbers:
            numbers["capacity"] = np.where(numbers["capacity"] >= UNLIMITED, np.inf, numbers["capacity"])
        if names:
            tables.append(Table(role, role, names, numbers, f"{role}, row {{}}".format))
    data = assemble(tables, report)
    return data, report.finish()
