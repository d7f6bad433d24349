"""Running work on a Dask cluster, whose faults become short errors and never a silent wait."""

import logging
import pkgutil
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, InvalidStateError
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

from symline import __version__
from symline.base.errors import InputError, MachineError, SymlineError, import_extra, quoted
from symline.base.settings import Shared

Answer = TypeVar("Answer")

_CONNECT_SECONDS = 3
_PATIENCE_SECONDS = 20.0
"""Long enough for Dask to restart a worker."""
_POLL_SECONDS = 0.5
_SCHEDULER_LOST = "the Dask scheduler stopped, or no longer answers"


@contextmanager
def cluster(address: str | None) -> Iterator[Executor | None]:
    """An executor on the Dask scheduler at this address; None for no address."""
    if address is None:
        yield None
        return
    distributed = import_extra("distributed", "cluster")
    with _without_logs():
        try:
            client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"no Dask scheduler answers at {quoted(address)}; start one with 'dask scheduler'"
            ) from error
        try:
            _await_a_worker(client)
            with _WatchedExecutor(client) as executor:
                yield executor
        finally:
            with suppress(OSError):
                client.close(timeout=_CONNECT_SECONDS)


@Shared
@contextmanager
def _without_logs() -> Iterator[None]:
    """Dask, Tornado and asyncio log a traceback for each fault that we report in a line."""
    level = logging.root.manager.disable
    logging.disable()
    try:
        yield
    finally:
        logging.disable(level)


def _await_a_worker(client: Any) -> None:
    try:
        client.wait_for_workers(1, timeout=3 * _CONNECT_SECONDS)
    except TimeoutError as error:
        raise InputError("the scheduler has no workers; start one with 'dask worker'") from error


class _WatchedExecutor(Executor):
    """Dask waits for ever for a worker, so a thread watches the cluster and fails what waits."""

    def __init__(self, client: Any) -> None:
        self._client, self._tasks = client, client.get_executor(pure=False, retries=2)
        self._waiting: set[Future[Any]] = set()
        self._fit: set[str] = set()
        self._last_seen = time.monotonic()
        # A task would kill a worker that cannot unpickle it, so look before the first one.
        self._fault = self._present_fault()
        self._closed = threading.Event()
        threading.Thread(target=self._watch, daemon=True).start()

    def submit(
        self, function: Callable[..., Answer], /, *arguments: Any, **keywords: Any
    ) -> Future[Answer]:
        ours = Future[Answer]()
        self._waiting.add(ours)
        ours.add_done_callback(self._waiting.discard)
        if self._fault:
            raise self._fault
        try:
            theirs = self._tasks.submit(function, *arguments, **keywords)
        except Exception as error:  # Dask has no class of its own for a closed client.
            raise MachineError(_SCHEDULER_LOST) from error
        theirs.add_done_callback(partial(_pass_on, ours))
        return ours

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._closed.set()

    def _watch(self) -> None:
        while self._fault is None:
            if self._closed.wait(_POLL_SECONDS):
                return
            self._fault = self._present_fault()
        for future in self._waiting.copy():
            with suppress(InvalidStateError):
                future.set_exception(self._fault)

    def _present_fault(self) -> MachineError | None:
        try:
            ask = self._client.scheduler.ncores
            workers = set(self._client.sync(ask, callback_timeout=_PATIENCE_SECONDS))
            unfit, self._fit = self._unfit(workers - self._fit), workers
        except Exception:  # A lost connection takes many forms.
            return MachineError(_SCHEDULER_LOST)
        if unfit:
            return MachineError(unfit[0])
        if workers:
            self._last_seen = time.monotonic()
        if time.monotonic() - self._last_seen > _PATIENCE_SECONDS:
            return MachineError("the cluster lost its last worker, and none came back")
        return None

    def _unfit(self, workers: set[str]) -> list[str]:
        """The question needs only the standard library, so any worker can answer it."""
        if not workers:
            return []
        found = self._client.run(
            pkgutil.resolve_name, "symline:__version__", workers=list(workers), on_error="return"
        )
        return [_mismatch(worker, x) for worker, x in found.items() if x != __version__]


def _mismatch(worker: str, version: object) -> str:
    if isinstance(version, ImportError):
        return f"symline is not installed on the worker {worker}"
    theirs = f"symline {version}" if isinstance(version, str) else "an older symline"
    return f"the worker {worker} has {theirs}, but this is {__version__}; install the same on both"


def _pass_on(ours: Future[Answer], theirs: Future[Answer]) -> None:
    with suppress(InvalidStateError):
        if theirs.cancelled():
            ours.set_exception(MachineError(_SCHEDULER_LOST))
        elif error := theirs.exception():
            ours.set_exception(_explained(error))
        else:
            ours.set_result(theirs.result())


def _explained(error: BaseException) -> SymlineError:
    if isinstance(error, SymlineError):
        return error
    if isinstance(error, import_extra("distributed", "cluster").KilledWorker | MemoryError):
        return MachineError(
            "a task killed every worker that tried it, perhaps for want of memory; give the "
            "workers more, and the same version of symline"
        )
    return MachineError(
        f"the cluster failed ({type(error).__name__}: {quoted(error, 100)}); its scheduler and "
        "workers all need this version of symline"
    )
