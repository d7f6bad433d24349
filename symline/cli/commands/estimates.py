"""Commands for the paper's estimates and its design study."""

from dataclasses import replace
from typing import Annotated

from typer import Option

import symline
from symline.base.errors import InputError
from symline.cli.app import command
from symline.cli.options.accuracy import LongLineAccuracyOptions
from symline.cli.options.common import METHOD, Digits
from symline.cli.options.line import LineOptions
from symline.cli.options.output import FormulaOutputOptions, OutputOptions, PlotOptions


@command(
    "symline estimate -e 0.5,0.4999,0.4998,0.4 -m 5,5,5 --method dbie",
    "symline estimate -e 0.5,0.4,0.3 -m 2,2 --as-printed --iterations 3",
)
def estimate(
    line: LineOptions,
    output: OutputOptions,
    picture: PlotOptions,
    method: Annotated[
        str, Option("--method", metavar="rbie|dbie", help="Rate-based or distribution-based.")
    ] = "rbie",
    digits: Digits = None,
    as_printed: Annotated[
        bool, Option("--as-printed", help="Run Algorithm 1 or 2 and show every iterate.")
    ] = False,
    iterations: Annotated[
        int | None, Option("--iterations", metavar="N", help="Stop the printed algorithm here.")
    ] = None,
    upto: Annotated[
        int | None,
        Option("--upto", metavar="K", help="Tabulate the time between departures to K epochs."),
    ] = None,
) -> None:
    """Compute the paper's rate-based (RbIE) or distribution-based (DbIE) iterative estimate."""
    found = symline.estimate(
        line.build(),
        method=method,
        digits=digits,
        as_printed=as_printed,
        iterations=iterations,
        gaps_upto=upto,
    )
    output.show(picture.drawn(found))


@command(
    "symline allocate -e 0.3,0.5,0.5,0.2 --total 30",
    "symline allocate -e 0.3,0.5,0.5,0.2 --total 30 --min-capacity 0.485",
    'symline allocate -e 0.3,0.5,0.4 --total 12 --require "var(delay) <= 9"',
)
def allocate(
    line: LineOptions,
    output: OutputOptions,
    picture: PlotOptions,
    total: Annotated[
        int | None, Option("--total", metavar="N", help="The buffer slots of all relays together.")
    ] = None,
    min_capacity: Annotated[
        str | None, Option("--min-capacity", metavar="C", help="The capacity to reach.")
    ] = None,
    require: Annotated[
        list[str] | None,
        Option("--require", metavar="CONDITION", help="On the true line. Repeatable."),
    ] = None,
    method: Annotated[str | None, METHOD] = None,
    pareto: Annotated[
        bool, Option("--pareto", help="List the best trade-offs between capacity and delay.")
    ] = False,
) -> None:
    """Choose the buffer sizes for a goal of capacity, memory or delay.

    With --total: the most capacity. With --min-capacity: the fewest slots. With both: the least
    mean delay. The method is rbie by default, or with --require exact. Leave out -m.
    """
    links = line.build_links()
    if not pareto:
        found = symline.allocate(
            links, total=total, min_capacity=min_capacity, method=method, require=require or ()
        )
        if line.buffers is not None:
            from symline.design.allocation import IGNORED_SIZES

            found = replace(found, notes=tuple(dict.fromkeys((IGNORED_SIZES, *found.notes))))
        output.show(picture.drawn(found))
    elif total is None or min_capacity is not None or require:
        raise InputError("--pareto needs --total and takes no --min-capacity or --require")
    else:
        output.show(
            picture.drawn(
                symline.pareto_front(
                    links, total=total, method="rbie" if method is None else method
                )
            )
        )


@command("symline report -e 0.5,0.4999,0.4998,0.4 -m 5,5,5 --digits 8")
def report(
    line: LineOptions, accuracy: LongLineAccuracyOptions, output: FormulaOutputOptions
) -> None:
    """Show the capacity, its bounds and estimates, and the mean delay in one table."""
    output.show(symline.report(line.build(), **accuracy.keywords))
