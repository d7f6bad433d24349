"""Arithmetic on exact values, in the plainest number system that holds both operands."""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import sympy
from flint import fmpq

from symline.algebra.contents import Raw
from symline.algebra.ratio import Ratio
from symline.base.budget import Cost, require
from symline.base.errors import InputError
from symline.values.labelled import Labelled

Operation: TypeAlias = Callable[[Any, Any], Any]
"""One of `operator`'s functions, which serve fractions, intervals, formulas and arrays alike."""


def exactly(operation: Operation, left: Labelled, right: Labelled) -> fmpq | Ratio | sympy.Expr:
    first, second = left.content.number, right.content.number
    if operation is operator.truediv and not right:
        raise ZeroDivisionError("division by zero")
    if operation is operator.pow:
        if first == 0 and not right.symbols and right.value.is_negative:
            raise ZeroDivisionError("zero has no negative power")
        if second is not None and first not in (0, 1, -1):
            _require_power(left.raw, float(min(abs(second), 10**9)))
        if second is not None and second.q == 1 and isinstance(left.raw, fmpq | Ratio):
            return left.raw ** int(second.p)
        if not left.symbols and left.value.is_negative and (second is None or second.q != 1):
            raise InputError("a negative number has only whole powers")
    elif first is not None and second is not None:
        return operation(first, second)
    elif all(isinstance(x.raw, fmpq | Ratio) for x in (left, right)):
        symbols = tuple(dict.fromkeys([*left.symbols, *right.symbols]))
        return operation(as_ratio(left, symbols), as_ratio(right, symbols))
    return operation(left.value, right.value)


def _require_power(base: Raw, exponent: float) -> None:
    if isinstance(base, Ratio):
        degrees = map(max, base.numerator.degrees(), base.denominator.degrees())
        terms = math.prod(min(1 + exponent * int(degree), 1e30) for degree in degrees)
        size = terms * exponent * base.terms.bit_length() / 8
    else:
        size = exponent * (base.height_bits() if isinstance(base, fmpq) else 1) / 8
    require(Cost(1e-7 * size, 40 * size), "this exact power", "digits or floats in its place")


def as_ratio(value: Labelled, symbols: tuple[sympy.Symbol, ...]) -> Ratio:
    """An exact value as a rational function of these symbols."""
    if not isinstance(value.raw, Ratio):
        return Ratio.from_sympy(value.value, symbols)
    return value.raw if value.raw.symbols == symbols else value.raw.subs({}, symbols)
