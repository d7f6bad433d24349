"""What a set of replicas saw, and an interval for any function of that."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from symline.base.errors import InputError
from symline.simulation.batch import Counts, Reals
from symline.simulation.models import Coded, Model
from symline.simulation.replicas import Run
from symline.simulation.statistics import half_width, half_widths
from symline.simulation.stopwatch import ENTRIES, SQUARES, SUM, TAILS, WEIGHT, Stopwatch

WITH_OWN_INTERVAL = ("quantile",)
"""The methods of `Observed` that need no jackknife."""

_GROUPS = 32
"""Every run has at least so many replicas, and a whole multiple."""


@dataclass(frozen=True)
class Observed:
    """Its methods are what a quantity's `in_simulation` names. Times are in the line's unit."""

    model: Model
    run: Run
    replicas: Counts

    @classmethod
    def of(cls, model: Model, run: Run) -> "Observed":
        return cls(model, run, np.arange(run.tally.stored.shape[1]))

    @property
    def steps(self) -> int:
        return self.run.length * len(self.replicas)

    def total(self, by_replica: Counts | Reals) -> float:
        return float(by_replica[self.replicas].sum())

    def mean(self, watched: int) -> float:
        looks, *sums = self.run.tally.watched
        return self.total(sums[watched]) / self.total(looks)

    def throughput(self) -> float:
        return self.total(self.run.tally.stored[-1]) / (self.steps * self.model.step_time)

    def mean_delay(self) -> float:
        self._require_feedback("delays")
        waited, delivered = map(self.total, (self.run.tally.waited, self.run.tally.stored[-1]))
        return waited / delivered * float(self.model.line.epoch)

    def blocking(self, link: int) -> float:
        self._require_feedback("blocking")
        offered, stored = (
            self.total(x[link]) for x in (self.run.tally.offered, self.run.tally.stored)
        )
        return (offered - stored) / max(offered, 1)

    def timed(self, stopwatch: Stopwatch) -> Reals:
        """Its tally, by replica."""
        return self.run.tally.timed[self.model.rows[stopwatch]][:, self.replicas]

    def entries(self, stopwatch: Stopwatch) -> int:
        return int(self.timed(stopwatch)[ENTRIES].sum())

    def moment(self, stopwatch: Stopwatch, order: int) -> float:
        """The mean of a time, or for order 2 its variance."""
        sums = self.timed(stopwatch).sum(axis=1).tolist()
        mean, square = sums[SUM] / sums[WEIGHT], sums[SQUARES] / sums[WEIGHT]
        found = mean if order == 1 else square - mean**2
        return float(found * float(self.model.line.epoch) ** order)

    def chance(self, stopwatch: Stopwatch, signs: Sequence[int]) -> float:
        """The sum of the chances of passing the marks, each with its sign."""
        sums = self.timed(stopwatch).sum(axis=1)
        return float(sums[TAILS:] @ signs) / float(sums[WEIGHT])

    def quantile(self, stopwatch: Stopwatch, level: float) -> tuple[float, float, float, bool]:
        """The estimate, the ends of its 95 % interval, and whether few replicas saw both sides.

        The interval holds each time at which the interval for the distribution holds the level.
        A jackknife would fail here, since a number of epochs jumps.
        """
        tally, line = self.timed(stopwatch), self.model.line
        weight, beyond = tally[WEIGHT], tally[TAILS:]
        tails = beyond.sum(axis=1) / weight.sum()
        widths = half_widths(beyond - np.outer(tails, weight)) / weight.mean()
        if tails[-1] + widths[-1] > 1 - level:
            raise InputError("in this run a time was too long for its quantile to be measured")
        found = int(np.argmax(tails <= 1 - level))
        above = int(np.argmax(tails + widths <= 1 - level))
        below = np.flatnonzero(tails[:found] - widths[:found] > 1 - level).max(initial=-1)
        low = 0 if below < 0 else stopwatch.marks[below] + (0 if line.continuous else 1)
        sides = beyond[max(found - 1, 0)] > 0, beyond[found] < weight
        is_seldom = min(x.mean() for x in sides) < 1 / 2
        marks = stopwatch.marks[found], low, stopwatch.marks[above]
        middle, low, high = (float(Fraction(x) * Fraction(line.epoch)) for x in marks)
        return middle, low, high, bool(is_seldom)

    def _require_feedback(self, what: str) -> None:
        if isinstance(self.model, Coded):
            raise InputError(f"with coding, the simulation measures no {what}")


def jackknife(estimator: Callable[[Observed], float], seen: Observed) -> tuple[float, float, bool]:
    """The estimate, the half-width of its 95 % interval, and whether most replicas agree exactly.

    Quenouille and Tukey's method: leaving out each group in turn shows the spread and the bias.
    """
    whole, groups = estimator(seen), seen.replicas % _GROUPS
    others = (replace(seen, replicas=seen.replicas[groups != k]) for k in range(_GROUPS))
    without = np.array(list(map(estimator, others)))
    pseudovalues = whole + (_GROUPS - 1) * (whole - without)
    is_seldom = bool(np.sum(without == np.median(without)) > _GROUPS / 2)
    # An event that was never seen may still happen three times in a run.
    floor = 3 / seen.total(seen.run.tally.watched[0]) if is_seldom else 0.0
    return float(pseudovalues.mean()), max(half_width(pseudovalues), floor), is_seldom
