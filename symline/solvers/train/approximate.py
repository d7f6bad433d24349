"""Digits that are probably right, from trains of rising rank.

An estimate's error is taken to be twice its change from the last rank, or a share of the change
before that in case two ranks agree by luck, plus what `Judge` doubts and what rounding costs.
None of this is a proof.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from symline.base.budget import Cost, current_limits
from symline.chain.floats import Floats
from symline.chain.model import Chain, Reward
from symline.solvers.progress import Estimate, Progress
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

_GROWTH = 2.6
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
    the largest of those errors."""

    @classmethod
    def of_means(cls, rewards: Sequence[Reward]) -> "Reader":
        if len(rewards) <= FEW_REWARDS:
            return cls(rewards, Solution.means, lambda _, doubts: doubts.means, alike=False)
        return cls([], lambda x: x.law_means(rewards), lambda _, doubts: doubts.law, alike=True)


def by_trains(chain: Chain, reader: Reader, sample: Sample, progress: Progress) -> None:
    """Raise the rank until the answers have their digits, or plainly will not in the time."""
    reached: list[float] = []
    least = approximate_cost(chain, len(reader.rewards)).seconds
    for estimate, spent, coming in _stages(chain, reader, sample, progress.tick):
        reached.append(progress.offer(estimate))
        if progress.is_complete or not _is_promising(reached, progress, spent, coming, least):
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
        rounding = rounding.max() if reader.alike else rounding
        errors = _changes(readings, reader.alike) + doubts + rounding
        estimate = Estimate(readings[-1], errors, f"tensor trains up to rank {rank}")
        yield estimate, solution.seconds, _GROWTH * (solution.seconds - before)
        memory = (1 + len(reader.rewards)) * stage_cost(chain, 3 * rank // 2).memory
        if np.all(errors < 4 * rounding) or not Cost(memory=memory).affordable:
            return


def _changes(readings: Sequence[Floats], alike: bool) -> Floats:
    first, second, last = readings[-3:]
    change, earlier = abs(last - second), abs(second - first)
    if alike:
        return np.full_like(change, max(4 * change.max(), 2 * earlier.max()))
    return np.maximum(2 * change, earlier / 5)


def _is_promising(
    reached: Sequence[float], progress: Progress, spent: float, coming: float, least: float
) -> bool:
    """Whether to try a higher rank. A hard chain may show no progress at all until a high one."""
    allowed = min(current_limits().seconds / 3, progress.seconds)
    if spent + coming > allowed:
        return False
    if reached[-1] < 2:
        return spent + coming < max(allowed / 10, _TRIAL * least)
    if spent < allowed / 10:
        return True
    stages_left = math.floor(math.log((allowed - spent) / coming, _GROWTH)) + 1
    recent = reached[-3:]
    return reached[-1] + stages_left * (recent[-1] - recent[0]) / 2 >= progress.digits
