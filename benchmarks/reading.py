"""Time and memory of `hubflow.read` against `pandas.read_csv` on the same files.

Run with: python benchmarks/reading.py
"""

import gc
import sys
import tempfile
import time
import timeit
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from hubflow.instances.reading import read

ROWS = (10_000, 100_000, 1_000_000)
HUBS = 100
REPEATS = 5
MOST_TIMES_PANDAS = 5
MOST_GROWTH = 15  # for ten times the rows


def write_network(folder: Path, lanes: int, decimals: int) -> None:
    """One source, and a lane from each hub to each sink, in no order."""
    rng = np.random.default_rng(0)
    hubs = [f"Hub {n}" for n in range(HUBS)]
    sinks = [f"Customer {n}" for n in range(lanes // HUBS - 1)]
    ends = {
        "origin": ["Plant"] * HUBS + hubs * len(sinks),
        "destination": [*hubs, *np.repeat(sinks, HUBS)],
    }
    tables = {
        "supply": pd.DataFrame({"source": ["Plant"], "quantity": [len(sinks)]}),
        "demand": pd.DataFrame({"sink": sinks, "quantity": 1}),
        "hubs": pd.DataFrame({"hub": hubs, "capacity": len(sinks)}),
        "lanes": pd.DataFrame(ends)
        .assign(cost=rng.uniform(1, 1000, lanes).round(decimals))
        .sample(frac=1, random_state=0),
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)


def read_with_pandas(folder: Path) -> list[pd.DataFrame]:
    return [pd.read_csv(path) for path in folder.iterdir()]


def seconds(*works: Callable[[], object]) -> list[float]:
    """The best of a few runs of each, in processor time. They take turns, so that a slow spell hits all."""
    times = [
        [timeit.timeit(work, timer=time.process_time, number=1, setup=gc.enable) for work in works]
        for _ in range(REPEATS)
    ]
    return [min(runs) for runs in zip(*times, strict=True)]


def peak_megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def measure(lanes: int, decimals: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_network(folder, lanes, decimals)
        ours, peer = seconds(partial(read, folder), partial(read_with_pandas, folder))
        memory = peak_megabytes(partial(read, folder))
    return {
        "decimals": decimals,
        "lanes": lanes,
        "hubflow_s": ours,
        "pandas_s": peer,
        "ratio": ours / peer,
        "peak_mb": memory,
    }


def main() -> int:
    table = pd.DataFrame([measure(lanes, decimals) for decimals in (2, 14) for lanes in ROWS])
    print(table.to_string(index=False, float_format="{:.3f}".format))
    growth = table.groupby("decimals")[["hubflow_s", "peak_mb"]].pct_change().max(axis=None) + 1
    ratio = table.loc[table["lanes"] == ROWS[-1], "ratio"].max()
    print(f"A million rows take at most {ratio:.1f} times what pandas takes.")
    print(f"Ten times the rows take at most {growth:.1f} times the time or memory.")
    return int(ratio > MOST_TIMES_PANDAS or growth > MOST_GROWTH)


if __name__ == "__main__":
    sys.exit(main())
