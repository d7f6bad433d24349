"""Commands that derive formulas and hand them on."""

import sys
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated

from typer import Option

import symline
from symline.base.files import write_new
from symline.base.progress import clear_progress
from symline.cli.app import command
from symline.cli.options.accuracy import LongLineAccuracyOptions
from symline.cli.options.common import ChainName, Force
from symline.cli.options.line import LineOptions
from symline.cli.options.output import (
    FormOptions,
    FormulaOutputOptions,
    LayoutOptions,
    PlainOutputOptions,
)

Quantity = Annotated[
    str,
    Option("--quantity", metavar="TEXT", help='Any of compute, such as wip or "var(n1)".'),
]


@command("symline two-hops -m n", "symline two-hops -e e -m n")
def two_hops(line: LineOptions, output: FormulaOutputOptions) -> None:
    """Give the formulas of a two-hop line, with its buffer size as a symbol."""
    output.show(symline.two_hops(replace(line, buffers=line.buffers or "n").build()))


@command("symline family -e e -m 1,n", "symline family -e 0.3,0.5,0.4 -m 2,n --quantity mean_delay")
def family(
    line: LineOptions,
    output: FormulaOutputOptions,
    quantity: Annotated[
        str, Option("--quantity", metavar="NAME", help="Such as capacity or mean_delay.")
    ] = "capacity",
    expand: Annotated[
        bool | None,
        Option(
            help="With numbers for the links: write the recurrence out, or give the transfer "
            "matrix and no closed form. By default it is written out if that takes up to "
            "about two minutes.",
            show_default=False,
        ),
    ] = None,
) -> None:
    """Derive the capacity, or another quantity, for every size n of one buffer.

    Write that size as a symbol. The answer has generating functions, a recurrence, a closed form
    if there is one, and the limit as n grows, with the rate at which it is approached. With numbers
    for the links it also has a transfer matrix: a small matrix whose powers give every size, even
    where the recurrence is too long to write out. The other buffers may have up to 36 states.
    """
    output.show(symline.family(line.build(), quantity=quantity, expand=expand))


@command("symline series -e e -m 2,2 --at 0 --order 5")
def series(
    line: LineOptions,
    output: FormulaOutputOptions,
    symbol: Annotated[str | None, Option("--in", metavar="SYMBOL", help="The variable.")] = None,
    at: Annotated[str, Option("--at", metavar="VALUE", help="The point to expand about.")] = "0",
    order: Annotated[int, Option("--order", metavar="N", help="The highest power.")] = 4,
    quantity: Quantity = "capacity",
) -> None:
    """Expand a quantity as a power series in one symbol, with exact coefficients."""
    output.show(symline.series(line.build(), symbol=symbol, at=at, order=order, quantity=quantity))


@command("symline sensitivity -e 0.3,0.5,0.4 -m 3,3 --digits 6")
def sensitivity(
    line: LineOptions,
    accuracy: LongLineAccuracyOptions,
    output: FormulaOutputOptions,
    slots: Annotated[bool, Option(help="Also find the gain from one more slot.")] = True,
    quantity: Quantity = "capacity",
) -> None:
    """Show what a better link, or one more buffer slot, adds to the capacity or any quantity."""
    output.show(
        symline.sensitivity(line.build(), slots=slots, quantity=quantity, **accuracy.keywords)
    )


@command("symline export -m 1,1 --format c", "symline export -e 1/2 -m 2,2 --format prism")
def export(
    line: LineOptions,
    output: PlainOutputOptions,
    form: FormOptions,
    layout: LayoutOptions,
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
    file: Annotated[
        Path | None, Option("-o", "--output", metavar="FILE", help="Write to this file.")
    ] = None,
    force: Force = False,
) -> None:
    """Write a formula as LaTeX or code, or the Markov chain for another tool."""
    latex = asdict(form) | asdict(layout)
    found = symline.export(line.build(), format=format, quantity=quantity, chain=chain, **latex)
    clear_progress()
    sys.stderr.writelines(f"warning: {text}\n" for text in found.warnings)
    if file is not None:
        write_new(file, found.text, force=force)
    if file is None or output.as_json:
        output.show(found)
