"""Progress of long work. The library is silent unless someone listens."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from symline.base.budget import check_total_time


class _Display:
    """One line on standard error: redrawn on a terminal, repeated now and then in a log."""

    def __init__(self, after: float) -> None:
        self._terminal = sys.stderr.isatty()
        self._due = time.monotonic() + after
        self._drawn = False
        self.outer: dict[str, str] = {}
        """The latest words of each task that is under way around the current one."""

    def update(self, task: str, done: float, total: float | None) -> None:
        now = time.monotonic()
        if task in self.outer:
            self.outer[task] = _words(task, done, total)
        if now < self._due:
            return
        text = "; ".join((self.outer | {task: _words(task, done, total)}).values())
        self._due = now + (0.2 if self._terminal else 10)
        self._drawn = self._terminal
        sys.stderr.write(f"\r{text[:79]:<79}" if self._terminal else f"{text}\n")
        sys.stderr.flush()

    def clear(self) -> None:
        if self._drawn:
            sys.stderr.write("\r" + " " * 79 + "\r")
            self._drawn = False


def _words(task: str, done: float, total: float | None) -> str:
    return f"{task}: {done:,.0f}" + (f" of {total:,.0f}" if total else "")


_display: ContextVar[_Display | None] = ContextVar("display", default=None)


@contextmanager
def show_progress(after: float = 3) -> Iterator[None]:
    """Show the progress of long work on standard error, inside a ``with`` block.

    Parameters
    ----------
    after : float
        Stay silent for this many seconds first.

    Examples
    --------
    >>> import symline
    >>> with symline.show_progress():
    ...     symline.capacity(symline.Line("1/2", [1, 1]))
    3/11 (exact)
    """
    display = _Display(after)
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)
        display.clear()


def report_progress(task: str, done: float, total: float | None = None) -> None:
    """Cheap enough to call on every round of a loop. It stops a command that is out of time."""
    check_total_time()
    if display := _display.get():
        display.update(task, done, total)


@contextmanager
def outer_task(task: str, total: float | None = None) -> Iterator[None]:
    """Keep a task of many solves in view, ahead of whatever each solve reports in the block.

    Advance it by `report_progress` under the same name.
    """
    display = _display.get()
    if display is None:
        yield
        return
    around = display.outer
    display.outer = around | {task: _words(task, 0, total)}
    try:
        yield
    finally:
        display.outer = around


def clear_progress() -> None:
    """Make room for other output."""
    if display := _display.get():
        display.clear()


def silence_progress() -> None:
    _display.set(None)
