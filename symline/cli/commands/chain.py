"""Commands that solve or show the Markov chain."""

from typing import Annotated

from typer import Argument, Option

import symline
from symline.cli.app import command
from symline.cli.options.accuracy import AccuracyOptions, LongLineAccuracyOptions
from symline.cli.options.common import ChainName
from symline.cli.options.line import LineOptions
from symline.cli.options.output import FormOptions, FormulaOutputOptions, PlotOptions


@command(
    'symline compute wip "prob(n1 == 0)" "capacity - wip/20" -e 1/2,1/3 -m 2',
    'symline compute "var(n1)" --rates a,b -m 2',
    'symline compute "cov(n1, n5)" --hops 6 -e 1/4 -m 3 --digits 20',
)
def compute(
    quantities: Annotated[
        list[str], Argument(metavar="QUANTITY...", help="Each a name, or a text in quotes.")
    ],
    line: LineOptions,
    accuracy: LongLineAccuracyOptions,
    output: FormulaOutputOptions,
    picture: PlotOptions,
) -> None:
    """Find any means, variances and probabilities, and arithmetic on them.

    Write mean(X), var(X), cov(X, Y) or prob(condition), where X is made of n1, n2, ... (the packets
    at each relay), total, and m1, m2, ... (the buffer sizes). The named quantities are capacity,
    mean_delay, wip, blocking1, starvation2, ..., delivery_variance, coded_capacity(q), lower_bound,
    upper_bound, rbie and dbie. The times delay, age and transfer(K) go alone into mean, var, prob
    or quantile(T, q). Put -- before a quantity that begins with a minus sign.
    """
    output.show(picture.drawn(symline.compute(line.build(), quantities, **accuracy.keywords)))


@command(
    "symline capacity -e 0.5,0.4999,0.4998,0.4 -m 5,5,5",
    "symline capacity --hops 5 -e 1/4 -m 5 --digits 50",
    "symline capacity --hops 12 -e 1/4 -m 5 --approximate",
    "symline capacity -m 1,1 --form odds",
)
def capacity(
    line: LineOptions,
    accuracy: LongLineAccuracyOptions,
    output: FormulaOutputOptions,
    form: FormOptions,
) -> None:
    """Find the capacity: the packets delivered per epoch (time slot) in the long run."""
    built = line.build()
    output.show(form.applied(symline.capacity(built, **accuracy.keywords), built))


@command("symline mean-delay -e 1/2,1/3,1/4 -m 2,2", "symline mean-delay -m n")
def mean_delay(
    line: LineOptions,
    accuracy: LongLineAccuracyOptions,
    output: FormulaOutputOptions,
    form: FormOptions,
) -> None:
    """Find a packet's mean time from the first relay to the destination."""
    built = line.build()
    output.show(form.applied(symline.mean_delay(built, **accuracy.keywords), built))


@command("symline bounds -e 1/2,1/3,1/4 -m 2,2")
def bounds(
    line: LineOptions, accuracy: LongLineAccuracyOptions, output: FormulaOutputOptions
) -> None:
    """Find the paper's lower and upper bounds on the capacity (Theorems 1 and 2)."""
    output.show(symline.bounds(line.build(), **accuracy.keywords))


@command("symline stationary -e 1/2 -m 1,1")
def stationary(
    line: LineOptions,
    accuracy: AccuracyOptions,
    output: FormulaOutputOptions,
    picture: PlotOptions,
    chain: ChainName = "emc",
) -> None:
    """Find the long-run probability of every state of the line."""
    output.show(picture.drawn(symline.stationary(line.build(), chain=chain, **accuracy.keywords)))


@command("symline occupancy --hops 6 -e 1/4 -m 5 --digits 6")
def occupancy(
    line: LineOptions,
    accuracy: LongLineAccuracyOptions,
    output: FormulaOutputOptions,
    picture: PlotOptions,
    chain: ChainName = "emc",
) -> None:
    """Find how full each relay is, and how often each link is blocked or has nothing to send."""
    output.show(picture.drawn(symline.occupancy(line.build(), chain=chain, **accuracy.keywords)))


@command("symline matrix -m 1,1", "symline matrix -m 2,2 --blocks")
def matrix(
    line: LineOptions,
    output: FormulaOutputOptions,
    chain: ChainName = "emc",
    blocks: Annotated[
        bool, Option("--blocks", help="Split it into blocks by the last relay's occupancy.")
    ] = False,
) -> None:
    """Show the Markov chain's transition matrix, in the paper's order of states."""
    output.show(symline.matrix(line.build(), chain=chain, blocks=blocks))
