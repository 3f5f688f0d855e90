"""A thread of a Dask cluster for each shard."""

import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from hubflow.instances.errors import HubflowError, SolverError
from hubflow.solvers.runtime.shards import (
    MOST_LOSSES,
    Factory,
    LossLimit,
    Pool,
    Sealed,
    ShardMissing,
    WorkerLost,
    build_shard,
    call_shard,
    forget_shards,
)

# In seconds.
_LONGEST_WAIT = 30  # for a first worker, or for a silent scheduler
_REPLY = 3  # for one answer of the scheduler
_GLANCE = 0.5  # between looks at the workers

_CLOSED = "The Dask client is closed, or its cluster has gone. Connect a new one, or leave out the client."
_DYING = "Dask workers keep dying, perhaps for lack of memory. See the cluster's logs."


class Cluster(Pool):
    """`split(count)` gives the products of each shard, if there are that many threads."""

    def __init__(
        self,
        factory: Factory,
        shared: Any,
        split: Callable[[int], list[range]],
        client: Any,
        time_limit: float | None,
    ) -> None:
        self._factory, self._shared, self._split, self._client = factory, shared, split, client
        self._homes: dict[str, str] = {}  # a shard's name, and its worker's address
        self._loss_limit = LossLimit(time_limit, MOST_LOSSES, _DYING)
        self._answers = True
        try:
            with self._connected():
                self._place()
        except BaseException:
            self.close()
            raise

    def call(self, method: str, *arguments: Any) -> list[Any]:
        with self._connected():
            with suppress(ShardMissing):
                return self._each(call_shard, [(name, method, Sealed(arguments)) for name in self._homes])
            self._count_loss()
            self._place()
        raise WorkerLost

    @contextmanager
    def _connected(self) -> Iterator[None]:
        """Without its scheduler, a client fails with errors of any type."""
        self._check_client()
        try:
            yield
        except HubflowError:
            raise
        except Exception:
            self._threads()
            raise

    def _check_client(self) -> None:
        if self._client.status != "running":
            raise SolverError(_CLOSED) from None

    def _count_loss(self) -> None:
        self._check_client()
        self._loss_limit.count_loss()

    def _threads(self) -> dict[str, int]:
        """How many each worker has."""
        give_up = time.perf_counter() + _LONGEST_WAIT
        while time.perf_counter() < give_up:
            self._check_client()
            self._answers = False
            try:
                threads = dict(self._client.nthreads(callback_timeout=_REPLY))
            except TimeoutError:
                self._check_client()
                self._loss_limit.check_clock()
            except Exception as error:
                raise SolverError(_CLOSED) from error
            else:
                self._answers = True
                return threads
        raise SolverError(
            "The Dask scheduler does not answer. See the cluster's logs, or leave out the client."
        )

    def _slots(self) -> list[str]:
        """An address for each thread, once there is any."""
        give_up = time.perf_counter() + _LONGEST_WAIT
        while not (threads := self._threads()):
            self._loss_limit.check_clock()
            if time.perf_counter() > give_up:
                raise SolverError("The Dask cluster has no workers. Start some, or leave out the client.")
            time.sleep(_GLANCE)
        return [address for address, count in sorted(threads.items()) for _ in range(count)]

    def _place(self) -> None:
        while True:  # until too many workers are lost
            self.close()
            slots = self._slots()
            ranges = self._split(len(slots))
            self._homes = {
                uuid.uuid4().hex: slots[at * len(slots) // len(ranges)] for at in range(len(ranges))
            }
            with suppress(ShardMissing, OSError, CancelledError):
                [shared] = self._client.scatter(
                    [Sealed(self._shared)],
                    workers=sorted(set(self._homes.values())),
                    broadcast=True,
                    hash=False,
                    timeout=_REPLY,
                )
                named = zip(self._homes, ranges, strict=True)
                self._each(build_shard, [(name, self._factory, shared, products) for name, products in named])
                return
            self._count_loss()

    def _each(self, task: Callable[..., Any], arguments: Sequence[tuple[Any, ...]]) -> list[Any]:
        from distributed import KilledWorker

        futures = [
            self._client.submit(task, *own, workers=[self._homes[own[0]]], pure=False) for own in arguments
        ]
        try:
            return [self._result(future) for future in futures]
        except (KilledWorker, CancelledError) as error:
            raise ShardMissing from error
        finally:
            for future in futures:
                future.release()  # unlike cancel, this does not wait for the scheduler

    def _result(self, future: Any) -> Any:
        """Waits as long as the workers live: a task that is tied to a dead one would wait for ever."""
        wait = _GLANCE
        while True:
            self._check_client()
            failed = future.status == "error"
            try:
                return future.result(timeout=None if failed else wait)
            except TimeoutError:
                if failed:  # the task's own
                    raise
            if not set(self._homes.values()) <= set(self._threads()):
                raise ShardMissing
            if future.done():  # the time ran out while the result was on its way
                wait *= 2

    def close(self) -> None:
        names, self._homes = list(self._homes), {}
        if names and self._answers and self._client.status == "running":
            with suppress(Exception):  # tidying up must not hide a plan, or the reason why there is none
                self._client.run(forget_shards, names, on_error="ignore", callback_timeout=_REPLY)
