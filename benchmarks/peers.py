"""The monolithic LP (1)–(6) from arrays, for HiGHS and CLP."""

import re
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import highspy
import numpy as np

import hubflow as hf
from hubflow.instances.network import arrays_of
from hubflow.models.flow_terms import landed_costs


def monolithic_lp(net: hf.Network) -> highspy.Highs:
    """A row for each node and product, then one for each finite hub or lane capacity."""
    data = arrays_of(net)
    nodes, products = len(data.nodes), len(data.products)
    capacity = np.concatenate([data.hub_capacity, data.lane_capacity])
    limited = np.isfinite(capacity)
    capacity_row = np.where(limited, nodes * products + np.cumsum(limited) - 1, -1)
    hub_row = np.full(nodes, -1)
    hub_row[data.first_hub : data.first_sink] = capacity_row[: len(data.hubs)]
    costs = np.array([landed_costs(data, product) for product in range(products)])
    product, lane = np.nonzero(np.isfinite(costs))
    tail, head = data.tail[lane], data.head[lane]
    rows = np.column_stack(
        [product * nodes + tail, product * nodes + head, hub_row[head], capacity_row[len(data.hubs) + lane]]
    )
    values = np.ones(rows.shape)
    values[tail >= data.first_hub, 0] = -1
    upper = np.vstack([data.supply, np.zeros((len(data.hubs), products)), data.demand])
    lower = upper.copy()
    lower[: data.first_hub, ~data.balanced] = -np.inf

    highs = highspy.Highs()
    highs.silent()
    present, count = rows >= 0, len(lane)
    highs.passModel(
        count,
        nodes * products + int(limited.sum()),
        int(present.sum()),
        int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        costs[product, lane],
        np.zeros(count),
        np.full(count, np.inf),
        np.append(lower.T, np.full(limited.sum(), -np.inf)),
        np.append(upper.T, capacity[limited]),
        np.append(0, np.cumsum(present.sum(axis=1))).astype(np.int32),
        rows[present].astype(np.int32),
        values[present],
        np.zeros(count, np.int32),
    )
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
