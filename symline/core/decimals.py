"""Exact rationals to and from decimals and SymPy, at any length."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import MAX_EMAX, MIN_EMIN, ROUND_HALF_EVEN, Context, Decimal
from typing import Any

import sympy
from flint import fmpq, fmpz


def to_fmpq(number: Any) -> fmpq:
    """From an int, a Fraction, a Decimal, a SymPy rational, or a float's exact binary value."""
    if isinstance(number, Decimal | float):
        return fmpq(*number.as_integer_ratio())
    return fmpq(int(number.numerator), int(number.denominator))


class _LongRational(sympy.Rational):  # type: ignore[misc]
    """The same number, but it prints past Python's limit of 4,300 digits."""

    __slots__ = ()

    def _sympystr(self, printer: Any) -> str:
        return str(to_fmpq(self))

    def __hash__(self) -> int:
        return hash(sympy.Rational.from_coprime_ints(self.p, self.q))


def to_rational(number: Any) -> sympy.Rational:
    reduced = to_fmpq(number)
    kind = _LongRational if reduced.q != 1 and reduced.height_bits() > 14_000 else sympy.Rational
    return kind.from_coprime_ints(int(reduced.p), int(reduced.q))


def rounded(number: fmpq, digits: int, rounding: str = ROUND_HALF_EVEN) -> Decimal:
    """The number to so many significant digits, trailing zeros kept."""
    if number == 0:
        return Decimal(0)
    context = Context(prec=digits, rounding=rounding, Emin=MIN_EMIN, Emax=MAX_EMAX)
    # FLINT prints long integers quickly, and past Python's limit of 4,300 digits.
    result = context.divide(Decimal(str(number.p)), Decimal(str(number.q)))
    return context.quantize(result, Decimal((0, (1,), result.adjusted() - digits + 1)))


def to_double(number: fmpq) -> float:
    """Correctly rounded, however long the numerator and the denominator are."""
    return int(number.p) / int(number.q)


def decimal_text(number: Decimal) -> str:
    return str(number).lower()


def to_float(number: Decimal, digits: int) -> sympy.Float:
    """A SymPy float that prints these digits."""
    exact = to_rational(number)
    return sympy.Float(exact, digits) if exact else sympy.Float(0)


def decimal_length(number: fmpz) -> int:
    return len(str(abs(number)))


@contextmanager
def long_integers() -> Iterator[None]:
    """Lift Python's limit of 4,300 digits while our own answers are printed."""
    limit = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(0)
    try:
        yield
    finally:
        sys.set_int_max_str_digits(limit)
