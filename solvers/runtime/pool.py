"""Shards of the products, each kept alive in a thread, a process or a Dask worker."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import cache, partial
from itertools import pairwise
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from hubflow.instances.errors import MethodError, SolverError
from hubflow.solvers.runtime.cluster import Cluster
from hubflow.solvers.runtime.processes import Processes
from hubflow.solvers.runtime.run import Settings
from hubflow.solvers.runtime.shards import MOST_LOSSES, Factory, Pool, WorkerLost

Result = TypeVar("Result")
_THREADS_PAY_FROM = 500_000  # variables
_limiting = threading.Lock()


def open_pool(
    factory: Factory, shared: Any, products: int, variables: int, settings: Settings, pyomo: bool
) -> Pool:
    """`shared` reaches each worker once. Pyomo holds the interpreter's lock, so it needs processes."""
    if settings.client is None and not pyomo:
        return _Threads(factory, shared, product_ranges(products, thread_count(settings, variables)))
    if settings.client is None and min(products, settings.workers or 1) == 1:
        return _Threads(factory, shared, [range(products)])
    if settings.solver.engine is not None:
        raise MethodError(
            "A solver object cannot be sent to other processes. Give the solver's name instead."
        )
    if settings.client is not None:
        return Cluster(
            factory, shared, partial(product_ranges, products), settings.client, settings.time_limit
        )
    return Processes(factory, shared, product_ranges(products, settings.workers or 1), settings.time_limit)


def despite_lost_workers(call: Callable[[], Result]) -> Result:
    """For a call that needs nothing from earlier ones. The pool looks at the clock before each new try."""
    for _ in range(MOST_LOSSES + 1):
        with suppress(WorkerLost):
            return call()
    raise SolverError("Workers keep dying, perhaps for lack of memory. Try fewer workers.")


def thread_count(settings: Settings, variables: int) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return settings.workers or min(cores, 1 + variables // _THREADS_PAY_FROM)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """BLAS's own threads gain little on these small matrices, and go on spinning while ours need the cores."""
    if not _limiting.acquire(blocking=False):  # a solve in another thread has set the limit, and will lift it
        yield
        return
    try:
        with _blas().limit(limits=1):
            yield
    finally:
        _limiting.release()


@cache
def _blas() -> Any:
    return ThreadpoolController().select(user_api="blas")


def product_ranges(products: int, shards: int) -> list[range]:
    count = max(1, min(shards, products))
    edges = [round(shard * products / count) for shard in range(count + 1)]
    return [range(first, last) for first, last in pairwise(edges)]


def in_threads(
    work: Callable[[Any], Any], items: Sequence[Any], threads: ThreadPoolExecutor | None = None
) -> list[Any]:
    """This thread takes the first item itself."""
    if len(items) == 1:
        return [work(items[0])]
    if threads is None:
        with ThreadPoolExecutor(len(items) - 1) as threads:
            return in_threads(work, items, threads)
    others = [threads.submit(work, item) for item in items[1:]]
    try:
        return [work(items[0]), *(other.result() for other in others)]
    finally:
        wait(others)


class _Threads(Pool):
    def __init__(self, factory: Factory, shared: Any, ranges: list[range]) -> None:
        self._threads = ThreadPoolExecutor(len(ranges))
        self._shards = in_threads(lambda products: factory(shared, products), ranges, self._threads)

    def call(self, method: str, *arguments: Any) -> list[Any]:
        return in_threads(lambda shard: getattr(shard, method)(*arguments), self._shards, self._threads)

    def close(self) -> None:
        self._threads.shutdown()
