"""Allocation by the true line, where it is too long to solve for every allocation tried.

The search starts from RbIE's answer. It finds what one slot more or fewer does at each relay, with
trains that start from those of the present allocation, and tries the changes that promise the most.
It proves nothing: its answer is the best that it found.
"""

import heapq
import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from symline.base.budget import Deadline, current_limits
from symline.base.progress import report_progress
from symline.chain.model import Chain, Reward
from symline.chain.rules import build_chain
from symline.design.scores import INSTEAD, SCORED, Buffers
from symline.measures.rewards import deliveries, packets_held
from symline.model.line import Line
from symline.solvers.runs.mixing import sample
from symline.solvers.train.costs import ranks, require_approximate
from symline.solvers.train.equations import sweeping
from symline.solvers.train.solution import Solution

_SETTLED = 1e-6
"""The relative change from rank to rank at which a capacity is good enough to compare."""
_MOST_RANK = 35
_TRIES = 6
_LEADS = 5
_SHARE = 5
"""The search ends once its estimated work reaches this fraction of the time limit."""

Change = tuple[tuple[int, int], ...]
"""Relays, each with the slot that it gains (1) or loses (−1)."""


class Point(NamedTuple):
    buffers: Buffers
    capacity: float
    delay: float


Goal = Callable[[Point], tuple[float, ...]]
"""Smaller is better."""


class TrueLine:
    """Scores allocations by tensor trains. Without `with_delay`, every delay is 0."""

    def __init__(self, line: Line, with_delay: bool) -> None:
        self._line, self._with_delay = line, with_delay
        self._deadline, self._seconds, self._scored = Deadline("the search", INSTEAD), 0.0, 0

    def score(self, sizes: Buffers) -> Point:
        return self._afresh(sizes)[0]

    def improved(self, sizes: Buffers, goal: Goal) -> Point:
        """A local optimum, or as far as the time allowed."""
        seen = set()
        while True:
            seen.add(sizes)
            point, solution, rank = self._afresh(sizes)
            nearby = {}
            for change in itertools.product(range(len(sizes)), (1, -1)):
                if sizes[change[0]] + change[1] and self._has_time:
                    other = self._near(_changed(sizes, [change]), solution, rank)[0]
                    nearby[change] = other.capacity - point.capacity, other.delay - point.delay
            while better := self._step(point, solution, rank, nearby, goal):
                point, solution = better
            if point.buffers in seen or not self._has_time:
                return point
            sizes = point.buffers

    @property
    def _has_time(self) -> bool:
        return self._seconds < current_limits().seconds / _SHARE

    def _step(
        self,
        point: Point,
        solution: Solution,
        rank: int,
        effects: dict[tuple[int, int], tuple[float, float]],
        goal: Goal,
    ) -> tuple[Point, Solution] | None:
        """Try what promises the most: a slot more or fewer, one moved, or two traded for one."""

        def promised(change: Change) -> Point:
            gain, wait = map(sum, zip(*(effects[part] for part in change), strict=True))
            return Point(_changed(point.buffers, change), point.capacity + gain, point.delay + wait)

        def best(order: Callable[[tuple[int, int]], float]) -> list[tuple[int, int]]:
            by_sign = ([x for x in effects if x[1] == slots] for slots in (1, -1))
            return [x for part in by_sign for x in heapq.nsmallest(_LEADS, part, key=order)]

        # Trades are too many to list, so they come from the best changes for capacity and delay.
        leads = {*best(lambda x: -effects[x][0]), *best(lambda x: effects[x][1])}
        groups = (
            itertools.combinations_with_replacement(sorted(leads if count > 2 else effects), count)
            for count in (1, 2, 3)
        )
        changes = [
            change
            for change in itertools.chain(*groups)
            if abs(sum(slots for _, slots in change)) <= 1
            and not any((relay, -slots) in change for relay, slots in change)
            and min(_changed(point.buffers, change)) > 0
        ]
        for change in heapq.nsmallest(_TRIES, changes, key=lambda x: goal(promised(x))):
            if not (goal(promised(change)) < goal(point) and self._has_time):
                break
            found = self._near(_changed(point.buffers, change), solution, rank)
            if goal(_discounted(found[0])) < goal(point):
                for relay, _ in change:
                    effects.pop((relay, 1), None)
                    effects.pop((relay, -1), None)
                return found
        return None

    def _afresh(self, sizes: Buffers) -> tuple[Point, Solution, int]:
        chain, rewards = self._model(sizes)
        require_approximate(chain, len(rewards))
        laws = sample(chain, current_limits().seconds / _SHARE, self._tick).laws(chain)
        with sweeping(chain):
            solution, before = Solution(chain, rewards, laws), math.inf
            for rank in ranks():
                solution.refine(rank, self._tick)
                point = self._read(sizes, solution)
                if abs(point.capacity - before) < _SETTLED * point.capacity or rank >= _MOST_RANK:
                    break
                before = point.capacity
        self._seconds += solution.seconds
        return point, solution, rank

    def _near(self, sizes: Buffers, start: Solution, rank: int) -> tuple[Point, Solution]:
        chain, rewards = self._model(sizes)
        with sweeping(chain):
            solution = start.near(chain, rewards)
            solution.refine(rank, self._tick)
        self._seconds += solution.seconds
        return self._read(sizes, solution), solution

    def _model(self, sizes: Buffers) -> tuple[Chain, list[Reward]]:
        self._scored += 1
        chain = build_chain(self._line.with_buffers(sizes))
        held = [packets_held(chain)] * self._with_delay
        return chain, [*deliveries(chain, self._line).rewards, *held]

    def _read(self, sizes: Buffers, solution: Solution) -> Point:
        means = solution.means().tolist()
        weights = deliveries(solution.chain, self._line).weights
        rate = sum(float(weight) * mean for weight, mean in zip(weights, means, strict=False))
        return Point(sizes, rate, means[-1] / rate if self._with_delay else 0)

    def _tick(self) -> None:
        self._deadline.check()
        report_progress(SCORED, self._scored)


def _changed(sizes: Buffers, change: Sequence[tuple[int, int]]) -> Buffers:
    found = list(sizes)
    for relay, slots in change:
        found[relay] += slots
    return tuple(found)


def _discounted(point: Point) -> Point:
    """A little worse, so that noise is never taken for a gain."""
    margin = _SETTLED / 4
    return Point(point.buffers, point.capacity * (1 - margin), point.delay * (1 + margin))


def most_capacity(total: int) -> Goal:
    return lambda x: (max(sum(x.buffers) - total, 0), -x.capacity)


def fewest_slots(target: float) -> Goal:
    return lambda x: (_shortfall(x, target), sum(x.buffers), -x.capacity)


def least_delay(total: int, target: float) -> Goal:
    return lambda x: (max(sum(x.buffers) - total, 0), _shortfall(x, target), x.delay)


def _shortfall(point: Point, target: float) -> float:
    return max(target * (1 + _SETTLED) - point.capacity, 0)
