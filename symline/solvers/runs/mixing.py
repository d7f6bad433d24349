"""Where a chain spends its time, from runs that began empty and full and have since met.

A jam may take very long to cross a line. Runs that all begin alike would agree with one another
long before that, and show nothing of the two ends, which decide the answer.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from symline.base.errors import ConvergenceError
from symline.chain.floats import Floats
from symline.chain.model import Chain, Indices
from symline.solvers.runs.walks import Walker
from symline.solvers.train.costs import WALKERS, least_steps

_STRETCHES = 32
_MEETINGS = 3
"""The sample lasts so many times as long as the runs took to meet."""


class RarePhase(NamedTuple):
    axis: int
    phase: int
    chance: float
    """In the long run of its link, if nothing stops that."""
    missed: float
    """The share of the walkers that never saw it."""


@dataclass(frozen=True)
class Sample:
    times: Floats
    """[walker, axis, level]"""
    traffic: Floats
    """For each axis, how far it moves in a unit of time."""
    states: Indices
    weights: Floats
    """The states' shares of the time."""
    ends: Indices
    """States as the jump chain meets them, from which a walk can go on."""
    meeting: int
    """The steps that the runs took to meet."""

    def laws(self, chain: Chain) -> list[Floats]:
        totals = self.times.sum(axis=0)
        return [x[:size] / x.sum() for x, size in zip(totals, chain.shape, strict=True)]

    def disagreement(self, laws: list[Floats]) -> float:
        """How far a mean level under these laws lies beyond the runs' noise, over its range."""
        worst, durations = 0.0, self.times[:, 0].sum(axis=1)
        for axis, law in enumerate(laws):
            levels = np.linspace(0, 1, len(law))
            excess = self.times[:, axis, : len(law)] @ (levels - law @ levels) / durations.mean()
            noise = 6 * excess.std(ddof=1) / math.sqrt(len(excess))
            worst = max(worst, abs(excess.mean()) - noise)
        return worst


def sample(chain: Chain, seconds: float, tick: Callable[[], None]) -> Sample:
    """Refuses a chain whose runs do not meet in so much work."""
    walker = Walker(chain)
    states = np.zeros((WALKERS, len(chain.shape)), dtype=np.int64)
    states[1::2, chain.relays] = chain.fullest
    meeting = _meet(walker, states, seconds / (1 + _MEETINGS), tick)
    steps = max(_MEETINGS * meeting, least_steps(chain)) // _STRETCHES
    picks, durations, ends = [], [], []
    times, traffic = np.zeros((*states.shape, max(chain.shape))), np.zeros(len(chain.shape))
    for _ in range(_STRETCHES):
        tick()
        tally = walker.walk(states, steps)
        times += tally.times
        traffic += walker.traffic(tally)
        picks.append(tally.picks)
        durations.append(tally.durations)
        ends.append(states.copy())
    weights = np.concatenate(durations)
    total = weights.sum()
    return Sample(
        times,
        traffic / total,
        np.concatenate(picks),
        weights / total,
        np.concatenate(ends),
        meeting,
    )


def _meet(walker: Walker, states: Indices, seconds: float, tick: Callable[[], None]) -> int:
    """The steps until each empty run has caught up with its full twin, at each relay and in all."""
    relays, taken = walker.chain.relays, 0
    apart = np.ones((len(states) // 2, len(relays) + 1), dtype=bool)
    while apart.any():
        tick()
        if walker.seconds > seconds:
            raise ConvergenceError("runs from empty and from full buffers did not meet")
        steps = 1 + taken // 64
        walker.walk(states, steps)
        taken += steps
        leads = states[1::2, relays] - states[::2, relays]
        apart &= np.column_stack([leads, leads.sum(axis=1)]) > 0
    return taken


def rare_phases(chain: Chain, times: Floats) -> Iterator[RarePhase]:
    """The phases that some walker never saw, although their links' known laws have them."""
    for axis, law in zip(chain.phases, chain.phase_laws, strict=False):
        for phase, chance in enumerate(law):
            if missed := np.mean(times[:, axis, phase] == 0):
                yield RarePhase(axis, phase, chance, float(missed))
