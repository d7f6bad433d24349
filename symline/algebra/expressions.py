"""Large polynomials into SymPy, and SymPy expressions into text.

SymPy's own constructors look for terms to merge, query each term's assumptions, and sort with a
comparison written in Python. A polynomial's terms are distinct and their order is known, so
`to_sympy` builds the very tree that those constructors would, without the search.
"""

import builtins
import keyword
from collections.abc import Sequence
from functools import cmp_to_key

import sympy
from flint import fmpz_mpoly
from sympy.printing.str import StrPrinter

from symline.algebra.decimals import long_integers
from symline.base.pacing import Pace

_CANONICAL = cmp_to_key(sympy.Basic.compare)
_MOST_SORTED = 2000
"""Past so many terms, text keeps SymPy's inner order, which costs nothing."""


def to_sympy(polynomial: fmpz_mpoly, symbols: Sequence[sympy.Symbol]) -> sympy.Expr:
    """The same expression as `sympy.Add` of the terms."""
    pace, monomials = Pace(len(polynomial), seconds_each=8e-6), polynomial.monoms()
    used = [{int(k) for k in set(column) if k} for column in zip(*monomials, strict=True)]
    powers = [{k: x**k for k in exponents} for x, exponents in zip(symbols, used, strict=False)]
    factors = sorted((power for row in powers for power in row.values()), key=_CANONICAL)
    rank = {factor: i for i, factor in enumerate(factors)}
    ranks = [{k: rank[power] for k, power in row.items()} for row in powers]

    terms = []
    for exponents, coefficient in zip(monomials, map(int, polynomial.coeffs()), strict=True):
        pace.step()
        places = sorted([row[k] for row, k in zip(ranks, map(int, exponents), strict=True) if k])
        parts = [factors[place] for place in places]
        if coefficient != 1 or not parts:
            parts.insert(0, sympy.Integer(coefficient))
        # Numbers, then lone powers, then products: by length, and then factor by factor.
        lead = 2 if coefficient == 1 else int(coefficient != -1)
        key = (len(parts) if places else 0, lead, coefficient, places)
        terms.append((key, sympy.Mul._from_args(parts, True)))
    terms.sort(key=lambda term: term[0])
    return sympy.Add._from_args([term for _, term in terms], True)


def quotient(top: sympy.Expr, bottom: sympy.Expr) -> sympy.Expr:
    """top / bottom, for coprime polynomials. SymPy would ask of every term whether it is zero."""
    if not (top.is_Add and bottom.is_Add):
        return top / bottom
    return sympy.Mul._from_args([sympy.Pow(bottom, -1, evaluate=False), top], True)


def count_terms(expression: sympy.Basic) -> int:
    """The terms of all its sums together."""
    count, waiting = 0, [expression]
    while waiting:
        part = waiting.pop()
        count += len(part.args) * part.is_Add
        waiting += [x for x in part.args if x.args]
    return count


class _PacedPrinter(StrPrinter):  # type: ignore[misc]
    def __init__(self, terms: int) -> None:
        super().__init__({"order": "none" if terms > _MOST_SORTED else None})
        self._pace = Pace(terms, seconds_each=1.5e-4)

    def _print_Mul(self, product: sympy.Mul) -> str:
        self._pace.step()
        return str(super()._print_Mul(product))


@long_integers()
def plain_text(expression: sympy.Basic) -> str:
    """The same as `str`, within the limits on time."""
    return str(_PacedPrinter(count_terms(expression)).doprint(expression))


def sympify_text(expression: sympy.Basic) -> str:
    """Any SymPy expression as text that `sympify` reads back with the same symbols."""
    names = {x: safe_name(x.name) for x in expression.atoms(sympy.Symbol)}
    safe = {x: sympy.Symbol(name) for x, name in names.items() if x != sympy.Symbol(name)}
    return plain_text(expression.xreplace(safe))


def safe_name(name: str) -> str:
    """`sympify` would read E, I, gamma or lambda as something other than a symbol."""
    taken = keyword.iskeyword(name) or name in sympy.__all__ or hasattr(builtins, name)
    plain = name.isidentifier() and name.isascii() and not taken
    return name if plain else f"Symbol({name!r})"
