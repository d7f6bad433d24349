"""The law of a chain and the relative values of a few rewards, refined together.

For any law x and any v, the mean of r is x·(r + G·v) plus (π − x)·(r + G·v − g). That error is the
product of the errors of x and of v, so two rough trains give a fine mean.
"""

import math
from collections.abc import Sequence

import numpy as np

from symline.chain.floats import Floats
from symline.chain.model import Chain, Indices, Reward
from symline.solvers.train.equations import Equation, Tick, relaxed, tempered
from symline.solvers.train.operators import Drift, reward_train
from symline.solvers.train.sampling import Sample, sample
from symline.solvers.train.trains import (
    Train,
    applied,
    dot,
    marginals,
    partial_sums,
    product,
    sandwich,
    values_at,
)

_POWER = 0.7


class Solution:
    """`start` is the solution for a chain whose coordinates differ a little in their sizes."""

    def __init__(
        self, chain: Chain, rewards: Sequence[Reward], start: "Solution | None" = None
    ) -> None:
        self.chain, self.drift = chain, Drift.of(chain)
        self._rewards = [reward_train(chain, reward) for reward in rewards]
        self.law: Train = []
        self._values: Sequence[Train] = [[] for _ in rewards]
        if start is None:
            self._sample = sample(chain)
            self._laws = [law.mean(axis=0) for law in self._sample.laws]
        else:
            self._sample = Sample(
                [], np.zeros((0, len(chain.shape)), dtype=np.int64), start._sample.hastened
            )
            self._laws = [x.ravel() for x in _stretched(product(start._laws), chain.shape)]
            self.law, *self._values = (
                _stretched(x, chain.shape) for x in (start.law, *start._values)
            )
        weights = tempered(self._laws, _POWER)
        roots = [
            np.sqrt(x) for x in (relaxed(weights, self.drift) if self._sample.hastened else weights)
        ]
        self._equations = [
            Equation.of_law(self.drift, roots, self.law),
            *(
                Equation.of_values(self.drift, r, roots, v)
                for r, v in zip(self._rewards, self._values, strict=True)
            ),
        ]
        self._marginals, self._change = self._laws, math.inf

    @property
    def seconds(self) -> float:
        """The work so far, by the model of its cost."""
        return sum(x.sweeper.seconds for x in self._equations)

    @property
    def rewards(self) -> int:
        return len(self._rewards)

    @property
    def disagreement(self) -> float:
        """Between the law and the sample, beyond the sample's noise."""
        return self._sample.disagreement(self._marginals)

    @property
    def _strain(self) -> float:
        """The length of x/√μ: 1 if μ is the law, and large where the law is far from a product."""
        return self._equations[0].sweeper.norm

    def refine(self, rank: int, tick: Tick) -> None:
        for equation in self._equations:
            equation.refine(rank, min(0.05, max(0.002, 0.2 / self._strain)), tick)
        law, *self._values = (x.solution for x in self._equations)
        self.law = [law[0] / self._equations[0].gain, *law[1:]]
        before, self._marginals = self._marginals, marginals(self.law)
        self._change = max(abs(x - y).sum() for x, y in zip(before, self._marginals, strict=True))

    def mean(self, index: int) -> float:
        """x·(r + G·v) for one of the rewards."""
        values = self._values[index]
        change = self.between(self.drift.matrix, index) - self.drift.shift * dot(self.law, values)
        return dot(self.law, self._rewards[index]) + change

    def between(self, operator: Train, index: int) -> float:
        """x·operator·v."""
        return sandwich(self.law, operator, self._values[index])

    def rounding(self, index: int) -> float:
        """About the most that rounding does to that mean."""
        size = self._equations[1 + index].sweeper.norm
        return 2e-15 * self._strain * size * (10 + len(self.chain.shape))

    def doubt(self, index: int) -> float:
        """The size of r + G·v − g where the chain really goes, times the doubt about the law."""
        states, values = self._sample.states, self._values[index]
        moved = values_at(map(applied, self.drift.matrix, values), states)
        mean = self.mean(index)
        earned = values_at(self._rewards[index], states) - mean
        residuals = earned + moved - self.drift.shift * values_at(values, states)
        size, spread = math.sqrt(np.mean(residuals**2)), max(earned.std(), abs(mean), 1e-300)
        # Sweeps that have stalled change nothing either, but they leave most of the reward behind.
        unsure = self._change + 3 * self.disagreement + 3 * min(size / spread, 1)
        return size * min(float(unsure), 2)

    def law_means(self, rewards: Sequence[Reward]) -> Floats:
        """x·r, which has the whole error of the law."""
        before, after = partial_sums(self.law)

        def mean(factors: dict[int, Indices]) -> float:
            first, last = min(factors, default=0), max(factors, default=0)
            row = before[first]
            for axis in range(first, last + 1):
                levels = np.tensordot(row, self.law[axis], 1)
                row = factors[axis] @ levels if axis in factors else levels.sum(axis=0)
            return float(row @ after[last])

        return np.array([sum(map(mean, reward.terms(self.chain))) for reward in rewards])


def _stretched(train: Train, shape: Sequence[int]) -> Train:
    """With the middle level repeated, or left out, so that both ends keep their meaning."""
    found = []
    for core, size in zip(train, shape, strict=True):
        old, levels = core.shape[1], np.arange(size)
        middle = min(old, size) // 2
        places = np.where(levels < middle, levels, np.maximum(levels + old - size, middle))
        found.append(core[:, places])
    return found
