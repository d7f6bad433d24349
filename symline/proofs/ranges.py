"""The range of a claim's symbol: as the user states it, or as an assumption implies it."""

import re
from typing import TypeAlias

import sympy
from sympy import S, oo

from symline.algebra.ranges import Range, slope_and_root, whole_numbers
from symline.base.errors import InputError, quoted
from symline.base.parameters import Number, read_number

RangeLike: TypeAlias = Number | range | tuple[Number, Number] | sympy.Set
"""Text such as "1:6", "1:", "(0, 1/2]" or "positive"; a `range`; a pair of open ends; a set."""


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
    if relation == "!=" or not (linear := slope_and_root(amount)):
        return None
    [symbol], (slope, root), closed = amount.free_symbols, linear, relation != ">"
    above, below = Range(root, has_low=closed), Range(high=root, has_high=closed)
    if relation == "==":
        return symbol, above & below
    return symbol, above if slope > 0 else below
