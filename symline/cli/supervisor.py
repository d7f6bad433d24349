"""A command runs in a child process, and its parent only waits.

Python acts on a signal between two steps of its own, and one step inside FLINT, SuperLU or a
compiled loop can take minutes. Such a library may also abort, or exit with status 1, when memory
runs out. The parent is never busy, so it can stop the child at once, and say why one has died.
"""

import mmap
import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from symline.base.budget import OutOfTime
from symline.workers.orphans import end_with_parent

FAILED, INTERRUPTED = 3, 130
"""Exit statuses. The second is the shell's 128 + SIGINT."""

_SECONDS_TO_TIDY_UP = 0.5
_SECONDS_OVER_LIMIT = 2
_LONGEST_ALARM = 1e8
_STATUS, _LIMIT, _UNKNOWN = 0, 1, -1.0

_shared: "memoryview[float] | None" = None
"""In the child: where it leaves its exit status and its time limit for the parent."""


def fail(message: str, status: int) -> int:
    with suppress(OSError):
        print(f"symline: {message}", file=sys.stderr, flush=True)
    return status


def supervised(work: Callable[[], int]) -> int:
    """The exit status of the work. This returns in both processes, and each should then exit."""
    global _shared
    if not hasattr(os, "fork"):
        return work()
    shared = memoryview(mmap.mmap(-1, 16)).cast("d")
    shared[_STATUS], parent, (lifeline, held) = _UNKNOWN, os.getpid(), os.pipe()
    try:
        child = os.fork()
    except OSError:  # The user may start no more processes.
        return work()
    if child:
        return _wait(child, shared)
    os.close(held)
    end_with_parent(parent, lambda: os.read(lifeline, 1))
    _on_ctrl_c(_interrupt)
    _shared = shared
    try:
        shared[_STATUS] = status = work()
    except SystemExit as stop:  # Typer ends this way when it has served a shell's completion.
        shared[_STATUS] = status = 2 if stop.code else 0
    return status


@contextmanager
def stopped_after(seconds: float) -> Iterator[None]:
    """End a supervised child that runs well past its limit without noticing."""
    if _shared is None:
        yield
        return
    _shared[_LIMIT] = seconds
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.setitimer(signal.ITIMER_REAL, min(seconds + _SECONDS_OVER_LIMIT, _LONGEST_ALARM))
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


def _on_ctrl_c(act: Callable[[], None]) -> None:
    """Once only: the child hears it from both the terminal and its parent."""

    def handle(*_: object) -> None:
        signal.signal(signal.SIGINT, lambda *_: None)
        act()

    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:  # As it is in the background.
        signal.signal(signal.SIGINT, handle)


def _interrupt() -> None:
    raise KeyboardInterrupt


def _wait(child: int, shared: "memoryview[float]") -> int:
    interrupted = False

    def pass_on() -> None:
        nonlocal interrupted
        interrupted = True
        signal.signal(signal.SIGALRM, lambda *_: os.kill(child, signal.SIGKILL))
        signal.setitimer(signal.ITIMER_REAL, _SECONDS_TO_TIDY_UP)
        os.kill(child, signal.SIGINT)

    _on_ctrl_c(pass_on)
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.setitimer(signal.ITIMER_REAL, 0)
    if shared[_STATUS] != _UNKNOWN:
        return int(shared[_STATUS])
    if os.isatty(2):  # Wipe the line of progress.
        sys.stderr.write("\r" + " " * 79 + "\r")
    if interrupted:
        return fail("interrupted", INTERRUPTED)
    if code == -signal.SIGALRM:
        return fail(str(OutOfTime(shared[_LIMIT])), FAILED)
    how = signal.strsignal(-code) if code < 0 else f"status {code}"
    return fail(f"the computation died ({how}), perhaps because memory ran out", FAILED)
