"""Whether the full model fits into memory."""

import os
from contextlib import suppress
from pathlib import Path

from hubflow.instances.arrays.network_arrays import NetworkArrays
from hubflow.instances.text import number

_BYTES_PER_VARIABLE = 2200  # the peak of Pyomo and HiGHS together on generated networks


def why_too_large(data: NetworkArrays) -> str | None:
    needed = data.variables * _BYTES_PER_VARIABLE
    if needed < 1e8 or needed < (free := available_memory()):
        return None
    return (
        f"a Pyomo model of {data.variables:,} variables needs about {number(needed / 1e9, 2)} GB of memory "
        f"and there is {number(free / 1e9, 2)} GB"
    )


def available_memory() -> float:
    """In bytes: the least of the machine's memory and its container's limit. 16 GB where neither is known."""
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(limits, default=16e9)
