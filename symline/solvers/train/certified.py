"""Proved digits from a train.

For any v and g, the mean of r lies within max|r + G·v − g| of g. Sweeps propose v, and `Residual`
proves the bound. Every state counts here, however unlikely, so v is fitted with even weights.
"""

import math
from collections.abc import Sequence

import numpy as np
from flint import fmpq

from symline.algebra.decimals import rounded, to_fmpq
from symline.algebra.interval import Interval
from symline.base.budget import Cost, Deadline, current_limits
from symline.base.errors import ConvergenceError, digit_count
from symline.base.progress import report_progress
from symline.chain.model import Chain, Reward
from symline.solvers.progress import Answers
from symline.solvers.train.costs import SPREAD, attempt_cost, instead, ranks, root_of_size
from symline.solvers.train.equations import Equation, Tick, sweeping
from symline.solvers.train.operators import Drift, reward_operator, reward_train
from symline.solvers.train.residual import Residual
from symline.solvers.train.trains import Train, left_orthogonal, product

_PATIENCE = 3


def certified_answers(
    chain: Chain, rewards: Sequence[Reward], answers: Answers, digits: int
) -> Sequence[Interval]:
    """Enclosures of the answers, each so narrow that both its ends round to the same digits."""
    deadline = Deadline(f"certifying {digit_count(digits)} on {chain}", instead(chain))
    drift, roots = Drift.of(chain), [np.full(size, size**-0.5) for size in chain.shape]
    root, attempts, best, idle = root_of_size(chain), 0, math.inf, 0

    def tick() -> None:
        deadline.check()
        report_progress("attempts at a proof", attempts)

    reason = "it needs a higher rank than the limits allow"
    with sweeping(chain):
        equations = [Equation.of_values(drift, reward_train(chain, r), roots) for r in rewards]
        for rank in ranks():
            attempts += 1
            cost, spent = attempt_cost(chain, rank), sum(x.sweeper.seconds for x in equations)
            if not Cost(2 * spent + len(rewards) * cost.seconds, cost.memory).affordable:
                break
            for equation in equations:
                equation.refine(rank, 0.05, tick)
            residuals, gains = zip(*((x.sweeper.residual, x.gain) for x in equations), strict=True)
            best, idle = (sum(residuals), 0) if sum(residuals) < best / 1.5 else (best, idle + 1)
            if idle == _PATIENCE or not math.isfinite(sum(gains)):
                reason = "its residual stopped shrinking"
                break
            radii = _allowed_radii(gains, answers, digits)
            if all(x * root < SPREAD * radius for x, radius in zip(residuals, radii, strict=True)):
                seconds = min(3 * cost.seconds + 1, current_limits().seconds / 4)
                found: list[Interval] = []
                for reward, x, gain, radius in zip(rewards, equations, gains, radii, strict=True):
                    mean = enclose(chain, reward, x.solution, gain, radius, seconds, tick)
                    if mean is None:
                        break
                    found.append(mean)
                else:
                    if _round_alike(proved := answers(found), digits):
                        return proved
    raise ConvergenceError(f"trains could not certify {digit_count(digits)} on {chain}: {reason}")


def enclose(
    chain: Chain,
    reward: Reward,
    values: Train,
    gain: float,
    radius: float,
    seconds: float,
    tick: Tick = lambda: None,
) -> Interval | None:
    """The mean within the radius of `gain`, if any train of `values` (pace·v) proves it so."""
    drift, values = Drift.of(chain), left_orthogonal(values)
    ones = product([np.ones(size) for size in chain.shape])

    def times(factor: float) -> Train:
        first, *rest = (np.eye(size)[None, :, :, None] for size in chain.shape)
        return [factor * first, *rest]

    parts = [(drift.matrix, values), (reward_operator(chain, reward), ones), (times(-gain), ones)]
    parts += [(times(-drift.shift), values)] * bool(drift.shift)
    bound = Residual(parts, tick).bound(radius, seconds, tick)
    return None if bound is None else Interval.around(to_fmpq(gain), to_fmpq(bound))


def _round_alike(found: Sequence[Interval], digits: int) -> bool:
    return all(rounded(x.lower, digits) == rounded(x.upper, digits) for x in found)


def _allowed_radii(gains: Sequence[float], answers: Answers, digits: int) -> list[float]:
    """The widest intervals around the gains that would still settle the answers' digits."""
    share = 10.0 ** (1 - digits) / 2
    while share > 1e-17 and all(gains):
        scale = Interval.around(fmpq(1), to_fmpq(share))
        if _round_alike(answers([Interval.around(to_fmpq(g)) * scale for g in gains]), digits):
            return [0.99 * share * abs(gain) for gain in gains]
        share *= 0.85
    return [0.0] * len(gains)
