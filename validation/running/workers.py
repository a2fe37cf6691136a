"""Other processes to run shards and subjects in: on this machine, or on a Dask cluster."""

import pickle
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, TypeVar

from ..core.usercode import blamed_on
from ..core.usercode import pack as pack
from .cluster import Cluster, ClusterLost
from .supervision import Supervisor, attend, wind_down

T = TypeVar("T")


@lru_cache(maxsize=2)
def _unpack(packed: bytes, thread: int) -> Callable[..., object]:
    """Once for each thread, since samplers may share buffers between their calls."""
    with blamed_on("loading the sampler in a worker", timed=False):
        function: Callable[..., object] = pickle.loads(packed)
    return function


def _call(packed: bytes, *args: object) -> object:
    return _unpack(packed, threading.get_ident())(*args)


class _Local:
    """Supervised processes on this machine. Tasks are handed out while a result is awaited."""

    def __init__(self, jobs: int) -> None:
        self.width = jobs
        self._supervisors = [Supervisor(_call) for _ in range(jobs)]
        self._queue: deque[tuple[Future[Any], tuple[object, ...], float | None]] = deque()

    def _hand_out(self) -> None:
        for supervisor in self._supervisors:
            while self._queue and not supervisor.busy:
                future, task, supervisor.timeout = self._queue.popleft()
                if future.set_running_or_notify_cancel():
                    supervisor.begin(future, *task)

    def submit(self, task: tuple[object, ...], timeout: float | None) -> Future[Any]:
        future: Future[Any] = Future()
        self._queue.append((future, task, timeout))
        self._hand_out()
        return future

    def result(self, future: Future[T]) -> T:
        while not future.done():
            attend(self._supervisors)
            self._hand_out()
        return future.result()

    def interrupt(self) -> None:
        self._queue.clear()
        wind_down(self._supervisors)

    def close(self) -> None:
        for supervisor in self._supervisors:
            supervisor.close()


class Workers:
    """A pool that starts when it is first needed. `timeout` is for tasks that name none."""

    def __init__(
        self, jobs: int = 1, scheduler: str | None = None, timeout: float | None = None
    ) -> None:
        self.jobs, self.scheduler, self.timeout = jobs, scheduler, timeout
        # Why the cluster is gone, if it is.
        self.lost: str | None = None
        self._pool: _Local | Cluster | None = None

    @property
    def parallel(self) -> bool:
        return self.jobs > 1 or self.scheduler is not None

    def start(self) -> _Local | Cluster:
        if self._pool is None and self.scheduler is not None:
            self._pool = Cluster(self.scheduler, _call)
        elif self._pool is None:
            self._pool = _Local(self.jobs)
        return self._pool

    def submit(self, packed: bytes, *args: object, timeout: float | None = None) -> Future[Any]:
        """Call a packed function in a worker."""
        with self._noting_loss():
            return self.start().submit((packed, *args), timeout or self.timeout)

    def result(self, future: Future[T]) -> T:
        """Raises `Crashed` or `Stalled` for a task that halted, and the others go on."""
        with self._noting_loss():
            return self.start().result(future)

    @contextmanager
    def _noting_loss(self) -> Iterator[None]:
        try:
            yield
        except ClusterLost as loss:
            self.lost = str(loss)
            raise

    def in_order(
        self, packed: bytes, tasks: Iterable[tuple[object, ...]], timeout: float | None = None
    ) -> Iterator[Any]:
        """The result of each task in turn, with only a few under way at a time."""
        width = self.start().width
        waiting: deque[Future[Any]] = deque()
        try:
            for task in tasks:
                waiting.append(self.submit(packed, *task, timeout=timeout))
                # One task running and one queued for each worker, so that none stands idle.
                if len(waiting) > 2 * width + 1:
                    yield self.result(waiting.popleft())
            while waiting:
                yield self.result(waiting.popleft())
        finally:
            for future in waiting if self.lost is None else ():
                future.cancel()

    def interrupt(self) -> None:
        """Give the tasks that are under way here a moment to end with what they have found."""
        if isinstance(self._pool, _Local):
            self._pool.interrupt()

    def close(self) -> None:
        pool, self._pool = self._pool, None
        if pool is not None:
            pool.close()
