"""A process that we start must not outlive us, even if we are killed."""

import ctypes
import os
import signal
import sys
import threading
from collections.abc import Callable

_PR_SET_PDEATHSIG = 1
"""From Linux's prctl.h."""


def end_with_parent(parent: int, wait_for_its_end: Callable[[], object]) -> None:
    """End this process when the one with that id ends; the second argument blocks until then."""

    def watch() -> None:
        wait_for_its_end()
        os._exit(3)

    # Linux needs no thread for it, and so acts even while C code holds the interpreter.
    arranged = (
        sys.platform == "linux"
        and ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL, 0, 0, 0) == 0
        and os.getppid() == parent
    )
    if not arranged:
        threading.Thread(target=watch, daemon=True).start()
