"""A pool of supervised processes on this machine, for shards, subjects and trials."""

import pickle
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from functools import lru_cache
from typing import Any, TypeVar

from ..core.usercode import blamed_on
from .supervision import Supervisor, poll, wind_down

T = TypeVar("T")


@lru_cache(maxsize=2)
def _unpack(packed: bytes, thread: int) -> Callable[..., object]:
    """Unpickle once for each thread, since samplers may share buffers between their calls."""
    with blamed_on("loading the sampler in a worker", timed=False):
        function: Callable[..., object] = pickle.loads(packed)
    return function


def call_packed(packed: bytes, *args: object) -> object:
    return _unpack(packed, threading.get_ident())(*args)


class Workers:
    """It starts when it is first needed, and hands out tasks while a result is awaited."""

    # Set in a `Cluster`: its address, and why it is gone, if it is.
    scheduler: str | None = None
    lost: str | None = None

    def __init__(self, jobs: int = 1, timeout: float | None = None) -> None:
        self.jobs, self.timeout = jobs, timeout
        self._supervisors: list[Supervisor[object]] = []
        self._queue: deque[tuple[Future[object], tuple[object, ...], float | None]] = deque()

    @property
    def parallel(self) -> bool:
        return self.jobs > 1 or self.scheduler is not None

    def start(self) -> None:
        if not self._supervisors:
            self._supervisors = [Supervisor(call_packed) for _ in range(self.jobs)]

    def _hand_out(self) -> None:
        for supervisor in self._supervisors:
            while self._queue and not supervisor.busy:
                future, task, supervisor.timeout = self._queue.popleft()
                if future.set_running_or_notify_cancel():
                    supervisor.begin(future, *task)

    def submit(self, packed: bytes, *args: object, timeout: float | None = None) -> Future[Any]:
        """Call a function that `pack` has pickled, with the pool's timeout unless one is given."""
        self.start()
        future: Future[object] = Future()
        self._queue.append((future, (packed, *args), timeout or self.timeout))
        self._hand_out()
        return future

    def result(self, future: Future[T]) -> T:
        """Raises `Crashed` or `Stalled` for a task that halted, and the others go on."""
        while not future.done():
            poll(self._supervisors)
            self._hand_out()
        return future.result()

    def in_order(self, packed: bytes, tasks: Iterable[tuple[object, ...]]) -> Iterator[Any]:
        """The result of each task in turn, with only a few under way at a time."""
        self.start()
        waiting: deque[Future[object]] = deque()
        try:
            for task in tasks:
                waiting.append(self.submit(packed, *task))
                # One task running and one queued for each worker, so that none stands idle.
                if len(waiting) > 2 * self.jobs + 1:
                    yield self.result(waiting.popleft())
            while waiting:
                yield self.result(waiting.popleft())
        finally:
            for future in waiting if self.lost is None else ():
                future.cancel()

    def interrupt(self) -> None:
        """Give the tasks that are under way a moment to end with what they have found."""
        self._queue.clear()
        wind_down(self._supervisors)

    def close(self) -> None:
        self._queue.clear()
        for supervisor in self._supervisors:
            supervisor.close()
