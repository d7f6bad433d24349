"""The two equations of a chain, with trains for their unknowns.

The law x solves x·G = 0. A reward r has the mean g and the *relative values* v, with r + G·v = g.
Both are solved in the norm of a product law μ, that is, for x/√μ and v·√μ. Then s = √μ stands for
the constant function, and adding s·sᵀ to −G makes both systems regular: s·x = 1 and s·v = g.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass

import numpy as np

from symline.base.budget import require_address_space
from symline.base.errors import ConvergenceError
from symline.base.settings import Shared
from symline.chain.floats import Floats
from symline.chain.model import Chain
from symline.solvers.train.costs import SWEEPS, instead
from symline.solvers.train.operators import Drift
from symline.solvers.train.sweeps import Sweeper
from symline.solvers.train.trains import Train, dot, marginals, product, scaled

Tick = Callable[[], None]
"""Called often, to show progress and to stop at a deadline."""

_UNSEEN = 1e-4


@Shared
def _one_thread() -> AbstractContextManager[object]:
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1, "blas")  # type: ignore[no-any-return]


@contextmanager
def sweeping(chain: Chain) -> Iterator[None]:
    """For all work on trains. They are too small to gain from threads, which would also vary the
    rounding. Numbers that leave the range of doubles end in a clear error."""
    require_address_space()
    try:
        with _one_thread(), np.errstate(all="raise", under="ignore"):
            yield
    except (FloatingPointError, OverflowError, np.linalg.LinAlgError):
        raise ConvergenceError(
            f"the tensor trains diverged on a chain of {chain}.\nTry {instead(chain)}."
        ) from None


def tempered(laws: Sequence[Floats], power: float) -> list[Floats]:
    """A power of these laws. Flatter weights forgive a law that is not a product."""
    weights = [(law + _UNSEEN / len(law)) ** power for law in laws]
    return [x / x.sum() for x in weights]


def relaxed(laws: Sequence[Floats], drift: Drift) -> list[Floats]:
    """After a few epochs, each begun from the product of the laws.

    On a chain that seldom changes, too much weight on a state that it leaves at once makes the
    sweeps diverge. These epochs take that weight away, and hardly move the rest.
    """
    found = list(laws)
    for _ in range(len(laws) + 3):
        found = marginals(
            [np.tensordot(x, core, (0, 1)) for x, core in zip(found, drift.matrix, strict=True)]
        )
        found = [x / x.sum() + 1e-30 for x in found]
    return found


@dataclass(frozen=True)
class Equation:
    sweeper: Sweeper
    roots: Sequence[Floats]
    _unweighting: Sequence[Floats]

    @classmethod
    def of_law(
        cls, drift: Drift, roots: Sequence[Floats], start: Train | None = None
    ) -> "Equation":
        operator = [core.swapaxes(1, 2) for core in weighted(drift, roots)]
        first = scaled(start, [1 / x for x in roots]) if start else product(roots)
        return cls(Sweeper(operator, drift.shift, product(roots), roots, first), roots, roots)

    @classmethod
    def of_values(
        cls, drift: Drift, reward: Train, roots: Sequence[Floats], start: Train | None = None
    ) -> "Equation":
        """Its unknown is pace·v."""
        first, source = scaled(start, roots) if start else product(roots), scaled(reward, roots)
        sweeper = Sweeper(weighted(drift, roots), drift.shift, source, roots, first)
        return cls(sweeper, roots, [1 / x for x in roots])

    @property
    def solution(self) -> Train:
        return scaled(self.sweeper.train, self._unweighting)

    @property
    def gain(self) -> float:
        """s times the unknown: for relative values, the mean that they imply."""
        return dot(self.sweeper.train, product(self.roots))

    def refine(self, rank: int, reduction: float, tick: Tick) -> None:
        for _ in range(SWEEPS):
            self.sweeper.sweep(rank, reduction, tick)


def weighted(drift: Drift, roots: Sequence[Floats]) -> Train:
    pairs = zip(drift.matrix, roots, strict=True)
    return [core * (root[:, None] / root)[..., None] for core, root in pairs]
