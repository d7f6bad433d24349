"""Arithmetic on formulas that refuses before a short claim grows beyond all use."""

import math
import operator
from collections.abc import Callable

from symline.algebra.ratio import Ratio
from symline.base.budget import Cost, require
from symline.base.errors import LimitError
from symline.base.progress import report_progress

_MOST_TERMS = 3_000_000
MOST_BITS = 10_000_000
_MOST_DEGREE = 3000
_NOTABLE_TERMS = 10_000


def too_large() -> LimitError:
    return LimitError(
        "the claim grows too large when multiplied out.\n"
        "This limit is fixed: try lower powers, or a symbol of its own for a long part."
    )


def _require_room(terms: int, degree: int, bits: int, most_bits: int) -> None:
    if terms > _MOST_TERMS or degree >= _MOST_DEGREE or bits > most_bits:
        raise too_large()
    require(Cost(2e-8 * terms * bits), "multiplying the claim out", "lower powers")


def guarded(
    combine: Callable[[Ratio, Ratio], Ratio], a: Ratio, b: Ratio, most_bits: int = MOST_BITS
) -> Ratio:
    parts = [(x.numerator, x.denominator) for x in (a, b)]
    degrees = [map(max, top.degrees(), bottom.degrees()) for top, bottom in parts]
    counts = [int(m + n + 1) for m, n in zip(*degrees, strict=True)]
    terms = min(math.prod(counts), a.terms * b.terms)
    _require_room(terms, max(counts) - 1, bits_of(a) + bits_of(b), most_bits)
    if terms > _NOTABLE_TERMS:
        report_progress("terms of the claim multiplied out", terms)
    return combine(a, b)


def bits_of(x: Ratio) -> int:
    return int(max(c.bit_length() for p in (x.numerator, x.denominator) for c in p.coeffs()))


def power(base: Ratio, exponent: int, most_bits: int = MOST_BITS) -> Ratio:
    """Its size is judged before the first product, so that nested powers are refused at once."""
    k = abs(exponent)
    for part in filter(None, (base.numerator, base.denominator)):
        degrees = [k * int(d) for d in part.degrees()]
        bits = k * (int(sum(map(abs, part.coeffs()))).bit_length() - 1)
        _require_room(1, max(degrees), bits, most_bits)
        terms = min(math.prod(d + 1 for d in degrees), math.comb(len(part) + k - 1, len(part) - 1))
        _require_room(terms, 0, bits, most_bits)
        if k > 1:
            # Finding the sign of a power costs far more than multiplying it out.
            require(
                Cost(3e-10 * terms * bits * sum(degrees)), "a power in the claim", "lower powers"
            )
    result = base**0
    for bit in bin(abs(exponent))[2:]:
        result = guarded(operator.mul, result, result)
        result = guarded(operator.mul, result, base) if bit == "1" else result
    return result**-1 if exponent < 0 else result
