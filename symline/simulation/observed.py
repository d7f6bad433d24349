"""What a set of replicas saw, and an interval for any function of that."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from symline.base.errors import InputError
from symline.simulation.batch import Counts, Reals
from symline.simulation.models import Coded, Model
from symline.simulation.replicas import Run
from symline.simulation.statistics import half_width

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
