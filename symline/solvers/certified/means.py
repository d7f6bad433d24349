"""Means to any number of significant digits, each inside a proved interval."""

import math
from collections.abc import Sequence

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from symline.algebra.interval import Interval
from symline.base.budget import Cost, Deadline, magnitude, require
from symline.base.progress import report_progress
from symline.chain.classes import long_run_states
from symline.chain.floats import Floats
from symline.chain.model import Chain, Reward
from symline.solvers.refinement.correctors import Corrector, plan
from symline.solvers.refinement.equations import (
    BEST_TOLERANCE,
    DIGITS_PER_ROUND,
    Balance,
    Poisson,
    with_corrector,
)
from symline.solvers.train.costs import instead

_FEW_REWARDS = 2
_FEWEST_DIGITS = 3
"""Those of a request for one digit, before one more for each power of ten of rewards."""


def certified_cost(chain: Chain, rewards: int, digits: int) -> Cost:
    _, cost = plan(chain, _rounds(chain, rewards, digits))[0]
    if not _through_law(chain, rewards, digits):
        return cost
    count = magnitude(rewards)
    return Cost(cost.seconds + 5e-5 * count, cost.memory + _law_memory(chain, digits) + 900 * count)


def require_certified(chain: Chain, rewards: int, digits: int) -> None:
    if not (cost := certified_cost(chain, rewards, digits)).affordable:
        guard = math.ceil(math.log10(rewards + 1))
        fewer = certified_cost(chain, rewards, _FEWEST_DIGITS + guard).affordable
        require(cost, f"certifying digits on {chain}", _advice(chain, fewer))


def _advice(chain: Chain, fewer_digits: bool = False) -> str:
    return f"fewer digits, {instead(chain)}" if fewer_digits else instead(chain)


def certified_means(chain: Chain, rewards: Sequence[Reward], digits: int) -> list[Interval]:
    """Intervals whose width is at most 10^−digits of the mean inside."""
    require_certified(chain, len(rewards), digits)
    visited = np.zeros(chain.size, dtype=bool)
    visited[long_run_states(chain)] = True
    visits = visited.reshape(chain.shape, order="F")
    # No interval has significant digits of a zero, so zeros are settled by the graph.
    positive = [reward for reward in rewards if reward.total(visits) > 0]

    def refine(corrector: Corrector) -> list[Interval]:
        if _through_law(chain, len(rewards), digits):
            return _from_law(chain, corrector, positive, digits)
        return [_poisson(chain, corrector, reward, digits).enclosure for reward in positive]

    if np.count_nonzero(visited) == 1:
        found = [Interval.around(fmpq(int(reward.total(visits)))) for reward in positive]
    else:
        found = with_corrector(chain, _rounds(chain, len(rewards), digits), refine)
    means = dict(zip(positive, found, strict=True))
    return [means.get(reward) or Interval.around(fmpq(0)) for reward in rewards]


def _law_memory(chain: Chain, digits: float) -> float:
    return magnitude(chain.size) * (250 + 3 * digits)


def _through_law(chain: Chain, rewards: int, digits: int) -> bool:
    """Many rewards share one solve for the whole law, where its long integers fit."""
    fits = Cost(memory=2 * _law_memory(chain, digits)).affordable
    return rewards > _FEW_REWARDS and (fits or rewards >= chain.size)


def _rounds(chain: Chain, rewards: int, digits: int) -> float:
    each = (digits + 3) / DIGITS_PER_ROUND
    return each + 2 if _through_law(chain, rewards, digits) else each * rewards


def _poisson(chain: Chain, corrector: Corrector, reward: Reward, digits: int) -> Poisson:
    equation = Poisson(chain, corrector, reward.vector(chain))
    deadline = Deadline(f"certifying digits on {chain}", _advice(chain, digits > DIGITS_PER_ROUND))
    reached = 0.0
    while not (equation.enclosure.has_digits(digits) and equation.enclosure.lower > 0):
        deadline.check()
        report_progress("certified digits", reached, digits)
        # The last round need not be solved to the limit of floats.
        equation.improve(max(BEST_TOLERANCE, 10.0 ** (reached - digits - 2)))
        reached = _digits_of(equation.enclosure, digits)
    return equation


def _digits_of(enclosure: Interval, most: int) -> float:
    width = enclosure.upper - enclosure.lower
    if enclosure.lower <= 0 or width == 0:
        return 0
    ratio = enclosure.lower / width
    return min(most, max(0, (ratio.p.bit_length() - ratio.q.bit_length()) * math.log10(2)))


class CertifiedLaw:
    """A vector y that encloses every mean at once.

    If r + G·v = g, then y·r/Σy − g = −(y·G)·v/Σy. With v = 0 at a state z, no entry of v exceeds
    the range of r times the longest expected time to reach z.
    """

    def __init__(self, chain: Chain, corrector: Corrector) -> None:
        self._chain, self._deadline = chain, Deadline(f"the law of {chain}", _advice(chain))
        self._law = Balance(chain, corrector, np.zeros(chain.size, dtype=np.int64), total=1)
        self._law.improve()
        self.hitting_time = _hitting_time(chain, corrector, int(np.argmax(self._law.solution())))

    def refined(self, places: int) -> tuple[NDArray[np.object_], fmpq]:
        """Integers in proportion to y, and the error in the mean of any reward from 0 to 1."""
        chain, law = self._chain, self._law
        require(Cost(memory=_law_memory(chain, places)), f"the law of {chain}", _advice(chain))
        spread, target = chain.size * self.hitting_time, fmpq(1, 10**places)
        while spread * law.residual_size > target:
            self._deadline.check()
            report_progress(
                "decimal places of the probabilities", law.exponent * math.log10(2), places
            )
            law.improve()
        masses = law.solution()
        error = spread * law.residual_size * fmpq(1 << law.exponent, abs(masses.sum()))
        return masses, _rounded_up(error)


def _from_law(
    chain: Chain, corrector: Corrector, rewards: Sequence[Reward], digits: int
) -> list[Interval]:
    law, places = CertifiedLaw(chain, corrector), digits + 4
    while True:
        masses, error = law.refined(places)
        grid, total = masses.reshape(chain.shape, order="F"), masses.sum()
        means = []
        for reward in rewards:
            radius = error * reward.largest
            means.append(Interval.around(fmpq(reward.total(grid), total), radius))
            if not (means[-1].has_digits(digits) and means[-1].lower > 0):
                break
        else:
            return means
        places += max(2 * DIGITS_PER_ROUND, places // 2)


def _hitting_time(chain: Chain, corrector: Corrector, state: int) -> fmpq:
    """A bound on the expected time to reach a state, from anywhere in its class.

    The certificate for that state's own probability has G·v ≥ lower > 0 everywhere else, so by
    Dynkin's formula the time is at most (max v − min v)/lower.
    """
    equation = _poisson(chain, corrector, Reward(chain.state(state)), digits=1)
    return 2 * equation.reach / equation.enclosure.lower


def _rounded_up(number: fmpq) -> fmpq:
    """A power of two at least as large: short to compute with."""
    return fmpq(2) ** (number.p.bit_length() - number.q.bit_length() + 1) if number else number


def float_law(chain: Chain) -> Floats:
    """The stationary law in doubles, refined until small entries have their digits too."""
    require_certified(chain, 1, 30)

    def refine(corrector: Corrector) -> Floats:
        law = Balance(chain, corrector, np.zeros(chain.size, dtype=np.int64), total=1)
        deadline = Deadline(f"the law of {chain}", _advice(chain))
        while True:
            deadline.check()
            law.improve()
            masses = np.array(law.solution() / (1 << law.exponent), dtype=np.float64)
            smallest = max(masses[states].min(), 1e-300)
            if law.is_solved or law.settled_bits + math.log2(smallest) > 30:
                return masses.clip(min=0)

    states = long_run_states(chain)
    if len(states) == 1:
        return np.bincount(states, minlength=chain.size).astype(np.float64)
    return with_corrector(chain, 3, refine)
