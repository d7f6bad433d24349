"""The command line: options in, text or JSON out. Each module of `commands` adds its own.

Read `app`, then any of the `commands`, which share the `options`. `supervisor` runs a command
in a child process, and `help` lays out the help.
"""

import copy
import errno
import gc
import importlib
import io
import os
import pkgutil
import sys
import traceback
from collections.abc import Sequence
from functools import cache
from typing import Any, NoReturn

import typer

from symline.base.errors import SymlineError, quoted
from symline.base.flags import reading_flags
from symline.cli import commands
from symline.cli.app import app
from symline.cli.supervisor import FAILED, INTERRUPTED, fail, supervised

_BAD_INPUT, _PIPE_CLOSED = 2, 141
"""Exit statuses. The second is the shell's 128 + SIGPIPE."""
_NO_MEMORY = "the machine ran out of memory; allow the command more, or try a smaller line"
_MACHINE_FAULTS = (errno.EAGAIN, errno.EDQUOT, errno.EIO, errno.EMFILE, errno.ENFILE, errno.ENOSPC)
_SIGNS_OF_NO_MEMORY = (
    "Cannot allocate memory",
    "failed to map segment",
    "cannot map zero-fill",
    "can't start new thread",
)


@cache
def root_command(only: str = "") -> Any:
    """Building all the commands takes longer than a small job, so one of them can be named."""
    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}")
    chosen = copy.copy(app)
    if named := [x for x in app.registered_commands if x.name == only]:
        chosen.registered_commands = named
    return typer.main.get_command(chosen)


@reading_flags()
def run(arguments: Sequence[str]) -> int:
    """Run one command and return its exit status."""
    try:
        command = root_command(*arguments[:1])
        if "_SYMLINE_COMPLETE" in os.environ:  # A shell asks how to complete a word, and we exit.
            command.main([], "symline")
        with command.make_context("symline", list(arguments) or ["--help"]) as context:
            status = command.invoke(context)
        sys.stdout.flush()
    except typer.Exit as stop:
        return stop.exit_code
    except KeyboardInterrupt:
        return fail("interrupted", INTERRUPTED)
    except BrokenPipeError:
        # Python flushes standard output once more as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except Exception as error:
        if (known := _explained(error)) is None:
            raise
        return fail(*known)
    return int(status or 0)


def _explained(error: Exception) -> tuple[str, int] | None:
    """A short message and an exit status, for the faults that we can name."""
    if isinstance(error, SymlineError):
        return str(error), error.exit_status
    if hasattr(error, "format_message"):  # Typer exports no base class for its usage errors.
        return error.format_message(), _BAD_INPUT
    if _lacked_memory(error):
        return _NO_MEMORY, FAILED
    if isinstance(error, OSError) and error.strerror:
        status = FAILED if error.errno in _MACHINE_FAULTS else _BAD_INPUT
        return f"{error.filename or 'input or output'}: {error.strerror}", status
    return None


def _lacked_memory(error: BaseException | None) -> bool:
    """A library that cannot be loaded for want of address space says so only in its words."""
    if error is None:
        return False
    return (
        isinstance(error, MemoryError)
        or any(sign in str(error) for sign in _SIGNS_OF_NO_MEMORY)
        or _lacked_memory(error.__context__)
    )


def _run_to_the_end() -> int:
    """Python would end a crash with status 1, which here stands for a verdict."""
    try:
        return run(sys.argv[1:])
    except Exception as error:
        if os.environ.get("SYMLINE_TRACEBACK"):
            traceback.print_exc()
        return fail(
            f"an unexpected {type(error).__name__}: {quoted(error, 200)}\nThe cause is a fault in "
            "symline, a damaged install or too little memory; SYMLINE_TRACEBACK=1 shows where.",
            FAILED,
        )


def main() -> NoReturn:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # Importing SymPy makes many objects that live to the end; collecting among them is wasted time.
    gc.set_threshold(500_000)
    status = supervised(_run_to_the_end)
    gc.freeze()
    sys.exit(status)
