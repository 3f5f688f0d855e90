"""The monolithic LP (1)–(6) from arrays, for HiGHS and CLP."""

import re
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import highspy

import hubflow as hf
from hubflow.instances.network import arrays_of
from hubflow.models.build import build, with_choices
from hubflow.models.matrix import whole_lp
from hubflow.solvers.gateway.arrays_lp import loaded_highs


def monolithic_lp(net: hf.Network) -> highspy.Highs:
    return loaded_highs(whole_lp(build(arrays_of(net)), equations=True), {})


def highs_with_choices(net: hf.Network, limit: float, gap: float) -> highspy.Highs:
    """After its search on the strong formulation."""
    lp = whole_lp(with_choices(build(arrays_of(net))).problem())
    highs = loaded_highs(lp, {"time_limit": limit, "mip_rel_gap": gap})
    highs.run()
    return highs


def highs_on(build: Callable[[], highspy.Highs], algorithm: str, limit: float) -> tuple[float, float | None]:
    """Seconds from arrays to flows, and the cost; None at the limit."""
    began = time.perf_counter()
    highs = build()
    for name, value in {"solver": algorithm, "time_limit": limit}.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise RuntimeError(f"HiGHS refused {name}={value}")
    if highs.run() == highspy.HighsStatus.kError:
        raise RuntimeError(f"HiGHS cannot run {algorithm}")
    highs.getSolution()
    solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return time.perf_counter() - began, highs.getObjectiveValue() if solved else None


def clp_on(lp: highspy.Highs, limit: float) -> tuple[float, float | None]:
    """CLP's own figure for its solve, without reading the file."""
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "network.mps"))
        lp.writeModel(path)
        command = ["cbc", path, "-sec", str(limit), "-dualSimplex"]
        log = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    solved = re.search(r"Optimal objective (\S+) - \d+ iterations time ([\d.]+)", log)
    return (float(solved[2]), float(solved[1])) if solved else (limit, None)
