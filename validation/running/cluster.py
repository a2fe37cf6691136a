"""Running tasks on a Dask cluster."""

from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from typing import TYPE_CHECKING, Any, TypeVar

from ..core.errors import Crashed, DrawcheckError
from .supervision import Supervisor

if TYPE_CHECKING:
    from distributed import Client

T = TypeVar("T")

# A scheduler that is up answers at once, but a cluster may still be starting its workers.
_CONNECT_SECONDS = 10
_WORKER_WAIT_SECONDS = 60

# In a Dask worker: the idle processes of each client whose tasks have a timeout.
_idle: dict[str, list[Supervisor[object]]] = {}
# The clients that have left. A task of theirs may still start, before Dask has cancelled it.
_dismissed: set[str] = set()


class ClusterLost(KeyboardInterrupt):
    """It stops a subject as Ctrl-C does, so that what has been found is kept."""


def _call_supervised(
    client: str, timeout: float, call: Callable[..., object], *task: object
) -> object:
    idle = _idle.setdefault(client, [])
    try:
        supervisor = idle.pop()
    except IndexError:
        supervisor = Supervisor(call)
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


class Cluster:
    """A task with no timeout runs in the Dask worker itself, and is retried if that dies."""

    def __init__(self, address: str, call: Callable[..., object]) -> None:
        self._call = call
        self._address, self._client = address, _connect(address)
        self.width = sum(self._client.nthreads().values())
        self._supervised = False

    def _lost(self) -> ClusterLost:
        self._supervised = False
        return ClusterLost(f"lost the Dask scheduler at {self._address}")

    def submit(self, task: tuple[object, ...], timeout: float | None) -> Future[Any]:
        """Dask's future is no subclass of the standard one, but it has the same methods."""
        if self._client.status != "running":
            raise self._lost()
        supervised = () if timeout is None else (_call_supervised, self._client.id, timeout)
        self._supervised |= bool(supervised)
        future: Future[Any] = self._client.submit(*supervised, self._call, *task, pure=False)
        return future

    def result(self, future: Future[T]) -> T:
        from distributed import KilledWorker

        try:
            while True:
                try:
                    return future.result(timeout=5)
                except TimeoutError:
                    if self._client.status != "running":
                        raise self._lost() from None
                    if not _has_workers(self._client):
                        raise ClusterLost(_no_workers(self._address)) from None
        except KilledWorker:
            raise Crashed("every Dask worker that was given a shard died running it") from None
        except ImportError as error:
            raise DrawcheckError(f"the Dask workers need drawcheck installed: {error}") from None
        except (CancelledError, OSError):
            raise self._lost() from None

    def close(self) -> None:
        # A cluster that is going away may raise anything, and a result must not be lost to that.
        with suppress(Exception):
            if self._supervised:
                self._client.run(_dismiss, self._client.id, callback_timeout=_CONNECT_SECONDS)
        with suppress(Exception):
            self._client.close(timeout=_CONNECT_SECONDS)


def _has_workers(client: "Client") -> bool:
    try:
        client.wait_for_workers(1, timeout=_WORKER_WAIT_SECONDS)
    except TimeoutError:
        return False
    return True


def _no_workers(address: str) -> str:
    return f"the Dask scheduler at {address} has had no workers for {_WORKER_WAIT_SECONDS} s"


def _connect(address: str) -> "Client":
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
        if not _has_workers(client):
            raise DrawcheckError(_no_workers(address))
    except BaseException:
        client.close()
        raise
    return client
