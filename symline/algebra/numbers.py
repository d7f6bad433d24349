"""The number systems in which answers are worked out.

| System | Numbers | Used for |
| --- | --- | --- |
| `FRACTIONS` | `fmpq` | exact answers on a numeric line |
| `Formulas(symbols)` | `Ratio` | exact answers on a line with symbols |
| `INTERVALS` | `Interval` | certified and approximate answers |

A measure's arithmetic is written once, as a `Combine`, and runs in whichever the solver uses.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Protocol, Self, TypeAlias, TypeVar

import sympy
from flint import fmpq, fmpz_mpoly

from symline.algebra.decimals import to_fmpq
from symline.algebra.interval import Interval
from symline.algebra.ratio import Ratio, Symbols

Exact: TypeAlias = fmpq | Ratio
"""A fraction, or a quotient of polynomials."""
Whole: TypeAlias = int | fmpz_mpoly
"""The numerator or denominator of such a number."""


class Field(Protocol):
    """A number with the four operations. It is false only if it is exactly zero."""

    def __add__(self, other: Self, /) -> Self: ...
    def __sub__(self, other: Self, /) -> Self: ...
    def __mul__(self, other: Self, /) -> Self: ...
    def __truediv__(self, other: Self, /) -> Self: ...
    def __bool__(self) -> bool: ...


N = TypeVar("N", bound=Field)
N_co = TypeVar("N_co", bound=Field, covariant=True)


class NumberSystem(Protocol[N_co]):
    """Called with a parameter of the line, it returns that parameter as one of its numbers."""

    def __call__(self, parameter: sympy.Expr, /) -> N_co: ...


class Combine(Protocol):
    """Turns the long-run means of some rewards into answers, by + − * / alone."""

    def __call__(self, means: list[N], lift: NumberSystem[N], /) -> Sequence[N]: ...


@dataclass(frozen=True)
class Formulas:
    """The rational functions of some symbols."""

    symbols: Symbols

    def __call__(self, parameter: sympy.Expr, /) -> Ratio:
        return Ratio.from_sympy(parameter, self.symbols)


def _point(parameter: sympy.Expr, /) -> Interval:
    return Interval.around(to_fmpq(parameter))


FRACTIONS: NumberSystem[fmpq] = to_fmpq
INTERVALS: NumberSystem[Interval] = _point


def cleared(parameters: Sequence[sympy.Expr], symbols: Symbols) -> tuple[list[Whole], Whole]:
    """Numerators over the least common denominator, which is an int unless it has symbols."""
    if not symbols:
        scale = math.lcm(*(int(x.q) for x in parameters))
        return [int(x.p) * (scale // int(x.q)) for x in parameters], scale
    ratios = [Ratio.from_sympy(x, symbols) for x in parameters]
    one = Ratio.from_sympy(1, symbols).numerator
    common = reduce(lambda a, b: a * (b / a.gcd(b)), (x.denominator for x in ratios), one)
    tops = [x.numerator * (common / x.denominator) for x in ratios]
    return tops, int(common.leading_coefficient()) if common.is_constant() else common


def whole_bits(number: Whole) -> int:
    """The length of an integer, or of the sum of a polynomial's coefficients in size."""
    size = number if isinstance(number, int) else sum(map(abs, number.coeffs()))
    return int(size).bit_length()
