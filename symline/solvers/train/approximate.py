"""Digits that are probably right, from trains of rising rank.

An estimate's error is taken to be twice its change from the last rank, or a share of the change
before that in case two ranks agree by luck, plus what `Solution` doubts and what rounding costs.
None of this is a proof.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from symline.chain.floats import Floats
from symline.chain.model import Chain, Reward
from symline.core.budget import Cost, Deadline, OverBudget, current_limits
from symline.core.decimals import to_fmpq
from symline.core.errors import ConvergenceError
from symline.core.interval import Interval
from symline.core.progress import report_progress
from symline.core.value import Value
from symline.solvers.train.costs import (
    FEW_REWARDS,
    FIRST_RANKS,
    instead,
    ranks,
    require_approximate,
    stage_cost,
)
from symline.solvers.train.equations import Answers, sweeping
from symline.solvers.train.solution import Solution

_GROWTH = 2.6
"""Of the cost, from one rank to the next."""


@dataclass(frozen=True)
class Reading:
    """Estimates at one rank."""

    values: Floats
    doubts: Floats
    """What may be wrong with each, whatever its changes from rank to rank."""
    rounding: Floats | float = 1e-14


def approximate_means(
    chain: Chain, rewards: Sequence[Reward], answers: Answers, digits: int
) -> list[Value]:
    """Answers built from the rewards' means, each with as many of the digits as have settled."""
    require_approximate(chain, len(rewards))
    if len(rewards) <= FEW_REWARDS:
        return settle(chain, rewards, own_means, answers, digits, alike=False)

    def from_law(solution: Solution) -> Reading:
        return Reading(solution.law_means(rewards), np.full(len(rewards), solution.disagreement))

    return settle(chain, [], from_law, answers, digits, alike=True)


def own_means(solution: Solution) -> Reading:
    parts = (solution.mean, solution.doubt, solution.rounding)
    return Reading(*(np.array([part(k) for k in range(solution.rewards)]) for part in parts))


def settle(
    chain: Chain,
    rewards: Sequence[Reward],
    read: Callable[[Solution], Reading],
    answers: Answers,
    digits: int,
    alike: bool,
) -> list[Value]:
    """Raise the rank until the answers have their digits, or plainly will not within the limits.

    Estimates that are `alike` have errors of first order, which fall slowly and unevenly. They all
    get the largest of those errors, and digits are counted from the largest answer.
    """
    deadline, reached = Deadline(f"approximating a chain of {chain}", instead(chain)), [0.0]
    readings: list[Reading] = []
    found: Sequence[Interval] = ()

    def tick() -> None:
        deadline.check()
        report_progress("digits settled", math.floor(min(reached[-1], digits)), digits)

    with sweeping(chain):
        solution = Solution(chain, rewards)
        for rank in ranks():
            before = solution.seconds
            try:
                solution.refine(rank, tick)
            except OverBudget:
                if reached[-1] < 1:
                    raise
                break
            readings.append(read(solution))
            if len(readings) < FIRST_RANKS:
                continue
            errors = _errors(readings, alike)
            found = _answered(answers, readings[-1].values, errors)
            reached.append(_digits_of(found, alike))
            if (found and _is_complete(found, digits, alike)) or np.all(
                errors < 4 * readings[-1].rounding
            ):
                break
            memory = Cost(memory=(1 + len(rewards)) * stage_cost(chain, 3 * rank // 2).memory)
            if not (memory.affordable and _is_promising(reached, digits, before, solution.seconds)):
                break
    if reached[-1] < 1:
        raise ConvergenceError(
            f"no digit settled on a chain of {chain}, with tensor trains up to rank {rank}.\n"
            f"Try {instead(chain)}; or raise --max-seconds (in Python, symline.limits)."
        )
    values = [Value.settled(x, digits) for x in found]
    if _is_complete(found, digits, alike):
        return values
    note = (
        f"Fewer than the {digits} digits asked for settled, with tensor trains up to rank {rank}."
    )
    return [value.named(value.name, [note]) for value in values]


def _errors(readings: Sequence[Reading], alike: bool) -> Floats:
    first, second, last = readings[-3:]
    change, earlier = abs(last.values - second.values), abs(second.values - first.values)
    if alike:
        return (
            np.full_like(change, max(4 * change.max(), 2 * earlier.max()))
            + last.doubts
            + last.rounding
        )
    return np.maximum(2 * change, earlier / 5) + 2 * last.doubts + last.rounding


def _answered(answers: Answers, values: Floats, errors: Floats) -> Sequence[Interval]:
    pairs = zip(values.tolist(), errors.tolist(), strict=True)
    try:
        return answers([Interval.around(to_fmpq(x), to_fmpq(error)) for x, error in pairs])
    except ZeroDivisionError:  # A divisor is not yet known to differ from zero.
        return ()


def _is_complete(found: Sequence[Interval], digits: int, alike: bool) -> bool:
    counted = [max(found, key=lambda x: abs(x.lower + x.upper))] if alike else found
    return all(Value.settled(x, digits).digits == digits for x in counted)


def _digits_of(found: Sequence[Interval], alike: bool) -> float:
    pairs = [(float(abs(x.lower + x.upper)) / 2, float(x.upper - x.lower)) for x in found]
    counted = [max(pairs)] if alike and pairs else pairs
    return min((math.log10(1 + size / (width + 1e-300)) for size, width in counted), default=0)


def _is_promising(reached: Sequence[float], digits: int, before: float, spent: float) -> bool:
    """Whether to try a higher rank. A hard chain may show no progress at all until a high one."""
    limit, next_stage = current_limits().seconds, _GROWTH * (spent - before)
    if reached[-1] < 3:
        return spent + next_stage < 0.7 * limit
    allowed = limit / 3
    if spent + next_stage > allowed or spent < allowed / 10:
        return spent + next_stage <= allowed
    stages_left = math.floor(math.log((allowed - spent) / next_stage, _GROWTH)) + 1
    recent = reached[-3:]
    return reached[-1] + stages_left * (recent[-1] - recent[0]) / 2 >= digits
