"""Formulas and chains as text for papers and programs."""

from collections.abc import Iterator
from dataclasses import dataclass

from symline.chain.rules import RULES
from symline.core.decimals import long_integers
from symline.core.errors import InputError
from symline.core.line import Line
from symline.core.parameters import read_choice
from symline.core.ratio import Ratio
from symline.core.results import Block, Result, Style, Verbatim
from symline.formulas.chain_files import WRITERS
from symline.formulas.code import function_code
from symline.formulas.languages import LANGUAGES
from symline.formulas.readable import readable
from symline.measures.throughput import MEASURES
from symline.solvers.accuracy import Accuracy

FORMATS = ("latex", *LANGUAGES, *WRITERS)


@dataclass(frozen=True, repr=False)
class Export(Result):
    format: str
    text: str
    warnings: tuple[str, ...] = ()

    def blocks(self) -> Iterator[Block]:
        yield Verbatim(self.text.rstrip("\n"))


@long_integers()
def export(
    line: Line,
    *,
    format: str,
    quantity: str = "capacity",
    chain: str = "emc",
    form: str | None = None,
) -> Export:
    r"""A `quantity` as latex (in a `form`), python, c, matlab or julia; or a `chain` as prism, mtx,
    graphml or dot.

    >>> print(export(Line("e", [1]), format="latex"))
    \frac{1 - e}{e + 1}
    """
    format, chain = (
        read_choice(format, "the format", FORMATS),
        read_choice(chain, "the chain", RULES),
    )
    quantity = read_choice(quantity, "the quantity", MEASURES)
    if form is not None and format != "latex":
        raise InputError("only LaTeX takes a form; code uses the one that keeps its accuracy")
    if format in WRITERS:
        return Export(format, WRITERS[format](line, chain))
    if chain != "emc":
        raise InputError("the dropping chain's throughput is the quantity lower_bound")
    if format != "latex":
        return Export(format, *function_code(line, quantity, format))
    value, whole = MEASURES[quantity](line, Accuracy(exact=True)), Style(abridged=False, latex=True)
    if form is None or not isinstance(value.raw, Ratio):
        return Export(format, value.cell(whole) + "\n")
    rewritten = readable(value, line, form=form)
    where = "".join(f"% {new} = {old}\n" for new, old in rewritten.variables.items())
    return Export(format, where + rewritten.cell(whole) + "\n")
