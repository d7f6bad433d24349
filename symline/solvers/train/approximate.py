"""Digits that are probably right, from trains of rising rank.

An estimate's error is taken to be twice its change from the last rank, or a share of the change
before that in case two ranks agree by luck, plus what `Judge` doubts and what rounding costs.
None of this is a proof.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from symline.base.budget import Cost, current_limits
from symline.chain.floats import Floats
from symline.chain.model import Chain, Reward
from symline.solvers.progress import SHARP_DIGITS, Estimate, Progress
from symline.solvers.runs.mixing import Sample
from symline.solvers.train.costs import (
    FEW_REWARDS,
    FIRST_RANKS,
    approximate_cost,
    ranks,
    stage_cost,
)
from symline.solvers.train.doubts import Doubts, Judge
from symline.solvers.train.equations import sweeping
from symline.solvers.train.solution import Solution

GROWTH = 2.6
"""Of the cost, from one rank to the next."""
_TRIAL = 10
"""Trains that have failed for so many times the least that they need, are given up."""


@dataclass(frozen=True)
class Reader:
    """How estimates are read off a solution that has relative values for these rewards."""

    rewards: Sequence[Reward]
    values: Callable[[Solution], Floats]
    doubts: Callable[[Solution, Doubts], Floats | float]
    """What may be wrong with the values, whatever their changes from rank to rank."""
    alike: bool
    """Whether their errors are of first order, and so fall slowly and unevenly. Then they all get
    the largest of those errors, as a share of their ranges."""
    ranges: Floats | float = 1
    """How large each value could be."""

    @classmethod
    def of_means(cls, rewards: Sequence[Reward], flows: Sequence[Reward]) -> "Reader":
        """`flows` are those of the rewards that count packets."""
        ranges = np.array([max(reward.largest, 1) for reward in rewards], dtype=float)
        if len(rewards) > FEW_REWARDS:
            values = partial(Solution.law_means, rewards=rewards)
            return cls([], values, lambda _, x: (x.law + x.tilt) * ranges, True, ranges)
        ranges[[reward in flows for reward in rewards]] = 0

        def doubts(_: Solution, found: Doubts) -> Floats:
            """A reward that the runs seldom earn may lie just where the law is unresolved."""
            return np.asarray(found.means + found.unseen * ranges * found.is_seldom)

        return cls(rewards, Solution.means, doubts, False, ranges)


def by_trains(chain: Chain, reader: Reader, sample: Sample, progress: Progress) -> None:
    """Raise the rank until the answers have their digits, or plainly will not in the time."""
    reached: list[float] = []
    least = approximate_cost(chain, len(reader.rewards)).seconds
    for estimate, spent, coming in _stages(chain, reader, sample, progress.tick):
        reached.append(progress.offer(estimate))
        if progress.is_complete or not is_promising(reached, progress, spent, coming, least):
            return


def _stages(
    chain: Chain, reader: Reader, sample: Sample, tick: Callable[[], None]
) -> Iterator[tuple[Estimate, float, float]]:
    """Each rank's estimate, with the work so far and that of the next rank."""
    readings: list[Floats] = []
    with sweeping(chain):
        solution = Solution(chain, reader.rewards, sample.laws(chain))
    judge = Judge(chain, sample, tick)
    for rank in ranks():
        before = solution.seconds
        with sweeping(chain):
            solution.refine(rank, tick)
            readings.append(reader.values(solution))
            if len(readings) < FIRST_RANKS:
                continue
            doubts = reader.doubts(solution, judge.doubts(solution))
        rounding = solution.roundings() if reader.rewards else np.array([1e-14])
        rounding = rounding.max() * reader.ranges if reader.alike else rounding
        errors = _changes(readings, reader) + doubts + rounding
        sizes = np.maximum(abs(readings[-1]), 0 if reader.alike else reader.ranges)
        is_sharp = bool(np.all(errors < 10.0**-SHARP_DIGITS * sizes))
        estimate = Estimate(readings[-1], errors, f"tensor trains up to rank {rank}", is_sharp)
        yield estimate, solution.seconds, GROWTH * (solution.seconds - before)
        memory = (1 + len(reader.rewards)) * stage_cost(chain, 3 * rank // 2).memory
        if np.all(errors < 4 * rounding) or not Cost(memory=memory).affordable:
            return


def _changes(readings: Sequence[Floats], reader: Reader) -> Floats:
    first, second, last = readings[-3:]
    change, earlier = abs(last - second), abs(second - first)
    if reader.alike:
        shares = np.maximum(4 * change, 2 * earlier) / reader.ranges
        return np.full_like(change, shares.max()) * reader.ranges
    return np.maximum(2 * change, earlier / 5)


def allowed_work(progress: Progress) -> float:
    return min(current_limits().seconds / 3, progress.seconds)


def is_promising(
    reached: Sequence[float], progress: Progress, spent: float, coming: float, least: float
) -> bool:
    """Whether to try a higher rank. A hard chain may show no progress at all until a high one."""
    allowed = allowed_work(progress)
    if spent + coming > allowed:
        return False
    if reached[-1] < 2:
        return spent + coming < max(allowed / 10, _TRIAL * least)
    if spent < allowed / 10:
        return True
    stages_left = math.floor(math.log((allowed - spent) / coming, GROWTH)) + 1
    recent = reached[-3:]
    return reached[-1] + stages_left * (recent[-1] - recent[0]) / 2 >= progress.digits
