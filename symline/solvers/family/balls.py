"""From FLINT's balls, whose arithmetic accounts for every rounding, to intervals."""

from collections.abc import Callable, Sequence

from flint import arb, fmpq

from symline.algebra.interval import Interval
from symline.base.errors import ConvergenceError
from symline.base.settings import flint_setting

PRECISIONS = tuple(128 << k for k in range(11))
"""The working precisions to try, in bits."""


def enclosed(compute: Callable[[], Sequence[arb]], digits: int) -> list[Interval]:
    """Repeat a computation of non-zero numbers with more bits until each has so many digits."""
    needed = 3.33 * digits + 4
    for bits in (x for x in PRECISIONS if x > needed):
        with flint_setting("prec", bits):
            balls = compute()
            if all(x.is_finite() and x.rel_accuracy_bits() > needed for x in balls):
                return [Interval(_fraction(x.lower()), _fraction(x.upper())) for x in balls]
    raise ConvergenceError(f"{digits} digits were not reached with {PRECISIONS[-1]:,} bits")


def _fraction(point: arb) -> fmpq:
    mantissa, exponent = point.man_exp()
    return mantissa * fmpq(2) ** int(exponent)
