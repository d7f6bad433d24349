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

_SELDOM = 0.03
_GUIDE_RANK = 8
"""A larger one brings directions that mean nothing to the law, and its sweeps grow unstable."""


class Solution:
    """`laws` guess each coordinate's own law. `start` has a law and relative values to improve."""

    power = 0.7
    """Of the laws, in the weights. Flatter ones fit unlikely states, and sharper ones miss them."""

    def __init__(
        self,
        chain: Chain,
        rewards: Sequence[Reward],
        laws: Sequence[Floats],
        start: Sequence[Train] = (),
    ) -> None:
        self.chain, self.drift, self.laws = chain, Drift.of(chain), laws
        self.rewards = [reward_train(chain, reward) for reward in rewards]
        self.law, *self.values = start or [[] for _ in range(1 + len(rewards))]
        weights = tempered(laws, self.power)
        if _seldom_changes(chain):
            weights = relaxed(weights, self.drift)
        roots = [np.sqrt(x) for x in weights]
        self._equations = [
            Equation.of_law(self.drift, roots, self.law),
            *(
                Equation.of_values(self.drift, r, roots, v)
                for r, v in zip(self.rewards, self.values, strict=True)
            ),
        ]
        self.last_law, self.marginals, self.change = self.law, list(laws), math.inf

    def near(self, chain: Chain, rewards: Sequence[Reward]) -> "Solution":
        """A start for a chain whose coordinates differ a little in their sizes."""
        trains = (product(self.laws), self.law, *self.values)
        laws, *start = (_stretched(x, chain.shape) for x in trains)
        return Solution(chain, rewards, [x.ravel() for x in laws], start)

    @property
    def seconds(self) -> float:
        """The work so far, by the model of its cost."""
        return sum(x.sweeper.seconds for x in self._equations)

    @property
    def _strain(self) -> float:
        """The length of x/√μ: 1 if μ is the law, and large where the law is far from a product."""
        return self._equations[0].sweeper.norm

    def refine(self, rank: int, tick: Tick) -> None:
        for equation in self._equations:
            equation.refine(rank, min(0.05, max(0.002, 0.2 / self._strain)), tick)
        law, *self.values = (x.solution for x in self._equations)
        self.last_law, self.law = self.law, [law[0] / self._equations[0].gain, *law[1:]]
        before, self.marginals = self.marginals, marginals(self.law)
        self.change = max(abs(x - y).sum() for x, y in zip(before, self.marginals, strict=True))

    def mean(self, index: int) -> float:
        """x·(r + G·v) for one of the rewards."""
        values = self.values[index]
        change = self.between(self.drift.matrix, index) - self.drift.shift * dot(self.law, values)
        return dot(self.law, self.rewards[index]) + change

    def means(self) -> Floats:
        return np.array([self.mean(k) for k in range(len(self.rewards))])

    def residuals(self, index: int, states: Indices) -> tuple[Floats, Floats]:
        """r − g and r + G·v − g, at each row of `states`."""
        values = self.values[index]
        earned = values_at(self.rewards[index], states) - self.mean(index)
        moved = values_at(map(applied, self.drift.matrix, values), states)
        return earned, earned + moved - self.drift.shift * values_at(values, states)

    def between(self, operator: Train, index: int) -> float:
        """x·operator·v."""
        return sandwich(self.law, operator, self.values[index])

    def roundings(self) -> Floats:
        """About the most that rounding does to each mean."""
        sizes = np.array([x.sweeper.norm for x in self._equations[1:]])
        return np.asarray(2e-15 * self._strain * sizes * (10 + len(self.chain.shape)))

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

        def whole(reward: Reward) -> float:
            if reward.of_sum:
                return dot(self.law, reward_train(self.chain, reward))
            return sum(map(mean, reward.terms(self.chain)))

        return np.array([whole(reward) for reward in rewards])


class GuidedSolution(Solution):
    """A law that must be good by itself, since no relative values will correct what is read off it.

    Its slowest error is in the number of packets held. So the relative values of that number stay
    in every basis, and the residual is orthogonal to them. Smooth functions of that number, as a
    delay's moments are, then have errors of second order.
    """

    power = 0.9

    def __init__(self, chain: Chain, laws: Sequence[Floats]) -> None:
        super().__init__(chain, [], laws)
        held = Reward(*({axis: np.arange(chain.shape[axis])} for axis in chain.relays))
        roots = self._equations[0].roots
        self._guide = Equation.of_values(self.drift, reward_train(chain, held), roots)

    def refine(self, rank: int, tick: Tick) -> None:
        self._guide.refine(_GUIDE_RANK, 0.02, tick)
        self._equations[0].sweeper.guide(self._guide.sweeper.train)
        super().refine(rank, tick)


def _seldom_changes(chain: Chain) -> bool:
    """Whether every chance is near 0 or 1."""
    chances = {branch.weight for branch in chain.branches}
    return not chain.continuous and all(min(x, 1 - x) < _SELDOM for x in chances)


def _stretched(train: Train, shape: Sequence[int]) -> Train:
    """With the middle level repeated, or left out, so that both ends keep their meaning."""
    found = []
    for core, size in zip(train, shape, strict=True):
        old, levels = core.shape[1], np.arange(size)
        middle = min(old, size) // 2
        places = np.where(levels < middle, levels, np.maximum(levels + old - size, middle))
        found.append(core[:, places])
    return found
