"""How an allocation is scored: roughly for searching, finely for the last word."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from flint import fmpq

from symline.algebra.decimals import to_double, to_fmpq
from symline.algebra.interval import Interval
from symline.base.budget import Deadline, advising
from symline.base.progress import report_progress
from symline.chain.floats import Floats
from symline.chain.rules import build_chain
from symline.estimates.dbie import sweep_seconds
from symline.estimates.estimate import estimate
from symline.estimates.relay import Links
from symline.latency.mean import MEAN_DELAY
from symline.measures.evaluate import evaluate_all
from symline.measures.throughput import CAPACITY
from symline.model.line import Line
from symline.model.rules import SEQUENTIAL, WAIT
from symline.solvers.accuracy import Accuracy
from symline.solvers.refinement.correctors import plan
from symline.solvers.train.costs import can_approximate
from symline.values.value import Value, likely_interval

Buffers = tuple[int, ...]

INSTEAD = "fewer slots, a lower capacity, or RbIE as the score"

SCORED = "allocations scored"

_FINE_DIGITS = 30
_ROUGH_DIGITS = 11
_FEW_STATES = 64
_LONG_STATES = 20_000
_BATCH = 2000


@dataclass(frozen=True)
class Score:
    """Enclosures, which are proved for RbIE and for the exact chain."""

    buffers: Buffers
    deficit: Interval
    """p_min − C for each epoch. Unlike C, it keeps its digits when buffers are ample."""
    delay: Interval

    def reaches(self, allowed: fmpq) -> bool:
        """As far as the enclosure can tell."""
        return bool(self.deficit.lower <= allowed)


def memoryless_guide(line: Line) -> Line:
    """The nearest line that RbIE can estimate. It shows where to look, and is never an answer."""
    if not line.continuous:
        return line.memoryless().with_blocking(WAIT).with_update(SEQUENTIAL)
    return Line(rates=line.limits, step=1 / (1000 * max(line.limits)), buffers=line.buffers)


class Scorer:
    def __init__(self, line: Line, method: str) -> None:
        self.line, self.method, self.relays = line, method, line.hops - 1
        self.slowest = to_fmpq(line.most_speed)
        self._rough: dict[Buffers, Floats] = {}
        self._deadline = Deadline("the search", INSTEAD)

    @property
    def provable(self) -> bool:
        """DbIE's errors are estimated, and its fixed point is not known to be unique.

        Where a link works better for having waited, a slot could hurt. That it cannot is also
        known for several servers only if they are memoryless.
        """
        phased = any(x.link.phases > 1 for x in self.line.stations.values())
        return self.method != "dbie" and not (self.line.gains_by_waiting or phased)

    @cached_property
    def speeds(self) -> tuple[Any, Any]:
        """The line and its mirror image, for the compiled RbIE."""
        success, slowest = self.line.success, min(self.line.success)
        gaps = np.array([float(p - slowest) for p in success])
        floats, ends = np.array([float(p) for p in success]), (float(slowest), float(1 - slowest))
        return (gaps, floats, *ends), (gaps[::-1].copy(), floats[::-1].copy(), *ends)

    @cached_property
    def guide(self) -> "Scorer":
        """RbIE, which shows a dearer score where to look."""
        if self.method == "rbie":
            return self
        return Scorer(memoryless_guide(self.line), "rbie")

    def seconds_each(self, total: int) -> float:
        typical = self.line.with_buffers([math.ceil(total / self.relays)] * self.relays)
        if self.method == "rbie":
            return 2e-5 * self.relays
        if self.method == "dbie":
            return 0.01 + 6 * sweep_seconds(Links.of(typical), _ROUGH_DIGITS)
        return 0.005 + 2 * min(cost.seconds for _, cost in plan(build_chain(typical), 2))

    def is_long(self, total: int) -> bool:
        """Whether solving the true line for every allocation in a search would take too long."""
        typical = self.line.with_buffers([math.ceil(total / self.relays)] * self.relays)
        large = typical.state_count > _LONG_STATES
        return large and total > self.relays and can_approximate(build_chain(typical))

    def rough(self, allocations: Sequence[Buffers]) -> Floats:
        """Rows of floats: bounds on the deficit, then on the delay."""
        new = [sizes for sizes in dict.fromkeys(allocations) if sizes not in self._rough]
        batch = _BATCH if self.method == "rbie" else 1
        for first in range(0, len(new), batch):
            self._deadline.check()
            report_progress(SCORED, len(self._rough))
            part = new[first : first + batch]
            self._rough.update(zip(part, self._compute(part), strict=True))
        return np.array([self._rough[sizes] for sizes in allocations])

    def _compute(self, allocations: list[Buffers]) -> Any:
        if self.method == "rbie":
            from symline.design.kernels import score

            rows = score(*self.speeds, np.array(allocations, dtype=np.int64))
            return np.where(np.isnan(rows), [0, math.inf, 0, math.inf], rows)
        scores = [self._score(sizes, _ROUGH_DIGITS) for sizes in allocations]
        return [np.array([*_outward(x.deficit), *_outward(x.delay)]) for x in scores]

    def fine(self, sizes: Buffers) -> Score:
        self._deadline.check()
        found, (low, high, *_) = self._score(sizes, _FINE_DIGITS), self.rough([sizes])[0]
        lower, upper = to_fmpq(low), to_fmpq(high)
        deficit = Interval(max(found.deficit.lower, lower), min(found.deficit.upper, upper))
        return Score(sizes, deficit, found.delay)

    def measures(self, sizes: Buffers, digits: int) -> tuple[Value, Value]:
        """Capacity and mean delay."""
        return self._measures(self.line.with_buffers(sizes), digits)

    def _measures(self, line: Line, digits: int) -> tuple[Value, Value]:
        if self.method == "exact":
            with advising(INSTEAD):
                return _on_true_line(line, Accuracy(digits=digits, in_bulk=True))
        found = estimate(line, method=self.method, digits=digits)
        assert found.mean_delay is not None
        return found.capacity, found.mean_delay

    def _score(self, sizes: Buffers, digits: int) -> Score:
        line = self.line.with_buffers(sizes)
        # Exact values settle a target that is met exactly. On two hops the estimates are exact.
        exact = (self.method == "exact" or self.relays == 1) and line.state_count <= _FEW_STATES
        found = _on_true_line(line, Accuracy(exact=True)) if exact else self._measures(line, digits)
        rate, wait = map(likely_interval, found)
        epoch = Interval.around(to_fmpq(self.line.epoch))
        return Score(sizes, Interval.around(self.slowest) - rate * epoch, wait / epoch)


def _on_true_line(line: Line, accuracy: Accuracy) -> tuple[Value, Value]:
    rate, wait = evaluate_all([CAPACITY, MEAN_DELAY], line, accuracy)
    return rate, wait


def _outward(interval: Interval) -> tuple[float, float]:
    lower, upper = to_double(interval.lower), to_double(interval.upper)
    return math.nextafter(lower, -math.inf), math.nextafter(upper, math.inf)
