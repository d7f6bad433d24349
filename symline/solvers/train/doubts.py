"""What may be wrong with a solution, however little it changes from rank to rank.

The error of a mean is exactly the true mean of the residual f = r + G·v − g. The trains cancel
that only at states where they have the law about right. Such a state is *resolved*: the law is
positive there, near its value at the last rank, and nearly in balance. At any other state, all of f
counts as error. The states come from a search for rare ones, which owes nothing to the trains.

The law must also meet two facts that owe nothing to any run: as many packets leave each relay as
enter it, and a channel's phase has the law that its own matrix gives. Where it misses one of
them by some share, that share of f counts as error at every state.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from symline.chain.floats import Floats
from symline.chain.model import Chain, Indices
from symline.solvers.runs.mixing import Sample
from symline.solvers.runs.rare import RAREST, rare_states
from symline.solvers.train.equations import Tick, tempered
from symline.solvers.train.solution import Solution
from symline.solvers.train.trains import Train, applied, marginals, scaled, values_at

_RESOLVED = 0.5
"""The largest relative change, or imbalance, of the law at a resolved state."""
_ROUNDING = 1e-13
_SELDOM = 0.02
"""About ten of the sampled states."""
_MARGIN = 10
"""On the chances of rare states, which the search knows only to a factor of about three."""


class Doubts(NamedTuple):
    law: float
    """The share of the law that may be misplaced."""
    tilt: float
    """How far a slow leak from the whole line may have moved a wandering jam, as such a share."""
    means: Floats
    """For each reward that has relative values."""
    unresolved: Floats
    """The part of those that comes from unresolved states."""
    unseen: float
    """The chance of those states, and of any that are too rare for the search."""
    is_seldom: NDArray[np.bool_]
    """For each reward, whether the runs hardly ever earn it."""


class Judge:
    def __init__(self, chain: Chain, sample: Sample, tick: Tick) -> None:
        self._chain, self._sample, self._tick = chain, sample, tick
        # Dividing by these keeps the law's values on a long chain within the range of doubles.
        self._scales = [1 / law for law in tempered(sample.laws(chain), 1)]

    @cached_property
    def _rare(self) -> tuple[Indices, Floats]:
        return rare_states(self._chain, self._sample, self._tick)

    def doubts(self, solution: Solution) -> Doubts:
        drift, count = solution.drift, len(solution.rewards)
        pairs = zip(drift.matrix, solution.law, strict=True)
        moved = [applied(core.swapaxes(1, 2), part) for core, part in pairs]
        earned = [values_at(reward, self._sample.states) != 0 for reward in solution.rewards]
        is_seldom = np.array([x.mean() < _SELDOM for x in earned], dtype=bool)
        common = self._sample.states[::2]
        if np.mean(self._unresolved(solution, moved, common)) > 1 / 2:
            unknown = np.full(count, math.inf)
            return Doubts(math.inf, math.inf, unknown, unknown, 1, is_seldom)
        states, weights = self._rare
        lost = self._unresolved(solution, moved, states)
        untruth, skew, tilt = self._untruth(solution, moved)
        misplaced = self._sample.disagreement(solution.marginals) + untruth
        doubted = weights * np.where(lost, 1, min(skew, 1))
        unresolved = np.array(
            [doubted @ abs(solution.residuals(k, states)[1]) for k in range(count)]
        )
        usual = [self._usual(solution, k, solution.change + 3 * misplaced) for k in range(count)]
        unseen = _MARGIN * weights[lost].sum() + RAREST
        means = 2 * np.array(usual) + _MARGIN * unresolved
        return Doubts(misplaced + unseen, tilt, means, _MARGIN * unresolved, unseen, is_seldom)

    def _usual(self, solution: Solution, index: int, misplaced: float) -> float:
        """The residual's size where the chain mostly is, times the doubt about the law there."""
        weights = self._sample.weights
        earned, residuals = solution.residuals(index, self._sample.states)
        size = math.sqrt(weights @ residuals**2)
        spread = max(math.sqrt(weights @ earned**2), abs(solution.mean(index)), 1e-300)
        # Sweeps that have stalled change nothing either, but they leave most of the reward behind.
        return size * min(misplaced + 3 * min(size / spread, 1), 2)

    def _unresolved(self, solution: Solution, moved: Train, states: Indices) -> NDArray[np.bool_]:
        now, before, after = (
            values_at(scaled(x, self._scales), states)
            for x in (solution.law, solution.last_law, moved)
        )
        drift = solution.drift
        diagonal = (core.diagonal(0, 1, 2).swapaxes(1, 2) for core in drift.matrix)
        outflow = now * (drift.shift - values_at(diagonal, states))
        is_steady = abs(now - before) < _RESOLVED * now
        is_balanced = abs(after - drift.shift * now) < _RESOLVED * outflow + _ROUNDING * now
        return np.asarray(~(is_steady & is_balanced))

    def _untruth(self, solution: Solution, moved: Train) -> tuple[float, float, float]:
        """How far the law is from equal flows and from the channels' known laws: as a share of the
        whole, as a share of the flow or the phase that is worst off, however rare that is, and
        as a tilt."""
        chain, laws, drift = self._chain, solution.marginals, solution.drift
        changes = [x - drift.shift * law for x, law in zip(marginals(moved), laws, strict=True)]
        growth = np.array([x @ np.arange(len(x)) for x in changes])
        flows = self._sample.traffic / float(drift.pace)
        leaks, relays = growth / np.where(flows > 0, flows, 1), list(chain.relays)
        overall, skew = abs(leaks[relays]).max(), abs(leaks).max()
        # A queue of K slots whose ends differ by a share δ is tilted by δK/8. We allow twice that,
        # and the traffic counts each packet twice.
        tilt = abs(leaks[relays].sum()) * sum(chain.fullest) / 2
        for axis, link, law in zip(chain.phases, chain.links, chain.phase_laws, strict=False):
            if link.runs == "always":  # A held packet's copy of a phase counts as that phase.
                misfit = abs(laws[axis].reshape(-1, len(law)).sum(axis=0) - law)
                overall, skew = max(overall, misfit.sum()), max(skew, (misfit / law).max())
        return float(overall), float(skew), float(tilt)
