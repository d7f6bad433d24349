"""The same formula, easier to read."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy
from flint import fmpz_mpoly

from symline.algebra.expressions import plain_text
from symline.algebra.odds import dense, in_odds
from symline.algebra.ratio import Ratio, Symbols, factor, sympify_text
from symline.base.errors import InputError
from symline.base.pacing import require_writing
from symline.base.parameters import read_choice
from symline.model.line import Line, takes_line
from symline.values.results import Block, Facts, Json, Result, Style
from symline.values.value import Value
from symline.writing.blocks import Formula, Printable
from symline.writing.collected import collected, with_names
from symline.writing.latex import LatexPage
from symline.writing.pieces import Cutter, joined, latex_of
from symline.writing.widths import read_width

FORMS = ("erasure", "success", "odds", "shortest")
_LETTERS = {"erasure": "e", "success": "p", "odds": "x"}
_SHORT = 150


@dataclass(frozen=True, repr=False)
class Readable(Printable, Result):
    """A formula in other variables, from `readable`.

    To undo it, substitute the `subexpressions`, last first, and then the `variables`.

    Attributes
    ----------
    name
        The quantity's name.
    value
        The formula in SymPy, factored.
    form
        The variables that it uses: "erasure", "success" or "odds".
    variables
        Each new variable in terms of the line's symbols.
    subexpressions
        The repeated parts that have names.
    kind
        Always "exact".

    Examples
    --------
    >>> line = Line("e", [1])
    >>> readable(capacity(line), line, form="odds").variables
    {x: e/(1 - e)}
    """

    name: str
    form: str
    variables: dict[sympy.Symbol, sympy.Expr]
    _ratio: Ratio
    _named: bool
    _taken: frozenset[str]
    kind: str = "exact"

    @cached_property
    def _parts(self) -> tuple[dict[sympy.Symbol, sympy.Expr], sympy.Expr]:
        if not self._named:
            return {}, self._ratio.factored()
        names = (x for x in sympy.numbered_symbols("s", start=1) if x.name not in self._taken)
        parts, short = with_names(collected(self._ratio), names)
        if self.is_long:
            return parts, short
        return min([({}, self._ratio.factored()), (parts, short)], key=lambda x: len(_text(*x)))

    @property
    def value(self) -> sympy.Expr:
        return self._parts[1]

    @property
    def subexpressions(self) -> dict[sympy.Symbol, sympy.Expr]:
        return self._parts[0]

    @cached_property
    def terms(self) -> int:
        return _terms(self._ratio)

    @property
    def is_long(self) -> bool:
        return self.terms > _SHORT

    def cell(self, style: Style) -> str:
        if self.is_long and style.abridged:
            return self._ratio.summary()
        if not style.latex:
            return _text(*self._parts)
        parts = [f"{latex_of(k)} = {latex_of(x)}" for k, x in self.subexpressions.items()]
        whole = joined(Cutter().cut(self.formula().body, math.inf))
        return style.math(r",\quad ".join([whole, *parts]))

    def formula(self) -> Formula:
        """With the subexpressions, but not the variables, which a page lists on their own."""
        named = self._named and self.subexpressions
        return Formula(self.value, self.subexpressions) if named else Formula(self._ratio)

    def blocks(self) -> Iterator[Block]:
        where = {f"where {new} =": old for new, old in self.variables.items()}
        yield Facts({self.name.replace("_", " "): self, **where, "kind": self.kind})

    def to_json(self) -> dict[str, Json]:
        parts = {str(k): sympify_text(x) for k, x in self.subexpressions.items()}
        return super().to_json() | {self.name: sympify_text(self.value), "subexpressions": parts}


def _text(parts: dict[sympy.Symbol, sympy.Expr], whole: sympy.Expr) -> str:
    definitions = (f"{name} = {plain_text(part)}" for name, part in parts.items())
    return "\n  with ".join([plain_text(whole), *definitions])


@takes_line
def readable(value: Value, line: Line, *, form: str = "shortest", named: bool = False) -> Readable:
    """One of a line's formulas, factored, in erasures, success probabilities or odds ε/(1 − ε).

    Parameters
    ----------
    value
        A rational function of the line's symbols.
    line
        The line that it came from, which says what each symbol stands for.
    form
        "erasure", "success", "odds", or "shortest" for the one with the fewest terms.
    named
        Collect terms by powers, and name a repeated part wherever that makes the whole shorter.

    Returns
    -------
    Readable

    Raises
    ------
    InputError
        If the value is a number, or no rational function.

    Examples
    --------
    >>> from symline import capacity
    >>> line = Line(buffers=[1])
    >>> readable(capacity(line), line, form="odds").value
    1/(x1 + x2 + 1)
    """
    form = read_choice(form, "the form", FORMS)
    if not isinstance(value.raw, Ratio):
        raise InputError("only a rational function of the links' symbols has other forms")
    forms = list(_LETTERS) if form == "shortest" else [form]
    require_writing(value.raw.terms, seconds_each=3e-5 * len(forms))
    options = [_rewritten(value.raw, value.name, line, x, named) for x in forms]
    return min(options, key=lambda x: x.terms) if len(options) > 1 else options[0]


def formula_latex(
    value: Value,
    line: Line,
    form: str | None = None,
    named: bool = False,
    width: str | float | None = None,
    standalone: bool = False,
) -> str:
    """A value for LaTeX's math mode, broken into lines of `width`; or else a whole document."""
    page = LatexPage(read_width(width))
    shown: Value | Readable = value
    if (form is not None or named) and isinstance(value.raw, Ratio):
        shown = readable(value, line, form=form or "shortest", named=named)
    if standalone:
        return shown.render(width=width, standalone=True) + "\n"
    variables = shown.variables if isinstance(shown, Readable) else {}
    where = "".join(f"% {' '.join(f'{new} = {old}'.split())}\n" for new, old in variables.items())
    return where + page.mathematics(value.name.replace("_", " "), shown.formula()) + "\n"


def probability_symbols(line: Line) -> dict[sympy.Symbol, str]:
    """The symbols that are themselves a link's "erasure" or its "success" probability."""
    speeds = () if line.continuous else line.speeds
    roles = {x: "erasure" if 1 - x in speeds else "success" for x in line.symbols}
    return {x: role for x, role in roles.items() if x in speeds or 1 - x in speeds}


def _rewritten(ratio: Ratio, label: str, line: Line, form: str, named: bool) -> Readable:
    taken = {x.name for x in ratio.symbols}
    roles = {x: role for x, role in probability_symbols(line).items() if x in ratio.symbols}
    flipped = [x for x, role in roles.items() if (role == "success") != (form == "success")]
    ratio = ratio.subs({x: 1 - x for x in flipped}, ratio.symbols)
    renamed, variables = {}, {}
    for old in roles if form == "odds" else flipped:
        tail = old.name[1:] if old.name[0] in "ep" and old.name[1:].isdigit() else f"_{old.name}"
        name = _LETTERS[form] + ("" if len(ratio.symbols) == 1 else tail)
        while name in taken:
            name += "_"
        taken.add(name)
        renamed[old], meaning = sympy.Symbol(name), 1 - old if old in flipped else old
        variables[renamed[old]] = meaning / (1 - meaning) if form == "odds" else meaning
    symbols = tuple(renamed.get(x, x) for x in ratio.symbols)
    if form == "odds":
        ratio = _in_odds(ratio, [ratio.symbols.index(x) for x in roles], symbols)
    ratio = Ratio(ratio.numerator, ratio.denominator, symbols)
    return Readable(label, form, variables, ratio, named, frozenset(taken))


def _in_odds(ratio: Ratio, axes: list[int], symbols: Symbols) -> Ratio:
    ring = ratio.numerator.context()

    def convert(polynomial: fmpz_mpoly, other: fmpz_mpoly) -> fmpz_mpoly:
        array = in_odds(dense(polynomial), axes)
        result = ring.from_dict({tuple(k): array[tuple(k)] for k in np.argwhere(array).tolist()})
        for axis in axes:
            result *= (1 + ring.gen(axis)) ** max(
                0, other.degrees()[axis] - polynomial.degrees()[axis]
            )
        return result

    top, bottom = ratio.numerator, ratio.denominator
    return Ratio.reduced(convert(top, bottom), convert(bottom, top), symbols)


def _terms(ratio: Ratio) -> int:
    return sum(len(f) for x in (ratio.numerator, ratio.denominator) for f, _ in factor(x)[1])
