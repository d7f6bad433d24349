"""The values that a line's symbols may take, as far as each link says by itself."""

import itertools
from collections.abc import Iterator

import sympy

from symline.algebra.ranges import Range, closed, slope_and_root
from symline.model.line import Line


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
            if slope > 0:
                lows[symbol].append(root)
            else:
                highs[symbol].append(root)
    usual = sympy.oo if line.continuous or line.step is not None else sympy.S.One
    lengths = {x for length in line.burst or () if length is not None for x in length.free_symbols}
    ranges = {}
    for x in line.symbols:
        high = min(highs[x], default=sympy.oo if x in lengths else usual)
        floor = sympy.S.Zero if high > 0 else high - 1
        ranges[x] = closed(max(lows[x], default=floor), high)
    return ranges


def _never_negative(line: Line) -> Iterator[sympy.Expr]:
    for weight in filter(None, (*(line.failure or ()), *(line.repair or ()))):
        yield weight
        if not line.continuous:
            yield sympy.expand(1 - weight * line.epoch)
    for link in line.sound_links:
        for i, j in itertools.product(range(link.phases), repeat=2):
            yield link.moving[i][j]
            if i != j or not line.continuous:
                yield link.quiet[i][j]
    for success, length in zip(line.speeds, line.burst or (), strict=False):
        if length is not None:
            # A burst ends with probability 1/length, and starts with erasure/(length·success).
            erasure = 1 - success
            yield erasure
            yield length - 1
            yield sympy.expand(length * success - erasure)
