"""Formulas and chains as text for papers and programs."""

from collections.abc import Iterator
from dataclasses import dataclass

from symline.algebra.decimals import long_integers
from symline.base.errors import InputError
from symline.base.parameters import read_choice
from symline.chain.rules import RULES
from symline.codegen.chain_files import WRITERS
from symline.codegen.code import quantity_code
from symline.codegen.languages import LANGUAGES
from symline.formulas.readable import formula_latex
from symline.measures.evaluate import evaluate
from symline.measures.throughput import CAPACITY
from symline.model.line import Line, takes_line
from symline.quantities.language import QuantityLike, quantity_on
from symline.solvers.accuracy import Accuracy
from symline.values.results import Block, Result, Verbatim, read_layout

FORMATS = ("latex", *LANGUAGES, *WRITERS)


@dataclass(frozen=True, repr=False)
class Export(Result):
    """The text of a file for another program.

    Attributes
    ----------
    format
        The format that was asked for.
    text
        The whole file.
    warnings
        Such as that the code may lose digits. The command prints them on standard error.

    Examples
    --------
    >>> "dtmc" in export(Line("1/2", [1]), format="prism").text
    True
    """

    format: str
    text: str
    warnings: tuple[str, ...] = ()

    def blocks(self) -> Iterator[Block]:
        yield Verbatim(self.text.rstrip("\n"))


@takes_line
@long_integers()
def export(
    line: Line,
    *,
    format: str,
    quantity: QuantityLike = "capacity",
    chain: str = "emc",
    form: str | None = None,
    named: bool = False,
    width: str | float | None = None,
    standalone: bool = False,
) -> Export:
    r"""Write a formula as LaTeX or as code, or the line's Markov chain for another tool.

    Parameters
    ----------
    line
        Its symbols, a buffer size among them, become the arguments of the code.
    format
        For a formula: "latex", "python", "c", "matlab" or "julia". For the chain: "prism",
        "mtx", "graphml" or "dot".
    quantity
        Which formula: any quantity of `compute` but an estimate, such as "wip" or "var(n1)".
    chain
        Which chain: "emc", the exact one, or "amc", in which a full relay drops packets.
    form, named
        For LaTeX, as in `readable`: the variables to write in, and whether to name parts.
    width, standalone
        For LaTeX: the widest line, such as "8.5cm", and whether to make a whole document.

    Returns
    -------
    Export

    Raises
    ------
    InputError
        If an option does not go with the format.
    LimitError
        If finding or writing the formula would take past the limits.

    Examples
    --------
    >>> print(export(Line("e", [1]), format="latex"))
    \frac{1 - e}{e + 1}
    """
    format = read_choice(format, "the format", FORMATS)
    chain = read_choice(chain, "the chain", RULES)
    chosen, notes = quantity_on(line, quantity)
    chosen.require_formula("an export")
    if format != "latex" and form is not None:
        raise InputError("only LaTeX takes a form; code uses the one that keeps its accuracy")
    if format != "latex" and (named or width is not None or standalone):
        raise InputError(f"--named, --width and --standalone are for LaTeX, not for {format}")
    if format in WRITERS:
        unused = () if chosen == CAPACITY else (f"This is the chain, without {chosen.name}.",)
        return Export(format, WRITERS[format](line, chain), unused)
    if chain != "emc":
        raise InputError("the dropping chain's throughput is the quantity lower_bound")
    if format != "latex":
        text, warnings = quantity_code(line, chosen, format)
        return Export(format, text, warnings + notes)
    read_layout(format, width, standalone)
    value = evaluate(chosen, line, Accuracy(exact=True))
    return Export(format, formula_latex(value, line, form, named, width, standalone), notes)
