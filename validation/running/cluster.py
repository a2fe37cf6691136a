"""Running tasks on a Dask cluster."""

from concurrent.futures import CancelledError, Future
from contextlib import suppress
from typing import Any, TypeVar

from ..core.errors import Crashed, DrawcheckError
from .supervision import Supervisor
from .workers import Workers, call_packed

T = TypeVar("T")

# A scheduler that is up answers at once, but a cluster may still be starting its workers.
_CONNECT_SECONDS = 10
_WORKER_WAIT_SECONDS = 60
# While a result is awaited, the cluster is checked this often for signs of life.
_POLL_SECONDS = 5

# In a Dask worker: the idle processes of each client whose tasks have a timeout.
_idle: dict[str, list[Supervisor[object]]] = {}
# The clients that have left. A task of theirs may still start, before Dask has cancelled it.
_dismissed: set[str] = set()


class ClusterLost(KeyboardInterrupt):
    """It stops a subject as Ctrl-C does, so that what has been found is kept."""


def _call_supervised(client: str, timeout: float, *task: object) -> object:
    idle = _idle.setdefault(client, [])
    try:
        supervisor = idle.pop()
    except IndexError:
        supervisor = Supervisor(call_packed)
    supervisor.timeout = timeout
    try:
        return supervisor(*task)
    finally:
        idle.append(supervisor)
        if client in _dismissed:
            _idle.pop(client, None)
            supervisor.close()


def _dismiss(client: str) -> None:
    _dismissed.add(client)
    for supervisor in _idle.pop(client, []):
        supervisor.close()


class Cluster(Workers):
    """A task with no timeout runs in the Dask worker itself, and is retried if that dies."""

    def __init__(self, scheduler: str, timeout: float | None = None) -> None:
        super().__init__(timeout=timeout)
        self.scheduler = scheduler
        self._client: Any = None
        self._has_supervisors = False

    def start(self) -> None:
        """Connect, and wait for a worker."""
        if self._client is not None:
            return
        try:
            from distributed import Client
        except ImportError:
            raise DrawcheckError(
                "--scheduler needs Dask: install drawcheck with its extra, as in "
                "pip install '.[dask]'"
            ) from None
        try:
            self._client = Client(self.scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise DrawcheckError(
                f"cannot reach a Dask scheduler at {self.scheduler}: {error}"
            ) from None
        if why := self._lack_of_workers():
            raise DrawcheckError(why)
        self.jobs = sum(self._client.nthreads().values())

    def _lack_of_workers(self) -> str | None:
        try:
            self._client.wait_for_workers(1, timeout=_WORKER_WAIT_SECONDS)
        except TimeoutError:
            wait = f"{_WORKER_WAIT_SECONDS} s"
            return f"the Dask scheduler at {self.scheduler} has had no workers for {wait}"
        return None

    def _loss(self, why: str | None = None) -> ClusterLost:
        self.lost = why or f"lost the Dask scheduler at {self.scheduler}"
        return ClusterLost(self.lost)

    def submit(self, packed: bytes, *args: object, timeout: float | None = None) -> Future[Any]:
        """Dask's future is no subclass of the standard one, but it has the same methods."""
        self.start()
        if self._client.status != "running":
            raise self._loss()
        timeout = timeout or self.timeout
        self._has_supervisors |= timeout is not None
        call = (call_packed,) if timeout is None else (_call_supervised, self._client.id, timeout)
        future: Future[object] = self._client.submit(*call, packed, *args, pure=False)
        return future

    def result(self, future: Future[T]) -> T:
        from distributed import KilledWorker

        try:
            while True:
                try:
                    return future.result(timeout=_POLL_SECONDS)
                except TimeoutError:
                    if self._client.status != "running":
                        raise self._loss() from None
                    if why := self._lack_of_workers():
                        raise self._loss(why) from None
        except KilledWorker:
            raise Crashed("every Dask worker that was given a shard died running it") from None
        except ImportError as error:
            raise DrawcheckError(f"the Dask workers need drawcheck installed: {error}") from None
        except (CancelledError, OSError):
            raise self._loss() from None

    def close(self) -> None:
        client, self._client = self._client, None
        if client is None:
            return
        # A cluster that is going away may raise anything, and a result must not be lost to that.
        with suppress(Exception):
            if self._has_supervisors and self.lost is None:
                client.run(_dismiss, client.id, callback_timeout=_CONNECT_SECONDS)
        with suppress(Exception):
            client.close(timeout=_CONNECT_SECONDS)
