"""Parameters that must lie in a range: probabilities and rates, as numbers or as polynomials."""

import sympy

from symline.core.errors import InputError, quoted
from symline.core.parameters import Parameter, read_parameter


def read_probability(value: Parameter, what: str) -> sympy.Expr:
    number = read_parameter(value, what)
    if always_negative(number, 1) or always_negative(1 - number, 1):
        hint = "" if number.is_number else _symbol_range(number, 1)
        raise InputError(f"{what} is {quoted(value)}; a probability lies between 0 and 1{hint}")
    return number


def read_rate(value: Parameter, what: str) -> sympy.Expr:
    number = read_parameter(value, what)
    if always_negative(number):
        hint = "" if number.is_number else _symbol_range(number, None)
        raise InputError(f"{what} is {quoted(value)}; a rate cannot be negative{hint}")
    return number


def always_negative(polynomial: sympy.Expr, most: int | None = None) -> bool:
    """Whether it is below 0 with every symbol from 0 to `most`, or where its assumptions put it.

    The test is exact for one symbol. For several it bounds each term, and may miss a case.
    """
    if polynomial.is_number:
        return bool(polynomial < 0)
    ranges = {x: _range(x, most) for x in sorted(polynomial.free_symbols, key=str)}
    if not polynomial.is_polynomial() or polynomial.xreplace(dict.fromkeys(ranges, 0)) >= 0:
        return False
    poly = sympy.Poly(polynomial, *ranges)
    if len(ranges) == 1:
        return bool(poly.count_roots(*next(iter(ranges.values()))) == 0)
    if any(low is None for low, _ in ranges.values()):
        return False
    tops = [sympy.oo if high is None else high for _, high in ranges.values()]
    rising = (
        factor * sympy.prod(map(pow, tops, powers))
        for powers, factor in poly.terms()
        if factor > 0 or not any(powers)
    )
    return bool(sum(rising) < 0)


def _range(symbol: sympy.Symbol, most: int | None) -> tuple[int | None, int | None]:
    """It always holds 0, so that a line stays valid when a symbol is shifted to a valid point."""
    if symbol.is_nonnegative:
        return 0, None
    if symbol.is_nonpositive:
        return None, 0
    return (None, None) if symbol.is_real else (0, most)


def _symbol_range(number: sympy.Expr, most: int | None) -> str:
    names = ", ".join(sorted(map(str, number.free_symbols)))
    usual = "at least 0" if most is None else f"from 0 to {most}"
    return f", and no value of {names} gives that (without SymPy assumptions a symbol is {usual})"
