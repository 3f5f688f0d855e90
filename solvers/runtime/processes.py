"""A process of this machine for each shard."""

import math
import signal
from collections.abc import Callable, Sequence
from typing import Any

from hubflow.instances.errors import SolverError
from hubflow.solvers.runtime.shards import (
    Factory,
    LossLimit,
    Pool,
    Sealed,
    ShardMissing,
    WorkerLost,
    build_shard,
    call_shard,
)

_MOST_LOSSES = 3
_DIED = "A worker process died, perhaps for lack of memory. Try fewer workers."


class Processes(Pool):
    """loky starts workers without importing the main script again, so notebooks and plain scripts work."""

    def __init__(self, factory: Factory, shared: Any, ranges: list[range], time_limit: float | None) -> None:
        from loky import ProcessPoolExecutor

        self._recipes = [("", factory, Sealed(shared), products) for products in ranges]
        self._loss_limit = LossLimit(time_limit, _MOST_LOSSES, _DIED)
        self._workers = [ProcessPoolExecutor(1, initializer=_prepare_worker) for _ in ranges]
        try:
            self._each(build_shard, self._recipes)
        except BaseException:
            self.close()
            raise

    def call(self, method: str, *arguments: Any) -> list[Any]:
        try:
            return self._each(call_shard, [("", method, Sealed(arguments))] * len(self._workers))
        except ShardMissing:
            self._loss_limit.count_loss()
        self._each(build_shard, self._recipes)
        raise WorkerLost

    def _each(self, task: Callable[..., Any], arguments: Sequence[tuple[Any, ...]]) -> list[Any]:
        from loky import BrokenProcessPool

        try:
            futures = [
                worker.submit(task, *own) for worker, own in zip(self._workers, arguments, strict=True)
            ]
            return [future.result() for future in futures]
        except BrokenProcessPool as error:
            raise SolverError(_DIED) from error

    def close(self) -> None:
        for worker in self._workers:
            worker.shutdown(kill_workers=True)


def _prepare_worker() -> None:
    from loky import process_executor

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # loky takes a worker that grows for one that leaks, and replaces it. A shard grows as it is solved.
    process_executor._MAX_MEMORY_LEAK_SIZE = math.inf
