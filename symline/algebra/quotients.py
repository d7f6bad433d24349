"""Bounds on a quotient of polynomials in one variable, over an open range.

The range is the image of t > 0. If a polynomial's coefficients q_i in t share a sign, then
Σ p_i·t^i / Σ q_i·t^i is a weighted mean of the p_i/q_i. Zeros at the ends of the range do no harm.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

from flint import arb, fmpq, fmpz, fmpz_mpoly, fmpz_poly

from symline.algebra.decimals import to_fmpq
from symline.algebra.ranges import Range
from symline.base.budget import check_total_time

_MOST_HALVINGS = 6
_Pair = tuple[fmpz, fmpz]


class Unbounded(Exception):
    """No bound was found."""


@dataclass(frozen=True)
class OpenRange:
    low: fmpq
    high: fmpq | None
    """None if it has no end."""

    @classmethod
    def inside(cls, values: Range) -> "OpenRange":
        """For a range with a lower end."""
        return cls(to_fmpq(values.low), to_fmpq(values.high) if values.high.is_finite else None)

    @property
    def middle(self) -> fmpq:
        return self.low + 1 if self.high is None else (self.low + self.high) / 2

    def sign(self, polynomial: fmpz_mpoly) -> int:
        """1 or −1, which it has throughout."""
        own = _dense(polynomial)
        self.bound(polynomial, polynomial)
        return 1 if own(self.middle) > 0 else -1

    def bound(self, top: fmpz_mpoly, bottom: fmpz_mpoly) -> arb:
        """A ball that holds every value. It also proves that the bottom has no zero."""
        shares = [arb(p) / q for p, q in self._pairs(_dense(top), _dense(bottom), _MOST_HALVINGS)]
        return min(x.lower() for x in shares).union(max(x.upper() for x in shares))

    def _pairs(self, top: fmpz_poly, bottom: fmpz_poly, halvings: int) -> Iterator[_Pair]:
        check_total_time()
        degree = max(top.degree(), bottom.degree(), 0)
        above, below = (self._in_odds(x, degree).coeffs() for x in (top, bottom))
        pairs = [x for x in itertools.zip_longest(above, below, fillvalue=0) if any(x)]
        if pairs and all(q * pairs[0][1] > 0 for _, q in pairs):
            yield from pairs
        elif not halvings or not bottom(self.middle):
            raise Unbounded
        else:
            for half in (OpenRange(self.low, self.middle), OpenRange(self.middle, self.high)):
                yield from half._pairs(top, bottom, halvings - 1)

    def _in_odds(self, polynomial: fmpz_poly, degree: int) -> fmpz_poly:
        """At x = (low + high·t)/(1 + t), or low + t, times a factor that the degree fixes."""
        width = fmpq(1) if self.high is None else self.high - self.low
        scale = self.low.q * width.q
        whole = fmpz_poly([c * scale ** (degree - k) for k, c in enumerate(polynomial.coeffs())])
        moved = whole(fmpz_poly([(self.low * scale).p, (width * scale).p]))
        if self.high is None:
            return moved
        return _reversed(_reversed(moved, degree)(fmpz_poly([1, 1])), degree)


def _reversed(polynomial: fmpz_poly, degree: int) -> fmpz_poly:
    return fmpz_poly([polynomial[k] for k in range(degree, -1, -1)])


def _dense(polynomial: fmpz_mpoly) -> fmpz_poly:
    terms = polynomial.to_dict()
    return fmpz_poly([terms.get((k,), 0) for k in range(int(polynomial.degrees()[0]) + 1)])
