"""The values that a line's symbols may take, as far as each link says by itself."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import sympy

from symline.model.line import Line


@dataclass(frozen=True)
class Range:
    """The numbers from `low` to `high`, or from `low` on if `high` is None."""

    low: sympy.Rational = sympy.S.Zero
    high: sympy.Rational | None = None

    def describe(self, name: str) -> str:
        return (
            f"{name} >= {self.low}" if self.high is None else f"{self.low} <= {name} <= {self.high}"
        )


UNIT = Range(sympy.S.Zero, sympy.S.One)


def slope_and_root(expression: sympy.Expr) -> tuple[sympy.Rational, sympy.Rational] | None:
    """The a and b of a·(x − b), if the expression is of that form in one symbol x."""
    if len(expression.free_symbols) != 1 or not expression.is_polynomial():
        return None
    slope, *rest = sympy.Poly(expression, *expression.free_symbols).all_coeffs()
    return (slope, -rest[0] / slope) if len(rest) == 1 else None


def symbol_ranges(line: Line) -> dict[sympy.Symbol, Range]:
    """Where no probability or rate that is linear in a single symbol turns negative.

    A symbol that is in no such parameter is taken for a probability, or on a line with rates for
    any positive number. So is a burst's length.
    """
    lows: dict[sympy.Symbol, list[sympy.Rational]] = {x: [] for x in line.symbols}
    highs: dict[sympy.Symbol, list[sympy.Rational]] = {x: [] for x in line.symbols}
    for weight in _never_negative(line):
        if found := slope_and_root(weight):
            (symbol,), (slope, root) = weight.free_symbols, found
            (lows if slope > 0 else highs)[symbol].append(root)
    usual = None if line.continuous or line.step is not None else sympy.S.One
    lengths = {x for length in line.burst or () if length is not None for x in length.free_symbols}
    ranges = {}
    for x in line.symbols:
        high = min(highs[x], default=None if x in lengths else usual)
        floor = sympy.S.Zero if high is None or high > 0 else high - 1
        ranges[x] = Range(max(lows[x], default=floor), high)
    return ranges


def _never_negative(line: Line) -> Iterator[sympy.Expr]:
    for link in line.links:
        for i, j in itertools.product(range(link.phases), repeat=2):
            yield link.moving[i][j]
            if i != j or not line.continuous:
                yield link.quiet[i][j]
    for p, length in zip(line.speeds, line.burst or (), strict=False):
        if length is not None:
            yield from (1 - p, length - 1, sympy.expand(length * p - (1 - p)))
