"""Corrections by dense LU. On a few hundred states, sparse matrices cost more to make than this."""

import math

import numpy as np

from symline.base.budget import Cost, magnitude, require_address_space
from symline.chain.classes import long_run_states
from symline.chain.floats import Floats
from symline.chain.model import Chain


class Dense:
    """The equations of `Factored`: rows over their chance of leaving, and g as the last unknown."""

    def __init__(self, chain: Chain) -> None:
        from scipy.linalg.lapack import dgetrf, dgetrs

        flows = _flows(chain)
        np.fill_diagonal(flows, 0)
        self._leave = flows.sum(axis=1)
        self._slowest = float(self._leave.min())
        self.extra_bits = math.ceil(math.log2(float(self._leave.max()) / self._slowest))
        flows /= -self._leave[:, None]
        np.fill_diagonal(flows, 1)
        flows[:, -1] = self._slowest / self._leave
        require_address_space()
        # LAPACK holds a matrix by columns, so these are the factors of the transpose.
        self._solve, self._factors = dgetrs, dgetrf(flows.T, overwrite_a=True)[:2]

    def poisson(self, reward: Floats, tolerance: float) -> tuple[Floats, float]:
        values, _ = self._solve(*self._factors, reward / self._leave, trans=1)
        gain, values[-1] = values[-1] * self._slowest, 0
        return values, gain

    def balance(self, source: Floats, total: float, tolerance: float) -> Floats:
        visits, _ = self._solve(*self._factors, np.append(source[:-1], total * self._slowest))
        return np.asarray(visits / self._leave)


def _flows(chain: Chain) -> Floats:
    """P, or the rates, among the long-run states: a sum over every outcome of the moves."""
    states, successors = long_run_states(chain), iter(chain.successors())
    if chain.continuous:
        targets = np.array([x[states] for x in successors])
        weights = np.array([float(x.weight) for x in chain.branches])[:, None] + 0 * targets
    else:
        targets, weights = states[None], np.ones((1, len(states)))
        for move in chain.moves:
            ends = [next(successors)[targets] for _ in move.branches]
            shares = [float(x.weight) for x in move.branches]
            stay = float(1 - sum(x.weight for x in move.branches))
            # Branches that change different states may add up to over 1, and then `stay` < 0.
            targets = np.concatenate([targets, *ends])
            weights = np.concatenate([weights * x for x in (stay, *shares)])
    size, place = len(states), np.zeros(chain.size, dtype=np.int64)
    place[states] = np.arange(size)
    cells = np.arange(size) * size + place[targets]
    return np.bincount(cells.ravel(), weights.ravel(), size * size).reshape(size, size)  # type: ignore[return-value]


def dense_factor_cost(chain: Chain) -> tuple[Cost, float]:
    """The cost of the factors, and the seconds for each solve."""
    size, counts = magnitude(chain.visited), [len(move.branches) for move in chain.moves]
    outcomes = sum(counts) if chain.continuous else math.prod(n + 1 for n in counts)
    entries = size * magnitude(outcomes) + size**2
    return Cost(1e-8 * entries + 3e-11 * size**3, 40 * entries), 1e-9 * size**2 + 1e-5
