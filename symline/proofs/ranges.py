"""The values that one symbol of a claim may take."""

import re
from dataclasses import dataclass
from typing import TypeAlias

import sympy
from sympy import S, oo

from symline.base.errors import InputError, quoted
from symline.base.parameters import Number, read_number

RangeLike: TypeAlias = Number | range | tuple[Number, Number] | sympy.Set
"""Text such as "1:6", "1:", "(0, 1/2]" or "positive"; a `range`; a pair of open ends; a set."""


@dataclass(frozen=True)
class Range:
    """An interval with rational or infinite ends, or the whole numbers in one."""

    low: sympy.Expr = -oo
    high: sympy.Expr = oo
    has_low: bool = False
    has_high: bool = False
    whole: bool = False

    def __and__(self, other: "Range") -> "Range":
        low, high = max(self.low, other.low), min(self.high, other.high)
        has_low = all(x.has_low or x.low < low for x in (self, other))
        has_high = all(x.has_high or x.high > high for x in (self, other))
        if not (self.whole or other.whole):
            return Range(low, high, has_low, has_high)
        first = sympy.ceiling(low) if has_low else sympy.floor(low) + 1
        last = sympy.floor(high) if has_high else sympy.ceiling(high) - 1
        return whole_numbers(first, last)

    def __contains__(self, x: sympy.Rational) -> bool:
        above = x > self.low or (self.has_low and x == self.low)
        below = x < self.high or (self.has_high and x == self.high)
        return bool(above and below and (x.is_Integer or not self.whole))

    @property
    def is_empty(self) -> bool:
        return bool(self.low >= self.high and self.low not in self)

    @property
    def is_listed(self) -> bool:
        """Whether it has finitely many values, which a proof takes one by one."""
        return self.whole and self.has_low and self.has_high

    def pieces(self, t: sympy.Symbol) -> list[sympy.Expr]:
        """Functions of t in (0, 1) whose values cover the range: its inside, then its ends."""
        low, high, odds = self.low, self.high, t / (1 - t)
        if low == high:
            return [low]
        if low == -oo:
            inside = [odds, -odds, S.Zero] if high == oo else [high - odds]
        else:
            inside = [low + odds if high == oo else low + (high - low) * t]
        return inside + [low] * self.has_low + [high] * self.has_high

    def __str__(self) -> str:
        """As `read_range` reads it."""
        if self.whole:
            return f"{self.low if self.has_low else ''}:{self.high if self.has_high else ''}"
        return f"{'(['[self.has_low]}{self.low}, {self.high}{')]'[self.has_high]}"

    def describe(self, names: str) -> str:
        if not self.whole:
            return f"{names} in {self}"
        if self.low == self.high:
            return f"{names} = {self.low}"
        start = f" from {self.low}" * self.has_low
        return (
            f"whole {names}{start}" + f" {'to' if start else 'up to'} {self.high}" * self.has_high
        )


def whole_numbers(first: sympy.Expr, last: sympy.Expr = oo) -> Range:
    return Range(first, last, first != -oo, last != oo, whole=True)


REAL = Range()
PROBABILITY = Range(S.Zero, S.One)
POSITIVE = Range(S.Zero)
BUFFER_SIZES = whole_numbers(S.One)
_NAMED = {"probability": PROBABILITY, "positive": POSITIVE, "real": REAL, "whole": BUFFER_SIZES}


def read_range(given: RangeLike, name: str) -> Range:
    """What a user states for the symbol with this name."""
    what = f"the range of {name}"
    found = _read(given, what)
    if found is None:
        raise InputError(
            f"{what} is {quoted(given)}; write whole numbers as 1:6 or 1:, an interval as "
            f"(0,1/2], or one of {', '.join(_NAMED)}"
        )
    if found.is_empty:
        raise InputError(f"{what} is {quoted(given)}, which holds no value")
    return found


def _read(given: RangeLike, what: str) -> Range | None:
    def end(value: object) -> sympy.Expr:
        text = str(value).strip().lower()
        if text.lstrip("+-") in ("oo", "inf", "infinity", "∞"):
            return -oo if text[0] == "-" else oo
        return sympy.Rational(read_number(value, f"an end of {what}"))

    def between(low: object, high: object, has_low: bool, has_high: bool) -> Range:
        a, b = end(low), end(high)
        return Range(a, b, has_low and a.is_finite, has_high and b.is_finite)

    if isinstance(given, range):
        return whole_numbers(S(given.start), S(given.stop - 1)) if given.step == 1 else None
    if isinstance(given, tuple):
        return between(*given, False, False) if len(given) == 2 else None
    if isinstance(given, sympy.Interval):
        return between(given.start, given.end, not given.left_open, not given.right_open)
    if isinstance(given, sympy.Set):
        counted = given in (S.Naturals, S.Naturals0, S.Integers)
        return whole_numbers(given.inf) if counted else None
    text = str(given).strip().lower()
    if match := re.fullmatch(r"([(\[])([^,]+),([^,]+)([)\]])", text):
        return between(match[2], match[3], match[1] == "[", match[4] == "]")
    if match := re.fullmatch(r"(-?[0-9]+)? *: *(-?[0-9]+|oo|inf)?", text):
        return whole_numbers(end(match[1] or -oo), end(match[2] or oo))
    if re.fullmatch(r"[-+]?[0-9.][0-9./e+-]*", text):
        value = end(text)
        return Range(value, value, True, True, whole=bool(value.is_Integer))
    return _NAMED.get(text)


def assumed_range(symbol: sympy.Symbol) -> Range | None:
    """What a symbol's SymPy assumptions say, or None for a plain symbol."""
    if symbol.assumptions0 == sympy.Symbol("x").assumptions0:
        return None
    if not symbol.is_extended_real:
        raise InputError(
            f"the SymPy assumptions of {symbol} do not make it a real number, as a claim needs"
        )
    found = whole_numbers(-oo) if symbol.is_integer else REAL
    if symbol.is_extended_nonnegative:
        found &= Range(S.Zero, has_low=not symbol.is_extended_positive)
    if symbol.is_extended_nonpositive:
        found &= Range(high=S.Zero, has_high=not symbol.is_extended_negative)
    return found


def solved_range(amount: sympy.Expr, relation: str) -> tuple[sympy.Symbol, Range] | None:
    """Where `amount` is > 0, >= 0 or == 0, if it is a linear function of one symbol."""
    if len(amount.free_symbols) != 1 or relation == "!=" or not amount.is_polynomial():
        return None
    [symbol] = amount.free_symbols
    coefficients = sympy.Poly(amount, symbol).all_coeffs()
    if len(coefficients) != 2:
        return None
    root, closed = -coefficients[1] / coefficients[0], relation != ">"
    above, below = Range(root, has_low=closed), Range(high=root, has_high=closed)
    return symbol, above & below if relation == "==" else above if coefficients[0] > 0 else below
