"""The Typer application, and the decorator that makes a function one of its commands."""

import dataclasses
import inspect
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

import typer

from symline.cli.options.running import LimitOptions
from symline.core.budget import limits
from symline.core.progress import show_progress

Command = TypeVar("Command", bound=Callable[..., int | None])

# Plain help starts faster than Rich's, and reads the same in every terminal.
app = typer.Typer(add_completion=False, rich_markup_mode=None)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"symline {version('symline')}")
        raise typer.Exit


@app.callback(epilog="\b\nExample:\n  symline capacity -e 0.5,0.4999,0.4998,0.4 -m 5,5,5")
def _symline(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Formulas, proofs and certified digits for finite-buffer line networks."""


def command(*examples: str) -> Callable[[Command], Command]:
    """Register a command, which may return an exit status.

    A parameter annotated with a dataclass stands for that group of options, so that each option
    is declared once. Every command also gets the limits and shows progress.
    """

    def register(function: Command) -> Command:
        own = inspect.signature(function).parameters.values()
        groups = {p.name: p.annotation for p in own if dataclasses.is_dataclass(p.annotation)}

        def call(**options: Any) -> int | None:
            budget = _gather(LimitOptions, options)
            gathered = {name: _gather(group, options) for name, group in groups.items()}
            allowed = limits(seconds=budget.max_seconds, gigabytes=budget.max_gigabytes)
            with allowed, show_progress():
                return function(**gathered, **options)

        flat = [q for p in own for q in (_fields(p.annotation) if p.name in groups else [p])]
        flat = [p.replace(kind=p.KEYWORD_ONLY) for p in (*flat, *_fields(LimitOptions))]
        call.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
        call.__annotations__ = {p.name: p.annotation for p in flat}
        epilog = "\b\nExample:\n" + "\n".join(f"  {example}" for example in examples)
        name = function.__name__.replace("_", "-")
        app.command(name, help=inspect.getdoc(function), epilog=epilog)(call)
        return function

    return register


def _fields(group: Any) -> list[inspect.Parameter]:
    return list(inspect.signature(group).parameters.values())


def _gather(group: Any, options: dict[str, Any]) -> Any:
    return group(**{field.name: options.pop(field.name) for field in _fields(group)})
