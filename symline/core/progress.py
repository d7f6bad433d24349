"""Progress of long work. The library is silent unless someone listens."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class _Display:
    """One line on standard error: redrawn on a terminal, repeated now and then in a log."""

    def __init__(self, after: float) -> None:
        self._terminal = sys.stderr.isatty()
        self._due = time.monotonic() + after
        self._drawn = False

    def update(self, text: str) -> None:
        now = time.monotonic()
        if now < self._due:
            return
        self._due = now + (0.2 if self._terminal else 10)
        self._drawn = self._terminal
        sys.stderr.write(f"\r{text[:79]:<79}" if self._terminal else f"{text}\n")
        sys.stderr.flush()

    def clear(self) -> None:
        if self._drawn:
            sys.stderr.write("\r" + " " * 79 + "\r")
            self._drawn = False


_display: ContextVar[_Display | None] = ContextVar("display", default=None)


@contextmanager
def show_progress(after: float = 3) -> Iterator[None]:
    """Show progress on standard error once the work in the block has taken `after` seconds."""
    display = _Display(after)
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)
        display.clear()


def report_progress(task: str, done: float, total: float | None = None) -> None:
    """Cheap enough to call on every round of a loop."""
    if display := _display.get():
        display.update(f"{task}: {done:,.0f}" + (f" of {total:,.0f}" if total else ""))


def clear_progress() -> None:
    """Make room for other output."""
    if display := _display.get():
        display.clear()


def silence_progress() -> None:
    _display.set(None)
