"""Floating-point solvers propose corrections, and are chosen by cost. None of them is trusted."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Protocol

from symline.base.budget import Cost, magnitude
from symline.chain.floats import Floats, sparse_cost
from symline.chain.model import Chain
from symline.solvers.refinement.dense import Dense, dense_factor_cost
from symline.solvers.refinement.factored import Factored, factor_cost
from symline.solvers.refinement.krylov import (
    IteratedJumps,
    MatrixFree,
    TwoLevel,
    krylov_cost,
    two_level_cost,
)
from symline.solvers.refinement.swept import Swept, swept_cost

_EXTREME = Fraction(1, 10**6)
"""A probability this near to 0 or 1 costs I − P six of a double's digits."""
_LONG_BUFFER = 30
"""The longest side of the grid of states for which no coarse grid is considered."""
_SPARSE_SECONDS = 0.008
"""What SciPy takes to make the dozens of sparse matrices, however small they are."""
_DENSE_STATES = 800
"""About where dense LU takes as long as SciPy does to make and factor a sparse matrix."""
_PAST_ANY_MEMORY = 1e15


class Corrector(Protocol):
    """Vectors hold the long-run states only. G is the chain's drift."""

    extra_bits: int
    """How far apart in size the entries of a useful correction may lie."""

    def poisson(self, reward: Floats, tolerance: float) -> tuple[Floats, float]:
        """v and g with reward + G·v = g."""

    def balance(self, source: Floats, total: float, tolerance: float) -> Floats:
        """y with source + y·G = 0 and Σy = total."""


def _is_stiff(chain: Chain) -> bool:
    """Whether I − P cancels in floats: two links are very slow, or none ever fails."""
    weights = [Fraction(x.weight.p, x.weight.q) for x in chain.branches if x.weight.p]
    slow = _EXTREME * (max(weights) if chain.continuous else 1)
    perfect = not chain.continuous and all(1 - weight < _EXTREME for weight in weights)
    return perfect or sum(weight < slow for weight in weights) > 1


def plan(chain: Chain, rounds: float) -> list[tuple[Callable[[Chain], Corrector], Cost]]:
    """The correctors, most promising first, with the cost of so many rounds of refinement."""
    size = magnitude(chain.size)
    if size > _PAST_ANY_MEMORY:
        return [(MatrixFree, krylov_cost(chain))]
    residual = (size * 5e-9 + 3e-5) * len(chain.branches)
    setup, solve = factor_cost(chain)
    krylov, sparse = krylov_cost(chain), sparse_cost(chain)
    factored = Cost(
        _SPARSE_SECONDS + setup.seconds + rounds * (solve + residual), setup.memory + sparse.memory
    )
    # Loading compiled code takes a moment, which small chains need not spend.
    free = Cost(0.3 + rounds * (krylov.seconds + residual), krylov.memory + 100 * size)
    jumps = Cost(sparse.seconds + 8 * free.seconds, free.memory + sparse.memory)
    options: list[tuple[Callable[[Chain], Corrector], Cost]] = [
        (Factored, factored),
        (IteratedJumps, jumps),
    ]
    if chain.visited <= _DENSE_STATES:
        factors, each = dense_factor_cost(chain)
        options.append((Dense, Cost(factors.seconds + rounds * (each + residual), factors.memory)))
    if chain.continuous:
        matrix, each = swept_cost(chain)
        seconds = 0.3 + matrix.seconds + rounds * (each + residual)
        options.append((Swept, Cost(seconds, matrix.memory + 100 * size)))
    if not _is_stiff(chain):
        options.append((MatrixFree, free))
        if chain.irreducible and max(chain.shape) > _LONG_BUFFER:
            grid, each = two_level_cost(chain)
            seconds = grid.seconds + rounds * (each + residual)
            options.append((TwoLevel, Cost(seconds, grid.memory + free.memory)))
    return sorted(options, key=lambda option: (not option[1].affordable, option[1].seconds))


def correctors(chain: Chain, rounds: float) -> Iterator[Callable[[Chain], Corrector]]:
    return (make for make, cost in plan(chain, rounds) if cost.affordable)
