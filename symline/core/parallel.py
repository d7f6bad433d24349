"""Running work on the local cores, or on any executor."""

import itertools
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

from symline.core.budget import Limits, current_limits, limits
from symline.core.errors import InputError, LimitError, import_extra, quoted
from symline.core.parameters import read_count
from symline.core.progress import silence_progress

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_CONNECT_SECONDS = 3
_ALONE_SECONDS = 1.0
_TASK_SECONDS = 0.2
_MOST_PER_TASK = 200
_IN_FLIGHT = 64


def read_workers(workers: Any) -> int:
    if workers is not None:
        return read_count(workers, "the number of workers", most=1024)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def cluster(address: str | None) -> Iterator[Executor | None]:
    """An executor on the Dask scheduler at this address; None for no address."""
    if address is None:
        yield None
        return
    distributed = import_extra("distributed", "cluster")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"no Dask scheduler answers at {quoted(address)}; start one with 'dask scheduler'"
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=3 * _CONNECT_SECONDS)
        except TimeoutError as error:
            raise InputError(
                "the scheduler has no workers; start one with 'dask worker'"
            ) from error
        yield client.get_executor(pure=False, retries=2)


def ordered_map(
    function: Callable[[Item], Answer],
    items: Iterable[Item],
    executor: Executor | None = None,
    workers: int | None = None,
) -> Iterator[Answer]:
    """Like `map`, in parallel, under the caller's limits, with a bounded number of items in hand.

    Without an executor, local processes start only once the job has proved long enough.
    """
    items, count = iter(items), read_workers(workers)
    with ExitStack() as stack:
        if executor is None:
            start = time.monotonic()
            for item in items:
                yield function(item)
                if count > 1 and time.monotonic() - start > _ALONE_SECONDS:
                    break
            else:
                return
            executor = stack.enter_context(_local_pool(count))
        yield from _spread(function, items, executor)


def _spread(
    function: Callable[[Item], Answer], items: Iterator[Item], executor: Executor
) -> Iterator[Answer]:
    pending: deque[Future[tuple[list[Answer], float]]] = deque()
    size = 1
    try:
        while True:
            while len(pending) < _IN_FLIGHT and (task := list(itertools.islice(items, size))):
                pending.append(executor.submit(_run_task, function, task, current_limits()))
            if not pending:
                return
            answers, seconds = pending.popleft().result()
            size = max(
                1, int(min(_TASK_SECONDS * len(answers) / seconds, 2 * size, _MOST_PER_TASK))
            )
            yield from answers
    except BrokenExecutor as error:
        raise LimitError("a worker died, perhaps out of memory; try --workers 1") from error
    finally:
        for future in pending:
            future.cancel()


def _run_task(
    function: Callable[[Item], Answer], task: list[Item], allowed: Limits
) -> tuple[list[Answer], float]:
    start = time.monotonic()
    with limits(seconds=allowed.seconds, gigabytes=allowed.gigabytes):
        return [function(item) for item in task], max(time.monotonic() - start, 1e-6)


@contextmanager
def _local_pool(count: int) -> Iterator[Executor]:
    # Forked workers need no `if __name__ == "__main__"` in the user's script.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else None)
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(count, context, initializer=_start_worker)
    try:
        yield pool
    except BaseException:
        for worker in set(multiprocessing.active_children()) - others:
            worker.kill()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    """Leave Ctrl-C and progress to the parent, and end when it does, even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    silence_progress()
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
