"""Running work on the local cores, or on any executor."""

import itertools
import multiprocessing
import os
import signal
import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from multiprocessing.context import BaseContext, SpawnContext, SpawnProcess
from types import ModuleType
from typing import TypeVar

from symline.base.budget import Limits, current_limits, limits
from symline.base.errors import MachineError
from symline.base.flags import flags_apply, reading_flags
from symline.base.parameters import Count, read_count
from symline.base.progress import silence_progress
from symline.workers.orphans import end_with_parent

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_ALONE_SECONDS = 1.0
"""Work that ends sooner would not repay the start of other processes."""
_TASK_SECONDS = 0.2
"""Items are batched into tasks of about this length, so that sending them costs little."""
_MOST_PER_TASK = 200
_IN_FLIGHT = 64
_MOST_ON_WINDOWS = 61
"""The most that Python's ProcessPoolExecutor accepts there."""


def read_workers(workers: Count | None) -> int:
    if workers is not None:
        return read_count(workers, "the number of workers", most=1024)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _process_count(workers: int | None) -> int:
    count = read_workers(workers)
    if multiprocessing.current_process().daemon:  # A pool's worker may have no children.
        return 1
    return min(count, _MOST_ON_WINDOWS) if sys.platform == "win32" else count


def ordered_map(
    function: Callable[[Item], Answer],
    items: Iterable[Item],
    executor: Executor | None = None,
    workers: int | None = None,
) -> Iterator[Answer]:
    """Like `map`, in parallel, under the caller's limits, with a bounded number of items in hand.

    Without an executor, local processes start only once the job has proved long enough.
    """
    items, count = iter(items), _process_count(workers)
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
    size, allowed, flags = 1, current_limits(), flags_apply()
    try:
        while True:
            while len(pending) < _IN_FLIGHT and (task := list(itertools.islice(items, size))):
                pending.append(executor.submit(_run_task, function, task, allowed, flags))
            if not pending:
                return
            answers, seconds = pending.popleft().result()
            size = max(
                1, int(min(_TASK_SECONDS * len(answers) / seconds, 2 * size, _MOST_PER_TASK))
            )
            yield from answers
    except BrokenExecutor as error:
        raise MachineError("a worker died, perhaps out of memory; try --workers 1") from error
    finally:
        for future in pending:
            future.cancel()


def _run_task(
    function: Callable[[Item], Answer], task: list[Item], allowed: Limits, flags: bool
) -> tuple[list[Answer], float]:
    start = time.monotonic()
    with limits(seconds=allowed.seconds, gigabytes=allowed.gigabytes), reading_flags(flags):
        return [function(item) for item in task], max(time.monotonic() - start, 1e-6)


class _ProcessWithoutScript(SpawnProcess):
    """A spawned process runs the user's script again, and ours need nothing from it."""

    def start(self) -> None:
        script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
        try:
            super().start()
        finally:
            sys.modules["__main__"] = script


class _SpawnWithoutScript(SpawnContext):
    Process = _ProcessWithoutScript


def _context() -> BaseContext:
    """With either, the user's script needs no ``if __name__ == "__main__"``."""
    chosen = multiprocessing.get_start_method(allow_none=True)
    forks = sys.platform == "linux" and chosen in (None, "fork")
    return multiprocessing.get_context("fork") if forks else _SpawnWithoutScript()


@contextmanager
def _local_pool(count: int) -> Iterator[Executor]:
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(count, _context(), initializer=_start_worker)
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
    if (parent := multiprocessing.parent_process()) and parent.pid:
        end_with_parent(parent.pid, parent.join)
