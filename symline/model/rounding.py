"""Rows of floats, such as [1 - p, p], whose rounding keeps them from having the right sum."""

import numbers
from collections.abc import Sequence

import sympy

_DOUBLE, _SINGLE = sympy.Rational(1, 2**52), sympy.Rational(1, 2**23)
_HARMLESS = sympy.Rational(1, 10**12)


def mended(
    given: Sequence[object], row: Sequence[sympy.Expr], total: int, at_most: bool = False
) -> list[sympy.Expr]:
    """The `row`, which is `given` read exactly, with the sum `total` if only rounding kept it off.

    The allowance is what adding up the row in floats could lose. Within it a negative float is 0,
    and one entry takes up the gap: the one with the most digits, which is likely the computed
    one, of those that it barely changes; or else the largest. A row without floats stays as it is.
    """
    precisions = list(map(_precision, given))
    sizes = {i: abs(x) for i, x in enumerate(row) if x.is_number}
    allowance = len(row) * max(precisions) * sum(sizes.values())
    if not allowance:
        return list(row)
    found = [
        sympy.S.Zero if precision and -allowance <= x < 0 else x
        for x, precision in zip(row, precisions, strict=True)
    ]
    gap = sympy.expand(total - sympy.Add(*found))
    if not gap.is_number or abs(gap) > allowance or (at_most and gap >= 0):
        return found
    harmless = [i for i in sizes if precisions[i] and abs(gap) < _HARMLESS * sizes[i]]
    largest = max(sizes, key=sizes.__getitem__)
    found[max(harmless, key=lambda i: abs(row[i].p), default=largest)] += gap
    return found


def _precision(value: object) -> sympy.Rational:
    """The relative spacing of a float, and 0 for anything exact."""
    is_float = isinstance(value, numbers.Real) and not isinstance(value, numbers.Rational)
    if not (is_float or hasattr(value, "_mpf_")):
        return sympy.S.Zero
    return _SINGLE if getattr(value, "itemsize", 8) < 8 else _DOUBLE
