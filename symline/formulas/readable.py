"""The same formula, easier to read."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy
from flint import fmpz_mpoly

from symline.core.errors import InputError
from symline.core.line import Line
from symline.core.odds import dense, in_odds
from symline.core.parameters import read_choice
from symline.core.ratio import Ratio, Symbols, factor, sympify_text
from symline.core.results import Block, Facts, Result, Style
from symline.core.value import Value

FORMS = ("erasure", "success", "odds", "shortest")
_LETTERS = {"erasure": "e", "success": "p", "odds": "x"}
_SHORT = 150


@dataclass(frozen=True, repr=False)
class Readable(Result):
    """A formula, factored. Put in `subexpressions`, last first, then `variables` to undo it."""

    name: str
    form: str
    variables: dict[sympy.Symbol, sympy.Expr]
    """Each new variable in terms of the line's symbols."""
    _ratio: Ratio
    _named: bool
    _taken: frozenset[str]
    kind: str = "exact"

    @cached_property
    def _parts(self) -> tuple[dict[sympy.Symbol, sympy.Expr], sympy.Expr]:
        whole = self._ratio.factored()
        if not self._named:
            return {}, whole
        names = (x for x in sympy.numbered_symbols("s", start=1) if x.name not in self._taken)
        parts, (short,) = sympy.cse(whole, names)
        return dict(parts), short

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
            return "\n  with ".join(
                [str(self.value), *(f"{k} = {x}" for k, x in self.subexpressions.items())]
            )
        parts = (sympy.Eq(*pair, evaluate=False) for pair in self.subexpressions.items())
        return style.math(r",\quad ".join(map(sympy.latex, [self.value, *parts])))

    def blocks(self) -> Iterator[Block]:
        where = {f"where {new} =": old for new, old in self.variables.items()}
        yield Facts({self.name.replace("_", " "): self, **where, "kind": self.kind})

    def to_json(self) -> dict[str, Any]:
        parts = {str(k): sympify_text(x) for k, x in self.subexpressions.items()}
        return super().to_json() | {self.name: sympify_text(self.value), "subexpressions": parts}


def readable(value: Value, line: Line, *, form: str = "shortest", named: bool = False) -> Readable:
    """One of a line's formulas, factored, in erasures, success probabilities or odds ε/(1 − ε).

    With `named`, common subexpressions get names.

    >>> from symline import capacity
    >>> line = Line(buffers=[1])
    >>> readable(capacity(line), line, form="odds").value
    1/(x1 + x2 + 1)
    """
    form = read_choice(form, "the form", FORMS)
    if not isinstance(value.raw, Ratio):
        raise InputError("only a rational function of the links' symbols has other forms")
    options = [
        _rewritten(value, line, x, named) for x in (_LETTERS if form == "shortest" else [form])
    ]
    return min(options, key=lambda x: x.terms) if len(options) > 1 else options[0]


def probability_symbols(line: Line) -> dict[sympy.Symbol, str]:
    """The symbols that are themselves a link's "erasure" or its "success" probability."""
    speeds = () if line.continuous else line.speeds
    roles = {x: "erasure" if 1 - x in speeds else "success" for x in line.symbols}
    return {x: role for x, role in roles.items() if x in speeds or 1 - x in speeds}


def _rewritten(value: Value, line: Line, form: str, named: bool) -> Readable:
    ratio, taken = value.raw, {x.name for x in value.raw.symbols}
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
    return Readable(value.name, form, variables, ratio, named, frozenset(taken))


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
