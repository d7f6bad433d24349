"""The Typer application, and the decorator that makes a function one of its commands."""

import dataclasses
import inspect
import io
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, redirect_stdout
from typing import Annotated, Any, TypeVar

import typer

import symline
from symline.base.budget import limits
from symline.base.progress import show_progress
from symline.cli.help import GroupedHelp
from symline.cli.options.running import ExplainOptions, LimitOptions
from symline.cli.supervisor import stopped_after

Command = TypeVar("Command", bound=Callable[..., int | None])

# Plain help starts faster than Rich's, and reads the same in every terminal.
app = typer.Typer(cls=GroupedHelp, rich_markup_mode=None)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"symline {symline.__version__}")
        raise typer.Exit


@app.callback(epilog="\b\nExample:\n  symline capacity -e 0.5,0.4999,0.4998,0.4 -m 5,5,5")
def _symline(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Formulas, proofs and certified digits for finite-buffer line networks.

    Packets cross a series of lossy links, through relays that hold only a few packets each. Give
    each link's erasure (loss) probability with -e, and each relay's buffer size with -m. Every
    answer is labelled exact, certified (proved digits) or approximate.
    """


def command(*examples: str, by_row: bool = False) -> Callable[[Command], Command]:
    """Register a command, which may return an exit status.

    A parameter annotated with a dataclass stands for that group of options, so that each option
    is declared once. Every command also gets the limits and shows progress. The time limit
    holds for the whole command, unless it works `by_row`.
    """

    def register(function: Command) -> Command:
        own = inspect.signature(function).parameters.values()
        groups = {p.name: p.annotation for p in own if dataclasses.is_dataclass(p.annotation)}

        def call(**options: Any) -> int | None:
            budget = _gather(LimitOptions, options)
            gathered = {name: _gather(group, options) for name, group in groups.items()}
            allowed = limits(seconds=budget.max_seconds, gigabytes=budget.max_gigabytes)
            whole = nullcontext() if by_row else _within(budget.max_seconds)
            explained = symline.explain() if options.pop("explain", False) else nullcontext()
            with allowed, whole, show_progress(), explained:
                return function(**gathered, **options)

        flat = [q for p in own for q in (_fields(p.annotation) if p.name in groups else [p])]
        flat += _fields(LimitOptions) if by_row else _fields(ExplainOptions) + _fields(LimitOptions)
        flat = [p.replace(kind=p.KEYWORD_ONLY) for p in flat]
        call.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
        call.__annotations__ = {p.name: p.annotation for p in flat}
        epilog = "\b\nExample:\n" + "\n".join(f"  {example}" for example in examples)
        name = function.__name__.replace("_", "-")
        app.command(name, help=inspect.getdoc(function), epilog=epilog)(call)
        return function

    return register


@contextmanager
def _within(seconds: float) -> Iterator[None]:
    """Output waits until the clock has stopped, since a pager may take any time to read it."""
    output = io.StringIO()
    try:
        with limits(total_seconds=seconds), stopped_after(seconds), redirect_stdout(output):
            yield
    finally:
        # Unlike one large write, this notices a pipe that closes half way.
        sys.stdout.writelines(output.getvalue().splitlines(keepends=True))


def _fields(group: type) -> list[inspect.Parameter]:
    return list(inspect.signature(group).parameters.values())


def _gather(group: Any, options: dict[str, Any]) -> Any:
    return group(**{field.name: options.pop(field.name) for field in _fields(group)})
