"""Shards of the products, each kept alive in a thread, a process or a Dask worker."""

import os
import signal
import threading
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import cache
from itertools import pairwise
from typing import Any, Self, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from hubflow.instances.errors import MethodError, SolverError
from hubflow.solvers.runtime.run import Settings

Result = TypeVar("Result")
Factory = Callable[[Any, range], Any]
_THREADS_PAY_FROM = 500_000  # variables
_limiting = threading.Lock()
_held: dict[str, Any] = {}  # the shards that live in this worker process


class WorkerLost(Exception):
    """A worker died with its shard. Every shard has been built anew, with no memory of earlier calls."""


class Pool:
    """`factory(shared, products)` builds each shard; `call` runs a method on all and keeps their order."""

    def call(self, method: str, *arguments: Any) -> list[Any]:
        raise NotImplementedError

    def close(self) -> None:
        raise NotImplementedError

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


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
        return _Cluster(factory, shared, products, settings.client)
    return _Processes(factory, shared, product_ranges(products, settings.workers or 1))


def despite_lost_workers(call: Callable[[], Result]) -> Result:
    """For a call that needs nothing from earlier ones. The pool gives up once it has lost too many."""
    while True:
        with suppress(WorkerLost):
            return call()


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
    edges = np.linspace(0, products, max(1, min(shards, products)) + 1).round().astype(int).tolist()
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


class _Processes(Pool):
    """loky starts workers without importing the main script again, so notebooks and plain scripts work."""

    def __init__(self, factory: Factory, shared: Any, ranges: list[range]) -> None:
        from loky import ProcessPoolExecutor

        self._workers = [ProcessPoolExecutor(1, initializer=_ignore_interrupts) for _ in ranges]
        try:
            self._each(_build, [("", factory, shared, products) for products in ranges])
        except BaseException:
            self.close()
            raise

    def call(self, method: str, *arguments: Any) -> list[Any]:
        return self._each(_call, [("", method, arguments)] * len(self._workers))

    def _each(self, task: Callable[..., Any], arguments: Sequence[tuple[Any, ...]]) -> list[Any]:
        from loky import BrokenProcessPool

        try:
            futures = [
                worker.submit(task, *own) for worker, own in zip(self._workers, arguments, strict=True)
            ]
            return [future.result() for future in futures]
        except BrokenProcessPool as error:
            raise SolverError(
                "A worker process died, perhaps for lack of memory. Try fewer workers."
            ) from error

    def close(self) -> None:
        for worker in self._workers:
            worker.shutdown(kill_workers=True)


class _Cluster(Pool):
    _PATIENCE = 30  # seconds to wait for a first worker

    def __init__(self, factory: Factory, shared: Any, products: int, client: Any) -> None:
        self._factory, self._shared, self._products, self._client = factory, shared, products, client
        self._homes: dict[str, str] = {}  # a shard's name, and its worker's address
        self._losses = 0
        self._place()

    def call(self, method: str, *arguments: Any) -> list[Any]:
        try:
            return self._each(_call, [(name, method, _Sealed(arguments)) for name in self._homes])
        except WorkerLost:
            self._place()
            raise

    def _place(self) -> None:
        while True:
            self.close()
            try:
                self._client.wait_for_workers(1, timeout=self._PATIENCE)
            except TimeoutError:
                raise SolverError(
                    "The Dask cluster has no workers. Start some, or leave out the client."
                ) from None
            slots = [
                address
                for address, threads in sorted(self._client.nthreads().items())
                for _ in range(threads)
            ]
            ranges = product_ranges(self._products, len(slots))
            self._homes = {
                uuid.uuid4().hex: slots[at * len(slots) // len(ranges)] for at in range(len(ranges))
            }
            with suppress(WorkerLost, OSError, CancelledError):
                [shared] = self._client.scatter(
                    [_Sealed(self._shared)],
                    workers=sorted(set(self._homes.values())),
                    broadcast=True,
                    hash=False,
                )
                named = zip(self._homes, ranges, strict=True)
                self._each(_build, [(name, self._factory, shared, products) for name, products in named])
                return
            self._count_loss()

    def _each(self, task: Callable[..., Any], arguments: Sequence[tuple[Any, ...]]) -> list[Any]:
        from distributed import KilledWorker

        futures = [
            self._client.submit(task, *own, workers=[self._homes[own[0]]], pure=False) for own in arguments
        ]
        try:
            return [self._result(future) for future in futures]
        except (WorkerLost, KilledWorker, CancelledError) as error:
            self._client.cancel(futures)
            self._count_loss()
            raise WorkerLost from error

    def _result(self, future: Any) -> Any:
        while True:  # a task that is tied to a dead worker would wait for ever
            with suppress(TimeoutError):
                return future.result(timeout=0.5)
            if not set(self._homes.values()) <= set(self._client.nthreads()):
                raise WorkerLost

    def _count_loss(self) -> None:
        self._losses += 1
        if self._losses > 20:
            raise SolverError("Dask workers keep dying, perhaps for lack of memory. See the cluster's logs.")

    def close(self) -> None:
        if self._homes:
            with suppress(OSError):
                self._client.run(_forget, list(self._homes), on_error="ignore")


class _Sealed:
    """Keeps Dask from searching a value for tasks and rebuilding its tuples."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _opened(value: Any) -> Any:
    return value.value if isinstance(value, _Sealed) else value


def _build(name: str, factory: Factory, shared: Any, products: range) -> None:
    _held[name] = factory(_opened(shared), products)


def _call(name: str, method: str, arguments: Any) -> Any:
    if name not in _held:  # the worker came back at the same address
        raise WorkerLost
    return getattr(_held[name], method)(*_opened(arguments))


def _forget(names: list[str]) -> None:
    for name in names:
        _held.pop(name, None)


def _ignore_interrupts() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
