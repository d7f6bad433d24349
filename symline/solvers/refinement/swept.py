"""Corrections by Krylov iteration on Gauss–Seidel sweeps, for chains in continuous time.

On a line every jump but a delivery leads to a state with a higher number. So split the matrix of
jumps as J = U + L, above and below the diagonal. One sweep applies T = (I − U)⁻¹·L, which runs the
chain from one delivery to the next, however many phases and links lie between.
"""

import math

import numpy as np

from symline.base.budget import Cost, magnitude
from symline.chain.floats import Floats, sparse_cost
from symline.chain.model import Chain
from symline.solvers.refinement.factored import JumpChain
from symline.solvers.refinement.krylov import solve_by_krylov

_NOTHING = np.zeros(0)


class Swept(JumpChain):
    """Solves with I − T^k, plus a rank-one term that makes it regular."""

    sweeps = 3

    def __init__(self, chain: Chain) -> None:
        from symline.solvers.refinement.sweep_kernels import pull_sweep, push_sweep

        super().__init__(chain)
        self._pull, self._push = pull_sweep, push_sweep
        starts, columns = (x.astype(np.uint32) for x in (self.jumps.indptr, self.jumps.indices))
        self._matrix = starts, columns, self.jumps.data

    def _pulled(self, values: Floats, earned: Floats, sweeps: int) -> Floats:
        for _ in range(sweeps):
            self._pull(*self._matrix, values, earned)
        return values

    def poisson(self, reward: Floats, tolerance: float) -> tuple[Floats, float]:
        right, times = (
            self._pulled(np.zeros(len(reward)), earned, self.sweeps)
            for earned in (reward / self.leave, self.holding)
        )
        typical = float(times.mean())
        times /= typical

        def apply(values: Floats) -> Floats:
            result = values - self._pulled(values.copy(), _NOTHING, self.sweeps)
            result += values.mean() * times
            return result

        values = solve_by_krylov(apply, right, tolerance)
        return values, float(values.mean()) * self.slowest / typical

    def balance(self, source: Floats, total: float, tolerance: float) -> Floats:
        size, visits = len(source), np.empty(len(source))
        times = self._pulled(np.zeros(size), self.holding, 1)
        share = 1 / float(times.sum())

        def pushed(masses: Floats, sweeps: int) -> Floats:
            masses = masses.copy()
            for _ in range(sweeps):
                self._push(*self._matrix, masses, visits)
            return masses

        right = sum((pushed(source, k) for k in range(1, self.sweeps)), source)
        entries = solve_by_krylov(
            lambda z: z - pushed(z, self.sweeps) + share * (z @ times),
            right + share * total * self.slowest,
            tolerance,
        )
        pushed(entries, 1)
        return np.asarray(visits / self.leave)


def swept_cost(chain: Chain) -> tuple[Cost, float]:
    """The cost of the matrix, and the seconds for each solve."""
    size, matrix = magnitude(chain.visited), sparse_cost(chain)
    steps = 1.5 * (max(chain.shape) + 2) * math.sqrt(len(chain.moves))
    each = size * (1.2e-9 * Swept.sweeps * (len(chain.moves) + 1) + 6e-9) + 2e-4
    return Cost(matrix.seconds, matrix.memory + 200 * size), steps * each
