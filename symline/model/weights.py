"""Reading probabilities and rates, as numbers or as polynomials that can be one."""

import sympy

from symline.base.errors import InputError, quoted
from symline.base.parameters import Parameter
from symline.model.polynomial_text import read_polynomial


def is_blank(value: object) -> bool:
    """Whether an entry of a list says that an option leaves this link alone."""
    return value is None or (isinstance(value, str) and value.strip() == "-")


def read_probability(value: Parameter, what: str) -> sympy.Expr:
    number = read_polynomial(value, what)
    if always_negative(number) or always_negative(1 - number):
        rule = "a probability lies between 0 and 1"
        raise InputError(f"{what} is {quoted(value)}; {rule}{_whatever_the_symbols(number)}")
    return number


def read_rate(value: Parameter, what: str) -> sympy.Expr:
    number = read_polynomial(value, what)
    if always_negative(number):
        rule = "a rate cannot be negative"
        raise InputError(f"{what} is {quoted(value)}; {rule}{_whatever_the_symbols(number)}")
    return number


def always_negative(weight: sympy.Expr) -> bool:
    """Whether a polynomial is below 0 for all values of its symbols.

    A symbol is at least 0, unless its SymPy assumptions allow less. Its range always holds 0, so
    that a line stays valid when a symbol is shifted to a valid point. The test is exact for one
    symbol; for several, it asks that no term can be positive.
    """
    if weight.is_Rational:  # SymPy's own comparison is slow enough to show in a long table.
        return bool(weight.p < 0)
    if weight.is_number:
        return bool(weight < 0)
    symbols = sorted(weight.free_symbols, key=str)
    if not weight.is_polynomial() or weight.xreplace(dict.fromkeys(symbols, 0)) >= 0:
        return False
    polynomial = sympy.Poly(weight, *symbols)
    lows = [None if x.is_real and not x.is_nonnegative else 0 for x in symbols]
    if len(symbols) == 1:
        return bool(polynomial.count_roots(lows[0], 0 if symbols[0].is_nonpositive else None) == 0)
    return None not in lows and max(polynomial.coeffs()) < 0


def _whatever_the_symbols(weight: sympy.Expr) -> str:
    names = ", ".join(sorted(map(str, weight.free_symbols)))
    return names and (
        f", and no value of {names} keeps that rule (a symbol is at least 0, unless its SymPy "
        "assumptions say otherwise)"
    )
