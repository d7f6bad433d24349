"""Commands for the laws of times, and for a line's way from its start."""

from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option

import symline
from symline.cli.app import command
from symline.cli.options.accuracy import AccuracyOptions, LongLineAccuracyOptions
from symline.cli.options.common import Digits, Method, text_option
from symline.cli.options.line import LineOptions
from symline.cli.options.output import FormulaOutputOptions, PlotOptions

Times = Annotated[
    str | None,
    text_option("--times", metavar="LIST", help="In continuous time: the moments to tabulate."),
]


@dataclass(frozen=True)
class LawOptions:
    upto: Annotated[
        int | None,
        text_option("--upto", metavar="K", help="Tabulate to K epochs. Default: all but 1e-6."),
    ] = None
    times: Times = None
    tails: Annotated[
        bool, Option("--tails", help="Show the chance of a longer time; plot it on a log axis.")
    ] = False

    @property
    def keywords(self) -> dict[str, Any]:
        return vars(self)


@command(
    "symline delay -e 1/2,1/3,1/4 -m 2,2 --upto 10", "symline delay --rates 1,2 -m 3 --times 1,5"
)
def delay(
    line: LineOptions,
    accuracy: LongLineAccuracyOptions,
    output: FormulaOutputOptions,
    picture: PlotOptions,
    rows: LawOptions,
    method: Method = "exact",
    with_source: Annotated[
        bool, Option("--with-source", help="Add the wait at the source.")
    ] = False,
) -> None:
    """Find the probability distribution of a packet's delay."""
    options = rows.keywords | accuracy.keywords
    found = symline.delay(line.build(), method=method, with_source=with_source, **options)
    output.show(picture.drawn(found))


@command("symline age -e 1/2,1/3,1/4 -m 2,2 --upto 10", "symline age --rates a,b -m 1")
def age(
    line: LineOptions,
    accuracy: LongLineAccuracyOptions,
    output: FormulaOutputOptions,
    picture: PlotOptions,
    rows: LawOptions,
) -> None:
    """Find the distribution of the age of information: how old the newest delivered data is."""
    output.show(picture.drawn(symline.age(line.build(), **rows.keywords, **accuracy.keywords)))


@command("symline transfer -e 1/2,1/3,1/4 -m 2,2 --packets 10 --digits 6")
def transfer(
    line: LineOptions,
    accuracy: AccuracyOptions,
    output: FormulaOutputOptions,
    picture: PlotOptions,
    rows: LawOptions,
    packets: Annotated[
        str, text_option("--packets", metavar="K", help="How many must be delivered.")
    ],
) -> None:
    """Find the distribution of the time to deliver K packets, from empty buffers."""
    found = symline.transfer(line.build(), packets=packets, **rows.keywords, **accuracy.keywords)
    output.show(picture.drawn(found))


@command(
    "symline transient -e 1/2 -m 1,1 --epochs 6", "symline transient --rates 1,2 -m 3 --times 1,5"
)
def transient(
    line: LineOptions,
    accuracy: AccuracyOptions,
    output: FormulaOutputOptions,
    epochs: Annotated[
        int | None, text_option("--epochs", metavar="N", help="Epochs to follow. Default: 10.")
    ] = None,
    times: Times = None,
) -> None:
    """Follow the deliveries and the packets held over time, from empty buffers."""
    output.show(symline.transient(line.build(), epochs=epochs, times=times, **accuracy.keywords))


@command("symline delivery-variance -e e -m 1")
def delivery_variance(
    line: LineOptions, output: FormulaOutputOptions, digits: Digits = None
) -> None:
    """Find how fast the variance of the number of delivered packets grows with time."""
    output.show(symline.delivery_variance(line.build(), digits=digits))
