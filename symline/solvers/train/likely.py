"""What is probably true of a passage on a long chain, with errors. None of this is a proof.

An error adds up the spread among the rounds of the last three ranks, the chance of the states at
which the starting law is unresolved, and what follows from the miss of Little's law. That mean
comes from a solve of its own, so the miss is a true error of these trains, not an estimate of one.
"""

import itertools
import math
from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import sympy
from flint import arb, fmpq

from symline.algebra.balls import as_enclosure
from symline.algebra.decimals import to_fmpq
from symline.algebra.interval import Interval
from symline.chain.floats import Floats
from symline.solvers.passage.laws import Epochs, Law
from symline.solvers.passage.model import Passage, pace
from symline.solvers.train.costs import FIRST_RANKS
from symline.solvers.train.tails import BANDS, NEGLIGIBLE, Curve, Tails
from symline.values.value import Value

Likely = tuple[Floats, Floats]
"""Values, and their errors."""

_SPREADS = 1.5, 4.0, 4.0
"""The factors on the distance to the rounds of each of the last three ranks."""
_IN_BULK = 2.5
"""A further factor for the chances of the first band, whose bases suit the moments instead."""
_MARGIN = 3
"""On the miss of Little's law."""
_NEARBY = np.array([-0.5, -0.25, 0, 0.25, 0.5])
"""In standard deviations. A curve's error changes sign, so its neighbours' errors count too."""
_UNKNOWN = 1e100


class Suspicions(NamedTuple):
    unseen: float
    """The chance of starting in an unresolved state."""
    miss: float
    """Of Little's law."""
    wait: float
    """The longest that one link can be expected to hold a packet up."""


class LikelyLaw(Law):
    """At the latest rank, in balls that probably hold the truth. Inside, time is the chain's own.

    `asked` collects every number that has been labelled outside a table. Its `label` adds the
    `note` to one that has too few digits.
    """

    def __init__(
        self, passage: Passage, tails: Tails, suspicions: Suspicions, digits: int, note: str
    ) -> None:
        super().__init__(passage)
        self._tails, self._digits, self._note = tails, digits, note
        self._unseen, self._miss, self._wait = suspicions
        self._unit = passage.tick * pace(passage.chain)
        self._bulk = tails.readings(0, -1)[-1].curve
        self._horizon = self._bulk.time_of(NEGLIGIBLE) - math.log(NEGLIGIBLE) * self._wait
        self.asked: list[Interval] = []

    @property
    def is_complete(self) -> bool:
        return all(Value.settled(x, self._digits).digits == self._digits for x in self.asked)

    def lift(self, parameter: sympy.Expr) -> arb:
        return arb(to_fmpq(parameter))

    def label(self, number: arb) -> Value:
        return self._counted(as_enclosure(number))

    def _counted(self, likely: Interval) -> Value:
        self.asked.append(likely)
        found = Value.settled(likely, self._digits)
        return found if found.digits == self._digits else found.named(found.name, [self._note])

    def label_in_table(self, number: arb) -> Value:
        return Value.settled(as_enclosure(number), self._digits)

    def moments(self, order: int) -> list[arb]:
        values, errors = self._judged(0, lambda x: np.array([x.mean, x.variance]))
        lever = 2 * (math.sqrt(self._bulk.variance) + self._wait)
        errors += _MARGIN * self._miss * np.array([1, lever])
        errors += self._unseen * self._horizon ** np.array([1, 2])
        unit = self.lift(self._unit)
        return [arb(values[k], errors[k]) * unit ** (k + 1) for k in range(order)]

    def epochs(self) -> Epochs:
        for epoch in itertools.count():
            yield self._within(epoch - 1, epoch), self._within(epoch, math.inf)

    def cumulated(self, before: arb, chance: arb, tail: arb) -> arb:
        return 1 - tail

    def between(self, low: sympy.Expr, high: sympy.Expr) -> arb:
        first, last = (float(self._whole(x / self._unit)) for x in (low, high))
        return self._within(first, last) if first < last else arb(0)

    def _whole(self, time: sympy.Expr) -> sympy.Expr:
        time = min(time, sympy.Integer(10**100)) if time.is_finite else time
        return time if self._bulk.continuous else sympy.floor(time)

    def _within(self, low: float, high: float) -> arb:
        """It is read in the band of its start, which has the most of it."""
        if low < 0:
            return arb(1) if high == math.inf else 1 - self._within(high, math.inf)
        band = next(k for k in range(BANDS) if low < self._tails.end_of(k))
        if self._tails.end_of(band) + 1 < high < math.inf:
            return self._within(low, math.inf) - self._within(high, math.inf)
        value, error = self._in_band(band, low, high)
        return arb(min(max(value, 0), 1), min(error + self._unseen, 1))

    def _in_band(self, band: int, low: float, high: float) -> tuple[float, float]:
        offsets = _NEARBY * math.sqrt(self._bulk.variance)
        if not self._bulk.continuous:
            offsets = np.sign(offsets) * np.ceil(abs(offsets))

        def read(curve: Curve) -> Floats:
            later = curve.beyond(high + offsets) if high < math.inf else 0
            return curve.beyond(low + offsets) - later

        values, errors = self._judged(band, read)
        sizes, middle = np.maximum(abs(values), errors) + NEGLIGIBLE, len(offsets) // 2
        shares = np.minimum(sizes[middle] / sizes, 1)
        slopes = abs(np.diff(values)) / np.diff(offsets).clip(offsets[middle + 1])
        shifted = _MARGIN * self._miss * slopes[middle - 1 : middle + 1].max()
        return values[middle], (errors * shares).max() * (1 if band else _IN_BULK) + shifted

    def _judged(self, band: int, read: Callable[[Curve], Floats]) -> Likely:
        stages = [self._tails.readings(band, k) for k in range(-FIRST_RANKS, 0)]
        if not all(len(x) > 1 for x in stages):
            values = read(self._bulk)
            return values, np.full_like(values, _UNKNOWN)
        found = np.array([[read(x.curve) for x in stage] for stage in stages])
        values = found[-1].mean(axis=0)
        distances = abs(found - values).max(axis=1)
        return values, np.max([k * x for k, x in zip(_SPREADS, distances, strict=True)], axis=0)

    def quantile(self, level: fmpq) -> Value:
        """It lies between the first time that may be enough, and the first that probably is."""
        rest = arb(1 - level)
        earliest = self._first(float(rest), lambda tail: not tail > rest)
        latest = self._first(float(rest), lambda tail: tail <= rest)
        unit = to_fmpq(self._unit)
        likely = Interval(*(to_fmpq(x) * unit for x in (earliest, latest)))
        found = self._counted(likely)
        if likely.radius or unit != 1:
            return found
        return Value("approximate", Decimal(int(latest)), len(str(int(latest))), error=Decimal(0))

    def _first(self, chance: float, is_enough: Callable[[arb], bool]) -> float:
        """The search begins at the bulk's own guess, so that no band is worked on in vain."""
        bulk = self._bulk

        def is_past(time: float) -> bool:
            return is_enough(self._within(time, math.inf))

        low = high = bulk.time_of(max(chance, 1e-3))
        step = math.ceil(math.sqrt(bulk.variance) * bulk.rate / 8 + 1e-9) / bulk.rate
        while low >= 0 and is_past(low):
            low, high = low - step, low
        while not is_past(high):
            if high > self._horizon:
                return _UNKNOWN
            low, high = high, high + step
        while high - low > (1e-10 * step if bulk.continuous else 1):
            middle = (low + high) / 2 if bulk.continuous else (low + high) // 2
            low, high = (low, middle) if is_past(middle) else (middle, high)
        return max(high, 0)
