"""The same tasks on a Dask cluster. Each Dask thread drives a sandbox, so no solver can fell it."""

import contextlib
import threading
import time
import uuid
import warnings
from concurrent.futures import CancelledError
from typing import Any

from ..errors import InputError, SolverError
from ..version import VERSION
from .outcomes import Outcome
from .pools import Pool, Sandboxes
from .provenance import environment
from .tasks import Task

IDLE_SECONDS = 60


class Cluster(Pool):
    def __init__(self, address: str) -> None:
        super().__init__()
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "a scheduler needs Dask; install cachebench with the extra [dask]"
            ) from None
        try:
            self.client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"no Dask scheduler answers at {address} ({error}); start one with `dask scheduler`"
            ) from None
        self.token = uuid.uuid4().hex
        self._instance: tuple[str, Any] = ("", None)
        self._futures: set[Any] = set()
        self._counted = 0.0
        if not self._count_threads():
            warnings.warn(f"the scheduler at {address} has no workers yet; waiting", stacklevel=2)

    def _count_threads(self) -> int:
        threads = sum(self.client.nthreads().values())
        self.width, self._counted = max(16, 4 * threads), time.monotonic()
        return int(threads)

    def start(self, task: Task, packed: bytes) -> Any:
        if time.monotonic() - self._counted > 5:
            self._count_threads()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            if self._instance[0] != task.fingerprint:
                # A task rather than scattered data, so that it outlives the worker that holds it.
                self._instance = task.fingerprint, self.client.submit(bytes, packed, pure=False)
        handed = _Handed(self.token, VERSION, task)
        future = self.client.submit(_run_on_worker, handed, self._instance[1], pure=False)
        self._futures.add(future)
        return future

    def outcome_of(self, future: Any) -> Outcome:
        self._futures.discard(future)
        try:
            return dict(future.result())
        except (CancelledError, OSError):
            raise SolverError(
                "the cluster was lost; run the same command again to resume"
            ) from None
        except Exception as error:
            message = f"the cluster could not run it ({type(error).__name__}: {error})"
            return {"status": "error", "message": message, "transient": True}

    def close(self) -> None:
        with contextlib.suppress(Exception):  # The cluster may be gone.
            self.client.cancel(list(self._futures))
            self.client.run(_release, self.token, on_error="ignore", callback_timeout=10)
        self.client.close()


class _Handed:
    """Opaque to Dask, which would otherwise take a dataclass apart."""

    def __init__(self, token: str, version: str, task: Task) -> None:
        self.token, self.version, self.task = token, version, task


_lock = threading.Lock()
_sandboxes: dict[str, Sandboxes] = {}
_last_used: dict[str, float] = {}


def _run_on_worker(handed: _Handed, packed: bytes) -> Outcome:
    if handed.version != VERSION:
        raise SolverError(f"the worker has cachebench {VERSION}; install {handed.version} there")
    with _lock:
        _last_used[handed.token] = time.monotonic()
        if handed.token not in _sandboxes:
            _sandboxes[handed.token] = Sandboxes()
            threading.Thread(target=_release_when_idle, args=(handed.token,), daemon=True).start()
        sandboxes = _sandboxes[handed.token]
    return {"environment": environment()} | sandboxes.run(handed.task, packed)


def _release_when_idle(token: str) -> None:
    """For a client that was killed before it could say so."""
    while True:
        time.sleep(IDLE_SECONDS / 10)
        with _lock:
            if token not in _sandboxes:
                return
            if _sandboxes[token].busy:
                _last_used[token] = time.monotonic()
            elif time.monotonic() - _last_used[token] > IDLE_SECONDS:
                _sandboxes.pop(token).close()


def _release(token: str) -> None:
    with _lock:
        if token in _sandboxes:
            _sandboxes.pop(token).close()
