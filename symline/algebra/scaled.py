"""A rational function in doubles, with no cancellation, overflow or underflow on the way.

Write each symbol x in its odds t = (x − low)/(high − x), or t = x − low where it has no upper
end. A stationary mean is then nearly always a quotient of two polynomials in t whose coefficients
are positive, so nothing cancels. The terms can still be far outside the range of doubles, so each
is kept as a base-2 logarithm, and only its ratio to the largest term is ever formed.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy  # `scaled_quotient` is exported as it stands, so it needs the module's own name.
import sympy
from flint import arb, fmpz_mpoly
from numpy.typing import ArrayLike, NDArray

from symline.algebra.odds import Coefficients, dense, in_odds, raised
from symline.algebra.ranges import UNIT, Range, closed
from symline.algebra.ratio import Ratio
from symline.base.budget import Cost, Deadline, require
from symline.base.errors import InputError
from symline.base.progress import report_progress
from symline.base.settings import flint_setting

_MOST_RAISES = 40
"""Pólya's theorem may need any number of factors, so the search has to stop somewhere."""
_MOST_CANCELLATION = 32
"""The terms' sizes may add up to so many times their sum: that loses 5 of a double's 53 bits."""
_BITS = (128, 1024, 8192, 65536)
"""The working precisions to try in turn, where doubles cancel."""
_SMALLER = "fewer symbols or smaller buffers"


@dataclass(frozen=True, eq=False)
class OddsForm:
    """A rational function as two arrays of integer coefficients of the powers of the odds."""

    top: Coefficients
    bottom: Coefficients

    @classmethod
    def of(cls, ratio: Ratio, ranges: Sequence[Range]) -> "OddsForm":
        """For a function whose symbols lie in these closed ranges."""
        require(Cost(1e-5 * ratio.terms), "writing out the formula", _SMALLER)
        stretched = {
            x: r.low + x * (r.high - r.low if r.has_high else 1)
            for x, r in zip(ratio.symbols, ranges, strict=True)
            if r not in (UNIT, closed(sympy.S.Zero))
        }
        if stretched:
            ratio = ratio.subs(stretched, ratio.symbols)
        sides = [dense(ratio.numerator), dense(ratio.denominator)]
        shape = numpy.maximum(sides[0].shape, sides[1].shape)
        bounded = [axis for axis, r in enumerate(ranges) if r.has_high]
        top, bottom = (in_odds(_padded(side, shape), bounded) for side in sides)
        return cls(top, bottom)._with_one_sign()

    def _with_one_sign(self) -> "OddsForm":
        """Multiply both sides by 1 + t while that may help, as in Pólya's theorem."""
        form, deadline = self, Deadline("writing out the formula", _SMALLER)
        for done in range(_MOST_RAISES):
            if not form.subtracts:
                return OddsForm(-form.top, -form.bottom) if form.bottom.min() < 0 else form
            if form.top.size > 4 * self.top.size + 1000:
                break
            deadline.check()
            report_progress("steps in preparing the formula for floats", done)
            for axis in numpy.flatnonzero(numpy.array(self.top.shape) > 1).tolist():
                form = OddsForm(raised(form.top, axis), raised(form.bottom, axis))
        return self

    @property
    def subtracts(self) -> bool:
        return any(side.min() < 0 < side.max() for side in (self.top, self.bottom))

    @cached_property
    def tables(self) -> tuple[NDArray[numpy.float64], NDArray[numpy.float64]]:
        """The two sides as `scaled_quotient` takes them."""
        return _table(self.top), _table(self.bottom)


def _padded(array: Coefficients, shape: NDArray[numpy.int64]) -> Coefficients:
    padded = numpy.zeros(shape, dtype=object)
    padded[tuple(map(slice, array.shape))] = array
    return padded


def _table(array: Coefficients) -> NDArray[numpy.float64]:
    places = numpy.nonzero(array)
    split = [(c / (1 << c.bit_length()), c.bit_length()) for c in array[places]]
    return numpy.column_stack([split, *places])


def scaled_quotient(
    top: numpy.ndarray, bottom: numpy.ndarray, odds: "list[numpy.ndarray | float]"
) -> numpy.ndarray:
    """The quotient of two polynomials in t_1 = odds[0]/odds[1], t_2 = odds[2]/odds[3], ...

    A row (c, p, k_1, k_2, ...) of a table is the term c * 2^p * t_1^k_1 * t_2^k_2 * ...
    """
    parts = numpy.broadcast_arrays(*odds)
    values = numpy.reshape(parts, (len(parts), -1))
    mantissas, exponents = numpy.frexp(numpy.where(values > 0, values, 1))
    exponents = numpy.where(values > 0, exponents, -1e8)  # Zero counts as vanishingly small.
    # log2(t) is coarse + fine, and sums of multiples of the coarse parts are exact.
    logs = numpy.log2(mantissas[::2] / mantissas[1::2])
    fine = logs - numpy.round(logs * 1024) / 1024
    coarse = logs - fine + exponents[::2] - exponents[1::2]
    result = numpy.empty(values.shape[1])
    block = 1 + 100_000 // len(bottom)
    for first in range(0, len(result), block):
        points, sums, scales = slice(first, first + block), [], []
        for table in (top, bottom):
            sizes = table[:, 1:2] + table[:, 2:] @ coarse[:, points]
            scales.append(sizes.max(axis=0))
            sums.append(table[:, 0] @ 2 ** (sizes - scales[-1] + table[:, 2:] @ fine[:, points]))
        half = 2 ** ((scales[0] - scales[1]) / 2)
        result[points] = sums[0] / sums[1] * half * half
    return result.reshape(parts[0].shape)


def evaluate(ratio: Ratio, arguments: Sequence[ArrayLike]) -> NDArray[numpy.float64]:
    """The function at real numbers or arrays, one for each symbol, to about 13 digits.

    Points at which the doubles would cancel are computed again in longer arithmetic. Where the
    function is 0/0 at an end of (0, 1), the result is a limit from inside.
    """
    if any(numpy.iscomplexobj(x) for x in arguments):
        raise InputError("a formula is evaluated at real numbers only")
    points = numpy.array(numpy.broadcast_arrays(*(numpy.asarray(x, float) for x in arguments)))
    flat = points.reshape(len(points), -1)
    result = numpy.full(flat.shape[1], numpy.nan)
    finite = numpy.isfinite(flat).all(axis=0)
    pending, positive = finite.copy(), finite & (flat >= 0).all(axis=0)
    if ratio:
        for bounded in numpy.unique(flat[:, positive].T <= 1, axis=0):
            group = numpy.flatnonzero(positive & ((flat.T <= 1) == bounded).all(axis=1))
            result[group], pending[group] = _in_doubles(ratio, flat[:, group], tuple(bounded))
    for index in numpy.flatnonzero(pending):
        result[index] = _in_balls(ratio, flat[:, index].tolist())
    return result.reshape(points.shape[1:])


@lru_cache(maxsize=16)
def _odds_form(ratio: Ratio, bounded: tuple[bool, ...]) -> OddsForm:
    return OddsForm.of(ratio, [UNIT if x else closed(sympy.S.One) for x in bounded])


def _in_doubles(
    ratio: Ratio, points: NDArray[numpy.float64], bounded: tuple[bool, ...]
) -> tuple[NDArray[numpy.float64], NDArray[numpy.bool_]]:
    """The values, and which of them have lost digits."""
    form = _odds_form(ratio, bounded)
    odds = []
    for x, unit in zip(points, bounded, strict=True):
        odds += [x, 1 - x] if unit else [x - 1, 1.0]
    doubtful = numpy.zeros(points.shape[1], dtype=bool)
    with numpy.errstate(all="ignore"):
        if form.subtracts:
            for table in form.tables:
                doubtful |= ~(abs(scaled_quotient(abs(table), table, odds)) < _MOST_CANCELLATION)
        return scaled_quotient(*form.tables, odds), doubtful


def _in_balls(ratio: Ratio, point: list[float]) -> float:
    for bits in _BITS:
        with flint_setting("prec", bits):
            top, bottom = (_ball(x, point) for x in (ratio.numerator, ratio.denominator))
            if bottom.is_zero():
                break
            if (found := top / bottom).is_zero() or found.rel_accuracy_bits() > 53:
                return float(found)
    return numpy.nan


def _ball(polynomial: fmpz_mpoly, point: list[float]) -> arb:
    total = arb(0)
    for powers, coefficient in polynomial.terms():
        term = arb(coefficient)
        for x, k in zip(point, powers, strict=True):
            term *= arb(x) ** k
        total += term
    return total
