"""The command line: options in, text or JSON out. Each module of `commands` adds its own."""

import gc
import importlib
import io
import os
import pkgutil
import sys
from collections.abc import Sequence
from functools import cache
from typing import Any, NoReturn

import typer

from symline.cli import commands
from symline.cli.app import app
from symline.core.errors import SymlineError

_BAD_INPUT, _OVER_LIMIT, _INTERRUPTED, _PIPE_CLOSED = 2, 3, 130, 141


@cache
def root_command() -> Any:
    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}")
    return typer.main.get_command(app)


def run(arguments: Sequence[str]) -> int:
    """Run one command and return its exit status."""
    command = root_command()
    try:
        with command.make_context("symline", list(arguments) or ["--help"]) as context:
            status = command.invoke(context)
        sys.stdout.flush()
    except typer.Exit as stop:
        return stop.exit_code
    except SymlineError as error:
        return _fail(str(error), error.exit_status)
    except KeyboardInterrupt:
        return _fail("interrupted", _INTERRUPTED)
    except MemoryError:
        return _fail("the machine ran out of memory; try a smaller line", _OVER_LIMIT)
    except BrokenPipeError:
        # Python flushes standard output once more as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except OSError as error:
        return _fail(f"{error.filename or 'input or output'}: {error.strerror}", _BAD_INPUT)
    except Exception as error:
        # Typer exports no base class for its usage errors.
        if not hasattr(error, "format_message"):
            raise
        return _fail(error.format_message(), _BAD_INPUT)
    return int(status or 0)


def _fail(message: str, status: int) -> int:
    print(f"symline: {message}", file=sys.stderr)
    return status


def main() -> NoReturn:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # Importing SymPy makes many objects that live to the end; collecting among them is wasted time.
    gc.set_threshold(100_000)
    status = run(sys.argv[1:])
    gc.freeze()
    sys.exit(status)
