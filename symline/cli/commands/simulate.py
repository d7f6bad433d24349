"""Commands for the simulator and for network coding."""

from typing import Annotated

from typer import Option

import symline
from symline.cli.app import command
from symline.cli.options.common import ChainName, Digits
from symline.cli.options.line import LineOptions
from symline.cli.options.output import FormulaOutputOptions, OutputOptions, PlotOptions
from symline.cli.options.running import ParallelOptions


@command(
    "symline simulate -e 1/2,1/3,1/4 -m 2,2 --seed 1",
    'symline simulate -e 1/2,1/3,1/4 -m 2,2 --quantity "cov(n1, n2)" --epochs 1e6',
    "symline simulate -e 1/2,1/3,1/4 -m 2,2 --field 17 --epochs 1e5",
)
def simulate(
    line: LineOptions,
    output: OutputOptions,
    picture: PlotOptions,
    parallel: ParallelOptions,
    epochs: Annotated[
        str | None,
        Option("--epochs", metavar="N", help="Epochs to count. Default: 1e7, or 1e6 with --field."),
    ] = None,
    seed: Annotated[int | None, Option("--seed", metavar="N", help="Default: a new one.")] = None,
    chain: ChainName = "emc",
    field: Annotated[
        str | None,
        Option("--field", metavar="Q", help="Use coding over a field of size Q, without feedback."),
    ] = None,
    service: Annotated[
        str, Option("--service", metavar="fcfs|random", help="The order in which packets leave.")
    ] = "fcfs",
    half_width: Annotated[
        str | None, Option("--half-width", metavar="W", help="Go on until the interval is +-W.")
    ] = None,
    warm_up: Annotated[
        str | None,
        Option("--warm-up", metavar="N", help="Epochs to discard at the start of each run."),
    ] = None,
    quantity: Annotated[
        list[str] | None,
        Option("--quantity", metavar="TEXT", help="Estimate this too, as in compute. Repeatable."),
    ] = None,
) -> None:
    """Simulate the line, with feedback or with network coding, and give confidence intervals."""
    built = line.build()
    with parallel.keywords() as where:
        found = symline.simulate(
            built,
            epochs=epochs,
            seed=seed,
            chain=chain,
            field=field,
            service=service,
            half_width=half_width,
            warm_up=warm_up,
            quantity=quantity or (),
            **where,
        )
    output.show(picture.drawn(found))


@command("symline coded-capacity -e 1/4,1/2 -m 2 --field 2", "symline coded-capacity -m 1")
def coded_capacity(
    line: LineOptions,
    output: FormulaOutputOptions,
    field: Annotated[
        str, Option("--field", metavar="Q", help="The field's size: a prime power or a symbol.")
    ] = "q",
    digits: Digits = None,
) -> None:
    """Find the exact throughput of random linear coding without feedback, on 2 or 3 hops."""
    output.show(symline.coded_capacity(line.build(), field=field, digits=digits))
