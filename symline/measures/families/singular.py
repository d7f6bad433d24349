"""Notes on where a formula fails although the line exists."""

from collections.abc import Iterable, Iterator

import numpy as np
import sympy
from flint import fmpz_mpoly

from symline.algebra.ratio import Ratio, factor
from symline.algebra.scaled import OddsForm
from symline.model.line import Line
from symline.model.ranges import symbol_ranges

_LONGEST_SHOWN = 60


def divisors(formula: sympy.Expr, line: Line) -> list[fmpz_mpoly]:
    """The polynomials in the line's symbols that it divides by."""
    bases = {x.base for x in formula.atoms(sympy.Pow) if x.exp.is_negative}
    own = (x for x in bases if x.free_symbols <= {*line.symbols} and x.is_polynomial())
    return [Ratio.from_sympy(x, line.symbols).numerator for x in own]


def singular_notes(name: str, polynomials: Iterable[fmpz_mpoly], line: Line) -> list[str]:
    """For a formula that fails where one of the polynomials is zero."""
    parts = {str(part): part for x in polynomials for part, _ in factor(x)[1]}
    places = sorted({place for part in parts.values() for place in _zeros(part, line)})
    if not places:
        return []
    where = ", or ".join(places)
    return [f"The {name} may be 0/0 or undefined where {where}; solve such a line by itself."]


def _zeros(polynomial: fmpz_mpoly, line: Line) -> Iterator[str]:
    """Where an irreducible polynomial may vanish on the ranges, their ends included."""
    ratio, ranges = Ratio(polynomial, polynomial**0, line.symbols), symbol_ranges(line)
    expression = ratio.to_sympy()
    if len(expression.free_symbols) == 1:
        [x], own = expression.free_symbols, sympy.Poly(expression, *expression.free_symbols)
        if not own.count_roots(ranges[x].low, ranges[x].high):
            return
        if own.degree() == 1:
            yield f"{x} = {-own.TC() / own.LC()}"
            return
    elif not (form := OddsForm.of(ratio, list(ranges.values()))).subtracts:
        # It has one sign inside, and is zero at a corner just if that coefficient is.
        ends = [[0, -1] if r.has_high else [0] for r in ranges.values()]
        if not form.top[np.ix_(*ends)].all():
            yield "several symbols are at ends of their ranges"
        return
    short = len(text := str(expression)) <= _LONGEST_SHOWN
    yield f"{text} = 0" if short else "two of its roots meet"
