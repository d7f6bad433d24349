"""A link's parameter, which in text may be a polynomial in the grammar of claims."""

from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache, reduce

import sympy
from sympy.polys.rings import PolyElement, PolyRing

from symline.base.errors import InputError, LimitError, quoted
from symline.base.grammar import Node, Term, names_in, parse_term
from symline.base.parameters import MAX_DEGREE, MAX_NUMBER_DIGITS, read_number, read_parameter

MAX_TERMS = 200

_RULE = "a decimal, a fraction, a symbol's name or a polynomial such as 1 - 2*x"
_LARGEST = 10 ** (2 * MAX_NUMBER_DIGITS)


def read_polynomial(value: object, what: str) -> sympy.Expr:
    """As `read_parameter`, but text may also be a polynomial with rational coefficients."""
    if not isinstance(value, str):
        return read_parameter(value, what)
    with suppress(InputError):
        return read_parameter(value, what)
    try:
        return _expanded(value)
    except ZeroDivisionError:
        raise InputError(f"{what} is {quoted(value)}, which divides by zero") from None
    except InputError as error:
        refusal = f"{what} is {quoted(value)}; it must be {_RULE}.\n{error.cause}."
        raise InputError(refusal) from None
    except LimitError as error:
        refusal = f"{what} is {quoted(value)}, which is too large.\n{error.cause}."
        raise LimitError(refusal) from None


def number_at(polynomial: sympy.Expr, values: Mapping[str, object]) -> sympy.Rational:
    """Its value, given a number for the name of each symbol."""
    numbers = {x: read_number(values[x.name], x.name) for x in polynomial.free_symbols}
    found = polynomial.xreplace({x: sympy.Rational(number) for x, number in numbers.items()})
    return sympy.Rational(read_number(found, f"the value of {quoted(polynomial)}"))


@lru_cache(maxsize=256)
def _expanded(text: str) -> sympy.Expr:
    if "+-" in text:
        raise InputError("It has '+-', but a parameter has no margin of error.")
    term = parse_term(text, "It")
    symbols = {name: _symbol(name) for name in names_in(term)}
    ring = PolyRing(list(symbols.values()), sympy.QQ)

    def lowered(part: Term) -> PolyElement:
        if not isinstance(part, Node):
            return ring(symbols[part] if isinstance(part, str) else part)
        if part.operation == "+":
            return _bounded(sum(map(lowered, part.operands), ring.zero))
        if part.operation == "*":
            return _product(list(map(lowered, part.operands)), ring)
        if part.operation != "^":
            raise InputError(f"It has the function {part.operation}.")
        base, exponent = lowered(part.operands[0]), part.operands[1]
        if not isinstance(exponent, sympy.Integer):
            raise InputError("It has an exponent that is not written as a whole number.")
        if exponent < 0 and not base.is_ground:
            raise InputError("It divides by a symbol.")
        factor = ring.one.quo_ground(base.LC) if exponent < 0 else base
        return _product([factor] * abs(int(exponent)), ring)

    return lowered(term).as_expr()


def _symbol(name: str) -> sympy.Symbol:
    try:
        return read_parameter(name, "a name")
    except InputError:
        raise InputError(f"{quoted(name)} cannot name a symbol.") from None


def _product(factors: list[PolyElement], ring: PolyRing) -> PolyElement:
    """One factor at a time, so that a tower of powers is refused before it is multiplied out."""
    return reduce(lambda left, right: _bounded(left * right), factors, ring.one)


def _bounded(polynomial: PolyElement) -> PolyElement:
    if (
        len(polynomial) > MAX_TERMS
        or max(polynomial.degrees(), default=0) > MAX_DEGREE
        or any(max(abs(x.numerator), x.denominator) > _LARGEST for x in polynomial.coeffs())
    ):
        raise LimitError(
            f"Multiplied out, it may have {MAX_TERMS} terms, powers up to {MAX_DEGREE} and "
            f"numbers of {2 * MAX_NUMBER_DIGITS} digits."
        )
    return polynomial
