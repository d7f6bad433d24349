"""A value at a great length h, from its values at a few short ones. None of this is a proof.

The estimate is the polynomial in 1/h through the points. Its error is judged by *rival* fits, each
with another power of h in place of the highest. A law that changes past the last point leaves only
a faint term that grows with h, so rivals with such terms must agree too, unless that is ruled out.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence

from flint import fmpq, fmpq_mat

from symline.algebra.decimals import to_fmpq
from symline.algebra.interval import Interval

Points = Mapping[int, Interval]
"""By rising length."""

FEWEST_POINTS, _MOST_POINTS = 5, 7
_FADING, _GROWING = (1.5,), (1.5, 0.5, -1)
"""The rivals' powers of 1/h."""
_MARGIN, _WIDE_MARGIN = 2, 5
_STEADY = fmpq(1, 10)


def extrapolated(points: Points, length: int, has_one_scale: bool) -> Interval:
    """`has_one_scale` if nothing rare or slow can be hidden behind the term in 1/h."""
    lengths = list(points)[-_MOST_POINTS:]
    best = _weights(lengths, range(len(lengths)), length)
    is_plain = has_one_scale and _falls_steadily(points)
    powers, margin = (_FADING, _MARGIN) if is_plain else (_GROWING, _WIDE_MARGIN)

    def spread(some: Sequence[int]) -> fmpq:
        gaps = (_weighed(x, points) for x in _disagreements(some, powers, length))
        return max(abs(x).upper for x in gaps)

    # One set of points may fit by luck, and then every rival agrees.
    others = max(spread(lengths[1:]), spread(lengths[:-1]))
    found = _weighed(best, points)
    doubt = margin * max(spread(lengths), others / (5 if is_plain else 2))
    return Interval.around(found.middle, found.radius + doubt)


def _falls_steadily(points: Points) -> bool:
    """Whether the slope against 1/h changes little, and ever less, over the last three steps."""
    last = [(fmpq(1, h), x.middle) for h, x in list(points.items())[-4:]]
    first, second, third = ((y - x) / (b - a) for (a, x), (b, y) in itertools.pairwise(last))
    return bool(abs(third - second) < abs(second - first) < third * _STEADY)


def _disagreements(
    lengths: Sequence[int], powers: Sequence[float], length: int
) -> Iterator[dict[int, fmpq]]:
    usual = _weights(lengths, range(len(lengths)), length)
    for power in powers:
        rival = _weights(lengths, [*range(len(lengths) - 1), power], length)
        yield {h: rival[h] - usual[h] for h in lengths}


def _weights(lengths: Sequence[int], powers: Sequence[float], length: int) -> dict[int, fmpq]:
    """Of the points, in the value at `length` of the fit with these powers of 1/h."""

    def term(h: int, power: float) -> fmpq:
        return fmpq(h) ** -power if isinstance(power, int) else to_fmpq(h**-power)

    terms = fmpq_mat([[term(h, power) for h in lengths] for power in powers])
    wanted = fmpq_mat([[term(length, power)] for power in powers])
    return dict(zip(lengths, terms.solve(wanted).entries(), strict=True))


def _weighed(weights: Mapping[int, fmpq], points: Points) -> Interval:
    terms = (Interval.around(weight) * points[h] for h, weight in weights.items())
    return sum(terms, Interval.around(fmpq(0)))
