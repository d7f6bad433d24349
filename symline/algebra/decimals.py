"""Exact rationals to and from decimals and SymPy, at any length."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import MAX_EMAX, MIN_EMIN, ROUND_HALF_EVEN, Context, Decimal
from typing import Protocol, TypeAlias

import sympy
from flint import fmpq, fmpz

from symline.base.errors import InputError
from symline.base.settings import Shared

_FORMAT = re.compile(
    r"(?P<layout>(?:.?[<>=^])?[-+ ]?z?#?\d*[,_]?)"
    r"(?:\.(?=[\d,_])(?P<precision>\d*)(?P<groups>[,_]?))?(?P<type>[eEfFgGn%]?)",
    re.S,
)


class Quotient(Protocol):
    """An int, a Fraction, or a rational of FLINT or SymPy."""

    @property
    def numerator(self) -> int: ...

    @property
    def denominator(self) -> int: ...


Exact: TypeAlias = Quotient | Decimal | float
"""Any number whose exact value `to_fmpq` can read."""


def to_fmpq(number: Exact) -> fmpq:
    """From an int, a Fraction, a Decimal, a SymPy rational, or a float's exact binary value."""
    if hasattr(number, "_mpf_") and not hasattr(number, "numerator"):
        negative, mantissa, exponent, _ = number._mpf_
        if not mantissa and exponent:
            raise ArithmeticError(f"{number} is not finite")
        return fmpq(-int(mantissa) if negative else int(mantissa)) * fmpq(2) ** int(exponent)
    if isinstance(number, Decimal | float):
        return fmpq(*number.as_integer_ratio())
    return fmpq(int(number.numerator), int(number.denominator))


class _LongRational(sympy.Rational):  # type: ignore[misc]
    """The same number, but it prints past Python's limit of 4,300 digits."""

    __slots__ = ()

    def _sympystr(self, printer: object) -> str:
        return str(to_fmpq(self))

    def __hash__(self) -> int:
        return hash(sympy.Rational.from_coprime_ints(self.p, self.q))


def to_rational(number: Exact) -> sympy.Rational:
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


def formatted(number: Decimal, spec: str, digits: int) -> str:
    """Like `format`, but never with more than `digits` significant digits: zeros would be false.

    Python's formats grow with its versions, so one that is not known here is refused, and the
    digits of the text are counted in the end.
    """
    if digits and not number:
        return format(number, spec)
    if parts := _FORMAT.fullmatch(spec):
        text = _within_digits(number, parts, digits)
        if len(re.sub(r"[eE][-+]\d+|\D", "", text).lstrip("0")) <= digits:
            return text
    raise InputError(f"the format {spec!r} is not known to show only the digits that a value has")


def _within_digits(number: Decimal, parts: re.Match[str], digits: int) -> str:
    def shown(number: Decimal, precision: int, kind: str) -> str:
        return format(number, f"{parts['layout']}.{precision}{parts['groups'] or ''}{kind}")

    kind, asked = parts["type"], int(parts["precision"] or digits)
    if not digits:
        return format(number, parts["layout"] + (".0%" if kind == "%" else ""))
    if kind not in ("f", "F", "%"):
        return shown(number, min(asked, digits - 1 if kind in ("e", "E") else digits), kind)
    places = digits - 1 - rounded(to_fmpq(number), digits).adjusted() - (2 if kind == "%" else 0)
    if places >= 0:
        return shown(number, min(asked, places) if parts["precision"] else places, kind)
    if kind == "%":
        return shown(Decimal(f"{number:f}e2"), digits - 1, "e") + "%"
    return shown(number, digits - 1, "e")


def to_float(number: Decimal, digits: int) -> sympy.Float:
    """A SymPy float that prints these digits."""
    exact = to_rational(number)
    return sympy.Float(exact, digits) if exact else sympy.Float(0)


def decimal_length(number: fmpz) -> int:
    return len(str(abs(number)))


@Shared
@contextmanager
def long_integers() -> Iterator[None]:
    """Lift Python's limit of 4,300 digits while our own answers are printed."""
    limit = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(0)
    try:
        yield
    finally:
        sys.set_int_max_str_digits(limit)
