"""The law of a passage from a chain's long run, by trains of rising rank, without its errors.

No one basis suits both the bulk of the law and its tail. So the law is cut into *bands* of falling
chance, each with a `Focus` of its own, and a band is worked on only when it is asked for.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from symline.base.budget import require
from symline.base.errors import ConvergenceError
from symline.chain.floats import Floats
from symline.chain.model import Chain
from symline.solvers.train.costs import round_cost
from symline.solvers.train.equations import Tick, sweeping
from symline.solvers.train.focus import Focus
from symline.solvers.train.fronts import Fronts, History
from symline.solvers.train.operators import Drift
from symline.solvers.train.trains import Train

BANDS = 4
NEGLIGIBLE = 1e-12
"""The steps end where so little is left."""
INSTEAD = "a smaller line or symline simulate"
_FALL = 10**-2.5
"""Of the chance, from the middle of one band to that of the next."""
_EMPHASES = 16, 4, 16, 4
"""On the starting law, in the rounds at each rank. The last two are read. They neglect different
things, so their difference shows an error that might hardly change with the rank."""


@dataclass(frozen=True)
class Curve:
    """Entry k of `tails` is the chance of more than k steps."""

    tails: Floats
    rate: float
    """Of the steps. In continuous time they come at random."""
    continuous: bool

    def beyond(self, times: Floats) -> Floats:
        """The chance of lasting longer than each time."""
        from scipy.special import gammaln, xlogy

        steps = np.arange(len(self.tails))
        if not self.continuous:
            return np.interp(np.floor(times), steps, self.tails, left=1, right=0)
        logs, means = gammaln(steps + 1), self.rate * np.maximum(times, 0)
        return np.array([np.exp(xlogy(steps, x) - x - logs) @ self.tails for x in means])

    @property
    def mean(self) -> float:
        return float(self.tails.sum()) / self.rate

    @property
    def variance(self) -> float:
        steps = self.mean * self.rate
        square = float((2 * np.arange(len(self.tails)) + 1) @ self.tails)
        return (square - steps**2 + (steps if self.continuous else 0)) / self.rate**2

    def time_of(self, chance: float) -> float:
        """About when only this chance is left. Only later steps count, as a band may be wild
        before its own."""
        return float(1 + np.flatnonzero(self.tails > chance).max(initial=0)) / self.rate


class Reading(NamedTuple):
    curve: Curve
    flow: float
    """The weight of the start, in a unit of time."""
    stay: float
    """The mean time that one admitted packet spends in the line, for Little's law."""


class Tails:
    """`chain` is the one that drains, and begins with a store; `Fronts.forward` has the rest."""

    def __init__(
        self, chain: Chain, packets: int, at_once: bool, laws: Sequence[Floats], tick: Tick
    ) -> None:
        self.chain, self.packets, self.at_once, self.tick = chain, packets, at_once, tick
        self.drift, self.laws, self.seconds = Drift.of(chain), laws, 0.0
        self.skipped = int(at_once or not chain.continuous)
        """The step that admits the packet is not counted, nor is the first epoch of an age."""
        self.stages: list[tuple[Train, int]] = []
        """Ever better laws to start from, each with the rank for its bases."""
        self._bands = [_Band(self, number) for number in range(BANDS)]

    def readings(self, band: int, stage: int) -> list[Reading]:
        """Those of the rounds that did not diverge."""
        return self._bands[band].readings(stage % len(self.stages))

    def end_of(self, band: int) -> float:
        """The time at which the next band takes over."""
        found = self.readings(band, -1)
        if band + 1 == BANDS or not found:
            return math.inf
        return found[-1].curve.time_of(_FALL ** (band + 0.5))


class _Band:
    def __init__(self, tails: Tails, number: int) -> None:
        self._tails, self._number, self._steps = tails, number, 32
        self._focus: Focus | None = None
        self._readings: list[list[Reading]] = []

    def readings(self, stage: int) -> list[Reading]:
        while len(self._readings) <= stage:
            rounds = [self._tried(len(self._readings), x) for x in _EMPHASES]
            self._readings.append([x for x in rounds[-2:] if x])
        return self._readings[stage]

    def _tried(self, stage: int, emphasis: float) -> Reading | None:
        """At a low rank the small system may be unstable. Then the bases begin afresh."""
        bulk = self._tails.readings(0, stage) if self._number else []
        try:
            with sweeping(self._tails.chain):
                return self._round(stage, emphasis, bulk) if bulk or not self._number else None
        except ConvergenceError:
            self._focus, self._steps = None, 32
            return None

    def _round(self, stage: int, emphasis: float, bulk: list[Reading]) -> Reading:
        tails = self._tails
        law, rank = tails.stages[stage]
        self._focus = self._focus or Focus(tails.chain, tails.drift, tails.laws, tails.tick)
        fronts, start = self._focus.project(law, rank, emphasis)
        masses = self._drained(fronts, start, rank)
        left = _left(masses)[tails.skipped :]
        unit = fronts.rate if tails.at_once else 1
        flow = bulk[-1].flow if bulk else left[0] * unit
        curve = Curve(left * unit / flow, fronts.rate, tails.chain.continuous)
        if not (flow > 0 and (bulk or curve.variance > 0)):
            raise FloatingPointError
        times = (np.arange(masses[0].shape[1]) - tails.skipped) / fronts.rate
        if bulk:
            late = min(curve.time_of(_FALL**self._number), times[-1])
            payoffs = (times >= late).astype(float)
        else:
            payoffs = 1 + (times - curve.mean) ** 2 / curve.variance
        self._focus.learn(masses, fronts.backward(payoffs, tails.tick))
        self._steps = 8 + math.ceil(1.1 * curve.time_of(NEGLIGIBLE / 10) * fronts.rate)
        if bulk or (tails.packets == 1 and tails.at_once):
            return Reading(curve, flow, curve.mean)
        admitted = _left(fronts.forward(start, 1, True, len(times), tails.tick))[1:]
        return Reading(curve, flow, admitted.sum() / admitted[0] / fronts.rate)

    def _drained(self, fronts: Fronts, start: Floats, rank: int) -> History:
        tails, steps = self._tails, self._steps
        while True:
            cost = round_cost(tails.chain, rank, steps)
            require(cost, "following so slow a passage", INSTEAD)
            masses = fronts.forward(start, tails.packets, tails.at_once, steps, tails.tick)
            left = abs(_left(masses)[tails.skipped :])
            if left[-1] > 2 * left[0]:
                raise FloatingPointError
            if left[-3:].max() < NEGLIGIBLE * left[0]:
                tails.seconds += cost.seconds
                return masses
            steps *= 2


def _left(masses: History) -> Floats:
    """The first vector of each basis is the constant, so it holds the whole mass."""
    return np.asarray(sum(x[:, :, 0].sum(axis=0) for x in masses))
