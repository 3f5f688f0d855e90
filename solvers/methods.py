"""The four methods: which apply to a network, which is fastest, and which options each takes."""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from hubflow.instances.arrays import NetworkArrays
from hubflow.instances.errors import MethodError, SolverError
from hubflow.instances.text import did_you_mean, listed, number, plain
from hubflow.models.split import why_no_prices, why_no_split
from hubflow.solvers.direct import solve_directly
from hubflow.solvers.flow.forest import SMALL
from hubflow.solvers.gateway import Solver
from hubflow.solvers.prices.method import solve_by_prices
from hubflow.solvers.run import Answer, Run
from hubflow.solvers.split.benders import solve_by_benders
from hubflow.solvers.split.gambarov import solve_by_gambarov

_BYTES_PER_VARIABLE = 2200  # the peak of Pyomo and HiGHS together on generated networks
_LOOP_OPTIONS = frozenset({"max_iterations", "workers", "client", "start"})


@dataclass(frozen=True)
class Method:
    solve: Callable[[NetworkArrays, Run], Answer]
    why_not: Callable[[NetworkArrays], str | None]
    options: frozenset[str]
    gap: float = 1e-6
    max_iterations: int | None = None


METHODS = {
    "direct": Method(solve_directly, lambda data: None, frozenset()),
    "gambarov": Method(solve_by_gambarov, why_no_split, _LOOP_OPTIONS | {"step", "h0"}, 1e-3, 2000),
    "benders": Method(solve_by_benders, why_no_split, _LOOP_OPTIONS | {"h0"}),
    "prices": Method(solve_by_prices, why_no_prices, _LOOP_OPTIONS),
}


def method_named(name: str) -> Method:
    if name not in METHODS:
        hint = did_you_mean(str(name), METHODS)
        raise MethodError(
            f'There is no method "{plain(name)}".{hint} There are: {listed(["auto", *METHODS])}.'
        )
    return METHODS[name]


def choose_method(data: NetworkArrays, solver: Solver, options: set[str]) -> str:
    """The fastest that applies and takes these options."""
    if "step" in options:
        return "gambarov"
    if "h0" in options:
        return "benders"
    if why_no_prices(data) or not solver.has_duals:
        return "direct"
    if options or why_too_large(data):
        return "prices"
    return "direct" if data.variables <= SMALL or not solver.automatic else "prices"


def why_not(name: str, data: NetworkArrays, solver: Solver) -> str | None:
    """Why this method cannot solve this network with this solver."""
    on_pyomo = name == "direct" or not solver.automatic
    return method_named(name).why_not(data) or (why_too_large(data) if on_pyomo else None)


def check_method(name: str, data: NetworkArrays, solver: Solver, options: set[str]) -> None:
    if reason := why_not(name, data, solver):
        others = [other for other in METHODS if not why_not(other, data, solver)]
        advice = f"Methods that do: {listed(others)}." if others else "Make the network smaller."
        if not why_no_prices(data) and why_too_large(data):
            advice = 'Use method="prices" with solver="auto", which never builds that model.'
        raise MethodError(f"The method {name} does not apply: {reason}. {advice}")
    for option in sorted(options - METHODS[name].options):
        takers = [other for other, method in METHODS.items() if option in method.options]
        raise MethodError(f"The method {name} does not take {option}. It is for {listed(takers)}.")
    if name != "direct" and not solver.has_duals:
        raise SolverError(
            f'{solver.name} gives no duals, and {name} needs them. Use method="direct", or solver="highs".'
        )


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
