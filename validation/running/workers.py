"""Other processes to run shards and subjects in: on this machine, or on a Dask cluster."""

import importlib
import os
import pickle
import signal
import threading
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from functools import lru_cache
from typing import Any

from ..core.errors import DrawcheckError
from ..core.usercode import blamed_on
from ..core.usercode import pack as pack

_CONNECT_SECONDS = 10
_WORKER_WAIT_SECONDS = 60


class WorkerDied(DrawcheckError):
    """A worker process ended in the middle of its work."""


@lru_cache(maxsize=2)
def _unpack(packed: bytes, thread: int) -> Any:
    """Once for each thread, since samplers may share buffers between their calls."""
    with blamed_on("loading the sampler in a worker"):
        return pickle.loads(packed)


def _call(packed: bytes, *args: Any) -> Any:
    return _unpack(packed, threading.get_ident())(*args)


def _start_worker() -> None:
    # Ctrl-C reaches the whole process group. The main process answers it, and ends the workers.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)
    # SciPy and Numba load while the main process is busy too.
    importlib.import_module("drawcheck.validation.battery.judge")


class Workers:
    """A pool that starts when it is first needed."""

    def __init__(self, jobs: int = 1, scheduler: str | None = None) -> None:
        self.jobs, self.scheduler = jobs, scheduler
        self._pool: Any = None

    @property
    def parallel(self) -> bool:
        return self.jobs > 1 or self.scheduler is not None

    def start(self) -> None:
        if self._pool is None and self.scheduler is not None:
            self._pool = _connect(self.scheduler)
        elif self._pool is None:
            from loky import ProcessPoolExecutor

            self._pool = ProcessPoolExecutor(self.jobs, initializer=_start_worker)
            self._pool.submit(int)

    def submit(self, packed: bytes, *args: Any) -> Any:
        """Call a packed function in a worker."""
        self.start()
        if self.scheduler is not None:
            return self._pool.submit(_call, packed, *args, pure=False)
        try:
            return self._pool.submit(_call, packed, *args)
        except BrokenExecutor:
            self.close()
            return self.submit(packed, *args)

    def result(self, future: Any) -> Any:
        try:
            return future.result() if self.scheduler is None else self._from_cluster(future)
        except BrokenExecutor as error:
            codes = str(error).rpartition("exit codes of the workers are ")[2].partition("\n")[0]
            reason = f" with exit code {codes}" if codes.startswith("{") else ""
            raise WorkerDied(f"the process that ran the sampler ended suddenly{reason}") from None

    def _from_cluster(self, future: Any) -> Any:
        from distributed import KilledWorker

        try:
            while True:
                try:
                    return future.result(timeout=5)
                except TimeoutError:
                    _await_workers(self._pool, str(self.scheduler))
        except KilledWorker:
            raise WorkerDied("every Dask worker that was given a shard died running it") from None
        except ImportError as error:
            raise DrawcheckError(f"the Dask workers need drawcheck installed: {error}") from None
        except (CancelledError, OSError) as error:
            raise DrawcheckError(f"lost the Dask scheduler at {self.scheduler}: {error}") from None

    def in_order(self, packed: bytes, tasks: Iterable[tuple[Any, ...]]) -> Iterator[Any]:
        """The result of each task in turn, with only a few under way at a time."""
        self.start()
        width = self.jobs if self.scheduler is None else sum(self._pool.nthreads().values())
        waiting: deque[Any] = deque()
        try:
            for task in tasks:
                waiting.append(self.submit(packed, *task))
                if len(waiting) > 2 * width + 1:
                    yield self.result(waiting.popleft())
            while waiting:
                yield self.result(waiting.popleft())
        finally:
            for future in waiting:
                future.cancel()

    def close(self) -> None:
        pool, self._pool = self._pool, None
        if pool is not None and self.scheduler is not None:
            pool.close(timeout=_CONNECT_SECONDS)
        elif pool is not None:
            pool.shutdown(wait=True, kill_workers=True)


def _await_workers(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=_WORKER_WAIT_SECONDS)
    except TimeoutError:
        raise DrawcheckError(
            f"the Dask scheduler at {address} has had no workers for {_WORKER_WAIT_SECONDS} s"
        ) from None


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise DrawcheckError(
            "--scheduler needs Dask: install drawcheck with its extra, as in pip install '.[dask]'"
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise DrawcheckError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    try:
        _await_workers(client, address)
    except BaseException:
        client.close()
        raise
    return client
