"""Arithmetic on formulas that refuses before a short claim grows beyond all use."""

import math
import operator
from collections.abc import Callable

from symline.core.budget import Cost, require
from symline.core.errors import LimitError
from symline.core.progress import report_progress
from symline.core.ratio import Ratio

_MOST_TERMS = 3_000_000
_MOST_BITS = 10_000_000
_MOST_DEGREE = 3000
_NOTABLE_TERMS = 10_000


def guarded(combine: Callable[[Ratio, Ratio], Ratio], a: Ratio, b: Ratio) -> Ratio:
    parts = [(x.numerator, x.denominator) for x in (a, b)]
    degrees = [map(max, top.degrees(), bottom.degrees()) for top, bottom in parts]
    counts = [int(m + n + 1) for m, n in zip(*degrees, strict=True)]
    terms, bits = min(math.prod(counts), a.terms * b.terms), bits_of(a) + bits_of(b)
    require(Cost(2e-8 * terms * bits), "multiplying the claim out", "lower powers")
    if terms > _NOTABLE_TERMS:
        report_progress("terms of the claim", terms)
    if terms > _MOST_TERMS or max(counts) > _MOST_DEGREE or bits > _MOST_BITS:
        raise LimitError("the claim grows too large when multiplied out")
    return combine(a, b)


def bits_of(x: Ratio) -> int:
    return int(max(c.bit_length() for p in (x.numerator, x.denominator) for c in p.coeffs()))


def power(base: Ratio, exponent: int) -> Ratio:
    result = base**0
    for bit in bin(abs(exponent))[2:]:
        result = guarded(operator.mul, result, result)
        result = guarded(operator.mul, result, base) if bit == "1" else result
    return result**-1 if exponent < 0 else result
