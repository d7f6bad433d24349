"""The values that one symbol may take.

A `Range` is a set, whose ends may be open or infinite. An `Interval` encloses one unknown number,
and has arithmetic.
"""

from dataclasses import dataclass

import sympy
from sympy import S, oo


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
        return inside + [end for end, has in ((low, self.has_low), (high, self.has_high)) if has]

    def __str__(self) -> str:
        """As `read_range` reads it."""
        if self.whole:
            return f"{self.low if self.has_low else ''}:{self.high if self.has_high else ''}"
        left, right = "[" if self.has_low else "(", "]" if self.has_high else ")"
        return f"{left}{self.low}, {self.high}{right}"

    def describe(self, names: str) -> str:
        if not self.whole:
            return f"{names} in {self}"
        if self.low == self.high:
            return f"{names} = {self.low}"
        words = f"whole {names} from {self.low}" if self.has_low else f"whole {names}"
        if self.has_high:
            words += f" to {self.high}" if self.has_low else f" up to {self.high}"
        return words

    def inequality(self, name: str) -> str:
        """For a closed range with a lower end."""
        return f"{self.low} <= {name} <= {self.high}" if self.has_high else f"{name} >= {self.low}"


def whole_numbers(first: sympy.Expr, last: sympy.Expr = oo) -> Range:
    return Range(first, last, first != -oo, last != oo, whole=True)


def closed(low: sympy.Expr, high: sympy.Expr = oo) -> Range:
    """With each end that is finite."""
    return Range(low, high, low != -oo, high != oo)


UNIT = closed(S.Zero, S.One)


def slope_and_root(expression: sympy.Expr) -> tuple[sympy.Rational, sympy.Rational] | None:
    """The a and b of a·(x − b), if the expression is of that form in one symbol x."""
    if len(expression.free_symbols) != 1 or not expression.is_polynomial():
        return None
    slope, *rest = sympy.Poly(expression, *expression.free_symbols).all_coeffs()
    return (slope, -rest[0] / slope) if len(rest) == 1 else None
