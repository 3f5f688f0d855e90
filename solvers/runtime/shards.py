"""What all pools share: their interface, their limit on lost workers, and a worker's side of a call."""

import time
from collections.abc import Callable
from typing import Any, Self

from hubflow.instances.errors import SolverError
from hubflow.solvers.runtime.run import NoPlanYet

Factory = Callable[[Any, range], Any]
MOST_LOSSES = 20
_held: dict[str, Any] = {}  # the shards that live in this worker process


class WorkerLost(Exception):
    """A worker died with its shard. Every shard has been built anew, with no memory of earlier calls."""


class ShardMissing(Exception):
    """Within a pool: a shard is gone, and has yet to be built anew."""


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


class LossLimit:
    """How often, and until when, a pool replaces its workers. The time counts from the pool's opening."""

    def __init__(self, time_limit: float | None, losses: int, complaint: str) -> None:
        self._deadline = None if time_limit is None else time.perf_counter() + time_limit
        self._losses_left, self._complaint = losses, complaint

    def check_clock(self) -> None:
        if self._deadline is not None and time.perf_counter() >= self._deadline:
            raise NoPlanYet("time_limit") from None

    def count_loss(self) -> None:
        self.check_clock()
        self._losses_left -= 1
        if self._losses_left < 0:
            raise SolverError(self._complaint) from None


class Sealed:
    """Keeps Dask from searching a value for tasks and rebuilding its tuples."""

    def __init__(self, value: Any) -> None:
        self.value = value


def build_shard(name: str, factory: Factory, shared: Sealed, products: range) -> None:
    _held[name] = factory(shared.value, products)


def call_shard(name: str, method: str, arguments: Sealed) -> Any:
    if name not in _held:  # a new worker has taken the old one's place
        raise ShardMissing
    return getattr(_held[name], method)(*arguments.value)


def forget_shards(names: list[str]) -> None:
    for name in names:
        _held.pop(name, None)
