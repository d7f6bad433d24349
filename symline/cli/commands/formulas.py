"""Commands that derive formulas and hand them on."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Option

import symline
from symline.cli.app import command
from symline.cli.options.accuracy import AccuracyOptions
from symline.cli.options.common import ChainName, Digits, Force, Form
from symline.cli.options.line import LineOptions
from symline.cli.options.output import FormulaOutputOptions, OutputOptions
from symline.core.files import write_new

Quantity = Annotated[
    str,
    Option("--quantity", metavar="NAME", help="capacity, lower_bound, upper_bound or mean_delay."),
]


@command("symline two-hops -m n", "symline two-hops -e e -m n")
def two_hops(line: LineOptions, output: FormulaOutputOptions) -> None:
    """Two hops with any buffer size at once."""
    output.show(symline.two_hops(replace(line, buffers=line.buffers or "n").build()))


@command("symline series -e e -m 2,2 --at 0 --order 5")
def series(
    line: LineOptions,
    output: FormulaOutputOptions,
    symbol: Annotated[str | None, Option("--in", metavar="SYMBOL", help="The variable.")] = None,
    at: Annotated[str, Option("--at", metavar="VALUE", help="The point to expand about.")] = "0",
    order: Annotated[int, Option("--order", metavar="N", help="The highest power.")] = 4,
    quantity: Quantity = "capacity",
) -> None:
    """A power series with exact coefficients."""
    output.show(symline.series(line.build(), symbol=symbol, at=at, order=order, quantity=quantity))


@command("symline sensitivity -e 0.3,0.5,0.4 -m 3,3 --digits 6")
def sensitivity(
    line: LineOptions,
    accuracy: AccuracyOptions,
    output: FormulaOutputOptions,
    slots: Annotated[bool, Option(help="Also find the gain from one more slot.")] = True,
) -> None:
    """The gradient, the bottleneck and the worth of a slot."""
    output.show(symline.sensitivity(line.build(), slots=slots, **accuracy.keywords))


@command("symline transient -e 1/2 -m 1,1 --epochs 6")
def transient(
    line: LineOptions,
    accuracy: AccuracyOptions,
    output: FormulaOutputOptions,
    epochs: Annotated[int, Option("--epochs", metavar="N", help="Epochs to follow.")] = 10,
) -> None:
    """Deliveries and occupancy from empty buffers on."""
    output.show(symline.transient(line.build(), epochs=epochs, **accuracy.keywords))


@command("symline delivery-variance -e e -m 1")
def delivery_variance(
    line: LineOptions, output: FormulaOutputOptions, digits: Digits = None
) -> None:
    """The long-run variance of deliveries for each epoch."""
    output.show(symline.delivery_variance(line.build(), digits=digits))


@command("symline export -m 1,1 --format c", "symline export -e 1/2 -m 2,2 --format prism")
def export(
    line: LineOptions,
    output: OutputOptions,
    format: Annotated[
        str,
        Option(
            "--format",
            metavar="NAME",
            help="A formula: latex, python, c, matlab, julia. The chain: prism, mtx, graphml, dot.",
        ),
    ] = "latex",
    quantity: Quantity = "capacity",
    chain: ChainName = "emc",
    form: Form = None,
    file: Annotated[
        Path | None, Option("-o", "--output", metavar="FILE", help="Write to this file.")
    ] = None,
    force: Force = False,
) -> None:
    """A formula as LaTeX or code, or the chain for other tools."""
    found = symline.export(line.build(), format=format, quantity=quantity, chain=chain, form=form)
    if file is not None:
        write_new(file, found.text, force=force)
    if file is None or output.as_json:
        output.show(found)
