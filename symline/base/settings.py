"""Settings that hold for the whole process, changed for a while in a way that threads can share."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager

from flint import ctx

_locks: dict[str, threading.RLock] = {}


def _make_locks() -> None:
    _locks.update(flint=threading.RLock(), shared=threading.RLock())


_make_locks()
if hasattr(os, "register_at_fork"):  # A child has no thread that could release its parent's locks.
    os.register_at_fork(after_in_child=_make_locks)


@contextmanager
def flint_setting(name: str, value: int) -> Iterator[None]:
    """Such as "prec", the bits of a ball. Each thread needs its own value, so they take turns."""
    with _locks["flint"]:
        old = getattr(ctx, name)
        try:
            setattr(ctx, name, value)
            yield
        finally:
            setattr(ctx, name, old)


class Shared:
    """A change that all threads want alike: the first to enter makes it, and the last undoes it."""

    def __init__(self, change: Callable[[], AbstractContextManager[object]]) -> None:
        self._change, self._undo, self._users = change, ExitStack(), 0

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with _locks["shared"]:
            if not self._users:
                self._undo.enter_context(self._change())
            self._users += 1
        try:
            yield
        finally:
            with _locks["shared"]:
                self._users -= 1
                if not self._users:
                    self._undo.close()
